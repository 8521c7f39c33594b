//! Threaded vector arithmetic. Sums are taken over fixed chunks and added in order, so that they do
//! not depend on the number of threads.

use rayon::prelude::*;

const CHUNK: usize = 4096;

/// Fewer chunks than this are not worth another thread.
pub(crate) const CHUNKS_PER_TASK: usize = 4;

/// Runs `kernel` compiled for 256-bit vectors, if this processor has them. Wider ones tempt the
/// compiler into gathers, which took three times as long. Rust never fuses or reorders floating-point
/// operations, so the result is the same either way.
#[inline(always)]
pub(crate) fn vectorised<T>(kernel: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(kernel);
    }
    kernel()
}

/// Zeros that are really written. Adding into a fresh page would fault it in twice, the second time
/// with an interrupt to every other core.
pub(crate) fn zeros(length: usize) -> Vec<f64> {
    rayon::iter::repeat_n(0.0, length).with_min_len(CHUNK * CHUNKS_PER_TASK).collect()
}

/// a · b on this thread, in independent lanes that the compiler can vectorise.
#[inline(always)]
pub(crate) fn serial_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub(crate) fn ordered_sum(terms: impl IndexedParallelIterator<Item = f64>) -> f64 {
    terms.with_min_len(CHUNKS_PER_TASK).collect::<Vec<_>>().iter().sum()
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    ordered_sum(a.par_chunks(CHUNK).zip(b.par_chunks(CHUNK)).map(|(a, b)| {
        vectorised(
            #[inline(always)]
            || serial_dot(a, b),
        )
    }))
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// a · b and a · c in one pass.
pub(crate) fn dots(a: &[f64], b: &[f64], c: &[f64]) -> (f64, f64) {
    let chunks = (a.par_chunks(CHUNK), b.par_chunks(CHUNK), c.par_chunks(CHUNK)).into_par_iter();
    let pairs: Vec<(f64, f64)> = chunks
        .with_min_len(CHUNKS_PER_TASK)
        .map(|(a, b, c)| {
            vectorised(
                #[inline(always)]
                || (serial_dot(a, b), serial_dot(a, c)),
            )
        })
        .collect();
    pairs.iter().fold((0.0, 0.0), |sum, pair| (sum.0 + pair.0, sum.1 + pair.1))
}

/// y ← a x + b y. Returns y · y.
pub(crate) fn combine(a: f64, x: &[f64], b: f64, y: &mut [f64]) -> f64 {
    ordered_sum(y.par_chunks_mut(CHUNK).zip(x.par_chunks(CHUNK)).map(|(y, x)| {
        vectorised(
            #[inline(always)]
            || {
                y.iter_mut().zip(x).for_each(|(y, x)| *y = a * x + b * *y);
                serial_dot(y, y)
            },
        )
    }))
}

/// x ← x + step p, then p ← a z + b p: the move and the turn of a Krylov method, in one pass.
pub(crate) fn step_and_turn(x: &mut [f64], step: f64, p: &mut [f64], [a, b]: [f64; 2], z: &[f64]) {
    let chunks = (x.par_chunks_mut(CHUNK), p.par_chunks_mut(CHUNK), z.par_chunks(CHUNK));
    chunks.into_par_iter().with_min_len(CHUNKS_PER_TASK).for_each(|(x, p, z)| {
        vectorised(
            #[inline(always)]
            || {
                for ((x, p), z) in x.iter_mut().zip(p).zip(z) {
                    *x += step * *p;
                    *p = a * z + b * *p;
                }
            },
        );
    });
}

/// out ← a ∘ b.
pub(crate) fn product(a: &[f64], b: &[f64], out: &mut [f64]) {
    let chunks = (out.par_chunks_mut(CHUNK), a.par_chunks(CHUNK), b.par_chunks(CHUNK));
    chunks.into_par_iter().with_min_len(CHUNKS_PER_TASK).for_each(|(out, a, b)| {
        out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out = a * b);
    });
}

/// The bytes by which a stream of values is fetched ahead of its use.
pub(crate) const AHEAD: usize = 2048;

/// Asks for the memory so many `bytes` after a value to be brought into the second-level cache. That
/// takes a large product from 44 to 52 Gflop/s on a core whose peak is 57.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T, bytes: usize) {
    let _address = std::ptr::from_ref(value).cast::<i8>().wrapping_add(bytes);
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: every x86-64 processor has SSE, and a prefetch of any address neither reads nor faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address);
    }
}

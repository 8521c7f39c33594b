//! Arithmetic along a padded line, in explicit vectors. Left to itself the compiler shuffles
//! neighbouring values between registers, which takes three times as long.

use pulp::{Simd, WithSimd};

/// Every padded line is a multiple of this many values.
pub(super) const LANES: usize = 8;

/// Runs a kernel on the widest vectors that divide [`LANES`].
#[inline(always)]
pub(super) fn dispatch<K: WithSimd>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    return match pulp::x86::V3::try_new() {
        Some(simd) => Simd::vectorize(simd, kernel),
        None => Simd::vectorize(pulp::Scalar::new(), kernel),
    };
    #[cfg(not(target_arch = "x86_64"))]
    pulp::Arch::new().dispatch(kernel)
}

/// The `width` values from `start` on.
#[inline(always)]
pub(super) fn line<S: Simd>(values: &[f32], start: usize, width: usize) -> &[S::f32s] {
    S::as_simd_f32s(&values[start..start + width]).0
}

/// The pull of the horizontal neighbours on a line.
pub(super) struct Pull<'a, S: Simd> {
    /// The western, eastern, southern and northern ones.
    pub neighbours: [&'a [S::f32s]; 4],
    /// Eastward and northward.
    pub ties: [S::f32s; 2],
}

impl<S: Simd> Pull<'_, S> {
    /// Its `index`-th vector, plus `rest`.
    #[inline(always)]
    pub fn plus(&self, simd: S, index: usize, rest: S::f32s) -> S::f32s {
        let [west, east, south, north] = self.neighbours;
        let along =
            simd.mul_add_e_f32s(self.ties[0], simd.add_f32s(west[index], east[index]), rest);
        simd.mul_add_e_f32s(self.ties[1], simd.add_f32s(south[index], north[index]), along)
    }
}

/// a · b over the length of a, which is whole lines.
pub(super) fn dot(a: &[f32], b: &[f32]) -> f64 {
    dispatch(Dot(a, &b[..a.len()]))
}

struct Dot<'a>(&'a [f32], &'a [f32]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (a, b) = (S::as_simd_f32s(self.0).0, S::as_simd_f32s(self.1).0);
        let mut sum = 0.0;
        // Short sums keep their digits, and overlap in the processor.
        for (a, b) in a.chunks(32).zip(b.chunks(32)) {
            let mut lanes = simd.splat_f32s(0.0);
            for (&a, &b) in a.iter().zip(b) {
                lanes = simd.mul_add_e_f32s(a, b, lanes);
            }
            sum += f64::from(simd.reduce_sum_f32s(lanes));
        }
        sum
    }
}

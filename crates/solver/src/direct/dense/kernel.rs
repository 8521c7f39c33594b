//! One tile of a product, summed in registers with the widest instructions that the processor has.

use std::ops::Range;

use bytemuck::Zeroable;
use pulp::{Simd, WithSimd};

use super::real::Real;
use super::strips::Strip;
use crate::vector::prefetch;

const CACHE_LINE: usize = 64;

/// The most columns that are summed at once.
pub(super) const COLUMNS: usize = 8;

/// out ← `weight` A S Bᵀ, plus what it held if `keep`, for at most one tile's columns.
pub(super) struct Tile<'a, R: Real> {
    pub out: &'a mut Strip<R>,
    /// The rows of `out` and of `a` that count.
    pub rows: usize,
    /// Whether only the entries on and below the diagonal count.
    pub is_diagonal: bool,
    pub a: &'a Strip<R>,
    pub b: Right<'a, R>,
    pub weight: R,
    pub keep: bool,
}

/// The rows of B for one tile: first some columns as they stand, and then the rest from Bᵀ.
pub(super) struct Right<'a, R: Real> {
    pub plain: &'a Strip<R>,
    /// The same columns for the next tile, to be fetched meanwhile.
    pub next: &'a Strip<R>,
    /// The first of its rows that is used; a multiple of [`COLUMNS`].
    pub first_row: usize,
    pub negatives: usize,
    pub transposed: &'a [&'a Strip<R>],
    /// The first of their columns that is used.
    pub first_column: usize,
}

impl<R: Real> Tile<'_, R> {
    pub fn compute(self) {
        pulp::Arch::new().dispatch(self);
    }

    #[inline(always)]
    fn in_blocks<S: Simd, const N: usize>(mut self, simd: S) {
        let lanes = size_of::<R::Vector<S>>() / size_of::<R>();
        let end = self.rows.div_ceil(lanes);
        for column in (0..self.out.len()).step_by(N) {
            let start = if self.is_diagonal { (self.b.first_row + column) / lanes } else { 0 };
            for vector in (start..end).step_by(3) {
                match end - vector {
                    1 => self.block::<S, 1, N>(simd, vector, column),
                    2 => self.block::<S, 2, N>(simd, vector, column),
                    _ => self.block::<S, 3, N>(simd, vector, column),
                }
            }
        }
    }

    /// V vectors of rows from `vector` on, in N columns from `column` on.
    #[inline(always)]
    fn block<S: Simd, const V: usize, const N: usize>(
        &mut self,
        simd: S,
        vector: usize,
        column: usize,
    ) {
        let size = size_of::<R::Vector<S>>();
        let mut sums = Sums::<R, S, V, N> {
            simd,
            bytes: vector * size..(vector + V) * size,
            values: [[Zeroable::zeroed(); V]; N],
        };
        let Right { plain, next, first_row, negatives, transposed, first_column } = self.b;
        for out in self.out[column..].iter().take(N) {
            sums.bytes.clone().step_by(CACHE_LINE).for_each(|byte| prefetch(out, byte));
        }
        let ahead = if next.is_empty() {
            0
        } else {
            next.as_ptr().addr().wrapping_sub(plain.as_ptr().addr())
        };
        if negatives > 0 {
            sums.add_plain(self.a, &plain[..negatives], first_row + column, ahead);
            sums.negate();
        }
        sums.add_plain(&self.a[negatives..], &plain[negatives..], first_row + column, ahead);
        for (a, b) in self.a[plain.len()..].chunks(R::STRIP).zip(transposed) {
            sums.add_transposed(a, &b[first_column + column..]);
        }
        sums.store(&mut self.out[column..], self.weight, self.keep);
    }
}

impl<R: Real> WithSimd for Tile<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 {
            self.in_blocks::<S, COLUMNS>(simd);
        } else {
            self.in_blocks::<S, { COLUMNS / 2 }>(simd);
        }
    }
}

/// The registers. Plain loops keep them there, where closures would not be inlined.
struct Sums<R: Real, S: Simd, const V: usize, const N: usize> {
    simd: S,
    /// The part of a column that they cover.
    bytes: Range<usize>,
    values: [[R::Vector<S>; V]; N],
}

impl<R: Real, S: Simd, const V: usize, const N: usize> Sums<R, S, V, N> {
    #[inline(always)]
    fn load(&self, column: &R::Column) -> [R::Vector<S>; V] {
        let bytes = &bytemuck::bytes_of(column)[self.bytes.clone()];
        let mut vectors = [Zeroable::zeroed(); V];
        bytemuck::cast_slice_mut::<R::Vector<S>, u8>(&mut vectors).copy_from_slice(bytes);
        vectors
    }

    #[inline(always)]
    fn add(&mut self, column: usize, a: &[R::Vector<S>; V], b: R) {
        let b = R::splat(self.simd, b);
        for (sum, &a) in self.values[column].iter_mut().zip(a) {
            *sum = R::multiply_add(self.simd, [a, b, *sum]);
        }
    }

    /// What lies so many bytes `ahead` of each value of B is fetched.
    #[inline(always)]
    fn add_plain(&mut self, a: &Strip<R>, b: &Strip<R>, first_row: usize, ahead: usize) {
        assert!(first_row <= R::STRIP - N);
        for (a, b) in a.iter().zip(b) {
            let (a, b) = (self.load(a), &b.as_ref()[first_row..first_row + N]);
            prefetch(&b[0], ahead);
            for (column, &b) in b.iter().enumerate() {
                self.add(column, &a, b);
            }
        }
    }

    #[inline(always)]
    fn add_transposed(&mut self, a: &Strip<R>, b: &Strip<R>) {
        // Past the last column of B, any will do: those sums are not stored.
        let mut columns = [&b[0]; N];
        for (column, source) in columns.iter_mut().zip(b) {
            *column = source;
        }
        for (row, a) in a.iter().enumerate().take(R::STRIP) {
            // The same columns of the next tile.
            prefetch(&b[0], R::STRIP * size_of::<R::Column>() + row * N * size_of::<R>());
            let a = self.load(a);
            for (column, b) in columns.iter().enumerate() {
                self.add(column, &a, b.as_ref()[row]);
            }
        }
    }

    #[inline(always)]
    fn negate(&mut self) {
        let minus = R::splat(self.simd, -R::one());
        for column in 0..N {
            for sum in &mut self.values[column] {
                *sum = R::multiply_add(self.simd, [minus, *sum, Zeroable::zeroed()]);
            }
        }
    }

    #[inline(always)]
    fn store(&self, out: &mut Strip<R>, weight: R, keep: bool) {
        let weight = R::splat(self.simd, weight);
        for column in 0..N {
            let Some(out) = out.get_mut(column) else { break };
            let mut values = if keep { self.load(out) } else { [Zeroable::zeroed(); V] };
            for (value, &sum) in values.iter_mut().zip(&self.values[column]) {
                *value = R::flushed(self.simd, R::multiply_add(self.simd, [weight, sum, *value]));
            }
            bytemuck::bytes_of_mut(out)[self.bytes.clone()]
                .copy_from_slice(bytemuck::cast_slice(&values));
        }
    }
}

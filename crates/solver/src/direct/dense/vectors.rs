//! Products of a strip with a vector, for substitution.

use bytemuck::Zeroable;
use pulp::{Arch, Simd, WithSimd};

use super::real::Real;
use super::strips::Strip;

/// rows ← rows − strip x.
pub(in crate::direct) fn subtract_product<R: Real>(rows: &mut [R], strip: &Strip<R>, x: &[R]) {
    let sums = Arch::new().dispatch(Combination { strip, x });
    rows.iter_mut().zip(sums.as_ref()).for_each(|(row, &sum)| *row -= sum);
}

/// x ← x − stripᵀ rows.
pub(in crate::direct) fn subtract_transposed<R: Real>(x: &mut [R], strip: &Strip<R>, rows: &[R]) {
    let mut padded = R::Column::zeroed();
    padded.as_mut()[..rows.len()].copy_from_slice(rows);
    Arch::new().dispatch(Projection { x, strip, rows: padded });
}

/// x ← L⁻¹ x, for a diagonal tile.
pub(in crate::direct) fn solve_tile<R: Real>(tile: &Strip<R>, x: &mut [R]) {
    for (j, column) in tile.iter().enumerate() {
        let (own, later) = x[j..].split_at_mut(1);
        own[0] *= column.as_ref()[j];
        later.iter_mut().zip(&column.as_ref()[j + 1..]).for_each(|(x, &l)| *x -= l * own[0]);
    }
}

/// x ← L⁻ᵀ x, for a diagonal tile.
pub(in crate::direct) fn solve_transposed_tile<R: Real>(tile: &Strip<R>, x: &mut [R]) {
    for j in (0..x.len()).rev() {
        let (earlier, own) = x.split_at_mut(j);
        own[0] *= tile[j].as_ref()[j];
        earlier.iter_mut().zip(tile).for_each(|(x, column)| *x -= column.as_ref()[j] * own[0]);
    }
}

struct Combination<'a, R: Real> {
    strip: &'a Strip<R>,
    x: &'a [R],
}

impl<R: Real> WithSimd for Combination<'_, R> {
    type Output = R::Column;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> R::Column {
        let mut sums = R::Column::zeroed();
        for (column, &x) in self.strip.iter().zip(self.x) {
            let x = R::splat(simd, x);
            for index in 0..R::vectors::<S>() {
                let terms = [R::vector::<S>(column, index), x, R::vector::<S>(&sums, index)];
                R::set_vector::<S>(&mut sums, index, R::multiply_add(simd, terms));
            }
        }
        sums
    }
}

struct Projection<'a, R: Real> {
    x: &'a mut [R],
    strip: &'a Strip<R>,
    rows: R::Column,
}

impl<R: Real> WithSimd for Projection<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (x, column) in self.x.iter_mut().zip(self.strip) {
            let mut sums = Zeroable::zeroed();
            for index in 0..R::vectors::<S>() {
                let terms =
                    [R::vector::<S>(column, index), R::vector::<S>(&self.rows, index), sums];
                sums = R::multiply_add(simd, terms);
            }
            *x -= R::sum(simd, sums);
        }
    }
}

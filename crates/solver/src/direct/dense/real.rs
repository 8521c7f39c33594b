//! The two precisions in which a factor can be held.

use bytemuck::{Pod, Zeroable, bytes_of, bytes_of_mut};
use num_traits::NumAssign;
use pulp::Simd;

/// In a matrix whose diagonal is about 1, a smaller value is far below single precision's rounding.
/// Products of such values would be subnormal, which some processors take a hundred times as long over.
const NEGLIGIBLE: f32 = 1e-15;

pub(in crate::direct) trait Real:
    num_traits::Float + NumAssign + Into<f64> + Pod + Send + Sync
{
    /// The rows of a strip.
    const STRIP: usize;
    type Column: Pod + Send + Sync + AsRef<[Self]> + AsMut<[Self]>;
    type Vector<S: Simd>: Pod;

    fn rounded(value: f64) -> Self;
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    /// a b + c.
    fn multiply_add<S: Simd>(simd: S, terms: [Self::Vector<S>; 3]) -> Self::Vector<S>;
    fn sum<S: Simd>(simd: S, values: Self::Vector<S>) -> Self;
    /// With zeros for negligible values.
    fn flushed<S: Simd>(simd: S, values: Self::Vector<S>) -> Self::Vector<S>;

    /// The vectors in a column.
    #[inline(always)]
    fn vectors<S: Simd>() -> usize {
        size_of::<Self::Column>() / size_of::<Self::Vector<S>>()
    }

    #[inline(always)]
    fn vector<S: Simd>(column: &Self::Column, index: usize) -> Self::Vector<S> {
        let size = size_of::<Self::Vector<S>>();
        let mut vector = Zeroable::zeroed();
        bytes_of_mut(&mut vector).copy_from_slice(&bytes_of(column)[index * size..][..size]);
        vector
    }

    #[inline(always)]
    fn set_vector<S: Simd>(column: &mut Self::Column, index: usize, vector: Self::Vector<S>) {
        let size = size_of::<Self::Vector<S>>();
        bytes_of_mut(column)[index * size..][..size].copy_from_slice(bytes_of(&vector));
    }
}

impl Real for f64 {
    const STRIP: usize = 24;
    type Column = [Self; 24];
    type Vector<S: Simd> = S::f64s;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn splat<S: Simd>(simd: S, value: Self) -> S::f64s {
        simd.splat_f64s(value)
    }

    #[inline(always)]
    fn multiply_add<S: Simd>(simd: S, [a, b, c]: [S::f64s; 3]) -> S::f64s {
        simd.mul_add_e_f64s(a, b, c)
    }

    #[inline(always)]
    fn sum<S: Simd>(simd: S, values: S::f64s) -> Self {
        simd.reduce_sum_f64s(values)
    }

    #[inline(always)]
    fn flushed<S: Simd>(_: S, values: S::f64s) -> S::f64s {
        values
    }
}

impl Real for f32 {
    const STRIP: usize = 48;
    type Column = [Self; 48];
    type Vector<S: Simd> = S::f32s;

    #[inline(always)]
    fn rounded(value: f64) -> Self {
        value as Self
    }

    #[inline(always)]
    fn splat<S: Simd>(simd: S, value: Self) -> S::f32s {
        simd.splat_f32s(value)
    }

    #[inline(always)]
    fn multiply_add<S: Simd>(simd: S, [a, b, c]: [S::f32s; 3]) -> S::f32s {
        simd.mul_add_e_f32s(a, b, c)
    }

    #[inline(always)]
    fn sum<S: Simd>(simd: S, values: S::f32s) -> Self {
        simd.reduce_sum_f32s(values)
    }

    #[inline(always)]
    fn flushed<S: Simd>(simd: S, values: S::f32s) -> S::f32s {
        let is_negligible = simd.less_than_f32s(simd.abs_f32s(values), simd.splat_f32s(NEGLIGIBLE));
        simd.select_f32s(is_negligible, simd.splat_f32s(0.0), values)
    }
}

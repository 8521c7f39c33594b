//! Dense arithmetic on matrices that are stored in *strips*.
//!
//! A strip holds a few rows, three of the widest vectors, one column after another. That is the
//! form into which a library's matrix product first copies its operands. Fronts stay in it from
//! assembly to substitution, so nothing is copied, and a symmetric one takes half of the room.
//!
//! The last strip of a matrix has idle rows, and a diagonal tile an idle upper half. In a panel of
//! L they are zero. Elsewhere they hold stale values, which never reach an entry that counts.
//!
//! S is diagonal: −1 for the first `negatives` columns and +1 for the rest. Each entry is summed in
//! an order that depends only on the sizes, whichever thread works on it.

mod kernel;
mod product;
mod real;
mod strips;
mod triangular;
pub(super) mod vectors;

pub(super) use self::product::{Product, Stored};
pub(super) use self::real::Real;
pub(super) use self::strips::{
    Strip, first_columns, for_each_group, mirror, shared, split, transpose,
};
pub(super) use self::triangular::{divide, factor};

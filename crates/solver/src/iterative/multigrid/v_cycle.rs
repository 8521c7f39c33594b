//! Down the levels and up again.

use super::level::{BLACK, Fields, Level, RED};
use super::{smoothing, transfer};

/// The way up mirrors the way down, so the cycle is symmetric and positive definite.
pub(super) fn v_cycle(levels: &[Level], fields: &mut [Fields]) {
    let ([level, coarser @ ..], [own, coarser_fields @ ..]) = (levels, fields) else { return };
    smoothing::relax_from_zero(level, own, RED);
    if let Some(coarse) = coarser.first() {
        smoothing::relax(level, own, BLACK);
        transfer::restrict(level, own, coarse, &mut coarser_fields[0]);
        v_cycle(coarser, coarser_fields);
        transfer::prolong(level, own, coarse, &coarser_fields[0]);
        smoothing::relax(level, own, BLACK);
        smoothing::relax(level, own, RED);
    }
}

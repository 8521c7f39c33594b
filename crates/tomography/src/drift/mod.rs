//! A patch's height and horizontal velocity, finer than a cell.
//!
//! The maps say where to look. There the rays of all epochs are fitted with one thin sheet that
//! moves without changing, and its height and velocity are those of greatest marginal likelihood.
//! Satellites in different directions see the sheet in different places unless its height is right.

mod fit;
mod found;
mod locate;
mod search;
mod sheet;

pub use found::{Drift, Finding, Measured};
use tectomo_geometry::Grid;

use crate::{Error, Inversion, Result};

/// Follows the strongest patch through two or more epochs on a grid. Missing epochs are left out.
pub fn drift(grid: &Grid, epochs: &[Inversion]) -> Result<Drift> {
    let mut epochs: Vec<&Inversion> = epochs.iter().filter(|epoch| !epoch.is_missing()).collect();
    epochs.sort_by_key(|epoch| epoch.time);
    epochs.dedup_by_key(|epoch| epoch.time);
    if epochs.len() < 2 {
        return Err(Error::Data(format!(
            "a drift needs at least two epochs with data, and there {}; invert two times some 15 minutes apart",
            if epochs.is_empty() { "are none" } else { "is only one" }
        )));
    }
    if let Some(other) = epochs.iter().find(|epoch| epoch.anomaly.len() != grid.cells()) {
        return Err(Error::Data(format!("the epoch {} is on another grid", other.time)));
    }
    fit::follow(grid, &epochs)
}

//! Where a job's time goes.

use tectomo_tomography::Seconds;

/// Wall-clock seconds. In a series they overlap, and add up to more than the run took.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Timings {
    /// From files to rays.
    pub read: f64,
    /// From rays to maps.
    pub inversion: Seconds,
    /// From maps to the file.
    pub write: f64,
}

//! What is found of a patch.

use tectomo_geometry::Geodetic;
use tectomo_gnss::UtcTime;

/// What the epochs show of a patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// A patch, and its whole velocity.
    Tracked,
    /// A front with no feature along its length. The velocity is only the part across it.
    AcrossOnly,
    /// A patch, but no one motion fits the epochs much better than another.
    Untracked,
    /// Nothing stands out from the noise.
    NoPatch,
}

impl Finding {
    /// The name by which reports know it, such as `across_only`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Tracked => "tracked",
            Self::AcrossOnly => "across_only",
            Self::Untracked => "untracked",
            Self::NoPatch => "no_patch",
        }
    }
}

/// A value and its standard error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measured {
    /// The value.
    pub value: f64,
    /// Its standard error, if the patch is thin and keeps its shape.
    pub error: f64,
}

/// A patch's place and motion. What was not found is `None`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Drift {
    /// What was found.
    pub finding: Finding,
    /// The epochs used.
    pub times: Vec<UtcTime>,
    /// Whether the rays were fitted. From maps alone the height is no better than the maps'.
    pub from_rays: bool,
    /// The patch's densest point at the first epoch.
    pub position: Option<Geodetic>,
    /// In km.
    pub height: Option<Measured>,
    /// In m/s.
    pub east: Option<Measured>,
    /// In m/s.
    pub north: Option<Measured>,
    /// The direction in which motion is least well seen, a front's length, in degrees clockwise
    /// from north.
    pub strike: Option<f64>,
}

impl Drift {
    /// The finding in a sentence.
    pub fn statement(&self) -> String {
        match self.finding {
            Finding::Tracked => "A patch was found and followed.".to_owned(),
            Finding::AcrossOnly => format!(
                "The patch is a front running at {:.0}° from north. Motion along it cannot be seen, so the velocity is only the part across it.",
                self.strike.unwrap_or(0.0)
            ),
            Finding::Untracked => {
                "A patch was found, but it could not be followed: it changed, left the network's view, or the epochs are too close.".to_owned()
            }
            Finding::NoPatch => "There is no patch: nothing stands out from the noise.".to_owned(),
        }
    }
}

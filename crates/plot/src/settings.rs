//! What is shown.

use tectomo_gnss::{Satellite, Selection, UtcTime};

use crate::{Error, Result};

/// What is shown. By default, the first epoch that has maps.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The epoch.
    pub at: Option<UtcTime>,
    /// Heights of the map views, in km; by default all layers, or eight of them.
    pub heights: Vec<f64>,
    /// Latitudes of west-east sections; by default that of the strongest anomaly.
    pub lats: Vec<f64>,
    /// Longitudes of south-north sections; likewise.
    pub lons: Vec<f64>,
    /// West, east, south and north; by default where the rays are.
    pub region: Option<[f64; 4]>,
    /// The anomaly at the ends of its colour scale.
    pub limit: Option<f64>,
    /// The ends of the formal error's colour scale.
    pub error_limits: Option<[f64; 2]>,
    /// Whether cells that no ray crosses are greyed out.
    pub veil: bool,
    /// The satellite of the TEC series; by default that of the largest anomaly.
    pub satellite: Option<Satellite>,
}

impl Settings {
    pub(crate) fn validate(&self) -> Result<()> {
        let ascends = |low: f64, high: f64| low < high && (high - low).is_finite();
        let cause = if self.limit.is_some_and(|limit| !ascends(0.0, limit)) {
            "the colour limit must be positive"
        } else if self.error_limits.is_some_and(|[low, high]| !ascends(low, high)) {
            "the formal error's limits must ascend"
        } else if self.region.is_some_and(|[west, east, south, north]| {
            !(ascends(west, east) && ascends(south, north))
        }) {
            "a region's east must lie beyond its west and its north beyond its south, as in lat=34:38,lon=137:142"
        } else if self.heights.len().max(self.lats.len()).max(self.lons.len()) > 24 {
            "a figure has room for 24 heights, latitudes or longitudes at most"
        } else {
            return Ok(());
        };
        Err(Error::Setting(cause.to_owned()))
    }

    /// The index of the epoch asked for, if one was.
    pub(crate) fn epoch_among(&self, times: &[UtcTime]) -> Result<Option<usize>> {
        let Some(at) = self.at else { return Ok(None) };
        let nearest = Selection::At(vec![at])
            .apply(times)
            .map_err(|error| Error::Nothing(error.to_string()))?;
        Ok(times.iter().position(|time| nearest.contains(time)))
    }
}

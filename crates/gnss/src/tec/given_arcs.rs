//! The reference, taken off slant TEC that the caller holds in memory.

use std::time::Duration;

use rayon::prelude::*;
use tectomo_geometry::Ecef;

use super::{Horizon, Place, Point, ReferenceCurves, SharedArc, share_curves};
use crate::time::GpsTime;
use crate::{Error, Reference, Result, Settings, UtcTime};

/// One station's unbroken slant TEC of one satellite.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SlantArc {
    /// Where the station is.
    pub receiver: Ecef,
    /// Each time, ascending, with the satellite's position and the TEC up to one constant.
    pub samples: Vec<(UtcTime, Ecef, f64)>,
}

impl Settings {
    /// How far before and after a time other observations bear on its anomaly.
    pub fn reach(&self) -> Duration {
        Duration::from_nanos(ReferenceCurves::reach(self) as u64)
    }

    /// The anomaly at `time` of each arc of one satellite, as [`Inputs`](crate::Inputs) would find
    /// it. `None` where an arc has no sample then, is below the mask, or is too short.
    pub fn anomalies(&self, arcs: &[SlantArc], time: UtcTime) -> Result<Vec<Option<f64>>> {
        self.validate()?;
        let is_usable = |arc: &SlantArc| {
            arc.samples.is_sorted_by(|a, b| a.0 < b.0)
                && arc.samples.iter().all(|sample| sample.2.is_finite())
        };
        if let Some(index) = arcs.iter().position(|arc| !is_usable(arc)) {
            return Err(Error::Invalid(format!("arc {index} must ascend in time, and be finite")));
        }
        let time = GpsTime::from_utc(time);
        let with_own_curve = |(station, arc): (usize, &SlantArc)| {
            let points = self.above_mask(arc);
            let index = points.binary_search_by_key(&time, |point| point.time).ok();
            let wanted = index.and_then(|index| {
                Some((points[index], ReferenceCurves::new(&points, self).anomaly(index)?))
            });
            SharedArc::new(
                Place { station, position: arc.receiver },
                points,
                wanted.into_iter().collect(),
                self,
            )
        };
        let mut arcs: Vec<SharedArc> = arcs.par_iter().enumerate().map(with_own_curve).collect();
        if self.reference == Reference::Network {
            share_curves(&mut arcs, self);
        }
        Ok(arcs.iter().map(|arc| arc.wanted.first().map(|wanted| wanted.1)).collect())
    }

    fn above_mask(&self, arc: &SlantArc) -> Vec<Point> {
        let horizon = Horizon::new(arc.receiver);
        let least_sine = self.elevation_mask.to_radians().sin();
        let point = |&(time, transmitter, stec): &(UtcTime, Ecef, f64)| {
            let sine = horizon.sin_elevation(transmitter);
            let obliquity = Horizon::obliquity(sine, 1e3 * self.shell_height_km);
            (sine >= least_sine).then(|| Point { time: GpsTime::from_utc(time), stec, obliquity })
        };
        arc.samples.iter().filter_map(point).collect()
    }
}

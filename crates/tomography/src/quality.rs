//! How well the estimate fits each satellite and each station.

use std::collections::BTreeMap;
use std::ops::AddAssign;
use std::sync::Arc;

use tectomo_geometry::Ecef;
use tectomo_gnss::{Ray, Satellite};

use crate::FittedRay;

/// The fit to a group of rays. Groups join with `+=`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GroupFit {
    /// How many rays.
    pub rays: u64,
    /// How many of them are flagged as outliers.
    pub outliers: u64,
    /// The root mean square of their anomalies, in TECU.
    pub rms_before: f64,
    /// The root mean square of their residuals.
    pub rms_after: f64,
    /// The mean of their residuals, which shows a bias.
    pub mean_residual: f64,
}

impl AddAssign for GroupFit {
    fn add_assign(&mut self, other: Self) {
        let share = other.rays as f64 / (self.rays + other.rays).max(1) as f64;
        let mean = |own: f64, other: f64| own + share * (other - own);
        let rms = |own: f64, other: f64| mean(own * own, other * other).sqrt();
        *self = Self {
            rays: self.rays + other.rays,
            outliers: self.outliers + other.outliers,
            rms_before: rms(self.rms_before, other.rms_before),
            rms_after: rms(self.rms_after, other.rms_after),
            mean_residual: mean(self.mean_residual, other.mean_residual),
        };
    }
}

/// The fit by satellite and by station, over any number of epochs.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FitQuality {
    /// Each satellite's rays.
    pub satellites: BTreeMap<Satellite, GroupFit>,
    /// Each station's position, and its rays.
    pub stations: BTreeMap<Arc<str>, (Ecef, GroupFit)>,
}

impl FitQuality {
    /// The fit to some rays.
    pub fn of(rays: &[FittedRay]) -> Self {
        let mut quality = Self::default();
        let fit = |FittedRay { ray, residual, outlier, .. }: &FittedRay| GroupFit {
            rays: 1,
            outliers: u64::from(*outlier),
            rms_before: ray.anomaly.abs(),
            rms_after: residual.abs(),
            mean_residual: *residual,
        };
        // A station's rays usually follow each other, and then share one search for its name.
        for own in rays.chunk_by(|a, b| a.ray.station == b.ray.station) {
            let Ray { station, receiver, .. } = &own[0].ray;
            let station =
                quality.stations.entry(station.clone()).or_insert((*receiver, GroupFit::default()));
            for fitted in own {
                station.1 += fit(fitted);
                *quality.satellites.entry(fitted.ray.satellite).or_default() += fit(fitted);
            }
        }
        quality
    }

    /// Takes in the rays of further epochs.
    pub fn merge(&mut self, other: Self) {
        for (satellite, fit) in other.satellites {
            *self.satellites.entry(satellite).or_default() += fit;
        }
        for (station, (position, fit)) in other.stations {
            self.stations.entry(station).or_insert((position, GroupFit::default())).1 += fit;
        }
    }
}

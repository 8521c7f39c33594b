//! An epoch's rays traced through the grid.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use tectomo_geometry::{PATH_UNIT_KM, PathMatrix, Sight};
use tectomo_gnss::{Epoch, Ray, UtcTime};

use super::Domain;
use crate::counts::{self, Counts};
use crate::plan::Budget;
use crate::{Basis, Error, Result};

/// No slant TEC comes near this many TECU, so a larger anomaly is a fill value or a wrong unit.
const LARGEST_ANOMALY: f64 = 1e9;

/// Rays traced to foresee the size of the whole matrix.
const SAMPLED_RAYS: usize = 128;

/// The rays that cross the grid or its rim.
#[derive(Clone)]
pub(crate) struct Traced {
    pub time: UtcTime,
    pub rays: Vec<Ray>,
    pub paths: PathMatrix,
    pub dropped: Counts,
}

impl Traced {
    pub fn new(domain: &Domain<'_>, basis: Basis, epoch: Epoch, budget: Budget) -> Result<Self> {
        epoch.rays.iter().try_for_each(|ray| check(ray, epoch.time))?;
        let trace = |sights: &[Sight]| match basis {
            Basis::Boxes => domain.whole.trace(sights),
            Basis::Linear => domain.whole.trace_linear(sights),
        };
        let sights: Vec<Sight> = epoch.rays.par_iter().map(Ray::sight).collect();
        let stride = sights.len().div_ceil(SAMPLED_RAYS).max(1);
        let sample: Vec<Sight> = sights.iter().step_by(stride).copied().collect();
        budget.check_tracing(domain.whole.cells(), sights.len(), trace(&sample).nnz() * stride)?;

        let mut paths = trace(&sights);
        if paths.indices().iter().all(|&cell| domain.grid_cell(cell as usize).is_none()) {
            // Rays through the rim alone say nothing of the grid.
            paths = PathMatrix::zero(paths.shape());
        }
        let mut dropped = Counts::new();
        counts::add(&mut dropped, epoch.dropped.iter());
        let traced = Self { time: epoch.time, rays: epoch.rays, paths, dropped };
        let starts = traced.paths.proper_indptr();
        let reason = |(ends, sight): (&[usize], &Sight)| {
            (ends[0] == ends[1])
                .then(|| if sight.is_blocked() { "below_horizon" } else { "missed_grid" })
        };
        let reasons: Vec<_> = starts.windows(2).zip(&sights).map(reason).collect();
        Ok(traced.without(&reasons))
    }

    /// Drops and counts each ray that has a reason.
    pub fn without(mut self, reasons: &[Option<&str>]) -> Self {
        if reasons.iter().all(Option::is_none) {
            return self;
        }
        let shape = self.paths.shape();
        let (old_starts, mut cells, mut lengths) = self.paths.into_raw_storage();
        let (mut starts, mut entries) = (vec![0], 0);
        let mut left_out = BTreeMap::<&str, u64>::new();
        for (ends, reason) in old_starts.windows(2).zip(reasons) {
            if let Some(reason) = reason {
                *left_out.entry(reason).or_default() += 1;
                continue;
            }
            if entries != ends[0] {
                cells.copy_within(ends[0]..ends[1], entries);
                lengths.copy_within(ends[0]..ends[1], entries);
            }
            entries += ends[1] - ends[0];
            starts.push(entries);
        }
        cells.truncate(entries);
        lengths.truncate(entries);
        self.paths = PathMatrix::new((starts.len() - 1, shape.1), starts, cells, lengths);
        let mut reasons = reasons.iter();
        self.rays.retain(|_| reasons.next().is_some_and(Option::is_none));
        counts::add(&mut self.dropped, left_out);
        self
    }

    /// The rays of every other station, by name.
    pub fn of_half_the_stations(&self) -> Self {
        let stations: BTreeSet<&str> = self.rays.iter().map(|ray| &*ray.station).collect();
        let left_out: BTreeSet<&str> = stations.into_iter().skip(1).step_by(2).collect();
        let reason = |ray: &Ray| left_out.contains(&*ray.station).then_some("other_half");
        self.clone().without(&self.rays.iter().map(reason).collect::<Vec<_>>())
    }

    /// Itself, if any ray is left.
    pub fn nonempty(self) -> Result<Self> {
        if self.rays.is_empty() { Err(no_rays(self.time, &self.dropped)) } else { Ok(self) }
    }

    /// The rays through each cell of the user's grid, and their length there in km.
    pub fn coverage(&self, domain: &Domain<'_>, basis: Basis) -> (Vec<u32>, Vec<f64>) {
        if basis == Basis::Boxes && domain.whole.cells() == domain.grid.cells() {
            return coverage(&self.paths);
        }
        coverage(&domain.grid.trace(&self.rays.iter().map(Ray::sight).collect::<Vec<_>>()))
    }
}

fn coverage(paths: &PathMatrix) -> (Vec<u32>, Vec<f64>) {
    let count = || {
        let mut counts = zeros(paths.cols());
        paths.indices().iter().for_each(|&cell| counts[cell as usize] += 1);
        counts
    };
    let measure = || {
        let mut lengths = zeros(paths.cols());
        for (&cell, length) in paths.indices().iter().zip(paths.data()) {
            lengths[cell as usize] += PATH_UNIT_KM * length;
        }
        lengths
    };
    rayon::join(count, measure)
}

/// Written out, since adding into untouched pages faults each in twice.
fn zeros<T: Default + Clone + Send>(length: usize) -> Vec<T> {
    rayon::iter::repeat_n(T::default(), length).with_min_len(1 << 16).collect()
}

pub(crate) fn no_rays(time: UtcTime, dropped: &Counts) -> Error {
    let why = if dropped.is_empty() {
        "the inputs hold nothing for that time".to_owned()
    } else {
        format!("every observation was dropped ({})", counts::describe(dropped))
    };
    Error::NoRays { time, why }
}

fn check(ray: &Ray, time: UtcTime) -> Result<()> {
    let cause = if !(-LARGEST_ANOMALY..=LARGEST_ANOMALY).contains(&ray.anomaly) {
        format!("its anomaly is {:e} TECU", ray.anomaly)
    } else if let Some(sigma) = ray.sigma.filter(|sigma| !(1e-9..=1e30).contains(sigma)) {
        format!("its sigma is {sigma:e} TECU")
    } else if !(ray.receiver.is_finite() && ray.transmitter.is_finite()) {
        "a position is not finite".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::Data(format!(
        "the ray from station {} to {} at {time} cannot be used: {cause}",
        ray.station, ray.satellite
    )))
}

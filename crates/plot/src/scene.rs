//! What the figures of a result are drawn from.

use std::cell::OnceCell;

use tectomo_store::ResultReader;
use tectomo_tomography::{FitQuality, FittedRay, Inversion};

use crate::scale::{DENSITY, Scale};
use crate::view::{Cuts, Field, View};
use crate::{Error, Result, Settings};

/// One epoch of a result, and how it is looked at.
pub(crate) struct Scene<'a> {
    pub result: &'a ResultReader,
    pub settings: &'a Settings,
    pub index: usize,
    pub epoch: Inversion,
    pub truth: Option<Vec<f64>>,
    pub quality: FitQuality,
    pub view: View<'a>,
    pub cuts: Cuts,
    rays: OnceCell<Vec<FittedRay>>,
}

impl<'a> Scene<'a> {
    pub fn new(result: &'a ResultReader, settings: &'a Settings) -> Result<Self> {
        settings.validate()?;
        let first_with_maps =
            (0..result.times().len()).find(|&index| result.has_maps(index)).unwrap_or(0);
        let index = settings.epoch_among(result.times())?.unwrap_or(first_with_maps);
        let epoch = result.masked_maps(index)?;
        if epoch.is_missing() {
            return Err(Error::Nothing(format!(
                "the epoch {} is missing: no ray crossed the grid",
                epoch.time
            )));
        }
        if settings.veil && epoch.ray_count.is_empty() {
            let path = result.path().display();
            return Err(Error::Nothing(format!("{path} has lost ray_count, which the veil needs")));
        }
        let (truth, quality) = (result.truth()?, result.quality()?);
        let view = View::new(
            result,
            settings,
            &epoch.ray_count,
            quality.stations.values().map(|station| station.0),
        )?;
        let cuts = view.cuts(settings, truth.as_ref().unwrap_or(&epoch.anomaly))?;
        Ok(Self {
            result,
            settings,
            index,
            epoch,
            truth,
            quality,
            view,
            cuts,
            rays: OnceCell::new(),
        })
    }

    /// The epoch's rays, which are read when a figure first needs them.
    pub fn rays(&self) -> Result<&[FittedRay]> {
        if let Some(rays) = self.rays.get() {
            return Ok(rays);
        }
        let rays = self.result.rays(self.index)?;
        Ok(self.rays.get_or_init(|| rays))
    }

    /// One diverging scale for all of `maps`.
    pub fn anomaly_scale(&self, maps: &[&[f64]]) -> Scale {
        Scale::robust(
            DENSITY,
            self.settings.limit,
            maps.iter().flat_map(|map| self.view.shown(map)),
        )
    }

    /// A map of this epoch, veiled if that was asked for.
    pub fn field<'b>(&'b self, values: &'b [f64], scale: &'b Scale) -> Field<'b> {
        Field { values, scale, veil: self.settings.veil.then_some(&self.epoch.ray_count) }
    }

    pub fn title(&self, subject: &str) -> String {
        let methods = self.result.cell_methods();
        let methods = methods.map_or(String::new(), |methods| format!(" ({methods})"));
        format!("{subject}{methods}, {}{}", self.epoch.time, self.remark())
    }

    /// What ends a title.
    pub fn remark(&self) -> &'static str {
        let is_simulated = tectomo_store::making_of(self.result.root()).simulated;
        if is_simulated || self.truth.is_some() { " (simulated)" } else { "" }
    }
}

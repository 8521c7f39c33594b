//! The results at a block of epochs, sorted by epoch.

use std::sync::Arc;

use super::reference::{with_own_curve, with_shared_curves};
use super::row::{Row, Rows};
use crate::inputs::arcs::{ArcReader, Span, StationWork};
use crate::inputs::windows::{Window, sight};
use crate::spool::Spool;
use crate::tec::{ReferenceCurves, Sky};
use crate::time::{DAY, GpsTime, HOUR};
use crate::{Dropped, Reference, Result, Settings};

/// What is made of the observations.
#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    SlantTec,
    Anomalies,
}

impl Product {
    /// How far from an observation others bear on its result.
    pub fn reach(self, settings: &Settings) -> i64 {
        match self {
            Self::SlantTec => 0,
            Self::Anomalies => ReferenceCurves::reach(settings),
        }
    }

    /// The span of time that a block keeps within. Files are cut at the ends of GPS days; but curves
    /// that stations share need every station's arcs in memory at once.
    pub fn period(self, settings: &Settings) -> i64 {
        match (self, settings.reference) {
            (Self::Anomalies, Reference::Network) => HOUR,
            _ => DAY,
        }
    }
}

/// The results at each of a block's target epochs.
pub struct Block<'a> {
    pub rows: Spool,
    pub dropped: Vec<Dropped>,
    /// Empty for slant TEC.
    pub sky: Arc<Sky>,
    /// The times of the rows, and the epochs of `sky`.
    pub times: &'a [GpsTime],
}

impl<'a> Block<'a> {
    pub fn compute(reader: &mut ArcReader<'a>, block: usize, product: Product) -> Result<Self> {
        let span = reader.begin(block)?;
        let sky = if product == Product::Anomalies { reader.sky(&span)? } else { Arc::default() };
        let mut rows = Spool::new(span.targets.len());
        let mut keep = |more: Rows| more.sort_into(&mut rows);
        let dropped = match (product, span.inputs.settings.reference) {
            (Product::SlantTec, _) => reader.each_station(&span, slant_tec, keep)?,
            (Product::Anomalies, Reference::Arc) => {
                reader.each_station(&span, |work| own_anomalies(&span, &sky, work), keep)?
            }
            (Product::Anomalies, Reference::Network) => {
                let window = Window::read(reader, &span, &sky)?;
                let (anomalies, dropped) = with_shared_curves(window, reader)?;
                keep(anomalies)?;
                dropped
            }
        };
        Ok(Self { rows, dropped, sky, times: span.times })
    }
}

fn slant_tec(work: StationWork) -> Rows {
    let mut rows = Rows::default();
    for arc in &work.arcs {
        let wanted = arc.observations.iter().filter_map(|one| Some((one.target?, one)));
        wanted
            .for_each(|(target, one)| rows.push(target, Row::of_slant_tec(work.station, arc, one)));
    }
    rows
}

/// No station needs another, so only a few stations' arcs are in memory at once.
fn own_anomalies(span: &Span, sky: &Arc<Sky>, mut work: StationWork) -> Rows {
    let mut rows = Rows::default();
    for arc in sight(span, sky, &mut work) {
        with_own_curve(&arc, &span.inputs.settings, work.drops, |wanted, anomaly| {
            rows.push(wanted.target, Row::of_anomaly(&arc, wanted, anomaly));
        });
    }
    rows
}

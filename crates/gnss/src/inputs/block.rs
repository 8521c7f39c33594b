//! The epochs of one day at most: stations worked on in parallel, and their results sorted by epoch.

use rayon::prelude::*;

use super::arcs::{ArcCounts, Drops, Span};
use super::catalogue::Catalogue;
use super::losses::Account;
use super::row::{Row, Rows};
use super::sharing::{HeldArc, share};
use super::sighted::{SightedArc, Wanted, sight};
use super::table_tracks::TableTracks;
use super::{batch_size, orbit_files};
use crate::progress::{Callback, Meter};
use crate::spool::Spool;
use crate::tec::{ReferenceCurves, SharedArc, Sky, Station};
use crate::time::{DAY, GpsTime};
use crate::{DropReason, Dropped, Reference, Result, Settings, Stage};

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
            (Self::Anomalies, Reference::Network) => DAY / 24,
            _ => DAY,
        }
    }
}

/// What is remembered of a station from block to block.
#[derive(Clone, Default)]
pub struct History {
    counts: ArcCounts,
    pub account: Account,
}

/// The results at each of a block's target epochs.
pub struct Block {
    pub rows: Spool,
    pub dropped: Vec<Dropped>,
    /// Absent for slant TEC.
    pub sky: Option<Sky>,
    /// The times of the rows, and the epochs of `sky`.
    pub times: Vec<GpsTime>,
}

/// One station's results.
#[derive(Default)]
struct Output {
    rows: Rows,
    drops: Drops,
    /// In place of `rows`, under the network reference.
    held: Vec<HeldArc>,
}

impl Block {
    /// `targets` ascend, and are not empty. `histories` has an entry for each site.
    pub fn compute(
        inputs: &Catalogue,
        tables: &TableTracks,
        targets: &[GpsTime],
        product: Product,
        histories: &mut [History],
        progress: Callback,
    ) -> Result<Self> {
        let span = Span::new(inputs, tables, targets, product.reach(&inputs.settings));
        let mut block = Self {
            rows: Spool::new(targets.len()),
            dropped: targets.iter().map(|&target| tables.unwanted_at(target)).collect(),
            sky: None,
            times: span.times.to_vec(),
        };
        if !span.has_data() {
            return Ok(block);
        }
        let sky = match product {
            Product::Anomalies => Some(Sky::new(
                &orbit_files::load(&inputs.orbit_files, span.ends, &inputs.settings)?,
                span.times,
            )),
            Product::SlantTec => None,
        };

        let meter = Meter::start(Stage::Stations, histories.len(), progress);
        let work = |(site, history): &mut (usize, &mut History)| {
            let output = station(&span, sky.as_ref(), *site, history);
            meter.advance();
            output
        };
        // One batch is sorted into epochs while the next is worked on.
        let (mut finished, mut held) = (Vec::new(), Vec::new());
        for batch in Vec::from_iter(histories.iter_mut().enumerate()).chunks_mut(batch_size()) {
            let (gathered, next) = rayon::join(
                || block.gather(finished, &mut held),
                || batch.par_iter_mut().with_max_len(1).map(work).collect(),
            );
            gathered?;
            finished = next;
        }
        block.gather(finished, &mut held)?;
        let mut rows = Rows::default();
        share(held, &inputs.settings).into_iter().for_each(|(target, row)| rows.push(target, row));
        inputs.settings.cancel.check()?;
        rows.iter().try_for_each(|(target, row)| block.rows.push(target, row))?;
        Ok(Self { sky, ..block })
    }

    fn gather(&mut self, outputs: Vec<Result<Output>>, all_held: &mut Vec<HeldArc>) -> Result<()> {
        for output in outputs {
            let Output { rows, drops, mut held } = output?;
            all_held.append(&mut held);
            rows.iter().try_for_each(|(target, row)| self.rows.push(target, row))?;
            drops
                .into_iter()
                .for_each(|(target, reason)| self.dropped[target as usize].add(reason, 1));
        }
        Ok(())
    }
}

/// Anomalies if there is a sky, and else slant TEC.
fn station(span: &Span, sky: Option<&Sky>, site: usize, history: &mut History) -> Result<Output> {
    let mut output = Output::default();
    let arcs = span.arcs(site, &mut history.counts, &mut output.drops)?;
    if let Some(sky) = sky {
        let settings = &span.inputs.settings;
        for arc in sight(span, sky, site, arcs, &mut output.drops) {
            history.account.note_arc(&arc.points);
            let horizon = span.inputs.sites[site]
                .horizon
                .filter(|_| settings.reference == Reference::Network);
            match horizon {
                Some(horizon) => {
                    hold(&arc, Station { site, position: horizon.position }, settings, &mut output)
                }
                None => with_own_curve(&arc, settings, &mut output.drops, |wanted, anomaly| {
                    output.rows.push(wanted.target, Row { anomaly, ..wanted.row });
                }),
            }
        }
    } else {
        for arc in &arcs {
            let wanted = arc.observations.iter().filter_map(|one| Some((one.target?, one)));
            wanted.for_each(|(target, one)| output.rows.push(target, Row::of(site, arc, one)));
        }
    }
    let held: u64 = output.held.iter().map(|arc| arc.rows.len() as u64).sum();
    history.account.add(output.rows.count() + held, &output.drops);
    Ok(output)
}

/// Hands each anomaly from the arc's own curve to `keep`.
fn with_own_curve(
    arc: &SightedArc,
    settings: &Settings,
    drops: &mut Drops,
    mut keep: impl FnMut(&Wanted, f64),
) {
    let mut curves = ReferenceCurves::new(&arc.points, settings);
    for wanted in &arc.wanted {
        match curves.anomaly(wanted.point) {
            Some(anomaly) => keep(wanted, anomaly),
            None => drops.push((wanted.target, DropReason::ShortArc)),
        }
    }
}

/// The same rays as with the arc's own curve, held back for a shared one.
fn hold(arc: &SightedArc, station: Station, settings: &Settings, output: &mut Output) {
    let (mut rows, mut anomalies) = (Vec::new(), Vec::new());
    with_own_curve(arc, settings, &mut output.drops, |wanted, anomaly| {
        rows.push((wanted.target, wanted.row));
        anomalies.push((arc.points[wanted.point], anomaly));
    });
    let shared = SharedArc::new(station, &arc.points, anomalies, settings);
    output.held.push(HeldArc { satellite: arc.satellite, arc: shared, rows });
}

//! The epochs of one day at most: stations worked on in parallel, and their results sorted by epoch.

use rayon::prelude::*;

use super::arcs::{ArcCounts, Drops, Span};
use super::catalogue::Catalogue;
use super::losses::Account;
use super::row::{Row, Rows};
use super::sighted::{SightedArc, sight};
use super::table_tracks::TableTracks;
use super::{batch_size, orbit_files};
use crate::progress::{Callback, Meter};
use crate::spool::Spool;
use crate::tec::{ReferenceCurves, Sky};
use crate::time::GpsTime;
use crate::{DropReason, Dropped, Result, Settings, Stage};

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
        let mut finished = Vec::new();
        for batch in Vec::from_iter(histories.iter_mut().enumerate()).chunks_mut(batch_size()) {
            let (gathered, next) = rayon::join(
                || block.gather(finished),
                || batch.par_iter_mut().with_max_len(1).map(work).collect(),
            );
            gathered?;
            finished = next;
        }
        block.gather(finished)?;
        Ok(Self { sky, ..block })
    }

    fn gather(&mut self, outputs: Vec<Result<Output>>) -> Result<()> {
        for output in outputs {
            let Output { rows, drops } = output?;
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
        for arc in sight(span, sky, site, arcs, &mut output.drops) {
            history.account.note_arc(&arc.points);
            take_off_own_curve(&arc, &span.inputs.settings, &mut output);
        }
    } else {
        for arc in &arcs {
            let wanted = arc.observations.iter().filter_map(|one| Some((one.target?, one)));
            wanted.for_each(|(target, one)| output.rows.push(target, Row::of(site, arc, one)));
        }
    }
    history.account.add(output.rows.count(), &output.drops);
    Ok(output)
}

fn take_off_own_curve(arc: &SightedArc, settings: &Settings, output: &mut Output) {
    let mut curves = ReferenceCurves::new(&arc.points, settings);
    for wanted in &arc.wanted {
        match curves.anomaly(wanted.point) {
            Some(anomaly) => output.rows.push(wanted.target, Row { anomaly, ..wanted.row }),
            None => output.drops.push((wanted.target, DropReason::ShortArc)),
        }
    }
}

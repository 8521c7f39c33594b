//! Cuts slant TEC that was made elsewhere into arcs.
//!
//! A table has no phases and no loss-of-lock flags, so steps must be told from the TEC itself. Its
//! makers also fill lost phases with pseudoranges, whose noise is a hundred times the signal sought.
//! As with slips, each verdict rests on the samples nearby, and not on where reading began.

use std::ops::Range;

use super::rates::{CONTEXT, Rates};
use crate::time::{GpsTime, SECOND};

/// Samples on each side of one that bear on it: its spikes' context, and then its steps'.
pub(crate) const TABLE_CONTEXT: usize = 3 * CONTEXT;

/// A jump in TECU in 30 s that is always cut. The wave of the Tohoku earthquake stays under it.
const WILD_JUMP: f64 = 2.0;

/// The least excess, in TECU, of a spike and of a step.
const LEAST_SPIKE: f64 = 1.2;
const LEAST_STEP: f64 = 0.3;

/// A sample is rough if there is a wild jump within this many steps on each side of it.
const ROUGH_REACH: usize = 3;

/// What the finder needs of one row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tabled {
    pub time: GpsTime,
    pub stec: f64,
    /// In seconds, as for a sample of RINEX.
    pub longest_gap: u16,
    /// The number of its table, within which alone the names of arcs mean anything.
    pub table: u32,
    /// Stands for the name of its arc, if the table gives one.
    pub arc: Option<u32>,
}

impl Tabled {
    fn reaches(&self, later: &Self) -> bool {
        later.time.0 - self.time.0 <= i64::from(self.longest_gap.max(later.longest_gap)) * SECOND
    }

    /// What the table says of the step to a later sample: whether it lies within one arc.
    fn said_to_join(&self, later: &Self) -> Option<bool> {
        let (own, other) = self.arc.zip(later.arc).filter(|_| self.table == later.table)?;
        Some(own == other)
    }
}

/// The arcs of one satellite's ascending samples, as their indices. Samples in no arc are rough.
/// Arcs that a table names are believed, but for their gaps.
pub(crate) fn find_arcs(track: &[Tabled]) -> Vec<Vec<usize>> {
    let all: Vec<usize> = (0..track.len()).collect();
    let may_join = |&a: &usize, &b: &usize| {
        track[a].reaches(&track[b]) && track[a].said_to_join(&track[b]) != Some(false)
    };
    let rates_of = |run: &[usize]| Rates::new(run, |&index| (track[index].time, track[index].stec));
    let mut arcs = Vec::new();
    for run in all.chunk_by(may_join) {
        let rates = rates_of(run);
        let kept =
            (0..run.len()).filter(|&at| track[run[at]].arc.is_some() || !is_spike(&rates, at));
        let run: Vec<usize> = kept.map(|at| run[at]).collect();
        let in_doubt = |step: usize| track[run[step]].said_to_join(&track[run[step + 1]]).is_none();
        arcs.extend(
            smooth_parts(&rates_of(&run), in_doubt).into_iter().map(|part| run[part].to_vec()),
        );
    }
    arcs
}

/// Whether one sample stands far off a smooth curve, to which the next returns.
fn is_spike(rates: &Rates, sample: usize) -> bool {
    if sample == 0 || sample >= rates.steps() || rates.excess(sample).abs() < LEAST_SPIKE {
        return false;
    }
    let jump = rates.jump(sample);
    let missed = rates.excess(sample - 1) + rates.excess(sample);
    jump.size > 5.0 * jump.around && missed.abs() < LEAST_STEP * jump.stretch
}

/// The ranges of samples between steps, without the rough ones.
fn smooth_parts(rates: &Rates, in_doubt: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let steps = rates.steps();
    let exceeds = |step: usize, size: f64| {
        in_doubt(step) && rates.excess(step).abs() > size * rates.stretch(step)
    };
    let wild: Vec<bool> = (0..steps).map(|step| exceeds(step, WILD_JUMP)).collect();
    let is_rough = |sample: usize| {
        wild[sample.saturating_sub(ROUGH_REACH)..sample].contains(&true)
            && wild[sample..steps.min(sample + ROUGH_REACH)].contains(&true)
    };
    let is_cut =
        |step: usize| wild[step] || exceeds(step, LEAST_STEP) && rates.jump(step).stands_alone();

    let mut parts: Vec<Range<usize>> = Vec::new();
    for sample in (0..=steps).filter(|&sample| !is_rough(sample)) {
        match parts.last_mut() {
            Some(part) if part.end == sample && !is_cut(sample - 1) => part.end += 1,
            _ => parts.push(sample..sample + 1),
        }
    }
    parts
}

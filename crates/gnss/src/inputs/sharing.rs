//! A block's results held back until every station is read, so that neighbours can share curves.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::row::Row;
use crate::tec::{SharedArc, share_curves};
use crate::{Satellite, Settings};

/// An arc, and for each anomaly that is wanted of it the target and the rest of the result.
pub struct HeldArc {
    pub satellite: Satellite,
    pub arc: SharedArc,
    pub rows: Vec<(u32, Row)>,
}

/// The targets and results of some arcs, in their order, with anomalies from the shared curves.
pub fn share(held: Vec<HeldArc>, settings: &Settings) -> Vec<(u32, Row)> {
    let mut by_satellite: BTreeMap<Satellite, Vec<SharedArc>> = BTreeMap::new();
    let mut waiting = Vec::new();
    for HeldArc { satellite, arc, rows } in held {
        let arcs = by_satellite.entry(satellite).or_default();
        waiting.push((satellite, arcs.len(), rows));
        arcs.push(arc);
    }
    by_satellite.par_iter_mut().for_each(|(_, arcs)| {
        if !settings.cancel.is_cancelled() {
            share_curves(arcs, settings);
        }
    });
    let mut results = Vec::new();
    for (satellite, index, rows) in waiting {
        let pairs = rows.into_iter().zip(&by_satellite[&satellite][index].wanted);
        results
            .extend(pairs.map(|((target, row), &(_, anomaly))| (target, Row { anomaly, ..row })));
    }
    results
}

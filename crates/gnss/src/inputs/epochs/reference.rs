//! Takes the reference off arcs: each one's own curve, or those that a window's stations share.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::row::{Row, Rows};
use crate::inputs::arcs::{ArcReader, Drops};
use crate::inputs::windows::{Wanted, Window, WindowArc};
use crate::tec::{Place, ReferenceCurves, SharedArc, share_curves};
use crate::{DropReason, Dropped, Result, Satellite, Settings};

/// Hands each anomaly from the arc's own curve to `keep`.
pub fn with_own_curve(
    arc: &WindowArc,
    settings: &Settings,
    drops: &mut Drops,
    mut keep: impl FnMut(&Wanted, f64),
) {
    let mut curves = ReferenceCurves::new(&arc.points, settings);
    for wanted in &arc.wanted {
        match curves.anomaly(wanted.point as usize) {
            Some(anomaly) => keep(wanted, anomaly),
            None => drops.push((wanted.target, DropReason::ShortArc)),
        }
    }
}

/// The same rays as with each arc's own curve, and what was dropped at each of the window's times.
pub fn with_shared_curves(window: Window, reader: &mut ArcReader) -> Result<(Rows, Vec<Dropped>)> {
    let (settings, mut dropped) = (&reader.inputs.settings, window.dropped);
    let prepare = |arc: WindowArc| {
        settings.cancel.check()?;
        let (mut rows, mut anomalies, mut drops) = (Vec::new(), Vec::new(), Drops::new());
        with_own_curve(&arc, settings, &mut drops, |wanted, anomaly| {
            rows.push((wanted.target, Row::of_anomaly(&arc, wanted, anomaly)));
            anomalies.push((arc.points[wanted.point as usize], anomaly));
        });
        let place = Place { station: arc.index, position: arc.receiver };
        Ok((arc.satellite, SharedArc::new(place, arc.points, anomalies, settings), rows, drops))
    };
    let mut by_satellite: BTreeMap<Satellite, Vec<SharedArc>> = BTreeMap::new();
    let mut waiting = Vec::new();
    for prepared in window.arcs.into_par_iter().map(prepare).collect::<Vec<Result<_>>>() {
        let (satellite, arc, rows, drops) = prepared?;
        reader.drop_later(arc.place.station, &drops, &mut dropped);
        let arcs = by_satellite.entry(satellite).or_default();
        waiting.push((satellite, arcs.len(), rows));
        arcs.push(arc);
    }
    by_satellite
        .par_iter_mut()
        .try_for_each(|(_, arcs)| settings.cancel.check().map(|()| share_curves(arcs, settings)))?;
    let mut results = Rows::default();
    for (satellite, index, rows) in waiting {
        let shared = &by_satellite[&satellite][index].wanted;
        for ((target, row), &(_, anomaly)) in rows.into_iter().zip(shared) {
            results.push(target, Row { anomaly, ..row });
        }
    }
    Ok((results, dropped))
}

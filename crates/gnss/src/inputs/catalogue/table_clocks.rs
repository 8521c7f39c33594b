//! Settles whether each table of slant TEC keeps GPS time or UTC.
//!
//! A table is first read by the clock that is usual for its format. Once the orbits and the stations'
//! positions are known, its angles may show the other, and its times are then moved.

use super::SlantTable;
use super::orbit_files::{self, OrbitFile};
use crate::inputs::files::angles::AngleSample;
use crate::inputs::stations::{Station, Stretch, TimelineBuilder};
use crate::table::Format;
use crate::time::{DAY, GpsTime};
use crate::{Report, Result, Settings, TableClock, TimeScale, Warning};

/// What is kept of a table until its clock is settled.
pub struct Unsettled {
    pub format: Format,
    pub angles: AngleSample,
    pub attendance: Vec<Stretch>,
}

/// What the orbits say of one table.
#[derive(Default)]
pub struct Verdict {
    scale: Option<TimeScale>,
    /// The rows that were compared.
    rows: usize,
    /// Under UTC, and under GPS time.
    remarks: [Vec<String>; 2],
}

/// A verdict for each of `tables`.
pub fn compare_with_orbits(
    tables: &[(SlantTable, Unsettled)],
    stations: &[Station],
    orbit_files: &[OrbitFile],
    settings: &Settings,
) -> Result<Vec<Verdict>> {
    let mut verdicts: Vec<Verdict> = tables.iter().map(|_| Verdict::default()).collect();
    let days = |&index: &usize| {
        let (first, last) = tables[index].0.span;
        (GpsTime(first.0 / DAY * DAY), GpsTime((last.0 / DAY + 1) * DAY))
    };
    let can_tell = |&index: &usize| !orbit_files.is_empty() && !tables[index].1.angles.is_empty();
    let mut order: Vec<usize> = (0..tables.len()).filter(can_tell).collect();
    order.sort_by_key(days);
    // A network may have thousands of files for one day, which share its orbits.
    for same_days in order.chunk_by(|a, b| days(a) == days(b)) {
        let orbits = orbit_files::load(orbit_files, days(&same_days[0]), &Settings::default())?;
        for &index in same_days {
            settings.cancel.check()?;
            let (table, Unsettled { format, angles, .. }) = &tables[index];
            let station = |station: usize| &stations[table.pieces[station].0];
            // Every station counts, so that the choice of stations cannot move the times.
            let horizon = |index: usize| station(index).horizon.as_ref();
            let if_wanted =
                |index: usize| horizon(index).filter(|_| station(index).unwanted.is_none());
            let scales = [TimeScale::Utc, TimeScale::Gps];
            let [utc, gps] = scales.map(|scale| angles.misses(scale, &orbits, horizon));
            let scale = (utc.are_clearly_below(&gps, *format).then_some(TimeScale::Utc))
                .or(gps.are_clearly_below(&utc, *format).then_some(TimeScale::Gps));
            let remarks = scales.map(|scale| angles.misses(scale, &orbits, if_wanted).remarks());
            verdicts[index] = Verdict { scale, rows: utc.rows(), remarks };
        }
    }
    Ok(verdicts)
}

/// Gives each table and its stations their clock, and adds their epochs to the timeline.
pub fn settle(
    tables: Vec<(SlantTable, Unsettled)>,
    verdicts: Vec<Verdict>,
    stations: &mut [Station],
    timeline: &mut TimelineBuilder,
    report: &mut Report,
) -> Vec<SlantTable> {
    // Madrigal's files have one maker and rough angles, so all follow what most of their rows show.
    let rows_showing = |scale: TimeScale| -> usize {
        let showing = tables.iter().zip(&verdicts).filter(|((_, table), verdict)| {
            table.format == Format::Madrigal && verdict.scale == Some(scale)
        });
        showing.map(|(_, verdict)| verdict.rows).sum()
    };
    let is_gps = rows_showing(TimeScale::Gps) > rows_showing(TimeScale::Utc);
    let madrigal = if is_gps { TimeScale::Gps } else { TimeScale::Utc };

    let mut settled = Vec::new();
    for ((mut table, unsettled), verdict) in tables.into_iter().zip(verdicts) {
        let is_madrigal = unsettled.format == Format::Madrigal;
        let usual = table.scale;
        let scale = if is_madrigal { madrigal } else { verdict.scale.unwrap_or(usual) };
        let corrected =
            |time: GpsTime| if scale == usual { time } else { scale.instant(usual.reading(time)) };
        timeline.add_stations(&unsettled.attendance, corrected);
        (table.scale, table.span) = (scale, (corrected(table.span.0), corrected(table.span.1)));
        for &(station, piece) in &table.pieces {
            let piece = &mut stations[station].pieces[piece];
            piece.span = (corrected(piece.span.0), corrected(piece.span.1));
            piece.sampling.paces.iter_mut().for_each(|(time, _)| *time = corrected(*time));
        }

        let path = &table.location.path;
        let [under_utc, under_gps] = verdict.remarks;
        let mut remarks = if scale == TimeScale::Utc { under_utc } else { under_gps };
        if scale != usual && !is_madrigal {
            remarks.push(format!(
                "its times should be {usual}, but its angles and the orbits show {scale}; they are read so"
            ));
        }
        if let Some(own) = verdict.scale.filter(|&own| own != scale) {
            remarks.push(format!(
                "its angles suggest {own}, but it is read in {scale}, as Madrigal's other files show"
            ));
        }
        report.warnings.extend(remarks.into_iter().map(|remark| Warning::new(path, None, remark)));
        report.clocks.push(TableClock {
            path: path.clone(),
            scale,
            measured: verdict.scale == Some(scale),
        });
        settled.push(table);
    }
    settled
}

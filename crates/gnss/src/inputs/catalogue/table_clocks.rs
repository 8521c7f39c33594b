//! Settles whether each table of slant TEC keeps GPS time or UTC.
//!
//! A table is first read by the clock that is usual for its format. Once the orbits and the stations'
//! positions are known, its angles may show the other, and its times are then moved.

use super::SlantTable;
use super::orbit_files::{self, OrbitFile};
use crate::inputs::files::angles::{AngleSample, Misses};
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
            let horizon = |station: usize| {
                let station = &stations[table.pieces[station].0];
                station.horizon.as_ref().filter(|_| station.unwanted.is_none())
            };
            let [utc, gps] = [TimeScale::Utc, TimeScale::Gps]
                .map(|scale| angles.misses(scale, &orbits, horizon));
            let scale = (utc.are_clearly_below(&gps, *format).then_some(TimeScale::Utc))
                .or(gps.are_clearly_below(&utc, *format).then_some(TimeScale::Gps));
            verdicts[index] = Verdict { scale, remarks: [&utc, &gps].map(Misses::remarks) };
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
    // Madrigal's files have one maker, so those that cannot tell follow those that can.
    let of_madrigal =
        tables.iter().zip(&verdicts).filter(|(table, _)| table.1.format == Format::Madrigal);
    let mut shown = of_madrigal.filter_map(|(_, verdict)| verdict.scale);
    let madrigal = shown.next().filter(|&first| shown.all(|other| other == first));

    let mut settled = Vec::new();
    for ((mut table, unsettled), verdict) in tables.into_iter().zip(verdicts) {
        let is_madrigal = unsettled.format == Format::Madrigal;
        let usual = table.scale;
        let scale = verdict.scale.or(madrigal.filter(|_| is_madrigal)).unwrap_or(usual);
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
        report.warnings.extend(remarks.into_iter().map(|remark| Warning::new(path, None, remark)));
        report.clocks.push(TableClock {
            path: path.clone(),
            scale,
            measured: verdict.scale.is_some(),
        });
        settled.push(table);
    }
    settled
}

//! Stage 5: all stations' arcs over a span of time, with their lines of sight.

mod arc;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use arc::Wanted;
pub use arc::{ArcSample, WindowArc, sight, transmitter};

use super::arcs::{ArcReader, Span, StationWork};
use super::catalogue::Catalogue;
use crate::progress::Callback;
use crate::tec::Sky;
use crate::time::GpsTime;
use crate::{Dropped, Error, Result, UtcTime, Warning};

const LONGEST_WINDOW: Duration = Duration::from_secs(86_400);

/// Every arc of slant TEC over a span of time. No reference has been taken off.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Window {
    /// The network's epochs within the span, ascending. One that no station has is left out.
    pub times: Vec<UtcTime>,
    /// By station, satellite and time.
    pub arcs: Vec<WindowArc>,
    /// For each of `times`, the observations that are in no arc.
    pub dropped: Vec<Dropped>,
}

impl Window {
    /// Of the block that the reader has begun.
    pub(super) fn read(reader: &mut ArcReader, span: &Span, sky: &Arc<Sky>) -> Result<Self> {
        let mut arcs = Vec::new();
        let work = |mut work: StationWork| sight(span, sky, &mut work);
        let dropped = reader.each_station(span, work, |of_station| {
            arcs.extend(of_station);
            Ok(())
        })?;
        Ok(Self { times: span.targets.iter().map(|time| time.to_utc()).collect(), arcs, dropped })
    }
}

/// A window around each of a list of times, from [`Inputs::windows`](crate::Inputs::windows). It ends
/// after an error.
pub struct Windows<'a> {
    reader: ArcReader<'a>,
    next: usize,
    /// The last epoch so far, and what was dropped up to it.
    counted_to: Option<UtcTime>,
    dropped: Dropped,
}

impl<'a> Windows<'a> {
    pub(super) fn new(
        inputs: &'a Catalogue,
        centres: &[UtcTime],
        length: Duration,
        progress: Callback<'a>,
    ) -> Result<Self> {
        super::require_ascending(centres)?;
        if length > LONGEST_WINDOW {
            return Err(Error::Invalid(format!("a window may last 24 hours, and not {length:?}")));
        }
        let half = length.as_nanos() as i64 / 2;
        let (mut targets, mut blocks) = (Vec::<GpsTime>::new(), Vec::new());
        for &centre in centres {
            let [from, to] = [-half, half].map(|shift| GpsTime::from_utc(centre).shifted(shift));
            let first_new = targets.last().map_or(from, |last| from.max(last.shifted(1)));
            targets.extend(inputs.timeline.epochs_between(first_new, to));
            blocks.push(targets.partition_point(|&time| time < from)..targets.len());
        }
        let reader = ArcReader::new(inputs, targets, blocks, 0, progress)?;
        Ok(Self { reader, next: 0, counted_to: None, dropped: Dropped::default() })
    }

    /// What has been dropped so far. An epoch counts once, however many windows hold it.
    pub fn dropped(&self) -> &Dropped {
        &self.dropped
    }

    /// As [`Epochs::warnings`](crate::Epochs::warnings). It also names the ray tables, which have no
    /// part in the windows.
    pub fn warnings(&self) -> Vec<Warning> {
        let tables = self.reader.inputs.ray_tables.iter();
        let unused = tables.map(|table| Warning::new(&table.path, None, super::RAY_TABLES_AS_ARCS));
        unused.chain(self.reader.warnings()).collect()
    }

    fn read(&mut self) -> Result<Window> {
        self.reader.inputs.settings.cancel.check()?;
        self.reader.restart_numbers();
        let span = self.reader.begin(self.next)?;
        let sky = self.reader.sky(&span)?;
        let mut window = Window::read(&mut self.reader, &span, &sky)?;
        window.arcs.retain(|arc| !arc.wanted.is_empty());
        for (&time, dropped) in window.times.iter().zip(&window.dropped) {
            if Some(time) > self.counted_to {
                self.counted_to = Some(time);
                self.dropped += dropped;
            }
        }
        Ok(window)
    }
}

impl Iterator for Windows<'_> {
    type Item = Result<Window>;

    fn next(&mut self) -> Option<Self::Item> {
        let count = self.reader.blocks.len();
        let window = (self.next < count).then(|| self.read())?;
        self.next = if window.is_ok() { self.next + 1 } else { count };
        Some(window)
    }
}

impl fmt::Debug for Windows<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Windows").field("next", &self.next).finish_non_exhaustive()
    }
}

//! The first reading of ray tables and tables of slant TEC.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use super::{Survey, TableFindings};
use crate::inputs::files::angles::AngleSample;
use crate::inputs::stations::{Attendance, Origin, Piece, Sampling, TableStations};
use crate::source::Source;
use crate::table::{Format, SlantRow, read_rays};
use crate::time::GpsTime;
use crate::{Cancel, Description, Error, Result, Satellite, TimeScale};

impl Survey {
    pub(super) fn ray_table(&mut self, path: &Path, source: Source, cancel: &Cancel) -> Result<()> {
        let (mut times, mut satellites) = (BTreeSet::new(), BTreeSet::new());
        let mut stations = HashSet::<Arc<str>>::new();
        read_rays(path, source, |row| {
            cancel.check()?;
            let Description { records, file, .. } = &mut self.description;
            file.making = if *records == 0 { row.making } else { file.making.and(row.making) };
            *records += 1;
            times.insert(row.time);
            satellites.insert(row.satellite);
            if !stations.contains(row.station) {
                stations.insert(row.station.into());
            }
            Ok(())
        })?;
        self.times = times.into_iter().collect();
        self.description.satellites = satellites.into_iter().collect();
        self.description.stations = stations.into_iter().collect();
        self.description.stations.sort_unstable();
        Ok(())
    }

    /// `read` hands each row of a table of slant TEC to its argument.
    pub(super) fn slant_table(
        &mut self,
        cancel: &Cancel,
        read: impl FnOnce(&mut dyn FnMut(&SlantRow) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        let (mut stations, mut epochs, mut angles) =
            (TableStations::default(), Epochs::default(), AngleSample::default());
        let mut satellites = [false; Satellite::COUNT];
        let (mut directed, mut simulated, mut format) = (false, false, Format::Plain);
        let mut unknown = 0_u64;
        let (path, records) = (&self.location.path, &mut self.description.records);
        read(&mut |row| {
            cancel.check()?;
            let station = stations.enrol(row).map_err(|cause| Error::content(path, cause))?;
            *records += 1;
            format = row.format;
            simulated |= row.simulated;
            epochs.add(station, row.reading);
            row.satellite.inspect(|one| satellites[one.index()] = true);
            unknown += u64::from(row.satellite.is_none());
            directed |= row.toward.is_some();
            angles.add(station, row);
            Ok(())
        })?;

        self.description.file.making.simulated = simulated;
        self.description.clock = (self.description.records > 0).then_some(format.usual_scale());
        if unknown > 0 {
            let message = format!(
                "the satellites of {unknown} rows are of no known system or number, and are not used"
            );
            self.warn(None, message);
        }
        let mut attendance = Attendance::default();
        let mut all = BTreeSet::new();
        for (station, (name, position)) in stations.iter().enumerate() {
            let mut times = epochs.of(station, format.usual_scale());
            let sampling = Sampling::of(&mut times, None);
            attendance.add(&sampling, &times, 1);
            self.pieces.push(Piece {
                location: self.location.clone(),
                name: name.clone(),
                marked: true,
                position,
                span: (times[0], times[times.len() - 1]),
                sampling,
                origin: Origin::Table { table: 0, number: station },
            });
            all.extend(times);
        }
        self.set_times(all.into_iter().collect());
        let names: BTreeSet<_> = self.pieces.iter().map(|piece| piece.name.clone()).collect();
        self.description.stations = names.into_iter().collect();
        if let [only] = &self.pieces[..] {
            self.description.position = only.position;
        }
        let present = (0..Satellite::COUNT).filter(|&index| satellites[index]);
        self.description.satellites = present.map(Satellite::from_index).collect();
        self.table = Some(TableFindings {
            rows: self.description.records,
            stations,
            format,
            attendance: attendance.into_stretches(),
            angles,
            directed,
        });
        Ok(())
    }
}

/// Which readings of a table's clock each station has, at about a bit for each.
#[derive(Default)]
struct Epochs {
    /// In the order in which they first come.
    times: Vec<i64>,
    numbers: HashMap<i64, usize>,
    last: usize,
    /// For each station, the words of its set of bits that are not zero, with their places.
    stations: Vec<Vec<(usize, u64)>>,
}

impl Epochs {
    fn add(&mut self, station: usize, time: i64) {
        if self.times.get(self.last) != Some(&time) {
            self.last = *self.numbers.entry(time).or_insert(self.times.len());
            self.times.extend((self.last == self.times.len()).then_some(time));
        }
        self.stations.resize_with(self.stations.len().max(station + 1), Vec::new);
        let words = &mut self.stations[station];
        let (place, bit) = (self.last / 64, 1 << (self.last % 64));
        match words.binary_search_by_key(&place, |word| word.0) {
            Ok(found) => words[found].1 |= bit,
            Err(absent) => words.insert(absent, (place, bit)),
        }
    }

    fn of(&self, station: usize, scale: TimeScale) -> Vec<GpsTime> {
        let numbers = self.stations[station].iter().flat_map(|&(place, word)| {
            (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| 64 * place + bit)
        });
        numbers.map(|number| scale.instant(self.times[number])).collect()
    }
}

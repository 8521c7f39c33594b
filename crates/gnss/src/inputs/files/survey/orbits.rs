//! The first reading of orbit files.

use super::Survey;
use crate::error::Fault;
use crate::orbits::{FEWEST_POINTS, OrbitsBuilder, read_sp3};
use crate::rinex::read_navigation;
use crate::source::Lines;

impl Survey {
    pub(super) fn navigation(&mut self, lines: &mut Lines) -> Result<(), Fault> {
        let navigation = read_navigation(lines)?;
        self.set_preamble(navigation.preamble);
        self.damage = navigation.damage;
        if navigation.records.is_empty() && navigation.unread.records > 0 {
            self.unread = true;
            self.description.records = navigation.unread.records;
            self.description.satellites = navigation.unread.satellites.into_iter().collect();
            self.warn(
                None,
                "it has no orbit of GPS, GLONASS, Galileo, BeiDou or QZSS, so it is not used",
            );
            return Ok(());
        }
        let records = navigation.records.iter().map(|entry| &entry.0);
        self.set_records(records.clone().map(|record| (record.satellite, record.time)));
        let healthy = records.clone().filter(|record| record.healthy);
        self.channels = healthy.filter_map(|r| Some((r.satellite, r.time, r.channel?))).collect();

        let mut orbits = OrbitsBuilder::default();
        records.for_each(|record| orbits.add_broadcast(*record));
        let orbits = orbits.build();
        let mut contradicted = orbits.contradicted();
        if let Some((satellite, time)) = contradicted.next() {
            let mut records = navigation.records.iter();
            let line = records
                .find(|(r, _)| (r.satellite, r.time) == (satellite, time))
                .map(|entry| entry.1);
            let others = match contradicted.count() {
                0 => String::new(),
                more => format!(", as are {more} more"),
            };
            self.warn(
                line,
                format!(
                    "an orbit of {satellite} contradicts its neighbours and is passed over{others}"
                ),
            );
        }
        Ok(())
    }

    pub(super) fn sp3(&mut self, lines: &mut Lines) -> Result<(), Fault> {
        let sp3 = read_sp3(lines)?;
        (self.description.version, self.damage) = (Some(sp3.version), sp3.damage);
        self.set_records(sp3.nodes.iter().map(|node| (node.satellite, node.time)));
        let epochs = self.times.len();
        if epochs < FEWEST_POINTS {
            let message = format!(
                "it has only {epochs} epochs, and positions between them need {FEWEST_POINTS} in a row"
            );
            self.warn(None, message);
        }
        Ok(())
    }
}

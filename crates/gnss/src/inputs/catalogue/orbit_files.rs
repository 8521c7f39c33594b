//! Loads the orbits that a span of time needs.

use rayon::prelude::*;

use crate::orbits::{Ephemeris, Node, OrbitsBuilder, REACH, read_sp3};
use crate::rinex::read_navigation;
use crate::source::{Lines, Location};
use crate::time::GpsTime;
use crate::{FileKind, Orbits, Result, Settings};

#[derive(Debug)]
pub struct OrbitFile {
    pub location: Location,
    pub kind: FileKind,
    pub span: (GpsTime, GpsTime),
}

impl OrbitFile {
    /// Its sound records. The scan has reported the others.
    fn read(&self) -> Result<(Vec<Ephemeris>, Vec<Node>)> {
        let source = self.location.source()?;
        let lines = &mut Lines::new(source);
        match self.kind {
            FileKind::Sp3 => read_sp3(lines).map(|sp3| (Vec::new(), sp3.nodes)),
            _ => read_navigation(lines)
                .map(|file| (file.records.into_iter().map(|r| r.0).collect(), Vec::new())),
        }
        .map_err(|fault| fault.in_file(&self.location.path))
    }
}

pub fn load(
    files: &[OrbitFile],
    (from, to): (GpsTime, GpsTime),
    settings: &Settings,
) -> Result<Orbits> {
    let (from, to) = (from.shifted(-REACH), to.shifted(REACH));
    let near: Vec<_> =
        files.iter().filter(|file| file.span.0 <= to && file.span.1 >= from).collect();
    let mut orbits = OrbitsBuilder::default();
    for batch in near.chunks(crate::inputs::batch_size()) {
        for file in batch.par_iter().map(|file| file.read()).collect::<Vec<_>>() {
            let (broadcast, precise) = file?;
            let broadcast = broadcast.into_iter().filter(|r| settings.uses(r.satellite.system()));
            broadcast.for_each(|record| orbits.add_broadcast(record));
            let precise = precise.into_iter().filter(|node| settings.uses(node.satellite.system()));
            precise.for_each(|node| orbits.add_precise(node));
        }
    }
    Ok(orbits.build())
}

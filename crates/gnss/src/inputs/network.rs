//! Gathers observation files into stations.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tectomo_geometry::{Earth, Ecef, Geodetic};

use super::clock::Clock;
use crate::station_id::StationId;
use crate::tec::{Horizon, longest_gap};
use crate::time::{GpsTime, SECOND};
use crate::{Error, Result, StationList, Warning};

/// Positions further apart than this, in metres, are different sites. A header's is approximate.
const SAME_SITE: f64 = 2000.0;

#[derive(Debug)]
pub struct ObservationFile {
    pub path: PathBuf,
    /// The marker's name, or failing that the start of the file's.
    pub name: Arc<str>,
    pub position: Option<Ecef>,
    /// Its first and last nominal epochs.
    pub span: (GpsTime, GpsTime),
    pub clock: Clock,
    /// Whether it is undamaged and its epochs ascend, so that part of it can be read alone.
    pub sound: bool,
}

#[derive(Debug)]
pub struct Site {
    pub id: Arc<str>,
    pub horizon: Option<Horizon>,
    /// False if there is a station list, and it leaves this one out.
    pub wanted: bool,
    /// The longest step within one of its arcs.
    pub longest_gap: i64,
    /// By first epoch.
    pub files: Vec<ObservationFile>,
}

pub fn has_moved(from: Option<Ecef>, to: Option<Ecef>) -> bool {
    from.zip(to).is_some_and(|(from, to)| (to - from).norm() > SAME_SITE)
}

/// The nine characters that begin a long RINEX name, or the four that begin a short one.
pub fn station_from_file_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.split('.').find(|part| !part.is_empty()).unwrap_or("unnamed");
    let length = match stem.as_bytes() {
        [_, _, _, _, _, _, _, _, _, b'_', _, b'_', ..] => 9,
        [_, _, _, _, day @ ..]
            if day.iter().take(3).filter(|b| b.is_ascii_digit()).count() == 3 =>
        {
            4
        }
        _ => stem.len(),
    };
    stem.chars().take(length).collect()
}

/// The files of each site that goes by a name.
type Namesakes = BTreeMap<StationId, Vec<Vec<ObservationFile>>>;

/// The stations, sorted by ID.
pub fn gather(
    mut files: Vec<ObservationFile>,
    list: Option<&StationList>,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Site>> {
    sort_by_first_epoch(&mut files);
    let mut namesakes = Namesakes::new();
    for mut file in files {
        if let Some(list) = list {
            file.name = name_in(list, &file);
        }
        let groups = namesakes.entry(StationId::new(&file.name)).or_default();
        match groups.iter_mut().find(|group| !has_moved(position_of(group), file.position)) {
            Some(group) => group.push(file),
            None => groups.push(vec![file]),
        }
    }

    if list.is_none() {
        join_long_and_short_names(&mut namesakes);
    }
    let mut taken: HashSet<StationId> = namesakes.keys().cloned().collect();
    let mut sites = Vec::new();
    for (index, files) in namesakes.into_values().flat_map(|groups| groups.into_iter().enumerate())
    {
        let (mut id, path) = (files[0].name.clone(), &files[0].path);
        if index > 0 {
            let numbered = (2..).map(|number| format!("{id}-{number}"));
            let mut names = [station_from_file_name(path)].into_iter().chain(numbered);
            let free = names.find(|name| taken.insert(StationId::new(name))).unwrap_or_default();
            let message =
                format!("a station elsewhere is also named {id}, so this one is called {free}");
            warnings.push(Warning::new(path, None, message));
            id = free.into();
        }
        let listed = list.and_then(|list| list.find(&id));
        let wanted = list.is_none() || listed.is_some();
        let (stated, given) = (position_of(&files), listed.and_then(|station| station.position));
        if let (Some(list), Some(stated), Some(given)) = (list, stated, given) {
            warnings.extend(compare(list, &id, stated, given)?);
        } else if wanted && stated.or(given).is_none() {
            let message = format!(
                "station {id} has no position, so it gives no rays; a list of `stations` can supply one"
            );
            warnings.push(Warning::new(path, None, message));
        }
        let interval = files.iter().map(|file| file.clock.interval).max().unwrap_or_default();
        let horizon = given.or(stated).map(Horizon::new);
        let longest_gap = i64::from(longest_gap(interval)) * SECOND;
        sites.push(Site { id, horizon, wanted, longest_gap, files });
    }
    sites.sort_by(|a, b| a.id.cmp(&b.id));
    Ok(sites)
}

/// The ID under which the list has a file's station, or else one that the list does not match. Two
/// nine-character IDs of one site are two receivers.
fn name_in(list: &StationList, file: &ObservationFile) -> Arc<str> {
    let marker = StationId::new(&file.name);
    let from_path = StationId::new(&station_from_file_name(&file.path));
    let fullest = if from_path.is_at(&marker) { &from_path } else { &marker };
    let by_path = || list.find(from_path.as_str()).filter(|_| !fullest.is_at(&from_path));
    list.find(fullest.as_str())
        .or_else(by_path)
        .map_or_else(|| fullest.as_str().into(), |station| station.id.clone())
}

fn sort_by_first_epoch(files: &mut [ObservationFile]) {
    files.sort_by(|a, b| (a.span.0, &a.path).cmp(&(b.span.0, &b.path)));
}

/// Archives keep one receiver's data twice: as `ABCD` in RINEX 2 and as `ABCD00JPN` in RINEX 3.
/// A station list says itself what is one station.
fn join_long_and_short_names(namesakes: &mut Namesakes) {
    for long in namesakes.keys().cloned().collect::<Vec<_>>() {
        let Some(short) = long.site_of_first_receiver() else { continue };
        let mut apart = Vec::new();
        for files in namesakes.remove(&long).unwrap_or_default() {
            let here = position_of(&files);
            let mut groups = namesakes.get_mut(&short).into_iter().flatten();
            let is_here =
                |there: Option<Ecef>| here.and(there).is_some() && !has_moved(here, there);
            match groups.find(|group| is_here(position_of(group))) {
                Some(group) => {
                    group.extend(files);
                    sort_by_first_epoch(group);
                }
                None => apart.push(files),
            }
        }
        namesakes.insert(long, apart);
    }
}

fn position_of(files: &[ObservationFile]) -> Option<Ecef> {
    files.iter().find_map(|file| file.position)
}

/// Where both angles are under 90°, only the header can show that a list has them swapped.
fn compare(list: &StationList, id: &str, stated: Ecef, given: Ecef) -> Result<Option<Warning>> {
    if !has_moved(Some(stated), Some(given)) {
        return Ok(None);
    }
    let Geodetic { lat, lon, height } = Earth::Wgs84.to_geodetic(given);
    if !has_moved(Some(stated), Some(Earth::Wgs84.to_ecef(Geodetic::new(lon, lat, height)))) {
        let cause =
            format!("the latitude and longitude of {id} are swapped, to judge by its RINEX header");
        return Err(Error::content(list.path(), cause));
    }
    let distance = (given - stated).norm() / 1e3;
    let message = format!(
        "{id} is put {distance:.0} km from where its RINEX header has it; the list is followed"
    );
    Ok(Some(Warning::new(list.path(), None, message)))
}

//! Makes a station of each receiver's pieces, with its ID and position.

use std::collections::HashSet;
use std::sync::Arc;

use tectomo_geometry::{Earth, Ecef, Geodetic};

use super::grouping::{Namesakes, sort_by_first_epoch, sort_out};
use super::{Piece, Station, has_moved, position_of};
use crate::station_id::{StationId, station_from_file_name, station_in_file_name, stem};
use crate::tec::{Horizon, longest_gap};
use crate::time::SECOND;
use crate::{DropReason, Error, Region, Result, Settings, StationList, Warning};

/// The stations, sorted by ID.
pub fn gather(
    pieces: Vec<Piece>,
    settings: &Settings,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Station>> {
    let list = settings.stations.as_ref();
    let (mut named, mut unnamed) = (Vec::new(), Vec::new());
    for mut piece in pieces {
        let mut is_named = piece.marked || station_in_file_name(&piece.location.path).is_some();
        if let Some(list) = list {
            piece.name = name_in(list, &piece);
            is_named |= list.find(&piece.name).is_some();
        }
        if is_named { named.push(piece) } else { unnamed.push(piece) }
    }
    let mut namesakes = sort_out(named, unnamed);
    if list.is_none() {
        join_long_and_short_names(&mut namesakes);
    }

    let mut taken: HashSet<StationId> = namesakes.keys().cloned().collect();
    let mut stations = Vec::new();
    for (index, pieces) in namesakes.into_values().flat_map(|groups| groups.into_iter().enumerate())
    {
        let first = &pieces[0];
        let mut id = first.name.clone();
        if index > 0 {
            let free = other_names(first)
                .find(|name| taken.insert(StationId::new(name)))
                .unwrap_or_default();
            let message =
                format!("another receiver is also named {id}, so this one is called {free}");
            warnings.push(Warning::new(&first.location.path, None, message));
            id = free.into();
        }
        stations.push(station(id, pieces, settings, warnings)?);
    }
    stations.sort_by(|a, b| a.id.cmp(&b.id));
    Ok(stations)
}

fn station(
    id: Arc<str>,
    pieces: Vec<Piece>,
    settings: &Settings,
    warnings: &mut Vec<Warning>,
) -> Result<Station> {
    let list = settings.stations.as_ref();
    let listed = list.and_then(|list| list.find(&id));
    let (stated, given) = (position_of(&pieces), listed.and_then(|station| station.position));
    if let (Some(list), Some(stated), Some(given)) = (list, stated, given) {
        warnings.extend(compare(list, &id, stated, given)?);
    }
    let position = given.or(stated);
    let has_rinex = pieces.iter().any(Piece::is_rinex);
    let is_outside = |region: Option<Region>| {
        region.zip(position).is_some_and(|(region, at)| !region.contains(at))
    };
    let unwanted = if list.is_some() && listed.is_none() {
        Some(DropReason::StationNotListed)
    } else if is_outside(settings.region) || !has_rinex && is_outside(settings.table_region) {
        Some(DropReason::OutsideRegion)
    } else {
        None
    };
    if has_rinex && unwanted.is_none() && position.is_none() {
        let message = format!(
            "station {id} has no position, so it gives no rays; a list of `stations` can supply one"
        );
        warnings.push(Warning::new(&pieces[0].location.path, None, message));
    }
    let pace =
        pieces.iter().map(|piece| piece.sampling.longest_interval()).max().unwrap_or_default();
    let longest_gap = i64::from(longest_gap(pace)) * SECOND;
    Ok(Station { id, horizon: position.map(Horizon::new), unwanted, longest_gap, pieces })
}

/// The name of the folder that holds a piece's file.
fn folder(piece: &Piece) -> Option<String> {
    Some(piece.location.path.parent()?.file_name()?.to_string_lossy().into_owned())
}

/// For a receiver whose own name is taken.
fn other_names(piece: &Piece) -> impl Iterator<Item = String> {
    let path = &piece.location.path;
    let from_path = [Some(station_from_file_name(path)), Some(stem(path)), folder(piece)];
    let numbered = (2..).map(|number| format!("{}-{number}", piece.name));
    from_path.into_iter().flatten().filter(|_| piece.is_rinex()).chain(numbered)
}

/// The ID under which the list has a piece's station, or else one that the list does not match. Two
/// nine-character IDs of one site are two receivers.
fn name_in(list: &StationList, piece: &Piece) -> Arc<str> {
    let listed = |id: &str| list.find(id).map(|station| station.id.clone());
    if !piece.is_rinex() {
        return listed(&piece.name).unwrap_or_else(|| piece.name.clone());
    }
    let marker = StationId::new(&piece.name);
    let whole_name = stem(&piece.location.path);
    let from_path = StationId::new(&station_from_file_name(&piece.location.path));
    let fullest = if from_path.is_at(&marker) { &from_path } else { &marker };
    // Without a marker, any part of the path that is not a date may be the station's name.
    let by_parts = || {
        let words =
            whole_name.split(['_', '-', ' ']).filter(|word| word.contains(char::is_alphabetic));
        words.into_iter().find_map(listed).or_else(|| listed(&folder(piece)?))
    };
    listed(&whole_name)
        .filter(|_| !piece.marked)
        .or_else(|| listed(fullest.as_str()))
        .or_else(|| listed(from_path.as_str()).filter(|_| !fullest.is_at(&from_path)))
        .or_else(|| if piece.marked { None } else { by_parts() })
        .unwrap_or_else(|| fullest.as_str().into())
}

/// Archives keep one receiver's data twice: as `ABCD` in RINEX 2 and as `ABCD00JPN` in RINEX 3.
/// A station list says itself what is one station.
fn join_long_and_short_names(namesakes: &mut Namesakes) {
    for long in namesakes.keys().cloned().collect::<Vec<_>>() {
        let Some(short) = long.site_of_first_receiver() else { continue };
        let mut apart = Vec::new();
        for pieces in namesakes.remove(&long).unwrap_or_default() {
            let here = position_of(&pieces);
            let mut groups = namesakes.get_mut(&short).into_iter().flatten();
            let is_here =
                |there: Option<Ecef>| here.and(there).is_some() && !has_moved(here, there);
            match groups.find(|group| is_here(position_of(group))) {
                Some(group) => {
                    group.extend(pieces);
                    sort_by_first_epoch(group);
                }
                None => apart.push(pieces),
            }
        }
        namesakes.insert(long, apart);
    }
}

/// Where both angles are under 90°, only a header can show that a list has them swapped.
fn compare(list: &StationList, id: &str, stated: Ecef, given: Ecef) -> Result<Option<Warning>> {
    if !has_moved(Some(stated), Some(given)) {
        return Ok(None);
    }
    let Geodetic { lat, lon, height } = Earth::Wgs84.to_geodetic(given);
    if !has_moved(Some(stated), Some(Earth::Wgs84.to_ecef(Geodetic::new(lon, lat, height)))) {
        let cause =
            format!("the latitude and longitude of {id} are swapped, to judge by its own file");
        return Err(Error::content(list.path(), cause));
    }
    let distance = (given - stated).norm() / 1e3;
    let message = format!(
        "{id} is put {distance:.0} km from where its own file has it; the list is followed"
    );
    Ok(Some(Warning::new(list.path(), None, message)))
}

//! The cells along one axis of a grid, from a coordinate and its bounds.

use super::arrange::{Axis, arrange};
use super::units::convert;
use crate::netcdf::{Group, Variable};
use crate::{Error, Result};

/// Positions that differ by this share of a cell differ only by rounding, even in single precision.
const ROUNDING: f64 = 1e-3;

/// Half the width that is given to a lone cell without bounds, in km or degrees.
const LONE_HALF_WIDTH: f64 = 0.05;

/// Ascending cells without a break. Where the stored ones do not adjoin, an empty one lies between.
pub(crate) struct Cells {
    pub axis: Axis,
    pub edges: Vec<f64>,
    /// Whether the edges are the file's own, and not guessed from the centres.
    pub has_bounds: bool,
}

impl Cells {
    pub fn read(root: &Group, coordinate: &Variable, units: &str) -> Result<Self> {
        let mut axis = Axis::of(coordinate)?;
        let mut centres = convert(coordinate, units, coordinate.read_unpacked()?)?;
        if centres.is_empty() || centres.iter().any(|centre| centre.is_nan()) {
            return Err(coordinate.invalid("it is empty, or one of its values is missing"));
        }
        axis.sort(&mut centres);
        let is_longitude = units == "degrees_east";
        let seam = centres.windows(2).position(|pair| is_longitude && pair[1] - pair[0] > 180.001);
        if let Some(seam) = seam {
            // The cells lie on both sides of the meridian at which the longitudes start again.
            centres[..=seam].iter_mut().for_each(|centre| *centre += 360.0);
            centres = axis.places.iter().map(|&place| centres[place]).collect();
            axis.sort(&mut centres);
        }
        if let Some(pair) = centres.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(coordinate.invalid(format!("it holds {} twice", pair[0])));
        }

        let stored = read_bounds(root, coordinate, &axis)?;
        let mut known = vec![None; centres.len()];
        // Whoever converts a coordinate often leaves its bounds as they were.
        for bounds in [convert(coordinate, units, stored.clone())?, stored] {
            for ((cell, &centre), ends) in known.iter_mut().zip(&centres).zip(bounds.chunks(2)) {
                *cell = cell.or(around(centre, [ends[0], ends[1]], is_longitude));
            }
        }
        let guessed = guess(&centres);
        let mut spans: Vec<[f64; 2]> =
            known.iter().zip(&guessed).map(|(known, &guessed)| known.unwrap_or(guessed)).collect();
        let mut has_bounds = !known.contains(&None);
        if spans.windows(2).any(|pair| pair[0][1] - pair[1][0] > slack(pair[0]).max(slack(pair[1])))
        {
            (spans, has_bounds) = (guessed, false);
        }

        let (mut edges, mut cells) = (vec![spans[0][0]], Vec::new());
        for span in spans {
            if span[0] - edges[edges.len() - 1] > slack(span) {
                edges.push(span[0]);
            }
            cells.push(edges.len() - 1);
            edges.push(span[1]);
        }
        axis.places.iter_mut().for_each(|place| *place = cells[*place]);
        axis.len = edges.len() - 1;
        Ok(Self { axis, edges, has_bounds })
    }
}

/// Two for each cell, or none if the file has no bounds that go with the coordinate.
fn read_bounds(root: &Group, coordinate: &Variable, axis: &Axis) -> Result<Vec<f64>> {
    let usual = format!("{}_bnds", coordinate.name());
    let named = coordinate.text("bounds").and_then(|name| root.variable(name).ok());
    // Where NCO averages over cells, it also averages their bounds, which then bound nothing.
    let averaged = format!("{}:", coordinate.name());
    let is_whole =
        |bounds: &&Variable| !bounds.text("cell_methods").unwrap_or("").contains(&averaged);
    let bounds = named.or(root.variable(&usual).ok()).filter(is_whole);
    let Some(bounds) = bounds else { return Ok(Vec::new()) };
    // The dimension of the two ends is the one without a coordinate.
    let mut dimensions = bounds.dimensions().into_iter().zip(bounds.shape());
    let ends = dimensions.find_map(|(name, &len)| {
        name.filter(|&name| len == 2 && root.variable(name).is_err())
            .filter(|&name| Some(name) != axis.dimension.as_deref())
    });
    match arrange(bounds, None, &[axis, &Axis::plain(ends.unwrap_or("bnds"), 2)]) {
        Err(Error::Invalid { .. }) => Ok(Vec::new()),
        other => other,
    }
}

/// The ends in ascending order, if the centre is their middle.
fn around(centre: f64, [a, b]: [f64; 2], is_longitude: bool) -> Option<[f64; 2]> {
    let span = [a, b].map(|end| {
        if is_longitude { end + 360.0 * ((centre - end) / 360.0).round_ties_even() } else { end }
    });
    let span = if span[0] > span[1] { [span[1], span[0]] } else { span };
    ((0.5 * (span[0] + span[1]) - centre).abs() < slack(span)).then_some(span)
}

/// Each cell reaches halfway to its nearest neighbour, on both sides.
fn guess(centres: &[f64]) -> Vec<[f64; 2]> {
    let span = |(index, &centre): (usize, &f64)| {
        let neighbours = [index.wrapping_sub(1), index + 1].map(|other| centres.get(other));
        let halves = neighbours.into_iter().flatten().map(|other| 0.5 * (other - centre).abs());
        let half = halves.reduce(f64::min).unwrap_or(LONE_HALF_WIDTH);
        [centre - half, centre + half]
    };
    centres.iter().enumerate().map(span).collect()
}

fn slack([from, to]: [f64; 2]) -> f64 {
    ROUNDING * (to - from)
}

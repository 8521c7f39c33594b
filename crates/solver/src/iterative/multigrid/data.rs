//! The data matrix in single precision, cut into *bands* of rows of the grid.
//!
//! A band's values stay in the cache, are numbered in 16 bits, and belong to one thread. The part of
//! an observation within a band is a *segment*. Segments of about one length run side by side, so
//! that no branch depends on a length.

use rayon::prelude::*;

use super::level::Level;
use super::lines::LANES;
use crate::Problem;
use crate::sparse::{Divisor, row};
use crate::vector::{AHEAD, prefetch};

/// There are at least so many bands to share among threads, where the grid has the rows.
const FEWEST_BANDS: usize = 12;

const OBSERVATIONS_PER_TASK: usize = 2048;

#[derive(Clone, Copy, Default)]
struct Entries {
    places: [u16; LANES],
    values: [f32; LANES],
}

/// Some segments side by side. One that is shorter, or missing, is padded with zeros.
struct Bundle {
    observations: [u32; LANES],
    length: usize,
}

#[derive(Default)]
pub(super) struct Band {
    bundles: Vec<Bundle>,
    entries: Vec<Entries>,
    /// Every place is below this.
    places: usize,
}

/// The segments of some observations in one band.
#[derive(Clone, Default)]
struct Segments {
    /// Each one's observation, and the end of its entries.
    ends: Vec<(u32, u32)>,
    entries: Vec<(u16, f32)>,
}

pub(super) struct Bands {
    /// The rows of the grid in each.
    pub rows: usize,
    pub bands: Vec<Band>,
}

impl Bands {
    /// `scale` A W. `None` if one row of the grid is too large for a band.
    pub fn new(problem: &Problem, level: &Level, scale: f64) -> Option<Self> {
        let most = (1 << 16) / (2 * level.slab());
        let rows = (most > 0).then(|| most.min(level.rows.div_ceil(FEWEST_BANDS)))?;
        let count = level.rows.div_ceil(rows);
        let lines: Vec<Line> = (0..level.ties.len() * level.rows)
            .map(|line| Line::new(level, rows, line / level.rows, line % level.rows))
            .collect();
        let observations = problem.observations();
        let parts: Vec<Vec<Segments>> = (0..observations.div_ceil(OBSERVATIONS_PER_TASK))
            .into_par_iter()
            .map(|task| {
                let mut bands = vec![Segments::default(); count];
                let per_line = Divisor::new(level.columns as u32);
                let first = task * OBSERVATIONS_PER_TASK;
                for observation in first..observations.min(first + OBSERVATIONS_PER_TASK) {
                    let (cells, values) = row(problem.data(), observation);
                    for (&cell, value) in cells.iter().zip(values) {
                        let line = per_line.divide(cell);
                        let (column, line) =
                            (cell - line * level.columns as u32, lines[line as usize]);
                        let place = line.place(column);
                        let value = value * scale * problem.constraints.scale(cell as usize);
                        bands[line.band as usize].entries.push((place, value as f32));
                    }
                    bands.iter_mut().for_each(|band| band.close(observation));
                }
                bands
            })
            .collect();
        let band =
            |band: usize| Band::new(parts.iter().flat_map(|part| part[band].iter()).collect());
        Some(Self { rows, bands: (0..count).into_par_iter().map(band).collect() })
    }
}

/// Where a line of cells lies.
#[derive(Clone, Copy)]
struct Line {
    band: u32,
    /// The places of its first even and its first odd column.
    starts: [u16; 2],
}

impl Line {
    fn new(level: &Level, band_rows: usize, layer: usize, row: usize) -> Self {
        let start = |column: usize| {
            ((2 * (row % band_rows) + (row + column) % 2) * level.slab() + layer * level.width)
                as u16
        };
        Self { band: (row / band_rows) as u32, starts: [start(0), start(1)] }
    }

    #[inline]
    fn place(self, column: u32) -> u16 {
        self.starts[column as usize % 2] + (column / 2) as u16
    }
}

impl Segments {
    fn close(&mut self, observation: usize) {
        if self.entries.len() as u32 > self.ends.last().map_or(0, |last| last.1) {
            self.ends.push((observation as u32, self.entries.len() as u32));
        }
    }

    fn iter(&self) -> impl Iterator<Item = (u32, &[(u16, f32)])> {
        let mut start = 0;
        self.ends.iter().map(move |&(observation, end)| {
            (observation, &self.entries[std::mem::replace(&mut start, end as usize)..end as usize])
        })
    }
}

impl Band {
    fn new(mut segments: Vec<(u32, &[(u16, f32)])>) -> Self {
        segments.sort_by_key(|segment| std::cmp::Reverse(segment.1.len()));
        let length = segments.iter().step_by(LANES).map(|segment| segment.1.len()).sum();
        let mut band =
            Self { bundles: Vec::new(), entries: vec![Entries::default(); length], places: 1 };
        let mut start = 0;
        for segments in segments.chunks(LANES) {
            let mut bundle = Bundle { observations: [0; LANES], length: segments[0].1.len() };
            for (lane, &(observation, segment)) in segments.iter().enumerate() {
                bundle.observations[lane] = observation;
                for (entries, &(place, value)) in band.entries[start..].iter_mut().zip(segment) {
                    (entries.places[lane], entries.values[lane]) = (place, value);
                    band.places = band.places.max(usize::from(place) + 1);
                }
            }
            start += bundle.length;
            band.bundles.push(bundle);
        }
        band
    }

    fn bundles(&self) -> impl Iterator<Item = (&[u32; LANES], &[Entries])> {
        let mut rest = &self.entries[..];
        (self.bundles.iter())
            .map_while(move |bundle| Some((&bundle.observations, rest.split_off(..bundle.length)?)))
    }

    /// Each segment's product with the band's part of x.
    pub fn multiply(&self, x: &[f32], products: &mut Vec<[f32; LANES]>) {
        assert!(x.len() >= self.places);
        products.clear();
        for (_, entries) in self.bundles() {
            let mut sums = [0.0; LANES];
            for Entries { places, values } in entries {
                prefetch(places, AHEAD);
                for lane in 0..LANES {
                    #[allow(unsafe_code)]
                    // SAFETY: every place is below `self.places`. Checks would take a fifth of the time.
                    let x = unsafe { x.get_unchecked(usize::from(places[lane])) };
                    sums[lane] += values[lane] * x;
                }
            }
            products.push(sums);
        }
    }

    /// Adds those products to their observations.
    pub fn add_products(&self, products: &[[f32; LANES]], y: &mut [f32]) {
        for (bundle, products) in self.bundles.iter().zip(products) {
            for (&observation, product) in bundle.observations.iter().zip(products) {
                y[observation as usize] += product;
            }
        }
    }

    /// Adds the band's part of Aᵀ y to `x`.
    pub fn add_transposed(&self, y: &[f32], x: &mut [f32]) {
        assert!(x.len() >= self.places);
        for (observations, entries) in self.bundles() {
            let y: [f32; LANES] = std::array::from_fn(|lane| y[observations[lane] as usize]);
            for Entries { places, values } in entries {
                prefetch(places, AHEAD);
                for lane in 0..LANES {
                    #[allow(unsafe_code)]
                    // SAFETY: as in `multiply`.
                    let x = unsafe { x.get_unchecked_mut(usize::from(places[lane])) };
                    *x += values[lane] * y[lane];
                }
            }
        }
    }
}

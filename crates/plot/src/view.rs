//! Map views and vertical sections of a field on the grid.

use std::ops::Range;

use tectomo_geometry::{Ecef, Grid};
use tectomo_store::ResultReader;

use crate::figure::{Axis, Cells, Mark, Panel, Point};
use crate::scale::{Colour, INK, Scale, VEIL};
use crate::{Error, Result, Settings};

const MAP_VIEWS: usize = 8;

/// The area of a map, in square points, and the longest that a side may be.
const MAP_AREA: f64 = 270.0 * 270.0;
const LONGEST_SIDE: f64 = 440.0;

/// The share of the rays that may lie beyond each side of the usual view, and the cells added there.
const STRAY_RAYS: f64 = 0.005;
const MARGIN_CELLS: usize = 3;

/// More stations in a map would hide its cells.
const MOST_STATIONS: usize = 80;

const LON_LABEL: &str = "longitude (°E)";
const LAT_LABEL: &str = "latitude (°N)";

/// The part of the Earth that maps show.
pub(crate) struct Region {
    lons: [f64; 2],
    lats: [f64; 2],
    coastlines: Vec<Vec<Point>>,
}

impl Region {
    pub fn new(lons: [f64; 2], lats: [f64; 2]) -> Self {
        Self {
            lons,
            lats,
            coastlines: tectomo_land::coastlines(lats[0]..=lats[1], lons[0]..=lons[1]),
        }
    }

    /// A position as longitude and latitude, on this region's side of the antimeridian.
    pub fn point(&self, lat: f64, lon: f64) -> Point {
        let middle = 0.5 * (self.lons[0] + self.lons[1]);
        (middle + (lon - middle + 180.0).rem_euclid(360.0) - 180.0, lat)
    }

    /// An empty map. A kilometre is as long east as north in its middle.
    pub fn panel(&self, title: impl ToString) -> Panel {
        let shrink = (0.5 * (self.lats[0] + self.lats[1])).to_radians().cos();
        let aspect = shrink * (self.lons[1] - self.lons[0]) / (self.lats[1] - self.lats[0]);
        let (width, height) = ((MAP_AREA * aspect).sqrt(), (MAP_AREA / aspect).sqrt());
        let fit = (LONGEST_SIDE / width.max(height)).min(1.0);
        Panel::new(
            title,
            Axis::new(LON_LABEL, self.lons),
            Axis::new(LAT_LABEL, self.lats),
            (width * fit, height * fit),
        )
    }

    pub fn add_coastlines(&self, panel: &mut Panel) {
        // The pale edge shows on the darkest colours.
        for (colour, width) in [([255; 3], 1.3), (INK, 0.55)] {
            self.coastlines.iter().for_each(|line| panel.line(line.clone(), colour, width));
        }
    }
}

/// A value for each cell, and how it is coloured.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub values: &'a [f64],
    pub scale: &'a Scale,
    /// The cells for which this is 0 are veiled, as are those whose value is NaN.
    pub veil: Option<&'a [u32]>,
}

impl Field<'_> {
    fn colour(&self, cell: usize) -> Colour {
        if self.values[cell].is_nan()
            || self.veil.is_some_and(|counts| counts.get(cell) == Some(&0))
        {
            VEIL
        } else {
            self.scale.colour(self.values[cell])
        }
    }
}

/// Where the grid is cut: the layers, rows and columns to show.
pub(crate) struct Cuts {
    pub layers: Vec<usize>,
    /// The layer of the strongest anomaly, or the first one asked for.
    pub main_layer: usize,
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

/// The cells within a region.
pub(crate) struct View<'a> {
    pub grid: &'a Grid,
    pub region: Region,
    rows: Range<usize>,
    columns: Range<usize>,
    stations: Vec<Point>,
    /// The layers that are in the file.
    layers: Vec<usize>,
    has_layer_edges: bool,
}

impl<'a> View<'a> {
    pub fn new(
        result: &'a ResultReader,
        settings: &Settings,
        ray_counts: &[u32],
        stations: impl Iterator<Item = Ecef>,
    ) -> Result<Self> {
        let grid = result.grid();
        let [layers, ..] = result.stored_cells();
        let whole = [grid.lon().start(), grid.lon().end(), grid.lat().start(), grid.lat().end()];
        let [west, east, south, north] = match settings.region {
            Some(region) => region,
            None if settings.lats.is_empty() && settings.lons.is_empty() => {
                where_rays_are(grid, ray_counts)
            }
            None => whole,
        };
        let turns = 360.0 * ((whole[0] + whole[1] - west - east) / 720.0).round();
        let (lons, lats) = (
            [(west + turns).max(whole[0]), (east + turns).min(whole[1])],
            [south.max(whole[2]), north.min(whole[3])],
        );
        if lons[1] - lons[0] < 1e-6 || lats[1] - lats[0] < 1e-6 {
            return Err(Error::Setting(format!(
                "the region is outside the grid, which is lat={:.2}:{:.2},lon={:.2}:{:.2}",
                whole[2], whole[3], whole[0], whole[1]
            )));
        }
        let cells = |axis: &tectomo_geometry::Axis, [from, to]: [f64; 2]| {
            axis.locate(from + 1e-7).unwrap_or(0)..axis.locate(to - 1e-7).unwrap_or(0) + 1
        };
        let region = Region::new(lons, lats);
        let stations = stations
            .map(|station| grid.earth().to_geodetic(station))
            .map(|at| region.point(at.lat, at.lon))
            .filter(|(lon, lat)| {
                (lons[0]..=lons[1]).contains(lon) && (lats[0]..=lats[1]).contains(lat)
            })
            .collect();
        Ok(Self {
            grid,
            region,
            rows: cells(grid.lat(), lats),
            columns: cells(grid.lon(), lons),
            stations,
            layers,
            has_layer_edges: result.has_layer_edges(),
        })
    }

    /// The cells of some layers that are in view.
    pub fn cells<'b>(
        &'b self,
        layers: impl IntoIterator<Item = usize> + 'b,
    ) -> impl Iterator<Item = usize> + 'b {
        let lines = layers.into_iter().flat_map(move |layer| {
            self.rows.clone().map(move |row| self.grid.cell([layer, row, 0]))
        });
        lines.flat_map(move |line| self.columns.clone().map(move |column| line + column))
    }

    /// The values in view, in all layers.
    pub fn shown<'b>(&'b self, values: &'b [f64]) -> impl Iterator<Item = f64> + 'b {
        self.cells(0..self.grid.shape()[0]).map(|cell| values[cell])
    }

    /// The cuts asked for; and where none are, through the strongest part of `guide`.
    pub fn cuts(&self, settings: &Settings, guide: &[f64]) -> Result<Cuts> {
        let [layers, rows, columns] = self.grid.shape();
        let peak = self.shown(guide).fold(0.0, |peak, value| value.abs().max(peak));
        // A flat-topped pattern has many strongest cells, and the middle one shows it best.
        let strongest: Vec<usize> =
            self.cells(0..layers).filter(|&cell| guide[cell].abs() >= peak).collect();
        let middle = |index: &dyn Fn(usize) -> usize| {
            let mut indices: Vec<usize> = strongest.iter().map(|&cell| index(cell)).collect();
            indices.sort_unstable();
            indices.get(indices.len() / 2).copied().unwrap_or(0)
        };
        let main = [
            middle(&|cell| cell / (rows * columns)),
            middle(&|cell| cell / columns % rows),
            middle(&|cell| cell % columns),
        ];

        let find = |name: &str,
                    axis: &tectomo_geometry::Axis,
                    [from, to]: [f64; 2],
                    asked: &[f64],
                    convert: &dyn Fn(f64) -> f64| {
            let locate = |&value: &f64| {
                let found = axis
                    .locate(convert(value).clamp(from, to))
                    .filter(|_| (from - 1e-9..=to + 1e-9).contains(&convert(value)));
                found.ok_or_else(|| {
                    Error::Setting(format!(
                        "there is no {name} {value}: the cells shown span {from:.2} to {to:.2}"
                    ))
                })
            };
            asked.iter().map(locate).collect::<Result<Vec<usize>>>()
        };
        let height = self.grid.height();
        let mut cuts = Cuts {
            layers: find(
                "map view at the height",
                height,
                [height.start(), height.end()],
                &settings.heights,
                &|km| km,
            )?,
            main_layer: main[0],
            rows: find(
                "section at latitude",
                self.grid.lat(),
                self.region.lats,
                &settings.lats,
                &|lat| lat,
            )?,
            columns: find(
                "section at longitude",
                self.grid.lon(),
                self.region.lons,
                &settings.lons,
                &|lon| self.region.point(0.0, lon).0,
            )?,
        };
        if let Some(&first) = cuts.layers.first() {
            cuts.main_layer = first;
        } else {
            let stride = self.layers.len().div_ceil(MAP_VIEWS);
            let first =
                self.layers.iter().position(|&layer| layer == main[0]).unwrap_or(0) % stride;
            cuts.layers = self.layers.iter().copied().skip(first).step_by(stride).collect();
        }
        if cuts.rows.is_empty() && cuts.columns.is_empty() {
            (cuts.rows, cuts.columns) = (vec![main[1]], vec![main[2]]);
        }
        Ok(cuts)
    }

    pub fn layer_name(&self, layer: usize) -> String {
        if !self.has_layer_edges {
            return format!("{} km", (self.grid.height().centres()[layer] * 100.0).round() / 100.0);
        }
        let [from, to] = [layer, layer + 1]
            .map(|edge| (self.grid.height().edges()[edge] * 100.0).round() / 100.0);
        format!("{from}–{to} km")
    }

    /// One layer, with the coastline and the stations if they are few. `prefix` starts its title.
    pub fn map(&self, prefix: &str, field: Field<'_>, layer: usize) -> Panel {
        let mut panel = self.region.panel(format!("{prefix}{}", self.layer_name(layer)));
        let colour = |column, row| field.colour(self.grid.cell([layer, row, column]));
        panel.marks.push(boxes(
            self.grid.lon().edges(),
            self.columns.clone(),
            self.grid.lat().edges(),
            self.rows.clone(),
            colour,
        ));
        self.region.add_coastlines(&mut panel);
        if self.stations.len() <= MOST_STATIONS {
            panel.dots(self.stations.clone(), [90; 3], 1.0);
        }
        panel
    }

    /// The west-east sections, then the south-north ones.
    pub fn sections(&self, prefix: &str, field: Field<'_>, cuts: &Cuts, size: Point) -> Vec<Panel> {
        let (grid, layers) = (self.grid, 0..self.grid.shape()[0]);
        let heights = grid.height();
        let section = |place: String, along: Axis, cells: Mark| {
            let up = Axis::new("height (km)", [heights.start(), heights.end()]);
            Panel { marks: vec![cells], ..Panel::new(format!("{prefix}{place}"), along, up, size) }
        };
        let slice = |axis: &tectomo_geometry::Axis,
                     shown: &Range<usize>,
                     cell: &dyn Fn(usize, usize) -> usize| {
            let colour = |step, layer| field.colour(cell(layer, step));
            boxes(axis.edges(), shown.clone(), heights.edges(), layers.clone(), colour)
        };
        let eastward = cuts.rows.iter().map(|&row| {
            let place = format!("along {:.2}°N", grid.lat().centres()[row]);
            let cell = |layer, column| grid.cell([layer, row, column]);
            let cells = slice(grid.lon(), &self.columns, &cell);
            section(place, Axis::new(LON_LABEL, self.region.lons), cells)
        });
        let northward = cuts.columns.iter().map(|&column| {
            let place = format!("along {:.2}°E", grid.lon().centres()[column]);
            let cell = |layer, row| grid.cell([layer, row, column]);
            let cells = slice(grid.lat(), &self.rows, &cell);
            section(place, Axis::new(LAT_LABEL, self.region.lats), cells)
        });
        eastward.chain(northward).collect()
    }
}

/// Cells between their true edges.
fn boxes(
    xs: &[f64],
    across: Range<usize>,
    ys: &[f64],
    up: Range<usize>,
    colour: impl Fn(usize, usize) -> Colour,
) -> Mark {
    let places = up.clone().flat_map(|j| across.clone().map(move |i| (i, j)));
    Mark::Cells(Cells {
        xs: xs[across.start..=across.end].to_vec(),
        ys: ys[up.start..=up.end].to_vec(),
        colours: places.map(|(i, j)| colour(i, j)).collect(),
    })
}

/// West, east, south and north of nearly all of the rays, with a margin.
fn where_rays_are(grid: &Grid, ray_counts: &[u32]) -> [f64; 4] {
    let [_, rows, columns] = grid.shape();
    let (mut by_row, mut by_column) = (vec![0.0; rows], vec![0.0; columns]);
    for (cell, &count) in ray_counts.iter().enumerate() {
        by_row[cell / columns % rows] += f64::from(count);
        by_column[cell % columns] += f64::from(count);
    }
    let span = |counts: &[f64], edges: &[f64]| {
        let stray = STRAY_RAYS * counts.iter().sum::<f64>();
        let outside = |counts: &mut dyn Iterator<Item = &f64>| {
            let mut sum = 0.0;
            let sparse = counts.take_while(|&count| {
                sum += count;
                sum < stray
            });
            sparse.count().saturating_sub(MARGIN_CELLS)
        };
        [
            edges[outside(&mut counts.iter())],
            edges[counts.len() - outside(&mut counts.iter().rev())],
        ]
    };
    let ([west, east], [south, north]) =
        (span(&by_column, grid.lon().edges()), span(&by_row, grid.lat().edges()));
    [west, east, south, north]
}

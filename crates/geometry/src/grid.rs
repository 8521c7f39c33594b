//! Cells between surfaces of height, latitude and longitude.

use crate::{Axis, Earth, Geodetic, GridError};

/// The first edge, the step and the number of cells.
type EvenAxis = (f64, f64, usize);

const NAMED: [(&str, [EvenAxis; 3]); 8] = [
    ("kanto", [(60.0, 30.0, 7), (34.4, 0.16, 17), (137.0, 0.2, 25)]),
    ("kyushu", [(60.0, 30.0, 7), (30.0, 0.16, 28), (129.0, 0.2, 17)]),
    ("japan", [(60.0, 30.0, 7), (23.92, 0.16, 140), (122.0, 0.2, 130)]),
    ("japan-fine", [(60.0, 10.0, 21), (23.92, 0.08, 280), (122.0, 0.1, 260)]),
    ("japan-ultra", [(60.0, 5.0, 42), (23.92, 0.04, 560), (122.0, 0.05, 520)]),
    ("kanto-e", [(70.0, 10.0, 7), (34.4, 0.16, 17), (137.0, 0.2, 25)]),
    ("kyushu-e", [(70.0, 10.0, 7), (30.0, 0.16, 28), (129.0, 0.2, 17)]),
    ("japan-e", [(70.0, 10.0, 7), (23.92, 0.16, 140), (122.0, 0.2, 130)]),
];

/// Just above the geostationary orbit. A higher edge was almost surely given in metres.
const HIGHEST_KM: f64 = 40_000.0;

/// Angles closer than this, in degrees (0.1 mm on the ground), differ only by rounding.
pub(crate) const SAME_ANGLE: f64 = 1e-9;

/// Cells between surfaces of height (km), latitude and longitude (degrees), numbered in C order
/// over those three axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    earth: Earth,
    height: Axis,
    lat: Axis,
    lon: Axis,
}

impl Grid {
    /// The most cells that a grid may have.
    pub const MAX_CELLS: usize = 500_000_000;

    /// The grid with these ascending edges, on WGS84. Longitudes may run past 180°.
    pub fn new(height_km: Vec<f64>, lat: Vec<f64>, lon: Vec<f64>) -> Result<Self, GridError> {
        let fault = |axis, cause| GridError::Axis { axis, cause };
        let height = Axis::new(height_km).map_err(|cause| fault("height", cause))?;
        let lat = Axis::new(lat).map_err(|cause| fault("lat", cause))?;
        let lon = Axis::new(lon).map_err(|cause| {
            fault("lon", format!("{cause} (across the antimeridian, count on past 180)"))
        })?;
        let span = |axis: &Axis| format!("{} to {}", axis.start(), axis.end());
        if height.start() < 0.0 || height.end() > HIGHEST_KM {
            let cause = format!(
                "{} is outside 0 to {HIGHEST_KM}; heights are in km, not metres",
                span(&height)
            );
            return Err(fault("height", cause));
        }
        if lat.start() < -90.0 - SAME_ANGLE || lat.end() > 90.0 + SAME_ANGLE {
            let cause = format!("{} is outside -90 to 90; are lat and lon swapped?", span(&lat));
            return Err(fault("lat", cause));
        }
        if lon.start() < -360.0
            || lon.start() > 360.0
            || lon.end() - lon.start() > 360.0 + SAME_ANGLE
        {
            let cause = format!("{} must start within ±360 and span 360 at most", span(&lon));
            return Err(fault("lon", cause));
        }
        let cells = height.cells() as f64 * lat.cells() as f64 * lon.cells() as f64;
        if cells > Self::MAX_CELLS as f64 {
            return Err(GridError::TooLarge { cells });
        }
        Ok(Self { earth: Earth::Wgs84, height, lat, lon })
    }

    /// For axes within those of a grid that has been checked.
    pub(crate) fn unchecked(earth: Earth, [height, lat, lon]: [Axis; 3]) -> Self {
        Self { earth, height, lat, lon }
    }

    /// A built-in grid, by one of the [`names`](Self::names) in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        let (_, axes) = NAMED.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
        let [height, lat, lon] = axes.map(|(first, step, cells)| even_edges(first, step, cells));
        Self::new(height, lat, lon).ok()
    }

    /// The names of the built-in grids.
    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMED.iter().map(|(name, _)| *name)
    }

    /// The same edges, measured from another figure of the Earth.
    #[must_use]
    pub fn on(self, earth: Earth) -> Self {
        Self { earth, ..self }
    }

    /// The surface from which the edges are measured.
    pub fn earth(&self) -> Earth {
        self.earth
    }

    /// The layers, in km.
    pub fn height(&self) -> &Axis {
        &self.height
    }

    /// The rows, in degrees north.
    pub fn lat(&self) -> &Axis {
        &self.lat
    }

    /// The columns, in degrees east.
    pub fn lon(&self) -> &Axis {
        &self.lon
    }

    /// The number of cells along height, latitude and longitude.
    pub fn shape(&self) -> [usize; 3] {
        [self.height.cells(), self.lat.cells(), self.lon.cells()]
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.shape().iter().product()
    }

    /// The number of the cell at a layer, row and column.
    #[inline]
    pub fn cell(&self, [layer, row, column]: [usize; 3]) -> usize {
        (layer * self.lat.cells() + row) * self.lon.cells() + column
    }

    /// Whether the grid circles the Earth, so that its first and last columns share a face.
    pub fn circles_earth(&self) -> bool {
        self.lon.end() - self.lon.start() >= 360.0 - SAME_ANGLE
    }

    /// The same meridian, counted within the 360° east of the grid's western edge.
    pub fn unwrap_lon(&self, lon: f64) -> f64 {
        self.lon.start() + (lon - self.lon.start()).rem_euclid(360.0)
    }

    /// The layer, row and column that hold a position.
    pub fn locate(&self, position: Geodetic) -> Option<[usize; 3]> {
        Some([
            self.height.locate(position.height / 1e3)?,
            self.lat.locate(position.lat)?,
            self.lon.locate(self.unwrap_lon(position.lon))?,
        ])
    }
}

pub(crate) fn even_edges(first: f64, step: f64, cells: usize) -> Vec<f64> {
    (0..=cells).map(|edge| first + step * edge as f64).collect()
}

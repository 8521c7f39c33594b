//! The figure of the Earth, and positions on and above it.

use std::ops::{Add, Mul, Sub};

/// A position or a displacement in the Earth-centred, Earth-fixed frame, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ecef {
    /// Toward latitude 0, longitude 0.
    pub x: f64,
    /// Toward latitude 0, longitude 90° east.
    pub y: f64,
    /// Toward the north pole.
    pub z: f64,
}

impl Ecef {
    /// The vector with these components.
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self { x, y, z }
    }

    /// The scalar product.
    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    /// The length.
    #[inline]
    pub fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// Whether every component is finite.
    pub fn is_finite(self) -> bool {
        self.x.is_finite() && self.y.is_finite() && self.z.is_finite()
    }
}

impl Add for Ecef {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y, self.z + other.z)
    }
}

impl Sub for Ecef {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y, self.z - other.z)
    }
}

impl Mul<f64> for Ecef {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor, self.z * factor)
    }
}

/// A position by latitude, longitude and height above an [`Earth`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Geodetic {
    /// Degrees north.
    pub lat: f64,
    /// Degrees east.
    pub lon: f64,
    /// Metres above the surface.
    pub height: f64,
}

impl Geodetic {
    /// The position at `lat` and `lon` (degrees) and `height` (metres).
    pub const fn new(lat: f64, lon: f64, height: f64) -> Self {
        Self { lat, lon, height }
    }

    /// The unit vectors east, north and up at this position.
    pub fn east_north_up(self) -> [Ecef; 3] {
        let (sin_lat, cos_lat) = self.lat.to_radians().sin_cos();
        let (sin_lon, cos_lon) = self.lon.to_radians().sin_cos();
        [
            Ecef::new(-sin_lon, cos_lon, 0.0),
            Ecef::new(-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat),
            Ecef::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat),
        ]
    }
}

/// The surface from which latitude and height are measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Earth {
    /// The WGS84 ellipsoid, with geodetic latitude.
    #[default]
    Wgs84,
    /// A sphere of radius 6378 km, with geocentric latitude.
    Sphere,
}

/// The height of a point, and the direction in which it grows.
pub(crate) struct Vertical {
    pub height: f64,
    pub up: Ecef,
}

impl Earth {
    /// The name by which settings and files know it: `wgs84` or `sphere`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Wgs84 => "wgs84",
            Self::Sphere => "sphere",
        }
    }

    /// The equatorial radius a, in metres.
    pub(crate) fn radius(self) -> f64 {
        match self {
            Self::Wgs84 => 6_378_137.0,
            Self::Sphere => 6_378_000.0,
        }
    }

    pub(crate) fn flattening(self) -> f64 {
        match self {
            Self::Wgs84 => 1.0 / 298.257_223_563,
            Self::Sphere => 0.0,
        }
    }

    pub(crate) fn eccentricity_squared(self) -> f64 {
        self.flattening() * (2.0 - self.flattening())
    }

    /// The radius of curvature in the prime vertical, N = a / √(1 − e² sin²φ).
    pub(crate) fn normal_radius(self, sin_lat: f64) -> f64 {
        self.radius() / (1.0 - self.eccentricity_squared() * sin_lat * sin_lat).sqrt()
    }

    /// The Cartesian coordinates of a position.
    pub fn to_ecef(self, position: Geodetic) -> Ecef {
        let [_, _, up] = position.east_north_up();
        let normal = self.normal_radius(up.z);
        let apex = Ecef::new(0.0, 0.0, -normal * self.eccentricity_squared() * up.z);
        apex + up * (normal + position.height)
    }

    /// The latitude, longitude (−180° to 180°) and height of a point near or above the surface.
    pub fn to_geodetic(self, point: Ecef) -> Geodetic {
        let Vertical { up, height } = self.vertical(point);
        // A second pass from the apex of the first latitude's cone takes millimetres to micrometres.
        let lift = self.normal_radius(up.z) * self.eccentricity_squared() * up.z;
        let lat = (point.z + lift).atan2((point.x * point.x + point.y * point.y).sqrt());
        Geodetic::new(lat.to_degrees(), point.y.atan2(point.x).to_degrees(), height)
    }

    /// Bowring's formula, without trigonometry. Height is stationary in latitude, so it is good to
    /// rounding although the latitude is good only to millimetres.
    #[inline]
    pub(crate) fn vertical(self, point: Ecef) -> Vertical {
        let (a, e2) = (self.radius(), self.eccentricity_squared());
        let squash = 1.0 - self.flattening();
        let axial = (point.x * point.x + point.y * point.y).sqrt().max(1e-9);
        let scale = 1.0 / (point.z * point.z + (axial * squash).powi(2)).sqrt();
        let (sin_reduced, cos_reduced) = (point.z * scale, axial * squash * scale);
        let rise = point.z + e2 * a / squash * sin_reduced.powi(3);
        let run = axial - e2 * a * cos_reduced.powi(3);
        let scale = 1.0 / (rise * rise + run * run).sqrt();
        let (sin, cos) = (rise * scale, run * scale);
        let outward = cos / axial;
        Vertical {
            height: axial * cos + point.z * sin - a * (1.0 - e2 * sin * sin).sqrt(),
            up: Ecef::new(point.x * outward, point.y * outward, sin),
        }
    }
}

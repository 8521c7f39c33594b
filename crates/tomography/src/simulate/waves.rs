//! The F region of a simulated sky: a smooth background, and travelling waves in it.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_geometry::{Ecef, Geodetic};

use super::Sky;

const WAVES: usize = 64;

/// The heights between which a wave's middle lies, and the range of its depth, in km.
const HEIGHTS: [f64; 2] = [200.0, 420.0];
const DEPTHS: [f64; 2] = [25.0, 70.0];

/// The height of the background, in km, its vertical TEC, and how that changes: for each 1,000 km
/// east and north, and in an hour.
const BACKGROUND_KM: f64 = 340.0;
const BACKGROUND_TECU: f64 = 18.0;
const BACKGROUND_SLOPES: [f64; 3] = [0.6, -4.0, 1.5];

/// A plane wave within a Gaussian layer. Lengths are in km.
struct Wave {
    height: f64,
    depth: f64,
    /// East, north and up.
    wavenumber: [f64; 3],
    /// Radians a second.
    frequency: f64,
    phase: f64,
    /// In TECU, along a ray that stays within one wave front.
    amplitude: f64,
}

pub(super) struct FRegion {
    /// East and north at the middle of the scene.
    axes: [Ecef; 2],
    waves: Vec<Wave>,
}

/// Where a ray meets a height.
struct Crossing {
    /// East and north, and how those change with height.
    place: [f64; 2],
    drift: [f64; 2],
    /// 1 / cos ζ.
    slant: f64,
}

impl FRegion {
    /// `rms` is that of the waves' TEC straight up.
    pub fn new(sky: Sky, rms: f64, middle: Geodetic, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let heading = random.random_range(0.0..360.0);
        // By night a third of the waves are still of the daytime kind.
        let is_banded = |index: usize| sky == Sky::Night && !index.is_multiple_of(3);
        let mut waves: Vec<Wave> = (0..WAVES)
            .map(|index| {
                if is_banded(index) {
                    Wave::band(&mut random, middle.lat)
                } else {
                    Wave::gravity(&mut random, heading)
                }
            })
            .collect();
        let power: f64 = waves
            .iter()
            .map(|wave| 0.5 * (wave.amplitude * wave.share_along([0.0; 2])).powi(2))
            .sum();
        waves.iter_mut().for_each(|wave| wave.amplitude *= rms / power.sqrt());
        let [east, north, _] = middle.east_north_up();
        Self { axes: [east, north], waves }
    }

    /// The slant TEC from a receiver in a direction, `seconds` after the start.
    pub fn slant_tec(&self, receiver: Ecef, direction: Ecef, seconds: f64) -> f64 {
        let Crossing { place: [east, north], slant, .. } =
            self.crossing(receiver, direction, BACKGROUND_KM);
        let [per_east, per_north, per_hour] = BACKGROUND_SLOPES;
        // The change in time swings back, so that a series of any length stays sensible.
        let hours = 24.0 / TAU * (TAU * seconds / 86_400.0).sin();
        let background =
            BACKGROUND_TECU + 1e-3 * (per_east * east + per_north * north) + per_hour * hours;
        let of_wave =
            |wave: &Wave| wave.along(&self.crossing(receiver, direction, wave.height), seconds);
        background * slant + self.waves.iter().map(of_wave).sum::<f64>()
    }

    /// On the sphere through the receiver, which is near enough for a sky that is made up.
    fn crossing(&self, receiver: Ecef, direction: Ecef, km: f64) -> Crossing {
        let radius = receiver.norm() + 1e3 * km;
        let along = receiver.dot(direction);
        let rise = (along * along + radius * radius - receiver.dot(receiver)).sqrt();
        let point = receiver + direction * (rise - along);
        let slant = radius / rise;
        // Places are those on the ground below.
        let shrink = receiver.norm() / radius;
        let place = self.axes.map(|axis| 1e-3 * shrink * point.dot(axis));
        let drift =
            self.axes.map(|axis| shrink * (slant * direction.dot(axis) - point.dot(axis) / radius));
        Crossing { place, drift, slant }
    }
}

impl Wave {
    /// Daytime gravity waves: 30 to 600 km long, the longer ones larger, about a common heading.
    fn gravity(random: &mut impl Rng, heading: f64) -> Self {
        let length = 30.0 * 20_f64.powf(random.random());
        let heading = heading + 60.0 * random.sample::<f64, _>(StandardNormal);
        let tilt = random.random_range(-0.9..0.2);
        Self::new(random, length, heading, tilt, (length / 200.0).sqrt())
    }

    /// Night-time bands: 100 to 400 km long, moving west and toward the equator.
    fn band(random: &mut impl Rng, lat: f64) -> Self {
        let length = 100.0 * 4_f64.powf(random.random());
        let heading =
            if lat < 0.0 { 315.0 } else { 225.0 } + 12.0 * random.sample::<f64, _>(StandardNormal);
        // Their fronts lie along the magnetic field, which rises toward the equator.
        let tilt = random.random_range(-0.8..-0.4);
        Self::new(random, length, heading, tilt, 2.0)
    }

    /// `heading` is in degrees clockwise from north, and `tilt` is the vertical wavenumber over the
    /// horizontal one.
    fn new(random: &mut impl Rng, length: f64, heading: f64, tilt: f64, size: f64) -> Self {
        let (sin, cos) = heading.to_radians().sin_cos();
        let km_per_second = random.random_range(0.05..0.18);
        Self {
            height: random.random_range(HEIGHTS[0]..HEIGHTS[1]),
            depth: random.random_range(DEPTHS[0]..DEPTHS[1]),
            wavenumber: [sin, cos, tilt].map(|share| share * TAU / length),
            frequency: km_per_second * TAU / length,
            phase: random.random_range(0.0..TAU),
            amplitude: size * random.random_range(0.3..1.7),
        }
    }

    /// A ray that cuts through the fronts adds up crests and troughs, and is left with this share.
    fn share_along(&self, drift: [f64; 2]) -> f64 {
        let [east, north, up] = self.wavenumber;
        let turns = self.depth * (east * drift[0] + north * drift[1] + up);
        // Beyond this it is under a millionth.
        if turns.abs() > 5.3 { 0.0 } else { (-0.5 * turns * turns).exp() }
    }

    fn along(&self, crossing: &Crossing, seconds: f64) -> f64 {
        let share = self.share_along(crossing.drift);
        if share == 0.0 {
            return 0.0;
        }
        let [east, north, _] = self.wavenumber;
        let phase = east * crossing.place[0] + north * crossing.place[1] - self.frequency * seconds
            + self.phase;
        self.amplitude * share * crossing.slant * phase.cos()
    }
}

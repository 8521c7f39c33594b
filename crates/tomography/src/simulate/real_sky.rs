//! Anomalies as they come from a whole ionosphere: slant TEC is simulated over the window around an
//! epoch, and the reference is taken off it as it would be off observations.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use tectomo_geometry::{Earth, Ecef, Sight};
use tectomo_gnss::{DropReason, Epoch, Orbits, Ray, Satellite, SlantArc, UtcTime};

use super::sky::track_through;
use super::waves::FRegion;
use crate::grouping::by_satellite;
use crate::model::LEAST_SINE;

/// The samples in a window. The waves' periods are minutes or more, so 90 minutes need no more.
const SAMPLES_PER_WINDOW: f64 = 90.0;

/// Multipath keeps this share of itself from one sample to the next.
const NOISE_MEMORY: f64 = 0.6;

pub(super) struct RealSky {
    pub f_region: FRegion,
    pub reading: tectomo_gnss::Settings,
    pub orbits: Option<Orbits>,
    pub start: UtcTime,
    /// Of the receivers straight up, in TECU.
    pub noise: f64,
    pub seed: u64,
}

/// The pattern's slant TEC along some sights, at so many seconds after the start.
pub(super) type Integral<'a> = &'a (dyn Fn(&[Sight], f64) -> Vec<f64> + Sync);

impl RealSky {
    /// Sets each ray's anomaly and slant TEC. One whose arc is too short for a reference is dropped
    /// and counted.
    pub fn observe(&self, epoch: &mut Epoch, pattern: Integral<'_>) {
        let mut values = vec![None; epoch.rays.len()];
        for indices in by_satellite(epoch.rays.iter()) {
            let rays: Vec<&Ray> = indices.iter().map(|&index| &epoch.rays[index]).collect();
            // Only a ray whose ends are not finite can fail, and its satellite is then left out.
            let arcs = self.arcs(&rays, epoch.time, pattern);
            let found = self.reading.anomalies(&arcs, epoch.time).unwrap_or_default();
            for ((&index, anomaly), arc) in indices.iter().zip(found).zip(&arcs) {
                let (_, _, stec) = arc.samples[arc.samples.len() / 2];
                values[index] = anomaly.map(|anomaly| (anomaly, stec));
            }
        }
        let count = epoch.rays.len();
        let mut values = values.into_iter();
        epoch.rays.retain_mut(|ray| {
            let Some((anomaly, stec)) = values.next().flatten() else { return false };
            // Simulated slant TEC has no offset and no slips, so it is all one arc.
            (ray.anomaly, ray.stec, ray.arc) = (anomaly, Some(stec), Some(1));
            add_angles(ray);
            true
        });
        epoch.dropped.add(DropReason::ShortArc, (count - epoch.rays.len()) as u64);
    }

    /// The slant TEC of some rays to one satellite, with `time` in its middle.
    fn arcs(&self, rays: &[&Ray], time: UtcTime, pattern: Integral<'_>) -> Vec<SlantArc> {
        let step = self.reading.window.as_secs_f64() / SAMPLES_PER_WINDOW;
        let steps = (self.reading.reach().as_secs_f64() / step).ceil() as i32;
        let times: Vec<UtcTime> =
            (-steps..=steps).map(|count| time.add_seconds(step * f64::from(count))).collect();
        let track = self.track(rays[0], time, &times);
        let at_one_time = |(&time, &transmitter): (&UtcTime, &Ecef)| -> Vec<f64> {
            let seconds = time.seconds_since(self.start);
            let sights: Vec<Sight> =
                rays.iter().map(|ray| Sight::new(ray.receiver, transmitter)).collect();
            let with_f_region = |(ray, of_pattern): (&&Ray, f64)| {
                of_pattern
                    + self.f_region.slant_tec(
                        ray.receiver,
                        direction(ray.receiver, transmitter),
                        seconds,
                    )
            };
            rays.iter().zip(pattern(&sights, seconds)).map(with_f_region).collect()
        };
        let tec: Vec<Vec<f64>> = times.par_iter().zip(&track).map(at_one_time).collect();

        let mut random = self.generator(rays[0].satellite, time);
        let arc = |(index, ray): (usize, &&Ray)| {
            let [_, _, up] = Earth::Wgs84.to_geodetic(ray.receiver).east_north_up();
            let mut noise: f64 = random.sample(StandardNormal);
            let mut arc = SlantArc::default();
            arc.receiver = ray.receiver;
            for ((&time, &transmitter), tec) in times.iter().zip(&track).zip(&tec) {
                let fresh: f64 = random.sample(StandardNormal);
                noise = NOISE_MEMORY * noise + (1.0 - NOISE_MEMORY * NOISE_MEMORY).sqrt() * fresh;
                let sine = direction(ray.receiver, transmitter).dot(up).max(LEAST_SINE);
                arc.samples.push((time, transmitter, tec[index] + self.noise * noise / sine));
            }
            arc
        };
        rays.iter().enumerate().map(arc).collect()
    }

    /// Where a ray's satellite is at each of `times`: by the orbits if they say.
    fn track(&self, ray: &Ray, time: UtcTime, times: &[UtcTime]) -> Vec<Ecef> {
        let from_orbits = |orbits: &Orbits| {
            times.iter().map(|&time| orbits.position(ray.satellite, time).ok()).collect()
        };
        (self.orbits.as_ref().and_then(from_orbits))
            .unwrap_or_else(|| track_through(ray.satellite, ray.transmitter, time, times))
    }

    fn generator(&self, satellite: Satellite, time: UtcTime) -> Xoshiro256PlusPlus {
        let name =
            satellite.to_string().bytes().fold(0, |number, byte| number << 8 | u64::from(byte));
        let stream: u64 = Xoshiro256PlusPlus::seed_from_u64(self.seed ^ name << 32).random();
        Xoshiro256PlusPlus::seed_from_u64(stream ^ time.unix_nanoseconds() as u64)
    }
}

/// A table has columns for them beside those of slant TEC.
fn add_angles(ray: &mut Ray) {
    let axes = Earth::Wgs84.to_geodetic(ray.receiver).east_north_up();
    let [east, north, up] = axes.map(|axis| axis.dot(direction(ray.receiver, ray.transmitter)));
    ray.elevation.get_or_insert(up.clamp(-1.0, 1.0).asin().to_degrees());
    ray.azimuth.get_or_insert(east.atan2(north).to_degrees().rem_euclid(360.0));
}

fn direction(receiver: Ecef, transmitter: Ecef) -> Ecef {
    (transmitter - receiver) * (transmitter - receiver).norm().recip()
}

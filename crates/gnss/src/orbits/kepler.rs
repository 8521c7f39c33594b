//! Keplerian orbits with harmonic corrections, as GPS, Galileo, BeiDou and QZSS broadcast them.

use tectomo_geometry::Ecef;

use crate::{Satellite, System};

/// Elements in metres, radians and seconds, as in IS-GPS-200.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kepler {
    pub sqrt_a: f64,
    /// Like `delta_n_rate`, zero except in the civil messages.
    pub a_rate: f64,
    pub e: f64,
    pub m0: f64,
    pub delta_n: f64,
    pub delta_n_rate: f64,
    pub perigee: f64,
    pub i0: f64,
    pub i_rate: f64,
    /// The longitude of the ascending node at the start of the week.
    pub node0: f64,
    pub node_rate: f64,
    /// The reference time, in seconds of the system's own week.
    pub toe: f64,
    /// The amplitudes of cos 2Φ and sin 2Φ.
    pub latitude_terms: [f64; 2],
    pub radius_terms: [f64; 2],
    pub inclination_terms: [f64; 2],
}

impl Kepler {
    pub fn is_plausible(&self) -> bool {
        let within = |bound: f64, values: &[f64]| values.iter().all(|value| value.abs() <= bound);
        (4000.0..7000.0).contains(&self.sqrt_a)
            && (0.0..0.5).contains(&self.e)
            && (0.0..=604_800.0).contains(&self.toe)
            && within(7.0, &[self.m0, self.perigee, self.i0, self.node0])
            && within(1e-4, &[self.delta_n, self.i_rate, self.node_rate])
            && within(1e-2, &[self.latitude_terms, self.inclination_terms].concat())
            && within(1e4, &self.radius_terms)
            && within(10.0, &[self.a_rate])
            && within(1e-9, &[self.delta_n_rate])
    }

    /// The position `elapsed` seconds after the reference time.
    pub fn position(&self, satellite: Satellite, elapsed: f64) -> Ecef {
        // Each system fits its elements with its own GM and rate of the Earth's rotation.
        let (gm, rotation) = match satellite.system() {
            System::Galileo => (3.986_004_418e14, 7.292_115_146_7e-5),
            System::BeiDou => (3.986_004_418e14, 7.292_115e-5),
            _ => (3.986_005e14, 7.292_115_146_7e-5),
        };
        let a = self.sqrt_a * self.sqrt_a;
        let delta_n = self.delta_n + 0.5 * self.delta_n_rate * elapsed;
        let mean = self.m0 + ((gm / a.powi(3)).sqrt() + delta_n) * elapsed;
        let (sin_e, cos_e) = eccentric_anomaly(mean, self.e).sin_cos();
        let phi = ((1.0 - self.e * self.e).sqrt() * sin_e).atan2(cos_e - self.e) + self.perigee;
        let (sin_2phi, cos_2phi) = (2.0 * phi).sin_cos();
        let harmonic = |[c, s]: [f64; 2]| c * cos_2phi + s * sin_2phi;

        let radius =
            (a + self.a_rate * elapsed) * (1.0 - self.e * cos_e) + harmonic(self.radius_terms);
        let in_plane = about_z(Ecef::new(radius, 0.0, 0.0), phi + harmonic(self.latitude_terms));
        let inclination = self.i0 + self.i_rate * elapsed + harmonic(self.inclination_terms);
        let node = self.node0 + self.node_rate * elapsed - rotation * self.toe;
        let mut inertial = about_z(about_x(in_plane, inclination), node);
        // BeiDou gives its geostationary orbits in a tilted frame, where their node is well defined.
        if self.is_beidou_geostationary(satellite) {
            inertial = about_x(inertial, 5_f64.to_radians());
        }
        about_z(inertial, -rotation * elapsed)
    }

    /// Known by the orbit, since BeiDou reassigns numbers: its other high orbits are inclined 55°.
    pub fn is_beidou_geostationary(&self, satellite: Satellite) -> bool {
        satellite.system() == System::BeiDou && self.sqrt_a > 6000.0 && self.i0.abs() < 0.4
    }
}

/// Solves M = E − e sin E by Newton's method.
fn eccentric_anomaly(mean: f64, e: f64) -> f64 {
    let mut anomaly = mean;
    for _ in 0..10 {
        let (sin, cos) = anomaly.sin_cos();
        let step = (mean - anomaly + e * sin) / (1.0 - e * cos);
        anomaly += step;
        if step.abs() < 1e-9 {
            break;
        }
    }
    anomaly
}

fn about_x(point: Ecef, angle: f64) -> Ecef {
    let (sin, cos) = angle.sin_cos();
    Ecef::new(point.x, cos * point.y - sin * point.z, sin * point.y + cos * point.z)
}

fn about_z(point: Ecef, angle: f64) -> Ecef {
    let (sin, cos) = angle.sin_cos();
    Ecef::new(cos * point.x - sin * point.y, sin * point.x + cos * point.y, point.z)
}

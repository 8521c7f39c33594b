//! GLONASS orbits: a state vector, integrated in the rotating frame with the Earth's J₂.

use tectomo_geometry::Ecef;

// PZ-90, from the GLONASS interface control document.
const GM: f64 = 3.986_004_418e14;
const RADIUS: f64 = 6_378_136.0;
const J2: f64 = 1.082_625_75e-3;
const ROTATION: f64 = 7.292_115e-5;

/// The longest Runge–Kutta step, in seconds.
const STEP: f64 = 120.0;

/// In metres and seconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GlonassState {
    pub position: Ecef,
    pub velocity: Ecef,
    /// The pull of the Moon and the Sun, held constant.
    pub lunisolar: Ecef,
}

impl GlonassState {
    pub fn is_plausible(&self) -> bool {
        (2e7..3e7).contains(&self.position.norm())
            && (1e3..6e3).contains(&self.velocity.norm())
            && self.lunisolar.norm() < 1e-3
    }

    /// The position `elapsed` seconds after the reference time.
    pub fn position(&self, elapsed: f64) -> Ecef {
        let steps = (elapsed.abs() / STEP).ceil();
        let h = elapsed / steps;
        let (mut r, mut v) = (self.position, self.velocity);
        for _ in 0..steps as usize {
            let a1 = self.acceleration(r, v);
            let v2 = v + a1 * (h / 2.0);
            let a2 = self.acceleration(r + v * (h / 2.0), v2);
            let v3 = v + a2 * (h / 2.0);
            let a3 = self.acceleration(r + v2 * (h / 2.0), v3);
            let v4 = v + a3 * h;
            let a4 = self.acceleration(r + v3 * h, v4);
            r = r + (v + (v2 + v3) * 2.0 + v4) * (h / 6.0);
            v = v + (a1 + (a2 + a3) * 2.0 + a4) * (h / 6.0);
        }
        r
    }

    fn acceleration(&self, r: Ecef, v: Ecef) -> Ecef {
        let square = r.dot(r);
        let central = GM / (square * square.sqrt());
        let oblate = 1.5 * J2 * central * RADIUS * RADIUS / square;
        let gravity = r * -(central + oblate * (1.0 - 5.0 * r.z * r.z / square))
            - Ecef::new(0.0, 0.0, 2.0 * oblate * r.z);
        let centrifugal = Ecef::new(r.x, r.y, 0.0) * (ROTATION * ROTATION);
        let coriolis = Ecef::new(v.y, -v.x, 0.0) * (2.0 * ROTATION);
        gravity + centrifugal + coriolis + self.lunisolar
    }
}

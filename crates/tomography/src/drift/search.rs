//! Steps toward the guess of greatest likelihood.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::sheet::{Guess, Window};
use crate::Result;

/// The fastest drift looked for, in m/s, and the furthest, in metres.
const FASTEST: f64 = 400.0;
pub(super) const FURTHEST: f64 = 150e3;

/// The first scan's steps in metres, of height and of displacement.
pub(super) const SCAN_RISE: f64 = 10e3;
const SCAN_SHIFT: f64 = 20e3;

/// The same for curvatures.
pub(super) const FINE_RISE: f64 = 3e3;
pub(super) const FINE_SHIFT: f64 = 10e3;

/// The directions of a descent, along and across the patch, and the most steps that it takes.
const COMPASS: [[f64; 2]; 8] = [
    [1.0, 0.0],
    [-1.0, 0.0],
    [0.0, 1.0],
    [0.0, -1.0],
    [1.0, 1.0],
    [1.0, -1.0],
    [-1.0, 1.0],
    [-1.0, -1.0],
];
const MOST_STEPS: usize = 60;

const STRENGTHS: [f64; 7] = [0.005, 0.015, 0.04, 0.1, 0.25, 0.7, 2.0];

const STRETCHES: [f64; 5] = [1.0, 1.5, 2.2, 3.3, 5.0];

pub(super) fn best(window: &Window, guesses: Vec<Guess>) -> Result<Guess> {
    let deviances: Vec<f64> = guesses
        .par_iter()
        .map(|&guess| Ok(window.judge(guess)?.deviance))
        .collect::<Result<_>>()?;
    Ok(guesses
        [(0..guesses.len()).min_by(|&a, &b| deviances[a].total_cmp(&deviances[b])).unwrap_or(0)])
}

pub(super) fn best_strength(window: &Window, guess: Guess) -> Result<Guess> {
    best(window, STRENGTHS.map(|strength| Guess { strength, ..guess }).to_vec())
}

/// The direction, stretch and strength that suit the patch.
pub(super) fn best_shape(window: &Window, guess: Guess) -> Result<Guess> {
    let turned = |guess: Guess, degrees: f64| {
        let (sin, cos) = (guess.along[1].atan2(guess.along[0]) + degrees.to_radians()).sin_cos();
        Guess { along: [cos, sin], ..guess }
    };
    let mut guess = best(
        window,
        (0..12)
            .map(|step| turned(Guess { stretch: 2.0, ..guess }, 15.0 * f64::from(step)))
            .collect(),
    )?;
    for degrees in [6.0, 2.0] {
        guess =
            best(window, [-degrees, 0.0, degrees].map(|degrees| turned(guess, degrees)).to_vec())?;
        let shapes = STRETCHES.iter().flat_map(|&stretch| {
            [0.6, 1.0, 1.6].map(|factor| Guess {
                stretch,
                strength: factor * guess.strength,
                ..guess
            })
        });
        guess = best(window, shapes.collect())?;
    }
    Ok(guess)
}

/// Moves are in metres: east and north over the whole span of time, and up.
pub(super) struct Search {
    pub window: Window,
    /// From the first epoch to the last, in seconds.
    pub span: f64,
    /// Where the sheet may lie, in metres. `None` if its height is not searched for.
    pub heights: Option<RangeInclusive<f64>>,
}

impl Search {
    pub fn moved(&self, guess: Guess, [east, north, up]: [f64; 3]) -> Guess {
        let velocity =
            [guess.velocity[0] + east / self.span, guess.velocity[1] + north / self.span];
        Guess { velocity, height: guess.height + up, ..guess }
    }

    pub fn deviance(&self, guess: Guess) -> Result<f64> {
        Ok(self.window.judge(guess)?.deviance)
    }

    pub fn scan_velocity(&self, still: Guess) -> Result<Guess> {
        let steps = ((FASTEST * self.span).min(FURTHEST) / SCAN_SHIFT).ceil() as i32;
        let lattice =
            (-steps..=steps).flat_map(|east| (-steps..=steps).map(move |north| (east, north)));
        let within = lattice.filter(|(east, north)| east * east + north * north <= steps * steps);
        let shift = |(east, north): (i32, i32)| {
            [f64::from(east) * SCAN_SHIFT, f64::from(north) * SCAN_SHIFT, 0.0]
        };
        best(&self.window, within.map(|step| self.moved(still, shift(step))).collect())
    }

    /// A compass search along and across the patch, down to `finest` of a scan step.
    pub fn descend(&self, mut guess: Guess, finest: f64) -> Result<Guess> {
        let mut share = 0.5;
        for _ in 0..MOST_STEPS {
            let next = best(&self.window, self.neighbours(guess, share))?;
            if (next.height, next.velocity) == (guess.height, guess.velocity) {
                share *= 0.5;
            }
            guess = next;
            if share < finest {
                break;
            }
        }
        Ok(guess)
    }

    /// A guess, and those at `share` of a scan step from it.
    fn neighbours(&self, guess: Guess, share: f64) -> Vec<Guess> {
        let mut guesses = vec![guess];
        for direction in COMPASS {
            let [east, north] = guess.to_ground(direction.map(|part| part * share * SCAN_SHIFT));
            guesses.push(self.moved(guess, [east, north, 0.0]));
        }
        if let Some(heights) = &self.heights {
            let rises =
                [1.0, -1.0].map(|sign| self.moved(guess, [0.0, 0.0, sign * share * SCAN_RISE]));
            guesses.extend(rises.into_iter().filter(|risen| heights.contains(&risen.height)));
        }
        guesses
    }

    /// The second difference of −2 ln L over a move, which should be long enough to pass over its ripples.
    pub fn bend(&self, guess: Guess, shift: [f64; 3]) -> Result<f64> {
        let [ahead, behind] = [shift, shift.map(|metres| -metres)]
            .map(|shift| self.deviance(self.moved(guess, shift)));
        Ok(ahead? + behind? - 2.0 * self.deviance(guess)?)
    }

    /// The best guess on the line through `guess` in a horizontal direction, by parabolas.
    pub fn settle(&self, mut guess: Guess, [east, north]: [f64; 2]) -> Result<Guess> {
        for step in [FINE_SHIFT, 0.3 * FINE_SHIFT] {
            let at =
                |share: f64| self.moved(guess, [share * step * east, share * step * north, 0.0]);
            let [behind, here, ahead] =
                [self.deviance(at(-1.0))?, self.deviance(guess)?, self.deviance(at(1.0))?];
            guess =
                at((0.5 * (behind - ahead) / (behind + ahead - 2.0 * here).max(1e-9))
                    .clamp(-2.0, 2.0));
        }
        Ok(guess)
    }

    /// The horizontal direction in which −2 ln L curves least.
    pub fn least_firm(&self, guess: Guess) -> Result<[f64; 2]> {
        let bend =
            |east: f64, north: f64| self.bend(guess, [east * FINE_SHIFT, north * FINE_SHIFT, 0.0]);
        let firmest = 0.5
            * (0.5 * (bend(1.0, 1.0)? - bend(1.0, -1.0)?)).atan2(bend(1.0, 0.0)? - bend(0.0, 1.0)?);
        Ok([-firmest.sin(), firmest.cos()])
    }
}

//! Colours, and scales from values to colours.

use colorous::Gradient;

pub(crate) type Colour = [u8; 3];

pub(crate) const INK: Colour = [30, 30, 30];
pub(crate) const FAINT: Colour = [150, 150, 150];
pub(crate) const VEIL: Colour = [205, 205, 205];
pub(crate) const BEFORE: Colour = [230, 140, 20];
pub(crate) const AFTER: Colour = [30, 100, 180];

pub(crate) const DENSITY: &str = "10¹¹ electrons/m³";

/// Odd, so that zero has a step of its own. Few enough that neighbouring cells often share one.
pub(crate) const STEPS: usize = 101;

/// One of ten colours that are easy to tell apart.
pub(crate) fn category(index: usize) -> Colour {
    colorous::CATEGORY10[index % 10].as_array()
}

#[derive(Clone)]
pub(crate) struct Scale {
    pub label: String,
    pub range: [f64; 2],
    gradient: Gradient,
    reversed: bool,
}

impl Scale {
    /// Blue through white at zero to red, out to `limit` or else the largest of `values`.
    pub fn diverging(label: &str, limit: Option<f64>, values: impl Iterator<Item = f64>) -> Self {
        let largest =
            limit.unwrap_or_else(|| values.fold(0.0, |largest, value| value.abs().max(largest)));
        let limit = if largest > 1e-100 { largest } else { 1.0 };
        Self {
            label: label.to_owned(),
            range: [-limit, limit],
            gradient: colorous::RED_BLUE,
            reversed: true,
        }
    }

    pub fn sequential(label: &str, range: [f64; 2]) -> Self {
        Self { label: label.to_owned(), range, gradient: colorous::VIRIDIS, reversed: false }
    }

    /// From nearly white at zero.
    pub fn counting(label: &str, most: f64) -> Self {
        Self {
            label: label.to_owned(),
            range: [0.0, most.max(1.0)],
            gradient: colorous::YELLOW_GREEN_BLUE,
            reversed: false,
        }
    }

    pub fn colour(&self, value: f64) -> Colour {
        let share = (value - self.range[0]) / (self.range[1] - self.range[0]);
        self.step(((share * STEPS as f64) as usize).min(STEPS - 1))
    }

    pub fn step(&self, step: usize) -> Colour {
        self.gradient
            .eval_rational(if self.reversed { STEPS - 1 - step } else { step }, STEPS)
            .as_array()
    }
}

/// The least and greatest of some values, set apart if they are equal and a unit if there are none.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let finite = values.into_iter().filter(|value| value.is_finite());
    let [low, high] = finite.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
        [low.min(value), high.max(value)]
    });
    if low > high {
        [0.0, 1.0]
    } else if high - low > 1e-9 * high.abs().max(1e-100) {
        [low, high]
    } else {
        let room = if low.abs() > 1e-100 { 0.1 * low.abs() } else { 1.0 };
        [low - room, high + room]
    }
}

/// The same with a margin, for an axis.
pub(crate) fn padded_extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let [low, high] = extent(values);
    [low - 0.05 * (high - low), high + 0.05 * (high - low)]
}

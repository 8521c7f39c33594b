//! Colours, and scales from values to colours.

use colorous::Gradient;

pub(crate) type Colour = [u8; 3];

pub(crate) const INK: Colour = [30, 30, 30];
pub(crate) const FAINT: Colour = [150, 150, 150];
pub(crate) const VEIL: Colour = [222, 222, 222];
pub(crate) const BEFORE: Colour = [230, 140, 20];
pub(crate) const AFTER: Colour = [30, 100, 180];

pub(crate) const DENSITY: &str = "10¹¹ electrons/m³";

/// Odd, so that zero has a step of its own.
pub(crate) const STEPS: usize = 101;

/// So few cells are a spike, if they are so many times as strong as the next.
const SPIKE_CELLS: usize = 5;
const SPIKE_RATIO: f64 = 1.3;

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

    /// The same, but a lone spike does not set the limit.
    pub fn robust(label: &str, limit: Option<f64>, values: impl Iterator<Item = f64>) -> Self {
        let mut sizes: Vec<f64> = values.filter(|value| !value.is_nan()).map(f64::abs).collect();
        sizes.sort_unstable_by(|a, b| b.total_cmp(a));
        let largest = sizes.first().copied().unwrap_or(0.0);
        let usual = sizes
            .get(SPIKE_CELLS)
            .map(|size| SPIKE_RATIO * size)
            .filter(|&size| size > 1e-3 * largest);
        let limit = limit.unwrap_or(usual.map_or(largest, |usual| usual.min(largest)));
        let label = if limit < largest { format!("{label}, clipped") } else { label.to_owned() };
        Self::diverging(&label, Some(limit), std::iter::empty())
    }

    pub fn is_same(&self, other: &Self) -> bool {
        (&self.label, self.range) == (&other.label, other.range)
    }

    pub fn sequential(label: &str, range: [f64; 2]) -> Self {
        Self { label: label.to_owned(), range, gradient: colorous::VIRIDIS, reversed: false }
    }

    /// From nearly white at zero.
    pub fn counting(label: &str, most: f64) -> Self {
        Self {
            label: label.to_owned(),
            range: [0.0, if most > 0.0 { most } else { 1.0 }],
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

/// All but the largest hundredth of some values, ascending.
pub(crate) fn without_extremes(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values.truncate(values.len() - values.len() / 100);
    values
}

/// The largest of those.
pub(crate) fn nearly_largest(values: impl Iterator<Item = f64>) -> f64 {
    without_extremes(values).pop().unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_patch_sets_the_limit_and_a_spike_does_not() {
        let limit = |strong: &[f64]| {
            Scale::robust("", None, strong.iter().copied().chain([0.1; 1000])).range[1]
        };
        assert_eq!(limit(&[-3.0; 8]), 3.0);
        assert_eq!(limit(&[20.0, 4.0]), 0.13);
    }
}

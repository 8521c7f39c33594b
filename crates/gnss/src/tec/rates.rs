//! How fast slant TEC changes along a run of samples, and how smoothly.

use crate::time::GpsTime;

/// Samples on each side of a step that bear on it.
pub(crate) const CONTEXT: usize = 10;

/// Step i leads from sample i to sample i + 1.
pub struct Rates {
    /// In TECU per second.
    per_second: Vec<f64>,
    seconds: Vec<f64>,
}

/// How a step stands among those around it, in TECU.
pub struct Jump {
    /// How far it strays from the rate around it, without its sign.
    pub size: f64,
    /// Thresholds in TECU are for 30 s. The ionosphere strays this much further over a longer step.
    pub stretch: f64,
    /// How much other steps stray: the upper quartile in the context, and the most right beside it.
    pub around: f64,
    beside: f64,
}

impl Jump {
    pub fn is_isolated(&self, factor: f64) -> bool {
        self.size > factor * self.around && self.size > 0.6 * factor * self.beside
    }

    /// Whether slant TEC alone shows it to be a step, where nothing else can confirm one.
    pub fn stands_alone(&self) -> bool {
        self.size > 0.3 * self.stretch && self.is_isolated(5.0)
            || self.size > 1.2 && self.is_isolated(3.0)
    }
}

impl Rates {
    pub fn new<T>(samples: &[T], value: impl Fn(&T) -> (GpsTime, f64)) -> Self {
        let step = |pair: &[T]| {
            let ((start, before), (end, after)) = (value(&pair[0]), value(&pair[1]));
            let seconds = end.seconds_since(start);
            ((after - before) / seconds, seconds)
        };
        let (per_second, seconds) = samples.windows(2).map(step).unzip();
        Self { per_second, seconds }
    }

    pub fn steps(&self) -> usize {
        self.per_second.len()
    }

    /// How far a step strays from the rate around it, in TECU.
    #[inline]
    pub fn excess(&self, step: usize) -> f64 {
        (self.per_second[step] - self.expected(step)) * self.seconds[step]
    }

    pub fn stretch(&self, step: usize) -> f64 {
        (self.seconds[step] / 30.0).max(1.0)
    }

    pub fn jump(&self, step: usize) -> Jump {
        let (around, beside) = self.roughness(step);
        Jump {
            size: self.excess(step).abs(),
            stretch: self.stretch(step),
            around: around * self.seconds[step],
            beside: beside * self.seconds[step],
        }
    }

    /// Whether the step `other` takes back the excess of `step`, as beside a single wild sample.
    pub fn is_undone(&self, step: usize, other: usize) -> bool {
        let excess = self.excess(step);
        let back = |rate: &f64| (rate - self.expected(step)) * self.seconds[step];
        self.per_second
            .get(other)
            .is_some_and(|rate| (back(rate) + excess).abs() < 0.2 * excess.abs())
    }

    /// The median rate of the four nearest other steps.
    #[inline]
    fn expected(&self, step: usize) -> f64 {
        let rates = &self.per_second;
        if step >= 2 && step + 2 < rates.len() {
            let (a, b, c, d) = (rates[step - 2], rates[step - 1], rates[step + 1], rates[step + 2]);
            return (a.min(b).max(c.min(d)) + a.max(b).min(c.max(d))) / 2.0;
        }
        let start = step.saturating_sub(2).min(rates.len().saturating_sub(5));
        let others = (start..rates.len().min(start + 5)).filter(|&other| other != step);
        quantile(others.map(|other| rates[other]), 0.5).unwrap_or(0.0)
    }

    /// How much the rate changes between other steps: the upper quartile in the context, and the
    /// most right beside this one. Infinite if there are too few to tell.
    fn roughness(&self, step: usize) -> (f64, f64) {
        let changes = |reach: usize| {
            let others = (step.saturating_sub(reach)..self.per_second.len().min(step + reach + 1))
                .filter(move |&other| other != step)
                .map(|other| self.per_second[other]);
            others.clone().zip(others.skip(1)).map(|(a, b)| (b - a).abs())
        };
        let around = quantile(changes(CONTEXT - 1), 0.75).filter(|_| self.per_second.len() > 3);
        (around.unwrap_or(f64::INFINITY), changes(2).fold(0.0, f64::max))
    }
}

/// A quantile of up to twice `CONTEXT` values, interpolated.
pub fn quantile(values: impl Iterator<Item = f64>, fraction: f64) -> Option<f64> {
    let mut store = [0.0; 2 * CONTEXT];
    let count = store.iter_mut().zip(values).map(|(slot, value)| *slot = value).count();
    let place = count.checked_sub(1)? as f64 * fraction;
    store[..count].sort_unstable_by(f64::total_cmp);
    let (below, above) = (store[place as usize], store[(place as usize + 1).min(count - 1)]);
    Some(below + (above - below) * (place - place as usize as f64))
}

//! Where an axis has its ticks, and what they read.

use crate::figure::{Axis, Ticks};

/// At most about `most` ticks, each with its label.
pub(super) fn ticks(axis: &Axis, most: usize) -> Vec<(f64, String)> {
    let [low, high] = axis.range;
    match &axis.ticks {
        Ticks::Names(names) => (0..).map(f64::from).zip(names.iter().cloned()).collect(),
        Ticks::Linear => round_numbers(axis.range, most),
        Ticks::Logarithmic if high - low < 0.8 => {
            let plain = round_numbers(axis.range.map(|power| 10_f64.powf(power)), most);
            plain.into_iter().map(|(value, label)| (value.log10(), label)).collect()
        }
        Ticks::Logarithmic => {
            let digits: &[f64] = if 3.0 * (high - low) <= most as f64 + 1.0 || high - low < 1.7 {
                &[1.0, 2.0, 5.0]
            } else {
                &[1.0]
            };
            let stride = ((high - low) / most as f64).ceil().max(1.0) as i32;
            let powers =
                (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride == 0);
            let all = powers.flat_map(|power| {
                digits.iter().map(move |digit| {
                    (f64::from(power) + digit.log10(), label(digit * 10_f64.powi(power), power))
                })
            });
            all.filter(|(at, _)| (low..=high).contains(at)).collect()
        }
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn round_numbers([low, high]: [f64; 2], most: usize) -> Vec<(f64, String)> {
    let least_step = (high - low) / most.max(3) as f64;
    let power = least_step.log10().floor() as i32;
    let steps = [(1.0, power), (2.0, power), (5.0, power), (1.0, power + 1)]
        .map(|(digit, power)| (digit * 10_f64.powi(power), power));
    let (step, power) = steps.into_iter().find(|(step, _)| *step >= least_step).unwrap_or(steps[3]);
    let multiples = ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
        .take(4 * most.max(3));
    multiples
        .map(|multiple| (multiple as f64 * step, label(multiple as f64 * step, power)))
        .collect()
}

/// `power` is that of the last digit that matters.
fn label(value: f64, power: i32) -> String {
    let text = if value == 0.0 {
        "0".to_owned()
    } else if (1e-4..1e6).contains(&value.abs()) {
        format!("{value:.*}", power.min(0).unsigned_abs() as usize)
    } else {
        format!(
            "{value:.*e}",
            ((value.abs().log10() + 1e-9).floor() as i32 - power).max(0) as usize
        )
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_within_the_axis() {
        let labels =
            |axis, most| ticks(&axis, most).into_iter().map(|tick| tick.1).collect::<Vec<_>>();
        assert_eq!(labels(Axis::new("", [-0.31, 0.45]), 4), ["−0.2", "0", "0.2", "0.4"]);
        assert_eq!(labels(Axis::new("", [60.0, 270.0]), 5), ["100", "150", "200", "250"]);
        assert_eq!(labels(Axis::logarithmic("", [-8.2, 0.1]), 3), ["1e−6", "0.001", "1"]);
    }
}

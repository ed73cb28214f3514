//! Round values along an axis, and their labels.
//!
//! A tick is a whole number times a power of ten, so its label is exact: never 0.30000000000000004.

use super::Label;
use super::scale::{Scale, Spacing};

/// A position along the axis, from 0 to 1. Minor ticks have no label.
#[derive(Debug, Clone)]
pub struct Tick {
    pub fraction: f64,
    pub label: Option<Label>,
}

/// Ticks that cut the scale into at most about `intervals` labelled parts.
pub fn ticks(scale: &Scale, intervals: usize) -> Vec<Tick> {
    let intervals = intervals.max(1) as f64;
    match scale.spacing {
        Spacing::Linear => evenly_spaced(scale, [scale.low, scale.high], intervals),
        Spacing::Log if scale.radius() < 0.35 => {
            let ends = [scale.low, scale.high].map(|end| 10_f64.powf(end).clamp(1e-300, f64::MAX));
            evenly_spaced(scale, ends, intervals)
        }
        Spacing::Log => by_decades(scale, intervals),
    }
}

fn evenly_spaced(scale: &Scale, [low, high]: [f64; 2], intervals: f64) -> Vec<Tick> {
    let least_step = ((high / 2.0 - low / 2.0) / intervals * 2.0).clamp(1e-305, 1e308);
    let exponent = least_step.log10().floor() as i32;
    let step = [1, 2, 5]
        .map(|digits| Decimal { digits, exponent })
        .into_iter()
        .find(|step| step.value() >= least_step * (1.0 - 1e-9))
        .unwrap_or(Decimal { digits: 1, exponent: exponent + 1 });
    let positional = (1e-3..1e5).contains(&low.abs().max(high.abs()));
    let [first, last] = [(low / step.value()).floor(), (high / step.value()).ceil()];
    (first as i64..=last as i64)
        .filter_map(|multiple| {
            let number = Decimal { digits: multiple * step.digits, ..step };
            let label = if positional { number.positional() } else { number.scientific() };
            tick(scale, number, Some(label))
        })
        .collect()
}

fn by_decades(scale: &Scale, intervals: f64) -> Vec<Tick> {
    let decades = 2.0 * scale.radius();
    let stride = (decades / intervals).ceil() as i32;
    let few_powers = scale.high.floor() - scale.low.ceil() < 1.0;
    let last_digit = if decades <= 8.0 { 9 } else { 1 };
    (scale.low.floor() as i32..=scale.high.ceil() as i32)
        .flat_map(|exponent| (1..=last_digit).map(move |digits| Decimal { digits, exponent }))
        .filter_map(|number| {
            let labelled = match number.digits {
                1 => number.exponent % stride == 0,
                2 | 5 => few_powers,
                _ => false,
            };
            let shown = labelled || decades <= 40.0;
            shown.then(|| tick(scale, number, labelled.then(|| number.scientific())))?
        })
        .collect()
}

fn tick(scale: &Scale, number: Decimal, label: Option<Label>) -> Option<Tick> {
    let fraction = scale.fraction(number.value());
    (-1e-9..=1.0 + 1e-9).contains(&fraction).then_some(Tick { fraction, label })
}

/// `digits` × 10^`exponent`.
#[derive(Debug, Clone, Copy)]
struct Decimal {
    digits: i64,
    exponent: i32,
}

impl Decimal {
    /// The nearest double. Parsing rounds once, and the same way on every platform.
    fn value(self) -> f64 {
        format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::NAN)
    }

    fn positional(self) -> Label {
        let decimals = (-self.exponent).max(0) as usize;
        Label::plain(&format!("{:.decimals$}", self.value()).replace('-', "−"))
    }

    fn scientific(self) -> Label {
        let text = format!("{:e}", self.value()).replace('-', "−");
        Label::math(&match text.split_once('e') {
            None | Some(("0", _)) => "0".to_owned(),
            Some(("1", power)) => format!("10^{{{power}}}"),
            Some((mantissa, power)) => format!("{mantissa}×10^{{{power}}}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plot::Axis;

    fn labels(axis: fn(Label) -> Axis, low: f64, high: f64) -> Vec<String> {
        let scale = Scale::fit(&axis(Label::default()).tight(), [low, high].into_iter());
        ticks(&scale, 4).into_iter().filter_map(|tick| Some(tick.label?.to_string())).collect()
    }

    #[test]
    fn linear_labels_are_round_and_share_their_decimals() {
        assert_eq!(labels(Axis::linear, -0.1, 0.3), ["−0.1", "0.0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(Axis::linear, 0.0, 60.0), ["0", "20", "40", "60"]);
        assert_eq!(labels(Axis::linear, 0.0, 1.5e7), ["0", "5×10^6", "10^7", "1.5×10^7"]);
    }

    #[test]
    fn log_labels_are_powers_of_ten() {
        assert_eq!(labels(Axis::log, 1e-3, 0.1), ["10^−3", "10^−2", "10^−1"]);
        assert_eq!(labels(Axis::log, 0.015, 0.11), ["2×10^−2", "5×10^−2", "10^−1"]);
    }

    #[test]
    fn a_constant_sits_in_the_middle_of_a_labelled_axis() {
        assert_eq!(labels(Axis::linear, 2.0, 2.0), ["1.8", "1.9", "2.0", "2.1", "2.2"]);
    }

    #[test]
    fn the_whole_range_of_doubles_has_labels() {
        assert_eq!(labels(Axis::linear, f64::MIN, f64::MAX), ["−1×10^308", "0", "10^308"]);
    }
}

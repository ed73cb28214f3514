//! An axis, and the map from data to a position along it.

use studies::file::Style;

use super::clip::Rect;
use super::{Label, Point};

/// The share of the data's range that is left free at each end.
const PADDING: f64 = 0.05;
/// Data that vary by less than this share of their size are drawn as a constant.
const MIN_RELATIVE_RANGE: f64 = 1e-12;
/// Keeps tick steps clear of the subnormal numbers.
const MIN_RADIUS: f64 = 1e-300;

/// A labelled axis. Its range fits the data unless it is given one.
#[derive(Debug, Clone, PartialEq)]
pub struct Axis {
    pub(super) label: Label,
    pub(super) spacing: Spacing,
    pub(super) extent: Extent,
    /// The words before the name of the quantity that it shows, and that name, if a study may restyle it.
    quantity: Option<(&'static str, String)>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Spacing {
    Linear,
    Log,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Extent {
    Padded,
    Tight,
    Fixed([f64; 2]),
}

impl Axis {
    /// A linear axis.
    pub fn linear(label: impl Into<Label>) -> Self {
        Self {
            label: label.into(),
            spacing: Spacing::Linear,
            extent: Extent::Padded,
            quantity: None,
        }
    }

    /// A linear axis for a state, a parameter or an expression.
    pub fn of(name: &str) -> Self {
        Self::of_measure("", name)
    }

    /// The same for a measure of it, such as `"mean of "`, which has its unit.
    pub fn of_measure(words: &'static str, name: &str) -> Self {
        let quantity = Some((words, name.to_owned()));
        Self { quantity, ..Self::linear(Label::plain(words) + Label::name(name)) }
    }

    pub(super) fn restyle(&mut self, style: &Style) {
        let Some((words, name)) = &self.quantity else { return };
        if let Some((_, text)) = style.labels.iter().find(|(own, _)| own == name) {
            self.label = Label::plain(&format!("{words}{text}"));
        }
        if style.log.contains(name) {
            self.spacing = Spacing::Log;
            if matches!(self.extent, Extent::Fixed([low, _]) if low <= 0.0) {
                self.extent = Extent::Tight;
            }
        }
    }

    /// A logarithmic axis. Values that are not positive leave gaps.
    pub fn log(label: impl Into<Label>) -> Self {
        Self { spacing: Spacing::Log, ..Self::linear(label) }
    }

    /// Ends the axis exactly where the data end, as suits time.
    pub fn tight(self) -> Self {
        Self { extent: Extent::Tight, ..self }
    }

    /// Fixes the range. Data outside it are clipped.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { extent: Extent::Fixed([low, high]), ..self }
    }
}

/// A range that is finite and never empty. On a log axis its ends are base-10 logarithms.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    pub spacing: Spacing,
    pub low: f64,
    pub high: f64,
}

impl Scale {
    /// The scale on which `axis` shows `values`, ignoring those that it cannot show.
    pub fn fit(axis: &Axis, values: impl Iterator<Item = f64>) -> Self {
        let spacing = axis.spacing;
        let range = match axis.extent {
            Extent::Fixed(ends) => spacing.range(ends.into_iter()),
            Extent::Padded | Extent::Tight => spacing.range(values),
        };
        let [low, high] = range.unwrap_or([0.0, 1.0]);
        let scale = Self { spacing, low, high };
        let (size, radius) = (low.abs().max(high.abs()), scale.radius());
        match spacing {
            Spacing::Log if radius < 1e-9 => scale.with_radius(0.5),
            Spacing::Linear if size == 0.0 => scale.with_radius(1.0),
            Spacing::Linear if radius < MIN_RADIUS.max(MIN_RELATIVE_RANGE * size) => {
                scale.with_radius(MIN_RADIUS.max(0.1 * size))
            }
            _ if axis.extent == Extent::Padded => scale.with_radius((1.0 + 2.0 * PADDING) * radius),
            _ => scale,
        }
    }

    /// Half the range. Unlike the range, it cannot overflow.
    pub fn radius(&self) -> f64 {
        self.high / 2.0 - self.low / 2.0
    }

    pub fn with_radius(self, radius: f64) -> Self {
        let centre = self.low.midpoint(self.high);
        Self { low: (centre - radius).max(f64::MIN), high: (centre + radius).min(f64::MAX), ..self }
    }

    /// 0 at the low end and 1 at the high end. NaN for a value that has no place on the axis.
    pub fn fraction(&self, value: f64) -> f64 {
        // Far enough that a line keeps its direction, near enough that clipping keeps its digits.
        const FAR: f64 = 1e9;
        self.spacing.coordinate(value).map_or(f64::NAN, |coordinate| {
            ((coordinate / 2.0 - self.low / 2.0) / self.radius()).clamp(-FAR, FAR)
        })
    }
}

impl Spacing {
    pub fn coordinate(self, value: f64) -> Option<f64> {
        let coordinate = match self {
            Self::Linear => value,
            Self::Log => value.log10(),
        };
        coordinate.is_finite().then_some(coordinate)
    }

    fn range(self, values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
        values
            .filter_map(|value| self.coordinate(value))
            .map(|coordinate| [coordinate; 2])
            .reduce(|[low, high], [next, _]| [low.min(next), high.max(next)])
    }
}

/// Two scales on a part of the page.
#[derive(Debug)]
pub struct Viewport {
    pub rect: Rect,
    pub scales: [Scale; 2],
}

impl Viewport {
    pub fn along(&self, axis: usize, fraction: f64) -> f64 {
        let fraction = if axis == 0 { fraction } else { 1.0 - fraction };
        self.rect.min[axis] + fraction * self.rect.size()[axis]
    }

    /// Where a data point falls on the page.
    pub fn locate(&self, point: Point) -> Point {
        [0, 1].map(|axis| self.along(axis, self.scales[axis].fraction(point[axis])))
    }
}

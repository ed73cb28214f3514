//! Interval arithmetic for the elementals.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::elemental::{Binary, Unary};
use crate::table::{Column, Knots};

/// A closed range of numbers, whose ends may be infinite.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Interval {
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Interval {
    /// The whole line.
    pub const ENTIRE: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// Every number whose square is finite. Unlike the whole line, it vanishes when it is multiplied by zero.
    pub const ANY: Self = Self { low: -1e150, high: 1e150 };

    /// One number.
    #[inline]
    pub fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    /// The numbers within `radius` of `centre`.
    #[inline]
    pub fn around(centre: f64, radius: f64) -> Self {
        Self { low: centre - radius, high: centre + radius }
    }

    /// The numbers between `a` and `b`, in either order.
    #[inline]
    pub fn between(a: f64, b: f64) -> Self {
        if a <= b { Self { low: a, high: b } } else { Self { low: b, high: a } }
    }

    /// The distance between the ends.
    #[inline]
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    #[inline]
    fn hull(self, other: Self) -> Self {
        // No end is NaN here, so plain comparisons do, and they are single instructions.
        Self {
            low: if self.low < other.low { self.low } else { other.low },
            high: if self.high > other.high { self.high } else { other.high },
        }
    }

    #[inline]
    fn contains_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    /// Allows for the rounding of one operation, without moving an end across zero. An end that
    /// overflowed stays a bound, and one that is NaN bounds nothing.
    #[inline]
    fn widened(self) -> Self {
        let slack = |end: f64| f64::EPSILON * end.abs();
        let usual = Self { low: self.low - slack(self.low), high: self.high + slack(self.high) };
        if usual.low <= usual.high {
            return usual;
        }
        std::hint::cold_path();
        let lowered = |end: f64| {
            let slack = slack(end).min(f64::MAX);
            if end.is_nan() { f64::NEG_INFINITY } else { (end - slack).min(f64::MAX) }
        };
        Self { low: lowered(self.low), high: -lowered(-self.high) }
    }

    #[inline]
    pub(super) fn abs(self) -> Self {
        let ends = Self::between(self.low.abs(), self.high.abs());
        if self.contains_zero() { Self { low: 0.0, ..ends } } else { ends }
    }

    /// The image of the part inside `domain`, under a function that is monotone there.
    #[inline]
    fn monotone(self, operation: Unary, domain: (f64, f64)) -> Self {
        let low = if self.low < domain.0 { domain.0 } else { self.low };
        let high = if self.high > domain.1 { domain.1 } else { self.high };
        Self::between(operation.value(low), operation.value(high))
    }

    /// Whether `phase` plus a whole number of periods lies inside.
    fn meets(self, phase: f64, period: f64) -> bool {
        let Self { low, high } = self.widened().widened();
        ((low - phase) / period).ceil() <= (high - phase) / period
    }

    /// The image under the sine or cosine, which has a maximum at `crest`, and this `period`.
    fn wave(self, operation: Unary, crest: f64, period: f64) -> Self {
        if self.width() >= period {
            return Self { low: -1.0, high: 1.0 };
        }
        let ends = Self::between(operation.value(self.low), operation.value(self.high));
        Self {
            low: if self.meets(crest + period / 2.0, period) { -1.0 } else { ends.low },
            high: if self.meets(crest, period) { 1.0 } else { ends.high },
        }
    }

    #[inline]
    pub(super) fn unary(operation: Unary, x: Self) -> Self {
        const LINE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
        let image = match operation {
            Unary::Neg => return Self { low: -x.high, high: -x.low },
            Unary::Abs => return x.abs(),
            Unary::Sin => x.wave(operation, FRAC_PI_2, TAU),
            Unary::Cos => x.wave(operation, 0.0, TAU),
            Unary::SinPi => x.wave(operation, 0.5, 2.0),
            Unary::Floor => return x.monotone(operation, LINE),
            Unary::Tan if x.meets(FRAC_PI_2, PI) => Self::ENTIRE,
            Unary::Cosh => x.abs().monotone(operation, LINE),
            Unary::Sqrt | Unary::Ln => x.monotone(operation, (0.0, f64::INFINITY)),
            Unary::Ln1p => x.monotone(operation, (-1.0, f64::INFINITY)),
            Unary::Asin | Unary::Acos => x.monotone(operation, (-1.0, 1.0)),
            Unary::Exp
            | Unary::ExpM1
            | Unary::Tan
            | Unary::Atan
            | Unary::Sinh
            | Unary::Tanh
            | Unary::Sign
            | Unary::Step => x.monotone(operation, LINE),
        };
        image.widened()
    }

    #[inline]
    pub(super) fn binary(operation: Binary, a: Self, b: Self) -> Self {
        let image = match operation {
            Binary::Add | Binary::Min | Binary::Max => Self::increasing(operation, a, b),
            Binary::Sub => Self { low: a.low - b.high, high: a.high - b.low },
            Binary::Mul => Self::corners(Binary::Mul, a, b),
            // A divisor that rests at zero, as in exp(−1/x), gives one infinity and not all numbers.
            Binary::Div if b == Self::point(0.0) && !a.contains_zero() => {
                Self::between(a.low.signum() * f64::MAX, a.low.signum() * f64::INFINITY)
            }
            Binary::Div if b.contains_zero() => Self::ENTIRE,
            Binary::Div => Self::corners(Binary::Div, a, b),
            Binary::Hypot => Self::increasing(operation, a.abs(), b.abs()),
            Binary::Pow => Self::power(a, b),
            Binary::Tread if b.width() == 0.0 => return Self::increasing(operation, a, b),
            Binary::Tread => Self { low: a.low.round() - 1.0, high: a.high.round() },
        };
        image.widened()
    }

    #[inline]
    pub(super) fn select(test: Self, above: Self, otherwise: Self) -> Self {
        if test.low > 0.0 {
            above
        } else if test.high <= 0.0 {
            otherwise
        } else {
            above.hull(otherwise)
        }
    }

    #[inline(never)]
    pub(super) fn tabulated(knots: &Knots, column: Column, x: Self) -> Self {
        let on_line = |argument: f64| {
            let line = knots.line(knots.segment(argument));
            let rise = if line.slope == 0.0 { 0.0 } else { line.slope * (argument - line.x) };
            Self::around(line.y + rise, 2.0 * f64::EPSILON * rise.abs()).widened()
        };
        let [low, high] = match column {
            Column::Value => {
                let [low, high] = knots.y.of(knots.segment(x.low)..knots.segment(x.high.next_up()));
                return on_line(x.low).hull(on_line(x.high)).hull(Self { low, high });
            }
            Column::Slope => {
                knots.slopes.of(knots.segment(x.low)..knots.segment(x.high.next_up()) + 1)
            }
            Column::Bend => return Self::ENTIRE,
            // A node is a whole number, which only the allowance for rounding has widened.
            _ if x.width() < 0.5 => return Self::point(knots.read(column, x.low)),
            Column::Knot | Column::AnchorX => [knots.outpost(), knots.x[knots.x.len() - 1]],
            Column::Orientation => [-1.0, 1.0],
            Column::AnchorY => knots.y.of_all(),
            Column::Incline => knots.slopes.of_all(),
        };
        Self { low, high }
    }

    #[inline(always)]
    fn increasing(operation: Binary, a: Self, b: Self) -> Self {
        Self { low: operation.value(a.low, b.low), high: operation.value(a.high, b.high) }
    }

    /// The image under a function that is monotone in each operand.
    #[inline(always)]
    fn corners(operation: Binary, a: Self, b: Self) -> Self {
        let along = |a: f64| Self::between(operation.value(a, b.low), operation.value(a, b.high));
        let (first, second) = (along(a.low), along(a.high));
        // An end such as 0 · ∞ bounds nothing.
        if (first.width() + second.width()).is_nan() { Self::ENTIRE } else { first.hull(second) }
    }

    fn power(base: Self, exponent: Self) -> Self {
        // A cast is much faster than `fract` and `%`. Past these bounds every number is even.
        let low = exponent.low.clamp(-1e18, 1e18);
        let is_whole = exponent.width() == 0.0 && low as i64 as f64 == low;
        if !is_whole && base.low < 0.0 && exponent.low.ceil() <= exponent.high {
            // A negative base has a power, of either sign, at each whole exponent.
            return Self::around(0.0, Self::corners(Binary::Pow, base.abs(), exponent).high);
        }
        let base = if !is_whole {
            Self { low: if base.low < 0.0 { 0.0 } else { base.low }, ..base }
        } else if low as i64 % 2 == 0 {
            base.abs()
        } else if exponent.low < 0.0 && base.contains_zero() {
            return Self::ENTIRE;
        } else {
            base
        };
        let image = if is_whole {
            let [a, b] = [base.low, base.high].map(|end| Binary::Pow.value(end, exponent.low));
            Self::between(a, b)
        } else {
            Self::corners(Binary::Pow, base, exponent)
        };
        // With the caller's, this allows for the eight roundings of repeated multiplication.
        image.widened().widened().widened()
    }
}

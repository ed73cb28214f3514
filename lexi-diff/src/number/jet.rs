//! The LD-derivative rules, shared by the number type and by programs.

use super::row::Row;
use super::status::{Culprit, Regularity, Status};
use crate::elemental::{self, Binary, Unary};
use crate::table::{Column, Knots};
use crate::{Error, fsign};

/// A value with its LD-derivative. In every rule, entries within `tolerance` of zero are ties.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Jet<R> {
    pub value: f64,
    pub row: R,
    status: Status,
}

impl<R: Row> Jet<R> {
    #[inline(always)]
    pub fn constant(value: f64) -> Self {
        Self { value, row: R::zero(), status: Status::CONSTANT }
    }

    #[inline(always)]
    pub fn variable(value: f64, row: R) -> Self {
        let status = if !(value.is_finite() && row.entries().all(f64::is_finite)) {
            Status::new(Regularity::Undefined, Culprit::Argument)
        } else if row.entries().any(|entry| entry != 0.0) {
            Status::LIPSCHITZ
        } else {
            Status::CONSTANT
        };
        Self { value, row, status }
    }

    /// Whether the value stays the same near the point, in the span of the directions.
    pub fn is_constant(&self) -> bool {
        self.status.is_constant()
    }

    /// Fails unless the row is a true LD-derivative.
    #[inline]
    pub fn check(&self) -> Result<(), Error> {
        self.status.check()?;
        // Sums and products are not checked one by one, for speed.
        if self.value.is_finite() && self.row.entries().all(f64::is_finite) {
            Ok(())
        } else {
            Err(Error::Undefined { operation: "arithmetic" })
        }
    }

    #[inline(always)]
    pub fn unary(operation: Unary, x: &Self, tolerance: f64) -> Self {
        let value = operation.value(x.value);
        let culprit = Culprit::Unary(operation);
        match operation {
            Unary::Neg => Self { value, row: x.row.scaled(-1.0), status: x.status },
            Unary::Abs => {
                let side = side(x.value, x.row.entries(), tolerance);
                Self { value, row: x.row.scaled(side), status: x.status }
            }
            Unary::Sign | Unary::Step | Unary::Floor => {
                let jump = if operation == Unary::Floor { x.value.round() } else { 0.0 };
                let status = if (x.value - jump).abs() <= tolerance && !x.is_constant() {
                    x.status.worst(Status::new(Regularity::Jumping, culprit))
                } else {
                    x.status.when_compared()
                };
                Self { value, row: R::zero(), status }
            }
            // These are smooth and bounded on the whole line, so there is nothing to check.
            Unary::Sin | Unary::Cos | Unary::Atan => {
                Self { value, row: x.row.scaled(operation.slope(x.value, value)), status: x.status }
            }
            _ => x.chain(value, operation.slope(x.value, value), culprit),
        }
    }

    #[inline(always)]
    pub fn binary(operation: Binary, a: &Self, b: &Self, tolerance: f64) -> Self {
        let value = operation.value(a.value, b.value);
        match operation {
            Binary::Min => Self::extreme(value, a, b, -1.0, tolerance),
            Binary::Max => Self::extreme(value, a, b, 1.0, tolerance),
            Binary::Hypot if value <= tolerance => Self::apex(value, a, b, tolerance),
            Binary::Pow if b.value == 0.0 && b.status.is_constant() => Self::constant(1.0),
            Binary::Pow if a.value == 0.0 => Self::power_of_zero(value, a, b),
            Binary::Pow if a.value < 0.0 && !b.status.is_constant() => {
                let undefined = Status::new(Regularity::Undefined, Culprit::Binary(operation));
                Self { value, row: R::zero(), status: a.status.worst(b.status).worst(undefined) }
            }
            _ => Self::smooth(operation, value, a, b),
        }
    }

    #[inline(always)]
    pub fn select(test: &Self, above: &Self, otherwise: &Self, tolerance: f64) -> Self {
        let value = elemental::select(test.value, above.value, otherwise.value);
        if test.is_tied(tolerance) {
            return Self::tied_select(value, test, above, otherwise, tolerance);
        }
        let taken = if test.value > 0.0 { above } else { otherwise };
        let status = test.status.when_compared().worst(taken.status);
        Self { value, row: taken.row.clone(), status }
    }

    pub fn tabulated(knots: &Knots, column: Column, x: &Self, tolerance: f64) -> Self {
        let value = knots.read(column, x.value);
        let level = Self { value, row: R::zero(), status: x.status.when_compared() };
        let knot = knots.tied(x.value, tolerance).filter(|_| !x.is_constant());
        match (column, knot) {
            (Column::Value, Some(knot)) => {
                let is_above = side(x.value - knots.x[knot], x.row.entries(), tolerance) > 0.0;
                let row = x.row.scaled(knots.slopes[knot + usize::from(is_above)]);
                Self { value, row, status: x.status }
            }
            (Column::Value, None) => match knots.read(Column::Slope, x.value) {
                0.0 => level,
                slope => Self { value, row: x.row.scaled(slope), status: x.status },
            },
            (Column::Slope | Column::Bend, Some(k)) if knots.slopes[k] != knots.slopes[k + 1] => {
                let jump = Status::new(Regularity::Jumping, Culprit::TableSlope);
                Self { status: x.status.worst(jump), ..level }
            }
            _ => level,
        }
    }

    #[inline(always)]
    fn is_tied(&self, tolerance: f64) -> bool {
        self.value.abs() <= tolerance && !self.status.is_constant()
    }

    /// The chain rule for a smooth function of `self`.
    #[inline(always)]
    fn chain(&self, value: f64, slope: f64, culprit: Culprit) -> Self {
        if is_ordinary(value, slope) {
            return Self { value, row: self.row.scaled(slope), status: self.status };
        }
        std::hint::cold_path();
        let slope = if self.status.is_constant() { 0.0 } else { slope };
        Self {
            value,
            row: self.row.scaled(slope),
            status: blame(self.status, value, slope, culprit),
        }
    }

    /// The chain rule for a smooth function of two values. The slope in a constant is never
    /// computed, since it need not exist: (−2)³ has none in its exponent.
    #[inline(always)]
    fn smooth(operation: Binary, value: f64, a: &Self, b: &Self) -> Self {
        let left = || operation.left_slope(a.value, b.value, value);
        let right = || operation.right_slope(a.value, b.value, value);
        let status = a.status.merged(b.status);
        if matches!(operation, Binary::Add | Binary::Sub | Binary::Mul) {
            let row = a.row.combined(left(), &b.row, right());
            return Self { value, row, status };
        }
        let culprit = Culprit::Binary(operation);
        if operation == Binary::Div && is_ordinary(value, left()) {
            Self { value, row: a.row.combined(left(), &b.row, right()), status }
        } else if b.status.is_constant() {
            a.chain(value, left(), culprit)
        } else if a.status.is_constant() {
            b.chain(value, right(), culprit)
        } else {
            let (left, right) = (left(), right());
            let status = blame(status, value, left + right, culprit);
            Self { value, row: a.row.combined(left, &b.row, right), status }
        }
    }

    /// The maximum if `orientation` is 1, the minimum if it is −1.
    #[inline(always)]
    fn extreme(value: f64, a: &Self, b: &Self, orientation: f64, tolerance: f64) -> Self {
        let gap = a.value - b.value;
        let gaps = (0..a.row.width().max(b.row.width())).map(|k| a.row.entry(k) - b.row.entry(k));
        let takes_a = orientation * side(gap, gaps, tolerance) >= 0.0;
        let (taken, other) = if takes_a { (a, b) } else { (b, a) };
        let other =
            if gap.abs() <= tolerance { other.status } else { other.status.when_compared() };
        Self { value, row: taken.row.clone(), status: taken.status.worst(other) }
    }

    /// The norm at the origin: the first direction that moves the point fixes the unit vector.
    #[cold]
    fn apex(value: f64, a: &Self, b: &Self, tolerance: f64) -> Self {
        let first_longer_than = |floor: f64| {
            (0..a.row.width().max(b.row.width()))
                .map(|k| (a.row.entry(k), b.row.entry(k)))
                .find(|(x, y)| x.hypot(*y) > floor)
        };
        let row = match first_longer_than(tolerance).or_else(|| first_longer_than(0.0)) {
            Some((x, y)) => a.row.combined(x / x.hypot(y), &b.row, y / x.hypot(y)),
            None => R::zero(),
        };
        Self { value, row, status: a.status.worst(b.status) }
    }

    /// 0ᵇ does not change with a positive b, although the general formula gives 0 · ∞.
    #[cold]
    fn power_of_zero(value: f64, base: &Self, exponent: &Self) -> Self {
        let culprit = Culprit::Binary(Binary::Pow);
        let slope = Binary::Pow.left_slope(0.0, exponent.value, value);
        let mut power = base.chain(value, slope, culprit);
        let is_whole = exponent.status.is_constant() && exponent.value.fract() == 0.0;
        let regularity = if !is_whole && fsign(base.row.entries()) < 0.0 {
            Regularity::Undefined
        } else if exponent.value == 0.0 {
            Regularity::Jumping
        } else if exponent.value == 1.0 && !is_whole && !base.status.is_constant() {
            // The exponents just below one are infinitely steep.
            Regularity::Continuous
        } else {
            Regularity::Constant
        };
        power.status = (power.status.worst(exponent.status.when_compared()))
            .worst(Status::new(regularity, culprit));
        power
    }

    /// A choice made on its boundary is a kink if the two branches meet along that boundary, to
    /// first order: their values agree, and their rows differ by a multiple of the test's.
    #[cold]
    fn tied_select(
        value: f64,
        test: &Self,
        above: &Self,
        otherwise: &Self,
        tolerance: f64,
    ) -> Self {
        const ROUNDING: f64 = 16.0 * f64::EPSILON;
        let largest = |row: &R| row.entries().fold(0.0, |most, entry| entry.abs().max(most));
        let gap = above.row.combined(1.0, &otherwise.row, -1.0);
        let multiple = (0..test.row.width())
            .max_by(|&i, &j| test.row.entry(i).abs().total_cmp(&test.row.entry(j).abs()))
            .filter(|&k| test.row.entry(k) != 0.0)
            .map_or(0.0, |k| gap.entry(k) / test.row.entry(k));
        let mismatch = largest(&gap.combined(1.0, &test.row, -multiple));
        let meet = (above.value - otherwise.value).abs() <= tolerance + ROUNDING * value.abs()
            && mismatch <= tolerance + ROUNDING * (largest(&above.row) + largest(&otherwise.row));

        let regularity = if meet { Regularity::Lipschitz } else { Regularity::Jumping };
        let status = (test.status.worst(above.status).worst(otherwise.status))
            .worst(Status::new(regularity, Culprit::Select));
        let goes_above = side(test.value, test.row.entries(), tolerance) > 0.0;
        Self { value, row: if goes_above { &above.row } else { &otherwise.row }.clone(), status }
    }
}

/// fsign(value, row), skipping entries within `tolerance` of zero unless all of them are.
#[inline(always)]
fn side(value: f64, row: impl Iterator<Item = f64> + Clone, tolerance: f64) -> f64 {
    if value.abs() > tolerance {
        return value.signum();
    }
    let entries = std::iter::once(value).chain(row);
    let clear = fsign(entries.clone().filter(|entry| entry.abs() > tolerance));
    if clear == 0.0 { fsign(entries) } else { clear }
}

/// One cheap test that clears both numbers in the common case.
#[inline(always)]
fn is_ordinary(value: f64, slope: f64) -> bool {
    (value * slope).abs() < 1e300
}

#[inline(always)]
fn blame(inherited: Status, value: f64, slope: f64, culprit: Culprit) -> Status {
    if !value.is_finite() {
        inherited.worst(Status::new(Regularity::Undefined, culprit))
    } else if !slope.is_finite() {
        inherited.worst(Status::new(Regularity::Continuous, culprit))
    } else {
        inherited
    }
}

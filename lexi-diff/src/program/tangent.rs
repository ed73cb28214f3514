//! Derivatives of a program as programs, valid away from its kinks.

use std::cell::Cell;

use super::{Op, Program};
use crate::elemental::{Binary, Unary};
use crate::error::check_size;
use crate::table::Column;
use crate::trace::Recording;
use crate::{Error, Real, Var};

/// These bound the work of finding the branches on which a formula vanishes: the operations examined
/// in it, and for a norm the entries and inner norms.
const MAX_OPERATIONS: u32 = 64;
const MAX_NORM_PARTS: u32 = 512;

impl Program {
    /// Inlines the program and its classical derivative along `direction` into the current trace,
    /// and returns the outputs and their derivatives.
    ///
    /// A kink of the program becomes a jump of the derivative, on the same switching function.
    /// On a branch where all entries of a `norm` but one are zero by their formula, as max(x, 0) is
    /// for negative x, the norm counts as the absolute value of that one. At any other apex the
    /// derivative is not finite.
    ///
    /// # Errors
    /// If `inputs` or `direction` has the wrong length.
    pub fn apply_tangent(
        &self,
        inputs: &[Var],
        direction: &[Var],
    ) -> Result<(Vec<Var>, Vec<Var>), Error> {
        check_size("the list of inputs", self.input_count, inputs.len())?;
        check_size("the direction", self.input_count, direction.len())?;
        let values = self.replay(inputs);
        Ok((self.outputs_of(&values), self.tangents(&values, direction)))
    }

    /// The classical Jacobian as a program with m · n outputs, row by row. For a scalar function
    /// this is the gradient field, which jumps where the function has a kink.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let gradient = Program::trace(|[x, y]| [x.abs() + y * y])?.jacobian();
    /// assert_eq!(gradient.apply(&[-3.0, 2.0])?, [-1.0, 4.0]);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    #[must_use]
    pub fn jacobian(&self) -> Program {
        let recording = Recording::start();
        let n = self.input_count;
        let values = self.replay(&recording.inputs(n));
        let unit = |i| (0..n).map(|k| Var::from(f64::from(k == i))).collect::<Vec<_>>();
        let columns: Vec<_> = (0..n).map(|i| self.tangents(&values, &unit(i))).collect();
        let rows = (0..self.output_count()).flat_map(|row| columns.iter().map(move |c| c[row]));
        recording.finish_rewrite(&rows.collect::<Vec<_>>())
    }

    /// The derivatives of the outputs along `direction`, given the `values` of all registers.
    pub(crate) fn tangents(&self, values: &[Var], direction: &[Var]) -> Vec<Var> {
        let rule = |op: Op, known: &[Tangent]| {
            Tangent::of(op.fetch(values), values[known.len()], op.fetch(known))
        };
        let inputs = direction.iter().copied().map(Tangent::from);
        let tangents = self.sweep(inputs, |_| Var::from(0.0).into(), rule);
        self.outputs_of(&tangents).iter().map(|tangent| tangent.rate).collect()
    }
}

#[derive(Clone, Copy)]
struct Tangent {
    rate: Var,
    /// For a norm r, the product r · r′. Unlike r′ it exists at the apex, where r² and any longer
    /// norm that contains r can still be smooth.
    radial: Option<Var>,
}

impl From<Var> for Tangent {
    fn from(rate: Var) -> Self {
        Self { rate, radial: None }
    }
}

impl Tangent {
    /// The tangent of `op`, whose result is `value`, from those of its operands.
    fn of(op: Op<Var>, value: Var, operands: Op<Self>) -> Self {
        match (op, operands) {
            (Op::Binary(Binary::Hypot, a, b), Op::Binary(_, da, db)) => {
                let radial = da.radial.unwrap_or(a * da.rate) + db.radial.unwrap_or(b * db.rate);
                let rate = where_zero(a, db.of_magnitude(b), radial / value);
                Self { rate: where_zero(b, da.of_magnitude(a), rate), radial: Some(radial) }
            }
            (
                Op::Binary(Binary::Mul, a, b),
                Op::Binary(_, Self { radial: Some(radial), .. }, _),
            ) if a.key() == b.key() => (2.0 * radial).into(),
            (
                Op::Binary(Binary::Pow, r, power),
                Op::Binary(_, Self { radial: Some(radial), .. }, _),
            ) if power.as_constant().is_some_and(|power| power > 2.0) => {
                (power * r.pow(power - 2.0) * radial).into()
            }
            _ => chain_rule(op, value, operands.map(|operand| operand.rate)).into(),
        }
    }

    /// The rate of |`value`|, where this is the tangent of `value`.
    fn of_magnitude(self, value: Var) -> Var {
        if self.radial.is_some() {
            return self.rate;
        }
        // A product with the sign would pass off zero as the slope on the kink.
        by_branch(value, &|value| if value.is(0.0) { value } else { self.rate / value.sign() })
    }
}

/// `zero` on each branch that makes the formula of `value` zero, and `otherwise` on the rest.
fn where_zero(value: Var, mut zero: Var, otherwise: Var) -> Var {
    let mut pending = vec![value];
    for _ in 0..MAX_NORM_PARTS {
        let Some(part) = pending.pop() else { return zero };
        match part.definition() {
            Some(Op::Binary(Binary::Hypot, a, b)) => pending.extend([a, b]),
            _ => zero = by_branch(part, &|part| if part.is(0.0) { zero } else { otherwise }),
        }
        if zero.key() == otherwise.key() {
            break;
        }
    }
    otherwise
}

/// On each branch of `value`, what `then` makes of the formula that it has there.
pub(crate) fn by_branch(value: Var, then: &dyn Fn(Var) -> Var) -> Var {
    fn split(value: Var, budget: &Cell<u32>, then: &dyn Fn(Var) -> Var) -> Var {
        let Some(op) = value.definition().filter(|_| budget.get() > 0) else { return then(value) };
        budget.set(budget.get() - 1);
        match op {
            _ if let Some(branches) = op.branches() => {
                op.choose(branches.map(|branch| split(branch, budget, then)))
            }
            Op::Select(..) => unreachable!("a select has branches"),
            Op::Unary(operation, a) => {
                split(a, budget, &|a| then(Op::Unary(operation, a).compute()))
            }
            Op::Lookup(lookup, a) => split(a, budget, &|a| then(Op::Lookup(lookup, a).compute())),
            Op::Binary(operation, a, b) => split(a, budget, &|a| {
                split(b, budget, &|b| match operation {
                    Binary::Sub if a.key() == b.key() => then(0.0.into()),
                    _ => then(Op::Binary(operation, a, b).compute()),
                })
            }),
        }
    }
    split(value, &Cell::new(MAX_OPERATIONS), then)
}

fn chain_rule(op: Op<Var>, value: Var, tangents: Op<Var>) -> Var {
    let can_be_vertical = match op {
        Op::Unary(operation, _) => matches!(operation, Unary::Sqrt | Unary::Asin | Unary::Acos),
        Op::Binary(Binary::Pow, _, power) => power.as_constant().is_none_or(|power| power < 1.0),
        Op::Binary(..) | Op::Select(..) | Op::Lookup(..) => false,
    };
    // A zero tangent must not meet its slope, which may not exist. That holds on each branch too, or
    // the slope of √max(x, 0) would be ∞ · 0 for every negative x.
    let term = |tangent: Var, slope: &dyn Fn() -> Var| {
        let product = |factor: Var| if factor.is(0.0) { factor } else { slope() * tangent };
        if can_be_vertical { by_branch(tangent, &product) } else { product(tangent) }
    };
    match (op, tangents) {
        // Choosing, where a product with 0 or 1 would do, keeps the other branch's NaN out.
        _ if let Some(branches) = tangents.branches() => op.choose(branches),
        (Op::Unary(operation, x), Op::Unary(_, dx)) => term(dx, &|| operation.slope(x, value)),
        (Op::Binary(Binary::Sub, ..), Op::Binary(_, da, db)) => da - db,
        // The general formula gives 0 · ln 0.
        (Op::Binary(Binary::Pow, base, _), _) if base.is(0.0) => base,
        (Op::Binary(operation, a, b), Op::Binary(_, da, db)) => {
            term(da, &|| operation.left_slope(a, b, value))
                + term(db, &|| operation.right_slope(a, b, value))
        }
        (Op::Lookup(lookup, x), Op::Lookup(_, dx)) => match lookup.column {
            Column::Value => term(dx, &|| Op::Lookup(lookup.with(Column::Slope), x).compute()),
            _ => 0.0.into(),
        },
        _ => unreachable!("both arguments are views of one operation"),
    }
}

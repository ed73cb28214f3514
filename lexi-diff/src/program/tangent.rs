//! Derivatives of a program as programs, valid away from its kinks.

use super::{Op, Program};
use crate::elemental::Binary;
use crate::error::check_size;
use crate::trace::Recording;
use crate::{Error, Real, Var};

impl Program {
    /// Inlines the program and its classical derivative along `direction` into the current trace,
    /// and returns the outputs and their derivatives.
    ///
    /// A kink of the program becomes a jump of the derivative, on the same switching function.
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

    fn tangents(&self, values: &[Var], direction: &[Var]) -> Vec<Var> {
        let rule = |op: Op, tangents: &[Var]| {
            tangent(op.fetch(values), values[tangents.len()], op.fetch(tangents))
        };
        self.outputs_of(&self.sweep(direction.iter().copied(), |_| Var::from(0.0), rule))
    }
}

/// The tangent of `op`, whose result is `value`, from the same operation on its operands' tangents.
fn tangent(op: Op<Var>, value: Var, tangents: Op<Var>) -> Var {
    // A zero tangent must not record its slope, which may not exist.
    let term = |tangent: Var, slope: &dyn Fn() -> Var| {
        if tangent.is(0.0) { tangent } else { slope() * tangent }
    };
    match (op, tangents) {
        (Op::Unary(operation, x), Op::Unary(_, dx)) => term(dx, &|| operation.slope(x, value)),
        // Choosing, where a product with 0 or 1 would do, keeps the other branch's NaN out.
        (Op::Binary(Binary::Max, a, b), Op::Binary(_, da, db)) => a.above(b).select(da, db),
        (Op::Binary(Binary::Min, a, b), Op::Binary(_, da, db)) => a.above(b).select(db, da),
        (Op::Binary(Binary::Sub, ..), Op::Binary(_, da, db)) => da - db,
        (Op::Binary(operation, a, b), Op::Binary(_, da, db)) => {
            term(da, &|| operation.left_slope(a, b, value))
                + term(db, &|| operation.right_slope(a, b, value))
        }
        (Op::Select(test, ..), Op::Select(_, above, otherwise)) => {
            test.above(0.0).select(above, otherwise)
        }
        _ => unreachable!("both arguments are views of one operation"),
    }
}

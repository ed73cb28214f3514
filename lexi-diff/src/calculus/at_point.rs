use nalgebra::{DMatrix, DVector};

use crate::error::{check_finite, check_size};
use crate::number::{Jet, Row};
use crate::program::Op;
use crate::{Error, Program};

/// A program at one point, ready to be differentiated. Made by [`Program::at`].
///
/// Unless told otherwise, all variables vary, the directions are natural (M = I), and ties are
/// exact.
///
/// # Errors
/// Every method that computes something fails if a size is wrong or an argument is not finite.
/// Derivatives also fail where an operation that matters is undefined, is not Lipschitz, or jumps.
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct AtPoint<'a> {
    pub(super) program: &'a Program,
    pub(super) point: &'a [f64],
    pub(super) directions: Option<&'a DMatrix<f64>>,
    subset: Option<&'a [usize]>,
    pub(super) tolerance: f64,
}

impl Program {
    /// Prepares to evaluate or differentiate at `point`.
    pub fn at<'a>(&'a self, point: &'a [f64]) -> AtPoint<'a> {
        AtPoint { program: self, point, directions: None, subset: None, tolerance: 0.0 }
    }
}

impl<'a> AtPoint<'a> {
    /// Breaks ties by the columns of `directions` (M), which has a row for each varying variable.
    pub fn along(self, directions: &'a DMatrix<f64>) -> Self {
        Self { directions: Some(directions), ..self }
    }

    /// Takes partial derivatives in these variables, in this order, and holds the others fixed.
    pub fn varying(self, variables: &'a [usize]) -> Self {
        Self { subset: Some(variables), ..self }
    }

    /// Treats a switching function, and each of its derivatives in turn, as zero when it is within
    /// `tolerance` of zero. This suits a point that is on a kink only up to rounding.
    pub fn tie_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The value f(x).
    pub fn value(&self) -> Result<DVector<f64>, Error> {
        self.check_point()?;
        let values = self.program.apply(self.point)?;
        if let Some(output) = values.iter().position(|value| !value.is_finite()) {
            let inputs = self.point.iter().map(|&x| Jet::constant(x)).collect();
            self.propagate(inputs)[self.program.outputs[output] as usize].check()?;
        }
        check_finite("the value", &values)?;
        Ok(values.into())
    }

    /// The LD-derivative f′(x; M), with a column for each direction. M may have any rank.
    pub fn ld_derivative(&self) -> Result<DMatrix<f64>, Error> {
        match self.directions {
            Some(directions) => self.differentiate(directions, false),
            None => self.l_derivative(),
        }
    }

    /// The L-derivative Jᴸf(x; M), the solution of Jᴸ M = f′(x; M). M must have full row rank.
    pub fn l_derivative(&self) -> Result<DMatrix<f64>, Error> {
        let Some(directions) = self.directions else {
            return self.jacobian_after(&DMatrix::zeros(self.variable_count(), 0));
        };
        self.check_directions(directions)?;
        if !has_full_row_rank(directions) {
            return Err(Error::RankDeficient);
        }
        self.jacobian_after(directions)
    }

    /// The L-gradient ∇ᴸf(x; M) of a scalar function, an element of its Clarke subdifferential.
    pub fn l_gradient(&self) -> Result<DVector<f64>, Error> {
        self.check_scalar()?;
        Ok(self.l_derivative()?.row(0).transpose())
    }

    /// The one-sided directional derivative f′(x; d).
    pub fn directional_derivative(&self, direction: &[f64]) -> Result<DVector<f64>, Error> {
        let direction = DMatrix::from_column_slice(direction.len(), 1, direction);
        Ok(self.differentiate(&direction, false)?.column(0).into())
    }

    /// The first-order expansion f(x) + Jᴸf(x; \[Δ I\]) Δ, which is f(x + Δ) up to o(‖Δ‖).
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let f = Program::trace(|[x, y]| [(x * x - y * y).abs()])?;
    /// let in_x = f.at(&[1.0, 1.0]).varying(&[0]);
    /// assert_eq!(in_x.expansion(&[0.25])?[0], 0.5);
    /// assert_eq!(in_x.expansion(&[-0.25])?[0], 0.5);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    pub fn expansion(&self, displacement: &[f64]) -> Result<DVector<f64>, Error> {
        let lead = DMatrix::from_column_slice(displacement.len(), 1, displacement);
        let change = self.differentiate(&lead, true)?;
        unless_overflowed("expansion", self.value()? + change.column(0))
    }

    /// The L-derivative along \[lead I\]. The last columns of that LD-derivative are the answer as
    /// they stand, so no system is solved and an ill-conditioned `lead` costs no digits.
    pub(super) fn jacobian_after(&self, lead: &DMatrix<f64>) -> Result<DMatrix<f64>, Error> {
        let derivative = self.differentiate(lead, true)?;
        Ok(derivative.columns(lead.ncols(), lead.nrows()).into())
    }

    fn differentiate(
        &self,
        lead: &DMatrix<f64>,
        then_identity: bool,
    ) -> Result<DMatrix<f64>, Error> {
        let outputs = self
            .past_removable_jumps(|at| Ok(at.program.outputs_of(&at.jets(lead, then_identity)?)))?;
        let width = lead.ncols() + if then_identity { lead.nrows() } else { 0 };
        // Adding zero turns −0 into 0.
        Ok(DMatrix::from_fn(outputs.len(), width, |i, k| outputs[i].row.entry(k) + 0.0))
    }

    /// The jet in every register. Only the outputs are checked, and only they keep their rows.
    pub(super) fn jets(
        &self,
        lead: &DMatrix<f64>,
        then_identity: bool,
    ) -> Result<Vec<Jet<Vec<f64>>>, Error> {
        self.check_point()?;
        self.check_directions(lead)?;
        let mut inputs: Vec<_> = self.point.iter().map(|&x| Jet::constant(x)).collect();
        for (position, variable) in self.variables()?.into_iter().enumerate() {
            let mut row: Vec<f64> = lead.row(position).iter().copied().collect();
            if then_identity {
                row.resize(lead.ncols() + position, 0.0);
                row.push(1.0);
            }
            inputs[variable] = Jet::variable(self.point[variable], row);
        }
        let jets = self.propagate(inputs);
        self.program.outputs.iter().try_for_each(|&output| jets[output as usize].check())?;
        Ok(jets)
    }

    /// Runs the program on jets, and frees each row after its last use.
    fn propagate(&self, mut jets: Vec<Jet<Vec<f64>>>) -> Vec<Jet<Vec<f64>>> {
        let program = self.program;
        let mut last_use = vec![0; program.register_count()];
        for (result, op) in program.steps() {
            op.operands().for_each(|operand| last_use[operand as usize] = result);
        }
        program.outputs.iter().for_each(|&output| last_use[output as usize] = usize::MAX);

        jets.extend(program.constants.iter().map(|&constant| Jet::constant(constant)));
        for (result, op) in program.steps() {
            jets.push(match op.map(|operand| &jets[operand as usize]) {
                Op::Unary(operation, x) => Jet::unary(operation, x, self.tolerance),
                Op::Binary(operation, a, b) => Jet::binary(operation, a, b, self.tolerance),
                Op::Select(test, a, b) => Jet::select(test, a, b, self.tolerance),
                Op::Lookup(lookup, x) => {
                    Jet::tabulated(program.knots(lookup), lookup.column, x, self.tolerance)
                }
            });
            for operand in op.operands().filter(|&operand| last_use[operand as usize] == result) {
                jets[operand as usize].row = Vec::new();
            }
        }
        jets
    }

    /// The same point and settings for another program.
    pub(super) fn of<'b>(&self, program: &'b Program) -> AtPoint<'b>
    where
        'a: 'b,
    {
        AtPoint { program, ..*self }
    }

    pub(super) fn variable_count(&self) -> usize {
        self.subset.map_or(self.program.input_count(), <[usize]>::len)
    }

    pub(super) fn variables(&self) -> Result<Vec<usize>, Error> {
        let Some(subset) = self.subset else {
            return Ok((0..self.program.input_count()).collect());
        };
        let mut is_free = vec![true; self.program.input_count()];
        if subset.iter().all(|&variable| is_free.get_mut(variable).is_some_and(std::mem::take)) {
            Ok(subset.to_vec())
        } else {
            Err(Error::Argument {
                what: "the varying variables",
                requirement: "distinct indices of inputs",
            })
        }
    }

    pub(super) fn check_scalar(&self) -> Result<(), Error> {
        check_size("the output of a scalar function", 1, self.program.output_count())
    }

    fn check_point(&self) -> Result<(), Error> {
        check_size("the point", self.program.input_count(), self.point.len())?;
        if !(0.0..f64::INFINITY).contains(&self.tolerance) {
            let requirement = "finite and not negative";
            return Err(Error::Argument { what: "the tie tolerance", requirement });
        }
        check_finite("the point", self.point)
    }

    fn check_directions(&self, directions: &DMatrix<f64>) -> Result<(), Error> {
        check_size("each direction", self.variable_count(), directions.nrows())?;
        check_finite("the directions", directions.as_slice())
    }
}

pub(super) fn unless_overflowed(
    operation: &'static str,
    result: DVector<f64>,
) -> Result<DVector<f64>, Error> {
    let is_finite = result.iter().all(|entry| entry.is_finite());
    is_finite.then_some(result).ok_or(Error::Undefined { operation })
}

/// Columns and rows are scaled first: the length of a direction and the unit of a variable have
/// no bearing on the rank.
fn has_full_row_rank(directions: &DMatrix<f64>) -> bool {
    let rows = directions.nrows();
    if rows == 0 || directions.ncols() < rows {
        return rows == 0;
    }
    let mut scaled = directions.clone();
    for _ in 0..2 {
        for mut column in scaled.column_iter_mut() {
            column /= column.amax().max(f64::MIN_POSITIVE);
        }
        scaled = scaled.transpose();
    }
    let floor = 4.0 * f64::EPSILON * directions.ncols() as f64;
    let upper = scaled.full_piv_lu().u();
    (0..rows).all(|i| upper[(i, i)].abs() > floor)
}

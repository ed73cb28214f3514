//! Derivatives of the solution by its start and its parameters.
//!
//! The *tangents* are a matrix with a row for each state and each parameter, and a column for each
//! direction. Between events they obey the [`variational`] equation, and at an event they jump by
//! the [`saltation`] matrix. Neither changes the steps of the solution. Where it only touches a
//! surface there is no derivative, and [`grazing`] finds that out.

mod grazing;
mod saltation;
mod variational;

use lexi_diff::Model;
use lexi_diff::eval::Evaluator;
use lexi_diff::nalgebra::{DMatrix, DVector, RowDVector};

use super::Integrator;
use crate::error::require;
use crate::system::Point;
use crate::{Cause, Error, Ode, Side, Solution, Solver};
use grazing::Band;
use saltation::Passage;
use variational::Variational;

pub(super) struct Tangents {
    matrix: DMatrix<f64>,
    /// Each column is carried at this multiple, so that `atol` applies to the effect of a relative
    /// change in a large parameter.
    scales: RowDVector<f64>,
    model: Model,
    switching: Evaluator,
    variational: Variational,
    bands: Vec<Band>,
    apex_bands: Vec<Band>,
    /// The event under way.
    passage: Option<Passage>,
}

/// A solution with the derivatives of its final state, from [`Solver::sensitivities`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sensitivities {
    /// The solution itself.
    pub solution: Solution,
    /// A row for each final state, and a column for each initial one.
    pub by_initial: DMatrix<f64>,
    /// Likewise, with a column for each parameter.
    pub by_parameters: DMatrix<f64>,
}

impl Solver {
    /// Solves, and differentiates the final state by the initial one and by the parameters. The
    /// crate's page says [where that is possible](crate#sensitivities).
    ///
    /// ```
    /// use nonsmooth_ode::{Ode, Real, Solver};
    ///
    /// // Friction μ stops a block at the distance v²/2μ.
    /// let block = Ode::parametric([2.0], |[_x, v], _t, [mu]| [v, -mu * v.sign()])?;
    /// let found = Solver::new().sensitivities(&block, &[0.0, 4.0], [0.0, 5.0])?;
    /// assert!((found.by_initial[(0, 1)] - 2.0).abs() < 1e-12);
    /// assert!((found.by_parameters[(0, 0)] + 2.0).abs() < 1e-12);
    /// # Ok::<(), nonsmooth_ode::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), and [`Cause::NoSensitivity`].
    pub fn sensitivities(
        &self,
        ode: &Ode,
        initial: &[f64],
        span: [f64; 2],
    ) -> Result<Sensitivities, Error> {
        let (n, count) = (ode.dimension(), ode.model().blocks().time());
        let mut integrator =
            self.start_with_sensitivities(ode, initial, span, &DMatrix::identity(count, count))?;
        let solution = integrator.finish(|_| super::Decision::Continue)?;
        let all = integrator.sensitivities();
        let [by_initial, by_parameters] =
            [0..n, n..count].map(|columns| all.columns_range(columns).into());
        Ok(Sensitivities { solution, by_initial, by_parameters })
    }

    /// As [`start`](Self::start), and carries the derivative of the state along each column of
    /// `directions`. That has a row for each initial state and then for each parameter.
    ///
    /// # Errors
    /// Also unless the directions are finite, have those rows, and number at least one.
    pub fn start_with_sensitivities(
        &self,
        ode: &Ode,
        initial: &[f64],
        span: [f64; 2],
        directions: &DMatrix<f64>,
    ) -> Result<Integrator<'static>, Error> {
        let mut integrator = self.start(ode.clone(), initial, span)?;
        let model = integrator.motion.dynamics.model().unwrap_or(ode.model()).clone();
        let fits = directions.nrows() == model.blocks().time() && directions.ncols() > 0;
        let is_finite = directions.iter().all(|entry| entry.is_finite());
        require(
            fits && is_finite,
            "the directions",
            "finite, with a row for each state and each parameter",
        )?;
        integrator.tangents = Some(Box::new(Tangents::new(self, model, directions)));
        Ok(integrator)
    }
}

impl Integrator<'_> {
    /// The derivative of the [state](Self::state) along each direction that was given to
    /// [`Solver::start_with_sensitivities`]. It has no columns if there were none, or after a failure.
    pub fn sensitivities(&self) -> DMatrix<f64> {
        let n = self.state.len();
        match self.tangents.as_ref().filter(|_| self.ending() != Some(crate::Ending::Failed)) {
            Some(tangents) => DMatrix::from_fn(n, tangents.scales.len(), |i, j| {
                tangents.matrix[(i, j)] / tangents.scales[j] + 0.0
            }),
            None => DMatrix::zeros(n, 0),
        }
    }

    /// Does something to the tangents, if there are any.
    #[inline]
    pub(super) fn with_tangents(
        &mut self,
        action: impl FnOnce(&mut Tangents, &mut Self) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        let Some(mut tangents) = self.tangents.take() else { return Ok(()) };
        let result = action(&mut tangents, self);
        self.tangents = Some(tangents);
        result
    }
}

impl Tangents {
    fn new(solver: &Solver, model: Model, directions: &DMatrix<f64>) -> Self {
        let n = model.blocks().states().len();
        let size =
            |row: usize| row.checked_sub(n).map_or(1.0, |p| model.parameters()[p].abs().max(1.0));
        let scales = RowDVector::from_fn(directions.ncols(), |_, j| {
            let relative =
                DVector::from_fn(directions.nrows(), |i, _| directions[(i, j)] / size(i));
            Some(relative.amax().recip()).filter(|scale| scale.is_normal()).unwrap_or(1.0)
        });
        Self {
            matrix: DMatrix::from_fn(directions.nrows(), scales.len(), |i, j| {
                directions[(i, j)] * scales[j]
            }),
            switching: Evaluator::new(model.pieces().switching()),
            variational: Variational::new(solver, n, scales.len()),
            bands: vec![Band::Outside; model.switches().len()],
            apex_bands: Vec::new(),
            passage: None,
            scales,
            model,
        }
    }

    /// Follows the last step up to the time that it `reached`.
    pub fn advance(&mut self, integrator: &mut Integrator, reached: f64) -> Result<(), Cause> {
        let solver = integrator.solver;
        self.variational.follow(&mut integrator.watch().0, &solver, reached, &mut self.matrix)?;
        self.check_apexes(integrator, reached)?;
        self.check_grazing(integrator, reached)
    }

    /// The gradient of a switching function in the states and the parameters.
    fn gradient(&mut self, at: Point, sides: &[Side], switch: usize) -> RowDVector<f64> {
        let signs = sides.iter().map(|side| side.sign());
        self.switching.run_on(&Vec::from_iter(
            self.model.point(at.state, 0.0, at.time).into_iter().chain(signs),
        ));
        RowDVector::from_row_slice(&self.switching.gradient(switch)[..self.matrix.nrows()])
    }

    /// How far each direction displaces the state from a surface, or zero if that is just error.
    fn displacements(
        &mut self,
        solver: &Solver,
        at: Point,
        sides: &[Side],
        switch: usize,
    ) -> RowDVector<f64> {
        let gradient = self.gradient(at, sides, switch);
        let noise = gradient.abs() * self.matrix.map(|entry| solver.tolerance_at(entry));
        (gradient * &self.matrix)
            .zip_map(&noise, |shift, noise| if shift.abs() <= noise { 0.0 } else { shift })
    }
}

fn refusal(reason: &'static str) -> Cause {
    Cause::NoSensitivity { reason }
}

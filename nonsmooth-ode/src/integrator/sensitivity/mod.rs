//! Derivatives of the solution by its start and its parameters.
//!
//! The *tangents* are a matrix with a row for each state, each parameter and the time, and a column
//! for each direction. Between events they obey the [`variational`] equation, and at an event they
//! jump by the [`saltation`] matrix. Where the solution only touches a surface there is no derivative,
//! and [`grazing`] finds that out.

mod grazing;
mod saltation;
mod variational;

use lexi_diff::Model;
use lexi_diff::eval::Evaluator;
use lexi_diff::nalgebra::{DMatrix, RowDVector};

use lexi_diff::roots::Reading;

use super::Engine;
use crate::scales::Tolerance;
use crate::stepper::{Expansion, Trial};
use crate::system::{Point, Traced};
use crate::tolerance::ErrorBox;
use crate::{Cause, Side};
use grazing::Band;
use saltation::Passage;

pub(super) struct Tangents {
    /// Its row for the time is zero, except in a steep rise.
    matrix: DMatrix<f64>,
    initial: DMatrix<f64>,
    model: Model,
    origin: f64,
    /// The states and then their rows of each column, with the steps and the series of that system.
    pub state: Vec<f64>,
    pub trial: Trial,
    expansion: Option<Expansion>,
    tolerance: ErrorBox,
    switching: Evaluator,
    readings: Vec<Reading>,
    values: Vec<f64>,
    bands: Vec<Band>,
    apex_bands: Vec<Band>,
    /// The event under way.
    passage: Option<Passage>,
}

impl Engine<'_> {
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
    /// The `directions` have no row for the time.
    pub fn new(traced: &Traced, directions: &DMatrix<f64>) -> Self {
        let (model, initial) =
            (&traced.model, directions.clone().insert_row(directions.nrows(), 0.0));
        let n = model.blocks().states().len();
        let length = n * (1 + directions.ncols());
        Self {
            matrix: initial.clone(),
            expansion: traced.tangent_expansion(&initial),
            initial,
            model: model.clone(),
            origin: 0.0,
            state: vec![0.0; length],
            trial: Trial::new(length),
            tolerance: ErrorBox { time: 0.0, state: vec![0.0; n] },
            switching: Evaluator::new(model.pieces().switching()),
            readings: vec![Reading::default(); model.switches().len()],
            values: vec![0.0; model.switches().len()],
            bands: vec![Band::Outside; model.switches().len()],
            apex_bands: Vec::new(),
            passage: None,
        }
    }

    /// Goes back to the directions, for this model's values of the parameters.
    pub fn restart(&mut self, model: &Model) {
        self.matrix.copy_from(&self.initial);
        (self.model, self.passage) = (model.clone(), None);
        self.expansion.iter_mut().for_each(Expansion::restart);
        self.bands.fill(Band::Outside);
        self.apex_bands.clear();
    }

    pub fn evaluations(&self) -> u64 {
        self.expansion.as_ref().map_or(0, |expansion| expansion.evaluations)
    }

    /// The derivatives of the states at the present time.
    pub fn at_present(&self) -> DMatrix<f64> {
        let (mut matrix, n) = (self.matrix.clone(), self.tolerance.state.len());
        variational::shift_along(&mut matrix, &self.trial.end_rate[..n], None);
        matrix.rows(0, n).add_scalar(0.0)
    }

    /// Follows the last step up to the time that it `reached`.
    pub fn advance(&mut self, engine: &mut Engine, reached: f64) -> Result<(), Cause> {
        self.scatter(reached);
        if reached < self.trial.interpolant.span[1] && engine.clock.is_steep {
            let n = engine.state.len();
            engine.motion.rate(reached, &self.state[..n], &mut self.trial.end_rate[..n]);
        }
        self.check_apexes(engine, reached)?;
        self.check_grazing(engine, reached)
    }

    /// The gradient of a switching function in the inputs of the model.
    fn gradient(&mut self, at: Point, sides: &[Side], switch: usize) -> &[f64] {
        let point = at.state.iter().chain(self.model.parameters()).copied();
        let inputs =
            point.chain([self.origin + at.time]).chain(sides.iter().map(|side| side.sign()));
        self.switching.inputs_mut().iter_mut().zip(inputs).for_each(|(slot, input)| *slot = input);
        self.switching.run();
        &self.switching.gradient(switch)[..self.matrix.nrows()]
    }

    /// How far each direction displaces the state from a surface, and the error of that.
    fn displacements(
        &mut self,
        tolerance: Tolerance,
        at: Point,
        sides: &[Side],
        switch: usize,
    ) -> [RowDVector<f64>; 2] {
        let (n, mut gradient) =
            (at.state.len(), RowDVector::from_row_slice(self.gradient(at, sides, switch)));
        // As in a linearisation.
        gradient
            .iter_mut()
            .rev()
            .take(1)
            .filter(|slope| !slope.is_finite())
            .for_each(|slope| *slope = 0.0);
        let errors = self.matrix.map_with_location(|i, j, entry| {
            let floor = if i < n { tolerance.floor(n * (j + 1) + i) } else { 0.0 };
            floor + tolerance.relative * entry.abs()
        });
        [&gradient * &self.matrix, gradient.abs() * errors]
    }
}

/// Whether no direction displaces the state by more than its error.
fn is_still([shifts, errors]: &[RowDVector<f64>; 2]) -> bool {
    shifts.iter().zip(errors).all(|(shift, error)| shift.abs() <= *error)
}

pub(super) fn refusal(reason: &'static str) -> Cause {
    Cause::NoSensitivity { reason }
}

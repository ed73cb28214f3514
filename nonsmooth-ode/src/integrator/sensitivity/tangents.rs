//! The tangents, and what is remembered with them of the surfaces nearby.

use lexi_diff::Model;
use lexi_diff::eval::Evaluator;
use lexi_diff::nalgebra::{DMatrix, DVector, RowDVector};

use lexi_diff::roots::Reading;

use crate::linear::add_scaled;
use crate::scales::Tolerance;
use crate::stepper::{Expansion, Trial};
use crate::system::{Point, Traced};
use crate::tolerance::ErrorBox;
use crate::{Cause, Side};

pub(crate) struct Tangents {
    /// Its row for the time is zero, except in a steep rise.
    pub(super) matrix: DMatrix<f64>,
    pub(super) initial: DMatrix<f64>,
    pub(super) model: Model,
    pub(super) origin: f64,
    /// The states and then their rows of each column, with the steps and the series of that system.
    pub state: Vec<f64>,
    pub trial: Trial,
    pub(super) expansion: Option<Expansion>,
    pub(super) tolerance: ErrorBox,
    pub(super) switching: Evaluator,
    pub(super) readings: Vec<Reading>,
    pub(super) values: Vec<f64>,
    pub(super) bands: Vec<Band>,
    pub(super) apex_bands: Vec<Band>,
    /// The event under way.
    pub(super) passage: Option<Passage>,
}

/// Where the state is, with respect to the band of one switch.
#[derive(Debug, Clone, Copy)]
pub(super) enum Band {
    Outside,
    Inside {
        width: f64,
        /// Why there are no sensitivities if it leaves before anything holds it.
        objection: Option<&'static str>,
    },
}

impl Band {
    /// Returns false if the state is not inside.
    pub fn forbid_leaving(&mut self, reason: &'static str) -> bool {
        let Self::Inside { objection, .. } = self else { return false };
        *objection = Some(reason);
        true
    }
}

/// An event that has begun.
pub(super) struct Passage {
    /// f⁻ as the resets so far have mapped it.
    pub velocity: DVector<f64>,
    /// What its errors come to.
    pub noise: DVector<f64>,
    pub has_reset: bool,
    /// The surfaces that are met here and may make a difference.
    pub meetings: Vec<Meeting>,
    /// How many weights and apexes held the state before.
    pub holds: usize,
}

pub(super) struct Meeting {
    pub switch: usize,
    pub side: Side,
    /// With its error. `None` if it is not finite.
    pub delay: Option<[RowDVector<f64>; 2]>,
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
        shift_along(&mut matrix, &self.trial.end_rate[..n], None);
        matrix.rows(0, n).add_scalar(0.0)
    }

    /// The gradient of a switching function in the inputs of the model.
    pub(super) fn gradient(&mut self, at: Point, sides: &[Side], switch: usize) -> &[f64] {
        let point = at.state.iter().chain(self.model.parameters()).copied();
        let inputs =
            point.chain([self.origin + at.time]).chain(sides.iter().map(|side| side.sign()));
        self.switching.inputs_mut().iter_mut().zip(inputs).for_each(|(slot, input)| *slot = input);
        self.switching.run();
        &self.switching.gradient(switch)[..self.matrix.nrows()]
    }

    /// How far each direction displaces the state from a surface, and the error of that.
    pub(super) fn displacements(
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
pub(super) fn is_still([shifts, errors]: &[RowDVector<f64>; 2]) -> bool {
    shifts.iter().zip(errors).all(|(shift, error)| shift.abs() <= *error)
}

pub(crate) fn refusal(reason: &'static str) -> Cause {
    Cause::NoSensitivity { reason }
}

/// Shifts each tangent along the motion until it does not move this state, or else the time.
pub(super) fn shift_along(tangents: &mut DMatrix<f64>, velocity: &[f64], state: Option<usize>) {
    let rows = tangents.nrows();
    for column in tangents.as_mut_slice().chunks_exact_mut(rows) {
        let lead = state.map_or(column[rows - 1], |i| column[i] / velocity[i]);
        if lead != 0.0 {
            add_scaled(column, -lead, velocity);
            column[rows - 1] -= lead;
            column[state.unwrap_or(rows - 1)] = 0.0;
        }
    }
}

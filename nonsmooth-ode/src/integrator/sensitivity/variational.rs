//! The variational equation Ṡ = ∂F/∂z · S, solved with the states as one longer system.
//!
//! So the tangents share the steps, the methods and the error control of the states, and they can
//! shorten a step: a state at rest allows any, and its tangents may oscillate all the same. Where the
//! field has a Taylor series the whole system has one. Elsewhere the Jacobian is formed.

use lexi_diff::nalgebra::DMatrix;
use lexi_diff::roots::Samples;

use super::tangents::{Tangents, shift_along};

use crate::linear::add_scaled;
use crate::regime::Motion;
use crate::stepper::{
    Attempt, Choice, Expansion, NoiseGauge, NonFiniteStage, Smooth, Stepper, Task, Trial,
};
use crate::system::Point;
use crate::tolerance::ErrorBox;

/// The states, followed by their rows of each column of the tangents.
struct Variational<'v, 'a> {
    motion: &'v mut Motion<'a>,
    /// Its rows for the parameters and the time are constant.
    tangents: &'v DMatrix<f64>,
    expansion: Option<&'v mut Expansion>,
    tolerance: &'v ErrorBox,
}

impl Smooth for Variational<'_, '_> {
    fn expect_times(&mut self, times: &Samples) {
        self.motion.expect_times(times);
    }

    fn rate(&mut self, time: f64, all: &[f64], rates: &mut [f64]) {
        if let Some(expansion) = &mut self.expansion {
            rates.copy_from_slice(expansion.evaluate(time, all));
            if rates.iter().all(|rate| rate.is_finite()) {
                return;
            }
        }
        let n = self.tolerance.state.len();
        let ((state, columns), (rate, rates)) = (all.split_at(n), rates.split_at_mut(n));
        self.motion.rate(time, state, rate);
        let found = self.motion.linearise_as_evaluated(Point { time, state }, Some(self.tolerance));
        let Some(found) = found else { return rates.fill(f64::NAN) };
        rates.fill(0.0);
        for (j, (column, rate)) in
            columns.chunks_exact(n).zip(rates.chunks_exact_mut(n)).enumerate()
        {
            let constants = (n..self.tangents.nrows()).map(|row| self.tangents[(row, j)]);
            let slopes = found.rate.as_slice().chunks_exact(n);
            for (entry, slopes) in column.iter().copied().chain(constants).zip(slopes) {
                add_scaled(rate, entry, slopes);
            }
        }
    }

    /// The tangents also depend on the states. Leaving that out costs Newton's method one round.
    fn jacobian(&mut self, time: f64, all: &[f64]) -> Option<DMatrix<f64>> {
        let state = &all[..self.tolerance.state.len()];
        let found = self.motion.linearise(Point { time, state }, Some(self.tolerance))?;
        Some(found.rate.columns(0, state.len()).into())
    }

    fn expansion(&mut self) -> Option<&mut Expansion> {
        self.expansion.as_deref_mut()
    }
}

impl Tangents {
    /// Puts the states and the tangents together, for the next step.
    pub fn gather(&mut self, state: &[f64], tolerance: &ErrorBox) {
        let (n, columns) = (state.len(), self.matrix.as_slice().chunks_exact(self.matrix.nrows()));
        self.state[..n].copy_from_slice(state);
        for (slots, column) in self.state[n..].chunks_exact_mut(n).zip(columns.clone()) {
            slots.copy_from_slice(&column[..n]);
        }
        if let Some(expansion) = &mut self.expansion {
            let constants = columns.flat_map(|column| &column[n..]);
            expansion.set_parameters(self.model.parameters().iter().chain(constants).copied());
        }
        self.tolerance.time = tolerance.time;
        self.tolerance.state.copy_from_slice(&tolerance.state);
    }

    /// The system, with the point that was gathered and a trial that has its rate.
    fn system<'v, 'a>(
        &'v mut self,
        motion: &'v mut Motion<'a>,
        time: f64,
    ) -> (Variational<'v, 'a>, &'v [f64], &'v mut Trial) {
        let mut expansion = self.expansion.as_mut().filter(|_| motion.expansion().is_some());
        expansion.iter_mut().for_each(|expansion| expansion.lock(&motion.regime.corners[0]));
        let mut system =
            Variational { motion, tangents: &self.matrix, expansion, tolerance: &self.tolerance };
        system.rate(time, &self.state, &mut self.trial.start_rate);
        (system, &self.state, &mut self.trial)
    }

    /// Tries the step of a `task`, and leaves the states' part of it in `trial`.
    pub fn attempt(
        &mut self,
        stepper: &mut Choice,
        motion: &mut Motion,
        task: &Task,
        trial: &mut Trial,
    ) -> Result<Attempt, NonFiniteStage> {
        let (mut system, state, whole) = self.system(motion, task.span[0]);
        let attempt = stepper.attempt(&mut system, &Task { state, ..*task }, whole);
        trial.take_leading(whole);
        attempt
    }

    /// Finds the noise of the whole system, a `lead` ahead of the `time`, for steps of this `size`.
    pub fn shake(
        &mut self,
        gauge: &mut NoiseGauge,
        motion: &mut Motion,
        [time, lead, size]: [f64; 3],
    ) {
        let (mut system, state, trial) = self.system(motion, time);
        gauge.aim(state, lead, &trial.start_rate);
        gauge.shake(&mut system, time + lead, size);
    }

    /// Takes the tangents from the last step, at the time that it `reached`.
    pub(super) fn scatter(&mut self, reached: f64) {
        let Trial { interpolant, end_state, .. } = &self.trial;
        if reached == interpolant.span[1] {
            self.state.copy_from_slice(end_state);
        } else {
            interpolant.write_state(reached, &mut self.state);
        }
        let (n, rows) = (self.tolerance.state.len(), self.matrix.nrows());
        let columns = self.matrix.as_mut_slice().chunks_exact_mut(rows);
        for (column, entries) in columns.zip(self.state[n..].chunks_exact(n)) {
            column[..n].copy_from_slice(entries);
        }
    }

    /// Shifts each tangent along the motion until it does not move this state, or else the time.
    pub fn shift_along(&mut self, velocity: &[f64], state: Option<usize>) {
        shift_along(&mut self.matrix, velocity, state);
    }

    pub fn set_origin(&mut self, origin: f64) {
        self.origin = origin;
        self.expansion.iter_mut().for_each(|expansion| expansion.origin = origin);
    }
}

//! The variational equation Ṡ = ∂F/∂z · S along one step of the solution.
//!
//! It takes steps of its own within that step, with the same methods and the same tolerance. A state
//! at rest allows any step, and its tangents may oscillate all the same.

use lexi_diff::nalgebra::DMatrix;
use lexi_diff::roots::{SAMPLES, Samples};

use super::refusal;
use crate::regime::Watch;
use crate::stepper::{Choice, Smooth, StepControl, Stepper, Task, Trial};
use crate::system::Point;
use crate::{Cause, Solver};

pub(super) struct Variational {
    stepper: Choice,
    control: StepControl,
    trial: Trial,
    steps: u64,
}

/// The equation for the states' rows of the tangents, column after column.
struct Equation<'e, 'w, 'a> {
    watch: &'e mut Watch<'w, 'a>,
    /// Its rows for the parameters are constant.
    tangents: DMatrix<f64>,
    /// ∂F/∂z at each stage. The implicit method asks for it again in each iteration.
    slopes: [Option<DMatrix<f64>>; SAMPLES],
}

impl Equation<'_, '_, '_> {
    fn slopes_at(&mut self, time: f64) -> Option<DMatrix<f64>> {
        let state = self.watch.state_at(time).to_vec();
        Some(
            self.watch
                .motion
                .linearise(Point { time, state: &state }, Some(&self.watch.uncertainty.tolerance))?
                .rate,
        )
    }
}

impl Smooth for Equation<'_, '_, '_> {
    fn expect_times(&mut self, _: &Samples) {
        self.slopes.fill(None);
    }

    fn stage_rate(&mut self, stage: usize, time: f64, state: &[f64], rate: &mut [f64]) {
        self.slopes[stage] = self.slopes[stage].take().or_else(|| self.slopes_at(time));
        let Some(slopes) = &self.slopes[stage] else { return rate.fill(f64::NAN) };
        self.tangents.rows_mut(0, slopes.nrows()).copy_from_slice(state);
        rate.copy_from_slice((slopes * &self.tangents).as_slice());
    }

    fn jacobian(&mut self, time: f64, _: &[f64]) -> Option<DMatrix<f64>> {
        self.slopes_at(time).map(|slopes| slopes.columns(0, slopes.nrows()).into())
    }
}

impl Variational {
    pub fn new(solver: &Solver, dimension: usize, columns: usize) -> Self {
        let mut control = StepControl::default();
        control.size = f64::INFINITY;
        let length = dimension * columns;
        Self {
            stepper: Choice::new(solver, length, dimension),
            control,
            trial: Trial::new(0.0, &vec![0.0; length]),
            steps: 0,
        }
    }

    /// Carries the `tangents` from the start of the watched step to `end`.
    pub fn follow(
        &mut self,
        watch: &mut Watch,
        solver: &Solver,
        end: f64,
        tangents: &mut DMatrix<f64>,
    ) -> Result<(), Cause> {
        let (n, mut time) = (watch.step.dimension, watch.step.span[0]);
        let mut state: Vec<f64> = tangents.rows(0, n).iter().copied().collect();
        let mut equation =
            Equation { watch, tangents: tangents.clone(), slopes: Default::default() };
        let mut has_changed = false;
        while time < end {
            let next = (time + self.control.size).min(end);
            if self.steps >= solver.max_steps {
                return Err(Cause::StepLimit { limit: solver.max_steps });
            } else if next == time {
                // Only the implicit method can step over what is faster than time resolves.
                if std::mem::replace(&mut has_changed, true) || !self.stepper.change() {
                    return Err(refusal("they or the field's derivative are unbounded here"));
                }
                self.control.size = end - time;
                continue;
            }
            self.steps += 1;
            equation.slopes.fill(None);
            equation.stage_rate(0, time, &state, &mut self.trial.start_rate);
            let task =
                Task { span: [time, next], state: &state, solver: *solver, has_roots: false };
            match self.stepper.attempt(&mut equation, &task, &mut self.trial) {
                Ok(accepted) if accepted.error <= 1.0 => {
                    self.stepper.review(next - time, accepted, &self.trial);
                    // A step that the end cut short says little of the next.
                    let wanted = if next == end { self.control.size } else { 0.0 };
                    self.control.accept(next - time, accepted.error, 1.0, accepted.max_growth);
                    self.control.size = self.control.size.max(wanted);
                    state.copy_from_slice(&self.trial.end_state);
                    time = next;
                }
                other => {
                    let error = other.map_or(f64::INFINITY, |rejected| rejected.error);
                    self.control.reject((next - time).min(self.control.size), error);
                }
            }
        }
        tangents.rows_mut(0, n).copy_from_slice(&state);
        Ok(())
    }
}

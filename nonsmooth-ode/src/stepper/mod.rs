//! One Runge–Kutta step with its error estimate and interpolant, on a smooth field.

mod control;
mod tableau;

pub(crate) use control::{StepControl, first_step_size, growth_limit};
use tableau::{COUPLING, DENSE, END_STAGE, ERROR_3, ERROR_5, NODES, Row, STAGES};

use crate::Solver;
use crate::step::Coefficients;
use lexi_diff::roots::Samples;

/// A smooth right-hand side.
pub(crate) trait Smooth {
    /// The number of states, if it is known when compiling. The loops over them then unroll.
    const DIMENSION: Option<usize> = None;

    /// Announces the times of the stages.
    fn expect_times(&mut self, times: &Samples);
    /// The rate at `time`, which is the announced one with index `stage`.
    fn stage_rate(&mut self, stage: usize, time: f64, state: &[f64], rate: &mut [f64]);
}

/// The error of a step in units of the tolerance, and how near the edge of stability it was.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Attempt {
    pub error: f64,
    pub stiffness: f64,
}

/// A stage's rate or argument is NaN or infinite. [`Stepper::argument`] holds the argument.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NonFiniteStage {
    pub time: f64,
}

pub(crate) struct Stepper {
    /// The rate k₀ at the start, to be set before an attempt.
    pub start_rate: Vec<f64>,
    /// The end of the last attempt, and if it met the tolerance, the rate there.
    pub end_state: Vec<f64>,
    pub end_rate: Vec<f64>,
    /// A generous estimate of the error in each component.
    pub errors: Vec<f64>,
    pub polynomials: Vec<Coefficients>,
    pub argument: Vec<f64>,
    /// For each component, kⱼ − k₀ at each stage.
    differences: Vec<[f64; STAGES]>,
    stage_rate: Vec<f64>,
    times: Samples,
    size: f64,
    /// The order of the method cannot be relied on.
    is_rough: bool,
}

#[inline(always)]
fn weigh(row: Row, differences: &[f64; STAGES]) -> f64 {
    row.iter().fold(-0.0, |sum, &(stage, weight)| sum + weight * differences[stage])
}

impl Stepper {
    pub fn new(dimension: usize, is_rough: bool) -> Self {
        let vector = || vec![0.0; dimension];
        Self {
            start_rate: vector(),
            end_state: vector(),
            end_rate: vector(),
            errors: vector(),
            polynomials: vec![[0.0; 8]; dimension],
            argument: vector(),
            differences: vec![[0.0; STAGES]; dimension],
            stage_rate: vector(),
            times: [0.0; STAGES],
            size: 0.0,
            is_rough,
        }
    }

    /// Tries a step, and builds its interpolant if it meets the tolerance.
    pub fn attempt<F: Smooth>(
        &mut self,
        field: &mut F,
        solver: &Solver,
        span: [f64; 2],
        state: &[f64],
    ) -> Result<Attempt, NonFiniteStage> {
        let state = &state[..F::DIMENSION.unwrap_or(state.len())];
        let error = self.advance(field, solver, span, state)?;
        Ok(Attempt {
            error,
            stiffness: if error <= 1.0 { self.interpolate(field, state)? } else { 0.0 },
        })
    }

    /// Returns the error in units of the tolerance.
    #[inline(always)]
    fn advance(
        &mut self,
        field: &mut impl Smooth,
        solver: &Solver,
        [start, end]: [f64; 2],
        state: &[f64],
    ) -> Result<f64, NonFiniteStage> {
        self.size = end - start;
        for (time, node) in self.times.iter_mut().zip(NODES) {
            *time = if node == 1.0 { end } else { start + node * self.size };
        }
        field.expect_times(&self.times);
        // Spelt out so that each row of the tableau is a constant.
        self.stage::<1>(field, state)?;
        self.stage::<2>(field, state)?;
        self.stage::<3>(field, state)?;
        self.stage::<4>(field, state)?;
        self.stage::<5>(field, state)?;
        self.stage::<6>(field, state)?;
        self.stage::<7>(field, state)?;
        self.stage::<8>(field, state)?;
        self.stage::<9>(field, state)?;
        self.stage::<10>(field, state)?;
        self.stage::<11>(field, state)?;

        let (mut fifth, mut third) = (0.0_f64, 0.0_f64);
        for (i, differences) in self.differences[..state.len()].iter().enumerate() {
            let slope = self.start_rate[i] + weigh(COUPLING[END_STAGE], differences);
            self.end_state[i] = state[i] + self.size * slope;
            self.errors[i] = (self.size * weigh(ERROR_5, differences)).abs();
            let per_tolerance =
                1.0 / solver.tolerance_at(state[i].abs().max(self.end_state[i].abs()));
            fifth = fifth.max(self.errors[i] * per_tolerance);
            third = third.max((self.size * weigh(ERROR_3, differences)).abs() * per_tolerance);
        }
        if self.is_rough {
            return Ok(fifth);
        }
        // The ratio of the two estimates extrapolates them to the order of the method.
        Ok(if fifth == 0.0 { 0.0 } else { fifth / (1.0 + (0.1 * third / fifth).powi(2)).sqrt() })
    }

    /// Completes an attempt that met the tolerance. Returns the step size times an estimate of the
    /// field's dominant eigenvalue, taken from the two stages at the end of the step.
    #[inline(always)]
    fn interpolate(
        &mut self,
        field: &mut impl Smooth,
        state: &[f64],
    ) -> Result<f64, NonFiniteStage> {
        let apart =
            self.argument.iter().zip(&self.end_state).map(|(a, b)| (a - b).abs()).sum::<f64>();
        self.stage::<END_STAGE>(field, state)?;
        self.end_rate[..state.len()].copy_from_slice(&self.stage_rate[..state.len()]);
        self.stage::<13>(field, state)?;
        self.stage::<14>(field, state)?;
        self.stage::<15>(field, state)?;

        let (size, mut rates_apart, mut is_finite) = (self.size, 0.0, true);
        for (i, differences) in self.differences[..state.len()].iter().enumerate() {
            let bend = size * weigh(COUPLING[END_STAGE], differences);

            let change = size * self.start_rate[i] + bend;
            let twist = 2.0 * bend - size * differences[END_STAGE];
            self.polynomials[i] = [
                state[i],
                change,
                -bend,
                twist,
                size * weigh(DENSE[0], differences),
                size * weigh(DENSE[1], differences),
                size * weigh(DENSE[2], differences),
                size * weigh(DENSE[3], differences),
            ];
            // The weights reach 500, so the interpolant overflows before the stages do.
            is_finite &= self.polynomials[i].iter().map(|c| c.abs()).sum::<f64>().is_finite();
            rates_apart += (differences[END_STAGE] - differences[END_STAGE - 1]).abs();
        }
        if !is_finite {
            return Err(NonFiniteStage { time: self.times[STAGES - 1] });
        }
        Ok(if apart > 0.0 { size * rates_apart / apart } else { 0.0 })
    }

    #[inline(always)]
    fn stage<const STAGE: usize>(
        &mut self,
        field: &mut impl Smooth,
        state: &[f64],
    ) -> Result<(), NonFiniteStage> {
        let (n, time) = (state.len(), self.times[STAGE]);
        let (differences, first) = (&mut self.differences[..n], &self.start_rate[..n]);
        let (argument, rate) = (&mut self.argument[..n], &mut self.stage_rate[..n]);
        for i in 0..n {
            let slope = NODES[STAGE] * first[i] + weigh(COUPLING[STAGE], &differences[i]);
            argument[i] = state[i] + self.size * slope;
        }
        field.stage_rate(STAGE, time, argument, rate);
        let mut is_finite = true;
        for i in 0..n {
            differences[i][STAGE] = rate[i] - first[i];
            is_finite &= argument[i].is_finite() && rate[i].is_finite();
        }
        if is_finite { Ok(()) } else { Err(NonFiniteStage { time }) }
    }
}

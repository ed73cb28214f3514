//! Dormand and Prince's explicit Runge–Kutta method of order 8, with embedded estimates of orders 5
//! and 3 and an interpolant of order 7 (Hairer, Nørsett and Wanner, *Solving Ordinary Differential
//! Equations I*, 2nd edition).

mod tableau;

use lexi_diff::roots::Samples;
use tableau::{COUPLING, DENSE, END_STAGE, ERROR_3, ERROR_5, NODES, Row, STAGES};

use super::{Attempt, NonFiniteStage, Smooth, Stepper, Task, Trial};
use crate::interpolant::MIN_WIDTH;
use crate::linear::{larger, smaller};

/// The end of a step is this many times more accurate than the next term of its interpolant.
const SLACK: f64 = 4.0;
/// The interpolant's weights leave this many roundings of the step's change in its last terms.
const ROUNDINGS: f64 = 64.0;

pub(crate) struct Dop853 {
    /// For each component, kⱼ − k₀ at each stage.
    differences: Vec<[f64; STAGES]>,
    stage_rate: Vec<f64>,
    times: Samples,
    size: f64,
}

#[inline(always)]
fn weigh(row: Row, differences: &[f64; STAGES]) -> f64 {
    row.iter().fold(-0.0, |sum, &(stage, weight)| sum + weight * differences[stage])
}

impl Stepper for Dop853 {
    fn attempt<F: Smooth + ?Sized>(
        &mut self,
        field: &mut F,
        task: &Task,
        trial: &mut Trial,
    ) -> Result<Attempt, NonFiniteStage> {
        let (mut error, mut stiffness) = (self.advance(field, task, trial)?, 0.0);
        if error <= 1.0 {
            stiffness = self.interpolate(field, task, trial)?;
            error = larger(error, second_opinion(task, trial));
        }
        Ok(Attempt {
            end: task.span[1],
            error,
            stiffness,
            max_growth: f64::INFINITY,
            max_folds: 1.0,
        })
    }
}

/// The embedded estimate is about the square of a number that passes through zero now and then, and
/// it misses the error there. The interpolant's last terms foretell the next one, which is an estimate
/// that does not vanish at the same places. It is in units of the tolerance.
#[inline(always)]
fn second_opinion(task: &Task, trial: &Trial) -> f64 {
    let error = |i: usize| {
        let [start, change, _, _, _, b, c, d] = trial.interpolant.get(i).map(f64::abs);
        // Each term is about half as large a part of its coefficient as the one before.
        let (lower, last) = (larger(b / 32.0, c / 64.0), d / 128.0);
        let next = last * smaller(1.0, last / lower) - ROUNDINGS * f64::EPSILON * change;
        next / (SLACK * task.tolerance.at(i, start + change, trial.interpolant.size()))
    };
    (0..task.state.len()).map(error).fold(0.0, larger)
}

impl Dop853 {
    pub fn new(dimension: usize) -> Self {
        Self {
            differences: vec![[0.0; STAGES]; dimension],
            stage_rate: vec![0.0; dimension],
            times: [0.0; STAGES],
            size: 0.0,
        }
    }

    /// Returns the error in units of the tolerance.
    #[inline(always)]
    fn advance(
        &mut self,
        field: &mut (impl Smooth + ?Sized),
        task: &Task,
        trial: &mut Trial,
    ) -> Result<f64, NonFiniteStage> {
        let ([start, end], state) = (task.span, task.state);
        self.size = end - start;
        for (time, node) in self.times.iter_mut().zip(NODES) {
            *time = if node == 1.0 { end } else { start + node * self.size };
        }
        field.expect_times(&self.times);
        // Spelt out so that each row of the tableau is a constant.
        self.stage::<1>(field, state, trial)?;
        self.stage::<2>(field, state, trial)?;
        self.stage::<3>(field, state, trial)?;
        self.stage::<4>(field, state, trial)?;
        self.stage::<5>(field, state, trial)?;
        self.stage::<6>(field, state, trial)?;
        self.stage::<7>(field, state, trial)?;
        self.stage::<8>(field, state, trial)?;
        self.stage::<9>(field, state, trial)?;
        self.stage::<10>(field, state, trial)?;
        self.stage::<11>(field, state, trial)?;

        let (mut fifth, mut third) = (0.0_f64, 0.0_f64);
        for (i, differences) in self.differences[..state.len()].iter().enumerate() {
            let slope = trial.start_rate[i] + weigh(COUPLING[END_STAGE], differences);
            trial.end_state[i] = state[i] + self.size * slope;
            trial.errors[i] = (self.size * weigh(ERROR_5, differences)).abs();
            let magnitude = state[i].abs().max(trial.end_state[i].abs());
            let per_tolerance = 1.0 / task.tolerance.at(i, magnitude, self.size);
            fifth = fifth.max(trial.errors[i] * per_tolerance);
            third = third.max((self.size * weigh(ERROR_3, differences)).abs() * per_tolerance);
        }
        if task.has_roots {
            return Ok(fifth);
        }
        // The ratio of the two estimates extrapolates them to the order of the method.
        let is_exact_or_wild = fifth == 0.0 || fifth == f64::INFINITY || third == f64::INFINITY;
        Ok(if is_exact_or_wild {
            fifth
        } else {
            fifth / (1.0 + (0.1 * third / fifth).powi(2)).sqrt()
        })
    }

    /// Completes an attempt that met the tolerance. Returns the step size times an estimate of the
    /// field's dominant eigenvalue, taken from the two stages at the end of the step.
    #[inline(always)]
    fn interpolate(
        &mut self,
        field: &mut (impl Smooth + ?Sized),
        &Task { span, state, .. }: &Task,
        trial: &mut Trial,
    ) -> Result<f64, NonFiniteStage> {
        let apart =
            trial.argument.iter().zip(&trial.end_state).map(|(a, b)| (a - b).abs()).sum::<f64>();
        self.stage::<END_STAGE>(field, state, trial)?;
        trial.end_rate[..state.len()].copy_from_slice(&self.stage_rate[..state.len()]);
        self.stage::<13>(field, state, trial)?;
        self.stage::<14>(field, state, trial)?;
        self.stage::<15>(field, state, trial)?;

        let (size, mut rates_apart, mut is_finite) = (self.size, 0.0, true);
        trial.interpolant.renew(span, MIN_WIDTH);
        for (i, differences) in self.differences[..state.len()].iter().enumerate() {
            let bend = size * weigh(COUPLING[END_STAGE], differences);

            let change = size * trial.start_rate[i] + bend;
            let twist = 2.0 * bend - size * differences[END_STAGE];
            let polynomial = [
                state[i],
                change,
                -bend,
                twist,
                size * weigh(DENSE[0], differences),
                size * weigh(DENSE[1], differences),
                size * weigh(DENSE[2], differences),
                size * weigh(DENSE[3], differences),
            ];
            trial.interpolant.set(i, polynomial);
            // The weights reach 500, so the interpolant overflows before the stages do.
            is_finite &= polynomial.iter().map(|c| c.abs()).sum::<f64>().is_finite();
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
        field: &mut (impl Smooth + ?Sized),
        state: &[f64],
        trial: &mut Trial,
    ) -> Result<(), NonFiniteStage> {
        let (n, time) = (state.len(), self.times[STAGE]);
        let (differences, first) = (&mut self.differences[..n], &trial.start_rate[..n]);
        let (argument, rate) = (&mut trial.argument[..n], &mut self.stage_rate[..n]);
        for i in 0..n {
            let slope = NODES[STAGE] * first[i] + weigh(COUPLING[STAGE], &differences[i]);
            argument[i] = state[i] + self.size * slope;
        }
        field.rate(time, argument, rate);
        let mut is_finite = true;
        for i in 0..n {
            differences[i][STAGE] = rate[i] - first[i];
            is_finite &= argument[i].is_finite() && rate[i].is_finite();
        }
        if is_finite { Ok(()) } else { Err(NonFiniteStage { time }) }
    }
}

//! One true period beside an average: what it adds to the error, and what it does to the error so far.
//!
//! It is simulated in the slow coordinates, and for the *change* δ of the state. Tolerances and rounding then
//! scale with that change, which at a Q of 10⁹ is a billionth of the state.

use super::measured::PerState;
use super::{Bridged, Run};
use crate::frame::Coordinates;
use crate::lengths::distance;
use crate::lexi_diff::eval::Interval;
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::{Blocks, Inputs, Model};
use crate::nonsmooth_ode::{Ode, OdeIntegrator, Solution};
use crate::{Error, Solver, Trajectory, Var};

/// Where g₁ = 0 the drift is only ε of the ripple, so the ripple needs all the digits there are.
pub(super) const RTOL: f64 = 1e-13;
/// The lift is compared with the motion at this many phases.
const PHASES: usize = 24;

/// Near one period, the error e = x − z obeys e ↦ e + `defect` + `growth` (e − `error`). z is read at the time of
/// the `reference`, which may differ from the true one.
#[derive(Debug, Clone)]
pub(super) struct Defect {
    /// In periods.
    pub reference: f64,
    /// The error at which the period began.
    pub error: DVector<f64>,
    /// The true change over the period, less that of the average.
    pub defect: DVector<f64>,
    /// The Jacobian of the period map, less the identity. It is zero where there is none.
    pub growth: DMatrix<f64>,
    /// The change of the average over the period.
    pub drift: DVector<f64>,
    /// The largest change of each state within it.
    pub ripple: Vec<f64>,
    /// In the user's coordinates: the values of each state, and its largest error in the lifted average.
    pub states: Vec<PerState>,
    /// The largest distance of the lifted average.
    pub distance: f64,
    pub sticks: bool,
}

impl Defect {
    /// The sum of the first `count` powers of the period map's Jacobian. Nothing is added to the identity
    /// before it has grown, so no digit is lost.
    pub fn sum_of_powers(&self, count: u64) -> DMatrix<f64> {
        let n = self.error.len();
        let mut sum = DMatrix::zeros(n, n);
        for bit in (0..u64::BITS - count.leading_zeros()).rev() {
            sum = &sum * &self.growth * &sum + 2.0 * &sum;
            if count >> bit & 1 == 1 {
                sum = &self.growth * &sum + &sum + DMatrix::identity(n, n);
            }
        }
        sum
    }

    /// An error after the periods of such a `sum`.
    pub fn carry(&self, sum: &DMatrix<f64>, error: &DVector<f64>) -> DVector<f64> {
        error + sum * (&self.defect + &self.growth * (error - &self.error))
    }
}

/// Simulates single periods beside an average.
pub(super) struct Prober<'a> {
    run: &'a Run,
    average: &'a Bridged,
    eps: f64,
    end: f64,
    /// For δ with its tangents, and for δ alone.
    integrators: [OdeIntegrator<'static>; 2],
    coordinates: Coordinates,
}

impl<'a> Prober<'a> {
    pub fn new(run: &'a Run, average: &'a Bridged, eps: f64, end: f64) -> Result<Self, Error> {
        let (system, n) = (&run.system, run.initial.len());
        let parameters = &Vec::from_iter(system.model().parameters().iter().map(|&p| Var::from(p)));
        let change = Model::trace(Blocks::new(n).with_parameters(n), &run.initial, |at| {
            let states =
                &Vec::from_iter(at.parameters.iter().zip(at.states).map(|(&y, &delta)| y + delta));
            let field = system.model().apply(Inputs {
                states,
                eps: eps.into(),
                parameters,
                time: at.time,
            })?;
            Ok::<_, Error>(field.into_iter().map(|rate| eps * rate).collect())
        })?;
        let start = || {
            let (ode, solver) = (Ode::from_model(change)?, Solver::new().rtol(RTOL));
            let plain = || solver.integrator(&ode, &vec![0.0; n], [0.0, system.period()]);
            let by_start = DMatrix::from_fn(2 * n, n, |row, column| f64::from(row == n + column));
            Ok([plain()?.with_sensitivities(&by_start)?, plain()?])
        };
        let integrators = start().map_err(Error::solving(Trajectory::Original))?;
        Ok(Self {
            run,
            average,
            eps,
            end,
            integrators,
            coordinates: Coordinates::of(system.frame()),
        })
    }

    /// The period after `count` whole ones, if it begins with this `error` from the average at the `reference`. In
    /// a run of less than one, it is the part that there is.
    pub fn probe(
        &mut self,
        count: u64,
        reference: f64,
        error: DVector<f64>,
    ) -> Result<Defect, Error> {
        let (n, time) = (error.len(), count as f64 * self.period());
        let (length, start) = (self.period().min(self.end), self.state(reference) + &error);
        let (change, growth) = self.simulate(start.as_slice(), length)?;
        let (whole, drift) =
            (DVector::from_column_slice(change.final_state()), self.drift(reference, length));
        let offset = &start - self.state(count as f64);
        let gain = if length < self.period() {
            DVector::zeros(n)
        } else {
            &whole - self.drift(count as f64, length)
        };

        let is_by_w = self.run.is_lifted_by_w() && !self.average.is_simulated(time + 0.5 * length);
        let (mut states, mut furthest) = (vec![PerState::UNSEEN; self.run.measured], 0.0_f64);
        for fraction in Model::scattered_phases().take(PHASES).chain([0.0, 1.0]) {
            let phase = fraction * length;
            let delta = DVector::from(change.at(phase).unwrap_or_else(|| vec![0.0; n]));
            let w = is_by_w.then(|| self.run.system.w(&self.average.at(time + phase), phase).ok());
            let gap = match w.flatten() {
                Some(w) => {
                    &offset + &delta
                        - self.drift(count as f64, phase)
                        - self.eps * DVector::from(w.value)
                }
                // A simulated lift is exact but for where it starts.
                None => &offset + fraction * &gain,
            };
            let mut pair = [&start + &delta, &start + &delta - gap];
            pair.iter_mut().for_each(|state| self.coordinates.apply(phase, state.as_mut_slice()));
            let [motion, lifted] = pair.each_ref().map(|state| &state.as_slice()[..states.len()]);
            furthest = furthest.max(distance(motion.iter().copied(), lifted));
            for (own, (&x, lifted)) in states.iter_mut().zip(motion.iter().zip(lifted)) {
                own.include(Interval::point(x), 0, (x - lifted).abs());
            }
        }
        let sticks = change.events().iter().any(|event| self.run.system.is_sticking(event));
        let (defect, ripple) = (whole - &drift, change.peaks());
        Ok(Defect {
            reference,
            error,
            defect,
            growth,
            drift,
            ripple,
            states,
            distance: furthest,
            sticks,
        })
    }

    /// Holds the same period against the average at another `reference`, and gives what that adds to any error.
    pub fn refer(&self, period: &mut Defect, reference: f64) -> DVector<f64> {
        let (gap, drift) = (
            self.state(period.reference) - self.state(reference),
            self.drift(reference, self.period()),
        );
        period.error += &gap;
        period.defect += &period.drift - &drift;
        (period.reference, period.drift) = (reference, drift);
        gap
    }

    fn period(&self) -> f64 {
        self.run.system.period()
    }

    /// The average after this many periods.
    fn state(&self, periods: f64) -> DVector<f64> {
        self.average.at(periods * self.period()).into()
    }

    /// Its change from then on, over a `length` of up to one.
    fn drift(&self, periods: f64, length: f64) -> DVector<f64> {
        let time = periods * self.period();
        length * DVector::from(self.average.mean_rate([time, (time + length).min(self.end)]))
    }

    /// The change from `start`, and its Jacobian.
    fn simulate(&mut self, start: &[f64], length: f64) -> Result<(Solution, DMatrix<f64>), Error> {
        let n = start.len();
        let solve = |integrator: &mut OdeIntegrator| {
            integrator.restart(&vec![0.0; n], start, [0.0, length])?;
            integrator.finish()
        };
        let [with_tangents, plain] = &mut self.integrators;
        let found = match solve(with_tangents) {
            Ok(change) => Ok((change, with_tangents.sensitivities())),
            Err(_) => solve(plain).map(|change| (change, DMatrix::zeros(n, n))),
        };
        found.map_err(Error::solving(Trajectory::Original))
    }
}

//! Where the loop itself settles.
//!
//! The averages miss whatever turns a phase: a filter, a plant, a disturbance at a dither's frequency.
//! The periodic orbit of the whole loop misses nothing, and costs a few periods to find by shooting.

use std::cell::LazyCell;
use std::f64::consts::TAU;

use super::Run;
use crate::design::Scheme;
use crate::error::{require, require_positive};
use crate::nalgebra::Complex;
use crate::nonsmooth_ode::continuation::root;
use crate::nonsmooth_ode::orbit::{Bounds, Cycle, Equations, Shooting, Stability};
use crate::nonsmooth_ode::{Monitor, Ode, Solver};
use crate::{Error, Warning};

/// Shooting may solve for half as long as the run lasts, and always for this many turns of the fastest
/// dither. Each tangent counts as one more solution.
const FREE_CYCLES: f64 = 4000.0;
/// Newton's method is not started with fewer evaluations than the first, and gets at most the second.
const EVALUATIONS: [f64; 2] = [12.0, 24.0];
/// Its last step, in the sizes of the states.
const TOLERANCE: f64 = 1e-7;
/// A loop is slow beside its period, which magnifies the error of a solution. So that is at most this.
const RTOL: f64 = 1e-12;
/// With a multiplier nearer to 1, that error leaves fewer than four digits of the orbit.
const LEAST_CONTRACTION: f64 = 1e4 * RTOL;

/// The outcome of [`Run::steady_motion`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SteadyMotion {
    /// The mean of x.
    pub mean: Vec<f64>,
    /// That, less the optimum beside it, if an isolated one is found. In a game the optimum is the Nash
    /// equilibrium.
    pub offset: Option<Vec<f64>>,
    /// The period of the orbit. It is `None` if no orbit was found, and `mean` is where the average rests.
    pub period: Option<f64>,
    /// The multipliers of the orbit, largest first.
    pub multipliers: Vec<Complex<f64>>,
    /// [`Warning::Unstable`], if that holds.
    pub warning: Option<Warning>,
}

impl Run {
    /// The periodic motion of the whole loop, with its filters and its plant, if slow changes are held as
    /// they are at the end. A wave in the model goes on if it has at least a quarter of the frequency of
    /// the slowest dither.
    ///
    /// It is sought from any `last` [states](crate::Simulation::states) of a simulation, and then from
    /// where the average rests. A stable orbit is preferred.
    ///
    /// The [bias](Self::bias) of the classic or the Newton scheme stands in where there is no period, no
    /// orbit is found in about the time that the run takes, or ω is too high to resolve one. The result is
    /// `None` if there is neither, as when a law that vanishes comes to rest.
    ///
    /// ```
    /// use esc::{Design, Law, Real, Seeker};
    ///
    /// // A disturbance at the dither's frequency looks like a slope of 0.02/0.1.
    /// let design = Design::new(Law::Classic).amplitudes(&[0.1]).gains(&[0.1]).washout(1.0);
    /// let seeker = Seeker::tracking(design, |[x], t| x * x + 0.02 * (50.0 * t).sin())?;
    /// let steady = seeker.run(&[0.0], 1.0).steady_motion(50.0, None)?.unwrap();
    /// assert!((steady.offset.unwrap()[0] + 0.1).abs() < 1e-4 && steady.warning.is_none());
    /// # Ok::<(), esc::Error>(())
    /// ```
    ///
    /// # Errors
    /// Also unless `last` has all the states of the loop.
    pub fn steady_motion(
        &self,
        omega: f64,
        last: Option<&[f64]>,
    ) -> Result<Option<SteadyMotion>, Error> {
        let count = self.start()?.len();
        let fits =
            last.is_none_or(|last| last.len() == count && last.iter().all(|x| x.is_finite()));
        require(fits, "the last states", "finite, and as many as the loop has")?;
        let held = HeldLoop::new(self, omega)?;
        let is_classic = matches!(self.checked.scheme, Scheme::Classic { .. });
        if held.is_none() && !is_classic {
            return Ok(None);
        }

        let (n, units) = (self.initial.len(), self.swings(omega)?);
        let reached = self.slow().ok().map(|slow| &slow.reached[..]);
        // It costs more than the orbit, and is often not needed.
        let bias = LazyCell::new(|| {
            // An average that has run into a fold of the plant's equilibria does not come to rest.
            (!matches!(self.full_average(), Err(Error::NoEquilibrium { .. }))).then_some(())?;
            self.checked_bias(self.seeker().ok()?.bias_in(&units, &reached?[..n], self.end).ok()?)
                .ok()
        });
        if self.checked.vanishes
            && let Some((bias, seeker)) = bias.as_ref().zip(self.seeker().ok())
            && self.has_arrived(seeker, &[&bias.rest[..], &[self.end]].concat())
        {
            return Ok(None);
        }
        let orbit = held.and_then(|held| {
            let simulated = last.and_then(|last| held.orbit_after(last));
            if simulated.as_ref().is_some_and(|own| own.warning.is_none()) {
                return simulated;
            }
            // From a run that has not settled, Newton's method can land on a peak that the loop will never see.
            bias.as_ref().map_or(simulated, |bias| held.orbit_about(&bias.rest))
        });
        let found = match orbit {
            Some(orbit) => {
                let starts = [&orbit.mean[..]].into_iter().chain(reached.map(|own| &own[..n]));
                let optimum = starts.into_iter().find_map(|near| self.optimum(omega, &units, near));
                let offset = optimum
                    .map(|best| orbit.mean.iter().zip(best).map(|(x, best)| x - best).collect());
                Some(SteadyMotion { offset, ..orbit })
            }
            None => Option::clone(&bias).filter(|_| is_classic).map(|bias| SteadyMotion {
                mean: bias.rest,
                offset: Some(bias.offset),
                period: None,
                multipliers: Vec::new(),
                warning: None,
            }),
        };
        // What a cancellation cut short is no answer.
        Monitor::current().check()?;
        Ok(found)
    }
}

/// The closed loop with its slow changes held, where that has a period that shooting can afford.
struct HeldLoop<'a> {
    run: &'a Run,
    ode: Ode,
    period: f64,
    solver: Solver,
    evaluations: usize,
}

impl<'a> HeldLoop<'a> {
    fn new(run: &'a Run, omega: f64) -> Result<Option<Self>, Error> {
        require_positive(omega, "ω")?;
        let (program, waves) =
            run.hold(run.plant.closed_loop(&run.checked, omega)?.model(), omega)?;
        let Some(period) = averaging::Period::fundamental(&waves).map(|own| TAU / own) else {
            return Ok(None);
        };
        let allowed =
            (0.5 * run.end).max(FREE_CYCLES * TAU / (run.checked.highest_harmonic() * omega));
        let evaluations = (allowed / (period * program.input_count() as f64)).min(EVALUATIONS[1]);
        if evaluations < EVALUATIONS[0] {
            return Ok(None);
        }
        let solver = Solver::new().rtol(run.solver.relative_tolerance().min(RTOL));
        Ok(Some(Self {
            run,
            ode: Ode::from_program(program)?,
            period,
            solver,
            evaluations: evaluations as usize,
        }))
    }

    /// From the states of the loop at the end of the run.
    fn orbit_after(&self, last: &[f64]) -> Option<SteadyMotion> {
        let rest_of_period = [self.run.end % self.period, 2.0 * self.period];
        self.orbit_from(self.solver.solve(&self.ode, last, rest_of_period).ok()?.final_state())
    }

    /// From where the average rests, with the filters and the plant settled there.
    fn orbit_about(&self, rest: &[f64]) -> Option<SteadyMotion> {
        let (run, slow) = (self.run, self.run.slow().ok()?);
        let mut state = slow.seeker.settled([rest, &slow.reached[rest.len()..]].concat()).ok()?;
        state.truncate(run.checked.own_count());
        if let Some(equilibrium) = &slow.equilibrium {
            state.extend(equilibrium.states(rest, run.end).ok()?);
        }
        // The ripple starts at its edge, and an orbit that misses a kink has no slope to be found by.
        let means = self.cycle(&state)?.mean;
        (0..rest.len()).for_each(|i| state[i] += rest[i] - means[i]);
        self.orbit_from(&state)
    }

    fn cycle(&self, start: &[f64]) -> Option<Cycle> {
        Some(Cycle::of(&self.solver.solve(&self.ode, start, [0.0, self.period]).ok()?, &[]))
    }

    /// Newton's method on the period map, from states at a whole period. The result has no offset yet.
    fn orbit_from(&self, start: &[f64]) -> Option<SteadyMotion> {
        let sizes = self.sizes(&self.cycle(start)?)?;
        let ranges = Vec::from_iter(sizes.into_iter().map(|size| [-size, size]));
        let bounds = Bounds::new(&ranges, start.len()).ok()?;
        let mut shooting =
            Shooting::new(self.ode.clone(), self.period, &bounds, self.solver).ok()?;
        let linearise = |unknowns: &[f64]| shooting.linearise(unknowns);
        let found = root(bounds.scaled(start).as_slice(), TOLERANCE, self.evaluations, linearise)
            .ok()??;
        let spectrum = shooting.spectrum(&found).ok()?;
        if spectrum.values.iter().any(|multiplier| (multiplier - 1.0).norm() < LEAST_CONTRACTION) {
            return None;
        }
        let mut mean = shooting.cycle(found.point.as_slice()).ok()?.mean;
        mean.truncate(self.run.initial.len());
        let growth = spectrum.values.first()?.norm().ln() / self.period;
        let warning =
            (spectrum.stability() == Stability::Unstable).then_some(Warning::Unstable { growth });
        Some(SteadyMotion {
            mean,
            offset: None,
            period: Some(self.period),
            multipliers: spectrum.values,
            warning,
        })
    }

    /// The size of each state on a cycle. One that rests near 0 takes that of its kind.
    fn sizes(&self, cycle: &Cycle) -> Option<Vec<f64>> {
        let checked = &self.run.checked;
        let mut sizes =
            Vec::from_iter(cycle.min.iter().zip(&cycle.max).map(|(low, high)| high.max(-low)));
        let amplitudes = checked.scheme.amplitudes(self.run.end).ok()?;
        sizes.iter_mut().zip(amplitudes).for_each(|(size, amplitude)| *size = size.max(amplitude));
        if let Some(newton) = checked.scheme.newton() {
            let matrices = &mut sizes[checked.matrices()];
            let [hessian, inverse] = newton.unpack(matrices).map(|own| {
                let roots = own.diagonal().map(f64::sqrt);
                &roots * roots.transpose()
            });
            matrices.copy_from_slice(&newton.pack([&hessian, &inverse]));
        }
        Some(sizes.into_iter().map(|size| if size.is_normal() { size } else { 1.0 }).collect())
    }
}

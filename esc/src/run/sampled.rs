//! The real controller against the plant.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::Run;
use crate::error::{require, require_positive};
use crate::lexi_diff::eval::Evaluator;
use crate::lexi_diff::{Blocks, Model};
use crate::nalgebra::DMatrix;
use crate::nonsmooth_ode::{Monitor, Ode, OdeIntegrator};
use crate::{Controller, Error, Warning};

/// A time within this fraction of an interval from a sample is that sample's.
const ROUNDING: f64 = 1e-6;

/// How a [`Controller`] measures the cost in [`Run::sample`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Sampling {
    interval: f64,
    delay: f64,
    noise: f64,
    seed: u64,
}

impl Sampling {
    /// The most samples that a run may have.
    pub const MAX_SAMPLES: f64 = 1e8;

    /// A reading after each `interval` of time, with no delay and no noise.
    pub fn new(interval: f64) -> Self {
        Self { interval, delay: 0.0, noise: 0.0, seed: 0 }
    }

    /// Makes each reading that of the cost this much earlier, which need not be a whole number of
    /// intervals. Before the start the cost is as it is at the start.
    pub fn delay(self, delay: f64) -> Self {
        Self { delay, ..self }
    }

    /// Adds independent normal noise with this standard deviation to each reading.
    pub fn noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// Chooses another sequence of noise. The seed is 0 at first.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether the readings come late.
    pub fn has_delay(&self) -> bool {
        self.delay > 0.0
    }
}

/// The outcome of [`Run::sample`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sampled {
    /// The controller's last [estimate](Controller::estimate).
    pub estimate: Vec<f64>,
    /// The states of any plant then.
    pub plant: Vec<f64>,
    /// Its last H, in the Newton scheme.
    pub hessian: Option<DMatrix<f64>>,
    /// Those of the controller, other than the [resonances](Run::resonances), and
    /// [`Warning::RefusedReadings`].
    pub warnings: Vec<Warning>,
}

impl Run {
    /// Lets a [`Controller`] drive the plant, for the whole intervals that the run has. Its set-point is
    /// held between samples. After each, `observe` sees the time, the estimate and the plant's states.
    ///
    /// ```
    /// use esc::{Design, Law, Real, Sampling, Seeker};
    ///
    /// // The delay turns the dither by 2.5 radians, and the phase makes up for that.
    /// let design = Design::new(Law::Classic).amplitudes(&[0.2]).gains(&[0.05]).washout(1.0).phases(&[2.5]);
    /// let run = Seeker::new(design, |[x]| (x - 1.0).abs())?.run(&[0.0], 60.0);
    /// let sampled = run.sample(10.0, Sampling::new(0.01).delay(0.25).noise(0.01), |_, _, _| {})?;
    /// assert!((sampled.estimate[0] - 1.0).abs() < 0.03);
    /// # Ok::<(), esc::Error>(())
    /// ```
    ///
    /// # Errors
    /// Also unless the run has from 1 to 10⁸ samples, and the delay and the noise are finite and not
    /// negative. A reading beyond the stated optimum is refused, but is no error.
    pub fn sample(
        &self,
        omega: f64,
        sampling: Sampling,
        mut observe: impl FnMut(f64, &[f64], &[f64]),
    ) -> Result<Sampled, Error> {
        let Sampling { interval, delay, noise, seed } = sampling;
        self.start()?;
        require_positive(interval, "the interval")?;
        let count = (self.end / interval + ROUNDING).floor();
        let fits = (1.0..=Sampling::MAX_SAMPLES).contains(&count);
        require(fits, "the samples of a run", "from 1 to 10⁸")?;
        require((0.0..f64::INFINITY).contains(&delay), "the delay", "finite and not negative")?;
        require((0.0..f64::INFINITY).contains(&noise), "the noise", "finite and not negative")?;
        // A reading is taken `lead` into one interval, and used `wait` intervals after that began.
        let wait = (delay / interval - ROUNDING).ceil().clamp(0.0, count);
        let lead = (wait * interval - delay).max(0.0);

        let mut controller = Controller::of(Arc::clone(&self.checked), &self.initial, omega)?;
        let mut held = HeldPlant::new(self)?;
        let first = self.plant.costs(&[&self.initial[..], &self.plant.initial].concat(), 0.0)?;
        let (mut readings, mut costs) = (VecDeque::new(), first.clone());
        let (mut random, mut refused) = (fastrand::Rng::with_seed(seed), 0);
        let stage = Monitor::current().stage("controller");
        for index in (0..count as u32).map(f64::from) {
            stage.reach(index / count)?;
            let span = [index, index + 1.0].map(|index| index * interval);
            readings.extend(held.hold(controller.set_point(), span, span[0] + lead)?);
            for (cost, &first) in costs.iter_mut().zip(&first) {
                let reading = if index < wait { None } else { readings.pop_front() };
                // Box and Muller's transform.
                let normal = (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
                *cost = reading.unwrap_or(first) + noise * normal;
            }
            match controller.play(&costs, interval) {
                Err(Error::BelowMinimum { .. } | Error::AboveMaximum { .. }) => refused += 1,
                outcome => _ = outcome?,
            }
            observe(span[1], controller.estimate(), &held.states);
        }
        let mut warnings = controller.warnings();
        warnings.retain(|warning| !matches!(warning, Warning::Resonance { .. }));
        warnings.extend((refused > 0).then_some(Warning::RefusedReadings { count: refused }));
        let (estimate, hessian) = (controller.estimate().to_vec(), controller.hessian());
        Ok(Sampled { estimate, plant: held.states, hessian, warnings })
    }
}

/// The plant under a set-point that is held.
struct HeldPlant {
    /// Of the plant's states, if it has any. The set-point is its parameters.
    integrator: Option<OdeIntegrator<'static>>,
    /// From p, θ and t to each J.
    costs: Evaluator,
    states: Vec<f64>,
}

impl HeldPlant {
    fn new(Run { plant, initial, solver, end, .. }: &Run) -> Result<Self, Error> {
        let (n, m, players) = (initial.len(), plant.initial.len(), plant.players());
        let model = Model::trace(Blocks::new(m).with_parameters(n), initial, |at| {
            let states = [at.parameters, at.states].concat();
            plant.model.program().apply(&plant.inputs(&states, at.time))
        })?;
        let costs = Evaluator::new(&model.program().retain_outputs(|output| output < players));
        let integrator = (m > 0).then(|| {
            let rates = model.program().retain_outputs(|output| output >= players);
            let names = plant.model.names().get(n..).unwrap_or_default();
            let ode =
                Ode::from_model(Model::new(rates, model.blocks(), initial)?)?.with_names(names)?;
            Ok::<_, Error>(solver.integrator(&ode, &plant.initial, [0.0, *end])?)
        });
        Ok(Self { integrator: integrator.transpose()?, costs, states: plant.initial.clone() })
    }

    /// Holds the set-point over a span, and gives the costs at a `time` within it.
    fn hold(
        &mut self,
        set_point: &[f64],
        span: [f64; 2],
        time: f64,
    ) -> Result<impl Iterator<Item = f64>, Error> {
        let (states, rest) = self.costs.inputs_mut().split_at_mut(self.states.len());
        rest[..set_point.len()].copy_from_slice(set_point);
        rest[set_point.len()] = time;
        if let Some(integrator) = &mut self.integrator {
            integrator.restart(&self.states, set_point, span)?;
            while let Some(step) = integrator.next_step()? {
                if (step.start()..=step.end()).contains(&time) {
                    states.iter_mut().zip(step.state_at(time)).for_each(|(slot, x)| *slot = x);
                }
            }
            self.states.copy_from_slice(integrator.state());
        }
        self.costs.run();
        Ok(self.costs.outputs())
    }
}

//! Oscillators, written as accelerations with no ε.
//!
//! If coordinate i oscillates at about kᵢω, then ẍ = a(x, ẋ, t) is ẋ = f₀ + ε f with ε = 1,
//! f₀ = (v, −(kω)² x) and f = (0, a + (kω)² x). What must be small is the change in the amplitudes and
//! phases over one period 2π/ω.

use std::array::from_fn;
use std::f64::consts::TAU;

use crate::error::{require, require_positive};
use crate::lexi_diff::{Blocks, Inputs, Model, Program};
use crate::{Comparison, Error, Frame, Horizon, Lift, Periodic, Run, Solver, Steady, Var};

/// A weakly nonlinear oscillator, or several coupled ones, in any units.
///
/// Its states are the coordinates, followed by the velocities.
///
/// ```
/// use averaging::{Oscillator, Real};
///
/// // A resonator at 10⁹ rad/s with a Q of 100, driven to 2 nm.
/// let resonator = Oscillator::new(1e9, |[x], [v], t| [-1e18 * x - 1e7 * v + 2e7 * (1e9 * t).cos()])?;
/// let steady = resonator.average(&[0.0, 0.0], 5e-6)?.last_cycle()?.oscillations[0];
/// assert!((steady.amplitude / 2e-9 - 1.0).abs() < 1e-4);
/// assert!((steady.phase.to_degrees() + 90.0).abs() < 1e-2);
/// # Ok::<(), averaging::Error>(())
/// ```
///
/// # Errors
/// The constructors fail as [`Periodic::new`] does, or unless the frequency and the harmonics are
/// positive. The rest fail as [`Run::compare`] does.
#[derive(Debug, Clone)]
#[must_use]
pub struct Oscillator {
    system: Periodic,
    order: usize,
    solver: Solver,
}

impl Oscillator {
    /// Traces a closure from the coordinates, the velocities and the time to the accelerations.
    /// `frequency` is the angular frequency ω of the response, and any forcing has the period 2π/ω.
    pub fn new<const M: usize>(
        frequency: f64,
        accelerations: impl FnOnce([Var; M], [Var; M], Var) -> [Var; M],
    ) -> Result<Self, Error> {
        Self::with_harmonics(frequency, [1; M], accelerations)
    }

    /// As [`new`](Self::new), for coordinates that oscillate at about these multiples of ω.
    pub fn with_harmonics<const M: usize>(
        frequency: f64,
        harmonics: [u32; M],
        accelerations: impl FnOnce([Var; M], [Var; M], Var) -> [Var; M],
    ) -> Result<Self, Error> {
        let model = Model::trace(Blocks::new(2 * M), &[], |Inputs { states, time, .. }| {
            Ok::<_, Error>(
                accelerations(from_fn(|i| states[i]), from_fn(|i| states[M + i]), time).to_vec(),
            )
        })?;
        Self::from_model(frequency, &harmonics, &model)
    }

    /// Takes a model of the accelerations, which may have parameters.
    pub fn from_model(
        frequency: f64,
        harmonics: &[u32],
        accelerations: &Model,
    ) -> Result<Self, Error> {
        let (m, blocks) = (harmonics.len(), accelerations.blocks());
        require_positive(frequency, "the frequency")?;
        require(!harmonics.contains(&0), "each harmonic", "at least 1")?;
        let fits = blocks.states().len() == 2 * m && accelerations.program().output_count() == m;
        require(
            fits && blocks.eps().is_none(),
            "the accelerations",
            "one for each harmonic, with twice as many states and no ε",
        )?;
        let springs = |x: &[Var]| -> Vec<Var> {
            harmonics
                .iter()
                .zip(x)
                .map(|(&k, &x)| -(f64::from(k) * frequency).powi(2) * x)
                .collect()
        };
        let unperturbed = Program::trace_dyn(2 * m + 1, |x| [&x[m..2 * m], &springs(x)].concat())?;
        let field = Program::try_trace_dyn(blocks.with_eps().side(0), |inputs| {
            let at = blocks.with_eps().split(inputs);
            let rest = accelerations.apply(at)?.into_iter().zip(springs(at.states));
            Ok::<_, Error>(
                vec![0.0.into(); m]
                    .into_iter()
                    .chain(rest.map(|(all, spring)| all - spring))
                    .collect(),
            )
        })?;
        // At a high Q, the rounding of the two springs would be a large part of their difference.
        let field = Model::new(
            field.with_linear_terms_collected(),
            blocks.with_eps(),
            accelerations.parameters(),
        )?;
        let system = Frame::from_program(TAU / frequency, unperturbed)?.perturbed_by(&field)?;
        Ok(Self { system, order: 2, solver: Solver::new() })
    }

    /// Sets the order of the average, as [`Run::order`] does.
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Sets the solver, as [`Run::solver`] does.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// The periodic system that this is at ε = 1, which gives its terms and equilibria.
    pub fn periodic(&self) -> &Periodic {
        &self.system
    }

    /// Solves the average from t = 0 to `end`, and gives the motion that it predicts. Only
    /// [`compare`](Self::compare) says whether to trust that.
    pub fn average(&self, initial: &[f64], end: f64) -> Result<Lift, Error> {
        let run = self.run(initial, end);
        run.lift(run.bridged(1.0)?, 1.0)
    }

    /// Solves the oscillator itself beside its averages, with their distances and warnings.
    pub fn compare(&self, initial: &[f64], end: f64) -> Result<Comparison, Error> {
        self.run(initial, end).compare(1.0)
    }

    /// Prepares to seek its steady states, with a low and a high bound for each state.
    pub fn steady(&self, region: &[[f64; 2]]) -> Steady {
        self.system.steady(region, 1.0).solver(self.solver).order(self.order)
    }

    fn run(&self, initial: &[f64], end: f64) -> Run {
        self.system.run(initial, Horizon::FirstOrder(end)).solver(self.solver).order(self.order)
    }
}

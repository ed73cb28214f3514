//! A system that changes slowly. The slow time τ = εt is one more state, whose f is 1.

use std::array::from_fn;

use super::Periodic;
use crate::error::require;
use crate::lexi_diff::{Inputs, Model, Program};
use crate::nonsmooth_ode::{Ode, Solution};
use crate::{Error, Solver, Var};

/// The functions of τ are followed only to find where they change, so few digits will do.
const SURVEY_TOLERANCE: f64 = 1e-6;

impl Periodic {
    /// As [`new`](Self::new), for a closure that also takes the slow time τ = εt. It may use that in any
    /// way: for ramps, chirps, bursts and steps.
    ///
    /// τ becomes the last state. A [`run`](Self::run) starts it at 0, and leaves it out of all distances.
    ///
    /// ```
    /// use std::f64::consts::{PI, TAU};
    /// use averaging::{Horizon, Periodic, Real};
    ///
    /// // A rectifier whose input rises as τ charges to (τ − 1 + e^(−τ))/π.
    /// let system = Periodic::slowly_varying(TAU, |[x], t, _eps, tau| [tau * t.sin().max(0.0) - x])?;
    /// let forecast = system.run(&[0.0], Horizon::FirstOrder(3.0)).forecast(1e-9)?;
    /// let charge = forecast.lift.last_cycle()?.mean[0];
    /// assert!((charge - (2.0 + (-3.0_f64).exp()) / PI).abs() < 1e-8);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    pub fn slowly_varying<const N: usize>(
        period: f64,
        field: impl FnOnce([Var; N], Var, Var, Var) -> [Var; N],
    ) -> Result<Self, Error> {
        let extended = |x: &[Var], t, eps| {
            [&field(from_fn(|i| x[i]), t, eps, x[N])[..], &[1.0.into()]].concat()
        };
        Self::new_dyn(period, N + 1, extended)?.with_slow_time()
    }

    /// Takes the last state for the slow time, as in [`slowly_varying`](Self::slowly_varying).
    ///
    /// # Errors
    /// Unless its f is 1, any f₀ of it is 0, and there is another state.
    pub fn with_slow_time(self) -> Result<Self, Error> {
        let last = self.dimension() - 1;
        let has_rate = |model: &Model, rate: f64| {
            let program = model.program().retain_outputs(|output| output == last);
            let zeros = vec![0.0; program.input_count()];
            !program.depends_on(|_| true)[0] && program.apply(&zeros).is_ok_and(|own| own == [rate])
        };
        let is_clock = has_rate(self.perturbation(), 1.0)
            && self.frame().is_none_or(|frame| has_rate(frame.unperturbed(), 0.0));
        require(last > 0 && is_clock, "the slow time", "a last state, after others, with f = 1")?;
        Ok(Self { has_slow_time: true, ..self })
    }

    /// Whether the last state is the slow time.
    pub fn has_slow_time(&self) -> bool {
        self.has_slow_time
    }

    /// Times that resolve every function of τ alone, for an average that has this state at the start of
    /// `span`.
    ///
    /// An average at rest takes huge steps, and has no formula in which the solver could see a burst
    /// ahead. So those functions are integrated first, by a solver that does see them.
    pub(crate) fn slow_mesh(&self, state: &[f64], eps: f64, span: [f64; 2]) -> Vec<f64> {
        let Some(&start) = state.last().filter(|_| self.has_slow_time) else { return Vec::new() };
        let slow_span = [start, start + eps * (span[1] - span[0])];
        let signals = self.slow_signals(eps).into_iter().flat_map(|all| {
            (0..all.output_count()).map(move |index| all.retain_outputs(|output| output == index))
        });
        let mesh = signals.filter_map(|signal| resolve(&signal, slow_span)).flatten();
        let mut mesh = Vec::from_iter(mesh.map(|tau| span[0] + (tau - start) / eps));
        mesh.sort_by(f64::total_cmp);
        mesh.dedup();
        mesh
    }

    /// From τ to the largest parts of f that depend on nothing else.
    fn slow_signals(&self, eps: f64) -> Option<Program> {
        let (n, model) = (self.dimension(), &self.model);
        let parameters = &Vec::from_iter(model.parameters().iter().map(|&p| Var::from(p)));
        let field = Program::try_trace_dyn(n + 1, |inputs| {
            model.apply(Inputs {
                states: &inputs[..n],
                eps: eps.into(),
                parameters,
                time: inputs[n],
            })
        });
        Some(field.ok()?.hoist(|input| input == n - 1).outer)
    }
}

/// The ends of the steps in which a function of one variable changes, as far as it is defined.
fn resolve(signal: &Program, span: [f64; 2]) -> Option<Vec<f64>> {
    let integrand = Program::try_trace_dyn(2, |inputs| signal.apply(&inputs[1..])).ok()?;
    let (ode, solver) = (Ode::from_program(integrand).ok()?, Solver::new().rtol(SURVEY_TOLERANCE));
    let found = solver.solve(&ode, &[0.0], span);
    let integral: &Solution =
        found.as_ref().map_or_else(|error| error.failure()?.partial.as_ref(), Some)?;
    let levels =
        Vec::from_iter(integral.steps().map(|step| step.mean_rate([step.start(), step.end()])[0]));
    let size = levels.iter().fold(0.0, |most: f64, level| most.max(level.abs()));
    // The solver follows the tail of a burst through hundreds of powers of ten, which do not matter.
    let steps = integral.steps().zip(levels).filter(|(_, level)| level.abs() > f64::EPSILON * size);
    Some(steps.flat_map(|(step, _)| [step.start(), step.end()]).collect())
}

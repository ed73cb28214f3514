//! ODEs and their solutions.

use lexi_diff::Real;
use lexi_diff::nalgebra::DMatrix;
use nonsmooth_ode::{Decision, EventKind, Solution, Step};
use pyo3::prelude::*;

use crate::call::{Call, Reply};
use crate::settings::Solver;
use crate::steady::{Search, Starts};
use crate::trace::Program;
use crate::value::Value;

#[pyclass(frozen, module = "nonsmooth._core")]
#[derive(Debug)]
pub struct Ode(nonsmooth_ode::Ode);

#[pymethods]
impl Ode {
    #[new]
    fn new(py: Python, rates: Program, names: Vec<String>, values: Vec<f64>) -> PyResult<Self> {
        Call::new(py).detached(|_| {
            Ok(Self(nonsmooth_ode::Ode::from_model(rates.model(&names, false, &values)?)?))
        })
    }

    fn with_parameters(&self, py: Python, values: Vec<f64>) -> PyResult<Self> {
        Call::new(py).here(|| Ok(Self(self.0.with_parameters(&values)?)))
    }

    /// Each program gives a state and then a test. Its reset fires when the test turns positive, or
    /// else when that ceases to be so.
    fn with_resets(&self, py: Python, resets: Vec<(Program, bool)>) -> PyResult<Self> {
        Call::new(py).detached(|_| {
            let (mut ode, blocks) = (self.0.clone(), self.0.model().blocks());
            for (program, if_positive) in resets {
                ode = ode.with_reset_dyn(|inputs| {
                    let mut state = program.0.apply(&blocks.join(inputs))?;
                    let is_positive = state.pop().expect("it has a test").above(0.0);
                    Ok((if if_positive { is_positive } else { !is_positive }, state))
                })?;
            }
            Ok(Self(ode))
        })
    }

    fn surfaces(&self, py: Python, inputs: Vec<String>) -> PyResult<Vec<String>> {
        Call::new(py).here(|| Ok(self.0.model_with_conditions().formulas(&inputs)?))
    }

    /// Each of the `quotas` has some resets, and at how many times those fire before the solution ends.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        solver: Solver,
        initial: Vec<f64>,
        span: [f64; 2],
        quotas: Vec<(Vec<usize>, usize)>,
        sensitivities: bool,
    ) -> Reply<'py> {
        let (solver, model) = (solver.0, self.0.model());
        let (call, names) = (Call::new(py).naming(model.names()), model.names());
        let (solution, derivatives) = if sensitivities {
            call.apart(|| {
                let count = model.blocks().time();
                let all = DMatrix::identity(count, count);
                let mut integrator =
                    solver.start_with_sensitivities(&self.0, &initial, span, &all)?;
                Ok((integrator.finish()?, Some(integrator.sensitivities())))
            })?
        } else {
            call.detached(|is_interrupted| {
                let mut firings = vec![Vec::new(); quotas.len()];
                let decide = |step: &Step| {
                    let is_met = meets_quota(step, &quotas, &mut firings);
                    if is_met || is_interrupted() { Decision::Stop } else { Decision::Continue }
                };
                Ok((solver.start(&self.0, &initial, span)?.into_solution_with(decide)?, None))
            })?
        };
        call.read(|| {
            let warnings = warnings(&solver, &solution, names);
            Ok(Value::tuple([solution.into(), derivatives.into(), warnings]))
        })
    }

    fn search(
        &self,
        py: Python,
        starts: Starts,
        period: Option<Program>,
        solver: Solver,
    ) -> PyResult<Search> {
        Call::new(py).here(|| Search::of_ode(&self.0, starts, period, solver.0))
    }
}

/// Adds the resets at the start of a step to the times of the `firings` for each quota.
fn meets_quota(step: &Step, quotas: &[(Vec<usize>, usize)], firings: &mut [Vec<f64>]) -> bool {
    quotas.iter().zip(firings).any(|((resets, quota), times)| {
        for event in step.events() {
            let counts = event.kind == EventKind::Reset && resets.contains(&event.surface);
            if counts && times.last() != Some(&event.time) {
                times.push(event.time);
            }
        }
        times.len() >= *quota
    })
}

fn warnings(solver: &nonsmooth_ode::Solver, solution: &Solution, names: &[String]) -> Value {
    let below = solver.states_below_atol(&solution.peaks());
    let atol = (!below.is_empty()).then(|| {
        let listed = Vec::from_iter(below.iter().map(|&state| &names[state][..])).join(", ");
        let message = "never rose above atol, and so may have no correct digit; leave atol out";
        Value::warning("atol", format!("{listed} {message}"))
    });
    let ambiguous = solution.events().iter().find(|event| event.is_ambiguous).map(|event| {
        let message = "the sliding velocity is not unique, because jumps interact on an \
                       intersection; this is one of many Filippov solutions";
        Value::warning("ambiguous", format!("from t = {} {message}", event.time))
    });
    Value::tuple(atol.into_iter().chain(ambiguous))
}

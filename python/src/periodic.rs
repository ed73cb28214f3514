//! Periodic systems and oscillators: their terms and their runs.

use averaging::{Estimate, Frame, Horizon, Oscillator, Period, Run, Warning};
use pyo3::prelude::*;

use crate::call::{Call, Reply};
use crate::fault::Fault;
use crate::samples::Samples;
use crate::settings::Solver;
use crate::steady::{Search, Starts};
use crate::trace::Program;
use crate::value::{Value, matrix_of, record};

#[pyclass(frozen, module = "nonsmooth._core")]
#[derive(Debug)]
pub struct Periodic {
    system: averaging::Periodic,
    names: Vec<String>,
}

#[derive(FromPyObject)]
struct Equations {
    field: Program,
    /// The period, or the frequencies.
    timing: Program,
    has_frequencies: bool,
    unperturbed: Option<Program>,
    /// Only an oscillator has them.
    harmonics: Option<Vec<u32>>,
    names: Vec<String>,
    values: Vec<f64>,
    has_slow_time: bool,
}

/// What the runs share.
#[derive(FromPyObject)]
struct Plan {
    initial: Vec<f64>,
    end: f64,
    eps: f64,
    order: usize,
    solver: Solver,
}

/// A warning for an estimate that missed its tolerance.
pub fn shortfall(what: &str, estimate: &Estimate) -> Option<Value> {
    (!estimate.meets_tolerance).then(|| {
        let message =
            format!("{what} missed its tolerance; its error is about {:.1e}", estimate.error);
        Value::warning("quadrature", message)
    })
}

impl Periodic {
    fn call<'py>(&self, py: Python<'py>) -> Call<'py, '_> {
        // Plots draw the named states, which the slow time would dwarf.
        let count = self.names.len() - usize::from(self.system.has_slow_time());
        Call::new(py).naming(&self.names[..count])
    }

    fn run(&self, plan: &Plan) -> Run {
        // Rounding must not end the run before the time that was asked for.
        let length = plan.end * plan.eps;
        let length = if length / plan.eps < plan.end { length.next_up() } else { length };
        let run = self.system.run(&plan.initial, Horizon::FirstOrder(length));
        run.order(plan.order).solver(plan.solver.0)
    }

    fn warnings(&self, warnings: &[Warning]) -> Value {
        Value::tuple(warnings.iter().map(|own| Value::warning(own.kind(), own.naming(&self.names))))
    }
}

#[pymethods]
impl Periodic {
    #[new]
    fn new(py: Python, equations: Equations) -> PyResult<Self> {
        let Equations { field, timing, unperturbed, harmonics, names, values, .. } = equations;
        Call::new(py).apart(|| {
            let field = field.model(&names, harmonics.is_none(), &values)?;
            let period = match (&harmonics, equations.has_frequencies) {
                (Some(_), _) => Period::of_frequency(&timing.0),
                (None, true) => Period::of_frequencies(&timing.0, &values),
                (None, false) => Period::new(&timing.0),
            }?;
            let system = match (harmonics, unperturbed) {
                (Some(harmonics), _) => {
                    Oscillator::with_period(period, &harmonics, &field)?.periodic().clone()
                }
                (_, Some(unperturbed)) => {
                    let unperturbed = unperturbed.model(&names, false, &values)?;
                    Frame::from_model(period, unperturbed)?.perturbed_by(&field)?
                }
                _ => averaging::Periodic::with_period(period, field)?,
            };
            let system = if equations.has_slow_time { system.with_slow_time()? } else { system };
            Ok(Self { system, names })
        })
    }

    fn with_parameters(&self, py: Python, values: Vec<f64>) -> PyResult<Self> {
        let system = self.call(py).apart(|| Ok(self.system.with_parameters(&values)?))?;
        Ok(Self { system, names: self.names.clone() })
    }

    fn period(&self) -> Option<f64> {
        self.system.has_period().then(|| self.system.period())
    }

    fn highest_order(&self, py: Python) -> PyResult<usize> {
        self.call(py).here(|| Ok(self.system.highest_order()))
    }

    fn g<'py>(
        &self,
        py: Python<'py>,
        points: Vec<Vec<f64>>,
        order: usize,
        directions: Option<Vec<Vec<f64>>>,
    ) -> Reply<'py> {
        self.call(py).compute(|| {
            let (directions, monitor) =
                (directions.map(|rows| matrix_of(&rows)), nonsmooth_ode::Monitor::current());
            let (mut entries, mut warning) = (Vec::new(), None);
            for point in &points {
                monitor.check().map_err(averaging::Error::from)?;
                let terms = match &directions {
                    Some(directions) => self.system.g_along(point, directions, order)?,
                    None => self.system.g(point, order)?,
                };
                for (order, term) in (1..).zip(terms) {
                    if warning.is_none() && !term.meets_tolerance {
                        warning = shortfall(&format!("g{order} at {point:?}"), &term);
                    }
                    entries.extend(term.value);
                }
            }
            Ok(Value::tuple([entries.into(), Value::tuple(warning)]))
        })
    }

    /// The term of this order in the `symbols` for the parameters, and in the states.
    fn formulas(
        &self,
        py: Python,
        order: usize,
        symbols: Vec<String>,
    ) -> PyResult<Option<Vec<Option<String>>>> {
        self.call(py).apart(|| {
            let Some(term) = self.system.closed_form(order) else { return Ok(None) };
            // Factors are written in the order of the inputs, and coefficients belong in front.
            let reordered = lexi_diff::Program::try_trace_dyn(term.input_count(), |inputs| {
                term.apply(&[&inputs[symbols.len()..], &inputs[..symbols.len()]].concat())
            })?;
            Ok(Some(reordered.expanded_formulas(&[&symbols[..], &self.names].concat())?))
        })
    }

    fn forecast<'py>(&self, py: Python<'py>, plan: Plan) -> Reply<'py> {
        self.call(py).parallel().compute(|| {
            let forecast = self.run(&plan).forecast(plan.eps)?;
            Ok(record!(Forecast {
                average: forecast.lift.average().clone(),
                motion: forecast.lift,
                estimate: forecast.estimate,
                history: forecast.history,
                warnings: self.warnings(&forecast.assumptions.warnings),
            }))
        })
    }

    fn compare<'py>(&self, py: Python<'py>, plan: Plan, times: Vec<f64>) -> Reply<'py> {
        self.call(py).parallel().compute(|| {
            let mut motion = Samples::new(times, self.system.dimension());
            let run = match self.run(&plan).attempt(plan.eps, |step| motion.record(step)) {
                Ok(run) => run,
                Err(left) => return Err(Fault::from(left.cause).holding(motion.into())),
            };
            motion.rest_at(&run.final_state);
            let (has_z2, has_resolved) = (!run.errors.lacks_z2, !run.errors.lacks_resolved);
            Ok(record!(Comparison {
                motion: motion,
                final_state: run.final_state,
                average: run.zk,
                z1: run.z1,
                z2: has_z2.then_some(run.z2),
                resolved: has_resolved.then_some(run.resolved),
                errors: record!(Distances {
                    z1: run.errors.z1,
                    z2: has_z2.then_some(run.errors.z2),
                    lifted: run.errors.lifted_k,
                    resolved: has_resolved.then_some(run.errors.resolved),
                    noise: run.errors.noise,
                }),
                warnings: self.warnings(&run.assumptions.warnings),
            }))
        })
    }

    fn search(&self, starts: Starts, eps: f64, order: usize, solver: Solver) -> Search {
        let steady = self.system.steady(&starts.region, eps).order(order).solver(solver.0);
        Search::of_periodic(steady, starts, self.names.clone())
    }
}

//! Motions that Python can evaluate at any time.

use std::sync::Arc;

use averaging::Bridged;
use nonsmooth_ode::{Event, Monitor, Solution, Work};
use pyo3::prelude::*;

use crate::call::{Call, Reply};
use crate::fault::Fault;
use crate::value::{Value, conversions, record};

#[pyclass(frozen, module = "nonsmooth._core")]
#[derive(Debug)]
pub struct Curve(Source);

#[derive(Debug)]
enum Source {
    Solution(Arc<Solution>),
    Average(Box<Bridged>),
}

conversions! {
    solution: Solution => Arc::new(solution).into(),
    solution: Arc<Solution> => record!(Solution {
        work: solution.work(),
        core: Self::Curve(Curve(Source::Solution(solution))),
        names: Self::Names,
    }),
    average: Bridged => record!(Curve {
        core: Self::Curve(Curve(Source::Average(average.into()))),
        names: Self::Names,
    }),
    lift: averaging::Lift => record!(Lift {
        period: lift.period(),
        core: Self::Lift(Lift(lift.into())),
    }),
    work: Work => record!(Work {
        evaluations: work.evaluations,
        accepted_steps: work.accepted_steps,
        rejected_steps: work.rejected_steps,
    }),
    event: &Event => record!(Event {
        kind: Self::text(event.kind),
        t: event.time,
        y: &event.state[..],
        surface: event.surface,
        is_transversal: event.is_transversal,
    }),
}

impl Curve {
    fn solution(&self) -> Result<&Solution, Fault> {
        match &self.0 {
            Source::Solution(solution) => Ok(solution),
            Source::Average(_) => Err(Fault::refused("an average has no events, and is not saved")),
        }
    }
}

/// A row for each time.
fn at_each(
    times: &[f64],
    state_at: impl Fn(f64) -> Result<Vec<f64>, Fault>,
) -> Result<Value, Fault> {
    let monitor = Monitor::current();
    let row = |&time: &f64| {
        monitor.check().map_err(averaging::Error::from)?;
        state_at(time)
    };
    Ok(Value::rows(times.iter().map(row).collect::<Result<Vec<_>, _>>()?))
}

#[pymethods]
impl Curve {
    /// Restores a solution.
    #[new]
    fn new(py: Python, saved: &str) -> PyResult<Self> {
        Call::new(py).here(|| {
            let solution = serde_json::from_str(saved).map_err(Fault::refused)?;
            Ok(Self(Source::Solution(Arc::new(solution))))
        })
    }

    fn __getnewargs__(&self, py: Python) -> PyResult<(String,)> {
        Call::new(py)
            .here(|| Ok((serde_json::to_string(self.solution()?).map_err(Fault::refused)?,)))
    }

    fn knots<'py>(&self, py: Python<'py>) -> Reply<'py> {
        Call::new(py).read(|| {
            let mut knots: Vec<f64> = match &self.0 {
                Source::Solution(solution) => {
                    let ends = solution.steps().map(|step| step.end());
                    [solution.start()].into_iter().chain(ends).collect()
                }
                Source::Average(average) => average.knots().collect(),
            };
            knots.dedup();
            Ok(knots.into())
        })
    }

    fn at<'py>(&self, py: Python<'py>, times: Vec<f64>) -> Reply<'py> {
        /// Fewer times than this take less than starting a thread does.
        const FEW: usize = 10_000;
        let state_at = |time| match &self.0 {
            Source::Solution(solution) => solution
                .at(time)
                .ok_or_else(|| Fault::refused(format!("the solution does not reach t = {time}"))),
            Source::Average(average) => Ok(average.at(time)),
        };
        let (call, work) = (Call::new(py), || at_each(&times, state_at));
        if times.len() < FEW { call.read(work) } else { call.compute(work) }
    }

    fn events<'py>(&self, py: Python<'py>) -> Reply<'py> {
        Call::new(py).read(|| Ok(Value::tuple(self.solution()?.events())))
    }
}

#[pyclass(frozen, module = "nonsmooth._core")]
#[derive(Debug)]
pub struct Lift(Box<averaging::Lift>);

#[pymethods]
impl Lift {
    fn at<'py>(&self, py: Python<'py>, times: Vec<f64>) -> Reply<'py> {
        Call::new(py).compute(|| at_each(&times, |time| Ok(self.0.at(time)?)))
    }

    fn cycle<'py>(&self, py: Python<'py>, time: Option<f64>) -> Reply<'py> {
        Call::new(py).compute(|| {
            Ok(time.map_or_else(|| self.0.last_cycle(), |time| self.0.cycle(time))?.into())
        })
    }

    fn envelope<'py>(&self, py: Python<'py>) -> Reply<'py> {
        let work = || Ok(Value::tuple(self.0.cycles(&self.0.resolving_times())?));
        Call::new(py).parallel().compute(work)
    }
}

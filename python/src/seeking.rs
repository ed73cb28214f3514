//! Extremum-seeking designs and loops.

use esc::{Dither, Law, Plant, Run, Seeker, Warning};
use pyo3::prelude::*;

use crate::call::{Call, Reply};
use crate::fault::Fault;
use crate::samples::Samples;
use crate::settings::{Solver, given, named};
use crate::trace::Program;
use crate::value::{Value, matrix_of, record};

/// A law or a dither.
#[derive(Debug, FromPyObject)]
enum Pair {
    Named(String),
    Traced(Program),
}

#[derive(Debug, FromPyObject)]
pub struct Design {
    law: Pair,
    dither: Pair,
    harmonics: Option<Vec<f64>>,
    gains: Option<Vec<f64>>,
    amplitudes: Option<Vec<f64>>,
    phases: Option<Vec<f64>>,
    hessian: Option<Vec<Vec<f64>>>,
    sensitivity: f64,
    optimum: Option<f64>,
    maximise: bool,
    washout: Option<f64>,
    lowpass: Option<f64>,
    riccati: Option<f64>,
}

impl Design {
    pub fn build(self) -> Result<esc::Design, Fault> {
        let laws = [
            ("one", Law::One),
            ("two", Law::Two),
            ("three", Law::Three),
            ("bounded", Law::Bounded),
            ("suttner-dashkovskiy", Law::SuttnerDashkovskiy),
            ("classic", Law::Classic),
            ("newton", Law::Newton),
        ];
        let dithers =
            [("sine", Dither::Sine), ("square", Dither::Square), ("triangle", Dither::Triangle)];
        let law = match self.law {
            Pair::Named(name) => named("law", &name, &laws)?,
            Pair::Traced(functions) => Law::from_program(functions.0)?,
        };
        let dither = match self.dither {
            Pair::Named(name) => named("dither", &name, &dithers)?,
            Pair::Traced(signals) => Dither::custom(|phase| {
                let signals = signals.0.apply(&[phase]).expect("they were traced from the phase");
                [signals[0], signals[1]]
            })?,
        };
        let mut design = esc::Design::new(law).dither(dither).sensitivity(self.sensitivity);
        if self.maximise {
            design = design.maximise();
        }
        given! { design:
            self.optimum.filter(|_| self.maximise) => maximum,
            self.optimum.filter(|_| !self.maximise) => minimum,
            &self.harmonics => real_harmonics,
            &self.gains => gains,
            &self.amplitudes => amplitudes,
            &self.phases => phases,
            &self.hessian.map(|rows| matrix_of(&rows)) => hessian,
            self.washout => washout,
            self.lowpass => lowpass,
            self.riccati => riccati,
        }
        Ok(design)
    }
}

pub fn warnings(warnings: impl IntoIterator<Item = Warning>) -> Value {
    Value::tuple(warnings.into_iter().map(|own| Value::warning(own.kind(), own)))
}

/// What the runs share.
#[derive(FromPyObject)]
struct Plan {
    initial: Vec<f64>,
    end: f64,
    solver: Solver,
}

#[pyclass(frozen, module = "nonsmooth._core")]
#[derive(Debug)]
pub struct Loop {
    subject: Subject,
    names: Vec<String>,
}

#[derive(Debug)]
enum Subject {
    Objective(Box<Seeker>),
    Plant(Box<(Plant, esc::Design)>),
}

impl Loop {
    fn call<'py>(&self, py: Python<'py>) -> Call<'py, '_> {
        Call::new(py).naming(&self.names)
    }

    fn run(&self, Plan { initial, end, solver }: &Plan) -> Result<Run, Fault> {
        let run = match &self.subject {
            Subject::Objective(seeker) => seeker.run(initial, *end),
            Subject::Plant(both) => both.0.run(both.1.clone(), initial, *end)?,
        };
        Ok(run.solver(solver.0))
    }

    fn seeker(&self) -> Result<&Seeker, Fault> {
        match &self.subject {
            Subject::Objective(seeker) => Ok(seeker),
            Subject::Plant(_) => Err(Fault::refused("the ripple on a plant takes a simulation")),
        }
    }
}

#[pymethods]
impl Loop {
    /// The program takes the set-point, any states of a `plant` and the time to the costs, and then
    /// to the plant's rates.
    #[new]
    fn new(
        py: Python,
        design: Design,
        program: Program,
        names: Vec<String>,
        plant: Vec<f64>,
    ) -> PyResult<Self> {
        Call::new(py).apart(|| {
            let design = design.build()?;
            let subject = if plant.is_empty() {
                let objective = program.model(&names, false, &[])?;
                Subject::Objective(Seeker::from_model(design, objective)?.into())
            } else {
                Subject::Plant((Plant::from_program(&plant, program.0)?, design).into())
            };
            Ok(Self { subject, names })
        })
    }

    fn ripple<'py>(&self, py: Python<'py>, state: Vec<f64>, omega: f64) -> Reply<'py> {
        self.call(py).compute(|| Ok(self.seeker()?.ripple(&state, omega)?.into()))
    }

    fn omega_for_ripple(&self, py: Python, state: Vec<f64>, ripple: f64) -> PyResult<f64> {
        self.call(py).apart(|| Ok(self.seeker()?.omega_for_ripple(&state, ripple)?))
    }

    fn average<'py>(&self, py: Python<'py>, plan: Plan) -> Reply<'py> {
        self.call(py).compute(|| {
            let run = self.run(&plan)?;
            Ok(run.average().map_err(|error| Fault::of_average(&run, error))?.into())
        })
    }

    fn simulate<'py>(
        &self,
        py: Python<'py>,
        plan: Plan,
        omega: f64,
        times: Vec<f64>,
    ) -> Reply<'py> {
        self.call(py).compute(|| {
            let mut motion = Samples::new(times, self.names.len());
            let last = match self.run(&plan)?.simulate(omega, |step| motion.record(step)) {
                Ok(last) => last,
                Err(error) => return Err(Fault::from(error).holding(motion.into())),
            };
            motion.rest_at(&last.final_state);
            Ok(record!(LoopSimulation {
                motion: motion,
                final_state: last.final_state,
                objectives: last.objectives,
                plant: last.plant,
                hessian: last.hessian,
                warnings: warnings(last.warnings),
            }))
        })
    }

    fn compare<'py>(&self, py: Python<'py>, plan: Plan, omega: f64, times: Vec<f64>) -> Reply<'py> {
        self.call(py).parallel().compute(|| {
            let mut motion = Samples::new(times, self.names.len());
            let run = self.run(&plan)?;
            let run = match run.attempt(omega, |step| motion.record(step)) {
                Ok(run) => run,
                Err(left) => return Err(Fault::of_average(&run, left.cause).holding(motion.into())),
            };
            motion.rest_at(&run.final_state);
            let has_resolved = !run.errors.lacks_resolved;
            Ok(record!(LoopComparison {
                motion: motion,
                final_state: run.final_state,
                objectives: run.objectives,
                plant: run.plant,
                hessian: run.hessian,
                average: run.average,
                resolved: has_resolved.then_some(run.resolved),
                errors: record!(Distances {
                    z1: run.errors.excursion,
                    z2: run.errors.z2,
                    lifted: run.errors.lifted,
                    resolved: has_resolved.then_some(run.errors.resolved),
                    noise: run.errors.noise,
                }),
                warnings: warnings(run.warnings),
            }))
        })
    }

    fn forecast<'py>(&self, py: Python<'py>, plan: Plan, omega: f64) -> Reply<'py> {
        self.call(py).parallel().compute(|| {
            let run = self.run(&plan)?;
            let forecast = run.forecast(omega).map_err(|error| Fault::of_average(&run, error))?;
            Ok(record!(Forecast {
                average: forecast.average,
                motion: forecast.lift,
                estimate: forecast.estimate,
                history: forecast.history,
                warnings: warnings(forecast.warnings),
            }))
        })
    }
}

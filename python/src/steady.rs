//! Steady states, sweeps, charts and scans, which look the same for an ODE and a periodic system.

use std::fmt::Display;

use averaging::{
    Attractor, BranchEnd, Chart, Cycle, Diagram, Orbit, Scan, Stability, Steady, SteadyWarning,
};
use nonsmooth_ode::{Ode, Solver, orbit};
use pyo3::prelude::*;

use crate::call::{Call, Reply};
use crate::fault::Fault;
use crate::trace::Program;
use crate::value::{Value, conversions, record};

/// Where to search, and for what.
#[derive(Debug, FromPyObject)]
pub struct Starts {
    pub region: Vec<[f64; 2]>,
    points: Vec<Vec<f64>>,
    multiples: Vec<u32>,
}

#[pyclass(frozen, module = "nonsmooth._core")]
#[derive(Debug)]
pub struct Search {
    kind: Kind,
    names: Vec<String>,
}

#[derive(Debug)]
enum Kind {
    Direct(Box<orbit::Search>),
    Averaged(Box<Steady>),
}

impl Search {
    pub fn of_ode(
        ode: &Ode,
        starts: Starts,
        period: Option<Program>,
        solver: Solver,
    ) -> Result<Self, Fault> {
        let mut search = orbit::Search::new(ode, &starts.region)?.solver(solver);
        if let Some(Program(period)) = period {
            search = search.period(|values| {
                period.apply(values).expect("it was traced from these parameters")[0]
            })?;
        }
        let search = search.starts(&starts.points).multiples(&starts.multiples);
        Ok(Self { kind: Kind::Direct(search.into()), names: ode.model().names().to_vec() })
    }

    pub fn of_periodic(steady: Steady, starts: Starts, names: Vec<String>) -> Self {
        let steady = steady.starts(&starts.points).multiples(&starts.multiples);
        Self { kind: Kind::Averaged(steady.into()), names }
    }

    fn call<'py>(&self, py: Python<'py>) -> Call<'py, '_> {
        Call::new(py).naming(&self.names).parallel()
    }
}

#[pymethods]
impl Search {
    fn find<'py>(&self, py: Python<'py>) -> Reply<'py> {
        self.call(py).compute(|| match &self.kind {
            Kind::Direct(search) => {
                let found = search.orbits()?;
                Ok(record!(SteadyStates {
                    warnings: warnings(&SteadyWarning::of(&found), found.failure.as_ref()),
                    orbits: Value::tuple(found.orbits.into_iter().map(|own| orbit(own, None))),
                    equilibria: Value::tuple(found.equilibria),
                    names: Value::Names,
                }))
            }
            Kind::Averaged(steady) => {
                let found = steady.find()?;
                let orbits = found.states.into_iter().map(|own| orbit(own.orbit, own.average));
                Ok(record!(SteadyStates {
                    warnings: warnings(&found.warnings, found.failure.as_ref()),
                    orbits: Value::tuple(orbits),
                    equilibria: Value::tuple(found.unconfirmed),
                    names: Value::Names,
                }))
            }
        })
    }

    fn sweep<'py>(
        &self,
        py: Python<'py>,
        parameter: (usize, String),
        range: [f64; 2],
        splits: u32,
    ) -> Reply<'py> {
        let (index, name) = parameter;
        self.call(py).compute(|| {
            let (diagrams, failure) = match &self.kind {
                Kind::Direct(search) => {
                    let found = search.clone().splits(splits).follow(index, range)?;
                    let diagrams = [found.orbit, found.equilibrium].map(|own| own.map_ends(end));
                    (diagrams, found.failure.map(|failure| failure.to_string()))
                }
                Kind::Averaged(steady) => {
                    let found = steady.clone().sweep(index, range)?.splits(splits).follow()?;
                    ([found.orbit, found.average], found.failure.map(|failure| failure.to_string()))
                }
            };
            let warnings = gaps(&diagrams, failure, &name);
            let [orbits, equilibria] = diagrams;
            Ok(record!(Response {
                parameter: name,
                orbits: orbits,
                equilibria: equilibria,
                names: Value::Names,
                warnings: warnings,
            }))
        })
    }

    fn chart<'py>(
        &self,
        py: Python<'py>,
        parameters: [(usize, String); 2],
        ranges: [[f64; 2]; 2],
    ) -> Reply<'py> {
        let (indices, names) =
            (parameters.each_ref().map(|own| own.0), parameters.map(|own| own.1));
        self.call(py).compute(|| match &self.kind {
            Kind::Direct(search) => {
                Ok(chart(search.chart(indices, ranges)?.map_ends(end), &names, None))
            }
            Kind::Averaged(steady) => {
                let found = steady.chart(indices, ranges)?;
                Ok(chart(found.orbit, &names, Some(chart(found.average, &names, None))))
            }
        })
    }

    fn scan<'py>(
        &self,
        py: Python<'py>,
        parameter: (usize, String),
        values: Vec<f64>,
        initial: Vec<f64>,
        samples: usize,
    ) -> Reply<'py> {
        let (index, name) = parameter;
        self.call(py).compute(|| {
            let scan = Scan::new(&values, &initial).samples(samples);
            let found = match &self.kind {
                Kind::Direct(search) => search.scan(index, &scan)?,
                // A scan does not read the range.
                Kind::Averaged(steady) => steady.clone().sweep(index, [0.0, 1.0])?.scan(&scan)?,
            };
            let failed = found.iter().filter_map(|own| {
                let message =
                    format!("no samples at {name} = {}: {}", own.value, own.failure.as_ref()?);
                Some(Value::warning(SteadyWarning::Failed.kind(), message))
            });
            Ok(record!(Scan {
                warnings: Value::tuple(failed),
                parameter: name,
                attractors: Value::tuple(found),
                names: Value::Names,
            }))
        })
    }
}

fn end(end: nonsmooth_ode::continuation::End<nonsmooth_ode::Error>) -> BranchEnd {
    end.map(BranchEnd::from).into()
}

/// Whether a curve was given up, and may go on.
fn is_early(end: &BranchEnd) -> bool {
    use BranchEnd::{Closed, InfinitePeriod, Joined, Jump, Range, Shrunk};
    !matches!(end, Range | Closed | Shrunk | Joined | InfinitePeriod | Jump)
}

fn warnings(found: &[SteadyWarning], failure: Option<&impl Display>) -> Value {
    Value::tuple(found.iter().map(|own| match (own, failure) {
        (SteadyWarning::Failed, Some(cause)) => {
            Value::warning(own.kind(), format!("{own}: {cause}"))
        }
        _ => Value::warning(own.kind(), own),
    }))
}

/// What a sweep may lack.
fn gaps(diagrams: &[Diagram], failure: Option<String>, parameter: &str) -> Value {
    let is_unfinished = diagrams.iter().any(|own| own.is_unfinished);
    let limits = "the sweep reached its limits while it still found new ones; make the box smaller";
    let causes = [
        (SteadyWarning::Unfinished, is_unfinished.then_some(limits)),
        (SteadyWarning::Failed, failure.as_deref()),
    ];
    let missing = causes.into_iter().filter_map(|(kind, cause)| {
        Some(Value::warning(kind.kind(), format!("branches may be missing: {}", cause?)))
    });
    let ends = diagrams.iter().flat_map(|own| &own.branches).flat_map(|branch| {
        [branch.points.first(), branch.points.last()].into_iter().zip(&branch.ends)
    });
    let early = ends.filter(|(_, end)| is_early(end)).filter_map(|(point, end)| {
        let message = format!("a branch ends at {parameter} = {}: {end}", point?.value);
        Some(Value::warning("branch-ends", message))
    });
    Value::tuple(missing.chain(early))
}

fn orbit(orbit: Orbit, average: Option<averaging::Equilibrium>) -> Value {
    record!(Orbit {
        state: orbit.state,
        period: orbit.period,
        multiple: orbit.multiple,
        stability: orbit.stability,
        multipliers: orbit.multipliers,
        sticks: orbit.sticks,
        cycle: orbit.cycle,
        motion: orbit.motion,
        average: average,
    })
}

fn chart(chart: Chart, parameters: &[String; 2], average: Option<Value>) -> Value {
    let early = chart.curves.iter().flat_map(|own| {
        let ends = [own.points.first(), own.points.last()].into_iter().zip(&own.ends);
        ends.filter(|(_, end)| is_early(end)).filter_map(|(point, end)| {
            let message = format!("a curve of the kind {} ends at {:?}: {end}", own.kind, point?);
            Some(Value::warning("branch-ends", message))
        })
    });
    let stable = chart.stable.iter().flat_map(|stripe| {
        stripe.intervals.iter().flat_map(|&[low, high]| [low, high, stripe.value])
    });
    record!(Chart {
        parameters: Value::tuple(parameters.clone()),
        warnings: Value::tuple(early),
        stable: Value::matrix(3, stable.collect()),
        curves: Value::tuple(chart.curves),
        average: average,
    })
}

conversions! {
    stability: Stability => Self::text(match stability {
        Stability::Attracting => "attracting",
        Stability::Unstable => "unstable",
        _ => "undecided",
    }),
    cycle: Cycle => record!(Cycle {
        span: Self::tuple(cycle.span),
        min: cycle.min,
        max: cycle.max,
        mean: cycle.mean,
        oscillations: Self::tuple(cycle.oscillations.iter().map(|own| record!(Oscillation {
            state: own.state,
            harmonic: own.harmonic,
            amplitude: own.amplitude,
            phase: own.phase,
        }))),
    }),
    rest: orbit::Equilibrium => record!(Equilibrium {
        state: rest.state,
        stability: rest.stability,
        eigenvalues: rest.eigenvalues,
        on_surface: rest.sticks,
    }),
    rest: averaging::Equilibrium => record!(Equilibrium {
        state: rest.state,
        stability: rest.stability,
        eigenvalues: rest.eigenvalues,
        on_surface: rest.is_on_kink,
    }),
    diagram: Diagram => record!(Diagram {
        branches: Self::tuple(diagram.branches),
        bifurcations: Self::tuple(diagram.bifurcations.into_iter().map(|own| record!(Bifurcation {
            kind: Self::text(own.kind),
            value: own.value,
            state: own.state,
            multiple: own.multiple,
        }))),
    }),
    branch: averaging::Branch => {
        let points = || branch.points.iter();
        record!(Branch {
            values: Vec::from_iter(points().map(|own| own.value)),
            stability: Self::tuple(points().map(|own| own.stability)),
            state: Self::rows(points().map(|own| &own.state)),
            min: Self::rows(points().map(|own| &own.cycle.min)),
            max: Self::rows(points().map(|own| &own.cycle.max)),
            mean: Self::rows(points().map(|own| &own.cycle.mean)),
            multiple: points().next().map_or(1, |own| own.multiple),
            ends: Self::tuple(branch.ends.iter().map(Self::text)),
        })
    },
    locus: orbit::Locus<BranchEnd> => record!(Locus {
        kind: Self::text(locus.kind),
        multiple: locus.multiple,
        points: locus.points,
        ends: Self::tuple(locus.ends.iter().map(Self::text)),
    }),
    found: Attractor => record!(Attractor {
        value: found.value,
        samples: Self::rows(found.samples),
        multiple: found.multiple,
        lyapunov: found.lyapunov,
        is_unsettled: found.is_unsettled,
    }),
}

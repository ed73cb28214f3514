//! The searches of a study's family, whether its system is solved directly or averaged too.

use averaging::{
    Attractor, BranchEnd, Chart, Charts, Continuation, Diagram, Periodic, Scan, Steady,
    SteadyWarning,
};
use nonsmooth_ode::continuation::End;
use nonsmooth_ode::orbit::{Bounds, Orbits, Search};
use nonsmooth_ode::{Solver, Var};

use super::system;
use crate::InputError;
use crate::file::{Family, Kind, PeriodicStudy, Study, SweepPlan, System, entries};
use crate::report::{Failure, Found};

/// Why a search cannot go on.
#[derive(Debug, thiserror::Error)]
pub enum Stop {
    #[error(transparent)]
    Solver(#[from] nonsmooth_ode::Error),
    #[error(transparent)]
    Averaging(#[from] averaging::Error),
    #[error("`eps` is not positive")]
    Eps,
}

impl Stop {
    /// Tells a wrong period, which is bad input, from a computation that cannot go on.
    pub fn blame(&self, file: &Study) -> Result<Failure, InputError> {
        use nonsmooth_ode::Error::Argument;
        match (self, &file.kind) {
            (Self::Solver(error @ Argument { what: "the period", .. }), _) => {
                let remedy = "give a period that every use of `t` shares, in the resets too";
                Err(file.reject("period", &error.to_string(), remedy))
            }
            (
                Self::Averaging(averaging::Error::Argument {
                    what: "the motion to sample", ..
                }),
                _,
            ) => {
                let problem = "a [scan] samples the motion once a period, and these share none";
                Err(file.reject("frequencies", problem, "remove the [scan], or give a `period`"))
            }
            (Self::Solver(error), Kind::Ode(study)) => Ok(Failure::of_solver(error, &study.states)),
            (Self::Averaging(error), Kind::Periodic(study)) => system::blame(file, study, error),
            _ => Ok(Failure::new(self)),
        }
    }
}

/// The system is built once, for all values of the family's parameters.
pub struct Engine<'a> {
    file: &'a Study,
    family: &'a Family,
    system: Built<'a>,
}

enum Built<'a> {
    Direct { search: Box<Search>, is_forced: bool },
    Averaged(Box<Periodic>, &'a PeriodicStudy),
}

/// What a search found, with its warnings and the failure that it met.
pub type Searched = (Found, Vec<SteadyWarning>, Option<String>);

/// What a sweep found.
pub struct Swept {
    pub orbit: Diagram,
    pub average: Option<Diagram>,
    pub equilibrium: Option<Diagram>,
    /// At the parameter's own value.
    pub own: Option<Searched>,
    /// Why branches may be missing.
    pub failure: Option<String>,
}

impl<'a> Engine<'a> {
    pub fn new(file: &'a Study, family: &'a Family) -> Result<Self, Stop> {
        let system = match (&family.system, &file.kind) {
            (System::Periodic(equations, _), Kind::Periodic(study)) => {
                Built::Averaged(system::of(file, study, equations)?.into(), study)
            }
            (System::Ode(equations, period), Kind::Ode(study)) => {
                let mut search = Search::new(&equations.system(&study.states)?, &[])?;
                if let Some(period) = period {
                    search =
                        search.period(|values| entries(std::slice::from_ref(period), values)[0])?;
                }
                if !family.region.is_empty() {
                    search = search.moving_box(|values| {
                        entries(&family.region, values).as_chunks().0.to_vec()
                    })?;
                }
                let starts = file.steady.as_ref().map_or(0, |plan| plan.starts.len());
                for start in family.starts.chunks((family.starts.len() / starts.max(1)).max(1)) {
                    search = search.moving_start(|values: &[Var]| entries(start, values))?;
                }
                let search =
                    search.multiples(multiples(file)).solver(file.solver.over(Solver::new()));
                Built::Direct { search: search.into(), is_forced: equations.uses_time() }
            }
            _ => unreachable!("a family is that of its study"),
        };
        Ok(Self { file, family, system })
    }

    /// The search of an averaged system at these values, varying in one. Its ε, its box and its starts may depend on them.
    fn steady(&self, values: &[f64], swept: Option<usize>) -> Result<Steady, Stop> {
        let (Built::Averaged(system, study), System::Periodic(_, eps)) =
            (&self.system, &self.family.system)
        else {
            unreachable!("only an averaged system has one")
        };
        let (region, n) = (entries(&self.family.region, values), study.states.len());
        let starts = entries(&self.family.starts, values);
        (!region.is_empty()).then(|| Bounds::new(region.as_chunks().0, n)).transpose()?;
        let own = Some(self.family.eps(values)).filter(|&eps| eps > 0.0).ok_or(Stop::Eps)?;
        let mut steady = system.with_parameters(values)?.steady(region.as_chunks().0, own);
        if let Some(swept) = swept {
            let rates = Vec::from_iter((0..values.len()).map(|k| f64::from(k == swept)));
            let slopes = eps.at(values).l_derivative().map_err(averaging::Error::from)?;
            steady = steady.varying(&rates, slopes[swept]);
        }
        let steady = steady.starts(&Vec::from_iter(starts.chunks(n).map(<[f64]>::to_vec)));
        Ok(steady
            .order(study.order)
            .multiples(multiples(self.file))
            .solver(self.file.solver.over(Solver::new())))
    }

    /// At the family's own values.
    pub fn find(&self) -> Result<Searched, Stop> {
        Ok(match &self.system {
            Built::Direct { search, is_forced } => direct(search.orbits()?, *is_forced),
            Built::Averaged(..) => averaged(self.steady(&self.family.values, None)?.find()?),
        })
    }

    /// Over the first parameter, from these `values` of all, and through what a scan of it found.
    pub fn sweep(
        &self,
        plan: &SweepPlan,
        values: &[f64],
        scanned: &[Attractor],
    ) -> Result<Swept, Stop> {
        Ok(match &self.system {
            Built::Direct { search, is_forced } => {
                let search = search.with_parameters(values)?.splits(plan.splits);
                let found = search.through(scanned).follow(0, plan.range)?;
                Swept {
                    orbit: found.orbit.map_ends(converted),
                    average: None,
                    equilibrium: (!is_forced).then(|| found.equilibrium.map_ends(converted)),
                    own: Some(direct(found.steady, *is_forced)),
                    failure: found.failure.map(|cause| cause.to_string()),
                }
            }
            Built::Averaged(..) => {
                let continuation = Continuation::new(plan.range, |value| {
                    self.steady(&[&[value], &values[1..]].concat(), Some(0))
                });
                let continuation = continuation.also_from(plan.value).splits(plan.splits);
                let found = continuation.through(scanned).follow()?;
                Swept {
                    orbit: found.orbit,
                    average: Some(found.average),
                    equilibrium: None,
                    own: found.steady.map(averaged),
                    failure: found.failure.map(|cause| cause.to_string()),
                }
            }
        })
    }

    /// That of the system in the family's two parameters, and that of any average.
    pub fn chart(
        &self,
        ranges: [[f64; 2]; 2],
        splits: u32,
        scanned: &[Attractor],
    ) -> Result<(Chart, Option<Chart>), Stop> {
        Ok(match &self.system {
            Built::Direct { search, .. } => {
                let search = Search::clone(search).splits(splits).through(scanned);
                (search.chart([0, 1], ranges)?.map_ends(converted), None)
            }
            Built::Averaged(..) => {
                let own = [self.family.values[0], self.family.values[1]];
                let charts = Charts::of(ranges, own, splits, |values, swept| {
                    self.steady(&values, Some(swept))
                })?;
                (charts.orbit, Some(charts.average))
            }
        })
    }

    /// Over the family's one parameter.
    pub fn scan(&self, scan: &Scan) -> Result<Vec<Attractor>, Stop> {
        Ok(match &self.system {
            Built::Direct { search, .. } => search.scan(0, scan)?,
            Built::Averaged(..) => {
                Continuation::new([0.0, 1.0], |value| self.steady(&[value], Some(0))).scan(scan)?
            }
        })
    }
}

fn multiples(file: &Study) -> &[u32] {
    file.steady.as_ref().map_or(&[1], |plan| &plan.multiples)
}

fn converted(end: End<nonsmooth_ode::Error>) -> BranchEnd {
    end.map(BranchEnd::from).into()
}

fn direct(found: Orbits, is_forced: bool) -> Searched {
    let (warnings, failure) =
        (SteadyWarning::of(&found), found.failure.as_ref().map(ToString::to_string));
    (Found::Direct { found, is_forced }, warnings, failure)
}

fn averaged(found: averaging::SteadyStates) -> Searched {
    let (warnings, failure) =
        (found.warnings.clone(), found.failure.as_ref().map(ToString::to_string));
    (Found::Averaged(found), warnings, failure)
}

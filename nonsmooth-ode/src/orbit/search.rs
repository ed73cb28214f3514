//! The steady states of one [`Ode`] in a box, and their branches in one of its parameters.

use lexi_diff::{Model, Program};

use super::bounds::{Bounds, Effort};
use super::chart::{Chart, Plane, Slice};
use super::diagram::Diagram;
use super::multistart::{Orbits, Starts};
use super::periodic::Orbit;
use super::scale::time_scale;
use super::scan::{Attractor, Scan};
use super::shooting::Shooting;
use super::sweep::{Sweep, is_within};
use crate::error::require;
use crate::{Error, Monitor, Ode, Solver, Var};

/// A search for the steady states of an [`Ode`]. The [module's page](super) has an example.
#[derive(Debug, Clone)]
#[must_use]
pub struct Search {
    ode: Ode,
    /// Its rates and its resets, which must all have the period.
    whole: Model,
    /// The same in reversed time, if its cycles can repel from all sides and that can be solved.
    reversed: Option<Ode>,
    /// From the parameters to the bounds of any box, to the states of the starts, and to the period.
    region: Option<Program>,
    starts: Vec<Program>,
    period: Option<Program>,
    multiples: Vec<u32>,
    /// Orbits for a sweep to go through, each with its value.
    through: Vec<(f64, Orbit)>,
    splits: u32,
    solver: Solver,
}

/// The steady states of an [`Ode`] over a range of one parameter, from [`Search::follow`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Response {
    /// The periodic orbits.
    pub orbit: Diagram,
    /// The equilibria, if the model does not use the time.
    pub equilibrium: Diagram,
    /// Those at the parameter's own value: what the search found, and what the branches have there of the multiples
    /// that were asked for.
    pub steady: Orbits,
    /// Why branches may be missing: the first failure at a value to start from at which nothing was found.
    pub failure: Option<Error>,
}

impl Search {
    /// Takes a low and a high bound for each state at t = 0. They also tell the size of the states, so the
    /// box should not be many times too large. With no bounds at all, only the [starts](Self::starts) are tried.
    ///
    /// # Errors
    /// Unless they are finite and rising.
    pub fn new(ode: &Ode, bounds: &[[f64; 2]]) -> Result<Self, Error> {
        let (blocks, model) = (ode.model().blocks(), ode.model());
        let whole = Model::trace(blocks, model.parameters(), |at| {
            let parts = ode.programs().map(|program| program.apply(&blocks.join(at)));
            Ok::<_, Error>(parts.collect::<Result<Vec<_>, _>>()?.concat())
        })?;
        let is_planar = ode.dimension() == 2 && ode.is_autonomous() && !ode.has_resets();
        let search = Self {
            ode: ode.clone(),
            whole,
            reversed: is_planar.then(|| ode.reversed()).transpose()?,
            region: None,
            starts: Vec::new(),
            period: None,
            multiples: vec![1],
            through: Vec::new(),
            splits: 1,
            solver: Solver::new(),
        };
        if bounds.is_empty() {
            return Ok(search);
        }
        Bounds::new(bounds, ode.dimension())?;
        search.moving_box(|_| bounds.iter().map(|pair| pair.map(Var::from)).collect())
    }

    fn trace(&self, outputs: impl FnOnce(&[Var]) -> Vec<Var>) -> Result<Program, Error> {
        Ok(Program::trace_dyn(self.ode.model().parameters().len(), outputs)?)
    }

    /// Traces the period of the forcing, as a function of the parameters. A model without the time needs none.
    ///
    /// # Errors
    /// If the result depends on a [`Var`] of another trace.
    pub fn period(self, period: impl FnOnce(&[Var]) -> Var) -> Result<Self, Error> {
        Ok(Self { period: Some(self.trace(|p| vec![period(p)])?), ..self })
    }

    /// Replaces the box by one that is a function of the parameters.
    ///
    /// # Errors
    /// As for [`period`](Self::period).
    pub fn moving_box(self, bounds: impl FnOnce(&[Var]) -> Vec<[Var; 2]>) -> Result<Self, Error> {
        Ok(Self { region: Some(self.trace(|p| bounds(p).concat())?), ..self })
    }

    /// Adds points to start from. What is found from them is kept even if it is outside the box.
    pub fn starts(self, starts: &[Vec<f64>]) -> Self {
        let add = |own: Self, start: &Vec<f64>| {
            own.moving_start(|_| start.iter().map(|&x| x.into()).collect())
        };
        starts.iter().try_fold(self, add).expect("constants belong to no trace")
    }

    /// Adds one that is a function of the parameters.
    ///
    /// # Errors
    /// As for [`period`](Self::period).
    pub fn moving_start(mut self, start: impl FnOnce(&[Var]) -> Vec<Var>) -> Result<Self, Error> {
        self.starts.push(self.trace(start)?);
        Ok(self)
    }

    /// Seeks the orbits of these many periods of the forcing, in place of one. An orbit that repeats sooner is kept too.
    pub fn multiples(self, multiples: &[u32]) -> Self {
        Self { multiples: multiples.to_vec(), ..self }
    }

    /// Sets how many generations of branches are followed that split off at a branch point, a flip, or the Hopf
    /// bifurcation of an equilibrium. It is 1 at first.
    pub fn splits(self, splits: u32) -> Self {
        Self { splits, ..self }
    }

    /// Makes a sweep follow the orbits that a [scan](Self::scan) of the same parameter settled on, too.
    pub fn through(self, scanned: &[Attractor]) -> Self {
        Self { through: Attractor::orbits(scanned), ..self }
    }

    /// Sets the solver. Unless that sets a limit, it gets 10⁵ steps for a period.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// The same search at other values of the parameters.
    ///
    /// # Errors
    /// Unless there is one finite value for each.
    pub fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        Ok(Self { ode: self.ode.with_parameters(values)?, ..self.clone() })
    }

    /// Seeks the periodic orbits, and the equilibria of a model without the time.
    ///
    /// # Errors
    /// For bad arguments, and if the model uses the time but does not have the [period](Self::period).
    pub fn orbits(&self) -> Result<Orbits, Error> {
        self.search(Orbits::default(), Effort::Thorough, true)
    }

    /// Follows the steady states over a `range` of the parameter with this index. They are sought at its own value,
    /// and with a box also at both ends and at values less than a twentieth of the range apart. Nothing is traced or
    /// compiled again, and the slopes in the parameter are exact.
    ///
    /// # Errors
    /// As for [`orbits`](Self::orbits). A branch that cannot go on has its reason in its `ends`.
    pub fn follow(&self, parameter: usize, range: [f64; 2]) -> Result<Response, Error> {
        Ok(self.sweep(parameter, range, &self.scales_over(parameter, range)?)?.0)
    }

    /// As [`follow`](Self::follow), at each of some values of an `other` parameter.
    ///
    /// # Errors
    /// The same.
    pub fn levels(
        &self,
        parameter: usize,
        range: [f64; 2],
        other: usize,
        values: &[f64],
    ) -> Result<Vec<Response>, Error> {
        require(parameter != other, "the parameter of the levels", "another than the swept one")?;
        let follow = |&value: &f64| self.moved(other, value)?.through(&[]).follow(parameter, range);
        Monitor::current().map("levels", values, follow).into_iter().collect()
    }

    /// Follows bifurcations in the plane of two `parameters`. They are those of sweeps of the first, at the
    /// second's own value and at both ends of its range.
    ///
    /// ```
    /// use std::f64::consts::PI;
    /// use nonsmooth_ode::orbit::{BifurcationKind, Search};
    /// use nonsmooth_ode::{Ode, Real};
    ///
    /// // The first tongue of Mathieu's equation lies between two curves of flips.
    /// let mathieu = Ode::parametric([0.5, 0.5], |[x, v], t, [a, q]| [v, (2.0 * q * (2.0 * t).cos() - a) * x])?;
    /// let search = Search::new(&mathieu, &[[-1.0, 1.0]; 2])?.period(|_| PI.into())?;
    /// let chart = search.chart([0, 1], [[0.1, 2.0], [0.1, 0.8]])?;
    /// assert!(chart.curves.iter().map(|curve| curve.kind).eq([BifurcationKind::Flip; 2]));
    /// # Ok::<(), nonsmooth_ode::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`follow`](Self::follow), or if the parameters are the same.
    pub fn chart(
        &self,
        parameters @ [first, second]: [usize; 2],
        ranges: [[f64; 2]; 2],
    ) -> Result<Chart, Error> {
        require(first != second, "the parameters of a chart", "two different ones")?;
        let own = self.own_value(second)?;
        let within = own.max(ranges[1][0].min(ranges[1][1])).min(ranges[1][0].max(ranges[1][1]));
        let scales @ (bounds, time) = &self.moved(second, within)?.scales_over(first, ranges[0])?;
        let plane = Plane::new(ranges, bounds, |[a, b]: [f64; 2], swept: usize| {
            let mut values = self.values(first, a)?;
            values[second] = b;
            self.shooting(&values, bounds, *time, Some(parameters[swept]))
        })?;
        let slices = Monitor::current().map("sweeps", &plane.levels(own), |&level| {
            let search = self.moved(second, level)?;
            let search = if level == own { search } else { search.through(&[]) };
            Ok((level, search.sweep(first, ranges[0], scales)?.1))
        });
        Ok(plane.chart(&slices.into_iter().collect::<Result<Vec<_>, Error>>()?))
    }

    /// Lets the system settle at the values of a [`Scan`] of the parameter with this index. It needs no box.
    ///
    /// # Errors
    /// As for [`orbits`](Self::orbits). A value at which the motion cannot be solved has its own `failure`.
    pub fn scan(&self, parameter: usize, scan: &Scan) -> Result<Vec<Attractor>, Error> {
        let bounds =
            |value| self.moved(parameter, value)?.starts(&[scan.initial().to_vec()]).bounds();
        let Some(bounds) = scan.bounds(bounds)? else { return Ok(Vec::new()) };
        let time = self.moved(parameter, scan.values()[0])?.time(&bounds)?;
        let family = |value| {
            self.moved(parameter, value)?.checked_period()?;
            self.shooting(&self.values(parameter, value)?, &bounds, time, None)
        };
        scan.run(family, |error| error)
    }

    fn own_value(&self, parameter: usize) -> Result<f64, Error> {
        self.values(parameter, 0.0).map(|_| self.ode.model().parameters()[parameter])
    }

    /// The [scales](Self::scales) at a parameter's own value, or else at the start of its range.
    fn scales_over(&self, parameter: usize, range: [f64; 2]) -> Result<(Bounds, f64), Error> {
        if is_within(range, self.own_value(parameter)?) {
            self.scales()
        } else {
            self.moved(parameter, range[0])?.scales()
        }
    }

    fn sweep(
        &self,
        parameter: usize,
        range: [f64; 2],
        &(ref bounds, time): &(Bounds, f64),
    ) -> Result<(Response, Slice), Error> {
        let own = self.own_value(parameter)?;
        let family = move |value| {
            self.shooting(&self.values(parameter, value)?, bounds, time, Some(parameter))
        };
        let mut sweep = Sweep::new(range, bounds, family)?.splits(self.splits);

        let values = if is_within(range, own) { vec![own] } else { range.to_vec() };
        let found = sweep.survey(
            &values,
            |value, known, effort| {
                self.moved(parameter, value)?.search(
                    known,
                    effort,
                    value == own || range.contains(&value),
                )
            },
            &|_| {},
        );
        sweep.add_orbits(&self.through, &|_| {});
        let failure = found.iter().find_map(|(_, own)| match own {
            Ok(own) => own.failure.clone().filter(|_| own.count() == 0 && !own.has_continuum),
            Err(error) => Some(error.clone()),
        });
        let at_own = found.into_iter().find(|(value, _)| *value == own);
        let mut steady = at_own.map_or_else(|| self.orbits(), |(_, found)| found)?;
        sweep.complete(own, &mut steady, |multiple| {
            self.multiples.iter().any(|asked| asked % multiple == 0)
        });
        let response =
            Response { orbit: sweep.diagram(), equilibrium: sweep.equilibria(), steady, failure };
        Ok((response, sweep.slice()))
    }

    fn values(&self, parameter: usize, value: f64) -> Result<Vec<f64>, Error> {
        let mut values = self.ode.model().parameters().to_vec();
        require(parameter < values.len(), "the parameter", "one of the model's")?;
        values[parameter] = value;
        Ok(values)
    }

    fn moved(&self, parameter: usize, value: f64) -> Result<Self, Error> {
        self.with_parameters(&self.values(parameter, value)?)
    }

    /// That of the forcing at these values of the parameters, with its slopes in them, if the model has one.
    fn period_at(&self, values: &[f64]) -> Result<Option<(f64, Vec<f64>)>, Error> {
        if self.ode.is_autonomous() {
            return Ok(None);
        }
        let unset = Error::Argument {
            what: "the period",
            requirement: "set for a model that uses the time",
        };
        let at = self.period.as_ref().ok_or(unset)?.at(values);
        let period = at.value()?[0];
        require(period > 0.0, "the period", "positive and finite")?;
        let slopes = if values.is_empty() { Vec::new() } else { at.l_derivative()?.data.into() };
        Ok(Some((period, slopes)))
    }

    /// As [`period_at`](Self::period_at), at its own values, and checks that the model has it.
    fn checked_period(&self) -> Result<Option<f64>, Error> {
        let values = self.ode.model().parameters();
        let Some((period, _)) = self.period_at(values)? else { return Ok(None) };
        let repeats = self.whole.with_parameters(values)?.period(period).is_ok();
        require(repeats, "the period", "one that the model has").map(|()| Some(period))
    }

    fn given(&self) -> Result<Vec<Vec<f64>>, Error> {
        Ok(self
            .starts
            .iter()
            .map(|start| start.apply(self.ode.model().parameters()))
            .collect::<Result<_, _>>()?)
    }

    fn scales(&self) -> Result<(Bounds, f64), Error> {
        let bounds = self.bounds()?;
        self.time(&bounds).map(|time| (bounds, time))
    }

    fn bounds(&self) -> Result<Bounds, Error> {
        match &self.region {
            Some(region) => Bounds::new(
                region.apply(self.ode.model().parameters())?.as_chunks().0,
                self.ode.dimension(),
            ),
            None => Bounds::around(&self.ode, &self.given()?, self.checked_period()?, self.solver),
        }
    }

    /// The period, or else a time in which the model moves.
    fn time(&self, bounds: &Bounds) -> Result<f64, Error> {
        self.checked_period()?.map_or_else(|| time_scale(&self.ode, bounds), Ok)
    }

    /// The equations at these values of the parameters, with any `time` scale and a slope in any that is `swept`.
    fn shooting(
        &self,
        values: &[f64],
        bounds: &Bounds,
        time: f64,
        swept: Option<usize>,
    ) -> Result<Shooting, Error> {
        let (period, slopes) = self.period_at(values)?.unwrap_or((time, vec![0.0; values.len()]));
        let shooting =
            Shooting::new(self.ode.with_parameters(values)?, period, bounds, self.solver)?;
        let Some(swept) = swept else { return Ok(shooting) };
        shooting.varying(
            &Vec::from_iter((0..values.len()).map(|k| f64::from(k == swept))),
            slopes[swept],
        )
    }

    fn search(&self, known: Orbits, effort: Effort, tries_starts: bool) -> Result<Orbits, Error> {
        require(!self.multiples.is_empty(), "the multiples", "at least one")?;
        let ((bounds, time), values) = (self.scales()?, self.ode.model().parameters());
        let starts = Starts {
            given: if tries_starts { self.given()? } else { Vec::new() },
            multiples: if self.ode.is_autonomous() { Vec::new() } else { self.multiples.clone() },
            reversed: self.reversed.as_ref().map(|ode| ode.with_parameters(values)).transpose()?,
            ..Starts::default()
        };
        self.shooting(values, &bounds, time, None)?.search_beside(known, &starts, effort)
    }
}

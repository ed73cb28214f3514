//! Where a system settles: the equilibria of its average, each held against an orbit of the system itself.
//!
//! An equilibrium of the average is close to a periodic orbit's state at t = 0, and so is a start for
//! [`orbit`](crate::nonsmooth_ode::orbit). [`search`] finds both in a box, and [`response`] follows them in a
//! parameter, with the [`equilibria`] of the average as one more kind of steady state.

mod chart;
mod end;
mod equilibria;
mod response;
mod search;

use std::fmt;

pub use chart::{Chart, Charts};
pub use end::BranchEnd;
pub use response::{Branch, Continuation, Diagram, Response};

use crate::error::{require, require_point, require_positive};
use crate::nonsmooth_ode::Ode;
use crate::nonsmooth_ode::orbit::{Bounds, Orbits, Shooting};
use crate::{Average, Averaged, Equilibrium, Error, Frame, Orbit, Periodic, Solver, Trajectory};

/// A search for the steady states of a system in a box. Made by [`Periodic::steady`].
///
/// ```
/// use averaging::{Oscillator, Real, Stability};
///
/// // A forced Duffing oscillator has two stable responses, and an unstable one between them.
/// let duffing = Oscillator::new(1.25, |[x], [v], t| [0.3 * (1.25 * t).cos() - x - 0.1 * v - 0.2 * x.powi(3)])?;
/// let found = duffing.steady(&[[-4.0, 4.0]; 2]).find()?;
/// let stable = found.states.iter().map(|steady| steady.orbit.stability == Stability::Attracting);
/// assert!(stable.eq([true, false, true]));
/// # Ok::<(), averaging::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Steady {
    system: Periodic,
    eps: f64,
    region: Vec<[f64; 2]>,
    starts: Vec<Vec<f64>>,
    order: usize,
    multiples: Vec<u32>,
    solver: Solver,
    /// The rates at which the parameters, and then ε, change along a sweep.
    rates: Option<Vec<f64>>,
}

/// What [`Steady::find`] found. It is no proof that there is nothing else.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SteadyStates {
    /// One for each orbit, in order of the range of the first state over it, and then of its state.
    pub states: Vec<SteadyState>,
    /// The equilibria of the average that have no orbit of their own. Without a period, that is all of them.
    pub unconfirmed: Vec<Equilibrium>,
    /// The reasons for care.
    pub warnings: Vec<SteadyWarning>,
    /// The first error that ended the search from some start, other than a motion that grows without bound.
    pub failure: Option<Error>,
}

/// A periodic orbit of the system, with the equilibrium of the average that stands for it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SteadyState {
    /// The orbit.
    pub orbit: Orbit,
    /// `None` if no equilibrium is near, as for most limit cycles and for orbits that stick.
    pub average: Option<Equilibrium>,
}

/// A reason for care in reading [`SteadyStates`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SteadyWarning {
    /// An orbit is stable and its equilibrium is not, or the reverse.
    #[non_exhaustive]
    Disagreement {
        /// Its index.
        state: usize,
    },
    /// Some equilibria have no orbit.
    Unconfirmed,
    /// Some orbits are not isolated, as those of a conservative oscillator are not. They are left out, but
    /// for one of those that differ only by an [offset](Orbit::offsets).
    Continuum,
    /// No orbit was found.
    NoneFound,
    /// No orbit was found, and the [`failure`](SteadyStates::failure) may be why.
    Failed,
    /// A [`Monitor`](crate::nonsmooth_ode::Monitor) cut the search short.
    Cancelled,
    /// The frequencies share no period, so there is no orbit to hold an equilibrium against.
    NoPeriod,
    /// The system contracts by less than 10⁴ `rtol` in a period, so a sweep followed the average alone.
    TooSlow,
    /// The starts ran out while new steady states were still being found.
    Unfinished,
}

impl SteadyWarning {
    /// Those that a search for orbits calls for, whether or not there is an average.
    pub fn of(found: &Orbits) -> Vec<Self> {
        // The others would speak of what could not be sought.
        if found.is_cancelled {
            return vec![Self::Cancelled];
        } else if found.count() == 0 && !found.has_continuum && found.failure.is_some() {
            return vec![Self::Failed];
        }
        let all = [
            (found.is_unfinished, Self::Unfinished),
            (found.has_continuum, Self::Continuum),
            (found.count() == 0, Self::NoneFound),
        ];
        all.into_iter().filter_map(|(holds, warning)| holds.then_some(warning)).collect()
    }

    /// A short name that stays the same from release to release.
    pub fn kind(self) -> &'static str {
        match self {
            Self::Disagreement { .. } => "disagreement",
            Self::Unconfirmed => "unconfirmed",
            Self::NoPeriod => "no-period",
            Self::TooSlow => "too-slow",
            Self::Continuum => "continuum",
            Self::NoneFound => "none-found",
            Self::Failed => "search-failed",
            Self::Cancelled => "cancelled",
            Self::Unfinished => "unfinished",
        }
    }
}

impl fmt::Display for SteadyWarning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Disagreement { state } => {
                return write!(out, "the average and the orbit disagree on the stability of steady state {}; trust the orbit", state + 1);
            }
            Self::Unconfirmed => "some equilibria of the average have no orbit of the system near them, and may be spurious; try another order",
            Self::NoPeriod => "the frequencies share no period, so there are no orbits, and only the equilibria of the average were sought; a run from one confirms it",
            Self::TooSlow => "the system settles too slowly for one period to resolve its orbits, so the sweep followed the average alone, which is all the more accurate there",
            Self::Continuum => "some orbits are not isolated, as those of a conservative oscillator or of one that friction holds are not, or attract too weakly for `rtol`; they are left out, but for one of those that differ only by an offset",
            Self::NoneFound => "no isolated orbit was found; widen the box, or add starts",
            Self::Failed => "no orbit was found, and the motion from some starts could not be computed",
            Self::Cancelled => "the search was cancelled, so steady states may be missing",
            Self::Unfinished => "the search reached its limit while it was still finding new steady states, so more may be missing; make the box smaller",
        })
    }
}

impl Periodic {
    /// Prepares to seek the steady states at one ε. `region` has a low and a high bound for each state at
    /// t = 0. It also tells the size of the states, so it should not be many times too large. If it is
    /// empty, only the [starts](Steady::starts) are tried.
    pub fn steady(&self, region: &[[f64; 2]], eps: f64) -> Steady {
        let (system, region) = (self.clone(), region.to_vec());
        Steady {
            system,
            eps,
            region,
            starts: Vec::new(),
            order: self.highest_order().min(2),
            multiples: vec![1],
            solver: Solver::new(),
            rates: None,
        }
    }
}

impl Steady {
    /// Sets the order of the average, which is 2 at first, unless the [highest](Periodic::highest_order) is 1.
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Sets the solver. Unless that sets them, it gets 10⁵ steps for a period, and an absolute tolerance
    /// of 10⁻¹² of the box.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Adds points to start from. What is found from them is kept even if it is outside the box.
    pub fn starts(self, starts: &[Vec<f64>]) -> Self {
        Self { starts: [&self.starts, starts].concat(), ..self }
    }

    /// Seeks the orbits of these many periods, in place of one. An orbit that repeats sooner is kept too.
    pub fn multiples(self, multiples: &[u32]) -> Self {
        Self { multiples: multiples.to_vec(), ..self }
    }

    /// Says at what rates the parameters of the system, and ε, change with the value of the [`Continuation`] whose
    /// family makes this search. Its slopes are then exact. [`sweep`](Self::sweep) does that for one parameter.
    pub fn varying(self, parameters: &[f64], eps: f64) -> Self {
        Self { rates: Some([parameters, &[eps]].concat()), ..self }
    }

    /// Checks the arguments, and gives the box.
    fn check(&self) -> Result<Bounds, Error> {
        let (n, solving) = (self.system.dimension(), Error::solving(Trajectory::Original));
        require_positive(self.eps, "ε")?;
        self.system.require_order(self.order)?;
        self.starts.iter().try_for_each(|start| require_point(start, n))?;
        let are_multiples = !self.multiples.is_empty() && !self.multiples.contains(&0);
        require(are_multiples, "the multiples", "one or more positive numbers")?;
        let fits = |rates: &Vec<f64>| {
            rates.len() == self.system.model().parameters().len() + 1
                && rates.iter().all(|rate| rate.is_finite())
        };
        require(self.rates.iter().all(fits), "the rates", "finite, with one for each parameter")?;
        self.solver.check().map_err(&solving)?;
        let bounds = if self.region.is_empty() {
            Bounds::around(&self.original()?, &self.starts, Some(self.system.period()), self.solver)
        } else {
            Bounds::new(&self.region, n)
        };
        let bounds = bounds.map_err(solving)?;
        let corner = Vec::from_iter(
            (0..n).map(|state| bounds.sides(state)).map(|[low, high]| high.max(-low)),
        );
        self.system.check_period(&corner, self.eps, f64::INFINITY)?;
        Ok(bounds)
    }

    fn averaged(&self) -> Result<Averaged, Error> {
        self.system.averaged(Average::Order(self.order), self.eps)
    }

    fn original(&self) -> Result<Ode, Error> {
        match self.rates {
            Some(_) => self.system.parametric_original(self.eps),
            None => self.system.original(self.eps),
        }
    }

    /// The equations of the orbits of the system itself.
    fn shooting(&self, bounds: &Bounds) -> Result<Shooting, Error> {
        let (system, solving) = (&self.system, Error::solving(Trajectory::Original));
        let shooting = Shooting::new(self.original()?, system.period(), bounds, self.solver)
            .map_err(&solving)?;
        let shooting = shooting.harmonics(system.frame().map_or(&[], Frame::harmonics));
        let Some(rates) = &self.rates else { return Ok(shooting) };
        let period_rate = system
            .period_by_parameters()?
            .iter()
            .zip(rates)
            .map(|(slope, rate)| slope * rate)
            .sum();
        shooting.varying(rates, period_rate).map_err(solving)
    }
}

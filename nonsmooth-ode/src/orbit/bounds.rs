//! The box in which steady states are sought.

use std::ops::Range;

use lexi_diff::nalgebra::DVector;

use crate::error::require;
use crate::solver::MIN_RTOL;
use crate::{Error, Monitor, Solver};

/// One period rarely takes a hundredth of this many steps, and a start that does is given up.
const MAX_STEPS: u64 = 100_000;
/// A search has at most this many starts, and at least so many for each thing that it has found.
const MAX_STARTS: usize = 4096;
const STARTS_PER_FIND: usize = 8;
/// What is this many units from the centre has left the box for good, or if that is not searched, the second.
const MAX_EXCURSION: [f64; 2] = [20.0, 1e6];

/// How hard a box is searched.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// As for an answer by itself.
    Thorough,
    /// As for one of the many values of a sweep. Each has a number, and so other starts than the rest.
    Probe {
        /// That number.
        turn: usize,
        /// How many starts it tries, unless they find something new.
        starts: usize,
    },
}

/// A low and a high bound for each state. Its half-widths are the *units* in which all is measured.
#[derive(Debug, Clone, PartialEq)]
pub struct Bounds {
    centre: Vec<f64>,
    units: Vec<f64>,
    /// Its point that is nearest to 0, from which the unknowns count.
    origin: Vec<f64>,
    is_searched: bool,
    /// The states whose sizes nothing told.
    guessed: Vec<usize>,
}

impl Bounds {
    /// Two steady states that are this many units apart are one.
    pub const RESOLUTION: f64 = 1e-6;

    /// Takes `[low, high]` for each of `dimension` states.
    ///
    /// # Errors
    /// Unless there are that many, and each pair is finite and rising.
    pub fn new(bounds: &[[f64; 2]], dimension: usize) -> Result<Self, Error> {
        let (centre, units): (_, Vec<f64>) =
            bounds.iter().map(|[low, high]| (low.midpoint(*high), 0.5 * (high - low))).unzip();
        let is_box =
            units.len() == dimension && units.iter().all(|unit| unit.is_normal() && *unit > 0.0);
        require(is_box, "the box", "a finite low and a higher bound for each state")?;
        let origin = bounds.iter().map(|&[low, high]| low.max(0.0).min(high)).collect();
        Ok(Self { centre, units, origin, is_searched: true, guessed: Vec::new() })
    }

    /// For a search from given starts alone, which reach these `sizes`. A state without one gets the unit 1.
    pub(super) fn unsearched(sizes: &[f64]) -> Result<Self, Error> {
        let sides = sizes
            .iter()
            .map(|size| if size.is_normal() { [-2.0 * size, 2.0 * size] } else { [-1.0, 1.0] });
        let guessed = (0..sizes.len()).filter(|&i| !sizes[i].is_normal()).collect();
        Ok(Self { is_searched: false, guessed, ..Self::new(&Vec::from_iter(sides), sizes.len())? })
    }

    /// The same with the units of an `other` in place of those guesses.
    pub(super) fn completed(mut self, other: impl FnOnce() -> Option<Self>) -> Self {
        let other = (!self.guessed.is_empty()).then(other).flatten();
        if let Some(other) = other.filter(|own| own.units.len() == self.units.len()) {
            self.guessed.iter().for_each(|&i| self.units[i] = other.units[i]);
        }
        self
    }

    /// Whether starts are spread over it.
    pub fn is_searched(&self) -> bool {
        self.is_searched
    }

    /// The low and the high bound of one state.
    pub fn sides(&self, state: usize) -> [f64; 2] {
        [-1.0, 1.0].map(|side| self.centre[state] + side * self.units[state])
    }

    /// The half-widths.
    pub fn units(&self) -> &[f64] {
        &self.units
    }

    fn least_unit(&self) -> f64 {
        self.units.iter().copied().fold(f64::MAX, f64::min)
    }

    /// Gives a solver defaults for one period in this box: 10⁵ steps, and an absolute tolerance of 10⁻¹² units.
    /// Its relative tolerance is taken of the box, if that is small beside the states in it.
    pub fn fit(&self, solver: Solver) -> Solver {
        solver
            .default_max_steps(MAX_STEPS)
            .default_unit(self.least_unit())
            .rtol(self.relative(solver.rtol))
    }

    /// A solver that was fitted, with a tolerance of this many units unless it has a looser one.
    pub(super) fn loosen(&self, solver: Solver, tolerance: f64) -> Solver {
        solver.rtol(self.relative(tolerance).max(solver.rtol)).atol(tolerance * self.least_unit())
    }

    fn relative(&self, tolerance: f64) -> f64 {
        (tolerance / self.scaled(&self.origin).amax().max(1.0)).max(MIN_RTOL)
    }

    /// A change of the state in these units.
    pub fn scaled(&self, state: &[f64]) -> DVector<f64> {
        Vec::from_iter(state.iter().zip(&self.units).map(|(x, unit)| x / unit)).into()
    }

    /// A state as unknowns: in these units, from the point of the box that is nearest to 0.
    pub fn unknowns(&self, state: &[f64]) -> Vec<f64> {
        state
            .iter()
            .zip(&self.origin)
            .zip(&self.units)
            .map(|((x, origin), unit)| (x - origin) / unit)
            .collect()
    }

    /// The state that the first of some unknowns stand for.
    pub fn state(&self, unknowns: &[f64]) -> Vec<f64> {
        unknowns
            .iter()
            .zip(&self.origin)
            .zip(&self.units)
            .map(|((x, origin), unit)| origin + x * unit)
            .collect()
    }

    /// Where a state is from the centre, in units.
    pub(super) fn eccentricity(&self, state: &[f64]) -> DVector<f64> {
        self.scaled(&Vec::from_iter(state.iter().zip(&self.centre).map(|(x, centre)| x - centre)))
    }

    /// Whether a state is so far outside as to be of no more interest.
    pub(super) fn has_lost(&self, state: &[f64]) -> bool {
        self.excursion(state) > MAX_EXCURSION[usize::from(!self.is_searched)]
    }

    /// Whether a state lies within, or on the edge.
    pub fn contains(&self, state: &[f64]) -> bool {
        self.excursion(state) <= 1.0 + 2.0 * Self::RESOLUTION
    }

    /// How many units a state is from the centre.
    pub(super) fn excursion(&self, state: &[f64]) -> f64 {
        self.distance(state, &self.centre)
    }

    /// The largest difference of two states, in units.
    pub(super) fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter()
            .zip(b)
            .zip(&self.units)
            .map(|((a, b), unit)| (a - b).abs() / unit)
            .fold(0.0, f64::max)
    }

    pub(super) fn check(&self, start: &[f64]) -> Result<(), Error> {
        require(
            start.len() == self.units.len() && start.iter().all(|x| x.is_finite()),
            "each start",
            "a finite state",
        )
    }

    /// A key to sort by, so that what is equal by a symmetry is not ordered by its errors.
    pub(super) fn rounded(&self, state: &[f64]) -> Vec<i64> {
        self.scaled(state).iter().map(|x| (x / Self::RESOLUTION).round() as i64).collect()
    }

    /// Some of the points that Roberts's additive recurrence spreads evenly over it. The first is the centre.
    pub fn points(&self, indices: Range<usize>) -> Vec<Vec<f64>> {
        let n = self.units.len();
        let ratio = (0..64).fold(2.0, |ratio: f64, _| (1.0 + ratio).powf(1.0 / (n + 1) as f64));
        let point = |k: usize| {
            let offset =
                |axis: usize| 2.0 * (0.5 + k as f64 / ratio.powi(axis as i32 + 1)).fract() - 1.0;
            (0..n).map(|axis| self.centre[axis] + offset(axis) * self.units[axis]).collect()
        };
        indices.map(point).collect()
    }

    /// Hands ever more of those points to a search, which returns how many things it has found in all. It goes on
    /// until doubling them has added nothing to what was `known`, and there have been several for each thing. Returns
    /// false if the points ran out before.
    pub fn cover(
        &self,
        effort: Effort,
        mut known: usize,
        mut search: impl FnMut(&[Vec<f64>]) -> usize,
    ) -> bool {
        let (monitor, first) = (Monitor::current(), 8 << self.units.len().min(4));
        let (skipped, first, most) = match effort {
            Effort::Thorough => (0, first, MAX_STARTS),
            Effort::Probe { turn, starts } => {
                (turn * first, starts.clamp(1, first), MAX_STARTS / 16)
            }
        };
        let mut done = 0;
        while self.is_searched && monitor.check().is_ok() {
            let next = (2 * done).max(first);
            let count = search(&self.points(skipped + done..skipped + next));
            // A first round that finds nothing is no sign that there is nothing.
            let is_confirmed = count == known;
            let is_enough =
                effort != Effort::Thorough || done > 0 && next >= STARTS_PER_FIND * count;
            if next >= most || is_confirmed && is_enough {
                return is_confirmed;
            }
            (done, known) = (next, count);
        }
        true
    }

    /// Keeps the first of the items whose states lie within `radius` units of each other. That is relative
    /// for a state outside the box.
    pub fn distinct<T>(
        &self,
        items: impl IntoIterator<Item = T>,
        radius: f64,
        state: impl Fn(&T) -> Vec<f64>,
    ) -> Vec<T> {
        let (mut kept, mut states) = (Vec::new(), Vec::<Vec<f64>>::new());
        for item in items {
            let own = state(&item);
            let radius = radius * self.excursion(&own).max(1.0);
            if states.iter().all(|known| self.distance(known, &own) > radius) {
                kept.push(item);
                states.push(own);
            }
        }
        kept
    }
}

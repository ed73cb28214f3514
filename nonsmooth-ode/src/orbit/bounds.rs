//! The box in which steady states are sought.

use lexi_diff::nalgebra::DVector;

use crate::error::require;
use crate::{Error, Solver};

/// One period rarely takes a hundredth of this many steps, and a start that does is given up.
const MAX_STEPS: u64 = 100_000;

/// A low and a high bound for each state. Its half-widths are the *units* in which all is measured.
#[derive(Debug, Clone, PartialEq)]
pub struct Bounds {
    centre: Vec<f64>,
    units: Vec<f64>,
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
        Ok(Self { centre, units })
    }

    /// The half-widths.
    pub fn units(&self) -> &[f64] {
        &self.units
    }

    pub(super) fn least_unit(&self) -> f64 {
        self.units.iter().copied().fold(f64::MAX, f64::min)
    }

    /// Gives a solver defaults for one period in this box: 10⁵ steps, and an absolute tolerance of 10⁻¹² units.
    pub fn fit(&self, solver: Solver) -> Solver {
        solver.default_max_steps(MAX_STEPS).default_unit(self.least_unit())
    }

    /// A state in these units.
    pub fn scaled(&self, state: &[f64]) -> DVector<f64> {
        Vec::from_iter(state.iter().zip(&self.units).map(|(x, unit)| x / unit)).into()
    }

    /// The state that the first of some scaled unknowns stand for.
    pub fn state(&self, unknowns: &[f64]) -> Vec<f64> {
        unknowns.iter().zip(&self.units).map(|(x, unit)| x * unit).collect()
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

    /// The centre, and 15 to 127 more points that Roberts's additive recurrence spreads evenly.
    pub fn grid(&self) -> Vec<Vec<f64>> {
        let n = self.units.len();
        let ratio = (0..64).fold(2.0, |ratio: f64, _| (1.0 + ratio).powf(1.0 / (n + 1) as f64));
        let point = |k: u32| {
            let offset = |axis: usize| {
                2.0 * (0.5 + f64::from(k) / ratio.powi(axis as i32 + 1)).fract() - 1.0
            };
            (0..n).map(|axis| self.centre[axis] + offset(axis) * self.units[axis]).collect()
        };
        (0..8 << n.min(4)).map(point).collect()
    }

    /// Keeps the first of the items whose states lie within `radius` units of each other. That is relative
    /// for a state that is larger than its unit.
    pub fn distinct<T>(
        &self,
        items: impl IntoIterator<Item = T>,
        radius: f64,
        state: impl Fn(&T) -> Vec<f64>,
    ) -> Vec<T> {
        let (mut kept, mut states) = (Vec::new(), Vec::<Vec<f64>>::new());
        for item in items {
            let own = state(&item);
            let radius = radius * self.scaled(&own).amax().max(1.0);
            if states.iter().all(|known| self.distance(known, &own) > radius) {
                kept.push(item);
                states.push(own);
            }
        }
        kept
    }
}

//! The equations of an equilibrium: f(x) = 0.
//!
//! Where f jumps, or a reset can hold the state, the formula need not vanish at rest. The equations are then those
//! of an orbit with a short period, whose multipliers are the exponentials of the eigenvalues.

use lexi_diff::nalgebra::{Complex, DMatrix, DVector};

use super::bounds::Bounds;
use super::shooting::Shooting;
use super::spectrum::{Spectrum, Stability, eigenvalues};
use crate::Error;
use crate::continuation::{Linearisation, Root, root};
use crate::error::require;

/// Enough evaluations for Newton's method to halve its way to a double root, and its last step.
const BUDGET: usize = 200;
const TOLERANCE: f64 = 1e-12;

/// A state at which an [`Ode`](crate::Ode) stays.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Equilibrium {
    /// Where it is.
    pub state: Vec<f64>,
    /// Those of the Jacobian, largest first. On a kink they are those of one side. They leave out a direction in
    /// which a surface holds the state, and a state that only resets change.
    pub eigenvalues: Vec<Complex<f64>>,
    /// It is undecided on a kink, and where the largest real part is 0 to within the tolerance.
    pub stability: Stability,
    /// Whether a surface holds it, on which the formula of the rate need not vanish.
    pub sticks: bool,
}

impl Shooting {
    /// Whether something other than the formula of the rate may keep the state at rest.
    pub(super) fn may_hold(&self) -> bool {
        let model = self.flow.ode.model();
        self.flow.ode.has_resets()
            || !model.apexes().is_empty()
            || model.switches().iter().any(|own| own.may_jump)
    }

    /// The formula of the rate and its slopes, in units, with a column for the rates if it `varies`.
    pub(super) fn rate(
        &self,
        unknowns: &[f64],
        time: f64,
        varies: bool,
    ) -> Result<Linearisation, Error> {
        let (n, units, model) = (self.dimension(), self.bounds.units(), self.flow.ode.model());
        let inputs = model.point(&self.bounds.state(unknowns), 0.0, time);
        let rates = self.rates.as_ref().filter(|_| varies).map(|(rates, _)| rates);
        let moving = Vec::from_iter(
            (0..rates.map_or(0, Vec::len)).filter(|&k| rates.is_some_and(|own| own[k] != 0.0)),
        );
        let varying = Vec::from_iter((0..n).chain(moving.iter().map(|k| n + k)));
        let at = model.program().at(&inputs);
        let slopes = at.varying(&varying).l_derivative()?;
        let entry = |i: usize, j: usize| match rates.filter(|_| j == n) {
            Some(rates) => {
                moving.iter().zip(n..).map(|(&k, column)| slopes[(i, column)] * rates[k]).sum()
            }
            None => slopes[(i, j)] * units[j],
        };
        let jacobian = DMatrix::from_fn(n, n + rates.iter().len(), |i, j| entry(i, j) / units[i]);
        Ok(Linearisation { residual: self.bounds.scaled(at.value()?.as_slice()), jacobian })
    }

    /// The rate at which the neighbours of a state leave it, if they do.
    pub(super) fn divergence(&self, state: &[f64], time: f64) -> f64 {
        let values = self
            .rate(&self.bounds.unknowns(state), time, false)
            .ok()
            .and_then(|own| eigenvalues(&own.jacobian));
        values.into_iter().flatten().map(|value| value.re).fold(0.0, f64::max)
    }

    pub(super) fn stationarity(
        &mut self,
        unknowns: &[f64],
        varies: bool,
    ) -> Result<Linearisation, Error> {
        require(self.is_autonomous, "a model with equilibria", "free of the time")?;
        require(
            !self.is_past_a_reset(unknowns)?,
            "an equilibrium",
            "on the near side of every reset",
        )?;
        if self.may_hold() {
            self.shoot(unknowns, varies)
        } else {
            self.rate(unknowns, 0.0, varies)
        }
    }

    /// Where Newton's method finds that the formula vanishes.
    pub(super) fn zero_near(&self, start: &[f64]) -> Option<Root> {
        root(start, TOLERANCE, BUDGET, |at| self.rate(at, 0.0, false)).unwrap_or_default()
    }

    /// The solution that Newton's method finds from a start.
    pub(super) fn rest_near(&mut self, start: &[f64]) -> Result<Option<Root>, Error> {
        let zero = self.zero_near(start);
        if !self.may_hold() {
            return Ok(zero);
        }
        // The zero of the formula may be on the wrong side of a jump, and is only a better start.
        let mut from =
            |start: &[f64]| root(start, TOLERANCE, BUDGET / 8, |at| self.shoot(at, false));
        zero.and_then(|zero| from(zero.point.as_slice()).ok()?)
            .map_or_else(|| from(start), |own| Ok(Some(own)))
    }

    fn is_held(&mut self, point: &DVector<f64>) -> Result<bool, Error> {
        Ok(self.may_hold() && super::itinerary::sticks(self.lap(point.as_slice())?.motion.events()))
    }

    /// The Jacobian of the formula, in the states that are no modes.
    fn slopes(&self, unknowns: &[f64]) -> Result<DMatrix<f64>, Error> {
        let modes = Vec::from_iter(self.modes.iter().map(|mode| mode.state));
        Ok(self
            .rate(unknowns, 0.0, false)?
            .jacobian
            .remove_rows_at(&modes)
            .remove_columns_at(&modes))
    }

    pub(super) fn eigenvalues(&mut self, solution: &Root) -> Result<Spectrum, Error> {
        if self.is_held(&solution.point)? {
            return Ok(self.multipliers(solution)?.logarithm(self.period));
        }
        Spectrum::of_exact_flow(&self.slopes(solution.point.as_slice())?)
    }

    /// A growth counts only if it outlasts the change of the Jacobian within the resolution, as that of
    /// ẋ = x² does not. Where the Jacobian jumps there, its eigenvalues decide nothing.
    pub(super) fn rest_stability(
        &mut self,
        solution @ Root { point, .. }: &Root,
    ) -> Result<Stability, Error> {
        let mut spectrum = self.eigenvalues(solution)?;
        if self.is_held(point)? {
            return Ok(spectrum.stability());
        }
        let slopes = self.slopes(point.as_slice())?;
        for (axis, side) in (0..point.len()).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
            let mut nearby = point.clone();
            nearby[axis] += side * Bounds::RESOLUTION * point.amax().max(1.0);
            let change = self.slopes(nearby.as_slice()).map_or(0.0, |own| (own - &slopes).norm());
            spectrum.tolerance = spectrum.tolerance.max(change);
        }
        let jumps = spectrum.tolerance > Bounds::RESOLUTION.sqrt() * slopes.norm();
        Ok(if jumps { Stability::Undecided } else { spectrum.stability() })
    }

    pub(super) fn equilibrium(&mut self, solution: &Root) -> Result<Equilibrium, Error> {
        Ok(Equilibrium {
            state: self.bounds.state(
                solution.point.map(|x| if x.abs() < f64::EPSILON { 0.0 } else { x }).as_slice(),
            ),
            eigenvalues: self.eigenvalues(solution)?.values,
            stability: self.rest_stability(solution)?,
            sticks: self.is_held(&solution.point)?,
        })
    }
}

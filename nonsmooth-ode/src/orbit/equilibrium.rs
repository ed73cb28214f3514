//! The equations of an equilibrium: f(x) = 0.

use lexi_diff::nalgebra::{Complex, DVector};

use super::bounds::Bounds;
use super::cycle::Cycle;
use super::equations::Equations;
use super::spectrum::{Spectrum, Stability};
use crate::continuation::{Linearisation, Root, root};
use crate::rounding::HALF_DIGITS;
use crate::{Error, Ode};

/// Enough evaluations for Newton's method to halve its way to a double root, and its last step.
const BUDGET: usize = 200;
const TOLERANCE: f64 = 1e-12;

/// A state at which the rate of an [`Ode`] vanishes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Equilibrium {
    /// Where it is.
    pub state: Vec<f64>,
    /// Those of the Jacobian, largest first. On a kink they are those of one side.
    pub eigenvalues: Vec<Complex<f64>>,
    /// It is undecided on a kink, and where the largest real part is 0 to within the tolerance.
    pub stability: Stability,
}

/// What a search for equilibria found. It is no proof that there is nothing else.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Equilibria {
    /// Each once, in order of their states.
    pub equilibria: Vec<Equilibrium>,
    /// Whether the search was cut short by its [`Monitor`](crate::Monitor).
    pub is_cancelled: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Stationarity<'a> {
    pub ode: Ode,
    pub bounds: &'a Bounds,
    /// The index of the parameter that is swept.
    pub swept: Option<usize>,
}

impl Stationarity<'_> {
    pub fn equilibrium_near(&mut self, start: &[f64]) -> Option<Equilibrium> {
        let point =
            root(self.bounds.scaled(start).as_slice(), TOLERANCE, BUDGET, |at| self.linearise(at))
                .ok()??
                .point;
        // At a jump, as at the corner of a remainder, the rate only comes near zero from one side.
        let is_small = |Linearisation { residual, jacobian }: &Linearisation| {
            let reach = 10.0 * Bounds::RESOLUTION * point.amax().max(1.0);
            residual
                .iter()
                .zip(jacobian.row_iter())
                .all(|(rate, slopes)| rate.abs() <= reach * slopes.norm())
        };
        self.neighbours(&point).iter().all(is_small).then_some(())?;
        let jacobian = self.linearise(point.as_slice()).ok()?.jacobian;
        let (state, solution) = (self.bounds.state(point.as_slice()), Root { point, jacobian });
        Some(Equilibrium {
            state,
            eigenvalues: self.spectrum(&solution).ok()?.values,
            stability: self.stability(&solution).ok()?,
        })
    }

    /// The equations at the resolution to each side of a point, where they are defined.
    fn neighbours(&mut self, point: &DVector<f64>) -> Vec<Linearisation> {
        let moves = (0..point.len()).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]);
        let beside = |(axis, side): (usize, f64)| {
            let mut nearby = point.clone();
            nearby[axis] += side * Bounds::RESOLUTION * point.amax().max(1.0);
            self.linearise(nearby.as_slice()).ok()
        };
        moves.filter_map(beside).collect()
    }
}

impl Equations for Stationarity<'_> {
    type Error = Error;

    fn linearise(&mut self, unknowns: &[f64]) -> Result<Linearisation, Error> {
        let (units, model) = (self.bounds.units(), self.ode.model());
        let inputs = model.point(&self.bounds.state(unknowns), 0.0, 0.0);
        let varying = Vec::from_iter(
            (0..units.len()).chain(self.swept.map(|k| model.blocks().parameters().start + k)),
        );
        let at = model.program().at(&inputs);
        let slopes = at.varying(&varying).l_derivative()?;
        let jacobian =
            slopes.map_with_location(|i, j, slope| slope * units.get(j).unwrap_or(&1.0) / units[i]);
        Ok(Linearisation { residual: self.bounds.scaled(at.value()?.as_slice()), jacobian })
    }

    fn spectrum(&mut self, Root { jacobian, .. }: &Root) -> Result<Spectrum, Error> {
        Spectrum::of_flow(jacobian, 0, HALF_DIGITS * jacobian.norm())
    }

    /// A growth counts only if it outlasts the change of the Jacobian within the resolution, as that of
    /// ẋ = x² does not. Where the Jacobian jumps there, its eigenvalues decide nothing.
    fn stability(
        &mut self,
        solution @ Root { point, jacobian }: &Root,
    ) -> Result<Stability, Error> {
        let (n, mut spectrum) = (point.len(), self.spectrum(solution)?);
        for own in self.neighbours(point) {
            spectrum.tolerance =
                spectrum.tolerance.max((own.jacobian.columns(0, n) - jacobian).norm());
        }
        let jumps = spectrum.tolerance > Bounds::RESOLUTION.sqrt() * jacobian.norm();
        Ok(if jumps { Stability::Undecided } else { spectrum.stability() })
    }

    fn cycle(&mut self, unknowns: &[f64]) -> Result<Cycle, Error> {
        Ok(Cycle::at_rest(&self.bounds.state(unknowns), [0.0; 2]))
    }
}

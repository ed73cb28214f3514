//! The solutions of the equations of rest, or of an orbit, as a curve in the unknowns and a parameter.
//!
//! The parameter is the last coordinate, as a fraction of its range. The system is made anew for each
//! value, since its period and its frame may depend on it. So the slope in the parameter is a
//! difference, which steers the steps and has no say in where the points are.

use super::shooting::Shooting;
use super::{BranchEnd, BranchPoint, Orbit, Steady};
use crate::compare::{Border, Regularity};
use crate::lengths::from_units;
use crate::lexi_diff::Model;
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::root::{Linearisation, Root, SAME, root};
use crate::spectrum::Spectrum;
use crate::{Error, Trajectory};

/// The step of the difference in the parameter.
const DIFFERENCE: f64 = 1e-7;
/// A corrector that needs more evaluations than this was given too long a step.
const BUDGET: usize = 8;

pub(super) struct Curve<'a> {
    pub family: &'a (dyn Fn(f64) -> Result<Steady, String> + Sync),
    pub range: [f64; 2],
    pub units: &'a [f64],
    /// The original system, or the average.
    pub of: Trajectory,
}

/// A point of a [`Curve`].
#[derive(Clone)]
pub(super) struct Point {
    pub at: DVector<f64>,
    pub tangent: DVector<f64>,
    /// The sign of the determinant of the Jacobian with the tangent as its last row. It is the same on
    /// both sides of a corner.
    pub orientation: f64,
    pub spectrum: Spectrum,
    /// The radius, if it is a limit cycle.
    pub radius: Option<f64>,
    /// Without the parameter.
    found: Root,
    steady: Steady,
}

impl Point {
    pub fn fraction(&self) -> f64 {
        self.at[self.at.len() - 1]
    }

    /// The rate at which the parameter grows along the curve.
    pub fn heading(&self) -> f64 {
        self.tangent[self.at.len() - 1]
    }

    pub fn reversed(self) -> Self {
        Self { tangent: -self.tangent, orientation: -self.orientation, ..self }
    }
}

impl Curve<'_> {
    pub fn value(&self, fraction: f64) -> f64 {
        (1.0 - fraction) * self.range[0] + fraction * self.range[1]
    }

    pub fn steady(&self, fraction: f64) -> Result<Steady, BranchEnd> {
        // Tracing drops a term whose factor is zero, and with it switches that the curve needs.
        let beside_zero = Model::JUST_ABOVE_ZERO.sqrt().copysign(self.value(0.5));
        let value = Some(self.value(fraction)).filter(|&value| value != 0.0).unwrap_or(beside_zero);
        (self.family)(value).map_err(BranchEnd::Undefined)
    }

    fn linearise(&self, steady: &Steady, unknowns: &[f64]) -> Result<Linearisation, Error> {
        match self.of {
            Trajectory::Original => Shooting::new(steady, self.units)?.linearise(unknowns),
            _ => steady.averaged()?.balance(&self.state(unknowns), self.units)?.linearise(unknowns),
        }
    }

    fn residual(&self, steady: &Steady, unknowns: &[f64]) -> Result<DVector<f64>, Error> {
        match self.of {
            Trajectory::Original => Shooting::new(steady, self.units)?.residual(unknowns),
            _ => Ok(self.linearise(steady, unknowns)?.residual),
        }
    }

    pub fn state(&self, coordinates: &[f64]) -> Vec<f64> {
        from_units(coordinates, self.units)
    }

    /// The residual and its slopes in all the coordinates. The difference is taken against `heading`, so
    /// that it does not reach past a corner ahead.
    fn slopes(
        &self,
        at: &DVector<f64>,
        heading: f64,
    ) -> Result<(Steady, Linearisation), BranchEnd> {
        let (unknowns, fraction) = (&at.as_slice()[..at.len() - 1], at[at.len() - 1]);
        let back = -DIFFERENCE.copysign(heading);
        let step = if (0.0..=1.0).contains(&(fraction + back)) { back } else { -back };
        let steady = self.steady(fraction)?;
        let Linearisation { residual, jacobian } = self.linearise(&steady, unknowns)?;
        let slope = (self.residual(&self.steady(fraction + step)?, unknowns)? - &residual) / step;
        let mut jacobian = jacobian.insert_column(unknowns.len(), 0.0);
        jacobian.set_column(unknowns.len(), &slope);
        Ok((steady, Linearisation { residual, jacobian }))
    }

    /// The direction of the curve through a point near it, with this orientation.
    pub fn direction(
        &self,
        at: &DVector<f64>,
        orientation: f64,
        like: &DVector<f64>,
    ) -> Result<DVector<f64>, BranchEnd> {
        let (_, Linearisation { jacobian, .. }) = self.slopes(at, -like[at.len() - 1])?;
        // The new direction may be orthogonal to the old, but hardly to one in general position.
        let general = DVector::from_iterator(at.len(), Model::scattered_phases().take(at.len()));
        let (tangent, sign) = tangent(bordered(jacobian, &general)).ok_or(BranchEnd::Stalled)?;
        Ok(sign * orientation * tangent)
    }

    /// The point in the plane through `guess` with this `normal`. Its tangent points along that.
    pub fn correct(
        &self,
        guess: &DVector<f64>,
        normal: &DVector<f64>,
        tolerance: f64,
    ) -> Result<Point, BranchEnd> {
        let size = guess.len() - 1;
        let (mut steady, first) = self.slopes(guess, normal[size])?;
        let (mut fraction, mut jacobian, mut first) =
            (guess[size], bordered(first.jacobian, normal), Some(first.residual));
        let Root { point: at, jacobian } = root(guess.as_slice(), tolerance, BUDGET, |point| {
            let residual = if let Some(first) = first.take() {
                first
            } else {
                if point[size] != fraction {
                    (steady, fraction) =
                        (self.steady(point[size]).map_err(|_| Error::NoEquilibrium)?, point[size]);
                }
                let own = self.linearise(&steady, &point[..size])?;
                jacobian.view_mut((0, 0), (size, size)).copy_from(&own.jacobian);
                own.residual
            };
            Ok(Linearisation {
                residual: residual.push(normal.dot(&(DVector::from_column_slice(point) - guess))),
                jacobian: jacobian.clone(),
            })
        })?;

        let found = Root {
            point: at.rows(0, size).into(),
            jacobian: jacobian.view((0, 0), (size, size)).into(),
        };
        let (spectrum, radius) = if self.of == Trajectory::Original {
            let shooting = Shooting::new(&steady, self.units)?;
            (shooting.spectrum(&found), shooting.radius(&found))
        } else {
            let state = self.state(at.as_slice());
            let border = || {
                Regularity::new(&steady.system, steady.fitted_solver(), steady.eps, steady.order)
                    .cell(&state)
                    .err()
            };
            if steady.order > 2 && border() == Some(Border::Tangency) {
                return Err(BranchEnd::Grazing);
            }
            (steady.averaged()?.balance(&state, self.units)?.spectrum(&found), None)
        };
        let (spectrum, (tangent, orientation)) =
            spectrum.zip(tangent(jacobian)).ok_or(BranchEnd::Stalled)?;
        Ok(Point { at, tangent, orientation, spectrum, radius, found, steady })
    }

    /// The point at the parameter of `guess`. Its tangent points toward higher fractions.
    pub fn at_fixed(&self, guess: &DVector<f64>) -> Result<Point, BranchEnd> {
        let axis = DVector::from_fn(guess.len(), |i, _| f64::from(i + 1 == guess.len()));
        self.correct(guess, &axis, SAME * SAME.sqrt())
    }

    /// Whether the stretch between two points passes through `point`, after the first of them.
    pub fn passes(&self, [a, b]: [&Point; 2], point: &Point) -> bool {
        let share = (point.fraction() - a.fraction()) / (b.fraction() - a.fraction());
        let is_between = a.at.len() == point.at.len() && (0.0..=1.0).contains(&share);
        let guess = || a.at.lerp(&b.at, share);
        // Only a limit cycle can be far from itself, by a shift of its phase.
        is_between
            && (point.radius.is_some() || (guess() - &point.at).norm() <= (&b.at - &a.at).norm())
            && self.at_fixed(&guess()).is_ok_and(|twin| self.are_one(&twin, point))
    }

    /// How far a point is from the centre of its box.
    pub fn excursion(&self, point: &Point) -> f64 {
        let centres = point
            .steady
            .region
            .iter()
            .zip(self.units)
            .map(|([low, high], unit)| low.midpoint(*high) / unit);
        centres.zip(&point.at).map(|(centre, x)| (x - centre).abs()).fold(0.0, f64::max)
    }

    pub fn are_one(&self, a: &Point, b: &Point) -> bool {
        let n = self.units.len();
        match a.radius.and(b.radius).and_then(|_| self.orbit(a).ok().zip(self.orbit(b).ok())) {
            Some((a, b)) => a.is(&b, self.units, SAME),
            None => (a.at.rows(0, n) - b.at.rows(0, n)).amax() <= SAME,
        }
    }

    fn orbit(&self, point: &Point) -> Result<Orbit, Error> {
        Shooting::new(&point.steady, self.units)?.orbit(&point.found)
    }

    pub fn describe(&self, point: &Point) -> Result<BranchPoint, Error> {
        let (shooting, state) =
            (Shooting::new(&point.steady, self.units)?, self.state(point.at.as_slice()));
        let ratio = point.radius.map_or(1.0, |_| point.at[self.units.len()]);
        let cycle = shooting.cycle(&shooting.motion(&state, ratio * point.steady.system.period())?);
        Ok(BranchPoint {
            value: self.value(point.fraction()),
            state,
            stability: point.spectrum.stability(),
            cycle,
        })
    }
}

fn bordered(jacobian: DMatrix<f64>, row: &DVector<f64>) -> DMatrix<f64> {
    let mut square = jacobian.insert_row(row.len() - 1, 0.0);
    square.set_row(row.len() - 1, &row.transpose());
    square
}

/// The unit null vector of all rows but the last, on the side of that, and its orientation.
fn tangent(bordered: DMatrix<f64>) -> Option<(DVector<f64>, f64)> {
    let (size, factors) = (bordered.nrows(), bordered.lu());
    let tangent =
        factors.solve(&DVector::from_fn(size, |i, _| f64::from(i + 1 == size)))?.normalize();
    tangent.iter().all(|x| x.is_finite()).then(|| (tangent, factors.determinant().signum()))
}

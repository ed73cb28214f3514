//! The Jacobians of all the pieces that meet at a point.

use nalgebra::{DMatrix, DVector};

use super::AtPoint;
use super::hull::{least_norm, least_norm_point, unit};
use super::local::LocalModel;
use crate::error::{check_finite, check_size};
use crate::eval::Evaluator;
use crate::{Error, Pieces, Side};

/// The most switches that may be tied at a point for [`AtPoint::limiting_jacobians`] and
/// [`Pieces::adjacent`].
pub const MAX_TIED_SWITCHES: usize = 12;

impl AtPoint<'_> {
    /// The distinct Jacobians of the smooth pieces that meet at the point.
    ///
    /// A piece counts if it is in force on an open cone of directions. That gives every limiting
    /// Jacobian of a piecewise-linear function, or of one whose tied switching functions have
    /// independent gradients. It leaves out a piece squeezed between two tangent surfaces, which
    /// first derivatives cannot see. For a convex function such a piece lies in the convex hull of
    /// those listed.
    ///
    /// # Errors
    /// Also if more than [`MAX_TIED_SWITCHES`] switches are tied in the branches taken, or an
    /// output depends to first order on a `norm` at its apex.
    pub fn limiting_jacobians(&self) -> Result<Vec<DMatrix<f64>>, Error> {
        let model = self.past_removable_jumps(LocalModel::new)?;
        let (local, variables) = (model.at(), self.variable_count());
        // Entry by entry, so that a large one cannot hide a difference in a small one.
        let equal = |(a, b): (&f64, &f64)| (a - b).abs() <= 16.0 * f64::EPSILON * a.abs();
        let mut jacobians: Vec<DMatrix<f64>> = Vec::new();
        for direction in local.one_direction_per_piece()? {
            let jacobian = local.jacobian_toward(&direction)?;
            if jacobian.columns_range(variables..).iter().any(|&slope| slope != 0.0) {
                return Err(Error::Apex);
            }
            let jacobian = jacobian.columns(0, variables);
            if !jacobians.iter().any(|known| known.iter().zip(&jacobian).all(equal)) {
                jacobians.push(jacobian.into());
            }
        }
        Ok(jacobians)
    }

    /// The shortest element of the Clarke subdifferential of a scalar function, taken as the
    /// convex hull of the [`limiting_jacobians`](Self::limiting_jacobians).
    ///
    /// If it is zero the point is stationary, and if not its negative is a descent direction. That
    /// holds even where the list leaves out a squeezed piece, whose gradient might be shorter.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let valley = Program::trace(|[x, y]| [2.0 * x.abs() + x + y])?;
    /// let shortest = valley.at(&[0.0, 5.0]).least_norm_subgradient()?;
    /// assert!(shortest[0].abs() < 1e-15 && (shortest[1] - 1.0).abs() < 1e-15);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for `limiting_jacobians`, unless L-gradients alone prove that the answer is zero, which
    /// they do at the minimiser of a convex function.
    pub fn least_norm_subgradient(&self) -> Result<DVector<f64>, Error> {
        self.check_scalar()?;
        let gradient = |jacobian: DMatrix<f64>| jacobian.row(0).transpose();
        match self.limiting_jacobians() {
            Ok(all) => least_norm_point(&all.into_iter().map(gradient).collect::<Vec<_>>()),
            Err(unlisted @ (Error::TooManyTies { .. } | Error::Apex)) => {
                let against = |x: &DVector<f64>| self.jacobian_toward(&-x).map(gradient);
                let shortest =
                    least_norm(against(&DVector::zeros(self.variable_count()))?, against)?;
                if shortest.iter().all(|&x| x == 0.0) { Ok(shortest) } else { Err(unlisted) }
            }
            Err(error) => Err(error),
        }
    }

    fn jacobian_toward(&self, direction: &DVector<f64>) -> Result<DMatrix<f64>, Error> {
        let unit = unit(direction).unwrap_or_else(|| direction.clone());
        self.jacobian_after(&DMatrix::from_column_slice(unit.len(), 1, unit.as_slice()))
    }

    /// Every input must vary, as in a [`LocalModel`].
    fn one_direction_per_piece(&self) -> Result<Vec<DVector<f64>>, Error> {
        let is_tied = |value: f64, _: &[f64]| value.abs() <= self.tolerance;
        let cones = self.program.pieces().cones(self.point, self.point.len(), is_tied)?;
        Ok(cones.into_iter().map(|cone| cone.inside).collect())
    }
}

impl Pieces {
    /// The sides of each piece that is in force on an open cone of directions from `point`, along
    /// which only the first `varying` inputs change.
    ///
    /// `is_tied` says from a switching function's value and its gradient in all inputs whether the
    /// point counts as on its surface. A switch whose gradient in the varying inputs is zero or not
    /// finite keeps the side of its value.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// // Three lines cut the plane into six pieces, not eight.
    /// let pieces = Program::trace(|[x, y]| [x.abs() + y.abs() + (x + y).abs()])?.pieces();
    /// assert_eq!(pieces.adjacent(&[0.0, 0.0], 2, |value, _| value == 0.0)?.len(), 6);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the point has the wrong length or is not finite, or more than [`MAX_TIED_SWITCHES`]
    /// switches are tied.
    pub fn adjacent(
        &self,
        point: &[f64],
        varying: usize,
        is_tied: impl Fn(f64, &[f64]) -> bool,
    ) -> Result<Vec<Vec<Side>>, Error> {
        let input_count = self.switching().input_count() - self.switch_count();
        check_size("the point", input_count, point.len())?;
        check_finite("the point", point)?;
        let sides = |cone: Cone| cone.inputs[input_count..].iter().copied().map(Side::of).collect();
        Ok(self.cones(point, varying.min(input_count), is_tied)?.into_iter().map(sides).collect())
    }

    /// Cuts the space of directions by each tied switch in turn, and keeps the cones that are left
    /// with an interior.
    fn cones(
        &self,
        point: &[f64],
        varying: usize,
        is_tied: impl Fn(f64, &[f64]) -> bool,
    ) -> Result<Vec<Cone>, Error> {
        let mut switching = Evaluator::new(self.switching());
        let (first_side, switch_count) = (point.len(), self.switch_count());
        let mut inputs = point.to_vec();
        inputs.resize(first_side + switch_count, 1.0);
        let mut cones = vec![Cone { inputs, walls: Vec::new(), inside: DVector::zeros(varying) }];

        for switch in 0..switch_count {
            let mut cut = Vec::new();
            for mut cone in cones {
                switching.run_on(&cone.inputs);
                let value = switching.output(switch);
                cone.inputs[first_side + switch] = Side::of(value).sign();
                let gradient = &switching.gradient(switch)[..first_side];
                let normal =
                    is_tied(value, gradient).then(|| DVector::from_row_slice(&gradient[..varying]));
                let Some(normal) = normal.as_ref().and_then(unit) else {
                    cut.push(cone);
                    continue;
                };
                for sign in [1.0, -1.0] {
                    cone.inputs[first_side + switch] = sign;
                    cut.extend(cone.bounded_by(sign * &normal)?);
                }
            }
            cones = cut;
        }
        Ok(cones)
    }
}

struct Cone {
    /// The point, followed by the sides that hold inside the cone.
    inputs: Vec<f64>,
    /// Unit normals that point inward.
    walls: Vec<DVector<f64>>,
    inside: DVector<f64>,
}

impl Cone {
    /// By Gordan's theorem the cone has an interior exactly if the hull of its normals misses the
    /// origin, and then the nearest point of that hull lies inside.
    fn bounded_by(&self, wall: DVector<f64>) -> Result<Option<Self>, Error> {
        if self.walls.len() == MAX_TIED_SWITCHES {
            return Err(Error::TooManyTies { limit: MAX_TIED_SWITCHES });
        }
        let walls: Vec<_> = self.walls.iter().cloned().chain([wall]).collect();
        let inside = least_norm_point(&walls)?;
        let is_open = walls.iter().all(|wall| wall.dot(&inside) > 0.0);
        Ok(is_open.then(|| Self { inputs: self.inputs.clone(), walls, inside }))
    }
}

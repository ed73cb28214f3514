//! Filippov's set at a point, from the pieces that meet there.

use super::Ode;
use crate::error::require;
use crate::linear::{abs_dot, length};
use crate::{Error, hull};

impl Ode {
    /// The vertices of Filippov's set at a point: the convex hull of the velocities of the pieces
    /// that meet there. Off the surfaces it is the one value of the field.
    ///
    /// A piece counts if it fills an open cone of states at the point, at this time. So no empty
    /// corner does, and a jump in time alone has its formula's value. Only first derivatives are
    /// used, which cannot see a piece between two tangent surfaces, or a surface on which the
    /// gradient of the switching function vanishes.
    ///
    /// ```
    /// use nonsmooth_ode::{Ode, Real};
    ///
    /// let ode = Ode::new(|[x], t| [t - 2.0 * x.sign() + x.sinh().sign()])?;
    /// assert_eq!(ode.filippov_set(&[0.0], 5.0)?, [[4.0], [6.0]]);
    /// # Ok::<(), nonsmooth_ode::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the state has the wrong length, the field is undefined on one of the pieces, or more than
    /// [`MAX_TIED_SWITCHES`](lexi_diff::MAX_TIED_SWITCHES) switches are tied.
    pub fn filippov_set(&self, state: &[f64], time: f64) -> Result<Vec<Vec<f64>>, Error> {
        self.filippov_set_within(state, time, 0.0)
    }

    /// As [`filippov_set`](Self::filippov_set), counting every surface within `distance` of the
    /// state. This suits a computed state, which is on a surface only up to its error.
    ///
    /// # Errors
    /// Also if the distance is negative or not finite.
    pub fn filippov_set_within(
        &self,
        state: &[f64],
        time: f64,
        distance: f64,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let (n, point) = (self.dimension(), self.model().point(state, 0.0, time));
        self.check_state(state)?;
        require(
            (0.0..f64::INFINITY).contains(&distance),
            "the distance",
            "finite and not negative",
        )?;
        let is_tied = |value: f64, gradient: &[f64]| {
            let reach =
                distance * length(&gradient[..n]) + 4.0 * f64::EPSILON * abs_dot(gradient, &point);
            value == 0.0 || (reach.is_finite() && value.abs() <= reach)
        };
        let mut velocities = Vec::new();
        for sides in self.pieces().adjacent(&point, n, is_tied)? {
            let inputs: Vec<f64> =
                point.iter().copied().chain(sides.iter().map(|side| side.sign())).collect();
            let (functions, live) =
                (self.pieces().switching().apply(&inputs)?, self.pieces().live(&sides)?);
            if functions.iter().zip(live).any(|(function, is_live)| is_live && function.is_nan()) {
                // A locked branch hides the undefined operation, and the formula itself names it.
                self.rate(state, time)?;
            }
            let velocity = self.pieces().outputs().at(&inputs).value()?.as_slice().to_vec();
            if !velocities.contains(&velocity) {
                velocities.push(velocity);
            }
        }
        Ok(hull::vertices(velocities))
    }
}

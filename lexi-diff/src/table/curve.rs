use std::sync::Arc;

use super::knots::{Column, Knots};
use super::lookup::enrol;
use crate::{Error, Real};

/// A curve through given points, straight between them and level beyond the ends.
///
/// Each point is a kink like that of `abs`, with exact LD-derivatives, events and averages. For n
/// points an evaluation takes O(log n) operations, and the [pieces](crate::Pieces) have ⌊log₂ n⌋ + 1
/// switches. It is cheap to clone, and can be shared between threads.
///
/// ```
/// use lexi_diff::{Program, Table};
///
/// let spring = Table::new([0.0, 1.0, 2.0], [0.0, 10.0, 40.0])?;
/// assert_eq!([spring.at(1.5), spring.at(9.0)], [25.0, 40.0]);
///
/// let force = Program::trace(|[x]| [spring.at(x)])?;
/// assert_eq!(force.at(&[1.0]).directional_derivative(&[1.0])?[0], 30.0);
/// assert_eq!(force.at(&[1.0]).directional_derivative(&[-1.0])?[0], -10.0);
/// # Ok::<(), lexi_diff::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Table(Arc<Knots>);

impl Table {
    /// The curve through the points (xᵢ, yᵢ).
    ///
    /// # Errors
    /// Unless there are from 2 to [`MAX_KNOTS`](crate::MAX_KNOTS) finite points, with x increasing.
    pub fn new(x: impl Into<Vec<f64>>, y: impl Into<Vec<f64>>) -> Result<Self, Error> {
        Self::named("table", x, y)
    }

    /// One that printed formulas call by this name.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn named(
        name: impl Into<String>,
        x: impl Into<Vec<f64>>,
        y: impl Into<Vec<f64>>,
    ) -> Result<Self, Error> {
        Ok(Self(enrol(Knots::new(name.into(), x.into(), y.into())?)))
    }

    /// The value at any kind of number. NaN gives NaN.
    #[inline]
    pub fn at<T: Real>(&self, argument: T) -> T {
        T::tabulated(&self.0, Column::Value, argument)
    }

    /// The x of its points.
    pub fn x(&self) -> &[f64] {
        &self.0.x
    }

    /// Their y.
    pub fn y(&self) -> &[f64] {
        &self.0.y
    }
}

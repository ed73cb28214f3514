use nalgebra::DVector;

use super::AtPoint;
use super::at_point::unless_overflowed;
use crate::error::check_size;
use crate::{Error, Program};

impl AtPoint<'_> {
    /// The L-Lie bracket \[f, g\] = Jᴸg f − Jᴸf g of this program f with `other`.
    ///
    /// Both must be vector fields, with an output for each varying variable, or both scalar. For
    /// scalars the bracket is f ∇ᴸg − g ∇ᴸf.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let f = Program::trace(|[x, y]| [x.max(y)])?;
    /// let g = Program::trace(|[x, y]| [(x - y).abs()])?;
    /// assert_eq!(f.at(&[3.0, 3.0]).lie_bracket(&g)?.as_slice(), [3.0, -3.0]);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    pub fn lie_bracket(&self, other: &Program) -> Result<DVector<f64>, Error> {
        let outputs = self.program.output_count();
        check_size("the output of the second field", outputs, other.output_count())?;
        let mut other_here = *self;
        other_here.program = other;
        let (f, df) = (self.value()?, self.l_derivative()?);
        let (g, dg) = (other_here.value()?, other_here.l_derivative()?);
        let bracket = if outputs == 1 {
            dg.tr_mul(&f) - df.tr_mul(&g)
        } else {
            check_size("the output of a vector field", self.variable_count(), outputs)?;
            dg * f - df * g
        };
        unless_overflowed("lie_bracket", bracket)
    }
}

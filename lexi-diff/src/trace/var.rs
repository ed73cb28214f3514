/// A symbolic number, on which a closure is run once to record a [`Program`](crate::Program).
///
/// It implements [`Real`](crate::Real), and takes `f64` on either side of an operator.
/// `Var::from(1.0)` is a constant, which belongs to no trace and is valid in all of them.
///
/// It has no value yet, so `x > 0.0` does not compile. Write [`above`](crate::Real::above) or one of its kin,
/// and [`select`](crate::Condition::select) in place of `if`:
///
/// ```
/// use lexi_diff::{Program, Real};
///
/// // if x > 0.0 { x.powf(1.5) } else { x.signum() }
/// let f = Program::trace(|[x]| [x.above(0.0).select(x.powf(1.5), x.signum())])?;
/// assert_eq!([f.apply(&[4.0])?, f.apply(&[0.0])?, f.apply(&[-4.0])?], [[8.0], [1.0], [-1.0]]);
/// # Ok::<(), lexi_diff::Error>(())
/// ```
///
/// Tracing folds constants and drops what cannot matter: `0 * u` is zero even where `u` is
/// undefined, so a zero parameter switches its term off. The root of a square, or of a sum of
/// squares, is recorded as `abs` or [`norm`](crate::norm).
#[derive(Debug, Clone, Copy)]
pub struct Var(pub(super) Handle);

#[derive(Debug, Clone, Copy)]
pub(super) enum Handle {
    Constant(f64),
    Recorded { tape: u64, index: u32 },
}

/// Equal for two variables of one trace exactly if they are the same expression.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum VarKey {
    Constant(u64),
    Recorded(u64, u32),
}

impl Var {
    /// The value, if the expression folded to a constant.
    pub fn as_constant(self) -> Option<f64> {
        match self.0 {
            Handle::Constant(value) => Some(value),
            Handle::Recorded { .. } => None,
        }
    }

    pub(crate) fn is(self, constant: f64) -> bool {
        self.as_constant() == Some(constant)
    }

    pub(crate) fn key(self) -> VarKey {
        match self.0 {
            Handle::Constant(value) => VarKey::Constant(value.to_bits()),
            Handle::Recorded { tape, index } => VarKey::Recorded(tape, index),
        }
    }
}

impl From<f64> for Var {
    fn from(constant: f64) -> Self {
        Self(Handle::Constant(constant))
    }
}

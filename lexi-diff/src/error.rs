/// Why a function could not be traced, evaluated or differentiated.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A slice or a matrix has the wrong size.
    #[error("{what} has size {found}, but {expected} is needed")]
    #[non_exhaustive]
    Size {
        /// The argument at fault.
        what: &'static str,
        /// The size that it must have.
        expected: usize,
        /// The size that it has.
        found: usize,
    },
    /// An argument holds NaN or an infinity, or is out of its range.
    #[error("{what} must be {requirement}")]
    #[non_exhaustive]
    Argument {
        /// The argument at fault.
        what: &'static str,
        /// What is required of it.
        requirement: &'static str,
    },
    /// The directions do not span the space, so they determine no L-derivative.
    #[error("the directions must have full row rank; append the columns of the identity")]
    RankDeficient,
    /// An operation left its domain or overflowed.
    #[error("`{operation}` has no finite value at this point")]
    #[non_exhaustive]
    Undefined {
        /// The name of the operation.
        operation: &'static str,
    },
    /// An operation has an unbounded slope, as `sqrt` has at zero.
    #[error("`{operation}` is not Lipschitz at this point, so it gives no L-derivative")]
    #[non_exhaustive]
    NotLipschitz {
        /// The name of the operation.
        operation: &'static str,
    },
    /// The point lies on a jump.
    #[error("`{operation}` jumps at this point, so it has no derivative")]
    #[non_exhaustive]
    Jump {
        /// The name of the operation.
        operation: &'static str,
    },
    /// A [`Var`](crate::Var) was used outside the trace that made it.
    #[error("a variable of another trace was used; call that trace's program with `apply` instead")]
    ForeignVariable,
    /// The smooth pieces that meet at the point are too many to list.
    #[error("more than {limit} switches are tied at this point, too many to list its pieces")]
    #[non_exhaustive]
    TooManyTies {
        /// The cap, [`MAX_TIED_SWITCHES`](crate::MAX_TIED_SWITCHES).
        limit: usize,
    },
    /// The point is the apex of a `norm`, where the limiting Jacobians form a continuum.
    #[error("`norm` is at its apex, where the limiting Jacobians cannot be listed")]
    Apex,
    /// A point cannot be part of a [`Table`](crate::Table).
    #[error("the point of the table with the index {index} {fault}")]
    #[non_exhaustive]
    Knot {
        /// Which point, counting from zero.
        index: usize,
        /// What is wrong with it.
        fault: &'static str,
    },
}

pub(crate) fn check_size(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Size { what, expected, found }) }
}

pub(crate) fn check_finite(what: &'static str, values: &[f64]) -> Result<(), Error> {
    if values.iter().all(|value| value.is_finite()) {
        Ok(())
    } else {
        Err(Error::Argument { what, requirement: "finite" })
    }
}

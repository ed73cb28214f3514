//! What a continuation asks of a problem, and what it gives back.

use lexi_diff::Program;
use lexi_diff::nalgebra::DVector;

use super::newton::{Linearisation, Root};
use super::test::Test;

/// The longest step along a branch, unless the problem [sets another](Problem::longest_step). It grows in
/// proportion once the scaled unknowns are longer than 1.
pub const LONGEST_STEP: f64 = 0.04;

/// n equations F(x, p) = 0 in n unknowns x and a parameter p.
///
/// A [`Program`] from x and p to F is one. Any further outputs are its test functions.
pub trait Problem {
    /// Why F cannot be computed.
    type Error: Clone;

    /// How the unknowns are to be read, if that can change along a branch, as the mesh of an orbit can.
    /// Otherwise it is `()`.
    type Layout: Clone + PartialEq + Default;

    /// F, and its n × (n + 1) Jacobian, whose last column is for p. On a kink that of either side will do.
    ///
    /// # Errors
    /// Where F is undefined. A shorter step is then tried, and a branch that gets no further ends with it.
    fn linearise(&mut self, unknowns: &[f64], value: f64) -> Result<Linearisation, Self::Error>;

    /// F alone, if that is much cheaper than its Jacobian. It is all zeros where F is within its own error. Most
    /// points of a branch then take one Jacobian, at their prediction.
    fn defect(&mut self, _unknowns: &[f64], _value: f64) -> Option<DVector<f64>> {
        None
    }

    /// The test functions at a solution, just after F was linearised there or, with a [`defect`](Self::defect), at its prediction. There are none by default.
    ///
    /// # Errors
    /// As for [`linearise`](Self::linearise).
    fn tests(&mut self, _solution: &Root, _value: f64) -> Result<Vec<Test>, Self::Error> {
        Ok(Vec::new())
    }

    /// A label for the smooth piece of F on which a point lies, whether or not that is a solution. Where it
    /// changes along a branch is located.
    ///
    /// # Errors
    /// As for [`linearise`](Self::linearise).
    fn piece(&mut self, _unknowns: &[f64], _value: f64) -> Result<u64, Self::Error> {
        Ok(0)
    }

    /// Announces each new run of Newton's method, with the layout of the unknowns from now on, and a number that
    /// has the sign of the change of p along the branch. A problem may renew here what it holds fixed within a run.
    fn prepare(&mut self, _layout: &Self::Layout, _heading: f64) {}

    /// The longest step from a point, in place of [`LONGEST_STEP`].
    fn longest_step(&mut self, _from: &Point<Self::Layout>) -> Option<f64> {
        None
    }

    /// Ends a branch at a point, for a reason of the problem's own.
    fn end(&mut self, _at: &Point<Self::Layout>) -> Option<End<Self::Error>> {
        None
    }

    /// Whether the last solution is the only one nearby at its value, and not one that the problem picks from many.
    fn is_isolated(&self) -> bool {
        true
    }

    /// Other unknowns for the same solution, from which the branch is to go on.
    fn restate(&mut self, _point: &Point<Self::Layout>) -> Option<(Self::Layout, Vec<f64>)> {
        None
    }

    /// Numbers of a size near 1 that tell solutions apart, where the unknowns differ for what is one solution,
    /// as they do between the phases of a cycle.
    fn invariants(&mut self, _of: &Point<Self::Layout>) -> Option<DVector<f64>> {
        None
    }
}

impl Problem for &Program {
    type Error = lexi_diff::Error;
    type Layout = ();

    fn linearise(&mut self, unknowns: &[f64], value: f64) -> Result<Linearisation, Self::Error> {
        let (inputs, n) = ([unknowns, &[value]].concat(), unknowns.len().min(self.output_count()));
        let (values, slopes) = (self.at(&inputs).value()?, self.at(&inputs).l_derivative()?);
        Ok(Linearisation { residual: values.rows(0, n).into(), jacobian: slopes.rows(0, n).into() })
    }

    fn tests(&mut self, Root { point, .. }: &Root, value: f64) -> Result<Vec<Test>, Self::Error> {
        let values = self.at(point.push(value).as_slice()).value()?;
        Ok(values.iter().skip(point.len()).map(|&value| Test::new(value, 0.0)).collect())
    }
}

/// A solution on a [`Curve`](super::Curve), with a direction along it.
#[derive(Debug, Clone, PartialEq)]
pub struct Point<L = ()> {
    /// How its unknowns are to be read.
    pub layout: L,
    /// x, with ∂F/∂x. Where no test function is near a zero, that may be from a hundredth of a step away.
    pub solution: Root,
    /// p.
    pub value: f64,
    /// The unit tangent in the scaled unknowns and then the parameter.
    pub tangent: DVector<f64>,
    /// What changes sign here, if the point was located for that.
    pub zero: Option<Zero>,
    /// Whether it repeats its neighbour in [other unknowns](Problem::restate).
    pub is_restated: bool,
    /// The scaled unknowns, and then the parameter as a fraction of its range.
    pub(super) at: DVector<f64>,
    /// Whether the Jacobian with the tangent as its last row has a positive determinant. That is the same
    /// on both sides of a corner.
    pub(super) orientation: bool,
    /// det ∂F/∂x, and then the problem's own.
    pub(super) tests: Vec<Test>,
    pub(super) piece: u64,
}

impl<L> Point<L> {
    pub(super) fn fraction(&self) -> f64 {
        self.at[self.at.len() - 1]
    }

    /// The rate at which the fraction grows along the curve.
    pub(super) fn heading(&self) -> f64 {
        self.tangent[self.at.len() - 1]
    }

    /// Whether it is on the piece of another, with every test so like that of the other that no small error hides a zero.
    pub(super) fn resembles(&self, other: &Self) -> bool {
        let are_alike = |(own, &other): (&Test, &Test)| {
            !own.is_noise() && !other.is_noise() && (0.5..2.0).contains(&own.over(other))
        };
        self.piece == other.piece && self.tests.iter().zip(&other.tests).all(are_alike)
    }

    pub(super) fn as_border(&self) -> Self
    where
        L: Clone,
    {
        Self { zero: Some(Zero::BORDER), is_restated: false, ..self.clone() }
    }

    /// The same point, headed toward a rising fraction or a falling one.
    pub(super) fn headed(self, heading: f64) -> Self {
        if (heading > 0.0) == (self.heading() > 0.0) { self } else { self.reversed() }
    }

    /// The same point, headed the other way.
    #[must_use]
    pub fn reversed(self) -> Self {
        Self { tangent: -self.tangent, orientation: !self.orientation, ..self }
    }
}

/// The changes of sign, or of piece, at one point of a branch.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Zero {
    /// What the branch does, if det ∂F/∂x changes sign.
    pub singularity: Option<Singularity>,
    /// The indices of the problem's test functions that do.
    pub tests: Vec<usize>,
    /// Whether the sign changes by a jump, as at a corner.
    pub is_jump: bool,
    /// Whether the branch passes to another [piece](Problem::piece) of F.
    pub is_border: bool,
}

impl Zero {
    /// A change of piece, and of nothing else.
    pub(super) const BORDER: Self =
        Self { singularity: None, tests: Vec::new(), is_jump: true, is_border: true };
}

/// What a branch does where det ∂F/∂x changes sign.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Singularity {
    /// It turns back.
    Fold,
    /// It goes on, and another crosses it.
    BranchPoint,
}

/// Why a branch goes no further, or a point was not found.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum End<E> {
    /// As it should.
    #[error("it reaches the end of the range")]
    Range,
    /// It is a closed loop.
    #[error("it closes on itself")]
    Closed,
    /// The problem says so, as of a cycle that has met its Hopf bifurcation.
    #[error("it shrinks to a trivial solution")]
    Shrunk,
    /// The problem says so, as of a branch that has come back to the one that it split off from.
    #[error("it meets another branch")]
    Joined,
    /// The problem says so, as of a cycle that meets a saddle.
    #[error("its period grows without bound")]
    InfinitePeriod,
    /// F jumps at the border of a piece, so that the solution ceases to exist there.
    #[error("it ceases to exist at a jump")]
    Jump,
    /// The problem says so. It may be going to infinity.
    #[error("it goes far beyond the box")]
    Escaped,
    /// Newton's method found no point.
    #[error("no step along it converges, however short")]
    Stalled,
    /// It has 5,000 points in this direction.
    #[error("it has too many points")]
    TooLong,
    /// The [`Monitor`](crate::Monitor) says so.
    #[error("the computation was cancelled")]
    Cancelled,
    /// The sizes of the problem, the scales and the point do not agree.
    #[error("there are not n equations in n unknowns and a parameter, with n scales")]
    WrongSize,
    /// The problem cannot be computed.
    #[error(transparent)]
    Failed(#[from] E),
}

impl<E> End<E> {
    /// The same with any failure converted.
    pub fn map<F>(self, convert: impl FnOnce(E) -> F) -> End<F> {
        match self {
            Self::Range => End::Range,
            Self::Closed => End::Closed,
            Self::Shrunk => End::Shrunk,
            Self::Joined => End::Joined,
            Self::InfinitePeriod => End::InfinitePeriod,
            Self::Jump => End::Jump,
            Self::Escaped => End::Escaped,
            Self::Stalled => End::Stalled,
            Self::TooLong => End::TooLong,
            Self::Cancelled => End::Cancelled,
            Self::WrongSize => End::WrongSize,
            Self::Failed(error) => End::Failed(convert(error)),
        }
    }
}

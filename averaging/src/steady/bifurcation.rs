//! Locating and naming the changes of stability between two points of a branch.
//!
//! The *signature* of a point is the signs of its test functions and its number of unstable directions.
//! A change in it is bracketed by bisection. If the function that changes sign shrinks with the bracket,
//! its zero is then interpolated. If not it jumps, because the state or the orbit meets a switch.

use std::fmt;

use super::curve::{Curve, Point};
use crate::lexi_diff::nalgebra::DVector;
use crate::root::SAME;

/// The bracket is halved this often before its tangents are compared, before its function is, and
/// before its zero is interpolated. The last leaves an error of 2⁻²⁸ of the square of the step.
const HALVINGS: [usize; 3] = [3, 5, 6];
/// A jump cannot be interpolated, and takes this many more.
const JUMP_HALVINGS: usize = 16;

/// A point of a branch at which its stability changes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bifurcation {
    /// What happens.
    pub kind: BifurcationKind,
    /// Of the parameter.
    pub value: f64,
    /// At t = 0.
    pub state: Vec<f64>,
}

/// What an eigenvalue of the average, or a multiplier of the orbit, does at a [`Bifurcation`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BifurcationKind {
    /// It passes 0 or 1, and the branch turns back.
    Fold,
    /// It passes 0 or 1, and the branch goes on.
    Branch,
    /// A pair passes the imaginary axis or the unit circle.
    Hopf,
    /// It passes −1, and the period doubles. No average shows that.
    Flip,
    /// It jumps across that boundary, or the branch turns at a corner, as it meets a switch.
    Border,
}

impl fmt::Display for BifurcationKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Fold => "fold",
            Self::Branch => "branch",
            Self::Hopf => "hopf",
            Self::Flip => "flip",
            Self::Border => "border",
        })
    }
}

/// The function that changes sign between two points.
#[derive(Clone, Copy, PartialEq)]
enum Test {
    /// One of the spectrum's own.
    Product(usize),
    /// The growth of this rank, from the largest.
    Growth(usize),
}

impl Test {
    /// A real value that passes its boundary changes the number of unstable directions by one, but a
    /// tolerance later than it changes a product. So only a change by more is a pair's.
    fn between(a: &Point, b: &Point) -> Option<Self> {
        let (a, b) = (&a.spectrum, &b.spectrum);
        let product = (0..2).find(|&k| (a.tests[k] > 0.0) != (b.tests[k] > 0.0)).map(Self::Product);
        let counts = [a.unstable_count(), b.unstable_count()];
        product
            .or((counts[0].abs_diff(counts[1]) > 1).then(|| Self::Growth(counts[0].min(counts[1]))))
    }

    fn at(self, point: &Point) -> f64 {
        match self {
            Self::Product(k) => point.spectrum.tests[k],
            Self::Growth(rank) => {
                let mut growths = point.spectrum.growths.clone();
                growths.sort_by(|a, b| b.total_cmp(a));
                growths.get(rank).copied().unwrap_or_default()
            }
        }
    }
}

/// The bifurcations on a smooth step, in order, each with a point just past it.
pub(super) fn between(curve: &Curve, from: &Point, to: &Point) -> Vec<(Bifurcation, Point)> {
    let (mut found, mut from) = (Vec::new(), from.clone());
    while Test::between(&from, to).is_some() && found.len() < from.at.len() {
        let mut bracket = [from, to.clone()];
        let [coarse, middle, _] = HALVINGS.map(|count| {
            narrow(curve, &mut bracket, count);
            bracket.clone()
        });
        from = bracket[1].clone();
        let Some(test) = Test::between(&bracket[0], &bracket[1]) else { continue };
        let gap = |[a, b]: &[Point; 2]| (test.at(a) - test.at(b)).abs();
        let width = |[a, b]: &[Point; 2]| (&a.at - &b.at).norm();
        // Past a grazing the function goes like a square root, and is still continuous.
        let jumps = gap(&bracket) / gap(&middle) > 2.0 * (width(&bracket) / width(&middle)).sqrt();
        let kind = match test {
            _ if jumps || from.spectrum.is_on_switch => BifurcationKind::Border,
            Test::Product(0) if coarse[0].heading() * coarse[1].heading() < 0.0 => {
                BifurcationKind::Fold
            }
            Test::Product(0) => BifurcationKind::Branch,
            Test::Product(_) => BifurcationKind::Flip,
            Test::Growth(_) => BifurcationKind::Hopf,
        };
        narrow(curve, &mut bracket, if jumps { JUMP_HALVINGS } else { 0 });
        let [a, b] = &bracket;
        let share = if jumps { 0.5 } else { test.at(a) / (test.at(a) - test.at(b)) };
        found.push((named(curve, kind, &a.at.lerp(&b.at, share)), b.clone()));
    }
    found
}

/// Keeps the first half in which the signature changes. It stops early if a midpoint is not found, as
/// it may not be where two branches cross.
fn narrow(curve: &Curve, bracket: &mut [Point; 2], count: usize) {
    for _ in 0..count {
        let [a, b] = &*bracket;
        let (guess, chord) = (a.at.lerp(&b.at, 0.5), &b.at - &a.at);
        let middle = curve.correct(&guess, &chord.normalize(), SAME * SAME.sqrt());
        let Some(middle) = middle.ok().filter(|middle| (&middle.at - &guess).norm() < chord.norm())
        else {
            return;
        };
        let half = usize::from(Test::between(a, &middle).is_some());
        bracket[half] = middle;
    }
}

/// The bifurcation, if any, at a corner between two points. That is where their tangents meet.
pub(super) fn at_corner(curve: &Curve, from: &Point, to: &Point) -> Vec<(Bifurcation, Point)> {
    let (chord, cosine) = (&to.at - &from.at, from.tangent.dot(&to.tangent));
    let along =
        (chord.dot(&from.tangent) - cosine * chord.dot(&to.tangent)) / (1.0 - cosine * cosine);
    let corner = &from.at + along.max(0.0).min(chord.norm()) * &from.tangent;
    Vec::from_iter(
        Test::between(from, to)
            .map(|_| (named(curve, BifurcationKind::Border, &corner), from.clone())),
    )
}

fn named(curve: &Curve, kind: BifurcationKind, at: &DVector<f64>) -> Bifurcation {
    Bifurcation { kind, value: curve.value(at[at.len() - 1]), state: curve.state(at.as_slice()) }
}

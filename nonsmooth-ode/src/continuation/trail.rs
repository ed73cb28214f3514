//! The predictor: where a branch will go, from where it has been.

use std::collections::VecDeque;

use lexi_diff::nalgebra::DVector;

use super::problem::Point;

/// More points than this would magnify their own errors, and reach too far back to help.
const REMEMBERED: usize = 6;

/// The latest points of a smooth stretch of a branch, newest first, in the scaled coordinates.
#[derive(Debug, Default)]
pub(super) struct Trail(VecDeque<DVector<f64>>);

impl Trail {
    /// Takes the point that the branch is about to leave.
    pub fn push(&mut self, at: DVector<f64>) {
        self.0.truncate(REMEMBERED - 1);
        self.0.push_front(at);
    }

    /// The branch at this `reach` along the tangent of its newest `point`, by Newton's form of the polynomial
    /// through the trail. That ends before the first term that does not shrink.
    pub fn predict<L>(&self, point: &Point<L>, reach: f64) -> DVector<f64> {
        let mut guess = &point.at + reach * &point.tangent;
        // The tangent makes the point a double node. These are the divided differences that end at the last node.
        let (mut nodes, mut differences) =
            (vec![0.0; 2], vec![point.at.clone(), point.tangent.clone()]);
        let (mut product, mut least) = (reach, reach);
        for earlier in &self.0 {
            let node = point.tangent.dot(earlier) - point.tangent.dot(&point.at);
            let mut next = earlier.clone();
            for (known, difference) in nodes.iter().rev().zip(&mut differences) {
                std::mem::swap(difference, &mut next);
                next.axpy(1.0 / (node - known), difference, -1.0 / (node - known));
            }
            let last = nodes[nodes.len() - 1];
            product *= reach - last;
            let size = product * next.norm();
            if !(node < last && size < least) {
                break;
            }
            guess.axpy(product, &next, 1.0);
            least = size;
            nodes.push(node);
            differences.push(next);
        }
        guess
    }
}

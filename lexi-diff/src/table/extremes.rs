//! The least and the greatest of any run of a list, in logarithmic time.

use std::ops::{Deref, Range};

const NONE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// A list under a segment tree. Node k has the children 2k and 2k + 1, and the last n are the values.
pub(crate) struct Extremes {
    values: Vec<f64>,
    inner: Vec<[f64; 2]>,
}

impl Extremes {
    pub fn new(values: Vec<f64>) -> Self {
        let mut tree = Self { inner: vec![NONE; values.len()], values };
        for node in (1..tree.len()).rev() {
            tree.inner[node] = hull(tree.node(2 * node), tree.node(2 * node + 1));
        }
        tree
    }

    fn node(&self, node: usize) -> [f64; 2] {
        node.checked_sub(self.len()).map_or_else(|| self.inner[node], |leaf| [self[leaf]; 2])
    }

    /// An empty run gives ∞ and −∞.
    pub fn of(&self, run: Range<usize>) -> [f64; 2] {
        let (mut left, mut right, mut found) = (run.start + self.len(), run.end + self.len(), NONE);
        while left < right {
            if left % 2 == 1 {
                found = hull(found, self.node(left));
            }
            if right % 2 == 1 {
                found = hull(found, self.node(right - 1));
            }
            (left, right) = (left.div_ceil(2), right / 2);
        }
        found
    }

    pub fn of_all(&self) -> [f64; 2] {
        self.node(1)
    }
}

impl Deref for Extremes {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.values
    }
}

fn hull(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

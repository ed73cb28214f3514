//! The interpolant of values at the nodes, anywhere in [−1, 1].
//!
//! It is Σ bⱼ fⱼ / Σ bⱼ with bⱼ = wⱼ/(x − xⱼ). Unlike the recurrence for a series, that needs no
//! coefficients, and has no long chain of operations.

use super::nodal::{NODES, Nodal, add_up_each, dot, partial_dot, product, stored};

/// Larger values may overflow the formula for the slope.
pub(super) const MAX_VALUE: f64 = 1e260;

#[repr(C, align(64))]
pub(super) struct Barycentric {
    pub nodes: Nodal,
    pub weights: Nodal,
}

/// What the interpolants of all functions share at one place.
#[repr(C, align(64))]
pub(super) struct Basis {
    /// Each bⱼ.
    pub terms: Nodal,
    /// 1/Σ bⱼ.
    pub scale: f64,
}

impl Basis {
    #[inline(always)]
    pub fn value(&self, values: &Nodal) -> f64 {
        self.scale * add_up_each([partial_dot(&self.terms, values)])[0]
    }
}

/// Never zero. The shift is far below the rounding of a node, and lets one that is hit outweigh the rest.
#[inline(always)]
fn separation(x: f64, node: f64) -> f64 {
    x - node + 1e-20
}

impl Barycentric {
    #[inline(always)]
    fn nearness(&self, x: f64) -> Nodal {
        let mut nearness = self.nodes;
        nearness.iter_mut().for_each(|node| *node = 1.0 / separation(x, *node));
        nearness
    }

    #[inline(always)]
    pub fn basis(&self, x: f64) -> Basis {
        let terms = product(&self.weights, &self.nearness(x));
        Basis { terms, scale: 1.0 / dot(&terms, &[1.0; NODES]) }
    }

    /// The value and the slope. Within rounding of a node, the slope is good only near a zero.
    #[inline(always)]
    pub fn with_slope(&self, values: &Nodal, x: f64) -> [f64; 2] {
        let nearness = self.nearness(x);
        let basis = product(&self.weights, &nearness);
        let [total, sum, total_fall, sum_fall] = add_up_each([
            partial_dot(&basis, &[1.0; NODES]),
            partial_dot(&basis, values),
            partial_dot(&basis, &nearness),
            partial_dot(&product(&basis, values), &nearness),
        ]);
        let (value, scale) = (sum / total, 1.0 / total);
        [value, scale * (value * total_fall - sum_fall)]
    }

    /// The formula as a matrix, for many functions at the same `points`.
    #[inline(always)]
    pub fn resampling<const N: usize>(&self, points: &[f64; N]) -> Resampling<N> {
        let mut new = Resampling { rows: [[0.0; N]; NODES], scales: [0.0; N] };
        let mut totals = [0.0; N];
        for (row, (node, weight)) in new.rows.iter_mut().zip(self.nodes.iter().zip(&self.weights)) {
            for lane in 0..N {
                row[lane] = weight / separation(points[lane], *node);
                totals[lane] += row[lane];
            }
        }
        new.scales.iter_mut().zip(totals).for_each(|(scale, total)| *scale = 1.0 / total);
        new
    }
}

#[repr(C, align(64))]
pub(super) struct Resampling<const N: usize> {
    rows: [[f64; N]; NODES],
    scales: [f64; N],
}

impl<const N: usize> Resampling<N> {
    /// Writes `offset` plus the interpolant of `values`.
    #[inline(always)]
    pub fn apply(&self, values: Nodal, offset: f64, out: &mut [f64; N]) {
        let (values, mut sums) = (stored(values), [0.0; N]);
        // The compiler would unroll a loop of known length into one sum after another.
        for (row, value) in self.rows.iter().zip(std::hint::black_box(&values[..])) {
            for lane in 0..N {
                sums[lane] += value * row[lane];
            }
        }
        for lane in 0..N {
            out[lane] = offset + self.scales[lane] * sums[lane];
        }
    }
}

#[cfg(test)]
#[test]
fn a_zero_on_or_beside_a_node_has_its_slope() {
    let interpolant = &super::RULE.interpolant;
    for node in interpolant.nodes {
        for zero in [node, node.next_up(), node - 1e-13, node + 1e-4] {
            let values = interpolant.nodes.map(|x| (3.0 * (x - zero)).sin());
            for x in [node, zero] {
                let [value, slope] = interpolant.with_slope(&values, x);
                assert!((value - (3.0 * (x - zero)).sin()).abs() < 4e-15, "{value} at {x}");
                assert!((x - zero).abs() > 1e-12 || (slope - 3.0).abs() < 1e-7, "{slope} at {x}");
            }
        }
    }
}

//! The Gauss–Legendre rule on [−1, 1], and the linear maps that act on values at its nodes.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use super::barycentric::{Barycentric, Basis};
use super::nodal::{NODES, Nodal, Parts, add_up, magnitudes, partial_dot, stored};

/// The nodes lie in pairs about the middle.
const PAIRS: usize = NODES / 2;

/// The Legendre moments that estimate the error. The very last ones would not do: on a singular
/// integrand they nearly cancel against their aliases.
const ERROR_DEGREES: [usize; 2] = [NODES - 4, NODES - 3];
/// A moment is only as large as the error, and does not bound it.
const ERROR_SAFETY: f64 = 4.0;

pub(crate) static RULE: LazyLock<Rule> = LazyLock::new(Rule::new);

/// A rule on [−1, 1], with two more sums whose sizes add up to an estimate of its error.
#[repr(C, align(64))]
pub(crate) struct Weights {
    pub nodes: Nodal,
    pub weights: Nodal,
    pub error_weights: [Nodal; 2],
}

#[repr(C, align(64))]
pub(crate) struct Rule {
    pub gauss: Weights,
    pub(super) interpolant: Barycentric,
    /// To the Legendre coefficients of even and of odd degree.
    to_series: Folded,
    /// From a mixture of the nodes to the share of each weight that lies before it, less one half.
    to_shares: Folded,
    /// To the integral from −1 to each node of the left half.
    to_running: Folded,
}

/// A linear map that respects the symmetry of the nodes, which saves half its work. It holds what the
/// sum and the difference of each pair of values add to two vectors.
///
/// It is not an array, whose loop the compiler would unroll into one sum after another.
struct Folded(Vec<PairWeights>);

#[repr(align(64))]
struct PairWeights([[f64; PAIRS]; 2]);

impl Folded {
    /// `weight` says what the value at a node adds to an entry of the first or the second vector.
    fn new(weight: impl Fn(usize, usize, usize) -> f64) -> Self {
        let of_pair = |j: usize, which: usize, sign: f64| {
            from_fn(|k| 0.5 * (weight(j, which, k) + sign * weight(NODES - 1 - j, which, k)))
        };
        Self((0..PAIRS).map(|j| PairWeights([of_pair(j, 0, 1.0), of_pair(j, 1, -1.0)])).collect())
    }

    #[inline(always)]
    fn apply(&self, values: &Nodal) -> [[f64; PAIRS]; 2] {
        let (mut sums, mut differences) = ([0.0; PAIRS], [0.0; PAIRS]);
        for j in 0..PAIRS {
            sums[j] = values[j] + values[NODES - 1 - j];
            differences[j] = values[j] - values[NODES - 1 - j];
        }
        let (mut of_even, mut of_odd) = ([0.0; PAIRS], [0.0; PAIRS]);
        for (PairWeights([even, odd]), (sum, difference)) in
            self.0.iter().zip(sums.iter().zip(&differences))
        {
            for k in 0..PAIRS {
                of_even[k] += sum * even[k];
                of_odd[k] += difference * odd[k];
            }
        }
        [of_even, of_odd]
    }

    /// For a map to the nodes, which mirror each other: `scale` times its result, added to `left` on
    /// the left half and to `right` on the other.
    #[inline(always)]
    fn at_nodes(&self, values: &Nodal, scale: f64, [left, right]: [f64; 2]) -> Nodal {
        let ([of_even, of_odd], mut result) = (self.apply(values), [0.0; NODES]);
        for k in 0..PAIRS {
            result[k] = left + scale * (of_odd[k] + of_even[k]);
            result[NODES - 1 - k] = right + scale * (of_odd[k] - of_even[k]);
        }
        result
    }
}

/// What the rule makes of one function on one panel.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sums {
    pub integral: f64,
    /// The integral of the absolute value.
    pub mass: f64,
    /// Bounds the error of the integral up to any point, not only of the whole.
    pub error: f64,
}

/// The sums of [`Sums`], each still in parts.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct PartialSums([Parts; 4]);

impl PartialSums {
    #[inline(always)]
    pub fn set_integral(&mut self, rule: &Weights, values: &Nodal) {
        self.0[0] = partial_dot(&rule.weights, values);
    }

    #[inline(always)]
    pub fn set_mass(&mut self, weights: &Nodal, values: &Nodal) {
        self.0[1] = partial_dot(weights, &magnitudes(values));
    }

    /// The sums for a panel of this half-length.
    #[inline(always)]
    pub fn finish(&self, half: f64) -> Sums {
        // An array's `map` would be a call here.
        let sum = |index: usize| half * add_up(&self.0[index]);
        Sums { integral: sum(0), mass: sum(1), error: sum(2).abs() + sum(3).abs() }
    }
}

/// P₀ to P₃₂ at `x`.
fn legendre(x: f64) -> [f64; NODES + 1] {
    let mut p = [1.0; NODES + 1];
    p[1] = x;
    for k in 1..NODES {
        p[k + 1] = ((2 * k + 1) as f64 * x * p[k] - k as f64 * p[k - 1]) / (k + 1) as f64;
    }
    p
}

impl Weights {
    #[inline(always)]
    pub fn times(&self, [start, end]: [f64; 2]) -> Nodal {
        let (middle, half) = (0.5 * (start + end), 0.5 * (end - start));
        let mut times = self.nodes;
        times.iter_mut().for_each(|time| *time = middle + half * *time);
        times
    }

    /// The compiler vectorises this only if the partial sums are stored before they are added up.
    #[inline(always)]
    pub fn partial_sums(&self, values: &Nodal, out: &mut PartialSums) {
        out.set_integral(self, values);
        out.set_mass(&self.weights, values);
        out.0[2] = partial_dot(&self.error_weights[0], values);
        out.0[3] = partial_dot(&self.error_weights[1], values);
    }
}

impl Rule {
    fn new() -> Self {
        let slope = |x: f64, p: &[f64; NODES + 1]| {
            NODES as f64 * (p[NODES - 1] - x * p[NODES]) / (1.0 - x * x)
        };
        let nodes: Nodal = from_fn(|j| {
            let guess = -(PI * (j as f64 + 0.75) / (NODES as f64 + 0.5)).cos();
            (0..6).fold(guess, |x, _| x - legendre(x)[NODES] / slope(x, &legendre(x)))
        });
        let p = nodes.map(legendre);
        // The Christoffel sum has positive terms only, and keeps every digit.
        let weights: Nodal =
            from_fn(|j| 1.0 / (0..NODES).map(|k| (k as f64 + 0.5) * p[j][k].powi(2)).sum::<f64>());
        let to_series = |j: usize, k: usize| (k as f64 + 0.5) * weights[j] * p[j][k];
        // The integral of Pₖ from −1 is (Pₖ₊₁ − Pₖ₋₁)/(2k + 1), if P₋₁ is taken to be −1.
        let rise = |p: &[f64], k: usize| p[k + 1] - k.checked_sub(1).map_or(-1.0, |k| p[k]);
        let running: [Nodal; NODES] = from_fn(|j| {
            p.map(|at| {
                0.5 * weights[j] * (0..NODES).rev().map(|k| p[j][k] * rise(&at, k)).sum::<f64>()
            })
        });
        Self {
            gauss: Weights {
                nodes,
                weights,
                error_weights: ERROR_DEGREES
                    .map(|k| from_fn(|j| ERROR_SAFETY * weights[j] * p[j][k])),
            },
            to_running: Folded::new(|j, _, node| running[j][node]),
            to_series: Folded::new(|j, parity, k| to_series(j, 2 * k + parity)),
            to_shares: Folded::new(|node, _, j| running[j][node] / weights[j] - 0.5),
            interpolant: Barycentric { nodes, weights: from_fn(|j| 1.0 / slope(nodes[j], &p[j])) },
        }
    }

    #[inline(always)]
    pub fn times(&self, span: [f64; 2]) -> Nodal {
        self.gauss.times(span)
    }

    /// At each node, the antiderivative of `scale` times the interpolant that goes from `start` at
    /// −1 to `end` at 1.
    #[inline(always)]
    pub fn running(&self, values: &Nodal, scale: f64, [start, end]: [f64; 2]) -> Nodal {
        self.to_running.at_nodes(values, scale, [start, end])
    }

    /// The Legendre coefficients of the interpolant, in the order of [`series_degree`].
    #[inline(always)]
    pub fn series(&self, values: &Nodal) -> Nodal {
        let halves = stored(self.to_series.apply(values));
        from_fn(|index| halves[index / PAIRS][index % PAIRS])
    }

    /// The share of each weight that integrates the interpolant from −1 to `x` only.
    #[inline(always)]
    pub fn shares_up_to(&self, x: f64) -> Nodal {
        let Basis { terms, scale } = self.interpolant.basis(x);
        self.to_shares.at_nodes(&terms, scale, [0.5; 2])
    }
}

/// The degree of a term of [`Rule::series`]. The even ones come first.
pub(super) const fn series_degree(index: usize) -> usize {
    2 * (index % PAIRS) + index / PAIRS
}

//! The polynomials of the step that is being taken, with neighbouring components in SIMD lanes.

use std::array::from_fn;
use std::ops::Range;

use lexi_diff::eval::{Interval, Simd};
use lexi_diff::roots::{SAMPLES, Samples};

use crate::linear::{larger, smaller};

/// The coefficients of a polynomial from a Runge–Kutta step, which are the fewest that any has.
pub(crate) const MIN_WIDTH: usize = 8;
/// The most that a polynomial has.
pub(crate) const MAX_WIDTH: usize = 26;

pub(crate) const LANES: usize = 4;
/// One number for each component of a *group*. The last group is filled up with idle ones.
pub(crate) type Lanes = [f64; LANES];

/// Goes into a loop over [`Lanes`]. The compiler would otherwise vectorise across its rounds, and
/// spend more on shuffling than it saves.
#[inline(always)]
pub(crate) fn keep_lanes() {
    std::hint::black_box(());
}

/// The polynomial of one component over one step, in the fraction θ of the step, is
/// c₀ + θ(c₁ + (1 − θ)(c₂ + θ(c₃ + (1 − θ)(c₄ + …)))), with an even number of coefficients.
/// This takes them in pairs, and evaluates `N` polynomials, each at its own fraction.
#[inline(always)]
pub(crate) fn interpolate<const N: usize>(
    pairs: impl DoubleEndedIterator<Item = [[f64; N]; 2]>,
    fractions: [f64; N],
) -> [f64; N] {
    let mut values = [0.0; N];
    for [even, odd] in pairs.rev() {
        for (i, fraction) in fractions.iter().enumerate() {
            values[i] = (even[i] + fraction * odd[i]) + fraction * (1.0 - fraction) * values[i];
        }
    }
    values
}

/// Puts θ = a + bφ into such polynomials, and adds them in the same form in φ to the zeros in `result`.
#[inline(always)]
pub(crate) fn restrict<const N: usize>(
    pairs: impl DoubleEndedIterator<Item = [[f64; N]; 2]>,
    [a, b]: [f64; 2],
    result: &mut [[[f64; N]; 2]],
) {
    // θ(1 − θ) is α + βφ + γφ(1 − φ), and φ² is φ − φ(1 − φ). The rest is Horner's scheme.
    let (alpha, beta, gamma) = (a * (1.0 - a), b * (1.0 - 2.0 * a - b), b * b);
    for (done, [even, odd]) in pairs.rev().enumerate() {
        let mut carry: [[f64; N]; 2] = [from_fn(|i| even[i] + a * odd[i]), from_fn(|i| b * odd[i])];
        for pair in &mut result[..=done] {
            let [even, odd] = *pair;
            *pair = [
                from_fn(|i| carry[0][i] + alpha * even[i]),
                from_fn(|i| carry[1][i] + (alpha + beta) * odd[i] + beta * even[i]),
            ];
            carry = [from_fn(|i| gamma * even[i] - beta * odd[i]), from_fn(|i| gamma * odd[i])];
        }
    }
}

/// For each term, a bound on its second derivative. That of θᵐ(1 − θ)ᵐ falls like m/4ᵐ.
const CURVATURES: [f64; MAX_WIDTH] = {
    let (mut bounds, mut k) = ([0.0; MAX_WIDTH], 2);
    while k < MAX_WIDTH {
        let m = k / 2;
        bounds[k] = if k == 2 { 2.0 } else { (16 * m) as f64 / (1_u64 << (2 * m)) as f64 };
        k += 1;
    }
    bounds
};

#[derive(Debug)]
pub struct Interpolant {
    /// The start and the end of the step as it was taken, before any event is known.
    pub span: [f64; 2],
    pub dimension: usize,
    /// The number of coefficients of each component.
    pub width: usize,
    /// The coefficients of one group after another.
    pub rows: Vec<Lanes>,
    simd: Simd,
}

impl Interpolant {
    pub fn new(dimension: usize) -> Self {
        let rows = vec![[0.0; LANES]; dimension.div_ceil(LANES) * MAX_WIDTH];
        Self { span: [0.0; 2], dimension, width: MIN_WIDTH, rows, simd: Simd::best() }
    }

    /// Becomes a step of no length from this point.
    pub fn hold(&mut self, time: f64, state: &[f64]) {
        self.renew([time; 2], MIN_WIDTH);
        (0..).zip(state).for_each(|(i, &x)| self.set(i, from_fn(|k| if k == 0 { x } else { 0.0 })));
    }

    /// Becomes the leading components of another.
    pub fn take_leading(&mut self, whole: &Self) {
        self.renew(whole.span, whole.width);
        let count = self.dimension.div_ceil(LANES) * self.width;
        self.rows[..count].copy_from_slice(&whole.rows[..count]);
    }

    /// Takes the polynomials of `other` for these `components`, [restricted](restrict) to a stretch of its step.
    pub fn take_stretch(&mut self, other: &Self, stretch: [f64; 2], components: &[usize]) {
        for (group, components) in components.chunks(LANES).enumerate() {
            let mut pairs = [[[0.0; LANES]; 2]; MAX_WIDTH / 2];
            restrict(other.group(group).as_chunks().0.iter().copied(), stretch, &mut pairs);
            for (lane, component) in components.iter().enumerate() {
                let rows = self.group_mut(component / LANES).iter_mut().zip(pairs.as_flattened());
                rows.for_each(|(row, own)| row[component % LANES] = own[lane]);
            }
        }
    }

    /// Begins the polynomials of a new step, which are then to be overwritten.
    #[inline(always)]
    pub fn renew(&mut self, span: [f64; 2], width: usize) {
        (self.span, self.width) = (span, width);
    }

    #[inline(always)]
    pub fn group_mut(&mut self, group: usize) -> &mut [Lanes] {
        &mut self.rows[group * self.width..][..self.width]
    }

    /// Overwrites one polynomial of a Runge–Kutta step.
    #[inline(always)]
    pub fn set(&mut self, component: usize, polynomial: [f64; MIN_WIDTH]) {
        let rows = self.group_mut(component / LANES);
        rows.iter_mut().zip(polynomial).for_each(|(row, c)| row[component % LANES] = c);
    }

    /// One polynomial of a Runge–Kutta step.
    #[inline(always)]
    pub fn get(&self, component: usize) -> [f64; MIN_WIDTH] {
        let rows = &self.group(component / LANES)[..MIN_WIDTH];
        from_fn(|k| rows[k][component % LANES])
    }

    /// Moves the end of one polynomial, and not its start.
    pub fn tilt(&mut self, component: usize, by: f64) {
        self.group_mut(component / LANES)[1][component % LANES] += by;
    }

    #[inline]
    pub fn size(&self) -> f64 {
        self.span[1] - self.span[0]
    }

    #[inline(always)]
    pub fn fraction(&self, time: f64) -> f64 {
        (time - self.span[0]) / self.size()
    }

    #[inline(always)]
    fn group(&self, group: usize) -> &[Lanes] {
        &self.rows[group * self.width..][..self.width]
    }

    /// The value of one component at the start, its change, and how it bends away from that chord.
    #[inline(always)]
    pub fn outline(&self, component: usize) -> [f64; 3] {
        let rows = &self.rows[component / LANES * self.width..][..3];
        from_fn(|k| rows[k][component % LANES])
    }

    #[inline(always)]
    fn group_at(&self, group: usize, fraction: f64) -> Lanes {
        interpolate(self.group(group).as_chunks().0.iter().copied(), [fraction; LANES])
    }

    /// The state at `time`, which is clamped to the step.
    pub fn write_state(&self, time: f64, state: &mut [f64]) {
        // A step of no length has no fractions.
        let fraction =
            larger(0.0, self.fraction(smaller(larger(time, self.span[0]), self.span[1])));
        let (groups, rest) = state.as_chunks_mut();
        self.simd.run(
            #[inline(always)]
            || {
                for (group, slots) in groups.iter_mut().enumerate() {
                    *slots = self.group_at(group, fraction);
                    keep_lanes();
                }
                if !rest.is_empty() {
                    let values = self.group_at(groups.len(), fraction);
                    (0..LANES - 1).zip(rest).for_each(|(lane, slot)| *slot = values[lane]);
                }
            },
        );
    }

    /// Gives `take` each of the `components` at several times.
    #[inline]
    pub fn sample(
        &self,
        times: &Samples,
        components: impl Iterator<Item = usize>,
        mut take: impl FnMut(usize, Samples),
    ) {
        self.simd.run(
            #[inline(always)]
            || {
                let mut fractions = *times;
                fractions.iter_mut().for_each(|time| *time = self.fraction(*time));
                for component in components {
                    let (pairs, lane) =
                        (self.group(component / LANES).as_chunks().0, component % LANES);
                    let spread =
                        |[even, odd]: &[Lanes; 2]| [[even[lane]; SAMPLES], [odd[lane]; SAMPLES]];
                    take(component, interpolate(pairs.iter().map(spread), fractions));
                }
            },
        );
    }

    /// Bounds at least these `components`, each by its chord and its largest second derivative.
    #[inline]
    pub fn write_bounds(&self, times: Interval, components: Range<usize>, bounds: &mut [Interval]) {
        self.simd.run(
            #[inline(always)]
            || {
                for group in components.start / LANES..components.end.div_ceil(LANES) {
                    let (rows, mut curvatures) = (self.group(group), [[0.0; LANES]; 2]);
                    for (pair, bounds) in
                        rows.as_chunks::<2>().0.iter().zip(CURVATURES.as_chunks::<2>().0).skip(1)
                    {
                        curvatures = from_fn(|k| {
                            from_fn(|i| curvatures[k][i] + pair[k][i].abs() * bounds[k])
                        });
                    }
                    let ([first, last], length) = if [times.low, times.high] == self.span {
                        ([rows[0], from_fn(|i| rows[0][i] + rows[1][i])], 1.0)
                    } else {
                        self.chord(group, times)
                    };
                    for (i, slot) in (0..LANES).zip(&mut bounds[LANES * group..]) {
                        let (low, high) = (smaller(first[i], last[i]), larger(last[i], first[i]));
                        let sag = (curvatures[0][i] + curvatures[1][i]) * (length * length / 8.0);
                        *slot = Interval { low: low - sag, high: high + sag };
                    }
                }
            },
        );
    }

    /// The values at the ends of `times`, and the fraction of the step between them.
    #[inline(never)]
    fn chord(&self, group: usize, times: Interval) -> ([Lanes; 2], f64) {
        let (from, to) = (self.fraction(times.low), self.fraction(times.high));
        ([self.group_at(group, from), self.group_at(group, to)], to - from)
    }
}

#[cfg(test)]
#[test]
fn every_term_stays_within_its_bounds() {
    let mut interpolant = Interpolant::new(MAX_WIDTH);
    interpolant.renew([0.0, 1.0], MAX_WIDTH);
    (0..MAX_WIDTH).for_each(|k| interpolant.group_mut(k / LANES)[k][k % LANES] = 1.0);
    let (mut bounds, mut middles) = ([Interval::ENTIRE; MAX_WIDTH], [0.0; MAX_WIDTH]);
    for low in (0..100).map(|j| 0.01 * f64::from(j)) {
        interpolant.write_bounds(Interval { low, high: low + 0.01 }, 0..MAX_WIDTH, &mut bounds);
        interpolant.write_state(low + 0.005, &mut middles);
        for (k, (bounds, middle)) in bounds.iter().zip(middles).enumerate() {
            let excess = (bounds.low - middle).max(middle - bounds.high);
            assert!(excess <= 1e-15 * middle, "{k} at {low}");
        }
    }
}

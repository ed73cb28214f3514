//! Chebyshev interpolants on [−1, 1], with their roots and extrema.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use super::gap::Bracket;
use super::guards::{SAMPLES, Samples};

const DEGREE: usize = SAMPLES - 1;

/// The Chebyshev–Lobatto points, ascending from −1 to 1.
pub(super) static POINTS: LazyLock<Samples> =
    LazyLock::new(|| from_fn(|j| (PI * (j as f64 / DEGREE as f64 - 0.5)).sin()));

/// What each sample adds to each coefficient.
static TRANSFORM: LazyLock<[Samples; SAMPLES]> = LazyLock::new(|| {
    let halved_at_ends = |i: usize| if i == 0 || i == DEGREE { 0.5 } else { 1.0 };
    from_fn(|j| {
        from_fn(|k| {
            let angle = PI * (k * (DEGREE - j) % (2 * DEGREE)) as f64 / DEGREE as f64;
            2.0 / DEGREE as f64 * halved_at_ends(j) * halved_at_ends(k) * angle.cos()
        })
    })
});

/// The mean over [−1, 1] of each Chebyshev polynomial, up to the degree of a product of two series.
const MEANS: [f64; 2 * SAMPLES] = {
    let (mut means, mut k) = ([0.0; 2 * SAMPLES], 0);
    while k < 2 * SAMPLES {
        means[k] = 1.0 / (1.0 - (k * k) as f64);
        k += 2;
    }
    means
};

/// The polynomial of degree 15 through samples of a smooth function on [−1, 1].
///
/// ```
/// use lexi_diff::roots::Chebyshev;
///
/// let cubic = Chebyshev::through(&Chebyshev::points().map(|x| x * x * x - 0.75 * x));
/// let turns = Vec::from_iter(cubic.turning_points());
/// assert!(cubic.tail() < 1e-15 && (turns[0] + 0.5).abs() < 1e-14 && (turns[1] - 0.5).abs() < 1e-14);
/// assert!((cubic.mean_product(&cubic) - 17.0 / 560.0).abs() < 1e-15);
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Chebyshev {
    coefficients: Samples,
    degree: usize,
}

/// Ascending points, on the stack.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Points {
    values: Samples,
    count: usize,
}

impl Points {
    /// The points, followed by the right end.
    pub fn then_end(&self) -> impl Iterator<Item = f64> {
        self.values[..self.count].iter().copied().chain([1.0])
    }
}

/// Σ weight(k) · |cₖ|, summed in an order that vector registers can follow.
#[inline(always)]
fn weighted_size(coefficients: &Samples, weight: impl Fn(f64) -> f64) -> f64 {
    let term = |k: usize| weight(k as f64) * coefficients[k].abs();
    let lanes: [f64; 4] = from_fn(|k| (term(k) + term(k + 4)) + (term(k + 8) + term(k + 12)));
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

impl Chebyshev {
    /// Where the samples are taken, ascending from −1 to 1.
    #[inline]
    pub fn points() -> &'static Samples {
        &POINTS
    }

    /// The interpolant of the values at the [`points`](Self::points).
    #[inline(always)]
    pub fn through(samples: &Samples) -> Self {
        let mut coefficients = [0.0; SAMPLES];
        for (sample, column) in samples.iter().zip(&*TRANSFORM) {
            for k in 0..SAMPLES {
                coefficients[k] += sample * column[k];
            }
        }
        Self { coefficients, degree: DEGREE }
    }

    /// The size of the last terms, which estimates the error of the interpolant.
    pub fn tail(&self) -> f64 {
        self.coefficients[DEGREE - 2..].iter().map(|c| c.abs()).sum()
    }

    /// The constant term.
    pub fn centre(&self) -> f64 {
        self.coefficients[0]
    }

    /// The mean over the interval.
    pub fn mean(&self) -> f64 {
        self.coefficients.iter().zip(MEANS).map(|(c, mean)| c * mean).sum()
    }

    /// That of the product with another.
    pub fn mean_product(&self, other: &Self) -> f64 {
        let row = |j: usize| {
            let term = |k: usize| other.coefficients[k] * (MEANS[j + k] + MEANS[j.abs_diff(k)]);
            self.coefficients[j] * (j % 2..SAMPLES).step_by(2).map(term).sum::<f64>()
        };
        0.5 * (0..SAMPLES).map(row).sum::<f64>()
    }

    /// The places of the interior extrema, ascending. Terms that are mere rounding make none.
    pub fn turning_points(&self) -> impl Iterator<Item = f64> + use<> {
        let Points { values, count } =
            self.chopped(4.0 * f64::EPSILON * (self.centre().abs() + self.swing())).extrema();
        values.into_iter().take(count)
    }

    /// A bound on the distance from the [`centre`](Self::centre).
    #[inline(always)]
    pub fn swing(&self) -> f64 {
        weighted_size(&self.coefficients, |k| k.min(1.0))
    }

    /// A bound on the second derivative, which each term takes at the ends.
    #[inline(always)]
    pub(super) fn curvature(&self) -> f64 {
        weighted_size(&self.coefficients, |k| k * k * (k * k - 1.0) / 3.0)
    }

    /// Drops the trailing terms that are no larger than `floor`.
    pub(super) fn chopped(mut self, floor: f64) -> Self {
        while self.degree > 0 && self.coefficients[self.degree].abs() <= floor {
            self.coefficients[self.degree] = 0.0;
            self.degree -= 1;
        }
        self
    }

    /// The value and the derivative. With y = T₂(x), the even terms are Tₖ(y) and the odd ones x Vₖ(y),
    /// which share Clenshaw's recurrence. So two run side by side, each half as long.
    #[inline]
    pub fn at(&self, x: f64) -> (f64, f64) {
        let y = 2.0 * x * x - 1.0;
        let [mut value, mut before, mut slope, mut slope_before] = [[0.0; 2]; 4];
        let pairs = self.coefficients.as_chunks::<2>().0;
        for c in pairs[1..].iter().rev() {
            let next = from_fn(|i| 2.0 * y * slope[i] + (2.0 * value[i] - slope_before[i]));
            (slope, slope_before) = (next, slope);
            (value, before) = (from_fn(|i| 2.0 * y * value[i] + (c[i] - before[i])), value);
        }
        let firsts = [y, 2.0 * y - 1.0];
        let [even, odd] = from_fn(|i| (pairs[0][i] - before[i]) + firsts[i] * value[i]);
        let by_y: [f64; 2] =
            from_fn(|i| firsts[i] * slope[i] + ([1.0, 2.0][i] * value[i] - slope_before[i]));
        (even + x * odd, odd + 4.0 * x * (by_y[0] + x * by_y[1]))
    }

    fn derivative(&self) -> Self {
        let mut coefficients = [0.0; SAMPLES];
        let (mut next, mut after) = (0.0, 0.0);
        for k in (1..=self.degree).rev() {
            (next, after) = (after + 2.0 * k as f64 * self.coefficients[k], next);
            coefficients[k - 1] = next;
        }
        coefficients[0] /= 2.0;
        Self { coefficients, degree: self.degree.saturating_sub(1) }
    }

    /// The interior extrema. The series is monotone between them.
    pub(super) fn extrema(&self) -> Points {
        self.derivative().sign_changes()
    }

    /// Recurses on derivatives until one plainly keeps its sign, so no cluster of roots is missed.
    fn sign_changes(&self) -> Points {
        let mut roots = Points::default();
        if self.centre().abs() >= self.swing() {
            return roots;
        }
        let mut left = (-1.0, self.at(-1.0).0);
        for x in self.extrema().then_end() {
            let right = (x, self.at(x).0);
            if (left.1 < 0.0) != (right.1 < 0.0) {
                roots.values[roots.count] = self.root_between(left, right).0;
                roots.count += 1;
            }
            left = right;
        }
        roots
    }

    /// The root between two points, given with their values of opposite sign, and the slope there.
    pub(super) fn root_between(&self, left: (f64, f64), right: (f64, f64)) -> (f64, f64) {
        let mut bracket = Bracket::new(left, right, self.curvature());
        for _ in 0..64 {
            bracket.step(self.at(bracket.place).into());
            if bracket.is_exact {
                break;
            }
        }
        (bracket.place, bracket.slope)
    }
}

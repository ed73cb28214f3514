//! The Taylor method (Jorba and Zou, *Experimental Mathematics* 14, 2005).
//!
//! The step is the solution's own series, and is as long as keeps the last two terms within the
//! tolerance. Those terms may vanish by chance, as they do for ẋ = t³⁰ at 0. So the *defect* at the
//! end, which is the series' slope less the field, is checked as well. Evaluating the field there is
//! also the first work of the next step.
//!
//! Terms that carry a step far past its event are wasted. So the degree falls while events cut the steps.

mod expansion;

use std::array::from_fn;

pub use expansion::Expansion;
use expansion::{Terms, scaled};

use super::{Attempt, NonFiniteStage, Smooth, Stepper, Task, Trial};
use crate::interpolant::{LANES, Lanes, MAX_WIDTH, MIN_WIDTH, keep_lanes};
use crate::linear::{larger, rough_log2, smaller};
use crate::scales::Tolerance;

/// The last terms get this share of the tolerance. The defect is up to about ten times as large.
const SHARE: f64 = 0.1;
/// A change of method takes dozens of stiff steps, so not each needs an estimate of its own.
const STEPS_PER_STRETCH: u32 = 8;

/// The degree changes by these after a step that an event cut, and after any other. So where events are
/// frequent, about one step in five ends before one, which costs least.
const DEGREE_CHANGES: [f64; 2] = [-0.5, 2.0];
const LOWEST_DEGREE: f64 = 9.0;

pub(super) struct Taylor {
    /// It is odd, and is the `wanted` one rounded. That is at most the `highest`.
    degree: usize,
    wanted: f64,
    highest: f64,
    /// An estimate of the Jacobian's spectral radius, which is renewed every few `steps`.
    stretch: f64,
    steps: u32,
}

impl Stepper for Taylor {
    /// It also fails where the field has no series.
    #[inline(always)]
    fn attempt<F: Smooth + ?Sized>(
        &mut self,
        field: &mut F,
        task: &Task,
        trial: &mut Trial,
    ) -> Result<Attempt, NonFiniteStage> {
        let attempt = field.expansion().and_then(|field| {
            field.simd.run(
                #[inline(always)]
                || self.step(field, task, trial),
            )
        });
        attempt.ok_or(NonFiniteStage { time: task.span[0] })
    }
}

impl Taylor {
    /// A step reaches tolerance^(1/degree) of the radius of convergence, so the best degree grows with
    /// the number of digits. It is above the classical one, since each step also has fixed costs.
    pub fn for_tolerance(rtol: f64) -> Self {
        let degree = (10.0 - rtol.log10()).round() as usize;
        Self::of_degree(degree)
    }

    pub fn of_degree(degree: usize) -> Self {
        let degree = degree.clamp(MIN_WIDTH - 1, MAX_WIDTH - 1) | 1;
        Self { degree, wanted: degree as f64, highest: degree as f64, stretch: 0.0, steps: 0 }
    }

    /// Takes note of a step that stands, up to an event or to its end.
    #[inline]
    pub fn review(&mut self, is_cut: bool) {
        let wanted = self.wanted + DEGREE_CHANGES[usize::from(!is_cut)];
        self.wanted = smaller(larger(wanted, LOWEST_DEGREE), self.highest);
        self.degree = (self.wanted + 0.5) as usize | 1;
    }

    #[inline(always)]
    fn step(&mut self, field: &mut Expansion, task: &Task, trial: &mut Trial) -> Option<Attempt> {
        let ([start, limit], degree) = (task.span, self.degree);
        field.evaluate(start, task.state);
        field.expand(limit - start, degree);
        let reach = self.reach(field.states(), task);
        if self.steps.is_multiple_of(STEPS_PER_STRETCH) || !self.stretch.is_finite() {
            self.stretch = field.stretch(degree);
        }
        self.steps = self.steps.wrapping_add(1);
        let attempt = self.sum(field, task, reach, trial)?;
        if attempt.error <= 1.0 || reach >= 1.0 {
            return Some(attempt);
        }
        // The series serves a shorter step too, and a rejection would find it anew.
        let factor = (-rough_log2(4.0 * attempt.error) / degree as f64).exp2().max(0.5);
        self.sum_again(field, task, factor * reach, trial)
    }

    #[cold]
    #[inline(never)]
    fn sum_again(
        &self,
        field: &mut Expansion,
        task: &Task,
        reach: f64,
        trial: &mut Trial,
    ) -> Option<Attempt> {
        self.sum(field, task, reach, trial)
    }

    /// The step over this fraction of the span, from the series that was last found.
    #[inline(always)]
    fn sum(
        &self,
        field: &mut Expansion,
        task: &Task,
        reach: f64,
        trial: &mut Trial,
    ) -> Option<Attempt> {
        let ([start, limit], degree, n) = (task.span, self.degree, task.state.len());
        let unit = limit - start;
        let end = if reach < 1.0 { start + reach * unit } else { limit };
        let size = end - start;

        let Trial { end_state, end_rate, errors, argument: end_slopes, interpolant, .. } = trial;
        let (end_state, end_rate, errors, end_slopes) =
            (&mut end_state[..n], &mut end_rate[..n], &mut errors[..n], &mut end_slopes[..n]);
        interpolant.renew([start, end], degree + 1);
        for (group, terms) in field.states().iter().enumerate() {
            let rows = interpolant.group_mut(group);
            let last = nest(terms, size / unit, rows);
            for (lane, i) in (0..LANES).zip(LANES * group..n) {
                errors[i] = last[lane];
                end_state[i] = rows[0][lane] + rows[1][lane];
                end_slopes[i] = rows[1][lane] - rows[2][lane] - rows[3][lane];
            }
        }
        let rate = &field.evaluate(end, end_state)[..n];

        let (mut error, mut is_finite) = (0.0, self.stretch.is_finite());
        for i in 0..n {
            end_rate[i] = rate[i];
            let defect = (end_slopes[i] - size * rate[i]).abs();
            is_finite &= (defect + end_state[i]).is_finite();
            errors[i] = larger(errors[i], defect);
            let magnitude = larger(task.state[i].abs(), end_state[i].abs());
            error = larger(error, defect / task.tolerance.at(i, magnitude, size));
        }
        (is_finite && size > 0.0).then_some(Attempt {
            end,
            // A step that found its own length says nothing against offering the next one more.
            error: if reach < 1.0 && error <= 1.0 { 0.0 } else { error },
            stiffness: size * self.stretch,
            max_growth: f64::INFINITY,
            max_folds: degree as f64 / 5.0,
        })
    }

    /// The fraction of the span over which the last two terms are negligible.
    #[inline(always)]
    fn reach(&self, states: &[Terms], task: &Task) -> f64 {
        let mut excesses = [[0.0; LANES]; 2];
        let tolerance = task.tolerance;
        for (group, terms) in states.iter().enumerate() {
            let [floors, noise] =
                [tolerance.floors, tolerance.noise].map(|all| &all[LANES * group..][..LANES]);
            let tolerance = Tolerance { floors, noise, ..tolerance };
            let last = [terms[self.degree - 1], terms[self.degree]];
            for lane in 0..LANES {
                // The defect judges one that starts from zero, by the size that it reaches.
                let share =
                    if tolerance.lacks_scale(lane, terms[0][lane]) { f64::INFINITY } else { SHARE };
                let per_tolerance = 1.0 / (share * tolerance.at(lane, terms[0][lane], 0.0));
                for k in 0..2 {
                    excesses[k][lane] =
                        larger(excesses[k][lane], last[k][lane].abs() * per_tolerance);
                }
            }
            keep_lanes();
        }
        let mut halvings = 0.0;
        for (degree, [a, b, c, d]) in (self.degree - 1..).zip(excesses) {
            halvings =
                larger(halvings, rough_log2(larger(larger(a, b), larger(c, d))) / degree as f64);
        }
        (-halvings).exp2()
    }
}

/// Writes the `rows` of a step's polynomials from their series, over this `fraction` of its unit of
/// time. Returns the size of the last two terms.
#[inline(always)]
fn nest(terms: &Terms, fraction: f64, rows: &mut [Lanes]) -> Lanes {
    let (mut pairs, mut power) = (rows.as_chunks_mut::<2>().0, 1.0);
    for (pair, [even, odd]) in pairs.iter_mut().zip(terms.as_chunks().0) {
        *pair = [scaled(even, power), scaled(odd, power * fraction)];
        power *= fraction * fraction;
        keep_lanes();
    }
    let [even, odd] = pairs[pairs.len() - 1];
    // Each pass divides by θ(1 − θ), and leaves the remainder in front.
    while let [[_, remainder], quotient @ ..] = pairs {
        let mut sum = [0.0; LANES];
        for [even, odd] in quotient.iter_mut().rev() {
            *odd = from_fn(|lane| sum[lane] - odd[lane]);
            sum = from_fn(|lane| odd[lane] - even[lane]);
            *even = sum;
        }
        *remainder = from_fn(|lane| remainder[lane] - sum[lane]);
        pairs = quotient;
    }
    from_fn(|lane| larger(even[lane].abs(), odd[lane].abs()))
}

//! The Taylor method (Jorba and Zou, *Experimental Mathematics* 14, 2005).
//!
//! The step is the solution's own series, and is as long as keeps the last two terms within the
//! tolerance. Those terms may vanish by chance, as they do for ẋ = t³⁰ at 0. So the *defect* at the
//! end, which is the series' slope less the field, is checked as well. Evaluating the field there is
//! also the first work of the next step.

mod expansion;

pub use expansion::Expansion;
use expansion::{LANES, Terms, scaled};

use super::{Attempt, NonFiniteStage, Smooth, Stepper, Task, Trial};
use crate::linear::larger;
use crate::step::{MAX_WIDTH, MIN_WIDTH};

/// The last terms get this share of the tolerance. The defect is up to about ten times as large.
const SHARE: f64 = 0.1;

pub(super) struct Taylor {
    /// It is odd.
    pub degree: usize,
}

impl Stepper for Taylor {
    /// It also fails where the field has no series.
    fn attempt<F: Smooth>(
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
        Self { degree: degree.clamp(MIN_WIDTH - 1, MAX_WIDTH - 1) | 1 }
    }

    #[inline(always)]
    fn step(&self, field: &mut Expansion, task: &Task, trial: &mut Trial) -> Option<Attempt> {
        let ([start, limit], degree, n) = (task.span, self.degree, task.state.len());
        let unit = limit - start;
        field.evaluate(start, task.state);
        field.expand(unit, degree);
        let stretch = field.stretch();
        let reach = self.reach(&field.states, task);
        let end = if reach < 1.0 { start + reach * unit } else { limit };
        let size = end - start;

        let Trial { end_state, end_rate, errors, argument: end_slopes, interpolant, .. } = trial;
        let (end_state, end_rate, errors, end_slopes) =
            (&mut end_state[..n], &mut end_rate[..n], &mut errors[..n], &mut end_slopes[..n]);
        let mut polynomials = interpolant.polynomials_mut(degree + 1).enumerate();
        for Terms(terms) in &mut field.states {
            let terms = &mut terms[..=degree];
            shorten(terms, size / unit);
            let last = [terms[degree - 1], terms[degree]];
            nest(terms);
            for (lane, (i, polynomial)) in (0..LANES).zip(&mut polynomials) {
                polynomial.iter_mut().zip(&*terms).for_each(|(slot, term)| *slot = term[lane]);
                errors[i] = larger(last[0][lane].abs(), last[1][lane].abs());
                end_state[i] = terms[0][lane] + terms[1][lane];
                end_slopes[i] = terms[1][lane] - terms[2][lane] - terms[3][lane];
            }
        }
        end_rate.copy_from_slice(field.evaluate(end, end_state));

        let (mut error, mut is_finite) = (0.0, stretch.is_finite());
        for i in 0..n {
            let defect = (end_slopes[i] - size * end_rate[i]).abs();
            is_finite &= (defect + end_state[i]).is_finite();
            errors[i] = larger(errors[i], defect);
            let magnitude = larger(task.state[i].abs(), end_state[i].abs());
            error = larger(error, defect / task.solver.tolerance_at(magnitude));
        }
        (is_finite && size > 0.0).then_some(Attempt {
            end,
            // A step that found its own length says nothing against offering the next one more.
            error: if reach < 1.0 && error <= 1.0 { 0.0 } else { error },
            stiffness: size * stretch,
            max_growth: f64::INFINITY,
            max_folds: degree as f64 / 5.0,
        })
    }

    /// The fraction of the span over which the last two terms are negligible.
    #[inline(always)]
    fn reach(&self, states: &[Terms], task: &Task) -> f64 {
        let mut excesses = [[0.0; LANES]; 2];
        for Terms(terms) in states {
            let last = [terms[self.degree - 1], terms[self.degree]];
            for lane in 0..LANES {
                let per_tolerance = 1.0 / (SHARE * task.solver.tolerance_at(terms[0][lane]));
                for k in 0..2 {
                    excesses[k][lane] =
                        larger(excesses[k][lane], last[k][lane].abs() * per_tolerance);
                }
            }
        }
        let mut halvings = 0.0;
        for (degree, [a, b, c, d]) in (self.degree - 1..).zip(excesses) {
            // The bits of a number are its binary logarithm, too small by at most 0.09.
            let bits =
                larger(larger(a, b), larger(c, d)).to_bits() as i64 - 1.0_f64.to_bits() as i64;
            halvings = larger(halvings, bits as f64 * f64::EPSILON / degree as f64);
        }
        (-halvings).exp2()
    }
}

/// Turns the series into those in a unit of time that is `fraction` of the present one.
#[inline(always)]
fn shorten(terms: &mut [[f64; LANES]], fraction: f64) {
    let mut power = 1.0;
    for [even, odd] in terms.as_chunks_mut().0 {
        (*even, *odd) = (scaled(even, power), scaled(odd, power * fraction));
        power *= fraction * fraction;
    }
}

/// Turns the coefficients of the powers of θ into those of a step's polynomial. Each pass divides by
/// θ(1 − θ), and leaves the remainder in front.
#[inline(always)]
fn nest(terms: &mut [[f64; LANES]]) {
    let mut pairs = terms.as_chunks_mut::<2>().0;
    while let [[_, remainder], quotient @ ..] = pairs {
        let mut sum = [0.0; LANES];
        for [even, odd] in quotient.iter_mut().rev() {
            for lane in 0..LANES {
                odd[lane] = sum[lane] - odd[lane];
                even[lane] = odd[lane] - even[lane];
            }
            sum = *even;
        }
        for lane in 0..LANES {
            remainder[lane] -= sum[lane];
        }
        pairs = quotient;
    }
}

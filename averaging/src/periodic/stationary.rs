//! Recognising a moving switch whose zeros stand still.
//!
//! In max(x, min(y, sin t)) the outer switch is x − y for as long as the inner one picks y, and
//! tanh(x sin t) vanishes at x = 0 whatever the time.

use crate::Error;
use crate::lengths::size;
use crate::lexi_diff::Program;
use crate::lexi_diff::eval::Evaluator;
use crate::quadrature::typical_point;

/// Fractions of the period that are unlikely to be special.
const PHASES: [f64; 4] = [0.137, 0.419, 0.683, 0.929];
/// Zeros are sought from these multiples of a typical state.
const STARTS: [f64; 6] = [1.0, -1.0, 0.01, -0.01, 10.0, -10.0];
const NEWTON_STEPS: usize = 40;
/// A zero is found, and then stands still, to this fraction of the size of the state.
const FOUND: f64 = 1e-14;
const STILL: f64 = 1e-13;

/// A function that is free of time and vanishes wherever `piece` does at all times, if there is
/// such a surface. Both take the `n` states, then the sides of the fixed switches, then the time.
pub(super) fn stationary_factor(
    piece: &Program,
    n: usize,
    period: f64,
) -> Result<Option<Program>, Error> {
    let time = piece.input_count() - 1;
    let factors = piece.separate(|input| input == time).map(|product| product.coefficients);
    if let Some(factor) = factors.filter(|factors| factors.depends_on(|input| input < n) == [true])
    {
        return Ok(Some(factor));
    }
    let mut evaluator = Evaluator::new(piece);
    let stands_still =
        STARTS.iter().flat_map(|&start| [(start, 1.0), (start, -1.0)]).any(|(start, side)| {
            let mut point: Vec<f64> = typical_point(n).iter().map(|x| start * x).collect();
            point.resize(time, side);
            point.push(PHASES[0] * period);
            reaches_zero(&mut evaluator, &mut point, n)
                && PHASES[1..].iter().all(|phase| {
                    point[time] = phase * period;
                    newton_step(&mut evaluator, &point, n)
                        .iter()
                        .all(|d| d.abs() <= STILL * size(&point[..n]))
                })
        });
    let frozen = || {
        Program::try_trace_dyn(time + 1, |inputs| {
            piece.apply(&[&inputs[..time], &[(PHASES[0] * period).into()]].concat())
        })
    };
    Ok(stands_still.then(frozen).transpose()?)
}

fn reaches_zero(evaluator: &mut Evaluator, point: &mut [f64], n: usize) -> bool {
    (0..NEWTON_STEPS).any(|_| {
        let step = newton_step(evaluator, point, n);
        point.iter_mut().zip(&step).for_each(|(x, step)| *x += step);
        step.iter().all(|step| step.abs() <= FOUND * size(&point[..n]))
    })
}

/// The shortest step of the states to a zero of the linearised function.
fn newton_step(evaluator: &mut Evaluator, point: &[f64], n: usize) -> Vec<f64> {
    evaluator.run_on(point);
    let (value, gradient) = (evaluator.output(0), &evaluator.gradient(0)[..n]);
    let length = gradient.iter().fold(0.0, |length: f64, slope| length.hypot(*slope));
    gradient.iter().map(|slope| -value / length * (slope / length)).collect()
}

//! Recognising a moving switch whose zeros stand still.
//!
//! In max(x, min(y, sin t)) the outer switch is x − y for as long as the inner one picks y, and
//! tanh(x sin t) vanishes at x = 0 whatever the time.

use crate::Error;
use crate::lengths::{largest, size};
use crate::lexi_diff::Program;
use crate::lexi_diff::eval::Evaluator;
use crate::quadrature::{RULE, typical_point};

/// Fractions of the period that are unlikely to be special.
const PHASES: [f64; 4] = [0.137, 0.419, 0.683, 0.929];
/// Zeros are sought from these multiples of a typical state.
const STARTS: [f64; 8] = [1.0, -1.0, 0.01, -0.01, 10.0, -10.0, 1e-4, -1e-4];
const NEWTON_STEPS: usize = 40;
/// A zero is found, and then stands still, to this fraction of the size of the state.
const FOUND: f64 = 1e-14;
const STILL: f64 = 1e-13;
/// A state runs along a surface if its part in the normal is below this fraction.
const TANGENT: f64 = 1e-9;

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
    let (mut still_zero, mut has_moving_zero) = (None, false);
    let mut is_normal = vec![false; n];
    for mut point in starts(n, time, PHASES[0] * period) {
        if !reaches_zero(&mut evaluator, &mut point, n) {
            continue;
        }
        if !stands_still(&mut evaluator, point.clone(), n, period) {
            has_moving_zero = true;
            continue;
        }
        evaluator.run_on(&point);
        let normal = &evaluator.gradient(0)[..n];
        let least = TANGENT * largest(normal);
        is_normal.iter_mut().zip(normal).for_each(|(is, slope)| *is |= slope.abs() > least);
        still_zero.get_or_insert(point);
    }
    let Some(zero) = still_zero else { return Ok(None) };
    // With only the time frozen, a sin(t + φ) would also vanish at some φ, where nothing happens.
    // So the states that run along the surface are frozen too.
    let is_frozen = |i: usize| i == time || (i < n && has_moving_zero && !is_normal[i]);
    let frozen = Program::try_trace_dyn(time + 1, |inputs| {
        let input = |i: usize| if is_frozen(i) { zero[i].into() } else { inputs[i] };
        piece.apply(&(0..=time).map(input).collect::<Vec<_>>())
    })?;
    Ok(Some(frozen))
}

/// Whether `piece` is seen to take both signs within a period.
pub(super) fn changes_sign_in_time(piece: &Program, n: usize, period: f64) -> bool {
    let (mut evaluator, time) = (Evaluator::new(piece), piece.input_count() - 1);
    starts(n, time, 0.0).any(|mut point| {
        let values = RULE.times([0.0, period]).map(|phase| {
            point[time] = phase;
            evaluator.run_on(&point);
            evaluator.output(0)
        });
        values.iter().any(|&value| value < 0.0) && values.iter().any(|&value| value > 0.0)
    })
}

/// Scattered inputs of a piece whose states and sides number `width`.
fn starts(n: usize, width: usize, time: f64) -> impl Iterator<Item = Vec<f64>> {
    STARTS.iter().flat_map(|&start| [(start, 1.0), (start, -1.0)]).map(move |(start, side)| {
        let mut point: Vec<f64> = typical_point(n).iter().map(|x| start * x).collect();
        point.resize(width, side);
        point.push(time);
        point
    })
}

fn stands_still(evaluator: &mut Evaluator, mut zero: Vec<f64>, n: usize, period: f64) -> bool {
    let time = zero.len() - 1;
    PHASES[1..].iter().all(|phase| {
        zero[time] = phase * period;
        newton_step(evaluator, &zero, n).iter().all(|d| d.abs() <= STILL * size(&zero[..n]))
    })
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

//! Running a locked program, whose inputs are the states, the parameters, the time and the sides.

use lexi_diff::Model;
use lexi_diff::eval::{Encloser, Evaluator, Interval};

use super::{Point, Region};
use crate::Side;
use crate::tolerance::ErrorBox;

#[inline(always)]
fn load<T>(
    inputs: &mut [T],
    model: &Model,
    (states, time): (impl ExactSizeIterator<Item = T>, T),
    sides: &[Side],
    lift: impl Fn(f64) -> T,
) {
    let (state_slots, rest) = inputs.split_at_mut(states.len());
    state_slots.iter_mut().zip(states).for_each(|(slot, x)| *slot = x);
    let (parameter_slots, rest) = rest.split_at_mut(model.parameters().len());
    parameter_slots.iter_mut().zip(model.parameters()).for_each(|(slot, &p)| *slot = lift(p));
    rest[0] = time;
    rest[1..].iter_mut().zip(sides).for_each(|(slot, side)| *slot = lift(side.sign()));
}

#[inline]
pub(super) fn evaluate(evaluator: &mut Evaluator, model: &Model, at: Point, sides: &[Side]) {
    load(evaluator.inputs_mut(), model, (at.state.iter().copied(), at.time), sides, |x| x);
    evaluator.run();
}

#[inline]
pub(super) fn enclose(encloser: &mut Encloser, model: &Model, region: Region, sides: &[Side]) {
    let region = (region.states.iter().copied(), region.times);
    load(encloser.inputs_mut(), model, region, sides, Interval::point);
    encloser.run();
}

pub(super) fn enclose_around(
    encloser: &mut Encloser,
    model: &Model,
    at: Point,
    errors: &ErrorBox,
    sides: &[Side],
) {
    let states = at.state.iter().zip(&errors.state).map(|(&x, &error)| Interval::around(x, error));
    let region = (states, Interval::around(at.time, errors.time));
    load(encloser.inputs_mut(), model, region, sides, Interval::point);
    encloser.run();
}

/// Takes the components in (x, t) from a gradient in all inputs, of which `time` is the time.
#[inline]
pub(super) fn write_normal(gradient: &[f64], time: usize, normal: &mut [f64]) {
    let n = normal.len() - 1;
    normal[..n].copy_from_slice(&gradient[..n]);
    normal[n] = gradient[time];
}

//! The tests that refuse a field outside the theory. Programs take the states, ε and the time.

use super::Surfaces;
use crate::Error;
use crate::lengths::{largest, size};
use crate::lexi_diff::Program;
use crate::lexi_diff::eval::{Batch, Encloser, Interval};
use crate::quadrature::{NODES, Nodal, RULE, Splitter};

/// Values a period apart may differ by this fraction of the field's size.
const PERIOD_TOLERANCE: f64 = 1e-9;
/// f is compared at these distances from a surface, relative to the size of the state.
const BESIDE: [f64; 2] = [1e-9, 1e-12];
/// A shorter piece, as a fraction of the period, may be the gap between two coincident jumps.
const SHORTEST_PIECE: f64 = 1e-6;

/// States of many sizes and signs, the same on every run.
fn probes(dimension: usize) -> Vec<Vec<f64>> {
    const SIZES: [f64; 6] = [1.0, 0.1, 3.0, 10.0, 100.0, 1e4];
    let probe = |index: usize| {
        let scattered =
            move |i: usize| SIZES[index % 6] * ((index * dimension + i + 1) as f64).powi(2).sin();
        // Some fields are defined only where all states have one sign.
        (0..dimension).map(scattered).map(|x| [x.abs(), -x.abs(), x, x][index / 6]).collect()
    };
    (0..24).map(probe).collect()
}

/// As [`period_at`], at states scattered widely.
pub(super) fn period_at_probes(program: &Program, period: f64) -> Result<bool, Error> {
    period_at(program, period, &probes(program.output_count()))
}

/// Fails if f does not repeat, and otherwise says whether it was defined at any of the states.
pub(super) fn period_at(
    program: &Program,
    period: f64,
    states: &[Vec<f64>],
) -> Result<bool, Error> {
    let n = program.output_count();
    let (mut batch, mut encloser) = (Batch::<NODES>::new(program), Encloser::new(program));
    let mut was_defined = false;
    for (index, (state, eps)) in
        states.iter().flat_map(|state| [(state, 0.0), (state, 0.01)]).enumerate()
    {
        // No time is a simple fraction of the period, and each trial has its own.
        let offset = (0.013 + 0.618_034 * index as f64).fract();
        let times = RULE.times([0.0, 0.984]).map(|phase| (phase + offset).fract() * period);
        let mut values_at = |times: Nodal| -> Vec<Nodal> {
            state
                .iter()
                .chain([&eps])
                .enumerate()
                .for_each(|(i, &x)| *batch.input_mut(i) = [x; NODES]);
            *batch.input_mut(n + 1) = times;
            batch.run();
            (0..n).map(|i| *batch.output(i)).collect()
        };
        let mut rounding = |component: usize, time: f64| {
            let inputs = state.iter().chain([&eps]).map(|&x| Interval::point(x));
            let inputs = inputs.chain([Interval::around(time, 4.0 * f64::EPSILON * time)]);
            encloser.inputs_mut().iter_mut().zip(inputs).for_each(|(slot, input)| *slot = input);
            encloser.run();
            encloser.output(component).width()
        };
        let first = values_at(times);
        was_defined |= first.iter().flatten().all(|value| value.is_finite());
        // Later periods show a term that is switched on after a while.
        for count in [1.0, 7.0, 1e2, 1e4] {
            let later = times.map(|time| time + count * period);
            for (component, (first, repeat)) in first.iter().zip(values_at(later)).enumerate() {
                let size = largest(first);
                let mut mismatches = (0..NODES).filter(|&node| {
                    let gap = (first[node] - repeat[node]).abs();
                    gap > PERIOD_TOLERANCE * count * size
                        && gap > 2.0 * rounding(component, later[node])
                });
                // Over many periods, the period's own rounding may carry one time across a jump.
                if let Some(node) = mismatches.nth(usize::from(count > 1.0)) {
                    return Err(Error::NotPeriodic {
                        period,
                        state: state.clone(),
                        time: times[node],
                        later: later[node],
                    });
                }
            }
        }
    }
    Ok(was_defined)
}

/// Fails unless f₁ is seen to be continuous across each fixed surface on which it might jump.
pub(super) fn no_fixed_jump(
    program: &Program,
    period: f64,
    surfaces: &Surfaces,
    splitter: &Splitter,
) -> Result<(), Error> {
    let n = program.output_count();
    let mut batch = Batch::<NODES>::new(program);
    let mut values_at = |state: Vec<f64>, span: [f64; 2]| -> Vec<f64> {
        state.into_iter().enumerate().for_each(|(i, x)| *batch.input_mut(i) = [x; NODES]);
        *batch.input_mut(n + 1) = RULE.times(span);
        batch.run();
        (0..n).flat_map(|i| *batch.output(i)).collect()
    };

    let (mut geometry, mut splitter) = (surfaces.clone(), splitter.clone());
    let may_jump = |&surface: &usize| surfaces.jumps[surface] && !surfaces.is_nowhere(surface);
    for surface in (0..surfaces.count()).filter(may_jump) {
        let mut is_seen = false;
        for (point, normal) in probes(n).iter().filter_map(|probe| geometry.foot(surface, probe)) {
            let beside = |distance: f64| -> Vec<f64> {
                let step = distance * size(&point);
                point.iter().zip(&normal).map(|(x, normal)| x + step * normal).collect()
            };
            for span in smooth_spans(&mut splitter, &beside(BESIDE[1]), period) {
                let gaps = BESIDE.map(|distance| {
                    let [below, above] =
                        [-distance, distance].map(|at| values_at(beside(at), span));
                    let gaps =
                        below.iter().zip(above).map(|(a, b)| (a - b).abs() - 1e-12 * a.abs());
                    gaps.filter(|gap| gap.is_finite()).reduce(f64::max)
                });
                // Across a kink the gap shrinks with the distance.
                if let [Some(far), Some(near)] = gaps {
                    if near > 0.0 && near > 0.5 * far {
                        return Err(Error::FixedJump);
                    }
                    is_seen = true;
                }
            }
        }
        if !is_seen {
            return Err(Error::FixedJump);
        }
    }
    Ok(())
}

/// The whole period and its smooth pieces: a jump may be switched on for only one of those.
fn smooth_spans(splitter: &mut Splitter, state: &[f64], period: f64) -> Vec<[f64; 2]> {
    let mut spans = vec![[0.0, period]];
    splitter.fix(&[state, &[0.0]].concat(), None);
    if splitter.split(spans[0], None, None).is_ok() && !splitter.flips.is_empty() {
        let pieces = splitter.pieces(spans[0]).map(|piece| piece.span);
        spans.extend(pieces.filter(|[start, end]| end - start > SHORTEST_PIECE * period));
    }
    spans
}

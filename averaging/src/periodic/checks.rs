//! The test that refuses a field without its period. Programs take the states, ε and the time.

use crate::Error;
use crate::lengths::largest;
use crate::lexi_diff::Program;
use crate::lexi_diff::eval::{Batch, Encloser, Interval};
use crate::quadrature::{NODES, Nodal, RULE};

/// Values a period apart may differ by this fraction of the field's size.
const PERIOD_TOLERANCE: f64 = 1e-9;

/// States of many sizes and signs, the same on every run.
pub(super) fn probes(dimension: usize) -> Vec<Vec<f64>> {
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

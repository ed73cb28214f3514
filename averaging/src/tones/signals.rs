//! The signals u of a field Σ b(x) u(t), as sums of periodic parts with independent frequencies.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::combination::value_of;
use super::waves::{Waves, gcd};
use crate::lexi_diff::{Products, Program, Sinusoid};
use crate::terms::{Separable, Signals};
use crate::torus::span_of;
use crate::{Accuracy, Error, Real, Var};

/// The set-up is quadratic in the number of signals.
const MAX_SIGNALS: usize = 1024;

/// A part of a signal that has a period.
struct Part {
    signal: usize,
    /// Its frequency, as a multiple of that of its direction on the torus.
    multiple: i64,
    /// From the time.
    formula: Program,
}

/// The closed forms, if each signal is a sum of sinusoids and of functions of one angle. The `field` takes the
/// inputs of a model with `count` states, with the angles of the `waves` in place of the time.
pub(super) fn closed_forms(
    field: &Program,
    count: usize,
    waves: &Waves,
    accuracy: Accuracy,
) -> Result<Option<Separable>, Error> {
    let first = field.input_count() - waves.combinations.len();
    let separate = |field: &Program| Separable::separate(field, count, first, MAX_SIGNALS);
    let separated = match separate(field)? {
        None => field.multiplied_out().map_or(Ok(None), |field| separate(&field))?,
        found => found,
    };
    let Some(separated) = separated else { return Ok(None) };
    let Some(parts) = parts(&separated.signals, first, waves) else { return Ok(None) };

    let count_of_signals = separated.signals.output_count();
    let integrated = parts.into_iter().map(|(direction, parts)| {
        let common = parts.iter().fold(0, |common, part| gcd(common, part.multiple));
        let frequency = common as f64 * value_of(&direction, &waves.basis).abs();
        // Any period will do for the constants.
        let period = if common == 0 { waves.shortest_period() } else { TAU / frequency };
        let mut signals = Vec::from_iter(parts.iter().map(|part| part.signal));
        signals.dedup();
        let sums = Program::try_trace_dyn(1, |time| {
            let sum = |parts: &[Part]| {
                parts
                    .iter()
                    .try_fold(Var::from(0.0), |sum, part| Ok(sum + part.formula.apply(time)?[0]))
            };
            let sums = parts.chunk_by(|a, b| a.signal == b.signal).map(sum);
            sums.chain([Ok::<_, Error>(1.0.into())]).collect()
        });
        Some((signals, Signals::integrate(&sums.ok()?, period, accuracy)?))
    });
    let Some(integrated) = integrated.collect() else { return Ok(None) };
    Separable::new(separated, count, first, Signals::superposed(count_of_signals, integrated))
        .map(Some)
}

/// The parts of all the signals, in their order, by their direction.
fn parts(signals: &Program, first: usize, waves: &Waves) -> Option<BTreeMap<Vec<i64>, Vec<Part>>> {
    let (combinations, mut parts) = (waves.on_torus(), BTreeMap::<_, Vec<_>>::new());
    let mut add = |signal: usize, combination: Vec<i64>, formula: Program| {
        let multiple = combination.iter().fold(0, |common, &entry| gcd(common, entry));
        let direction = Vec::from_iter(combination.iter().map(|entry| entry / multiple.max(1)));
        // Its sign does not count.
        let direction = span_of([&direction]).concat();
        parts.entry(direction).or_default().push(Part { signal, multiple, formula });
    };
    let (zeros, angles) = (vec![Var::from(0.0); first], &waves.angles.frequencies);
    let Products { factors, coefficients, terms, .. } =
        signals.products(|input| Vec::from_iter(input.checked_sub(first)));
    let coefficients = coefficients.apply(&vec![0.0; signals.input_count()]).ok()?;
    for ((signal, own), coefficient) in terms.into_iter().zip(coefficients) {
        let own = factors.retain_outputs(|factor| own.contains(&factor));
        let term = Program::try_trace_dyn(1, |time| {
            let inputs = zeros.iter().copied().chain(angles.iter().map(|&own| own * time[0]));
            let values = own.apply(&Vec::from_iter(inputs))?;
            Ok::<_, Error>(vec![values.into_iter().fold(coefficient.into(), |all, one| all * one)])
        });
        let (term, is_used) = (term.ok()?, own.used_inputs());
        let used = combinations.iter().zip(&is_used[first..]).filter(|(_, is_used)| **is_used);
        let span = span_of(used.map(|(combination, _)| combination));
        if span.len() <= 1 {
            add(signal, span.concat(), term);
            continue;
        }
        for Sinusoid { frequency, cos, sin, .. } in term.sinusoids(0).pop()?? {
            let combination = waves.place(frequency)?;
            let frequency = value_of(&combination, &waves.basis);
            let wave = |[t]: [Var; 1]| [cos * (frequency * t).cos() + sin * (frequency * t).sin()];
            add(signal, combination, Program::trace(wave).ok()?);
        }
    }
    Some(parts)
}

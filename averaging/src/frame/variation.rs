//! The motion under f₀ = A x + r(x, t), by variation of constants.
//!
//! r may use only the states that f₀ leaves alone, so along a motion it is a known function of time:
//!
//! φ(y, t) = e^(At) (y + W(y, t)),   W = ∫₀ᵗ e^(−As) r(y, s) ds.
//!
//! The integrand must be a sum of products b(y) u(s). The motion repeats if e^(AT) = I and W(y, T) = 0.

use std::f64::consts::TAU;

use super::antiderivative::Antiderivative;
use super::modes::{Block, blocks, flow};
use super::{Change, TYPED, harmonic_of};
use crate::lexi_diff::nalgebra::DMatrix;
use crate::lexi_diff::{Blocks, Evidence, Model, Program, Separated};
use crate::{Drift, Error, Var};

/// A common period is sought among this many multiples of the slowest oscillation's.
const MAX_MULTIPLE: u32 = 100;

pub(super) fn solve(unperturbed: &Program, period: f64) -> Result<Change, Error> {
    let (n, fundamental) = (unperturbed.output_count(), TAU / period);
    let (matrix, rest) = split(unperturbed)?;
    let blocks = blocks(&matrix, fundamental)?;
    let forcing = separate(&rest)?.signals.sinusoids(n).into_iter().flatten().flatten();
    let free = blocks.iter().flat_map(|block| block.frequencies.iter().copied());
    let frequencies: Vec<f64> = free.chain(forcing.map(|term| term.frequency)).collect();
    let fits =
        |fundamental: &f64| frequencies.iter().all(|&f| harmonic_of(f, *fundamental).is_some());
    if fits(&fundamental) {
        return integrate(&blocks, &rest, period);
    }

    let fastest = frequencies.iter().copied().fold(0.0, f64::max);
    let oscillating = frequencies.iter().copied().filter(|&frequency| frequency > TYPED * fastest);
    let slowest = oscillating.fold(fastest, f64::min);
    let common = (1..=MAX_MULTIPLE).map(|multiple| slowest / f64::from(multiple)).find(fits);
    // A period is offered only if it works. If it fails for another reason, that one is told.
    let fitting =
        common.map(|common| integrate(&blocks, &rest, TAU / common).map(|_| TAU / common));
    Err(Drift::Detuning { fitting: fitting.transpose()? }.into())
}

/// A and r.
fn split(unperturbed: &Program) -> Result<(DMatrix<f64>, Program), Error> {
    let n = unperturbed.output_count();
    // A jump has no slope, and would pass for a constant.
    let jumps = |program: &Program| {
        let model = Model::new(program.clone(), Blocks::new(n), &[]);
        model.is_ok_and(|model| model.switches().iter().any(|own| own.on_state && own.may_jump))
    };
    if jumps(unperturbed) {
        return Err(blame(unperturbed, jumps));
    }
    let mut matrix = DMatrix::zeros(n, n);
    let rest = Program::try_trace_dyn(n + 1, |inputs| {
        let mut at_rest = inputs.to_vec();
        for (column, rate) in unperturbed.apply(inputs)?.into_iter().enumerate() {
            if rate.as_constant() == Some(0.0) {
                continue;
            }
            at_rest[column] = 0.0.into();
            let axis: Vec<Var> = (0..=n).map(|input| f64::from(input == column).into()).collect();
            for (state, slope) in unperturbed.apply_tangent(inputs, &axis)?.1.iter().enumerate() {
                matrix[(state, column)] = slope.as_constant().ok_or(Error::Unsolvable { state })?;
            }
        }
        Ok::<_, Error>(unperturbed.apply(&at_rest)?)
    })?;
    Ok((matrix, rest))
}

fn separate(field: &Program) -> Result<Separated, Error> {
    let n = field.output_count();
    let products = |program: &Program| program.separate(|input| input == n);
    products(field).ok_or_else(|| blame(field, |component| products(component).is_none()))
}

/// Names the first component that has a fault of the whole.
fn blame(field: &Program, has_fault: impl Fn(&Program) -> bool) -> Error {
    let mut states = 0..field.output_count();
    let state = states.find(|&state| has_fault(&field.retain_outputs(|output| output == state)));
    Error::Unsolvable { state: state.unwrap_or_default() }
}

fn integrate(blocks: &[Block], rest: &Program, period: f64) -> Result<Change, Error> {
    let (n, fundamental) = (rest.output_count(), TAU / period);
    let entries = blocks.iter().map(|block| block.entries(fundamental));
    let entries = Vec::from_iter(entries.collect::<Result<Vec<_>, _>>()?.into_iter().flatten());
    let turn = |time: Var, direction, vector: &[Var]| {
        flow(&entries, fundamental * time, direction, vector)
    };

    let integrand = Model::trace(Blocks::new(n), &[], |at| {
        Ok::<_, Error>(turn(at.time, -1.0, &rest.apply(&[at.states, &[at.time]].concat())?))
    })?;
    let evidence = integrand.period(period).map_err(|_| Drift::Detuning { fitting: None })?;
    let Separated { signals, coefficients, terms, .. } = separate(integrand.program())?;
    let integrals = Antiderivative::of_each(&signals, period)?;
    for state in integrand.scattered_states() {
        let (mut drifts, factors) =
            (vec![[0.0; 2]; n], coefficients.apply(&integrand.point(&state, 0.0, 0.0))?);
        for (&(row, signal), factor) in terms.iter().zip(factors) {
            drifts[row][0] += factor * integrals[signal].mean;
            drifts[row][1] += factor.abs() * integrals[signal].size;
        }
        if drifts.iter().any(|[drift, size]| drift.abs() > TYPED * size) {
            return Err(Drift::Resonance.into());
        }
    }

    // W uses only states that φ leaves alone, so it is the same function of x as of y.
    let shifted = |vector: Vec<Var>, sign: f64, inputs: &[Var]| {
        let mut sum = vector;
        for (&(row, signal), factor) in terms.iter().zip(coefficients.apply(inputs)?) {
            sum[row] += sign * factor * integrals[signal].at(inputs[n]);
        }
        Ok::<_, Error>(sum)
    };
    let motion = Program::try_trace_dyn(n + 1, |y| {
        Ok::<_, Error>(turn(y[n], 1.0, &shifted(y[..n].to_vec(), 1.0, y)?))
    })?;
    let inverse = Program::try_trace_dyn(n + 1, |x| shifted(turn(x[n], -1.0, &x[..n]), -1.0, x))?;
    let pull_back = Program::try_trace_dyn(2 * n + 1, |inputs| {
        let (slow, field) = inputs.split_at(n + 1);
        Ok::<_, Error>(inverse.apply_tangent(slow, &[field, &[0.0.into()]].concat())?.1)
    })?;

    let mut harmonics = vec![Vec::new(); n];
    entries
        .iter()
        .filter(|entry| entry.harmonic > 0)
        .for_each(|entry| harmonics[entry.row].push(entry.harmonic));
    harmonics.iter_mut().for_each(Vec::dedup);
    Ok(Change { motion, pull_back, harmonics, evidence: evidence.min(Evidence::Sampled) })
}

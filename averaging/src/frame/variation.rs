//! The motion under f₀ = A x + r(x, t), by variation of constants.
//!
//! r may use only the states that f₀ leaves alone, so along a motion it is a known function of time:
//!
//! φ(y, t) = e^(At) (y + W(y, t)),   W = ∫₀ᵗ e^(−As) r(y, s) ds.
//!
//! The integrand must be a sum of products b(y) u(s). The motion repeats if e^(AT) = I and W(y, T) = 0.

use std::f64::consts::TAU;

use super::antiderivative::Antiderivative;
use super::change::{Change, TYPED, harmonic_of};
use super::modes::{Block, Entry, Linear, blocks, flow};
use crate::error::uncancelled;
use crate::lexi_diff::{Evidence, Inputs, Model, Program, Separated};
use crate::{Drift, Error, Var};

/// A common period is sought among this many multiples of the slowest oscillation's.
const MAX_MULTIPLE: u32 = 100;

/// What φ was made from, which tells whether it holds at other parameters.
#[derive(Debug)]
pub(super) struct Variation {
    period: f64,
    /// The period need not hold beyond this time.
    end: f64,
    linear: Linear,
    /// The pairs of a state and a harmonic in e^(At).
    harmonics: Vec<(usize, u32)>,
    integrand: Model,
    products: Separated,
    integrals: Vec<Antiderivative>,
}

pub(super) fn solve(
    unperturbed: &Model,
    period: f64,
    end: f64,
) -> Result<(Change, Variation), Error> {
    let (time, fundamental) = (unperturbed.blocks().time(), TAU / period);
    let (linear, rest) = split(unperturbed)?;
    let blocks = blocks(&linear, rest.parameters(), fundamental)?;
    let forcing = separate(rest.program())?.signals.sinusoids(time).into_iter().flatten().flatten();
    let free = blocks.iter().flat_map(|block| block.frequencies.iter().copied());
    let frequencies: Vec<f64> = free.chain(forcing.map(|term| term.frequency)).collect();
    let fits =
        |fundamental: &f64| frequencies.iter().all(|&f| harmonic_of(f, *fundamental).is_some());
    if fits(&fundamental) {
        return integrate(linear, &blocks, &rest, [period, end]);
    }

    let fastest = frequencies.iter().copied().fold(0.0, f64::max);
    let oscillating = frequencies.iter().copied().filter(|&frequency| frequency > TYPED * fastest);
    let slowest = oscillating.fold(fastest, f64::min);
    let common = (1..=MAX_MULTIPLE).map(|multiple| slowest / f64::from(multiple)).find(fits);
    // A period is offered only if it works. If it fails for another reason, that one is told.
    let fitting = common
        .map(|common| integrate(linear, &blocks, &rest, [TAU / common, end]).map(|_| TAU / common));
    Err(Drift::Detuning { fitting: fitting.transpose()? }.into())
}

/// A and r.
fn split(unperturbed: &Model) -> Result<(Linear, Model), Error> {
    let (field, layout, values) =
        (unperturbed.program(), unperturbed.blocks(), unperturbed.parameters());
    // A jump has no slope, and would pass for a constant.
    let jumps = |program: &Program| {
        let model = Model::new(program.clone(), layout, values);
        model.is_ok_and(|model| model.switches().iter().any(|own| own.on_state && own.may_jump))
    };
    if jumps(field) {
        return Err(blame(field, jumps));
    }
    let (mut places, mut is_moving) = (Vec::new(), Vec::new());
    let slopes = Program::try_trace_dyn(field.input_count(), |inputs| {
        is_moving.extend(field.apply(inputs)?.iter().map(|rate| rate.as_constant() != Some(0.0)));
        let mut slopes = Vec::new();
        for column in layout.states().filter(|&column| is_moving[column]) {
            let axis = Vec::from_iter((0..inputs.len()).map(|i| Var::from(f64::from(i == column))));
            let all = field.apply_tangent(inputs, &axis)?.1.into_iter().enumerate();
            for (row, slope) in all.filter(|(_, slope)| slope.as_constant() != Some(0.0)) {
                places.push((row, column));
                slopes.push(slope);
            }
        }
        Ok::<_, Error>(slopes)
    })?;
    let is_parameter = |input| layout.parameters().contains(&input);
    if let Some(entry) = slopes.depends_on(|input| !is_parameter(input)).iter().position(|&has| has)
    {
        return Err(Error::Unsolvable { state: places[entry].0 });
    }
    let (n, zero) = (field.output_count(), Var::from(0.0));
    let entries = Program::try_trace_dyn(values.len(), |parameters| {
        slopes.apply(&[&vec![zero; n], parameters, &[zero]].concat())
    })?;
    let rest = Model::trace(layout, values, |at| {
        let states =
            &Vec::from_iter((0..n).map(|i| if is_moving[i] { zero } else { at.states[i] }));
        unperturbed.apply(Inputs { states, ..at })
    })?;
    Ok((Linear { dimension: n, entries, places }, rest))
}

fn separate(field: &Program) -> Result<Separated, Error> {
    let products = |program: &Program| program.separate(|input| input + 1 == field.input_count());
    products(field).ok_or_else(|| blame(field, |component| products(component).is_none()))
}

/// Names the first component that has a fault of the whole.
fn blame(field: &Program, has_fault: impl Fn(&Program) -> bool) -> Error {
    let mut states = 0..field.output_count();
    let state = states.find(|&state| has_fault(&field.retain_outputs(|output| output == state)));
    Error::Unsolvable { state: state.unwrap_or_default() }
}

/// The entries of e^(At) in each block, and the pairs of a state and a harmonic in them all.
type Exponential = (Vec<Vec<Entry>>, Vec<(usize, u32)>);

fn exponential(blocks: &[Block], period: f64) -> Result<Exponential, Error> {
    let entries = blocks.iter().map(|block| block.entries(TAU / period));
    let entries = entries.collect::<Result<Vec<_>, _>>()?;
    let mut pairs = Vec::from_iter(entries.iter().flatten().map(|own| (own.row, own.harmonic)));
    pairs.dedup();
    Ok((entries, pairs))
}

fn integrate(
    linear: Linear,
    blocks: &[Block],
    rest: &Model,
    [period, end]: [f64; 2],
) -> Result<(Change, Variation), Error> {
    let (layout, fundamental) = (rest.blocks(), TAU / period);
    let (numbers, pairs) = exponential(blocks, period)?;
    let turn = |at: Inputs<Var>, direction, vector: &[Var]| {
        let mut entries = Vec::new();
        for (block, numbers) in blocks.iter().zip(&numbers) {
            entries.extend(match block.varies {
                true => block.traced_entries(&linear, at.parameters, fundamental)?,
                false => numbers.clone(),
            });
        }
        Ok::<_, Error>(flow(&entries, fundamental * at.time, direction, vector))
    };

    let integrand = Model::trace(layout, rest.parameters(), |at| turn(at, -1.0, &rest.apply(at)?))?;
    let evidence = repeats(&integrand, [period, end])?;
    let products = separate(integrand.program())?;
    let integrals = uncancelled(|| Antiderivative::of_each(&products.signals, period))?;
    require_no_drift(&integrand, &products, &integrals)?;

    // W uses only states that φ leaves alone, so it is the same function of x as of y.
    let shifted = |vector: Vec<Var>, sign: f64, inputs: &[Var]| {
        let mut sum = vector;
        for (&(row, signal), factor) in
            products.terms.iter().zip(products.coefficients.apply(inputs)?)
        {
            sum[row] += sign * factor * integrals[signal].at(inputs[layout.time()]);
        }
        Ok::<_, Error>(sum)
    };
    let (n, count) = (linear.dimension, layout.side(0));
    let motion = Program::try_trace_dyn(count, |y| {
        turn(layout.split(y), 1.0, &shifted(y[..n].to_vec(), 1.0, y)?)
    })?;
    let inverse =
        Program::try_trace_dyn(count, |x| shifted(turn(layout.split(x), -1.0, &x[..n])?, -1.0, x))?;
    let pull_back = Program::try_trace_dyn(count + n, |inputs| {
        let (slow, field) = inputs.split_at(count);
        Ok::<_, Error>(
            inverse.apply_tangent(slow, &[field, &vec![0.0.into(); count - n]].concat())?.1,
        )
    })?;

    let mut harmonics = vec![Vec::new(); n];
    pairs.iter().filter(|(_, k)| *k > 0).for_each(|&(state, k)| harmonics[state].push(k));
    let change = Change { motion, pull_back, harmonics, evidence: evidence.min(Evidence::Sampled) };
    Ok((
        change,
        Variation { period, end, linear, harmonics: pairs, integrand, products, integrals },
    ))
}

fn repeats(integrand: &Model, [period, end]: [f64; 2]) -> Result<Evidence, Drift> {
    let evidence = integrand.period_before(period, end, integrand.scattered_states());
    evidence.map_err(|_| Drift::Detuning { fitting: None })
}

/// Fails unless W(y, T) = 0.
fn require_no_drift(
    integrand: &Model,
    products: &Separated,
    integrals: &[Antiderivative],
) -> Result<(), Error> {
    let has_mean = integrals.iter().any(|integral| integral.mean != 0.0);
    for state in integrand.scattered_states().filter(|_| has_mean) {
        let mut drifts = vec![[0.0; 2]; state.len()];
        let factors = products.coefficients.apply(&integrand.point(&state, 0.0, 0.0))?;
        for (&(row, signal), factor) in products.terms.iter().zip(factors) {
            drifts[row][0] += factor * integrals[signal].mean;
            drifts[row][1] += factor.abs() * integrals[signal].size;
        }
        if drifts.iter().any(|[drift, size]| drift.abs() > TYPED * size) {
            return Err(Drift::Resonance.into());
        }
    }
    Ok(())
}

impl Variation {
    /// Whether all that was found of the numbers is so at these `parameters` too.
    pub fn holds_at(&self, parameters: &[f64]) -> bool {
        let harmonics = || {
            let integrand = self.integrand.with_parameters(parameters)?;
            repeats(&integrand, [self.period, self.end])?;
            require_no_drift(&integrand, &self.products, &self.integrals)?;
            exponential(&blocks(&self.linear, parameters, TAU / self.period)?, self.period)
        };
        harmonics().is_ok_and(|(_, harmonics)| harmonics == self.harmonics)
    }
}

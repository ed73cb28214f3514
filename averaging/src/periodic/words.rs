//! gₖ of any order as a program, for a field that is a sum of products, ε f = Σ ε^wₐ bₐ(x) uₐ(t).
//!
//! Each term a is a *letter* of weight wₐ. The period map is the Chen–Fliess series Σ S(a₁…aₙ) L₁…Lₙ x
//! over all words, where Lᵢ is the derivative along the b of letter i, and the *signature* S is the integral
//! of u₁(t₁)…uₙ(tₙ) over t₁ < … < tₙ. The averaged field is the same sum with the logarithm of S, over T.

use std::collections::BTreeMap;

use super::Periodic;
use crate::Var;
use crate::lexi_diff::{self, Inputs, Program, Separated};
use crate::quadrature::{Engine, NODES, Nodal, RULE, RunningIntegral, dot, product};

/// Each word costs a derivative of a formula, and more would give one that nobody reads.
const MAX_WORDS: usize = 700;
/// The most words times panels.
const MAX_INTEGRALS: usize = 200_000;
/// An integral is good to this fraction of the product of its signals' masses.
const ACCURACY: f64 = 1e-13;

struct Letter {
    weight: usize,
    signal: usize,
    /// The output that each of its coefficients adds to, and the index of that coefficient.
    terms: Vec<(usize, usize)>,
}

struct Words {
    letters: Vec<Letter>,
    /// From the states and the parameters.
    coefficients: Program,
    dimension: usize,
    order: usize,
    running: RunningIntegral,
    masses: Vec<f64>,
    signature: BTreeMap<Vec<usize>, f64>,
}

/// From the states and the parameters to the term of this `order`, unless that is too much work.
pub(super) fn term(system: &Periodic, order: usize) -> Option<Program> {
    let (n, Separated { signals, coefficients, terms, .. }) =
        (system.dimension(), separate(system, order)?);
    let mut letters = BTreeMap::<_, Vec<_>>::new();
    for (index, &(output, signal)) in terms.iter().enumerate() {
        letters.entry((output / n + 1, signal)).or_default().push((output % n, index));
    }
    let letters = Vec::from_iter(letters.into_iter().map(|((weight, signal), terms)| Letter {
        weight,
        signal,
        terms,
    }));
    // The number of words up to each weight.
    let mut counts = vec![1_usize];
    for weight in 1..=order {
        let shorter =
            letters.iter().filter_map(|letter| Some(counts[weight.checked_sub(letter.weight)?]));
        counts.push(shorter.fold(1, usize::saturating_add));
    }
    (counts[order] <= MAX_WORDS).then_some(())?;

    let others = signals.input_count() - 1;
    let (period, accuracy) = (system.period(), system.analysis.accuracy.tolerance(ACCURACY));
    let (engine, running) = Engine::of_signals(signals, period, period / 32.0, accuracy).ok()?;
    (counts[order] * running.panels.len() <= MAX_INTEGRALS).then_some(())?;

    let coefficients =
        Program::try_trace_dyn(others, |x| coefficients.apply(&[x, &[0.0.into()]].concat()))
            .ok()?;
    let (ones, masses) = (
        vec![[1.0; NODES]; running.panels.len()],
        engine.sum.totals.iter().map(|total| total.mass).collect(),
    );
    let mut words = Words {
        letters,
        coefficients,
        dimension: n,
        order,
        running,
        masses,
        signature: BTreeMap::new(),
    };
    words.integrate(&[], &ones)?;
    words.field(&[], (1..=order).product::<usize>() as f64 / period)
}

/// The coefficients of ε⁰ to ε^(`order` − 1) in f, one after another, of the states, the parameters and t.
fn separate(system: &Periodic, order: usize) -> Option<Separated> {
    let (blocks, program) = (system.model.blocks(), system.model.program());
    let mut series = vec![
        program
            .multiplied_out()
            .filter(|_| !system.model.switches().iter().any(|own| own.on_eps))?,
    ];
    for power in 1..order {
        let along = |input| Var::from(f64::from(Some(input) == blocks.eps()) / power as f64);
        let direction = Vec::from_iter((0..program.input_count()).map(along));
        let next = |inputs: &[Var]| {
            series[power - 1].apply_tangent(inputs, &direction).map(|(_, slopes)| slopes)
        };
        series.push(Program::try_trace_dyn(program.input_count(), next).ok()?);
    }
    let (n, time) = (system.dimension(), system.dimension() + blocks.parameters().len());
    let all = Program::try_trace_dyn(time + 1, |at| {
        let point = blocks.join(Inputs {
            states: &at[..n],
            eps: 0.0.into(),
            parameters: &at[n..time],
            time: at[time],
        });
        series
            .iter()
            .map(|term| term.apply(&point))
            .collect::<Result<Vec<_>, _>>()
            .map(|terms| terms.concat())
    });
    all.ok()?.multiplied_out()?.separate(|input| input == time)
}

impl Words {
    fn weight(&self, word: &[usize]) -> usize {
        word.iter().map(|&letter| self.letters[letter].weight).sum()
    }

    /// The words that have one more letter, and are not too heavy.
    fn longer(&self, word: &[usize]) -> Vec<Vec<usize>> {
        let all = (0..self.letters.len()).map(|letter| [word, &[letter]].concat());
        all.filter(|longer| self.weight(longer) <= self.order).collect()
    }

    fn mass(&self, word: &[usize]) -> f64 {
        word.iter().map(|&letter| self.masses[self.letters[letter].signal]).product()
    }

    /// Finds the signature of all that follows a word, whose `integral` is given at the nodes. `None` if a
    /// product is too fast for the panels that suit its factors.
    fn integrate(&mut self, word: &[usize], integral: &[Nodal]) -> Option<()> {
        for longer in self.longer(word) {
            let (signal, mut total, mut error) =
                (self.letters[longer[word.len()]].signal, 0.0, 0.0);
            let on_panel = |(index, before): (usize, &Nodal)| {
                let values = product(before, &self.running.records_of(index)[signal].values);
                let (half, start, series) =
                    (self.running.panels[index].half_length(), total, RULE.series(&values));
                total += half * dot(&RULE.gauss.weights, &values);
                error += half * (series[NODES / 2 - 1].abs() + series[NODES - 1].abs());
                RULE.running(&values, half, [start, total])
            };
            let next = Vec::from_iter(integral.iter().enumerate().map(on_panel));
            (error <= 10.0 * ACCURACY * self.mass(&longer)).then_some(())?;
            self.integrate(&longer, &next)?;
            self.signature.insert(longer, total);
        }
        Some(())
    }

    /// The coefficient of a word in log S = Σ (−1)ⁿ⁺¹ (S − 1)ⁿ / n.
    fn logarithm(&self, word: &[usize]) -> f64 {
        // For each length of the word's start, its coefficient in the power.
        let mut power = Vec::from_iter((0..=word.len()).map(|length| f64::from(length == 0)));
        let mut sum = 0.0;
        for n in 1..=word.len() {
            let cut =
                |end: usize| (0..end).map(|at| power[at] * self.signature[&word[at..end]]).sum();
            power = (0..=word.len()).map(cut).collect();
            sum += power[word.len()] / if n % 2 == 1 { n as f64 } else { -(n as f64) };
        }
        if sum.abs() > ACCURACY * self.mass(word) { sum } else { 0.0 }
    }

    /// The sum over the words that begin with this one, without its own derivatives, times `scale`.
    fn field(&self, word: &[usize], scale: f64) -> Option<Program> {
        let (n, count) = (self.dimension, self.coefficients.input_count());
        let inner = |longer: Vec<usize>| match self.weight(&longer) == self.order {
            true => {
                let factor = scale * self.logarithm(&longer);
                Some((
                    Program::trace_dyn(count, |x| x[..n].iter().map(|&x| factor * x).collect())
                        .ok()?,
                    longer,
                ))
            }
            false => Some((self.field(&longer, scale)?, longer)),
        };
        let inner = self.longer(word).into_iter().map(inner).collect::<Option<Vec<_>>>()?;
        let sum = Program::try_trace_dyn(count, |x| {
            let (coefficients, mut sum) = (self.coefficients.apply(x)?, vec![Var::from(0.0); n]);
            for (program, longer) in &inner {
                let mut direction = vec![Var::from(0.0); count];
                for &(output, index) in &self.letters[longer[word.len()]].terms {
                    direction[output] += coefficients[index];
                }
                sum.iter_mut()
                    .zip(program.apply_tangent(x, &direction)?.1)
                    .for_each(|(sum, term)| *sum += term);
            }
            Ok::<_, lexi_diff::Error>(sum)
        });
        sum.ok()?.multiplied_out()
    }
}

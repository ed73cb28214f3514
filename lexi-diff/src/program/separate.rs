//! Recognising a program as a sum of products, Σ b(x) u(t).

use rustc_hash::FxHashMap;

use super::{Op, Program};
use crate::Var;
use crate::elemental::{Binary, Unary};
use crate::trace::Recording;

/// An expression with more terms than this is cheaper to evaluate as it stands.
const MAX_TERMS: usize = 32;

/// A program as a sum of products, from [`Program::separate`].
///
/// Both programs take the inputs of the original.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Separated {
    /// The distinct factors u, which depend on the marked inputs alone.
    pub signals: Program,
    /// One factor b for each term, which depends on the other inputs alone.
    pub coefficients: Program,
    /// For each term, the output that it adds to and the index of its signal.
    pub terms: Vec<(usize, usize)>,
}

#[derive(Clone, Copy)]
struct Term {
    coefficient: Var,
    signal: Var,
}

impl Program {
    /// Writes every output as Σ b · u, where each u depends only on the inputs whose index
    /// `is_marked` accepts and each b only on the others. `None` if the formulas are not of that
    /// shape.
    pub fn separate(&self, is_marked: impl Fn(usize) -> bool) -> Option<Separated> {
        let on_marked = self.dependence(&is_marked);
        let on_others = self.dependence(|input| !is_marked(input));
        let recording = Recording::start();
        let values = self.replay(&recording.inputs(self.input_count));
        let one = Var::from(1.0);
        let pure = |register: usize| match values[register] {
            signal if on_marked[register] => vec![Term { coefficient: one, signal }],
            coefficient => vec![Term { coefficient, signal: one }],
        };

        let mut sums: Vec<Vec<Term>> = (0..self.first_result()).map(pure).collect();
        for (result, op) in self.steps() {
            let is_mixed = on_marked[result] && on_others[result];
            let sum = match expand(op.map(|register| sums[register as usize].as_slice())) {
                Some(sum) if is_mixed => sum,
                None if is_mixed => return None,
                // Keeping 2·sin t as a multiple of sin t saves a signal.
                Some(sum) if on_marked[result] && sum.len() == 1 => sum,
                _ => pure(result),
            };
            sums.push(sum);
        }

        let (mut signals, mut coefficients, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        let mut indices = FxHashMap::default();
        for (output, sum) in self.outputs_of(&sums).into_iter().enumerate() {
            for Term { coefficient, signal } in sum {
                let index = *indices.entry(signal.key()).or_insert_with(|| {
                    signals.push(signal);
                    signals.len() - 1
                });
                coefficients.push(coefficient);
                terms.push((output, index));
            }
        }
        Some(Separated {
            signals: recording.finish_rewrite(&signals),
            coefficients: recording.finish_rewrite(&coefficients),
            terms,
        })
    }
}

fn expand(op: Op<&[Term]>) -> Option<Vec<Term>> {
    let negated = |term: &Term| Term { coefficient: -term.coefficient, ..*term };
    let paired = |operation, a: &Term, b: &Term| Term {
        coefficient: Op::Binary(operation, a.coefficient, b.coefficient).compute(),
        signal: Op::Binary(operation, a.signal, b.signal).compute(),
    };
    match op {
        Op::Unary(Unary::Neg, a) => gather(a.iter().map(negated)),
        Op::Binary(Binary::Add, a, b) => gather(a.iter().chain(b).copied()),
        Op::Binary(Binary::Sub, a, b) => gather(a.iter().copied().chain(b.iter().map(negated))),
        Op::Binary(Binary::Mul, a, b) => {
            gather(a.iter().flat_map(|a| b.iter().map(|b| paired(Binary::Mul, a, b))))
        }
        Op::Binary(Binary::Div, a, [b]) => gather(a.iter().map(|a| paired(Binary::Div, a, b))),
        _ => None,
    }
}

/// Adds up the terms that share a signal, and drops those that cancel.
fn gather(terms: impl Iterator<Item = Term>) -> Option<Vec<Term>> {
    let mut sum: Vec<Term> = Vec::new();
    for term in terms {
        match sum.iter_mut().find(|known| known.signal.key() == term.signal.key()) {
            Some(known) => known.coefficient += term.coefficient,
            None => sum.push(term),
        }
        if sum.len() > MAX_TERMS {
            return None;
        }
    }
    sum.retain(|term| !term.coefficient.is(0.0));
    Some(sum)
}

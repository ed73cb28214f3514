//! Writing a program as sums of products whose factors share no variable.
//!
//! The mean of such a product over its variables is the product of the means of its factors.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::{Op, Program};
use crate::Var;
use crate::elemental::{Binary, Unary};
use crate::trace::Recording;

/// A product that would have more terms than this is left as one factor.
const MAX_TERMS: usize = 1024;
/// So is a higher power of a sum.
const MAX_POWER: u32 = 8;

/// The result of [`Program::products`]. Both programs take the inputs of the original.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Products {
    /// The distinct factors.
    pub factors: Program,
    /// One for each term, which depends on no variable.
    pub coefficients: Program,
    /// For each term, the output that it adds to and the indices of its factors.
    pub terms: Vec<(usize, Vec<usize>)>,
}

#[derive(Clone)]
struct Factor {
    value: Var,
    variables: BTreeSet<usize>,
}

#[derive(Clone)]
struct Term {
    coefficient: Var,
    /// In the order of their variables.
    factors: Vec<Factor>,
}

impl Program {
    /// Multiplies out as far as that parts some variables from others. `variables` lists those that an input
    /// depends on. What cannot be parted stays one factor.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let program = Program::trace(|[a, b, c]| [a.sin() * (b.abs() + (a - c).abs())])?;
    /// let products = program.products(|input| vec![input]);
    /// assert_eq!(products.terms, [(0, vec![0, 1]), (0, vec![2])]);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    pub fn products(&self, variables: impl Fn(usize) -> Vec<usize>) -> Products {
        let sets = self.sweep(
            (0..self.input_count).map(|input| BTreeSet::from_iter(variables(input))),
            |_| BTreeSet::new(),
            |op, known| op.operands().flat_map(|at| &known[at as usize]).copied().collect(),
        );
        let recording = Recording::start();
        let values = self.replay(&recording.inputs(self.input_count));
        let whole = |register: usize| Term::whole(values[register], &sets[register]);

        let mut sums = Vec::from_iter((0..self.first_result()).map(|at| vec![whole(at)]));
        for (result, op) in self.steps() {
            let (sum, count) = (|at: u32| sums[at as usize].as_slice(), sets[result].len());
            let parted = match op {
                _ if count <= 1 => None,
                Op::Unary(Unary::Neg, a) => gather(sum(a).iter().map(Term::negated)),
                Op::Binary(Binary::Add, a, b) => gather(sum(a).iter().chain(sum(b)).cloned()),
                Op::Binary(Binary::Sub, a, b) => {
                    gather(sum(a).iter().cloned().chain(sum(b).iter().map(Term::negated)))
                }
                Op::Binary(Binary::Mul, a, b) => product(sum(a), sum(b), count),
                // Otherwise the terms might have poles that cancel.
                Op::Binary(Binary::Div, a, b)
                    if sets[a as usize].is_disjoint(&sets[b as usize]) =>
                {
                    let reciprocal = Term::whole(1.0 / values[b as usize], &sets[b as usize]);
                    product(sum(a), &[reciprocal], count)
                }
                Op::Binary(Binary::Pow, a, b) => (2..=MAX_POWER)
                    .find(|&power| self.constant_in(b) == Some(power.into()))
                    .and_then(|power| {
                        (1..power).try_fold(sum(a).to_vec(), |own, _| product(&own, sum(a), count))
                    }),
                _ => None,
            };
            sums.push(parted.unwrap_or_else(|| vec![whole(result)]));
        }

        let (mut factors, mut coefficients, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        let mut indices = FxHashMap::default();
        for (output, sum) in self.outputs_of(&sums).into_iter().enumerate() {
            for term in sum {
                let index = |Factor { value, .. }: Factor| {
                    *indices.entry(value.key()).or_insert_with(|| {
                        factors.push(value);
                        factors.len() - 1
                    })
                };
                coefficients.push(term.coefficient);
                terms.push((output, term.factors.into_iter().map(index).collect()));
            }
        }
        Products {
            factors: recording.finish_rewrite(&factors),
            coefficients: recording.finish_rewrite(&coefficients),
            terms,
        }
    }
}

impl Term {
    fn whole(value: Var, variables: &BTreeSet<usize>) -> Self {
        if variables.is_empty() {
            return Self { coefficient: value, factors: Vec::new() };
        }
        let factors = vec![Factor { value, variables: variables.clone() }];
        Self { coefficient: 1.0.into(), factors }
    }

    fn negated(&self) -> Self {
        Self { coefficient: -self.coefficient, ..self.clone() }
    }

    /// Factors that share a variable become one.
    fn times(&self, other: &Self) -> Self {
        let mut factors = self.factors.clone();
        for mut joined in other.factors.iter().cloned() {
            let variables = joined.variables.clone();
            for own in factors.extract_if(.., |own| !own.variables.is_disjoint(&variables)) {
                joined.value *= own.value;
                joined.variables.extend(own.variables);
            }
            factors.push(joined);
        }
        factors.sort_by(|a, b| a.variables.cmp(&b.variables));
        Self { coefficient: self.coefficient * other.coefficient, factors }
    }
}

/// `None` if that is too long, or gains nothing since some factor has all `count` variables.
fn product(a: &[Term], b: &[Term], count: usize) -> Option<Vec<Term>> {
    let is_whole = |own: &Factor| own.variables.len() == count;
    if a.len() * b.len() > MAX_TERMS || a.iter().chain(b).flat_map(|own| &own.factors).any(is_whole)
    {
        return None;
    }
    gather(a.iter().flat_map(|a| b.iter().map(|b| a.times(b))))
}

/// Adds up the terms that have the same factors.
fn gather(terms: impl Iterator<Item = Term>) -> Option<Vec<Term>> {
    let (mut sum, mut places) = (Vec::<Term>::new(), FxHashMap::default());
    for term in terms {
        let keys = Vec::from_iter(term.factors.iter().map(|own| own.value.key()));
        match *places.entry(keys).or_insert(sum.len()) {
            place if place < sum.len() => sum[place].coefficient += term.coefficient,
            _ => sum.push(term),
        }
    }
    sum.retain(|term| !term.coefficient.is(0.0));
    (sum.len() <= MAX_TERMS).then_some(sum)
}

//! The mean of a sum of products, from the means of its factors over their own angles.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Mean;
use super::lattice::LatticeRule;
use super::nested::Nested;
use crate::lexi_diff::eval::Evaluator;
use crate::lexi_diff::{Products, Program};
use crate::{Accuracy, Error, Estimate, Var};

/// A fourth angle would take a minute.
pub(crate) const MAX_NESTED: usize = 3;
/// The tolerance of a quick mean over three angles. The estimates overstate errors hundreds of times at that level,
/// and the last digits would cost several times as much.
const QUICK: f64 = 1e-7;

/// The working memory of a mean over a torus.
#[derive(Debug, Clone)]
pub(crate) struct Means {
    /// One for each output, from the last run.
    pub totals: Vec<Mean>,
    /// The parameters of that run and whether it was quick, if it succeeded. The ripple asks for one mean many
    /// times over.
    known: Option<(Vec<f64>, bool)>,
    /// The most angles that one factor has.
    pub depth: usize,
    evaluations: u64,
    tolerance: f64,
    /// That of each factor.
    share: f64,
    coefficients: Evaluator,
    terms: Arc<[(usize, Vec<usize>)]>,
    factors: Vec<Mean>,
    /// Each with the indices of the factors that it averages.
    rules: Vec<(Rule, Vec<usize>)>,
}

#[derive(Debug, Clone)]
enum Rule {
    Nested(Box<Nested>),
    Lattice(Box<LatticeRule>),
}

impl Means {
    /// The last inputs of `program` are whole-number `combinations` of the angles of the torus.
    pub fn new(
        program: &Program,
        combinations: &[Vec<i64>],
        accuracy: Accuracy,
    ) -> Result<Self, Error> {
        let first = program.input_count() - combinations.len();
        let Products { factors, coefficients, terms, .. } = program.products(|input| {
            let own = input.checked_sub(first).map_or(&[][..], |index| &combinations[index]);
            (0..own.len()).filter(|&angle| own[angle] != 0).collect()
        });
        let uses =
            (first..program.input_count()).map(|own| factors.depends_on(|input| input == own));
        let (uses, mut groups) = (Vec::from_iter(uses), BTreeMap::<_, Vec<usize>>::new());
        for factor in 0..factors.output_count() {
            let own = combinations.iter().zip(&uses).filter(|(_, uses)| uses[factor]);
            groups.entry(span_of(own.map(|(own, _)| own))).or_default().push(factor);
        }
        // The errors of the factors of a product add up.
        let longest = terms.iter().map(|(_, own)| own.len()).fold(1, usize::max);

        let rule = |(basis, members): (Vec<Vec<i64>>, Vec<usize>)| {
            let own = factors.retain_outputs(|factor| members.binary_search(&factor).is_ok());
            let own = on_subtorus(&own, combinations, &basis)?;
            let rule = match basis.len() {
                count @ ..=MAX_NESTED => Rule::Nested(Nested::new(&own, count, accuracy)?.into()),
                count => Rule::Lattice(LatticeRule::new(&own, count, accuracy.simd).into()),
            };
            Ok((rule, members))
        };
        Ok(Self {
            totals: vec![Mean::default(); program.output_count()],
            known: None,
            depth: groups.keys().map(Vec::len).max().unwrap_or(0),
            share: accuracy.tolerance / longest as f64,
            evaluations: 0,
            tolerance: accuracy.tolerance,
            coefficients: Evaluator::new(&coefficients),
            terms: terms.into(),
            factors: vec![Mean::default(); factors.output_count()],
            rules: groups.into_iter().map(rule).collect::<Result<_, Error>>()?,
        })
    }

    /// Leaves the means in [`totals`](Self::totals). A solution asks for so many that they must be quick.
    pub fn run(&mut self, parameters: &[f64], is_quick: bool) -> Result<(), Error> {
        let (bits, is_quick) = (|x: &f64| x.to_bits(), is_quick && self.depth >= MAX_NESTED);
        let is_known = |(own, was_quick): &(Vec<f64>, bool)| {
            *was_quick == is_quick && own.iter().map(bits).eq(parameters.iter().map(bits))
        };
        if self.known.as_ref().is_some_and(is_known) {
            return Ok(());
        }
        (self.known, self.evaluations) = (None, 1);
        self.coefficients.run_on(parameters);
        if !self.coefficients.outputs().all(f64::is_finite) {
            let point = self.coefficients.inputs_mut().to_vec();
            self.coefficients.program().at(&point).value()?;
        }
        for (rule, members) in &mut self.rules {
            let (means, evaluations) = match rule {
                Rule::Nested(rule) if is_quick && rule.harmonics.len() == MAX_NESTED => {
                    rule.means(parameters, self.share.max(QUICK))?
                }
                Rule::Nested(rule) => rule.means(parameters, self.share)?,
                Rule::Lattice(rule) => rule.means(parameters)?,
            };
            members.iter().zip(means).for_each(|(&factor, mean)| self.factors[factor] = mean);
            self.evaluations += evaluations;
        }
        self.totals.fill(Mean::default());
        let one = Mean { value: 1.0, mass: 1.0, error: 0.0, noise: f64::EPSILON };
        for ((output, factors), coefficient) in self.terms.iter().zip(self.coefficients.outputs()) {
            let product =
                factors.iter().fold(one, |product, &own| product.times(&self.factors[own]));
            self.totals[*output].add(coefficient, &product);
        }
        self.totals.iter_mut().for_each(|total| total.error = total.error.max(total.noise));
        self.known = Some((parameters.to_vec(), is_quick));
        Ok(())
    }

    pub fn estimate(&self) -> Estimate {
        Estimate {
            value: self.totals.iter().map(|total| total.value).collect(),
            error: self.totals.iter().map(|total| total.error).fold(0.0, f64::max),
            meets_tolerance: self.totals.iter().all(|own| own.error <= self.tolerance * own.mass),
            evaluations: self.evaluations,
        }
    }
}

/// A basis in echelon form of the whole-number combinations of some vectors, by Euclid's algorithm.
pub(crate) fn span_of<'a>(vectors: impl IntoIterator<Item = &'a Vec<i64>>) -> Vec<Vec<i64>> {
    let (mut rows, mut basis) = (Vec::from_iter(vectors.into_iter().cloned()), Vec::new());
    while let Some(column) = rows.iter().filter_map(|row| leading(row)).min() {
        let mut pivot = vec![0; rows[0].len()];
        for row in &mut rows {
            while row[column] != 0 {
                let quotient = pivot[column] / row[column];
                pivot.iter_mut().zip(&*row).for_each(|(own, other)| *own -= quotient * other);
                std::mem::swap(&mut pivot, row);
            }
        }
        basis.push(pivot.iter().map(|entry| entry * pivot[column].signum()).collect());
    }
    basis
}

fn leading(row: &[i64]) -> Option<usize> {
    row.iter().position(|&entry| entry != 0)
}

/// The `program` with an angle for each vector of a `basis` that spans the combinations which it uses. The one
/// with the highest multiples comes last, where they cost least.
fn on_subtorus(
    program: &Program,
    combinations: &[Vec<i64>],
    basis: &[Vec<i64>],
) -> Result<Program, Error> {
    let (first, is_used) = (program.input_count() - combinations.len(), program.used_inputs());
    let coordinates = |(combination, &is_used): (&Vec<i64>, &bool)| {
        let mut rest = combination.clone();
        let along = |row: &Vec<i64>| {
            let multiple = leading(row).filter(|_| is_used).map_or(0, |at| rest[at] / row[at]);
            rest.iter_mut().zip(row).for_each(|(own, other)| *own -= multiple * other);
            multiple
        };
        Vec::from_iter(basis.iter().map(along))
    };
    let waves = Vec::from_iter(combinations.iter().zip(&is_used[first..]).map(coordinates));
    let mut order = Vec::from_iter(0..basis.len());
    order.sort_by_key(|&angle| waves.iter().map(|wave| wave[angle].abs()).max());
    Program::try_trace_dyn(first + basis.len(), |inputs| {
        let angle = |wave: &Vec<i64>| {
            let terms = order.iter().zip(&inputs[first..]);
            terms.fold(Var::from(0.0), |sum, (&own, &angle)| sum + wave[own] as f64 * angle)
        };
        let inputs = inputs[..first].iter().copied().chain(waves.iter().map(angle));
        Ok(program.apply(&Vec::from_iter(inputs))?)
    })
}

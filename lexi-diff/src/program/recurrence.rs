//! The Taylor coefficients of a program, as two programs.
//!
//! With the *convolution* H(a, b) = Σ aⱼ bₖ₋ⱼ over 0 < j < k, which holds lower orders alone,
//!
//! | y | yₖ |
//! |---|---|
//! | a b | b₀ aₖ + a₀ bₖ + H(a, b) |
//! | a / b | (aₖ − y₀ bₖ − H(y, b)) / b₀ |
//! | φ(x) | s₀ xₖ + H(j xⱼ, s) / k |
//!
//! The last row is y′ = s x′. The slope s = φ′(x) is a formula in x and y, so it is added to the
//! program and has a series like any other value. So an elemental's slope is also its recurrence.

use std::ops::{Add, Mul, Neg};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Op, Program, Register, by_branch};
use crate::elemental::{Binary, Unary};
use crate::table::Column;
use crate::trace::Recording;
use crate::{Real, Var};

/// The recurrence for the Taylor coefficients of a program, from [`Program::recurrence`].
///
/// Every order k ≥ 1 is the same linear function of the inputs' coefficients and of some
/// [convolutions](Self::convolve) of lower orders. No convolution waits for another, so they can share
/// SIMD lanes. [`Series`](crate::eval::Series) runs it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Recurrence {
    /// Order 0: from the inputs to the weights that `advance` takes, followed by the outputs.
    pub start: Program,
    /// Order k: from the convolutions, the coefficients of the inputs that vary, k, 1/k and the
    /// weights, to the coefficients of each convolution's first factor, of each second one, and of the
    /// outputs.
    pub advance: Program,
    /// The number of convolutions.
    pub convolutions: usize,
}

impl Recurrence {
    /// The sum of each term of `a` times the one as far from the end of `b`, in each lane. For order
    /// k they are the coefficients of the two factors from 1 to k − 1.
    ///
    /// # Panics
    /// If `b` is shorter than `a`.
    #[inline(always)]
    pub fn convolve<const N: usize>(a: &[[f64; N]], b: &[[f64; N]]) -> [f64; N] {
        let (mut a, mut b, mut sum) = (a, &b[..a.len()], [0.0; N]);
        let mut newest = [0.0; N];
        // The terms at the ends were found last, so the others are summed without waiting for them.
        if let ([a_first, a_rest @ .., a_last], [b_first, b_rest @ .., b_last]) = (a, b) {
            for lane in 0..N {
                newest[lane] = a_first[lane] * b_last[lane] + a_last[lane] * b_first[lane];
            }
            (a, b) = (a_rest, b_rest);
        }
        for (a, b) in a.iter().zip(b.iter().rev()) {
            for lane in 0..N {
                sum[lane] += a[lane] * b[lane];
            }
        }
        for lane in 0..N {
            sum[lane] += newest[lane];
        }
        sum
    }
}

impl Program {
    /// The recurrence for series in which only the inputs that `varies` accepts have higher terms. Idle
    /// convolutions are added until their number is a multiple of `lanes`.
    pub fn recurrence(&self, varies: impl Fn(usize) -> bool, lanes: usize) -> Recurrence {
        self.recurrence_erased(&varies, lanes)
    }

    fn recurrence_erased(&self, varies: &dyn Fn(usize) -> bool, lanes: usize) -> Recurrence {
        let program = with_slopes(self);
        let (outputs, triples) = program.outputs.split_at(self.output_count());
        let slopes: FxHashMap<_, _> =
            triples.as_chunks().0.iter().map(|&[value, a, b]| (value, [a, b])).collect();
        let varies = program.dependence(varies);
        let factors_of = |(result, op)| factors(op, result as Register, &slopes, &varies);
        let convolutions =
            program.steps().flat_map(factors_of).count().next_multiple_of(lanes.max(1));

        let recording = Recording::start();
        let values = program.replay(&recording.inputs(self.input_count));
        let mut sums = recording.inputs(convolutions).into_iter();
        let input = |input| if varies[input] { Term::of(recording.input()) } else { Term::zero() };
        let terms: Vec<Term> = (0..self.input_count).map(input).collect();
        let [order, reciprocal] = [(); 2].map(|()| recording.input());
        let is_affine = affine_registers(&program);
        // The sign of a slope, as that of the cosine, is cheaper to apply to the convolution.
        let unsigned = |slope| match program.definition(slope) {
            Some(Op::Unary(Unary::Neg, magnitude)) => magnitude,
            _ => slope,
        };
        let terms = program.sweep(
            terms,
            |_| Term::zero(),
            |op, terms| {
                let (value, term) =
                    (|at: Register| values[at as usize], |at: Register| terms[at as usize]);
                let result = terms.len() as Register;
                let convolved = factors_of((terms.len(), op)).zip(sums.by_ref().map(Term::of));
                match op {
                    Op::Unary(Unary::Neg, x) => -term(x),
                    Op::Binary(Binary::Add, a, b) => term(a) + term(b),
                    Op::Binary(Binary::Sub, a, b) => term(a) + -term(b),
                    Op::Binary(Binary::Mul, a, b) => {
                        let newest = term(a) * value(b) + term(b) * value(a);
                        convolved.fold(newest, |all, (_, lower)| all + lower)
                    }
                    Op::Binary(Binary::Div, a, b) => {
                        let newest = term(a) + -term(b) * value(result);
                        convolved.fold(newest, |all, (_, lower)| all + -lower) * (1.0 / value(b))
                    }
                    // A weight of zero would not hide a branch that is undefined, but these never are.
                    Op::Select(test, above, below)
                        if !varies[test as usize]
                            && is_affine[above as usize]
                            && is_affine[below as usize]
                            && let Some((quantity, [a, b])) = term(above).shared(term(below)) =>
                    {
                        Term::of(quantity) * value(test).above(0.0).select(a, b)
                    }
                    Op::Select(test, above, below) => {
                        let [above, below] = [above, below].map(|branch| term(branch).value());
                        // At a tie, terms that differ would depend on the sign of the variable.
                        let tie = if varies[test as usize] {
                            (above - below).abs().above(0.0).select(f64::NAN, below)
                        } else {
                            below
                        };
                        let otherwise = value(test).below(0.0).select(below, tie);
                        Term::of(value(test).above(0.0).select(above, otherwise))
                    }
                    Op::Lookup(lookup, x) if lookup.column == Column::Value => {
                        let read = |column| Op::Lookup(lookup.with(column), value(x)).compute();
                        let is_kinked = read(Column::Bend).abs().above(0.0);
                        term(x) * is_kinked.select(f64::NAN, read(Column::Slope))
                    }
                    Op::Lookup(..) => Term::zero(),
                    Op::Unary(..) | Op::Binary(..) => {
                        convolved.fold(Term::zero(), |all, ([x, slope], lower)| {
                            let lower = Term::of(lower.value() * reciprocal);
                            let is_negated = unsigned(slope) != slope;
                            all + (term(x) * value(slope) + if is_negated { -lower } else { lower })
                        })
                    }
                }
            },
        );
        let terms: Vec<Var> = terms.into_iter().map(Term::value).collect();

        let mut results = vec![Var::from(0.0); 2 * convolutions];
        let all = program.steps().flat_map(|step| factors_of(step).map(move |pair| (step.1, pair)));
        for (index, (op, pair)) in all.enumerate() {
            let term = |factor: Register| terms[factor as usize];
            [results[index], results[convolutions + index]] = match op {
                Op::Binary(Binary::Mul | Binary::Div, ..) => pair.map(term),
                _ => [order * term(pair[0]), term(unsigned(pair[1]))],
            };
        }
        results.extend(outputs.iter().map(|&output| terms[output as usize]));
        let split = recording.finish_rewrite(&results).hoist(|input| input < self.input_count);

        let recording = Recording::start();
        let inputs = recording.inputs(self.input_count);
        let mut results = split.outer.evaluate(&inputs);
        results.extend(&program.evaluate(&inputs)[..outputs.len()]);
        Recurrence { start: recording.finish_rewrite(&results), advance: split.inner, convolutions }
    }
}

/// A coefficient of order k. Factors that are known from order 0 gather in its weight, and so are
/// multiplied once for all orders. Sums keep their shape, so a symmetric model stays symmetric.
#[derive(Clone, Copy)]
struct Term {
    weight: Var,
    quantity: Var,
}

impl Term {
    fn zero() -> Self {
        Self::of(0.0.into())
    }

    fn of(quantity: Var) -> Self {
        Self { weight: 1.0.into(), quantity }
    }

    fn value(self) -> Var {
        self.weight * self.quantity
    }

    /// A quantity of which both are multiples, and their weights.
    fn shared(self, other: Self) -> Option<(Var, [Var; 2])> {
        match [self, other].map(|term| term.quantity) {
            [a, b] if a.is(0.0) => Some((b, [a, other.weight])),
            [a, b] if b.is(0.0) => Some((a, [self.weight, b])),
            [a, b] => (a.key() == b.key()).then_some((a, [self.weight, other.weight])),
        }
    }
}

impl Add for Term {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        match self.shared(other) {
            Some((quantity, [a, b])) => Self::of(quantity) * (a + b),
            None if other.weight.is(-1.0) => Self::of(self.value() - other.quantity),
            None if self.weight.is(-1.0) => Self::of(other.value() - self.quantity),
            None => Self::of(self.value() + other.value()),
        }
    }
}

impl Mul<Var> for Term {
    type Output = Self;

    fn mul(self, factor: Var) -> Self {
        let vanishes = factor.is(0.0) || self.quantity.is(0.0);
        if vanishes { Self::zero() } else { Self { weight: self.weight * factor, ..self } }
    }
}

impl Neg for Term {
    type Output = Self;

    fn neg(self) -> Self {
        self * Var::from(-1.0)
    }
}

/// The factors of each convolution that the `result` of an operation needs.
fn factors(
    op: Op,
    result: Register,
    slopes: &FxHashMap<Register, [Register; 2]>,
    varies: &[bool],
) -> impl Iterator<Item = [Register; 2]> + use<> {
    let varies = |register: Register| varies[register as usize];
    let pairs = match op {
        Op::Binary(Binary::Mul, a, b) => [(varies(a) && varies(b)).then_some([a, b]), None],
        Op::Binary(Binary::Div, _, b) => [varies(b).then_some([result, b]), None],
        _ => {
            let mut pairs = op.operands().zip(slopes.get(&result).into_iter().flatten());
            [(); 2].map(|()| pairs.find(|&(x, _)| varies(x)).map(|(x, &slope)| [x, slope]))
        }
    };
    pairs.into_iter().flatten()
}

/// The program in the operations that have a rule. Its outputs go on with the value and the two
/// slopes of each operation that follows the chain rule, those within the slopes included.
fn with_slopes(program: &Program) -> Program {
    let recording = Recording::start();
    let inputs = recording.inputs(program.input_count());
    let values = program.sweep(inputs, Var::from, |op, known| match op.fetch(known) {
        Op::Unary(Unary::Abs, x) => x.above(0.0).select(x, -x),
        // The slope of a power divides by the base, and a polynomial must not fail at zero.
        Op::Binary(Binary::Pow, base, power) if let Some(power) = natural(power) => {
            let squares = std::iter::successors(Some(base), |&x| Some(x * x));
            let bits = (0..=power.ilog2()).map(|bit| power >> bit & 1 == 1);
            bits.zip(squares).filter_map(|(is_set, square)| is_set.then_some(square)).product()
        }
        op => op.branches().map_or_else(|| op.compute(), |branches| op.choose(branches)),
    });
    let mut outputs = program.outputs_of(&values);
    let (mut pending, mut seen) = (outputs.clone(), FxHashSet::default());
    while let Some(value) = pending.pop() {
        let Some(op) = value.definition().filter(|_| seen.insert(value.key())) else { continue };
        pending.extend(op.operands());
        let slopes = match op {
            Op::Unary(Unary::Neg | Unary::Sign | Unary::Step | Unary::Floor, _) => continue,
            Op::Unary(operation, x) => [(x, operation.series_slope(x, value)), (0.0.into(), x)],
            Op::Binary(operation @ (Binary::Pow | Binary::Hypot), a, b) => {
                let [left, right] = operation.series_slopes(a, b, value);
                [(a, left), (b, right)]
            }
            Op::Binary(..) | Op::Select(..) | Op::Lookup(..) => continue,
        };
        // On a branch that makes an operand constant, its slope is not needed and may not exist.
        let slopes = slopes.map(|(operand, slope)| {
            by_branch(operand, &|operand| operand.as_constant().map_or(slope, |_| 0.0.into()))
        });
        pending.extend(slopes);
        outputs.extend([value, slopes[0], slopes[1]]);
    }
    recording.finish_rewrite(&outputs)
}

/// Which registers are sums of constant multiples of the inputs, and a constant.
fn affine_registers(program: &Program) -> Vec<bool> {
    let rule = |op: Op, known: &[bool]| match (op, op.fetch(known)) {
        (Op::Binary(Binary::Mul, a, _), Op::Binary(.., b)) => b && program.constant_in(a).is_some(),
        (_, Op::Binary(Binary::Add | Binary::Sub, a, b)) => a && b,
        (_, Op::Unary(Unary::Neg, a)) => a,
        _ => false,
    };
    program.sweep(vec![true; program.input_count()], |_| true, rule)
}

fn natural(power: Var) -> Option<u32> {
    let power = power.as_constant()?;
    Some(power as u32).filter(|&whole| whole > 0 && f64::from(whole) == power)
}

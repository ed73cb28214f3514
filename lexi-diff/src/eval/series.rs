//! Taylor coefficients of a program, one order at a time.
//!
//! Sums, products and quotients of series have their own rules. Every other elemental y = φ(x)
//! obeys y′ = φ′(x) x′, whose terms of order k − 1 give
//!
//! k yₖ = Σ j xⱼ sₖ₋ⱼ over j from 1 to k,
//!
//! with s the series of the slope φ′(x). That slope is a formula in x and y, so it is added to the
//! program, and needs only its lower terms. So an elemental's slope is also its recurrence.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Simd, lanes};
use crate::elemental::{Binary, Unary, select};
use crate::program::{Op, Register, by_branch};
use crate::trace::Recording;
use crate::{Program, Real, Var};

/// Evaluates a program on truncated power series, at `N` points at once. `Series<1>` is a point.
///
/// The coefficients of one order follow from those up to that order alone. So an input may be
/// completed from the outputs found so far, as the solution of a differential equation is.
///
/// A branch is taken by the first coefficient of its test that is not zero, which gives the series
/// for small positive values of the variable. Where none exists, as for √x at 0, the coefficients
/// are not finite. Order k costs about k multiplications for each operation.
///
/// ```
/// use lexi_diff::eval::Series;
/// use lexi_diff::{Program, Real};
///
/// // ẋ = 1 + x² from x = 0 is solved by tan t = t + t³/3 + 2t⁵/15 + …
/// let mut rate = Series::<1>::new(&Program::trace(|[x]| [1.0 + x * x])?, 5, |_| true);
/// for order in 0..5 {
///     rate.run(order);
///     rate.input_mut(0)[order + 1] = [rate.output(0)[order][0] / (order + 1) as f64];
/// }
/// assert_eq!(rate.input_mut(0).as_flattened(), [0.0, 1.0, 0.0, 1.0 / 3.0, 0.0, 2.0 / 15.0]);
/// # Ok::<(), lexi_diff::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Series<const N: usize> {
    /// The program with the slopes that it needs.
    program: Program,
    output_count: usize,
    /// For each operation whose result varies, its register and its rule.
    rules: Arc<[(Register, Rule)]>,
    /// The number of coefficients of each register.
    length: usize,
    coefficients: Vec<[f64; N]>,
    simd: Simd,
}

/// How a coefficient beyond the first follows from those of the operands.
#[derive(Debug, Clone, Copy)]
enum Rule {
    Negation(Register),
    Sum(Register, Register),
    Difference(Register, Register),
    /// A series times a value that does not vary.
    Multiple(Register, Register),
    Product(Register, Register),
    /// A series over a value that does not vary.
    Fraction(Register, Register),
    Quotient(Register, Register),
    Choice(Register, Register, Register),
    /// Each operand that varies, with the slope in it.
    Chain([Option<(Register, Register)>; 2]),
}

impl<const N: usize> Series<N> {
    /// An evaluator up to `order`, with every coefficient at zero. Of the inputs that `varies`
    /// rejects, only the coefficient of order 0 may be set, which saves work.
    pub fn new(program: &Program, order: usize, varies: impl Fn(usize) -> bool) -> Self {
        Self::with_simd(program, order, varies, Simd::best())
    }

    /// As [`new`](Self::new), on a given instruction set.
    pub fn with_simd(
        program: &Program,
        order: usize,
        varies: impl Fn(usize) -> bool,
        simd: Simd,
    ) -> Self {
        let (output_count, program) = (program.output_count(), with_slopes(program));
        let (triples, _) = program.outputs[output_count..].as_chunks();
        let slopes: FxHashMap<_, _> =
            triples.iter().map(|&[value, a, b]| (value, [a, b])).collect();
        let varies = program.dependence(varies);
        let rules = program.steps().filter(|&(result, _)| varies[result]).map(|(result, op)| {
            let result = result as Register;
            (result, Rule::of(op, slopes.get(&result), |register| varies[register as usize]))
        });
        let length = order + 1;
        let mut coefficients = vec![[0.0; N]; program.register_count() * length];
        for (register, &constant) in (program.input_count()..).zip(&*program.constants) {
            coefficients[register * length] = [constant; N];
        }
        Self { rules: rules.collect(), program, output_count, length, coefficients, simd }
    }

    /// The coefficients of one input, from order 0 up, each at every point.
    ///
    /// # Panics
    /// If the program has no such input.
    #[inline(always)]
    pub fn input_mut(&mut self, index: usize) -> &mut [[f64; N]] {
        let inputs = &mut self.coefficients[..self.program.input_count() * self.length];
        &mut inputs[index * self.length..][..self.length]
    }

    /// The coefficients of one output. They hold up to the order that was last run.
    ///
    /// # Panics
    /// If the program has no such output.
    #[inline(always)]
    pub fn output(&self, index: usize) -> &[[f64; N]] {
        let register = self.program.outputs[..self.output_count][index];
        &self.coefficients[register as usize * self.length..][..self.length]
    }

    /// Computes the coefficients of one order. The lower ones must have been run since their inputs
    /// last changed.
    ///
    /// # Panics
    /// If the order is above the one given when the evaluator was made.
    pub fn run(&mut self, order: usize) {
        let Self { program, rules, length, coefficients, simd, .. } = self;
        let length = *length;
        assert!(order < length, "the series ends at order {}", length - 1);
        simd.run(
            #[inline(always)]
            || {
                if order == 0 {
                    for (result, op) in program.steps() {
                        let (known, out) = coefficients.split_at_mut(result * length);
                        lanes::execute(program, op, |at| &known[at as usize * length], &mut out[0]);
                    }
                    return;
                }
                for &(result, rule) in &**rules {
                    let of = |at: Register| &coefficients[at as usize * length..][..=order];
                    let next = rule.next(order, of(result), of);
                    coefficients[result as usize * length + order] = next;
                }
            },
        );
    }
}

impl Rule {
    fn of(op: Op, slopes: Option<&[Register; 2]>, varies: impl Fn(Register) -> bool) -> Self {
        match op {
            Op::Unary(Unary::Neg, a) => Self::Negation(a),
            Op::Binary(Binary::Add, a, b) => Self::Sum(a, b),
            Op::Binary(Binary::Sub, a, b) => Self::Difference(a, b),
            Op::Binary(Binary::Mul, a, b) | Op::Binary(Binary::Mul, b, a) if !varies(b) => {
                Self::Multiple(a, b)
            }
            Op::Binary(Binary::Mul, a, b) => Self::Product(a, b),
            Op::Binary(Binary::Div, a, b) if !varies(b) => Self::Fraction(a, b),
            Op::Binary(Binary::Div, a, b) => Self::Quotient(a, b),
            Op::Select(test, above, otherwise) => Self::Choice(test, above, otherwise),
            Op::Unary(..) | Op::Binary(..) => {
                let mut terms = op.operands().zip(slopes.into_iter().flatten().copied());
                Self::Chain([(); 2].map(|()| terms.find(|&(operand, _)| varies(operand))))
            }
        }
    }

    /// The coefficient of order `k`, given the result's `own` lower ones.
    #[inline(always)]
    fn next<'a, const N: usize>(
        self,
        k: usize,
        own: &[[f64; N]],
        of: impl Fn(Register) -> &'a [[f64; N]],
    ) -> [f64; N] {
        match self {
            Self::Negation(a) => combine(&of(a)[k], &of(a)[k], |a, _| -a),
            Self::Sum(a, b) => combine(&of(a)[k], &of(b)[k], |a, b| a + b),
            Self::Difference(a, b) => combine(&of(a)[k], &of(b)[k], |a, b| a - b),
            Self::Multiple(a, b) => combine(&of(a)[k], &of(b)[0], |a, b| a * b),
            Self::Product(a, b) => convolve([0.0; N], of(a), of(b), |_| 1.0),
            Self::Fraction(a, b) => combine(&of(a)[k], &of(b)[0], |a, b| a / b),
            Self::Quotient(a, b) => {
                let remainder = convolve(of(a)[k], &of(b)[1..], &own[..k], |_| -1.0);
                combine(&remainder, &of(b)[0], |a, b| a / b)
            }
            Self::Choice(test, above, otherwise) => {
                let mut leading = [0.0; N];
                for term in of(test) {
                    leading = combine(
                        &leading,
                        term,
                        |so_far, term| if so_far == 0.0 { term } else { so_far },
                    );
                }
                let (above, otherwise) = (&of(above)[k], &of(otherwise)[k]);
                for lane in 0..N {
                    leading[lane] = select(leading[lane], above[lane], otherwise[lane]);
                }
                leading
            }
            Self::Chain(terms) => {
                let mut sum = [0.0; N];
                for &(operand, slope) in terms.iter().flatten() {
                    sum = convolve(sum, &of(operand)[1..], &of(slope)[..k], |j| (j + 1) as f64);
                }
                combine(&sum, &[k as f64; N], |sum, k| sum / k)
            }
        }
    }
}

#[inline(always)]
fn combine<const N: usize>(a: &[f64; N], b: &[f64; N], rule: impl Fn(f64, f64) -> f64) -> [f64; N] {
    let mut result = [0.0; N];
    for lane in 0..N {
        result[lane] = rule(a[lane], b[lane]);
    }
    result
}

/// Adds to `sum` each term of `a`, times its weight and the term as far from the end of `b`.
#[inline(always)]
fn convolve<const N: usize>(
    mut sum: [f64; N],
    a: &[[f64; N]],
    b: &[[f64; N]],
    weight: impl Fn(usize) -> f64,
) -> [f64; N] {
    for (j, (a, b)) in a.iter().zip(b.iter().rev()).enumerate() {
        let weight = weight(j);
        for lane in 0..N {
            sum[lane] += weight * a[lane] * b[lane];
        }
    }
    sum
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
            Op::Binary(..) | Op::Select(..) => continue,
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

fn natural(power: Var) -> Option<u32> {
    let power = power.as_constant()?;
    Some(power as u32).filter(|&whole| whole > 0 && f64::from(whole) == power)
}

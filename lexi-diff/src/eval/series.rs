use std::sync::Arc;

use super::{Batch, Simd};
use crate::{Program, Recurrence};

/// Evaluates a program on truncated power series, at `N` points at once. `Series<1>` is a point.
///
/// The coefficients of one order follow from those up to that order alone. So an input may be
/// completed from the outputs found so far, as the solution of a differential equation is.
///
/// Where no series exists, as for √x or |x| at 0, the coefficients are not finite. Order k costs
/// about k multiplications for each nonlinear operation.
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
    start: Batch<N>,
    advance: Batch<N>,
    varying_inputs: Arc<[usize]>,
    /// The number of coefficients of each series.
    length: usize,
    inputs: Vec<[f64; N]>,
    /// The series of the convolutions' first factors, of their second ones, and of the outputs.
    results: Vec<[f64; N]>,
    convolutions: usize,
    simd: Simd,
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
        let Recurrence { start, advance, convolutions } = program.recurrence(&varies, 1);
        let length = order + 1;
        Self {
            start: Batch::with_simd(&start, simd),
            advance: Batch::with_simd(&advance, simd),
            varying_inputs: (0..program.input_count()).filter(|&input| varies(input)).collect(),
            length,
            inputs: vec![[0.0; N]; program.input_count() * length],
            results: vec![[0.0; N]; advance.output_count() * length],
            convolutions,
            simd,
        }
    }

    /// The coefficients of one input, from order 0 up, each at every point.
    ///
    /// # Panics
    /// If the program has no such input.
    #[inline(always)]
    pub fn input_mut(&mut self, index: usize) -> &mut [[f64; N]] {
        &mut self.inputs[index * self.length..][..self.length]
    }

    /// The coefficients of one output. They hold up to the order that was last run.
    ///
    /// # Panics
    /// If the program has no such output.
    #[inline(always)]
    pub fn output(&self, index: usize) -> &[[f64; N]] {
        &self.results[(2 * self.convolutions + index) * self.length..][..self.length]
    }

    /// Computes the coefficients of one order. The lower ones must have been run since their inputs
    /// last changed.
    ///
    /// # Panics
    /// If the order is above the one given when the evaluator was made.
    pub fn run(&mut self, order: usize) {
        assert!(order < self.length, "the series ends at order {}", self.length - 1);
        self.simd.run(
            #[inline(always)]
            || if order == 0 { self.begin() } else { self.continue_with(order) },
        );
    }

    #[inline(always)]
    fn begin(&mut self) {
        let Self { start, advance, length, results, convolutions, .. } = self;
        start.run_after(0, self.inputs.iter().step_by(*length));
        let weights =
            *convolutions + self.varying_inputs.len() + 2..advance.program().input_count();
        for (weight, input) in weights.clone().enumerate() {
            *advance.input_mut(input) = *start.output(weight);
        }
        let outputs = results.chunks_exact_mut(*length).skip(2 * *convolutions);
        for (output, series) in (weights.len()..).zip(outputs) {
            series[0] = *start.output(output);
        }
    }

    #[inline(always)]
    fn continue_with(&mut self, k: usize) {
        let Self { advance, length, results, convolutions, .. } = self;
        let lower = |series: usize| &results[series * *length..][1..k];
        for sum in 0..*convolutions {
            *advance.input_mut(sum) = Recurrence::convolve(lower(sum), lower(*convolutions + sum));
        }
        let terms = self.varying_inputs.iter().map(|input| &self.inputs[input * *length + k]);
        advance.run_after(*convolutions, terms.chain(&[[k as f64; N], [1.0 / k as f64; N]]));
        for (result, series) in results.chunks_exact_mut(*length).enumerate() {
            series[k] = *advance.output(result);
        }
    }
}

//! The Taylor series of the solution from one point of one piece.
//!
//! It alternates two kinds of work. The convolutions, and the states, go four to a vector. What lies
//! between them is a short linear program, which is compiled once the model has proved to be in use.

use std::array::from_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use lexi_diff::eval::{Compiled, Encloser, Interval, Simd};
use lexi_diff::{Model, Program, Recurrence};

use crate::Side;
use crate::step::MAX_WIDTH;

pub(super) const LANES: usize = 4;

/// The series of several quantities. A term that straddled two cache lines would be slow to read back.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Terms(pub [[f64; LANES]; MAX_WIDTH]);

/// Over all solutions of a model, this many interpreted steps take about as long as compiling.
const STEPS_BEFORE_COMPILING: u32 = 128;

/// A field on power series.
#[derive(Debug, Clone)]
pub struct Expansion {
    start: Compiled,
    advance: Compiled,
    steps: Arc<AtomicU32>,
    dimension: usize,
    /// The inputs of `start`: the states, the parameters, the time and the sides.
    point: Vec<f64>,
    time: usize,
    /// `start` has been run on the point as it is.
    is_evaluated: bool,
    /// The inputs of `advance`, followed by the rates, so that `start` writes the end of it.
    arguments: Vec<f64>,
    results: Vec<[f64; LANES]>,
    factors: Vec<[Terms; 2]>,
    pub(super) states: Vec<Terms>,
    pub(super) simd: Simd,
    /// Each order counts as one.
    pub evaluations: u64,
}

impl Expansion {
    /// `rate` takes the inputs of `model`, and then the sides. `None` unless it is analytic wherever
    /// it is finite: a series goes smoothly through the zero of a root or a norm, onto the wrong branch.
    pub fn new(rate: &Program, model: &Model) -> Option<Self> {
        let (n, time) = (rate.output_count(), model.blocks().time());
        let (varies, radicands) = (|input| input < n || input == time, rate.radicands());
        let mut bounds = Encloser::new(&radicands);
        bounds.run_on(std::iter::repeat(Interval::ANY));
        let mut roots = radicands.depends_on(varies).into_iter().enumerate();
        if roots.any(|(root, varies)| varies && bounds.output(root).low <= 0.0)
            || model.switches().iter().any(|switch| switch.has_root)
            || !model.apexes().is_empty()
        {
            return None;
        }
        let Recurrence { start, advance, convolutions, .. } = rate.recurrence(varies, LANES);
        Some(Self {
            steps: Arc::default(),
            dimension: n,
            point: vec![0.0; rate.input_count()],
            time,
            is_evaluated: false,
            arguments: vec![0.0; advance.input_count() + n.next_multiple_of(LANES)],
            results: vec![[0.0; LANES]; advance.output_count().div_ceil(LANES)],
            factors: vec![Default::default(); convolutions / LANES],
            states: vec![Terms::default(); n.div_ceil(LANES)],
            start: Compiled::new(&start),
            advance: Compiled::new(&advance),
            simd: Simd::best(),
            evaluations: 0,
        })
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.set(self.dimension, parameters.iter().copied());
    }

    #[inline]
    pub fn lock(&mut self, sides: &[Side]) {
        self.set(self.time + 1, sides.iter().map(|side| side.sign()));
    }

    #[inline(always)]
    fn set(&mut self, first: usize, values: impl IntoIterator<Item = f64>) {
        let mut is_same = true;
        for (slot, value) in self.point[first..].iter_mut().zip(values) {
            is_same &= std::mem::replace(slot, value).to_bits() == value.to_bits();
        }
        self.is_evaluated &= is_same;
    }

    /// The rates at a point, which becomes the origin of the next series.
    #[inline(always)]
    pub fn evaluate(&mut self, time: f64, state: &[f64]) -> &[f64] {
        self.set(0, state.iter().copied());
        self.set(self.time, [time]);
        if !std::mem::replace(&mut self.is_evaluated, true) {
            let first_weight = LANES * self.factors.len() + self.dimension + 3;
            self.start.run(&self.point, &mut self.arguments[first_weight..]);
            self.evaluations += 1;
        }
        &self.arguments[self.advance.program().input_count()..][..self.dimension]
    }

    /// Expands the `states` in the time over `unit`.
    #[inline(always)]
    pub(super) fn expand(&mut self, unit: f64, degree: usize) {
        assert!(degree < MAX_WIDTH);
        if self.steps.load(Ordering::Relaxed) <= STEPS_BEFORE_COMPILING
            && self.steps.fetch_add(1, Ordering::Relaxed) == STEPS_BEFORE_COMPILING
        {
            self.start.compile();
            self.advance.compile();
        }
        self.evaluations += degree as u64 - 1;
        let (n, groups) = (self.dimension, self.factors.len());
        let Self { advance, arguments, results, factors, states, .. } = self;
        let (arguments, results) = (&mut arguments[..], &mut results[..]);
        let rates = arguments[advance.program().input_count()..].as_chunks().0;
        for ((Terms(terms), rates), state) in
            states.iter_mut().zip(rates).zip(self.point[..n].chunks(LANES))
        {
            terms[0][..state.len()].copy_from_slice(state);
            terms[1] = scaled(rates, unit);
        }
        let blocks = arguments.as_chunks_mut().0;
        blocks[..groups].fill([0.0; LANES]);
        blocks[groups..].iter_mut().zip(&*states).for_each(|(block, terms)| *block = terms.0[1]);

        let (mut order, mut clock) = (1.0, unit);
        for k in 1..degree {
            arguments[LANES * groups + n..][..3].copy_from_slice(&[clock, order, RECIPROCALS[k]]);
            advance.run(arguments, results.as_flattened_mut());
            (order, clock) = (order + 1.0, 0.0);

            let (firsts, rest) = results.split_at(groups);
            let (seconds, rates) = rest.split_at(groups);
            let (sums, next) = arguments.as_chunks_mut().0.split_at_mut(groups);
            let factor = unit * RECIPROCALS[k + 1];
            let newest = firsts.iter().zip(seconds).zip(sums).filter(|_| k + 1 < degree);
            for ([Terms(a), Terms(b)], ((first, second), sum)) in factors.iter_mut().zip(newest) {
                // The newest terms go straight into the sum, which the next order is waiting for.
                *sum = if k == 1 {
                    from_fn(|lane| first[lane] * second[lane])
                } else {
                    let older = Recurrence::convolve(&a[2..k], &b[2..k]);
                    from_fn(|i| older[i] + (first[i] * b[1][i] + a[1][i] * second[i]))
                };
                a[k] = *first;
                b[k] = *second;
            }
            for ((Terms(terms), rates), next) in states.iter_mut().zip(rates).zip(next) {
                terms[k + 1] = scaled(rates, factor);
                *next = terms[k + 1];
            }
        }
    }

    /// By how much the Jacobian stretches the terms last found, in which the fastest mode rules.
    #[inline(always)]
    pub(super) fn stretch(&mut self) -> f64 {
        let (n, first) = (self.dimension, LANES * self.factors.len());
        self.arguments[..first].fill(0.0);
        self.arguments[first + n..][..3].copy_from_slice(&[0.0, 1.0, 1.0]);
        self.advance.run(&self.arguments, self.results.as_flattened_mut());
        let length = |vector: &[f64]| vector[..n].iter().map(|x| x.abs()).sum::<f64>();
        let size = length(&self.arguments[first..]);
        if size > 0.0 { length(&self.results.as_flattened()[2 * first..]) / size } else { 0.0 }
    }
}

const RECIPROCALS: [f64; MAX_WIDTH] = {
    let (mut table, mut k) = ([0.0; MAX_WIDTH], 1);
    while k < MAX_WIDTH {
        table[k] = 1.0 / k as f64;
        k += 1;
    }
    table
};

#[inline(always)]
pub(super) fn scaled(&[a, b, c, d]: &[f64; LANES], factor: f64) -> [f64; LANES] {
    [a * factor, b * factor, c * factor, d * factor]
}

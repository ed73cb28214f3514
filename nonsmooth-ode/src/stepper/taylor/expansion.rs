//! The Taylor series of the solution from one point of one piece.
//!
//! It alternates two kinds of work. The convolutions, and the states, go four to a vector. What lies
//! between them is a short linear program, which is compiled once the model has proved to be in use.

use std::array::from_fn;
use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use lexi_diff::eval::{Compiled, Encloser, Interval, Place, Simd};
use lexi_diff::{Model, Oscillators, Program, Recurrence};

use crate::Side;
use crate::interpolant::{LANES, Lanes, MAX_WIDTH, keep_lanes};

/// The series of a group of quantities, with room for the term after the last.
pub(super) type Terms = [Lanes; MAX_WIDTH + 1];
const TERMS: usize = (MAX_WIDTH + 1) * LANES;

/// After the convolutions, `advance` takes the term of the time, the order k, 1/k, and the unit of time
/// over k + 1.
const SCALARS: usize = 4;

/// Over all solutions of a model, this many interpreted steps take about as long as compiling.
const STEPS_BEFORE_COMPILING: u32 = 128;

/// Repeats a block with the order as a constant, so that each convolution has a fixed length.
macro_rules! for_each_order {
    ($order:ident in 1..$end:expr, $body:block) => {
        const { assert!(MAX_WIDTH == 26) };
        for_each_order!($order, $end, $body, 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24)
    };
    ($order:ident, $end:expr, $body:block, $($k:literal)*) => {$(
        if $k < $end {
            const $order: usize = $k;
            $body
        }
    )*};
}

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
    /// The times that it is given count from here.
    pub origin: f64,
    /// `start` has been run on the point as it is.
    is_evaluated: bool,
    /// The convolutions, the scalars, the weights, and the rates of the waves and the states. `start` writes
    /// the weights and the rates.
    arguments: Vec<f64>,
    /// The number of groups of convolutions.
    groups: usize,
    /// The number of the forcing's sines and cosines.
    waves: usize,
    /// The [`Terms`] of the two factors of each group, of the waves, and of the states. `advance` gets them
    /// from one order on, so it finds each at the same place whatever the order.
    series: Vec<f64>,
    pub(super) simd: Simd,
    /// Each order counts as one.
    pub evaluations: u64,
}

impl Expansion {
    /// `rate` takes the inputs of `model`, and then the sides. `None` unless it is analytic wherever
    /// it is finite: a series goes smoothly through the zero of a root or a norm, onto the wrong branch.
    pub fn if_analytic(rate: &Program, model: &Model) -> Option<Self> {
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
        Self::new(rate, time)
    }

    /// For an analytic `rate` of the states, some parameters, the `time` at this input, and the sides.
    pub fn new(rate: &Program, time: usize) -> Option<Self> {
        let n = rate.output_count();
        let varies = |input| input < n || input == time || input >= rate.input_count();
        let Oscillators { waves, driven, .. } = rate.oscillators(time, varies);
        let Recurrence { start, advance, convolutions, .. } = driven.recurrence(varies, LANES);
        let start = Program::try_trace_dyn(rate.input_count(), |point| {
            start.apply(&[point, &waves.apply(point)?].concat())
        });
        let (start, waves) = (start.ok()?, waves.output_count());
        let (groups, first_state) = (convolutions / LANES, 2 * convolutions);
        let clock = convolutions + n;
        let integrated = Program::try_trace_dyn(advance.input_count() + 1, |inputs| {
            let mut inputs = inputs.to_vec();
            let factor = inputs.remove(clock + waves + SCALARS - 1);
            let mut results = advance.apply(&inputs)?;
            results[first_state..].iter_mut().for_each(|rate| *rate *= factor);
            Ok::<_, lexi_diff::Error>(results)
        });
        let place = |first: usize, stride: usize, i: usize| {
            (first + stride * (i / LANES)) * TERMS + i % LANES
        };
        let wave_groups = waves.div_ceil(LANES);
        let wave = |i: usize| place(2 * groups, 1, i);
        let state = |i: usize| place(2 * groups + wave_groups, 1, i);
        let input = |input: usize| match input {
            _ if input < convolutions => Place::Inputs(input),
            _ if input < clock => Place::Outputs(state(input - convolutions)),
            _ if input == clock => Place::Inputs(convolutions),
            _ if input <= clock + waves => Place::Outputs(wave(input - clock - 1)),
            _ => Place::Inputs(input - n - waves),
        };
        let output = |output: usize| match output.checked_sub(first_state) {
            Some(i) if i < waves => wave(i) + LANES,
            Some(i) => state(i - waves) + LANES,
            None => place(output / convolutions, 2, output % convolutions),
        };
        Some(Self {
            steps: Arc::default(),
            dimension: n,
            point: vec![0.0; rate.input_count()],
            time,
            origin: 0.0,
            is_evaluated: false,
            arguments: vec![0.0; convolutions + SCALARS + start.output_count() + LANES],
            groups,
            waves,
            series: vec![0.0; (2 * groups + wave_groups + n.div_ceil(LANES)) * TERMS + LANES],
            start: Compiled::new(&start),
            advance: Compiled::with_places(&integrated.ok()?, input, output),
            simd: Simd::best(),
            evaluations: 0,
        })
    }

    pub fn restart(&mut self) {
        (self.evaluations, self.is_evaluated) = (0, false);
    }

    pub fn set_parameters(&mut self, parameters: impl Iterator<Item = f64>) {
        self.set(self.dimension, parameters);
    }

    #[inline]
    pub fn lock(&mut self, sides: &[Side]) {
        self.set(self.time + 1, sides.iter().map(|side| side.sign()));
    }

    #[inline(always)]
    fn set(&mut self, first: usize, values: impl IntoIterator<Item = f64>) {
        let mut changes = 0;
        for (slot, value) in self.point[first..].iter_mut().zip(values) {
            changes |= std::mem::replace(slot, value).to_bits() ^ value.to_bits();
        }
        self.is_evaluated &= changes == 0;
    }

    /// The rates at a point, which becomes the origin of the next series.
    #[inline(always)]
    pub fn evaluate(&mut self, time: f64, state: &[f64]) -> &[f64] {
        self.set(0, state.iter().copied());
        self.set(self.time, [self.origin + time]);
        if !std::mem::replace(&mut self.is_evaluated, true) {
            self.start.run(&self.point, &mut self.arguments[LANES * self.groups + SCALARS..]);
            self.evaluations += 1;
        }
        &self.arguments[self.first_rate()..][..self.dimension]
    }

    #[inline(always)]
    fn first_rate(&self) -> usize {
        self.arguments.len() - LANES - self.dimension
    }

    /// Finds the series of the states in the time over `unit`.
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
        let (first_rate, groups) = (self.first_rate(), self.groups);
        let Self { advance, arguments, series, point, waves, .. } = self;
        let (series, arguments) = (aligned(series), &mut arguments[..]);
        let (wave_terms, states) =
            as_terms(series)[2 * groups..].split_at_mut(waves.div_ceil(LANES));
        for (i, rate) in arguments[first_rate - *waves..first_rate].iter().enumerate() {
            wave_terms[i / LANES][1][i % LANES] = rate * unit;
        }
        for (i, &x) in point[..self.dimension].iter().enumerate() {
            states[i / LANES][0][i % LANES] = x;
        }
        for (terms, rates) in states.iter_mut().zip(arguments[first_rate..].as_chunks().0) {
            terms[1] = scaled(rates, unit);
            keep_lanes();
        }

        // `advance` stores the newest terms one by one, and a vector load would have to wait until they
        // reach the cache. Lanes that the compiler does not know make it gather them instead.
        let lanes = [black_box(1) % LANES, black_box(2) % LANES, black_box(3) % LANES];
        for_each_order!(K in 1..degree, {
            let (sums, scalars) = arguments.as_chunks_mut().0.split_at_mut(groups);
            convolve(as_terms(series).as_chunks().0, K, lanes, sums);
            let (clock, order) = (if K == 1 { unit } else { 0.0 }, K as f64);
            scalars[0] = [clock, order, 1.0 / order, unit * (1.0 / (order + 1.0))];
            advance.run(arguments, &mut series[K * LANES..]);
        });
    }

    /// The series that were last found.
    #[inline(always)]
    pub(super) fn states(&mut self) -> &[Terms] {
        &as_terms(aligned(&mut self.series))[2 * self.groups + self.waves.div_ceil(LANES)..]
    }

    /// The factor by which the Jacobian stretches the terms of this `degree`, which were the last to
    /// be found. The fastest mode rules in them.
    pub(super) fn stretch(&mut self, degree: usize) -> f64 {
        let (series, (sums, scalars)) =
            (aligned(&mut self.series), self.arguments.split_at_mut(LANES * self.groups));
        sums.fill(0.0);
        let waves = &mut as_terms(series)[2 * self.groups..][..self.waves.div_ceil(LANES)];
        waves.iter_mut().for_each(|terms| terms[degree] = [0.0; LANES]);
        scalars[..SCALARS].copy_from_slice(&[0.0, 1.0, 1.0, 1.0]);
        self.advance.run(&self.arguments, &mut series[degree * LANES..]);
        let states = self.states();
        let [size, image] = [degree, degree + 1]
            .map(|k| states.iter().flat_map(|terms| terms[k]).map(f64::abs).sum::<f64>());
        if size > 0.0 { image / size } else { 0.0 }
    }
}

/// The convolutions of order `k`, from the series of their factors.
#[inline(always)]
fn convolve(factors: &[[Terms; 2]], k: usize, lanes: [usize; 3], sums: &mut [Lanes]) {
    let gather = |row: &Lanes| [row[0], row[lanes[0]], row[lanes[1]], row[lanes[2]]];
    for (sum, [a, b]) in sums.iter_mut().zip(factors) {
        let (last_a, last_b) = (gather(&a[k - 1]), gather(&b[k - 1]));
        *sum = match k {
            1 => [0.0; LANES],
            2 => from_fn(|i| last_a[i] * last_b[i]),
            _ => {
                let older = Recurrence::convolve(&a[2..k - 1], &b[2..k - 1]);
                from_fn(|i| (older[i] + last_a[i] * b[1][i]) + a[1][i] * last_b[i])
            }
        };
        keep_lanes();
    }
}

/// A term that straddled two cache lines would be slow to read back.
#[inline(always)]
fn aligned(series: &mut [f64]) -> &mut [f64] {
    let misalignment = series.as_ptr().align_offset(size_of::<Lanes>()) % LANES;
    &mut series[misalignment..]
}

#[inline(always)]
fn as_terms(series: &mut [f64]) -> &mut [Terms] {
    series.as_chunks_mut().0.as_chunks_mut().0
}

#[inline(always)]
pub(super) fn scaled(&[a, b, c, d]: &Lanes, factor: f64) -> Lanes {
    [a * factor, b * factor, c * factor, d * factor]
}

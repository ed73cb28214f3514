//! Batched evaluation, at every instruction set that this processor has.

use std::f64::consts::{FRAC_PI_2, LN_2};

use lexi_diff::eval::{Batch, Evaluator, Simd};
use lexi_diff::{Program, Real};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::formula::{generic_point, lipschitz, point_on_kinks};
use crate::{assert_close, scalar, seeded};

/// No multiple of a vector's width, so the remainder loops run too.
const LANES: usize = 19;

const SPECIAL: [f64; 14] = {
    let (tiny, inf) = (f64::MIN_POSITIVE, f64::INFINITY);
    [0.0, -0.0, 1.0, -1.0, 0.3, -2.5, 3.0, 5e-324, tiny, 1e6, f64::MAX, inf, -inf, f64::NAN]
};

fn bits(x: f64) -> Option<u64> {
    (!x.is_nan()).then(|| x.to_bits())
}

/// The outputs at each point, which must have the same bits at every level.
fn batched<const N: usize>(program: &Program, points: &[[f64; N]], output: usize) -> Vec<f64> {
    let mut levels = Simd::available().map(|simd| {
        let mut batch = Batch::<LANES>::with_simd(program, simd);
        let mut results = Vec::new();
        for chunk in points.chunks(LANES) {
            for (lane, point) in chunk.iter().enumerate() {
                (0..N).for_each(|input| batch.input_mut(input)[lane] = point[input]);
            }
            batch.run();
            results.extend(&batch.output(output)[..chunk.len()]);
        }
        (simd.name(), results)
    });
    let (_, portable): (_, Vec<f64>) = levels.next().unwrap();
    for (name, results) in levels {
        assert!(results.iter().zip(&portable).all(|(&a, &b)| bits(a) == bits(b)), "{name} differs");
    }
    portable
}

fn ulps_apart(a: f64, b: f64) -> u64 {
    if !a.is_finite() || !b.is_finite() {
        return if bits(a) == bits(b) { 0 } else { u64::MAX };
    }
    let rank = |x: f64| x.abs().to_bits() as i64 * x.signum() as i64;
    rank(a).abs_diff(rank(b))
}

/// Points that fill the range evenly without lining up with any period.
fn spread(low: f64, high: f64) -> impl Iterator<Item = f64> {
    (0..200_000_u64).map(move |k| {
        let fraction = k.wrapping_mul(0x9e37_79b9_7f4a_7c15) as f64 / u64::MAX as f64;
        low + (high - low) * fraction
    })
}

/// `hard` holds the arguments at which the kernel's reduction cancels or changes its course.
fn assert_within(
    ulps: u64,
    kernel: &Program,
    exact: fn(f64) -> f64,
    hard: impl Iterator<Item = f64>,
) {
    let every_magnitude = spread(-1074.0, 1024.0).map(f64::exp2).flat_map(|x| [x, -x]);
    let arguments = (hard.flat_map(|x| [x.next_down(), x, x.next_up()]))
        .chain(every_magnitude.chain(spread(-8.0, 8.0)).chain(SPECIAL));
    let points: Vec<_> = arguments.map(|x| [x]).collect();
    let errors = (batched(kernel, &points, 0).into_iter().zip(&points))
        .map(|(found, &[x])| (ulps_apart(found, exact(x)), x));
    let (worst, x) = errors.max_by_key(|&(error, _)| error).unwrap();
    println!("at most {worst} ulp over {} arguments", points.len());
    assert!(worst <= ulps, "{worst} ulp at {x:e}");
}

/// Every multiple of π/2 up to the end of the kernel's range and past it, and points between.
fn angles() -> impl Iterator<Item = f64> {
    (0..700_000).map(|k| f64::from(k) * FRAC_PI_2).chain(spread(-1.1e6, 1.1e6))
}

#[test]
fn sin_is_within_two_ulp() {
    assert_within(2, &scalar(|[x]| x.sin()), f64::sin, angles());
}

#[test]
fn cos_is_within_two_ulp() {
    assert_within(2, &scalar(|[x]| x.cos()), f64::cos, angles());
}

#[test]
fn exp_is_within_two_ulp() {
    let half_octaves = (-2200..2200).map(|k| f64::from(k) * LN_2 / 2.0);
    assert_within(2, &scalar(|[x]| x.exp()), f64::exp, half_octaves.chain(spread(-750.0, 750.0)));
}

#[test]
fn ln_is_within_two_ulp() {
    let half_octaves = (-2148..2048).map(|k| f64::exp2(f64::from(k) / 2.0));
    let near_one = spread(0.5, 2.0).chain(spread(1.0 - 1e-6, 1.0 + 1e-6));
    assert_within(2, &scalar(|[x]| x.ln()), f64::ln, half_octaves.chain(near_one));
}

#[test]
fn every_other_operation_has_the_bits_of_the_scalar_evaluator() {
    let program = Program::trace_dyn(2, |inputs| {
        let (x, y) = (inputs[0], inputs[1]);
        let mut all = vec![-x, x.sqrt(), x.exp_m1(), x.ln_1p(), x.tan(), x.asin(), x.acos()];
        all.extend([x.atan(), x.sinh(), x.cosh(), x.tanh(), x.abs(), x.sign(), x.step()]);
        all.extend([x + y, x - y, x * y, x / y, x.pow(y), x.hypot(y), x.min(y), x.max(y)]);
        all.extend([x.pow(1.5), x.above(0.0).select(y, -y)]);
        all.extend((-9..=9).map(|n| x.powi(n)));
        all
    })
    .unwrap();
    let points: Vec<_> = SPECIAL.iter().flat_map(|&x| SPECIAL.map(|y| [x, y])).collect();
    let mut evaluator = Evaluator::new(&program);
    for output in 0..program.output_count() {
        for (point, found) in points.iter().zip(batched(&program, &points, output)) {
            evaluator.run_on(point);
            assert_eq!(bits(found), bits(evaluator.output(output)), "{output} at {point:?}");
        }
    }
}

#[test]
fn a_program_deeper_than_the_call_stack_is_evaluated() {
    const DEPTH: u32 = 300_000;
    let program = scalar(|[x]| (0..DEPTH).fold(x, |sum, _| (sum + x).abs()));
    assert_eq!(batched(&program, &[[1.0]], 0), [f64::from(DEPTH + 1)]);
}

/// Appends the result of each operation, on two earlier values, to `values`.
fn grow<T: Real>(mut values: Vec<T>, operations: &[(u8, Index, Index)]) -> Vec<T> {
    for (operation, a, b) in operations {
        let (last, a, b) = (values[values.len() - 1], *a.get(&values), *b.get(&values));
        values.push(match operation {
            0 => last + a,
            1 => last - a,
            2 => a - last,
            3 => a * last,
            4 => a * b,
            5 => last.max(a),
            _ => last.above(0.0).select(a, b),
        });
    }
    values
}

proptest! {
    #![proptest_config(seeded())]

    /// A batch reorders the operations and reuses its registers.
    #[test]
    fn results_that_are_shared_or_put_out_keep_their_bits(
        operations in prop::collection::vec((0..7_u8, any::<Index>(), any::<Index>()), 1..60),
        outputs in prop::collection::vec(any::<Index>(), 1..6),
        points in prop::collection::vec(prop::array::uniform3(-2.0..2.0), 2 * LANES),
    ) {
        let program = Program::trace_dyn(3, |inputs| {
            let values = grow(inputs.to_vec(), &operations);
            outputs.iter().map(|output| *output.get(&values)).collect()
        })?;
        for output in 0..outputs.len() {
            for (point, found) in points.iter().zip(batched(&program, &points, output)) {
                prop_assert_eq!(bits(found), bits(program.apply(point)?[output]));
            }
        }
    }

    #[test]
    fn every_level_agrees_with_plain_arithmetic(
        f in lipschitz(),
        points in prop::collection::vec(prop_oneof![point_on_kinks(), generic_point()], LANES),
    ) {
        let expected: Vec<f64> = points.iter().map(|x| f.on(x)).collect();
        assert_close(&batched(&f.program(), &points, 0), &expected, 1e-13);
    }
}

#[test]
fn running_again_gives_the_bits_of_a_whole_run() {
    let program = Program::trace_dyn(6, |x| {
        let (early, late) = x.split_at(3);
        let terms = early.iter().zip(late).map(|(&a, &b)| b * (a.sin() - 0.3) + a * early[0]);
        let sum: lexi_diff::Var = terms.sum();
        vec![sum.cos() * early[1].exp(), early[2].cos(), sum.sin(), late[0]]
    });
    let program = program.unwrap();
    let mut whole = Batch::<1>::new(&program);
    let mut again = Batch::<1>::with_late_inputs(&program, Simd::best(), |input| input >= 3);
    let mut inputs = [[0.2], [-0.7], [1.3], [1.0], [1.0], [1.0]];
    again.run_after(0, &inputs);
    for late in [3, 5, 4, 3] {
        inputs[late][0] *= -1.5;
        *again.input_mut(late) = inputs[late];
        again.run_again();
        whole.run_after(0, &inputs);
        let exact = program.apply(inputs.as_flattened()).unwrap();
        for (output, exact) in exact.into_iter().enumerate() {
            assert_eq!(again.output(output), whole.output(output));
            assert!((again.output(output)[0] - exact).abs() < 1e-14);
        }
    }
}

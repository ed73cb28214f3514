//! Hoisting, separating and pruning programs.

use lexi_diff::{Program, Real, Separated};
use proptest::array::uniform3;
use proptest::prelude::*;

use crate::formula::{field, generic_point, jumping, smooth};
use crate::{assert_close, scalar, seeded};

fn summed(separated: &Separated, point: &[f64], outputs: usize) -> Vec<f64> {
    let signals = separated.signals.apply(point).unwrap();
    let coefficients = separated.coefficients.apply(point).unwrap();
    let mut sums = vec![0.0; outputs];
    for (&(output, signal), coefficient) in separated.terms.iter().zip(coefficients) {
        sums[output] += coefficient * signals[signal];
    }
    sums
}

#[test]
fn hoisting_leaves_only_the_mixed_work_inside() {
    let hoisted = scalar(|[x, t]| (x.abs() + 1.0).ln() * t.sin()).hoist(|input| input == 0);
    assert_eq!((hoisted.outer.operation_count(), hoisted.outer.output_count()), (3, 1));
    assert_eq!(hoisted.inner.operation_count(), 2);
}

#[test]
fn outputs_share_their_signals() {
    let f = Program::trace(|[x, t]| {
        [x.abs() * (2.0 * t.sin()) + t.cos(), (t.sin() - x * t.cos()) / x.exp()]
    })
    .unwrap();
    let separated = f.separate(|input| input == 1).unwrap();
    assert_eq!((separated.signals.output_count(), separated.terms.len()), (2, 4));
    assert_close(&summed(&separated, &[-0.7, 2.0], 2), &f.apply(&[-0.7, 2.0]).unwrap(), 1e-15);
}

#[test]
fn entangled_or_huge_formulas_do_not_separate() {
    let entangled = [
        scalar(|[x, t]| (x - t.sin()).abs()),
        scalar(|[x, t]| 1.0 / (x + t)),
        scalar(|[x, t]| (1..40).map(|k| x + (f64::from(k) * t).sin()).product()),
    ];
    for f in entangled {
        assert!(f.separate(|input| input == 1).is_none());
    }
}

#[test]
fn outputs_can_be_dropped_and_asked_what_they_use() {
    let f = Program::trace(|[x, y]| [x.sin(), x * y, 2.0.into()]).unwrap();
    assert_eq!(f.depends_on(|input| input == 1), [false, true, false]);
    let last_two = f.retain_outputs(|output| output > 0);
    assert_eq!(last_two.operation_count(), 1);
    assert_eq!(last_two.apply(&[3.0, 4.0]).unwrap(), [12.0, 2.0]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_hoisted_parts_compose_to_the_original(
        f in uniform3(jumping()), x in generic_point(), is_outer: [bool; 3],
    ) {
        let hoisted = field(&f).hoist(|input| is_outer[input]);
        let part = |outer| Vec::from_iter((0..3).filter(|&i| is_outer[i] == outer).map(|i| x[i]));
        let inputs = [part(false), hoisted.outer.apply(&part(true))?].concat();
        prop_assert_eq!(hoisted.inner.apply(&inputs)?, f.map(|f| f.on(&x)));
    }

    #[test]
    fn the_separated_terms_sum_to_the_original(
        f in smooth(), x in generic_point(), is_marked: [bool; 3],
    ) {
        let separated = f.program().separate(|input| is_marked[input]);
        prop_assume!(separated.is_some());
        let separated = separated.unwrap();
        assert_close(&summed(&separated, &x, 1), &[f.on(&x)], 1e-12);
        prop_assert!(!separated.signals.depends_on(|input| !is_marked[input]).contains(&true));
        prop_assert!(!separated.coefficients.depends_on(|input| is_marked[input]).contains(&true));
    }
}

#[test]
fn collecting_linear_terms_keeps_the_function_and_cancels_exactly() {
    let program = Program::trace(|[x, y]| {
        let springs = 9.0 * x - (18.0 * x * (1.0 + 1e-20 * y.sin()) + 2e-20 * y) / 2.0;
        [springs, (x - 2.0) * (y + 3.0) * x - (x + y).abs() * (2.0 - y)]
    });
    let (program, [x, y]) = (program.unwrap(), [0.7, -1.9_f64]);
    let found = program.with_linear_terms_collected(|_| false).apply(&[x, y]).unwrap();
    assert!((found[0] / (-1e-20 * (9.0 * x * y.sin() + y)) - 1.0).abs() < 1e-14);
    assert!((found[1] - program.apply(&[x, y]).unwrap()[1]).abs() < 1e-14);
}

//! Switches and locked pieces.

use lexi_diff::{Blocks, Error, Model, Pieces, Program, Real, Side, Var};
use proptest::prelude::*;

use crate::formula::{generic_point, jumping, lipschitz, point_on_kinks};
use crate::{assert_close, scalar, seeded};

/// The point followed by its own sides, found in one pass as the order of the switches allows.
fn with_natural_sides(pieces: &Pieces, point: &[f64]) -> Vec<f64> {
    let mut inputs = [point, &vec![f64::NAN; pieces.switch_count()]].concat();
    for switch in 0..pieces.switch_count() {
        let value = pieces.switching().apply(&inputs).unwrap()[switch];
        assert!(!value.is_nan(), "switch {switch} depends on a later one");
        inputs[point.len() + switch] = Side::of(value).sign();
    }
    inputs
}

#[test]
fn one_surface_is_one_switch_however_it_is_written() {
    let count = |f: fn([Var; 2]) -> Var| scalar(f).pieces().switch_count();
    assert_eq!(count(|[x, _]| x.abs() + (-3.0 * x).sign() + x.powi(3).step() + x.max(0.0)), 1);
    assert_eq!(count(|[x, y]| x.max(y) + y.min(x) + (y - x).abs()), 1);
    assert_eq!(count(|[x, _]| (0..100).fold(x, |x, _| x.abs())), 1);
    assert_eq!(count(|[x, y]| (x * y.sin()).abs()), 2);
    assert_eq!(count(|[x, y]| x.hypot(y) + (x * x).abs()), 0);
}

#[test]
fn only_sign_step_and_select_count_as_jumps() {
    let f =
        scalar(|[a, b, c, d]| a.abs() + b.abs() * b.sign() + c.step() + d.above(1.0).select(a, b));
    assert_eq!(f.pieces().jumps(), [false, true, true, true]);
}

#[test]
fn a_locked_piece_extends_past_its_surface() {
    let pieces = Program::trace(|[x]| [x.max(1.0), (x - 1.0).abs().sqrt()]).unwrap().pieces();
    assert_eq!(pieces.outputs().apply(&[-3.0, 1.0]).unwrap(), [-3.0, 2.0]);
    assert_eq!(pieces.outputs().apply(&[10.0, -1.0]).unwrap(), [1.0, 3.0]);
}

#[test]
fn a_jump_sees_where_an_even_power_vanishes() {
    for power in [2, 4] {
        let pieces = scalar(|[x]| x.max(0.0).powi(power).sign()).pieces();
        for (x, expected) in [(-1.0, 0.0), (0.0, 0.0), (1.0, 1.0)] {
            let inputs = with_natural_sides(&pieces, &[x]);
            assert_eq!(pieces.outputs().apply(&inputs).unwrap(), [expected]);
        }
    }
}

#[test]
fn a_switch_in_a_branch_not_taken_is_not_live() {
    use Side::{Negative, Positive};
    let pieces = scalar(|[x, y]| x.above(0.0).select((y.abs() - 1.0).sign(), y)).pieces();
    // The switches are y, |y| − 1 and x. The first matters only through the second.
    assert_eq!(pieces.live(&[Positive; 3]), Ok(vec![true; 3]));
    assert_eq!(pieces.live(&[Positive, Positive, Negative]), Ok(vec![false, false, true]));
    assert!(matches!(pieces.live(&[Positive]), Err(Error::Size { .. })));
}

fn coupling(program: Program) -> Vec<usize> {
    let blocks = Blocks::new(program.input_count() - 1);
    let model = Model::new(program, blocks, &[]).unwrap();
    model.switches().iter().map(|switch| switch.coupling).collect()
}

#[test]
fn jumps_are_coupled_unless_they_add() {
    let coupled = |f: fn(Var, Var, Var) -> Var| {
        let labels = coupling(scalar(|[x, y]| f(x.sign(), y.sign(), x)));
        labels[0] == labels[1]
    };
    assert!(!coupled(|a, b, x| x.sin() * a - b / x.exp()));
    assert!(coupled(|a, b, _| a * b));
    assert!(coupled(|a, b, _| (a + b).exp()));
    assert!(coupled(|a, b, _| a.max(b)));
    assert!(coupled(|a, b, _| a / (b + 2.0)));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn locked_at_its_own_sides_a_program_is_unchanged(
        f in prop_oneof![jumping(), lipschitz()],
        off_kinks in generic_point(),
        on_kinks in point_on_kinks(),
    ) {
        let pieces = f.program().pieces();
        for x in [off_kinks, on_kinks] {
            prop_assert_eq!(pieces.outputs().apply(&with_natural_sides(&pieces, &x))?, [f.on(&x)]);
        }
    }

    #[test]
    fn a_switch_that_is_not_live_changes_nothing(f in jumping(), x in generic_point()) {
        let pieces = f.program().pieces();
        let mut inputs = with_natural_sides(&pieces, &x);
        let sides: Vec<_> = inputs[3..].iter().copied().map(Side::of).collect();
        let live = pieces.live(&sides)?;
        for (side, _) in inputs[3..].iter_mut().zip(live).filter(|(_, live)| !live) {
            *side = f64::NAN;
        }
        prop_assert_eq!(pieces.outputs().apply(&inputs)?, [f.on(&x)]);
    }

    #[test]
    fn jumps_with_different_labels_add(f in jumping(), x in generic_point()) {
        let pieces = f.program().pieces();
        let (labels, natural) = (coupling(f.program()), with_natural_sides(&pieces, &x));
        let jumps = || (0..labels.len()).filter(|&switch| pieces.jumps()[switch]);
        for (i, j) in jumps().flat_map(|i| jumps().map(move |j| (i, j))) {
            let value = |first, second| {
                let mut inputs = natural.clone();
                (inputs[3 + i], inputs[3 + j]) = (first, second);
                pieces.outputs().apply(&inputs).unwrap()[0]
            };
            if labels[i] != labels[j] {
                let [above, below] = [1.0, -1.0].map(|side| value(1.0, side) - value(-1.0, side));
                assert_close(&[above], &[below], 1e-12);
            }
        }
    }
}

//! Steps without end, angles and joined conditions.

use std::f64::consts::TAU;

use lexi_diff::eval::{Encloser, Interval, Switching};
use lexi_diff::{Blocks, Error, Evidence, Model, Real, Side};

use crate::{assert_close, scalar};

#[test]
fn the_piece_in_force_is_the_floor_itself_and_goes_on_past_its_steps() {
    let pieces = scalar(|[x]| x.floor()).pieces();
    let mut switching = Switching::new(pieces.switching());
    let whole = [-4.0, -3.0, 0.0, 1.0, 7.0, 1e9_f64];
    for x in whole.into_iter().flat_map(|n| [n.next_down(), n, n.next_up(), n + 0.5]) {
        let inputs = switching.settle_all(&[x], Side::On);
        assert_eq!(pieces.outputs().apply(&inputs).unwrap(), [x.floor()], "at {x}");
        for beside in [x - 0.49, x + 0.49] {
            assert_eq!(pieces.outputs().apply(&[beside, inputs[1]]).unwrap(), [x.floor()]);
        }
    }
}

#[test]
fn bounds_hold_the_switching_function_and_the_pieces() {
    let pieces = scalar(|[x]| x.floor()).pieces();
    for program in [pieces.switching(), pieces.outputs()] {
        let mut encloser = Encloser::new(program);
        for (low, width) in
            (-30..30).flat_map(|k| [0.2, 0.9, 2.5].map(|w| (0.13 * f64::from(k), w)))
        {
            for sides in [Interval::point(1.0), Interval::point(-1.0), Interval::around(0.0, 1.0)] {
                encloser.run_on([Interval::between(low, low + width), sides]);
                for x in (0..=16).map(|k| low + width * f64::from(k) / 16.0) {
                    let value = program.apply(&[x, sides.low]).unwrap()[0];
                    assert!(encloser.output(0).low <= value && value <= encloser.output(0).high);
                }
            }
        }
    }
}

#[test]
fn a_remainder_has_slopes_between_its_jumps_only() {
    let remainder = scalar(|[a, b]| a.modulo(b));
    assert_eq!(remainder.at(&[7.0, 2.0]).l_gradient().unwrap().as_slice(), [1.0, -3.0]);
    let on_jump = remainder.at(&[6.0, 2.0]).l_gradient();
    assert!(matches!(on_jump, Err(Error::Jump { operation: "floor", .. })), "{on_jump:?}");
    let formulas = scalar(|[t]| (t.modulo(24.0) - 0.5).step()).pieces().formulas(&["t"]);
    assert_eq!(formulas.unwrap(), ["sin(pi*t/24)", "t - 24*floor(t/24) - 0.5"]);
}

#[test]
fn an_angle_has_its_value_and_slopes_all_the_way_round() {
    let angle = scalar(|[y, x]| y.atan2(x));
    for turn in (-15..=15).map(|k| TAU * f64::from(k) / 32.0) {
        let point = [3.0 * turn.sin(), 3.0 * turn.cos()];
        assert_close(angle.at(&point).value().unwrap().as_slice(), &[turn], 1e-15);
        let slopes = angle.at(&point).l_gradient().unwrap();
        assert_close(slopes.as_slice(), &[turn.cos() / 3.0, -turn.sin() / 3.0], 1e-15);
    }
    assert!(matches!(angle.at(&[0.0, -1.0]).l_gradient(), Err(Error::Jump { .. })));
    assert!(angle.at(&[0.0, 0.0]).value().is_err());
}

#[test]
fn joined_conditions_have_only_the_switches_of_their_comparisons() {
    let program = scalar(|[x, y]| x.above(0.0).and(x.ln().below(y)).or(!y.below(5.0)).select(x, y));
    assert_eq!(program.pieces().switch_count(), 3);
    for (point, expected) in
        [([1.0, 2.0], 1.0), ([9.0, 2.0], 2.0), ([-1.0, 2.0], 2.0), ([-1.0, 5.0], -1.0)]
    {
        assert_eq!(program.apply(&point).unwrap(), [expected]);
    }
}

#[test]
fn the_period_of_a_remainder_is_proved() {
    let pulses = Model::trace(Blocks::new(1), &[], |at| {
        Ok::<_, Error>(vec![at.time.modulo(0.3).below(at.states[0]).select(1.0, 0.0)])
    });
    assert_eq!(pulses.as_ref().unwrap().period(0.6), Ok(Evidence::Proved));
    assert!(pulses.unwrap().period(0.5).is_err());
}

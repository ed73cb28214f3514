//! What a switch is called, and a jump written as a quotient.

use lexi_diff::Real;

use crate::scalar;

#[test]
fn each_switch_is_named_by_its_formula() {
    let pieces = scalar(|[x, t]| (x - t.sin()).abs() + x.sign()).pieces();
    assert_eq!(pieces.formulas(&["x", "t"]).unwrap(), ["x - sin(t)", "x"]);
    assert!(pieces.formulas(&["x"]).is_err());
}

#[test]
fn a_quotient_by_its_own_size_locks_as_a_sign() {
    let pieces = scalar(|[x]| x / x.abs()).pieces();
    assert_eq!(pieces.formulas(&["x"]).unwrap(), ["x"]);
    for side in [-1.0, 1.0] {
        for x in [-2.0, 0.0, 3.0] {
            assert_eq!(pieces.outputs().apply(&[x, side]).unwrap()[0], side);
        }
    }
}

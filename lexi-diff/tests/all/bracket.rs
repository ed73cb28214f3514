//! The L-Lie bracket.

use lexi_diff::nalgebra::{DMatrix, dvector};
use lexi_diff::{Error, Program, Real};
use proptest::array::uniform3;
use proptest::prelude::*;

use crate::formula::{basis, field, lipschitz, point_on_kinks};
use crate::{scalar, seeded};

#[test]
fn the_directions_decide_which_side_the_diagonal_joins() {
    let (f, g) = (scalar(|[x, y]| x.max(y)), scalar(|[x, y]| (x - y).abs()));
    for [x, y] in [[2.0, 1.0], [1.0, 2.0], [3.0, 3.0], [-1.0, -1.0], [-2.0, 0.5]] {
        for (sign, is_right_of_diagonal) in [(1.0, x >= y), (-1.0, x > y)] {
            let m = DMatrix::identity(2, 2) * sign;
            let expected = if is_right_of_diagonal { dvector![y, -x] } else { dvector![-y, x] };
            assert_eq!(f.at(&[x, y]).along(&m).lie_bracket(&g), Ok(expected));
        }
    }
}

#[test]
fn linear_fields_give_the_commutator() {
    let f = Program::trace(|[_, y]| [y, 0.0.into()]).unwrap();
    let g = Program::trace(|[x, _]| [0.0.into(), x]).unwrap();
    // For f = Ax and g = Bx the bracket is (BA − AB)x, and here BA − AB = diag(−1, 1).
    assert_eq!(f.at(&[2.0, 5.0]).lie_bracket(&g), Ok(dvector![-2.0, 5.0]));
}

#[test]
fn fields_of_the_wrong_shape_are_errors() {
    let pair = Program::trace(|[x, y, _]| [x, y]).unwrap();
    let others = [pair.clone(), scalar(|[x, _, _]| x), Program::trace(|[x, y]| [x, y]).unwrap()];
    for other in others {
        assert!(matches!(pair.at(&[1.0; 3]).lie_bracket(&other), Err(Error::Size { .. })));
    }
}

#[test]
fn an_overflowing_bracket_is_an_error() {
    let f = scalar(|[x]| 1e200 * x);
    assert!(matches!(f.at(&[1.0]).lie_bracket(&f), Err(Error::Undefined { .. })));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_bracket_is_antisymmetric(
        f in uniform3(lipschitz()), g in uniform3(lipschitz()), x in point_on_kinks(), m in basis(),
    ) {
        for outputs in [1, 3] {
            let (f, g) = (field(&f[..outputs]), field(&g[..outputs]));
            let bracket = |f: &Program, g| f.at(&x).along(&m).lie_bracket(g);
            prop_assert_eq!(bracket(&f, &g)?, -bracket(&g, &f)?);
        }
    }
}

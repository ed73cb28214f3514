//! Limiting Jacobians and the least-norm subgradient.

use lexi_diff::nalgebra::{DVector, dvector};
use lexi_diff::{AtPoint, Error, MAX_TIED_SWITCHES, Program, Real, norm};
use proptest::prelude::*;

use crate::formula::{basis, convex, generic_point, piecewise_linear, point_on_kinks};
use crate::{assert_close, classical, scalar, seeded};

/// The limiting Jacobians, each flattened column by column, in increasing order.
#[track_caller]
fn listed(at: AtPoint) -> Vec<Vec<f64>> {
    let jacobians = at.limiting_jacobians().unwrap();
    let mut flat: Vec<_> = jacobians.iter().map(|jacobian| jacobian.as_slice().to_vec()).collect();
    flat.sort_by(|a, b| a.partial_cmp(b).unwrap());
    flat
}

fn one_norm_plus(size: usize, tilt: f64) -> Program {
    Program::trace_dyn(size, |x| vec![x.iter().map(|&x| x.abs() + tilt * x).sum()]).unwrap()
}

#[test]
fn only_pieces_that_exist_are_listed() {
    let identity = scalar(|[x]| x.max(0.0) + x.min(0.0));
    assert_eq!(listed(identity.at(&[0.0])), [[1.0]]);
    // Three lines cut the plane into six sectors, not eight.
    let hexagon = scalar(|[x, y]| x.abs() + y.abs() + (x + y).abs());
    let sectors = [[-2.0, -2.0], [-2.0, 0.0], [0.0, -2.0], [0.0, 2.0], [2.0, 0.0], [2.0, 2.0]];
    assert_eq!(listed(hexagon.at(&[0.0, 0.0])), sectors);
    assert_eq!(listed(hexagon.at(&[0.0, 1.0])), [[0.0, 2.0], [2.0, 2.0]]);
    assert_eq!(listed(hexagon.at(&[0.0, 0.0]).varying(&[1])), [[-2.0], [2.0]]);
}

#[test]
fn outputs_that_share_a_kink_change_sides_together() {
    let f = Program::trace(|[x]| [x.abs(), x.sin().max(0.0)]).unwrap();
    assert_eq!(listed(f.at(&[0.0])), [[-1.0, 0.0], [1.0, 1.0]]);
}

#[test]
fn a_tolerance_finds_the_pieces_of_a_kink_missed_by_rounding() {
    let f = scalar(|[x]| (x - 0.3).abs());
    assert_eq!(listed(f.at(&[0.1 + 0.2])), [[1.0]]);
    assert_eq!(listed(f.at(&[0.1 + 0.2]).tie_tolerance(1e-12)), [[-1.0], [1.0]]);
}

#[test]
fn bad_scaling_hides_no_piece() {
    let count = |f: Program| listed(f.at(&[0.0, 0.0])).len();
    assert_eq!(count(scalar(|[x, y]| 1e20 * x + y.abs())), 2);
    assert_eq!(count(scalar(|[x, y]| (1e-200 * x + 1e-200 * y).abs())), 2);
    assert_eq!(count(scalar(|[x, y]| (1e200 * x + 1e200 * y).abs())), 2);
    assert_eq!(count(scalar(|[x, y]| (x + y).abs() + 2.0 * (x + (1.0 + 1e-10) * y).abs())), 4);
}

#[test]
fn a_dormant_root_hides_no_piece() {
    let f = scalar(|[x, y]| (x.max(0.0).sqrt() + y).abs());
    assert_eq!(listed(f.at(&[-1.0, 0.0])), [[0.0, -1.0], [0.0, 1.0]]);
}

#[test]
fn an_apex_is_refused_only_if_it_shows() {
    let cone = scalar(|x: [_; 3]| norm(x));
    assert_eq!(cone.at(&[0.0; 3]).limiting_jacobians(), Err(Error::Apex));
    assert_eq!(listed(cone.at(&[0.0, 0.0, 2.0])), [[0.0, 0.0, 1.0]]);
    assert_eq!(listed(cone.at(&[0.0; 3]).varying(&[1])), [[-1.0], [1.0]]);
    let bowl = scalar(|[x, y]| (norm([x, y]).powi(2) + x).abs());
    assert_eq!(listed(bowl.at(&[0.0, 0.0])), [[-1.0, 0.0], [1.0, 0.0]]);
    let distance_to_quadrant = scalar(|[x, y]| norm([x.max(0.0), y.max(0.0)]));
    assert_eq!(listed(distance_to_quadrant.at(&[-1.0, -1.0])), [[0.0, 0.0]]);
    assert_eq!(listed(distance_to_quadrant.at(&[0.0, -1.0])), [[0.0, 0.0], [1.0, 0.0]]);
}

#[test]
fn ties_are_listed_up_to_the_cap() {
    let list = |size| one_norm_plus(size, 0.0).at(&vec![0.0; size]).limiting_jacobians();
    assert_eq!(list(MAX_TIED_SWITCHES).unwrap().len(), 1 << MAX_TIED_SWITCHES);
    let error = list(MAX_TIED_SWITCHES + 1).unwrap_err();
    assert!(matches!(error, Error::TooManyTies { limit: MAX_TIED_SWITCHES, .. }));
}

#[test]
fn the_least_norm_subgradient_of_a_tilted_one_norm_is_the_soft_threshold() {
    for tilt in [-3.0, -1.0, 0.0, 0.7, 1.5] {
        let shortest = one_norm_plus(3, tilt).at(&[0.0; 3]).least_norm_subgradient().unwrap();
        assert_close(shortest.as_slice(), &[tilt - f64::clamp(tilt, -1.0, 1.0); 3], 1e-14);
    }
}

#[test]
fn stationarity_is_proved_even_where_the_pieces_cannot_be_listed() {
    let shortest = one_norm_plus(30, 0.5).at(&[0.0; 30]).least_norm_subgradient();
    assert_eq!(shortest, Ok(DVector::zeros(30)));
    let tilted_cone =
        |tilt: f64| scalar(|[x, y]| norm([x, y]) + tilt * y).at(&[0.0; 2]).least_norm_subgradient();
    assert_eq!(tilted_cone(0.9), Ok(dvector![0.0, 0.0]));
    assert_eq!(tilted_cone(1.1), Err(Error::Apex));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_list_holds_every_nearby_jacobian_and_every_l_derivative(
        f in piecewise_linear(), x in point_on_kinks(), toward in generic_point(), m in basis(),
    ) {
        let program = f.program();
        let all = listed(program.at(&x));
        let nearby = [0, 1, 2].map(|i| x[i] + 1e-4 * toward[i]);
        prop_assert!(all.contains(&classical::gradient(&f, &nearby).to_vec()));
        prop_assert!(all.contains(&program.at(&x).along(&m).l_gradient()?.as_slice().to_vec()));
        prop_assert!(all.windows(2).all(|pair| pair[0] != pair[1]));
    }

    /// For a convex function, −ξ is the direction of steepest descent, with slope −‖ξ‖².
    #[test]
    fn the_least_norm_subgradient_gives_the_steepest_descent(
        f in convex(), x in point_on_kinks(), other in generic_point(),
    ) {
        let program = f.program();
        let shortest = program.at(&x).least_norm_subgradient();
        prop_assume!(!matches!(shortest, Err(Error::Apex | Error::TooManyTies { .. })));
        let shortest = shortest?;
        let slope = |d: &[f64]| program.at(&x).directional_derivative(d).unwrap()[0];
        assert_close(&[slope((-&shortest).as_slice())], &[-shortest.norm_squared()], 1e-12);
        prop_assert!(slope(&other) >= shortest.dot(&DVector::from_row_slice(&other)) - 1e-12);
    }
}

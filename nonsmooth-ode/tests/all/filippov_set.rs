//! The set of velocities at a point.

use nonsmooth_ode::lexi_diff::{self, MAX_TIED_SWITCHES};
use nonsmooth_ode::{Error, Ode, Real, Var};

fn set_at<const N: usize>(
    rate: impl FnOnce([Var; N], Var) -> [Var; N],
    state: [f64; N],
) -> Vec<Vec<f64>> {
    let mut vertices = Ode::new(rate).unwrap().filippov_set(&state, 0.0).unwrap();
    vertices.sort_by(|a, b| a.partial_cmp(b).unwrap());
    vertices
}

#[test]
fn a_continuous_field_has_one_velocity() {
    assert_eq!(set_at(|[x], _| [x.sign()], [1e-300]), [[1.0]]);
    assert_eq!(set_at(|[x], _| [x.abs() + x.abs().sqrt() + 2.0], [0.0]), [[2.0]]);
}

#[test]
fn the_value_on_a_surface_does_not_count() {
    assert_eq!(set_at(|[x], _| [x.sign().abs()], [0.0]), [[1.0]]);
}

#[test]
fn empty_corners_do_not_count() {
    let sum = |[x, y]: [Var; 2], _| [x.sign() + y.sign() - (x + y).sign(), Var::from(0.0)];
    assert_eq!(set_at(sum, [0.0; 2]), [[-1.0, 0.0], [1.0, 0.0]]);
}

#[test]
fn inner_points_are_no_vertices() {
    let vertices = set_at(|[x, y], _| [x.sign() + y.sign(), x.sign() + y.sign()], [0.0; 2]);
    assert_eq!(vertices, [[-2.0; 2], [2.0; 2]]);
}

#[test]
fn time_is_held_fixed() {
    assert_eq!(set_at(|[_], t| [t.step()], [0.0]), [[0.5]]);
    assert_eq!(set_at(|[x], t| [(x - t).sign() - (x + t).sign()], [0.0]), [[0.0]]);
}

#[test]
fn a_surface_is_met_up_to_rounding_or_a_given_distance() {
    let ode = Ode::new(|[x], _| [(1e6 * x - 3e5).sign()]).unwrap();
    assert_eq!(ode.filippov_set(&[0.1 + 0.2], 0.0).unwrap().len(), 2);
    assert_eq!(ode.filippov_set_within(&[0.31], 0.0, 0.009).unwrap().len(), 1);
    assert_eq!(ode.filippov_set_within(&[0.31], 0.0, 0.011).unwrap().len(), 2);
}

#[test]
fn what_cannot_be_listed_is_an_error() {
    let relays = |n| Ode::new_dyn(n, |x, _| x.iter().map(|x| x.sign()).collect()).unwrap();
    assert_eq!(relays(7).filippov_set(&[0.0; 7], 0.0).unwrap().len(), 128);
    let crowded = relays(MAX_TIED_SWITCHES + 1).filippov_set(&[0.0; MAX_TIED_SWITCHES + 1], 0.0);
    assert!(matches!(crowded, Err(Error::Model(lexi_diff::Error::TooManyTies { .. }))));

    let undefined =
        Ode::new(|[x], _| [(x.sqrt() - 1.0).sign()]).unwrap().filippov_set(&[-1.0], 0.0);
    assert!(matches!(undefined, Err(Error::Model(lexi_diff::Error::Undefined { .. }))));
    assert!(matches!(relays(2).filippov_set(&[0.0], 0.0), Err(Error::Argument { .. })));
    assert!(relays(1).filippov_set(&[f64::NAN], 0.0).is_err());
}

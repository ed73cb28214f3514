//! The semismooth Newton solver and its endings.

use lexi_diff::nalgebra::{dmatrix, dvector};
use lexi_diff::{Error, Newton, NewtonEnding, Program, Real};
use proptest::prelude::*;

use crate::formula::{generic_point, point_on_kinks};
use crate::{assert_close, scalar, seeded};

#[track_caller]
fn assert_finds(solver: Newton, f: &Program, start: &[f64], root: &[f64]) {
    let report = solver.solve(f, start).unwrap();
    assert_eq!(report.ending, NewtonEnding::Converged, "{report:?}");
    assert_close(report.point.as_slice(), root, 1e-11);
}

#[test]
fn convergence_to_a_root_on_a_kink_is_quadratic() {
    let f = scalar(|[x]| 2.0 * x + x.abs() + x * x);
    let after = |steps| Newton::new().max_iterations(steps).solve(&f, &[0.5]).unwrap();
    for steps in 0..3 {
        let (before, report) = (after(steps).point[0], after(steps + 1));
        assert_eq!((report.ending, report.iterations), (NewtonEnding::IterationLimit, steps + 1));
        assert_close(report.point.as_slice(), &[before * before / (3.0 + 2.0 * before)], 1e-15);
        assert_eq!(report.residual, f.apply(report.point.as_slice()).unwrap()[0].abs());
    }
}

#[test]
fn damping_recovers_from_overshooting_and_from_leaving_the_domain() {
    assert_finds(Newton::new(), &scalar(|[x]| x.atan()), &[50.0], &[0.0]);
    assert_finds(Newton::new(), &scalar(|[x]| x.ln()), &[100.0], &[1.0]);
    // The full step is 10¹³ long.
    assert_finds(Newton::new(), &scalar(|[x]| x.exp_m1()), &[-30.0], &[0.0]);
}

#[test]
fn a_residual_whose_square_is_out_of_range_is_still_measured() {
    assert_finds(Newton::new().max_iterations(500), &scalar(|[x]| x.exp_m1()), &[400.0], &[0.0]);
    assert_finds(Newton::new().tolerance(0.0), &scalar(|[x]| 1e-200 * x), &[1.0], &[0.0]);
}

#[test]
fn a_start_on_a_kink_may_have_the_jacobian_of_the_wrong_side() {
    // The natural piece is x > 0, but its step goes to x < 0, where the second residual grows.
    let f = Program::trace(|[x, y]| [x + 1.0, y + 10.0 * x.min(0.0)]).unwrap();
    assert_finds(Newton::new(), &f, &[0.0, 0.0], &[-1.0, 10.0]);
}

#[test]
fn a_flat_piece_is_reported_as_singular() {
    let report = Newton::new().solve(&scalar(|[x]| x.max(0.0) - 1.0), &[-1.0]).unwrap();
    assert_eq!(report.ending, NewtonEnding::SingularJacobian);
    assert_eq!((report.iterations, report.residual), (0, 1.0));
}

#[test]
fn without_a_root_it_stops_at_the_least_residual() {
    for f in [scalar(|[x]| x.abs() + 1.0), scalar(|[x]| x * x + 1.0)] {
        for start in [0.3, 1e-15] {
            let report = Newton::new().solve(&f, &[start]).unwrap();
            assert_eq!(report.ending, NewtonEnding::NoDescent);
            assert_close(&[report.residual], &[1.0], 1e-8);
        }
    }
}

#[test]
fn bad_problems_are_errors() {
    let (newton, root) = (Newton::new(), scalar(|[x]| x.sqrt() - 1.0));
    assert!(matches!(newton.solve(&scalar(|[x, y]| x + y), &[1.0; 2]), Err(Error::Size { .. })));
    assert!(matches!(newton.solve(&root, &[0.0]), Err(Error::NotLipschitz { .. })));
    assert!(matches!(newton.solve(&root, &[f64::NAN]), Err(Error::Argument { .. })));
    assert!(matches!(newton.tolerance(-1.0).solve(&root, &[2.0]), Err(Error::Argument { .. })));
    let vertical = newton.solve_with(&[0.0], |_| Ok((dvector![1.0], dmatrix![f64::INFINITY])));
    assert!(matches!(vertical, Err(Error::Argument { .. })));
}

proptest! {
    #![proptest_config(seeded())]

    /// The smallest singular value of A exceeds one, so Ax − |x| = b has exactly one solution.
    #[test]
    fn it_solves_absolute_value_equations(root in point_on_kinks(), start in generic_point()) {
        fn left_side<T: Real>([x, y, z]: [T; 3]) -> [T; 3] {
            [x * 4.0 + y - x.abs(), y * 4.0 - x + z - y.abs(), z * 3.0 + y - z.abs()]
        }
        let f = Program::trace(|x| [0, 1, 2].map(|i| left_side(x)[i] - left_side(root)[i]))?;
        assert_finds(Newton::new(), &f, &start, &root);
    }
}

#[test]
fn one_step_projects_onto_a_plane_however_often_its_equation_is_repeated() {
    for (rows, n) in (1..=12).flat_map(|rows| (2..=24).map(move |n| (rows, n))) {
        let plane =
            Program::trace_dyn(n, |x| vec![x.iter().copied().sum::<lexi_diff::Var>() - 1.0; rows])
                .unwrap();
        let linearise = |x: &[f64]| Ok((plane.at(x).value()?, plane.at(x).l_derivative()?));
        let foot =
            Newton::new().max_iterations(1).project::<lexi_diff::Error>(&vec![0.0; n], linearise);
        assert!(
            foot.is_some_and(|foot| foot.iter().all(|x| (x * n as f64 - 1.0).abs() < 1e-12)),
            "{rows} × {n}"
        );
    }
}

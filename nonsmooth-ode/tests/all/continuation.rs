//! The continuation alone, on curves with closed forms.

use std::convert::Infallible;

use nonsmooth_ode::continuation::Singularity::{BranchPoint, Fold};
use nonsmooth_ode::continuation::{Branch, Curve, End, Linearisation, Point, Problem, Singularity};
use nonsmooth_ode::lexi_diff::nalgebra::{DMatrix, DVector};
use nonsmooth_ode::lexi_diff::{Error, Program};
use nonsmooth_ode::{Monitor, Real, Var};

fn follow(
    program: &Program,
    range: [f64; 2],
    guess: &[f64],
    value: f64,
) -> Branch<Point, End<Error>> {
    let mut curve = Curve::new(program, range).unwrap();
    let start = curve.point(guess, value).unwrap();
    curve.follow(&start)
}

/// Each zero is expected with its singularity, whether it is a jump, and its value.
#[track_caller]
fn assert_zeros<E>(branch: &Branch<Point, E>, expected: &[(Option<Singularity>, bool, f64)]) {
    let describe =
        |point: &Point| point.zero.as_ref().map(|own| (own.singularity, own.is_jump, point.value));
    let found = Vec::from_iter(branch.points.iter().filter_map(describe));
    let agrees =
        |(a, b): (&(_, _, f64), &(_, _, f64))| (a.0, a.1) == (b.0, b.1) && (a.2 - b.2).abs() < 1e-9;
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(agrees), "{found:?}");
}

#[test]
fn an_ellipse_folds_twice_and_closes_in_any_units() {
    for (length, weight) in [(1.0, 1.0), (1e-9, 1e200), (1e12, 1e-200)] {
        // The second output is a test function.
        let ellipse = Program::trace(|[x, p]| {
            [weight * ((x / length).powi(2) + p * p - 1.0), x / length + 0.6]
        })
        .unwrap();
        let mut curve = Curve::new(&ellipse, [-2.0, 3.0]).unwrap().scales(&[length]).unwrap();
        let start = curve.point(&[3.0 * length], 0.1).unwrap();
        let branch = curve.follow(&start);
        assert_eq!(branch.ends, [End::Closed, End::Closed]);
        assert_zeros(
            &branch,
            &[
                (Some(Fold), false, 1.0),
                (None, false, 0.8),
                (None, false, -0.8),
                (Some(Fold), false, -1.0),
            ],
        );
        for Point { solution, value, .. } in &branch.points {
            assert!(((solution.point[0] / length).hypot(*value) - 1.0).abs() < 1e-9);
        }
        assert!((branch.points.last().unwrap().value - 0.1).abs() < 1e-12);
        let other = curve.point(&[-length], 0.3).unwrap();
        assert!(
            curve.contains(&branch.points, &other) && !curve.contains(&branch.points[..3], &other)
        );
    }
}

#[test]
fn corners_are_turned_and_only_those_that_turn_back_are_zeros() {
    let diamond = Program::trace(|[x, p]| [x.abs() + p.abs() - 1.0]).unwrap();
    let branch = follow(&diamond, [-1.5, 1.7], &[1.0], 0.3);
    assert_eq!(branch.ends, [End::Closed, End::Closed]);
    assert_zeros(&branch, &[(Some(Fold), true, 1.0), (Some(Fold), true, -1.0)]);
}

#[test]
fn the_other_branch_is_joined_at_a_branch_point() {
    // A pitchfork and a transcritical crossing, on x = sin p, beside an equation in other units.
    let others: [fn(Var, Var) -> Var; 2] = [|u, p| p - u * u, |u, p| p - 3.0 * u];
    for other in others {
        let program = Program::trace(|[x, y, p]| {
            [(x - p.sin()) * other(x - p.sin(), p), 1e-20 * (y - 2.0 * x)]
        })
        .unwrap();
        let mut curve = Curve::new(&program, [-1.0, 1.0]).unwrap();
        let start = curve.point(&[-0.9, -1.8], -1.0).unwrap();
        let first = curve.follow(&start);
        assert_zeros(&first, &[(Some(BranchPoint), false, 0.0)]);
        assert_eq!(curve.switch(&start, 1e-3), Err(End::Stalled));

        let joined = curve
            .switch(first.points.iter().find(|point| point.zero.is_some()).unwrap(), 1e-3)
            .unwrap();
        let second = curve.follow(&joined);
        assert_eq!(second.ends, [End::Range, End::Range]);
        let factor = Program::trace(|[x, p]| [other(x - p.sin(), p)]).unwrap();
        for Point { solution, value, .. } in &second.points {
            assert!(factor.at(&[solution.point[0], *value]).value().unwrap()[0].abs() < 1e-8);
        }
    }
}

#[test]
fn two_folds_close_together_are_both_found() {
    let cubic = Program::trace(|[x, p]| [x.powi(3) - 3e-4 * x - p]).unwrap();
    assert_zeros(
        &follow(&cubic, [-1.0, 1.0], &[-1.0], -1.0),
        &[(Some(Fold), false, 2e-6), (Some(Fold), false, -2e-6)],
    );
}

/// x₀² = p, beside other unknowns that vanish at this rate.
struct Padded(f64);

impl Problem for Padded {
    type Error = Infallible;
    type Layout = ();

    fn linearise(&mut self, x: &[f64], p: f64) -> Result<Linearisation, Infallible> {
        let mut residual = self.0 * DVector::from_column_slice(x);
        let mut jacobian = self.0 * DMatrix::identity(x.len(), x.len() + 1);
        (residual[0], jacobian[(0, 0)], jacobian[(0, x.len())]) =
            (x[0] * x[0] - p, 2.0 * x[0], -1.0);
        Ok(Linearisation { residual, jacobian })
    }
}

#[test]
fn a_fold_is_found_where_the_determinant_is_beyond_the_range_of_numbers() {
    for rate in [1e-12, -1e12] {
        let mut curve = Curve::new(Padded(rate), [1.0, -1.0]).unwrap();
        let start = curve.point(&[1.0; 40], 1.0).unwrap();
        assert_zeros(&curve.follow(&start), &[(Some(Fold), false, 0.0)]);
    }
}

#[test]
fn a_branch_that_cannot_go_on_says_why() {
    let root = Program::trace(|[x, p]| [x - p * p.sqrt()]).unwrap();
    let branch = follow(&root, [-1.0, 1.0], &[1.0], 0.5);
    assert!(
        matches!(branch.ends, [End::Failed(_), End::Range]) && branch.points[0].value < 1e-5,
        "{:?}",
        branch.ends
    );

    let (mut curve, monitor) = (Curve::new(&root, [0.0, 1.0]).unwrap(), Monitor::new());
    let start = curve.point(&[1.0], 0.1).unwrap();
    let cancel_late = |_: &mut _, point: &Point| {
        (point.value > 0.5).then(|| monitor.cancel());
        Ok(point.value)
    };
    let branch = monitor.run(|| curve.follow_with(&start, cancel_late));
    assert_eq!(branch.ends, [End::Cancelled, End::Cancelled]);
    assert!((0.5..0.6).contains(branch.points.last().unwrap()));
}

#[test]
fn bad_arguments_are_refused() {
    let line = Program::trace(|[x, y, p]| [x + y - p]).unwrap();
    assert!(Curve::new(&line, [1.0, 1.0]).is_err() && Curve::new(&line, [0.0, f64::NAN]).is_err());
    let mut curve = Curve::new(&line, [0.0, 1.0]).unwrap();
    assert!(curve.clone().scales(&[1.0, 0.0]).is_err());
    assert_eq!(curve.point(&[0.0, 0.0], 0.5), Err(End::WrongSize));
    assert_eq!(curve.point(&[0.0, 0.0], 2.0), Err(End::Range));
    assert!(matches!(curve.point(&[0.0], 0.5), Err(End::Failed(_))));
    assert_eq!(curve.scales(&[1.0]).unwrap().point(&[0.0, 0.0], 0.5), Err(End::WrongSize));
}

/// The curve x³ + x = 10p, which counts its Jacobians.
struct Counted<'a> {
    jacobians: &'a std::cell::Cell<usize>,
    has_defect: bool,
}

impl Problem for Counted<'_> {
    type Error = ();
    type Layout = ();

    fn linearise(&mut self, x: &[f64], p: f64) -> Result<Linearisation, ()> {
        self.jacobians.set(self.jacobians.get() + 1);
        Ok(Linearisation {
            residual: DVector::from_element(1, x[0].powi(3) + x[0] - 10.0 * p),
            jacobian: DMatrix::from_row_slice(1, 2, &[3.0 * x[0] * x[0] + 1.0, -10.0]),
        })
    }

    fn defect(&mut self, x: &[f64], p: f64) -> Option<DVector<f64>> {
        let defect = x[0].powi(3) + x[0] - 10.0 * p;
        self.has_defect.then(|| DVector::from_element(1, defect * f64::from(defect.abs() > 1e-13)))
    }

    fn longest_step(&mut self, _: &nonsmooth_ode::continuation::Point) -> Option<f64> {
        Some(0.15)
    }
}

#[test]
fn a_cheap_defect_spares_jacobians_and_no_digits() {
    let [without, with] = [false, true].map(|has_defect| {
        let jacobians = &std::cell::Cell::new(0);
        let mut curve = Curve::new(Counted { jacobians, has_defect }, [-1.0, 1.0]).unwrap();
        let start = curve.point(&[-2.0], -1.0).unwrap();
        let branch = curve.follow(&start);
        assert_eq!(branch.ends, [End::Range, End::Range]);
        for point in &branch.points {
            let x = point.solution.point[0];
            assert!((x.powi(3) + x - 10.0 * point.value).abs() < 1e-12);
        }
        jacobians.get() as f64 / branch.points.len() as f64
    });
    assert!(with < 1.3 && with < without, "{with} and {without} for each point");
}

//! What is refused, and what must not be.

use std::f64::consts::{PI, TAU};

use averaging::lexi_diff::nalgebra::DMatrix;
use averaging::{Accuracy, Average, Error, Horizon, Periodic, Quadrature, Real, Var};

use crate::support::{Field, assert_close, both_ways};

fn build(field: Field) -> Result<Periodic, Error> {
    Periodic::new(TAU, |[x], t, eps| [field(x, t, eps)])
}

/// Fails with the fields whose outcome is not as `expected`.
#[track_caller]
fn assert_all(fields: &[Field], expected: fn(&Option<Error>) -> bool) {
    let outcomes = fields
        .iter()
        .map(|&field| build(field).and_then(Periodic::without_fixed_jumps).err())
        .enumerate();
    assert_eq!(outcomes.filter(|(_, outcome)| !expected(outcome)).collect::<Vec<_>>(), []);
}

#[test]
fn a_field_without_the_period_is_refused() {
    let fields: [Field; 9] = [
        |x, t, _| x * (1.3 * t).sin(),
        |x, t, _| x * (0.5 * t).sin(),
        |x, t, _| x * (1.000_001 * t).sin(),
        |x, t, _| x + t.sin() + 1e-6 * t,
        |x, t, eps| x * t.sin() + eps * t,
        |x, t, eps| x * ((1.0 + eps) * t).sin(),
        |x, t, _| x + (t - 50.0).step(),
        |x, t, _| (x - 20.0).max(0.0) * (1.3 * t).sin(),
        |x, t, _| x + ((1.3 * t).sin() - 0.999).max(0.0),
    ];
    assert_all(&fields, |outcome| matches!(outcome, Some(Error::NotPeriodic { .. })));
}

#[test]
fn a_field_with_the_period_is_accepted() {
    let fields: [Field; 9] = [
        |x, _, _| -x,
        |x, t, _| x * (0.5 * t).sin().abs(),
        |x, t, _| x * (1000.0 * t).sin().sign(),
        |x, t, _| (t + x.exp()).cos(),
        |x, t, _| (t + 1e6 * x * x).cos(),
        |x, t, _| x * (t.sin().powi(2) + t.cos().powi(2) - 1.0),
        |x, t, _| (x - 1e5).sqrt() * t.sin(),
        |x, t, _| (1e6 * (x - t.sin())).tanh(),
        |x, t, _| x * (t + PI).sin() + x * t.sin(),
    ];
    assert_all(&fields, Option::is_none);
}

#[test]
fn a_jump_across_a_fixed_surface_is_found() {
    let fields: [Field; 14] = [
        |x, t, _| x.sign() + t.sin(),
        |x, t, _| x.sign() * t.cos(),
        |x, t, _| x.sign() * t.sin().sign(),
        |x, t, _| x.sign() + (x * t.sin()).sign(),
        |x, t, _| (x * (2.0 + t.sin())).sign(),
        |x, t, _| (x - 1e6).step() * t.cos(),
        |x, t, _| x + 1e-8 * (x - 1.0).sign() + t.sin(),
        |x, t, _| (x - t.sin().max(0.0)).sign(),
        |x, t, _| (x - t.sin().sign()).sign(),
        |x, t, eps| (x + eps * t.sin()).sign(),
        |x, t, _| (x - t.sin().max(0.0)).sign() + t.cos().sign(),
        |x, t, _| (x * x).below(2.0).select(2.0 - x * x, x * x - 2.0 + 1e-9) * t.cos(),
        |x, t, _| x.above(0.1).select(x * x - 0.2 * x + 0.01, 1e-14) * t.cos(),
        |x, t, _| x.sign() * (t.sin() - 0.9999).step(),
    ];
    assert_all(&fields, |outcome| outcome == &Some(Error::FixedJump));
}

#[test]
fn a_switch_that_makes_no_jump_is_accepted() {
    let fields: [Field; 12] = [
        |x, t, _| x.sign() * x * x * t.cos(),
        |x, t, _| x * x.step() * t.cos(),
        |x, t, _| (x * x).below(2.0).select(2.0 - x * x, x * x - 2.0) * t.cos(),
        |x, t, _| (x * x).below(2.0).select(2.0 - x * x, x * x - 2.0).sqrt() * t.cos(),
        |x, t, _| x.above(0.1).select(x * x - 0.2 * x + 0.01, 0.0) * t.cos(),
        |x, t, _| x * x.sign() * t.cos(),
        |x, t, _| x.above(1.0).select(x * x, x) * t.cos(),
        |x, t, _| x.abs().below(1.0).select(0.5 * x * x, x.abs() - 0.5) * t.cos(),
        |x, t, _| x.sign() * x.abs().sqrt() + t.sin(),
        |x, t, _| x.above(0.0).select(x.sqrt(), 0.0) + t.sin(),
        |x, t, _| (x * x + 1.0).sign() * t.sin(),
        |x, t, eps| eps * x.sign() + t.sin(),
    ];
    assert_all(&fields, Option::is_none);
}

#[test]
fn a_continuous_choice_has_the_gradient_of_its_branch_and_a_small_jump_is_found() {
    type Cost = fn(Var, Var, f64) -> Var;
    let costs: [(Cost, f64); 2] = [
        (|x, y, jump| x.above(y).select(x + jump, y), 0.0),
        (|x, y, jump| x.abs().above(y.abs()).select(x.abs() + jump, y.abs()), -1.0),
    ];
    for (cost, slope) in costs {
        let seeking = |jump| {
            Periodic::new(TAU, |[x, y], t, _| [cost(x, y, jump) * t.cos() + t.sin(), 0.0.into()])
        };
        // g₂ = −∂J/∂x.
        for (state, slope) in [([1.0, 0.5], 1.0), ([-1.0, 0.5], slope)] {
            assert_close(&seeking(0.0).unwrap().g2(&state).unwrap().value, &[-slope, 0.0], 1e-12);
        }
        assert_eq!(
            seeking(1e-9).and_then(Periodic::without_fixed_jumps).err(),
            Some(Error::FixedJump)
        );
    }
}

#[test]
fn bad_arguments_are_errors() {
    let system = build(|x, t, _| x.abs() * t.cos()).unwrap();
    let run = system.run(&[1.0], Horizon::FirstOrder(1.0));
    let mut outcomes = vec![
        system.g1(&[]).err(),
        system.g2(&[f64::NAN]).err(),
        system.w(&[1.0], f64::INFINITY).err(),
        system.f1(&[1.0], f64::NAN).err(),
        system.f2(&[1.0], f64::NAN).err(),
        system.invertible_up_to(&[1.0, 2.0]).err(),
        system.run(&[1.0, 2.0], Horizon::FirstOrder(1.0)).compare(0.1).err(),
        run.residual_radius(&[], 0.1).err(),
        Periodic::new_dyn(TAU, 2, |x, _, _| vec![x[0]]).err(),
        Periodic::new_dyn(TAU, usize::MAX, |_, _, _| vec![]).err(),
        Quadrature::new_dyn([0.0, 1.0], usize::MAX, |_, t| vec![t]).err(),
        run.clone().solver(averaging::Solver::new().rtol(2.0)).compare(0.1).err(),
        Periodic::new_dyn(TAU, 0, |_, _, _| vec![]).err(),
    ];
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        outcomes.extend([
            Periodic::new(bad, |[x], _, _| [x]).err(),
            Quadrature::new([0.0, bad], |[], t| [t]).err(),
            system.with_accuracy(Accuracy::new().tolerance(bad)).err(),
            system.averaged(Average::Resolved, bad).err(),
            system.unlift(&[1.0], 0.0, bad).err(),
            system.run(&[1.0], Horizon::SecondOrder(bad)).compare(0.1).err(),
            run.sweep(&[0.1, bad]).err(),
        ]);
    }
    for (index, outcome) in outcomes.iter().enumerate() {
        assert!(matches!(outcome, Some(Error::Argument { .. })), "{index}: {outcome:?}");
    }
    for directions in [DMatrix::zeros(1, 1), DMatrix::identity(2, 2)] {
        assert!(matches!(system.g2_along(&[0.0], &directions), Err(Error::Model(_))));
    }
}

#[test]
fn a_term_that_does_not_exist_is_an_error() {
    for system in
        both_ways(build(|x, t, _| x.abs().sqrt() * t.cos() + t.sin() + (x + 1.0).ln()).unwrap())
    {
        assert!(matches!(system.g1(&[-2.0]), Err(Error::Integrand { .. })));
        assert!(matches!(system.g2(&[0.0]), Err(Error::Integrand { .. })));
    }
    let blow_up = build(|x, t, _| x * x + t.sin()).unwrap().run(&[1.0], Horizon::FirstOrder(2.0));
    let error = blow_up.compare(0.1).unwrap_err();
    assert!(matches!(error, Error::Solver { .. }) && error.failure().is_some());
}

#[test]
fn a_huge_eps_is_an_error() {
    let system = build(|x, t, _| (t.sin() - x).max(0.0) - x / 2.0).unwrap();
    assert_eq!(system.resolved_field(&[0.0], 1e300), Err(Error::Overflow));
    assert_eq!(system.lift(&[-1e100], 1.0, 1e300), Err(Error::Overflow));

    // Its averages turn through a million radians or more within a fraction of one period.
    let spinning =
        Periodic::new(TAU, |[x, y], t, eps| [(t.sin() - x).max(0.0) - eps * y, eps * x]).unwrap();
    for length in [1.0, 3.0, 100.0] {
        let error =
            spinning.run(&[1.0, 0.0], Horizon::FirstOrder(length)).compare(1e6).unwrap_err();
        let steps =
            error.failure().and_then(|failure| failure.partial.as_ref()).map(|z| z.steps().len());
        assert!(
            matches!(error, Error::Argument { what: "ε", .. })
                || steps.is_some_and(|steps| steps <= 3000),
            "{error}"
        );
    }
}

/// The resolved average is so stiff that it finishes only if rounding puts it on its equilibrium.
#[test]
fn a_huge_eps_ends_in_bounded_work() {
    let system = build(|x, t, _| (t.sin() - x).max(0.0) - x / 2.0).unwrap();
    for length in [1.0, 3.0, 100.0] {
        let resolved = match system.run(&[0.0], Horizon::FirstOrder(length)).compare(1e6) {
            Ok(comparison) => {
                // The zero of the field, from a midpoint rule on two million nodes.
                assert!((comparison.resolved.final_state()[0] + 0.409_273_384).abs() < 1e-8);
                comparison.resolved
            }
            Err(Error::Argument { what: "ε", .. }) => continue,
            Err(error) => error.failure().and_then(|failure| failure.partial.clone()).unwrap(),
        };
        assert!(resolved.steps().len() <= 3000);
    }
}

//! A run says when an average cannot be trusted, and keeps what it can when it fails.

use std::f64::consts::TAU;

use averaging::lexi_diff::Evidence;
use averaging::nonsmooth_ode::Cause;
use averaging::{Average, Fact, Horizon, Periodic, Real, Var, Warning};

use crate::support::kinds;

#[test]
fn an_average_that_falls_while_the_pendulum_stays_up_is_inaccurate() {
    // The shaking is far too strong to be a small term.
    let shaken = Periodic::new(TAU / 200.0, |[angle, speed], t, _| {
        [speed, (9.81 - 800.0 * (200.0 * t).cos()) / 0.2 * angle.sin() - 2.0 * speed]
    });
    let run = shaken.unwrap().run(&[0.1, 0.0], Horizon::FirstOrder(3.0)).compare(1.0).unwrap();
    assert!(run.final_state[0].abs() < 0.01);
    let [warning @ Warning::Inaccurate { state: 0, error, range, .. }] =
        run.assumptions.warnings[..]
    else {
        panic!("{:?}", run.assumptions)
    };
    assert!(error > 1.0 && range < 0.3, "{warning}");
    assert!(warning.naming(&["θ", "ω"]).to_string().contains(" in θ,"));
}

#[test]
fn a_warning_recommends_the_resolved_average_only_if_that_was_closer() {
    let resting =
        Periodic::new(TAU, |[x], t, _| [-x + 0.5 * x.abs() + x.abs() * t.cos() + t.sin()]);
    let grazing = Periodic::new(TAU, |[x], t, _| [1.0 + 0.5 * (t.sin() - x).sign()]);
    let runs = [(resting, 0.0), (grazing.clone(), 0.0), (grazing, -1.5)].map(|(system, start)| {
        system.unwrap().run(&[start], Horizon::FirstOrder(2.0)).compare(0.02).unwrap()
    });
    for run in &runs {
        let advice = run.assumptions.warnings[0].to_string();
        let is_closer = run.errors.resolved < run.errors.lifted;
        assert_eq!(advice.contains("use the resolved average"), is_closer, "{advice}");
    }
    assert!(runs[0].errors.resolved < runs[0].errors.lifted);
}

#[test]
fn two_surfaces_whose_formulas_agree_at_a_point_are_both_crossed() {
    let field = |x: Var, t: Var| -1.0 + (100.0 * x * t.sin()).tanh().abs() * t.cos() + t.sin();
    let system = Periodic::new(TAU, |[x, y], t, _| [field(x, t), field(y, t)]).unwrap();
    let z2 = system.run(&[0.3, 0.6], Horizon::FirstOrder(1.0)).average(Average::SecondOrder, 1e-3);
    let times: Vec<f64> = z2.unwrap().events().iter().map(|event| event.time).collect();
    assert!(
        matches!(times[..], [a, b] if (a - 300.0).abs() < 3.0 && (b - 600.0).abs() < 3.0),
        "{times:?}"
    );
}

#[test]
fn a_switch_too_deep_to_search_is_warned_of() {
    let system = Periodic::new(TAU, |[x], t, _| {
        let rectified: Var = (1..=8).map(|k| (t + f64::from(k)).sin().abs()).sum();
        [(rectified - x).abs() - x]
    });
    let system = system.unwrap();
    assert_eq!(system.evidence(Fact::Surfaces), Evidence::Unknown);
    let run = system.run(&[1.0], Horizon::FirstOrder(0.5)).compare(0.02).unwrap();
    assert_eq!(kinds(&run.assumptions.warnings), ["unsearched"]);
}

#[test]
fn quadratures_that_miss_their_tolerance_are_warned_of() {
    // Adding 10⁹ and taking it away again leaves seven digits.
    let system = |offset: f64| {
        Periodic::new(TAU, |[x], t, _| [((x + t).sin().exp() + offset) - offset - 2.0 * x]).unwrap()
    };
    let compare =
        |offset| system(offset).run(&[0.0], Horizon::FirstOrder(1.0)).compare(0.02).unwrap();
    assert!(
        !system(1e9)
            .averaged(Average::FirstOrder, 0.02)
            .unwrap()
            .estimate(&[0.1])
            .unwrap()
            .meets_tolerance
    );
    assert_eq!(kinds(&compare(1e9).assumptions.warnings), ["quadrature"]);
    assert_eq!(kinds(&compare(1.0).assumptions.warnings), [""; 0]);
}

#[test]
fn only_what_the_formula_does_not_show_is_sampled() {
    let sampled = |period, field: fn(Var, Var) -> Var| {
        Periodic::new(period, |[x], t, _| [field(x, t)]).unwrap().sampled()
    };
    assert_eq!(sampled(TAU, |x, t| (x - t.sin()).sign() + x * x.step() * (2.0 * t).cos()), []);
    assert_eq!(sampled(TAU * (1.0 + 1e-11), |x, t| x * t.sin()), [Fact::Period]);
    assert_eq!(
        sampled(TAU, |x, t| (x * x).below(2.0).select(x.powi(4), 4.0) * t.cos()),
        [Fact::Continuity]
    );
    assert_eq!(sampled(TAU, |x, t| (x - (x + t).sin()).abs()), [Fact::Surfaces]);
}

#[test]
fn a_failed_attempt_keeps_each_system_and_solves_the_original_once() {
    // ż₂ = ε² z² blows up at t = 1/ε², and the term in ε² holds the motion back.
    let system =
        Periodic::new(TAU, |[x], _, eps| [eps * x * x - 10.0 * eps * eps * x.powi(3)]).unwrap();
    let (mut starts, run) = (0, system.run(&[1.0], Horizon::SecondOrder(50.0)));
    let failed = run.attempt(0.05, |step| starts += usize::from(step.start() == 0.0)).unwrap_err();
    assert_eq!(starts, 1);
    assert_eq!(failed.cause.failure().unwrap().cause, Cause::BlowUp);
    assert!((failed.original.unwrap().final_state[0] - 2.0).abs() < 1e-8);
    let solved: Vec<_> = failed.averages.iter().map(|(average, z)| (*average, z.is_ok())).collect();
    assert_eq!(
        solved,
        [(Average::FirstOrder, true), (Average::SecondOrder, false), (Average::Resolved, true)]
    );
}

//! Systems whose frequencies share no period.

use std::f64::consts::{GOLDEN_RATIO, PI, SQRT_2, TAU};

use averaging::lexi_diff::nalgebra::DMatrix;
use averaging::lexi_diff::{Blocks, Model, Program};
use averaging::{
    Average, Error, Horizon, Period, Periodic, Real, Solver, Stability, SteadyWarning, Var, Warning,
};
use proptest::array::uniform4;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{assert_close, seeded, tight_solver};

const TONES: [f64; 2] = [1.0, SQRT_2];

fn kinked() -> Periodic {
    let field =
        |[y]: [Var; 1], t: Var, _| [(y - t.sin() - 0.5 * (SQRT_2 * t).sin()).abs() - 2.0 * y];
    Periodic::with_frequencies(&TONES, field).unwrap()
}

/// Square waves, a mean, a sum of tones and a product of them, a phase that is a state, and a term in ε.
fn products(ratio: f64) -> impl Fn([Var; 2], Var, Var) -> [Var; 2] {
    move |[x, y], t, eps| {
        let fast = ratio * t;
        [
            (x - y).abs() * (t.cos().sign() + fast.sin().max(0.0)) + (t + y).sin() - 0.3 * x
                + eps * x * t.sin().abs(),
            x * y * fast.cos()
                + (x + (fast + 1.0).sin()).powi(3)
                + y * t.sin() * fast.sin()
                + x * (3.0 * t).sin(),
        ]
    }
}

#[test]
fn the_terms_are_the_limits_of_those_of_long_periods() {
    // 1393/985 is within 4·10⁻⁷ of √2.
    let near =
        Periodic::with_frequencies(&[1.0, 1393.0 / 985.0], products(1393.0 / 985.0)).unwrap();
    let system = Periodic::with_frequencies(&TONES, products(SQRT_2)).unwrap();
    assert!(near.has_period() && (near.period() / (985.0 * TAU) - 1.0).abs() < 1e-14);
    assert!(!system.has_period() && system.highest_order() == 2);
    let lead = DMatrix::from_row_slice(2, 2, &[-1.0, 0.0, 0.0, 1.0]);
    // The second state is on the kink.
    for state in [[0.4, 1.1], [0.7, 0.7]] {
        let [found, expected] = [&system, &near].map(|own| {
            let [g1, g2] = own.g(&state, 2).unwrap().try_into().unwrap();
            [g1, g2, own.g2_along(&state, &lead).unwrap(), own.w(&state, 7.3).unwrap()]
                .map(|own| own.value)
                .concat()
        });
        assert_close(&found, &expected, 3e-5);
    }
}

#[test]
fn related_frequencies_are_not_averaged_apart() {
    let sum = 1.0 + SQRT_2;
    let mean = |frequencies: &[f64], wave: &dyn Fn(Var) -> Var| {
        let system = Periodic::with_frequencies(frequencies, |[_], t, _| [wave(t)]).unwrap();
        assert!(!system.has_period());
        system.g1(&[0.0]).unwrap().value
    };
    let triple = |t: Var| t.cos() * (SQRT_2 * t).cos() * (sum * t).cos();
    assert_close(&mean(&[1.0, SQRT_2, sum], &triple), &[0.25], 1e-14);
    assert_close(&mean(&[sum, 0.5, SQRT_2], &triple), &[0.25], 1e-14);
    let squares =
        |t: Var| (2.0 * t).sin().sign() * (6.0 * t).sin().sign() * (SQRT_2 * t).sin().abs();
    assert_close(&mean(&[6.0, SQRT_2, 2.0], &squares), &[2.0 / (3.0 * PI)], 1e-13);
    let sawtooth = |t: Var| (t.modulo(TAU) / TAU - (SQRT_2 * t).modulo(TAU) / TAU).abs();
    assert_close(&mean(&TONES, &sawtooth), &[1.0 / 3.0], 1e-12);
}

#[test]
fn what_does_not_exist_is_refused() {
    let stray = |wave: fn(Var, Var) -> Var| match Periodic::with_frequencies(&TONES, |[x], t, _| {
        [wave(x, t)]
    }) {
        Err(Error::StrayTime { formula, frequency, .. }) => (formula, frequency),
        other => panic!("{:?}", other.err()),
    };
    assert_eq!(stray(|x, t| x * (1.5 * t).sin()), ("sin(1.5*t)".into(), Some(1.5)));
    assert_eq!(stray(|x, t| (x * t).cos()), ("x0*t".into(), None));
    assert_eq!(stray(|x, t| x + t), ("x0 + t".into(), None));
    for frequencies in [&[][..], &[1.0, 0.0], &[f64::NAN]] {
        let refused = Periodic::with_frequencies(frequencies, |[x], _, _| [x]);
        assert!(matches!(refused, Err(Error::Argument { .. })));
    }
    let (system, run) = (kinked(), kinked().run(&[0.9], Horizon::FirstOrder(1.0)));
    assert!(matches!(run.order(2).compare(0.1), Err(Error::NoTerm { highest_order: 1, .. })));
    assert!(matches!(system.averaged(Average::Resolved, 0.1), Err(Error::Argument { .. })));
    let system = Periodic::with_frequencies(&TONES, products(SQRT_2)).unwrap();
    assert!(matches!(system.g(&[0.0; 2], 3), Err(Error::NoTerm { highest_order: 2, .. })));
}

#[test]
fn the_ripple_is_the_integral_early_and_late() {
    // This is no sum of products as it is written, but the kink is never reached.
    let field = |[y]: [Var; 1], t: Var, _| [(y + t.cos() + (SQRT_2 * t).sin()).abs()];
    let system = Periodic::with_frequencies(&TONES, field).unwrap();
    for time in [-3.0_f64, 0.0, 40.0, 1e7] {
        let exact = time.sin() + (1.0 - (SQRT_2 * time).cos()) / SQRT_2;
        assert_close(&system.w(&[3.0], time).unwrap().value, &[exact], 1e-7);
    }
}

#[test]
fn parameters_move_the_frequencies_and_the_duty() {
    let model = Model::trace(Blocks::new(1).with_eps().with_parameters(2), &[SQRT_2, 0.0], |at| {
        let (x, fast) = (at.states[0], at.parameters[0] * at.time);
        Ok::<_, Error>(vec![
            x * fast.cos() + fast.sin() + (at.time.sin() - at.parameters[1]).sign(),
        ])
    });
    let period = Period::of_frequencies(&Program::trace(|[w]| [1.0.into(), w]).unwrap(), &[SQRT_2]);
    let system = Periodic::with_period(period.unwrap(), model.unwrap()).unwrap();
    for (frequency, has_period) in [(PI, false), (2.5, true), (SQRT_2, false)] {
        let moved = system.with_parameters(&[frequency, 0.5]).unwrap();
        assert_eq!(
            (moved.has_period(), moved.frequencies()),
            (has_period, Some(&[1.0, frequency][..]))
        );
        assert_close(&moved.g1(&[0.2]).unwrap().value, &[-1.0 / 3.0], 1e-13);
        assert!(has_period || (moved.g2(&[0.2]).unwrap().value[0] + 1.0 / frequency).abs() < 1e-13);
    }
}

#[test]
fn a_fixed_jump_holds_the_average() {
    let field =
        |[x]: [Var; 1], t: Var, _| [0.5 * (x + t.sin() + (SQRT_2 * t).sin()).tanh() - x.sign()];
    let system = Periodic::with_frequencies(&TONES, field).unwrap();
    assert_close(&system.g1(&[0.0]).unwrap().value, &[-1.0], 1e-13);
    let z = system.averaged(Average::FirstOrder, 1.0).unwrap().solve(
        &Solver::new(),
        &[0.5],
        [0.0, 2.0],
    );
    assert_close(z.unwrap().final_state(), &[0.0], 1e-12);
}

#[test]
fn estimates_follow_the_errors() {
    let two = Periodic::with_frequencies(&TONES, |[x], t, _| {
        [x * t.cos() + x * x * (SQRT_2 * t).sin() + 1.0 - x]
    });
    for (system, order) in [(kinked(), 1), (two.unwrap(), 2)] {
        let run = system.run(&[0.2], Horizon::FirstOrder(2.0)).solver(tight_solver());
        let (error, forecast) =
            (run.compare(1e-3).unwrap().errors.lifted_k, run.forecast(1e-5).unwrap());
        let ratio = forecast.estimate.unwrap() / (error * 0.01_f64.powi(order));
        assert!((0.7..1.4).contains(&ratio), "{ratio} at order {order}");
        assert_eq!(forecast.assumptions.warnings, []);
    }
}

#[test]
fn a_long_horizon_takes_no_power_from_a_huge_eps() {
    let system = Periodic::with_frequencies(&TONES, |[y], t, _| [t.sin() + (SQRT_2 * t).sin() - y]);
    let forecast = system.unwrap().run(&[1.0], Horizon::FirstOrder(3e3)).forecast(1e-4).unwrap();
    // The next term of the ripple is ε² (sin t + ½ sin √2t), and the lifted average lacks it.
    assert!((0.5e-8..5e-8).contains(&forecast.estimate.unwrap()), "{:?}", forecast.estimate);
}

#[test]
fn slow_beats_are_named() {
    let named = |ratio: f64, horizon, eps: f64, field: fn(Var, Var, Var) -> Var| {
        let system =
            Periodic::with_frequencies(&[1.0, ratio], |[y], t, _| [field(y, t, ratio * t)])
                .unwrap();
        let warnings = system.run(&[0.1], horizon).compare(eps).unwrap().assumptions.warnings;
        warnings.into_iter().find_map(|warning| match warning {
            Warning::Resonance { combination, .. } => Some(combination.to_string()),
            _ => None,
        })
    };
    let (beat, near): (fn(Var, Var, Var) -> Var, _) =
        (|y, a, b| 2.0 * a.sin() * b.sin() - y, Horizon::FirstOrder(2.0));
    assert_eq!(named(1.0001, near, 0.01, beat).as_deref(), Some("1.0001 − 1"));
    // These two have a period.
    assert_eq!(named(1.01, near, 0.01, beat).as_deref(), Some("1.01 − 1"));
    assert_eq!(named(1.1, near, 0.001, beat), None);
    assert_eq!(named(1.0001, near, 0.01, |y, a, b| a.sin() + b.sin() - y), None);
    let kink: fn(Var, Var, Var) -> Var = |y, a, b| (y + a.sin() + b.cos()).abs() - 2.0 * y;
    assert_eq!(named(2.000_01, near, 0.01, kink).as_deref(), Some("2.00001 − 2 × 1"));
    assert_eq!(named(SQRT_2, near, 0.01, kink), None);
    let bracket: fn(Var, Var, Var) -> Var = |y, a, b| y * a.cos() + b.sin();
    assert_eq!(
        named(1.0001, Horizon::SecondOrder(1.0), 0.03, bracket).as_deref(),
        Some("1.0001 − 1")
    );
}

#[test]
fn the_equilibria_of_the_average_are_found() {
    let found = kinked().steady(&[[-2.0, 2.0]], 0.01).find().unwrap();
    let [rest] = &found.unconfirmed[..] else { panic!("{found:?}") };
    assert!(found.states.is_empty() && found.warnings == [SteadyWarning::NoPeriod]);
    assert!(
        rest.stability == Stability::Attracting
            && kinked().g1(&rest.state).unwrap().value[0].abs() < 1e-11
    );
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn the_first_average_is_within_eps(
        ratio in select(vec![SQRT_2, GOLDEN_RATIO, 1.0 + SQRT_2, 0.5 * SQRT_2]),
        [a, b, c, start] in uniform4(0.3..1.0_f64),
        jumps: bool,
    ) {
        let system = Periodic::with_frequencies(&[1.0, ratio], |[y], t, _| {
            let gap = y - t.sin() - a * (ratio * t + 6.0 * b).sin();
            [c * if jumps { -gap.sign() } else { gap.abs() } - y + t.cos()]
        });
        let run = system.unwrap().run(&[start], Horizon::FirstOrder(1.0)).solver(Solver::new().rtol(1e-9));
        let orders = run.sweep(&[0.008, 0.001]).unwrap().orders;
        prop_assert!((orders.z1.unwrap() - 1.0).abs() < 0.2 && orders.lifted_k.unwrap() > 0.7, "{orders:?}");
        prop_assert_eq!((orders.z2, orders.resolved), (None, None));
    }

    #[test]
    fn the_lifted_second_average_is_within_eps_squared(
        ratio in select(vec![SQRT_2, GOLDEN_RATIO, 1.0 + SQRT_2, 0.5 * SQRT_2]),
        [a, b, c, start] in uniform4(0.3..1.0_f64),
    ) {
        // The drift carries x through the kink. The error of that depends on the phases then, so the fit needs many ε.
        let system = Periodic::with_frequencies(&[1.0, ratio], |[x, y], t, eps| {
            let fast = ratio * t + 6.0 * b;
            [
                2.0 + a * x.abs() * t.cos() + y * fast.sin().sign() + t.sin(),
                c * x * fast.cos() - y * t.sin().abs() + eps * x + a * y * t.cos() * fast.sin(),
            ]
        });
        let orders = system.unwrap().run(&[-start, 0.5], Horizon::FirstOrder(1.0)).sweep(&[8e-3, 4e-3, 2e-3, 1e-3, 5e-4, 2.5e-4]).unwrap().orders;
        prop_assert!((orders.z2.unwrap() - 1.0).abs() < 0.2 && (orders.lifted.unwrap() - 2.0).abs() < 0.25, "{orders:?}");
    }
}

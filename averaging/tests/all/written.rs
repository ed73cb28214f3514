//! Models as they are written: ẋ = f₀ + ε f, and oscillators.

use std::f64::consts::{PI, TAU};

use averaging::nonsmooth_ode::Ode;
use averaging::{
    Average, Drift, Error, Fact, Frame, Horizon, Oscillator, Periodic, Real, Solver, Stability, Var,
};

use crate::support::{assert_close, kinds, tight_solver};

const ZERO: f64 = 0.0;

fn spring() -> Frame {
    Frame::new(TAU, |[x, v], _| [v, -x]).unwrap()
}

/// Holds the motion that was found against a simulation of f₀, into the second period.
#[track_caller]
fn assert_solves<const N: usize>(period: f64, unperturbed: impl Fn([Var; N], Var) -> [Var; N]) {
    let frame = Frame::new(period, &unperturbed).unwrap();
    let start: [f64; N] = std::array::from_fn(|i| (1.0 + i as f64).sin());
    let motion =
        tight_solver().solve(Ode::new(unperturbed).unwrap(), &start, [0.0, 1.5 * period]).unwrap();
    for time in (0..=36).map(|k| period * f64::from(k) / 24.0).chain([0.123 * period]) {
        assert_close(&frame.state(&start, time).unwrap(), &motion.at(time).unwrap(), 1e-10);
    }
}

#[test]
fn linear_motions_are_found_coupled_or_not_and_forced_or_not() {
    assert_solves(TAU, |[x, v], _| [v, -9.0 * x]);
    // Two modes, with the frequencies 1 and 2.
    assert_solves(TAU, |[x, y, u, v], t| {
        [u, v, 1.5 * y - 2.5 * x + (3.0 * t + 0.4).cos(), 1.5 * x - 2.5 * y - 9.81]
    });
    // One frequency twice, and a rotation about a tilted axis, which has the frequency 0 too.
    assert_solves(TAU, |[x, y, u, v], _| [u + y, v, -x - v, -y]);
    assert_solves(TAU / 3.0, |[x, y, z], _| [2.0 * z - 2.0 * y, 2.0 * x - z, y - 2.0 * x]);
    // The forcing has a slow amplitude, and then a square waveform.
    assert_solves(TAU, |[x, v, a], t| [v, a * a * t.sin().powi(2) - x, ZERO.into()]);
    assert_solves(TAU, |[x, v], t| [v, t.sin().sign() - 4.0 * x]);
    // The forcing is at the frequency of one mode, and drives only the other.
    assert_solves(TAU, |[x, y, u, v], t| {
        [u, v, 1.5 * y - 2.5 * x + t.cos(), 1.5 * x - 2.5 * y - t.cos()]
    });
}

#[test]
fn shaking_of_any_waveform_is_found() {
    let waveforms: [fn(Var) -> Var; 8] = [
        |t| t.cos() + 0.3 * (2.0 * t).sin().powi(3),
        |t| t.sin().sign(),
        |t| t.cos().sign(),
        |t| t.sin().abs() - 2.0 / PI,
        |t| (t / 2.0).tan().atan(),
        |t| t.sin().asin(),
        |t| t.cos() * t.sin().exp(),
        |t| (t.cos() - (0.01 * PI).cos()).step() - 0.01,
    ];
    for waveform in waveforms {
        assert_solves(TAU / 3.0, |[angle, _], t| [ZERO.into(), angle.sin() * waveform(3.0 * t)]);
    }
}

#[test]
fn a_motion_that_does_not_repeat_says_why() {
    let drift = |unperturbed: fn([Var; 2], Var) -> [Var; 2]| match Frame::new(TAU, unperturbed) {
        Err(Error::DoesNotRepeat(drift)) => drift,
        other => panic!("{other:?}"),
    };
    assert_eq!(drift(|[x, v], _| [v, -x - 1e-6 * v]), Drift::Growth);
    assert_eq!(drift(|[x, v], _| [v, x]), Drift::Growth);
    assert_eq!(drift(|[_, v], t| [v, t.cos()]), Drift::Growth);
    assert_eq!(drift(|[x, v], t| [v, 1e-6 * t.cos() - x]), Drift::Resonance);
    assert_eq!(drift(|[_, v], _| [v, ZERO.into()]), Drift::Resonance);
    assert_eq!(drift(|[x, _], t| [ZERO.into(), x * t.sin().abs()]), Drift::Resonance);
    let fitting = |unperturbed| match drift(unperturbed) {
        Drift::Detuning { fitting, .. } => fitting,
        other => panic!("{other:?}"),
    };
    assert_close(&[fitting(|[x, v], _| [v, -2.0 * x]).unwrap()], &[TAU / 2.0_f64.sqrt()], 1e-13);
    assert_close(&[fitting(|[x, v], t| [v, (1.5 * t).cos() - x]).unwrap()], &[2.0 * TAU], 1e-13);
    assert_eq!(fitting(|[x, v], t| [v, t.cos() - 2.0 * x]), None);
    assert_eq!(fitting(|[x, _], t| [ZERO.into(), x * (1.5 * t).cos().sign()]), None);
    // One oscillator drives another at its own frequency, however weakly.
    let chain = Frame::new(TAU, |[x, v, y, u], _| [v, -x, u, 1e-12 * x - y]);
    assert_eq!(chain.unwrap_err(), Drift::Growth.into());
}

#[test]
fn an_f0_of_another_form_names_the_component_at_fault() {
    type Field = fn([Var; 2], Var) -> [Var; 2];
    let others: [Field; 5] = [
        |[x, v], _| [v, -x.sin()],
        |[x, v], _| [v, -x - 0.1 * v.sign()],
        |[x, v], t| [v, -(1.0 + t.cos()) * x],
        |[x, _], t| [ZERO.into(), (x + t).cos()],
        |[x, _], t| [ZERO.into(), x.sign() * t.cos()],
    ];
    for other in others {
        assert!(matches!(Frame::new(TAU, other), Err(Error::Unsolvable { state: 1, .. })));
    }
}

#[test]
fn the_free_duffing_oscillator_has_its_classical_frequency() {
    let duffing = spring().perturbed(|[x, _], _, _| [ZERO.into(), -x.powi(3)]).unwrap();
    // In each period the motion gets (ω − 1)/ω of a period ahead. So at the turning point
    // ẏ = (ω − 1)/ω · ẋ, with ẋ = (0, −1 − ε).
    let eps = 1e-3;
    let rate = duffing.averaged(Average::Order(4), eps).unwrap().rate(&[1.0, 0.0]).unwrap();
    let frequency = 1.0 / (1.0 + rate[1] / (1.0 + eps));
    assert_close(&[(frequency - 1.0 - 3.0 * eps / 8.0) / (eps * eps)], &[-21.0 / 256.0], 0.1 * eps);
}

#[test]
fn the_shaken_pendulum_stands_when_it_is_shaken_hard_enough() {
    let (gravity, length, frequency) = (9.81_f64, 0.2, 2000.0);
    // A square wave of acceleration gives a mean square speed π²/6 times that of a sinusoid.
    type Wave = fn(Var) -> Var;
    let waves: [(Wave, f64); 2] = [(Var::cos, 1.0), (|t| t.cos().sign(), PI * PI / 6.0)];
    for ((wave, gain), (ratio, expected)) in waves.into_iter().flat_map(|wave| {
        [(wave, (1.02, Stability::Attracting)), (wave, (0.98, Stability::Unstable))]
    }) {
        let speed = (ratio * 2.0 * gravity * length / gain).sqrt();
        let shaking = Frame::new(TAU / frequency, |[angle, _], t| {
            [ZERO.into(), -speed * frequency / length * wave(frequency * t) * angle.sin()]
        });
        let pendulum = shaking
            .unwrap()
            .perturbed(|[angle, rate], _, _| [rate, gravity / length * angle.sin() - 2.0 * rate]);
        let upright = pendulum
            .unwrap()
            .averaged(Average::FirstOrder, 1.0)
            .unwrap()
            .equilibrium(&[0.01, 0.0])
            .unwrap();
        assert_close(&upright.state, &[0.0; 2], 1e-9);
        assert_eq!(upright.stability, expected);
    }
}

#[test]
fn kinks_and_jumps_as_written_keep_every_order() {
    let shaken =
        Frame::new(TAU, |[x, _], t| [ZERO.into(), x.sin() * (t + 0.3).cos().sign()]).unwrap();
    let systems = [
        spring()
            .perturbed(|[x, v], t, _| [ZERO.into(), 0.5 * t.cos() - 0.2 * v - (x - 1.0).max(0.0)]),
        spring().perturbed(|[_, v], t, eps| [ZERO.into(), t.cos() - (0.2 + eps) * v.sign()]),
        shaken.perturbed(|[x, v], _, _| [0.3 * v, -0.3 * x - 0.2 * (v - 0.9).abs()]),
    ];
    for system in systems {
        let run =
            system.unwrap().run(&[1.5, 0.7], Horizon::FirstOrder(0.32 * PI)).order(4).thorough();
        let sweep = run.solver(tight_solver().rtol(1e-14)).sweep(&[0.02, 0.01]).unwrap();
        let orders = sweep.orders;
        let orders = [
            orders.z1,
            orders.ripple,
            orders.lifted,
            orders.resolved,
            orders.transformed,
            orders.lifted_k,
        ];
        assert_close(&orders.map(Option::unwrap_or_default), &[1.0, 1.0, 2.0, 2.0, 2.0, 4.0], 0.2);
        assert_eq!(kinds(&sweep.comparisons[0].assumptions.warnings), [""; 0]);
    }
}

#[test]
fn a_given_motion_is_checked_and_gives_the_same_terms() {
    let unperturbed = |[x, v]: [Var; 2], _| [v, -x];
    let turn = |[x, v]: [Var; 2], t: Var| [x * t.cos() + v * t.sin(), v * t.cos() - x * t.sin()];
    let terms = |frame: Frame| {
        let system = frame.perturbed(|[x, v], t, _| [x * v, t.cos() - x.abs() * v]).unwrap();
        (system.g(&[0.8, -0.3], 3).unwrap(), system.sampled())
    };
    let ((given, sampled), (found, proved)) =
        (terms(Frame::from_motion(TAU, unperturbed, turn).unwrap()), terms(spring()));
    given
        .iter()
        .zip(found)
        .for_each(|(given, found)| assert_close(&given.value, &found.value, 1e-12));
    assert_eq!((sampled, proved), (vec![Fact::Motion], vec![]));

    let backward = Frame::from_motion(TAU, unperturbed, |y, t| turn(y, -t));
    assert!(matches!(backward, Err(Error::WrongMotion { .. })));
    assert!(matches!(Frame::from_motion(PI, unperturbed, turn), Err(Error::DoesNotRepeat(_))));

    // ẋ = x cos t + ε has x = y exp(sin t), so g₁ is the mean of exp(−sin t), which is I₀(1).
    let breathing = Frame::from_motion(TAU, |[x], t| [x * t.cos()], |[y], t| [y * t.sin().exp()]);
    let system = breathing.unwrap().perturbed(|_, _, _| [1.0.into()]).unwrap();
    assert_close(&system.g1(&[2.0]).unwrap().value, &[1.266_065_877_752_008_4], 1e-14);
    let lifted = system.lift(&[2.0], 1.0, 0.01).unwrap().value;
    assert_close(&system.unlift(&lifted, 1.0, 0.01).unwrap().value, &[2.0], 1e-13);
}

#[test]
fn results_do_not_depend_on_the_units() {
    let results = |frequency: f64, length: f64| {
        let oscillator = Oscillator::new(frequency, |[x], [v], t| {
            let (x, v, t) = (x / length, v / (length * frequency), frequency * t);
            let force = 0.1 * t.cos()
                - 1.02 * x
                - 0.01 * v
                - 0.02 * v.sign()
                - 0.02 * x.powi(3)
                - 0.05 * (x - 0.3).max(0.0);
            [length * frequency * frequency * force]
        });
        let (oscillator, units) = (oscillator.unwrap().order(3), [length, length * frequency]);
        let (start, end) = ([units[0], 0.5 * units[1]], 200.0 / frequency);
        let run = oscillator.compare(&start, end).unwrap();
        let cycle = oscillator.average(&start, end).unwrap().last_cycle().unwrap();
        let states = [
            &run.final_state,
            run.z2.final_state(),
            run.resolved.final_state(),
            &run.zk.final_state(),
            &cycle.max,
            &cycle.mean,
        ];
        let numbers =
            Vec::from_iter(states.iter().flat_map(|state| [0, 1].map(|i| state[i] / units[i])));
        (
            numbers,
            kinds(&run.assumptions.warnings).join(" "),
            run.zk.bridged_periods(),
            oscillator.periodic().sampled(),
        )
    };
    let (expected, warnings, bridged, sampled) = results(1.0, 1.0);
    for (frequency, length) in [(1e9, 1e-9), (1e3, 1e-12), (1e-6, 1e8), (1e15, 1e-15)] {
        let found = results(frequency, length);
        assert_close(&found.0, &expected, 1e-7);
        assert_eq!((&found.1, found.2, &found.3), (&warnings, bridged, &sampled), "{frequency}");
    }
}

#[test]
fn a_cycle_has_the_extremes_mean_amplitude_and_phase_of_the_response() {
    // The second coordinate is driven through its own resonance, at three times the frequency.
    let pair = Oscillator::with_harmonics(2.0, [1, 3], |[x, y], [u, v], t| {
        [
            0.2 * (2.0 * t).cos() + 0.04 - 4.1 * x - 0.1 * u,
            0.3 * (6.0 * t).sin() - 36.0 * y - 0.1 * v,
        ]
    });
    let lift = pair.unwrap().order(6).average(&[0.0; 4], 500.0).unwrap();
    let cycle = lift.last_cycle().unwrap();
    let (amplitude, offset) = (0.2 / 0.1_f64.hypot(0.2), 0.04 / 4.1);
    assert_close(&cycle.mean, &[offset, 0.0, 0.0, 0.0], 1e-7);
    assert_close(&cycle.max, &[offset + amplitude, 0.5, 2.0 * amplitude, 3.0], 1e-6);
    assert_close(&cycle.min[..2], &[offset - amplitude, -0.5], 1e-6);
    let [x, y, ..] = cycle.oscillations[..] else { panic!() };
    assert_eq!([(x.state, x.harmonic), (y.state, y.harmonic)], [(0, 1), (1, 3)]);
    assert_close(
        &[x.amplitude, x.phase, y.amplitude, y.phase.abs()],
        &[amplitude, -2.0_f64.atan(), 0.5, PI],
        1e-6,
    );
    assert_close(
        &lift.at(499.0).unwrap()[..1],
        &[offset + amplitude * (998.0 + x.phase).cos()],
        1e-6,
    );
    assert_eq!(lift.envelope().unwrap().len(), 159);
    assert!(lift.at(501.0).is_err() && lift.cycle(f64::NAN).is_err());
}

#[test]
fn a_resonator_of_any_q_costs_the_same() {
    for quality in [1e2, 1e6, 1e12] {
        let resonator = Oscillator::new(3.0, |[x], [v], t| {
            [(18.0 / quality * (3.0 * t).cos() - 6.0 / quality * v - 18.0 * x) / 2.0]
        });
        let resonator = resonator.unwrap().order(4);
        // At the steady state the drive and the damping cancel, and f is only rounding.
        for state in [[1.0, 0.5], [0.0, 3.0]] {
            let terms = resonator.periodic().g(&state, 4).unwrap();
            assert_close(
                &terms[0].value,
                &[-1.5 * state[0] / quality, 1.5 * (3.0 - state[1]) / quality],
                1e-13 / quality,
            );
            assert!(terms[3].evaluations < 5000, "{terms:?}");
        }
        let steady =
            resonator.average(&[0.0; 2], 20.0 * quality.min(1e6)).unwrap().last_cycle().unwrap();
        let expected = 1.0 - (-1.5 * steady.span[0] / quality).exp();
        assert_close(&[steady.oscillations[0].amplitude], &[expected], 1e-7);
    }
}

#[test]
fn an_oscillator_with_friction_can_start_from_rest() {
    let rubbing =
        Oscillator::new(1.0, |[x], [v], t| [0.2 * t.cos() - x - 0.05 * v.sign() - 0.05 * v])
            .unwrap();
    for (order, tolerance) in [(2, 0.02), (3, 2e-3)] {
        let rubbing = rubbing.clone().order(order);
        let run = rubbing.compare(&[0.0; 2], 200.0).unwrap();
        assert!(
            run.errors.lifted_k < tolerance && run.zk.bridged_periods() > 0,
            "{:?}",
            run.errors
        );
        // The drive balances the damping and the first harmonic of the friction.
        let steady = rubbing.average(&[0.0; 2], 400.0).unwrap().last_cycle().unwrap();
        assert_close(&[steady.oscillations[0].amplitude], &[4.0 - 4.0 / PI], 0.01);
    }
}

#[test]
fn a_motion_that_sticks_is_told_with_its_time() {
    // Each half period takes 0.2 from the amplitude, and the eleventh ends within the friction's reach.
    let oscillator = Oscillator::new(1.0, |[x], [v], _| [-x - 0.1 * v.sign()]).unwrap();
    let run = oscillator.periodic().run(&[2.25, 0.0], Horizon::FirstOrder(60.0));
    let (sticking, final_state) = match run.attempt(1.0, |_| {}) {
        Ok(found) => (found.assumptions.warnings[0], found.final_state),
        Err(left) => left.original.map(|x| (x.sticking().unwrap(), x.final_state)).unwrap(),
    };
    assert_eq!(sticking.kind(), "sticking");
    assert_close(&[sticking.time().unwrap()], &[11.0 * PI], 1e-7);
    assert_close(&final_state, &[-0.05, 0.0], 1e-8);
    let early = oscillator.solver(Solver::new()).compare(&[2.25, 0.0], 15.0).unwrap();
    assert_eq!(kinds(&early.assumptions.warnings), [""; 0]);
}

#[test]
fn friction_without_its_oscillation_is_inaccurate_with_the_remedy() {
    let system =
        Periodic::new(TAU, |[x, v], t, _| [v, 2.0 * t.cos() - x - 0.1 * v.sign()]).unwrap();
    let found = system
        .run(&[1.0, 0.0], averaging::Horizon::FirstOrder(20.0))
        .order(1)
        .forecast(1.0)
        .unwrap();
    let warning = found.assumptions.warnings.iter().find(|own| own.kind() == "inaccurate");
    assert!(warning.unwrap().to_string().contains("f0"));
    assert!(Oscillator::new(0.0, |[x], _, _| [-x]).is_err());
    assert!(Oscillator::with_harmonics(1.0, [0], |[x], _, _| [-x]).is_err());
    assert!(spring().perturbed(|[x], _, _| [x]).is_err());
}

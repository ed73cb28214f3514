//! Steady states at one value of the parameters.

use std::f64::consts::{PI, TAU};

use averaging::Stability::{Attracting, Undecided, Unstable};
use averaging::{
    Continuation, Error, Frame, Oscillator, Periodic, Real, Steady, SteadyStates, SteadyWarning,
    Var, fitted_order,
};

use crate::support::{assert_close, distance, tight_solver};

pub const BOX: [[f64; 2]; 2] = [[-4.0, 4.0]; 2];

pub fn oscillator(frequency: f64, acceleration: impl FnOnce(Var, Var, Var) -> Var) -> Oscillator {
    Oscillator::new(frequency, |[x], [v], t| [acceleration(x, v, t)]).unwrap()
}

pub fn duffing(p: f64) -> Oscillator {
    oscillator(p, |x, v, t| 0.3 * (p * t).cos() - x - 0.1 * v - 0.2 * x.powi(3))
}

/// One state, in the box from −2 to 2.
pub fn scalar(eps: f64, field: impl FnOnce(Var, Var) -> Var) -> Steady {
    Periodic::new(TAU, |[x], t, _| [field(x, t)]).unwrap().steady(&[[-2.0, 2.0]], eps)
}

fn stabilities(found: &SteadyStates) -> Vec<averaging::Stability> {
    found.states.iter().map(|steady| steady.orbit.stability).collect()
}

#[test]
fn a_stable_orbit_attracts_a_long_simulation_and_an_unstable_one_does_not() {
    let system = duffing(1.25);
    let found = system.steady(&BOX).find().unwrap();
    assert_eq!(stabilities(&found), [Attracting, Unstable, Attracting]);
    for steady in &found.states {
        let (orbit, ode) = (&steady.orbit, system.periodic().original(1.0).unwrap());
        let start = [orbit.state[0] + 0.01, orbit.state[1]];
        let motion = tight_solver().solve(ode, &start, [0.0, 100.0 * orbit.period]).unwrap();
        let gap = distance(motion.final_state(), &orbit.state);
        assert!(if orbit.stability == Attracting { gap < 1e-8 } else { gap > 0.5 }, "{gap}");
        // Liouville's formula.
        let product = orbit.multipliers[0] * orbit.multipliers[1];
        assert_close(&[product.re], &[(-0.1 * orbit.period).exp()], 1e-8);
        assert_eq!(steady.average.as_ref().unwrap().stability, orbit.stability);
    }
    assert_eq!(
        (found.unconfirmed.len(), &found.warnings[..]),
        (2, &[SteadyWarning::Unconfirmed][..])
    );
}

#[test]
fn the_equilibrium_of_order_k_is_within_eps_to_the_k_of_the_orbit() {
    let spring = Frame::new(TAU, |[x, v], _| [v, -x]).unwrap();
    let system = spring.perturbed(|[x, v], t, _| {
        [0.0.into(), t.cos() - 0.3 * v - 0.2 * v.sign() - (x - 1.0).max(0.0)]
    });
    for order in 1..=4 {
        let gaps = [0.04, 0.02].map(|eps| {
            let steady =
                system.as_ref().unwrap().steady(&BOX, eps).order(order).solver(tight_solver());
            let [found] = &steady.find().unwrap().states[..] else { panic!() };
            (eps, distance(&found.average.as_ref().unwrap().state, &found.orbit.state))
        });
        assert_close(&[fitted_order(&gaps).unwrap()], &[order as f64], 0.2);
    }
}

#[test]
fn an_equilibrium_on_a_kink_is_found_and_confirmed() {
    let found = scalar(0.1, |x, t| (x - 0.5).abs() * t.cos() + t.sin()).find().unwrap();
    let [steady] = &found.states[..] else { panic!("{found:?}") };
    let average = steady.average.as_ref().unwrap();
    assert!(average.is_on_kink && average.eigenvalues.is_empty());
    assert_close(&average.state, &[0.5], 1e-12);
    assert_eq!([average.stability, steady.orbit.stability], [Attracting; 2]);
}

#[test]
fn an_average_that_is_wrong_about_stability_draws_a_warning() {
    // Just outside the first-order tongue, and inside the true one.
    let system = oscillator(1.0, |x, v, t| -(0.698 - 0.6 * (2.0 * t).cos()) * x - 0.002 * v);
    let found = system.clone().order(1).steady(&BOX).find().unwrap();
    assert_eq!((stabilities(&found), found.warnings[0].kind()), (vec![Unstable], "disagreement"));
    assert_eq!(system.order(4).steady(&BOX).find().unwrap().warnings, []);
}

#[test]
fn an_orbit_may_stick() {
    for phase in [0.0, 1.0, 2.0, 0.5 * PI] {
        let system = oscillator(0.4, |x, v, t| (0.4 * t + phase).cos() - x - 0.7 * v.sign());
        let found = system.steady(&BOX).find().unwrap();
        let [steady] = &found.states[..] else { panic!("{phase}: {found:?}") };
        let ode = system.periodic().original(1.0).unwrap();
        let motion =
            tight_solver().solve(ode, &[0.0; 2], [0.0, 40.0 * steady.orbit.period]).unwrap();
        assert_close(&steady.orbit.state, motion.final_state(), 1e-8);
        // Sticking forgets the velocity.
        assert!(steady.orbit.sticks && steady.orbit.multipliers[1].norm() < 1e-9);
    }
}

#[test]
fn a_model_without_time_has_limit_cycles_of_their_own_period() {
    // In polar coordinates ṙ = 0.05 r (r² − 1)(4 − r²), and the angle turns at 1 + 0.02 r².
    let spring = Frame::new(TAU, |[x, y], _| [-y, x]).unwrap();
    let system = spring.perturbed(|[x, y], _, _| {
        let square = x * x + y * y;
        let growth = 0.05 * (square - 1.0) * (4.0 - square);
        [growth * x - 0.02 * square * y, growth * y + 0.02 * square * x]
    });
    let found = system.unwrap().steady(&BOX, 1.0).find().unwrap();
    assert_eq!(stabilities(&found), [Attracting, Unstable, Attracting]);
    for (steady, [radius, rate]) in found.states[1..].iter().zip([[1.0, 0.3], [2.0, -1.2]]) {
        let (orbit, period) = (&steady.orbit, TAU / (1.0 + 0.02 * radius * radius));
        assert_close(&[orbit.cycle.max[0], orbit.period], &[radius, period], 1e-8);
        assert_close(
            &[(orbit.multipliers[0] * orbit.multipliers[1]).re],
            &[(rate * period).exp()],
            1e-7,
        );
    }
    // Far from harmonic, and with the frequency stated as half of its own.
    let relaxing =
        Oscillator::with_harmonics(0.5, [2], |[x], [v], _| [3.0 * (1.0 - x * x) * v - x]);
    let found = relaxing.unwrap().order(1).steady(&[[-3.0, 3.0], [-6.0, 6.0]]).find().unwrap();
    assert_eq!(stabilities(&found), [Unstable, Attracting]);
    assert_close(&[found.states[1].orbit.period], &[8.859_095_5], 1e-6);
}

#[test]
fn orbits_that_are_not_isolated_are_left_out_with_a_warning() {
    let found = oscillator(1.0, |x, _, _| -1.1 * x - 0.05 * x.powi(3)).steady(&BOX).find().unwrap();
    assert_eq!(stabilities(&found), [Undecided]);
    assert!(found.warnings.contains(&SteadyWarning::Continuum));
    assert_eq!(
        scalar(0.1, |_, t| 1.0 + t.sin()).find().unwrap().warnings,
        [SteadyWarning::NoneFound]
    );
}

#[test]
fn steady_states_do_not_depend_on_the_units() {
    let (length, rate) = (1e-9, 1e9);
    let tiny = oscillator(1.25 * rate, |x, v, t| {
        let (x, v) = (x / length, v / (length * rate));
        length * rate * rate * (0.3 * (1.25 * rate * t).cos() - x - 0.1 * v - 0.2 * x.powi(3))
    });
    let found = tiny.steady(&[[-4e-9, 4e-9], [-4.0, 4.0]]).find().unwrap();
    let expected = duffing(1.25).steady(&BOX).find().unwrap();
    assert_eq!(
        (stabilities(&found), &found.warnings),
        (stabilities(&expected), &expected.warnings)
    );
    for (found, expected) in found.states.iter().zip(expected.states) {
        assert_close(
            &[found.orbit.state[0] / length, found.orbit.state[1]],
            &expected.orbit.state,
            1e-8,
        );
    }
}

#[test]
fn bad_arguments_are_refused() {
    let system = duffing(1.0);
    for region in [&BOX[..1], &[[1.0, -1.0]; 2], &[[0.0, f64::INFINITY]; 2], &[[f64::NAN, 1.0]; 2]]
    {
        assert!(matches!(system.steady(region).find(), Err(Error::Argument { .. })));
    }
    assert!(system.steady(&BOX).order(9).find().is_err());
    assert!(system.steady(&BOX).starts(&[vec![1.0]]).find().is_err());
    assert!(
        Continuation::new([1.0, 1.0], |_| Ok::<_, Error>(system.steady(&BOX))).follow().is_err()
    );
    assert!(Continuation::new([0.0, 1.0], |_| Err::<Steady, _>("never")).follow().is_err());
}

#[test]
fn a_search_goes_on_while_it_finds_more_and_takes_no_corner_for_an_equilibrium() {
    let waves = Periodic::new(TAU, |[x], t, _| [x.sin() + 0.1 * t.cos()]).unwrap();
    let found = waves.steady(&[[-48.0, 48.0]], 0.05).order(1).find().unwrap();
    assert_eq!((found.states.len(), found.warnings), (31, vec![]));

    // A triangle wave vanishes at the whole numbers.
    let triangle =
        Periodic::new(TAU, |[x], t, _| [((x - 0.5).modulo(2.0) - 1.0).abs() - 0.5 + 0.2 * t.cos()]);
    let found = triangle.unwrap().steady(&[[-0.4, 4.4]], 0.05).find().unwrap();
    assert_eq!((found.states.len(), found.unconfirmed), (5, vec![]));
}

#[test]
fn a_box_may_lie_far_from_zero() {
    let system =
        Periodic::new(TAU, |[x], t, _| [(x - 1e5) - (x - 1e5).powi(3) + 0.1 * t.cos()]).unwrap();
    let found = system.steady(&[[1e5 - 2.0, 1e5 + 2.0]], 0.05).order(1).find().unwrap();
    let rests = found.states.iter().map(|own| own.average.as_ref().unwrap().state[0] - 1e5);
    let mut rests = Vec::from_iter(rests);
    rests.sort_by(f64::total_cmp);
    assert_close(&rests, &[-1.0, 0.0, 1.0], 1e-8);
}

#[test]
fn a_ring_of_many_states_has_the_equilibrium_of_its_average() {
    // The mean of |x − sin t| is (2/π)(x asin x + √(1 − x²)).
    let field = |x: &[Var], t: Var, _| {
        (0..10).map(|i| 0.5 * (x[(i + 1) % 10] - (t + i as f64).sin()).abs() - x[i]).collect()
    };
    let level = (0..40).fold(0.0_f64, |x, _| (x * x.asin() + (1.0 - x * x).sqrt()) / PI);
    let system = Periodic::new_dyn(TAU, 10, field).unwrap();
    let found = system.steady(&[[-2.0, 2.0]; 10], 0.01).order(1).find().unwrap();
    assert!(found.states.len() == 1 && found.unconfirmed.is_empty());
    assert_close(&found.states[0].average.as_ref().unwrap().state, &[level; 10], 1e-9);
}

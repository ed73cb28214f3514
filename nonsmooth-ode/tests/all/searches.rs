//! The search for steady states, on models that are hard for it.

use std::f64::consts::{PI, TAU};

use nonsmooth_ode::orbit::Stability::{Attracting, Unstable};
use nonsmooth_ode::orbit::{Orbits, Search};
use nonsmooth_ode::{Ode, Real, Var};

use crate::support::assert_close;

fn find(ode: &Ode, bounds: &[[f64; 2]]) -> Orbits {
    Search::new(ode, bounds).unwrap().period(|_| TAU.into()).unwrap().orbits().unwrap()
}

#[test]
fn an_orbit_is_found_whose_errors_grow_by_twenty_seven_orders_in_a_period() {
    let found = find(&Ode::new(|[x, v], t| [v, 100.0 * x + t.cos()]).unwrap(), &[[-1.0, 1.0]; 2]);
    let [orbit] = &found.orbits[..] else { panic!("{found:?}") };
    let exponents = Vec::from_iter(orbit.multipliers.iter().map(|value| value.norm().ln()));
    assert_close(&exponents, &[20.0 * PI, -20.0 * PI], 1e-5);
    for time in [0.0, 1.0, 4.0, TAU] {
        assert_close(
            &orbit.motion.at(time).unwrap(),
            &[-time.cos() / 101.0, time.sin() / 101.0],
            1e-10,
        );
    }
}

#[test]
fn a_cycle_that_repels_is_the_one_that_attracts_in_reversed_time() {
    let [ahead, back] = [1.0, -1.0].map(|sign| {
        let ode = Ode::new(|[x, v], _| [sign * v, sign * (4.0 * (1.0 - x * x) * v - x)]).unwrap();
        find(&ode, &[[-3.0, 3.0], [-7.0, 7.0]]).orbits
    });
    assert!(ahead.iter().chain(&back).map(|own| own.stability).eq([Attracting, Unstable]));
    assert_close(&[back[0].period], &[ahead[0].period], 1e-8);
}

#[test]
fn it_goes_on_while_it_finds_more_and_says_when_it_must_stop() {
    let found = find(&Ode::new(|[x], t| [x.sin() + 0.1 * t.cos()]).unwrap(), &[[-48.0, 48.0]]);
    assert_eq!((found.orbits.len(), found.is_unfinished), (31, false));
    let found = find(&Ode::new(|[x], _| [x.sin()]).unwrap(), &[[-1e4, 1e4]]);
    assert!(found.is_unfinished && found.equilibria.len() > 1000);
}

#[test]
fn the_box_sets_the_units_wherever_it_lies_and_has_its_edge() {
    for centre in [0.0, 1e6] {
        let ode = Ode::new(|[x], t| {
            [0.1 * (x - centre) * (1.0 - (x - centre).powi(2)) * (1.0 + t.cos())]
        });
        let found = find(&ode.unwrap(), &[[centre - 0.5, centre + 1.0]]);
        assert_close(
            &Vec::from_iter(found.orbits.iter().map(|own| own.state[0] - centre)),
            &[0.0, 1.0],
            1e-7,
        );
    }
}

#[test]
fn the_shifts_of_an_orbit_of_several_periods_are_one() {
    let clock = |t: Var| (t - 1.0).sin().above(0.0);
    let logistic = Ode::new(|[_], _| [0.0.into()]).unwrap();
    let logistic = logistic.with_reset(|[x], t| (clock(t), [3.2 * x * (1.0 - x)])).unwrap();
    let search = Search::new(&logistic, &[[0.2, 0.9]]).unwrap().period(|_| TAU.into()).unwrap();
    let found = search.multiples(&[1, 2, 4]).orbits().unwrap().orbits;
    assert!(found.iter().map(|own| own.multiple).eq([1, 2]));
    // For the map r x (1 − x), they are 2 − r and 4 + 2r − r².
    assert_close(&[found[0].multipliers[0].re, found[1].multipliers[0].re], &[-1.2, 0.16], 1e-9);
}

#[test]
fn a_phase_that_is_wrapped_has_a_cycle() {
    let slipping = Ode::new(|[phase], _| [1.5 - phase.sin()]).unwrap();
    let slipping = slipping.with_reset(|[phase], _| (phase.above(PI), [phase - TAU])).unwrap();
    let [orbit] = &find(&slipping, &[[-PI, PI]]).orbits[..] else { panic!() };
    assert_close(&[orbit.period], &[TAU / 1.25_f64.sqrt()], 1e-9);
}

#[test]
fn a_relay_that_toggles_has_one_cycle_and_no_rest_beyond_its_thresholds() {
    let relay = Ode::new(|[x, side], _| [side - x, 0.0.into()]).unwrap();
    let relay = relay.with_reset(|[x, side], _| ((side * x).above(0.5), [x, -side])).unwrap();
    let found = find(&relay, &[[-2.0, 2.0], [-1.0, 1.0]]);
    assert_eq!((found.orbits.len(), found.equilibria.len()), (1, 0));
    assert_close(&[found.orbits[0].period], &[2.0 * 3.0_f64.ln()], 1e-9);
}

#[test]
fn an_equilibrium_may_be_held_by_a_surface_or_a_floor() {
    // On x + y = 1 it slides by ẏ = 1 − 3y.
    let sliding = Ode::new(|[x, y], _| [-2.0 * (x + y - 1.0).sign(), x - 2.0 * y]).unwrap();
    let [rest] = &find(&sliding, &[[-2.0, 2.0]; 2]).equilibria[..] else { panic!() };
    assert!(rest.sticks && rest.stability == Attracting && rest.eigenvalues.len() == 1);
    assert_close(&[rest.state[1], rest.eigenvalues[0].re], &[1.0 / 3.0, -3.0], 1e-8);

    let ball = Ode::new(|[_, v], _| [v, (-9.81).into()]).unwrap();
    let ball = ball.with_reset(|[y, v], _| (y.below(0.0), [y, -0.5 * v])).unwrap();
    let [rest] = &find(&ball, &[[0.0, 1.0], [-4.0, 4.0]]).equilibria[..] else { panic!() };
    assert_close(&rest.state, &[0.0, 0.0], 1e-9);
}

#[test]
fn impacts_may_accumulate_on_an_orbit() {
    let ball = Ode::new(|[_, v], t| [v, 1.2 * t.sin() - 1.0]).unwrap();
    let ball = ball.with_reset(|[y, v], _| (y.below(0.0), [y, -0.3 * v])).unwrap();
    let [orbit] = &find(&ball, &[[0.0, 0.5], [-0.5, 0.5]]).orbits[..] else { panic!() };
    // It lifts off from rest, where the floor would have to pull.
    let (start, time) = ((1.0_f64 / 1.2).asin(), 2.0_f64);
    let speed = 1.2 * (start.cos() - time.cos()) - (time - start);
    assert_close(
        &[orbit.motion.at(time).unwrap()[1], orbit.multipliers[0].norm()],
        &[speed, 0.0],
        1e-7,
    );
}

#[test]
fn a_motion_with_any_offset_is_listed_once_in_the_middle_of_the_box() {
    let found = find(&Ode::new(|[_, v], t| [v, t.cos() - v]).unwrap(), &[[1.0, 5.0], [-2.0, 2.0]]);
    let [orbit] = &found.orbits[..] else { panic!("{found:?}") };
    assert!(found.has_continuum && orbit.offsets.len() == 1 && orbit.stability == Attracting);
    assert_close(
        &[orbit.cycle.max[0], orbit.multipliers[1].re],
        &[3.0 + 0.5_f64.sqrt(), (-TAU).exp()],
        1e-8,
    );
}

#[test]
fn a_slow_growth_counts_beside_a_fast_decay() {
    let found = find(&Ode::new(|[x, y], _| [x - 0.3, -1e9 * y]).unwrap(), &[[-1.0, 1.0]; 2]);
    assert!(found.equilibria.iter().map(|own| own.stability).eq([Unstable]), "{found:?}");
}

#[test]
fn the_edges_of_a_continuum_are_no_orbits_of_their_own() {
    let belt = |[x, v]: [Var; 2], t: Var| {
        [v, 0.2 - x - 0.2 * v - 0.6 * (v - 0.7 * (t + 1.0).cos()).sign()]
    };
    let found = find(&Ode::new(belt).unwrap(), &[[-2.0, 2.0]; 2]);
    assert!(found.has_continuum && found.orbits.len() == 1, "{found:?}");
    assert_close(&[found.orbits[0].cycle.mean[0]], &[0.2], 1e-2);
}

#[test]
fn each_orbit_of_a_long_chain_is_found() {
    // The first state has three orbits, at −1, 0 and 1, and each of the others follows the one before.
    let rates = |x: &[Var], t: Var| {
        let first = 0.1 * (x[0] - x[0].powi(3)) * (1.0 + 0.5 * t.cos());
        [first].into_iter().chain(x.windows(2).map(|pair| pair[0] - pair[1])).collect()
    };
    let found = find(&Ode::new_dyn(12, rates).unwrap(), &[[-1.5, 1.5]; 12]);
    assert_eq!(found.orbits.len(), 3);
    for (orbit, (level, rate)) in found.orbits.iter().zip([(-1.0, -0.2), (0.0, 0.1), (1.0, -0.2)]) {
        assert_close(&orbit.state, &[level; 12], 1e-8);
        assert_close(&[orbit.multipliers[0].norm()], &[(rate * TAU).exp()], 1e-7);
    }
}

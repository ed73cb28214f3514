//! Large sparse systems, which are integrated in parts.

use std::f64::consts::{PI, TAU};

use averaging::lexi_diff::{Blocks, Model};
use averaging::{Average, Error, Horizon, Periodic, Real, Var};

use crate::support::{assert_close, simulated_g2, tight_solver};

const SIZE: usize = 37;

/// The rate of a state, from itself, the next one, the time, ε and a parameter.
type Link = fn(Var, Var, Var, Var, Var) -> Var;

fn ring(size: usize, link: Link) -> Periodic {
    let model = Model::trace(Blocks::new(size).with_eps().with_parameters(1), &[0.0], |at| {
        let (x, gain) = (at.states, at.parameters[0]);
        let rate = |i: usize| link(x[i], x[(i + 1) % size], at.time, at.eps, gain);
        Ok::<_, Error>((0..size).map(rate).collect())
    });
    Periodic::from_model(TAU, model.unwrap()).unwrap().with_parameters(&[0.7]).unwrap()
}

fn scattered() -> Vec<f64> {
    (1..=SIZE).map(|i| 0.8 * (i as f64).powi(2).sin()).collect()
}

#[test]
fn each_mean_has_its_closed_form_at_the_cost_of_a_few_kinks() {
    let system = ring(SIZE, |x, next, t, _, gain| (x - t.sin()).abs() + gain * next);
    let (state, mean) = (scattered(), |y: f64| 2.0 / PI * (y * y.asin() + (1.0 - y * y).sqrt()));
    let exact: Vec<f64> = (0..SIZE).map(|i| mean(state[i]) + 0.7 * state[(i + 1) % SIZE]).collect();
    let g1 = system.g1(&state).unwrap();
    assert_close(&g1.value, &exact, 1e-14);
    // One panel for each of the 75 pieces would take 2,400.
    assert!(g1.meets_tolerance && g1.evaluations < 800, "{g1:?}");
}

/// The terms of a component involve the next two states only, which a ring of three holds whole.
#[test]
fn every_term_is_that_of_a_small_system() {
    let links: [Link; 3] = [
        |x, next, t, eps, gain| (x - t.sin()).abs() + gain * next * t.cos() + eps * x * next,
        |x, next, t, _, gain| (x + 0.1 * next - t.cos()).sign() * (gain + t.sin()),
        |x, next, t, _, gain| (gain * next).max(t.sin()) + (x - 0.1).abs() * t.cos(),
    ];
    let terms = |system: &Periodic, state: &[f64]| {
        let rate = system.averaged(Average::SecondOrder, 0.1).unwrap().estimate(state);
        let [g2, w] = [system.g2(state), system.w(state, 2.5)];
        [g2, w, system.resolved_field(state, 0.05), rate].map(|term| term.unwrap().value)
    };
    for link in links {
        let (state, small) = (scattered(), ring(3, link));
        let found = terms(&ring(SIZE, link), &state);
        for i in 0..SIZE {
            let expected = terms(&small, &[0, 1, 2].map(|k| state[(i + k) % SIZE]));
            assert_close(&found.each_ref().map(|all| all[i]), &expected.map(|few| few[0]), 1e-11);
        }
    }
}

#[test]
fn states_that_all_feel_each_other_keep_their_second_order() {
    let system = Periodic::new_dyn(TAU, SIZE, |x, t, _| {
        let mean = x.iter().copied().sum::<Var>() / SIZE as f64;
        x.iter().map(|&x| (x - t.sin()).abs() + mean * t.cos()).collect()
    });
    let (system, state) = (system.unwrap(), scattered());
    assert_close(&system.g2(&state).unwrap().value, &simulated_g2(&system, &state), 1e-4);
}

#[test]
fn uncoupled_states_slide_as_each_does_alone() {
    let link: Link = |x, _, t, _, _| x.abs() * t.cos() + t.sin() + 1e-3 * (x - t.sin()).abs();
    let end = |system: Periodic, start: &[f64]| {
        let run = system.run(start, Horizon::SecondOrder(0.4)).solver(tight_solver());
        run.average(Average::SecondOrder, 0.1).unwrap().final_state().to_vec()
    };
    let start = &scattered()[..12];
    let alone: Vec<f64> = start.iter().map(|&x| end(ring(1, link), &[x])[0]).collect();
    assert!(alone.iter().any(|x| x.abs() < 1e-12) && alone.iter().any(|x| x.abs() > 0.1));
    assert_close(&end(ring(12, link), start), &alone, 1e-10);
}

#[test]
fn a_failure_is_told_of_the_whole() {
    let system = ring(SIZE, |x, next, t, _, _| (x - t.sin()).abs() + (next + 2.0 + t.cos()).ln());
    let mut state = scattered();
    state[20] = -1.5;
    assert!(matches!(system.g1(&state), Err(Error::Integrand { .. })));
    assert!(system.g1(&scattered()).is_ok());
}

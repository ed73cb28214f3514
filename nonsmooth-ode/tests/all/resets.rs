//! Jumps of the state: impacts and the rest that follows them, hysteresis, and sampling.

use std::f64::consts::PI;

use nonsmooth_ode::EventKind::{Cross, Exit, Reset, Slide};
use nonsmooth_ode::lexi_diff::Condition;
use nonsmooth_ode::{Cause, Error, Method, Ode, Real, Solution, Solver, Var};
use proptest::prelude::*;

use crate::support::{assert_close, one, seeded, times, within};

#[track_caller]
fn run(ode: Result<Ode, Error>, initial: &[f64], end: f64) -> Solution {
    Solver::new().max_steps(50_000).solve(ode.unwrap(), initial, [0.0, end]).unwrap()
}

#[track_caller]
fn cause(ode: Result<Ode, Error>, initial: &[f64], end: f64) -> Cause {
    let error = Solver::new().solve(ode.unwrap(), initial, [0.0, end]).unwrap_err();
    error.failure().unwrap().cause.clone()
}

/// A ball under this acceleration, above a floor at zero.
fn ball(acceleration: impl FnOnce(Var) -> Var, restitution: f64) -> Result<Ode, Error> {
    Ode::new(|[_, v], t| [v, acceleration(t)])?
        .with_reset(|[y, v], _| (y.below(0.0), [y, -restitution * v]))
}

#[test]
fn a_ball_comes_to_rest_when_its_series_says() {
    for (restitution, floor) in
        [(0.0, 0.0), (0.01, 1.0), (0.5, -1.0), (0.5, 0.0), (0.9, 1e3), (0.99, 1.0)]
    {
        let ode = Ode::new(|[_, v], _| [v, -2.0 * one()]).unwrap();
        let ode = ode.with_reset(|[y, v], _| (y.below(floor), [y, -restitution * v])).unwrap();
        for solver in
            [Solver::new(), within(1e-4), within(1e-13), Solver::new().method(Method::Radau)]
        {
            let solution = solver.solve(&ode, &[floor + 1.0, 0.0], [0.0, 300.0]).unwrap();
            assert_close(&times(&solution, Reset)[..1], &[1.0], 1e-12);
            // The last flights are too low to see, or too slow for the tolerance.
            let unseen = (1e-6 * (1.0 + floor.abs()).sqrt() + 5.0 * solver.tolerance_at(0.0))
                / (1.0 - restitution);
            assert_close(
                &times(&solution, Slide),
                &[(1.0 + restitution) / (1.0 - restitution)],
                unseen,
            );
            assert_close(solution.final_state(), &[floor, 0.0], 1e-12);
            assert_eq!((times(&solution, Cross).len(), times(&solution, Exit).len()), (0, 0));
        }
    }
}

#[test]
fn a_ball_rests_however_its_impact_is_written() {
    type Law = fn(Var, Var) -> (Condition<Var>, [Var; 2]);
    let laws: [Law; 6] = [
        |y, v| (y.at_most(0.0), [y, -0.5 * v]),
        |y, v| (y.below(0.0), [0.0.into(), -0.5 * v]),
        |y, v| (y.below(0.0).and(v.below(0.0)), [y, -0.5 * v]),
        |y, v| (v.below(0.0).and(y.at_most(0.0)), [y, -0.5 * v]),
        |y, v| (y.below(0.0), [y.abs(), 0.5 * v.abs()]),
        |y, v| ((y - 2.0).abs().above(2.0), [y, -0.5 * v]),
    ];
    for law in laws {
        let ode =
            Ode::new(|[_, v], _| [v, -2.0 * one()]).unwrap().with_reset(|[y, v], _| law(y, v));
        let solution = run(ode, &[1.0, 0.0], 9.0);
        assert_close(&times(&solution, Slide), &[3.0], 1e-5);
        assert_close(solution.final_state(), &[0.0; 2], 1e-12);
    }
}

#[test]
fn the_floor_bears_any_load_and_never_pulls() {
    let pressed = run(ball(|t| -(3.0 * t).exp(), 0.5), &[0.0; 2], 9.0);
    assert_close(pressed.final_state(), &[0.0; 2], 1e-12);
    assert_eq!((times(&pressed, Slide).len(), times(&pressed, Exit).len()), (1, 0));

    let lifted = run(ball(|t| t - 5.0, 0.3), &[0.1, 0.0], 8.0);
    assert_close(&times(&lifted, Exit), &[5.0], 1e-9);
    assert_close(lifted.final_state(), &[4.5, 4.5], 1e-9);
}

#[test]
fn a_ball_leaves_a_shaking_table_when_that_falls_faster_than_it() {
    let ode = Ode::new(|[_, v], _| [v, -one()]).unwrap();
    let ode = ode.with_reset(|[y, v], t| {
        (y.below(-2.0 * t.cos()), [y, 2.0 * t.sin() - 0.2 * (v - 2.0 * t.sin())])
    });
    let solution = run(ode, &[-2.0, 0.0], 3.0);
    let (exit, flight) = (2.0 * PI / 3.0, 3.0 - 2.0 * PI / 3.0);
    assert_close(&times(&solution, Exit), &[exit], 1e-9);
    assert_close(&solution.final_state()[1..], &[3.0_f64.sqrt() - flight], 1e-9);
}

#[test]
fn a_bead_slides_off_a_sphere_at_two_thirds_of_its_height() {
    let ode = Ode::new(|[_, _, u, v], _| [u, v, 0.0.into(), -one()]).unwrap().with_reset(
        |[x, y, u, v], _| {
            let impulse = 1.5 * (x * u + y * v);
            ((x * x + y * y).below(1.0), [x, y, u - impulse * x, v - impulse * y])
        },
    );
    let solution = run(ode, &[0.28, 0.96, 0.0, 0.0], 3.0);
    let exit = solution.events().last().unwrap();
    assert_eq!(exit.kind, Exit);
    assert_close(&exit.state[1..2], &[0.64], 1e-8);
}

#[test]
fn a_ball_rests_on_a_table_as_far_as_its_edge() {
    let ode = Ode::new(|[_, _, v], _| [one(), v, -2.0 * one()]).unwrap();
    let ode = ode.with_reset(|[x, y, v], _| (y.below(0.0).and(x.below(5.0)), [x, y, -0.5 * v]));
    let solution = run(ode, &[0.0, 1.0, 0.0], 7.0);
    assert_close(&times(&solution, Exit), &[5.0], 1e-12);
    assert_close(solution.final_state(), &[7.0, -4.0, -4.0], 1e-9);
}

#[test]
fn bodies_that_collapse_onto_each_other_keep_their_momentum() {
    // Masses 1 and 3, of which the first is pushed.
    let ode = Ode::new(|[_, _, u, v], _| [u, v, 2.0 * one(), 0.0.into()]).unwrap().with_reset(
        |[x, y, u, v], _| {
            let impulse = 1.6 * 0.75 * (u - v);
            (x.above(y), [x, y, u - impulse, v + impulse / 3.0])
        },
    );
    assert_close(
        run(ode, &[-1.0, 0.0, 0.0, 0.0], 10.0).final_state(),
        &[24.75, 24.75, 5.0, 5.0],
        1e-9,
    );
}

#[test]
fn a_ball_comes_to_rest_on_another_and_in_a_corner() {
    let falling = Ode::new(|[_, _, u, v], _| [u, v, -one(), -one()]).unwrap();
    let floor = falling.with_reset(|[x, y, u, v], _| (x.below(0.0), [x, y, -0.5 * u, v])).unwrap();
    let corner = floor.with_reset(|[x, y, u, v], _| (y.below(0.0), [x, y, u, -0.7 * v]));
    assert_close(run(corner, &[1.0, 1.0, 0.0, 0.0], 20.0).final_state(), &[0.0; 4], 1e-12);
    let stack = floor.with_reset(|[x, y, u, v], _| {
        (y.below(x + 1.0), [x, y, u + 0.7 * (v - u), v - 0.7 * (v - u)])
    });
    assert_close(
        run(stack, &[0.0, 2.0, 0.0, 0.0], 20.0).final_state(),
        &[0.0, 1.0, 0.0, 0.0],
        1e-10,
    );
}

#[test]
fn a_kick_ends_a_rest_and_friction_goes_on_beside_it() {
    let rate = |[_, v, u]: [Var; 3], _| [v, -2.0 * one(), -0.1 * u.sign()];
    let floor = Ode::new(rate)
        .unwrap()
        .with_reset(|[y, v, u], _| (y.below(0.0), [y, -0.5 * v, u]))
        .unwrap();
    for kick in [1.0, -2.0] {
        let kicked = floor.with_reset(|[y, v, u], t| (t.above(5.0), [y, v + kick, u]));
        let solution = run(kicked, &[1.0, 0.0, 0.4], 9.0);
        assert_close(&times(&solution, Slide), &[3.0, 4.0, 7.0], 1e-5);
        assert_close(&solution.at(5.5).unwrap(), &[0.25, 0.0, 0.0], 1e-10);
    }
}

#[test]
fn what_each_impact_takes_is_all_gone_when_they_accumulate() {
    let ball = |each: fn(Var) -> Var| {
        Ode::new(|[_, v, _], _| [v, -2.0 * one(), 0.0.into()])?
            .with_reset(|[y, v, spin], _| (y.below(0.0), [y, -0.1 * v, each(spin)]))
    };
    assert_close(
        run(ball(|spin| 0.9 * spin), &[1.0, 0.0, 1.0], 3.0).final_state(),
        &[0.0; 3],
        1e-8,
    );
    let counting = cause(ball(|count| count + 1.0), &[1.0, 0.0, 0.0], 3.0);
    assert!(matches!(counting, Cause::ResetLoop { reset: 0, .. }), "{counting}");
}

#[test]
fn a_relay_with_hysteresis_keeps_its_period() {
    let ode = Ode::new(|[x, q], _| [q - x, 0.0.into()]).unwrap();
    let ode = ode.with_reset(|[x, _], _| (x.above(0.5), [x, -one()])).unwrap();
    let solution = run(ode.with_reset(|[x, _], _| (x.below(-0.5), [x, one()])), &[0.0, 1.0], 50.0);
    let expected: Vec<f64> = (0..45).map(|k| 2.0_f64.ln() + f64::from(k) * 3.0_f64.ln()).collect();
    assert_close(&times(&solution, Reset), &expected, 1e-8);
    assert!(solution.events().iter().enumerate().all(|(k, event)| event.surface == k % 2));
}

#[test]
fn a_sampled_controller_is_its_difference_equation() {
    let ode = Ode::new(|[_, u], _| [u, 0.0.into()]).unwrap();
    for window in [0.05, 1e-12] {
        let ode = ode.with_reset(|[x, _], t| (t.modulo(0.1).below(window), [x, -2.0 * x]));
        let solution = run(ode, &[1.0, -2.0], 2.05);
        assert_eq!(solution.events().len(), 20);
        assert_close(&solution.final_state()[..1], &[0.9 * 0.8_f64.powi(20)], 1e-13);
    }
}

#[test]
fn each_reset_fires_once_for_each_time_that_its_condition_turns_true() {
    let ode = Ode::new(|[_, _, _], _| [one(), 0.0.into(), 0.0.into()]).unwrap();
    let ode = ode.with_reset(|[x, a, b], _| (x.above(1.0), [0.0.into(), a, b])).unwrap();
    let ode = ode.with_reset(|[x, a, b], _| (x.above(1.0), [x, a + 1.0, b])).unwrap();
    let ode = ode.with_reset(|[x, a, b], _| (x.above(0.0), [x, a, b + 1.0]));
    // The last condition is false for an instant at the start, and after each return to zero.
    assert_close(run(ode.clone(), &[0.0; 3], 3.5).final_state(), &[0.5, 3.0, 4.0], 1e-12);
    assert_close(run(ode, &[2.0, 0.0, 0.0], 3.5).final_state(), &[5.5, 0.0, 0.0], 1e-12);

    let from_rest = Ode::new(|[_, v, _], _| [v, one(), 0.0.into()]).unwrap();
    let from_rest = from_rest.with_reset(|[x, v, count], _| (x.above(1.0), [x, v, count + 1.0]));
    assert_close(run(from_rest, &[1.0, 0.0, 0.0], 2.0).final_state(), &[3.0, 2.0, 1.0], 1e-12);
}

#[test]
fn a_loop_at_one_instant_and_a_map_without_a_value_are_errors() {
    let clock = Ode::new(|[_], _| [one()]).unwrap();
    let down = clock.with_reset(|[x], _| (x.above(1.0), [-5.0 * one()])).unwrap();
    let there_and_back = down.with_reset(|[x], _| (x.below(-1.0), [5.0 * one()]));
    let clamp = clock.with_reset(|[x], _| (x.above(1.0), [one()]));
    for ode in [there_and_back, clamp] {
        assert!(matches!(cause(ode, &[0.0], 2.0), Cause::ResetLoop { .. }));
    }
    let undefined = cause(clock.with_reset(|[x], _| (x.above(1.0), [(-x).ln()])), &[0.0], 2.0);
    assert!(undefined.to_string().contains("in a reset"), "{undefined}");
    assert!(matches!(Solver::new().solve(&down, &[0.0], [0.0, -1.0]), Err(Error::Argument { .. })));
    assert!(matches!(
        clock.with_reset(|[x, y], _| (x.above(y), [y, x])),
        Err(Error::Argument { .. })
    ));
}

/// Two masses fall onto a wall and onto each other, and the lower one is shaken.
fn rattle(
    [restitution, friction, force, pace, wall]: [f64; 5],
    digits: i32,
) -> Result<(), TestCaseError> {
    let ode =
        Ode::new(|[_, _, u, v], t| [u, v, force * (pace * t).sin() - friction * u.sign(), -one()])?
            .with_reset(|[x, y, u, v], _| (x.below(wall), [x, y, -restitution * u, v]))?
            .with_reset(|[x, y, u, v], _| {
                let impulse = (1.0 + restitution) * (u - v) / 2.0;
                (x.above(y), [x, y, u - impulse, v + impulse])
            })?;
    let solver = within(0.1_f64.powi(digits)).max_steps(100_000);
    let solution = solver.solve(ode, &[wall + 0.3, wall + 1.0, 0.0, 0.0], [0.0, 20.0])?;
    let slack = 100.0 * solver.tolerance_at(3.0);
    for step in solution.steps() {
        let state: Vec<f64> = step.state_at(step.end()).collect();
        prop_assert!(
            state[0] > wall - slack && state[1] > state[0] - slack,
            "{state:?} at {}",
            step.end()
        );
    }
    Ok(())
}

#[test]
fn a_stack_gets_through_a_collapse_of_impacts_without_passing_a_wall() {
    // In the first three, rest on one support leaves a velocity against the other. In the others
    // the supports come and go a dozen times at one instant.
    #[rustfmt::skip]
    let cases = [
        ([0.05075371526216816, 0.0, 1.1616784548886085, 1.717409138710186, 0.8210285616411097], 5),
        ([0.7786839155540625, 0.0, 0.8780811077523066, 1.4044568926085728, 0.08407849577716142], 5),
        ([0.272995506441442, 0.08085715532475035, 1.3157953833270593, 0.7670294616984501, -0.07215138973255097], 5),
        ([0.0, 0.4577153046231361, 1.7150494801366531, 1.5315860997675612, 0.16077236192265243], 8),
        ([0.0, 0.396553631596057, 1.5724554357567493, 1.3216322496369781, -0.2531357837885202], 7),
        ([0.0, 0.4431708252241008, 0.7989069744479623, 1.9533514446648088, 1.5620742438572666], 5),
    ];
    cases.into_iter().for_each(|(values, digits)| rattle(values, digits).unwrap());
}

proptest! {
#![proptest_config(seeded(100))]

    #[test]
    fn masses_that_rattle_between_walls_never_pass_them(
        restitution in prop_oneof![Just(0.0), 0.0..0.8_f64],
        friction in prop_oneof![Just(0.0), 0.0..0.5_f64],
        (force, pace, wall) in (0.5..3.0_f64, 0.2..2.0_f64, -2.0..2.0_f64),
        digits in 5..12,
    ) {
        rattle([restitution, friction, force, pace, wall], digits)?;
    }
}

//! Large systems whose independent parts are solved apart.

use nonsmooth_ode::lexi_diff::{Blocks, Model, norm};
use nonsmooth_ode::{Cause, Ending, Error, EventKind, Ode, Real, Solution, Solver, Var};

use crate::support::assert_close;

/// The heights and then the speeds. Gravity is the parameter, and each bounce keeps half the speed.
fn balls(count: usize) -> Ode {
    let model = Model::trace(Blocks::new(2 * count).with_parameters(1), &[2.0], |at| {
        Ok::<_, Error>([&at.states[count..], &vec![-at.parameters[0]; count]].concat())
    });
    (0..count).fold(Ode::from_model(model.unwrap()).unwrap(), |ode, ball| {
        let bounce = ode.with_reset_dyn(|at| {
            let mut after = at.states.to_vec();
            after[count + ball] *= -0.5;
            Ok((at.states[ball].below(0.0), after))
        });
        bounce.unwrap()
    })
}

fn heights(count: usize) -> Vec<f64> {
    (0..2 * count).map(|i| if i < count { 1.0 + 0.013 * i as f64 } else { 0.0 }).collect()
}

#[test]
fn each_of_many_balls_bounces_to_rest_as_it_would_alone() {
    let (count, start) = (30, heights(30));
    let solution = Solver::new().solve(balls(count), &start, [0.0, 5.0]).unwrap();
    assert_close(solution.final_state(), &[0.0; 60], 1e-12);
    assert!(solution.events().is_sorted_by_key(|event| event.time));
    for ball in 0..count {
        let (fall, of) = (start[ball].sqrt(), |kind| {
            let events = solution.events().iter();
            Vec::from_iter(events.filter(|event| (event.kind, event.surface) == (kind, ball)))
        });
        let (bounces, rests) = (of(EventKind::Reset), of(EventKind::Slide));
        let times = [bounces[0].time, bounces[1].time, bounces[2].time];
        assert_close(&times, &[fall, 2.0 * fall, 2.5 * fall], 1e-12);
        assert_close(&Vec::from_iter(rests.iter().map(|own| own.time)), &[3.0 * fall], 1e-6);
        // An event has the whole state: this ball before its jump, and the highest still falling.
        let state = &bounces[0].state;
        assert_close(
            &[state[count + ball], state[count - 1]],
            &[-2.0 * fall, start[count - 1] - fall * fall],
            1e-12,
        );
        let flight = 0.3 * fall;
        assert_close(
            &[solution.at(fall + flight).unwrap()[ball]],
            &[flight * (fall - flight)],
            1e-12,
        );
    }
}

#[test]
fn they_restart_at_other_parameters_and_stop_on_a_joint_condition() {
    let start = heights(8);
    let integrator = Solver::new().integrator(&balls(8), &start, [0.0, 5.0]).unwrap();
    let mut integrator = integrator.stop_when(|x: &[f64], _| x[0] + x[7] - 1.0);
    for gravity in [2.0, 8.0] {
        integrator.restart(&start, &[gravity], [0.0, 5.0]).unwrap();
        let solution = integrator.finish().unwrap();
        assert_eq!(solution.ending(), Ending::Stopped);
        assert_close(&[solution.end()], &[(start[7] / gravity).sqrt()], 1e-12);
    }
}

/// Shaken blocks with friction and a stop, then two that rub in a plane. A `tie` joins them all, by a term
/// that is always zero.
fn blocks(tie: bool) -> Ode {
    let rates = |x: &[Var], t: Var| {
        let tie = if tie { x.iter().copied().sum::<Var>() * 1e-300 * 1e-300 } else { 0.0.into() };
        let mut rates = Vec::new();
        for (k, &[x, v]) in (0..).zip(x[..16].as_chunks().0) {
            let drive = (t * (1.0 + 0.1 * f64::from(k))).sin();
            rates.extend([v, drive - x - 0.5 * v.sign() - (x - 0.3).max(0.0) + tie]);
        }
        for (k, &[u, v]) in (2..).zip(x[16..].as_chunks().0) {
            rates.extend([u, v].map(|own| tie - own / norm([u, v]) / f64::from(k)));
        }
        rates
    };
    Ode::new_dyn(20, rates).unwrap()
}

#[test]
fn the_parts_have_the_motion_and_the_events_of_the_whole() {
    let start = Vec::from_iter((0..20).map(|i| f64::from(i).cos()));
    let [apart, whole] =
        [false, true].map(|tie| Solver::new().solve(blocks(tie), &start, [0.0, 8.0]).unwrap());
    assert_eq!(apart.events().len(), whole.events().len());
    assert!(whole.events().iter().any(|event| event.surface == 17), "an apex");
    for (found, expected) in apart.events().iter().zip(whole.events()) {
        assert_eq!((found.kind, found.surface), (expected.kind, expected.surface));
        assert_close(&[found.time], &[expected.time], 1e-7);
        assert_close(&found.state, &expected.state, 1e-7);
        if found.is_transversal {
            let [found, expected] = [found, expected].map(|own| own.normal_velocities[0].signum());
            assert_eq!(found, expected, "the orientation of the surface");
        }
    }
    for time in (0..=80).map(|k| 0.1 * f64::from(k)) {
        assert_close(&apart.at(time).unwrap(), &whole.at(time).unwrap(), 1e-8);
    }
}

/// Oscillators of different frequencies, with a relay each that never switches.
fn idle_relays(count: usize, end: f64) -> Solution {
    let rates = |x: &[Var], _| {
        let each = |(k, &[x, v]): (i32, &[Var; 2])| {
            let frequency = 1.0 + 0.01 * f64::from(k);
            [frequency * v, -frequency * x + (x - 2.0).step()]
        };
        (0..).zip(x.as_chunks().0).flat_map(each).collect()
    };
    let ode = Ode::new_dyn(2 * count, rates).unwrap();
    Solver::new().solve(&ode, &[1.0, 0.0].repeat(count), [0.0, end]).unwrap()
}

#[test]
fn parts_without_events_share_their_steps_forward_and_backward() {
    for end in [50.0, -50.0] {
        let (many, few) = (idle_relays(64, end), idle_relays(4, end));
        assert!(many.steps().len() < 8 * few.steps().len(), "{many:?} against {few:?}");
        for time in [0.37 * end, end] {
            let angles = (0..64).map(|k| (1.0 + 0.01 * f64::from(k)) * time);
            let exact = Vec::from_iter(angles.flat_map(|angle| [angle.cos(), -angle.sin()]));
            assert_close(&many.at(time).unwrap(), &exact, 1e-8);
        }
    }
}

#[test]
fn a_failure_in_one_part_names_the_surface_of_the_whole() {
    // The last state is held at zero until its surface comes to repel.
    let rates = |x: &[Var], t: Var| {
        (0..12).map(|i| if i < 11 { -x[i].sign() } else { (t - 2.0) * x[i].sign() }).collect()
    };
    let error =
        Solver::new().solve(Ode::new_dyn(12, rates).unwrap(), &[0.5; 12], [0.0, 3.0]).unwrap_err();
    let failure = error.failure().unwrap();
    assert!(matches!(failure.cause, Cause::NotUnique { surface: 11, .. }), "{error}");
    assert_close(&[failure.time, failure.partial.as_ref().unwrap().end()], &[2.0; 2], 1e-6);
    assert_close(&failure.state, &[0.0; 12], 1e-12);
}

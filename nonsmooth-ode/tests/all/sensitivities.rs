//! Derivatives of the solution, against closed forms and difference quotients.

use nonsmooth_ode::lexi_diff::nalgebra::DMatrix;
use nonsmooth_ode::{Cause, Error, Ode, Real, Solver, Var};

use crate::support::{assert_close, one, within};

/// Row by row, with the columns of the states and then those of the parameters.
#[track_caller]
fn derivatives(ode: &Ode, initial: &[f64], end: f64) -> Vec<f64> {
    let found = Solver::new().sensitivities(ode, initial, [0.0, end]).unwrap();
    let rows = found.by_initial.row_iter().zip(found.by_parameters.row_iter());
    rows.flat_map(|(a, b)| a.iter().chain(&b).copied().collect::<Vec<_>>()).collect()
}

/// The same by central differences over `step` and twice that, extrapolated.
pub fn quotients(ode: &Ode, initial: &[f64], end: f64, step: f64) -> Result<Vec<f64>, Error> {
    let (n, all) = (initial.len(), [initial, ode.model().parameters()].concat());
    let mut matrix = DMatrix::zeros(all.len(), n);
    for j in 0..all.len() {
        for (count, weight) in [(-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0)] {
            let mut moved = all.clone();
            moved[j] += count * step;
            let solution =
                within(1e-13).solve(ode.with_parameters(&moved[n..])?, &moved[..n], [0.0, end])?;
            (0..n)
                .for_each(|i| matrix[(j, i)] += weight * solution.final_state()[i] / (12.0 * step));
        }
    }
    Ok(matrix.data.into())
}

#[track_caller]
fn assert_matches_quotients(ode: &Ode, initial: &[f64], end: f64) {
    assert_close(
        &derivatives(ode, initial, end),
        &quotients(ode, initial, end, 1e-4).unwrap(),
        1e-6,
    );
}

#[track_caller]
fn refusal(ode: &Ode, initial: &[f64], end: f64) -> &'static str {
    let error = Solver::new().sensitivities(ode, initial, [0.0, end]).unwrap_err();
    let Cause::NoSensitivity { reason, .. } = error.failure().unwrap().cause else {
        panic!("{error}")
    };
    reason
}

fn ball(restitution: f64) -> Ode {
    let falling =
        Ode::parametric([2.0, restitution], |[_, v, _], _, [g, _]| [v, -g, v * v]).unwrap();
    let impact = falling.with_reset_dyn(|at| {
        let (x, e) = (at.states, at.parameters[1]);
        Ok((x[0].below(0.0), vec![x[0], -e * x[1], x[2]]))
    });
    impact.unwrap()
}

#[test]
fn tangents_oscillate_around_a_state_at_rest_in_either_direction() {
    let ode = Ode::new(|[x, v], _| [v, -x.sin()]).unwrap();
    for end in [100.0, -100.0_f64] {
        assert_close(
            &derivatives(&ode, &[0.0; 2], end),
            &[end.cos(), end.sin(), -end.sin(), end.cos()],
            1e-8,
        );
    }
}

#[test]
fn friction_takes_twice_its_size_off_each_swing() {
    let ode = Ode::parametric([0.4], |[x, v], _, [mu]| [v, -x - mu * v.sign()]).unwrap();
    let directions = DMatrix::from_column_slice(3, 2, &[1.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
    let mut integrator = Solver::new()
        .start_with_sensitivities(&ode, &[3.0, 0.0], [0.0, 20.0], &directions)
        .unwrap();
    while integrator.next_step().unwrap().is_some() {}
    assert_close(integrator.sensitivities().as_slice(), &[1.0, 0.0, -8.0, 0.0], 1e-9);
    assert!(refusal(&ode, &[3.0, 0.0], 20.0).contains("starts on a surface"));
}

#[test]
fn they_hold_through_sticking_and_slipping_on_curved_and_moving_surfaces() {
    let belt = Ode::parametric([0.5, 1.0], |[x, v], _, [speed, mu]| {
        [v, -x - mu * (v - speed).sign() / (1.0 + 3.0 * (v - speed).abs())]
    });
    assert_matches_quotients(&belt.unwrap(), &[0.1, 0.0], 15.0);
    let ring = Ode::parametric([1.0, 0.3], |[x, y], t, [radius, sway]| {
        let push = (x * x + y * y - radius - sway * t.sin()).sign();
        [-y - push * (x + 0.2 * y), x - push * y]
    });
    assert_matches_quotients(&ring.unwrap(), &[2.0, 0.5], 4.0);
    let pulses = Ode::parametric([0.7, 0.3], |[x], t, [period, duty]| {
        [t.modulo(period).below(duty * period).select(1.0, 0.0) - x]
    });
    assert_matches_quotients(&pulses.unwrap(), &[0.0], 5.0);
}

#[test]
fn they_hold_through_impacts_and_past_their_accumulation() {
    assert_matches_quotients(&ball(0.8), &[1.0, 0.3, 0.0], 5.0);
    // ∫v² is (2gy)^(3/2) (1 + e³)/(3g(1 − e³)), which is 12/7 here.
    let total = 12.0 / 7.0;
    let mut expected = vec![0.0; 10];
    expected.extend([1.5 * total, 0.0, 1.0, total / 4.0, 128.0 / 49.0]);
    assert_close(&derivatives(&ball(0.5), &[1.0, 0.0, 0.0], 9.0), &expected, 1e-9);

    let lifted = Ode::parametric([5.0], |[_, v], t, [weight]| [v, t - weight]).unwrap();
    let lifted = lifted.with_reset(|[y, v], _| (y.below(0.0), [y, -0.3 * v])).unwrap();
    assert_close(&derivatives(&lifted, &[0.1, 0.0], 8.0), &[0.0, 0.0, -4.5, 0.0, 0.0, -3.0], 1e-9);
}

#[test]
fn they_hold_through_hysteresis_and_sampling() {
    let heater = Ode::parametric([3.0, 21.0], |[x, q], _, [power, _]| {
        [(5.0 - x) / 10.0 + power * q, 0.0.into()]
    })
    .unwrap();
    let heater = heater.with_reset_dyn(|at| {
        Ok((at.states[0].above(at.parameters[1]), vec![at.states[0], 0.0.into()]))
    });
    let heater = heater.unwrap().with_reset(|[x, _], _| (x.below(20.0), [x, one()])).unwrap();
    assert_matches_quotients(&heater, &[15.0, 1.0], 10.0);

    let sampled = Ode::parametric([0.3], |[x, u], _, _| [u + x.sin(), 0.0.into()])
        .unwrap()
        .with_reset_dyn(|at| {
            let (x, period) = (at.states[0], at.parameters[0]);
            Ok((at.time.modulo(period).below(period / 2.0), vec![x, at.time.cos() - 2.0 * x]))
        });
    assert_matches_quotients(&sampled.unwrap(), &[1.0, 0.0], 2.0);
}

#[test]
fn a_puck_stops_where_its_formula_says() {
    let puck = Ode::parametric([2.0], |[_, u, v], _, [mu]| {
        [u, -mu * u / u.hypot(v), -mu * v / u.hypot(v)]
    });
    // It travels u‖(u, v)‖/2μ.
    let mut expected = vec![1.0, 1.7, 0.6, -1.875];
    expected.extend([0.0; 8]);
    assert_close(&derivatives(&puck.unwrap(), &[0.0, 3.0, 4.0], 5.0), &expected, 1e-8);
}

#[test]
fn they_hold_as_a_puck_breaks_free_turns_and_sticks_again() {
    let turning = Ode::parametric([1.0, 0.7], |[_, _, u, v], t, [mu, sway]| {
        [u, v, 1.2 * t.sin() - mu * u / u.hypot(v), sway * t.cos() - mu * v / u.hypot(v)]
    });
    assert_matches_quotients(&turning.unwrap(), &[0.0, 0.0, 0.3, 0.1], 8.0);
    // It moves along a ray, from which a force to the side would turn it.
    let kicked = Ode::parametric([0.0, 2.0], |[u, v], t, [side, when]| {
        let force = (t - when).step();
        [3.0 * force - u / u.hypot(v), side * t * force - v / u.hypot(v)]
    });
    assert_matches_quotients(&kicked.unwrap(), &[0.3, 0.1], 4.0);
    let pushed = Ode::new(|[u, v], _| [3.0 - u / u.hypot(v), -v / u.hypot(v)]).unwrap();
    assert!(refusal(&pushed, &[0.0; 2], 1.0).contains("starts on"));
    // Along the line through the apex, no derivative of the field shows its jump.
    for start in [-1.0, -0.37, -2.9] {
        let along = DMatrix::from_column_slice(2, 1, &[1.0, 0.0]);
        let integrator =
            Solver::new().start_with_sensitivities(&pushed, &[start, 0.0], [0.0, 1.0], &along);
        let error = integrator.unwrap().into_solution().unwrap_err();
        assert!(error.to_string().contains("apex"), "{error}");
    }
}

#[test]
fn they_hold_across_kinks_and_into_sliding_of_second_order() {
    let clipped =
        Ode::parametric([0.3], |[x, v, _], _, [level]| [v, -x.abs() * x, (x - level).max(0.0)]);
    assert_matches_quotients(&clipped.unwrap(), &[-1.0, 0.2, 0.0], 12.0);
    let twisting =
        Ode::parametric([1.0], |[x, v, _], _, [mu]| [v, -2.0 * x.sign() - mu * v.sign(), x * x]);
    assert_matches_quotients(&twisting.unwrap(), &[1.0, 0.5, 0.0], 20.0);
}

#[test]
fn a_stiff_problem_has_them_too_even_by_a_huge_parameter() {
    let ode = Ode::parametric([1e8], |[x, y], _, [rate]| [-y, rate * (x - y)]).unwrap();
    let found = derivatives(&ode, &[1.0, 0.0], 2.0);
    // To first order in 1/rate, x = (1 + (1 − t)/rate) e⁻ᵗ.
    assert_close(&[found[0], 1e16 * found[2]], &[(-2.0_f64).exp(); 2], 1e-4);
}

#[test]
fn grazing_is_refused_whether_it_just_hits_or_just_misses() {
    let field = Ode::new(|[x, v, _], _| [v, -x, (x - 1.0).step()]).unwrap();
    let wall = Ode::new(|[x, v, _], _| [v, -x, 0.0.into()]).unwrap();
    let wall = wall.with_reset(|[x, v, z], _| (x.above(1.0), [x, -0.5 * v, z])).unwrap();
    let kink = Ode::new(|[x, v, _], _| [v, -x, (x - 1.0) * (x - 1.0).step()]).unwrap();
    for ode in [&field, &wall] {
        for excess in [-1e-10, -1e-13, 0.0, 1e-13, 1e-10] {
            assert!(refusal(ode, &[0.0, 1.0 + excess, 0.0], 3.0).contains("grazing"));
        }
        for excess in [-0.02, 0.1] {
            assert_matches_quotients(ode, &[0.0, 1.0 + excess, 0.0], 3.0);
        }
    }
    assert_close(&derivatives(&kink, &[0.0, 1.0, 0.0], 3.0)[6..], &[0.0, 0.0, 1.0], 1e-4);
}

#[test]
fn a_derivative_that_is_one_sided_is_refused() {
    let corner = Ode::new(|[x, y, _], _| [one(), one(), x.step() * y.step()]).unwrap();
    assert!(refusal(&corner, &[-1.0, -1.0, 0.0], 2.0).contains("two surfaces"));
    for rate in [Var::abs, |x: Var| x.sign() * x] {
        assert!(
            refusal(&Ode::new(|[x], _| [rate(x)]).unwrap(), &[0.0], 1.0).contains("runs along")
        );
    }
    let drag = Ode::new(|[x], _| [-x - x * x.abs()]).unwrap();
    assert_close(&derivatives(&drag, &[0.0], 1.0), &[(-1.0_f64).exp()], 1e-10);
    let wrong =
        Solver::new().start_with_sensitivities(&drag, &[0.0], [0.0, 1.0], &DMatrix::zeros(2, 1));
    assert!(matches!(wrong, Err(Error::Argument { .. })));
}

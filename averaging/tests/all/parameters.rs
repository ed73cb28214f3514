//! Parameters that change without tracing again.

use std::f64::consts::{PI, TAU};

use averaging::lexi_diff::{Blocks, Inputs, Model, Program};
use averaging::{
    Accuracy, Average, Error, Frame, Horizon, Oscillator, Period, Periodic, Real, Solver, Var,
};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{assert_close, seeded, tight_solver};

type Field = fn(Var, Var, Var, [Var; 2]) -> Var;

#[test]
fn a_parameter_gives_what_the_same_constant_does() {
    let fields: [Field; 3] = [
        |x, t, eps, [a, b]| (x - a * t.sin()).abs() + b * (x - t.cos()).sign() + eps * a * x,
        |x, t, _, [a, b]| (x - b).abs() * t.cos() + a * t.sin() - 0.3,
        |x, t, _, [a, b]| a.abs() * x.abs().pow(b + 2.0) * (t + a).cos() + b.sign() * t.sin(),
    ];
    for (field, accuracy) in
        fields.iter().flat_map(|f| [(f, Accuracy::new()), (f, Accuracy::new().always_integrate())])
    {
        let traced = Periodic::parametric(TAU, [1.0, 0.0], |[x], t, eps, p| [field(x, t, eps, p)]);
        let traced = traced.unwrap().with_accuracy(accuracy).unwrap();
        for values in [[0.8, 0.25], [-1.5, -0.5], [1.0, 0.0]] {
            let changed = traced.with_parameters(&values).unwrap();
            let constant =
                Periodic::new(TAU, |[x], t, eps| [field(x, t, eps, values.map(Var::from))])
                    .unwrap();
            let [found, expected] = [changed, constant].map(|system| {
                let run = system.run(&[0.4], Horizon::FirstOrder(0.3));
                let z2 = run.average(Average::SecondOrder, 0.02).unwrap().final_state()[0];
                let terms =
                    [system.g1(&[0.4]), system.g2(&[0.4]), system.resolved_field(&[0.4], 0.1)];
                [terms.map(|term| term.unwrap().value[0]).to_vec(), vec![z2]].concat()
            });
            assert_close(&found, &expected, 1e-9);
        }
    }
}

#[test]
fn the_derivative_by_a_parameter_has_the_term_of_the_jump_that_it_moves() {
    // g₁ = −(2b/π) asin(x/a).
    let relay =
        Periodic::parametric(TAU, [1.0, 1.0], |[x], t, _, [a, b]| [b * (a * t.sin() - x).sign()]);
    let (x, a, b) = (0.3_f64, 0.5, 3.0);
    let slopes = relay.unwrap().with_parameters(&[a, b]).unwrap().g1_by_parameters(&[x]).unwrap();
    let expected = [2.0 * b / PI * x / a / (a * a - x * x).sqrt(), -2.0 / PI * (x / a).asin()];
    assert_close(&[slopes[0].value[0], slopes[1].value[0]], &expected, 1e-12);
}

#[test]
fn a_value_that_leaves_the_theory_is_refused() {
    let system = Periodic::parametric(TAU, [1.0, 0.0], |[x], t, _, [k, jump]| {
        [(k * t).sin() + jump * x.sign()]
    })
    .unwrap();
    assert!(system.with_parameters(&[3.0, 0.0]).is_ok());
    assert!(matches!(system.with_parameters(&[1.5, 0.0]), Err(Error::NotPeriodic { .. })));
    assert_eq!(
        system.with_parameters(&[1.0, 0.1]).and_then(Periodic::without_fixed_jumps).err(),
        Some(Error::FixedJump)
    );
    assert!(
        system.with_parameters(&[1.0]).is_err()
            && system.with_parameters(&[1.0, f64::NAN]).is_err()
    );
}

/// Terms of f in the phase whose surfaces, jumps or period are special at some values.
const TERMS: [Field; 9] = [
    |x, turn, _, [a, _]| -(a * turn.sin() - x).abs(),
    |x, turn, _, [a, b]| (x - a * turn.sin() - b * turn.cos()).max(0.0),
    |x, turn, _, [a, b]| 0.3 * (x * (1.0 + a * turn.cos()) - b * turn.sin()).tanh().abs(),
    |x, turn, _, [a, b]| 0.2 * x.max(a * turn.sin().min(b)),
    |x, turn, _, [a, _]| 0.2 * (a * turn.sin() - x).sign(),
    |x, turn, _, [_, b]| 0.2 * b * x.sign() * turn.cos(),
    |x, turn, _, [a, b]| 0.3 * (x - b).abs() * (a * turn).cos(),
    |_, turn, eps, [a, _]| 0.1 * (eps - a).sign() * turn.sin(),
    |x, turn, eps, [a, b]| eps * b * x + 0.2 * (turn.sin() - 0.5 * a).sign(),
];

/// With the parameters a, b and ω, and f₀ = 0, a shaking, or a square wave that b shifts.
fn build(terms: [usize; 2], shaking: usize, values: [f64; 3]) -> Result<Periodic, Error> {
    let blocks = Blocks::new(1).with_parameters(3);
    let period = Period::of_frequency(&Program::trace(|[_a, _b, w]| [w])?)?;
    let field = Model::trace(blocks.with_eps(), &values, |at| {
        let (x, p, turn) = (at.states[0], at.parameters, at.parameters[2] * at.time);
        let own: Var = terms.iter().map(|&term| TERMS[term](x, turn, at.eps, [p[0], p[1]])).sum();
        Ok::<_, Error>(vec![turn.cos() - 1.0 + own])
    })?;
    let unperturbed = Model::trace(blocks, &values, |Inputs { parameters: p, time, .. }| {
        let wave = p[0] * (p[2] * time + p[1]).sin();
        Ok::<_, Error>(vec![if shaking == 1 {
            wave
        } else {
            0.3 * (p[2] * time + p[1]).cos().sign()
        }])
    })?;
    match shaking {
        0 => Periodic::with_period(period, field),
        _ => Frame::from_model(period, unperturbed)?.perturbed_by(&field),
    }
}

/// The terms and the path of z₂, with the times of its events, or why there are none.
fn observe(system: &Periodic) -> Result<Vec<f64>, String> {
    let terms = system.g(&[0.37], 3).map_err(|error| error.to_string())?;
    let run = system.run(&[0.37], Horizon::FirstOrder(0.8)).solver(Solver::new().rtol(1e-9));
    let z2 = run.average(Average::SecondOrder, 0.01).ok();
    let path = z2.iter().flat_map(|z| {
        z.events().iter().map(|event| 0.01 * event.time).chain(z.final_state().to_vec())
    });
    Ok(terms.iter().map(|term| term.value[0]).chain(path).chain([system.period()]).collect())
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn a_moved_system_equals_one_that_is_built_there(
        terms in [0..TERMS.len(), 0..TERMS.len()],
        shaking in select(&[0, 0, 1, 2]),
        path in proptest::array::uniform3([select(&[0.0, 0.0, 1.0, -0.6]), select(&[0.0, 0.0, 0.25]), select(&[1.0, 2.5])]),
    ) {
        let mut system = None;
        for values in path {
            let built = build(terms, shaking, values);
            let moved = system.as_ref().map_or(built.clone(), |old: &Periodic| old.with_parameters(&values));
            prop_assert_eq!(moved.as_ref().err(), built.as_ref().err());
            let (Ok(moved), Ok(built)) = (moved, built) else { continue };
            prop_assert_eq!(moved.sampled(), built.sampled());
            if system.is_some() {
                match [&moved, &built].map(observe) {
                    [Ok(moved), Ok(built)] => assert_close(&moved, &built, 1e-6),
                    [moved, built] => prop_assert_eq!(moved.is_ok(), built.is_ok()),
                }
            }
            system = Some(moved);
        }
    }
}

#[test]
fn a_surface_that_stands_still_at_one_value_has_its_event_there() {
    let system = Periodic::parametric(TAU, [1.0], |[x], t, _, [a]| {
        [t.cos() - 1.0 - (a * t.sin() - x).abs()]
    });
    let averaged =
        system.unwrap().with_parameters(&[0.0]).unwrap().averaged(Average::SecondOrder, 0.1);
    // Above the kink ż = −ε (1 + z), for g₂ = 0.
    let z2 = averaged.unwrap().solve(&tight_solver(), &[1.0], [0.0, 10.0]).unwrap();
    assert_close(
        &Vec::from_iter(z2.events().iter().map(|event| event.time)),
        &[10.0 * 2.0_f64.ln()],
        1e-9,
    );
}

/// Holds the Jacobian of each order against extrapolated differences of systems with constants.
fn check_jacobian(system: &Periodic, state: &[f64], constant: impl Fn(&[f64]) -> Periodic) {
    let (n, point) = (state.len(), [state, &[0.1], system.model().parameters()].concat());
    for average in [Average::FirstOrder, Average::SecondOrder, Average::Order(4), Average::Resolved]
    {
        let rate = |point: &[f64]| {
            constant(&point[n + 1..])
                .averaged(average, point[n])
                .unwrap()
                .rate(&point[..n])
                .unwrap()
        };
        let averaged = system.averaged(average, 0.1).unwrap();
        assert_close(&averaged.rate(state).unwrap(), &rate(&point), 1e-12);
        let jacobian = averaged.jacobian(state).unwrap();
        for (axis, found) in jacobian.column_iter().enumerate() {
            let [a, b, c, d] = [-2e-3, -1e-3, 1e-3, 2e-3].map(|step| {
                let mut point = point.clone();
                point[axis] += step;
                rate(&point)
            });
            let slopes = (0..n).map(|i| (8.0 * (c[i] - b[i]) - (d[i] - a[i])) / 12e-3);
            assert_close(found.as_slice(), &Vec::from_iter(slopes), 1e-8);
        }
    }
}

#[test]
fn the_jacobian_follows_kinks_jumps_and_the_period() {
    let field = |x: Var, t: Var, eps: Var, [a, w]: [Var; 2]| {
        let square = ((w * t).sin() - 0.4 * a).sign() + (w * t).sin().sign();
        (x - a * (w * t).cos()).abs()
            + 0.3 * ((w * t).sin() + 0.2 * eps - x).sign()
            + 0.2 * x * square
    };
    let model = Model::trace(Blocks::new(1).with_eps().with_parameters(2), &[1.0, 1.0], |at| {
        Ok::<_, Error>(vec![field(at.states[0], at.time, at.eps, [0, 1].map(|i| at.parameters[i]))])
    });
    let period = Period::new(&Program::trace(|[_a, w]| [TAU / w]).unwrap()).unwrap();
    let system = Periodic::with_period(period, model.unwrap())
        .unwrap()
        .with_parameters(&[1.2, 3.0])
        .unwrap();
    check_jacobian(&system, &[0.2], |p| {
        Periodic::new(TAU / p[1], |[x], t, eps| [field(x, t, eps, [p[0].into(), p[1].into()])])
            .unwrap()
    });
    assert_close(&system.period_by_parameters().unwrap(), &[0.0, -TAU / 9.0], 1e-15);
    // g₁ does not depend on the frequency.
    assert!(system.g1_by_parameters(&[0.2]).unwrap()[1].is_zero());
}

#[test]
fn the_jacobian_of_an_oscillator_follows_its_frequency() {
    let force = |x: Var, v: Var, t: Var, [w, gap]: [Var; 2]| {
        0.3 * (w * t).cos() - x - 0.2 * x.powi(3) - 0.05 * v.sign() - 0.3 * (x - gap).max(0.0)
    };
    let oscillator =
        Oscillator::parametric([1.0, 0.0], |[w, _]| w, |[x], [v], t, p| [force(x, v, t, p)]);
    let moved = oscillator.unwrap().with_parameters(&[1.2, 0.3]).unwrap();
    check_jacobian(moved.periodic(), &[0.8, -0.5], |p| {
        let own = Oscillator::new(p[0], |[x], [v], t| [force(x, v, t, [p[0].into(), p[1].into()])]);
        own.unwrap().periodic().clone()
    });
}

#[test]
fn the_jacobian_follows_each_kind_of_parameter_in_a_frame() {
    type Part = fn([Var; 4], Var, [Var; 2]) -> [Var; 4];
    let parts: [Part; 3] = [
        // Modes at ω and 2ω, which a mixes, and a forcing whose phase it sets.
        |[x, v, y, u], t, [a, w]| {
            [v, -w * w * x, u, w * w * (a * x - 4.0 * y) + (3.0 * w * t + a).sin()]
        },
        // A square shaking, and one whose duty is pinned.
        |[x, ..], t, [a, w]| {
            [0.0.into(), a * w * x.sin() * (w * t).cos().sign(), 0.0.into(), 0.0.into()]
        },
        |[x, ..], t, [a, w]| {
            let wave = ((w * t).sin() - a).step() - (-(w * t).sin() - a).step();
            [0.0.into(), x * wave, 0.0.into(), 0.0.into()]
        },
    ];
    let field = |[x, v, y, u]: [Var; 4]| [v, -0.3 * v - x * y, u * v, -y];
    for part in parts {
        let unperturbed = Model::trace(Blocks::new(4).with_parameters(2), &[0.0, 1.0], |at| {
            let states = std::array::from_fn(|i| at.states[i]);
            Ok::<_, Error>(part(states, at.time, [0, 1].map(|i| at.parameters[i])).to_vec())
        });
        let period = Period::of_frequency(&Program::trace(|[_a, w]| [w]).unwrap()).unwrap();
        let system =
            Frame::from_model(period, unperturbed.unwrap()).unwrap().perturbed(|x, _, _| field(x));
        check_jacobian(
            &system.unwrap().with_parameters(&[0.4, 2.0]).unwrap(),
            &[0.5, -0.3, 0.2, 0.4],
            |p| {
                let frame = Frame::new(TAU / p[1], |x, t| part(x, t, [p[0].into(), p[1].into()]));
                frame.unwrap().perturbed(|x, _, _| field(x)).unwrap()
            },
        );
    }
}

#[test]
fn a_frame_that_loses_its_period_is_refused() {
    let unperturbed = Model::trace(Blocks::new(2).with_parameters(2), &[1.0, 0.0], |at| {
        let (x, p) = (at.states, at.parameters);
        Ok::<_, Error>(vec![x[1], p[1] * at.time.cos() - p[0] * p[0] * x[0]])
    });
    let frame = Frame::from_model(Period::constant(TAU).unwrap(), unperturbed.unwrap()).unwrap();
    let system = frame.perturbed(|[_, v], _, _| [0.0.into(), -v]).unwrap();
    assert_eq!(
        system.with_parameters(&[2.0, 1.0]).unwrap().frame().unwrap().harmonics(),
        [[2], [2]]
    );
    for values in [[1.5, 0.0], [1.0, 0.1], [0.0, 0.0]] {
        assert!(
            matches!(system.with_parameters(&values), Err(Error::DoesNotRepeat(_))),
            "{values:?}"
        );
    }
}

#[test]
fn a_swept_resonator_keeps_its_digits_and_its_one_original() {
    let resonator = Oscillator::parametric(
        [3e8],
        |[w]| w,
        |[x], [v], t, [w]| [-1e18 * x - 10.0 * v + 20.0 * (w * t).cos()],
    );
    let system = resonator.unwrap().periodic().with_parameters(&[1e9]).unwrap();
    // At a Q of 10⁸, g₁ is half of the damping and of the drive.
    let g1 = system.g1(&[1e-9, 1.0]).unwrap();
    assert!(g1.meets_tolerance);
    assert_close(&[1e9 * g1.value[0], g1.value[1]], &[-5.0, 5.0], 1e-11);

    let ode = system.parametric_original(0.5).unwrap();
    assert_eq!(ode.model().parameters(), [1e9, 0.5]);
    assert_close(&ode.rate(&[1e-9, 1.0], 0.0).unwrap(), &[1.0, 5.0 - 1e9], 1e-6);
}

#[test]
fn systems_can_be_shared_and_unwound() {
    fn has_auto_traits<
        T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe,
    >() {
    }
    has_auto_traits::<(Periodic, Frame, averaging::Averaged)>();
}

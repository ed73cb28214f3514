//! The terms at a point: identities, the bracket form, and extremes of scale.

use std::f64::consts::{PI, TAU};

use averaging::lexi_diff::Program;
use averaging::nonsmooth_ode::Ode;
use averaging::{Error, Periodic, Real, Var};
use proptest::prelude::*;

use crate::random::{Kinks, Mean, RandomSystem, systems};
use crate::support::{assert_close, both_ways, seeded, simulated_g2, tight_solver};

/// g₂ = ⟨f₂ + [w, f₁] + [w, g₁]⟩ as it is defined, with the ODE solver for a quadrature.
///
/// The unknowns are F, the columns of its Jacobian, and the integral of g₂'s integrand. The first
/// solution gives g₁ and its Jacobian, which the second needs.
fn bracket_form(field: &Program, y: &[f64]) -> Vec<f64> {
    let n = y.len();
    let size = n * (n + 2);
    let means_given = |means: Vec<f64>| {
        let rates = Program::trace_dyn(size + 1, |unknowns| {
            let t = unknowns[size];
            let point: Vec<Var> = y.iter().map(|&y| y.into()).chain([t, 0.0.into()]).collect();
            let partial = |k: usize| {
                let unit: Vec<Var> = (0..n + 2).map(|i| f64::from(i == k).into()).collect();
                field.apply_tangent(&point, &unit).unwrap().1
            };
            let mut rates = field.apply(&point).unwrap();
            rates.extend((0..n).flat_map(partial));
            let (w, sum): (Vec<Var>, Vec<Var>) = rates
                .iter()
                .enumerate()
                .map(|(k, &f)| (unknowns[k] - t * means[k], f + means[k]))
                .unzip();
            rates.extend((0..n).map(|i| {
                let bracket = |j: usize| sum[n + n * j + i] * w[j] - w[n + n * j + i] * sum[j];
                (0..n).fold(2.0 * partial(n + 1)[i], |total, j| total + bracket(j))
            }));
            rates
        });
        let ode = Ode::from_program(rates.unwrap()).unwrap();
        let solution = tight_solver().solve(&ode, &vec![0.0; size], [0.0, TAU]).unwrap();
        solution.final_state().iter().map(|total| total / TAU).collect::<Vec<_>>()
    };
    means_given(means_given(vec![0.0; size])).split_off(size - n)
}

fn any_system() -> impl Strategy<Value = RandomSystem> {
    let kinks = prop_oneof![Just(Kinks::Moving), Just(Kinks::Fixed), Just(Kinks::Both)];
    let mean = prop_oneof![Just(Mean::Zero), Just(Mean::Nonzero)];
    (1..=3_usize, kinks, mean).prop_flat_map(|(n, kinks, mean)| systems(n, kinks, mean))
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_fast_form_of_g2_is_the_bracket_form(drawn in any_system()) {
        let expected = bracket_form(&drawn.program(), &drawn.initial);
        for system in both_ways(drawn.periodic()) {
            assert_close(&system.g2(&drawn.initial).unwrap().value, &expected, 1e-11);
        }
    }

    #[test]
    fn v_undoes_u(drawn in any_system(), time in -20.0..20.0, eps in 1e-4..0.1) {
        let system = drawn.periodic();
        let lifted = system.lift(&drawn.initial, time, eps).unwrap();
        let back = system.unlift(&lifted.value, time, eps).unwrap();
        assert_close(&back.value, &drawn.initial, (lifted.error + back.error).min(1e-12));
    }

    #[test]
    fn w_vanishes_at_both_ends_of_the_period(drawn in any_system()) {
        for system in both_ways(drawn.periodic()) {
            // Just short of T, so that the time is not reduced to zero.
            for time in [0.0, TAU.next_down(), TAU] {
                let w = system.w(&drawn.initial, time).unwrap().value;
                assert_close(&w, &vec![0.0; w.len()], 1e-13);
            }
        }
    }
}

#[test]
fn the_terms_scale_with_the_period_and_the_state() {
    let scaled = |period: f64, unit: f64| {
        let system = Periodic::new(period, |[x], t, _| {
            let phase = TAU / period * t;
            [(x - unit * phase.sin()).abs() - x + x * phase.cos()]
        })
        .unwrap();
        let [g1, g2] = [system.g1(&[0.3 * unit]), system.g2(&[0.3 * unit])].map(Result::unwrap);
        assert!(g1.meets_tolerance && g2.meets_tolerance);
        [g1.value[0] / unit, g2.value[0] / unit * TAU / period]
    };
    for period in [1e-6, 1.0, 1e6] {
        for unit in [1e-8, 1.0, 1e8] {
            assert_close(&scaled(period, unit), &[0.365_488_567_671, 1.623_837_664_781], 1e-12);
        }
    }
}

#[test]
fn many_states_descend_the_gradient() {
    for n in [20, 200] {
        let system = Periodic::new_dyn(TAU, n, |x, t, _| {
            let cost = x.iter().fold(Var::from(0.0), |sum, x| sum + x.abs());
            let law = |k: f64| k.sqrt() * (cost * (k * t).cos() + (k * t).sin());
            (1..=n).map(|k| law(k as f64)).collect()
        });
        let state: Vec<f64> = (1..=n).map(|i| (i as f64).sin() / n as f64).collect();
        let descent: Vec<f64> = state.iter().map(|x| -x.signum()).collect();
        assert_close(&system.unwrap().g2(&state).unwrap().value, &descent, 1e-9);
    }
}

#[test]
fn fractional_powers_of_a_moving_kink() {
    // ⟨|sin t|^p⟩ = Γ((p + 1)/2) / (√π Γ(p/2 + 1)).
    let root = Periodic::new(TAU, |[x], t, _| [(x - t.sin()).abs().sqrt()]).unwrap();
    let g1 = root.g1(&[0.0]).unwrap();
    assert_close(&g1.value, &[0.762_759_763_501_813_2], g1.error.min(1e-11));
    let power =
        Periodic::new(TAU, |[x], t, _| [(x - t.sin()).abs().pow(1.5) + x * t.cos()]).unwrap();
    assert_close(&power.g1(&[0.0]).unwrap().value, &[0.556_417_894_449_382_2], 1e-12);
    assert_close(&power.g2(&[0.3]).unwrap().value, &simulated_g2(&power, &[0.3]), 1e-5);
    // The derivative of the root is singular but integrable.
    let g2 = root.g2(&[0.3]).unwrap();
    assert_close(&g2.value, &simulated_g2(&root, &[0.3]), 1e-4);
}

#[test]
fn u_is_invertible_while_the_ripple_is_a_contraction() {
    // w = |x| sin t · 2, whose slope is at most 2.
    let system = Periodic::new(TAU, |[x], t, _| [2.0 * x.abs() * t.cos()]).unwrap();
    assert_close(&[system.invertible_up_to(&[0.0]).unwrap()], &[0.5], 1e-3);
    assert_close(&system.unlift(&[1.0], 1.5 * PI, 0.49).unwrap().value, &[50.0], 1e-10);
    assert!(matches!(system.unlift(&[1.0], 1.5 * PI, 0.51), Err(Error::NotInvertible { .. })));
}

#[test]
fn the_limit_of_invertibility_is_right_where_the_ripple_has_rank_one() {
    // Every entry of the Jacobian of w is sin t.
    for n in 2..=12 {
        let system = Periodic::new_dyn(TAU, n, |x, t, _| {
            vec![x.iter().copied().sum::<averaging::Var>() * t.cos(); n]
        });
        assert_close(
            &[system.unwrap().invertible_up_to(&vec![0.0; n]).unwrap() * n as f64],
            &[1.0],
            1e-3,
        );
    }
}

#[test]
fn f1_and_f2_are_the_first_terms_in_eps() {
    let system =
        Periodic::new(TAU, |[x], t, eps| [(x * eps).exp() * t.sin() + (-eps).abs()]).unwrap();
    let (f1, f2) = (1.0_f64.sin(), 6.0 * 1.0_f64.sin() + 2.0);
    for (found, exact) in [(system.f1(&[3.0], 1.0), f1), (system.f2(&[3.0], 1.0), f2)] {
        let found = found.unwrap();
        assert_close(&found.value, &[exact], found.error);
        assert!(found.error < 1e-13 && found.evaluations == 1, "{found:?}");
    }
    let cancelling = Periodic::new(TAU, |[x], t, _| [(x + t.sin()) - x]).unwrap();
    let found = cancelling.f1(&[1e9], 1.0).unwrap();
    assert_close(&found.value, &[f1], found.error);
    assert_close(&system.g2(&[3.0]).unwrap().value, &[2.0], 1e-14);
}

#[test]
fn results_do_not_depend_on_earlier_calls() {
    let build = || {
        Periodic::new(TAU, |[x, y], t, _| [x.max(y.min(t.sin())), (x - t.cos()).sign() * y.abs()])
            .unwrap()
    };
    let terms = |system: &Periodic, y: &[f64]| {
        [system.g1(y), system.g2(y), system.w(y, 1.0), system.resolved_field(y, 0.1)]
    };
    let used = build();
    for state in [[0.3, 0.3], [0.0, 0.0], [1.0, -2.0], [1e9, 1.0], [-0.2, 0.7], [0.3, 0.3]] {
        assert_eq!(terms(&used, &state), terms(&build(), &state));
    }
}

#[test]
fn the_error_of_g2_covers_a_nearly_tangent_kink() {
    // g₂ = 2 ⟨sign(x − sin t) (1 − cos t)⟩ in the second state.
    let system = Periodic::new(TAU, |[x, _], t, _| [t.sin(), (x - t.sin()).abs()]).unwrap();
    for x in (1..=14).map(|digits| 1.0 - 0.1_f64.powi(digits)) {
        let g2 = system.g2(&[x, 0.0]).unwrap();
        assert_close(&g2.value, &[0.0, 4.0 / PI * x.asin()], g2.error.min(1e-8));
    }
}

#[test]
fn a_node_that_rounds_onto_an_integrable_singularity_is_no_error() {
    let root = Periodic::new(TAU, |[x], t, _| [(x - t.sin()).abs().sqrt() - x]).unwrap();
    let g2 = |x: f64| root.g2(&[x]).unwrap_or_else(|error| panic!("at {x}: {error}")).value[0];
    let values: Vec<f64> = (0..200).map(|k| g2(0.5 + 1e-4 * f64::from(k))).collect();
    // g₂ is smooth in the state, so its second differences are tiny.
    assert!(values.windows(3).all(|v| (v[0] - 2.0 * v[1] + v[2]).abs() < 1e-5));
}

#[test]
fn the_error_of_g2_allows_for_a_fast_ripple_that_cancels() {
    for k in [7.0, 20.0, 70.0] {
        // Only 6 sin kt gives v a mean, which is 6/k.
        let system = Periodic::new(TAU, |[y], t, _| [(3.0 + (k * t).sin()).powi(2) - y]);
        for system in both_ways(system.unwrap()) {
            let g2 = system.g2(&[0.3]).unwrap();
            assert!((g2.value[0] + 12.0 / k).abs() <= g2.error && g2.error < 1e-10, "{g2:?}");
        }
    }
}

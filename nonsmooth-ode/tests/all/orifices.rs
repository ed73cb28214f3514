//! Roots that draw the state to their zero, as in tanks that drain and level.

use nonsmooth_ode::{Cause, Ode, Real, Solver, Var};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{assert_close, distance, fail, seeded, solve, solve_with, within};

fn flow(head: Var) -> Var {
    head.sign() * head.abs().sqrt()
}

#[test]
fn a_tank_is_empty_on_time_however_its_law_is_written() {
    let laws: [fn(Var) -> Var; 6] = [
        Var::sqrt,
        |h| h.pow(0.5),
        |h| (19.6 * h).sqrt() / 19.6_f64.sqrt(),
        |h| h.max(0.0).sqrt(),
        flow,
        |h| h / h.abs().sqrt(),
    ];
    for (law, rtol) in laws.into_iter().flat_map(|law| [1e-5, 1e-10, 1e-13].map(|rtol| (law, rtol)))
    {
        let solution = solve_with(within(rtol), |[h], _| [-law(h - 1.0)], [5.0], [0.0, 1e6]);
        for time in [1.0, 3.9, 4.0, 4.1, 1e6] {
            let level = 1.0 + (2.0 - time / 2.0_f64).max(0.0).powi(2);
            assert_close(&solution.at(time).unwrap(), &[level], 10.0 * rtol);
        }
        assert_eq!((solution.events(), solution.final_state()), (&[][..], &[1.0][..]));
        assert!(solution.work().accepted_steps < 300, "{:?}", solution.work());
    }
}

#[test]
fn the_power_may_be_a_parameter() {
    let ode = Ode::parametric([0.75], |[h], _, [power]| [-h.pow(power)]).unwrap();
    let solution = Solver::new().solve(ode, &[1.0], [0.0, 9.0]).unwrap();
    assert_close(&[solution.at(2.0).unwrap()[0], solution.final_state()[0]], &[0.0625, 0.0], 1e-10);
}

#[test]
fn a_level_follows_an_inflow_that_fades_below_the_tolerance() {
    // The level is e⁻²ᵗ, and all that comes in goes out.
    let rate =
        |[h, _]: [Var; 2], t: Var| [(-t).exp() - 2.0 * (-2.0 * t).exp() - h.sqrt(), h.sqrt()];
    let solution = solve_with(Solver::new().atol(1e-12), rate, [1.0, 0.0], [0.0, 100.0]);
    for solution in [&solution, &solve(rate, [1.0, 0.0], 100.0)] {
        for time in [1.0, 8.0, 14.0, 20.0, 100.0_f64] {
            assert_close(
                &solution.at(time).unwrap(),
                &[(-2.0 * time).exp(), 1.0 - (-time).exp()],
                1e-9,
            );
        }
    }
    assert!(solution.work().accepted_steps < 500, "{:?}", solution.work());
}

#[test]
fn a_root_that_repels_is_exact_far_below_the_tolerance() {
    assert_close(
        solve(|[h], _| [h.sqrt()], [1e-14], 2.0).final_state(),
        &[(1.0 + 1e-7_f64).powi(2)],
        1e-8,
    );
}

#[test]
fn a_pump_that_runs_a_tank_dry_leaves_the_domain() {
    let failure = fail(|[h], _| [-0.1 - h.sqrt()], [1.0], 9.0);
    assert!(matches!(failure.cause, Cause::NonFinite { .. }), "{failure}");
    assert_close(&[failure.time], &[2.0 - 0.2 * 11.0_f64.ln()], 1e-9);
}

#[test]
fn tanks_that_have_levelled_forget_all_but_their_volume() {
    let pair = Ode::new(|[a, b], _| [-flow(a - b), 0.5 * flow(a - b)]).unwrap();
    let found = Solver::new().sensitivities(&pair, &[9.0, 3.0], [0.0, 20.0]).unwrap();
    assert_close(found.by_initial.as_slice(), &[1.0, 1.0, 2.0, 2.0].map(|share| share / 3.0), 1e-8);
}

proptest! {
    #![proptest_config(seeded(60))]

    /// The heads fall along the row, so no flow ever turns round.
    #[test]
    fn a_row_of_tanks_levels_without_an_event(
        pipes in vec((0.1..3.0, 0.3..3.0), 1..6),
        is_fed in any::<bool>(),
    ) {
        let mut levels = vec![10.0];
        pipes.iter().for_each(|(head, _)| levels.push(levels[levels.len() - 1] - head));
        let ode = Ode::new_dyn(levels.len(), |h, _| {
            let mut rates = vec![Var::from(0.0); h.len()];
            for (i, &(_, width)) in pipes.iter().enumerate() {
                rates[i] -= f64::from(i > 0 || !is_fed) * width * flow(h[i] - h[i + 1]);
                rates[i + 1] += width * flow(h[i] - h[i + 1]);
            }
            rates
        })?;
        let solution = Solver::new().max_steps(2000).solve(ode, &levels, [0.0, 1e4])?;
        let level = if is_fed { 10.0 } else { levels.iter().sum::<f64>() / levels.len() as f64 };
        prop_assert!(distance(solution.final_state(), &vec![level; levels.len()]) < 1e-8);
        prop_assert_eq!(solution.events(), []);
    }
}

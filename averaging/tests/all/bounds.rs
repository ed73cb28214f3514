//! Every row of the table of bounds, over random systems, and controls that show they can fail.

use std::f64::consts::TAU;

use averaging::nonsmooth_ode::Solution;
use averaging::{Average, Comparison, Distances, Horizon, Periodic, Solver, Warning, fitted_order};
use proptest::prelude::*;

use crate::random::{DRIFT, Mean, PASSAGE, RandomSystem, Shape, crossing_systems};
use crate::support::{distance, seeded};

const SHORT: Horizon = Horizon::FirstOrder(PASSAGE);
const LONG: Horizon = Horizon::SecondOrder(PASSAGE);
/// How far a measured order may be from the true one.
const SLACK: f64 = 0.2;

/// The tolerances are far below the distances that they measure.
fn solver(horizon: Horizon, eps: f64) -> Solver {
    let tolerance = 1e-4 * eps * if horizon == SHORT { eps } else { 1.0 };
    Solver::new().rtol(tolerance).atol(tolerance)
}

fn compare(system: &Periodic, start: &[f64], horizon: Horizon, eps: f64) -> Comparison {
    // A drift takes the resolved average through the layer of a kink in about a period, and a much
    // longer step can miss it.
    let drifts = system.g1(start).unwrap().value[0] > 0.5 * DRIFT;
    let solver = solver(horizon, eps).max_step_size(if drifts { 2.0 * TAU } else { f64::INFINITY });
    let run = system.run(start, horizon).solver(solver);
    if horizon == SHORT { run.thorough() } else { run }.compare(eps).unwrap()
}

/// The order of a distance, from the coarser runs to the last.
///
/// The constant of an O(ε²) error swings with the phase at which a kink is crossed. A bound is on
/// its largest value, so the slope is taken from the coarse run in which that is largest.
fn order(runs: &[Comparison], distance: fn(Distances) -> Option<f64>) -> f64 {
    let points: Vec<_> = runs.iter().map(|run| (run.eps, distance(run.errors).unwrap())).collect();
    let (&fine, coarse) = points.split_last().unwrap();
    coarse.iter().map(|&point| fitted_order(&[point, fine]).unwrap()).fold(f64::MIN, f64::max)
}

macro_rules! assert_order {
    ($runs:expr, $least:expr, $($distance:ident),+) => {$(
        let found = order($runs, |errors| errors.$distance.into());
        prop_assert!(found >= $least - SLACK, "`{}` has order {found}", stringify!($distance));
    )+};
}

/// Whether z₂ crossed each fixed kink transversally, and (A5) was judged rightly.
fn check_passage(drawn: &RandomSystem, mean: Mean, run: &Comparison) -> Result<(), TestCaseError> {
    prop_assert_eq!(run.assumptions.is_g1_zero, mean == Mean::Zero);
    prop_assert!(run.assumptions.is_transversal);
    for (kink, &height) in drawn.heights(run.z2.final_state()).iter().enumerate() {
        let events = run.z2.events().iter().filter(|event| event.is_transversal);
        let crossings = events.filter(|event| drawn.heights(&event.state)[kink].abs() < 1e-9);
        prop_assert!(height > 0.0 && crossings.count() > 0, "kink {kink}: {:?}", run.z2.events());
    }
    Ok(())
}

/// z₂ with g₂ dropped, which is z₁, and with g₂ negated, which is z₂ for the field f(x, −t, −ε).
fn wrong_averages(drawn: &RandomSystem, horizon: Horizon, eps: f64) -> [Solution; 2] {
    let mirrored =
        Periodic::new_dyn(TAU, drawn.initial.len(), |x, t, eps| drawn.field(x, -t, -eps));
    [(drawn.periodic(), Average::FirstOrder), (mirrored.unwrap(), Average::SecondOrder)].map(
        |(system, average)| {
            let run = system.run(&drawn.initial, horizon).solver(solver(horizon, eps));
            run.average(average, eps).unwrap()
        },
    )
}

/// The orders of their distances from x at the last whole period, where U is the identity. These
/// distances bound both ‖x − z‖ and ‖x − U(z)‖ from below.
fn wrong_orders(drawn: &RandomSystem, horizon: Horizon, periods: [f64; 2]) -> [f64; 2] {
    let [coarse, fine] = periods.map(|periods| {
        let eps = (PASSAGE / (periods * TAU)).powf(if horizon == SHORT { 1.0 } else { 0.5 });
        let original = drawn.periodic().original(eps).unwrap();
        let x = solver(horizon, eps).solve(original, &drawn.initial, [0.0, horizon.end(eps)]);
        let x = x.unwrap();
        wrong_averages(drawn, horizon, eps)
            .map(|z| (eps, distance(x.final_state(), z.final_state())))
    });
    [0, 1].map(|k| fitted_order(&[coarse[k], fine[k]]).unwrap())
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn with_a_drift_the_first_two_rows_hold(drawn in crossing_systems(Mean::Nonzero)) {
        let system = drawn.periodic();
        // The coarse runs start fifths of a period apart, and so cross the kinks at all phases.
        let coarse = (0..5).map(|fifths| (0.008, f64::from(fifths) / 5.0));
        let runs = Vec::from_iter(coarse.chain([(0.0002, 0.0)]).map(|(eps, periods)| {
            let mut start = drawn.initial.clone();
            start[0] -= periods * TAU * eps * DRIFT;
            compare(&system, &start, SHORT, eps)
        }));
        runs.iter().try_for_each(|run| check_passage(&drawn, Mean::Nonzero, run))?;
        assert_order!(&runs, 1.0, ripple, z1, z2);
        assert_order!(&runs, 2.0, lifted, transformed, resolved);
        // Where ε shifts a jump, ∂f/∂ε holds an impulse that the expansion lacks.
        assert_order!(&runs, if drawn.has(Shape::Relay) { 1.0 } else { 2.0 }, expansion);
    }

    #[test]
    fn without_a_drift_the_first_two_rows_hold_off_the_kinks(
        drawn in crossing_systems(Mean::Zero),
    ) {
        let system = drawn.periodic();
        let runs = [0.008, 0.002].map(|eps| compare(&system, &drawn.initial, SHORT, eps));
        assert_order!(&runs, 1.0, ripple, z1, z2);
        assert_order!(&runs, 2.0, lifted, transformed, resolved);
    }

    /// z₂ moves by O(ε) in the time 1/ε, so it meets a kink only from a start that near. The ripple
    /// then straddles the kink all along, and only the resolved average keeps the second order.
    #[test]
    fn without_a_drift_the_resolved_average_holds_across_a_kink(
        drawn in crossing_systems(Mean::Zero),
    ) {
        let system = drawn.periodic();
        let runs = [0.008, 0.002].map(|eps| {
            let mut start = drawn.initial.clone();
            start[0] -= drawn.heights(&start)[0] + eps * PASSAGE;
            compare(&system, &start, SHORT, eps)
        });
        for Comparison { z2, assumptions, .. } in &runs {
            prop_assert!(drawn.heights(z2.final_state())[0] > 0.0 && !z2.events().is_empty());
            let lingers = |warning: &Warning| matches!(warning, Warning::Lingering { .. });
            prop_assert!(assumptions.warnings.iter().any(lingers), "{assumptions:?}");
        }
        assert_order!(&runs, 1.0, ripple, z1, z2);
        assert_order!(&runs, 2.0, resolved);
    }

    #[test]
    fn without_a_drift_z2_holds_for_the_long_horizon(drawn in crossing_systems(Mean::Zero)) {
        let system = drawn.periodic();
        let runs = [0.04, 0.01].map(|eps| compare(&system, &drawn.initial, LONG, eps));
        runs.iter().try_for_each(|run| check_passage(&drawn, Mean::Zero, run))?;
        assert_order!(&runs, 1.0, z2);
    }

    #[test]
    fn a_wrong_g2_lowers_the_second_order_to_the_first(drawn in crossing_systems(Mean::Nonzero)) {
        let orders = wrong_orders(&drawn, SHORT, [10.0, 100.0]);
        prop_assert!(orders.iter().all(|order| (order - 1.0).abs() < SLACK), "{orders:?}");
    }

    #[test]
    fn a_wrong_g2_stops_the_error_shrinking_over_the_long_horizon(
        drawn in crossing_systems(Mean::Zero),
    ) {
        let orders = wrong_orders(&drawn, LONG, [25.0, 400.0]);
        prop_assert!(orders.iter().all(|order| order.abs() < SLACK), "{orders:?}");
    }
}

//! The bounds of orders 3 and 4 over random systems with kinks and jumps.

use std::f64::consts::TAU;

use averaging::{Horizon, Solver, fitted_order};
use proptest::prelude::*;

use crate::random::{DRIFT, Mean, RandomSystem, Shape, crossing_systems};
use crate::support::{distance, seeded};

/// Nested kinks are born and merge, where no order is promised.
fn without_tangencies() -> impl Strategy<Value = RandomSystem> {
    crossing_systems(Mean::Nonzero).prop_filter("a tangency", |drawn| !drawn.has(Shape::NestedKink))
}

/// Checks the slope of ‖x − U(z)‖ for the orders 2, 3 and 4, over a horizon in which the first state
/// does or does not cross its fixed kinks. U(z) is a motion that starts afresh from z at each whole
/// period, so its error is made there.
fn check_slopes(drawn: &RandomSystem, start: &[f64], crosses: bool) -> Result<(), TestCaseError> {
    let (system, solver) = (drawn.periodic(), Solver::new().rtol(1e-14).atol(1e-14));
    // Long enough that most periods are averaged, even at the larger ε.
    let horizon = Horizon::FirstOrder(1.0);
    let motions_from = |shift: f64, least: f64, solver: Solver| {
        [0.003, least].map(|eps| {
            let mut start = start.to_vec();
            start[0] -= shift * eps * TAU * DRIFT;
            let x = solver.solve(system.original(eps).unwrap(), &start, [0.0, horizon.end(eps)]);
            (eps, start, x.unwrap())
        })
    };
    let mut motions = vec![motions_from(0.0, 0.001, solver)];
    for (_, _, x) in &motions[0] {
        prop_assert!(drawn.heights(start).iter().all(|&height| (height < 0.0) == crosses));
        prop_assert!(drawn.heights(x.final_state()).iter().all(|&height| height > 0.0));
    }
    // Each order is the control of the next: without its last term, that loses one power.
    for order in (2..=4).rev() {
        if crosses && order == 2 {
            // With no bridge, the error of a crossing is ε² times a function of the phase at which it
            // comes. So the slope is that of the worst of several phases, over a wider range of ε.
            let solver = Solver::new().rtol(1e-12).atol(1e-12);
            motions =
                [0.0, 0.25, 0.5, 0.75].map(|shift| motions_from(shift, 0.0003, solver)).into();
        }
        let mut errors = motions[0].each_ref().map(|(eps, ..)| (*eps, 0.0_f64));
        for (index, (eps, start, x)) in motions.iter().flat_map(|pair| pair.iter().enumerate()) {
            let z = system.run(start, horizon).solver(solver).order(order).bridged(*eps).unwrap();
            prop_assert!(z.warnings().is_empty(), "{:?}", z.warnings());
            prop_assert!(!crosses || order == 2 || z.bridged_periods() > 0);
            let times = (0..).map(|count| f64::from(count) * TAU);
            let gaps = times.map_while(|time| Some(distance(&x.at(time)?, &z.at(time))));
            errors[index].1 = gaps.fold(errors[index].1, f64::max);
        }
        let slope = fitted_order(&errors).unwrap();
        prop_assert!((slope - order as f64).abs() < 0.5, "order {order}: {slope} from {errors:?}");
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn an_average_of_order_k_has_the_slope_k(drawn in without_tangencies()) {
        let mut start = drawn.initial.clone();
        start[0] += 0.5;
        check_slopes(&drawn, &start, false)?;
    }

    #[test]
    fn with_its_bridges_it_keeps_that_slope_across_fixed_kinks(drawn in without_tangencies()) {
        // Simulated periods make no error, so they must be few of those before the kinks too.
        let mut start = drawn.initial.clone();
        start[0] -= 0.35;
        check_slopes(&drawn, &start, true)?;
    }
}

//! Fields that jump across a surface that does not move with t.

use std::f64::consts::TAU;

use averaging::lexi_diff::nalgebra::DMatrix;
use averaging::{Average, Horizon, Periodic, Real, Solver, fitted_order};
use proptest::prelude::*;

use crate::random::{DRIFT, Kinks, Mean, Shape, systems};
use crate::support::{assert_close, both_ways, distance, seeded};

proptest! {
    #![proptest_config(seeded(6))]

    /// The error of a crossing depends on the phase at which it comes, so each is the worst of several.
    #[test]
    fn bridges_keep_the_order_across_a_relay(
        drawn in systems(2, Kinks::Moving, Mean::Nonzero).prop_filter("a tangency", |own| !own.has(Shape::NestedKink)),
        jumps in [0.2..0.6, -0.6..0.6],
    ) {
        let smooth = drawn.periodic();
        let system = Periodic::new(TAU, |[x, y], t, eps| {
            let own = smooth.model().program().apply(&[x, y, eps, t]).unwrap();
            [0, 1].map(|i| own[i] + jumps[i] * (x + 0.1 * y - 0.5).sign() * (1.0 + 0.5 * t.cos()))
        }).unwrap();
        let (solver, horizon) = (Solver::new().rtol(1e-14).atol(1e-14), Horizon::FirstOrder(1.0));
        let error = |run: &dyn Fn(averaging::Run) -> averaging::Run, eps: f64| {
            let of_start = |shift: f64| {
                let start = [drawn.initial[0] - shift * eps * TAU * DRIFT, drawn.initial[1]];
                let x = solver.solve(system.original(eps).unwrap(), &start, [0.0, horizon.end(eps)]).unwrap();
                let z = run(system.run(&start, horizon).solver(solver)).bridged(eps).unwrap();
                let times = (0..).map(|count| f64::from(count) * TAU);
                times.map_while(|time| Some(distance(&x.at(time)?, &z.at(time)))).fold(0.0, f64::max)
            };
            (eps, [0.0, 0.33, 0.67].map(of_start).into_iter().fold(0.0, f64::max))
        };
        let slope = |run: &dyn Fn(averaging::Run) -> averaging::Run| fitted_order(&[0.003, 0.0006].map(|eps| error(run, eps))).unwrap();
        for order in [2, 3] {
            let found = slope(&|run| run.order(order));
            prop_assert!((found - order as f64).abs() < 0.5, "order {order}: {found}");
        }
        let (plain, bridged) = (error(&|run| run.order(3).without_bridges(), 0.0006), error(&|run| run.order(3), 0.0006));
        prop_assert!(plain.1 > 100.0 * bridged.1, "{plain:?} without bridges, and {bridged:?} with");
    }
}

#[test]
fn the_terms_are_those_of_each_side_and_on_the_surface_of_the_branch() {
    let system = Periodic::new(TAU, |[x], t, _| [x.sign() * (1.0 + t.cos()) + 3.0]).unwrap();
    for system in both_ways(system) {
        for (state, g1) in [(-1.0, 2.0), (0.0, 4.0), (1.0, 4.0)] {
            assert_close(&system.g1(&[state]).unwrap().value, &[g1], 1e-13);
        }
        for order in [1, 3] {
            let backward = system.g_along(&[0.0], &-DMatrix::identity(1, 1), order).unwrap();
            assert_close(&backward[0].value, &[2.0], 1e-13);
        }
    }
}

#[test]
fn every_average_slides_where_the_relay_holds_it() {
    type Field = fn(averaging::Var, averaging::Var) -> averaging::Var;
    // The surface of the second hides in a switch that uses t.
    let fields: [Field; 2] =
        [|x, t| 0.4 * t.cos() - x.sign(), |x, t| 0.4 * t.cos() - (x * (2.0 + t.sin())).sign()];
    for field in fields {
        let run = Periodic::new(TAU, |[x], t, _| [field(x, t)])
            .unwrap()
            .run(&[1.0], Horizon::FirstOrder(2.0));
        let z1 = run.average(Average::FirstOrder, 0.01).unwrap();
        assert_close(&[z1.events()[0].time, z1.final_state()[0]], &[100.0, 0.0], 1e-8);
        let found = run.order(3).compare(0.01).unwrap();
        assert!(found.assumptions.warnings.iter().any(|warning| warning.kind() == "sliding"));
        assert!(found.errors.resolved < 0.05 && found.errors.lifted_k < 0.01);
    }
}

//! The theory on random convex piecewise objectives.

use std::f64::consts::TAU;

use esc::averaging::fitted_order;
use esc::{Controller, Design, Law, Real, Seeker, Solver};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::support::{DITHERS, distance};

/// ‖x‖² · `bowl` + `tilt` · x + Σ |a · x − c| + max (a · x − c), in one to three states.
#[derive(Debug, Clone)]
struct Objective {
    bowl: f64,
    tilt: Vec<f64>,
    folds: Vec<(Vec<f64>, f64)>,
    facets: Vec<(Vec<f64>, f64)>,
}

impl Objective {
    fn cost<T: Real>(&self, x: &[T]) -> T {
        let dot = |a: &[f64]| x.iter().zip(a).map(|(&x, &a)| x * a).sum::<T>();
        let plane = |(a, c): &(Vec<f64>, f64)| dot(a) - *c;
        x.iter().map(|&x| x * x * self.bowl).sum::<T>()
            + dot(&self.tilt)
            + self.folds.iter().map(|fold| plane(fold).abs()).sum::<T>()
            + self.facets.iter().map(plane).reduce(T::max).unwrap_or(0.0.into())
    }
}

#[derive(Debug, Clone)]
struct Problem {
    objective: Objective,
    design: Design,
    start: Vec<f64>,
}

impl Problem {
    fn seeker(&self) -> Seeker {
        Seeker::new_dyn(self.design.clone(), self.start.len(), |x| self.objective.cost(x)).unwrap()
    }
}

fn problems() -> impl Strategy<Value = Problem> {
    (1..=3_usize).prop_flat_map(|n| {
        let planes = |count| vec((vec(-1.0..1.0, n), -0.5..0.5), count);
        let objective =
            (0.3..1.0, planes(1..4), planes(2..4)).prop_map(move |(bowl, folds, facets)| {
                Objective { bowl, tilt: vec![0.0; n], folds, facets }
            });
        let laws = select(vec![Law::One, Law::Two, Law::Bounded]);
        let design = (laws, select(DITHERS.to_vec()), vec(0.5..2.0, n))
            .prop_map(|(law, dither, gains)| Design::new(law).dither(dither).gains(&gains));
        (objective, design, vec(-1.0..1.0, n)).prop_map(|(objective, design, start)| Problem {
            objective,
            design,
            start,
        })
    })
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    }
}

/// The order of a quantity in ε = ω^(−1/2).
fn order_in_eps(omegas: [f64; 3], quantity: impl Fn(f64) -> f64) -> f64 {
    fitted_order(&omegas.map(|omega| (omega.sqrt().recip(), quantity(omega)))).unwrap()
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn the_cost_falls_along_the_average_at_the_predicted_rate(problem in problems()) {
        const NUDGE: f64 = 1e-4;
        let seeker = problem.seeker();
        let average = seeker.run(&problem.start, 4.0).average().unwrap();
        for step in average.steps().filter(|step| step.end() - step.start() > 4.0 * NUDGE) {
            let middle = step.start().midpoint(step.end());
            let cost = |time| problem.objective.cost(&average.at(time).unwrap());
            let measured = (cost(middle - NUDGE) - cost(middle + NUDGE)) / (2.0 * NUDGE);
            let predicted = seeker.descent_rate(&average.at(middle).unwrap(), 1e-9).unwrap();
            let gap = (measured - predicted).abs();
            prop_assert!(gap < 1e-6 * (1.0 + predicted), "{measured} {predicted} at {middle}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_loop_nears_a_transversal_average_like_eps(mut problem in problems()) {
        // A tilt carries the average across kinks that would otherwise hold it.
        problem.objective.tilt.fill(2.0);
        let run = problem.seeker().run(&problem.start, 0.5).solver(Solver::new().rtol(1e-7));
        let average = run.average().unwrap();
        prop_assume!(average.is_transversal() && !average.events().is_empty());
        let order = order_in_eps([2e3, 6e3, 2e4], |omega| {
            let mut largest = 0.0;
            run.simulate(omega, |step| {
                let state: Vec<f64> = step.state_at(step.end()).collect();
                largest = distance(&state, &average.at(step.end()).unwrap()).max(largest);
            }).unwrap();
            largest
        });
        prop_assert!((0.8..1.2).contains(&order), "{order}");
    }

    #[test]
    fn the_residual_radius_at_a_sharp_minimum_shrinks_like_eps(mut problem in problems()) {
        // Folds through the origin, one of them across each axis, make that a corner. On a mere
        // valley the loop keeps an offset at any ω.
        let n = problem.start.len();
        let axes = (0..n).map(|axis| ((0..n).map(|i| f64::from(i == axis)).collect(), 0.0));
        problem.objective.facets.clear();
        problem.objective.folds.iter_mut().for_each(|(_, offset)| *offset = 0.0);
        problem.objective.folds.extend(axes);
        let solver = Solver::new().rtol(1e-6).atol(1e-8);
        let seeker = problem.seeker();
        let average = seeker.run(&problem.start, 100.0).average().unwrap();
        let arrival = average.events().last().unwrap().time;
        let run = seeker.run(&problem.start, 2.0 * arrival + 2.0).solver(solver);
        let radius = |omega| run.residual_radius(&vec![0.0; n], omega).unwrap();
        let order = order_in_eps([100.0, 300.0, 1000.0], radius);
        prop_assert!(order > 0.8, "{order}");
    }

    #[test]
    fn the_sampled_controller_tends_to_the_loop_at_second_order(problem in problems()) {
        const OMEGA: f64 = 100.0;
        const PERIODS: u32 = 8;
        let span = [0.0, 1.01 * f64::from(PERIODS) * TAU / OMEGA];
        let closed_loop = problem.seeker().closed_loop(OMEGA).unwrap();
        let motion = Solver::new().solve(&closed_loop, &problem.start, span).unwrap();
        let error = |samples: u32| {
            let duration = TAU / OMEGA / f64::from(samples);
            let mut controller = Controller::new(problem.design.clone(), &problem.start, OMEGA).unwrap();
            let gaps = (1..=PERIODS * samples).map(|count| {
                let cost = problem.objective.cost(controller.set_point());
                let set_point = controller.step(cost, duration).unwrap();
                distance(set_point, &motion.at(f64::from(count) * duration).unwrap())
            });
            (duration, gaps.fold(0.0, f64::max))
        };
        let order = fitted_order(&[64, 128, 256, 512].map(error)).unwrap();
        prop_assert!(order > 1.8, "{order}");
    }
}

//! The theory on random convex piecewise objectives.

use std::f64::consts::TAU;

use esc::averaging::{Warning::Sliding, fitted_order};
use esc::{Controller, Design, Dither, Law, Real, Seeker, Solver, Warning};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::support::{DITHERS, VANISHING, distance};

const ATOL: f64 = 1e-9;
/// The laws that need no minimum.
const PERSISTENT: [Law; 3] = [Law::One, Law::Two, Law::Bounded];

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

    /// The least value without the folds and with only the first facet.
    fn lower_bound(&self) -> f64 {
        let (slopes, offset) = &self.facets[0];
        let squares = slopes.iter().zip(&self.tilt).map(|(a, tilt)| (a + tilt).powi(2));
        -squares.sum::<f64>() / (4.0 * self.bowl) - offset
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

    fn run(&self, end: f64) -> esc::Run {
        self.seeker().run(&self.start, end).solver(Solver::new().rtol(1e-7).atol(ATOL))
    }

    /// The residual radius about a corner at the origin, well after the average has arrived.
    fn radius(&self, omega: f64) -> f64 {
        let arrival = self.run(100.0).average().unwrap().events().last().unwrap().time;
        self.run(2.0 * arrival + 1.0).residual_radius(&vec![0.0; self.start.len()], omega).unwrap()
    }
}

/// Problems whose design has a stated minimum of 0.
fn drawn(laws: &[Law], tilt: f64) -> impl Strategy<Value = Problem> + use<> {
    let laws = select(laws.to_vec());
    (1..=3_usize).prop_flat_map(move |n| {
        let planes = |count| vec((vec(-1.0..1.0, n), -0.5..0.5), count);
        let objective =
            (0.3..1.0, planes(1..4), planes(2..4)).prop_map(move |(bowl, folds, facets)| {
                Objective { bowl, tilt: vec![tilt; n], folds, facets }
            });
        let design = (laws.clone(), select(DITHERS.to_vec()), vec(0.5..2.0, n))
            .prop_map(|(law, dither, gains)| Design::new(law).dither(dither).gains(&gains));
        (objective, design, vec(-1.0..1.0, n)).prop_map(|(objective, design, start)| Problem {
            objective,
            design,
            start,
        })
    })
}

/// Problems for every law. A tilt carries the average across kinks that would otherwise hold it.
fn problems(tilt: f64) -> impl Strategy<Value = Problem> {
    let vanishing = drawn(&VANISHING, tilt).prop_map(|mut problem| {
        // These laws need a lower bound. The phase of Law 3 grows like eˢ, so s starts at 1.
        let Problem { objective, start, .. } = &problem;
        let bound = objective.lower_bound();
        let range = objective.cost(start) - bound;
        problem.design = problem.design.minimum(bound).sensitivity(range.recip());
        problem
    });
    prop_oneof![3 => drawn(&PERSISTENT, tilt), 2 => vanishing]
}

/// Problems whose minimum is 0, at a corner at the origin. On a mere valley the loop keeps an
/// offset at any ω.
fn corners(laws: &[Law]) -> impl Strategy<Value = Problem> + use<> {
    drawn(laws, 0.0).prop_map(|mut problem| {
        let n = problem.start.len();
        let axes = (0..n).map(|axis| ((0..n).map(|i| f64::from(i == axis)).collect(), 0.0));
        problem.objective.facets.clear();
        problem.objective.folds.iter_mut().for_each(|(_, offset)| *offset = 0.0);
        problem.objective.folds.extend(axes);
        problem.start.iter_mut().for_each(|x| *x *= 0.2);
        // A kink makes overtones of a dither. One that met another dither would drive the loop
        // along a fold, and could outweigh its slope.
        problem.design = problem.design.harmonics(&[4, 5, 6][..n]);
        problem
    })
}

/// Problems with a washout filter, and for the classic scheme perhaps a low-pass filter.
fn filtered(tilt: f64) -> impl Strategy<Value = Problem> {
    let lowpass = proptest::option::weighted(0.7, 2.0..8.0);
    let classic =
        (drawn(&[Law::Classic], tilt), 0.1..0.3, lowpass).prop_map(|(mut problem, a, lowpass)| {
            let design =
                problem.design.dither(Dither::Sine).amplitudes(&vec![a; problem.start.len()]);
            problem.design = lowpass.into_iter().fold(design, Design::lowpass);
            problem
        });
    (prop_oneof![classic, drawn(&PERSISTENT, tilt)], 1.0..5.0).prop_map(|(mut problem, rate)| {
        problem.design = problem.design.washout(rate);
        problem
    })
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..ProptestConfig::default()
    }
}

/// The order of a quantity in ε = ω^(−1/2).
fn order_in_eps<const N: usize>(omegas: [f64; N], quantity: impl Fn(f64) -> f64) -> f64 {
    fitted_order(&omegas.map(|omega| (omega.sqrt().recip(), quantity(omega)))).unwrap()
}

/// The order in ε of the distance from the loop to its average.
fn order_of_averaging(run: &esc::Run) -> f64 {
    let average = run.average().unwrap();
    let error = |omega| {
        let mut largest = 0.0;
        run.simulate(omega, |step| {
            let state: Vec<f64> = step.state_at(step.end()).collect();
            largest = distance(&state, &average.at(step.end()).unwrap()).max(largest);
        })
        .unwrap();
        (run.eps(omega), largest)
    };
    fitted_order(&[2e3, 2e4].map(error)).unwrap()
}

/// The order in the step of the distance from the controller to the loop.
fn order_of_sampling(problem: &Problem) -> f64 {
    const OMEGA: f64 = 100.0;
    const PERIODS: u32 = 8;
    let span = [0.0, 1.01 * f64::from(PERIODS) * TAU / OMEGA];
    let closed_loop = problem.seeker().closed_loop(OMEGA).unwrap();
    // Any washout filter starts at the cost, and any low-pass filter at zero.
    let mut start = [&problem.start[..], &[problem.objective.cost(&problem.start)]].concat();
    start.resize(closed_loop.dimension(), 0.0);
    let motion = Solver::new().solve(&closed_loop, &start, span).unwrap();
    let error = |samples: u32| {
        let duration = TAU / OMEGA / f64::from(samples);
        let mut controller =
            Controller::new(problem.design.clone(), &problem.start, OMEGA).unwrap();
        let gaps = (1..=PERIODS * samples).map(|count| {
            let cost = problem.objective.cost(controller.set_point());
            controller.step(cost, duration).unwrap();
            distance(controller.estimate(), &motion.at(f64::from(count) * duration).unwrap())
        });
        (duration, gaps.fold(0.0, f64::max))
    };
    fitted_order(&[64, 128, 256, 512].map(error)).unwrap()
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn the_cost_falls_along_the_average_at_the_predicted_rate(problem in problems(0.0)) {
        const NUDGE: f64 = 1e-4;
        let seeker = problem.seeker();
        let average = seeker.run(&problem.start, 4.0).average().unwrap();
        for step in average.steps().filter(|step| step.end() - step.start() > 4.0 * NUDGE) {
            let middle = step.start().midpoint(step.end());
            let cost = |time| problem.objective.cost(&average.at(time).unwrap());
            let fall = |nudge: f64| (cost(middle - nudge) - cost(middle + nudge)) / (2.0 * nudge);
            let measured = (4.0 * fall(NUDGE) - fall(2.0 * NUDGE)) / 3.0;
            let predicted = seeker.descent_rate(&average.at(middle).unwrap(), 1e-9).unwrap();
            let gap = (measured - predicted).abs();
            prop_assert!(gap < 1e-6 * (1.0 + predicted), "{measured} {predicted} at {middle}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_loop_nears_a_transversal_average_like_eps(problem in problems(2.0)) {
        let run = problem.run(0.5);
        let average = run.average().unwrap();
        prop_assume!(average.is_transversal() && !average.events().is_empty());
        let order = order_of_averaging(&run);
        prop_assert!((0.8..1.2).contains(&order), "{order}");
    }

    #[test]
    fn where_the_average_slides_the_loop_nears_the_resolved_one(problem in problems(0.0)) {
        let run = problem.run(0.25);
        prop_assume!(!run.average().unwrap().is_transversal());
        let order = order_in_eps([1e3, 1e4], |omega| {
            let found = run.compare(omega).unwrap();
            let is_sliding = |warning: &_| matches!(warning, Warning::Averaging(Sliding { .. }));
            assert!(!found.is_transversal && found.warnings.iter().any(is_sliding));
            found.errors.resolved
        });
        prop_assert!(order > 0.8, "{order}");
    }

    #[test]
    fn the_residual_radius_at_a_corner_shrinks_like_eps(problem in corners(&PERSISTENT)) {
        let order = order_in_eps([50.0, 500.0], |omega| problem.radius(omega));
        prop_assert!(order > 0.8, "{order}");
    }

    #[test]
    fn a_vanishing_law_rests_on_a_corner_or_hovers_within_eps_squared(
        problem in corners(&VANISHING),
    ) {
        if problem.start.len() == 1 {
            let found = problem.run(100.0).simulate(100.0, |_| {}).unwrap();
            prop_assert!(found.rest_time.is_some() && found.warnings.is_empty(), "{found:?}");
            prop_assert!(found.final_state[0].abs() < 11.0 * ATOL, "{found:?}");
        } else {
            // The hovering is irregular, and its constant changes with ω by a factor of 2 or so.
            let order = order_in_eps([30.0, 2000.0], |omega| problem.radius(omega));
            prop_assert!(order > 1.5, "{order}");
        }
    }

    #[test]
    fn the_sampled_controller_tends_to_the_loop_at_second_order(problem in problems(0.0)) {
        let order = order_of_sampling(&problem);
        prop_assert!(order > 1.8, "{order}");
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn with_filters_the_controller_tends_to_the_loop_at_second_order(problem in filtered(0.0)) {
        let order = order_of_sampling(&problem);
        prop_assert!(order > 1.8, "{order}");
    }

    #[test]
    fn with_filters_the_loop_nears_its_average_like_eps(problem in filtered(2.0)) {
        let run = problem.run(0.5);
        prop_assume!(run.average().unwrap().is_transversal());
        let order = order_of_averaging(&run);
        prop_assert!(order > 0.8, "{order}");
    }
}

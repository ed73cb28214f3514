//! Steady states, and their branches in a parameter.

use std::f64::consts::{PI, TAU};

use averaging::BifurcationKind::{Border, Branch, Flip, Fold, Grazing, Hopf};
use averaging::Stability::{Attracting, Undecided, Unstable};
use averaging::nonsmooth_ode::Monitor;
use averaging::{
    BifurcationKind, BranchEnd, Continuation, Diagram, Error, Frame, Oscillator, Periodic, Real,
    Response, Solver, Steady, SteadyStates, SteadyWarning, Trajectory, Var, fitted_order,
};

use crate::support::{assert_close, distance, tight_solver};

const BOX: [[f64; 2]; 2] = [[-4.0, 4.0]; 2];

fn oscillator(frequency: f64, acceleration: impl FnOnce(Var, Var, Var) -> Var) -> Oscillator {
    Oscillator::new(frequency, |[x], [v], t| [acceleration(x, v, t)]).unwrap()
}

fn duffing(p: f64) -> Oscillator {
    oscillator(p, |x, v, t| 0.3 * (p * t).cos() - x - 0.1 * v - 0.2 * x.powi(3))
}

/// One state, in the box from −2 to 2.
fn scalar(eps: f64, field: impl FnOnce(Var, Var) -> Var) -> Steady {
    Periodic::new(TAU, |[x], t, _| [field(x, t)]).unwrap().steady(&[[-2.0, 2.0]], eps)
}

fn follow(range: [f64; 2], family: impl Fn(f64) -> Steady + Sync) -> Response {
    let middle = 0.5 * (range[0] + range[1]);
    Continuation::new(range, |p| Ok::<_, Error>(family(p))).also_from(middle).follow().unwrap()
}

fn stabilities(found: &SteadyStates) -> Vec<averaging::Stability> {
    found.states.iter().map(|steady| steady.orbit.stability).collect()
}

#[track_caller]
fn assert_bifurcations(diagram: &Diagram, expected: &[(BifurcationKind, f64)], tolerance: f64) {
    let found = Vec::from_iter(diagram.bifurcations.iter().map(|own| (own.kind, own.value)));
    let agrees = |(a, b): (&(_, f64), &(_, f64))| a.0 == b.0 && (a.1 - b.1).abs() <= tolerance;
    let ends = Vec::from_iter(diagram.branches.iter().map(|branch| &branch.ends));
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(agrees),
        "{found:?}, {ends:?}"
    );
}

#[test]
fn a_stable_orbit_attracts_a_long_simulation_and_an_unstable_one_does_not() {
    let system = duffing(1.25);
    let found = system.steady(&BOX).find().unwrap();
    assert_eq!(stabilities(&found), [Attracting, Unstable, Attracting]);
    for steady in &found.states {
        let (orbit, ode) = (&steady.orbit, system.periodic().original(1.0).unwrap());
        let start = [orbit.state[0] + 0.01, orbit.state[1]];
        let motion = tight_solver().solve(ode, &start, [0.0, 100.0 * orbit.period]).unwrap();
        let gap = distance(motion.final_state(), &orbit.state);
        assert!(if orbit.stability == Attracting { gap < 1e-8 } else { gap > 0.5 }, "{gap}");
        // Liouville's formula.
        let product = orbit.multipliers[0] * orbit.multipliers[1];
        assert_close(&[product.re], &[(-0.1 * orbit.period).exp()], 1e-8);
        assert_eq!(steady.average.as_ref().unwrap().stability, orbit.stability);
    }
    assert_eq!(
        (found.unconfirmed.len(), &found.warnings[..]),
        (2, &[SteadyWarning::Unconfirmed][..])
    );
}

#[test]
fn the_equilibrium_of_order_k_is_within_eps_to_the_k_of_the_orbit() {
    let spring = Frame::new(TAU, |[x, v], _| [v, -x]).unwrap();
    let system = spring.perturbed(|[x, v], t, _| {
        [0.0.into(), t.cos() - 0.3 * v - 0.2 * v.sign() - (x - 1.0).max(0.0)]
    });
    for order in 1..=4 {
        let gaps = [0.04, 0.02].map(|eps| {
            let steady =
                system.as_ref().unwrap().steady(&BOX, eps).order(order).solver(tight_solver());
            let [found] = &steady.find().unwrap().states[..] else { panic!() };
            (eps, distance(&found.average.as_ref().unwrap().state, &found.orbit.state))
        });
        assert_close(&[fitted_order(&gaps).unwrap()], &[order as f64], 0.2);
    }
}

#[test]
fn an_equilibrium_on_a_kink_is_found_and_confirmed() {
    let found = scalar(0.1, |x, t| (x - 0.5).abs() * t.cos() + t.sin()).find().unwrap();
    let [steady] = &found.states[..] else { panic!("{found:?}") };
    let average = steady.average.as_ref().unwrap();
    assert!(average.is_on_kink && average.eigenvalues.is_empty());
    assert_close(&average.state, &[0.5], 1e-12);
    assert_eq!([average.stability, steady.orbit.stability], [Attracting; 2]);
}

#[test]
fn an_average_that_is_wrong_about_stability_draws_a_warning() {
    // Just outside the first-order tongue, and inside the true one.
    let system = oscillator(1.0, |x, v, t| -(0.698 - 0.6 * (2.0 * t).cos()) * x - 0.002 * v);
    let found = system.clone().order(1).steady(&BOX).find().unwrap();
    assert_eq!((stabilities(&found), found.warnings[0].kind()), (vec![Unstable], "disagreement"));
    assert_eq!(system.order(4).steady(&BOX).find().unwrap().warnings, []);
}

#[test]
fn an_orbit_may_stick() {
    for phase in [0.0, 1.0, 2.0, 0.5 * PI] {
        let system = oscillator(0.4, |x, v, t| (0.4 * t + phase).cos() - x - 0.7 * v.sign());
        let found = system.steady(&BOX).find().unwrap();
        let [steady] = &found.states[..] else { panic!("{phase}: {found:?}") };
        let ode = system.periodic().original(1.0).unwrap();
        let motion =
            tight_solver().solve(ode, &[0.0; 2], [0.0, 40.0 * steady.orbit.period]).unwrap();
        assert_close(&steady.orbit.state, motion.final_state(), 1e-8);
        // Sticking forgets the velocity.
        assert!(steady.orbit.sticks && steady.orbit.multipliers[1].norm() < 1e-9);
    }
}

#[test]
fn a_model_without_time_has_limit_cycles_of_their_own_period() {
    // In polar coordinates ṙ = 0.05 r (r² − 1)(4 − r²), and the angle turns at 1 + 0.02 r².
    let spring = Frame::new(TAU, |[x, y], _| [-y, x]).unwrap();
    let system = spring.perturbed(|[x, y], _, _| {
        let square = x * x + y * y;
        let growth = 0.05 * (square - 1.0) * (4.0 - square);
        [growth * x - 0.02 * square * y, growth * y + 0.02 * square * x]
    });
    let found = system.unwrap().steady(&BOX, 1.0).find().unwrap();
    assert_eq!(stabilities(&found), [Attracting, Unstable, Attracting]);
    for (steady, [radius, rate]) in found.states[1..].iter().zip([[1.0, 0.3], [2.0, -1.2]]) {
        let (orbit, period) = (&steady.orbit, TAU / (1.0 + 0.02 * radius * radius));
        assert_close(&[orbit.cycle.max[0], orbit.period], &[radius, period], 1e-8);
        assert_close(
            &[(orbit.multipliers[0] * orbit.multipliers[1]).re],
            &[(rate * period).exp()],
            1e-7,
        );
    }
    // Far from harmonic, and with the frequency stated as half of its own.
    let relaxing =
        Oscillator::with_harmonics(0.5, [2], |[x], [v], _| [3.0 * (1.0 - x * x) * v - x]);
    let found = relaxing.unwrap().order(1).steady(&[[-3.0, 3.0], [-6.0, 6.0]]).find().unwrap();
    assert_eq!(stabilities(&found), [Unstable, Attracting]);
    assert_close(&[found.states[1].orbit.period], &[8.859_095_5], 1e-6);
}

#[test]
fn orbits_that_are_not_isolated_are_left_out_with_a_warning() {
    let found = oscillator(1.0, |x, _, _| -1.1 * x - 0.05 * x.powi(3)).steady(&BOX).find().unwrap();
    assert_eq!(stabilities(&found), [Undecided]);
    assert!(found.warnings.contains(&SteadyWarning::Continuum));
    assert_eq!(
        scalar(0.1, |_, t| 1.0 + t.sin()).find().unwrap().warnings,
        [SteadyWarning::NoneFound]
    );
}

#[test]
fn a_response_curve_folds_where_the_amplitude_equation_says_on_any_number_of_threads() {
    let [first, second] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| follow([0.8, 1.6], |p| duffing(p).order(1).steady(&BOX)))
    });
    assert!(first == second);
    assert_eq!([first.average.branches.len(), first.orbit.branches.len()], [1, 1]);
    assert_eq!(first.orbit.branches[0].ends, [BranchEnd::Range, BranchEnd::Range]);
    assert_eq!(first.average.bifurcations.len(), 2);
    for fold in &first.average.bifurcations {
        // With s the square of the amplitude, s (d² + (0.1 p)²) = 0.3², and at a fold its slope is zero.
        let (p, square) =
            (fold.value, fold.state[0].powi(2) + (fold.state[1] / fold.value).powi(2));
        let detuning = 1.0 - p * p + 0.15 * square;
        let size = detuning * detuning + 0.01 * p * p;
        assert_close(&[square * size, size + 0.3 * square * detuning], &[0.09, 0.0], 1e-8);
        assert_eq!(fold.kind, Fold);
    }
    assert_bifurcations(
        &first.orbit,
        &[(Fold, 1.193_954_784_545), (Fold, 1.332_621_043_987)],
        1e-8,
    );
}

#[test]
fn a_narrow_tongue_has_two_branch_points_and_no_hopf() {
    // The edges of Mathieu's first tongue are 1 ∓ q − q²/8 ± q³/64 + O(q⁴), by DLMF 28.6.2 and 28.6.3.
    let q = 0.002;
    let response = follow([0.6, 1.5], |a| {
        oscillator(1.0, |x, _, t| -(a - 2.0 * q * (2.0 * t).cos()) * x).order(4).steady(&BOX)
    });
    let edges =
        [-1.0, 1.0].map(|sign| (Branch, 1.0 + sign * q - q * q / 8.0 - sign * q * q * q / 64.0));
    assert_bifurcations(&response.orbit, &edges, 1e-8);
    assert_bifurcations(&response.average, &edges, 1e-8);
    // Over the period of the forcing itself, the same multipliers pass −1.
    let halved = follow([0.6, 1.5], |a| {
        oscillator(2.0, |x, _, t| -(a - 2.0 * q * (2.0 * t).cos()) * x).order(1).steady(&BOX)
    });
    assert_bifurcations(&halved.orbit, &edges.map(|(_, value)| (Flip, value)), 1e-8);
}

#[test]
fn a_limit_cycle_is_born_at_a_hopf_bifurcation_and_dies_at_a_fold() {
    // ṙ = r (p + r² − r⁴)/10, whose cycles meet at p = −1/4.
    let response = follow([-0.4, 0.3], |p| {
        let system = Frame::new(TAU, |[x, y], _| [-y, x]).unwrap().perturbed(|[x, y], _, _| {
            let square = x * x + y * y;
            let growth = p + square - square * square;
            [growth * x - 0.3 * y, growth * y + 0.3 * x]
        });
        system.unwrap().steady(&[[-2.0, 2.0]; 2], 0.1).order(1)
    });
    assert_bifurcations(&response.orbit, &[(Fold, -0.25), (Hopf, 0.0)], 1e-8);
    assert_bifurcations(&response.average, &[(Hopf, 0.0)], 1e-8);
    assert_eq!(response.orbit.branches.len(), 2);
    assert!(response.orbit.branches[1].ends.contains(&BranchEnd::Shrunk));
}

#[test]
fn a_branch_turns_at_a_corner_and_closes_on_itself() {
    // A diamond, |x| + |p| = 1, which also has two corners at which nothing happens.
    for order in [1, 2] {
        let response = follow([-1.5, 1.7], |p| {
            scalar(0.1, |x, t| (1.0 - x.abs() - p.abs()) * (1.0 + t.cos())).order(order)
        });
        for diagram in [&response.average, &response.orbit] {
            assert_bifurcations(diagram, &[(Border, -1.0), (Border, 1.0)], 1e-8);
            assert_eq!(
                Vec::from_iter(diagram.branches.iter().map(|own| &own.ends[0])),
                [&BranchEnd::Closed]
            );
        }
    }
}

#[test]
fn an_equilibrium_is_followed_onto_a_kink_and_off_it() {
    // The average descends |x| + (x − p)², whose minimum stays at the kink while |p| < 1/2.
    let response = follow([-1.0, 1.0], |p| {
        scalar(0.05, |x, t| (x.abs() + (x - p).powi(2)) * t.cos() + t.sin())
    });
    let [branch] = &response.average.branches[..] else {
        panic!("{:?}", response.average.branches.len())
    };
    assert_eq!(branch.ends, [BranchEnd::Range, BranchEnd::Range]);
    for point in &branch.points {
        assert_close(&point.state, &[point.value - point.value.clamp(-0.5, 0.5)], 1e-8);
        assert_eq!(point.stability, Attracting);
    }
}

#[test]
fn a_branch_goes_on_as_the_orbit_begins_to_stick() {
    let response = follow([0.0, 0.95], |friction| {
        oscillator(0.6, |x, v, t| (0.6 * t).cos() - x - 0.05 * v - friction * v.sign())
            .order(1)
            .steady(&BOX)
    });
    let [branch] = &response.orbit.branches[..] else {
        panic!("{:?}", response.orbit.branches.len())
    };
    assert_eq!(branch.ends, [BranchEnd::Range, BranchEnd::Range]);
    assert_close(&[branch.points[0].cycle.max[0]], &[1.0 / 0.64_f64.hypot(0.03)], 1e-8);
    let kinds = Vec::from_iter(response.orbit.bifurcations.iter().map(|own| own.kind));
    assert!(!kinds.is_empty() && kinds.iter().all(|&kind| kind == Grazing), "{kinds:?}");
}

#[test]
fn a_branch_that_cannot_go_on_says_why_and_stops_no_other() {
    let family = |p: f64| {
        if p < 0.7 {
            Ok(scalar(0.1, |x, t| (x - 1.0) * (p * x + 1.0) + t.cos()).order(1))
        } else {
            Err("too large")
        }
    };
    let response = Continuation::new([-0.3, 1.0], family).also_from(0.6).follow().unwrap();
    let ends = Vec::from_iter(response.average.branches.iter().map(|own| own.ends.clone()));
    let undefined = BranchEnd::Undefined("too large".into());
    assert_eq!(ends, [[BranchEnd::Range, undefined.clone()], [BranchEnd::Escaped, undefined]]);
}

#[test]
fn steady_states_do_not_depend_on_the_units() {
    let (length, rate) = (1e-9, 1e9);
    let tiny = oscillator(1.25 * rate, |x, v, t| {
        let (x, v) = (x / length, v / (length * rate));
        length * rate * rate * (0.3 * (1.25 * rate * t).cos() - x - 0.1 * v - 0.2 * x.powi(3))
    });
    let found = tiny.steady(&[[-4e-9, 4e-9], [-4.0, 4.0]]).find().unwrap();
    let expected = duffing(1.25).steady(&BOX).find().unwrap();
    assert_eq!(
        (stabilities(&found), &found.warnings),
        (stabilities(&expected), &expected.warnings)
    );
    for (found, expected) in found.states.iter().zip(expected.states) {
        assert_close(
            &[found.orbit.state[0] / length, found.orbit.state[1]],
            &expected.orbit.state,
            1e-8,
        );
    }
}

#[test]
fn bad_arguments_are_refused() {
    let system = duffing(1.0);
    for region in [&BOX[..1], &[[1.0, -1.0]; 2], &[[0.0, f64::INFINITY]; 2], &[[f64::NAN, 1.0]; 2]]
    {
        assert!(matches!(system.steady(region).find(), Err(Error::Argument { .. })));
    }
    assert!(system.steady(&BOX).order(9).find().is_err());
    assert!(system.steady(&BOX).starts(&[vec![1.0]]).find().is_err());
    assert!(
        Continuation::new([1.0, 1.0], |_| Ok::<_, Error>(system.steady(&BOX))).follow().is_err()
    );
    assert!(Continuation::new([0.0, 1.0], |_| Err::<Steady, _>("never")).follow().is_err());
}

#[test]
fn a_failure_is_reported_in_its_own_words() {
    let starved = |p| Ok::<_, Error>(duffing(p).steady(&BOX).solver(Solver::new().max_steps(1)));
    let found = starved(1.25).unwrap().find().unwrap();
    assert_eq!(found.warnings, [SteadyWarning::Failed]);
    let response = Continuation::new([0.8, 1.6], starved).follow().unwrap();
    for failure in [found.failure, response.failure] {
        assert!(failure.unwrap().to_string().contains("max_steps"));
    }

    let never = Continuation::new([0.5, 1.0], |_| Err::<Steady, _>("no such spring")).follow();
    assert_eq!(never.unwrap_err().to_string(), "the system is undefined at 0.5: no such spring");
    let family = |p: f64| (p < 0.7).then(|| scalar(0.1, |x, t| p - x + t.cos())).ok_or("too large");
    let response = Continuation::new([0.0, 1.0], family).follow().unwrap();
    assert!(matches!(response.failure, Some(Error::Family { value: 1.0, .. })));
}

#[test]
fn a_cancelled_response_keeps_what_was_found() {
    let monitor = Monitor::new();
    let family =
        Continuation::new([0.8, 1.6], |p| Ok::<_, Error>(duffing(p).order(1).steady(&BOX)));
    let cancel =
        |of, value| _ = (of == Trajectory::Original && value > 1.0).then(|| monitor.cancel());
    let orbit = monitor.run(|| family.follow_observed(cancel)).unwrap().orbit;
    assert!(orbit.is_cancelled && orbit.branches[0].ends[1] == BranchEnd::Cancelled);
    assert_close(&[orbit.branches[0].points.last().unwrap().value], &[1.0], 0.05);
    let found = monitor.run(|| duffing(1.25).steady(&BOX).find()).unwrap();
    assert_eq!(found.warnings, [SteadyWarning::Cancelled]);
}

#[test]
fn a_sweep_of_one_system_gives_what_a_family_does_and_reaches_zero() {
    let acceleration = |x: Var, v: Var, t: Var, [omega, stop]: [Var; 2]| {
        0.3 * (omega * t).cos() - x - 0.1 * v - 0.2 * x.powi(3) - stop * x.max(0.0)
    };
    let once = Oscillator::parametric(
        [1.25, 0.0],
        |[omega, _]| omega,
        |[x], [v], t, p| [acceleration(x, v, t, p)],
    )
    .unwrap();
    for (parameter, range) in [(0, [1.0, 1.5]), (1, [0.0, 0.5])] {
        let swept = once.steady(&BOX).sweep(parameter, range).unwrap().follow().unwrap();
        let anew = follow(range, |value| {
            let p = if parameter == 0 { [value, 0.0] } else { [1.25, value] };
            oscillator(p[0], |x, v, t| acceleration(x, v, t, p.map(Var::from))).steady(&BOX)
        });
        for (swept, anew) in [(swept.orbit, anew.orbit), (swept.average, anew.average)] {
            let expected =
                Vec::from_iter(anew.bifurcations.iter().map(|own| (own.kind, own.value)));
            assert_bifurcations(&swept, &expected, 1e-8);
            assert!(
                !expected.is_empty()
                    && swept
                        .branches
                        .iter()
                        .all(|own| own.ends == [BranchEnd::Range, BranchEnd::Range])
            );
        }
    }
    assert!(
        once.steady(&BOX).sweep(2, [0.0, 1.0]).is_err()
            && once.steady(&BOX).varying(&[1.0], 0.0).find().is_err()
    );
}

#[test]
fn a_search_goes_on_while_it_finds_more_and_takes_no_corner_for_an_equilibrium() {
    let waves = Periodic::new(TAU, |[x], t, _| [x.sin() + 0.1 * t.cos()]).unwrap();
    let found = waves.steady(&[[-48.0, 48.0]], 0.05).order(1).find().unwrap();
    assert_eq!((found.states.len(), found.warnings), (31, vec![]));

    // A triangle wave vanishes at the whole numbers.
    let triangle =
        Periodic::new(TAU, |[x], t, _| [((x - 0.5).modulo(2.0) - 1.0).abs() - 0.5 + 0.2 * t.cos()]);
    let found = triangle.unwrap().steady(&[[-0.4, 4.4]], 0.05).find().unwrap();
    assert_eq!((found.states.len(), found.unconfirmed), (5, vec![]));
}

#[test]
fn a_box_may_lie_far_from_zero() {
    let system =
        Periodic::new(TAU, |[x], t, _| [(x - 1e5) - (x - 1e5).powi(3) + 0.1 * t.cos()]).unwrap();
    let found = system.steady(&[[1e5 - 2.0, 1e5 + 2.0]], 0.05).order(1).find().unwrap();
    let rests = found.states.iter().map(|own| own.average.as_ref().unwrap().state[0] - 1e5);
    let mut rests = Vec::from_iter(rests);
    rests.sort_by(f64::total_cmp);
    assert_close(&rests, &[-1.0, 0.0, 1.0], 1e-8);
}

#[test]
fn a_resonance_too_sharp_for_shooting_is_followed_on_the_average() {
    let q = 1e8;
    let resonator =
        Oscillator::parametric([1.0], |[w]| w, |[x], [v], t, [w]| [((w * t).cos() - v) / q - x]);
    let sweep = resonator.unwrap().steady(&BOX).sweep(0, [1.0 - 5.0 / q, 1.0 + 5.0 / q]).unwrap();
    let response = sweep.follow().unwrap();
    let [branch] = &response.average.branches[..] else {
        panic!("{:?}", response.average.branches.len())
    };
    assert_eq!(branch.ends, [BranchEnd::Range, BranchEnd::Range]);
    for point in &branch.points {
        assert_close(
            &[point.cycle.max[0]],
            &[1.0 / f64::hypot(2.0 * q * (point.value - 1.0), 1.0)],
            1e-6,
        );
    }
    assert_eq!(response.steady.unwrap().warnings[0].kind(), "too-slow");
}

#[test]
fn a_ring_of_many_states_has_the_equilibrium_of_its_average() {
    // The mean of |x − sin t| is (2/π)(x asin x + √(1 − x²)).
    let field = |x: &[Var], t: Var, _| {
        (0..10).map(|i| 0.5 * (x[(i + 1) % 10] - (t + i as f64).sin()).abs() - x[i]).collect()
    };
    let level = (0..40).fold(0.0_f64, |x, _| (x * x.asin() + (1.0 - x * x).sqrt()) / PI);
    let system = Periodic::new_dyn(TAU, 10, field).unwrap();
    let found = system.steady(&[[-2.0, 2.0]; 10], 0.01).order(1).find().unwrap();
    assert!(found.states.len() == 1 && found.unconfirmed.is_empty());
    assert_close(&found.states[0].average.as_ref().unwrap().state, &[level; 10], 1e-9);
}

#[test]
fn a_scan_from_rest_without_a_forcing_does_not_depend_on_the_unit() {
    let [plain, tiny] = [1.0, 2.0_f64.powi(-30)].map(|unit| {
        let twin_well = |force: f64| {
            let system = Periodic::new(TAU / 1.2, |[x, v], t, _| {
                [v, x - x * (x / unit).powi(2) - 0.3 * v + unit * force * (1.2 * t).cos()]
            });
            system.map(|system| system.steady(&[], 1.0))
        };
        let scan = averaging::Scan::new(&[0.0, 0.2, 0.28, 0.5], &[0.0; 2]);
        let found = Continuation::new([0.0, 0.5], twin_well).scan(&scan).unwrap();
        Vec::from_iter(found.iter().map(|own| own.multiple))
    });
    // It doubles its period, and then turns chaotic.
    assert_eq!(plain[1..], [Some(1), Some(2), None]);
    assert_eq!(tiny, plain);
}

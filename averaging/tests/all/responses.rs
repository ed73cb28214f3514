//! The branches of steady states in a parameter, and scans of it.

use std::f64::consts::TAU;

use averaging::BifurcationKind::{Border, Branch, Flip, Fold, Grazing, Hopf};
use averaging::Stability::Attracting;
use averaging::nonsmooth_ode::Monitor;
use averaging::{
    BifurcationKind, BranchEnd, Continuation, Diagram, Error, Frame, Oscillator, Periodic, Real,
    Response, Solver, Steady, SteadyWarning, Trajectory, Var,
};

use crate::steady::{BOX, duffing, oscillator, scalar};
use crate::support::assert_close;

pub fn follow(range: [f64; 2], family: impl Fn(f64) -> Steady + Sync) -> Response {
    let middle = 0.5 * (range[0] + range[1]);
    Continuation::new(range, |p| Ok::<_, Error>(family(p))).also_from(middle).follow().unwrap()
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

#[test]
fn each_level_has_its_own_response() {
    let system = Periodic::parametric(TAU, [1.0, 1.0], |[x], t, _, [a, b]| [a - b * x + t.cos()]);
    let steady = system.unwrap().steady(&[[-3.0, 3.0]], 0.01).order(1);
    let levels = steady.levels(0, [0.5, 2.0], 1, &[1.0, 2.0]).unwrap();
    assert_eq!(levels.len(), 2);
    for (decay, level) in [1.0, 2.0].into_iter().zip(levels) {
        for point in &level.orbit.branches[0].points {
            assert_close(&point.cycle.mean, &[point.value / decay], 1e-7);
        }
    }
    assert!(steady.levels(0, [0.5, 2.0], 0, &[1.0]).is_err());
}

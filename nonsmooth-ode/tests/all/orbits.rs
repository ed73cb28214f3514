//! The equilibria, orbits and branches of an ODE.

use std::f64::consts::{PI, TAU};

use nonsmooth_ode::continuation::{End, Root};
use nonsmooth_ode::orbit::BifurcationKind::{Border, Flip, Fold, Hopf};
use nonsmooth_ode::orbit::Stability::{Attracting, Undecided, Unstable};
use nonsmooth_ode::orbit::{
    BifurcationKind, Bounds, Cycle, Diagram, Equations, Search, Shooting, Sweep,
};
use nonsmooth_ode::{Cause, Error, EventKind, Monitor, Ode, Real, Solver};

use crate::support::{assert_close, times};

const BOX: [[f64; 2]; 2] = [[-4.0, 4.0]; 2];

#[track_caller]
pub fn assert_bifurcations(diagram: &Diagram, kinds: &[BifurcationKind], values: &[f64]) {
    let found: (Vec<BifurcationKind>, Vec<f64>) =
        diagram.bifurcations.iter().map(|own| (own.kind, own.value)).unzip();
    assert_eq!(found.0, kinds);
    assert_close(&found.1, values, 1e-8);
}

fn resonator() -> Ode {
    Ode::parametric([0.7], |[x, v], t, [omega]| [v, (omega * t).cos() - x - 0.4 * v]).unwrap()
}

#[test]
fn a_linear_response_curve_has_its_closed_form() {
    let search = Search::new(&resonator(), &BOX).unwrap().period(|p| TAU / p[0]).unwrap();
    let diagram = search.follow(0, [0.5, 2.0]).unwrap().orbit;
    let [branch] = &diagram.branches[..] else { panic!("{}", diagram.branches.len()) };
    assert_eq!((&branch.ends, diagram.bifurcations.len()), (&[End::Range, End::Range], 0));
    for point in &branch.points {
        let amplitude = 1.0 / (1.0 - point.value.powi(2)).hypot(0.4 * point.value);
        assert_close(
            &[point.cycle.max[0], point.cycle.min[0], point.cycle.mean[0]],
            &[amplitude, -amplitude, 0.0],
            1e-8,
        );
    }
}

#[test]
fn the_slope_in_a_parameter_that_moves_the_period_agrees_with_differences() {
    // From this start the block sticks at the end of the period.
    let damper =
        Ode::parametric([0.4], |[x, v], t, [omega]| [v, (omega * t).cos() - x - 0.7 * v.sign()])
            .unwrap();
    let bounds = Bounds::new(&BOX, 2).unwrap();
    for ode in [resonator(), damper] {
        let shooting = |omega: f64| {
            Shooting::new(
                ode.with_parameters(&[omega]).unwrap(),
                TAU / omega,
                &bounds,
                Solver::new().rtol(1e-13),
            )
            .unwrap()
        };
        let exact =
            shooting(0.4).varying(&[1.0], -TAU / 0.16).unwrap().linearise(&[0.1, 0.2]).unwrap();
        let [back, ahead] =
            [-1e-5, 1e-5].map(|step| shooting(0.4 + step).residual(&[0.1, 0.2]).unwrap());
        assert_close(exact.jacobian.column(2).as_slice(), ((ahead - back) / 2e-5).as_slice(), 1e-6);
    }
}

#[test]
fn a_cycle_is_born_at_the_hopf_point_of_an_equilibrium_and_dies_at_a_fold() {
    // ṙ = r (p + r² − r⁴)/10, whose cycles meet at p = −1/4.
    let ode = Ode::parametric([-0.1], |[x, y], _, [p]| {
        let square = x * x + y * y;
        let growth = 0.1 * (p + square - square * square);
        [growth * x - y, growth * y + x]
    });
    let search = Search::new(&ode.unwrap(), &[[-2.0, 2.0]; 2]).unwrap();
    assert_bifurcations(&search.follow(0, [-0.4, 0.3]).unwrap().equilibrium, &[Hopf], &[0.0]);
    let diagram = search.follow(0, [-0.4, 0.3]).unwrap().orbit;
    assert_bifurcations(&diagram, &[Fold], &[-0.25]);
    assert!(diagram.branches.len() == 1 && diagram.branches[0].ends.contains(&End::Shrunk));
}

#[test]
fn equilibria_have_their_eigenvalues_and_fold_at_a_kink() {
    let equilibria =
        |ode: &Ode| Search::new(ode, &BOX[..ode.dimension()]).unwrap().orbits().unwrap().equilibria;
    let found = equilibria(&Ode::new(|[x, v], _| [v, -x.sin() - 1.5 * v]).unwrap());
    assert_close(&Vec::from_iter(found.iter().map(|own| own.state[0])), &[-PI, 0.0, PI], 1e-12);
    assert!(found.iter().map(|own| own.stability).eq([Unstable, Attracting, Unstable]));
    assert_close(&[found[0].eigenvalues[0].re, found[0].eigenvalues[1].re], &[-2.0, 0.5], 1e-12);

    // Each side alone would be called stable or unstable, and a remainder only nears 1.
    for rate in [Ode::new(|[x], _| [-x.abs()]), Ode::new(|[x], _| [x * x])] {
        assert!(equilibria(&rate.unwrap()).iter().map(|own| own.stability).eq([Undecided]));
    }
    assert_eq!(equilibria(&Ode::new(|[x], _| [1.0 - (x - x.floor())]).unwrap()), []);

    let corner = Ode::parametric([1.0], |[x], _, [p]| [p - (x - 1.0).abs()]).unwrap();
    let diagram =
        Search::new(&corner, &BOX[..1]).unwrap().follow(0, [-1.0, 2.0]).unwrap().equilibrium;
    assert_bifurcations(&diagram, &[Border], &[0.0]);
}

#[test]
fn a_cycle_that_sticks_has_the_multipliers_one_and_zero_on_any_section() {
    let belt =
        Ode::new(|[x, v], _| [v, -x - (v - 0.2).sign() / (1.0 + 3.0 * (v - 0.2).abs())]).unwrap();
    let motion = Solver::new().solve(&belt, &[0.0, 0.0], [0.0, 50.0]).unwrap();
    // Between two exits from sticking lies one period.
    let exits = times(&motion, EventKind::Exit);
    for time in 30..42 {
        let search = Search::new(&belt, &[]).unwrap().starts(&[motion.at(time.into()).unwrap()]);
        let [orbit] = &search.orbits().unwrap().orbits[..] else { panic!("{time}") };
        assert_close(
            &[orbit.period, orbit.multipliers[1].norm()],
            &[exits[2] - exits[1], 0.0],
            1e-8,
        );
    }
}

#[test]
fn a_dose_is_followed_as_its_hour_goes_round_the_clock() {
    let ode = Ode::parametric([0.0], |[x], _, [_hour]| [-0.05 * x]).unwrap();
    let ode = ode.with_reset_dyn(|at| {
        Ok((
            (TAU * (at.time - at.parameters[0]) / 24.0).sin().above(0.0),
            vec![at.states[0] + 100.0],
        ))
    });
    let search =
        Search::new(&ode.unwrap(), &[[0.0, 200.0]]).unwrap().period(|_| 24.0.into()).unwrap();
    let (peak, mean) = (100.0 / (1.0 - (-1.2_f64).exp()), 100.0 / 1.2);
    // At midnight it has the state before the dose.
    let [orbit] = &search.orbits().unwrap().orbits[..] else { panic!() };
    assert_close(
        &[orbit.state[0], orbit.multipliers[0].re],
        &[peak - 100.0, (-1.2_f64).exp()],
        1e-7,
    );

    let diagram = search.follow(0, [1.0, 47.0]).unwrap().orbit;
    let [branch] = &diagram.branches[..] else { panic!("{}", diagram.branches.len()) };
    assert_eq!((&branch.ends, diagram.bifurcations.len()), (&[End::Range, End::Range], 0));
    for point in &branch.points {
        let state = peak * (-0.05 * (-point.value).rem_euclid(24.0)).exp();
        assert_close(
            &[point.state[0], point.cycle.max[0], point.cycle.mean[0]],
            &[state, peak, mean],
            1e-7,
        );
    }
}

#[test]
fn a_ball_on_a_shaken_table_folds_and_flips_where_its_impact_map_does() {
    let ode = Ode::parametric([1.1], |[_y, v], _, [_size]| [v, (-1.0).into()]).unwrap();
    let ode = ode.with_reset_dyn(|at| {
        let [y, v, size] = [at.states[0], at.states[1], at.parameters[0]];
        Ok((y.below(size * at.time.cos()), vec![y, -1.6 * size * at.time.sin() - 0.6 * v]))
    });
    // Lower orbits bounce twice in a period.
    let search = Search::new(&ode.unwrap(), &[[2.5, 6.0], [-4.0, 4.0]])
        .unwrap()
        .period(|_| TAU.into())
        .unwrap();
    // With a restitution e, the table must rise at π(1 − e)/(1 + e), and flips the ball if it slows at 2(1 + e²)/(1 + e)².
    let flip = (0.25 * PI).hypot(2.0 * 1.36 / 2.56);
    assert_bifurcations(
        &search.follow(0, [0.7, 1.36]).unwrap().orbit,
        &[Fold, Flip],
        &[0.25 * PI, flip],
    );
}

#[test]
fn a_state_that_only_resets_change_has_the_multiplier_zero() {
    let heater =
        Ode::parametric([3.0], |[x, on], _, [power]| [0.5 - 0.1 * x + power * on, 0.0.into()])
            .unwrap();
    let heater = heater.with_reset(|[x, _], _| (x.above(21.0), [x, 0.0.into()])).unwrap();
    let heater = heater.with_reset(|[x, _], _| (x.below(20.0), [x, 1.0.into()])).unwrap();
    let search = Search::new(&heater, &[[19.0, 22.0], [0.0, 1.0]]).unwrap();
    let period = |power: f64| 10.0 * (16.0 / 15.0 * (power - 1.5) / (power - 1.6)).ln();
    let [orbit] = &search.orbits().unwrap().orbits[..] else { panic!() };
    assert_close(&[orbit.period, orbit.multipliers[1].norm()], &[period(3.0), 0.0], 1e-8);

    let diagram = search.follow(0, [2.0, 9.0]).unwrap().orbit;
    let [branch] = &diagram.branches[..] else { panic!("{}", diagram.branches.len()) };
    assert_eq!(branch.ends, [End::Range, End::Range]);
    for point in &branch.points {
        assert_close(
            &[point.cycle.span[1], point.cycle.min[0]],
            &[period(point.value), 20.0],
            1e-8,
        );
    }
}

#[test]
fn a_cycle_has_its_extremes_mean_and_harmonics() {
    let ode = Ode::new(|[_x, _y], t| [-2.0 * (t + 1.0).sin(), 1.0.into()]).unwrap();
    let motion = Solver::new().solve(&ode, &[3.0 + 2.0 * 1.0_f64.cos(), 0.0], [0.0, TAU]).unwrap();
    let Cycle { min, max, mean, extreme_times, oscillations, .. } =
        Cycle::of(&motion, &[vec![1], vec![200]]);
    assert_close(&[min, max, mean].concat(), &[1.0, 0.0, 5.0, TAU, 3.0, PI], 1e-9);
    assert_close(&extreme_times.concat(), &[PI - 1.0, 0.0, TAU - 1.0, TAU], 1e-8);
    let waves = Vec::from_iter(oscillations.iter().flat_map(|own| [own.amplitude, own.phase]));
    assert_close(&waves, &[2.0, 1.0, 0.01, 0.5 * PI], 1e-9);
}

#[test]
fn a_multiplier_is_only_as_sure_as_the_relative_tolerance_however_large_the_states_are() {
    // Beside an absolute tolerance of 10¹⁸, a relative one is lost in rounding.
    let ode = Ode::new(|[x], t| [1e30 * t.cos() - 1e-10 * x]).unwrap();
    let mut shooting =
        Shooting::new(ode, TAU, &Bounds::new(&[[-1e30, 1e30]], 1).unwrap(), Solver::new()).unwrap();
    let jacobian = shooting.linearise(&[0.0]).unwrap().jacobian;
    let solution = Root { point: vec![0.0].into(), jacobian };
    assert_eq!(shooting.stability(&solution), Ok(Undecided));
}

#[test]
fn a_cancelled_sweep_keeps_what_it_found_and_has_shown_its_progress() {
    let (bounds, monitor, ode) = (Bounds::new(&BOX, 2).unwrap(), Monitor::new(), resonator());
    let family =
        |omega| Shooting::new(ode.with_parameters(&[omega])?, TAU / omega, &bounds, Solver::new());
    let mut sweep = Sweep::new([0.5, 2.0], &bounds, family).unwrap();
    let cancel_halfway = |_| {
        let is_halfway =
            monitor.progress().iter().any(|stage| stage.name == "sweep" && stage.fraction > 0.5);
        is_halfway.then(|| monitor.cancel());
    };
    let diagram: Diagram = monitor.run(|| {
        sweep.add(0.5, &[vec![0.0; 2].into()], &cancel_halfway);
        sweep.diagram()
    });
    assert!(diagram.is_cancelled && diagram.branches[0].ends[1] == End::Cancelled);
    assert_close(&[diagram.branches[0].points.last().unwrap().value], &[1.25], 0.1);
    let search = Search::new(&ode, &BOX).unwrap().period(|p| TAU / p[0]).unwrap();
    assert!(
        monitor
            .run(|| search.orbits())
            .is_ok_and(|found| found.is_cancelled && found.failure.is_none())
    );
}

#[test]
fn bad_arguments_are_refused_and_failures_are_kept() {
    let search = Search::new(&resonator(), &BOX).unwrap();
    let timed = search.clone().period(|p| TAU / p[0]).unwrap();
    let refusals = [
        Search::new(&resonator(), &BOX[..1]).err(),
        search.orbits().err(),
        Search::new(&resonator(), &[]).unwrap().period(|p| TAU / p[0]).unwrap().orbits().err(),
        timed.clone().multiples(&[0]).orbits().err(),
        search.period(|_| 1.0.into()).unwrap().orbits().err(),
        timed.follow(1, [0.5, 1.0]).err(),
        timed.follow(0, [1.0, 1.0]).err(),
        timed.clone().starts(&[vec![f64::NAN; 2]]).orbits().err(),
    ];
    assert!(
        refusals.iter().all(|error| matches!(error, Some(Error::Argument { .. }))),
        "{refusals:?}"
    );
    let error =
        timed.solver(Solver::new().max_steps(1)).follow(0, [0.5, 1.0]).unwrap().failure.unwrap();
    assert!(matches!(error.failure().unwrap().cause, Cause::StepLimit { .. }));
}

//! What a system settles on, against maps and flows whose attractors are known.

use std::f64::consts::{LN_2, TAU};

use nonsmooth_ode::orbit::{Bounds, Scan, Search};
use nonsmooth_ode::{Ode, Real, Solver};

use crate::support::assert_close;

/// A state that stands still, and that a clock maps to r x (1 − x).
fn logistic() -> Search {
    let ode = Ode::parametric([2.5], |[_], _, [_r]| [0.0.into()]).unwrap();
    let ode = ode.with_reset_dyn(|at| {
        Ok((
            (TAU * at.time).sin().above(0.0),
            vec![at.parameters[0] * at.states[0] * (1.0 - at.states[0])],
        ))
    });
    Search::new(&ode.unwrap(), &[]).unwrap().period(|_| 1.0.into()).unwrap()
}

#[test]
fn the_logistic_map_has_its_cycles_and_its_exponents_through_a_reset() {
    let found =
        logistic().scan(0, &Scan::new(&[2.5, 2.999, 3.2, 3.5, 4.0], &[0.3]).samples(1000)).unwrap();
    assert!(found.iter().map(|own| own.multiple).eq([Some(1), Some(1), Some(2), Some(4), None]));
    assert_close(&found[1].samples[0], &[1.0 - 1.0 / 2.999], 1e-8);
    let exponents = [0, 1, 2].map(|k| found[k].lyapunov.unwrap());
    assert_close(&exponents, &[-LN_2, 0.999_f64.ln(), 0.5 * 0.16_f64.ln()], 1e-7);
    assert_close(&[found[4].lyapunov.unwrap()], &[LN_2], 0.02);
    assert!(found[4].samples.len() == 1000 && !found[4].is_unsettled);
}

#[test]
fn a_sweep_goes_through_the_orbits_that_a_scan_found() {
    let search = logistic().starts(&[vec![0.6]]).splits(0);
    let found = search.scan(0, &Scan::new(&[3.83], &[0.3])).unwrap();
    let diagram = search.through(&found).follow(0, [2.5, 3.84]).unwrap().orbit;
    let fold = diagram.bifurcations.iter().find(|own| own.multiple == 3).unwrap();
    assert_close(&[fold.value], &[1.0 + 8.0_f64.sqrt()], 1e-8);
}

#[test]
fn there_and_back_shows_the_hysteresis_of_a_subcritical_hopf_bifurcation() {
    // The radius obeys ṙ = r (p + 2r² − r⁴).
    let ode = Ode::parametric([0.0], |[x, y], _, [p]| {
        let square = x * x + y * y;
        let growth = p + 2.0 * square - square * square;
        [growth * x - y, growth * y + x]
    });
    let found = Search::new(&ode.unwrap(), &[[-2.0, 2.0]; 2])
        .unwrap()
        .scan(0, &Scan::there_and_back([-1.5, 0.5], 3, &[0.1, 0.0]))
        .unwrap();
    let radius = |p: f64| (1.0 + (1.0 + p).sqrt()).sqrt();
    assert_close(
        &Vec::from_iter(found.iter().map(|own| own.samples[0][0])),
        &[0.0, 0.0, radius(0.5), radius(-0.5), 0.0],
        1e-7,
    );
    assert_close(
        &Vec::from_iter(found.iter().map(|own| own.lyapunov.unwrap())),
        &[-1.5, -0.5, 0.0, 0.0, -1.5],
        1e-7,
    );
}

#[test]
fn a_motion_without_a_bound_fails_at_its_own_value_only() {
    let ode = Ode::parametric([0.0], |[x], t, [p]| [p * x + t.cos()]).unwrap();
    let search = Search::new(&ode, &[]).unwrap().period(|_| TAU.into()).unwrap();
    let found = search.scan(0, &Scan::new(&[-1.0, 0.05, -1.0], &[0.0])).unwrap();
    assert!(found[1].failure.is_some() && found[1].samples.is_empty());
    assert_close(&found[2].samples[0], &[0.5], 1e-8);
    assert!(
        search.scan(0, &Scan::new(&[f64::NAN], &[0.0])).is_err()
            && search.scan(0, &Scan::new(&[1.0], &[])).is_err()
    );
}

#[test]
fn a_value_at_which_the_motion_drifts_leaves_the_later_ones_whole() {
    let ode = Ode::parametric([0.0], |[x, v], _, [p]| [v, 1.0 - v - p * x]).unwrap();
    let scan = Scan::new(&[1.0, 0.0, 2.0], &[0.5, 0.0]);
    let found = Search::new(&ode, &[]).unwrap().scan(0, &scan).unwrap();
    assert!(found[1].is_unsettled);
    assert_close(&found[2].samples[0], &[0.5, 0.0], 1e-8);
}

#[test]
fn a_scan_from_rest_without_a_forcing_does_not_depend_on_the_unit() {
    let [plain, tiny] = [1.0, 2.0_f64.powi(-30)].map(|unit| {
        let ode = Ode::parametric([0.2], |[x, v], t, [force]| {
            [v, x - x * (x / unit).powi(2) - 0.3 * v + unit * force * (1.2 * t).cos()]
        });
        let search = Search::new(&ode.unwrap(), &[]).unwrap().period(|_| (TAU / 1.2).into());
        let found = search.unwrap().scan(0, &Scan::new(&[0.0, 0.2, 0.28, 0.5], &[0.0; 2])).unwrap();
        Vec::from_iter(found.iter().map(|own| own.multiple))
    });
    // The twin-well oscillator doubles its period, and then turns chaotic.
    assert_eq!(plain[1..], [Some(1), Some(2), None]);
    assert_eq!(tiny, plain);
}

#[test]
fn a_first_state_without_maxima_is_blamed() {
    let ode =
        Ode::parametric([1.0], |[z, x, v], _, [p]| [-z, v, p * (1.0 - x * x) * v - x]).unwrap();
    let search = Search::new(&ode, &[]).unwrap().solver(Solver::new().max_steps(2000));
    let found = search.scan(0, &Scan::new(&[1.0], &[1.0, 1.0, 0.0])).unwrap();
    assert!(found[0].failure.as_ref().unwrap().to_string().contains("first state"), "{found:?}");
}

#[test]
fn a_state_at_rest_leaves_the_units_of_the_others_alone() {
    let ode = Ode::parametric([-1.0], |[x, y], t, [p]| [p * x + t.cos(), -y]).unwrap();
    let scan = Scan::new(&[-1.0, 5.0], &[0.0; 2]);
    let around = |p: f64| {
        Bounds::around(&ode.with_parameters(&[p])?, &[vec![0.0; 2]], Some(TAU), Solver::new())
    };
    assert_eq!(scan.bounds(around).unwrap().unwrap().units()[0], around(-1.0).unwrap().units()[0]);
}

//! Curves of bifurcations in two parameters, against closed forms.

use std::f64::consts::{PI, TAU};

use nonsmooth_ode::continuation::End;
use nonsmooth_ode::orbit::BifurcationKind::{self, Branch, Flip, Fold, Grazing, Hopf};
use nonsmooth_ode::orbit::{Chart, Search};
use nonsmooth_ode::{Ode, Real};

use crate::support::assert_close;

/// The points of the curves of one kind, and the middles of their sides.
fn points(chart: &Chart, kind: BifurcationKind) -> Vec<[f64; 2]> {
    let curves = chart.curves.iter().filter(|curve| curve.kind == kind);
    let sides = curves.flat_map(|curve| curve.points.array_windows());
    let all = Vec::from_iter(
        sides.flat_map(|&[a, b]| [a, [a[0].midpoint(b[0]), a[1].midpoint(b[1])], b]),
    );
    assert!(all.len() > 8, "{chart:?}");
    all
}

#[test]
fn folds_are_followed_round_a_cusp() {
    let ode = Ode::parametric([0.0, 0.5], |[x], _, [a, b]| [a + b * x - x.powi(3)]).unwrap();
    let chart = Search::new(&ode, &[[-2.0, 2.0]])
        .unwrap()
        .chart([0, 1], [[-1.0, 1.0], [-0.5, 1.0]])
        .unwrap();
    let [curve] = &chart.curves[..] else { panic!("{chart:?}") };
    assert_eq!(curve.ends, [End::Range, End::Range]);
    for [a, b] in points(&chart, Fold) {
        assert_close(&[a.abs()], &[2.0 * (b.max(0.0) / 3.0).powf(1.5)], 2e-4);
    }
    assert_close(&[curve.points.iter().map(|[_, b]| *b).fold(1.0, f64::min)], &[0.0], 1e-6);
}

#[test]
fn hopf_bifurcations_end_on_the_folds_and_the_stable_region_lies_between() {
    let ode =
        Ode::parametric([-0.1, -0.7], |[x, y], _, [a, b]| [y, a + b * x + x * x - x * y]).unwrap();
    let search = Search::new(&ode, &[[-2.0, 2.0]; 2]).unwrap().splits(0);
    let chart = search.chart([0, 1], [[-0.5, 0.4], [-1.0, 0.9]]).unwrap();
    points(&chart, Fold).iter().for_each(|[a, b]| assert_close(&[*a], &[0.25 * b * b], 1e-4));
    let hopf = points(&chart, Hopf);
    assert!(hopf.iter().all(|[a, _]| a.abs() < 1e-7));
    assert_close(&[hopf.iter().map(|[_, b]| *b).fold(-1.0, f64::max)], &[0.0], 1e-4);
    assert!(chart.stable.iter().any(|own| own.value < -0.1));
    for stripe in chart.stable.iter().filter(|own| own.value < -0.1) {
        assert_close(stripe.intervals.as_flattened(), &[0.0, 0.25 * stripe.value.powi(2)], 1e-6);
    }
}

#[test]
fn mathieus_tongues_have_their_series_on_any_number_of_threads() {
    let ode =
        Ode::parametric([0.5, 0.2], |[x, v], t, [a, q]| [v, (2.0 * q * (2.0 * t).cos() - a) * x])
            .unwrap();
    let search =
        Search::new(&ode, &[]).unwrap().starts(&[vec![0.0; 2]]).period(|_| PI.into()).unwrap();
    let [chart, again] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| search.chart([0, 1], [[0.3, 4.5], [0.1, 0.4]]).unwrap())
    });
    assert_eq!(chart, again);
    // DLMF 28.6.2 to 28.6.5.
    for [a, q] in points(&chart, Flip) {
        let q = q.copysign(a - 1.0);
        assert_close(&[a], &[1.0 + q - q * q / 8.0 - q.powi(3) / 64.0 - q.powi(4) / 1536.0], 2e-4);
    }
    for [a, q] in points(&chart, Branch) {
        let [square, fourth] = if a > 4.0 { [5.0, -763.0] } else { [-1.0, 5.0] };
        assert_close(&[a], &[4.0 + square * q * q / 12.0 + fourth * q.powi(4) / 13824.0], 2e-4);
    }
}

#[test]
fn a_linear_response_grazes_a_wall_or_two_springs_where_its_amplitude_is_the_gap() {
    let wall =
        Ode::parametric([0.5, 0.5], |[x, v], t, [w, f]| [v, f * (w * t).cos() - x - 0.4 * v])
            .unwrap();
    let wall = wall.with_reset(|[x, v], _| (x.above(1.0), [x, -0.8 * v])).unwrap();
    let springs = Ode::parametric([0.5, 0.5], |[x, v], t, [w, f]| {
        [v, f * (w * t).cos() - x - 0.4 * v - (x - 1.0).max(0.0) - (x + 1.0).min(0.0)]
    });
    for ode in [wall, springs.unwrap()] {
        let search = Search::new(&ode, &[])
            .unwrap()
            .starts(&[vec![0.6, 0.1]])
            .period(|p| TAU / p[0])
            .unwrap();
        let chart = search.splits(0).chart([0, 1], [[0.5, 0.9], [0.45, 0.55]]).unwrap();
        let curve = chart.curves.iter().find(|curve| curve.kind == Grazing).unwrap();
        assert_eq!(curve.ends, [End::Range, End::Range]);
        for &[w, f] in &curve.points {
            assert_close(&[f], &[f64::hypot(1.0 - w * w, 0.4 * w)], 1e-5);
        }
    }
}

#[test]
fn a_chart_needs_two_parameters_and_two_ranges() {
    let ode = Ode::parametric([0.0, 1.0], |[x], _, [a, b]| [a - b * x]).unwrap();
    let search = Search::new(&ode, &[[-2.0, 2.0]]).unwrap();
    let unit = [0.5, 1.5];
    for (parameters, second) in
        [([0, 0], unit), ([0, 2], unit), ([0, 1], [1.0, 1.0]), ([0, 1], [f64::NAN, 1.0])]
    {
        assert!(search.chart(parameters, [unit, second]).is_err());
    }
    let levels = search.levels(0, unit, 1, &[1.0, 2.0]).unwrap();
    assert_eq!(levels.len(), 2);
    for (slope, level) in [1.0, 0.5].into_iter().zip(levels) {
        level.equilibrium.branches[0]
            .points
            .iter()
            .for_each(|own| assert_close(&own.state, &[slope * own.value], 1e-9));
    }
}

#[test]
fn friction_begins_to_stick_twice_a_period_along_one_curve() {
    let rubbing = |values| {
        Ode::parametric(values, |[x, v], t, [mu, w]| {
            [v, (w * t).cos() - x - 0.05 * v - mu * v.sign()]
        })
        .unwrap()
    };
    let search = |values| {
        Search::new(&rubbing(values), &[])
            .unwrap()
            .starts(&[vec![1.0, 0.0]])
            .period(|p| TAU / p[1])
            .unwrap()
    };
    let chart =
        search([0.125, 0.4]).splits(0).chart([0, 1], [[0.125, 0.14], [0.398, 0.404]]).unwrap();
    let curve = &chart.curves[0];
    assert_eq!((curve.kind, &curve.ends), (Grazing, &[End::Range, End::Range]));
    for &[mu, w] in [0, curve.points.len() / 2, curve.points.len() - 1].map(|k| &curve.points[k]) {
        let sticks =
            [-1e-4, 1e-4].map(|shift| search([mu + shift, w]).orbits().unwrap().orbits[0].sticks);
        assert_eq!(sticks, [false, true]);
    }
}

#[test]
fn a_closed_curve_between_the_sweeps_is_met_by_the_stripes() {
    let ode = Ode::parametric([-0.9, -0.9], |[x, y], _, [a, b]| {
        let growth = 0.25 - a * a - b * b;
        [growth * x - y, growth * y + x]
    });
    let search = Search::new(&ode.unwrap(), &[]).unwrap().starts(&[vec![0.0; 2]]).splits(0);
    let chart = search.chart([0, 1], [[-1.0, 1.0], [-1.1, 1.0]]).unwrap();
    assert!(chart.curves.iter().map(|curve| &curve.ends).eq([&[End::Closed, End::Closed]]));
    points(&chart, Hopf).iter().for_each(|[a, b]| assert_close(&[a.hypot(*b)], &[0.5], 2e-4));
}

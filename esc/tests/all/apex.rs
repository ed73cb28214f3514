//! Averages that start on the apex of a norm, or meet a norm that is zero on a whole piece.

use esc::{Design, Error, Law, Real, Seeker, Var};

use crate::support::distance;

fn from_box([x, y]: [Var; 2]) -> Var {
    (x.abs() - 1.0).max(0.0).hypot((y.abs() - 1.0).max(0.0))
}

#[track_caller]
fn assert_ends_at(seeker: &Seeker, start: [f64; 2], end: f64, expected: [f64; 2]) {
    let average = seeker.run(&start, end).average().unwrap();
    let found = average.final_state();
    assert!(distance(found, &expected) < 1e-7, "from {start:?} to {found:?}");
    assert!(average.work().evaluations < 10_000, "{:?}", average.work());
}

#[test]
fn the_distance_to_a_box_falls_to_the_nearest_point() {
    let clamped = |[x, y]: [Var; 2]| (x - x.clamp(-1.0, 1.0)).hypot(y - y.clamp(-1.0, 1.0));
    for objective in [from_box, clamped] {
        let seeker = Seeker::new(Law::Two, objective).unwrap();
        for start in [[2.0, 0.5], [0.2, -0.5], [1.0, 0.0], [2.0, -3.0], [2.0, 2.0], [1.0, 1.0_f64]]
        {
            assert_ends_at(&seeker, start, 6.0, start.map(|x| x.clamp(-1.0, 1.0)));
        }
    }
}

#[test]
fn an_exact_penalty_slides_along_the_face_of_its_box() {
    let objective = |[x, y]: [Var; 2]| 3.0 * from_box([x, y]) + (x - 2.0).powi(2) + y * y;
    let seeker = Seeker::new(Law::Two, objective).unwrap();
    for start in [[2.0, 0.5], [0.0, 0.5], [1.0, 1.0]] {
        assert_ends_at(&seeker, start, 2.0, [1.0, start[1] * (-2.0_f64).exp()]);
    }
}

#[test]
fn a_start_on_an_apex_leaves_along_the_least_subgradient() {
    for law in [Law::Two, Law::SuttnerDashkovskiy] {
        let design = Design::new(law).minimum(-2.0);
        let seeker = Seeker::new(design, |[x, y]| x.hypot(y) - 1.2 * x + 1.6 * y).unwrap();
        let found = seeker.run(&[0.0, 0.0], 1.0).compare(200.0).unwrap();
        assert!(distance(found.average.final_state(), &[0.3, -0.4]) < 1e-9);
    }
}

#[test]
fn the_gains_bend_the_way_off_an_apex() {
    // On the ray through (0.6, 0.8) the gradient is −(0.6, 0.2), which A = diag(1, 4)/2 turns
    // along that ray.
    let design = Design::new(Law::One).gains(&[1.0, 4.0]);
    let seeker = Seeker::new(design, |[x, y]| x.hypot(y) - 1.2 * x - y).unwrap();
    assert_ends_at(&seeker, [0.0, 0.0], 2.0, [0.6, 0.8]);
}

#[test]
fn an_apex_on_a_kink_is_left_along_the_kink() {
    let seeker = Seeker::new(Law::One, |[x, y]| x.hypot(y) - 2.0 * x + y.abs() + 0.5 * y).unwrap();
    assert_ends_at(&seeker, [0.0, 0.0], 2.0, [1.0, 0.0]);
}

#[test]
fn a_start_on_a_peak_is_refused() {
    let peak = Seeker::new(Law::One, |[x, y]| 0.5 * x - x.hypot(y)).unwrap();
    let error = peak.run(&[0.0; 2], 1.0).average().unwrap_err();
    assert!(matches!(error, Error::Apex { time: 0.0, .. }), "{error}");
}

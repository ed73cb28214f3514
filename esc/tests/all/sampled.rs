//! The controller against a plant, with a delay and noise.

use approx::assert_abs_diff_eq;
use esc::{Controller, Law, Plant, Real, Sampling, Seeker, Warning};

use crate::support::classic;

#[test]
fn it_agrees_with_a_loop_written_out_at_any_delay() {
    let (design, interval) = (classic(0.2).gains(&[0.3]).washout(2.0), 0.01);
    let plant =
        Plant::new([0.4], |[x], [p], _| [30.0 * (x - p)], |[x], [p], t| (p - t).powi(2) + 0.1 * x)
            .unwrap();
    let run = plant.run(design.clone(), &[0.5], 2.004).unwrap();
    for delay in [0.0, 0.004, 0.03, 0.037, 5.0] {
        // The set-point and the plant's state at the start of each interval.
        let (mut controller, mut history) =
            (Controller::new(design.clone(), &[0.5], 20.0).unwrap(), vec![(0.5, 0.4)]);
        let after = |(x, p): (f64, f64), time: f64| x + (p - x) * (-30.0 * time).exp();
        for k in 0..200 {
            let time = (f64::from(k) * interval - delay).max(0.0);
            let index = (time / interval + 1e-9) as usize;
            let p = after(history[index], time - index as f64 * interval);
            let x =
                controller.step((p - time).powi(2) + 0.1 * history[index].0, interval).unwrap()[0];
            history.push((x, after(history[k as usize], interval)));
        }
        let found = run.sample(20.0, Sampling::new(interval).delay(delay), |_, _, _| {}).unwrap();
        assert_abs_diff_eq!(
            &[found.estimate[0], found.plant[0]][..],
            &[controller.estimate()[0], history[200].1][..],
            epsilon = 1e-9
        );
    }
}

#[test]
fn noise_makes_a_random_walk_of_the_right_size_that_its_seed_repeats() {
    // Each reading moves x by (2γ/a) σ Δ sin φ, so after a time t its variance is 2 (γσ/a)² t Δ.
    let run = Seeker::new(classic(0.5), |[_]| 0.0.into()).unwrap().run(&[0.0], 2.0);
    let end = |seed| {
        run.sample(10.0, Sampling::new(0.01).noise(3.0).seed(seed), |_, _, _| {}).unwrap().estimate
            [0]
    };
    let variance = (0..200).map(|seed| end(seed).powi(2)).sum::<f64>() / 200.0;
    // The mean of 200 squares has a deviation of 10%.
    assert!((variance / (2.0 * 36.0 * 0.02) - 1.0).abs() < 0.3, "{variance}");
    assert_eq!(end(7), end(7));
}

#[test]
fn readings_that_a_law_refuses_are_counted_and_bad_settings_are_errors() {
    let run = Seeker::new(Law::Three, |[x]| x.abs()).unwrap().run(&[0.0], 1.0);
    let found = run.sample(50.0, Sampling::new(1e-3).noise(0.1), |_, _, _| {}).unwrap();
    assert!(
        matches!(found.warnings.last(), Some(Warning::RefusedReadings { count: 100.., .. })),
        "{found:?}"
    );
    let good = Sampling::new(0.1);
    for bad in [
        Sampling::new(0.0),
        Sampling::new(2.0),
        Sampling::new(1e-9),
        good.delay(-1.0),
        good.noise(f64::NAN),
    ] {
        assert!(run.sample(50.0, bad, |_, _, _| {}).is_err(), "{bad:?}");
    }
}

//! Dithers that share no period.

use std::f64::consts::{PI, SQRT_2};

use esc::{Design, Dither, Law, Real, Seeker};

fn seeker(design: Design, harmonics: [f64; 2]) -> Seeker {
    let design = design.real_harmonics(&harmonics);
    Seeker::new(design, |[x, y]| (x - 1.0).abs() + 2.0 * (y + 0.5).abs()).unwrap()
}

#[test]
fn the_second_term_of_a_bracket_law_is_its_gradient_flow() {
    for (dither, moment) in
        [(Dither::Sine, 0.5), (Dither::Square, PI / 4.0), (Dither::Triangle, 5.0 * PI / 48.0)]
    {
        let seeker = seeker(Design::new(Law::Two).dither(dither), [7.0, 5.0 * SQRT_2]);
        let g = seeker.canonical().g(&[3.0, -2.0], 2).unwrap();
        let gaps = [g[1].value[0] / 2.0 + moment, g[1].value[1] / 2.0 - 2.0 * moment];
        assert!(g[0].is_zero() && gaps.iter().all(|gap| gap.abs() < 1e-12), "{g:?}");
    }
}

#[test]
fn only_the_frequencies_count() {
    for design in
        [Design::new(Law::One), Design::new(Law::Classic).amplitudes(&[0.1, 0.2]).gains(&[0.5; 2])]
    {
        let [a, b] = [1.0, 40.0].map(|scale| {
            let run = seeker(design.clone(), [scale, scale * SQRT_2]).run(&[1.4, 0.5], 0.6);
            run.compare(1000.0 / scale).unwrap()
        });
        let gaps = a.final_state.iter().zip(&b.final_state).map(|(a, b)| (a - b).abs());
        assert!(
            gaps.fold(0.0, f64::max) < 1e-7
                && (a.errors.lifted / b.errors.lifted - 1.0).abs() < 0.01
        );
        assert!(
            a.errors.lacks_resolved && a.errors.lifted < a.errors.z2 && a.errors.z2 < 0.3,
            "{:?}",
            a.errors
        );
    }
}

#[test]
fn a_forecast_of_a_fast_loop_has_the_error_of_a_slower_one_scaled() {
    let run = seeker(Design::new(Law::Two), [1.0, SQRT_2]).run(&[3.0, 2.0], 1.0);
    let (error, estimate) =
        (run.compare(4e3).unwrap().errors.lifted, run.forecast(4e9).unwrap().estimate);
    let power = (error / estimate.unwrap()).log(1e3);
    assert!((power - power.round()).abs() < 0.05 && power > 0.9, "{error} and {estimate:?}");
}

//! Interval bounds, and the test for pulses that samples would miss.

use lexi_diff::eval::{Encloser, Interval};
use lexi_diff::{Program, Real, Var};
use proptest::prelude::*;

use crate::formula::{generic_point, jumping, lipschitz};
use crate::{scalar, seeded};

fn enclosed(mut encloser: Encloser, ranges: &[Interval]) -> Encloser {
    encloser.inputs_mut().copy_from_slice(ranges);
    encloser.run();
    encloser
}

#[track_caller]
fn assert_contains(program: &Program, encloser: &Encloser, point: &[f64]) {
    for (output, value) in program.apply(point).unwrap().into_iter().enumerate() {
        let Interval { low, high } = encloser.output(output);
        let is_inside = (low..=high).contains(&value);
        assert!(
            is_inside || !value.is_finite(),
            "output {output} at {point:?}: {value} ∉ [{low}, {high}]"
        );
    }
}

fn samples(range: Interval) -> impl Iterator<Item = f64> {
    (0..8).map(move |k| range.low + range.width() * f64::from(k) / 8.0).chain([range.high])
}

#[test]
fn every_elemental_is_enclosed_across_poles_overflow_and_the_edges_of_its_domain() {
    let program = Program::trace_dyn(2, |inputs| {
        let (x, y) = (inputs[0], inputs[1]);
        let mut all = vec![-x, x.sqrt(), x.exp(), x.exp_m1(), x.ln(), x.ln_1p(), x.sin(), x.cos()];
        all.extend([x.tan(), x.asin(), x.acos(), x.atan(), x.sinh(), x.cosh(), x.tanh(), x.abs()]);
        all.extend([
            x.sign(),
            x.step(),
            x + y,
            x - y,
            x * y,
            x / y,
            x.hypot(y),
            x.min(y),
            x.max(y),
        ]);
        all.extend([x.pow(y), x.pow(y + 1.0), x.pow(1.5), x.pow(-0.5)]);
        all.extend((-3..=4).map(|n| x.powi(n)));
        all.extend([(x.exp() - y.exp()).tanh().abs(), y.above(0.0).select(x.exp().atan(), 0.0)]);
        all
    })
    .unwrap();
    let ends = [-900.0, -4.0, -2.0, -1.0, -0.3, 0.0, 1.0, 1.6, 2.0, 5.0, 800.0, 900.0];
    let ranges = || ends.into_iter().flat_map(|a| ends.map(|b| Interval { low: a, high: b }));
    let ranges = || ranges().filter(|range| range.width() >= 0.0);
    for (xs, ys) in ranges().flat_map(|xs| ranges().map(move |ys| (xs, ys))) {
        let encloser = enclosed(Encloser::new(&program), &[xs, ys]);
        for (x, y) in samples(xs).flat_map(|x| samples(ys).map(move |y| (x, y))) {
            assert_contains(&program, &encloser, &[x, y]);
        }
    }
}

#[test]
fn a_variable_used_once_is_bounded_tightly() {
    let f = Program::trace(|[t]| [t.sin(), t * t, (t - 1.0).abs().exp()]).unwrap();
    let encloser = enclosed(Encloser::new(&f), &[Interval::between(2.0, -1.0)]);
    let exact = [[f64::sin(-1.0), 1.0], [0.0, 4.0], [1.0, f64::exp(2.0)]];
    for (output, ends) in exact.iter().enumerate() {
        let Interval { low, high } = encloser.output(output);
        crate::assert_close(&[low, high], ends, 1e-14);
    }
}

#[test]
fn a_narrow_pulse_is_suspected_until_the_box_resolves_it() {
    let pulses: [fn(Var) -> Var; 4] = [
        |u| (-u * u).exp(),
        |u| 1.0 / u.cosh(),
        |u| 1.0 - u.tanh().powi(2),
        |u| (1.0 + u * u).powi(-4),
    ];
    for pulse in pulses {
        let f = scalar(|[t]| pulse(1e4 * (t - 0.3)));
        for encloser in [Encloser::new(&f), Encloser::for_pulses(&f, |_| true).unwrap()] {
            let suspects = |range| enclosed(encloser.clone(), &[range]).may_hide_pulse();
            assert!(suspects(Interval::between(0.0, 1.0)));
            assert!(!suspects(Interval::around(0.3, 1e-4)));
            assert!(!suspects(Interval::between(0.6, 1.0)));
        }
    }
}

#[test]
fn a_program_with_nothing_steep_in_time_needs_no_watching() {
    let f = scalar(|[x, t]| x.exp() * t.sin().powi(3) / 2.0);
    assert!(Encloser::for_pulses(&f, |input| input == 1).is_none());
    assert!(Encloser::for_pulses(&f, |input| input == 0).is_some());
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn bounds_contain_every_sample(
        f in prop_oneof![jumping(), lipschitz()], centre in generic_point(), digits in 0..17,
    ) {
        let program = f.program();
        let ranges = centre.map(|x| Interval::around(x, f64::powi(0.1, digits)));
        let encloser = enclosed(Encloser::new(&program), &ranges);
        for x in samples(ranges[0]) {
            for (y, z) in samples(ranges[1]).flat_map(|y| samples(ranges[2]).map(move |z| (y, z))) {
                assert_contains(&program, &encloser, &[x, y, z]);
            }
        }
    }
}

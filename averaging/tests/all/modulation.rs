//! Pulse-width modulation, written with a remainder.

use averaging::{Horizon, Periodic, Real};

use crate::support::{assert_close, simulated_g2};

/// A converter whose duty cycle falls with its output.
fn converter(period: f64, delay: f64) -> Periodic {
    Periodic::new(period, |[x], t, _| {
        let is_on = ((t - delay).modulo(period) / period).below(0.8 - 0.5 * x);
        [is_on.select(2.0, 0.0) - x]
    })
    .unwrap()
}

#[test]
fn the_average_is_that_of_the_duty_cycle() {
    for (period, delay) in [(1.0, 0.0), (0.3, 0.0), (2.0, 0.7)] {
        let system = converter(period, delay);
        assert_close(&system.g1(&[0.4]).unwrap().value, &[0.8], 1e-12);
        let simulated = simulated_g2(&system, &[0.4]);
        assert_close(&system.g2(&[0.4]).unwrap().value, &simulated, 1e-5);
        assert_close(&system.g(&[0.4], 3).unwrap()[1].value, &simulated, 1e-5);
    }
}

#[test]
fn the_lifted_average_is_of_second_order() {
    let run = converter(1.0, 0.0).run(&[0.1], Horizon::FirstOrder(2.0));
    let [coarse, fine] = [0.02, 0.01].map(|eps| run.compare(eps).unwrap().errors.lifted);
    assert_close(&[(coarse / fine).log2()], &[2.0], 0.1);
}

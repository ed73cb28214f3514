//! Averages of fields with tables.

use std::f64::consts::TAU;

use averaging::lexi_diff::Table;
use averaging::{Periodic, Real, Var};

#[test]
fn a_table_of_a_moving_argument_has_the_terms_of_its_ramps() {
    let table = Table::new([-0.5, 0.1, 0.4, 2.0], [1.0, -0.2, 0.7, 0.7]).unwrap();
    let ramps = |u: Var| {
        1.0 - 2.0 * (u + 0.5).max(0.0) + 5.0 * (u - 0.1).max(0.0) - 3.0 * (u - 0.4).max(0.0)
    };
    let ours =
        Periodic::new(TAU, |[x], t, _| [table.at(x + t.sin()) * t.cos() + table.at(x * t.cos())]);
    let expected =
        Periodic::new(TAU, |[x], t, _| [ramps(x + t.sin()) * t.cos() + ramps(x * t.cos())]);
    let [ours, expected] = [ours, expected].map(|system| system.unwrap().g(&[0.77], 4).unwrap());
    for (ours, expected) in ours.iter().zip(&expected).map(|(a, b)| (a.value[0], b.value[0])) {
        assert!((ours - expected).abs() < 1e-9 * expected.abs().max(1.0), "{ours} and {expected}");
    }
}

#[test]
fn a_long_table_is_averaged_knot_by_knot() {
    // Chords of u² that are h long lie above it by h²/6 on average.
    let (count, h) = (4000, 1e-3);
    let x = Vec::from_iter((0..=count).map(|k| f64::from(k) * h - 2.0));
    let table = Table::new(x.clone(), Vec::from_iter(x.iter().map(|x| x * x))).unwrap();
    let system = Periodic::new(2.0, |[x], t, _| [table.at(x + t.modulo(2.0) - 1.0)]).unwrap();
    let found = system.g1(&[0.3337]).unwrap().value[0];
    assert!((found - (0.3337_f64.powi(2) + 1.0 / 3.0 + h * h / 6.0)).abs() < 1e-12, "{found}");
}

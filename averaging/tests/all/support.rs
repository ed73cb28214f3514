use std::f64::consts::TAU;

use averaging::{Accuracy, Average, Periodic, Solver, Var, Warning};
use proptest::test_runner::{Config, RngSeed};

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_close, "found {found:?}, expected {expected:?} within {tolerance:e}");
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |length, (a, b)| (a - b).hypot(length))
}

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` override these. Each step of shrinking is a whole case.
pub fn seeded(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(1);
    Config {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    }
}

/// The system with the closed forms for sums of products turned off, and as it is.
pub fn both_ways(system: Periodic) -> [Periodic; 2] {
    [system.with_accuracy(Accuracy::new().always_integrate()).unwrap(), system]
}

pub fn tight_solver() -> Solver {
    Solver::new().rtol(1e-13).atol(1e-14)
}

/// The limit at ε = 0 of a vector that is smooth in ε, to third order.
pub fn extrapolated(eps: f64, at: impl Fn(f64) -> Vec<f64>) -> Vec<f64> {
    let [a, b, c] = [eps, eps / 2.0, eps / 4.0].map(at);
    (0..a.len()).map(|i| (a[i] - 6.0 * b[i] + 8.0 * c[i]) / 3.0).collect()
}

/// g₂ by direct simulation: after one period, x − z₁ = ε² T g₂/2 + O(ε³).
pub fn simulated_g2(system: &Periodic, state: &[f64]) -> Vec<f64> {
    let (solver, span) = (tight_solver(), [0.0, system.period()]);
    extrapolated(1e-3, |eps| {
        let x = solver.solve(system.original(eps).unwrap(), state, span).unwrap();
        let z1 = system.averaged(Average::FirstOrder, eps).unwrap().solve(&solver, state, span);
        let gaps = x.final_state().iter().zip(z1.unwrap().final_state().to_vec());
        gaps.map(|(x, z1)| 2.0 * (x - z1) / (eps * eps * span[1])).collect()
    })
}

/// That of one state, from it, the time and ε.
pub type Field = fn(Var, Var, Var) -> Var;

pub fn scalar(field: Field) -> Periodic {
    Periodic::new(TAU, |[x], t, eps| [field(x, t, eps)]).unwrap()
}

pub fn kinds(warnings: &[Warning]) -> Vec<&'static str> {
    warnings.iter().map(Warning::kind).collect()
}

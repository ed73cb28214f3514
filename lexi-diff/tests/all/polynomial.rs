//! Products multiplied out, and their text.

use std::f64::consts::PI;

use lexi_diff::{Program, Real, Var};

type Function = fn(Var, Var) -> Var;

const CASES: [(Function, &str); 12] = [
    (|x, y| (x + y) * (x - y), "x^2 - y^2"),
    (|x, y| (x + y).powi(3) - x.powi(3) - y.powi(3), "3*x*y^2 + 3*x^2*y"),
    (|x, _| 0.1 * x + 0.2 * x - 0.3 * x, "0"),
    (|x, y| -4.0 * x / (3.0 * PI * y) + 0.05, "0.05 - 4*x/(3*pi*y)"),
    (|x, y| x / (1.0 + y).powi(2), "x/(1 + 2*y + y^2)"),
    (|x, y| (x.sign() * y).powi(2) + (x + x).abs(), "y^2 + abs(2*x)"),
    (|x, y| x.above(0.0).select(y, -y), "-y + 2*y*step(x)"),
    (|x, y| 2.0_f64.sqrt() * (y + 1.0).pow(x), "1.414213562*((1 + y)^x)"),
    (|x, y| 1e-20 * x.max(y), "1e-20*max(x, y)"),
    (|x, y| (y * x.sin().powi(2) + y * x.cos().powi(2)).powi(3), "y^3"),
    (|x, _| x.sin().powi(3) + x.sin() * x.cos().powi(2), "sin(x)"),
    (|x, y| y * x.sin().powi(2) + x.cos().powi(2), "y*sin(x)^2 + cos(x)^2"),
];

#[test]
fn like_terms_are_collected_and_the_values_stay() {
    for (function, expected) in CASES {
        let program = Program::trace(|[x, y]| [function(x, y)]).unwrap();
        assert_eq!(program.expanded_formulas(&["x", "y"]).unwrap()[0].as_deref(), Some(expected));
        for point in [[0.7, 1.3], [-1.1, 0.4]] {
            let [before, after] = [&program, &program.multiplied_out().unwrap()]
                .map(|program| program.apply(&point).unwrap()[0]);
            assert!((before - after).abs() < 1e-14, "{expected}: {before} and {after}");
        }
    }
}

#[test]
fn an_endless_sum_is_given_up_and_spares_the_other_outputs() {
    let tower = |x: Var| (0..40).fold(x, |inner, _| (inner + 1.0) * inner);
    let program = Program::trace(|[x]| [tower(x), x]).unwrap();
    assert!(program.multiplied_out().is_none());
    assert_eq!(program.expanded_formulas(&["x"]).unwrap(), [None, Some("x".to_owned())]);
}

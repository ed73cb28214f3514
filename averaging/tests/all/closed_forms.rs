//! The terms beyond g₂ as formulas, against the series of the period map.

use std::f64::consts::TAU;

use averaging::{Periodic, Real};

#[test]
fn the_words_give_the_terms_of_the_period_map() {
    let system = Periodic::parametric(TAU, [0.8], |[x, y], t, eps, [a]| {
        [y * t.sin().sign() + eps * x * x, a * x * y * t.cos() - x + eps * eps * t.cos().powi(2)]
    });
    let (system, point) = (system.unwrap(), [0.3, -1.1]);
    for (order, expected) in (1..).zip(system.g(&point, 4).unwrap()) {
        let found = system.closed_form(order).unwrap().apply(&[point[0], point[1], 0.8]).unwrap();
        for (found, expected) in found.iter().zip(&expected.value) {
            assert!(
                (found - expected).abs() < 1e-10 * expected.abs().max(1.0),
                "g{order}: {found}"
            );
        }
    }
}

#[test]
fn a_linear_system_has_the_terms_of_its_exact_solution() {
    // ẋ = ε(sin t − x) is at −ε/(1 + ε²) at whole periods, so ż = −εz − ε² + ε⁴ − ε⁶ + ….
    let system = Periodic::new(TAU, |[x], t, _| [t.sin() - x]).unwrap();
    let text =
        |order| system.closed_form(order).unwrap().expanded_formulas(&["x"]).unwrap().remove(0);
    assert_eq!([1, 2, 3, 4, 5].map(|order| text(order).unwrap()), ["-x", "-2", "0", "24", "0"]);
}

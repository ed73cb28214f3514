//! Parameters that change without tracing again.

use std::f64::consts::{PI, TAU};

use averaging::{Accuracy, Average, Error, Horizon, Periodic, Real, Var};

use crate::support::assert_close;

type Field = fn(Var, Var, Var, [Var; 2]) -> Var;

#[test]
fn a_parameter_gives_what_the_same_constant_does() {
    let fields: [Field; 3] = [
        |x, t, eps, [a, b]| (x - a * t.sin()).abs() + b * (x - t.cos()).sign() + eps * a * x,
        |x, t, _, [a, b]| (x - b).abs() * t.cos() + a * t.sin() - 0.3,
        |x, t, _, [a, b]| a.abs() * x.abs().pow(b + 2.0) * (t + a).cos() + b.sign() * t.sin(),
    ];
    for (field, accuracy) in
        fields.iter().flat_map(|f| [(f, Accuracy::new()), (f, Accuracy::new().always_integrate())])
    {
        let traced = Periodic::parametric(TAU, [1.0, 0.0], |[x], t, eps, p| [field(x, t, eps, p)]);
        let traced = traced.unwrap().with_accuracy(accuracy).unwrap();
        for values in [[0.8, 0.25], [-1.5, -0.5], [1.0, 0.0]] {
            let changed = traced.with_parameters(&values).unwrap();
            let constant =
                Periodic::new(TAU, |[x], t, eps| [field(x, t, eps, values.map(Var::from))])
                    .unwrap();
            let [found, expected] = [changed, constant].map(|system| {
                let run = system.run(&[0.4], Horizon::FirstOrder(0.3));
                let z2 = run.average(Average::SecondOrder, 0.02).unwrap().final_state()[0];
                let terms =
                    [system.g1(&[0.4]), system.g2(&[0.4]), system.resolved_field(&[0.4], 0.1)];
                [terms.map(|term| term.unwrap().value[0]).to_vec(), vec![z2]].concat()
            });
            assert_close(&found, &expected, 1e-9);
        }
    }
}

#[test]
fn the_derivative_by_a_parameter_has_the_term_of_the_jump_that_it_moves() {
    // g₁ = −(2b/π) asin(x/a).
    let relay =
        Periodic::parametric(TAU, [1.0, 1.0], |[x], t, _, [a, b]| [b * (a * t.sin() - x).sign()]);
    let (x, a, b) = (0.3_f64, 0.5, 3.0);
    let slopes = relay.unwrap().with_parameters(&[a, b]).unwrap().g1_by_parameters(&[x]).unwrap();
    let expected = [2.0 * b / PI * x / a / (a * a - x * x).sqrt(), -2.0 / PI * (x / a).asin()];
    assert_close(&[slopes[0].value[0], slopes[1].value[0]], &expected, 1e-12);
}

#[test]
fn a_value_that_leaves_the_theory_is_refused() {
    let system = Periodic::parametric(TAU, [1.0, 0.0], |[x], t, _, [k, jump]| {
        [(k * t).sin() + jump * x.sign()]
    })
    .unwrap();
    assert!(system.with_parameters(&[3.0, 0.0]).is_ok());
    assert!(matches!(system.with_parameters(&[1.5, 0.0]), Err(Error::NotPeriodic { .. })));
    assert_eq!(system.with_parameters(&[1.0, 0.1]).err(), Some(Error::FixedJump));
    assert!(
        system.with_parameters(&[1.0]).is_err()
            && system.with_parameters(&[1.0, f64::NAN]).is_err()
    );
}

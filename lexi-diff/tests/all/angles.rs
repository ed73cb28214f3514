//! Waves as angles, and products whose factors share no variable.

use lexi_diff::{Blocks, Error, Model, Program, Real};

#[test]
fn a_model_in_its_angles_is_the_same_function_and_repeats_in_each() {
    let model = Model::trace(Blocks::new(1).with_parameters(1), &[0.7], |at| {
        let (x, t) = (at.states[0], at.time);
        let waves = (x - at.parameters[0] * t).sin() * (t / 3.0).tan() + (2.0 * t + t.cos()).cos();
        Ok::<_, Error>(vec![waves + (x - t).modulo(1.5)])
    });
    let (model, time) = (model.unwrap(), 12.3);
    let angles = model.in_angles(|_| true).unwrap();
    let expected = model.program().apply(&model.point(&[0.4], 0.0, time)).unwrap()[0];
    for turned in 0..angles.frequencies.len() {
        let each = angles.frequencies.iter().enumerate();
        let phases =
            each.map(|(k, own)| own * time + std::f64::consts::TAU * f64::from(k == turned));
        let found =
            angles.program.apply(&Vec::from_iter([0.4, 0.7].into_iter().chain(phases))).unwrap();
        assert!((found[0] - expected).abs() < 1e-12, "{found:?} is not {expected}");
    }
}

#[test]
fn products_add_up_to_the_program_and_share_no_variable() {
    let program = Program::trace(|[p, a, b, c]| {
        [(p + a - b.sin()).powi(3) * (a + c) / p, (a * b).abs() * c - p + (a + b) / c.exp()]
    });
    let (program, point) = (program.unwrap(), [0.3, -1.2, 0.8, 0.5]);
    let products = program.products(|input| Vec::from_iter((input > 0).then_some(input)));
    let factors = products.factors.apply(&point).unwrap();
    let mut sums = program.apply(&point).unwrap();
    for ((output, own), coefficient) in
        products.terms.iter().zip(products.coefficients.apply(&point).unwrap())
    {
        sums[*output] -= coefficient * own.iter().map(|&factor| factors[factor]).product::<f64>();
        for variable in 1..4 {
            let uses = products.factors.depends_on(|input| input == variable);
            assert!(own.iter().filter(|&&factor| uses[factor]).count() <= 1);
        }
    }
    assert!(sums.iter().all(|rest| rest.abs() < 1e-13), "{sums:?}");
}

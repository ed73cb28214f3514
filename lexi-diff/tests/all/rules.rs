//! The calculus of LD-derivatives, on random formulas evaluated on their kinks.

use lexi_diff::nalgebra::{DMatrix, DVector, dvector};
use lexi_diff::{Error, Program};
use proptest::array::uniform3;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::formula::*;
use crate::{assert_close, classical, seeded};

fn ld(formula: &Formula, x: &[f64], m: &DMatrix<f64>) -> DMatrix<f64> {
    formula.program().at(x).along(m).ld_derivative().unwrap()
}

/// Without this, every property below could hold for want of kinks.
#[test]
fn random_points_often_lie_on_a_kink_that_matters() {
    let mut runner = TestRunner::new(seeded());
    let identity = DMatrix::identity(3, 3);
    for formulas in [lipschitz(), piecewise_linear(), convex()] {
        let cases = (formulas, point_on_kinks());
        let on_a_kink = (0..600)
            .map(|_| cases.new_tree(&mut runner).unwrap().current())
            .filter(|(f, x)| ld(f, x, &identity) != -ld(f, x, &-&identity))
            .count();
        assert!(on_a_kink > 150, "only {on_a_kink} of 600");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn sum_and_product_rules(
        f in lipschitz(), g in lipschitz(), x in point_on_kinks(), m in directions(),
    ) {
        let (df, dg) = (ld(&f, &x, &m), ld(&g, &x, &m));
        prop_assert_eq!(ld(&f.joined(Join::Add, &g), &x, &m), &df + &dg);
        prop_assert_eq!(ld(&f.joined(Join::Multiply, &g), &x, &m), df * g.on(&x) + dg * f.on(&x));
    }

    #[test]
    fn chain_rule(
        f in lipschitz(), g in uniform3(lipschitz()), x in point_on_kinks(), m in directions(),
    ) {
        let inner = field(&g);
        let composite = Program::try_trace_dyn(3, |x| f.program().apply(&inner.apply(x)?)).unwrap();
        let inner = inner.at(&x).along(&m);
        let expected = ld(&f, inner.value()?.as_slice(), &inner.ld_derivative()?);
        prop_assert_eq!(composite.at(&x).along(&m).ld_derivative()?, expected);
    }

    /// The kinks are flat, since the curvature of one would compete with α²m₂.
    #[test]
    fn the_l_derivative_is_the_jacobian_a_lexicographic_step_away(
        f in smooth_function_of(piecewise_linear(), 1), x in point_on_kinks(), m in basis(),
    ) {
        // Large enough that all three terms survive rounding.
        let alpha = 2.0_f64.powi(-14);
        let step = &m * dvector![alpha, alpha.powi(2), alpha.powi(3)];
        let jacobian_at = |fraction: f64| {
            let nearby = DVector::from_row_slice(&x) + fraction * &step;
            DVector::from_row_slice(&classical::gradient(&f, nearby.as_slice()))
        };
        // Richardson extrapolation to a step of zero.
        let weights = [(1.0, 64.0), (2.0, -56.0), (4.0, 14.0), (8.0, -1.0)];
        let limit: DVector<f64> =
            weights.iter().map(|&(fraction, weight)| jacobian_at(fraction) * weight / 21.0).sum();
        assert_close(f.program().at(&x).along(&m).l_gradient()?.as_slice(), limit.as_slice(), 1e-7);
    }

    #[test]
    fn the_directional_derivative_is_the_one_sided_slope(
        f in lipschitz(), x in point_on_kinks(), d in uniform3(whole(2)),
    ) {
        let h = 2.0_f64.powi(-30);
        let slope = (f.on(&[0, 1, 2].map(|i| x[i] + h * d[i])) - f.on(&x)) / h;
        assert_close(f.program().at(&x).directional_derivative(&d)?.as_slice(), &[slope], 1e-5);
    }

    #[test]
    fn the_l_derivative_solves_its_equation(f in lipschitz(), x in point_on_kinks(), m in basis()) {
        let product = f.program().at(&x).along(&m).l_derivative()? * &m;
        assert_close(product.as_slice(), ld(&f, &x, &m).as_slice(), 1e-13);
    }

    #[test]
    fn smooth_formulas_agree_with_num_dual(f in smooth(), x in generic_point(), m in basis()) {
        let gradient = f.program().at(&x).along(&m).l_gradient()?;
        assert_close(gradient.as_slice(), &classical::gradient(&f, &x), 1e-12);
    }

    #[test]
    fn the_l_gradient_of_a_convex_function_is_a_subgradient(
        f in convex(), x in point_on_kinks(), m in basis(), toward in generic_point(),
    ) {
        let gradient = f.program().at(&x).along(&m).l_gradient()?;
        for length in [-1.0, -1e-3, 1e-3, 1.0] {
            let step = DVector::from_row_slice(&toward) * length;
            let rise = f.on(&[0, 1, 2].map(|i| x[i] + step[i])) - f.on(&x);
            prop_assert!(rise >= gradient.dot(&step) - 1e-12);
        }
    }

    #[test]
    fn the_number_type_agrees_with_the_program(
        f in lipschitz(), x in point_on_kinks(), m in directions(),
    ) {
        let number = f.on(&lex_inputs(&x, &m));
        prop_assert_eq!(number.value(), f.program().at(&x).value()?[0]);
        prop_assert_eq!(DMatrix::from_row_slice(1, 3, &number.ld_derivative()?), ld(&f, &x, &m));
    }

    #[test]
    fn both_kinds_of_number_refuse_the_same_jumps_unless_the_formula_cancels_them(
        f in jumping(), x in point_on_kinks(), m in directions(),
    ) {
        let program = f.program();
        let number = program.apply(&lex_inputs(&x, &m))?[0].ld_derivative();
        let number = number.map(|row| DMatrix::from_row_slice(1, 3, &row));
        match (number, program.at(&x).along(&m).ld_derivative()) {
    (Err(Error::Jump { .. }), Ok(traced)) => {
        let h = 2.0_f64.powi(-30);
        let slope = (f.on(&[0, 1, 2].map(|i| x[i] + h * m[(i, 0)])) - f.on(&x)) / h;
        assert_close(&[traced[0]], &[slope], 1e-5);
    }
    (number, traced) => prop_assert_eq!(number, traced),
}
    }

    #[test]
    fn a_partial_derivative_is_that_of_the_restriction(f in lipschitz(), x in point_on_kinks()) {
        let restriction = Program::trace(|[z, first]| [f.on(&[first, x[1].into(), z])])?;
        let partial = f.program().at(&x).varying(&[2, 0]).l_gradient()?;
        prop_assert_eq!(partial, restriction.at(&[x[2], x[0]]).l_gradient()?);
    }
}

//! What a model knows of itself, and on what evidence.

use std::f64::consts::{PI, TAU};

use lexi_diff::{Blocks, Error, Evidence, Inputs, Model, Real, Var, norm};

type Formula = fn(Var, Var, Var) -> Var;

/// A model of two states and the time.
fn model(formula: impl FnOnce(Var, Var, Var) -> Var) -> Model {
    Model::trace(Blocks::new(2), &[], |Inputs { states, time, .. }| {
        Ok::<_, Error>(vec![formula(states[0], states[1], time)])
    })
    .unwrap()
}

#[test]
fn a_period_is_proved_from_the_sines() {
    let proved: [(Formula, f64); 7] = [
        (|x, y, t| (x - t.sin()).abs() * (3.0 * t + y).cos().sign(), TAU),
        (|x, _, t| x * (TAU * t / 0.3 - x.exp()).sin(), 0.3),
        (|x, _, t| (200.0 * t).cos() * x.sin(), TAU / 200.0),
        (|x, _, t| (x * t.sin()).abs() + t.sin() * t.cos() + t.cos().powi(4), PI),
        (|_, _, t| t.tan().atan(), PI),
        (|x, _, t| (t + x * t.sin()).cos(), TAU),
        (|x, y, _| x * y, 1.0),
    ];
    for (formula, period) in proved {
        assert_eq!(model(formula).period(period), Ok(Evidence::Proved));
    }
}

#[test]
fn a_period_that_the_formula_does_not_show_is_sampled_or_refuted() {
    let sine: Formula = |x, _, t| x * t.sin();
    assert_eq!(model(sine).period(TAU * (1.0 + 1e-11)), Ok(Evidence::Sampled));
    assert_eq!(model(|_, _, t| t.sin().max(-t.sin())).period(PI), Ok(Evidence::Sampled));
    assert_eq!(model(|x, _, t| (x - 1e9).ln() * t.sin()).period(PI), Ok(Evidence::Unknown));
    let aperiodic: [Formula; 4] =
        [|_, _, t| (1.5 * t).sin(), |x, _, t| (x * t).sin(), |_, _, t| (t * t).sin(), |_, _, t| t];
    for formula in aperiodic {
        let found = model(formula).period(TAU).unwrap_err();
        assert!(((found.later - found.time) / TAU).round() >= 1.0);
    }
    assert!(model(sine).period(PI).is_err());
}

#[test]
fn dependence_passes_through_the_sides_of_other_switches() {
    let nested =
        model(|x, y, t| (x + t.sin().sign()).abs() + (y * t.cos()).sign() + (x * x - y).step());
    let facts = nested.switches().iter().map(|switch| {
        [switch.on_state, switch.on_time, switch.is_nested, switch.may_jump, switch.has_fixed_jump]
            .map(u8::from)
    });
    // sin t, x + its side, y, cos t and x² − y.
    let expected =
        [[0, 1, 0, 1, 0], [1, 1, 1, 0, 0], [1, 0, 0, 1, 0], [0, 1, 0, 1, 0], [1, 0, 0, 1, 1]];
    assert_eq!(facts.collect::<Vec<_>>(), expected);
}

#[test]
fn a_root_is_named_with_its_switch() {
    let twisting = model(|x, v, _| (v + x.abs().sqrt() * x.sign()).sign() + v.max(0.0).pow(1.5));
    let roots = twisting.switches().iter().map(|switch| (switch.has_root, switch.makes_cusp));
    assert_eq!(roots.collect::<Vec<_>>(), [(false, true), (false, false), (true, false)]);
}

#[test]
fn continuity_is_proved_where_the_branches_meet_by_their_formula() {
    let continuous: [Formula; 5] = [
        |x, _, t| x.sign() * x * x * t.cos(),
        |x, _, _| x.above(1.0).select(x, 1.0),
        |x, y, _| (x - y).step() * (x - y).sin() + y,
        |x, y, _| x.above(y).select(x.exp(), y.exp()),
        |x, _, _| x.sign() * x.abs().sqrt(),
    ];
    for formula in continuous {
        assert!(model(formula).proves_continuity(0));
    }
    let jumping: [Formula; 4] = [
        |x, y, _| x.sign() * y,
        |x, _, _| x.sign() * x.sin() / x,
        |x, y, _| (x - y).sign() * (x - y) / (2.0 * x - 2.0 * y),
        |x, y, _| (y + x.sign()).abs(),
    ];
    for formula in jumping {
        assert!(!model(formula).proves_continuity(0));
    }
}

#[test]
fn samples_tell_a_jump_from_a_kink_however_steep() {
    let jumps =
        |formula: Formula| model(formula).jump_test().across(&[0.0, 1.0, 0.0], &[1e-12, 0.0, 0.0]);
    assert_eq!(jumps(|x, y, _| y + 1e-6 * x.sign()), Some(true));
    assert_eq!(jumps(|x, _, _| x.sign() * x.sin() / x), Some(true));
    assert_eq!(jumps(|x, _, _| x.sign() * x.abs().pow(0.2)), Some(false));
    assert_eq!(jumps(|x, _, _| x.above(0.0).select(x * x.ln(), 0.0)), Some(false));
    assert_eq!(jumps(|x, y, _| x.above(0.0).select((y + 0.1) + 0.2, (y + 0.2) + 0.1)), Some(false));
    assert_eq!(jumps(|x, y, _| x.sign() * (-y).ln()), None);
}

#[test]
fn only_the_apexes_that_matter_are_listed() {
    let listed = |formula: Formula| -> Vec<(usize, bool)> {
        let model = model(formula);
        model.apexes().iter().map(|apex| (apex.entries.output_count(), apex.may_jump)).collect()
    };
    assert_eq!(listed(|x, y, t| norm([x, y, t]) * t.cos()), [(3, false)]);
    assert_eq!(listed(|x, y, _| x / (x * x + y * y).sqrt()), [(2, true)]);
    let harmless: [Formula; 5] = [
        |x, y, _| x.hypot(y).powi(3),
        |x, y, _| x * x.hypot(y),
        |x, y, _| x.hypot(y).cos(),
        |x, y, _| x.hypot(y).max(2.0),
        |x, _, _| x.hypot(0.01),
    ];
    harmless.into_iter().for_each(|formula| assert_eq!(listed(formula), []));
}

/// The function of each fixed surface at (x, y) = (2, 5), and the evidence that there are no more.
fn surfaces(formula: impl FnOnce(Var, Var, Var) -> Var) -> (Vec<f64>, Evidence) {
    let found = model(formula).fixed_surfaces(TAU);
    let inputs = [vec![2.0, 5.0, 0.0], vec![1.0; found.surfaces.len()]].concat();
    (found.functions.apply(&inputs).unwrap(), found.completeness)
}

#[test]
fn fixed_surfaces_are_found_within_moving_switches() {
    use Evidence::{Proved, Sampled};
    assert_eq!(surfaces(|x, _, t| (x - t.sin()).abs()), (vec![], Proved));
    assert_eq!(surfaces(|x, y, t| x.max(y.min(t.sin()))), (vec![-3.0], Proved));
    assert_eq!(surfaces(|x, y, t| (x * t.cos() + y * t.sin()).abs()), (vec![], Proved));
    assert_eq!(surfaces(|x, y, t| (x - (t + y).sin()).abs()), (vec![], Sampled));
    assert_eq!(surfaces(|x, y, t| ((x + y) * t.cos() + (y + x) * 0.3 * t.sin()).abs()).0.len(), 1);
    let (found, evidence) = surfaces(|x, _, t| ((x - 2.0) * t.sin()).sin().abs());
    assert_eq!((found, evidence), (vec![0.0], Sampled));
}

#[test]
fn surfaces_are_one_only_if_their_formulas_are() {
    let saturated = |x: Var, t: Var| (100.0 * x * t.sin()).tanh().abs();
    assert_eq!(surfaces(|x, y, t| saturated(x, t) + saturated(y, t)).0, [2.0, 5.0]);
    assert_eq!(surfaces(|x, _, t| saturated(x, t) + (x * t.cos()).sinh().abs()).0, [2.0]);
}

#[test]
fn deep_nesting_is_searched_or_said_to_be_unknown() {
    let waves = |x: Var, t: Var| (1..=12).map(move |k| x * 0.1 + (t + f64::from(k)).sin());
    let (found, _) = surfaces(|x, y, t| waves(x, t).fold(x, Real::max).max(y));
    assert!(found.contains(&-3.0), "{found:?}");
    let (_, evidence) = surfaces(|x, y, t| (waves(x, t).map(Real::abs).sum::<Var>() - y).abs());
    assert_eq!(evidence, Evidence::Unknown);
    let chain = |x: Var, _, t: Var| (0..200).fold(x - t.sin(), |inner, _| inner.abs() - 0.001);
    assert_eq!(surfaces(chain), (Vec::new(), Evidence::Unknown));
}

#[test]
fn parameters_are_checked() {
    let traced = |values: &[f64]| {
        Model::trace(Blocks::new(1).with_eps().with_parameters(2), values, |at| {
            Ok::<_, Error>(vec![at.parameters[1] * at.states[0] + at.eps * at.time])
        })
    };
    let model = traced(&[1.0, 2.0]).unwrap().with_parameters(&[1.0, 7.0]).unwrap();
    assert_eq!(model.program().apply(&model.point(&[3.0], 0.5, 4.0)).unwrap(), [23.0]);
    assert_eq!(model.by_parameters(&[3.0], 0.5, 4.0).unwrap().as_slice(), [0.0, 3.0]);
    assert!(matches!(traced(&[1.0]), Err(Error::Size { expected: 2, found: 1, .. })));
    assert!(matches!(model.with_parameters(&[1.0, f64::NAN]), Err(Error::Argument { .. })));
}

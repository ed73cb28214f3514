use lexi_diff::Var;

use super::*;

/// The value at x = 3, with every other name equal to 5.
fn value(source: &str) -> f64 {
    let expression = Expression::parse(source, |span| span).unwrap();
    expression
        .evaluate(|name| Var::from(if name == "x" { 3.0 } else { 5.0 }), |_, x| x)
        .as_constant()
        .unwrap()
}

fn assert_values(cases: &[(&str, f64)]) {
    for &(source, expected) in cases {
        assert_eq!(value(source), expected, "{source}");
    }
}

#[test]
fn operators_bind_as_in_mathematics() {
    assert_values(&[
        ("1 + 2*x", 7.0),
        ("10 - x - 2", 5.0),
        ("12/x/2", 2.0),
        ("12/x*2", 8.0),
        ("-x^2", -9.0),
        ("(-x)^2", 9.0),
        ("2^x^2", 512.0),
        ("2**x**2", 512.0),
        ("2^-x*4", 0.5),
        ("2*-x", -6.0),
        ("x - -+x", 6.0),
    ]);
}

#[test]
fn pasted_and_matlab_notation_mean_the_same() {
    assert_values(&[
        ("−2×x", -6.0),
        ("x·y – 1", 14.0),
        ("x\u{a0}⋅\u{200b}y ÷ 2", 7.5),
        ("x.*y./2", 7.5),
        ("2.^x + x.^2", 17.0),
        ("-x² + 2⁻¹", -8.5),
        (".5 + 2. + 25e−2 + 1.E1", 12.75),
    ]);
}

#[test]
fn each_name_calls_its_function() {
    let u = 0.3_f64;
    let smooth = [
        ("sqrt", u.sqrt()),
        ("exp", u.exp()),
        ("expm1", u.exp_m1()),
        ("log", u.ln()),
        ("ln", u.ln()),
        ("log1p", u.ln_1p()),
        ("sin", u.sin()),
        ("cos", u.cos()),
        ("tan", u.tan()),
        ("asin", u.asin()),
        ("acos", u.acos()),
        ("atan", u.atan()),
        ("sinh", u.sinh()),
        ("cosh", u.cosh()),
        ("tanh", u.tanh()),
    ];
    for (name, expected) in smooth {
        approx::assert_ulps_eq!(value(&format!("{name}(0.3)")), expected);
    }
    assert_values(&[
        ("abs(-x)", 3.0),
        ("min(y, 4, x)", 3.0),
        ("max(1,2,x)", 3.0),
        ("clamp(x, 0,1) + clamp(x, 4, y)", 5.0),
        ("norm(x, 4, 12)", 13.0),
        ("sign(-x) + 10*step(x) + 100*step(-x)", 9.0),
    ]);
}

#[test]
fn comparisons_differ_only_on_a_tie() {
    for (operator, expected) in
        [("<", 1.0), ("<=", 11.0), ("≤", 11.0), (">", 100.0), (">=", 110.0), ("≥", 110.0)]
    {
        let source = format!(
            "if(x {operator} 4, 1, 0) + if(x {operator} 3, 10, 0) + if(x {operator} 2, 100, 0)"
        );
        assert_eq!(value(&source), expected, "{operator}");
    }
}

#[test]
fn steps_and_angles_have_their_values() {
    assert_values(&[
        ("floor(-x/2) + 10*ceil(x/2) + 100*round(x - 0.4)", 318.0),
        ("mod(-y, x)", 1.0),
        ("mod(y, -x)", -1.0),
        ("atan2(0, -x)", std::f64::consts::PI),
    ]);
}

#[test]
fn not_binds_tightest_and_then_and() {
    for (condition, expected) in [
        ("x > 1 or x > 4 and y > 9", 1.0),
        ("(x > 1 or x > 4) and y > 9", 0.0),
        ("not x > 4 and y > 9", 0.0),
        ("not (x > 4 and y > 9)", 1.0),
        ("not not x >= 3", 1.0),
        ("((x + 1)*2 > (7)) and (if(x < y, 1, 0)) > 0", 1.0),
        // These are names, and equal 5.
        ("not - 1 < or and and > x", 1.0),
        ("not not > mod", 1.0),
    ] {
        assert_eq!(value(&format!("if({condition}, 1, 0)")), expected, "{condition}");
    }
}

#[test]
fn spellings_of_a_name_are_united() {
    for (written, name) in
        [("x₁", "x1"), ("e\u{301}", "é"), ("\u{b5}", "μ"), ("π", "pi"), ("𝑥", "x")]
    {
        assert_eq!(canonical_name(written).unwrap(), name);
    }
    assert!(["2x", "a b", "a·b", "x²", ""].iter().all(|text| canonical_name(text).is_none()));
}

#[test]
fn a_mistake_is_marked_and_explained() {
    let cases = [
        ("1 + 2x", "2x", "write `2*x`"),
        ("2(x + 1)", "2(", "write `2*(`"),
        ("sin x", "sin x", "write `sin(x)`"),
        ("1 000", "1 000", "no spaces"),
        ("0,5*x", "0,5", "decimal comma"),
        ("abs(0,5)", "0,5", "decimal comma"),
        ("max(x, 0,5)", "0,5", "decimal comma"),
        ("if(x < 0,5, 1, 2)", "0,5", "decimal comma"),
        ("x, y", ",", "outside a function"),
        ("max(x)", "max(x)", "max(a, b, …)"),
        ("2*(x + (1)", "(", "never closed"),
        ("x)", ")", "closes nothing"),
        ("x * / 2", "/", "missing"),
        ("x +", "", "ends too early"),
        (" ", "", "empty"),
        ("|x|", "|", "abs(x)"),
        ("x > 0", ">", "if(a < b, p, q)"),
        ("if(x, 1, 2)", ",", "one condition"),
        ("if(x < 1 and y, 1, 2)", ",", "one condition"),
        ("if(0 < x < 1, 1, 2)", "<", "`and`"),
        ("mod(x)", "mod(x)", "mod(a, b)"),
        ("2.^x.^2", ".^", "two ways"),
        ("1e999", "1e999", "too large"),
    ];
    for (source, marked, said) in cases {
        let fault = Expression::parse(source, |span| span).unwrap_err();
        let message = format!("{}; {}", fault.problem, fault.remedy);
        assert_eq!(&source[fault.span.unwrap()], marked, "{source}: {message}");
        assert!(message.contains(said), "{source}: {message}");
    }
}

#[test]
fn depth_is_limited_and_length_is_not() {
    assert_eq!(value(&format!("{}x{}", "abs(".repeat(100), ")".repeat(100))), 3.0);
    assert_eq!(value(&format!("0{}", "+x".repeat(200_000))), 600_000.0);
    for opening in ["(", "-", "x^", "abs(", "if(x<", "if(not ", "if(("] {
        let fault = Expression::parse(&opening.repeat(100_000), |span| span).unwrap_err();
        assert!(fault.problem.contains("nested"), "{opening}");
    }
}

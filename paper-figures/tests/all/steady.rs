//! `[steady]` and `[sweep]`.

use crate::support::{Run, assert_near, kinds};

/// The equilibria are ±√p, and ε is 0.1.
fn study(rest: &str) -> String {
    format!(
        "[parameters]\nq = 0.5\np = '2*q'\n[periodic]\nstates = 'x'\nf = '(p - x^2)*(1 + cos(t))'\nperiod = '2*pi'\neps = 0.1\n{rest}"
    )
}

#[test]
fn each_steady_state_has_its_equilibrium_and_its_orbit() {
    let run = Run::study(&study("[steady]\nbox = [-2, 2]"));
    let report = run.report();
    assert_eq!(
        (report["steady"].as_array().unwrap().len(), kinds(&report["warnings"]).len()),
        (2, 0)
    );
    for (entry, state) in report["steady"].as_array().unwrap().iter().zip([-1.0, 1.0]) {
        assert_near(&entry["orbit"]["mean"][0], state);
        assert_near(&entry["average"]["eigenvalues"][0][0], -0.2 * state);
        assert_near(&entry["orbit"]["moduli"][0], (-0.2 * state * std::f64::consts::TAU).exp());
        assert_eq!(entry["orbit"]["stable"], state > 0.0);
    }
    assert!(run.files.contains_key("study.pdf") && run.text("study.csv").contains("orbit 2"));
}

#[test]
fn a_sweep_reaches_through_definitions_and_gives_the_same_bytes_on_any_number_of_threads() {
    let text = study("[steady]\nbox = [-2, 2]\n[sweep]\nparameter = 'q'\nrange = [1, -0.3]");
    let [first, second] = [1, 3].map(|n| Run::new(&["run", "study.toml", "--json"], &text, n));
    assert!(first.stdout == second.stdout && first.files == second.files);
    for diagram in ["orbit", "average"].map(|name| first.report()["sweep"][name].clone()) {
        assert_eq!(kinds(&diagram["bifurcations"]), ["fold"]);
        assert_near(&diagram["bifurcations"][0]["value"], 0.0);
        assert_eq!(diagram["branches"].as_array().unwrap().len(), 1);
    }
    assert!(first.text("study.csv").starts_with("curve name,branch number,q,is stable,x,min x,"));
}

#[test]
fn eps_the_box_and_the_curves_follow_the_swept_parameter() {
    let run = Run::study(
        "[parameters]\nq = 0.2\n[periodic]\nstates = 'x'\nf = 'cos(t) - x'\nperiod = '2*pi'\neps = 'q^2'\n\
         [steady]\nbox = ['-q', 'q']\nstarts = ['q/2']\n[sweep]\nparameter = 'q'\nrange = [0.5, 0.1]\n[plot]\ncurves = 'x/(q*eps)'",
    );
    let report = run.report();
    let points = report["sweep"]["orbit"]["branches"][0]["points"].as_array().unwrap();
    let table = run.text("study-plot.csv");
    for (point, row) in points.iter().zip(table.lines().skip(1)) {
        let (q, drawn) = (
            point["value"].as_f64().unwrap(),
            row.split(',').nth(6).unwrap().parse::<f64>().unwrap(),
        );
        assert_near(&point["max"][0], q * q / (q * q).hypot(1.0));
        assert!((drawn * q * (q * q).hypot(1.0) - 1.0).abs() < 1e-3, "{row}");
    }
    assert_near(&points.last().unwrap()["value"], 0.1);
}

#[test]
fn a_search_that_fails_says_why_before_its_results() {
    let run = Run::new(
        &["run", "study.toml"],
        &study("[steady]\nbox = [-2, 2]\n[solver]\nmax_steps = 1"),
        1,
    );
    let [cause, results] =
        ["max_steps", "Found "].map(|words| run.stdout.find(words).expect(&run.stdout));
    assert!(cause < results && !run.stdout.contains("widen"), "{}", run.stdout);
}

#[test]
fn each_refusal_says_what_to_change() {
    let sweep = |keys: &str| study(&format!("[steady]\nbox = [-2, 2]\n[sweep]\n{keys}"));
    for (text, expected) in [
        (study(""), "`initial`"),
        (study("[steady]\nbox = [2, -2]"), "falling order"),
        (study("[steady]\nbox = [[-2, 2], [0, 1]]"), "one for each of: x"),
        (study("[sweep]\nparameter = 'q'\nrange = [0, 1]"), "needs a [steady] table"),
        (sweep("parameter = 'x'\nrange = [0, 1]"), "is not one of the [parameters]"),
        (sweep("parameter = 'q'\nrange = [1, 1]"), "two different numbers"),
        (
            "[ode]\nstates = 'x'\nrhs = '-x'\ninitial = 1\nend = 1\n[steady]\nbox = [0, 1]".into(),
            "goes beside",
        ),
    ] {
        let run = Run::study(&text);
        assert!(run.status == 2 && run.stderr.contains(expected), "{}", run.stderr);
    }
}

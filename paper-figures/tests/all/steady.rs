//! `[steady]` and `[sweep]`.

use crate::support::{Run, assert_near, kinds};

const FORCED: &str = "[ode]\nstates = 'x'\nrhs = 'cos(t) - x'\n";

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
        assert!((drawn * q * (q * q).hypot(1.0) - 1.0).abs() < 1e-8, "{row}");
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
            "[function]\nvariables = 'x'\noutputs = 'x'\npoints = 1\n[steady]\nbox = [0, 1]".into(),
            "goes beside",
        ),
        (format!("{FORCED}[steady]\nbox = [-2, 2]"), "`period`"),
        (format!("{FORCED}[steady]\nbox = [-2, 2]\nperiod = 3"), "every use of `t`"),
        (format!("{FORCED}[steady]\nperiod = '2*pi'"), "`box`"),
        (
            format!("{FORCED}[steady]\nbox = [-2, 2]\nperiod = '2*pi'\nmultiples = [0]"),
            "whole number",
        ),
        (sweep("parameter = 'q'\nrange = [0, 1]\nsplits = -1"), "from 0 to 8"),
    ] {
        let run = Run::study(&text);
        assert!(run.status == 2 && run.stderr.contains(expected), "{}", run.stderr);
    }
}

#[test]
fn an_ode_has_its_orbit_from_a_start_alone_and_beside_a_run() {
    let run = Run::study(&format!(
        "{FORCED}initial = 0\nend = 1\n[steady]\nstarts = [0]\nperiod = '2*pi'"
    ));
    let report = run.report();
    assert_near(&report["steady"][0]["orbit"]["max"][0], 0.5_f64.sqrt());
    assert!(report["final"].is_array() && report.get("equilibria").is_none());
    assert!(run.files.contains_key("study.pdf") && run.files.contains_key("study-steady.pdf"));
}

#[test]
fn an_ode_without_the_time_has_its_equilibria_apart_from_its_cycles() {
    let run = Run::study(
        "[parameters]\np = 0.25\n[let]\ng = 'p - x^2 - y^2'\n[ode]\nstates = ['x', 'y']\nrhs = ['g*x - y', 'g*y + x']\n\
         [steady]\nbox = [[-1, 1], [-1, 1]]\n[sweep]\nparameter = 'p'\nrange = [-0.2, 0.5]",
    );
    let report = run.report();
    assert_near(&report["steady"][0]["orbit"]["max"][0], 0.5);
    assert_near(&report["equilibria"][0]["eigenvalues"][0][0], 0.25);
    assert_eq!(kinds(&report["sweep"]["equilibrium"]["bifurcations"]), ["hopf"]);
    assert!(kinds(&report["warnings"]).is_empty() && run.text("study.csv").contains("equilibrium"));
}

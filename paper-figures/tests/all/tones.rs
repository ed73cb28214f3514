//! Studies whose frequencies share no period.

use serde_json::Value;

use crate::support::{Run, assert_near, kinds};

const KINK: &str = "abs(y - sin(t) - 0.5*sin(sqrt(2)*t)) - 2*y";

fn study(field: &str, rest: &str) -> Run {
    Run::study(&format!(
        "[parameters]\na = 1\n[periodic]\nstates = 'y'\nf = '{field}'\nfrequencies = [1, 'sqrt(2)']\n{rest}"
    ))
}

fn keys(object: &Value) -> Vec<&str> {
    let mut keys = Vec::from_iter(object.as_object().unwrap().keys().map(String::as_str));
    keys.sort_unstable();
    keys
}

#[test]
fn a_report_has_only_what_exists() {
    let run = study(KINK, "points = [0.3]\ninitial = 0.9\neps = [0.02, 0.01]\nhorizon = 2");
    let report = run.report();
    assert_near(&report["points"][0]["g1"][0], 0.108_257_261_464_6);
    assert_near(&report["runs"][0]["z1"][0], 0.380_397_929_385_8);
    assert_eq!(keys(&report["runs"][0]["errors"]), ["lifted_k", "z1"]);
    let absent =
        [&report["points"][0]["g2"], &report["runs"][0]["z2"], &report["runs"][0]["resolved"]];
    assert!(absent.into_iter().all(Value::is_null) && report["formulas"].is_null());
    assert_eq!(run.text("study-points.csv").lines().next(), Some("y,g1 y"));
    assert_eq!(run.text("study-errors.csv").lines().next(), Some("eps,z1,lifted_k"));

    let report = study(
        "y*cos(sqrt(2)*t) + sin(sqrt(2)*t) + cos(t)",
        "points = [0.3]\ninitial = 0\neps = 0.1\nhorizon = 1",
    )
    .report();
    assert_near(&report["points"][0]["g2"][0], -0.5_f64.sqrt());
    assert_eq!(keys(&report["runs"][0]["errors"]), ["lifted", "lifted_k", "z1", "z2"]);
}

#[test]
fn a_slow_time_needs_no_simulation() {
    // The mean of the product is 4/π².
    let rest = "slow_time = 'tau'\ninitial = 0\neps = 1e-10\nhorizon = 2";
    let report = study("tau*abs(sin(t)*sin(sqrt(2)*t))*pi^2/4 - y", rest).report();
    assert_near(&report["runs"][0]["lifted"][0], 1.0 + (-2.0_f64).exp());
    assert!((1e-11..1e-8).contains(&report["runs"][0]["estimate"].as_f64().unwrap()));
}

#[test]
fn the_equilibria_of_the_average_are_followed_through_a_fold() {
    let rest = "order = 1\n[steady]\nbox = [[-2, 2]]\n[sweep]\nparameter = 'a'\nrange = [0, 2]";
    let report = study("a - (y + sin(t) + sin(sqrt(2)*t)/2)^2", rest).report();
    assert_eq!(kinds(&report["warnings"]), ["no-period"]);
    assert_eq!(report["unconfirmed"].as_array().unwrap().len(), 2);
    assert_eq!(kinds(&report["sweep"]["average"]["bifurcations"]), ["fold"]);
    assert_near(&report["sweep"]["average"]["bifurcations"][0]["value"], 0.625);
}

#[test]
fn what_has_no_average_is_bad_input() {
    for (field, rest, said) in [
        ("y*sin(1.5*t)", "", "`sin(1.5*t)` has the frequency 1.5"),
        ("y*exp(-t)", "", "`exp(-t)` uses t outside a wave"),
        (KINK, "order = 2", "only up to order 1"),
        ("y*sin(t)", "order = 3", "only up to order 2"),
        (KINK, "period = 1", "takes the place of `period`"),
        (KINK, "f0 = 'sin(t)'", "if there is an f₀"),
    ] {
        let run = study(field, &format!("points = [0]\n{rest}"));
        assert!(run.status == 2 && run.stderr.contains(said), "{}", run.stderr);
    }
    let swept = "[parameters]\nw = 'pi'\n[periodic]\nstates = 'y'\nf = 'sin(w*t) - y'\nfrequencies = [1, 'w']\n\
                 [steady]\nbox = [[-1, 1]]\n[sweep]\nparameter = 'w'\nrange = [3, 4]";
    assert!(Run::study(swept).stderr.contains("change their ratio with `w`"));
}

#[test]
fn a_loop_takes_any_harmonics() {
    let text = "[esc]\nstates = ['x', 'y']\nobjective = 'abs(x - 1) + 2*abs(y + 0.5)'\nlaw = 'law2'\n\
                omega = 500\ninitial = [3, 1]\nend = 3\nharmonics = [1, 'sqrt(2)']";
    let run = &Run::study(text).report()["runs"][0];
    assert!((run["x"][0].as_f64().unwrap() - 1.499_217_569_776).abs() < 1e-6);
    assert_near(&run["average"][0], 1.5);
    assert!(run["resolved"].is_null() && run["errors"]["lifted"].is_number());
    let beating = Run::study(&text.replace("sqrt(2)", "1.0001")).report();
    assert!(kinds(&beating["runs"][0]["warnings"]).contains(&"resonance"));
}

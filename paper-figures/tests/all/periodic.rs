//! `[periodic]` studies.

use serde_json::json;

use crate::support::{Run, assert_near, kinds};

fn study(f: &str, rest: &str) -> String {
    format!("[periodic]\nstates = 'x'\nf = '{f}'\nperiod = '2*pi'\n{rest}\n")
}

#[test]
fn points_give_both_fields_on_the_branch_that_the_directions_select() {
    for (direction, g2) in [(1, -1.0), (-1, 1.0)] {
        let rest = format!("points = [0]\ndirections = [{direction}]");
        let run = Run::study(&study("abs(x)*cos(t) + sin(t)", &rest));
        assert_near(&run.report()["points"][0]["g2"][0], g2);
        assert_eq!(run.rows("study-points.csv")[0][..2], [0.0, 0.0]);
    }
}

#[test]
fn a_sweep_gives_the_closed_forms_and_the_same_bytes_on_any_number_of_threads() {
    let text = study("-x + sin(t)", "initial = 1\neps = [0.04, 0.02, 0.01]\nhorizon = 1");
    let [first, second] = [1, 3].map(|n| Run::new(&["run", "study.toml", "--json"], &text, n));
    assert!(first.stdout == second.stdout && first.files == second.files);
    for file in ["study.pdf", "study-run3.csv", "study-errors.png", "study-errors.csv"] {
        assert!(first.files.contains_key(file), "{file}");
    }

    let report = first.report();
    for (run, eps) in report["runs"].as_array().unwrap().iter().zip([0.04_f64, 0.02, 0.01]) {
        let (t, decay) = (1.0 / eps, (-1.0_f64).exp());
        let forced = eps / (1.0 + eps * eps) * (eps * t.sin() - t.cos() + decay);
        assert_near(&run["x"][0], decay + forced);
        assert_near(&run["z1"][0], decay);
        assert_near(&run["z2"][0], decay - eps * (1.0 - decay));
        assert_eq!(run["assumptions"], json!({"g1_zero": false, "transversal": true}));
    }
    let orders = ["z1", "z2", "lifted", "resolved"].map(|name| report["orders"][name].as_f64());
    assert_eq!(orders.map(|order| order.unwrap().round()), [1.0, 1.0, 2.0, 2.0]);
}

#[test]
fn an_error_that_is_only_the_solvers_has_no_order() {
    let report =
        Run::study(&study("cos(t)", "initial = 1\neps = [0.1, 0.05]\nhorizon = 1")).report();
    assert!(report["orders"]["lifted"].is_null() && report["orders"]["z1"].is_number());
    assert_eq!(kinds(&report["runs"][0]["warnings"]), ["solver-noise"]);
}

#[test]
fn sliding_is_an_event_and_a_warning() {
    let rest = "initial = 1\neps = 0.1\nhorizon = 3\ntime_scale = 2";
    let report = Run::study(&study("abs(x)*cos(t) + sin(t)", rest)).report();
    let run = &report["runs"][0];
    assert_eq!([kinds(&run["events"]), kinds(&run["warnings"])], [["slide"], ["sliding"]]);
    assert_near(&run["events"][0]["time"], 200.0);
}

#[test]
fn a_field_outside_the_theory_exits_2_with_its_line() {
    let run = Run::study(&study("x*sin(t/3)", "points = [1]"));
    assert!(
        run.status == 2
            && run.stderr.contains("study.toml:4:")
            && run.stderr.contains("`slow_time`"),
        "{}",
        run.stderr
    );
}

#[test]
fn a_jump_across_a_fixed_surface_has_the_terms_of_each_side() {
    let report =
        Run::study(&study("sign(x - 2)*(1 + cos(t)) + sign(x - sin(t))", "points = [1.5, 3]"))
            .report();
    assert_near(&report["points"][0]["g1"][0], 0.0);
    assert_near(&report["points"][1]["g1"][0], 2.0);
}

#[test]
fn a_point_of_zero_amplitude_exits_1_and_keeps_the_points_before_it() {
    let run = Run::study(&study("-sign(x*sin(t))*sin(t)", "points = [1, 0]"));
    assert!(run.status == 1 && run.stderr.contains("zero amplitude"), "{}", run.stderr);
    assert_near(&run.report()["points"][0]["g1"][0], -std::f64::consts::FRAC_2_PI);
}

#[test]
fn at_a_standstill_the_advice_is_the_resolved_average() {
    let run = Run::study(
        "[let]\nF = '-0.5*sign(v*cos(t) - u*sin(t))'\n[periodic]\nstates = ['u', 'v']\n\
         f = ['-F*sin(t)', 'F*cos(t)']\nperiod = '2*pi'\ninitial = [1, 0]\neps = 0.04\nhorizon = 5",
    );
    assert!(run.status == 1 && run.stderr.contains("resolved average"), "{}", run.stderr);
    // The amplitude falls at ε/π.
    let time = run.report()["failure"]["time"].as_f64().unwrap();
    assert!((0.04 * time - std::f64::consts::PI).abs() < 0.04, "{time}");
}

#[test]
fn a_point_where_f_is_undefined_exits_1_and_keeps_the_points_before_it() {
    let run = Run::study(&study("ln(x + sin(t))", "points = [2, 0.5, 3]"));
    assert!(run.status == 1 && run.stderr.contains("x = 0.5"), "{}", run.stderr);
    assert_near(&run.report()["points"][0]["g1"][0], (1.0 + 0.75_f64.sqrt()).ln());
    assert_eq!(run.rows("study-points.csv").len(), 1);
}

#[test]
fn a_blow_up_exits_1_and_keeps_every_curve_but_claims_no_final_state() {
    let run = Run::study(&study("x^2*(1 + cos(t))", "initial = 1\neps = 0.1\nhorizon = 2"));
    let report = run.report();
    assert!(run.status == 1 && report["runs"][0].get("x").is_none());
    let time = report["failure"]["time"].as_f64().unwrap();
    assert_near(&json!(time + time.sin()), 10.0);
    for curve in ["\nx,", "\nz1,", "\nz2,"] {
        assert!(run.text("study.csv").matches(curve).count() > 100, "{curve}");
    }
}

//! `[chart]`, `[scan]`, `levels`, `[measure]` and the style of `[plot]`.

use std::f64::consts::PI;

use crate::support::{Run, assert_near, kinds};

const RESONATOR: &str = "[parameters]\nw = 0.8\nF = 1\n[oscillator]\ncoordinates = 'x'\nvelocities = 'v'\n\
    accelerations = '-x - 0.2*v + F*cos(w*t)'\nfrequency = 'w'\n[steady]\nstarts = [[0, 0]]\n\
    [sweep]\nparameter = 'w'\nrange = [0.7, 1.3]\n";

fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn each_level_measures_the_closed_form_of_its_response() {
    let run = Run::study(&format!(
        "{RESONATOR}levels = {{ F = [1, 3] }}\n[measure]\nof = ['x', 'F*cos(w*t)*v']"
    ));
    let report = run.report();
    for level in report["sweep"]["levels"].as_array().unwrap() {
        for point in level["orbit"]["branches"][0]["points"].as_array().unwrap() {
            let (w, force) = (number(&point["value"]), number(&level["value"]));
            let amplitude = force / f64::hypot(1.0 - w * w, 0.2 * w);
            assert_near(&point["measures"][0]["amplitude"], amplitude);
            assert_near(&point["measures"][0]["phase"], -f64::atan2(0.2 * w, 1.0 - w * w));
            // The force puts in what the damper takes out.
            assert_near(&point["measures"][1]["mean"], 0.1 * (w * amplitude).powi(2));
        }
    }
    assert_near(
        &report["steady"][0]["orbit"]["measures"][0]["rms"],
        0.5_f64.sqrt() / f64::hypot(0.36, 0.16),
    );
}

#[test]
fn a_run_is_measured_over_its_window_and_a_bad_expression_spoils_no_other() {
    let text = "[periodic]\nstates = 'x'\nf = 'cos(t)'\nperiod = '2*pi'\ninitial = 0\neps = 0.1\nhorizon = 2\n\
        [measure]\nof = ['abs(x)/eps', 'log(x)']\nwindow = ['pi', '4*pi']";
    let report = Run::study(text).report();
    let measures = &report["runs"][0]["measures"];
    assert_near(&measures[0]["mean"], 2.0 / PI);
    assert!(measures[1]["failure"].is_string() && measures[1].get("mean").is_none());
    let unsimulated = Run::study(&text.replace("horizon", "simulate = false\nhorizon")).report();
    assert_eq!(kinds(&unsimulated["runs"][0]["warnings"]), ["no-measures"]);
}

#[test]
fn the_chart_of_an_average_lies_beside_that_of_the_orbit() {
    let text = "[parameters]\na = 1\nq = 0.1\n[oscillator]\ncoordinates = 'x'\nvelocities = 'v'\n\
        accelerations = '(2*q*cos(2*t) - a)*x - 0.04*v'\nfrequency = 1\norder = 1\n[steady]\nstarts = [[0, 0]]\n\
        [sweep]\nparameter = 'a'\nrange = [0.7, 1.3]\n[chart]\nparameter = 'q'\nrange = [0, 0.15]";
    let report = Run::study(text).report();
    // To first order the tongue is a hyperbola, whose tip the damping lifts. A polygon is within 2·10⁻⁴ of the range.
    for (chart, tolerance) in [(&report["chart"]["average"], 2e-4 * 0.15), (&report["chart"], 4e-3)]
    {
        assert_eq!(kinds(&chart["curves"]), ["branch"]);
        for point in chart["curves"][0]["points"].as_array().unwrap() {
            assert!(
                (f64::hypot(number(&point[0]) - 1.0, 0.04) - number(&point[1])).abs() < tolerance,
                "{point}"
            );
        }
    }
}

#[test]
fn a_scan_needs_no_search() {
    let text = RESONATOR.split("[steady]").next().unwrap().to_owned()
        + "[scan]\nparameter = 'w'\nvalues = [1, 2]\ninitial = [0, 0]";
    let scan = &Run::study(&text).report()["scan"];
    assert_near(&scan[0]["samples"][0][1], 5.0);
    assert_near(&scan[1]["lyapunov"], -0.1);
}

#[test]
fn a_scan_without_a_period_is_refused_with_a_remedy() {
    let run = Run::study(
        "parameters.a = 1\nscan = { parameter = 'a', initial = 0, values = [1, 2] }\n[periodic]\nstates = 'y'\n\
         f = 'abs(y - sin(t) - sin(sqrt(2)*t)) - 2*y'\nfrequencies = [1, 'sqrt(2)']",
    );
    assert!(run.status == 2 && run.stderr.contains("remove the [scan]"), "{}", run.stderr);
}

#[test]
fn each_refusal_names_its_key() {
    for (more, expected) in [
        ("levels = { w = [1] }", "not another of the [parameters]"),
        ("[chart]\nparameter = 'w'\nrange = [0, 1]", "the one that is swept"),
        ("[scan]\nparameter = 'F'\ninitial = [0, 0]\nrange = [0, 1]", "`count`"),
        (
            "[scan]\nparameter = 'F'\ninitial = [0, 0]\nvalues = [1]\ncount = 2",
            "cannot go with `values`",
        ),
        ("[measure]\nof = 'x'\nwindow = [0, 1]", "needs a run"),
        ("[plot]\nlabels = { y = 'height' }", "names no state"),
        ("[plot]\nhide = 'avg'", "average"),
        ("[plot]\nmeasures = 'rms'", "needs a [measure]"),
    ] {
        let run = Run::study(&format!("{RESONATOR}{more}"));
        assert!(run.status == 2 && run.stderr.contains(expected), "{more}: {}", run.stderr);
    }
}

#[test]
fn a_plot_of_the_phase_plane_alone_leaves_the_response_curve_as_it_is() {
    let study = RESONATOR.replace("[steady]", "initial = [1, 0]\nend = 1\n[steady]");
    let [usual, plane] = ["", "[plot]\ncurves = []\nphase = ['x', 'v']"]
        .map(|plot| Run::study(&format!("{study}{plot}")));
    assert_eq!(plane.text("study-steady.svg"), usual.text("study-steady.svg"));
}

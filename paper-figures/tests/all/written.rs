//! Studies with an `f0`, and `[oscillator]` studies.

use std::f64::consts::PI;

use crate::support::{Run, assert_near, kinds};

fn oscillator(accelerations: &str, rest: &str) -> String {
    format!(
        "[oscillator]\ncoordinates = 'x'\nvelocities = 'v'\naccelerations = '{accelerations}'\nfrequency = 2\n{rest}"
    )
}

fn periodic(unperturbed: &str) -> String {
    format!(
        "[periodic]\nstates = ['x', 'v']\n{unperturbed}\nf = ['0', '-sign(v)']\nperiod = '2*pi'\npoints = [3, 0]"
    )
}

#[test]
fn an_oscillator_reports_its_response_and_writes_its_envelope() {
    let study =
        oscillator("-4*x - 0.1*v + 0.1*sin(2*t) + 1", "order = 6\ninitial = [0, 0]\nend = 500");
    let run = Run::study(&study);
    let report = &run.report()["runs"][0];
    let last = &report["last_period"];
    assert_near(&last["mean"][0], 0.25);
    assert_near(&last["max"][0], 0.75);
    assert_near(&last["oscillations"][0]["amplitude"], 0.5);
    assert_near(&report["lifted"][0], 0.25 - 0.5 * 1000.0_f64.cos());
    assert_near(&report["x"][0], 0.25 - 0.5 * 1000.0_f64.cos());
    assert!(
        run.text("study-envelope.csv")
            .starts_with("t,min x,min v,max x,max v,mean x,mean v,amplitude x 1,")
    );
    assert_eq!(run.rows("study-envelope.csv").len(), 159);
}

#[test]
fn the_summary_tells_a_mean_from_the_value_at_an_instant() {
    // A square wave through a slow filter. Each period starts at the bottom of the ripple.
    let study = "[periodic]\nstates = 'i'\nf = 'step(sin(t)) - i'\nperiod = '2*pi'\norder = 8\ninitial = 0\neps = 0.05\nhorizon = '10*pi'";
    let report = &Run::study(study).report()["runs"][0];
    assert_near(&report["zk"][0], 1.0 / (1.0 + (0.05 * PI).exp()));
    assert_near(&report["last_period"]["mean"][0], 0.5);
    let summary = Run::new(&["run", "study.toml"], study, 1).stdout;
    let row = |label| summary.lines().find(|line| line.contains(label)).unwrap();
    assert!(
        row("at the end").ends_with(" 0.4608106") && row("mean").ends_with(" 0.5"),
        "{summary}"
    );
}

#[test]
fn a_motion_that_sticks_is_still_given() {
    let run = Run::study(&oscillator("-4*x - 0.4*sign(v)", "initial = [2.25, 0]\nend = 30"));
    let report = &run.report()["runs"][0];
    assert_eq!((run.status, kinds(&report["warnings"])[0]), (0, "sticking"));
    assert!(report["warnings"][0]["message"].as_str().unwrap().contains("t = 17.27876"));
    assert_near(&report["x"][0], -0.05);
}

#[test]
fn each_refusal_says_what_to_change() {
    assert_near(
        &Run::study(&periodic("f0 = ['v', '-x']")).report()["points"][0]["g1"][0],
        -2.0 / PI,
    );
    for (study, expected) in [
        (
            periodic("f0 = ['v', '-x - 0.1*v']"),
            "does not repeat after the period: it grows or decays",
        ),
        (periodic("f0 = ['v', '-x/4']"), "it has the period 12.566370614"),
        (periodic("f0 = ['v', 'cos(t) - x']"), "in resonance"),
        (periodic("f0 = ['v', '-sin(x)']"), "is the rate of `v`"),
        (periodic("f0 = ['v', '-x*eps']"), "uses `eps`"),
        (oscillator("-4*x + cos(t)", "points = [1, 0]"), "whole multiple"),
        (oscillator("-4*x", "points = [1, 0]\nharmonics = [1, 2]"), "one for each of: x"),
        (oscillator("-4*x", "initial = [1, 0]\nend = 1e9\nsimulate = true"), "`simulate = false`"),
        (oscillator("-4*x", "initial = [1, 0]\nend = 1e19"), "periods, and the limit"),
        (oscillator("-4*x", ""), "asks for nothing"),
    ] {
        let run = Run::study(&study);
        assert!(run.status == 2 && run.stderr.contains(expected), "{}", run.stderr);
    }
}

#[test]
fn a_field_without_time_has_nothing_to_average() {
    let run = Run::study("[periodic]\nstates = 'x'\nf = '-x'\nperiod = 1\npoints = 1");
    assert!(run.report()["notes"][0].as_str().unwrap().contains("nothing to average"));
}

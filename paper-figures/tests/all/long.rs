//! Runs that are not simulated, and systems that change slowly.

use crate::support::{Run, assert_near, kinds};

fn oscillator(acceleration: &str, rest: &str) -> String {
    format!(
        "[oscillator]\ncoordinates = ['x']\nvelocities = ['v']\naccelerations = ['{acceleration}']\nfrequency = 1\n{rest}"
    )
}

#[test]
fn past_the_limit_on_periods_a_run_is_averaged_alone_and_says_so() {
    let run = Run::study(&oscillator("-x - 1e-10*sign(v)", "initial = [0.6, 0.8]\nend = '2e9*pi'"));
    let report = run.report();
    let found = &report["runs"][0];
    // Each period takes 4μ from the amplitude.
    assert_near(&found["last_period"]["oscillations"][0]["amplitude"], 0.6);
    assert_near(&found["envelope"]["max"][0], 1.0);
    assert!(
        found["x"].is_null() && found["errors"].is_null() && kinds(&found["warnings"]).is_empty()
    );
    assert!(found["estimate"].as_f64().unwrap() < 1e-8);
    assert!(report["notes"][0].as_str().unwrap().contains("not simulated"));
    assert!(
        run.rows("study-envelope.csv").len() >= 512 && run.rows("study-estimate.csv").len() >= 64
    );
    assert!(run.text("study.svg").contains("estimated error"));
}

#[test]
fn the_slow_time_is_no_state_but_definitions_and_plots_may_use_it() {
    let study = "[let]\ninput = 'min(tau, 1)'\n[periodic]\nstates = ['x']\nf = ['input*(1 + cos(t))']\nperiod = '2*pi'\n\
        slow_time = 'tau'\npoints = [0]\ndirections = [-1]\ninitial = [0]\neps = [1e-9, 0.01]\nhorizon = 2\n[plot]\ncurves = ['x - tau']";
    let run = Run::study(study);
    let report = run.report();
    assert_eq!(report["states"].as_array().unwrap().len(), 1);
    assert_eq!(report["points"][0]["g1"], serde_json::json!([0.0]));
    for found in report["runs"].as_array().unwrap() {
        for state in [
            &found["zk"],
            &found["lifted"],
            &found["events"][0]["state"],
            &found["last_period"]["mean"],
        ] {
            assert_eq!(state.as_array().unwrap().len(), 1);
        }
    }
    assert_near(&report["runs"][0]["zk"][0], 1.5);
    // ∫ min(εt, 1) cos t, by parts.
    let ripple = 0.01 * (200.0_f64.sin() + 0.01 * (100.0_f64.cos() - 1.0));
    assert_near(&report["runs"][1]["x"][0], 1.5 + ripple);
    assert_near(&run.curve_rows("study-run2-plot.csv").last().unwrap()[0].into(), 200.0);
}

#[test]
fn a_slow_state_follows_the_velocities() {
    // The heat is the energy that the damper took.
    let rest =
        "states = ['heat']\nrates = ['1e-8*v^2']\ninitial = [1, 0, 0]\nend = 1e8\nsimulate = false";
    let report = Run::study(&oscillator("-x - 1e-8*v", rest)).report();
    assert_eq!(report["states"][2], "heat");
    assert_near(&report["runs"][0]["lifted"][2], 0.5 * (1.0 - (-1.0_f64).exp()));
}

#[test]
fn faults_of_these_keys_are_explained() {
    let run = "initial = [1, 0]\nend = 100\n";
    for (study, said) in [
        (oscillator("-x + 0.001*t*cos(t)", run), "slow_time"),
        (oscillator("-x", &format!("{run}slow_time = 'x'")), "twice"),
        (oscillator("-x", &format!("{run}slow_time = 't'")), "shadows"),
        (oscillator("-x", &format!("{run}simulate = 'no'")), "true or false"),
        (oscillator("-x", &format!("{run}states = ['g']")), "rates"),
        (oscillator("-x", &format!("{run}rates = ['1']")), "states"),
        (oscillator("-x", &format!("{run}states = ['g']\nrates = ['1']")), "3 are needed"),
        (
            oscillator("-x", "slow_time = 'tau'\n[steady]\nbox = [[-1, 1], [-1, 1]]"),
            "does not change",
        ),
    ] {
        let run = Run::study(&study);
        assert!(run.status == 2 && run.stderr.contains(said), "{said}: {}", run.stderr);
    }
}

#[test]
fn a_loop_is_forecast_with_the_error_that_a_simulation_measures() {
    let text = "[esc]\nstates = 'x'\nobjective = 'abs(x - 1)'\nlaw = 'classic'\namplitude = 0.1\nomega = [2000]\ninitial = 2\nend = 2\n";
    let [simulated, forecast] = ["", "simulate = false"]
        .map(|key| Run::study(&format!("{text}{key}")).report()["runs"][0].clone());
    let ratio =
        forecast["estimate"].as_f64().unwrap() / simulated["errors"]["lifted"].as_f64().unwrap();
    assert!((0.5..2.0).contains(&ratio) && forecast.get("x").is_none(), "{ratio}");
    assert_eq!(forecast["average"], simulated["average"]);
    assert!((forecast["last_period"]["span"][1].as_f64().unwrap() - 2.0).abs() < 4e-3);
}

//! `[esc]` studies.

use crate::support::{Run, assert_near, kinds};

fn study(objective: &str, law: &str, rest: &str) -> Run {
    Run::study(&format!(
        "[esc]\nstates = 'x'\nobjective = '{objective}'\nlaw = '{law}'\ninitial = 1\nend = 3\n{rest}"
    ))
}

/// The time and the state in the last row of a curve.
fn last_row(run: &Run, curve: &str) -> Vec<f64> {
    let mut rows = run.text("study.csv").lines().filter_map(|line| line.strip_prefix(curve));
    rows.next_back().unwrap().split(',').skip(1).map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn the_settings_reach_the_loop_and_all_times_are_the_studys_own() {
    let settings = "omega = [400, 1600]\ndither = 'square'\ngains = 2\nsensitivity = 0.25";
    let run = study("abs(x)", "law2", settings);
    let (report, arrival) = (run.report(), 8.0 / std::f64::consts::PI);
    let first = &report["runs"][0];
    assert_near(&first["events"][0]["time"], arrival);
    let message = first["warnings"][0]["message"].as_str().unwrap();
    assert!(message.contains(&format!("t = {arrival:.6}")), "{message}");
    for curve in ["x", "average", "resolved"] {
        let row = last_row(&run, curve);
        assert!((row[0] - 3.0).abs() < 1e-12, "{curve}: {row:?}");
        assert_near(&first[curve][0], row[1]);
    }
    assert_eq!(report["orders"]["z2"].as_f64().unwrap().round(), 1.0);
}

#[test]
fn a_loop_that_comes_to_rest_is_drawn_to_the_end() {
    let run = study("abs(x) + 4", "law3", "omega = 300\nminimum = 4");
    assert_near(&run.report()["runs"][0]["x"][0], 0.0);
    assert_eq!(last_row(&run, "x")[0], 3.0);
}

#[test]
fn a_faulty_design_exits_2() {
    let overtones = "[esc]\nstates = ['x', 'y']\nobjective = 'x*y'\nlaw = 'law1'\nomega = 9\n\
                     initial = [1, 1]\nend = 1\ndither = 'square'\nharmonics = [1, 3]";
    for (run, said) in [
        (Run::study(overtones), "study.toml:9:"),
        (study("abs(x) - 0.5", "law3", "omega = 300"), "below its stated minimum"),
        (study("abs(x) + 800", "law3", "omega = 300"), "overflows"),
        (study("sign(x)", "law1", "omega = 300"), "jumps"),
    ] {
        assert!(run.status == 2 && run.stderr.contains(said), "{}", run.stderr);
    }
}

#[test]
fn an_omega_far_too_low_still_gives_the_loop_and_its_average() {
    let run = study("100*abs(x)", "law2", "omega = 10");
    let first = &run.report()["runs"][0];
    assert_eq!((run.status, kinds(&first["warnings"])), (0, vec!["low-frequency", "no-resolved"]));
    assert!(first["x"][0].is_number() && first.get("resolved").is_none());
    assert_near(&first["average"][0], 0.0);
}

#[test]
fn a_run_that_stops_keeps_its_curve_and_spares_the_other_runs() {
    let run = study("abs(x)", "law2", "omega = [1e4, 10]\n[solver]\nmax_steps = 2000");
    let report = run.report();
    assert!(run.status == 1 && run.stderr.contains("ω = 10000"), "{}", run.stderr);
    assert_near(&report["failure"]["time"], last_row(&run, "x")[0]);
    assert!(report["runs"][0].get("x").is_none() && report["runs"][1]["errors"].is_object());
}

#[test]
fn the_summary_gives_the_cost_the_settling_time_and_the_ripple() {
    // J falls from 1 at the rate ½ to a mean of about 2/(π√ω), and the ripple of Law 2 is 1/√ω.
    let run = study("abs(x)", "law2", "omega = 1e4");
    let first = &run.report()["runs"][0];
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    assert_near(&first["objective"], number(&first["x"][0]).abs());
    assert!((number(&first["settling_time"]) - 1.9).abs() < 0.03, "{first}");
    assert!((number(&first["ripple"][0]) - 0.01).abs() < 1e-4, "{first}");
    let last =
        run.text("study-objective.csv").lines().rfind(|line| line.starts_with("x,")).unwrap();
    assert_near(&first["objective"], last.rsplit(',').next().unwrap().parse().unwrap());

    assert_eq!(study("3", "law2", "omega = 100").report()["runs"][0]["settling_time"], 0.0);

    // A steady descent has not settled, and is no ripple: the low-pass leaves only γl/(2ω)².
    let run = study("x", "classic", "omega = 100\namplitude = 1\nlowpass = 8\nwashout = 8");
    let first = &run.report()["runs"][0];
    assert!(first["settling_time"].is_null() && first.get("offset").is_none(), "{first}");
    assert!(number(&first["ripple"][0]) < 1e-3, "{first}");
}

#[test]
fn a_peak_is_tracked_on_a_plant_with_the_predicted_offset() {
    let text = include_str!("../../studies/drifting-peak.toml");
    let first = &Run::study(text).report()["runs"][0];
    assert!(kinds(&first["warnings"]).is_empty(), "{first}");
    // The smoothed slope −1 − 2 (2/π)(asin d + d √(1 − d²)) is 0 at rest, and 0.1 in the drift.
    let slope = |offset: f64| {
        let d = offset / 0.1;
        -1.0 - 4.0 / std::f64::consts::PI * (d.asin() + d * (1.0 - d * d).sqrt())
    };
    // The offset is that of the loop itself, which here is written out with the peak held, and left to settle.
    let held = "[let]\nJ = '10 - max(3*p, -p)'\n[ode]\nstates = ['x', 'eta', 'xi', 'p']\ninitial = [0, 10, 0, 0]\nend = '20*pi'\n\
        rhs = ['-0.2*xi', '4*(J - eta)', '8*(20*sin(40*t)*(eta - J) - xi)', '200*(x + 0.1*sin(40*t) - p)']\n\
        [measure]\nof = 'x'\nwindow = ['19*pi', '20*pi']";
    let mean = Run::study(held).report()["measures"][0]["mean"].as_f64().unwrap();
    assert!((first["offset"][0].as_f64().unwrap() - mean).abs() < 1e-8, "{first}");
    assert!((slope(first["average"][0].as_f64().unwrap() - 1.3) - 0.1).abs() < 1e-6, "{first}");
    for states in ["x", "average", "resolved", "plant"] {
        assert_eq!(first[states].as_array().unwrap().len(), 1);
    }

    let report = Run::study(&text.replace("omega = [40]", "omega = [200]")).report();
    let warnings = report["runs"][0]["warnings"].to_string();
    assert!(warnings.contains("plant-lag") && warnings.contains("45.0°"), "{warnings}");
}

#[test]
fn a_loop_that_cannot_be_averaged_is_still_simulated() {
    let friction = "[esc.plant]\nstates = ['p', 'v']\ninitial = [1, 0]\n\
                    rhs = ['v', '1e4*(x - p) - 100*v - sign(v)']";
    for (objective, rest, optimum) in [("abs(x - step(t - 1))", "", 1.0), ("abs(p)", friction, 0.0)]
    {
        let run = study(
            objective,
            "classic",
            &format!("omega = 40\namplitude = 0.2\nwashout = 4\n{rest}"),
        );
        let first = &run.report()["runs"][0];
        assert_eq!((run.status, kinds(&first["warnings"])), (0, vec!["no-average"]));
        assert!((first["x"][0].as_f64().unwrap() - optimum).abs() < 0.05, "{first}");
        assert!(first.get("average").is_none());
    }
}

#[test]
fn a_key_that_does_not_suit_the_law_exits_2() {
    for (law, rest, said) in [
        ("classic", "", "has no `amplitude`"),
        ("classic", "amplitude = [1, 2]", "has 2 items"),
        ("classic", "amplitude = 1\ndither = 'square'", "must be sine"),
        ("law1", "lowpass = 1", "belongs to the classic scheme"),
        ("law3", "washout = 1", "vanishes"),
        ("law1", "washout = 0", "positive"),
        ("law1", "maximum = 1", "maximise = true"),
        ("law1", "maximize = true\nminimum = 1", "write `maximum`"),
        ("law1", "maximise = 'yes'", "true or false"),
        ("law3", "maximise = true", "above its stated maximum"),
        ("law1", "[esc.plant]\nstates = 'x'\nrhs = 0\ninitial = 0", "defined twice"),
        ("law1", "[esc.plant]\nstates = 'p'\nrhs = [0, 0]\ninitial = 0", "has 2 items"),
        ("law1", "[esc.plant]\nstates = 'p'\nrate = 0", "unknown key"),
    ] {
        let run = study("abs(x)", law, &format!("omega = 9\n{rest}"));
        assert!(run.status == 2 && run.stderr.contains(said), "{rest}: {}", run.stderr);
    }
}

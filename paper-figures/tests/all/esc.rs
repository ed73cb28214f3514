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

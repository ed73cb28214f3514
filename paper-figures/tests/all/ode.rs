//! `[ode]` studies.

use crate::support::{Run, assert_near, kinds};

fn ode(rhs: &str, initial: f64, end: f64) -> String {
    format!("[ode]\nstates = 'x'\nrhs = '{rhs}'\ninitial = {initial}\nend = {end}\n")
}

#[test]
fn dry_friction_stops_where_its_study_says() {
    let run = Run::study(include_str!("../../studies/dry-friction.toml"));
    let report = run.report();
    assert_near(&report["final"][0], -0.2);
    let events = report["events"].as_array().unwrap();
    let kinds: Vec<_> = events.iter().map(|event| &event["kind"]).collect();
    assert_eq!(kinds, ["cross", "cross", "cross", "slide"]);
    for (swing, event) in (1..).zip(events) {
        assert_near(&event["time"], f64::from(swing) * std::f64::consts::PI);
    }
    assert_eq!(run.text("study-events.csv").lines().count(), 1 + events.len());
}

#[test]
fn the_data_lie_on_the_solution_from_start_to_end_in_either_direction() {
    for end in [2.0, -2.0] {
        let rows = Run::study(&ode("abs(t) + 1", 0.0, end)).rows("study.csv");
        assert!(rows.len() > 600 && rows[0][0] == 0.0 && rows[rows.len() - 1][0] == end);
        assert!(rows.iter().all(|row| (row[1] - row[0] * (1.0 + row[0].abs() / 2.0)).abs() < 1e-9));
    }
}

#[test]
fn a_blow_up_exits_1_and_keeps_the_trajectory_but_claims_no_final_state() {
    let run = Run::study(&ode("x^2", 2.0, 3.0));
    assert_eq!((run.status, run.report().get("final")), (1, None));
    assert_near(&run.report()["failure"]["time"], 0.5);
    assert!(
        run.stderr.contains("stopped at t = ") && run.stderr.contains(", x = "),
        "{}",
        run.stderr
    );
    assert!(run.rows("study.csv").last().unwrap()[1] > 1e6 && run.files.contains_key("study.pdf"));
}

#[test]
fn a_repelling_surface_needs_a_side() {
    let study = ode("sign(x)", 0.0, 2.0);
    let refused = Run::study(&study);
    assert!(refused.status == 1 && refused.stderr.contains("repelling = "), "{}", refused.stderr);
    for (side, last) in [("positive", 2.0), ("Negative", -2.0)] {
        assert_near(
            &Run::study(&format!("{study}[solver]\nrepelling = '{side}'")).report()["final"][0],
            last,
        );
    }
}

#[test]
fn a_long_run_is_thinned_to_its_envelope() {
    let rows = Run::study(&ode("cos(t)", 0.0, 1e5)).rows("study.csv");
    assert!(rows.len() < 13_000);
    for thousand in 0..100 {
        let states =
            || rows.iter().filter(|row| (row[0] / 1e3) as u32 == thousand).map(|row| row[1]);
        assert!(states().any(|x| x > 0.999) && states().any(|x| x < -0.999));
    }
}

#[test]
fn a_list_of_events_that_is_cut_short_says_so() {
    // The more states, the fewer events are kept. There is one at each multiple of π.
    let states: Vec<_> = (0..299).map(|index| format!("x{index}")).collect();
    let (rhs, initial) = (["abs(sin(t))"; 299], [0; 299]);
    let study = format!(
        "[ode]\nstates = {states:?}\nrhs = {rhs:?}\ninitial = {initial:?}\nstart = 1\nend = '1010.5*pi'"
    );
    let report = Run::study(&study).report();
    assert_eq!(report["events"].as_array().unwrap().len(), 1000);
    assert_eq!(report["warnings"][0]["message"], "only the first 1000 of 1010 events are listed");
}

#[test]
fn surfaces_are_named_by_their_formulas() {
    let run = Run::study(&ode("-sign(x - 1)", 0.0, 2.0));
    assert_eq!(run.report()["events"][0]["formula"], "x - 1");
    let refused = Run::study(&ode("sign(x - 1)", 1.0, 2.0));
    assert!(refused.stderr.contains("the surface x - 1 = 0 repels"), "{}", refused.stderr);
}

#[test]
fn an_event_at_the_time_of_a_failure_is_kept() {
    // The only step allowed ends on the surface.
    let run = Run::study(&format!("{}[solver]\nmax_steps = 1", ode("-sign(x)", 1e-9, 2.0)));
    let report = run.report();
    assert_eq!((run.status, &report["events"][0]["kind"]), (1, &"slide".into()));
    assert_eq!(report["events"][0]["time"], report["failure"]["time"]);
}

#[test]
fn a_choice_of_sliding_velocity_draws_a_warning() {
    let study = "[ode]\nstates = ['x', 'y', 'z']\nrhs = ['-sign(x)', '-sign(y)', 'sign(x)*sign(y)']\n\
                 initial = [1, 2, 0]\nend = 3";
    assert_eq!(kinds(&Run::study(study).report()["warnings"]), ["ambiguous"]);
}

#[test]
fn sticking_in_a_plane_is_named_by_its_norm() {
    let study = |friction: f64| {
        format!(
            "[ode]\nstates = ['u', 'v']\ninitial = [0, 0]\nend = 3\n\
             rhs = ['0.6*abs(t) - {friction}*u/norm(u, v)', '0.8*t - {friction}*v/norm(u, v)']"
        )
    };
    let report = Run::study(&study(1.0)).report();
    assert_eq!(kinds(&report["events"]), ["slide", "exit"]);
    assert_eq!(report["events"][1]["formula"], "norm(u, v)");
    assert_near(&report["events"][1]["time"], 1.0);
    let refused = Run::study(&study(-1.0));
    assert!(refused.stderr.contains("the apex of norm(u, v) repels"), "{}", refused.stderr);
}

#[test]
fn states_are_given_at_the_times_asked_for_in_their_order() {
    for sign in [1.0, -1.0] {
        let times = [1.5, 0.0, 2.0, 0.25, 1.5].map(|time: f64| sign * time);
        let run = Run::study(&format!("{}times = {times:?}", ode("x", 1.0, sign * 2.0)));
        let rows = run.rows("study-times.csv");
        for (index, time) in times.into_iter().enumerate() {
            assert_near(&run.report()["at_times"][index][0], time.exp());
            assert!(rows[index][0] == time && (rows[index][1] - time.exp()).abs() < 1e-8);
        }
    }
}

#[test]
fn a_time_that_is_not_reached_has_no_state() {
    let report = Run::study(&format!("{}times = [2, 0.25]", ode("x^2", 2.0, 3.0))).report();
    assert!(report["at_times"][0].is_null());
    assert_near(&report["at_times"][1][0], 4.0);
    let refused = Run::study(&format!("{}times = [1, 4]", ode("x", 2.0, 3.0)));
    assert!(
        refused.status == 2 && refused.stderr.contains("outside the run"),
        "{}",
        refused.stderr
    );
}

#[test]
fn a_stiff_study_is_solved_unless_it_names_the_explicit_method() {
    // On a straight line even an explicit step can land exactly, and is then free to be long.
    let study =
        |method| format!("{}[solver]\n{method}", ode("1e9*(sin(t) - x) + cos(t)", 1.0, 10.0));
    for method in ["", "method = 'radau'"] {
        assert_near(&Run::study(&study(method)).report()["final"][0], 10.0_f64.sin());
    }
    let explicit = Run::study(&study("method = 'dop853'"));
    assert!(explicit.status == 1 && explicit.stderr.contains("stiff"), "{}", explicit.stderr);
}

#[test]
fn a_bouncing_ball_lists_its_impacts_and_then_rests() {
    let run = Run::study(include_str!("../../studies/bouncing-ball.toml"));
    let report = run.report();
    let (last, impacts) = report["events"].as_array().unwrap().split_last().unwrap();
    assert!(impacts.iter().all(|event| event["kind"] == "reset" && event["formula"] == "y < 0"));
    assert_near(&impacts[1]["time"], 2.6);
    assert_eq!((&last["kind"], &last["formula"]), (&"slide".into(), &"y".into()));
    assert!((last["time"].as_f64().unwrap() - 9.0).abs() < 1e-6);
    assert_near(&report["final"][0], 0.0);
    let speeds: Vec<f64> = run.rows("study.csv").iter().map(|row| row[2]).collect();
    assert!([-9.81, 0.8 * 9.81].iter().all(|jump| speeds.iter().any(|v| (v - jump).abs() < 1e-9)));
}

#[test]
fn a_faulty_reset_is_explained() {
    let study = |lines: &str| format!("{}[[ode.reset]]\n{lines}", ode("1", 0.0, 2.0));
    let periodic =
        "[periodic]\nstates = 'x'\nf = 'x'\nperiod = 1\n[[periodic.reset]]\nwhen = 'x > 1'";
    for (study, status, said) in [
        (study("when = 'x - 1'\nset = { x = 0 }"), 2, "not a condition"),
        (study("when = 'x > 1'\nset = { y = 0 }"), 2, "`y` is not a state"),
        (study("when = 'z > 1'\nset = { x = 0 }"), 2, "unknown name `z`"),
        (study("when = 'x > 1'"), 2, "has no `set`"),
        (study("when = 'x > 1'\nset = { x = 0 }").replace("end = 2", "end = -2"), 2, "backward"),
        (study("when = 'x > 1'\nset = { x = 1 }"), 1, "loop"),
        (periodic.to_owned(), 2, "only [ode] takes resets"),
    ] {
        let run = Run::study(&study);
        assert!(run.status == status && run.stderr.contains(said), "{said}: {}", run.stderr);
    }
}

#[test]
fn sensitivities_follow_a_parameter_into_all_that_it_defines() {
    // x = a² exp(−b t) with b = 2a, and the reset multiplies it by c.
    let study = "[parameters]\na = 1.5\nb = '2*a'\nc = 3\n[let]\nrate = '-b*x'\n\
                 [ode]\nstates = 'x'\nrhs = 'rate'\ninitial = 'a^2'\nend = 1\n\
                 sensitivities = ['b', 'x', 'a', 'c']\n\
                 [[ode.reset]]\nwhen = 't > 0.5'\nset = { x = 'c*x' }";
    let report = Run::study(study).report();
    for (column, factor) in [-6.75, 3.0, -4.5, 2.25].into_iter().enumerate() {
        assert_near(&report["sensitivities"][0][column], factor * (-3.0_f64).exp());
    }
    for (old, new, said) in [
        ("'c']", "'rate']", "no parameter"),
        ("end = 1", "end = 'b'", "fixed times"),
        ("a^2", "abs(a - 1.5)", "no derivative"),
    ] {
        let run = Run::study(&study.replace(old, new));
        assert!(run.status == 2 && run.stderr.contains(said), "{said}: {}", run.stderr);
    }
}

#[test]
fn grazing_leaves_no_sensitivities() {
    let study = "[ode]\nstates = ['x', 'z']\nrhs = ['cos(t)', 'step(x - 1)']\ninitial = [0, 0]\n\
                 end = 3\nsensitivities = 'x'";
    let run = Run::study(study);
    assert!(run.status == 1 && run.stderr.contains("grazing"), "{}", run.stderr);
    assert!(run.report().get("sensitivities").is_none());
}

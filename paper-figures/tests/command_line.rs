//! The program as its users meet it.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

/// One run of the program in a folder of its own.
struct Run {
    status: i32,
    stdout: String,
    stderr: String,
    /// What it left in `figures/`.
    files: BTreeMap<String, Vec<u8>>,
}

impl Run {
    fn new(arguments: &[&str], study: &str, threads: u8) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("study.toml"), study).unwrap();
        let output = Command::new(env!("CARGO_BIN_EXE_paper-figures"))
            .args(arguments)
            .current_dir(&folder)
            .env("RAYON_NUM_THREADS", threads.to_string())
            .output()
            .unwrap();
        let entries = fs::read_dir(folder.path().join("figures")).into_iter().flatten().flatten();
        Self {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
            files: entries
                .map(|entry| {
                    (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())
                })
                .collect(),
        }
    }

    fn with(arguments: &[&str]) -> Self {
        Self::new(arguments, "", 2)
    }

    fn study(text: &str) -> Self {
        Self::new(&["run", "study.toml", "--json"], text, 2)
    }

    fn report(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// The numbers of a CSV file.
    fn rows(&self, file: &str) -> Vec<Vec<f64>> {
        let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
        self.text(file).lines().skip(1).map(row).collect()
    }

    fn text(&self, file: &str) -> &str {
        str::from_utf8(&self.files[file]).unwrap()
    }
}

#[test]
fn every_listed_figure_is_written_and_has_the_same_bytes_on_any_number_of_threads() {
    let [first, second] = [1, 3].map(|threads| Run::new(&[], "", threads));
    assert_eq!((first.status, &first.stdout), (0, &second.stdout));
    assert!(first.files == second.files);
    assert!(first.files.keys().all(|file| first.stdout.contains(file)));

    let list = Run::with(&["--list"]);
    assert!(list.files.is_empty() && list.stdout.contains("objectives"));
    for name in list.stdout.lines().map(|line| line.split(' ').next().unwrap()) {
        for format in [".svg", ".pdf", ".png", ".csv"] {
            assert!(
                first.files.keys().any(|file| file.starts_with(name) && file.ends_with(format)),
                "{name}{format}"
            );
        }
    }
}

#[test]
fn a_name_picks_one_figure() {
    let files = Run::with(&["objectives"]).files;
    assert!(files.len() == 4 && files.keys().all(|file| file.starts_with("objectives.")));
}

#[test]
fn bad_arguments_and_bad_studies_exit_2_and_write_nothing() {
    for (run, said) in [
        (Run::with(&["objective"]), "objectives"),
        (Run::with(&["--out", "study.toml"]), "--out"),
        (Run::with(&["run", "absent.toml"]), "absent.toml: cannot be read"),
        (Run::study("[function]\nvariables = 'x'\noutputs = '2x'"), "study.toml:3:12"),
    ] {
        assert_eq!((run.status, run.stdout.as_str()), (2, ""));
        assert!(run.stderr.contains(said) && run.files.is_empty(), "{}", run.stderr);
    }
}

#[test]
fn every_shipped_study_runs() {
    let studies = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("studies")).unwrap();
    let studies: Vec<_> = studies.map(|entry| entry.unwrap().path()).collect();
    assert!(!studies.is_empty());
    for study in studies {
        let run = Run::with(&["run", study.to_str().unwrap()]);
        assert_eq!((run.status, run.stderr.as_str()), (0, ""), "{}", study.display());
        assert!(run.files.keys().any(|file| file.ends_with(".pdf")));
    }
}

#[test]
fn a_function_study_reports_both_derivatives() {
    // Along the first direction x - 2y falls, so the piece is 2y - x.
    let run = Run::study(
        "[function]\nvariables = ['x', 'y']\noutputs = ['abs(x - 2*y)', 'x*y']\npoints = [2, 1]\n\
         directions = [[1, 0], [3, 1]]",
    );
    let expected = json!({
        "point": [2.0, 1.0],
        "value": [0.0, 2.0],
        "ld_derivative": [[5.0, 2.0], [7.0, 2.0]],
        "l_derivative": [[-1.0, 2.0], [1.0, 2.0]],
    });
    assert_eq!(run.report()["points"], json!([expected]));
    assert_eq!(run.text("study.csv").lines().nth(1), Some("2.0,1.0,1.0,0.0,-1.0,2.0,5.0,2.0"));
}

#[test]
fn a_point_without_a_derivative_exits_1_and_keeps_the_points_before_it() {
    let run = Run::study("[function]\nvariables = 'x'\noutputs = 'sqrt(x)'\npoints = [4, 0, 9]");
    assert_eq!(run.status, 1);
    assert!(run.stderr.contains("x = 0") && run.stderr.contains("sqrt"), "{}", run.stderr);
    assert_eq!(run.report()["failure"]["state"], json!([0.0]));
    assert_eq!(
        run.text("study.csv").lines().skip(1).collect::<Vec<_>>(),
        ["4.0,1.0,2.0,0.25,0.25"]
    );
}

fn ode(rhs: &str, initial: f64, end: f64) -> String {
    format!("[ode]\nstates = 'x'\nrhs = '{rhs}'\ninitial = {initial}\nend = {end}\n")
}

fn assert_near(found: &Value, expected: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() < 1e-8, "{found} is not {expected}");
}

#[test]
fn dry_friction_stops_where_its_study_says() {
    let run = Run::study(include_str!("../studies/dry-friction.toml"));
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

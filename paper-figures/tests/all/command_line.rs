//! The figures, the arguments, and `[function]` studies.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use crate::support::{Run, program};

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

const SPRING: &str = "[ode]\nstates = ['x', 'v']\nrhs = ['v', '-x']\ninitial = [1, 0]\n";

#[test]
fn no_files_prints_the_same_report_and_touches_nothing() {
    let folder = TempDir::new().unwrap();
    let study = format!("{SPRING}end = 1");
    fs::write(folder.path().join("study.toml"), &study).unwrap();
    let run = Run::within(folder.path(), &["run", "study.toml", "--json", "--no-files"], 1);
    assert_eq!((run.status, &run.stdout), (0, &Run::study(&study).stdout));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn a_failure_to_print_is_told_once() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("study.toml"), format!("{SPRING}end = 1")).unwrap();
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let output = program(folder.path(), &["run", "study.toml"]).stdout(full).output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), said.matches("cannot print").count()), (Some(1), 1));
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_a_run_by_its_signal_and_leaves_no_file() {
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};

    let folder = TempDir::new().unwrap();
    let study = format!("{SPRING}end = 1e12\n[solver]\nmax_steps = 1e9");
    fs::write(folder.path().join("study.toml"), study).unwrap();
    let mut command = program(folder.path(), &["run", "study.toml"]);
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    // It makes the folder once it is listening.
    let out = folder.path().join("figures");
    while !out.exists() && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(2));
    assert!(String::from_utf8(output.stderr).unwrap().contains("interrupted"));
    assert_eq!(fs::read_dir(out).unwrap().count(), 0);
}

//! What a run does to the files that are already there.

use std::fs;
use std::path::PathBuf;

use tempfile::TempDir;

use crate::support::Run;

const KINK: &str = "[function]\nvariables = 'x'\noutputs = 'abs(x)'\npoints = -7\n";

fn sweep(eps: &str) -> String {
    format!(
        "[periodic]\nstates = 'x'\nf = 'sin(t) - x'\nperiod = '2*pi'\ninitial = 1\nhorizon = 1\n\
         eps = [{eps}]"
    )
}

/// A folder, with `figures/` in it, that outlasts a run.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        fs::create_dir(desk.path("figures")).unwrap();
        desk
    }

    fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    fn write(&self, file: &str, text: &str) {
        fs::write(self.path(file), text).unwrap();
    }

    fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    fn run(&self, file: &str, study: &str, flags: &[&str]) -> Run {
        self.write(file, study);
        Run::within(self.0.path(), &[&["run", file], flags].concat(), 1)
    }
}

#[test]
fn a_study_is_never_overwritten() {
    let desk = Desk::new();
    for (file, out) in [("data.csv", "."), ("plot.svg", "figures/.."), ("figures/a.png", "figures")]
    {
        let run = desk.run(file, KINK, &["--out", out]);
        assert!(run.status == 2 && run.stderr.contains("is the study itself"), "{}", run.stderr);
        assert_eq!(desk.read(file), KINK);
    }
    assert!(desk.run("data.csv", KINK, &[]).files.contains_key("data.csv"));
}

#[test]
fn a_decimal_point_in_a_name_starts_no_extension() {
    let desk = Desk::new();
    for (file, table) in [
        ("mu0.1", "mu0.1.csv"),
        ("mu0.2", "mu0.2.csv"),
        ("mu0.3.toml", "mu0.3.csv"),
        ("kink.txt", "kink.csv"),
    ] {
        let run = desk.run(file, KINK, &[]);
        assert!(run.files.contains_key(table) && run.stderr.is_empty(), "{file}");
    }
    let run = desk.run("kink.toml", KINK, &[]);
    assert!(run.stderr.contains("kink.csv was last written by kink.txt"), "{}", run.stderr);
}

#[test]
fn a_shorter_study_removes_its_own_leftovers_and_nothing_else() {
    let desk = Desk::new();
    let long = desk.run("a.toml", &sweep("0.2, 0.1, 0.05"), &[]);
    // This study's table has the name and the very bytes of the second run above.
    let twin = desk.run("a-run2.toml", &sweep("0.1"), &[]);
    assert_eq!(twin.text("a-run2.csv"), long.text("a-run2.csv"));
    desk.write("figures/a-run3.svg", "retouched");
    desk.write("figures/a-run4.csv", "measured");

    let short = desk.run("a.toml", &sweep("0.2"), &[]);
    let gone: Vec<_> = twin.files.keys().filter(|file| !short.files.contains_key(*file)).collect();
    let errors = ["a-errors.csv", "a-errors.pdf", "a-errors.png", "a-errors.svg"];
    let third = ["a-run3-events.csv", "a-run3.csv", "a-run3.pdf", "a-run3.png"];
    assert_eq!(gone, [errors, third].concat());
    assert!(gone.iter().all(|file| short.stdout.contains(*file)), "{}", short.stdout);
    assert_eq!((short.text("a-run3.svg"), short.text("a-run4.csv")), ("retouched", "measured"));
}

#[test]
fn a_damaged_ledger_costs_only_a_note() {
    let desk = Desk::new();
    desk.write("figures/.paper-figures.json", "{\"a");
    let run = desk.run("a.toml", KINK, &[]);
    assert!(run.status == 0 && run.stderr.contains("delete it") && run.files.contains_key("a.csv"));
}

#[test]
fn a_file_that_cannot_be_written_costs_nothing_else() {
    let desk = Desk::new();
    fs::create_dir(desk.path("figures/a.svg")).unwrap();
    let study = KINK.replace("abs", "sqrt").replace("-7", "[4, 0]");
    let run = desk.run("a.toml", &study, &["--json"]);
    assert_eq!((run.status, &run.report()["points"][0]["value"][0]), (1, &2.0.into()));
    assert!(run.files.contains_key("a.pdf") && run.files.contains_key("a.csv"));
    assert!(run.stderr.contains("a.svg") && run.stderr.contains("x = 0"), "{}", run.stderr);
}

#[test]
fn a_character_that_the_font_lacks_is_named_once() {
    let run = Run::study(&format!("title = 'ω 日本'\n{}", sweep("0.2, 0.1")));
    assert_eq!((run.status, run.stderr.matches("`日本`").count()), (0, 1), "{}", run.stderr);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn links_are_followed_and_modes_are_kept() {
        let desk = Desk::new();
        for (file, mode) in [("paper.csv", 0o600), ("figures/a.pdf", 0o664)] {
            desk.write(file, "old");
            fs::set_permissions(desk.path(file), PermissionsExt::from_mode(mode)).unwrap();
        }
        symlink("../paper.csv", desk.path("figures/a.csv")).unwrap();
        symlink("../new.svg", desk.path("figures/a.svg")).unwrap();
        assert_eq!(desk.run("a.toml", KINK, &[]).status, 0);

        assert!(desk.path("figures/a.csv").is_symlink() && desk.path("figures/a.svg").is_symlink());
        assert!(desk.read("paper.csv").contains("-7.0") && desk.read("new.svg").contains("<svg"));
        let mode = |file| fs::metadata(desk.path(file)).unwrap().permissions().mode() & 0o777;
        assert_eq!([mode("paper.csv"), mode("figures/a.pdf")], [0o600, 0o664]);
    }

    #[test]
    fn a_link_to_the_study_or_to_itself_is_refused() {
        for (target, said) in [("../a.toml", "the study itself"), ("a-graphs.csv", "cannot write")]
        {
            let desk = Desk::new();
            symlink(target, desk.path("figures/a-graphs.csv")).unwrap();
            let run = desk.run("a.toml", KINK, &[]);
            assert!(run.status == 1 && run.stderr.contains(said), "{}", run.stderr);
            assert!(run.stdout.contains("abs(x)   7") && desk.read("a.toml") == KINK);
        }
    }

    #[test]
    fn a_folder_that_takes_no_file_is_refused_before_computing() {
        // Modes do not bind a privileged user, but the longest path that can exist binds everyone.
        let desk = Desk::new();
        let mut out = desk.path("deep");
        for name in [200, 20, 1].map(|length| "d".repeat(length)) {
            while fs::create_dir_all(out.join(&name)).is_ok() {
                out.push(&name);
            }
        }
        let run = desk.run("a.toml", KINK, &["--out", out.to_str().unwrap()]);
        assert!(run.status == 2 && run.stdout.is_empty() && run.stderr.contains("--out"));
    }
}

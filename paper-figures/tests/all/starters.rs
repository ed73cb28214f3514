//! `paper-figures new`, and the studies that it writes.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::support::Run;

#[test]
fn every_shipped_study_is_built_in_and_runs() {
    let studies = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("studies")).unwrap();
    let studies: Vec<_> = studies.map(|entry| entry.unwrap().path()).collect();
    assert!(!studies.is_empty());
    for study in studies {
        let (folder, name) =
            (TempDir::new().unwrap(), study.file_stem().unwrap().to_str().unwrap());
        assert_eq!(Run::within(folder.path(), &["new", "a", "--from", name], 1).status, 0);
        assert_eq!(fs::read(folder.path().join("a.toml")).unwrap(), fs::read(&study).unwrap());
        let run = Run::within(folder.path(), &["run", "a.toml"], 2);
        assert_eq!((run.status, run.stderr.as_str()), (0, ""), "{name}");
        assert!(run.files.contains_key("a.pdf"), "{name}");
    }
}

#[test]
fn the_optional_lines_of_each_kind_work_together() {
    for kind in ["oscillator", "periodic", "ode", "esc"] {
        let path = format!("{}/studies/{kind}.toml", env!("CARGO_MANIFEST_DIR"));
        let text = fs::read_to_string(path).unwrap();
        let enabled = text.replace("\n# ", "\n## ").replace("\n#", "\n");
        let run = Run::study(&enabled);
        assert!(enabled != text && run.status == 0, "{kind}: {}", run.stderr);
    }
}

#[test]
fn a_file_that_exists_is_left_alone() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("mine.toml"), "work").unwrap();
    let run = Run::within(folder.path(), &["new", "mine"], 1);
    assert!(run.status == 2 && run.stderr.contains("exists already"), "{}", run.stderr);
    assert_eq!(fs::read(folder.path().join("mine.toml")).unwrap(), b"work");
}

//! The manual's studies, commands, links and version. `benches` runs its Rust, and pytest its Python.
//!
//! A `toml` block that starts with `# NAME` is that file, and any other is added to the last file. A
//! `console` block is a command and some lines of what it prints, in order and at any spacing.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::support::Run;

/// The repository. A published crate comes without it, and so without the manual.
fn root() -> Option<&'static Path> {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().filter(|root| root.join("docs").is_dir())
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap().replace('\r', "")
}

/// The manual, and the README of the repository and of each crate.
fn pages(root: &Path) -> Vec<PathBuf> {
    let within = |folder: &Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let readmes = within(root).chain([root.to_owned()]).map(|folder| folder.join("README.md"));
    let is_page = |path: &PathBuf| path.is_file() && path.extension().is_some_and(|to| to == "md");
    within(&root.join("docs")).chain(readmes).filter(is_page).collect()
}

/// The language and the text of each block of code.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

/// The arguments that a line of shell gives to this program, if it calls it.
fn arguments(line: &str) -> Option<Vec<&str>> {
    let command = line.split('#').next().unwrap();
    let rest = ["paper-figures ", "cargo run --release -p paper-figures -- "]
        .iter()
        .find_map(|program| command.strip_prefix(program))?;
    Some(rest.split_whitespace().collect())
}

fn succeed(folder: &Path, arguments: &[&str]) -> String {
    let run = Run::within(folder, arguments, 2);
    assert_eq!((run.status, run.stderr.as_str()), (0, ""), "{arguments:?}");
    run.stdout
}

/// Results repeat on one machine only, so elsewhere the last digit of a fraction may round the other way.
fn agree((printed, shown): (&str, &str)) -> bool {
    let number = |word: &str| word.trim_end_matches([',', '.', ';']).parse::<f64>().ok();
    let (digits, exponent) =
        shown.trim_end_matches([',', '.', ';']).split_once('e').unwrap_or((shown, "0"));
    let places =
        digits.split_once('.').map(|(_, own)| own.matches(char::is_numeric).count() as i32);
    match (
        number(printed),
        number(shown),
        places.filter(|&count| count > 0),
        exponent.parse::<i32>(),
    ) {
        (Some(a), Some(b), Some(places), Ok(exponent)) => {
            (a - b).abs() < 1.5 * 10_f64.powi(exponent - places)
        }
        _ => printed == shown,
    }
}

/// Does what the page says, and counts the studies that it ran.
fn follow(page: &str) -> usize {
    let folder = TempDir::new().unwrap();
    let (mut name, mut study, mut is_waiting, mut count) = ("", String::new(), false, 0);
    for (language, text) in blocks(page) {
        let first = text.lines().next().unwrap();
        match language {
            "toml" => {
                assert!(!is_waiting, "{name} is never run");
                if let Some(new) = first.strip_prefix("# ") {
                    (name, study) = (new, String::new());
                }
                study += text;
                fs::write(folder.path().join(name), &study).unwrap();
                is_waiting = true;
            }
            "console" => {
                let mut arguments = first.strip_prefix("$ ").and_then(arguments).unwrap();
                assert!(arguments.contains(&name) && text.lines().count() > 1, "{text}");
                // Drawing is much of the time, and `starters` draws every kind of study.
                if !text.contains("\nWrote ") {
                    arguments.push("--no-files");
                }
                let printed = succeed(folder.path(), &arguments);
                let mut lines = printed.lines();
                for shown in text.lines().skip(1) {
                    let is_same = |line: &str| {
                        let [own, shown] =
                            [line, shown].map(|text| Vec::from_iter(text.split_whitespace()));
                        own.len() == shown.len() && own.into_iter().zip(shown).all(agree)
                    };
                    assert!(lines.any(is_same), "{name} does not print\n{shown}\nbut\n{printed}");
                }
                (is_waiting, count) = (false, count + 1);
            }
            // With no arguments it draws every figure, which `command_line` tests.
            "sh" => {
                for arguments in text.lines().filter_map(arguments).filter(|own| !own.is_empty()) {
                    succeed(folder.path(), &arguments);
                }
            }
            _ => {}
        }
    }
    assert!(!is_waiting, "{name} is never run");
    count
}

#[test]
fn every_study_and_command_gives_what_its_page_shows() {
    let Some(root) = root() else { return };
    assert!(pages(root).iter().map(|page| follow(&read(page))).sum::<usize>() > 0);
}

/// The name by which a link reaches a heading.
fn anchor(line: &str) -> Option<String> {
    let title = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase();
    Some(title.replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), ""))
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let Some(root) = root() else { return };
    for page in pages(root) {
        let text = prose(&read(&page));
        let links = text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading =
                || prose(&read(&target)).lines().filter_map(anchor).any(|own| own == heading);
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{page:?}: {link}");
        }
    }
}

#[test]
fn the_page_of_the_paper_names_every_figure_and_only_tests_that_exist() {
    let Some(root) = root() else { return };
    let page = prose(&read(root.join("docs/paper.md")));
    let quoted = Vec::from_iter(page.split('`').skip(1).step_by(2));
    for line in Run::with(&["--list"]).stdout.lines() {
        assert!(quoted.contains(&line.split(' ').next().unwrap()), "{line}");
    }
    for (folder, module) in quoted.iter().filter_map(|test| test.split_once(": ")) {
        assert!(root.join(format!("{folder}/tests/all/{module}.rs")).exists(), "{module}");
    }
}

#[test]
fn the_program_the_crates_the_python_package_and_the_citation_have_one_version() {
    let version = env!("CARGO_PKG_VERSION");
    assert_eq!(Run::with(&["--version"]).stdout.trim(), format!("paper-figures {version}"));
    let Some(root) = root() else { return };
    assert!(read(root.join("CITATION.cff")).contains(&format!("\nversion: {version}\n")));

    // Only the crates of the workspace have no source.
    let lock = read(root.join("Cargo.lock"));
    let ours = lock.split("[[package]]").skip(1).filter(|entry| !entry.contains("\nsource = "));
    let ours = Vec::from_iter(ours);
    assert!(ours.iter().any(|entry| entry.contains("\"nonsmooth-python\"")));
    for entry in ours {
        assert!(entry.contains(&format!("\nversion = \"{version}\"\n")), "{entry}");
    }
    // The Python package takes that of its crate.
    assert!(read(root.join("python/pyproject.toml")).contains("dynamic = [\"version\""));
}

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub fn program(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_paper-figures"));
    command.args(arguments).current_dir(folder);
    command
}

/// One run of the program in a folder of its own.
pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
    /// What it left in `figures/`.
    pub files: BTreeMap<String, Vec<u8>>,
}

impl Run {
    pub fn new(arguments: &[&str], study: &str, threads: u8) -> Self {
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("study.toml"), study).unwrap();
        Self::within(folder.path(), arguments, threads)
    }

    /// A run in a folder that the test has prepared.
    pub fn within(folder: &Path, arguments: &[&str], threads: u8) -> Self {
        let output = program(folder, arguments)
            .env("RAYON_NUM_THREADS", threads.to_string())
            .output()
            .unwrap();
        let entries = fs::read_dir(folder.join("figures")).into_iter().flatten().flatten();
        Self {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
            files: entries
                .filter(|entry| entry.path().is_file())
                .map(|entry| {
                    (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())
                })
                .collect(),
        }
    }

    pub fn with(arguments: &[&str]) -> Self {
        Self::new(arguments, "", 2)
    }

    pub fn study(text: &str) -> Self {
        Self::new(&["run", "study.toml", "--json"], text, 2)
    }

    pub fn report(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// The numbers of a CSV file.
    pub fn rows(&self, file: &str) -> Vec<Vec<f64>> {
        self.rows_from(file, 0)
    }

    /// Those of a file whose first column names the curve.
    pub fn curve_rows(&self, file: &str) -> Vec<Vec<f64>> {
        self.rows_from(file, 1)
    }

    fn rows_from(&self, file: &str, column: usize) -> Vec<Vec<f64>> {
        let row =
            |line: &str| line.split(',').skip(column).map(|cell| cell.parse().unwrap()).collect();
        self.text(file).lines().skip(1).map(row).collect()
    }

    pub fn text(&self, file: &str) -> &str {
        str::from_utf8(&self.files[file]).unwrap()
    }
}

pub fn assert_near(found: &Value, expected: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() < 1e-8, "{found} is not {expected}");
}

/// The `kind` of each event or warning in a list.
pub fn kinds(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| item["kind"].as_str().unwrap()).collect()
}

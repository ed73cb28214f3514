//! The studies of release 0.1.0, beside what that release made of them. Neither is ever edited.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use crate::support::Run;

/// Parts of a report are named by JSON pointers.
#[derive(Deserialize)]
struct Record {
    files: Vec<String>,
    fields: Vec<String>,
    results: BTreeMap<String, Vec<f64>>,
}

fn flattened(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(flattened).collect(),
        _ => vec![value.as_f64().unwrap()],
    }
}

#[test]
fn studies_of_format_1_give_the_same_files_fields_and_results() {
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1"));
    let paths = entries.unwrap().map(|entry| entry.unwrap().path());
    let studies: Vec<_> = paths.filter(|path| path.extension().unwrap() == "toml").collect();
    assert_eq!(studies.len(), 10);
    for study in studies {
        let record = fs::read(study.with_extension("json")).unwrap();
        let Record { files, fields, results } = serde_json::from_slice(&record).unwrap();
        let run = Run::with(&["run", study.to_str().unwrap(), "--json"]);
        let report = run.report();
        for file in files {
            assert!(run.files.contains_key(&file), "{study:?} wrote no {file}");
        }
        for field in fields {
            assert!(report.pointer(&field).is_some(), "{study:?} has no {field}");
        }
        for (field, expected) in results {
            let found = flattened(&report.pointer(&field).cloned().unwrap_or_default());
            let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-5 * b.abs().max(1.0);
            let agrees = found.len() == expected.len() && found.iter().zip(&expected).all(is_near);
            assert!(agrees, "{study:?}: {field} was {expected:?}, and is {found:?}");
        }
    }
}

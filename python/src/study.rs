//! Study files.

use std::path::PathBuf;

use pyo3::prelude::*;
use studies::Study;

use crate::call::Call;
use crate::fault::Fault;

/// The JSON report, any failure in words, and what had to be assumed to read the file.
#[pyfunction]
pub fn run_study(py: Python, path: PathBuf) -> PyResult<(String, Option<String>, Option<String>)> {
    Call::new(py).parallel().apart(|| {
        let study = Study::load(&path).map_err(Fault::refused)?;
        let report = study.run().map_err(Fault::refused)?;
        let json = serde_json::to_string(&report).expect("the keys of a report are strings");
        Ok((json, report.failure.map(|failure| failure.to_string()), study.caveat))
    })
}

//! The sampled extremum-seeking controller.

use pyo3::prelude::*;

use crate::call::{Call, Reply};
use crate::fault::Fault;
use crate::seeking::{Design, warnings};

#[pyclass(module = "nonsmooth._core")]
#[derive(Debug)]
pub struct Controller(esc::Controller);

#[pymethods]
impl Controller {
    /// Restores one.
    #[new]
    fn new(py: Python, saved: &str) -> PyResult<Self> {
        Call::new(py).here(|| serde_json::from_str(saved).map(Self).map_err(Fault::refused))
    }

    fn __getnewargs__(&self, py: Python) -> PyResult<(String,)> {
        Call::new(py).here(|| Ok((serde_json::to_string(&self.0).map_err(Fault::refused)?,)))
    }

    fn __deepcopy__(&self, _memo: &Bound<PyAny>) -> Self {
        Self(self.0.clone())
    }

    #[staticmethod]
    fn start(
        py: Python,
        design: Design,
        initial: Vec<f64>,
        omega: f64,
        bounds: Option<Vec<[f64; 2]>>,
        is_game: bool,
    ) -> PyResult<Self> {
        Call::new(py).apart(|| {
            let start = if is_game { esc::Controller::game } else { esc::Controller::new };
            let controller = start(design.build()?, &initial, omega)?;
            Ok(Self(match bounds {
                Some(bounds) => controller.with_bounds(&bounds)?,
                None => controller,
            }))
        })
    }

    fn step<'py>(&mut self, py: Python<'py>, costs: Vec<f64>, duration: f64) -> Reply<'py> {
        Call::new(py).read(|| Ok(self.0.play(&costs, duration)?.into()))
    }

    fn set_point<'py>(&self, py: Python<'py>) -> Reply<'py> {
        Call::new(py).read(|| Ok(self.0.set_point().into()))
    }

    fn estimate<'py>(&self, py: Python<'py>) -> Reply<'py> {
        Call::new(py).read(|| Ok(self.0.estimate().into()))
    }

    fn hessian<'py>(&self, py: Python<'py>) -> Reply<'py> {
        Call::new(py).read(|| Ok(self.0.hessian().into()))
    }

    fn take_warnings<'py>(&mut self, py: Python<'py>) -> Reply<'py> {
        Call::new(py).read(|| {
            let found = warnings(self.0.warnings());
            self.0.clear_warnings();
            Ok(found)
        })
    }
}

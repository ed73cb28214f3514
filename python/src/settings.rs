//! Settings that Python gives as keywords: those of the solver, and how any are applied.

use lexi_diff::Side;
use nonsmooth_ode::Method;
use pyo3::prelude::*;

use crate::call::Call;
use crate::fault::Fault;

#[pyclass(frozen, from_py_object, module = "nonsmooth._core")]
#[derive(Debug, Clone, Copy)]
pub struct Solver(pub nonsmooth_ode::Solver);

/// Applies each setting that was given, as `setting => method`.
macro_rules! given {
    ($target:ident: $($setting:expr => $method:ident),* $(,)?) => {
        $(if let Some(value) = $setting {
            $target = $target.$method(value);
        })*
    };
}
pub(crate) use given;

/// The choice that goes by this name.
pub fn named<T: Clone>(what: &str, name: &str, choices: &[(&str, T)]) -> Result<T, Fault> {
    let choice = choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    choice.map(|(_, choice)| choice.clone()).ok_or_else(|| {
        let known = Vec::from_iter(choices.iter().map(|(known, _)| known));
        Fault::refused(format!("{what} must be one of {known:?}, not {name:?}"))
    })
}

#[pymethods]
impl Solver {
    #[new]
    #[pyo3(signature = (*, method=None, rtol=None, atol=None, max_step=None, max_steps=None, leave_repelling=None))]
    fn new(
        py: Python,
        method: Option<&str>,
        rtol: Option<f64>,
        atol: Option<f64>,
        max_step: Option<f64>,
        max_steps: Option<u64>,
        leave_repelling: Option<&str>,
    ) -> PyResult<Self> {
        use Method::{Auto, Dop853, Radau, Taylor};
        let methods = [("auto", Auto), ("Taylor", Taylor), ("DOP853", Dop853), ("Radau", Radau)];
        let sides = [("positive", Side::Positive), ("negative", Side::Negative)];
        Call::new(py).here(|| {
            let mut solver = nonsmooth_ode::Solver::new();
            given! { solver:
                method.map(|name| named("method", name, &methods)).transpose()? => method,
                rtol => rtol,
                atol => atol,
                max_step => max_step_size,
                max_steps => max_steps,
                leave_repelling.map(|name| named("leave_repelling", name, &sides)).transpose()?
                    => leave_repelling,
            }
            solver.check()?;
            Ok(Self(solver))
        })
    }
}

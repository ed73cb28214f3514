//! Derivatives and integrals across kinks.

use averaging::{Accuracy, Quadrature};
use pyo3::prelude::*;

use crate::call::{Call, Reply};
use crate::fault::Fault;
use crate::periodic::shortfall;
use crate::trace::Program;
use crate::value::{Value, matrix_of};

/// For the derivatives, which have no steps at which to stop.
fn at_once<'py>(py: Python<'py>, work: impl FnOnce() -> Result<Value, Fault> + Send) -> Reply<'py> {
    Call::new(py).detached(|_| work())?.into_object(py, &[])
}

/// The LD-derivative, or else the L-derivative.
#[pyfunction]
pub fn derivative<'py>(
    py: Python<'py>,
    function: Program,
    point: Vec<f64>,
    directions: Option<Vec<Vec<f64>>>,
    is_directional: bool,
) -> Reply<'py> {
    at_once(py, || {
        let (at, directions) = (function.0.at(&point), directions.map(|rows| matrix_of(&rows)));
        let at = directions.as_ref().map_or(at, |directions| at.along(directions));
        Ok(if is_directional { at.ld_derivative() } else { at.l_derivative() }?.into())
    })
}

#[pyfunction]
pub fn lie_bracket<'py>(
    py: Python<'py>,
    fields: [Program; 2],
    point: Vec<f64>,
    directions: Option<Vec<Vec<f64>>>,
) -> Reply<'py> {
    at_once(py, || {
        let (at, directions) = (fields[0].0.at(&point), directions.map(|rows| matrix_of(&rows)));
        let at = directions.as_ref().map_or(at, |directions| at.along(directions));
        Ok(at.lie_bracket(&fields[1].0)?.as_slice().into())
    })
}

#[pyfunction]
pub fn limiting_jacobians<'py>(py: Python<'py>, function: Program, point: Vec<f64>) -> Reply<'py> {
    at_once(py, || Ok(Value::tuple(function.0.at(&point).limiting_jacobians()?)))
}

/// The value, its error, the kinks and any warning.
#[pyfunction]
pub fn integral<'py>(
    py: Python<'py>,
    integrand: Program,
    span: [f64; 2],
    tolerance: f64,
    is_mean: bool,
) -> Reply<'py> {
    Call::new(py).compute(|| {
        let accuracy = Accuracy::new().tolerance(tolerance);
        let rule = Quadrature::from_program(span, integrand.0)?.with_accuracy(accuracy)?;
        let estimate = if is_mean { rule.mean(&[]) } else { rule.integral(&[]) }?;
        let warnings = Value::tuple(shortfall("the quadrature", &estimate));
        let kinks = rule.kinks(&[])?;
        Ok(Value::tuple([estimate.value.into(), estimate.error.into(), kinks.into(), warnings]))
    })
}

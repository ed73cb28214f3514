//! The compiled part of the Python package `nonsmooth`, which `nonsmooth/_core.pyi` describes.
//!
//! Python traces the models and checks the shapes. This crate hands them to the libraries, away from
//! the interpreter's lock, and turns the outcome into the package's own classes.
#![cfg(feature = "extension")]

mod calculus;
mod call;
mod controller;
mod curve;
mod fault;
mod ode;
mod periodic;
mod samples;
mod seeking;
mod settings;
mod steady;
mod study;
mod trace;
mod value;

#[pyo3::pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        calculus::{derivative, integral, lie_bracket, limiting_jacobians},
        controller::Controller,
        curve::{Curve, Lift},
        ode::Ode,
        periodic::Periodic,
        seeking::Loop,
        settings::Solver,
        steady::Search,
        study::run_study,
        trace::{Program, Table, Var, solve_linear},
    };

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        // A panic is reported by its exception. Each extension has a hook of its own.
        std::panic::set_hook(Box::new(|_| {}));
        #[cfg(debug_assertions)]
        module.add_function(wrap_pyfunction!(crate::call::provoke_panic, module)?)?;
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}

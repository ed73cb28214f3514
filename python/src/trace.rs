//! The handles behind Python's symbols, and the programs that they record.

use lexi_diff::{Blocks, Model, Real};
use pyo3::prelude::*;

use crate::call::Call;
use crate::fault::Fault;

#[pyclass(frozen, from_py_object, module = "nonsmooth._core")]
#[derive(Debug, Clone, Copy)]
pub struct Var(lexi_diff::Var);

fn wrapped(variables: &[lexi_diff::Var]) -> Vec<Var> {
    variables.iter().copied().map(Var).collect()
}

fn unwrapped(variables: Vec<Var>) -> Vec<lexi_diff::Var> {
    variables.into_iter().map(|variable| variable.0).collect()
}

fn unknown(operation: &str) -> Fault {
    Fault::refused(format!("there is no operation {operation:?}"))
}

#[pymethods]
impl Var {
    #[new]
    fn new(constant: f64) -> Self {
        Self(constant.into())
    }

    fn constant(&self) -> Option<f64> {
        self.0.as_constant()
    }

    fn unary(&self, py: Python, operation: &str) -> PyResult<Self> {
        let x = self.0;
        Call::new(py).here(|| {
            Ok(Self(match operation {
                "negative" => -x,
                "absolute" => x.abs(),
                "sign" => x.sign(),
                "step" => x.step(),
                "floor" => x.floor(),
                "ceil" => x.ceil(),
                "sqrt" => x.sqrt(),
                "exp" => x.exp(),
                "expm1" => x.exp_m1(),
                "log" => x.ln(),
                "log1p" => x.ln_1p(),
                "sin" => x.sin(),
                "cos" => x.cos(),
                "tan" => x.tan(),
                "arcsin" => x.asin(),
                "arccos" => x.acos(),
                "arctan" => x.atan(),
                "sinh" => x.sinh(),
                "cosh" => x.cosh(),
                "tanh" => x.tanh(),
                _ => return Err(unknown(operation)),
            }))
        })
    }

    fn binary(&self, py: Python, operation: &str, other: Self) -> PyResult<Self> {
        let (a, b) = (self.0, other.0);
        Call::new(py).here(|| {
            Ok(Self(match operation {
                "add" => a + b,
                "subtract" => a - b,
                "multiply" => a * b,
                "divide" => a / b,
                "power" => a.pow(b),
                "remainder" => a.modulo(b),
                "minimum" => a.min(b),
                "maximum" => a.max(b),
                "hypot" => a.hypot(b),
                "arctan2" => a.atan2(b),
                _ => return Err(unknown(operation)),
            }))
        })
    }

    /// `then` where this is positive, and `otherwise` elsewhere.
    fn select(&self, py: Python, then: Self, otherwise: Self) -> PyResult<Self> {
        Call::new(py).here(|| Ok(Self(self.0.above(0.0).select(then.0, otherwise.0))))
    }
}

#[pyclass(frozen, module = "nonsmooth._core")]
#[derive(Debug)]
pub struct Table(lexi_diff::Table);

#[pymethods]
impl Table {
    #[new]
    fn new(py: Python, x: Vec<f64>, y: Vec<f64>) -> PyResult<Self> {
        Call::new(py).here(|| Ok(Self(lexi_diff::Table::new(x, y)?)))
    }

    fn at(&self, py: Python, argument: Var) -> PyResult<Var> {
        Call::new(py).here(|| Ok(Var(self.0.at(argument.0))))
    }
}

#[pyfunction]
pub fn solve_linear(py: Python, matrix: Vec<Var>, right: Vec<Var>) -> PyResult<Vec<Var>> {
    let (matrix, right) = (unwrapped(matrix), unwrapped(right));
    Call::new(py).here(|| Ok(wrapped(&lexi_diff::solve_linear(&matrix, &right)?)))
}

#[pyclass(frozen, from_py_object, module = "nonsmooth._core")]
#[derive(Debug, Clone)]
pub struct Program(pub lexi_diff::Program);

#[pymethods]
impl Program {
    #[new]
    fn new(input_count: usize, function: &Bound<PyAny>) -> PyResult<Self> {
        Call::new(function.py()).here(|| {
            let traced = lexi_diff::Program::try_trace_dyn(input_count, |inputs| {
                Ok(unwrapped(function.call1((wrapped(inputs),))?.extract()?))
            });
            traced.map(Self)
        })
    }

    fn apply(&self, py: Python, inputs: Vec<Var>) -> PyResult<Vec<Var>> {
        Call::new(py).here(|| Ok(wrapped(&self.0.apply(&unwrapped(inputs))?)))
    }

    fn used_inputs(&self, py: Python) -> PyResult<Vec<bool>> {
        Call::new(py).here(|| Ok(self.0.used_inputs()))
    }
}

impl Program {
    /// Analyses one that takes the states of these `names`, perhaps ε, the parameters and the time.
    pub fn model(self, names: &[String], has_eps: bool, values: &[f64]) -> Result<Model, Fault> {
        let blocks = Blocks::new(names.len()).with_parameters(values.len());
        let blocks = if has_eps { blocks.with_eps() } else { blocks };
        Ok(Model::new(self.0, blocks, values)?.with_names(names)?)
    }
}

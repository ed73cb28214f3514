//! Results as plain data, which is gathered without the interpreter and then handed to it.

use std::fmt::Display;

use lexi_diff::nalgebra::{Complex, DMatrix};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict, PyTuple};

use crate::curve::{Curve, Lift};

/// What becomes one Python object.
#[derive(Debug)]
pub enum Value {
    None,
    Bool(bool),
    Int(u64),
    Float(f64),
    Text(String),
    /// A numpy array of this type and shape, from its real numbers in C order.
    Array(&'static str, Vec<usize>, Vec<f64>),
    Tuple(Vec<Value>),
    /// An instance of the package's class of this name, from its keyword arguments.
    Record(&'static str, Vec<(&'static str, Value)>),
    /// The names of the states, which the [`Call`](crate::call::Call) fills in.
    Names,
    Curve(Curve),
    Lift(Lift),
}

/// A [`Value::Record`], written as a struct is.
macro_rules! record {
    ($class:ident { $($field:ident: $value:expr),* $(,)? }) => {
        $crate::value::Value::Record(
            stringify!($class),
            vec![$((stringify!($field), $crate::value::Value::from($value))),*],
        )
    };
}
pub(crate) use record;

impl Value {
    pub fn tuple(items: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::Tuple(items.into_iter().map(Into::into).collect())
    }

    pub fn text(text: impl Display) -> Self {
        Self::Text(text.to_string())
    }

    /// A matrix of this many columns, from its entries row by row.
    pub fn matrix(columns: usize, entries: Vec<f64>) -> Self {
        let rows = entries.len().checked_div(columns).unwrap_or(0);
        Self::Array("float64", vec![rows, columns], entries)
    }

    pub fn rows(rows: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Self {
        let (mut columns, mut entries) = (0, Vec::new());
        for row in rows {
            columns = row.as_ref().len();
            entries.extend(row.as_ref());
        }
        Self::matrix(columns, entries)
    }

    pub fn warning(kind: &str, message: impl Display) -> Self {
        record!(ResultWarning { message: Self::text(message), kind: kind })
    }

    pub fn into_object<'py>(
        self,
        py: Python<'py>,
        names: &[String],
    ) -> PyResult<Bound<'py, PyAny>> {
        match self {
            Self::None => Ok(py.None().into_bound(py)),
            Self::Bool(value) => value.into_bound_py_any(py),
            Self::Int(value) => value.into_bound_py_any(py),
            Self::Float(value) => value.into_bound_py_any(py),
            Self::Text(value) => value.into_bound_py_any(py),
            Self::Curve(value) => value.into_bound_py_any(py),
            Self::Lift(value) => value.into_bound_py_any(py),
            Self::Names => Ok(PyTuple::new(py, names)?.into_any()),
            Self::Array(kind, shape, entries) => {
                let bytes = PyByteArray::new_with(py, size_of_val(&entries[..]), |bytes| {
                    for (place, entry) in bytes.as_chunks_mut().0.iter_mut().zip(&entries) {
                        *place = entry.to_ne_bytes();
                    }
                    Ok(())
                })?;
                py.import("numpy")?.call_method1("ndarray", (shape, kind, bytes))
            }
            Self::Tuple(items) => {
                let items = items.into_iter().map(|item| item.into_object(py, names));
                Ok(PyTuple::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any())
            }
            Self::Record(class, fields) => {
                let arguments = PyDict::new(py);
                for (name, value) in fields {
                    arguments.set_item(name, value.into_object(py, names)?)?;
                }
                py.import("nonsmooth")?.call_method(class, (), Some(&arguments))
            }
        }
    }
}

macro_rules! conversions {
    ($($value:ident: $source:ty => $result:expr,)*) => {$(
        impl From<$source> for Value {
            fn from($value: $source) -> Self {
                $result
            }
        }
    )*};
}
pub(crate) use conversions;

conversions! {
    value: bool => Self::Bool(value),
    value: u32 => Self::Int(value.into()),
    value: u64 => Self::Int(value),
    value: usize => Self::Int(value as u64),
    value: f64 => Self::Float(value),
    value: &str => Self::text(value),
    value: String => Self::Text(value),
    values: Vec<f64> => Self::Array("float64", vec![values.len()], values),
    values: &[f64] => values.to_vec().into(),
    pairs: Vec<[f64; 2]> => Self::matrix(2, pairs.into_flattened()),
    matrix: DMatrix<f64> => {
        let entries = matrix.transpose().as_slice().to_vec();
        Self::Array("float64", vec![matrix.nrows(), matrix.ncols()], entries)
    },
    values: Vec<Complex<f64>> => {
        let parts = values.iter().flat_map(|value| [value.re, value.im]);
        Self::Array("complex128", vec![values.len()], parts.collect())
    },
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::None, Into::into)
    }
}

/// A matrix from Python, which has checked that its rows are equally long.
pub fn matrix_of(rows: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), rows.first().map_or(0, Vec::len), |i, j| rows[i][j])
}

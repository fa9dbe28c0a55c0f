//! Values of variables, to and from Python.

use fmu_wrap::{Error, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyFloat, PyInt, PyList, PyString, PyTuple};

use crate::errors::Result;

/// More than any array has. A list may hold itself.
const MOST_DIMENSIONS: usize = 64;

/// A value for the variable `name`. Nested lists and NumPy arrays are taken in row-major order.
pub(crate) fn from_python(name: &str, object: &Bound<PyAny>) -> Result<Value> {
    convert(object, MOST_DIMENSIONS).ok_or_else(|| {
        let text = object.repr().map(|it| it.to_string()).unwrap_or_default();
        Error::input(format!("{text} is not a value for `{name}`")).with_variable(name).into()
    })
}

fn convert(object: &Bound<PyAny>, depth: usize) -> Option<Value> {
    if let Ok(number) = object.cast::<PyFloat>() {
        Some(number.value().into())
    } else if let Ok(flag) = object.cast::<PyBool>() {
        Some(flag.is_true().into())
    } else if object.is_instance_of::<PyInt>() {
        let signed = object.extract::<i64>().map(Value::Int);
        let whole = signed.or_else(|_| object.extract::<u64>().map(Value::UInt));
        whole.or_else(|_| object.extract::<f64>().map(Value::Float)).ok()
    } else if object.is_instance_of::<PyString>() {
        object.extract::<String>().ok().map(Value::String)
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        Some(Value::Binary(bytes.as_bytes().to_owned()))
    } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
        let mut elements = Vec::new();
        for item in object.try_iter().ok()? {
            match convert(&item.ok()?, depth.checked_sub(1)?)? {
                Value::Array(row) => elements.extend(row),
                scalar => elements.push(scalar),
            }
        }
        Some(Value::Array(elements))
    } else {
        convert(&object.call_method0("tolist").ok()?, depth.checked_sub(1)?)
    }
}

pub(crate) fn to_python(py: Python, value: &Value) -> PyResult<Py<PyAny>> {
    match value {
        Value::Float(number) => number.into_py_any(py),
        Value::Int(number) => number.into_py_any(py),
        Value::UInt(number) => number.into_py_any(py),
        Value::Bool(flag) => flag.into_py_any(py),
        Value::String(text) => text.into_py_any(py),
        Value::Binary(bytes) => PyBytes::new(py, bytes).into_py_any(py),
        Value::Array(elements) => {
            let list = all_to_python(py, elements)?;
            py.import("numpy")?.call_method1("array", (list,))?.into_py_any(py)
        }
    }
}

pub(crate) fn all_to_python(py: Python, values: &[Value]) -> PyResult<Vec<Py<PyAny>>> {
    values.iter().map(|value| to_python(py, value)).collect()
}

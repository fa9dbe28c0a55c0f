//! The library's errors as Python's exceptions.

use fmu_wrap::{Error, ErrorKind};
use pyo3::prelude::*;

pub(crate) struct Failure(pub(crate) PyErr);

pub(crate) type Result<T = ()> = std::result::Result<T, Failure>;

/// An instance of the class with this name in `fmu_qss._errors`.
pub(crate) fn exception(class: &str, error: &Error) -> PyErr {
    let arguments = (error.to_string(), error.time(), error.variable(), error.component());
    Python::attach(|py| {
        let made = py.import("fmu_qss._errors").and_then(|it| it.call_method1(class, arguments));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let is_input = error.kind() == ErrorKind::Input;
        Self(exception(if is_input { "InputError" } else { "SimulationError" }, &error))
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

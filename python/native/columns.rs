//! Keeps a run's rows as columns that NumPy can take over.

use cosim_core::Column;
use fmu_wrap::{Value, ValueType};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::values::all_to_python;

/// The elements of one variable, row after row.
pub(crate) struct Series {
    column: Column,
    /// Numbers in eight bytes each, and booleans in one.
    numbers: Vec<u8>,
    texts: Vec<Value>,
}

impl Series {
    pub(crate) fn new(column: &Column) -> Self {
        Self { column: column.clone(), numbers: Vec::new(), texts: Vec::new() }
    }

    /// The name of the NumPy type of its elements.
    fn element_type(&self) -> &'static str {
        use ValueType::*;
        match self.column.variable.value_type() {
            Float32 | Float64 => "float64",
            UInt64 => "uint64",
            Boolean | Clock => "bool",
            String | Binary => "object",
            _ => "int64",
        }
    }

    /// A component that is no FMU may give a number in another form than its port's.
    pub(crate) fn push(&mut self, value: &Value) {
        let number = || value.as_f64().unwrap_or(f64::NAN);
        match (value, self.element_type()) {
            (Value::Array(elements), _) => elements.iter().for_each(|element| self.push(element)),
            (_, "float64") => self.numbers.extend(number().to_ne_bytes()),
            (_, "bool") => self.numbers.push((number() != 0.0).into()),
            (_, "object") => self.texts.push(value.clone()),
            (Value::Int(whole), _) => self.numbers.extend(whole.to_ne_bytes()),
            (Value::UInt(whole), _) => self.numbers.extend(whole.to_ne_bytes()),
            _ => self.numbers.extend((number() as i64).to_ne_bytes()),
        }
    }

    pub(crate) fn into_python(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        let (port, facts) = (&self.column.variable, PyDict::new(py));
        let elements = match self.element_type() {
            "object" => all_to_python(py, &self.texts)?.into_py_any(py),
            _ => PyByteArray::new(py, &self.numbers).into_py_any(py),
        };
        let display = port.display_unit();
        let display = display.map(|it| (it.name(), it.factor(), it.offset(), it.is_inverse()));
        facts.set_item("name", self.column.name())?;
        facts.set_item("dtype", self.element_type())?;
        facts.set_item("length", port.array_len())?;
        facts.set_item("unit", port.unit())?;
        facts.set_item("display_unit", display)?;
        facts.set_item("elements", elements?)?;
        Ok(facts)
    }
}

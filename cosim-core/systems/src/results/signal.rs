//! The numbers of a row, one by one.

use fmu_wrap::{Port, Value, ValueType};

/// One number of each row: a scalar column, or an element of an array.
#[derive(Clone, Debug)]
pub struct Signal {
    port: Port,
    column: usize,
    element: usize,
}

impl Signal {
    /// Those of a run's columns, in order. Text and bytes have none.
    pub fn all(columns: &[Port]) -> impl Iterator<Item = Self> {
        let numeric = columns.iter().enumerate().filter(|(_, port)| is_numeric(port));
        numeric.flat_map(|(column, whole)| {
            (0..whole.array_len().unwrap_or(1)).map(move |element| {
                let mut port = whole.clone().with_array_len(None);
                if whole.array_len().is_some() {
                    port = port.renamed(&format!("{}[{}]", whole.name(), element + 1));
                }
                Self { port, column, element }
            })
        })
    }

    /// A scalar port. The elements of `k` are called `k[1]`, `k[2]` and so on, in row-major order.
    pub fn port(&self) -> &Port {
        &self.port
    }

    /// Its number in a row, or NaN if the row has none.
    pub fn number(&self, row: &[Value]) -> f64 {
        self.value(row).and_then(Value::as_f64).unwrap_or(f64::NAN)
    }

    pub(super) fn value<'a>(&self, row: &'a [Value]) -> Option<&'a Value> {
        match row.get(self.column)? {
            Value::Array(elements) => elements.get(self.element),
            scalar => Some(scalar),
        }
    }
}

pub(super) fn is_numeric(port: &Port) -> bool {
    !matches!(port.value_type(), ValueType::String | ValueType::Binary)
}

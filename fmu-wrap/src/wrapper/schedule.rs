//! An input table bound to a model's ports, read from one change to the next.

use std::collections::HashMap;

use super::inputs::elements;
use crate::description::ModelDescription;
use crate::instance::LogCallback;
use crate::{Causality, Error, Port, Table, Value};

/// How many skipped columns a notice names.
const MOST_NAMED: usize = 10;

struct Column {
    port: usize,
    is_continuous: bool,
    values: Vec<Value>,
}

pub(super) struct Schedule {
    table: Table,
    columns: Vec<Column>,
    /// The time of the next change; minus infinity before the first reading.
    next_time: f64,
    /// How many rows lie at or before the last reading.
    passed: usize,
}

impl Schedule {
    /// `variables` and `ports` are the model's input ports. A result file can serve as a table:
    /// columns that the model computes are skipped with a notice, and so are remarks.
    pub(super) fn new(
        table: &Table,
        model: &ModelDescription,
        variables: &[usize],
        ports: &[Port],
        log: Option<&LogCallback>,
    ) -> Result<Self, Error> {
        let table = table.with_vectors_joined(model)?;
        let mut free_ports: HashMap<usize, usize> = variables.iter().copied().zip(0..).collect();
        let (mut columns, mut computed, mut remarks) = (Vec::new(), Vec::new(), Vec::new());
        for (column, name) in table.names().iter().enumerate() {
            let Some((index, conversion)) = table.variable(column, model)? else {
                remarks.push(name.as_str());
                continue;
            };
            let variable = &model.variables()[index];
            if let Some(port) = free_ports.remove(&index) {
                let values = table.values(column, variable, conversion, ports[port].array_len())?;
                if let Some((log, doubt)) = log.zip(table.doubt(column)) {
                    log(&doubt);
                }
                columns.push(Column { port, is_continuous: ports[port].is_continuous(), values });
            } else if variables.contains(&index) {
                return Err(table.refusal(column, "another column sets the same input"));
            } else if matches!(
                variable.causality(),
                Causality::Parameter | Causality::StructuralParameter
            ) {
                return Err(table.refusal(column, "it is a fixed parameter; give it a start value"));
            } else {
                computed.push(name.as_str());
            }
        }
        for (mut skipped, kind) in
            [(computed, "that the model computes"), (remarks, "of text that name no variable")]
        {
            let Some(log) = log.filter(|_| !skipped.is_empty()) else { continue };
            let rest = skipped.drain(MOST_NAMED.min(skipped.len())..).count();
            let rest = if rest > 0 { format!(" and {rest} more") } else { String::new() };
            let (path, names) = (table.path().display(), skipped.join("`, `"));
            log(&format!("{path}: skipping columns {kind}: `{names}`{rest}"));
        }
        Ok(Self { table, columns, next_time: f64::NEG_INFINITY, passed: 0 })
    }

    pub(super) fn next_time(&self) -> f64 {
        self.next_time
    }

    /// Gives `hold` each column's port with a time, its value then and its slopes from `t` on.
    /// Before the first row and after the last, those rows hold.
    pub(super) fn advance(
        &mut self,
        t: f64,
        slopes: &mut Vec<f64>,
        mut hold: impl FnMut(usize, f64, &Value, &[f64]),
    ) {
        let times = self.table.times();
        self.passed += times[self.passed..].iter().take_while(|&&time| time <= t).count();
        let (row, next) = (self.passed.saturating_sub(1), self.passed);
        for column in &self.columns {
            slopes.clear();
            if column.is_continuous && next > row && next < times.len() {
                let ends = elements(&column.values[row]).iter().zip(elements(&column.values[next]));
                let rise = |(a, b): (&Value, &Value)| {
                    b.as_f64().unwrap_or(0.0) - a.as_f64().unwrap_or(0.0)
                };
                slopes.extend(ends.map(|ends| rise(ends) / (times[next] - times[row])));
            }
            hold(column.port, times[row], &column.values[row], slopes);
        }
        let change = (next..times.len()).find(|&row| self.changes_at(row));
        self.next_time = change.map_or(f64::INFINITY, |row| times[row]);
    }

    /// Whether a value jumps at this row, or a ramp ends or begins there.
    fn changes_at(&self, row: usize) -> bool {
        self.columns.iter().any(|Column { values, is_continuous, .. }| {
            let differs = |other: Option<&Value>| other.is_some_and(|other| *other != values[row]);
            differs(values.get(row.wrapping_sub(1)))
                || *is_continuous && differs(values.get(row + 1))
        })
    }
}

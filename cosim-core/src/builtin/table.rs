//! A source that plays a table.

use std::collections::{HashMap, HashSet};

use fmu_wrap::{Atomic, Error, Message, Port, Table, Value, ValueType, internal};

use super::{along, blank};
use crate::Component;

/// Sends the columns of a table, each on its own output, and records them.
///
/// A [continuous](Port::continuous) column follows straight lines between the rows, sent as value
/// and slope, and jumps between two rows of one time. Any other holds until the next row, and is
/// sent when it changes. Before the first row and after the last, those rows hold.
#[derive(Clone, Debug)]
#[must_use]
pub struct TableSource {
    times: Vec<f64>,
    ports: Vec<Port>,
    names: HashSet<String>,
    columns: Vec<Vec<Value>>,
}

impl TableSource {
    /// A table with rows at these times, which never decrease, and no column yet.
    pub fn new(times: &[f64]) -> Result<Self, Error> {
        if times.is_empty() || !times.is_sorted() || !times.iter().all(|time| time.is_finite()) {
            return Err(Error::input("a table needs at least one time, all finite and in order"));
        }
        Ok(Self {
            times: times.to_vec(),
            ports: Vec::new(),
            names: HashSet::new(),
            columns: Vec::new(),
        })
    }

    /// The columns of a file. One that `ports` names gets that port. Any other is continuous if it
    /// holds numbers, boolean if it holds `true` and `false`, and otherwise text.
    pub fn from_table(table: &Table, ports: &[Port]) -> Result<Self, Error> {
        let mut source = Self::new(table.times())?;
        let by_name: HashMap<_, _> = ports.iter().rev().map(|port| (port.name(), port)).collect();
        for (column, name) in table.names().iter().enumerate() {
            let given = by_name.get(name.as_str()).copied().cloned();
            let port = given.unwrap_or_else(|| guess_port(table, column));
            let values = internal::read_column(table, column, &port)?;
            source = source.column(port, values).map_err(|error| error.in_file(table.path()))?;
        }
        for port in ports.iter().filter(|port| !source.names.contains(port.name())) {
            Port::find(&source.ports, port.name()).map_err(|error| error.in_file(table.path()))?;
        }
        Ok(source)
    }

    /// Adds a column, with one value for each row.
    pub fn column(
        mut self,
        port: Port,
        values: impl IntoIterator<Item = impl Into<Value>>,
    ) -> Result<Self, Error> {
        let values: Vec<Value> = values.into_iter().map(Into::into).collect();
        let kind = std::mem::discriminant(&blank(&port));
        let fits = |value: &Value| match value {
            Value::Float(number) if !number.is_finite() => false,
            _ => std::mem::discriminant(value) == kind,
        };
        let refusal = if !self.names.insert(port.name().to_owned()) {
            "another column has the same name".to_owned()
        } else if values.len() != self.times.len() {
            format!("it has {} values for {} rows", values.len(), self.times.len())
        } else if let Some(value) = values.iter().find(|value| !fits(value)) {
            format!("{value:?} does not suit the type {}", port.value_type())
        } else {
            self.ports.push(port);
            self.columns.push(values);
            return Ok(self);
        };
        Err(Error::input(format!("column `{}`: {refusal}", port.name())))
    }

    /// The source as a component.
    pub fn component(self, name: &str) -> Component {
        let span = self.times[self.times.len() - 1] - self.times[0];
        let mean_gap = span / self.times.len() as f64;
        let component = Component::new(name, |context| {
            let mut playing = Playing { table: self, next_time: 0.0, outbox: Vec::new() };
            playing.prepare(context.start_time(), true);
            Ok(playing)
        });
        component.weight(0.1).lookahead(mean_gap)
    }

    /// How many rows lie at or before `t`.
    fn passed(&self, t: f64) -> usize {
        self.times.partition_point(|&time| time <= t)
    }

    /// A column's value at `t` and its slope from there on, when `passed` rows have passed.
    fn read(&self, column: usize, passed: usize, t: f64) -> Message {
        let (values, row) = (&self.columns[column], passed.saturating_sub(1));
        let slope = match (&values[row], values.get(passed)) {
            (Value::Float(from), Some(Value::Float(to)))
                if passed > 0 && self.ports[column].is_continuous() =>
            {
                (to - from) / (self.times[passed] - self.times[row])
            }
            _ => 0.0,
        };
        let mut message = Message::new(column, along(&values[row], slope, t - self.times[row]));
        message.slope = slope;
        message
    }
}

/// A slip in a column of numbers must be an error, so text is what starts with no number.
fn guess_port(table: &Table, column: usize) -> Port {
    let name = &table.names()[column];
    let types = [ValueType::Boolean, ValueType::String];
    let ([flag, text], number) = (types.map(|kind| Port::new(name, kind)), Port::continuous(name));
    let starts_like_number = || {
        let cells = internal::read_column(table, column, &text).unwrap_or_default();
        let is_numeric = |c: char| c.is_ascii_digit() || "+-.,eE ".contains(c);
        matches!(cells.first(), Some(Value::String(first)) if first.chars().all(is_numeric))
    };
    if internal::read_column(table, column, &number).is_ok() {
        number
    } else if internal::read_column(table, column, &flag).is_ok() {
        flag
    } else if starts_like_number() {
        number
    } else {
        text
    }
}

struct Playing {
    table: TableSource,
    next_time: f64,
    /// What is sent at `next_time`.
    outbox: Vec<Message>,
}

impl Playing {
    /// Makes `t` the next time, with the columns that are news then.
    fn prepare(&mut self, t: f64, sends_all: bool) {
        let table = &self.table;
        let (before, passed) = (table.times.partition_point(|&time| time < t), table.passed(t));
        self.next_time = t;
        self.outbox.clear();
        for column in 0..table.columns.len() {
            let message = table.read(column, passed, t);
            if sends_all || message != table.read(column, before, t) {
                self.outbox.push(message);
            }
        }
    }
}

impl Atomic for Playing {
    fn inputs(&self) -> &[Port] {
        &[]
    }

    fn outputs(&self) -> &[Port] {
        &self.table.ports
    }

    fn negotiate(&mut self, _: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error> {
        self.output(outputs);
        Ok(())
    }

    fn next_time(&self) -> f64 {
        self.next_time
    }

    fn output(&self, messages: &mut Vec<Message>) {
        messages.extend_from_slice(&self.outbox);
    }

    fn internal(&mut self) -> Result<(), Error> {
        while let Some(&time) = self.table.times.get(self.table.passed(self.next_time)) {
            self.prepare(time, false);
            if !self.outbox.is_empty() {
                return Ok(());
            }
        }
        self.next_time = f64::INFINITY;
        Ok(())
    }

    fn external(&mut self, _: f64, _: &[Message]) -> Result<(), Error> {
        Ok(())
    }

    fn recorded(&self) -> &[Port] {
        &self.table.ports
    }

    fn observe(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error> {
        let passed = self.table.passed(t);
        for (column, value) in values.iter_mut().enumerate() {
            *value = self.table.read(column, passed, t).value;
        }
        Ok(())
    }
}

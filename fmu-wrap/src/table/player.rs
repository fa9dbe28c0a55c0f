//! Plays typed columns over time: for an FMU's input table, and as a model of its own.

use std::collections::{HashMap, HashSet};
use std::mem::discriminant;

use super::Table;
use crate::description::ModelDescription;
use crate::unit::Conversion;
use crate::{Atomic, Error, Message, Port, Value, ValueType};

/// Sends the columns of a table, each on its own output, and records them.
///
/// A [continuous](Port::continuous) column follows straight lines between the rows, sent as value
/// and slope, and jumps between two rows of one time. Any other holds until the next row, and is
/// sent when it changes. Before the first row and after the last, those rows hold.
#[derive(Clone, Debug)]
#[must_use]
pub struct TablePlayer {
    times: Vec<f64>,
    ports: Vec<Port>,
    names: HashSet<String>,
    columns: Vec<Vec<Value>>,
    next_time: f64,
    /// Whether it has made a transition. Until then all columns are news.
    has_sent: bool,
}

impl TablePlayer {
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
            next_time: 0.0,
            has_sent: false,
        })
    }

    /// The columns of a file. One that `ports` names gets that port, and the columns `v[1]` and
    /// `v[2]` make one for an array `v`. Any other is continuous if it holds numbers, boolean if it
    /// holds `true` and `false`, and otherwise text.
    pub fn from_table(table: &Table, ports: &[Port]) -> Result<Self, Error> {
        let in_file = |error: Error| error.in_file(table.path());
        let table = table.with_vectors_joined(&ModelDescription::of_columns(ports))?;
        let mut player = Self::new(table.times())?;
        let by_name: HashMap<_, _> = ports.iter().rev().map(|port| (port.name(), port)).collect();
        for (column, name) in table.names().iter().enumerate() {
            let given = by_name.get(name.as_str()).copied().cloned();
            let port = given.unwrap_or_else(|| table.guess_port(column));
            let values = table.values_of_port(column, &port)?;
            player = player.column(port, values).map_err(in_file)?;
        }
        for port in ports.iter().filter(|port| !player.names.contains(port.name())) {
            Port::find(&player.ports, port.name()).map_err(in_file)?;
        }
        Ok(player)
    }

    /// Adds a column, with one value for each row.
    pub fn column(
        mut self,
        port: Port,
        values: impl IntoIterator<Item = impl Into<Value>>,
    ) -> Result<Self, Error> {
        let values: Vec<Value> = values.into_iter().map(Into::into).collect();
        let blank = port.blank();
        let fits = |value: &Value| {
            discriminant(value) == discriminant(&blank)
                && value.elements().len() == blank.elements().len()
                && value.elements().iter().filter_map(Value::as_f64).all(f64::is_finite)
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
        Err(Error::input(format!("column `{}`: {refusal}", port.name())).with_variable(port.name()))
    }

    /// When it sends its first values. Default: 0.
    pub fn start_time(self, time: f64) -> Self {
        Self { next_time: time, ..self }
    }

    /// How many rows lie at or before `t`.
    pub(crate) fn passed(&self, t: f64) -> usize {
        self.times.partition_point(|&time| time <= t)
    }

    /// The time and the value of the row that a column follows when so many rows have passed. Its
    /// slopes from there on replace those in `slopes`.
    pub(crate) fn segment(
        &self,
        column: usize,
        passed: usize,
        slopes: &mut Vec<f64>,
    ) -> (f64, &Value) {
        let (values, row) = (&self.columns[column], passed.saturating_sub(1));
        slopes.clear();
        if self.ports[column].is_continuous() && passed > 0 && passed < values.len() {
            let ends = values[row].elements().iter().zip(values[passed].elements());
            let rise =
                |(a, b): (&Value, &Value)| b.as_f64().unwrap_or(0.0) - a.as_f64().unwrap_or(0.0);
            slopes.extend(ends.map(|ends| rise(ends) / (self.times[passed] - self.times[row])));
        }
        (self.times[row], &values[row])
    }

    /// For the column of a clock, whether a row at just this time has it tick.
    pub(crate) fn tick(&self, column: usize, t: f64) -> Option<Value> {
        (self.ports[column].value_type() == ValueType::Clock).then(|| {
            let rows = self.times.partition_point(|&time| time < t)..self.passed(t);
            self.columns[column][rows].contains(&true.into()).into()
        })
    }

    /// The next time after those rows at which a value jumps, a ramp ends or begins, or a clock ticks.
    pub(crate) fn next_change(&self, passed: usize) -> f64 {
        let changes_at = |&row: &usize| {
            self.columns.iter().zip(&self.ports).any(|(values, port)| {
                let differs = |other: Option<&Value>| other.is_some_and(|it| *it != values[row]);
                if port.value_type() == ValueType::Clock {
                    return values[row] == true.into();
                }
                differs(values.get(row.wrapping_sub(1)))
                    || port.is_continuous() && differs(values.get(row + 1))
            })
        };
        (passed..self.times.len()).find(changes_at).map_or(f64::INFINITY, |row| self.times[row])
    }

    fn message(&self, column: usize, passed: usize, t: f64) -> Message {
        if let Some(tick) = self.tick(column, t) {
            return Message::new(column, tick);
        }
        let mut slopes = Vec::new();
        let (since, value) = self.segment(column, passed, &mut slopes);
        let mut message = Message::new(column, value.clone()).with_slopes(&slopes);
        message.value = message.value_after(t - since);
        message
    }

    /// The columns that are news at the next time.
    fn news(&self) -> impl Iterator<Item = Message> {
        let t = self.next_time;
        let (before, passed) = (self.times.partition_point(|&time| time < t), self.passed(t));
        let all = (0..self.columns.len()).map(move |column| self.message(column, passed, t));
        all.filter(move |it| {
            !self.has_sent
                || self.tick(it.port, t) == Some(true.into())
                || *it != self.message(it.port, before, t)
        })
    }
}

impl Atomic for TablePlayer {
    fn inputs(&self) -> &[Port] {
        &[]
    }

    fn outputs(&self) -> &[Port] {
        &self.ports
    }

    fn negotiate(&mut self, _: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error> {
        self.output(outputs);
        Ok(())
    }

    fn next_time(&self) -> f64 {
        self.next_time
    }

    fn output(&self, messages: &mut Vec<Message>) {
        messages.extend(self.news());
    }

    fn internal(&mut self) -> Result<(), Error> {
        self.has_sent = true;
        loop {
            self.next_time = self.next_change(self.passed(self.next_time));
            if self.next_time == f64::INFINITY || self.news().next().is_some() {
                return Ok(());
            }
        }
    }

    fn external(&mut self, _: f64, _: &[Message]) -> Result<(), Error> {
        Ok(())
    }

    fn recorded(&self) -> &[Port] {
        &self.ports
    }

    fn observe(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error> {
        let passed = self.passed(t);
        for (column, value) in values.iter_mut().enumerate() {
            *value = self.message(column, passed, t).value;
        }
        Ok(())
    }
}

impl Table {
    /// The first type that can hold all cells of a column, of `Int64`, `Float64`, `Boolean` and
    /// `String`.
    pub fn guess_type(&self, column: usize) -> ValueType {
        let fits = |kind: &ValueType| self.values_of_port(column, &Port::new("", *kind)).is_ok();
        let types = [ValueType::Int64, ValueType::Float64, ValueType::Boolean];
        types.into_iter().find(fits).unwrap_or(ValueType::String)
    }

    /// A slip in a column of numbers must be an error, so text is what starts with no number.
    fn guess_port(&self, column: usize) -> Port {
        let (name, first) = (&self.names()[column], self.0.columns[column].cells().next());
        let (number, first) = (Port::continuous(name), first.unwrap_or_default());
        let is_numeric = |c: char| c.is_ascii_digit() || "+-.,eE ".contains(c);
        match self.guess_type(column) {
            ValueType::Int64 | ValueType::Float64 => number,
            ValueType::String if first.chars().all(is_numeric) => {
                let len = Some(first.split_whitespace().count()).filter(|&len| len > 1);
                number.with_array_len(len)
            }
            other => Port::new(name, other),
        }
    }

    fn values_of_port(&self, column: usize, port: &Port) -> Result<Vec<Value>, Error> {
        let model = ModelDescription::of_columns(std::slice::from_ref(port));
        self.values(column, &model.variables()[0], Conversion::NONE, port.array_len())
    }
}

//! Where results go.

use fmu_wrap::{Error, ModelEvent, Port, Value};

/// Takes a run's results, in order of time, then of microstep, then of component. A row comes after
/// all else at its time. An error from any method stops the run.
pub trait Sink {
    /// Called once, after every component has started.
    fn begin(&mut self, _columns: &[Column]) -> Result<(), Error> {
        Ok(())
    }

    /// One value for each column.
    fn row(&mut self, _time: f64, _values: &[Value]) -> Result<(), Error> {
        Ok(())
    }

    /// An event in a component. Its values before and after are those of that component's columns.
    fn event(&mut self, _component: &str, _event: &ModelEvent) -> Result<(), Error> {
        Ok(())
    }

    /// A message as it left its port, if the [trace](crate::Settings::trace) is on.
    fn message(&mut self, _sent: Sent) -> Result<(), Error> {
        Ok(())
    }

    /// Called now and then: all results before `time` have been given. How often is not fixed.
    fn progress(&mut self, _time: f64) {}
}

/// Discards the results.
impl Sink for () {}

/// A recorded variable.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// The name of its component.
    pub component: String,
    /// Its own name, type and unit.
    pub variable: Port,
}

impl Column {
    /// The column of a component, whose name is empty if a model runs alone.
    pub fn new(component: &str, variable: Port) -> Self {
        Self { component: component.to_owned(), variable }
    }

    /// `component.variable`, or the variable's name if the component has none.
    pub fn name(&self) -> String {
        let dot = if self.component.is_empty() { "" } else { "." };
        format!("{}{dot}{}", self.component, self.variable.name())
    }
}

/// A message in the trace.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sent {
    /// When it was sent.
    pub time: f64,
    /// In which microstep at that time, counted from 0.
    pub microstep: u64,
    /// The sender's name.
    pub component: std::sync::Arc<str>,
    /// The name of the output port.
    pub port: std::sync::Arc<str>,
    /// The value, before any link changed it.
    pub value: Value,
    /// Its slope.
    pub slope: f64,
}

/// A [`Sink`] that keeps everything in memory.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Results {
    /// The recorded variables.
    pub columns: Vec<Column>,
    /// Each row's time and values.
    pub rows: Vec<(f64, Vec<Value>)>,
    /// The events, each with its component's name.
    pub events: Vec<(String, ModelEvent)>,
    /// The trace.
    pub messages: Vec<Sent>,
}

impl Results {
    /// The values of the column `component.variable`, one for each row.
    pub fn column(&self, name: &str) -> Option<Vec<Value>> {
        let place = self.columns.iter().position(|column| column.name() == name)?;
        Some(self.rows.iter().map(|(_, values)| values[place].clone()).collect())
    }
}

impl Sink for Results {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Error> {
        self.columns = columns.to_vec();
        Ok(())
    }

    fn row(&mut self, time: f64, values: &[Value]) -> Result<(), Error> {
        self.rows.push((time, values.to_vec()));
        Ok(())
    }

    fn event(&mut self, component: &str, event: &ModelEvent) -> Result<(), Error> {
        self.events.push((component.to_owned(), event.clone()));
        Ok(())
    }

    fn message(&mut self, sent: Sent) -> Result<(), Error> {
        self.messages.push(sent);
        Ok(())
    }
}

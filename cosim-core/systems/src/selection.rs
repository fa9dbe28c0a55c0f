//! Passes a sink the columns that were asked for.

use std::collections::HashMap;

use cosim_core::{Column, Sink};
use fmu_wrap::{ModelEvent, Value};

use crate::monitor::StopSignal;
use crate::spec::{Result, Spec, unknown};

pub(crate) struct Selection<'a> {
    spec: &'a Spec,
    stop: &'a StopSignal,
    sink: &'a mut dyn Sink,
    /// The places of the columns that are passed on.
    kept: Vec<usize>,
    keeps_all: bool,
    row: Vec<Value>,
    /// All results before this have come.
    pub(crate) time: f64,
}

impl<'a> Selection<'a> {
    pub(crate) fn new(
        spec: &'a Spec,
        stop: &'a StopSignal,
        time: f64,
        sink: &'a mut dyn Sink,
    ) -> Self {
        Self { spec, stop, sink, kept: Vec::new(), keeps_all: false, row: Vec::new(), time }
    }

    fn choose_columns(&mut self, columns: &[Column]) -> Result {
        let mut places = HashMap::<&str, Vec<usize>>::new();
        for (place, column) in columns.iter().enumerate() {
            places.entry(&column.component).or_default().push(place);
        }
        for part in &self.spec.parts {
            let own = places.remove(part.name.as_str()).unwrap_or_default();
            match &part.recorded {
                Some(names) if part.model().is_none() || names.is_empty() => {
                    let known = own.iter().map(|&place| columns[place].variable.name());
                    let by_name: HashMap<_, _> = known.clone().zip(&own).collect();
                    for name in names {
                        let found = by_name.get(name.as_str()).ok_or_else(|| {
                            let cause = unknown("variable", name, known.clone());
                            part.origin.refuse(format!("`{}` has {cause}", part.name))
                        })?;
                        self.kept.push(**found);
                    }
                }
                // An FMU records just what it was asked to.
                _ => self.kept.extend(own),
            }
        }
        Ok(())
    }
}

impl Sink for Selection<'_> {
    fn begin(&mut self, columns: &[Column]) -> Result {
        self.choose_columns(columns)?;
        self.keeps_all = self.kept.iter().copied().eq(0..columns.len());
        self.sink.begin(&self.kept.iter().map(|&place| columns[place].clone()).collect::<Vec<_>>())
    }

    fn row(&mut self, time: f64, values: &[Value]) -> Result {
        if self.keeps_all {
            return self.sink.row(time, values);
        }
        self.row.clear();
        self.row.extend(self.kept.iter().map(|&place| values[place].clone()));
        self.sink.row(time, &self.row)
    }

    fn event(&mut self, component: &str, event: &ModelEvent) -> Result {
        self.sink.event(component, event)
    }

    fn progress(&mut self, time: f64) {
        self.time = time;
        // Unlike an error from here, this lets the rows through that are under way.
        self.stop.poll();
        self.sink.progress(time);
    }
}

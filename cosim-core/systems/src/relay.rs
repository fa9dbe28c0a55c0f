//! Stands between a run and the caller's sink.

use cosim_core::{Column, ComponentStats, Sink};
use fmu_wrap::{ModelEvent, Value};

use crate::members::Members;
use crate::monitor::StopSignal;
use crate::spec::Result;

/// Passes on the columns that were asked for, and keeps what the summary of a failed run needs.
pub(crate) struct Relay<'a> {
    /// `None` if one FMU runs alone.
    pub(crate) members: Option<Members<'a>>,
    pub(crate) drops_events: bool,
    stop: &'a StopSignal,
    sink: &'a mut dyn Sink,
    /// The places of the columns that are passed on, unless all are.
    kept: Option<Vec<usize>>,
    row: Vec<Value>,
    /// All results before this have come.
    pub(crate) time: f64,
    /// Each with the name of its group.
    pub(crate) work: Vec<(ComponentStats, Option<String>)>,
}

impl<'a> Relay<'a> {
    pub(crate) fn new(
        members: Option<Members<'a>>,
        stop: &'a StopSignal,
        time: f64,
        sink: &'a mut dyn Sink,
    ) -> Self {
        Self {
            members,
            drops_events: false,
            stop,
            sink,
            kept: None,
            row: Vec::new(),
            time,
            work: Vec::new(),
        }
    }
}

impl Sink for Relay<'_> {
    fn begin(&mut self, columns: &[Column]) -> Result {
        let Some(members) = &mut self.members else { return self.sink.begin(columns) };
        let columns = &members.columns(columns);
        self.kept = Some(members.spec().choose_columns(columns)?)
            .filter(|kept| !kept.iter().copied().eq(0..columns.len()));
        let Some(kept) = &self.kept else { return self.sink.begin(columns) };
        self.sink.begin(&kept.iter().map(|&place| columns[place].clone()).collect::<Vec<_>>())
    }

    fn row(&mut self, time: f64, values: &[Value]) -> Result {
        let Some(kept) = &self.kept else { return self.sink.row(time, values) };
        self.row.clear();
        self.row.extend(kept.iter().map(|&place| values[place].clone()));
        self.sink.row(time, &self.row)
    }

    fn event(&mut self, component: &str, event: &ModelEvent) -> Result {
        let mut pass = |name: &str, event: &_| {
            if self.drops_events { Ok(()) } else { self.sink.event(name, event) }
        };
        match &mut self.members {
            Some(members) => members.events(component, event, pass),
            None => pass(component, event),
        }
    }

    fn progress(&mut self, time: f64) {
        self.time = time;
        // Unlike an error from here, this lets the rows through that are under way.
        self.stop.poll();
        self.sink.progress(time);
    }

    fn end(&mut self, components: &[ComponentStats]) {
        self.work = match &self.members {
            Some(members) => members.work(components),
            None => components.iter().map(|work| (work.clone(), None)).collect(),
        };
        self.sink.end(&self.work.iter().map(|(work, _)| work.clone()).collect::<Vec<_>>());
    }
}

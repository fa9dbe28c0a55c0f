//! Runs one FMU alone, with two rows for each event.

use std::error::Error as _;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use cosim_core::{Column, Component, ComponentStats, Ending, Sink, System};
use fmu_wrap::{Cause, Error, Fmu, FmuState, ModelEvent, Options, Sending, Value};

use crate::monitor::{Monitored, StopSignal};
use crate::relay::Relay;
use crate::simulation::Choices;
use crate::span::proposed_times;
use crate::spec::Result;
use crate::{SolverChoices, Span, Summary, Work};

#[derive(Clone)]
pub(crate) struct Single {
    pub(crate) fmu: Fmu,
    pub(crate) start_values: Vec<(String, Value)>,
    pub(crate) recorded: Vec<String>,
    pub(crate) initial_state: Option<FmuState>,
    pub(crate) saves_state: bool,
}

impl Single {
    pub(crate) fn new(fmu: Fmu) -> Self {
        let (start_values, recorded) = (Vec::new(), Vec::new());
        Self { fmu, start_values, recorded, initial_state: None, saves_state: false }
    }

    pub(crate) fn span(&self, choices: &Choices) -> Result<Span> {
        let mut proposed = proposed_times(self.fmu.description());
        proposed[0] = self.initial_state.as_ref().map(FmuState::time).or(proposed[0]);
        let span = Span::new(choices.times, proposed)?;
        if choices.times[2].is_some() {
            return Ok(span);
        }
        let step = timed(&choices.solver, span).communication_step(self.fmu.description());
        Ok(span.on_points(step.map(|step| step.size).as_slice()))
    }

    pub(crate) fn finer_solver(&self, choices: &Choices, span: Span) -> Option<SolverChoices> {
        let (model, options) = (self.fmu.description(), timed(&choices.solver, span));
        let step = options.output_interval(span.interval).communication_step(model);
        choices.solver.refined(model, step, span.interval)
    }

    fn options(&self, choices: &Choices, span: Span) -> Options {
        let finer = choices.is_refined.then(|| self.finer_solver(choices, span)).flatten();
        let mut options = timed(finer.as_ref().unwrap_or(&choices.solver), span)
            .output_interval(span.interval)
            .values_at_events(true)
            .saves_state(self.saves_state)
            .default_sending(Sending::NEVER);
        options = self.initial_state.iter().cloned().fold(options, Options::initial_state);
        for (name, value) in &self.start_values {
            options = options.start_value(name, value.clone());
        }
        options = self.recorded.iter().fold(options, |options, name| options.record(name));
        choices.finish(options, String::new())
    }

    /// Runs it as a system of one component, whose name the caller never sees.
    pub(crate) fn run(&self, choices: &Choices, span: Span, sink: &mut dyn Sink) -> Summary {
        let (fmu, options) = (self.fmu.clone(), self.options(choices, span));
        let (title, stop) = (fmu.path().display().to_string(), StopSignal::new(choices));
        let (mut system, signal) = (System::new(), stop.clone());
        let state = Arc::new(OnceLock::new());
        let saving = self.saves_state.then(|| (span.stop, state.clone()));
        system.add(Component::new("model", move |_| {
            Monitored::new(&title, &fmu, &options, signal).map(|model| model.saving(saving))
        }));
        let mut rows = EventRows::new(sink);
        let mut relay = Relay::new(None, &stop, span.start, &mut rows);
        let outcome = system.run(&stop.settings(span), &mut relay);
        let (time, stats) = (relay.time, relay.work.pop().and_then(|(work, _)| work.model));
        let end_time = outcome.as_ref().map_or(time, |report| report.end_time);
        let ending = match outcome {
            Ok(report) if matches!(report.ending, Ending::EndedBy(_)) => {
                Ok(Ending::EndedBy(String::new()))
            }
            Ok(report) => Ok(report.ending),
            Err(error) => Err(without_component(error)),
        };
        Summary {
            elapsed: rows.times[1].saturating_duration_since(rows.times[0]),
            components: vec![Work { name: String::new(), group: None, stats }],
            final_fmu_state: state.get().cloned(),
            // A Co-Simulation FMU may have ended part of the way through its step.
            ..Summary::new(ending, if rows.has_ended { rows.last_event } else { end_time })
        }
    }
}

fn timed(solver: &SolverChoices, span: Span) -> Options {
    solver.apply_to(Options::new().start_time(span.start).stop_time(span.stop))
}

fn without_component(error: Error) -> Error {
    let own = error.component().and(error.source()).and_then(|it| it.downcast_ref::<Error>());
    own.cloned().map_or(error.clone(), |own| error.time().into_iter().fold(own, Error::with_time))
}

/// Gives a sink two rows for each event, in place of any other row at that time.
struct EventRows<'a> {
    sink: &'a mut dyn Sink,
    last_event: f64,
    last_row: f64,
    has_ended: bool,
    /// When the results began and ended.
    times: [Instant; 2],
}

impl<'a> EventRows<'a> {
    fn new(sink: &'a mut dyn Sink) -> Self {
        let (last_event, last_row) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        Self { sink, last_event, last_row, has_ended: false, times: [Instant::now(); 2] }
    }
}

impl Sink for EventRows<'_> {
    fn begin(&mut self, columns: &[Column]) -> Result {
        let columns = columns.iter().map(|column| Column::new("", column.variable.clone()));
        let outcome = self.sink.begin(&columns.collect::<Vec<_>>());
        self.times[0] = Instant::now();
        outcome
    }

    fn row(&mut self, time: f64, values: &[Value]) -> Result {
        self.last_row = time;
        if time > self.last_event && !self.has_ended { self.sink.row(time, values) } else { Ok(()) }
    }

    fn event(&mut self, _: &str, event: &ModelEvent) -> Result {
        // It is a step of the FMU's own.
        if event.causes.is_empty() {
            let is_new = event.time > self.last_row;
            return if is_new { self.row(event.time, &event.after) } else { Ok(()) };
        }
        (self.last_event, self.has_ended) =
            (event.time, event.causes.contains(&Cause::Termination));
        self.sink.row(event.time, &event.before)?;
        self.sink.row(event.time, &event.after)?;
        self.sink.event("", event)
    }

    fn progress(&mut self, time: f64) {
        self.sink.progress(time);
    }

    fn end(&mut self, components: &[ComponentStats]) {
        self.times[1] = Instant::now();
        self.sink.end(components);
    }
}

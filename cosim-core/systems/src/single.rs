//! Runs one FMU alone, with two rows for each event.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use cosim_core::{Column, Ending, Sink};
use fmu_wrap::{Atomic, Fmu, Options, Sending, Value, internal};

use crate::monitor::{Monitored, StopSignal};
use crate::simulation::Choices;
use crate::span::proposed_times;
use crate::spec::Result;
use crate::{SolverChoices, Span, Summary, Work};

pub(crate) struct Single {
    pub(crate) fmu: Fmu,
    pub(crate) start_values: Vec<(String, Value)>,
    pub(crate) recorded: Vec<String>,
}

impl Single {
    pub(crate) fn new(fmu: Fmu) -> Self {
        Self { fmu, start_values: Vec::new(), recorded: Vec::new() }
    }

    pub(crate) fn span(&self, choices: &Choices) -> Result<Span> {
        let span = Span::new(choices.times, proposed_times(self.fmu.description()))?;
        if choices.times[2].is_some() {
            return Ok(span);
        }
        let step =
            internal::communication_step(self.fmu.description(), &timed(&choices.solver, span));
        Ok(span.on_points(step.map(|step| step.size).as_slice()))
    }

    pub(crate) fn finer_solver(&self, choices: &Choices, span: Span) -> Option<SolverChoices> {
        let (model, options) = (self.fmu.description(), timed(&choices.solver, span));
        let step = internal::communication_step(model, &options.output_interval(span.interval));
        choices.solver.refined(model, step, span.interval)
    }

    fn options(&self, choices: &Choices, span: Span) -> Options {
        let finer = choices.is_refined.then(|| self.finer_solver(choices, span)).flatten();
        let mut options = timed(finer.as_ref().unwrap_or(&choices.solver), span)
            .output_interval(span.interval)
            .values_at_events(true)
            .default_sending(Sending::NEVER);
        for (name, value) in &self.start_values {
            options = options.start_value(name, value.clone());
        }
        options = self.recorded.iter().fold(options, |options, name| options.record(name));
        choices.finish(options, String::new())
    }

    pub(crate) fn run(&self, choices: &Choices, span: Span, sink: &mut dyn Sink) -> Summary {
        let (stop, stats) = (StopSignal::new(choices.monitor.clone()), Arc::new(OnceLock::new()));
        let (title, options) = (self.fmu.path().display().to_string(), self.options(choices, span));
        let mut summary =
            match Monitored::new(&title, &self.fmu, &options, stop.clone(), stats.clone()) {
                Ok(mut model) => {
                    let began = Instant::now();
                    let ending = drive(&mut model, span, &stop, sink);
                    Summary { elapsed: began.elapsed(), ..Summary::new(ending, model.time) }
                }
                Err(error) => Summary::new(Err(error), f64::NAN),
            };
        summary.components.push(Work { name: String::new(), stats: stats.get().cloned() });
        summary
    }
}

fn timed(solver: &SolverChoices, span: Span) -> Options {
    solver.apply_to(Options::new().start_time(span.start).stop_time(span.stop))
}

/// Starts the model, and runs it to its end.
fn drive(
    model: &mut Monitored,
    span: Span,
    stop: &StopSignal,
    sink: &mut dyn Sink,
) -> Result<Ending> {
    model.start()?;
    let columns = model.recorded().iter().map(|port| Column::new("", port.clone()));
    sink.begin(&columns.collect::<Vec<_>>())?;
    let mut values = vec![Value::Bool(false); model.recorded().len()];
    let mut row_times = span.grid();
    let mut row_time = row_times.next().unwrap_or(f64::INFINITY);
    let (mut present, mut last_event) = (span.start, f64::NEG_INFINITY);
    while !model.has_ended() {
        let next = model.next_time();
        // A row at `next` waits for the transition, which may turn out to be an event.
        while row_time < next {
            if row_time > last_event {
                model.observe(row_time, &mut values)?;
                sink.row(row_time, &values)?;
                if stop.poll() {
                    return Ok(Ending::Cancelled);
                }
                sink.progress(row_time);
            }
            row_time = row_times.next().unwrap_or(f64::INFINITY);
        }
        present = next.min(span.stop);
        if next > span.stop {
            break;
        }
        let outcome = model.internal();
        // An event stands even if the model fails just after it.
        if let Some(event) = model.last_event() {
            sink.row(event.time, &event.before)?;
            sink.row(event.time, &event.after)?;
            sink.event("", event)?;
            last_event = event.time;
            // A Co-Simulation FMU may have ended part of the way through its step.
            if model.has_ended() {
                present = event.time;
            }
        }
        outcome?;
        if stop.poll() {
            return Ok(Ending::Cancelled);
        }
        sink.progress(present);
    }
    if present > last_event {
        model.observe(present, &mut values)?;
        sink.row(present, &values)?;
    }
    model.finish(present)?;
    Ok(if model.has_ended() { Ending::EndedBy(String::new()) } else { Ending::Completed })
}

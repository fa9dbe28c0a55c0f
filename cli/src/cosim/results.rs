//! Hands a system's rows and events to the command's writers.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};

use cosim_core::{Column, Ending, Report};
use fmu_wrap::{Cause, Error, ModelEvent, Value};

use super::model::Shared;
use super::spec::{self, Spec, unknown};
use crate::check::Bands;
use crate::experiment::Span;
use crate::failure::{Failure, Result};
use crate::os::{self, Stop};
use crate::output::{Heading, Plan, Recorder, Sink};
use crate::progress::Progress;

pub(super) struct Results<'a> {
    spec: &'a Spec,
    span: Span,
    cancel: &'a AtomicBool,
    is_quiet: bool,
    is_checked: bool,
    pub(super) bands: Option<Bands>,
    /// Becomes the recorder once every component has started.
    plan: Option<Plan>,
    pub(super) recorder: Option<Recorder>,
    progress: Progress,
    /// The places of the columns that are written.
    kept: Vec<usize>,
    keeps_all: bool,
    row: Vec<Value>,
    /// What stopped the run from this side. The coordinator passes on only an [`Error`].
    failure: Option<Failure>,
    /// All results before this have come.
    pub(super) time: f64,
}

impl<'a> Results<'a> {
    /// With no `plan`, nothing is written.
    pub(super) fn new(spec: &'a Spec, shared: &'a Shared, plan: Option<Plan>) -> Self {
        let span = shared.span;
        os::relay_results(span.start);
        Self {
            spec,
            span,
            cancel: &shared.cancel,
            is_quiet: shared.flags.run.quiet,
            is_checked: shared.flags.diagnosis.check,
            bands: None,
            plan,
            recorder: None,
            progress: Progress::new(false),
            kept: Vec::new(),
            keeps_all: false,
            row: Vec::new(),
            failure: None,
            time: span.start,
        }
    }

    /// The run's outcome, with the first cause of a failure.
    pub(super) fn conclude(&mut self, outcome: spec::Result<Report>) -> Result<Report> {
        match (self.failure.take(), outcome) {
            (Some(failure), _) => Err(failure),
            (None, Ok(report)) if report.ending == Ending::Cancelled => {
                Failure::if_stopped().map(|()| report)
            }
            // A stop makes a `command` that keeps the run waiting fail.
            (None, Err(error)) => {
                Failure::if_stopped().and(Err(self.spec.in_own_terms(error).into()))
            }
            (None, Ok(report)) => Ok(report),
        }
    }

    fn note(&mut self, outcome: Result) -> spec::Result {
        outcome.map_err(|failure| {
            self.failure = Some(failure);
            // Other nodes show this to their users.
            Error::simulation("the results cannot be written")
        })
    }

    fn choose_columns(&mut self, columns: &[Column]) -> spec::Result {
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

impl cosim_core::Sink for Results<'_> {
    fn begin(&mut self, columns: &[Column]) -> spec::Result {
        self.choose_columns(columns)?;
        self.keeps_all = self.kept.iter().copied().eq(0..columns.len());
        let kept = self.kept.iter().map(|&place| &columns[place]);
        let ports: Vec<_> = kept.map(|it| it.variable.clone().renamed(&it.name())).collect();
        self.bands = self.is_checked.then(|| Bands::new(self.span, &ports));
        let heading =
            Heading { kind: "system", name: self.spec.title.clone(), start_time: self.span.start };
        let begun = self.plan.take().map(|plan| plan.begin(heading, &ports)).transpose();
        let outcome = begun.map(|recorder| self.recorder = recorder);
        let is_on_terminal = self.recorder.as_ref().is_some_and(Recorder::is_on_terminal);
        self.progress = Progress::new(!self.is_quiet && !is_on_terminal);
        self.note(outcome)
    }

    fn row(&mut self, time: f64, values: &[Value]) -> spec::Result {
        let row = if self.keeps_all {
            values
        } else {
            self.row.clear();
            self.row.extend(self.kept.iter().map(|&place| values[place].clone()));
            &self.row
        };
        let outcome = self.recorder.iter_mut().try_for_each(|it| it.row(time, row));
        let outcome = outcome.and(self.bands.iter_mut().try_for_each(|it| it.row(time, row)));
        self.note(outcome)
    }

    fn event(&mut self, component: &str, event: &ModelEvent) -> spec::Result {
        let mut named = ModelEvent::default();
        let with_name = |cause| Cause::Other(format!("{component}: {cause}").into());
        (named.time, named.causes) = (event.time, event.causes.iter().map(with_name).collect());
        let outcome = self.recorder.iter_mut().try_for_each(|it| it.event(&named));
        self.note(outcome)
    }

    fn progress(&mut self, time: f64) {
        self.time = time;
        os::relay_results(time);
        // Unlike an error from here, this lets the rows through that are under way.
        if Stop::requested().is_some() {
            self.cancel.store(true, Ordering::Relaxed);
        }
        self.progress.step(|| self.span.progress(time));
    }
}

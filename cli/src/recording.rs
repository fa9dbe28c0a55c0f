//! Runs a simulation for a command: writes its results, shows its progress, and checks it.

use cosim_core::{Column, Ending, Sink};
use cosim_systems::results::Bands;
use cosim_systems::{Simulation, Span, Summary};
use fmu_wrap::{Error, ModelEvent, Value};
use serde_json::Value as Json;

use crate::args::{DiagnosisFlags, RunFlags};
use crate::check;
use crate::failure::{Failure, Result, say};
use crate::guard::Guard;
use crate::os::{self, Activity};
use crate::output::{Destination, Heading, Plan, Recorder};
use crate::progress::Progress;

/// What `simulate` and `cosim` have in common.
pub(crate) struct Job<'a> {
    pub(crate) simulation: Simulation,
    pub(crate) heading: Heading,
    /// What messages call the model or the system.
    pub(crate) title: String,
    pub(crate) guard: Guard,
    /// Where the final state of one FMU goes.
    pub(crate) state_file: Option<Destination>,
    pub(crate) run: &'a RunFlags,
    pub(crate) diagnosis: &'a DiagnosisFlags,
}

impl Job<'_> {
    /// `describe` adds the work to the stats file, and `summarize` puts it in words.
    pub(crate) fn carry_out(
        mut self,
        plan: Plan,
        describe: impl FnOnce(&mut Json, &Summary),
        summarize: impl FnOnce(&Summary) -> String,
    ) -> Result {
        let span = self.simulation.span()?;
        self.simulation.log(|message| say(message)).monitor(self.guard.clone());
        let mut recording = self.recording(span, Some((plan, self.heading.clone())));
        let mut summary = self.simulation.run(&mut recording);
        let outcome = recording.conclude(&mut summary);
        let Recording { recorder, bands, progress, .. } = recording;
        drop(progress);

        let ending = match &outcome {
            Ok(Ending::EndedBy(_)) => "terminated",
            Ok(_) => "completed",
            Err(failure) => failure.outcome(),
        };
        let mut differences = None;
        let written = recorder.map_or(Ok(()), |recorder| {
            // A stop is no one component's doing.
            Activity::new(&self.title).reaches(summary.end_time);
            let report = recorder.finish(ending, summary.end_time, |it| describe(it, &summary));
            report.map(|report| differences = report)
        });
        summary.ending = Ok(Failure::both(outcome, written)?);
        if !self.run.quiet {
            say(summarize(&summary));
            differences.iter().for_each(say);
        }
        if let Some(file) = self.state_file.take() {
            let cause = "the model has ended the run itself, so it has no state to go on from";
            let state =
                summary.final_fmu_state.ok_or(Error::simulation(cause).in_file(&self.title));
            file.fill(&state?.to_bytes())?;
        }
        bands.map_or(Ok(()), |first| self.check(span, &first))
    }

    fn recording(&self, span: Span, plan: Option<(Plan, Heading)>) -> Recording {
        let is_relayed = self.guard.is_system;
        if is_relayed {
            os::relay_results(span.start);
        }
        Recording {
            span,
            is_relayed,
            is_quiet: self.run.quiet,
            plan,
            recorder: None,
            bands: self.diagnosis.check.then(|| Bands::new(span)),
            progress: Progress::new(false),
            failure: None,
        }
    }

    fn check(mut self, span: Span, first: &Bands) -> Result {
        let refinement = self.simulation.refine()?;
        if !check::is_possible(&self.title, &refinement) {
            return Ok(());
        }
        // The user has had the FMUs' messages.
        self.simulation.log(|_| {}).monitor(self.guard.in_run("in the finer run of --check"));
        let mut recording = self.recording(span, None);
        let mut summary = self.simulation.run(&mut recording);
        let outcome = recording.conclude(&mut summary);
        let second = recording.bands.take().unwrap_or_else(|| Bands::new(span));
        drop(recording);
        check::conclude(&self.title, first, outcome.map(|_| second), self.run.quiet)
    }
}

struct Recording {
    span: Span,
    /// Whether the results may come from other threads.
    is_relayed: bool,
    is_quiet: bool,
    /// Becomes the recorder once every model has started.
    plan: Option<(Plan, Heading)>,
    recorder: Option<Recorder>,
    bands: Option<Bands>,
    progress: Progress,
    /// What stopped the run from this side. A sink can pass on only an [`Error`].
    failure: Option<Failure>,
}

impl Recording {
    /// Takes the ending from the summary, and gives the first cause of a failure.
    fn conclude(&mut self, summary: &mut Summary) -> Result<Ending> {
        match (self.failure.take(), std::mem::replace(&mut summary.ending, Ok(Ending::Cancelled))) {
            (Some(failure), _) => Err(failure),
            (None, Ok(Ending::Cancelled)) => Failure::if_stopped().map(|()| Ending::Cancelled),
            // A stop makes a `command` that keeps the run waiting fail.
            (None, Err(error)) => Failure::if_stopped().and(Err(error.into())),
            (None, Ok(ending)) => Ok(ending),
        }
    }

    fn note(&mut self, outcome: Result) -> std::result::Result<(), Error> {
        outcome.map_err(|failure| {
            self.failure = Some(failure);
            // Other nodes show this to their users.
            Error::simulation("the results cannot be written")
        })
    }
}

impl Sink for Recording {
    fn begin(&mut self, columns: &[Column]) -> std::result::Result<(), Error> {
        self.bands.iter_mut().try_for_each(|bands| bands.begin(columns))?;
        let ports: Vec<_> =
            columns.iter().map(|it| it.variable.clone().renamed(&it.name())).collect();
        let begun = self.plan.take().map(|(plan, heading)| plan.begin(heading, &ports)).transpose();
        let outcome = begun.map(|recorder| self.recorder = recorder);
        let is_on_terminal = self.recorder.as_ref().is_some_and(Recorder::is_on_terminal);
        self.progress = Progress::new(!self.is_quiet && !is_on_terminal);
        self.note(outcome)
    }

    fn row(&mut self, time: f64, values: &[Value]) -> std::result::Result<(), Error> {
        self.bands.iter_mut().try_for_each(|bands| bands.row(time, values))?;
        let outcome = self.recorder.iter_mut().try_for_each(|it| it.row(time, values));
        self.note(outcome)
    }

    fn event(&mut self, component: &str, event: &ModelEvent) -> std::result::Result<(), Error> {
        let outcome = self.recorder.iter_mut().try_for_each(|it| it.event(component, event));
        self.note(outcome)
    }

    fn progress(&mut self, time: f64) {
        if self.is_relayed {
            os::relay_results(time);
        }
        self.progress.step(|| crate::progress::of_run(self.span, time));
    }
}

//! Where rows and events go. Nothing here knows what makes them.

mod files;
mod rows;

use std::path::Path;

use cosim_systems::results::{CsvLines, is_mat};
use fmu_wrap::{Error, ModelEvent, Port, Value};
use serde_json::{Value as Json, json};

use self::files::Spool;
pub(crate) use self::files::{Destination, Destinations};
use self::rows::Rows;
use crate::args::OutputFlags;
use crate::failure::{Failure, Result};
use crate::os::{self, Ending, FinalWrite};
use crate::plot::{Form, Plot};
use crate::reference::{Comparison, Reference};
use crate::stats::FORMAT_VERSION;

/// The checked output flags of a run that has yet to start.
pub(crate) struct Plan {
    stdout: Destination,
    destinations: Destinations<4>,
    is_mat: bool,
    plot_form: Option<Form>,
    reference: Option<Reference>,
}

impl Plan {
    /// Call before any FMU is loaded. `inputs` are files that must not be overwritten.
    pub(crate) fn new(flags: &OutputFlags, inputs: &[&Path]) -> Result<Self> {
        let paths = [&flags.output_file, &flags.events_file, &flags.stats_file, &flags.plot];
        let (mat, reference) = (
            flags.output_file.as_deref().filter(|path| is_mat(path)),
            flags.reference_file.as_deref(),
        );
        // The count of the rows comes before them, and is written again as they grow.
        if let Some(path) = mat.filter(|path| path.metadata().is_ok_and(|it| !it.is_file())) {
            return Err(Error::input("cannot write: a MAT file must be a regular file")
                .in_file(path)
                .into());
        }
        let inputs: Vec<_> = inputs.iter().copied().chain(reference).collect();
        Ok(Self {
            is_mat: mat.is_some(),
            plot_form: flags.plot.as_deref().map(Form::of).transpose()?,
            destinations: Destinations::new(paths.map(Option::as_deref), &inputs)?,
            reference: reference.map(Reference::read).transpose()?,
            stdout: Destination::standard_output()?,
        })
    }

    /// Replaces the results and the events. Call once the models have started.
    pub(crate) fn begin(self, heading: Heading, columns: &[Port]) -> Result<Recorder> {
        let comparison = self.reference.map(|it| it.compare(columns)).transpose()?;
        let [results, events, stats, plot] = self.destinations.open()?;
        let begin = if self.is_mat { Rows::mat } else { Rows::csv };
        let results = begin(results.unwrap_or(self.stdout), columns)?;
        let mut events = events.map(Destination::spool).transpose()?;
        events.iter_mut().try_for_each(|events| events.write(b"time,what\n"))?;
        let plot = plot.zip(self.plot_form).map(|(file, form)| (file, Plot::new(form, columns)));
        let is_traced = plot.is_some() || comparison.is_some();
        let summaries = (is_traced || stats.is_some()).then(|| {
            FinalWrite::new(
                Summaries { heading, stats, plot, comparison },
                |summaries, Ending { outcome, time }| {
                    _ = summaries.write(outcome, time, |_| {}).map_err(Failure::report);
                },
            )
        });
        Ok(Recorder { results, events, summaries, is_traced, lines: CsvLines::default() })
    }
}

/// What the stats file and the plot say of a run, however it ends.
#[derive(Clone)]
pub(crate) struct Heading {
    /// The key for the name: `model` or `system`.
    pub(crate) kind: &'static str,
    pub(crate) name: String,
    pub(crate) start_time: f64,
}

/// The files that are written whole, when the run is over.
struct Summaries {
    heading: Heading,
    stats: Option<Destination>,
    plot: Option<(Destination, Plot)>,
    comparison: Option<Comparison>,
}

impl Summaries {
    /// Returns the differences from the reference in words, if the run has come to its end.
    fn write(
        mut self,
        outcome: &str,
        end_time: f64,
        describe: impl FnOnce(&mut Json),
    ) -> Result<Option<String>> {
        os::patiently(|| self.comparison.iter_mut().for_each(Comparison::measure));
        let comparison = self.comparison.as_ref();
        let Heading { kind, name, start_time } = self.heading;
        let stats = self.stats.map_or(Ok(()), |file| {
            let mut stats = json!({
                "format_version": FORMAT_VERSION,
                kind: name,
                "outcome": outcome,
                "start_time": start_time,
                "end_time": end_time,
            });
            describe(&mut stats);
            comparison.iter().for_each(|comparison| stats["reference"] = comparison.json());
            file.fill(format!("{stats:#}\n").as_bytes())
        });
        let plot = self.plot.map_or(Ok(()), |(file, plot)| {
            let title = if has_finished(outcome) { name } else { format!("{name} ({outcome})") };
            file.fill(&os::patiently(|| plot.render(&title, comparison))?)
        });
        Failure::both(stats, plot)?;
        comparison.filter(|_| has_finished(outcome)).map(Comparison::report).transpose()
    }
}

fn has_finished(outcome: &str) -> bool {
    matches!(outcome, "completed" | "terminated")
}

/// Writes the results, and the other files that the output flags ask for.
pub(crate) struct Recorder {
    results: Rows,
    events: Option<Spool>,
    summaries: Option<FinalWrite<Summaries>>,
    /// Whether the summaries need the rows.
    is_traced: bool,
    lines: CsvLines,
}

impl Recorder {
    /// Whether the rows scroll by, where a progress bar would be in the way.
    pub(crate) fn is_on_terminal(&self) -> bool {
        self.results.spool.is_terminal()
    }

    /// Completes every file that it can. `describe` adds the work done to the stats.
    /// Returns the report on the reference, if there is one.
    pub(crate) fn finish(
        mut self,
        outcome: &str,
        end_time: f64,
        describe: impl FnOnce(&mut Json),
    ) -> Result<Option<String>> {
        let events = self.events.map_or(Ok(()), |mut file| file.flush());
        let lines = Failure::both(self.results.spool.flush(), events);
        let write =
            |pending: FinalWrite<Summaries>| pending.cancel().write(outcome, end_time, describe);
        let mut report = None;
        let summaries = self.summaries.map_or(Ok(()), |it| write(it).map(|text| report = text));
        Failure::both(lines, summaries).map(|()| report)
    }

    fn trace(&self, add: impl FnOnce(&mut Summaries)) {
        if self.is_traced
            && let Some(pending) = &self.summaries
        {
            pending.update(add);
        }
    }

    pub(crate) fn row(&mut self, time: f64, values: &[Value]) -> Result {
        self.trace(|Summaries { plot, comparison, .. }| {
            plot.iter_mut().for_each(|(_, plot)| plot.row(time, values));
            comparison.iter_mut().for_each(|comparison| comparison.row(time, values));
        });
        self.results.write(time, values)
    }

    /// Notes its time and causes. Its rows come by [`row`](Self::row).
    pub(crate) fn event(&mut self, component: &str, event: &ModelEvent) -> Result {
        self.trace(|it| it.plot.iter_mut().for_each(|(_, plot)| plot.event(component, event)));
        self.events.iter_mut().try_for_each(|file| file.write(self.lines.event(component, event)))
    }
}

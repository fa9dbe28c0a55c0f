//! `fmu-qss compare`: runs each solver at several settings, against a reference.

mod report;

use std::fmt;
use std::time::Duration;

use cosim_core::{Column, Sink};
use cosim_systems::results::Samples;
use cosim_systems::{Simulation, SolverChoices, Span};
use fmu_wrap::qss::{Method, Stats};
use fmu_wrap::{Error, ErrorKind, Fmu, InterfaceType, Value};

use self::report::{Entry, Report};
use crate::args::Compare;
use crate::failure::{Failure, Result, say};
use crate::guard::{Guard, WorkLimit};
use crate::os::{self, Activity, FinalWrite};
use crate::output::{Destination, Destinations};
use crate::plot::Format;
use crate::progress::{self, Progress};
use crate::simulate::{open_model, prepare, work};

const TOLERANCES: [f64; 6] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7];
const STEPS_PER_ROW: [f64; 5] = [1.0, 4.0, 16.0, 64.0, 256.0];

/// In order of preference. The first that finishes is the reference, and the next checks it.
const REFERENCE_METHODS: [Method; 3] = [Method::Rk45, Method::Bdf, Method::Liqss3];
const REFERENCE_TOLERANCES: [f64; 3] = [1e-10, 1e-8, 1e-6];
const REFERENCE_ALLOWANCE: u64 = 10;

/// A run with fewer evaluations is timed thrice, and its shortest time counts.
const FEW_EVALUATIONS: u64 = 20_000;

/// A method with its tolerance, or its step if that is fixed.
#[derive(Clone, Copy)]
struct Setting {
    method: Method,
    size: f64,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {:e}", self.method, self.size)
    }
}

#[derive(Clone)]
struct Cost {
    stats: Stats,
    /// A single derivative counts as its share of an evaluation.
    evaluations: u64,
    time: Duration,
}

/// Why a run has no result. Other settings may still have one.
enum Miss {
    OverLimit,
    Failed(Error),
}

type Outcome<T> = std::result::Result<T, Miss>;

struct Bench<'a> {
    fmu: Fmu,
    simulation: Simulation,
    span: Span,
    times: &'a [f64],
    progress: Progress,
    share_done: f64,
}

pub(crate) fn compare(flags: &Compare) -> Result {
    os::guard(flags.run.timeout);
    let format = flags.plot.as_deref().map(Format::of).transpose()?;
    let paths = [flags.output_file.as_deref(), flags.plot.as_deref()];
    let destinations = Destinations::new(paths, &flags.model.files())?;
    let stdout = Destination::standard_output()?;
    Activity::new(flags.model.path.display());
    let fmu = open_model(&flags.model)?;
    let mut simulation = prepare(fmu.clone(), &flags.model, |options| options)?;
    let span = simulation.solver(model_exchange())?.span()?;
    if (span.stop - span.start) / span.interval > 1e7 {
        return Err(Failure::usage(
            "compare keeps its rows in memory; give a longer --output-interval",
        ));
    }
    let times: Vec<f64> = span.times().collect();
    let progress = Progress::new(!flags.run.quiet);
    let title = fmu.description().model_name().to_owned();

    // Only this start shows warnings, which every run would repeat.
    let mut start = Start { is_done: false };
    let started = simulation.log(|message| say(message)).run(&mut start).ending;
    started.map(drop).or_else(|error| if start.is_done { Ok(()) } else { Err(error) })?;
    simulation.log(|_| {});
    let mut bench = Bench { fmu, simulation, span, times: &times, progress, share_done: 0.0 };
    let (reference, report) = bench.reference(flags.max_evaluations)?;
    let [table, plot] = destinations.open()?;
    let outputs = Outputs { report, title, stdout, table, plot: plot.zip(format) };
    let outputs = FinalWrite::new(outputs, |it, _| it.write().unwrap_or_else(|it| _ = it.report()));
    let outcome = bench.measure_all(flags, &reference, &outputs);
    drop(bench);
    Failure::both(outcome, outputs.cancel().write())
}

fn model_exchange() -> SolverChoices {
    let mut choices = SolverChoices::default();
    choices.interface_type = Some(InterfaceType::ModelExchange);
    choices
}

/// Ends a run as soon as its model has started.
struct Start {
    is_done: bool,
}

impl Sink for Start {
    fn begin(&mut self, _: &[Column]) -> std::result::Result<(), Error> {
        self.is_done = true;
        Err(Error::simulation("only the start is wanted"))
    }
}

/// Keeps a run's rows, and shows how far it has come.
struct Trial<'a, F> {
    samples: Samples<'a>,
    show: F,
}

impl<F: FnMut(f64)> Sink for Trial<'_, F> {
    fn row(&mut self, time: f64, values: &[Value]) -> std::result::Result<(), Error> {
        self.samples.row(time, values)
    }

    fn progress(&mut self, time: f64) {
        (self.show)(time);
    }
}

/// The runs so far, and where they go.
struct Outputs {
    report: Report,
    title: String,
    stdout: Destination,
    table: Option<Destination>,
    plot: Option<(Destination, Format)>,
}

impl Outputs {
    fn write(self) -> Result {
        let Self { report, title, stdout, table, plot } = self;
        let table = table.map_or(Ok(()), |file| file.fill(report.csv().as_bytes()));
        let plot = plot.map_or(Ok(()), |(file, format)| {
            file.fill(&os::patiently(|| report.figure(&title).render(format))?)
        });
        Failure::both(stdout.fill(report.text().as_bytes()), Failure::both(table, plot))
    }
}

/// From coarse to fine.
fn sizes(flags: &Compare, method: Method, interval: f64) -> Vec<f64> {
    let mut sizes = match (method.has_fixed_step(), &flags.step_size[..], &flags.tolerance[..]) {
        (true, [], _) => STEPS_PER_ROW.map(|steps| interval / steps).to_vec(),
        (false, _, []) => TOLERANCES.to_vec(),
        (true, given, _) | (false, _, given) => given.to_vec(),
    };
    sizes.sort_by(|a, b| b.total_cmp(a));
    sizes
}

impl<'a> Bench<'a> {
    fn reference(&mut self, limit: u64) -> Result<(Samples<'a>, Report)> {
        let mut found = Vec::new();
        let mut candidates = REFERENCE_METHODS.to_vec();
        let mut last_error = None;
        for size in REFERENCE_TOLERANCES {
            for method in std::mem::take(&mut candidates) {
                if found.len() == 2 {
                    break;
                }
                let setting = Setting { method, size };
                match self.run(setting, limit.saturating_mul(REFERENCE_ALLOWANCE))? {
                    Ok((samples, _)) => found.push((setting, samples)),
                    Err(Miss::OverLimit) => candidates.push(method),
                    Err(Miss::Failed(error)) => {
                        candidates.push(method);
                        last_error = Some(error);
                    }
                }
            }
        }
        let mut found = found.into_iter();
        let Some((setting, reference)) = found.next() else {
            let cause =
                "no reference run ends in time; raise --max-evaluations or lower --stop-time";
            let error = last_error.unwrap_or_else(|| Error::simulation(cause));
            return Err(error.in_file(self.fmu.path()).into());
        };
        if reference.width() == 0 {
            return Err(Failure::usage("no recorded variable is a number; give --output-variable"));
        }
        let check =
            found.next().map(|(setting, samples)| (setting, samples.distance_from(&reference)));
        Ok((reference, Report { reference: setting, check, limit, entries: Vec::new() }))
    }

    fn measure_all(
        &mut self,
        flags: &Compare,
        reference: &Samples,
        outputs: &FinalWrite<Outputs>,
    ) -> Result {
        let methods = if flags.solver.is_empty() { Method::ALL } else { &flags.solver };
        for (index, &method) in methods.iter().enumerate() {
            self.share_done = (index + 1) as f64 / (methods.len() + 1) as f64;
            for size in sizes(flags, method, self.span.interval) {
                let setting = Setting { method, size };
                let outcome = self.timed_run(setting, flags.max_evaluations)?;
                let is_over_limit = matches!(outcome, Err(Miss::OverLimit));
                let outcome =
                    outcome.map(|(samples, cost)| (samples.distance_from(reference), cost));
                outputs.update(|it| it.report.entries.push(Entry { setting, outcome }));
                // A finer setting would take more work still.
                if is_over_limit {
                    break;
                }
            }
        }
        Ok(())
    }

    fn timed_run(&mut self, setting: Setting, limit: u64) -> Result<Outcome<(Samples<'a>, Cost)>> {
        let mut outcome = self.run(setting, limit)?;
        if let Ok((_, cost)) = &mut outcome {
            for _ in 0..if cost.evaluations < FEW_EVALUATIONS { 2 } else { 0 } {
                if let Ok((_, again)) = self.run(setting, limit)? {
                    cost.time = cost.time.min(again.time);
                }
            }
        }
        Ok(outcome)
    }

    fn run(&mut self, setting: Setting, limit: u64) -> Result<Outcome<(Samples<'a>, Cost)>> {
        let mut choices = model_exchange();
        choices.solver = Some(setting.method);
        match setting.method.has_fixed_step() {
            true => choices.step_size = Some(setting.size),
            false => choices.tolerance = Some(setting.size),
        }
        let states = self.fmu.description().state_count().max(1) as u64;
        let limit = WorkLimit { evaluations: limit, states };
        let guard = Guard { limit: Some(limit), run: format!(": {setting}"), ..Guard::default() };
        let show = |time| {
            let words = || format!("{setting}: {}", progress::of_run(self.span, time).1);
            self.progress.step(|| (self.share_done, words()));
        };
        let mut trial = Trial { samples: Samples::new(self.times), show };
        let summary = self.simulation.solver(choices)?.monitor(guard).run(&mut trial);
        Failure::if_stopped()?;
        let stats = work(&summary).solver.unwrap_or_default();
        match summary.ending {
            _ if limit.is_passed_by(&stats) => Ok(Err(Miss::OverLimit)),
            Ok(_) => {
                let cost = Cost { evaluations: limit.spent(&stats), stats, time: summary.elapsed };
                Ok(Ok((trial.samples, cost)))
            }
            Err(error) if error.kind() == ErrorKind::Simulation => Ok(Err(Miss::Failed(error))),
            Err(error) => Err(error.into()),
        }
    }
}

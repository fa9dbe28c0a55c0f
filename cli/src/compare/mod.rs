//! `fmu-qss compare`: runs each solver at several settings, against a reference.

mod report;
pub(crate) mod samples;

use std::fmt;
use std::time::{Duration, Instant};

use fmu_wrap::qss::{Method, Stats};
use fmu_wrap::{Atomic, Error, ErrorKind, InterfaceType, Wrapper};

use self::report::{Entry, Report};
use self::samples::Samples;
use crate::args::{Compare, Interface, SolverFlags};
use crate::experiment::Experiment;
use crate::failure::{Failure, Result, say};
use crate::os::{self, Suspect, Will};
use crate::output::{Destination, Destinations};
use crate::plot::Format;
use crate::progress::Progress;
use crate::run;

const TOLERANCES: [f64; 6] = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7];
const STEPS_PER_ROW: [f64; 5] = [1.0, 4.0, 16.0, 64.0, 256.0];

/// In order of preference. The first that finishes is the reference, and the next checks it.
const REFERENCE_METHODS: [Method; 3] = [Method::Rk45, Method::Bdf, Method::Liqss3];
const REFERENCE_TOLERANCES: [f64; 3] = [1e-10, 1e-8, 1e-6];
const REFERENCE_ALLOWANCE: u64 = 10;

/// A run with fewer evaluations is timed thrice, and its shortest time counts.
const FEW_EVALUATIONS: u64 = 20_000;
const CALLS_BETWEEN_COUNTS: u64 = 64;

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
    experiment: &'a Experiment,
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
    Suspect::new(flags.model.path.display());
    let experiment = Experiment::new(
        &flags.model,
        &SolverFlags { interface_type: Some(Interface::Me), ..Default::default() },
    )?;
    let span = experiment.span;
    if (span.stop - span.start) / span.interval > 1e7 {
        return Err(Failure::usage(
            "compare keeps its rows in memory; give a longer --output-interval",
        ));
    }
    let times: Vec<f64> = span.grid().chain([span.stop]).collect();
    let progress = Progress::new(!flags.run.quiet);
    let mut bench = Bench { experiment: &experiment, times: &times, progress, share_done: 0.0 };

    // Only this start shows warnings, which every run would repeat.
    let options = experiment.options.clone().interface_type(InterfaceType::ModelExchange);
    Wrapper::new(&experiment.fmu, &options.log(|message| say(message)))?.start()?;
    let (reference, report) = bench.reference(flags.max_evaluations)?;
    let [table, plot] = destinations.open()?;
    let title = experiment.fmu.description().model_name().to_owned();
    let outputs = Outputs { report, title, stdout, table, plot: plot.zip(format) };
    let outputs = Will::new(outputs, |it, _| it.write().unwrap_or_else(|it| _ = it.report()));
    let outcome = bench.measure_all(flags, &reference, &outputs);
    drop(bench);
    Failure::both(outcome, outputs.revoke().write())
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
            return Err(error.in_file(self.experiment.fmu.path()).into());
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
        outputs: &Will<Outputs>,
    ) -> Result {
        let methods = if flags.solver.is_empty() { Method::ALL } else { &flags.solver };
        for (index, &method) in methods.iter().enumerate() {
            self.share_done = (index + 1) as f64 / (methods.len() + 1) as f64;
            for size in sizes(flags, method, self.experiment.span.interval) {
                let setting = Setting { method, size };
                let outcome = self.timed_run(setting, flags.max_evaluations)?;
                let is_over_limit = matches!(outcome, Err(Miss::OverLimit));
                let outcome =
                    outcome.map(|(samples, cost)| (samples.distance_from(reference), cost));
                outputs.amend(|it| it.report.entries.push(Entry { setting, outcome }));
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
        let Experiment { fmu, span, options } = self.experiment;
        let options =
            options.clone().interface_type(InterfaceType::ModelExchange).solver(setting.method);
        let options = match setting.method.has_fixed_step() {
            true => options.step_size(setting.size),
            false => options.tolerance(setting.size),
        };
        let states = fmu.description().state_count().max(1) as u64;
        let cost = |model: &Wrapper, time| {
            let stats = model.stats().solver.unwrap_or_default();
            Cost { evaluations: stats.evaluations + stats.single_derivatives / states, stats, time }
        };
        // A model without states takes steps and events, but no evaluation.
        let is_over_limit = |model: &Wrapper| {
            let Cost { evaluations, stats, .. } = cost(model, Duration::ZERO);
            evaluations.max(stats.steps / states).max(stats.events) > limit
        };

        let suspect = Suspect::new(format_args!("{}: {setting}", fmu.path().display()));
        let mut model = Wrapper::new(fmu, &options)?;
        let (mut samples, mut calls) = (Samples::new(self.times), 0);
        let began = Instant::now();
        let outcome = model.start().map_err(Failure::from).and_then(|()| {
            run::drive(&mut model, *span, suspect, &mut samples, |model, time| {
                self.progress
                    .step(|| (self.share_done, format!("{setting}: {}", span.progress(time).1)));
                calls += 1;
                if calls % CALLS_BETWEEN_COUNTS == 0 && is_over_limit(model) {
                    return Err(Error::simulation("over the limit").into());
                }
                Ok(())
            })
        });
        let time = began.elapsed();
        match outcome {
            Ok(()) | Err(Failure::Error(_)) if is_over_limit(&model) => Ok(Err(Miss::OverLimit)),
            Ok(()) => Ok(Ok((samples, cost(&model, time)))),
            Err(Failure::Error(error)) if error.kind() == ErrorKind::Simulation => {
                Ok(Err(Miss::Failed(error)))
            }
            Err(failure) => Err(failure),
        }
    }
}

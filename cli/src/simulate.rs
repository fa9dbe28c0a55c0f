//! `fmu-qss simulate`.

use std::time::Instant;

use fmu_wrap::qss::Method;
use fmu_wrap::{Atomic, InterfaceType, Options, Wrapper};

use crate::args::{Interface, Simulate, SolverFlags};
use crate::experiment::Experiment;
use crate::failure::{Failure, Result, say};
use crate::os::{self, Suspect};
use crate::output::{Heading, Plan};
use crate::progress::Progress;
use crate::{run, stats, text};

pub(crate) fn simulate(flags: &Simulate) -> Result {
    let began = Instant::now();
    os::guard(flags.run.timeout);
    let plan = Plan::new(&flags.output, &flags.model.files())?;
    let suspect = Suspect::new(flags.model.path.display());
    let Experiment { fmu, span, options } = Experiment::new(&flags.model)?;
    let options = with_solver(options, &flags.solver)
        .timed(flags.output.stats_file.is_some())
        .log(|message| say(message))
        .log_fmi_calls(flags.log_fmi_calls);
    let mut model = Wrapper::new(&fmu, &options)?;
    model.start()?;

    let name = fmu.description().model_name();
    let heading = Heading { kind: "model", name: name.to_owned(), start_time: span.start };
    let mut recorder = plan.begin(heading, model.recorded())?;
    let mut progress = Progress::new(!flags.run.quiet && !recorder.is_on_terminal());
    let mut crawl = CrawlWatch::new(flags.solver.solver);
    let outcome = run::drive(&mut model, span, suspect, &mut recorder, |model, time| {
        progress.step(|| span.progress(time));
        crawl.step(model, time);
        Ok(())
    });
    let elapsed = began.elapsed();
    drop(progress);

    let ending = match &outcome {
        Ok(()) if model.has_ended() => "terminated",
        Ok(()) => "completed",
        Err(failure) => failure.outcome(),
    };
    let describe = |object: &mut _| stats::describe(object, &model.stats(), elapsed);
    Failure::both(outcome, recorder.finish(ending, suspect.time(), describe))?;
    if !flags.run.quiet {
        let how = if model.has_ended() { "ended itself at" } else { "reached" };
        let (name, end) = (text::printable(name), text::number(suspect.time()));
        say(format_args!("{name} {how} time {end}: {}", stats::summary(&model.stats())));
    }
    Ok(())
}

/// Says once when a QSS method that the user chose does far more work than its events explain.
struct CrawlWatch {
    method: Option<Method>,
    calls: u32,
}

impl CrawlWatch {
    const CALLS_BETWEEN_LOOKS: u32 = 1024;
    const MANY_EVALUATIONS: u64 = 200_000;
    const MANY_FOR_EACH_EVENT: u64 = 2_000;

    fn new(method: Option<Method>) -> Self {
        Self { method: method.filter(|method| method.is_quantized()), calls: 0 }
    }

    fn step(&mut self, model: &Wrapper, time: f64) {
        let Some(method) = self.method else { return };
        self.calls = (self.calls + 1) % Self::CALLS_BETWEEN_LOOKS;
        if self.calls != 0 {
            return;
        }
        let stats = model.stats();
        let evaluations = stats.solver.map_or(0, |solver| solver.evaluations);
        if evaluations > Self::MANY_EVALUATIONS.max(Self::MANY_FOR_EACH_EVENT * stats.events) {
            let (events, time) = (text::counted(stats.events, "event"), text::round(time, 4));
            say(format_args!(
                "{method} is crawling: {evaluations} evaluations for {events} up to time {}; \
                 `--solver auto` is likely to be much faster",
                text::number(time)
            ));
            self.method = None;
        }
    }
}

pub(crate) fn with_solver(mut options: Options, flags: &SolverFlags) -> Options {
    type Setter = fn(Options, f64) -> Options;
    let sizes: [(Option<f64>, Setter); 3] = [
        (flags.tolerance, Options::tolerance),
        (flags.step_size, Options::step_size),
        (flags.event_tolerance, Options::event_tolerance),
    ];
    for (size, set) in sizes {
        options = size.into_iter().fold(options, set);
    }
    options = flags.event_mode.into_iter().fold(options, Options::event_mode);
    for (state, quantum) in &flags.quantum {
        options = match state {
            Some(state) => options.state_quantum(state, *quantum),
            None => options.quantum(*quantum),
        };
    }
    match flags.interface_type {
        Some(Interface::Me) => options.interface_type(InterfaceType::ModelExchange),
        Some(Interface::Cs) => options.interface_type(InterfaceType::CoSimulation),
        None => options,
    }
    .solver(flags.solver.unwrap_or_default())
}

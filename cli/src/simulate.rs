//! `fmu-qss simulate`.

use std::time::Instant;

use fmu_wrap::qss::Method;
use fmu_wrap::{Atomic, Wrapper, internal};

use crate::args::Simulate;
use crate::check::{self, Bands};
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
    let experiment = Experiment::new(&flags.model, &flags.solver)?;
    let Experiment { ref fmu, span, ref options } = experiment;
    let options = flags
        .solver
        .apply_to(flags.diagnosis.with_logging(options.clone()))
        .timed(flags.output.stats_file.is_some())
        .log(|message| say(message));
    let mut model = Wrapper::new(fmu, &options)?;
    model.start()?;

    let name = fmu.description().model_name();
    let heading = Heading { kind: "model", name: name.to_owned(), start_time: span.start };
    let mut recorder = plan.begin(heading, model.recorded())?;
    let mut progress = Progress::new(!flags.run.quiet && !recorder.is_on_terminal());
    let mut crawl = CrawlWatch::new(flags.solver.solver);
    let mut bands = flags.diagnosis.check.then(|| Bands::new(span, model.recorded()));
    let sinks = &mut (&mut recorder, bands.as_mut());
    let outcome = run::drive(&mut model, span, suspect, sinks, |model, time| {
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
    drop(model);
    bands.map_or(Ok(()), |first| check(flags, &experiment, &first))
}

fn check(flags: &Simulate, experiment: &Experiment, first: &Bands) -> Result {
    let Experiment { fmu, span, options } = experiment;
    let (title, model) = (flags.model.path.display().to_string(), fmu.description());
    let step = internal::communication_step(model, &flags.solver.apply_to(options.clone()));
    let Some(finer) = check::refined(&flags.solver, model, step, span.interval) else {
        check::say_impossible(&title, "the FMU takes no shorter step or finer tolerance");
        return Ok(());
    };
    let suspect = Suspect::new(format_args!("{title}, in the finer run of --check"));
    let run = || {
        let mut model = Wrapper::new(fmu, &finer.apply_to(options.clone()))?;
        model.start()?;
        let mut bands = Bands::new(*span, model.recorded());
        let mut progress = Progress::new(!flags.run.quiet);
        run::drive(&mut model, *span, suspect, &mut bands, |_, time| {
            progress.step(|| span.progress(time));
            Ok(())
        })?;
        Ok(bands)
    };
    check::conclude(&title, first, run(), flags.run.quiet)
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

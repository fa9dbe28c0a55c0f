//! `fmu-qss sweep`.
//!
//! This process runs no FMU, and is the only one that writes to the folder. Its workers are this
//! program again, and send it their rows through pipes.

mod axis;
mod caller;
mod flags;
mod folder;
mod frames;
mod keeper;
mod pool;
mod process;
mod runner;
mod runs;
mod settings;
mod subject;
mod summary;
mod wording;
mod worker;

use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use fmu_wrap::Error;

use self::caller::Role;
pub(crate) use self::flags::Flags;
use self::folder::{Folder, Part};
use self::keeper::Keeper;
use self::runner::Runner;
use self::runs::Runs;
use self::subject::Subject;
use self::summary::Tally;
use crate::failure::{Failure, Result, say, warn};
use crate::os;
use crate::progress::Progress;
use crate::text::{counted, printable};

/// Acts as a worker or a keeper, if the arguments ask for that.
pub(crate) fn run_hidden_command(arguments: &[OsString]) -> Option<Result> {
    match arguments {
        [_, command, ..] if command == process::COMMAND => Some(worker::work(&arguments[1..])),
        [_, command, prefix] if command == keeper::COMMAND => {
            keeper::keep(Path::new(prefix));
            Some(Ok(()))
        }
        _ => None,
    }
}

pub(crate) fn sweep(flags: &Flags, arguments: &[OsString]) -> Result {
    os::guard(None);
    let keeper = Keeper::start();
    let _keeper =
        keeper.map_err(|it| Error::simulation(format!("cannot start a process: {it}")))?;
    let subject = Subject::open(flags, arguments)?;
    subject.simulation.warnings().iter().for_each(warn);
    let runs = Runs::new(flags, &subject)?;
    let settings = settings::describe(flags, arguments, &subject, &runs)?;
    check_outside_inputs(&flags.output_dir, &subject)?;
    let folder = Folder::open(&flags.output_dir, &settings)?;

    // A stop must leave time to end the workers and to write the summary.
    os::patiently(|| {
        let is_chosen = |run: &usize| flags.only.is_empty() || flags.only.contains(run);
        let is_pending = |&run: &usize| folder.was_empty || folder.is_pending(run, flags.timeout);
        let pending = (1..=runs.count).filter(is_chosen).filter(is_pending);
        let count = pending.clone().count();
        let _ = fs::remove_file(folder.summary());
        let outcome = if flags.caller == Some(Role::Runs) {
            caller::delegate(&subject, &settings, pending)
        } else if count > 0 {
            let runner = Runner::new(flags, arguments, &subject, &runs, &folder)?;
            let outcome =
                pool::run_all(&runner, pending, count, progress(flags, count, runs.count));
            if runner.is_refused.load(Relaxed) {
                (1..=runs.count).filter(is_chosen).for_each(|run| folder.forget(run));
                return outcome;
            }
            outcome
        } else {
            Ok(())
        };
        if !flags.only.is_empty() {
            return outcome;
        }
        let tally = summary::write(&folder, &runs);
        if let (Ok(tally), false) = (&tally, flags.quiet) {
            say(describe(tally, &folder, runs.count, runs.count - count));
        }
        match tally {
            Ok(tally) => outcome.and_then(|()| conclude(&tally, &folder, flags)),
            Err(failure) => Failure::both(outcome, Err(failure)),
        }
    })
}

/// Results within an unpacked FMU would change it, and the sweep could not resume.
fn check_outside_inputs(output: &Path, subject: &Subject) -> Result {
    let absolute = std::path::absolute(output).unwrap_or_default();
    let existing = absolute.ancestors().find_map(|folder| fs::canonicalize(folder).ok());
    let mut inputs = subject.files.iter().filter_map(|file| fs::canonicalize(file).ok());
    match existing.is_some_and(|folder| inputs.any(|input| folder.starts_with(input))) {
        true => Err(Error::input("cannot write: it is part of an input").in_file(output).into()),
        false => Ok(()),
    }
}

/// Shows how many of the `pending` runs are done.
fn progress(flags: &Flags, pending: usize, all: usize) -> impl FnMut(usize) {
    let (mut bar, is_called) = (Progress::new(!flags.quiet), flags.caller.is_some());
    move |done| {
        let finished = all - pending + done;
        // The bar leaves out earlier runs, or it would promise too early an end.
        bar.step(|| (done as f64 / pending as f64, format!("{finished} of {all} runs")));
        if is_called {
            caller::tell_progress(finished, all);
        }
    }
}

fn describe(tally: &Tally, folder: &Folder, all: usize, earlier: usize) -> String {
    let outcomes = tally.outcomes.iter().map(|(outcome, count)| format!("{count} {outcome}"));
    let outcomes = outcomes.collect::<Vec<_>>().join(", ");
    let earlier = if earlier > 0 { format!(", {earlier} of them from before") } else { "".into() };
    let advice = if tally.unfinished.runs > 0 { "; the same command resumes" } else { "" };
    let (all, summary) = (counted(all as u64, "run"), folder.summary());
    printable(&format!("{all}{earlier}: {outcomes}; see {}{advice}", summary.display()))
}

fn conclude(tally: &Tally, folder: &Folder, flags: &Flags) -> Result {
    // The caller reads the records.
    if flags.caller.is_some() {
        return Ok(());
    }
    let Tally { logged, failed, unfinished, .. } = tally;
    if logged.runs > 0 {
        let (runs, log) = (counted(logged.runs, "run"), folder.file(logged.first, Part::Log));
        warn(format_args!("{runs} left messages, such as those in {}", log.display()));
    }
    let Some(first) = [failed, unfinished].iter().find(|it| it.runs > 0).map(|it| it.first) else {
        return Ok(());
    };
    let record = folder.record(first).unwrap_or_default();
    let cause = record["message"].as_str().unwrap_or("its files have been changed");
    let runs = counted(failed.runs + unfinished.runs, "run");
    Err(Error::simulation(printable(&format!("{runs} did not complete; run {first}: {cause}")))
        .into())
}

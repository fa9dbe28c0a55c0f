//! `fmu-qss cosim`: a file is read into a [`Spec`], which is assembled into a system and run.

mod assemble;
mod document;
mod flags;
mod mend;
mod model;
mod node;
#[cfg(test)]
mod properties;
mod ranges;
mod results;
mod size;
mod source;
mod spec;
mod ssp;
mod supervised;
mod system_file;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cosim_core::{Ending, Report, Settings};
use fmu_wrap::Value;
use serde_json::json;

pub(crate) use self::flags::Flags;
use self::model::Shared;
use self::node::Member;
use self::results::Results;
use self::spec::{Kind, Origin, Spec};
use crate::check::{self, Bands};
use crate::experiment::{Span, proposed_times, split_assignment};
use crate::failure::{Failure, Result, say};
use crate::os::Suspect;
use crate::output::Plan;
use crate::{os, stats, text};

pub(crate) fn cosim(flags: &Flags) -> Result {
    let began = Instant::now();
    node::prepare(flags)?;
    os::guard(flags.run.timeout);
    let mut spec = read(&flags.path)?;
    apply_flags(&mut spec, flags)?;
    let span = span(&spec, flags)?;
    let mut member = Member::choose(&mut spec, flags, span)?;
    let files: Vec<_> = spec.files.iter().chain([&flags.path]).map(PathBuf::as_path).collect();
    let plan = Plan::new(&flags.output, &files)?;

    let shared = Shared::new(&spec, flags, span, false);
    let settings = settings(&shared);
    let mut results = Results::new(&spec, &shared, Some(plan));
    let system = assemble::system(&spec, &shared)?;
    let outcome = match &mut member {
        Some(member) => member.run(system, &settings, &shared.cancel, &mut results),
        None => system.run(&settings, &mut results),
    };
    let elapsed = began.elapsed();
    let outcome = results.conclude(outcome);
    let (recorder, bands, last_time) =
        (results.recorder.take(), results.bands.take(), results.time);
    drop(results);

    let end_time = outcome.as_ref().map_or(last_time, |report| report.end_time);
    let ending = match &outcome {
        Ok(Report { ending: Ending::EndedBy(_), .. }) => "terminated",
        Ok(_) => "completed",
        Err(failure) => failure.outcome(),
    };
    let written = recorder.map_or(Ok(()), |recorder| {
        // A stop is no one component's doing.
        Suspect::new(&spec.title).reaches(end_time);
        recorder.finish(ending, end_time, |stats| {
            describe(stats, &spec, &shared, outcome.as_ref().ok(), elapsed);
            member.iter().for_each(|member| member.describe(stats));
        })
    });
    let report = Failure::both(outcome, written)?;
    if !flags.run.quiet {
        say(summary(&spec, &shared, &report));
    }
    bands.map_or(Ok(()), |first| check(&spec, &Shared::new(&spec, flags, span, true), &first))
}

fn settings(shared: &Shared) -> Settings {
    let Shared { flags, span, .. } = shared;
    Settings::new(span.start, span.stop)
        .output_interval(span.interval)
        .events(flags.output.events_file.is_some() || flags.output.plot.is_some())
        .threads(flags.threads.into())
        .cancel_flag(shared.cancel.clone())
}

fn check(spec: &Spec, shared: &Shared, first: &Bands) -> Result {
    let fmus = spec.parts.iter().filter(|part| part.model().is_some());
    let (refined, others): (Vec<_>, Vec<_>) =
        fmus.partition(|part| model::finer_solver(spec, part, shared.flags, shared.span).is_some());
    if refined.is_empty() {
        check::say_impossible(&spec.title, "no FMU takes a shorter step or finer tolerance");
        return Ok(());
    }
    if let Some(part) = others.first() {
        let more = if others.len() > 1 {
            format!(" and {} more", others.len() - 1)
        } else {
            String::new()
        };
        let cause = format!("`{}`{more}, with no shorter step or finer tolerance", part.name);
        check::say_impossible(&spec.title, &cause);
    }
    let mut results = Results::new(spec, shared, None);
    let outcome =
        assemble::system(spec, shared).and_then(|it| it.run(&settings(shared), &mut results));
    let second = results
        .conclude(outcome)
        .map(|_| results.bands.take().unwrap_or_else(|| Bands::new(shared.span, &[])));
    drop(results);
    check::conclude(&spec.title, first, second, shared.flags.run.quiet)
}

fn read(path: &Path) -> Result<Spec> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut spec = match extension.as_str() {
        "fmu" => {
            let path = path.display();
            return Err(Failure::usage(format!("{path}: one FMU is run by `fmu-qss simulate`")));
        }
        _ if path.is_dir() => {
            let path = path.display();
            return Err(Failure::usage(format!(
                "{path}: a folder; name the .toml or .ssd file in it"
            )));
        }
        "ssp" => ssp::read_package(path)?,
        "ssd" => ssp::read_description(path)?,
        _ => system_file::read(path)?,
    };
    spec.title = path.display().to_string();
    Ok(spec)
}

fn apply_flags(spec: &mut Spec, flags: &Flags) -> Result {
    let origin = Origin("--start-value".to_owned());
    for assignment in &flags.start_value {
        let names = assignment.split('=').next().unwrap_or_default().trim_end();
        let value = &assignment[names.len()..];
        for name in ranges::expand(names.trim()).map_err(|cause| origin.refuse(cause))? {
            let (part, name) = spec.split(&name).map_err(|cause| origin.refuse(cause))?;
            let part = &mut spec.parts[part];
            let Kind::Fmu(model) = &mut part.kind else {
                return Err(origin.refuse(format!("`{}` is not an FMU", part.name)).into());
            };
            let assignment = name + value;
            let (name, value) = split_assignment(&assignment, model.fmu.description())?;
            let set = model.set(name.to_owned(), Value::String(value.to_owned()));
            set.map_err(|error| origin.refuse(format!("component `{}`: {error}", part.name)))?;
        }
    }
    for (state, _) in spec.solver.quantum.iter().chain(&flags.solver.quantum) {
        state.iter().try_for_each(|state| check_quantum(spec, state))?;
    }
    if !flags.output_variable.is_empty() {
        let (origin, mut names) = (Origin("--output-variable".to_owned()), Vec::new());
        for text in &flags.output_variable {
            let expanded = ranges::expand(text.trim()).map_err(|cause| origin.refuse(cause))?;
            names.extend(expanded.into_iter().map(|name| (name, origin.clone())));
        }
        spec.record_only(&names)?;
    }
    Ok(())
}

/// A state is named by itself, for each FMU that has it, or as `COMPONENT.NAME`.
fn check_quantum(spec: &Spec, text: &str) -> Result {
    if spec.parts.iter().any(|part| part.own_name(text).is_some()) {
        return Ok(());
    }
    let models = spec.parts.iter().filter_map(spec::Part::model);
    let known = models.flat_map(|model| model.fmu.description().variables());
    let cause = spec::unknown("state", text, known.map(|variable| variable.name()));
    Err(Failure::usage(format!("a quantum is given, but the FMUs have {cause}")))
}

/// What neither the flags nor the file say comes from the FMU that proposes the longest run.
fn span(spec: &Spec, flags: &Flags) -> Result<Span> {
    let [start, stop, interval] = spec.times;
    let start = flags.start_time.or(start).or(Some(0.0));
    let proposals = spec.parts.iter().filter_map(|part| {
        let times = proposed_times(part.model()?.fmu.description());
        Some(times.map(|time| Some(time? * part.time_unit)))
    });
    let longest =
        proposals.reduce(|a @ [_, stop, _], b @ [_, other, _]| if other > stop { b } else { a });
    let chosen = [start, flags.stop_time.or(stop), flags.output_interval.or(interval)];
    let span = Span::new(chosen, longest.unwrap_or_default())?;
    Ok(if chosen[2].is_some() {
        span
    } else {
        span.on_points(&model::default_steps(spec, flags, span))
    })
}

fn describe(
    stats: &mut serde_json::Value,
    spec: &Spec,
    shared: &Shared,
    report: Option<&Report>,
    elapsed: Duration,
) {
    let here = spec.parts.iter().enumerate().filter(|(_, part)| !part.is_elsewhere);
    let components = here.enumerate().map(|(rank, (place, part))| {
        let mut object = json!({ "name": part.name });
        if let Some(work) = report.map(|report| &report.components[rank]) {
            object["worker"] = work.worker.into();
            object["transitions"] = work.transitions.into();
            object["messages"] = work.messages.into();
        }
        if let Some(model) = shared.stats[place].get() {
            stats::describe(&mut object, model, elapsed);
            // Most of that time belongs to the other components.
            object.as_object_mut().map(|keys| keys.shift_remove("seconds_outside_fmu"));
        }
        object
    });
    stats["workers"] = report.map(|report| report.workers).into();
    stats["packets"] = report.map(|report| report.packets).into();
    stats["seconds"] = elapsed.as_secs_f64().into();
    stats["components"] = components.collect();
}

fn summary(spec: &Spec, shared: &Shared, report: &Report) -> String {
    let how = match &report.ending {
        Ending::EndedBy(name) => format!("was ended by `{name}` at"),
        _ => "reached".to_owned(),
    };
    let events = shared.stats.iter().filter_map(|stats| Some(stats.get()?.events));
    text::printable(&format!(
        "{} {how} time {}: {} on {}, {}, {}",
        spec.title,
        text::number(report.end_time),
        text::counted(report.components.len() as u64, "component"),
        text::counted(report.workers as u64, "thread"),
        text::counted(report.components.iter().map(|work| work.messages).sum(), "message"),
        text::counted(events.sum(), "FMU event"),
    ))
}

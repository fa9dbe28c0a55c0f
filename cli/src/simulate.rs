//! `fmu-qss simulate`.

use std::path::Path;
use std::time::Instant;

use cosim_core::Ending;
use cosim_systems::{Simulation, Summary};
use fmu_wrap::{Fmu, FmuState, Options, Stats, Table};

use crate::args::{ModelFlags, Simulate};
use crate::failure::{Failure, Result};
use crate::guard::Guard;
use crate::os::{self, Activity};
use crate::output::{Destination, Destinations, Heading, Plan};
use crate::recording::Job;
use crate::{stats, text};

pub(crate) fn simulate(flags: &Simulate) -> Result {
    let began = Instant::now();
    os::guard(flags.run.timeout);
    let mut inputs = flags.model.files();
    inputs.extend(flags.state.initial_fmu_state_file.as_deref());
    let state_file = state_file(flags, &inputs)?;
    let plan = Plan::new(&flags.output, &inputs)?;
    let title = flags.model.path.display().to_string();
    Activity::new(&title);
    let fmu = open_model(&flags.model)?;
    let name = fmu.description().model_name().to_owned();
    let (diagnosis, is_timed) = (flags.diagnosis.clone(), flags.output.stats_file.is_some());
    let looks_inside = flags.record_intermediate_values;
    let mut simulation = prepare(fmu, &flags.model, move |options| {
        diagnosis.with_logging(options).timed(is_timed).record_intermediate_values(looks_inside)
    })?;
    simulation.solver(flags.solver.choices())?.final_fmu_state(state_file.is_some())?;
    if let Some(path) = &flags.state.initial_fmu_state_file {
        simulation.initial_fmu_state(FmuState::read(path)?)?;
    }

    let heading =
        Heading { kind: "model", name: name.clone(), start_time: simulation.span()?.start };
    let chosen_qss = flags.solver.solver.filter(|method| method.is_quantized());
    let guard = Guard { chosen_qss, ..Guard::default() };
    let (run, diagnosis) = (&flags.run, &flags.diagnosis);
    let job = Job { simulation, heading, title, guard, state_file, run, diagnosis };
    let describe = |object: &mut _, summary: &Summary| summary.describe(object, began.elapsed());
    job.carry_out(plan, describe, |summary| {
        let has_ended = matches!(summary.ending, Ok(Ending::EndedBy(_)));
        let how = if has_ended { "ended itself at" } else { "reached" };
        let (name, end) = (text::printable(&name), text::number(summary.end_time));
        format!("{name} {how} time {end}: {}", stats::summary(&work(summary)))
    })
}

/// Checked together with the other output files, none of which it may be.
fn state_file(flags: &Simulate, inputs: &[&Path]) -> Result<Option<Destination>> {
    let (state, output) = (&flags.state.final_fmu_state_file, &flags.output);
    if state.is_none() {
        return Ok(None);
    }
    let paths = [state, &output.output_file, &output.events_file, &output.stats_file, &output.plot];
    let inputs: Vec<_> = inputs.iter().copied().chain(output.reference_file.as_deref()).collect();
    let [file, ..] = Destinations::new(paths.map(Option::as_deref), &inputs)?.open()?;
    Ok(file)
}

/// That of the one model.
pub(crate) fn work(summary: &Summary) -> Stats {
    summary.components.first().and_then(|work| work.stats.clone()).unwrap_or_default()
}

pub(crate) fn open_model(flags: &ModelFlags) -> Result<Fmu> {
    let fmu = Fmu::open_or_export(&flags.path, flags.class.as_deref(), &flags.library);
    with_hint(&flags.path, fmu)
}

/// Exports nothing, since that can run a model's code.
pub(crate) fn open_fmu(path: &Path) -> Result<Fmu> {
    if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("mo")) && path.is_file() {
        let cause = "not an FMU; Modelica source is run by `fmu-qss simulate`";
        return Err(Failure::usage(format!("{}: {cause}", path.display())));
    }
    with_hint(path, Fmu::open(path))
}

fn with_hint(path: &Path, fmu: std::result::Result<Fmu, fmu_wrap::Error>) -> Result<Fmu> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    fmu.map_err(|error| match extension.to_str() {
        Some("toml" | "ssp" | "ssd") => Failure::usage(format!(
            "{}: not an FMU; a system is run by `fmu-qss cosim`",
            path.display()
        )),
        _ => error.into(),
    })
}

/// The FMU with all that the flags do to it but for the solver, and then `more`.
pub(crate) fn prepare(
    fmu: Fmu,
    flags: &ModelFlags,
    more: impl Fn(Options) -> Options + Send + Sync + 'static,
) -> Result<Simulation> {
    let mut simulation = Simulation::of_fmu(fmu);
    let times = [flags.start_time, flags.stop_time, flags.output_interval];
    crate::args::choose(&mut simulation, times, &flags.start_value, &flags.output_variable)?;
    let table = flags.input_file.as_ref().map(Table::read).transpose()?;
    let (watches, single_derivatives) = (flags.watch.clone(), flags.single_derivatives);
    simulation.adjust(move |options| {
        let options = watches.iter().cloned().fold(options, Options::watch);
        let options = table.iter().cloned().fold(options, Options::input_table);
        more(options.single_derivatives(single_derivatives))
    });
    Ok(simulation)
}

//! `fmu-qss cosim`. The comments on the flags are the text of `--help`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use cosim_core::Ending;
use cosim_systems::{Simulation, Summary};
use serde_json::Value as Json;

use crate::args::{self, DiagnosisFlags, OutputFlags, RunFlags, SolverFlags, finite, positive};
use crate::failure::{Failure, Result, warn};
use crate::guard::Guard;
use crate::output::{Heading, Plan};
use crate::recording::Job;
use crate::{os, text};

const EXAMPLES: &str = "\
Flags overrule the file. Solver flags act on every FMU that they can apply to.

Examples:
  fmu-qss example building_controlled
  fmu-qss cosim system.toml --threads 4 --output-file result.csv --plot result.svg
  fmu-qss cosim system.ssp --stop-time 100 --step-size 0.01 --start-value motor.R=0.4";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Flags {
    /// A system file, an SSP package or its description
    #[arg(value_name = "SYSTEM.toml|.ssp|.ssd")]
    path: PathBuf,
    /// The most threads that work at once; the results are the same for any number
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    threads: u16,
    /// Run only this node's components, together with the file's other nodes
    #[arg(long, value_name = "NAME", conflicts_with = "check")]
    node: Option<String>,
    /// Let nodes talk without TLS at addresses that are not loopback
    #[arg(long, requires = "node")]
    insecure: bool,
    /// When to start [default: the file's, or 0]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = finite)]
    start_time: Option<f64>,
    /// When to stop [default: the file's, or the latest that an FMU proposes]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = finite)]
    stop_time: Option<f64>,
    /// Time between rows [default: the file's, that FMU's step size, or 1/500 of the run]
    #[arg(long, value_name = "DT", allow_hyphen_values = true, value_parser = positive)]
    output_interval: Option<f64>,
    /// Set a parameter, the first value of a state or input, or an element as in 'a.k[2]=5' (repeatable)
    #[arg(long, value_name = "COMPONENT.NAME=VALUE")]
    start_value: Vec<String>,
    /// Record a variable, an element such as 'a.x[2]', or all that match 'a.*' (repeatable) [default: the file's choice, or all outputs]
    #[arg(long, value_name = "COMPONENT.NAME")]
    output_variable: Vec<String>,
    #[command(flatten)]
    solver: SolverFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    run: RunFlags,
    #[command(flatten)]
    diagnosis: DiagnosisFlags,
}

pub(crate) fn cosim(flags: &Flags) -> Result {
    let began = Instant::now();
    if flags.node.is_some() {
        #[cfg(feature = "distributed")]
        os::set_variable(cosim_core::Network::TLS_ENVIRONMENT);
        #[cfg(not(feature = "distributed"))]
        return Err(Failure::usage(
            "--node needs a build with the feature `distributed`: in the source folder, run \
             `cargo install --path cli --features distributed`",
        ));
    }
    os::guard(flags.run.timeout);
    let mut simulation = open(&flags.path)?;
    simulation.warnings().iter().for_each(warn);
    let times = [flags.start_time, flags.stop_time, flags.output_interval];
    args::choose(&mut simulation, times, &flags.start_value, &flags.output_variable)?;
    let (diagnosis, is_timed) = (flags.diagnosis.clone(), flags.output.stats_file.is_some());
    simulation
        .solver(flags.solver.choices())?
        .threads(flags.threads.into())
        .events(flags.output.events_file.is_some() || flags.output.plot.is_some())
        .adjust(move |options| diagnosis.with_logging(options).timed(is_timed));
    #[cfg(feature = "distributed")]
    if let Some(name) = &flags.node {
        simulation.node(name, flags.insecure)?;
    }

    let title = flags.path.display().to_string();
    let heading =
        Heading { kind: "system", name: title.clone(), start_time: simulation.span()?.start };
    let plan = Plan::new(&flags.output, &simulation.files())?;
    let guard = Guard { is_system: true, ..Guard::default() };
    let job = Job {
        simulation,
        heading,
        title: title.clone(),
        guard,
        state_file: None,
        run: &flags.run,
        diagnosis: &flags.diagnosis,
    };
    let describe = |stats: &mut Json, summary: &Summary| {
        summary.describe(stats, began.elapsed());
        flags.node.iter().for_each(|name| stats["node"] = name.as_str().into());
    };
    job.carry_out(plan, describe, |summary| summarize(&title, summary))
}

fn open(path: &Path) -> Result<Simulation> {
    let advice = match path.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("fmu") => {
            "one FMU is run by `fmu-qss simulate`"
        }
        _ if path.is_dir() => "a folder; name the .toml or .ssd file in it",
        _ => return Ok(Simulation::open(path)?),
    };
    Err(Failure::usage(format!("{}: {advice}", path.display())))
}

fn summarize(title: &str, summary: &Summary) -> String {
    let how = match &summary.ending {
        Ok(Ending::EndedBy(name)) => format!("was ended by `{name}` at"),
        _ => "reached".to_owned(),
    };
    let events = summary.components.iter().filter_map(|work| Some(work.stats.as_ref()?.events));
    let messages = summary.report.iter().flat_map(|it| &it.components).map(|work| work.messages);
    let counts = format!(
        "{title} {how} time {}: {} on {}, {}, {}",
        text::number(summary.end_time),
        text::counted(summary.components.len() as u64, "component"),
        text::counted(summary.report.as_ref().map_or(1, |report| report.workers as u64), "thread"),
        text::counted(messages.sum(), "message"),
        text::counted(events.sum(), "FMU event"),
    );
    [&counts]
        .into_iter()
        .chain(&summary.notes)
        .map(|it| text::printable(it))
        .collect::<Vec<_>>()
        .join("\n")
}

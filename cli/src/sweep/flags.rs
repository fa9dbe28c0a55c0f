//! The flags of `fmu-qss sweep`. The comments on the fields are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::parser::ValueSource;
use clap::{ArgGroup, Args, Command, CommandFactory, value_parser};

use crate::args::{Arguments, ModelFlags, SolverFlags, duration};

const EXAMPLES: &str = "\
The same command resumes a sweep that was interrupted.

Examples:
  fmu-qss sweep model.fmu --vary k=1,2,5 --vary m=0.1:0.1:2 --output-dir results
  fmu-qss sweep system.toml --table runs.csv --timeout 60 --output-dir results";

/// A new worker takes a few milliseconds, which is under 1% of so many of the smallest runs.
const RUNS_PER_WORKER: u32 = 500;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("runs").required(true).multiple(true)))]
#[command(mut_arg("path", |path| {
    path.value_name("MODEL.fmu|SYSTEM").help("An FMU, a system file or an SSP package")
}))]
pub(crate) struct Flags {
    /// Run each of these values, or START:STEP:STOP; several make a grid (repeatable)
    #[arg(long, value_name = "NAME=V1,V2,...", group = "runs")]
    pub(super) vary: Vec<String>,
    /// Run each row of a table whose columns name variables; several make a grid (repeatable)
    #[arg(long, value_name = "F.csv", group = "runs")]
    pub(super) table: Vec<PathBuf>,
    /// Write the results here
    #[arg(long, value_name = "DIR")]
    pub(super) output_dir: PathBuf,
    /// How many runs go at once; the results are the same for any number [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    pub(super) workers: Option<u16>,
    /// Replace a worker process after so many runs
    #[arg(long, value_name = "N", default_value_t = RUNS_PER_WORKER, value_parser = value_parser!(u32).range(1..))]
    pub(super) runs_per_worker: u32,
    /// Give up a run after this much real time, even if the FMU hangs
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, value_parser = duration)]
    pub(super) timeout: Option<Duration>,
    /// Print warnings and errors only: no summary and no progress bar
    #[arg(long, short)]
    pub(super) quiet: bool,
    /// For the Python package: make only these runs, and no summary.
    #[arg(long, hide = true, value_delimiter = ',')]
    pub(super) only: Vec<usize>,
    /// For the Python package: see `caller.rs`.
    #[arg(long, hide = true)]
    pub(super) caller: Option<super::caller::Role>,
    #[command(flatten)]
    pub(super) model: ModelFlags,
    #[command(flatten)]
    pub(super) solver: SolverFlags,
}

/// The model's and the solver's flags that were given, by their long names. They are found in this
/// way so that a new flag cannot be forgotten.
pub(super) fn shared_flags(arguments: &[OsString]) -> Vec<(String, Vec<OsString>)> {
    let matches = Arguments::command().get_matches_from(arguments);
    let Some(matches) = matches.subcommand_matches("sweep") else { return Vec::new() };
    let shared = SolverFlags::augment_args(ModelFlags::augment_args(Command::new("")));
    let given = shared.get_arguments().filter_map(|flag| {
        let id = flag.get_id().as_str();
        matches.value_source(id).filter(|&source| source == ValueSource::CommandLine)?;
        Some((flag.get_long()?.to_owned(), matches.get_raw(id)?.map(OsString::from).collect()))
    });
    given.collect()
}

pub(super) fn is_flag_of_cosim(long: &str) -> bool {
    let cosim = crate::cosim::Flags::augment_args(Command::new(""));
    cosim.get_arguments().any(|flag| flag.get_long() == Some(long))
}

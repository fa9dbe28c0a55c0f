//! The flags of `fmu-qss cosim`. The comments on the fields are the text of `--help`.

use std::path::PathBuf;

use clap::Args;

use crate::args::{DiagnosisFlags, OutputFlags, RunFlags, SolverFlags, finite, positive};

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
    pub(super) path: PathBuf,
    /// The most threads to use; the results are the same for any number
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    pub(super) threads: u16,
    /// Run only this node's components, together with the file's other nodes
    #[arg(long, value_name = "NAME", conflicts_with = "check")]
    pub(super) node: Option<String>,
    /// Let nodes talk without TLS at addresses that are not loopback
    #[arg(long, requires = "node")]
    pub(super) insecure: bool,
    /// When to start [default: the file's, or 0]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = finite)]
    pub(super) start_time: Option<f64>,
    /// When to stop [default: the file's, or the latest that an FMU proposes]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = finite)]
    pub(super) stop_time: Option<f64>,
    /// Time between rows [default: the file's, that FMU's step size, or 1/500 of the run]
    #[arg(long, value_name = "DT", allow_hyphen_values = true, value_parser = positive)]
    pub(super) output_interval: Option<f64>,
    /// Set a parameter, or the first value of a state or input (repeatable)
    #[arg(long, value_name = "COMPONENT.NAME=VALUE")]
    pub(super) start_value: Vec<String>,
    /// Record this variable (repeatable) [default: the file's choice, or all outputs]
    #[arg(long, value_name = "COMPONENT.NAME")]
    pub(super) output_variable: Vec<String>,
    #[command(flatten)]
    pub(super) solver: SolverFlags,
    #[command(flatten)]
    pub(super) output: OutputFlags,
    #[command(flatten)]
    pub(super) run: RunFlags,
    #[command(flatten)]
    pub(super) diagnosis: DiagnosisFlags,
}

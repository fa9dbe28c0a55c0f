//! The commands and their flags. The comments on the fields are the text of `--help`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};
use clap::error::{ContextKind, ContextValue};
use clap::{Args, Parser, Subcommand, ValueEnum};
use cosim_systems::{Simulation, SolverChoices};
use fmu_wrap::qss::Method;
use fmu_wrap::{InterfaceType, Options, Threshold};

const EXAMPLES: &str = "\
Examples:
  fmu-qss example bouncing_ball
  fmu-qss info model.fmu
  fmu-qss simulate model.fmu --output-file result.csv --plot result.svg

Exit codes: 0 done, 1 the simulation failed, 2 bad usage or input.
An FMU is native code, and runs with your rights.";

const SIMULATE_EXAMPLES: &str = "\
Examples:
  fmu-qss simulate model.fmu > result.csv
  fmu-qss simulate model.fmu --stop-time 60 --start-value k=2 --input-file input.csv
  fmu-qss simulate model.fmu --solver liqss2 --tolerance 1e-6 --plot result.png
  fmu-qss simulate model.fmu --watch 'h <= 0.5' --events-file events.csv";

const COMPARE_EXAMPLES: &str = "\
Examples:
  fmu-qss compare model.fmu --plot compare.svg
  fmu-qss compare model.fmu --solver liqss2,bdf --tolerance 1e-4,1e-8 --stop-time 5";

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  source <(fmu-qss completions bash)
  fmu-qss completions fish > ~/.config/fish/completions/fmu-qss.fish";

/// Simulates FMUs that have events
#[derive(Parser)]
#[command(name = "fmu-qss", version, after_help = EXAMPLES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run an FMU and write its results as CSV
    #[command(after_help = SIMULATE_EXAMPLES)]
    Simulate(Simulate),
    /// Run a system of coupled components and write its results as CSV
    Cosim(crate::cosim::Flags),
    /// Run an FMU or a system many times with different values, on all cores
    Sweep(crate::sweep::Flags),
    /// Describe an FMU without running any of its code
    Info(Info),
    /// Show error against cost for each solver on an FMU
    #[command(after_help = COMPARE_EXAMPLES)]
    Compare(Compare),
    /// List the built-in examples, or write one out and run it
    Example(Example),
    /// Print a completion script for a shell
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(crate) struct Simulate {
    #[command(flatten)]
    pub(crate) model: ModelFlags,
    #[command(flatten)]
    pub(crate) solver: SolverFlags,
    #[command(flatten)]
    pub(crate) output: OutputFlags,
    /// Add a row for each of an FMI 3 Co-Simulation FMU's own steps
    #[arg(long, help_heading = "Output")]
    pub(crate) record_intermediate_values: bool,
    #[command(flatten)]
    pub(crate) state: StateFlags,
    #[command(flatten)]
    pub(crate) run: RunFlags,
    #[command(flatten)]
    pub(crate) diagnosis: DiagnosisFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Saved states")]
pub(crate) struct StateFlags {
    /// Go on from a saved state of this FMU, at the time when it was saved
    #[arg(long, value_name = "FILE")]
    pub(crate) initial_fmu_state_file: Option<PathBuf>,
    /// Save the FMU's state at the stop time
    #[arg(long, value_name = "FILE")]
    pub(crate) final_fmu_state_file: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct Info {
    /// An .fmu archive or an unpacked folder
    #[arg(value_name = "MODEL.fmu")]
    pub(crate) path: PathBuf,
    /// Print JSON, with the local variables too
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Args)]
pub(crate) struct Compare {
    /// Try only these methods
    #[arg(long, value_name = "METHOD", value_delimiter = ',', ignore_case = true, value_parser = method())]
    pub(crate) solver: Vec<Method>,
    /// Try these tolerances [default: 1e-2 to 1e-7]
    #[arg(long, value_name = "R", value_delimiter = ',', allow_hyphen_values = true, value_parser = positive)]
    pub(crate) tolerance: Vec<f64>,
    /// Try these steps with euler and rk4 [default: the output interval to 1/256 of it]
    #[arg(long, value_name = "H", value_delimiter = ',', allow_hyphen_values = true, value_parser = positive)]
    pub(crate) step_size: Vec<f64>,
    /// Give up a run after so many evaluations, and a reference after ten times as many
    #[arg(long, value_name = "N", default_value_t = 200_000, value_parser = clap::value_parser!(u64).range(1..))]
    pub(crate) max_evaluations: u64,
    /// Also write the table as CSV
    #[arg(long, value_name = "F.csv")]
    pub(crate) output_file: Option<PathBuf>,
    /// Draw error against time and against evaluations
    #[arg(long, value_name = "F.svg|F.png")]
    pub(crate) plot: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) model: ModelFlags,
    #[command(flatten)]
    pub(crate) run: RunFlags,
}

#[derive(Args)]
pub(crate) struct Example {
    /// The example; without one they are listed
    pub(crate) name: Option<String>,
    /// Where to write it [default: a folder named after the example]
    #[arg(long, value_name = "DIR", requires = "name")]
    pub(crate) output_dir: Option<PathBuf>,
    /// Only write it, and print the command that runs it
    #[arg(long, requires = "name")]
    pub(crate) no_run: bool,
}

/// What is run, whatever the solver.
#[derive(Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelFlags {
    /// An .fmu archive or an unpacked folder, or Modelica source: a .mo file or a package
    #[arg(value_name = "MODEL.fmu", help_heading = None)]
    pub(crate) path: PathBuf,
    /// The full name of the model in Modelica source [default: the class that the file holds]
    #[arg(long = "model", value_name = "NAME")]
    pub(crate) class: Option<String>,
    /// A Modelica library that the source uses, or a folder of libraries (repeatable)
    #[arg(long, value_name = "PATH")]
    pub(crate) library: Vec<PathBuf>,
    /// When to start [default: the FMU's, or 0]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = finite)]
    pub(crate) start_time: Option<f64>,
    /// When to stop [default: the FMU's, or the start time + 1]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = finite)]
    pub(crate) stop_time: Option<f64>,
    /// Time between rows [default: the FMU's step size, or 1/500 of the run]
    #[arg(long, value_name = "DT", allow_hyphen_values = true, value_parser = positive)]
    pub(crate) output_interval: Option<f64>,
    /// Set a parameter, the first value of a state or input, or an element as in 'k[2]=5' (repeatable)
    #[arg(long, value_name = "NAME=VALUE")]
    pub(crate) start_value: Vec<String>,
    /// Record a variable, an element such as 'x[2]', or all that match 'pipe.*' (repeatable) [default: the outputs, or the states]
    #[arg(long, value_name = "NAME")]
    pub(crate) output_variable: Vec<String>,
    /// Drive inputs from a table with a time column
    #[arg(long, value_name = "F.csv")]
    pub(crate) input_file: Option<PathBuf>,
    /// Locate a crossing such as 'h <= 0.5' and record an event there (repeatable)
    #[arg(long, value_name = "CONDITION")]
    pub(crate) watch: Vec<Threshold>,
    /// Let QSS read single derivatives, for an FMU that computes them on demand
    #[arg(long)]
    pub(crate) single_derivatives: bool,
}

impl ModelFlags {
    /// The files that are read.
    pub(crate) fn files(&self) -> Vec<&Path> {
        let files = self.input_file.iter().chain([&self.path]).chain(&self.library);
        files.map(PathBuf::as_path).collect()
    }
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Solver")]
pub(crate) struct SolverFlags {
    /// The method for Model Exchange [default: auto]
    #[arg(long, value_name = "METHOD", ignore_case = true, value_parser = method())]
    pub(crate) solver: Option<Method>,
    /// Model Exchange or Co-Simulation [default: me if the FMU has it]
    #[arg(long, value_name = "TYPE", ignore_case = true)]
    pub(crate) interface_type: Option<Interface>,
    /// Relative tolerance [default: the FMU's, or 1e-5]
    #[arg(long, alias = "relative-tolerance", value_name = "R", allow_hyphen_values = true, value_parser = positive)]
    pub(crate) tolerance: Option<f64>,
    /// Absolute tolerance of all states, or of one (repeatable)
    #[arg(long, value_name = "[NAME=]DQ", allow_hyphen_values = true, value_parser = quantum)]
    pub(crate) quantum: Vec<(Option<String>, f64)>,
    /// The step of euler, rk4 and Co-Simulation; the longest step of other methods; or `auto` in cosim
    #[arg(long, value_name = "H", allow_hyphen_values = true, value_parser = step)]
    pub(crate) step_size: Option<std::option::Option<f64>>,
    /// Treat a Co-Simulation FMU as one that cannot vary its step
    #[arg(long, num_args = 0, default_missing_value = "true")]
    pub(crate) fixed_step: Option<bool>,
    /// How closely a crossing is located under Co-Simulation [default: 1e-9]
    #[arg(long, value_name = "DT", allow_hyphen_values = true, value_parser = positive)]
    pub(crate) event_tolerance: Option<f64>,
    /// Whether an FMI 3 Co-Simulation FMU hands its events over [default: true, but not for Dymola's]
    #[arg(long, value_name = "true|false", hide_possible_values = true, value_parser = BoolishValueParser::new())]
    pub(crate) event_mode: Option<bool>,
}

impl SolverFlags {
    pub(crate) fn choices(&self) -> SolverChoices {
        let mut choices = SolverChoices::default();
        choices.interface_type = self.interface_type.map(|interface| match interface {
            Interface::Me => InterfaceType::ModelExchange,
            Interface::Cs => InterfaceType::CoSimulation,
        });
        (choices.solver, choices.tolerance) = (self.solver, self.tolerance);
        (choices.quantum, choices.step_size) = (self.quantum.clone(), self.step_size.flatten());
        choices.automatic_step = self.step_size == Some(None);
        (choices.fixed_step, choices.event_mode) = (self.fixed_step, self.event_mode);
        choices.event_tolerance = self.event_tolerance;
        choices
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Interface {
    Me,
    Cs,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputFlags {
    /// Write the results here, as CSV or as Dymola and OpenModelica do [default: standard output]
    #[arg(long, value_name = "F.csv|F.mat")]
    pub(crate) output_file: Option<PathBuf>,
    /// Write the time and cause of each event
    #[arg(long, value_name = "F.csv")]
    pub(crate) events_file: Option<PathBuf>,
    /// Write the methods that ran, their work and the time taken
    #[arg(long, value_name = "F.json")]
    pub(crate) stats_file: Option<PathBuf>,
    /// Draw the results, as a picture or as a page to explore
    #[arg(long, value_name = "F.svg|F.png|F.html")]
    pub(crate) plot: Option<PathBuf>,
    /// Report the differences from another result, and draw it in the plot
    #[arg(long, value_name = "F.csv|F.mat")]
    pub(crate) reference_file: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub(crate) struct RunFlags {
    /// Give up after this much real time, even if the FMU hangs
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, value_parser = duration)]
    pub(crate) timeout: Option<Duration>,
    /// Print warnings and errors only: no summary and no progress bar
    #[arg(long, short)]
    pub(crate) quiet: bool,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Finding faults")]
pub(crate) struct DiagnosisFlags {
    /// Run again with finer settings, and fail if the results differ by over 1%
    #[arg(long)]
    pub(crate) check: bool,
    /// Turn on the FMU's own logging, in these categories or in all
    #[arg(long, value_name = "CATEGORY,...", num_args = 0..=1, value_delimiter = ',')]
    debug_logging: Option<Vec<String>>,
    /// Print each FMI call and its status
    #[arg(long)]
    log_fmi_calls: bool,
}

impl DiagnosisFlags {
    pub(crate) fn with_logging(&self, options: Options) -> Options {
        let options = options.log_fmi_calls(self.log_fmi_calls);
        let Some(names) = &self.debug_logging else { return options };
        let names = names.iter().map(|name| name.trim()).filter(|name| !name.is_empty());
        options.debug_logging(&names.collect::<Vec<_>>())
    }
}

/// Applies the flags that all commands share: the start, the stop and the interval, and more.
pub(crate) fn choose(
    simulation: &mut Simulation,
    times: [Option<f64>; 3],
    start_values: &[String],
    recorded: &[String],
) -> Result<(), fmu_wrap::Error> {
    let setters = [Simulation::start_time, Simulation::stop_time, Simulation::output_interval];
    for (time, set) in times.into_iter().zip(setters) {
        time.into_iter().for_each(|time| _ = set(simulation, time));
    }
    start_values.iter().try_for_each(|assignment| simulation.assign(assignment).map(drop))?;
    if !recorded.is_empty() {
        simulation.record(&recorded.iter().map(|name| name.trim()).collect::<Vec<_>>())?;
    }
    Ok(())
}

/// Ends the process if the arguments are wrong, or ask for help.
pub(crate) fn parse(mut arguments: Vec<OsString>) -> Command {
    // Keeps `--debug-logging model.fmu` from taking the model for a category.
    for next in 1..arguments.len() {
        if arguments[next - 1] == "--debug-logging" && Path::new(&arguments[next]).exists() {
            arguments[next - 1].push("=");
        }
    }
    let parsed = Arguments::try_parse_from(&arguments).unwrap_or_else(|mut error| {
        if let Some(tip) = arguments.windows(2).find_map(|it| tip(it[0].to_str()?, it[1].to_str()?))
        {
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
        }
        error.exit()
    });
    parsed.command
}

/// For a flag and its value as fmusim or FMPy takes them.
fn tip(flag: &str, value: &str) -> Option<&'static str> {
    match flag {
        "--solver" if value.eq_ignore_ascii_case("cvode") => {
            Some("leave out --solver to have one chosen, or take 'bdf', which is nearest to CVODE")
        }
        "--start-value" | "--start-values" if !value.contains('=') => {
            Some("give each start value as '--start-value NAME=VALUE'")
        }
        _ => None,
    }
}

fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name()))
        .try_map(|name| name.parse::<Method>())
}

pub(crate) fn finite(text: &str) -> Result<f64, &'static str> {
    match fmu_qss_text::number(text) {
        Ok(number) if number.is_finite() => Ok(number),
        Err(_) if text.contains(',') => Err("write numbers with a decimal point and no comma"),
        _ => Err("expected a finite number"),
    }
}

pub(crate) fn positive(text: &str) -> Result<f64, &'static str> {
    finite(text).and_then(|number| if number > 0.0 { Ok(number) } else { Err("must be positive") })
}

/// `None` for `auto`. The flag spells out its inner `Option`, or clap would make the value optional.
fn step(text: &str) -> Result<Option<f64>, &'static str> {
    (text != "auto").then(|| positive(text)).transpose()
}

pub(crate) fn duration(text: &str) -> Result<Duration, &'static str> {
    Ok(Duration::try_from_secs_f64(positive(text)?).unwrap_or(Duration::MAX))
}

fn quantum(text: &str) -> Result<(Option<String>, f64), &'static str> {
    match text.rsplit_once('=') {
        Some((name, size)) => Ok((Some(name.trim().to_owned()), positive(size)?)),
        None => Ok((None, positive(text)?)),
    }
}

//! The arguments of a run, which `_arguments.py` has checked and brought into one form.

use std::path::PathBuf;

use cosim_systems::SolverChoices;
use fmu_wrap::{Error, FmuState, InterfaceType, Options, Table, Threshold, Value};
use pyo3::prelude::*;

use crate::errors::Result;
use crate::values::from_python;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Arguments<'py> {
    pub(crate) start_time: Option<f64>,
    pub(crate) stop_time: Option<f64>,
    pub(crate) output_interval: Option<f64>,
    start_value: Vec<(String, Bound<'py, PyAny>)>,
    pub(crate) output_variable: Vec<String>,
    input_file: Option<PathBuf>,
    /// As CSV.
    input: Option<String>,
    watch: Vec<String>,
    single_derivatives: bool,
    record_intermediate_values: bool,
    solver: Option<String>,
    interface_type: Option<String>,
    tolerance: Option<f64>,
    quantum: Vec<(Option<String>, f64)>,
    step_size: Option<f64>,
    automatic_step: bool,
    fixed_step: Option<bool>,
    event_tolerance: Option<f64>,
    event_mode: Option<bool>,
    pub(crate) threads: usize,
    pub(crate) timeout: Option<f64>,
    debug_logging: Option<Vec<String>>,
    log_fmi_calls: bool,
    log: Py<PyAny>,
    initial_fmu_state_file: Option<PathBuf>,
    pub(crate) saves_state: bool,
}

pub(crate) fn start_values(given: &[(String, Bound<PyAny>)]) -> Result<Vec<(String, Value)>> {
    given.iter().map(|(name, value)| Ok((name.clone(), from_python(name, value)?))).collect()
}

impl Arguments<'_> {
    pub(crate) fn start_values(&self) -> Result<Vec<(String, Value)>> {
        start_values(&self.start_value)
    }

    pub(crate) fn initial_state(&self) -> Result<Option<FmuState>> {
        Ok(self.initial_fmu_state_file.as_ref().map(FmuState::read).transpose()?)
    }

    pub(crate) fn solver(&self) -> Result<SolverChoices> {
        let mut choices = SolverChoices::default();
        choices.solver = self.solver.as_deref().map(str::parse).transpose().map_err(Error::from)?;
        choices.interface_type = match self.interface_type.as_deref() {
            None => None,
            Some("me") => Some(InterfaceType::ModelExchange),
            Some("cs") => Some(InterfaceType::CoSimulation),
            Some(other) => {
                return Err(
                    Error::input(format!("interface_type is me or cs, not `{other}`")).into()
                );
            }
        };
        (choices.tolerance, choices.quantum) = (self.tolerance, self.quantum.clone());
        (choices.step_size, choices.automatic_step) = (self.step_size, self.automatic_step);
        (choices.fixed_step, choices.event_mode) = (self.fixed_step, self.event_mode);
        choices.event_tolerance = self.event_tolerance;
        Ok(choices)
    }

    /// Passes a message to Python, from any thread.
    pub(crate) fn log(&self, py: Python) -> impl Fn(&str) + Send + Sync + use<> {
        let log = self.log.clone_ref(py);
        move |message| {
            Python::try_attach(|py| {
                if let Err(error) = log.call1(py, (message,)) {
                    crate::stop::raise_later(py, error);
                }
            });
        }
    }

    /// Adds the inputs, the thresholds and the kinds of logging to each FMU's options.
    pub(crate) fn adjustment(&self) -> Result<impl Fn(Options) -> Options + Send + Sync + use<>> {
        let text = self.input.as_ref().map(|it| Table::parse(it.as_bytes(), "input".as_ref()));
        let table = text.or_else(|| self.input_file.as_ref().map(Table::read)).transpose()?;
        let watches = self.watch.iter().map(|condition| condition.parse());
        let watches: Vec<Threshold> = watches.collect::<std::result::Result<_, _>>()?;
        let (is_single, logs_calls) = (self.single_derivatives, self.log_fmi_calls);
        let looks_inside = self.record_intermediate_values;
        let categories = self.debug_logging.clone();
        Ok(move |mut options: Options| {
            options = watches.iter().cloned().fold(options, Options::watch);
            options = table.iter().cloned().fold(options, Options::input_table);
            if is_single {
                options = options.single_derivatives(true);
            }
            if let Some(names) = &categories {
                options = options.debug_logging(&names.iter().map(|it| &**it).collect::<Vec<_>>());
            }
            options.log_fmi_calls(logs_calls).record_intermediate_values(looks_inside)
        })
    }
}

//! Runs one FMU or a system to its end.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use cosim_core::{Column, Ending, Sink};
use cosim_systems::{ModelMonitor, Monitor, Simulation};
use fmu_wrap::{Error, ModelEvent, Value, Wrapper};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict};

use crate::arguments::Arguments;
use crate::columns::Series;
use crate::errors::{Failure, Result};
use crate::fmu::LoadedFmu;
use crate::stop::Stop;

#[derive(FromPyObject)]
pub(crate) enum Subject<'py> {
    Fmu(Bound<'py, LoadedFmu>),
    System(PathBuf),
}

/// Tells the run's threads to stop.
#[derive(Clone, Default)]
struct StopFlag(Arc<AtomicBool>);

impl Monitor for StopFlag {
    fn follow(&self, _: &str) -> Box<dyn ModelMonitor> {
        Box::new(self.clone())
    }

    fn wants_stop(&self) -> bool {
        self.0.load(Relaxed)
    }
}

impl ModelMonitor for StopFlag {
    fn before_call(&mut self, _: f64) {}

    fn after_call(&mut self, _: &Wrapper) -> std::result::Result<(), Error> {
        Ok(())
    }
}

struct Recording {
    times: Vec<u8>,
    /// `None` until every model has started.
    series: Option<Vec<Series>>,
    /// The time, the component and the causes of each.
    events: Vec<(f64, String, Vec<String>)>,
    stop: Stop,
    flag: StopFlag,
    stopped_by: Option<PyErr>,
}

impl Sink for Recording {
    fn begin(&mut self, columns: &[Column]) -> std::result::Result<(), Error> {
        self.series = Some(columns.iter().map(Series::new).collect());
        Ok(())
    }

    fn row(&mut self, time: f64, values: &[Value]) -> std::result::Result<(), Error> {
        self.times.extend(time.to_ne_bytes());
        self.series.iter_mut().flatten().zip(values).for_each(|(series, value)| series.push(value));
        Ok(())
    }

    fn event(&mut self, component: &str, event: &ModelEvent) -> std::result::Result<(), Error> {
        let causes = event.causes.iter().map(ToString::to_string).collect();
        self.events.push((event.time, component.to_owned(), causes));
        Ok(())
    }

    fn progress(&mut self, time: f64) {
        if self.stopped_by.is_none() {
            self.stopped_by = self.stop.look(time).err();
            self.flag.0.store(self.stopped_by.is_some(), Relaxed);
        }
    }
}

fn prepare(py: Python, subject: Subject, arguments: &Arguments) -> Result<Simulation> {
    let mut simulation = match subject {
        Subject::Fmu(fmu) => Simulation::of_fmu(fmu.get().fmu()?),
        Subject::System(path) => py.detach(|| Simulation::open(path))?,
    };
    let log = arguments.log(py);
    simulation.warnings().iter().for_each(|warning| log(warning));
    let times = [arguments.start_time, arguments.stop_time, arguments.output_interval];
    let setters = [Simulation::start_time, Simulation::stop_time, Simulation::output_interval];
    for (time, set) in times.into_iter().zip(setters) {
        time.into_iter().for_each(|time| _ = set(&mut simulation, time));
    }
    for (name, value) in arguments.start_values()? {
        simulation.start_value(&name, value)?;
    }
    if !arguments.output_variable.is_empty() {
        simulation.record(&arguments.output_variable.iter().map(|it| &**it).collect::<Vec<_>>())?;
    }
    if let Some(state) = arguments.initial_state()? {
        simulation.initial_fmu_state(state)?;
    }
    if arguments.saves_state {
        simulation.final_fmu_state(true)?;
    }
    simulation.solver(arguments.solver()?)?.threads(arguments.threads);
    simulation.adjust(arguments.adjustment(arguments.table()?)?).log(log);
    Ok(simulation)
}

/// A failure after the start is not raised, but returned with the rows so far.
#[pyfunction]
pub(crate) fn run<'py>(
    py: Python<'py>,
    subject: Subject<'py>,
    arguments: Arguments<'py>,
) -> Result<Bound<'py, PyDict>> {
    let (began, stop, flag) = (Instant::now(), Stop::new(arguments.timeout), StopFlag::default());
    let mut simulation = prepare(py, subject, &arguments)?;
    simulation.monitor(flag.clone());
    let (times, events) = (Vec::new(), Vec::new());
    let mut recording = Recording { times, series: None, events, stop, flag, stopped_by: None };
    let summary = py.detach(|| simulation.run(&mut recording));

    let stopped_by = recording.stopped_by.or_else(|| recording.stop.raised().err());
    let failure = summary.ending.as_ref().err().map(|error| Failure::from(error.clone()).0);
    let error = stopped_by.or(failure);
    let series = match (recording.series, &error) {
        (None, Some(error)) => return Err(error.clone_ref(py).into()),
        (series, _) => series.into_iter().flatten().map(|series| series.into_python(py)),
    };
    let mut statistics = serde_json::json!({ "end_time": summary.end_time });
    summary.describe(&mut statistics, began.elapsed());
    let state = summary.final_fmu_state.map(|state| PyBytes::new(py, &state.to_bytes()));

    let outcome = PyDict::new(py);
    outcome.set_item("times", PyByteArray::new(py, &recording.times))?;
    outcome.set_item("columns", series.collect::<PyResult<Vec<_>>>()?)?;
    outcome.set_item("events", recording.events)?;
    outcome.set_item("statistics", statistics.to_string())?;
    outcome.set_item("has_ended_itself", matches!(summary.ending, Ok(Ending::EndedBy(_))))?;
    outcome.set_item("state", state)?;
    outcome.set_item("error", error.map(|error| error.into_value(py)))?;
    Ok(outcome)
}

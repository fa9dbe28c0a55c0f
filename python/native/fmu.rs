//! An FMU that is read and unpacked once, for any number of runs.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use fmu_wrap::{Error, Fmu, InterfaceType, Options};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::Result;
use crate::values::to_python;

#[pyclass(frozen, subclass, weakref, name = "Fmu", module = "fmu_qss._native")]
pub(crate) struct LoadedFmu {
    fmu: Mutex<Option<Fmu>>,
    process: u32,
}

impl LoadedFmu {
    pub(crate) fn fmu(&self) -> Result<Fmu> {
        let fmu = self.fmu.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Ok(fmu.ok_or_else(|| Error::input("the FMU is closed"))?)
    }
}

#[pymethods]
impl LoadedFmu {
    #[new]
    #[pyo3(signature = (path, model=None, library=Vec::new()))]
    fn new(
        py: Python,
        path: PathBuf,
        model: Option<String>,
        library: Vec<PathBuf>,
    ) -> Result<Self> {
        let fmu = py.detach(|| Fmu::open_or_export(path, model.as_deref(), &library))?;
        Ok(Self { fmu: Mutex::new(Some(fmu)), process: std::process::id() })
    }

    fn close(&self) {
        let fmu = self.fmu.lock().unwrap_or_else(PoisonError::into_inner).take();
        // The files that a forked process has inherited are its parent's.
        if self.process != std::process::id() {
            std::mem::forget(fmu);
        }
    }

    fn _description<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        let (fmu, facts) = (self.fmu()?, PyDict::new(py));
        let (model, experiment) = (fmu.description(), fmu.description().default_experiment());
        let interfaces =
            [("me", InterfaceType::ModelExchange), ("cs", InterfaceType::CoSimulation)];
        let offered = interfaces.into_iter().filter(|it| model.supports(it.1)).map(|it| it.0);
        facts.set_item("name", model.model_name())?;
        facts.set_item("fmi_version", model.fmi_version().to_string())?;
        facts.set_item("interface_types", offered.collect::<Vec<_>>())?;
        facts.set_item("start_time", experiment.start_time())?;
        facts.set_item("stop_time", experiment.stop_time())?;
        facts.set_item("tolerance", experiment.tolerance())?;
        facts.set_item("step_size", experiment.step_size())?;
        let step = Options::new().interface_type(interfaces[1].1).communication_step(model);
        facts.set_item("_internal_step", step.and_then(|step| step.internal))?;
        Ok(facts)
    }

    fn _variables<'py>(&self, py: Python<'py>) -> Result<Vec<Bound<'py, PyDict>>> {
        let fmu = self.fmu()?;
        let model = fmu.description();
        let all = || model.variables().iter();
        let aliases = all().flat_map(|it| it.names().skip(1).map(move |name| (name, it)));
        let named = all().map(|it| (it.name(), it)).chain(aliases);
        let variables = named.map(|(name, variable)| {
            let facts = PyDict::new(py);
            facts.set_item("name", name)?;
            facts.set_item("type", variable.value_type().to_string())?;
            facts.set_item("causality", variable.causality().to_string())?;
            facts.set_item("variability", variable.variability().to_string())?;
            facts.set_item("unit", variable.unit())?;
            facts.set_item("start", variable.start().map(|it| to_python(py, it)).transpose()?)?;
            facts.set_item("description", variable.description())?;
            Ok(facts)
        });
        variables.collect()
    }
}

impl Drop for LoadedFmu {
    fn drop(&mut self) {
        self.close();
    }
}

//! [`Stepping`] as a Python class. The doc comments are its docstrings.

use std::cell::{RefCell, RefMut};
use std::sync::Arc;
use std::thread::{self, ThreadId};

use fmu_wrap::{Error, Options, Sending};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyMapping, PyString};

use crate::arguments::{Arguments, start_values};
use crate::errors::Result;
use crate::fmu::LoadedFmu;
use crate::stepping::{Checkpoint, Setup, Stepping};
use crate::stop::Stop;
use crate::values::{all_to_python, from_python, to_python};

/// What `Stepper.save` returns, and `Stepper.restore` takes any number of times.
#[pyclass(frozen, module = "fmu_qss")]
pub(crate) struct SavedState(Checkpoint);

#[pymethods]
impl SavedState {
    /// The time at which it was saved.
    #[getter]
    fn time(&self) -> f64 {
        self.0.time
    }
}

/// Lets what must stay on its thread into a class, and into a closure that runs without Python's lock.
struct OnOneThread<T>(T);

// SAFETY: `Stepper::state` and `Drop` check the thread before any use, and `Python::detach` runs
// its closure on the thread that calls it.
unsafe impl<T> Send for OnOneThread<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for OnOneThread<T> {}

struct State {
    /// `None` once it is closed.
    setup: Option<Arc<Setup>>,
    /// Also `None` after a reset or a restore that has failed.
    stepping: Option<Stepping>,
}

#[pyclass(frozen, subclass, weakref, module = "fmu_qss._native")]
pub(crate) struct Stepper {
    state: OnOneThread<RefCell<State>>,
    thread: ThreadId,
    process: u32,
}

/// Lets other threads run during `work`, and Ctrl-C end it.
fn detached<T>(
    py: Python,
    work: impl FnOnce(&mut dyn FnMut(f64) -> Result) -> Result<T>,
) -> Result<T> {
    let (work, mut stop) = (OnOneThread(work), Stop::new(None));
    let outcome = py.detach(|| {
        let work = work;
        OnOneThread((work.0)(&mut |time| Ok(stop.look(time)?)))
    });
    stop.raised()?;
    outcome.0
}

thread_local! {
    /// Asking for it costs a tenth of a step.
    static THREAD: ThreadId = thread::current().id();
}

impl Stepper {
    fn is_on_its_thread(&self) -> bool {
        THREAD.try_with(|current| *current == self.thread).unwrap_or(false)
    }

    fn state(&self) -> Result<RefMut<'_, State>> {
        if !self.is_on_its_thread() {
            let cause = "a stepper must stay on the thread that made it, as some FMUs require";
            return Err(Error::input(cause).into());
        }
        let state = self.state.0.try_borrow_mut();
        Ok(state.map_err(|_| Error::input("the stepper is in the middle of a call"))?)
    }

    fn stepping(&self) -> Result<RefMut<'_, Stepping>> {
        let found = RefMut::filter_map(self.state()?, |state| state.stepping.as_mut());
        Ok(found.map_err(|state| match state.setup {
            Some(_) => Error::input("the last reset or restore has failed; try another"),
            None => Error::input("the stepper is closed"),
        })?)
    }

    fn go_to(&self, py: Python, choose: impl FnOnce(&Arc<Setup>) -> Result<Checkpoint>) -> Result {
        let mut state = self.state()?;
        let setup = state.setup.as_ref().ok_or_else(|| Error::input("the stepper is closed"))?;
        let (checkpoint, place) = (choose(setup)?, &mut state.stepping);
        detached(py, |look| {
            // Some FMUs hold a licence or a port, which the new instance needs.
            *place = None;
            Stepping::at(&checkpoint, look).map(|stepping| *place = Some(stepping))
        })
    }
}

#[pymethods]
impl Stepper {
    #[new]
    #[pyo3(signature = (*_arguments, **_keywords))]
    fn new(_arguments: &Bound<PyAny>, _keywords: Option<&Bound<PyAny>>) -> Self {
        let state = OnOneThread(RefCell::new(State { setup: None, stepping: None }));
        Self { state, thread: thread::current().id(), process: std::process::id() }
    }

    fn _open(&self, py: Python, fmu: &LoadedFmu, arguments: Arguments) -> Result {
        let solver = arguments.solver()?;
        let options = solver.apply_to(Options::new().default_sending(Sending::NEVER));
        let table = arguments.table()?;
        let options = arguments.adjustment(table.clone())?(options).log(arguments.log(py));
        let times = [arguments.start_time, arguments.stop_time, solver.step_size];
        let (values, state) = (arguments.start_values()?, arguments.initial_state()?);
        self.state()?.setup = Some(Setup::new(fmu.fmu()?, options, times, values, state, table));
        self.reset(py, None)
    }

    /// The present time.
    #[getter]
    fn time(&self) -> Result<f64> {
        Ok(self.stepping()?.time())
    }

    /// Whether the model has ended its own run, after which it takes no step.
    #[getter]
    fn has_ended(&self) -> Result<bool> {
        Ok(self.stepping()?.has_ended())
    }

    /// Gives an input or a tunable parameter a value from now on, or several in a dict at once.
    #[pyo3(signature = (name, value = None, /))]
    fn set(&self, py: Python, name: &Bound<PyAny>, value: Option<Bound<PyAny>>) -> Result {
        let set = |given: &[(PyBackedStr, Bound<PyAny>)]| {
            let values = given.iter().map(|(name, value)| Ok((&**name, from_python(name, value)?)));
            let (values, mut stepping) = (values.collect::<Result<_>>()?, self.stepping()?);
            detached(py, |look| stepping.set(values, look))
        };
        if let Some(value) = value {
            return set(&[(name.extract()?, value)]);
        }
        let misuse = |_| Error::input("set takes a name and a value, or a dict");
        set(&name.cast::<PyMapping>().map_err(misuse)?.items()?.extract::<Vec<_>>()?)
    }

    /// Goes on by so many seconds, or until the model ends, and returns the new time.
    #[pyo3(signature = (duration, /))]
    fn step(&self, py: Python, duration: f64) -> Result<f64> {
        let mut stepping = self.stepping()?;
        detached(py, |look| stepping.step(duration, look).map(|()| stepping.time()))
    }

    /// The present value of any variable, or a list of those of several.
    #[pyo3(signature = (name, /))]
    fn get(&self, py: Python, name: &Bound<PyAny>) -> Result<Py<PyAny>> {
        let read = |names: &[&str]| {
            let mut stepping = self.stepping()?;
            detached(py, |_| stepping.get(names))
        };
        if let Ok(name) = name.cast::<PyString>() {
            return Ok(to_python(py, &read(&[name.to_str()?])?[0])?);
        }
        let names: Vec<PyBackedStr> = name.extract()?;
        let values = read(&names.iter().map(|name| &**name).collect::<Vec<_>>())?;
        Ok(all_to_python(py, &values)?.into_py_any(py)?)
    }

    /// Keeps the present, for `restore`.
    fn save(&self, py: Python) -> Result<SavedState> {
        let mut stepping = self.stepping()?;
        detached(py, |look| stepping.save(look)).map(SavedState)
    }

    /// Goes back, or forward, to what this stepper has saved. It also mends one that has failed.
    #[pyo3(signature = (saved, /))]
    fn restore(&self, py: Python, saved: &SavedState) -> Result {
        self.go_to(py, |setup| match Arc::ptr_eq(setup, saved.0.setup()) {
            true => Ok(saved.0.clone()),
            false => Err(Error::input("the state was saved by another stepper").into()),
        })
    }

    /// Starts afresh, with these start values over those that the stepper was made with.
    #[pyo3(signature = (start_value = None))]
    fn reset(&self, py: Python, start_value: Option<Bound<PyMapping>>) -> Result {
        let given = start_value.map(|it| it.items()?.extract::<Vec<_>>()).transpose()?;
        let values = start_values(&given.unwrap_or_default())?;
        self.go_to(py, |setup| Ok(setup.beginning(values)))
    }

    /// Frees the FMU's instance.
    fn close(&self) -> Result {
        let mut state = self.state()?;
        let held = (state.stepping.take(), state.setup.take());
        // The files that a forked process has inherited are its parent's.
        if self.process != std::process::id() {
            std::mem::forget(held);
        }
        Ok(())
    }
}

impl Drop for Stepper {
    fn drop(&mut self) {
        if !self.is_on_its_thread() || self.close().is_err() {
            let state = self.state.0.get_mut();
            std::mem::forget((state.stepping.take(), state.setup.take()));
        }
    }
}

//! Notices Ctrl-C and the end of the time allowed, while Python's other threads run.

use std::cell::Cell;
use std::time::{Duration, Instant};

use fmu_wrap::Error;
use pyo3::prelude::*;

use crate::errors::exception;

/// A look takes Python's lock, which a busy thread keeps for 5 ms. This makes that a twentieth.
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

thread_local! {
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
    static IS_WATCHED: Cell<bool> = const { Cell::new(false) };
}

/// Takes an exception from a callback, which is where Ctrl-C strikes if it comes during one.
pub(crate) fn raise_later(py: Python, error: PyErr) {
    match IS_WATCHED.get() {
        true => RAISED.set(RAISED.take().or(Some(error))),
        false => error.write_unraisable(py, None),
    }
}

/// Lives as long as one call from Python, on its thread.
pub(crate) struct Stop {
    /// `None` until it is first asked, since most steps of a stepper are over before that.
    next_look: Option<Instant>,
    deadline: Option<Instant>,
    was_watched: bool,
}

impl Stop {
    pub(crate) fn new(timeout: Option<f64>) -> Self {
        let timeout = timeout.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Self { next_look: None, deadline, was_watched: IS_WATCHED.replace(true) }
    }

    /// The exception that should end a run which has got to `time`.
    pub(crate) fn look(&mut self, time: f64) -> PyResult<()> {
        let now = Instant::now();
        if self.deadline.is_some_and(|deadline| now > deadline) {
            let error = Error::simulation(format!("timed out at time {time}")).with_time(time);
            return Err(exception("TimedOut", &error));
        }
        if now > *self.next_look.get_or_insert(now + BETWEEN_LOOKS) {
            self.next_look = None;
            Python::attach(|py| py.check_signals())?;
        }
        self.raised()
    }

    /// The exception of any callback since the last look.
    pub(crate) fn raised(&self) -> PyResult<()> {
        RAISED.take().map_or(Ok(()), Err)
    }
}

impl Drop for Stop {
    fn drop(&mut self) {
        IS_WATCHED.set(self.was_watched);
        RAISED.take();
    }
}

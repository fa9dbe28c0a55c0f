//! Work that is still done if the process has to end in the middle of a call.
//!
//! A handler must not allocate, so a thread stands by to do the work. The FMU may have broken or
//! locked the heap, so that comes after the rows are safe, and is waited for only so long.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

use super::wait_until;

pub(super) const PATIENCE: Duration = Duration::from_secs(10);

static EXECUTOR: OnceLock<Thread> = OnceLock::new();
static DEATH: OnceLock<Death> = OnceLock::new();
static IS_EXECUTED: AtomicBool = AtomicBool::new(false);

/// How a run has ended that did not return.
#[derive(Clone, Copy)]
pub(crate) struct Death {
    /// As in the stats file.
    pub(crate) outcome: &'static str,
    /// The simulated time that the model at fault had reached, or NaN.
    pub(crate) time: f64,
}

/// What a run has gathered so far. A process has at most one.
pub(crate) struct Will<T>(Arc<Mutex<Option<T>>>);

impl<T: Send + 'static> Will<T> {
    /// `execute` gets the estate if the process ends before [`revoke`](Self::revoke).
    pub(crate) fn new(estate: T, execute: impl FnOnce(T, Death) + Send + 'static) -> Self {
        let shared = Arc::new(Mutex::new(Some(estate)));
        let will = Self(shared.clone());
        let executor = thread::Builder::new().spawn(move || {
            while DEATH.get().is_none() {
                thread::park();
            }
            // The thread that has died may hold the lock.
            let mut estate = None;
            wait_until(PATIENCE / 10, || {
                shared.try_lock().map(|mut held| estate = held.take()).is_ok()
            });
            if let Some(estate) = estate {
                execute(estate, *DEATH.wait());
            }
            IS_EXECUTED.store(true, Release);
        });
        if let Ok(executor) = executor {
            EXECUTOR.get_or_init(|| executor.thread().clone());
        }
        will
    }

    pub(crate) fn amend(&self, change: impl FnOnce(&mut T)) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).as_mut().map(change);
    }

    pub(crate) fn revoke(self) -> T {
        let estate = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        estate.unwrap_or_else(|| super::await_the_end())
    }
}

pub(super) fn execute(death: Death) {
    if let Some(executor) = EXECUTOR.get() {
        DEATH.get_or_init(|| death);
        executor.unpark();
        wait_until(PATIENCE, || IS_EXECUTED.load(Acquire));
    }
}

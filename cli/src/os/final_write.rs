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

static WRITER: OnceLock<Thread> = OnceLock::new();
static ENDING: OnceLock<Ending> = OnceLock::new();
static IS_WRITTEN: AtomicBool = AtomicBool::new(false);

/// How a run has ended that did not return.
#[derive(Clone, Copy)]
pub(crate) struct Ending {
    /// As in the stats file.
    pub(crate) outcome: &'static str,
    /// The simulated time that the model at fault had reached, or NaN.
    pub(crate) time: f64,
}

/// What a run has gathered so far. A process has at most one.
pub(crate) struct FinalWrite<T>(Arc<Mutex<Option<T>>>);

impl<T: Send + 'static> FinalWrite<T> {
    /// `write` gets the contents if the process ends before [`cancel`](Self::cancel).
    pub(crate) fn new(contents: T, write: impl FnOnce(T, Ending) + Send + 'static) -> Self {
        let shared = Arc::new(Mutex::new(Some(contents)));
        let pending = Self(shared.clone());
        let writer = thread::Builder::new().spawn(move || {
            while ENDING.get().is_none() {
                thread::park();
            }
            // The thread that has crashed may hold the lock.
            let mut contents = None;
            wait_until(PATIENCE / 10, || {
                shared.try_lock().map(|mut held| contents = held.take()).is_ok()
            });
            if let Some(contents) = contents {
                write(contents, *ENDING.wait());
            }
            IS_WRITTEN.store(true, Release);
        });
        if let Ok(writer) = writer {
            WRITER.get_or_init(|| writer.thread().clone());
        }
        pending
    }

    pub(crate) fn update(&self, change: impl FnOnce(&mut T)) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).as_mut().map(change);
    }

    pub(crate) fn cancel(self) -> T {
        let contents = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        contents.unwrap_or_else(|| super::await_the_end())
    }
}

pub(super) fn run(ending: Ending) {
    if let Some(writer) = WRITER.get() {
        ENDING.get_or_init(|| ending);
        writer.unpark();
        wait_until(PATIENCE, || IS_WRITTEN.load(Acquire));
    }
}

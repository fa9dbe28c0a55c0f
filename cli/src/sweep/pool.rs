//! Hands the pending runs to the workers, with a thread for each, and watches over them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use fmu_wrap::Error;

use super::process::Seat;
use super::runner::Runner;
use crate::failure::{Failure, Result};
use crate::os::Stop;

/// As that of the crash guard's watcher.
const POLL: Duration = Duration::from_millis(20);

/// Makes the runs, of which there are `count`. `show` is told how many are done.
pub(super) fn run_all(
    runner: &Runner,
    pending: impl Iterator<Item = usize> + Send,
    count: usize,
    mut show: impl FnMut(usize),
) -> Result {
    let cores = || thread::available_parallelism().map_or(1, usize::from);
    let workers = runner.flags.workers.map_or_else(cores, usize::from).min(count);
    let seats: Vec<_> = (0..workers).map(|_| Seat::default()).collect();
    let (pending, done, has_failed) =
        (Mutex::new(pending), AtomicUsize::new(0), AtomicBool::new(false));
    let is_wanted = || !has_failed.load(Relaxed) && Stop::requested().is_none();
    let serve = |seat| -> Result {
        let next = || pending.lock().unwrap_or_else(PoisonError::into_inner).next();
        let mut worker = None;
        while let Some(run) = next().filter(|_| is_wanted()) {
            runner.make(run, seat, &mut worker, &is_wanted)?;
            done.fetch_add(1, Relaxed);
        }
        Ok(())
    };

    let mut outcome = Ok(());
    thread::scope(|scope| {
        let (sender, endings) = mpsc::channel();
        for seat in &seats {
            let (own, serve) = (sender.clone(), &serve);
            let started = thread::Builder::new().spawn_scoped(scope, move || own.send(serve(seat)));
            if let Err(error) = started {
                let failure = Error::simulation(format!("cannot start a thread: {error}"));
                let _ = sender.send(Err(failure.into()));
            }
        }
        drop(sender);
        loop {
            match endings.recv_timeout(POLL) {
                // Later failures only follow from the first.
                Ok(Err(failure)) if !has_failed.swap(true, Relaxed) => outcome = Err(failure),
                Ok(_) | Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            seats.iter().for_each(|seat| seat.supervise(is_wanted()));
            show(done.load(Relaxed));
        }
    });
    Failure::if_stopped().and(outcome)
}

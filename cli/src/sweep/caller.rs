//! What the Python package of the same release is told, in lines of JSON on standard output.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use clap::ValueEnum;
use fmu_wrap::Error;
use serde_json::{Value as Json, json};

use super::subject::Subject;
use crate::failure::{Failure, Result, print};

const POLL: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Role {
    /// It is told the progress.
    Watches,
    /// It has the pending runs made elsewhere, and puts their files in the folder.
    Runs,
}

pub(super) fn tell_progress(done: usize, count: usize) {
    // Nobody waits for the sweep of a caller that was killed.
    if print(&format!("{}\n", json!({ "done": done, "runs": count }))).is_err() {
        crate::os::Stop::HANG_UP.request();
    }
}

/// Tells it what to do, and keeps the folder locked until it answers with a line.
pub(super) fn delegate(
    subject: &Subject,
    settings: &Json,
    pending: impl Iterator<Item = usize>,
) -> Result {
    let files: Vec<_> = subject.files.iter().map(|file| file.to_string_lossy()).collect();
    let plan =
        json!({ "files": files, "settings": settings, "pending": pending.collect::<Json>() });
    print(&format!("{plan}\n"))?;
    let (sender, answer) = mpsc::channel();
    let listen = move || sender.send(io::stdin().lines().next());
    let started = thread::Builder::new().spawn(listen);
    started.map_err(|error| Error::simulation(format!("cannot start a thread: {error}")))?;
    while let Err(RecvTimeoutError::Timeout) = answer.recv_timeout(POLL) {
        Failure::if_stopped()?;
    }
    Ok(())
}

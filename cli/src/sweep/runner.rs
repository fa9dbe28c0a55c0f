//! Has a worker make one run, and writes its files whatever becomes of the worker.

use std::ffi::OsString;
use std::process::ExitStatus;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use cosim_systems::results::CsvLines;
use fmu_wrap::{Error, Value};
use serde_json::{Value as Json, json};

use super::flags::Flags;
use super::folder::{Folder, Part, RunFiles};
use super::frames::Kind;
use super::process::{Seat, Worker};
use super::runs::Runs;
use super::subject::Subject;
use super::wording::Wording;
use crate::failure::{Failure, Result};
use crate::text;

/// A scheduler that ends a job signals its processes one by one, and the sweep may be the last.
const SIGNAL_LAG: Duration = Duration::from_millis(200);

pub(super) struct Runner<'a> {
    pub(super) flags: &'a Flags,
    arguments: &'a [OsString],
    runs: &'a Runs<'a>,
    folder: &'a Folder,
    /// The first request to each worker.
    setup: Json,
    wording: Wording,
    /// Whether run 1 of a new sweep was refused, which is taken for a mistake in the command.
    pub(super) is_refused: AtomicBool,
}

impl<'a> Runner<'a> {
    /// Unpacks the FMUs for all workers.
    pub(super) fn new(
        flags: &'a Flags,
        arguments: &'a [OsString],
        subject: &Subject,
        runs: &'a Runs<'a>,
        folder: &'a Folder,
    ) -> Result<Self> {
        let folders = subject.simulation.fmus().into_iter().map(|fmu| Ok(fmu.unpack()?));
        let folders = folders.collect::<Result<Vec<_>>>()?;
        // A folder whose path is not Unicode is left for the worker to make.
        let folders: Vec<_> = folders.iter().map_while(|folder| folder.to_str()).collect();
        let setup = json!({ "folders": folders, "stamp": subject.stamp, "names": runs.names });
        let wording = Wording::new(&subject.files);
        Ok(Self { flags, arguments, runs, folder, setup, wording, is_refused: false.into() })
    }

    /// Leaves in `spare` a worker that can take another run. A run that is not wanted leaves no file.
    pub(super) fn make<'s>(
        &self,
        run: usize,
        seat: &'s Seat,
        spare: &mut Option<Worker<'s>>,
        is_wanted: &dyn Fn() -> bool,
    ) -> Result {
        let mut worker = spare.take().map_or_else(|| self.start(seat), Ok)?;
        let values = self.runs.values(run)?;
        let values = self.runs.names.iter().cloned().zip(values.iter().map(json_of));
        let mut record = json!({ "run": run, "values": Json::Object(values.collect()) });
        let mut files = self.folder.begin(run);
        worker.runs += 1;
        worker.send(&json!(self.runs.texts(run)), self.flags.timeout);
        let end = collect(&mut worker, &mut files, &mut record)?;
        let status = end.is_none().then(|| worker.end()).flatten();
        let was_late = worker.was_late();
        if status.is_some_and(|status| status.code().is_none()) {
            thread::sleep(SIGNAL_LAG);
        }
        if end.is_none() && !is_wanted() {
            return Ok(());
        }
        // An earlier run may have done the damage, and must not decide this one's outcome.
        if end.is_none() && !was_late && worker.runs > 1 {
            drop((worker, files));
            return self.make(run, seat, spare, is_wanted);
        }

        let mut last_error = None;
        worker.take_log(|line| {
            let line = self.wording.of(line);
            last_error = error_in(&line).or(last_error.take());
            files.write(Part::Log, (line + "\n").as_bytes())
        })?;
        let is_alive = end.is_some() && !was_late;
        let end = end.unwrap_or_else(|| self.death(status, was_late, last_error));
        let message = self.wording.of(end["message"].as_str().unwrap_or_default());
        if end["is_refused"] == true && run == 1 && self.folder.was_empty {
            self.is_refused.store(true, Relaxed);
            return Err(Failure::usage(format!("run 1: {message}")));
        }
        record["outcome"] = end["outcome"].clone();
        record["message"] = message.into();
        for key in ["stats", "timeout"].into_iter().filter(|&key| !end[key].is_null()) {
            record[key] = end[key].clone();
        }
        files.finish(record)?;
        *spare = Some(worker).filter(|it| is_alive && it.runs < self.flags.runs_per_worker);
        Ok(())
    }

    fn start<'s>(&self, seat: &'s Seat) -> Result<Worker<'s>> {
        let failure = |cause| Error::simulation(format!("cannot start a worker: {cause}")).into();
        let mut worker =
            Worker::start(seat, self.arguments).map_err(|it| failure(it.to_string()))?;
        worker.send(&self.setup, None);
        if worker.receive(&mut Vec::new()) == Some(Kind::Ready) {
            return Ok(worker);
        }
        let (status, mut last_error) = (worker.end(), None);
        worker.take_log(|line| {
            last_error = error_in(line).or(last_error.take());
            Ok(())
        })?;
        Err(failure(last_error.unwrap_or_else(|| ended(status))))
    }

    /// What a worker that has died would have said at the end of its run.
    fn death(
        &self,
        status: Option<ExitStatus>,
        was_late: bool,
        last_error: Option<String>,
    ) -> Json {
        // With any other ending, the line is not the crash guard's.
        let is_reported = status.is_some_and(|status| status.code() == Some(1));
        let message = last_error.filter(|_| is_reported).unwrap_or_else(|| ended(status));
        match self.flags.timeout.filter(|_| was_late).map(|it| text::number(it.as_secs_f64())) {
            Some(limit) => json!({ "outcome": "timed out", "message": message, "timeout": limit }),
            None => json!({ "outcome": "crashed", "message": message }),
        }
    }
}

/// Writes the rows and events as they come, and returns the worker's last word unless it dies.
fn collect(worker: &mut Worker, files: &mut RunFiles, record: &mut Json) -> Result<Option<Json>> {
    let (mut bytes, mut last_row) = (Vec::new(), Vec::new());
    let end = loop {
        match worker.receive(&mut bytes) {
            Some(Kind::Columns) => {
                record["columns"] = serde_json::from_slice(&bytes).unwrap_or_default();
            }
            Some(Kind::Header) => files.write(Part::Results, &bytes)?,
            Some(Kind::Row) => {
                files.write(Part::Results, &bytes)?;
                std::mem::swap(&mut bytes, &mut last_row);
            }
            Some(Kind::Event) => {
                if !files.has(Part::Events) {
                    files.write(Part::Events, b"time,what\n")?;
                }
                files.write(Part::Events, &bytes)?;
            }
            Some(Kind::End) => break serde_json::from_slice(&bytes).ok(),
            Some(Kind::Ready) | None => break None,
        }
    };
    if last_row.pop().is_some() {
        record["last_row"] = String::from_utf8_lossy(&last_row).into();
    }
    Ok(end)
}

/// The FMU may have left a line unfinished before it.
fn error_in(line: &str) -> Option<String> {
    line.split_once("error: ").map(|(_, error)| error.to_owned())
}

fn ended(status: Option<ExitStatus>) -> String {
    let status = status.map(|status| format!(" ({status})")).unwrap_or_default();
    // Whether a core is dumped depends on the machine.
    format!("the worker process ended{}", status.replace(" (core dumped)", ""))
}

fn json_of(value: &Value) -> Json {
    match value {
        Value::Float(number) if number.is_finite() => (*number).into(),
        Value::Int(number) => (*number).into(),
        Value::UInt(number) => (*number).into(),
        Value::Bool(truth) => (*truth).into(),
        Value::String(text) => text.as_str().into(),
        Value::Array(elements) => elements.iter().map(json_of).collect(),
        Value::Float(_) | Value::Binary(_) => CsvLines::text_of(value).into(),
    }
}

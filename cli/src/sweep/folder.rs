//! The folder of a sweep: `sweep.json`, `summary.csv`, and each run's files in `runs`.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use fmu_wrap::Error;
use serde_json::Value as Json;

use super::settings;
use crate::failure::{Failure, Result};

const SETTINGS: &str = "sweep.json";
const SUMMARY: &str = "summary.csv";
const RUNS: &str = "runs";

/// The files of one run.
#[derive(Clone, Copy)]
pub(super) enum Part {
    /// Written last, so that it marks the run as finished.
    Record,
    Results,
    Events,
    Log,
}

impl Part {
    const ALL: [Self; 4] = [Self::Record, Self::Results, Self::Events, Self::Log];

    fn extension(self) -> &'static str {
        ["json", "csv", "events.csv", "log"][self as usize]
    }
}

pub(super) struct Folder {
    path: PathBuf,
    /// Whether it held no finished run when it was opened.
    pub(super) was_empty: bool,
    /// `sweep.json`, whose lock keeps other sweeps out.
    _lock: File,
}

impl Folder {
    /// Makes the folder, or takes up one that has these settings or no finished run.
    pub(super) fn open(path: &Path, wanted: &Json) -> Result<Self> {
        let refuse = |cause: &str| Failure::from(Error::input(cause).in_file(path));
        let unusable = |error: io::Error| refuse(&format!("cannot use the folder: {error}"));
        fs::create_dir_all(path).map_err(unusable)?;
        let holds_files = || names_in(path).any(|name| !name.starts_with('.') && name != SETTINGS);
        let foreign = || refuse("the folder holds other files; name a new or an empty one");
        if !path.join(SETTINGS).exists() && holds_files() {
            return Err(foreign());
        }
        let mut options = File::options();
        let options = options.read(true).write(true).create(true).truncate(false);
        let mut file = options.open(path.join(SETTINGS)).map_err(unusable)?;
        // Some network file systems have no locks, which is no reason to refuse them.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(refuse("another sweep is writing to the folder"));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(unusable)?;
        let stored: Json = serde_json::from_slice(&bytes).unwrap_or_default();
        if !stored["fmu_qss"].is_string() && (!bytes.is_empty() || holds_files()) {
            return Err(refuse("its sweep.json is damaged or not that of a sweep"));
        }
        let was_empty = !names_in(&path.join(RUNS)).any(|name| name.ends_with(".json"));
        match settings::difference(&stored, wanted) {
            Some(how) if !was_empty => {
                let advice = "name another folder, or remove this one";
                return Err(refuse(&format!("the folder holds a sweep {how}; {advice}")));
            }
            Some(_) => {
                let written = file.set_len(0).and_then(|()| file.rewind());
                let written =
                    written.and_then(|()| file.write_all(format!("{wanted:#}\n").as_bytes()));
                written.map_err(|error| Failure::writing(path.join(SETTINGS).display(), &error))?;
            }
            None => {}
        }
        fs::create_dir_all(path.join(RUNS)).map_err(unusable)?;
        Ok(Self { path: path.to_owned(), was_empty, _lock: file })
    }

    pub(super) fn summary(&self) -> PathBuf {
        self.path.join(SUMMARY)
    }

    pub(super) fn file(&self, run: usize, part: Part) -> PathBuf {
        self.path.join(RUNS).join(format!("{run:06}.{}", part.extension()))
    }

    /// That of a finished run. After a loss of power a record may be there without all of its rows.
    pub(super) fn record(&self, run: usize) -> Option<Json> {
        let record: Json =
            serde_json::from_slice(&fs::read(self.file(run, Part::Record)).ok()?).ok()?;
        let is_whole = |part: &Part| match record["bytes"][part.extension()].as_u64() {
            Some(len) => fs::metadata(self.file(run, *part)).is_ok_and(|it| it.len() == len),
            None => true,
        };
        (record["outcome"].is_string() && Part::ALL.iter().all(is_whole)).then_some(record)
    }

    /// Whether a run has yet to be made, or has timed out under a shorter limit than this.
    pub(super) fn is_pending(&self, run: usize, timeout: Option<Duration>) -> bool {
        let Some(record) = self.record(run) else { return true };
        let limit = record["timeout"].as_str().and_then(|text| text.parse::<f64>().ok());
        limit.is_some_and(|limit| timeout.is_none_or(|timeout| timeout.as_secs_f64() > limit))
    }

    /// Removes the files of a run.
    pub(super) fn forget(&self, run: usize) {
        Part::ALL.into_iter().for_each(|part| _ = fs::remove_file(self.file(run, part)));
    }

    pub(super) fn begin(&self, run: usize) -> RunFiles<'_> {
        self.forget(run);
        RunFiles { folder: self, run, open: Default::default(), is_finished: false }
    }
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name().to_string_lossy().into_owned())
}

/// The files of a run that is under way. Unless it is finished, they are removed.
pub(super) struct RunFiles<'a> {
    folder: &'a Folder,
    run: usize,
    /// By [`Part`], each with its length.
    open: [Option<(BufWriter<File>, usize)>; 4],
    is_finished: bool,
}

impl RunFiles<'_> {
    pub(super) fn has(&self, part: Part) -> bool {
        self.open[part as usize].is_some()
    }

    pub(super) fn write(&mut self, part: Part, bytes: &[u8]) -> Result {
        let (file, len) = match &mut self.open[part as usize] {
            Some(open) => open,
            closed => match File::create(self.folder.file(self.run, part)) {
                Ok(file) => closed.insert((BufWriter::with_capacity(1 << 16, file), 0)),
                Err(error) => return Err(self.failure(part, &error)),
            },
        };
        *len += bytes.len();
        file.write_all(bytes).map_err(|error| self.failure(part, &error))
    }

    pub(super) fn finish(mut self, mut record: Json) -> Result {
        record["bytes"] = serde_json::json!({});
        for part in [Part::Results, Part::Events, Part::Log] {
            if let Some((mut file, len)) = self.open[part as usize].take() {
                file.flush().map_err(|error| self.failure(part, &error))?;
                record["bytes"][part.extension()] = len.into();
            }
        }
        let written = fs::write(self.folder.file(self.run, Part::Record), format!("{record}\n"));
        written.map_err(|error| self.failure(Part::Record, &error))?;
        self.is_finished = true;
        Ok(())
    }

    fn failure(&self, part: Part, error: &io::Error) -> Failure {
        Failure::writing(self.folder.file(self.run, part).display(), error)
    }
}

impl Drop for RunFiles<'_> {
    fn drop(&mut self) {
        if !self.is_finished {
            // Windows does not remove an open file.
            self.open = Default::default();
            self.folder.forget(self.run);
        }
    }
}

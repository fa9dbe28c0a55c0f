//! A worker as the sweep sees it.

use std::ffi::OsString;
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{env, thread};

use serde_json::Value as Json;

use super::frames::{self, Kind};
use crate::failure::Result;
use crate::os;

pub(super) const COMMAND: &str = "sweep-worker";

/// A worker that is told to stop ends itself within two seconds, unless the FMU has broken that.
const GRACE: Duration = Duration::from_secs(5);

/// A worker's place in the pool, through which another thread keeps its time limit.
#[derive(Default)]
pub(super) struct Seat(Mutex<Option<Occupant>>);

struct Occupant {
    child: Child,
    deadline: Option<Instant>,
    is_late: bool,
}

impl Seat {
    fn occupant(&self) -> MutexGuard<'_, Option<Occupant>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Stops a run that is late. Kills a worker that does not stop, or that is no longer wanted.
    pub(super) fn supervise(&self, is_wanted: bool) {
        let Some(Occupant { child, deadline, is_late }) = &mut *self.occupant() else { return };
        let is_due = deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_due && child.stdin.take().is_some() {
            (*is_late, *deadline) = (true, Some(Instant::now() + GRACE));
        // What a dead worker has started may hold its pipe open.
        } else if is_due || !is_wanted || matches!(child.try_wait(), Ok(Some(_))) {
            os::kill_group(child);
        }
    }
}

/// A worker's own temporary folder, so that nothing is left however it ends.
struct Scratch(PathBuf);

impl Scratch {
    fn new() -> io::Result<Self> {
        let mut path = std::path::absolute(fmu_wrap::temporary_prefix())?.into_os_string();
        path.push(format!("{:016x}", RandomState::new().hash_one(())));
        let builder = &mut fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
        builder.create(&path).map(|()| Self(path.into()))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

pub(super) struct Worker<'a> {
    seat: &'a Seat,
    frames: BufReader<ChildStdout>,
    /// Its standard error. A file, since that needs no thread to keep it from filling up.
    log: File,
    /// How many runs it has been given.
    pub(super) runs: u32,
    _scratch: Scratch,
}

impl<'a> Worker<'a> {
    /// `arguments` are those of the sweep.
    pub(super) fn start(seat: &'a Seat, arguments: &[OsString]) -> io::Result<Self> {
        let scratch = Scratch::new()?;
        let path = scratch.0.join("log");
        let printing = File::options().create(true).append(true).open(&path)?;
        let log = File::options().read(true).write(true).open(&path)?;
        let mut command = Command::new(env::current_exe()?);
        command.arg(COMMAND).args(arguments.iter().skip(1));
        command.env(if cfg!(windows) { "TMP" } else { "TMPDIR" }, &scratch.0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(printing);
        let mut child = os::in_own_group(&mut command).spawn()?;
        let frames = BufReader::with_capacity(1 << 16, child.stdout.take().expect("it is piped"));
        *seat.occupant() = Some(Occupant { child, deadline: None, is_late: false });
        Ok(Self { seat, frames, log, runs: 0, _scratch: scratch })
    }

    /// If the worker is gone, that shows in [`receive`](Self::receive).
    pub(super) fn send(&self, request: &Json, limit: Option<Duration>) {
        // A long request takes time to write, in which the worker must stay within reach.
        let pipe = self.with(|it| it.child.stdin.take());
        pipe.iter().for_each(|mut pipe| _ = pipe.write_all(format!("{request}\n").as_bytes()));
        self.with(|it| {
            it.child.stdin = pipe;
            it.deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        });
    }

    pub(super) fn receive(&mut self, bytes: &mut Vec<u8>) -> Option<Kind> {
        frames::receive(&mut self.frames, bytes)
    }

    /// Ends the time limit, and says whether it had passed. The worker then takes no more runs.
    pub(super) fn was_late(&self) -> bool {
        self.with(|it| {
            it.deadline = None;
            it.is_late
        })
    }

    /// Gives each line that it has printed since the last time.
    pub(super) fn take_log(&mut self, mut take: impl FnMut(&str) -> Result) -> Result {
        if self.log.metadata().is_ok_and(|found| found.len() > 0) {
            let mut lines = BufReader::new(&self.log).split(b'\n').map_while(io::Result::ok);
            lines
                .try_for_each(|line| take(String::from_utf8_lossy(&line).trim_end_matches('\r')))?;
            let _ = self.log.set_len(0).and_then(|()| self.log.rewind());
        }
        Ok(())
    }

    /// Asks it to end, and waits for that.
    pub(super) fn end(&self) -> Option<ExitStatus> {
        self.with(|it| it.child.stdin = None);
        let began = Instant::now();
        while began.elapsed() < GRACE && self.with(|it| matches!(it.child.try_wait(), Ok(None))) {
            thread::sleep(Duration::from_micros(200).max(began.elapsed() / 4));
        }
        self.with(|it| {
            os::kill_group(&mut it.child);
            it.child.wait().ok()
        })
    }

    fn with<T>(&self, act: impl FnOnce(&mut Occupant) -> T) -> T {
        act(self.seat.occupant().as_mut().expect("a worker keeps its seat"))
    }
}

impl Drop for Worker<'_> {
    /// It holds nothing that is worth a wait.
    fn drop(&mut self) {
        if let Some(Occupant { mut child, .. }) = self.seat.occupant().take() {
            os::kill_group(&mut child);
            let _ = child.wait();
        }
    }
}

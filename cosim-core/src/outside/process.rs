//! The child process: its channel, its printing, and its end.
//!
//! The channel takes the place of standard input. The program reads and writes it with no library,
//! nobody else can connect to it, and its standard output stays its own.

use std::io::{self, BufReader, ErrorKind, PipeReader, Read, Write};
use std::process::{self, Child, ExitStatus};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::protocol::{VERSION, read_line};
use super::session::Peer;
#[cfg(unix)]
use super::unix::{Channel, Group};
#[cfg(windows)]
use super::windows::{Channel, Group};
use super::{Command, GivesUp};

/// How often a silent program is checked for life: its own children may hold the channel open.
const PULSE: Duration = Duration::from_millis(50);
/// How long a failed program has to finish its last words.
const GRACE: Duration = Duration::from_millis(500);
const KEPT_BYTES: usize = 4096;
const QUOTED_LINES: usize = 12;

pub(super) struct Process {
    group: Option<Group>,
    child: Child,
    channel: BufReader<Channel>,
    line: Vec<u8>,
    has_answered: bool,
    timeout: Duration,
    gives_up: GivesUp,
    /// The end of what it has printed.
    printed: Arc<Mutex<Vec<u8>>>,
    /// Disconnects when all its printing has been read.
    printing: mpsc::Receiver<()>,
}

impl Process {
    pub(super) fn start(command: &Command) -> io::Result<Self> {
        let group = Group::new()?;
        let (ours, theirs) = Channel::pair(PULSE)?;
        let (reader, writer) = io::pipe()?;
        let (printed, (done, printing)) = (Arc::<Mutex<Vec<u8>>>::default(), mpsc::channel());
        let (kept, echoes) = (printed.clone(), command.echoes);
        thread::Builder::new().name("printing".into()).spawn(move || {
            listen(reader, &kept, echoes);
            drop(done);
        })?;
        let mut program = process::Command::new(command.path()?);
        program.args(&command.arguments).env("FMU_QSS_PROTOCOL", VERSION.to_string());
        program.stdin(theirs).stdout(writer.try_clone()?).stderr(writer);
        if let Some(folder) = &command.folder {
            program.current_dir(folder);
        }
        Ok(Self {
            child: group.spawn(&mut program)?,
            group: Some(group),
            channel: BufReader::new(ours),
            line: Vec::new(),
            has_answered: false,
            timeout: command.timeout,
            gives_up: command.gives_up.clone(),
            printed,
            printing,
        })
    }

    /// Repeats `step` until it says that it is done, while the program lives and has time left.
    fn persist(
        &mut self,
        since: Instant,
        mut step: impl FnMut(&mut Self) -> io::Result<bool>,
    ) -> Result<(), String> {
        use ErrorKind::{Interrupted, InvalidData, TimedOut, WouldBlock};
        let mut has_exited = false;
        loop {
            match step(self) {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(error) if error.kind() == InvalidData => return Err(error.to_string()),
                // It may have answered just before its exit, so it gets one more try.
                Err(error)
                    if !has_exited
                        && matches!(error.kind(), WouldBlock | TimedOut | Interrupted) =>
                {
                    has_exited = self.exit_within(Duration::ZERO).is_some();
                }
                Err(_) => {
                    return Err(match self.exit_within(GRACE) {
                        Some(status) => format!("it has ended without an answer ({status})"),
                        None => "it has closed its channel".into(),
                    });
                }
            }
            if since.elapsed() > PULSE && (self.gives_up.0.0)() {
                return Err("the run was stopped while waiting for its answer".into());
            }
            if since.elapsed() > self.timeout {
                return Err(self.silence());
            }
        }
    }

    /// Names the two slips of a new program that look like a hang.
    fn silence(&self) -> String {
        let has_printed_it =
            |printed: &[u8]| String::from_utf8_lossy(printed).contains(r#""ready""#);
        let hint = if !self.line.is_empty() {
            ": its line has no end"
        } else if !self.has_answered && self.printed.lock().is_ok_and(|it| has_printed_it(&it)) {
            ": answers go to file descriptor 0, and not to standard output"
        } else {
            ""
        };
        format!("it has not answered in {} s{hint}", self.timeout.as_secs_f64())
    }

    fn send(&mut self, since: Instant, mut rest: &[u8]) -> Result<(), String> {
        self.persist(since, |process| {
            rest = &rest[process.channel.get_mut().write(rest)?..];
            Ok(rest.is_empty())
        })
    }

    fn exit_within(&mut self, limit: Duration) -> Option<ExitStatus> {
        let since = Instant::now();
        loop {
            let status = self.child.try_wait().ok()?;
            if status.is_some() || since.elapsed() >= limit {
                return status;
            }
            thread::sleep((since.elapsed() / 4).clamp(PULSE / 500, PULSE));
        }
    }

    /// Kills the program and all that it has started.
    fn end(&mut self) {
        if self.group.take().is_some() {
            // It may have left its group.
            let _ = self.child.kill();
            let _ = self.child.wait();
            let _ = self.printing.recv_timeout(GRACE);
        }
    }
}

impl Peer for Process {
    fn ask(&mut self, request: &[u8]) -> Result<&[u8], String> {
        let since = Instant::now();
        self.line.clear();
        self.send(since, request)?;
        self.persist(since, |process| read_line(&mut process.channel, &mut process.line))?;
        self.has_answered = true;
        Ok(&self.line)
    }

    fn dismiss(&mut self, request: &[u8]) -> Result<(), String> {
        // A program that has ended the simulation may be gone already. Its status tells.
        let _ = self.send(Instant::now(), request);
        // A program may read up to the end of its input.
        self.channel.get_mut().end_input();
        let seconds = self.timeout.as_secs_f64();
        match self.exit_within(self.timeout) {
            Some(status) if status.success() => {}
            Some(status) => return Err(format!("it has failed to finish ({status})")),
            None => return Err(format!("it has not finished in {seconds} s")),
        }
        self.end();
        Ok(())
    }

    fn abandon(&mut self, mut cause: String) -> String {
        self.end();
        let printed = self.printed.lock().map(|bytes| bytes.clone()).unwrap_or_default();
        let printed = String::from_utf8_lossy(&printed);
        let lines: Vec<_> = printed.lines().filter(|line| !line.trim().is_empty()).collect();
        if !lines.is_empty() {
            cause.push_str("; it last printed:");
        }
        for line in &lines[lines.len().saturating_sub(QUOTED_LINES)..] {
            cause.push_str("\n  | ");
            cause.extend(line.chars().map(|c| if c.is_control() { ' ' } else { c }));
        }
        cause
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
    }
}

/// Reads all that the program prints, so that it never blocks, and keeps the end.
fn listen(mut printing: PipeReader, kept: &Mutex<Vec<u8>>, echoes: bool) {
    let mut buffer = [0; KEPT_BYTES];
    loop {
        let bytes = match printing.read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Ok(0) | Err(_) => return,
            Ok(count) => &buffer[..count],
        };
        if let Ok(mut kept) = kept.lock() {
            kept.extend_from_slice(bytes);
            let excess = kept.len().saturating_sub(KEPT_BYTES);
            kept.drain(..excess);
        }
        if echoes {
            let _ = io::stderr().write_all(bytes);
        }
    }
}

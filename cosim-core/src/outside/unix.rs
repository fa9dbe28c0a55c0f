//! A program's channel and its process group on Unix.

use std::io::{self, Read};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// Leads the program's process group, and kills it when its own input closes. The system closes
/// that however this process ends, which no handler of ours could match.
const KEEPER: &str = "trap '' HUP INT QUIT TERM; echo; read _; kill -s KILL 0";

/// Processes that are killed when this is dropped, or when this process ends.
pub(super) struct Group(Child);

impl Group {
    pub(super) fn new() -> io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", KEEPER]).env_clear().process_group(0);
        shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let started = shell.spawn().map(Self).and_then(|mut group| {
            // Its line says that the program can no longer signal it away.
            group.0.stdout.take().map_or(Ok(()), |mut ready| ready.read_exact(&mut [0]))?;
            Ok(group)
        });
        started.map_err(|error| io::Error::other(format!("/bin/sh must watch over it: {error}")))
    }

    pub(super) fn spawn(&self, program: &mut Command) -> io::Result<Child> {
        program.process_group(self.0.id() as i32).spawn()
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        // Waiting closes its input.
        let _ = self.0.wait();
    }
}

/// Our end of a pair of sockets.
pub(super) struct Channel(UnixStream);

impl Channel {
    /// Also returns the program's end. A read or a write of ours times out after `patience`.
    pub(super) fn pair(patience: Duration) -> io::Result<(Self, Stdio)> {
        let (ours, theirs) = UnixStream::pair()?;
        ours.set_read_timeout(Some(patience))?;
        ours.set_write_timeout(Some(patience))?;
        Ok((Self(ours), OwnedFd::from(theirs).into()))
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::Write::write(&mut self.0, bytes)
    }

    pub(super) fn end_input(&mut self) {
        let _ = self.0.shutdown(Shutdown::Write);
    }
}

impl Read for Channel {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

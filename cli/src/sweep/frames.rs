//! What a worker tells the sweep: frames of a kind, a length and so many bytes.
//!
//! The other way go lines of JSON: one to set the worker up, and then one for each run. The end of
//! those stops the run that is under way, so a worker cannot outlive its sweep.

use std::fs::File;
use std::io::{self, Read};

use crate::failure::{Failure, Result};
use crate::os::Buffer;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// The worker has read the model.
    Ready,
    /// The columns, as JSON.
    Columns,
    Header,
    Row,
    Event,
    /// The keys of the run's record that only the worker knows.
    End,
}

const KINDS: [Kind; 6] =
    [Kind::Ready, Kind::Columns, Kind::Header, Kind::Row, Kind::Event, Kind::End];

/// What it has been given survives a crash.
pub(super) struct Sender {
    buffer: Buffer,
    frame: Vec<u8>,
}

impl Sender {
    pub(super) fn new(file: File) -> Self {
        Self { buffer: Buffer::new(file), frame: Vec::new() }
    }

    pub(super) fn send(&mut self, kind: Kind, bytes: &[u8]) -> Result {
        self.frame.clear();
        self.frame.push(kind as u8);
        self.frame.extend((bytes.len() as u64).to_le_bytes());
        self.frame.extend_from_slice(bytes);
        self.buffer.write(&self.frame).map_err(failure)?;
        if matches!(kind, Kind::Ready | Kind::End) { self.flush() } else { Ok(()) }
    }

    pub(super) fn flush(&mut self) -> Result {
        self.buffer.flush().map_err(failure)
    }
}

fn failure(error: io::Error) -> Failure {
    Failure::writing("the pipe to the sweep", &error)
}

/// Puts the next frame's bytes in `bytes`. `None` if the worker has ended, even within a frame.
pub(super) fn receive(pipe: &mut impl io::BufRead, bytes: &mut Vec<u8>) -> Option<Kind> {
    let mut head = [0; 9];
    pipe.read_exact(&mut head).ok()?;
    let [kind, len @ ..] = head;
    let (kind, len) = (*KINDS.get(usize::from(kind))?, u64::from_le_bytes(len));
    bytes.clear();
    (pipe.take(len).read_to_end(bytes).ok()? as u64 == len).then_some(kind)
}

//! A write buffer that another thread can empty, whatever has become of its owner.

use std::cell::UnsafeCell;
use std::fs::File;
use std::io::{self, Write};
use std::mem::MaybeUninit;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;
use std::{ptr, slice};

use super::{await_the_end, wait_until};

const CAPACITY: usize = 1 << 16;
const PATIENCE: Duration = Duration::from_millis(500);

/// The first buffer ever made. Each leads to the next.
static FIRST: OnceLock<&Shared> = OnceLock::new();

/// Takes whole rows. It may be called after a crash, so it must neither allocate nor lock.
type Drain = Box<dyn Fn(&[u8]) -> io::Result<()> + Send + Sync>;

struct Shared {
    drain: Drain,
    bytes: Box<[MaybeUninit<UnsafeCell<u8>>]>,
    /// The bytes before this are whole lines, and stay as they are until the buffer is emptied.
    filled: AtomicUsize,
    /// Held by whoever empties the buffer.
    is_taken: AtomicBool,
    next: OnceLock<&'static Shared>,
}

// SAFETY: only the one `Buffer` writes bytes, beyond `filled`. Others read before `filled`, and hold
// `is_taken` meanwhile, without which `filled` does not fall.
unsafe impl Sync for Shared {}

impl Shared {
    fn start(&self) -> *mut u8 {
        UnsafeCell::raw_get(self.bytes.as_ptr().cast())
    }

    /// Writes the buffer out, or returns `None` if someone else has it. The caller then has it.
    fn take_and_write(&self) -> Option<io::Result<()>> {
        self.is_taken.compare_exchange(false, true, Acquire, Relaxed).ok()?;
        // SAFETY: the bytes before `filled` are initialized, and stay so while it is taken.
        let lines = unsafe { slice::from_raw_parts(self.start(), self.filled.load(Acquire)) };
        Some((self.drain)(lines))
    }
}

/// Buffers whole lines for a file. It lasts until the process ends.
pub(crate) struct Buffer(&'static Shared);

impl Buffer {
    pub(crate) fn new(file: File) -> Self {
        Self::with_drain(Box::new(move |lines| (&file).write_all(lines)))
    }

    pub(crate) fn with_drain(drain: Drain) -> Self {
        let shared = &*Box::leak(Box::new(Shared {
            drain,
            bytes: Box::new_uninit_slice(CAPACITY),
            filled: AtomicUsize::new(0),
            is_taken: AtomicBool::new(false),
            next: OnceLock::new(),
        }));
        let mut link = &FIRST;
        while link.set(shared).is_err() {
            link = &link.wait().next;
        }
        Self(shared)
    }

    pub(crate) fn write(&mut self, lines: &[u8]) -> io::Result<()> {
        let mut filled = self.0.filled.load(Relaxed);
        if lines.len() > CAPACITY - filled {
            if lines.len() > CAPACITY {
                return self.flush_with(lines);
            }
            self.flush()?;
            filled = 0;
        }
        // SAFETY: there is room, and nobody else touches the bytes beyond `filled`.
        unsafe {
            ptr::copy_nonoverlapping(lines.as_ptr(), self.0.start().add(filled), lines.len())
        };
        self.0.filled.store(filled + lines.len(), Release);
        Ok(())
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.flush_with(&[])
    }

    /// `more` is written while the buffer is held, so that a rescue waits for all of it.
    fn flush_with(&mut self, more: &[u8]) -> io::Result<()> {
        let Some(outcome) = self.0.take_and_write() else { await_the_end() };
        let outcome = outcome.and_then(|()| (self.0.drain)(more));
        self.0.filled.store(0, Relaxed);
        self.0.is_taken.store(false, Release);
        outcome
    }
}

/// Writes out every buffer for the last time. Says whether none was stuck on its reader.
pub(super) fn rescue_all() -> bool {
    let all = std::iter::successors(FIRST.get(), |shared| shared.next.get());
    let is_stuck = |shared: &&&Shared| !wait_until(PATIENCE, || shared.take_and_write().is_some());
    all.filter(is_stuck).count() == 0
}

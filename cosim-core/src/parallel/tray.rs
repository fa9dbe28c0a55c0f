//! Where a worker keeps its records until they are worth a packet.
//!
//! The recorder of the same process can fetch them earlier, so a model that hangs or crashes does
//! not take the rows before that with it. A row pays for a lock that is hardly ever contended.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::instant::Instant;
use crate::recorder::Records;

/// Aligned so that no two workers write to one cache line.
#[repr(align(128))]
pub(super) struct Tray(Mutex<Content>);

struct Content {
    records: Records,
    /// The worker has no other records before this, but for those in its packets.
    reached: Instant,
    packets: u64,
}

impl Tray {
    pub(super) fn new(start: Instant) -> Self {
        Self(Mutex::new(Content { records: Records::default(), reached: start, packets: 0 }))
    }

    fn content(&self) -> MutexGuard<'_, Content> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds all that the worker has before `reached`, and says whether that makes a packet.
    pub(super) fn put(&self, records: &mut Records, reached: Instant) -> bool {
        let mut content = self.content();
        content.records.append(records);
        content.reached = reached;
        content.records.is_full()
    }

    /// Empties the tray for the worker's next packet.
    pub(super) fn pack(&self) -> Records {
        let mut content = self.content();
        content.packets += 1;
        std::mem::take(&mut content.records)
    }

    /// Empties the tray for a recorder that has had so many packets, unless one is under way.
    pub(super) fn fetch(&self, packets: u64) -> Option<(Records, Instant)> {
        let mut content = self.content();
        (content.packets == packets)
            .then(|| (std::mem::take(&mut content.records), content.reached))
    }
}

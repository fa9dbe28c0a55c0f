//! Limits how much is on its way to another node.
//!
//! TCP alone fills the buffers of a slow link until they overflow. It then holds back all that
//! follows a lost segment for a trip through those buffers, which can pass for silence.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::wire::PIECE_BYTES;

/// A receipt is owed for this many bytes: a full piece, or nearly.
pub(super) const RECEIPT_BYTES: u64 = 1000;
/// What may always be on its way. It must exceed what a receiver may leave without a receipt.
const LEAST_BYTES: u64 = 2 * PIECE_BYTES as u64;

/// Allows as many bytes on their way as the link has delivered in the last `span`, and a few more.
/// So it grows with each round trip on a fast link, and a slow link's queue stays about that long.
#[derive(Default)]
pub(super) struct Window {
    span: Duration,
    /// How many bytes the receipts have confirmed.
    confirmed: u64,
    /// When each recent receipt came, and how many bytes had been confirmed before it.
    recent: VecDeque<(Instant, u64)>,
}

impl Window {
    pub(super) fn new(span: Duration) -> Self {
        Self { span, ..Self::default() }
    }

    pub(super) fn confirm(&mut self, received: u64, now: Instant) {
        if received > self.confirmed {
            self.recent.push_back((now, self.confirmed));
            self.confirmed = received;
        }
    }

    /// Whether more may follow the bytes that have been `sent` so far.
    pub(super) fn has_room(&mut self, sent: u64, now: Instant) -> bool {
        while self.recent.front().is_some_and(|&(when, _)| now - when > self.span) {
            self.recent.pop_front();
        }
        let delivered = self.recent.front().map_or(0, |&(_, before)| self.confirmed - before);
        sent - self.confirmed < LEAST_BYTES + delivered
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_what_the_link_has_lately_delivered() {
        let (mut window, start) = (Window::new(Duration::from_secs(1)), Instant::now());
        let at = |milliseconds| start + Duration::from_millis(milliseconds);
        let room = |window: &mut Window, now| {
            let confirmed = window.confirmed;
            (0..).find(|on_the_way| !window.has_room(confirmed + on_the_way, now)).unwrap()
        };
        assert_eq!(room(&mut window, at(0)), 2048);
        window.confirm(2000, at(100));
        window.confirm(6000, at(600));
        window.confirm(5000, at(700));
        assert_eq!(room(&mut window, at(700)), 2048 + 6000);
        assert_eq!(room(&mut window, at(1200)), 2048 + 4000);
        assert_eq!(room(&mut window, at(1700)), 2048);
    }
}

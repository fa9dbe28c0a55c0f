//! What goes to another node: what opens the stream, a greeting, packets, and a farewell.

use std::collections::VecDeque;
use std::time::Duration;

use super::{Hub, State};
use crate::distributed::stream::{WRITE_BYTES, with_length};
use crate::distributed::wire::{self, Frame, Greeting, MOST_BYTES, Parcel, RELEASE, Trouble};
use cosim_coordinator::parallel::Packet;

/// The pause after the first ping. Each further one is twice as long, so as not to fill a slow link.
const FIRST_PAUSE: Duration = Duration::from_millis(5);
/// The longest pause between two pings or signs of life. Zenoh 1.10 does not flush its TLS stream,
/// so bytes that have found the socket full stay behind until the next are sent.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// How many signs of life fit in the time after which silence counts.
const BEATS: u32 = 5;
/// No more packets are added to a frame of this size.
const FULL_BYTES: usize = 1 << 16;

impl Hub {
    /// Queues a parcel for another node. The coordinator's credit bounds the queue.
    pub(in crate::distributed) fn post(&self, node: usize, parcel: Parcel) {
        let mut state = self.lock();
        if let Packet::Mail { envelopes, .. } | Packet::Round { envelopes, .. } = &parcel.2 {
            state.traffic.messages += envelopes.len() as u64;
        }
        state.traffic.packets += 1;
        state.peers[node].outbox.push_back(parcel);
        drop(state);
        self.bells[node].notify_one();
    }

    /// Gives `put` every piece for one node, up to the last.
    pub(in crate::distributed) fn speak(&self, node: usize, mut put: impl FnMut(Vec<u8>)) {
        let longest_pause = LONGEST_PAUSE.min(self.network.silence_timeout / BEATS);
        if !self.open(node, longest_pause, &mut put) {
            return;
        }
        self.send(node, &Frame::Hello(self.greeting()).encode(), &mut put);
        let mut parcels = VecDeque::new();
        loop {
            let mut state = self.lock();
            if parcels.is_empty() && state.peers[node].outbox.is_empty() && !state.is_leaving {
                state = self.wait(state, node, longest_pause);
            }
            parcels.append(&mut state.peers[node].outbox);
            if !state.still_sends_to(node) {
                return;
            }
            if state.is_leaving && (parcels.is_empty() || state.trouble.is_some()) {
                let bye = Frame::Bye(state.trouble.clone());
                drop(state);
                self.send(node, &bye.encode(), &mut put);
                self.lock().peers[node].has_our_bye = true;
                return self.ring_all();
            }
            drop(state);
            self.send(node, &self.pack(&mut parcels), &mut put);
        }
    }

    /// Tells whether the stream has opened before the node was lost or the hub closed.
    fn open(&self, node: usize, longest_pause: Duration, put: &mut impl FnMut(Vec<u8>)) -> bool {
        let (mut state, mut pause) = (self.lock(), FIRST_PAUSE);
        while state.still_sends_to(node) {
            let peer = &mut state.peers[node];
            peer.has_news = false;
            let pieces = peer.stream.open();
            drop(state);
            pieces.into_iter().for_each(&mut *put);
            state = self.lock();
            if state.peers[node].stream.is_open() {
                return true;
            }
            if !state.peers[node].has_news {
                state = self.wait(state, node, pause);
                pause = longest_pause.min(2 * pause);
            }
        }
        false
    }

    fn send(&self, node: usize, frame: &[u8], put: &mut impl FnMut(Vec<u8>)) {
        for (place, bytes) in with_length(frame).chunks(WRITE_BYTES).enumerate() {
            let mut state = self.lock();
            if !state.still_sends_to(node) {
                return;
            }
            state.traffic.frames += u64::from(place == 0);
            state.traffic.bytes += bytes.len() as u64;
            let pieces = state.peers[node].stream.write(bytes);
            drop(state);
            pieces.into_iter().for_each(&mut *put);
        }
    }

    fn greeting(&self) -> Greeting {
        Greeting {
            release: RELEASE.to_owned(),
            digests: self.network.agreements.iter().map(|&(_, digest)| digest).collect(),
            workers: self.lock().peers[self.own].workers.clone().unwrap_or_default(),
        }
    }

    /// A frame with the first of the parcels.
    fn pack(&self, parcels: &mut VecDeque<Parcel>) -> Vec<u8> {
        let mut frame = Frame::Parcels(Vec::new()).encode();
        while frame.len() < FULL_BYTES
            && let Some(parcel) = parcels.pop_front()
        {
            let start = frame.len();
            wire::append(&parcel, &mut frame);
            let (size, limit) = (frame.len() - start, MOST_BYTES - FULL_BYTES);
            if size > limit {
                let message =
                    format!("has {size} bytes to send at once, over the limit of {limit}");
                self.blame(&mut self.lock(), self.own, Trouble::failure(message));
                frame.truncate(start);
                break;
            }
        }
        frame
    }
}

impl State {
    fn still_sends_to(&self, node: usize) -> bool {
        !self.is_closed && !self.peers[node].is_lost
    }
}

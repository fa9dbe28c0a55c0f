//! What goes to another node: what opens the stream, a greeting, packets, and a farewell.

use std::collections::VecDeque;
use std::sync::MutexGuard;
use std::time::{Duration, Instant};

use super::{Hub, State};
use crate::distributed::stream::{WRITE_BYTES, with_length};
use crate::distributed::wire::{self, Frame, Greeting, MOST_BYTES, Parcel, RELEASE, Trouble};
use cosim_coordinator::parallel::Packet;

/// The pause after the first ping. Each further one is twice as long, so as not to fill a slow link.
const FIRST_PAUSE: Duration = Duration::from_millis(5);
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

    /// Gives `put` every piece for one node, until that node is lost or the hub is closed.
    pub(in crate::distributed) fn speak(&self, node: usize, put: impl FnMut(Vec<u8>)) {
        Sender { hub: self, node, put }.run();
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

/// The thread that sends to one node. Its steps return `None` once nothing more is to be sent.
struct Sender<'a, P> {
    hub: &'a Hub,
    node: usize,
    put: P,
}

impl<'a, P: FnMut(Vec<u8>)> Sender<'a, P> {
    fn run(&mut self) -> Option<()> {
        let (hub, node) = (self.hub, self.node);
        self.open()?;
        self.send(&Frame::Hello(hub.greeting()).encode())?;
        let mut parcels = VecDeque::new();
        let trouble = loop {
            let began = Instant::now();
            let mut state = self.wait_until(|state| {
                let has_parcels = !parcels.is_empty() || !state.peers[node].outbox.is_empty();
                has_parcels || state.is_leaving || began.elapsed() >= hub.network.beat()
            })?;
            parcels.append(&mut state.peers[node].outbox);
            if state.is_leaving && (parcels.is_empty() || state.trouble.is_some()) {
                break state.trouble.clone();
            }
            drop(state);
            self.send(&hub.pack(&mut parcels))?;
        };
        self.send(&Frame::Bye(trouble).encode())?;
        hub.lock().peers[node].has_our_bye = true;
        hub.ring_all();
        // The other node needs receipts to get to its own farewell.
        self.wait_until(|_| false).map(drop)
    }

    fn open(&mut self) -> Option<()> {
        let mut pause = FIRST_PAUSE;
        loop {
            let mut state = self.lock()?;
            let peer = &mut state.peers[self.node];
            peer.has_news = false;
            let pieces = peer.stream.open();
            drop(state);
            pieces.into_iter().for_each(&mut self.put);
            let state = self.lock()?;
            if state.peers[self.node].stream.is_open() {
                return Some(());
            }
            if !state.peers[self.node].has_news {
                drop(self.hub.wait(state, self.node, pause));
                pause = self.hub.network.beat().min(2 * pause);
            }
        }
    }

    fn send(&mut self, frame: &[u8]) -> Option<()> {
        let node = self.node;
        for (place, bytes) in with_length(frame).chunks(WRITE_BYTES).enumerate() {
            let mut state = self.wait_until(|state| {
                // No receipt can be read from such a node, but it should still get the farewell.
                state.peers[node].is_unreadable || state.peers[node].stream.has_room()
            })?;
            state.traffic.frames += u64::from(place == 0);
            state.traffic.bytes += bytes.len() as u64;
            let pieces = state.peers[node].stream.write(bytes);
            drop(state);
            pieces.into_iter().for_each(&mut self.put);
        }
        Some(())
    }

    /// Meanwhile it sends the receipts that are owed, and one for each beat: Zenoh 1.10 does not
    /// flush its TLS stream, so bytes that have found the socket full stay until the next are sent.
    fn wait_until(
        &mut self,
        mut is_so: impl FnMut(&mut State) -> bool,
    ) -> Option<MutexGuard<'a, State>> {
        let beat = self.hub.network.beat();
        let mut next_beat = Instant::now() + beat;
        loop {
            let (mut state, now) = (self.lock()?, Instant::now());
            if is_so(&mut state) {
                return Some(state);
            }
            let stream = &mut state.peers[self.node].stream;
            if now >= next_beat {
                next_beat = now + beat;
            } else if !stream.owes_receipt() {
                drop(self.hub.wait(state, self.node, next_beat - now));
                continue;
            }
            let receipt = stream.receipt();
            drop(state);
            (self.put)(receipt);
        }
    }

    fn lock(&self) -> Option<MutexGuard<'a, State>> {
        Some(self.hub.lock()).filter(|state| !state.is_closed && !state.peers[self.node].is_lost)
    }
}

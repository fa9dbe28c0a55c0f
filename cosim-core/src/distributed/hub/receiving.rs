//! What comes from the other nodes, and what fails to come.

use std::time::Instant;

use super::{Hub, POLL, Peer, State};
use crate::distributed::wire::{Frame, Greeting, RELEASE, Trouble, clean};

impl Hub {
    /// Takes a piece from another node.
    pub(in crate::distributed) fn receive(&self, node: usize, piece: &[u8]) {
        let state = &mut *self.lock();
        let peer = &mut state.peers[node];
        if peer.is_unreadable {
            return;
        }
        peer.has_news = true;
        let was_held_up = !peer.stream.is_open() || !peer.stream.has_room();
        if let Err(trouble) = self.read(state, node, piece) {
            state.peers[node].is_unreadable = true;
            self.blame(state, node, trouble);
        }
        if was_held_up || state.peers[node].stream.owes_receipt() {
            self.bells[node].notify_one();
        }
    }

    fn read(&self, state: &mut State, node: usize, piece: &[u8]) -> Result<(), Trouble> {
        if state.peers[node].stream.read(piece)? {
            state.peers[node].last_heard = Some(Instant::now());
        }
        while let Some(frame) = state.peers[node].stream.next_frame()? {
            if let Err(trouble) = self.take(state, node, frame) {
                self.blame(state, node, trouble);
            }
        }
        Ok(())
    }

    fn take(&self, state: &mut State, node: usize, frame: Frame) -> Result<(), Trouble> {
        let peer = &mut state.peers[node];
        if matches!(frame, Frame::Hello(_)) != peer.workers.is_none() {
            return Err(Trouble::failure("broke the protocol: it must greet first, and only once"));
        }
        match frame {
            Frame::Hello(greeting) => {
                let difference = self.difference(node, &greeting);
                peer.workers = Some(greeting.workers);
                self.bells[self.own].notify_all();
                difference.map_or(Ok(()), |message| Err(Trouble { is_bad_input: true, message }))
            }
            Frame::Parcels(parcels) => {
                parcels.into_iter().try_for_each(|parcel| state.deliver(node, parcel))
            }
            Frame::Bye(trouble) => {
                peer.has_left = true;
                self.ring_all();
                trouble.map_or(Ok(()), |Trouble { is_bad_input, message }| {
                    Err(Trouble { is_bad_input, message: format!("stopped: {}", clean(&message)) })
                })
            }
        }
    }

    /// Why the node that sent this greeting cannot run with this one.
    fn difference(&self, node: usize, greeting: &Greeting) -> Option<String> {
        let Greeting { release, digests, workers } = greeting;
        let (own, ours) = (&self.network.nodes[self.own].name, &self.network.agreements);
        if release != RELEASE {
            let release = clean(release);
            return Some(format!("runs fmu-qss {release}, but node `{own}` runs {RELEASE}"));
        }
        let fits = workers.len() == self.sizes[node]
            && workers.iter().all(|&worker| worker < workers.len());
        let odd = (0..ours.len()).find(|&place| digests.get(place) != Some(&ours[place].1));
        let subject = match odd {
            Some(place) => &ours[place].0,
            None if digests.len() != ours.len() || !fits => "its system",
            None => return None,
        };
        Some(format!("differs from node `{own}` in {subject}"))
    }

    /// Notes that the connection to a node has ended.
    pub(in crate::distributed) fn disconnect(&self, node: usize) {
        self.lose(&mut self.lock(), node, "its connection has closed");
    }

    fn lose(&self, state: &mut State, node: usize, cause: &str) {
        state.peers[node].is_lost = true;
        if !state.peers[node].has_left {
            self.blame(state, node, Trouble::failure(format!("was lost: {cause}")));
        }
        self.ring_all();
    }

    pub(super) fn notice_silence(&self, state: &mut State) {
        let timeout = self.network.silence_timeout;
        for node in 0..state.peers.len() {
            let Peer { last_heard, is_lost, .. } = state.peers[node];
            if !is_lost && last_heard.is_some_and(|heard| heard.elapsed() > timeout) {
                let cause = format!("it has been silent for {} s", timeout.as_secs_f64());
                self.lose(state, node, &cause);
            }
        }
    }

    /// Looks out for silence and raises the alarm, until the hub is closed.
    pub(in crate::distributed) fn watch(&self) {
        let (mut state, mut alarm) = (self.lock(), self.network.alarm.as_ref());
        while !state.is_closed {
            self.notice_silence(&mut state);
            if let Some(trouble) = state.trouble.clone().filter(|_| state.run.is_some())
                && let Some(alarm) = alarm.take()
            {
                drop(state);
                alarm(&trouble.into());
                state = self.lock();
            }
            state = self.wait(state, self.own, POLL);
        }
    }
}

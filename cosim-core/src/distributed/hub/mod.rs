//! The conversation with the other nodes: its state, and how this node joins and leaves it.
//!
//! It is given the bytes that come and says which are to go. No lock is held while they travel.

mod receiving;
mod sending;

use std::collections::VecDeque;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fmu_wrap::{Error, ErrorKind};

use super::network::{Network, Traffic};
use super::stream::Stream;
use super::validation::Validator;
use super::wire::{Parcel, Trouble};
use cosim_coordinator::parallel::{Address, Packet};
use cosim_coordinator::{Plan, Settings};

/// How often the clock is read for silence, and the cancel flag.
const POLL: Duration = Duration::from_millis(50);
/// How long a node that stops early tries to tell the reason to those that it cannot hear. A node
/// that runs on the same network connects well within it: Zenoh is told to try every 0.25 s.
const LINGER: Duration = Duration::from_secs(2);

pub(super) type Inbox = Sender<(Address, Packet)>;

pub(super) struct Hub {
    network: Network,
    own: usize,
    /// The run's, for its cancel flag.
    settings: Settings,
    /// How many components each node has.
    sizes: Vec<usize>,
    state: Mutex<State>,
    /// For each node, wakes the thread that speaks to it. This node's wakes all who wait otherwise.
    bells: Vec<Condvar>,
}

#[derive(Default)]
struct Peer {
    stream: Stream,
    /// A piece has come since the stream was last asked how to go on opening.
    has_news: bool,
    /// The stream has failed, so nothing more can be read from it.
    is_unreadable: bool,
    /// When the last bytes of a frame came.
    last_heard: Option<Instant>,
    /// The worker of each of its components, from its greeting.
    workers: Option<Vec<usize>>,
    outbox: VecDeque<Parcel>,
    has_left: bool,
    is_lost: bool,
    has_our_bye: bool,
}

#[derive(Default)]
struct State {
    peers: Vec<Peer>,
    /// Parcels from nodes that began before this one, each with its node.
    early: Vec<(usize, Parcel)>,
    run: Option<Run>,
    /// The first reason to stop.
    trouble: Option<Trouble>,
    is_leaving: bool,
    is_closed: bool,
    traffic: Traffic,
}

struct Run {
    plan: Arc<Plan>,
    validator: Validator,
    /// By address. Only those on this node have one.
    inboxes: Vec<Option<Inbox>>,
}

impl From<Trouble> for Error {
    fn from(Trouble { is_bad_input, message }: Trouble) -> Self {
        if is_bad_input { Self::input(message) } else { Self::simulation(message) }
    }
}

impl Hub {
    /// `streams` has one for each node. This node's is not used.
    pub(super) fn new(
        network: Network,
        own: usize,
        workers: Vec<usize>,
        streams: Vec<Stream>,
        settings: Settings,
    ) -> Self {
        let peer = |stream| Peer { stream, ..Peer::default() };
        let mut peers: Vec<_> = streams.into_iter().map(peer).collect();
        peers[own] = Peer { workers: Some(workers), is_lost: true, ..Peer::default() };
        Self {
            own,
            settings,
            sizes: network.nodes.iter().map(|node| node.components.len()).collect(),
            state: Mutex::new(State { peers, ..State::default() }),
            bells: network.nodes.iter().map(|_| Condvar::new()).collect(),
            network,
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait<'a>(
        &self,
        state: MutexGuard<'a, State>,
        bell: usize,
        patience: Duration,
    ) -> MutexGuard<'a, State> {
        self.bells[bell].wait_timeout(state, patience).unwrap_or_else(PoisonError::into_inner).0
    }

    fn ring_all(&self) {
        self.bells.iter().for_each(Condvar::notify_all);
    }

    /// Stops the run here and everywhere. `message` completes a sentence about `node`.
    fn blame(&self, state: &mut State, node: usize, Trouble { is_bad_input, message }: Trouble) {
        let message = format!("node `{}` {message}", self.network.nodes[node].name);
        self.stop(state, Trouble { is_bad_input, message });
    }

    fn stop(&self, state: &mut State, trouble: Trouble) {
        if !std::mem::replace(&mut state.is_leaving, true) {
            state.trouble = Some(trouble);
            state.stop_workers();
        }
        self.ring_all();
    }

    /// Waits for all other nodes, and returns each node's workers. `diagnose` explains a missing one.
    pub(super) fn join(
        &self,
        diagnose: impl Fn(usize) -> String,
    ) -> Result<Vec<Vec<usize>>, Error> {
        let (mut state, began, timeout) = (self.lock(), Instant::now(), self.network.start_timeout);
        loop {
            if let Some(trouble) = &state.trouble {
                return Err(trouble.clone().into());
            }
            if state.peers.iter().all(|peer| peer.workers.is_some()) {
                return Ok(state.peers.iter().filter_map(|peer| peer.workers.clone()).collect());
            }
            // A node whose greeting has begun to come has joined, however long the rest takes.
            let is_missing = |peer: &Peer| peer.workers.is_none() && peer.last_heard.is_none();
            if self.settings.is_cancelled() {
                // There is no staying for those who have not come.
                state.peers.iter_mut().for_each(|peer| peer.is_lost |= is_missing(peer));
                return Err(Error::simulation("the run was cancelled before it began"));
            }
            if began.elapsed() > timeout
                && let Some(missing) = state.peers.iter().position(is_missing)
            {
                let has_answered = state.peers[missing].stream.has_heard();
                drop(state);
                let cause = match has_answered {
                    true => "it has answered, so the link may need a longer `start_timeout`".into(),
                    false => diagnose(missing),
                };
                let node = &self.network.nodes[missing];
                let (name, address, seconds) = (&node.name, &node.address, timeout.as_secs_f64());
                return Err(Error::simulation(format!(
                    "node `{name}` at {address} has not joined within {seconds} s: {cause}"
                )));
            }
            state = self.wait(state, self.own, POLL);
        }
    }

    /// From now on, parcels go to these inboxes.
    pub(super) fn begin(&self, plan: Arc<Plan>, inboxes: Vec<Option<Inbox>>) {
        let state = &mut *self.lock();
        state.run = Some(Run { validator: Validator::new(plan.clone(), self.own), plan, inboxes });
        if state.is_leaving {
            state.stop_workers();
        }
        for (node, parcel) in std::mem::take(&mut state.early) {
            if let Err(trouble) = state.deliver(node, parcel) {
                self.blame(state, node, trouble);
            }
        }
    }

    pub(super) fn trouble(&self) -> Option<Error> {
        self.lock().trouble.clone().map(Error::from)
    }

    /// Takes leave of the others, with the reason if the run is not over for every worker. It stays
    /// for as long as a live node may still need this one's frames, however slow its link is.
    pub(super) fn leave(&self, reason: Option<&Error>) -> Traffic {
        let (mut state, began) = (self.lock(), Instant::now());
        state.run = None;
        if let Some(error) = reason {
            let is_bad_input = error.kind() == ErrorKind::Input;
            self.stop(&mut state, Trouble { is_bad_input, message: error.to_string() });
        }
        state.is_leaving = true;
        self.ring_all();
        loop {
            self.notice_silence(&mut state);
            let has_lingered = state.trouble.is_some() && began.elapsed() > LINGER;
            let is_done = |peer: &Peer| {
                let may_answer = peer.last_heard.is_some() && !peer.is_unreadable && !peer.has_left;
                peer.is_lost
                    || peer.has_left && peer.has_our_bye
                    || has_lingered && (!may_answer || self.settings.is_cancelled())
            };
            if state.is_closed || state.peers.iter().all(is_done) {
                break;
            }
            state = self.wait(state, self.own, POLL);
        }
        state.is_closed = true;
        self.ring_all();
        state.traffic
    }
}

impl State {
    fn deliver(&mut self, node: usize, parcel: Parcel) -> Result<(), Trouble> {
        match &mut self.run {
            _ if self.is_leaving => {}
            None => self.early.push((node, parcel)),
            Some(run) => {
                let broken = |cause| Trouble::failure(format!("broke the protocol: {cause}"));
                run.validator.admit(node, &parcel).map_err(broken)?;
                let (from, to, packet) = parcel;
                if let Some(inbox) = &run.inboxes[to] {
                    inbox.send((from, packet)).ok();
                }
            }
        }
        Ok(())
    }

    /// Tells everyone here to stop, in the name of everyone elsewhere.
    fn stop_workers(&self) {
        let Some(Run { plan, inboxes, .. }) = &self.run else { return };
        for inbox in inboxes.iter().flatten() {
            for from in (0..plan.workers).filter(|&from| inboxes[from].is_none()) {
                inbox.send((from, Packet::Stop)).ok();
            }
        }
    }
}

//! The life of one node, and its workers' transport.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

use fmu_wrap::Error;

use super::credentials::Credentials;
use super::hub::{Hub, Inbox};
use super::network::{Network, Traffic};
use super::session::{self, Session};
use super::stream::Stream;
use super::validation::node_at;
use super::{addresses, layout};
use crate::system::Prepared;
use crate::{Ending, Report, Settings, Sink, System};
use cosim_coordinator::Fault;
use cosim_coordinator::Share;
use cosim_coordinator::parallel::{self, Address, Packet, Transport};
use cosim_coordinator::{Order, Plan};

/// The range of the silence timeout. Below it, a busy machine would pass for a frozen one.
const SILENCE: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(7 * 86_400)];

impl System {
    /// Runs the part of the system that is on the node `name`, while other processes run theirs.
    ///
    /// Only this node's components are built, recorded and reported on, with the very results of
    /// [`run`](Self::run). [`Settings::threads`] is for this node alone. If another node fails or
    /// is lost, the run ends with an error, and `sink` has all that was certain until then.
    pub fn run_node(
        self,
        network: &Network,
        name: &str,
        settings: &Settings,
        sink: &mut dyn Sink,
    ) -> Result<(Report, Traffic), Error> {
        run(self, network, name, settings, sink, Session::open)
    }
}

/// `connect` puts the hub in touch with the others, for as long as its result is kept.
pub(super) fn run<C>(
    system: System,
    network: &Network,
    name: &str,
    settings: &Settings,
    sink: &mut dyn Sink,
    connect: impl FnOnce(&Network, usize, &Arc<Hub>) -> Result<C, Error>,
) -> Result<(Report, Traffic), Error> {
    let own = find(network, name)?;
    if !(SILENCE[0]..=SILENCE[1]).contains(&network.silence_timeout) {
        return Err(Error::input("the silence timeout must be between 0.1 s and a week"));
    }
    let Prepared { mut plan, orders, hints, links } = system.prepare(settings)?;
    let node_of = layout::assign(&plan, &hints, network)?;
    let streams = streams(network, own)?;

    let agreed = network
        .clone()
        .agree_on(
            "its start or stop time",
            format!("{:?}", (plan.settings.start, plan.settings.stop)),
        )
        .agree_on(
            "its components or links",
            layout::structure(&plan, &links.links, network, &node_of),
        );
    let workers = layout::own_workers(&plan, &hints, settings, &node_of, own);
    let hub = Arc::new(Hub::new(agreed, own, workers, streams, settings.run.clone()));
    let _connection = connect(network, own, &hub).inspect_err(|it| _ = hub.leave(Some(it)))?;
    thread::scope(|scope| {
        let _farewell = Farewell(&hub);
        let watcher = thread::Builder::new().spawn_scoped(scope, || hub.watch());
        watcher.map_err(|error| Error::simulation(format!("cannot start a thread: {error}")))?;
        let workers = hub.join(|node| session::diagnose(network, &network.nodes[node]));
        layout::apply(&mut plan, &node_of, &workers.inspect_err(|it| _ = hub.leave(Some(it)))?);
        simulate(Arc::new(plan), orders, own, &hub, sink)
    })
}

fn find(network: &Network, name: &str) -> Result<usize, Error> {
    let names = || network.nodes.iter().map(|node| node.name.as_str());
    names().position(|known| known == name).ok_or_else(|| {
        Error::input(match fmu_qss_text::suggest(name, names()) {
            Some(similar) => format!("no node `{name}`; did you mean `{similar}`?"),
            None => format!("no node `{name}`, only {}", names().collect::<Vec<_>>().join(", ")),
        })
    })
}

/// Checks the addresses and this node's certificate, and makes a stream for each node.
fn streams(network: &Network, own: usize) -> Result<Vec<Stream>, Error> {
    let credentials = Credentials::load(network, own, addresses::check(network)?)?;
    let tls = |node| credentials.as_ref().map(|it| it.session_with(node)).transpose();
    (0..network.nodes.len()).map(|node| Ok(Stream::new(tls(node)?, network.beat()))).collect()
}

/// Tells the others if this node goes without a word, as when a model panics.
struct Farewell<'a>(&'a Hub);

impl Drop for Farewell<'_> {
    fn drop(&mut self) {
        self.0.leave(Some(&Error::simulation("it has failed")));
    }
}

fn simulate(
    plan: Arc<Plan>,
    orders: Vec<Order>,
    own: usize,
    hub: &Hub,
    sink: &mut dyn Sink,
) -> Result<(Report, Traffic), Error> {
    let (mut inboxes, mut receivers) = (vec![None; plan.addresses()], Vec::new());
    for address in (0..plan.addresses()).filter(|&address| node_at(&plan, address) == Some(own)) {
        let (inbox, receiver) = channel();
        inboxes[address] = Some(inbox);
        receivers.push((address, receiver));
    }
    hub.begin(plan.clone(), inboxes.clone());
    let (first, workers, done) = (receivers[0].0, receivers.len() - 1, AtomicUsize::new(0));
    let ends = receivers.into_iter().map(|(address, receiver)| {
        let (plan, inboxes, done) = (&*plan, &inboxes[..], &done);
        (address, End { address, plan, hub, inboxes, receiver, input_of: Vec::new(), done })
    });
    let mut outcome = parallel::run_node(&plan, orders, ends.collect(), sink);

    // Once every worker is done, each node comes to the same end by itself.
    let is_over = done.into_inner() == plan.workers;
    let cancelled = Error::simulation("the run was cancelled");
    let was_stopped = match &outcome {
        Ok(report) => report.ending == Ending::Cancelled,
        Err(error) => error.to_string() == Fault::stopped().error.to_string(),
    };
    if let Some(trouble) = hub.trouble().filter(|_| was_stopped) {
        outcome = Err(trouble);
    }
    let traffic = hub.leave((!is_over).then(|| outcome.as_ref().err().unwrap_or(&cancelled)));
    let mut report = outcome?;
    report.workers = workers;
    report.components.iter_mut().for_each(|component| component.worker -= first);
    Ok((report, traffic))
}

/// Reaches this node's addresses directly, and all others through the hub.
struct End<'a> {
    address: Address,
    plan: &'a Plan,
    hub: &'a Hub,
    inboxes: &'a [Option<Inbox>],
    receiver: Receiver<(Address, Packet)>,
    /// For each link that ends at this worker, the input's place. No other node has a say in it.
    input_of: Vec<usize>,
    /// How many workers the recorder knows to be done.
    done: &'a AtomicUsize,
}

impl End<'_> {
    fn note_inputs(&mut self, share: &Share) {
        self.input_of.resize(self.plan.ends.len(), 0);
        for &(end, place, _) in share.ports.iter().filter(|(end, ..)| end % 2 == 1) {
            self.input_of[end / 2] = place;
        }
    }
}

impl Transport for End<'_> {
    fn send(&mut self, to: Address, packet: Packet) {
        if let Packet::Share(share) = &packet {
            self.note_inputs(share);
        }
        match (&self.inboxes[to], node_at(self.plan, to)) {
            (Some(inbox), _) => drop(inbox.send((self.address, packet))),
            // The others learn of it from the hub's last frame, which can say why. Until then they
            // cannot answer, so the recorder here must not wait for them.
            _ if matches!(packet, Packet::Stop) => {
                let recorder = self.inboxes.iter().flatten().last();
                recorder.into_iter().for_each(|inbox| drop(inbox.send((to, Packet::Stop))));
            }
            (None, Some(node)) => self.hub.post(node, (self.address, to, packet)),
            (None, None) => {}
        }
    }

    fn receive(&mut self, patience: Option<Duration>) -> Option<(Address, Packet)> {
        let (from, mut packet) = crate::threads::wait_for(&self.receiver, patience)?;
        match &mut packet {
            Packet::Share(Share { values: envelopes, .. })
            | Packet::Mail { envelopes, .. }
            | Packet::Round { envelopes, .. } => {
                for envelope in envelopes {
                    envelope.message.port = self.input_of.get(envelope.link).copied().unwrap_or(0);
                }
            }
            Packet::Done { .. } if self.address >= self.plan.workers => {
                self.done.fetch_add(1, Ordering::Relaxed);
            }
            _ => {}
        }
        Some((from, packet))
    }
}

//! What the user says of the machines of a run.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use fmu_wrap::Error;
use ring::digest::{SHA256, digest};

use super::wire::Digest;

pub(super) type Alarm = Arc<dyn Fn(&Error) + Send + Sync>;

/// One process of a [`Network`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Node {
    pub(super) name: String,
    pub(super) address: String,
    pub(super) listen: String,
    pub(super) components: Vec<String>,
    /// The certificate and the key.
    pub(super) identity: Option<[PathBuf; 2]>,
    origin: Option<String>,
}

impl Node {
    /// A node that the others reach at `HOST:PORT`. By default it also listens there.
    pub fn new(name: &str, address: &str) -> Self {
        let (name, address) = (name.to_owned(), address.to_owned());
        let listen = address.clone();
        Self { name, address, listen, components: Vec::new(), identity: None, origin: None }
    }

    /// Listens at this `HOST:PORT`, to which something such as a NAT router forwards the node's
    /// address. The host `0.0.0.0` or `[::]` stands for all interfaces.
    pub fn listen(mut self, address: &str) -> Self {
        address.clone_into(&mut self.listen);
        self
    }

    /// Runs the component with this name here. Each component needs exactly one node.
    pub fn component(mut self, name: &str) -> Self {
        self.components.push(name.to_owned());
        self
    }

    /// Its PEM files for [TLS](Network::authority). No other node opens them.
    ///
    /// The certificate must be valid for the host of the node's address. Its common name must not
    /// be another node's name, and must be this node's if it is valid for another's host too.
    pub fn identity(mut self, certificate: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        self.identity = Some([certificate.into(), key.into()]);
        self
    }

    /// Where it was declared, such as `system.toml:12`. Errors in its declaration start with this.
    pub fn origin(mut self, origin: impl Into<String>) -> Self {
        self.origin = Some(origin.into());
        self
    }

    pub(super) fn refuse(&self, cause: impl Into<String>) -> Error {
        let origin = self.origin.as_ref().map(|origin| format!("{origin}: ")).unwrap_or_default();
        Error::input(format!("{origin}node `{}`: {}", self.name, cause.into()))
    }
}

/// The nodes over which [`System::run_node`](crate::System::run_node) spreads a system.
#[derive(Clone)]
#[must_use]
pub struct Network {
    /// In the order of their names, which all nodes share.
    pub(super) nodes: Vec<Node>,
    pub(super) authority: Option<PathBuf>,
    pub(super) is_insecure: bool,
    pub(super) start_timeout: Duration,
    pub(super) silence_timeout: Duration,
    pub(super) agreements: Vec<(String, Digest)>,
    pub(super) alarm: Option<Alarm>,
}

impl fmt::Debug for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Network").field("nodes", &self.nodes).finish_non_exhaustive()
    }
}

impl Network {
    /// The name and value of an environment variable that TLS needs, from the start of the process.
    ///
    /// Zenoh 1.10 reads and writes a TLS stream from two threads with no lock, which breaks
    /// connections and can corrupt memory. This puts both on one thread.
    pub const TLS_ENVIRONMENT: (&str, &str) = ("ZENOH_RUNTIME", "(rx: (handover: tx))");

    /// A network of these nodes, in any order.
    pub fn new(nodes: impl IntoIterator<Item = Node>) -> Self {
        let mut nodes: Vec<_> = nodes.into_iter().collect();
        nodes.sort_by(|a, b| a.name.cmp(&b.name));
        Self {
            nodes,
            authority: None,
            is_insecure: false,
            start_timeout: Duration::from_secs(60),
            silence_timeout: Duration::from_secs(10),
            agreements: Vec::new(),
            alarm: None,
        }
    }

    /// Turns on mutual TLS. This PEM file holds the authority that has signed the nodes'
    /// [certificates](Node::identity), and no other is trusted to say who a node is. The process
    /// needs [`Self::TLS_ENVIRONMENT`].
    pub fn authority(mut self, certificate: impl Into<PathBuf>) -> Self {
        self.authority = Some(certificate.into());
        self
    }

    /// Whether an address that is not loopback may be used without TLS. Default: no.
    pub fn insecure(mut self, is_allowed: bool) -> Self {
        self.is_insecure = is_allowed;
        self
    }

    /// How long to wait at the start until each other node has connected and, with TLS, has proved
    /// who it is. Default: a minute.
    pub fn start_timeout(mut self, timeout: Duration) -> Self {
        self.start_timeout = timeout;
        self
    }

    /// After how long a silence a node counts as lost. One that is only busy still gives signs of
    /// life, and so does each kilobyte that comes over a slow link. Default: 10 seconds.
    pub fn silence_timeout(mut self, timeout: Duration) -> Self {
        self.silence_timeout = timeout;
        self
    }

    /// Stops the run at its start unless all nodes give the same `content`, in the same order of
    /// calls. `subject` names it in the error, as in "its system file".
    ///
    /// Components' names and nodes, links, and the start and stop times are always compared. What
    /// is inside a model is not.
    pub fn agree_on(mut self, subject: &str, content: impl AsRef<[u8]>) -> Self {
        self.agreements.push((subject.to_owned(), digest_of(content.as_ref())));
        self
    }

    /// Is called at most once, on any thread, as soon as another node stops the run. The run itself
    /// returns only when its models have, which a caller may not want to wait for.
    pub fn on_trouble(mut self, alarm: impl Fn(&Error) + Send + Sync + 'static) -> Self {
        self.alarm = Some(Arc::new(alarm));
        self
    }

    /// The time between two signs of life. Five fit in the silence timeout, so a late one does no
    /// harm. A longer timeout does not make a node slower to start or to answer.
    pub(super) fn beat(&self) -> Duration {
        Duration::from_secs(1).min(self.silence_timeout / 5)
    }

    /// The authority, and a node's certificate and key.
    pub(super) fn tls_files(&self, node: usize) -> Option<(&PathBuf, &[PathBuf; 2])> {
        self.authority.as_ref().zip(self.nodes[node].identity.as_ref())
    }
}

fn digest_of(content: &[u8]) -> Digest {
    let mut bytes = Digest::default();
    bytes.copy_from_slice(digest(&SHA256, content).as_ref());
    bytes
}

/// What one node has sent to the others. All but `messages` depend on timing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// The messages on links.
    pub messages: u64,
    /// The coordinator's packets, each with any number of messages.
    pub packets: u64,
    /// The frames, each with any number of packets.
    pub frames: u64,
    /// The size of those frames, without what is added to carry them.
    pub bytes: u64,
}

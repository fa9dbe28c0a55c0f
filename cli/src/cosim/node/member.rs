//! This process as one node of a distributed run.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::{Duration, Instant};

use cosim_core::{Network, Node, Report, Settings, Sink, System, Traffic};
use fmu_wrap::{Error, internal};
use serde_json::json;

use crate::args::SolverFlags;
use crate::cosim::Flags;
use crate::cosim::source::Source;
use crate::cosim::spec::{Kind, Result, Spec, unknown};
use crate::experiment::Span;
use crate::os::{self, Stop};

/// How long the models here get to return once another node has stopped the run.
const GRACE: Duration = Duration::from_secs(5);
const POLL: Duration = Duration::from_millis(50);

pub(in crate::cosim) struct Member {
    name: String,
    network: Network,
    traffic: Option<Traffic>,
}

/// To be called before the process has a second thread.
pub(in crate::cosim) fn prepare(flags: &Flags) -> Result {
    if flags.node.is_some() {
        os::set_variable(Network::TLS_ENVIRONMENT);
    }
    Ok(())
}

impl Member {
    /// If the flags name a node, marks the components of all others as being elsewhere.
    pub(in crate::cosim) fn choose(
        spec: &mut Spec,
        flags: &Flags,
        span: Span,
    ) -> Result<Option<Self>> {
        let Some(name) = flags.node.clone() else { return Ok(None) };
        let names = spec.nodes.iter().map(|node| node.name.as_str());
        let own = names.clone().position(|known| known == name).ok_or_else(|| {
            Error::input(format!("{}: {}", spec.title, unknown("node", &name, names)))
        })?;
        let network = network(spec)
            .insecure(flags.insecure)
            .agree_on("its system file", &spec.network.meaning)
            .agree_on("its times", format!("{:?}", [span.start, span.stop, span.interval]))
            .agree_on("its solver flags or start values", choices(flags))
            .agree_on("its FMUs", fmus(spec))
            .agree_on("its tables", tables(spec)?);
        for part in spec.parts.iter_mut().filter(|part| part.node.unwrap_or(0) != own) {
            (part.is_elsewhere, part.recorded) = (true, Some(Vec::new()));
        }
        let secrets = spec.nodes[own].identity.iter().flatten().chain(&spec.network.authority);
        spec.files.extend(secrets.cloned());
        Ok(Some(Self { name, network, traffic: None }))
    }

    pub(in crate::cosim) fn run(
        &mut self,
        system: System,
        settings: &Settings,
        cancel: &AtomicBool,
        sink: &mut dyn Sink,
    ) -> Result<Report> {
        let (alarm, alarms) = channel();
        let network = self.network.clone().on_trouble(move |it| drop(alarm.send(it.to_string())));
        let has_returned = &AtomicBool::new(false);
        let outcome = thread::scope(|scope| {
            let supervisor = scope.spawn(move || supervise(&alarms, cancel, has_returned));
            let run = AssertUnwindSafe(|| system.run_node(&network, &self.name, settings, sink));
            let outcome = panic::catch_unwind(run);
            has_returned.store(true, Ordering::Relaxed);
            supervisor.thread().unpark();
            outcome.unwrap_or_else(|panic| panic::resume_unwind(panic))
        });
        let (report, traffic) = outcome?;
        self.traffic = Some(traffic);
        Ok(report)
    }

    /// Adds to the stats file.
    pub(in crate::cosim) fn describe(&self, stats: &mut serde_json::Value) {
        stats["node"] = self.name.as_str().into();
        if let Some(Traffic { messages, packets, frames, bytes, .. }) = self.traffic {
            stats["sent"] = json!({ "messages": messages, "packets": packets, "frames": frames, "bytes": bytes });
        }
    }
}

/// Passes Ctrl-C on to a node that is only waiting. Ends the process if another node has stopped
/// the run, and a model here is still in a call when its grace is over.
fn supervise(alarms: &Receiver<String>, cancel: &AtomicBool, has_returned: &AtomicBool) {
    let mut alarm = None;
    while !has_returned.load(Ordering::Relaxed) {
        cancel.fetch_or(Stop::requested().is_some(), Ordering::Relaxed);
        alarm = alarm.or_else(|| Some((alarms.try_recv().ok()?, Instant::now())));
        if let Some((cause, _)) = alarm.as_ref().filter(|(_, when)| when.elapsed() > GRACE) {
            os::abandon(cause);
        }
        thread::park_timeout(POLL);
    }
}

/// A component that names no node is on the first in the file.
fn network(spec: &Spec) -> Network {
    let nodes = spec.nodes.iter().enumerate().map(|(place, declared)| {
        let mut node = Node::new(&declared.name, &declared.address).origin(&declared.origin.0);
        if let Some([certificate, key]) = &declared.identity {
            node = node.identity(certificate, key);
        }
        let parts = spec.parts.iter().filter(|part| part.node.unwrap_or(0) == place);
        parts.fold(node, |node, part| node.component(&part.name))
    });
    let network = spec.network.authority.iter().fold(Network::new(nodes), Network::authority);
    let network = spec.network.start_timeout.into_iter().fold(network, Network::start_timeout);
    spec.network.silence_timeout.into_iter().fold(network, Network::silence_timeout)
}

/// The flags that change results.
fn choices(flags: &Flags) -> String {
    let SolverFlags {
        solver,
        interface_type,
        tolerance,
        quantum,
        step_size,
        fixed_step,
        event_tolerance,
        event_mode,
    } = &flags.solver;
    let names = (solver.map(|method| method.name()), interface_type.map(|it| it as u8));
    let choices =
        (names, tolerance, quantum, step_size, event_tolerance, event_mode, &flags.start_value);
    // Without the flag, the text is that of nodes which do not know it.
    format!("{choices:?}{}", fixed_step.map_or("", |_| ", fixed step"))
}

/// What the FMUs say of themselves. Their binaries may differ, as the machines may.
fn fmus(spec: &Spec) -> String {
    let fmus = spec.parts.iter().filter_map(|part| Some(&part.model()?.fmu));
    let by_file: BTreeMap<_, _> = fmus.map(|fmu| (fmu.path(), fmu.description())).collect();
    let mut texts: Vec<_> = by_file.into_values().map(internal::fingerprint).collect();
    texts.sort_unstable();
    texts.concat()
}

fn tables(spec: &Spec) -> Result<String> {
    let mut paths: Vec<&Path> = Vec::new();
    for part in &spec.parts {
        let table = match &part.kind {
            Kind::Table { table, .. } => Some(table),
            _ => part.model().and_then(|model| model.input_table.as_ref()),
        };
        paths.extend(table.map(|table| table.path()).filter(|path| !paths.contains(path)));
    }
    let read = |path: &Path| Source::read(path, path.display().to_string());
    paths.into_iter().map(|path| Ok(format!("{:?}", read(path)?.text.trim_end()))).collect()
}

//! This process as one node of a distributed run.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::{Duration, Instant};

use cosim_core::{Network, Node, Report, Settings, Sink, System, Traffic};
use fmu_wrap::{Error, ModelDescription};

use crate::Span;
use crate::grouping::Grouping;
use crate::monitor::StopSignal;
use crate::simulation::Choices;
use crate::source::Source;
use crate::spec::{Kind, Result, Spec, unknown};

/// How long the models here get to return once another node has stopped the run.
const GRACE: Duration = Duration::from_secs(5);
const POLL: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub(crate) struct Member {
    name: String,
    network: Network,
}

impl Member {
    /// Marks the components of all other nodes as being elsewhere.
    pub(crate) fn choose(
        spec: &mut Spec,
        name: &str,
        insecure: bool,
        choices: &Choices,
        span: Span,
    ) -> Result<Self> {
        let names = spec.nodes.iter().map(|node| node.name.as_str());
        let own = names.clone().position(|known| known == name).ok_or_else(|| {
            Error::input(format!("{}: {}", spec.title, unknown("node", name, names)))
        })?;
        let network = network(spec, &Grouping::new(spec, choices))
            .insecure(insecure)
            .agree_on("its system file", &spec.network.meaning)
            .agree_on("its times", format!("{:?}", [span.start, span.stop, span.interval]))
            .agree_on(
                "its solver flags or start values",
                format!("{:?}", (&choices.solver, &spec.overruled)),
            )
            .agree_on("its FMUs", fmus(spec))
            .agree_on("its tables", tables(spec)?);
        for part in spec.parts.iter_mut().filter(|part| part.node.unwrap_or(0) != own) {
            // Only the other node can tell whether its patterns match.
            let elsewhere = part.recorded.replace(Vec::new()).unwrap_or_default();
            spec.open_patterns.retain(|(pattern, _)| !elsewhere.contains(pattern));
        }
        let secrets = spec.nodes[own].identity.iter().flatten().chain(&spec.network.authority);
        spec.files.extend(secrets.cloned());
        Ok(Self { name: name.to_owned(), network })
    }

    pub(crate) fn run(
        &self,
        system: System,
        settings: &Settings,
        stop: &StopSignal,
        sink: &mut dyn Sink,
    ) -> Result<(Report, Traffic)> {
        let (alarm, alarms) = channel();
        let network = self.network.clone().on_trouble(move |it| drop(alarm.send(it.to_string())));
        let has_returned = &AtomicBool::new(false);
        thread::scope(|scope| {
            let supervisor = scope.spawn(move || supervise(&alarms, stop, has_returned));
            let run = AssertUnwindSafe(|| system.run_node(&network, &self.name, settings, sink));
            let outcome = panic::catch_unwind(run);
            has_returned.store(true, Ordering::Relaxed);
            supervisor.thread().unpark();
            outcome.unwrap_or_else(|panic| panic::resume_unwind(panic))
        })
    }
}

/// Passes a stop on to a node that is only waiting. Tells the monitor if another node has stopped
/// the run, and a model here is still in a call when its grace is over.
fn supervise(alarms: &Receiver<String>, stop: &StopSignal, has_returned: &AtomicBool) {
    let mut alarm = None;
    while !has_returned.load(Ordering::Relaxed) {
        stop.poll();
        alarm = alarm.or_else(|| Some((alarms.try_recv().ok()?, Instant::now())));
        if let Some((cause, _)) = alarm.as_ref().filter(|(_, when)| when.elapsed() > GRACE) {
            stop.monitor.iter().for_each(|monitor| monitor.is_stuck(cause));
        }
        thread::park_timeout(POLL);
    }
}

/// A component that names no node is on the first in the file.
fn network(spec: &Spec, grouping: &Grouping) -> Network {
    let nodes = spec.nodes.iter().enumerate().map(|(place, declared)| {
        let mut node = Node::new(&declared.name, &declared.address).origin(&declared.origin.0);
        if let Some(address) = &declared.listen {
            node = node.listen(address);
        }
        if let Some([certificate, key]) = &declared.identity {
            node = node.identity(certificate, key);
        }
        let is_here =
            |&part: &usize| spec.parts[part].node.unwrap_or(0) == place && grouping.leads(part);
        let parts = (0..spec.parts.len()).filter(is_here);
        parts.fold(node, |node, part| node.component(grouping.port(spec, part, "").0))
    });
    let network = spec.network.authority.iter().fold(Network::new(nodes), Network::authority);
    let network = spec.network.start_timeout.into_iter().fold(network, Network::start_timeout);
    spec.network.silence_timeout.into_iter().fold(network, Network::silence_timeout)
}

/// What the FMUs say of themselves. Their binaries may differ, as the machines may.
fn fmus(spec: &Spec) -> String {
    let fmus = spec.parts.iter().filter_map(|part| Some(&part.model()?.fmu));
    let by_file: BTreeMap<_, _> =
        fmus.map(|fmu| ((fmu.path(), fmu.description().model_name()), fmu.description())).collect();
    let describe = |model: &ModelDescription| {
        let names = (model.model_name(), model.instantiation_token());
        format!("{:?}", (names, model.default_experiment(), model.variables()))
    };
    let mut texts: Vec<_> = by_file.into_values().map(describe).collect();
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

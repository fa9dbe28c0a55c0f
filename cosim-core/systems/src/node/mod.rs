//! What the system file says of its machines, and this process as one of them.

#![cfg_attr(not(feature = "distributed"), allow(dead_code, reason = "only a node uses the keys"))]

#[cfg(feature = "distributed")]
mod member;

use std::path::{Path, PathBuf};
use std::time::Duration;

#[cfg(feature = "distributed")]
pub(crate) use self::member::Member;
use super::document::Item;
use super::spec::{Origin, Result};

/// A machine of a distributed run.
#[derive(Clone)]
pub(crate) struct Node {
    pub(crate) name: String,
    origin: Origin,
    address: String,
    listen: Option<String>,
    /// The certificate and the key.
    identity: Option<[PathBuf; 2]>,
}

/// The table `[network]`.
#[derive(Clone, Default)]
pub(crate) struct NetworkSpec {
    authority: Option<PathBuf>,
    start_timeout: Option<Duration>,
    silence_timeout: Option<Duration>,
    /// What the whole file means, whatever its layout.
    meaning: String,
}

/// Paths are relative to `folder`. None is opened here, as a key is only on its own node.
pub(crate) fn read(root: Item, folder: &Path) -> Result<(Vec<Node>, NetworkSpec)> {
    let path = |item: Item| item.text().map(|text| folder.join(text.replace('\\', "/")));
    let mut nodes = Vec::new();
    for node in root.read("node", Item::entries)?.unwrap_or_default() {
        node.allow(&[&["address", "listen", "certificate", "key"]])?;
        let identity = match node.get("certificate").or(node.get("key")) {
            Some(_) => Some([path(node.need("certificate")?)?, path(node.need("key")?)?]),
            None => None,
        };
        let address = node.need("address")?.text()?.to_owned();
        let listen = node.read("listen", |it| it.text().map(str::to_owned))?;
        let (name, origin) = (node.key.to_owned(), node.origin());
        nodes.push(Node { name, origin, address, listen, identity });
    }
    let mut network = NetworkSpec::default();
    if let Some(table) = root.get("network") {
        table.allow(&[&["authority", "start_timeout", "silence_timeout"]])?;
        network.authority = table.get("authority").map(path).transpose()?;
        network.start_timeout = table.read("start_timeout", seconds)?;
        network.silence_timeout = table.read("silence_timeout", seconds)?;
    }
    if !nodes.is_empty() {
        network.meaning = meaning(root);
    }
    Ok((nodes, network))
}

fn seconds(item: Item) -> Result<Duration> {
    match item.number()? {
        seconds @ 0.1..=604_800.0 => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(item.must_be("between 0.1 and 604800 seconds")),
    }
}

/// Leaves out comments, spacing, the order of keys and the spelling of values.
fn meaning(item: Item) -> String {
    if let Ok(mut entries) = item.entries() {
        entries.sort_by_key(|entry| entry.key);
        let entries = entries.into_iter().map(|it| format!("{:?}={},", it.key, meaning(it)));
        return format!("{{{}}}", entries.collect::<String>());
    }
    if item.is_array() {
        let elements = item.elements().into_iter().map(|it| meaning(it) + ",");
        return format!("[{}]", elements.collect::<String>());
    }
    match (item.number(), item.value()) {
        // A larger integer may have no float of its own.
        (Ok(number), _) if number.abs() < 1e15 => format!("{number:?}"),
        (_, value) => format!("{:?}", value.ok()),
    }
}

//! Reads SSP 1.0 and 2.0. Nested systems are flattened, so that their parts can run in parallel.

mod connectors;
mod dictionaries;
mod files;
mod location;
mod nested;
mod network;
mod parameters;
mod scaling;
mod step;
mod systems;
mod types;
mod values;
mod wires;
mod xml;

use std::collections::HashMap;
use std::path::Path;

use self::dictionaries::Scope;
use self::files::Files;
use self::location::Location;
use self::nested::Identity;
use self::network::{Network, Terminal};
use self::parameters::{Budget, Parameter};
use self::types::Definitions;
use self::xml::Element;
use crate::spec::{Origin, Result, Spec};

/// The path of an element, which is empty or ends with a dot, and the name of its connector.
type Key = (String, String);

/// One description while it is read.
struct Document<'a> {
    location: &'a Location,
    root: Element<'a>,
    definitions: Definitions,
    /// In bytes.
    len: usize,
}

#[derive(Default)]
struct Reader {
    spec: Spec,
    files: Files,
    network: Network,
    terminals: HashMap<Key, Terminal>,
    /// How a component that is a system declares that system's connectors.
    outer_terminals: HashMap<Key, Terminal>,
    /// Each with the path of its element. Inner ones come first, so that outer ones overrule them.
    bindings: Vec<(String, Origin, Vec<Parameter>)>,
    budget: Budget,
    /// One for each system around the element that is being read.
    scopes: Vec<Scope>,
    /// The sources that are being read, each with its name for messages.
    open: Vec<(Identity, String)>,
    nested_count: usize,
}

pub(crate) fn read_package(path: &Path) -> Result<Spec> {
    read(path, |reader, package| reader.unpack(&package, None))
}

pub(crate) fn read_description(path: &Path) -> Result<Spec> {
    read(path, |_, description| Ok(description))
}

fn read(path: &Path, find: fn(&mut Reader, Location) -> Result<Location>) -> Result<Spec> {
    let mut reader = Reader::default();
    let outcome = find(&mut reader, Location::of_file(path)).and_then(|description| {
        reader.description(&description, "", None)?;
        reader.files.check_fmus().map_err(|error| error.in_file(path))?;
        reader.set_parameters()?;
        reader.lay_wires()
    });
    let Reader { mut spec, files, .. } = reader;
    spec.files.extend(files.read);
    spec.packages = files.packages.into();
    outcome.map_err(|error| spec.in_own_terms(error)).map(|()| spec)
}

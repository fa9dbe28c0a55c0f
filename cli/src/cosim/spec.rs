//! A system as its file describes it, whatever the format.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use cosim_core::Command;
use fmu_wrap::internal::{self, Package};
use fmu_wrap::{
    Error, ErrorKind, Fmu, Perturbation, Sending, Table, Threshold, Value, ValueType, Variable,
};

use super::node::{NetworkSpec, Node};
use crate::args::SolverFlags;

pub(super) type Result<T = ()> = std::result::Result<T, Error>;

#[derive(Default)]
pub(super) struct Spec {
    pub(super) title: String,
    /// The start, the stop and the output interval.
    pub(super) times: [Option<f64>; 3],
    /// For the FMUs that make no choice of their own.
    pub(super) solver: SolverFlags,
    /// The communication step that an SSP tool has noted.
    pub(super) proposed_step: Option<f64>,
    pub(super) parts: Vec<Part>,
    pub(super) wires: Vec<Wire>,
    pub(super) nodes: Vec<Node>,
    pub(super) network: NetworkSpec,
    /// Every file that was read, so that none is overwritten.
    pub(super) files: Vec<PathBuf>,
    /// The FMUs' files may lie in here.
    pub(super) package: Option<Package>,
    places: HashMap<String, usize>,
    fmus: HashMap<PathBuf, Fmu>,
}

/// Where something was declared, such as `system.toml:12`.
#[derive(Clone)]
pub(super) struct Origin(pub(super) String);

#[derive(Clone)]
pub(super) struct Part {
    pub(super) name: String,
    pub(super) origin: Origin,
    pub(super) kind: Kind,
    /// `None` stands for what the component records by default.
    pub(super) recorded: Option<Vec<String>>,
    pub(super) time_unit: f64,
    /// What the user knows of it, where that cannot be seen before it runs.
    pub(super) lookahead: Option<f64>,
    /// A place in [`Spec::nodes`].
    #[cfg_attr(not(feature = "distributed"), expect(dead_code, reason = "only a node reads it"))]
    pub(super) node: Option<usize>,
    /// Whether another node runs it.
    pub(super) is_elsewhere: bool,
}

#[derive(Clone)]
pub(super) enum Kind {
    Fmu(Box<Model>),
    Table { table: Table, interpolates: bool },
    Channel(ChannelSpec),
    Command(Command),
}

/// An FMU, and the choices made for it.
#[derive(Clone)]
pub(super) struct Model {
    pub(super) fmu: Fmu,
    pub(super) solver: SolverFlags,
    /// Of two for one variable, the later holds.
    pub(super) start_values: Vec<(String, Value)>,
    pub(super) input_table: Option<Table>,
    pub(super) watches: Vec<Threshold>,
    pub(super) sendings: Vec<(String, Sending)>,
    /// The port, the state and what is done to it.
    pub(super) perturbations: Vec<(String, String, Perturbation)>,
    pub(super) single_derivatives: bool,
    pub(super) share_library: bool,
}

#[derive(Clone, Copy)]
pub(super) struct ChannelSpec {
    /// `None` stands for the type of what drives it.
    pub(super) value_type: Option<ValueType>,
    pub(super) delay: f64,
    pub(super) jitter: f64,
    pub(super) loss: f64,
    pub(super) bit_error_rate: f64,
    pub(super) drop_corrupted: bool,
    pub(super) reorder: bool,
    pub(super) seed: u64,
}

/// A place in [`Spec::parts`], and the name of a port.
pub(super) type End = (usize, String);

pub(super) struct Wire {
    pub(super) from: End,
    pub(super) to: End,
    pub(super) origin: Origin,
    pub(super) delay: f64,
    pub(super) scale: f64,
    pub(super) offset: f64,
    pub(super) initial: Option<Value>,
    pub(super) converts_units: bool,
}

impl Origin {
    pub(super) fn refuse(&self, cause: impl Display) -> Error {
        Error::input(format!("{}: {cause}", self.0))
    }
}

/// Says that there is no such name, and which one may be meant.
pub(super) fn unknown<'a>(
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> String {
    match internal::suggest(name, known) {
        Some(similar) => format!("no {what} `{name}`; did you mean `{similar}`?"),
        None => format!("no {what} `{name}`"),
    }
}

impl Part {
    pub(super) fn new(name: String, origin: Origin, kind: Kind) -> Self {
        Self {
            name,
            origin,
            kind,
            recorded: None,
            time_unit: 1.0,
            lookahead: None,
            node: None,
            is_elsewhere: false,
        }
    }

    /// The variable of its FMU that `NAME` or `COMPONENT.NAME` stands for.
    pub(super) fn own_name<'a>(&self, text: &'a str) -> Option<&'a str> {
        let rest = text.strip_prefix(&self.name).and_then(|rest| rest.strip_prefix('.'));
        rest.into_iter().chain([text]).find(|name| self.variable(name).is_some())
    }

    pub(super) fn variable(&self, name: &str) -> Option<&Variable> {
        self.model()?.fmu.description().variable(name)
    }

    pub(super) fn model(&self) -> Option<&Model> {
        if let Kind::Fmu(model) = &self.kind { Some(model) } else { None }
    }
}

impl Model {
    pub(super) fn new(fmu: Fmu) -> Self {
        Self {
            fmu,
            solver: SolverFlags::default(),
            start_values: Vec::new(),
            input_table: None,
            watches: Vec::new(),
            sendings: Vec::new(),
            perturbations: Vec::new(),
            single_derivatives: false,
            share_library: false,
        }
    }

    /// Adds a start value. What is wrong with its name or text shows now, while the line is known.
    pub(super) fn set(&mut self, name: String, value: Value) -> Result {
        let description = self.fmu.description();
        internal::port_of(description, &name)?;
        if let (Value::String(text), Some(variable)) = (&value, description.variable(&name)) {
            variable.parse(text)?;
        }
        self.start_values.push((name, value));
        Ok(())
    }
}

impl Spec {
    pub(super) fn add(&mut self, part: Part) -> Result<usize> {
        if self.places.insert(part.name.clone(), self.parts.len()).is_some() {
            return Err(part.origin.refuse(format!("two components are named `{}`", part.name)));
        }
        self.parts.push(part);
        Ok(self.parts.len() - 1)
    }

    /// Components with one file share its description and its unpacked library.
    pub(super) fn open_fmu(&mut self, path: &Path) -> Result<Fmu> {
        if !self.fmus.contains_key(path) {
            self.fmus.insert(path.to_owned(), Fmu::open(path)?);
            self.files.push(path.to_owned());
        }
        Ok(self.fmus[path].clone())
    }

    /// Names a file in a package by the package, and not by the folder that it was unpacked to.
    pub(super) fn in_own_terms(&self, error: Error) -> Error {
        let Some(package) = &self.package else { return error };
        let message = error.to_string().replace(&*package.path().to_string_lossy(), &self.title);
        if error.kind() == ErrorKind::Input {
            Error::input(message)
        } else {
            Error::simulation(message)
        }
    }

    /// Splits `COMPONENT.NAME`. Both may hold dots, so the longest component's name decides.
    pub(super) fn split(&self, text: &str) -> std::result::Result<End, String> {
        let mut splits = text.rmatch_indices('.').map(|(at, _)| (&text[..at], &text[at + 1..]));
        let known = |(part, name): (&str, &str)| Some((*self.places.get(part)?, name.to_owned()));
        splits.clone().find_map(known).ok_or_else(|| {
            let names = || self.parts.iter().map(|part| part.name.as_str());
            let near = splits.clone().find(|(part, _)| internal::suggest(part, names()).is_some());
            match near.or(splits.next_back()) {
                Some((part, _)) => unknown("component", part, names()),
                None => format!("`{text}` is not of the form COMPONENT.NAME"),
            }
        })
    }

    /// Records just these variables, each given as `COMPONENT.NAME`.
    pub(super) fn record_only(&mut self, names: &[(String, Origin)]) -> Result {
        self.parts.iter_mut().for_each(|part| part.recorded = Some(Vec::new()));
        for (text, origin) in names {
            let (part, name) = self.split(text).map_err(|cause| origin.refuse(cause))?;
            let part = &mut self.parts[part];
            if let Some(model) = part.model() {
                internal::port_of(model.fmu.description(), &name)
                    .map_err(|error| origin.refuse(format!("`{}` has {error}", part.name)))?;
            }
            part.recorded.get_or_insert_default().push(name);
        }
        Ok(())
    }
}

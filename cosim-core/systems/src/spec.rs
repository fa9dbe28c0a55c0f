//! A system as its file describes it, whatever the format.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::Arc;

use cosim_core::Command;
pub(crate) use fmu_qss_text::unknown;
use fmu_qss_text::{members, subscripts};
use fmu_wrap::{
    Error, Fmu, ModelDescription, Package, Perturbation, Sending, Table, Threshold, Value,
    ValueType, Variable,
};

use crate::adapter::Adaptation;
use crate::grouping::Wish;
use crate::node::{NetworkSpec, Node};
use crate::subscript::Subscript;
use crate::{SolverChoices, ranges};

pub(crate) type Result<T = ()> = std::result::Result<T, Error>;

#[derive(Clone, Default)]
pub(crate) struct Spec {
    pub(crate) title: String,
    /// The start, the stop and the output interval.
    pub(crate) times: [Option<f64>; 3],
    /// For the FMUs that make no choice of their own.
    pub(crate) solver: SolverChoices,
    pub(crate) group: Wish,
    /// The communication step that an SSP tool has noted.
    pub(crate) proposed_step: Option<f64>,
    pub(crate) parts: Vec<Part>,
    pub(crate) wires: Vec<Wire>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) network: NetworkSpec,
    /// Every file that was read, so that none is overwritten.
    pub(crate) files: Vec<PathBuf>,
    /// The FMUs' files may lie in these. Each comes with what messages call it.
    pub(crate) packages: Arc<[(Package, PathBuf)]>,
    pub(crate) warnings: Vec<String>,
    /// The start values that the user has set, on which nodes must agree.
    pub(crate) overruled: Vec<(String, Value)>,
    /// The patterns that must match a column of a component other than an FMU.
    pub(crate) open_patterns: Vec<(String, Origin)>,
    /// This process, if it is one of the nodes.
    #[cfg(feature = "distributed")]
    pub(crate) member: Option<crate::node::Member>,
    places: HashMap<String, usize>,
    fmus: HashMap<FmuKey, Fmu>,
}

/// A path, and for Modelica source the model's name and its libraries.
type FmuKey = (PathBuf, Option<String>, Vec<PathBuf>);

/// Where something was declared, such as `system.toml:12`.
#[derive(Clone)]
pub(crate) struct Origin(pub(crate) String);

#[derive(Clone)]
pub(crate) struct Part {
    pub(crate) name: String,
    pub(crate) origin: Origin,
    pub(crate) kind: Kind,
    /// `None` stands for what the component records by default.
    pub(crate) recorded: Option<Vec<String>>,
    pub(crate) time_unit: f64,
    /// What the user knows of it, where that cannot be seen before it runs.
    pub(crate) lookahead: Option<f64>,
    /// A place in [`Spec::nodes`].
    pub(crate) node: Option<usize>,
}

#[derive(Clone)]
pub(crate) enum Kind {
    Fmu(Box<Model>),
    Table { table: Table, interpolates: bool },
    Channel(ChannelSpec),
    Command(Command),
}

/// An FMU, and the choices made for it.
#[derive(Clone)]
pub(crate) struct Model {
    pub(crate) fmu: Fmu,
    pub(crate) solver: SolverChoices,
    /// Of two for one variable, the later holds.
    pub(crate) start_values: Vec<(String, Value)>,
    /// Start values for single elements, by their array. They overrule those of the whole.
    pub(crate) element_values: BTreeMap<String, Vec<(Subscript, Value, Origin)>>,
    pub(crate) input_table: Option<Table>,
    pub(crate) watches: Vec<Threshold>,
    pub(crate) sendings: Vec<(String, Sending)>,
    /// The port, the state and what is done to it.
    pub(crate) perturbations: Vec<(String, String, Perturbation)>,
    pub(crate) single_derivatives: bool,
    pub(crate) share_library: bool,
    pub(crate) group: Option<Wish>,
}

#[derive(Clone, Copy)]
pub(crate) struct ChannelSpec {
    /// `None` stands for the type of what drives it.
    pub(crate) value_type: Option<ValueType>,
    pub(crate) delay: f64,
    pub(crate) jitter: f64,
    pub(crate) loss: f64,
    pub(crate) bit_error_rate: f64,
    pub(crate) drop_corrupted: bool,
    pub(crate) reorder: bool,
    pub(crate) seed: u64,
}

/// A place in [`Spec::parts`], and the name of a port.
pub(crate) type End = (usize, String);

#[derive(Clone)]
pub(crate) struct Wire {
    pub(crate) from: End,
    pub(crate) to: End,
    pub(crate) origin: Origin,
    pub(crate) delay: f64,
    pub(crate) scale: f64,
    pub(crate) offset: f64,
    pub(crate) initial: Option<Value>,
    pub(crate) converts_units: bool,
    pub(crate) adaptation: Option<Box<Adaptation>>,
}

impl Origin {
    pub(crate) fn refuse(&self, cause: impl Display) -> Error {
        Error::input(format!("{}: {cause}", self.0))
    }
}

impl Part {
    pub(crate) fn new(name: String, origin: Origin, kind: Kind) -> Self {
        Self { name, origin, kind, recorded: None, time_unit: 1.0, lookahead: None, node: None }
    }

    /// The variable of its FMU that `NAME` or `COMPONENT.NAME` stands for.
    pub(crate) fn own_name<'a>(&self, text: &'a str) -> Option<&'a str> {
        let rest = text.strip_prefix(&self.name).and_then(|rest| rest.strip_prefix('.'));
        rest.into_iter().chain([text]).find(|name| self.has_name(name))
    }

    fn has_name(&self, name: &str) -> bool {
        self.model().is_some_and(|model| has_name(model.fmu.description(), name))
    }

    pub(crate) fn variable(&self, name: &str) -> Option<&Variable> {
        self.model()?.fmu.description().variable(name)
    }

    pub(crate) fn model(&self) -> Option<&Model> {
        if let Kind::Fmu(model) = &self.kind { Some(model) } else { None }
    }
}

impl Model {
    pub(crate) fn new(fmu: Fmu) -> Self {
        Self {
            fmu,
            solver: SolverChoices::default(),
            start_values: Vec::new(),
            element_values: BTreeMap::new(),
            input_table: None,
            watches: Vec::new(),
            sendings: Vec::new(),
            perturbations: Vec::new(),
            single_derivatives: false,
            share_library: false,
            group: None,
        }
    }

    /// Adds a start value. What is wrong with its name or text shows now, while the line is known.
    pub(crate) fn set(&mut self, name: String, value: Value) -> Result {
        let (variable, element) = self.fmu.description().locate(&name, |_| usize::MAX)?;
        if element.is_none() {
            self.element_values.remove(variable.name());
        }
        if let Value::String(text) = &value {
            variable.parse(text)?;
        }
        self.start_values.push((name, value));
        Ok(())
    }

    /// The last start value that was given to a variable, or else the one that it declares.
    pub(crate) fn start_value(&self, name: &str) -> Option<Value> {
        let description = self.fmu.description();
        let variable = description.variable(name)?;
        let is_it = |name: &str| description.variable(name).is_some_and(|it| ptr::eq(it, variable));
        match self.start_values.iter().rfind(|(name, _)| is_it(name)) {
            Some((_, Value::String(text))) => variable.parse(text).ok(),
            Some((_, value)) => Some(value.clone()),
            None => variable.start().cloned(),
        }
    }

    /// The places and values of the elements of an array that were set by name, as `k[2]`, after
    /// any value for the whole.
    pub(crate) fn named_elements(&self, array: &str) -> Result<Vec<(usize, Value)>> {
        let (description, mut elements) = (self.fmu.description(), Vec::new());
        let size = |it: &Variable| self.start_value(it.name()).and_then(|it| it.as_f64());
        for (name, value) in &self.start_values {
            let (variable, element) =
                description.locate(name, |it| size(it).unwrap_or(0.0) as usize)?;
            if description.variable(array).is_none_or(|it| !ptr::eq(it, variable)) {
                continue;
            }
            let Some(position) = element else {
                elements.clear();
                continue;
            };
            let value = match value {
                Value::String(text) if variable.value_type() != ValueType::String => {
                    variable.parse(text)?
                }
                value => value.clone(),
            };
            match value {
                Value::Array(one) => elements.extend(one.into_iter().map(|it| (position, it))),
                single => elements.push((position, single)),
            }
        }
        Ok(elements)
    }
}

impl Spec {
    pub(crate) fn add(&mut self, part: Part) -> Result<usize> {
        if self.places.insert(part.name.clone(), self.parts.len()).is_some() {
            return Err(part.origin.refuse(format!("two components are named `{}`", part.name)));
        }
        self.parts.push(part);
        Ok(self.parts.len() - 1)
    }

    pub(crate) fn place_of(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    /// Components with one file share its description and its unpacked library.
    pub(crate) fn open_fmu(&mut self, path: &Path) -> Result<Fmu> {
        self.open_once((path.to_owned(), None, Vec::new()), || Fmu::open(path))
    }

    /// Like [`open_fmu`](Self::open_fmu), but the path may also be that of Modelica source.
    pub(crate) fn open_or_export(
        &mut self,
        path: &Path,
        model: Option<&str>,
        libraries: &[PathBuf],
    ) -> Result<Fmu> {
        let key = (path.to_owned(), model.map(str::to_owned), libraries.to_vec());
        self.open_once(key, || Fmu::open_or_export(path, model, libraries))
    }

    fn open_once(&mut self, key: FmuKey, open: impl FnOnce() -> Result<Fmu>) -> Result<Fmu> {
        if !self.fmus.contains_key(&key) {
            self.fmus.insert(key.clone(), open()?);
            let (path, _, libraries) = &key;
            self.files.extend([path].into_iter().chain(libraries).cloned());
        }
        Ok(self.fmus[&key].clone())
    }

    /// Names a file in a package by the package, and not by the folder that it was unpacked to.
    pub(crate) fn in_own_terms(&self, error: Error) -> Error {
        if self.packages.is_empty() {
            return error;
        }
        let message = self.packages.iter().fold(error.to_string(), |message, (package, shown)| {
            message.replace(&*package.path().to_string_lossy(), &shown.to_string_lossy())
        });
        Error::new(error.kind(), message).with_source(error)
    }

    /// Splits `COMPONENT.NAME`. Both may hold dots, so the longest component's name decides.
    pub(crate) fn split(&self, text: &str) -> std::result::Result<End, String> {
        let found = members::split(text, |part| self.place_of(part));
        found.map(|(part, name)| (part, name.to_owned())).ok_or_else(|| {
            let mut splits = members::splits(text);
            let names = || self.parts.iter().map(|part| part.name.as_str());
            let near =
                splits.clone().find(|(part, _)| fmu_qss_text::suggest(part, names()).is_some());
            match near.or(splits.next_back()) {
                Some((part, _)) => unknown("component", part, names()),
                None => format!("`{text}` is not of the form COMPONENT.NAME"),
            }
        })
    }

    /// Whether `COMPONENT.NAME` is a variable of an FMU, or an element of one.
    pub(crate) fn has_variable(&self, text: &str) -> bool {
        let found = members::split(text, |part| self.place_of(part));
        found.is_some_and(|(part, name)| self.parts[part].has_name(name))
    }

    /// Sets the start value of each `COMPONENT.NAME` that `names` stands for.
    pub(crate) fn set(&mut self, names: &str, value: &Value) -> Result {
        let origin = Origin("start value".to_owned());
        for name in ranges::expand(names).map_err(|cause| origin.refuse(cause))? {
            let (part, name) = self.split(&name).map_err(|cause| origin.refuse(cause))?;
            let part = &mut self.parts[part];
            let Kind::Fmu(model) = &mut part.kind else {
                return Err(origin.refuse(format!("`{}` is not an FMU", part.name)));
            };
            let set = model.set(name, value.clone());
            set.map_err(|error| {
                error
                    .about(format_args!("{}: component `{}`", origin.0, part.name))
                    .with_component(&part.name)
            })?;
        }
        self.overruled.push((names.to_owned(), value.clone()));
        Ok(())
    }

    /// A state is named by itself, for each FMU that has it, or as `COMPONENT.NAME`.
    pub(crate) fn check_quanta(&self, choices: &SolverChoices) -> Result {
        let mut states = choices.quantum.iter().filter_map(|(state, _)| state.as_deref());
        let is_unknown =
            |state: &&str| self.parts.iter().all(|part| part.own_name(state).is_none());
        let Some(state) = states.find(is_unknown) else { return Ok(()) };
        let models = self.parts.iter().filter_map(Part::model);
        let known = models.flat_map(|model| model.fmu.description().variables());
        let cause = unknown("state", state, known.map(|variable| variable.name()));
        Err(Error::input(format!("a quantum is given, but the FMUs have {cause}")))
    }
}

/// The variable of this name, or the array of this element. Sizes that the user may yet change are
/// checked when the FMU is loaded.
pub(crate) fn locate<'a>(model: &'a ModelDescription, name: &str) -> Result<&'a Variable> {
    model.locate(name, |_| usize::MAX).map(|(variable, _)| variable)
}

/// Whether [`locate`] finds it, without the cost of looking for a similar name.
pub(crate) fn has_name(model: &ModelDescription, name: &str) -> bool {
    let has_array = |(array, _)| model.variable(array).is_some() && locate(model, name).is_ok();
    model.variable(name).is_some() || subscripts::split(name).is_some_and(has_array)
}

//! Parameter bindings: sets of values, with their prefix and mapping.

use std::collections::HashMap;
use std::path::PathBuf;

use fmu_wrap::Value;
use fmu_wrap::internal::Unit;

use super::files::Files;
use super::scaling::{Scaling, Step, Units};
use super::xml::{self, Element};
use crate::spec::{Origin, Result};

const MOST_VALUES: u64 = 10_000_000;
const MOST_BYTES: u64 = 1 << 30;

#[derive(Clone)]
pub(super) struct Parameter {
    /// Relative to the element that binds it.
    pub(super) name: String,
    /// As the file has it. Spaces separate the elements of an array.
    text: String,
    pub(super) unit: Option<Unit>,
    pub(super) mapping: Step,
    pub(super) origin: Origin,
}

impl Parameter {
    /// Text is read later, in the variable's own type.
    pub(super) fn value(&self, scaling: &Scaling) -> Result<Value> {
        if scaling.is_identity() {
            return Ok(Value::String(self.text.clone()));
        }
        let scale = |word: &str| match fmu_wrap::internal::number(word) {
            Ok(number) => Ok((scaling.scale * number + scaling.offset()).to_string()),
            Err(_) => {
                Err(self.origin.refuse(format!("`{word}` is no number, and cannot be scaled")))
            }
        };
        let words = self.text.split_whitespace().map(scale).collect::<Result<Vec<_>>>()?;
        Ok(Value::String(words.join(" ")))
    }
}

/// The values bound so far. Files that are bound again, mappings and connectors all multiply them.
#[derive(Default)]
pub(super) struct Budget {
    values: u64,
    bytes: u64,
}

impl Budget {
    /// Counts so many copies of each parameter.
    pub(super) fn spend<'a>(
        &mut self,
        copies: impl IntoIterator<Item = (&'a Parameter, usize)>,
    ) -> Result {
        for (parameter, count) in copies {
            self.values += count as u64;
            self.bytes += count as u64 * (parameter.name.len() + parameter.text.len()) as u64;
            if self.values > MOST_VALUES || self.bytes > MOST_BYTES {
                return Err(parameter.origin.refuse(format!(
                    "the system binds more than {MOST_VALUES} values, or {MOST_BYTES} bytes of them"
                )));
            }
        }
        Ok(())
    }
}

pub(super) struct Binder<'a> {
    pub(super) files: &'a Files,
    pub(super) units: &'a Units,
    /// The files that it has read.
    pub(super) read: &'a mut Vec<PathBuf>,
    pub(super) budget: &'a mut Budget,
}

impl Binder<'_> {
    /// The parameters of one `ParameterBinding`, under the names that they are to set.
    pub(super) fn bind(&mut self, binding: Element) -> Result<Vec<Parameter>> {
        let (units, prefix) = (self.units, binding.get("prefix").unwrap_or_default());
        let inline = binding.list("ParameterValues").next();
        let set = |set: Element| read_set(set, units, prefix);
        let parameters = self.content(binding, ["ParameterSet", "set"], inline, set)?;
        let Some(mapping) = binding.child("ParameterMapping") else {
            self.budget.spend(parameters.iter().map(|parameter| (parameter, 1)))?;
            return Ok(parameters);
        };
        let inline = mapping.child("ParameterMapping");
        let targets =
            self.content(mapping, ["ParameterMapping", "mapping"], inline, read_mapping)?;
        // With a mapping, SSP applies only what it maps.
        let targets_of = |it: &Parameter| targets.get(&it.name).map_or(&[][..], Vec::as_slice);
        self.budget.spend(parameters.iter().map(|it| (it, targets_of(it).len().max(1))))?;
        let mapped = |parameter: Parameter| {
            let targets = targets_of(&parameter).iter().cloned();
            targets.map(move |(name, mapping)| Parameter { name, mapping, ..parameter.clone() })
        };
        Ok(parameters.into_iter().flat_map(mapped).collect())
    }

    /// Reads what is inline or in the file that `holder` names. `kind` ends its MIME type.
    fn content<T: Default>(
        &mut self,
        holder: Element,
        [root, kind]: [&str; 2],
        inline: Option<Element>,
        read: impl FnOnce(Element) -> Result<T>,
    ) -> Result<T> {
        let expected = format!("application/x-ssp-parameter-{kind}");
        if let Some(other) = holder.get("type").filter(|&given| given != expected) {
            return Err(holder.unsupported(format!("the type `{other}`")));
        }
        if holder.get("source").is_none() {
            return inline.map_or(Ok(T::default()), read);
        }
        let path = self.files.source_of(holder)?;
        let source = self.files.read(&path)?;
        self.read.push(self.files.folder.join(path));
        read(Element::root(&xml::parse(&source)?, &source, root)?)
    }
}

fn read_set(set: Element, units: &Units, prefix: &str) -> Result<Vec<Parameter>> {
    let units = units.clone().with(set)?;
    let read = |parameter: Element| {
        let name = parameter.need("name")?;
        let missing = || parameter.refuse(format!("the parameter `{name}` has no value"));
        let is_type = |it: &Element| !matches!(it.name(), "Annotations" | "Dimension");
        let typed = parameter.children().find(is_type).ok_or_else(missing)?;
        if typed.get("source").is_some() {
            return Err(typed.unsupported("a value in a file of its own"));
        }
        let values = [typed].into_iter().chain(typed.children()).filter_map(|it| it.raw("value"));
        let values: Vec<_> = values.collect();
        if values.is_empty() {
            return Err(missing());
        }
        Ok(Parameter {
            name: format!("{prefix}{name}"),
            text: values.join(" "),
            unit: units.of(typed),
            mapping: Step::PLAIN,
            origin: parameter.origin(),
        })
    };
    set.list("Parameters").map(read).collect()
}

fn read_mapping(mapping: Element) -> Result<HashMap<String, Vec<(String, Step)>>> {
    let mut targets = HashMap::<_, Vec<_>>::new();
    for entry in mapping.children().filter(|it| it.name() == "MappingEntry") {
        // Tools list what the user has left unmapped, with one side empty.
        if entry.raw("source") == Some("") || entry.raw("target") == Some("") {
            continue;
        }
        let target = (entry.need("target")?.to_owned(), Step::of(entry)?);
        targets.entry(entry.need("source")?.to_owned()).or_default().push(target);
    }
    Ok(targets)
}

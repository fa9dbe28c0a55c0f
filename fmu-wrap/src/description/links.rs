//! References between the parts of a description, resolved once all parts are read.

use std::collections::HashMap;
use std::iter::repeat;
use std::sync::Arc;

use super::{Dimension, EnumerationItem, FmiVersion, ModelDescription, State, Unknown};
use crate::text::xml::Fault;
use crate::unit::{Declaration, Units};
use crate::value::ValueType;

/// A list in the model structure.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum List {
    Derivatives,
    Indicators,
    Outputs,
}

/// A member of such a list. Its numbers are positions in FMI 2 and value references in FMI 3.
pub(super) struct Entry {
    pub(super) list: List,
    pub(super) number: u32,
    pub(super) dependencies: Option<Vec<u32>>,
    pub(super) offset: usize,
}

/// What a variable inherits from its declared type.
#[derive(Default)]
pub(super) struct TypeDefinition {
    name: String,
    pub(super) unit: Option<Arc<str>>,
    pub(super) display_unit: Option<Arc<str>>,
    pub(super) is_relative: Option<bool>,
    pub(super) nominal: Option<f64>,
    pub(super) timing: super::Timing,
    pub(super) items: Option<Arc<Vec<EnumerationItem>>>,
}

struct SizedByReference {
    array: usize,
    axis: usize,
    reference: u32,
    offset: usize,
}

#[derive(Default)]
pub(super) struct Links {
    pub(super) units: Vec<Declaration>,
    pub(super) initial_unknowns: Vec<u32>,
    pub(super) types: Vec<TypeDefinition>,
    pub(super) declared_types: Vec<(usize, String)>,
    pub(super) state_of_derivative: HashMap<usize, u32>,
    pub(super) entries: Vec<Entry>,
    dimensions: Vec<SizedByReference>,
}

impl Links {
    pub(super) fn open_type(&mut self, name: &str) {
        self.types.push(TypeDefinition { name: name.to_owned(), ..TypeDefinition::default() });
    }

    pub(super) fn add_dimension(
        &mut self,
        array: usize,
        axis: usize,
        reference: u32,
        offset: usize,
    ) {
        self.dimensions.push(SizedByReference { array, axis, reference, offset });
    }

    pub(super) fn resolve(mut self, model: &mut ModelDescription) -> Result<(), Fault> {
        Self::index_names(model);
        self.inherit_types(model);
        self.share_units(model);
        self.resolve_dimensions(model)?;
        self.resolve_structure(model)
    }

    fn index_names(model: &mut ModelDescription) {
        model.by_name.reserve(model.variables.len());
        let variables = model.variables.iter().zip(0..);
        let names = variables.clone().map(|(variable, index)| (&variable.name, index));
        let aliases = variables.flat_map(|(it, index)| it.aliases.iter().zip(repeat(index)));
        for (name, index) in names.chain(aliases) {
            model.by_name.entry(name.clone()).or_insert(index);
        }
    }

    fn inherit_types(&self, model: &mut ModelDescription) {
        let types: HashMap<_, _> = self.types.iter().map(|t| (t.name.as_str(), t)).collect();
        for (index, name) in &self.declared_types {
            let Some(definition) = types.get(name.as_str()) else { continue };
            let variable = &mut model.variables[*index];
            variable.unit = variable.unit.take().or_else(|| definition.unit.clone());
            variable.display_unit =
                variable.display_unit.take().or_else(|| definition.display_unit.clone());
            variable.is_relative = variable.is_relative.or(definition.is_relative);
            variable.nominal = variable.nominal.or(definition.nominal);
            variable.timing.iter_mut().for_each(|own| **own = own.or(definition.timing));
            if variable.value_type == ValueType::Enumeration {
                variable.items = definition.items.clone();
            }
        }
    }

    fn share_units(&mut self, model: &mut ModelDescription) {
        self.units.iter_mut().for_each(|unit| model.correct_unit(unit));
        let units = Arc::new(Units::new(std::mem::take(&mut self.units)));
        for variable in model.variables.iter_mut().filter(|variable| variable.unit.is_some()) {
            variable.units = Some(units.clone());
        }
    }

    fn resolve_dimensions(&self, model: &mut ModelDescription) -> Result<(), Fault> {
        for &SizedByReference { array, axis, reference, offset } in &self.dimensions {
            let size = model.index_by_reference(ValueType::UInt64, reference).ok_or_else(|| {
                let name = &model.variables[array].name;
                Fault::new(offset, format!("`{name}` is sized by unknown variable {reference}"))
            })?;
            model.variables[array].dimensions[axis] = Dimension::Variable(size);
        }
        Ok(())
    }

    fn resolve_structure(self, model: &mut ModelDescription) -> Result<(), Fault> {
        for Entry { list, number, dependencies, offset } in self.entries {
            let Some(variable) = index(model, number) else {
                if list == List::Outputs {
                    continue;
                }
                let message = format!("the model structure lists unknown variable {number}");
                return Err(Fault::new(offset, message));
            };
            // A list that names an unknown variable cannot be trusted, and counts as absent.
            let dependencies =
                dependencies.and_then(|list| list.into_iter().map(|n| index(model, n)).collect());
            let unknown = Unknown { variable, dependencies };
            match list {
                List::Indicators => model.indicators.push(unknown),
                List::Outputs => model.outputs.push(unknown),
                List::Derivatives => {
                    let state = self.state_of_derivative.get(&variable);
                    let variable = state.and_then(|&number| index(model, number));
                    model.states.push(State { variable, derivative: unknown });
                }
            }
        }
        if model.may_list_a_state_twice() {
            model.states.dedup();
        }
        model.outputs.sort_by_key(|output| output.variable);
        // States and derivatives may be read as early as these.
        let listed = self.initial_unknowns.iter().filter_map(|&number| index(model, number));
        let states = model.states.iter().flat_map(|it| [it.variable, Some(it.derivative.variable)]);
        model.initial_unknowns = listed.chain(states.flatten()).collect();
        model.initial_unknowns.sort_unstable();
        Ok(())
    }
}

fn index(model: &ModelDescription, number: u32) -> Option<usize> {
    match model.fmi_version {
        FmiVersion::V3 => model.index_by_reference(ValueType::Float64, number),
        _ => (number as usize).checked_sub(1).filter(|&index| index < model.variables.len()),
    }
}

//! The start values of a run, for whole variables and for single elements of arrays.

use std::collections::BTreeMap;

use super::Options;
use super::setup::Catalog;
use crate::instance::Instance;
use crate::{Causality, Error, ModelDescription, Value, ValueType, Variability, Variable};

/// Where the elements of an array come from that nothing sets.
#[derive(Clone, Copy)]
pub(crate) enum Rest {
    /// From the FMU. Its description may have them rounded, or for another size.
    Asked,
    Declared,
}

/// Checked, and in the variables' own types.
#[derive(Default)]
pub(crate) struct StartValues<'a> {
    /// By variable, in the order in which they were given.
    pub(crate) wholes: Vec<(usize, Value)>,
    /// By array, the names and values of the elements that were given after any whole value.
    elements: BTreeMap<usize, Vec<(&'a str, Value)>>,
}

impl<'a> StartValues<'a> {
    pub(crate) fn new(model: &ModelDescription, options: &'a Options) -> Result<Self, Error> {
        let mut all = Self::default();
        for (name, value) in &options.start_values {
            // A later value may yet change the array's size.
            let found = model.select(name, |_| usize::MAX)?;
            let variable = &model.variables()[found.variable];
            check_is_free(variable, name)?;
            let is_single = found.element.is_some() || !variable.is_array();
            let value = match value {
                Value::String(text) if variable.value_type() != ValueType::String || !is_single => {
                    variable.parse(text)?
                }
                value => value.clone(),
            };
            if found.element.is_none() {
                all.elements.remove(&found.variable);
                all.wholes.push((found.variable, value));
            } else if let [single] = value.elements() {
                all.elements.entry(found.variable).or_default().push((name, single.clone()));
            } else {
                let cause = format!("`{name}` is one element, and takes a single value");
                return Err(Error::input(cause).with_variable(name));
            }
        }
        Ok(all)
    }

    /// The last that was given to a whole variable.
    pub(crate) fn whole(&self, variable: usize) -> Option<&Value> {
        self.wholes.iter().rfind(|(index, _)| *index == variable).map(|(_, value)| value)
    }

    /// Those that were given a value, as a whole or in part.
    pub(crate) fn variables(&self) -> impl Iterator<Item = usize> {
        self.wholes.iter().map(|(index, _)| *index).chain(self.elements.keys().copied())
    }

    pub(crate) fn has_elements(&self) -> bool {
        !self.elements.is_empty()
    }

    /// Sets the structural parameters of a new instance, and gives the other values. FMI sets only
    /// whole arrays, so those are whole too.
    pub(crate) fn configure(
        &self,
        instance: &mut Instance,
        rest: Rest,
    ) -> Result<Vec<(usize, Value)>, Error> {
        let fmu = instance.fmu().clone();
        let is_structural = |index: usize| {
            fmu.description().variables()[index].causality() == Causality::StructuralParameter
        };
        let (structural, mut others): (Vec<_>, Vec<_>) =
            self.wholes.iter().cloned().partition(|(index, _)| is_structural(*index));
        instance.set_structural(&structural)?;
        for &array in self.elements.keys().filter(|&&array| is_structural(array)) {
            let value = self.completed(instance, array, rest)?;
            instance.set_structural(&[(array, value)])?;
        }
        for &array in self.elements.keys().filter(|&&array| !is_structural(array)) {
            others.push((array, self.completed(instance, array, rest)?));
        }
        Ok(others)
    }

    fn completed(&self, instance: &mut Instance, array: usize, rest: Rest) -> Result<Value, Error> {
        let mut whole = Value::Bool(false);
        match (self.whole(array), rest) {
            (Some(given), _) => whole.clone_from(given),
            (None, Rest::Asked) => {
                instance.read(&mut instance.reader(&[array]), std::slice::from_mut(&mut whole))?;
            }
            (None, Rest::Declared) => whole = declared(Catalog::of(instance), array)?,
        }
        for (name, value) in &self.elements[&array] {
            let element = Catalog::of(instance).select(name)?.element;
            // A whole value of the wrong length is refused when it is set.
            if let Some(element) = element.and_then(|it| whole.elements_mut().get_mut(it)) {
                element.clone_from(value);
            }
        }
        Ok(whole)
    }
}

/// An array's declared start value, which says nothing once the array has been resized.
fn declared(catalog: Catalog, array: usize) -> Result<Value, Error> {
    let (variable, len) = (&catalog.model.variables()[array], catalog.len_of(array));
    let is_resized =
        catalog.sizes_of(array) != Catalog { instance: None, ..catalog }.sizes_of(array);
    match variable.start().filter(|_| !is_resized).map(Value::elements) {
        Some([single]) => Ok(Value::Array(vec![single.clone(); len])),
        Some(all) if all.len() == len => Ok(Value::Array(all.to_vec())),
        _ => {
            let name = variable.name();
            let cause = format!(
                "the FMU does not tell the other elements of `{name}`: set the whole array first"
            );
            Err(Error::input(cause).with_variable(name))
        }
    }
}

fn check_is_free(variable: &Variable, name: &str) -> Result<(), Error> {
    let is_free = variable.start().is_some() && variable.variability() != Variability::Constant;
    // A parameter's own start value may be one that we cannot read, such as NaN.
    if is_free || matches!(variable.causality(), Causality::Input | Causality::Parameter) {
        return Ok(());
    }
    let cause = format!("`{name}` takes no start value: the model sets it");
    Err(Error::input(cause).with_variable(name))
}

//! What happens to a number on its way: changes of unit, and linear transformations.

use std::collections::HashMap;

use fmu_wrap::{Port, internal};

use super::xml::Element;
use crate::spec::Result;

/// A unit is a port that has it, since ports know how to convert.
pub(super) type Unit = Port;

#[derive(Clone, Default)]
pub(super) struct Units(HashMap<String, Unit>);

impl Units {
    /// Adds those in the element's `Units`.
    pub(super) fn with(mut self, element: Element) -> Result<Self> {
        for unit in element.list("Units") {
            let (name, Some(base)) = (unit.need("name")?, unit.child("BaseUnit")) else { continue };
            let mut exponents = [0; 8];
            for (exponent, key) in exponents.iter_mut().zip("kg m s A K mol cd rad".split(' ')) {
                *exponent = base.number(key)?.unwrap_or(0);
            }
            let (factor, offset) = (base.number("factor")?, base.number("offset")?);
            let unit = internal::port_in_unit(
                name,
                exponents,
                factor.unwrap_or(1.0),
                offset.unwrap_or(0.0),
            );
            self.0.insert(name.to_owned(), unit);
        }
        Ok(self)
    }

    /// The unit that a type element such as `Real` names.
    pub(super) fn of(&self, typed: Element) -> Option<Unit> {
        let name = typed.get("unit")?;
        // Some tools write `[m]` for the `m` of the FMU.
        let bare = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let name = bare.filter(|_| !self.0.contains_key(name)).unwrap_or(name);
        Some(self.0.get(name).cloned().unwrap_or_else(|| Port::continuous(name).with_unit(name)))
    }

    pub(super) fn defines(&self, unit: &Unit) -> bool {
        unit.unit().is_some_and(|name| self.0.contains_key(name))
    }
}

/// What a connection or a mapping entry does.
#[derive(Clone, Copy)]
pub(super) struct Step {
    converts: bool,
    linear: Option<(f64, f64)>,
}

impl Step {
    pub(super) const PLAIN: Self = Self { converts: true, linear: None };

    pub(super) fn of(element: Element) -> Result<Self> {
        let linear = match element.children().find(|it| it.name().ends_with("Transformation")) {
            Some(it) if it.name() != "LinearTransformation" => {
                return Err(it.unsupported(format!("<{}>", it.name())));
            }
            Some(it) => {
                Some((it.number("factor")?.unwrap_or(1.0), it.number("offset")?.unwrap_or(0.0)))
            }
            None => None,
        };
        Ok(Self { converts: !element.flag("suppressUnitConversion"), linear })
    }
}

/// All the steps so far as `scale * value + offset`, and the unit of the result.
#[derive(Clone)]
pub(super) struct Scaling {
    pub(super) scale: f64,
    pub(super) offset: f64,
    unit: Option<Unit>,
}

impl Scaling {
    pub(super) fn starting_in(unit: Option<Unit>) -> Self {
        Self { scale: 1.0, offset: 0.0, unit }
    }

    /// SSP converts to the unit at the far end first, and then transforms.
    pub(super) fn then(
        &self,
        step: Step,
        unit: Option<&Unit>,
    ) -> std::result::Result<Self, String> {
        let conversion = match (&self.unit, unit) {
            (Some(from), Some(to)) if step.converts => from.conversion_to(to).ok_or_else(|| {
                let [from, to] = [from, to].map(|unit| unit.unit().unwrap_or_default());
                format!("the unit `{from}` cannot be converted to `{to}`")
            })?,
            _ => (1.0, 0.0),
        };
        let (mut scale, mut offset) = (self.scale, self.offset);
        for (factor, shift) in [conversion].into_iter().chain(step.linear) {
            (scale, offset) = (scale * factor, offset * factor + shift);
        }
        let lasting = self.unit.as_ref().filter(|_| step.converts && step.linear.is_none());
        Ok(Self { scale, offset, unit: unit.or(lasting).cloned() })
    }

    pub(super) fn is_identity(&self) -> bool {
        (self.scale, self.offset) == (1.0, 0.0)
    }
}

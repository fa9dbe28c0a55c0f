//! Typed ports, and the messages on them.

use std::sync::Arc;

use crate::description::ModelDescription;
use crate::text::unknown;
use crate::unit::{DisplayUnit, Unit, UnitDefinition, is_same_name};
use crate::{EnumerationItem, Error, Value, ValueType, Variability};

/// A named, typed place at which a model takes or gives values.
#[derive(Clone, Debug, PartialEq)]
pub struct Port {
    pub(crate) name: Arc<str>,
    value_type: ValueType,
    pub(crate) array_len: Option<usize>,
    pub(crate) is_continuous: bool,
    pub(crate) unit: Option<Unit>,
    display_unit: Option<Arc<DisplayUnit>>,
    description: Option<Arc<str>>,
    /// Those of an FMU's enumeration, so that a table can give them by name.
    pub(crate) items: Option<Arc<Vec<EnumerationItem>>>,
}

impl Port {
    /// A scalar port whose value holds from one message to the next.
    pub fn new(name: &str, value_type: ValueType) -> Self {
        Self {
            name: name.into(),
            value_type,
            array_len: None,
            is_continuous: false,
            unit: None,
            display_unit: None,
            description: None,
            items: None,
        }
    }

    /// A port for a 64-bit float that may change at any time, and whose messages may carry a slope.
    pub fn continuous(name: &str) -> Self {
        Self { is_continuous: true, ..Self::new(name, ValueType::Float64) }
    }

    pub(crate) fn of(model: &ModelDescription, index: usize, len: usize) -> Self {
        let variable = &model.variables()[index];
        Self {
            name: variable.name().into(),
            value_type: variable.value_type(),
            array_len: variable.is_array().then_some(len),
            is_continuous: variable.variability() == Variability::Continuous,
            unit: variable.defined_unit(),
            display_unit: variable.display_unit().map(Arc::new),
            description: variable.description().map(Arc::from),
            items: variable.items.clone(),
        }
    }

    /// The place of the port with this name. The error suggests a similar one.
    pub fn find(ports: &[Self], name: &str) -> Result<usize, Error> {
        let names = || ports.iter().map(Self::name);
        let refusal = || Error::input(unknown("port", name, names())).with_variable(name);
        names().position(|known| known == name).ok_or_else(refusal)
    }

    /// The same port under another name.
    #[must_use]
    pub fn renamed(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The same port with this unit.
    #[must_use]
    pub fn with_unit(self, unit: &str) -> Self {
        let unit = Unit { name: unit.into(), definition: UnitDefinition::NameOnly };
        self.with_defined_unit(Some(unit))
    }

    /// The same port with a unit that has a definition, or with none.
    #[must_use]
    pub fn with_defined_unit(self, unit: Option<Unit>) -> Self {
        // A display unit belongs to the unit that it was declared for.
        let display_unit = self.display_unit.filter(|_| unit == self.unit);
        Self { unit, display_unit, ..self }
    }

    /// The same port for an array of so many elements, or for a scalar.
    #[must_use]
    pub fn with_array_len(self, array_len: Option<usize>) -> Self {
        Self { array_len, ..self }
    }

    /// The same port, [continuous](Self::continuous) or not. Only one for floats can be.
    #[must_use]
    pub fn with_continuity(self, is_continuous: bool) -> Self {
        Self { is_continuous: is_continuous && self.value_type.is_float(), ..self }
    }

    /// What it shows before it has had a value: zeros, `false` or nothing.
    pub fn blank(&self) -> Value {
        use ValueType::*;
        let scalar = match self.value_type {
            Float32 | Float64 => Value::Float(0.0),
            UInt8 | UInt16 | UInt32 | UInt64 => Value::UInt(0),
            Boolean | Clock => Value::Bool(false),
            String => Value::String(Default::default()),
            Binary => Value::Binary(Vec::new()),
            Int8 | Int16 | Int32 | Int64 | Enumeration => Value::Int(0),
        };
        self.array_len.map_or(scalar.clone(), |len| Value::Array(vec![scalar; len]))
    }

    /// The name: for an FMU, that of the variable.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of the value, or of an array's elements.
    pub fn value_type(&self) -> ValueType {
        self.value_type
    }

    /// The number of elements, if the value is an array.
    pub fn array_len(&self) -> Option<usize> {
        self.array_len
    }

    /// Whether the value may change between events.
    pub fn is_continuous(&self) -> bool {
        self.is_continuous
    }

    /// The declared unit.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_ref().map(|unit| &*unit.name)
    }

    /// The declared unit with its definition.
    pub fn defined_unit(&self) -> Option<&Unit> {
        self.unit.as_ref()
    }

    /// The unit in which the FMU wants people to see the value. Messages and rows never use it.
    pub fn display_unit(&self) -> Option<&DisplayUnit> {
        self.display_unit.as_deref()
    }

    /// The author's explanation of the variable.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// The scale and offset that take a number to its unit from that unit, however it is spelt, or
    /// from its display unit. `None` if there is no such line. A port with no unit takes any.
    pub fn conversion_from(&self, unit: &str) -> Option<(f64, f64)> {
        if self.unit().is_none_or(|own| is_same_name(own, unit)) {
            return Some((1.0, 0.0));
        }
        let display = self.display_unit().filter(|it| is_same_name(&it.name, unit))?;
        (!display.is_inverse).then(|| (display.factor.recip(), -display.offset / display.factor))
    }

    /// The scale and offset that take a value in this port's unit to `other`'s, or `None` if the
    /// two measure different things. A port with no unit fits any, and so does a unit that its FMU
    /// does not define. One that [`with_unit`](Self::with_unit) gave fits only the same name.
    pub fn conversion_to(&self, other: &Self) -> Option<(f64, f64)> {
        let units = self.unit.as_ref().zip(other.unit.as_ref());
        units.map_or(Some((1.0, 0.0)), |(from, to)| from.conversion_to(to))
    }
}

/// A value on a port.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// The port's place among the model's inputs or outputs.
    pub port: usize,
    /// The value at this instant.
    pub value: Value,
    /// Its rate of change until the next message. Only continuous ports heed it. An array has
    /// [`slopes`](Self::slopes) instead.
    pub slope: f64,
    element_slopes: Option<Box<[f64]>>,
}

impl Message {
    /// A value that holds until the next message.
    pub fn new(port: usize, value: impl Into<Value>) -> Self {
        Self { port, value: value.into(), slope: 0.0, element_slopes: None }
    }

    /// A value that goes on at the given slope until the next message.
    pub fn ramp(port: usize, value: f64, slope: f64) -> Self {
        Self { slope, ..Self::new(port, value) }
    }

    /// The same message with a slope for each element of its array, or with the one of its scalar.
    #[must_use]
    pub fn with_slopes(mut self, slopes: &[f64]) -> Self {
        match self.value {
            Value::Array(_) => {
                self.element_slopes = slopes.iter().any(|&it| it != 0.0).then(|| slopes.into());
            }
            _ => self.slope = slopes.first().copied().unwrap_or(0.0),
        }
        self
    }

    /// The slope of each element. An array that holds its values may have none.
    pub fn slopes(&self) -> &[f64] {
        match self.value {
            Value::Array(_) => self.element_slopes.as_deref().unwrap_or_default(),
            _ => std::slice::from_ref(&self.slope),
        }
    }

    /// The same, to be changed.
    pub fn slopes_mut(&mut self) -> &mut [f64] {
        match self.value {
            Value::Array(_) => self.element_slopes.as_deref_mut().unwrap_or_default(),
            _ => std::slice::from_mut(&mut self.slope),
        }
    }

    /// The value to which its slopes lead after this time.
    pub fn value_after(&self, elapsed: f64) -> Value {
        let mut value = self.value.clone();
        for (element, &slope) in value.elements_mut().iter_mut().zip(self.slopes()) {
            if let Value::Float(number) = element
                && slope != 0.0
            {
                *number += slope * elapsed;
            }
        }
        value
    }
}

//! One variable of a model.

use std::sync::Arc;

use crate::error::Error;
use crate::text;
use crate::text::suggest;
use crate::unit::{Conversion, DisplayUnit, Unit, Units};
use crate::value::{Value, ValueType};

/// The role of a variable towards the outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Causality {
    /// Set by the user.
    Parameter,
    /// Computed from parameters.
    CalculatedParameter,
    /// A parameter that can size arrays.
    StructuralParameter,
    /// Supplied from outside during the run.
    Input,
    /// Meant to be read from outside.
    Output,
    /// Internal, but readable.
    Local,
    /// Time.
    Independent,
}

/// When a variable can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Variability {
    /// Never.
    Constant,
    /// Until initialization ends.
    Fixed,
    /// At events, when the user changes a parameter.
    Tunable,
    /// At events.
    Discrete,
    /// At any time.
    Continuous,
}

impl std::fmt::Display for Causality {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&keyword(self))
    }
}

impl std::fmt::Display for Variability {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&keyword(self))
    }
}

/// As the standard spells a causality or a variability: `calculatedParameter`.
fn keyword(variant: impl std::fmt::Debug) -> String {
    let name = format!("{variant:?}");
    name[..1].to_lowercase() + &name[1..]
}

/// One named value of an enumeration.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EnumerationItem {
    pub(super) name: String,
    pub(super) value: i64,
}

impl EnumerationItem {
    /// The item's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number that stands for it.
    pub fn value(&self) -> i64 {
        self.value
    }
}

/// The size of an array along one axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Dimension {
    Fixed(usize),
    /// The index of the structural parameter or constant that holds the size.
    Variable(usize),
}

/// A scalar or array variable of a model.
#[derive(Clone, Debug)]
pub struct Variable {
    pub(super) name: String,
    pub(super) description: Option<String>,
    pub(super) value_reference: u32,
    pub(super) value_type: ValueType,
    pub(super) causality: Causality,
    pub(super) variability: Variability,
    pub(super) unit: Option<Arc<str>>,
    pub(super) display_unit: Option<Arc<str>>,
    pub(super) is_relative: Option<bool>,
    /// Those of its model, if it has a unit.
    pub(super) units: Option<Arc<Units>>,
    pub(super) start: Option<Value>,
    pub(super) nominal: Option<f64>,
    pub(crate) items: Option<Arc<Vec<EnumerationItem>>>,
    pub(super) dimensions: Vec<Dimension>,
    pub(super) alias: bool,
    pub(super) negated: bool,
    /// Its other names in FMI 3.
    pub(super) aliases: Vec<String>,
    /// Whether it may be read or set inside a step of FMI 3.
    pub(super) is_intermediate: bool,
    /// The value references of the clocks of FMI 3 that it belongs to.
    pub(super) clocks: Box<[u32]>,
    /// That of a clock.
    pub(super) timing: Option<Box<super::Timing>>,
}

impl Variable {
    /// The full name, such as `body.v[1]`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The author's explanation.
    pub fn description(&self) -> Option<&str> {
        self.description.as_deref()
    }

    /// The type of the value, or of an array's elements.
    pub fn value_type(&self) -> ValueType {
        self.value_type
    }

    /// Its role towards the outside.
    pub fn causality(&self) -> Causality {
        self.causality
    }

    /// When it can change. Only floating-point variables are continuous.
    pub fn variability(&self) -> Variability {
        self.variability
    }

    /// Its own unit, or else that of its declared type.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// The declared start value. For an array, a single element may stand for all.
    pub fn start(&self) -> Option<&Value> {
        self.start.as_ref()
    }

    /// Its typical magnitude, always positive and finite.
    pub fn nominal(&self) -> Option<f64> {
        self.nominal
    }

    /// Whether it is an FMI 3 array.
    pub fn is_array(&self) -> bool {
        !self.dimensions.is_empty()
    }

    /// The items of an enumeration. Empty for other types.
    pub fn enumeration_items(&self) -> &[EnumerationItem] {
        self.items.as_deref().map_or(&[], Vec::as_slice)
    }

    /// Reads a value for this variable, as a person would write it.
    ///
    /// Booleans are `true` or `false` in any case, or 1 or 0. Integers may be written as `1.0`,
    /// enumeration items by name or number, and binary values in hexadecimal. Spaces separate the
    /// elements of an array, and so do commas and semicolons within brackets, as in `[1, 2; 3, 4]`.
    /// Its length is checked when it is set. Floats may be followed by any unit or display unit that
    /// the model defines, as in `25 degC`, and are converted.
    ///
    /// # Errors
    ///
    /// When the text is not of the variable's type, is out of that type's range, or is NaN.
    pub fn parse(&self, text: &str) -> Result<Value, Error> {
        self.parse_bare(text).or_else(|error| {
            let (numbers, unit) = self.split_unit(text).ok_or(error)?;
            let conversion = self.conversion(unit).map_err(|cause| self.refusal(text, &cause))?;
            self.convert(numbers, conversion)
        })
    }

    /// The value before the unit that ends the text, and that unit.
    fn split_unit<'a>(&self, text: &'a str) -> Option<(Value, &'a str)> {
        self.unit.as_ref().filter(|_| self.value_type.is_float())?;
        let text = text.trim();
        let starts_unit = |(_, c): &(usize, char)| c.is_alphabetic() || "°%".contains(*c);
        // In `1e3 mm` the `e` is no unit, and `1/min` starts with a digit.
        let attached = text.char_indices().filter(starts_unit).map(|(at, _)| at).take(2);
        let last_word = text.rfind(char::is_whitespace).filter(|&at| text[at..].contains('/'));
        let splits = attached.chain(last_word).filter(|&at| at > 0).map(|at| text.split_at(at));
        let read = |(numbers, unit): (&str, &'a str)| {
            Some((self.parse_bare(numbers.trim_end()).ok()?, unit.trim_start()))
        };
        splits.filter_map(read).last()
    }

    pub(crate) fn defined_unit(&self) -> Option<Unit> {
        let (name, is_relative) = (self.unit.as_ref()?, self.is_relative == Some(true));
        Some(self.units.as_deref().unwrap_or(&Units::default()).unit(name, is_relative))
    }

    pub(crate) fn display_unit(&self) -> Option<DisplayUnit> {
        let (unit, name) = (self.unit.as_ref()?, self.display_unit.as_ref()?);
        self.units.as_ref()?.display_unit(unit, name, self.is_relative == Some(true))
    }

    /// The scale and offset that take a number to its unit from any unit or display unit that its
    /// model defines. `None` if there is no such line.
    pub fn conversion_from(&self, unit: &str) -> Option<(f64, f64)> {
        self.conversion(unit).ok().filter(|it| !it.inverts).map(|it| (it.scale, it.offset))
    }

    /// Its name, and then those of its FMI 3 aliases.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.name).chain(&self.aliases).map(String::as_str)
    }

    pub(crate) fn is_continuous(&self) -> bool {
        self.variability == Variability::Continuous
    }

    pub(crate) fn is_intermediate(&self) -> bool {
        self.is_intermediate
    }

    pub(crate) fn clocks(&self) -> &[u32] {
        &self.clocks
    }

    pub(crate) fn timing(&self) -> super::Timing {
        self.timing.as_deref().copied().unwrap_or_default()
    }

    /// Whether it can be given values during a run. A clock with an interval cannot.
    pub(crate) fn is_driven(&self) -> bool {
        let is_timed = self.timing().kind.is_some_and(|it| it != super::IntervalKind::Triggered);
        self.causality == Causality::Input && !is_timed
            || self.causality == Causality::Parameter && self.variability == Variability::Tunable
    }

    /// The way from a unit that a user names to its own. With none of its own it takes any.
    pub(crate) fn conversion(&self, given: &str) -> Result<Conversion, String> {
        let Some(own) = self.defined_unit() else { return Ok(Conversion::NONE) };
        self.units.as_deref().unwrap_or(&Units::default()).conversion(given, &own)
    }

    pub(crate) fn convert(&self, value: Value, conversion: Conversion) -> Result<Value, Error> {
        match value {
            _ if conversion == Conversion::NONE => Ok(value),
            Value::Array(elements) => {
                let elements = elements.into_iter().map(|it| self.convert(it, conversion));
                elements.collect::<Result<_, _>>().map(Value::Array)
            }
            _ => {
                let number = conversion.apply(value.as_f64().unwrap_or(f64::NAN));
                let converted = self.value_type.convert(&Value::Float(number));
                converted.map_err(|cause| self.refusal(&number.to_string(), &cause.to_string()))
            }
        }
    }

    /// The same as [`parse`](Self::parse), with no unit.
    pub(crate) fn parse_bare(&self, text: &str) -> Result<Value, Error> {
        if self.is_array() {
            let is_list = self.value_type != ValueType::String && text::is_bracketed(text);
            if is_list && !text::is_regular_list(text) {
                return Err(self.refusal(text, "its elements are not evenly separated"));
            }
            let words = text.split(|c: char| c.is_whitespace() || is_list && "[]{},;".contains(c));
            let elements =
                words.filter(|word| !word.is_empty()).map(|word| self.parse_scalar(word));
            elements.collect::<Result<_, _>>().map(Value::Array)
        } else {
            self.parse_scalar(text)
        }
    }

    fn parse_scalar(&self, text: &str) -> Result<Value, Error> {
        let value = match self.enumeration_items() {
            [] => self.value_type.parse(text).map_err(|mismatch| mismatch.to_string()),
            items => parse_item(items, text.trim()),
        };
        value.map_err(|cause| self.refusal(text, &cause))
    }

    pub(crate) fn refusal(&self, text: &str, cause: &str) -> Error {
        Error::input(format!("`{text}` is not a value for `{}`: {cause}", self.name))
            .with_variable(&self.name)
    }

    pub(crate) fn value_reference(&self) -> u32 {
        self.value_reference
    }

    /// Whether FMI 1 declares it as another name for the variable with the same reference.
    pub(crate) fn is_alias(&self) -> bool {
        self.alias
    }

    /// Whether its value is the negative of what its reference holds (FMI 1).
    pub(crate) fn is_negated(&self) -> bool {
        self.negated
    }

    pub(crate) fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    /// The size along each axis, given the value of each variable that is a dimension.
    pub(crate) fn sizes(
        &self,
        size_held_by: impl Fn(usize) -> usize,
    ) -> impl Iterator<Item = usize> {
        self.dimensions.iter().map(move |dimension| match *dimension {
            Dimension::Fixed(size) => size,
            Dimension::Variable(index) => size_held_by(index),
        })
    }

    /// The number of elements with those [sizes](Self::sizes).
    pub(crate) fn len(&self, size_held_by: impl Fn(usize) -> usize) -> usize {
        self.sizes(size_held_by).fold(1, usize::saturating_mul)
    }

    /// The start value as the size of a dimension.
    pub(crate) fn start_size(&self) -> usize {
        let size = self.start.as_ref().and_then(Value::as_integer);
        size.and_then(|size| size.try_into().ok()).unwrap_or(0)
    }
}

fn parse_item(items: &[EnumerationItem], word: &str) -> Result<Value, String> {
    let number = ValueType::Enumeration.parse(word).ok();
    let by_name = items.iter().find(|item| item.name == word);
    let item = by_name.or_else(|| items.iter().find(|item| number == Some(item.value.into())));
    item.map(|item| item.value.into()).ok_or_else(|| {
        if let Some(similar) = suggest(word, items.iter().map(EnumerationItem::name)) {
            return format!("did you mean `{similar}`?");
        }
        let choices: Vec<_> = items.iter().map(|i| format!("`{}` ({})", i.name, i.value)).collect();
        format!("expected one of {}", choices.join(", "))
    })
}

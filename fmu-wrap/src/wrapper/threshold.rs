//! A level that a variable, or one of its derivatives, may cross.

use std::str::FromStr;

use crate::{Error, ModelDescription};

/// A condition whose crossing is located in time and sent on an output port of its own. One with a
/// direction sends `true` each time that it is met. One for either way sends `true` upwards and
/// `false` downwards. A jump at an event counts as a crossing. A condition that already holds at
/// the start does not.
///
/// It can be read from text: `h <= 0.5`, `count > 2`, `der(y) < 0`, or `v == 0` for both directions.
/// The variable may be an element of an array, as in `x[2] < 1`.
#[derive(Clone, Debug, PartialEq)]
pub struct Threshold {
    pub(crate) variable: String,
    pub(crate) order: u8,
    pub(crate) level: f64,
    /// The direction that counts, as whether it is upwards; `None` for both.
    pub(crate) upwards: Option<bool>,
    pub(crate) level_is_above: bool,
    name: Option<String>,
}

impl Threshold {
    /// The variable rises to `level`.
    pub fn rising(variable: &str, level: f64) -> Self {
        Self { upwards: Some(true), ..Self::either_way(variable, level) }
    }

    /// The variable falls to `level`.
    pub fn falling(variable: &str, level: f64) -> Self {
        Self { upwards: Some(false), level_is_above: false, ..Self::either_way(variable, level) }
    }

    /// The variable passes `level` in either direction.
    pub fn either_way(variable: &str, level: f64) -> Self {
        let variable = variable.to_owned();
        Self { variable, order: 0, level, upwards: None, level_is_above: true, name: None }
    }

    /// Watches the variable's first or second derivative in time, in place of its value.
    #[must_use]
    pub fn of_derivative(self, order: u8) -> Self {
        Self { order, ..self }
    }

    /// Names the port. By default the name is the condition as text, such as `h <= 0.5`.
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self { name: Some(name.to_owned()), ..self }
    }

    pub(crate) fn name(&self) -> String {
        self.name.clone().unwrap_or_else(|| {
            let relation = match (self.upwards, self.level_is_above) {
                (None, _) => "==",
                (Some(true), true) => ">=",
                (Some(true), false) => ">",
                (Some(false), true) => "<",
                (Some(false), false) => "<=",
            };
            let order = usize::from(self.order);
            let (open, close) = ("der(".repeat(order), ")".repeat(order));
            format!("{open}{}{close} {relation} {}", self.variable, self.level)
        })
    }

    /// `der(y)` is the variable of that name if there is one, and otherwise y's derivative.
    pub(crate) fn resolved(mut self, model: &ModelDescription) -> Self {
        while model.index_of(&self.variable).is_none()
            && let Some(inner) =
                self.variable.strip_prefix("der(").and_then(|it| it.strip_suffix(')'))
        {
            (self.variable, self.order) = (inner.to_owned(), self.order.saturating_add(1));
        }
        self
    }

    /// An event indicator that changes side exactly where the value passes from below to above.
    pub(crate) fn indicator(&self, value: f64) -> f64 {
        if self.level_is_above { self.level - value } else { value - self.level }
    }
}

impl FromStr for Threshold {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let refusal =
            || Error::input(format!("`{text}` is not a condition such as `NAME >= VALUE`"));
        // From the right, because a quoted Modelica name may hold any character.
        let is_relation = |c| matches!(c, '<' | '>' | '=' | '≤' | '≥');
        let left = text.trim_end_matches(|c| !is_relation(c));
        let (variable, level) = (left.trim_end_matches(is_relation), &text[left.len()..]);
        let (upwards, level_is_above) = match &left[variable.len()..] {
            ">=" | "≥" => (Some(true), true),
            ">" => (Some(true), false),
            "<" => (Some(false), true),
            "<=" | "≤" => (Some(false), false),
            "==" | "=" => (None, true),
            _ => return Err(refusal()),
        };
        let level = crate::text::number(level)
            .map_err(|expected| Error::input(format!("{}: expected {expected}", refusal())))?;
        if !level.is_finite() || variable.trim().is_empty() {
            return Err(refusal());
        }
        Ok(Self { upwards, level_is_above, ..Self::either_way(variable.trim(), level) })
    }
}

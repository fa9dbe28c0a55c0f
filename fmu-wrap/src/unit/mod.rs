//! Units: what a model defines, and the conversions between them.

#[cfg(test)]
mod tests;

use std::sync::Arc;

/// Exporters print as few as six digits of one factor, and all of another.
const SAME_FACTOR: f64 = 1e-5;

/// A unit whose values in SI are `factor * value + offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SiUnit {
    /// Of kg, m, s, A, K, mol, cd and rad.
    pub exponents: [i32; 8],
    /// The factor.
    pub factor: f64,
    /// The offset.
    pub offset: f64,
}

impl SiUnit {
    /// The attributes that hold the exponents, in FMI and in SSP.
    pub const BASES: [&str; 8] = ["kg", "m", "s", "A", "K", "mol", "cd", "rad"];

    fn radians(self) -> i32 {
        self.exponents[7]
    }

    /// The radian is left out, as some exporters count it and others do not.
    fn has_dimension_of(self, other: Self) -> bool {
        self.exponents[..7] == other.exponents[..7]
    }
}

/// What is known of a unit beyond its name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UnitDefinition {
    /// Nothing: a program gave the name, and has no way to define it.
    NameOnly,
    /// The file does not define it, which FMI and SSP allow.
    Omitted,
    /// Its relation to SI.
    Absolute(SiUnit),
    /// The same for a difference, to which the offset does not apply.
    Relative(SiUnit),
}

/// The unit of a variable or a port.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    /// As it is written.
    pub name: Arc<str>,
    /// What it means.
    pub definition: UnitDefinition,
}

impl Unit {
    fn si(&self) -> Option<SiUnit> {
        match self.definition {
            UnitDefinition::Absolute(si) | UnitDefinition::Relative(si) => Some(si),
            UnitDefinition::NameOnly | UnitDefinition::Omitted => None,
        }
    }

    /// Whether its values are differences.
    pub fn is_relative(&self) -> bool {
        matches!(self.definition, UnitDefinition::Relative(_))
    }

    /// The scale and offset that take a value to `other`, by FMI's rule for connections. `None` if
    /// the two measure different things, or a mere name differs from the other.
    pub fn conversion_to(&self, other: &Self) -> Option<(f64, f64)> {
        let is_namesake = self.name == other.name;
        let (Some(from), Some(to)) = (self.si(), other.si()) else {
            let is_name = [self, other].iter().any(|it| it.definition == UnitDefinition::NameOnly);
            return (is_namesake || !is_name).then_some((1.0, 0.0));
        };
        if !from.has_dimension_of(to) {
            return None;
        }
        let is_relative = self.is_relative() || other.is_relative();
        let offset = if is_relative { 0.0 } else { (from.offset - to.offset) / to.factor };
        let scale = from.factor / to.factor;
        // `Hz` is 1/s to one exporter, and 2 pi rad/s to another.
        let is_same = from.radians() != to.radians()
            || (scale - 1.0).abs() < SAME_FACTOR && offset.abs() <= SAME_FACTOR * to.offset.abs();
        Some(if is_namesake && is_same { (1.0, 0.0) } else { (scale, offset) })
    }

    /// A warning if that conversion may not be what the authors meant.
    pub fn doubt(&self, other: &Self) -> Option<String> {
        self.conversion_to(other)?;
        let (from, to, differ) = (&self.name, &other.name, !is_same_name(&self.name, &other.name));
        match (self.si(), other.si()) {
            (Some(a), Some(b)) if differ && a.radians() != b.radians() => {
                Some(format!("`{from}` is converted to `{to}` as if the radian were 1"))
            }
            (Some(_), Some(_)) => None,
            (a, _) => differ.then(|| {
                let undefined = if a.is_none() { from } else { to };
                format!(
                    "values in `{from}` are taken as `{to}`, since `{undefined}` has no BaseUnit"
                )
            }),
        }
    }
}

/// Takes a number in some unit to a variable's own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Conversion {
    /// Whether the reciprocal is taken first, as from siemens to ohms.
    pub(crate) inverts: bool,
    pub(crate) scale: f64,
    pub(crate) offset: f64,
}

impl Conversion {
    pub(crate) const NONE: Self = Self { inverts: false, scale: 1.0, offset: 0.0 };

    pub(crate) fn apply(self, number: f64) -> f64 {
        self.scale * if self.inverts { number.recip() } else { number } + self.offset
    }
}

/// A unit for people, whose values are `factor * value + offset`, or `factor / value`.
#[derive(Clone, Debug, PartialEq)]
pub struct DisplayUnit {
    pub(crate) name: String,
    pub(crate) factor: f64,
    pub(crate) offset: f64,
    pub(crate) is_inverse: bool,
}

impl DisplayUnit {
    /// As it is written, such as `degC`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The factor.
    pub fn factor(&self) -> f64 {
        self.factor
    }

    /// The offset. It is 0 for a variable whose values are differences, and for an inverse unit.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// Whether the reciprocal of a value is taken first, as from ohms to siemens.
    pub fn is_inverse(&self) -> bool {
        self.is_inverse
    }

    /// Takes a value in the variable's own unit to this one.
    pub fn convert(&self, value: f64) -> f64 {
        if self.is_inverse { self.factor / value } else { self.factor * value + self.offset }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Declaration {
    pub(crate) name: String,
    pub(crate) si: Option<SiUnit>,
    pub(crate) displays: Vec<DisplayUnit>,
}

impl Declaration {
    /// The unit itself and its display units, each with the way from it to the unit.
    fn forms(&self, is_relative: bool) -> impl Iterator<Item = (&str, Conversion)> {
        let displays = self.displays.iter().map(move |unit| {
            let scale = if unit.is_inverse { unit.factor } else { unit.factor.recip() };
            let offset = if is_relative { 0.0 } else { -unit.offset / unit.factor };
            (&*unit.name, Conversion { inverts: unit.is_inverse, scale, offset })
        });
        [(&*self.name, Conversion::NONE)].into_iter().chain(displays)
    }

    /// Whether it is an angle or holds one. Most exporters say so only in the name.
    fn has_radians(&self) -> bool {
        self.si.is_some_and(|si| si.radians() != 0) || self.name.contains("rad")
    }
}

/// The units that one description declares, sorted by name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Units(Vec<Declaration>);

impl Units {
    pub(crate) fn new(mut declarations: Vec<Declaration>) -> Self {
        declarations.sort_by(|a, b| a.name.cmp(&b.name));
        Self(declarations)
    }

    fn get(&self, name: &str) -> Option<&Declaration> {
        self.0.get(self.0.partition_point(|it| *it.name < *name)).filter(|it| it.name == name)
    }

    pub(crate) fn unit(&self, name: &Arc<str>, is_relative: bool) -> Unit {
        let definition = match self.get(name).and_then(|it| it.si) {
            Some(si) if is_relative => UnitDefinition::Relative(si),
            Some(si) => UnitDefinition::Absolute(si),
            None => UnitDefinition::Omitted,
        };
        Unit { name: name.clone(), definition }
    }

    /// `None` unless the unit declares it, since a name alone says nothing of the numbers.
    pub(crate) fn display_unit(
        &self,
        unit: &str,
        name: &str,
        is_relative: bool,
    ) -> Option<DisplayUnit> {
        let found = self.get(unit)?.displays.iter().find(|it| it.name == name)?;
        let offset = if is_relative || found.is_inverse { 0.0 } else { found.offset };
        Some(DisplayUnit { offset, ..found.clone() })
    }

    /// The way from the unit that a user wrote to `own`, or else what would have fitted.
    pub(crate) fn conversion(&self, given: &str, own: &Unit) -> Result<Conversion, String> {
        let (declared, is_relative) = (self.get(&own.name), own.is_relative());
        let mut forms = vec![(&*own.name, Conversion::NONE)];
        forms.extend(declared.iter().flat_map(|it| it.forms(is_relative).skip(1)));
        let has_radians = declared.is_some_and(Declaration::has_radians);
        for other in self.0.iter().filter(|it| it.has_radians() == has_radians) {
            let Some(si) = other.si.filter(|_| own.si().is_some()) else { continue };
            let unit =
                Unit { name: other.name.as_str().into(), definition: UnitDefinition::Absolute(si) };
            let Some((factor, shift)) = unit.conversion_to(own) else { continue };
            forms.extend(other.forms(is_relative).map(|(name, first)| {
                let (scale, offset) = (first.scale * factor, first.offset * factor + shift);
                (name, Conversion { scale, offset, ..first })
            }));
        }
        let exact = forms.iter().find(|(name, _)| *name == given);
        let found = exact.or_else(|| forms.iter().find(|(name, _)| is_same_name(name, given)));
        found.map(|&(_, conversion)| conversion).ok_or_else(|| {
            let mut others: Vec<_> = forms.iter().map(|&(name, _)| name).collect();
            others.retain(|name| **name != *own.name);
            others.sort_unstable();
            others.dedup();
            let others: String = others.iter().take(8).map(|it| format!(" or `{it}`")).collect();
            format!("the model takes `{}`{others}, not `{given}`", own.name)
        })
    }
}

/// Whether two names of units differ at most in spelling.
pub(crate) fn is_same_name(a: &str, b: &str) -> bool {
    let spelling = |unit: &str| match unit {
        "-" => "1".to_owned(),
        _ => (unit.replace(['^', '.', '*', '·', ' '], ""))
            .replace('²', "2")
            .replace('³', "3")
            .replace('°', "deg")
            .replace(['µ', 'μ'], "u")
            .replace(['\u{3a9}', '\u{2126}'], "Ohm"),
    };
    spelling(a) == spelling(b)
}

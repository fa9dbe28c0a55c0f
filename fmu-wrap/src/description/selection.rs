//! What a name stands for: a variable, one element of an array, or all that match a pattern.

use super::{Causality, FmiVersion, ModelDescription, Variable};
use crate::text::{patterns, subscripts};
use crate::{Error, Value};

/// A variable, or one of its elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Selection {
    pub(crate) variable: usize,
    /// Its place in row-major order.
    pub(crate) element: Option<usize>,
}

impl From<usize> for Selection {
    fn from(variable: usize) -> Self {
        Self { variable, element: None }
    }
}

impl Selection {
    /// Its part of the variable's value.
    #[inline]
    pub(crate) fn part_of(self, whole: &Value) -> &Value {
        self.element.and_then(|element| whole.elements().get(element)).unwrap_or(whole)
    }

    /// The same as a number, or NaN.
    #[inline]
    pub(crate) fn number_in(self, whole: &Value) -> f64 {
        self.part_of(whole).as_f64().unwrap_or(f64::NAN)
    }
}

impl ModelDescription {
    /// The variable that a name stands for. For an element, such as `k[2]` or `A[2,3]`, that is its
    /// array, with its place in row-major order. `size_of` gives the value of a structural parameter.
    pub fn locate(
        &self,
        name: &str,
        size_of: impl Fn(&Variable) -> usize,
    ) -> Result<(&Variable, Option<usize>), Error> {
        let found = self.select(name, |parameter| size_of(&self.variables[parameter]))?;
        Ok((&self.variables[found.variable], found.element))
    }

    /// A variable of just this name comes before an element.
    pub(crate) fn select(
        &self,
        name: &str,
        size_held_by: impl Fn(usize) -> usize,
    ) -> Result<Selection, Error> {
        if let Some(variable) = self.index_of(name) {
            return Ok(variable.into());
        }
        let array = subscripts::split_brackets(name).map(|(array, _)| array);
        let Some((array, variable)) = array.and_then(|it| Some((it, self.index_of(it)?))) else {
            return self.lookup(name).map(Selection::from);
        };
        let rank = self.variables[variable].dimensions.len();
        let position = match subscripts::split(name) {
            _ if rank == 0 => Err(format!("`{array}` is not an array")),
            Some((_, indices)) if indices.len() == rank => {
                subscripts::position(&indices, self.variables[variable].sizes(size_held_by))
            }
            _ => Err(format!("an element is named like `{array}[{}]`", vec!["1"; rank].join(","))),
        };
        let refusal = |cause| Error::input(format!("`{name}`: {cause}")).with_variable(name);
        Ok(Selection { variable, element: Some(position.map_err(refusal)?) })
    }

    /// What a pattern of [`Options::record`](crate::Options::record) stands for, if each name had
    /// `prefix` in front. Only a run knows the sizes of arrays, so their elements are left as the
    /// pattern has them, as in `x[*]`.
    pub fn names_matching(&self, pattern: &str, prefix: &str) -> Vec<String> {
        let (mut found, mut full) = (Vec::new(), prefix.to_owned());
        let elements = subscripts::split_brackets(pattern);
        for (name, variable) in self.recordable_names() {
            full.replace_range(prefix.len().., name);
            if patterns::matches(pattern, &full) {
                found.push(name.to_owned());
            } else if let Some((array, indices)) = elements
                && may_match_rank(indices, variable.dimensions.len())
                && patterns::matches(array, &full)
            {
                found.push(format!("{name}[{indices}]"));
            }
        }
        found
    }

    /// In the order of the file, with the aliases of FMI 3 after their variable, so that a model
    /// has the same names in every version.
    fn recordable_names(&self) -> impl Iterator<Item = (&str, &Variable)> {
        let variables = self.variables.iter().enumerate().filter(|(_, it)| self.is_recordable(it));
        variables.flat_map(move |(index, variable)| {
            // The results have a column `time` already, and a name that is declared twice has one.
            let is_own = move |name: &&str| *name != "time" && self.by_name[*name] == index;
            variable.names().filter(is_own).map(move |name| (name, variable))
        })
    }

    fn is_recordable(&self, variable: &Variable) -> bool {
        let has_reference =
            self.fmi_version == FmiVersion::V3 || variable.value_reference != u32::MAX;
        has_reference && variable.causality != Causality::Independent
    }
}

/// A star may stand for several indices.
fn may_match_rank(indices: &str, rank: usize) -> bool {
    let count = indices.split(',').count();
    count == rank || count < rank && patterns::is_pattern(indices)
}

//! Chooses the variables to record.

use std::collections::HashSet;

use super::setup::Catalog;
use crate::description::Selection;
use crate::text::{patterns, subscripts};
use crate::{Causality, Error, Port, Variability};

impl Catalog<'_> {
    /// What to record, and its ports: what is asked for, or else the outputs, the states, or
    /// whatever else is continuous.
    pub(crate) fn recorded(
        &self,
        asked: &[String],
        states: Vec<usize>,
    ) -> Result<(Vec<Selection>, Vec<Port>), Error> {
        if !asked.is_empty() {
            // An alias keeps the name by which it was asked for.
            let named =
                |name: &String| self.select(name).map(|it| (it, self.port_of(it).renamed(name)));
            return self.expand(asked)?.iter().map(named).collect();
        }
        let mut variables = self.with_causality(Causality::Output);
        if variables.is_empty() {
            variables = states;
        }
        if variables.is_empty() {
            variables = self.with_causality(Causality::Local);
            variables
                .retain(|&v| self.model.variables()[v].variability() == Variability::Continuous);
        }
        Ok(variables.into_iter().map(|it| (Selection::from(it), self.port(it))).collect())
    }

    /// Replaces each pattern by its names. Patterns may overlap, so then no name comes twice.
    fn expand(&self, asked: &[String]) -> Result<Vec<String>, Error> {
        let (mut names, mut has_pattern) = (Vec::new(), false);
        for text in asked {
            if !patterns::is_pattern(text) || self.is_exact(text) {
                names.push(text.clone());
                continue;
            }
            let before = names.len();
            for name in self.model.names_matching(text, "") {
                match self.model.index_of(&name) {
                    Some(_) => names.push(name),
                    None => names.extend(self.elements_matching(&name).unwrap_or_default()),
                }
            }
            if names.len() == before {
                return Err(Error::input(patterns::unmatched(text)).with_variable(text));
            }
            has_pattern = true;
        }
        if has_pattern {
            let mut seen = HashSet::with_capacity(names.len());
            names.retain(|name| seen.insert(name.clone()));
        }
        Ok(names)
    }

    fn is_exact(&self, name: &str) -> bool {
        let is_known = |name| self.model.index_of(name).is_some();
        is_known(name) || subscripts::split(name).is_some_and(|(array, _)| is_known(array))
    }

    /// The elements that one array's name with a pattern of indices stands for, as `A[2,*]`.
    fn elements_matching(&self, pattern: &str) -> Option<Vec<String>> {
        let (array, wanted) = subscripts::split_brackets(pattern)?;
        let (variable, wanted) = (self.model.index_of(array)?, wanted.replace(' ', ""));
        let sizes = self.sizes_of(variable);
        let all = (0..self.len_of(variable)).map(|position| subscripts::at(position, &sizes));
        let matching = all.filter(|indices| patterns::matches(&wanted, indices));
        Some(matching.map(|indices| format!("{array}[{indices}]")).collect())
    }
}

//! The description of a group, and what its members declare of their dependencies.

use super::{Causality, Dimension, ModelDescription, Variable};
use crate::wrapper::setup::Catalog;

impl ModelDescription {
    /// The members' variables end to end, named `MEMBER.NAME`. Those that are `linked` count as
    /// computed, since nothing else may set them.
    pub(crate) fn of_members<'a>(
        members: impl Iterator<Item = (&'a str, Catalog<'a>)>,
        linked: impl Iterator<Item = usize>,
    ) -> Self {
        let mut all = Self::of_ports(std::iter::empty());
        for (member, catalog) in members {
            let first = all.variables.len();
            let names = catalog.model.by_name.iter();
            all.by_name.extend(names.map(|(name, at)| (format!("{member}.{name}"), first + at)));
            for (index, variable) in catalog.model.variables.iter().enumerate() {
                all.variables.push(Variable {
                    name: format!("{member}.{}", variable.name),
                    dimensions: catalog.sizes_of(index).into_iter().map(Dimension::Fixed).collect(),
                    aliases: variable.aliases.iter().map(|it| format!("{member}.{it}")).collect(),
                    ..variable.clone()
                });
            }
        }
        linked.for_each(|input| all.variables[input].causality = Causality::Local);
        all
    }

    /// The variables from which one is computed. `None` if that is not declared, as it never is
    /// for a variable that is not an output.
    pub(crate) fn dependencies(&self, variable: usize) -> Option<&[usize]> {
        let place = self.outputs.binary_search_by_key(&variable, |it| it.variable).ok()?;
        self.outputs[place].dependencies.as_deref()
    }

    /// Whether a variable may change at once with an input, as far as the FMU declares.
    pub fn has_feedthrough(&self, input: &str, variable: &str) -> bool {
        let Some((input, variable)) = self.index_of(input).zip(self.index_of(variable)) else {
            return false;
        };
        self.dependencies(variable).map_or_else(
            || self.state_variables().all(|state| state != variable),
            |dependencies| dependencies.contains(&input),
        )
    }
}

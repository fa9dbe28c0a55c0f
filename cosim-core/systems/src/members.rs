//! Turns what the coordinator says of a group back into the terms of its members.

use std::collections::HashMap;
use std::error::Error as _;
use std::ops::Range;

use cosim_core::{Column, ComponentStats, Ending};
use fmu_qss_text::members;
use fmu_wrap::{Cause, Error, ModelEvent};

use crate::grouping::{Grouping, Joined};
use crate::spec::{Result, Spec};

pub(crate) struct Members<'a> {
    spec: &'a Spec,
    groups: HashMap<&'a str, &'a Joined>,
    /// Where each member's columns lie among its group's.
    columns: HashMap<String, Range<usize>>,
    /// For each group that has ended the run, the member that did.
    enders: HashMap<String, String>,
}

impl<'a> Members<'a> {
    pub(crate) fn new(spec: &'a Spec, grouping: &'a Grouping) -> Self {
        let groups = grouping.groups.iter().map(|group| (&*group.name, group)).collect();
        Self { spec, groups, columns: HashMap::new(), enders: HashMap::new() }
    }

    pub(crate) fn spec(&self) -> &'a Spec {
        self.spec
    }

    /// The member that a group's `MEMBER.NAME` belongs to, and the name.
    fn split<'n>(&self, group: &str, text: &'n str) -> Option<(&'n str, &'n str)> {
        let parts = &self.groups.get(group)?.parts;
        let is_member =
            |name| self.spec.place_of(name).is_some_and(|it| parts.binary_search(&it).is_ok());
        members::split(text, |name| is_member(name).then_some(name))
    }

    pub(crate) fn columns(&mut self, columns: &[Column]) -> Vec<Column> {
        let mut renamed = Vec::with_capacity(columns.len());
        for own in columns.chunk_by(|a, b| a.component == b.component) {
            for (place, column) in own.iter().enumerate() {
                let Some((member, name)) = self.split(&column.component, column.variable.name())
                else {
                    renamed.push(column.clone());
                    continue;
                };
                self.columns.entry(member.to_owned()).or_insert(place..place).end = place + 1;
                renamed.push(Column::new(member, column.variable.clone().renamed(name)));
            }
        }
        renamed
    }

    /// Gives `take` an event of a group as one for each member that it concerns.
    pub(crate) fn events(
        &mut self,
        component: &str,
        event: &ModelEvent,
        mut take: impl FnMut(&str, &ModelEvent) -> Result,
    ) -> Result {
        if !self.groups.contains_key(component) {
            return take(component, event);
        }
        let parted = event.causes.iter().filter_map(|cause| match cause {
            Cause::Member(member, cause) => Some((&**member, &**cause)),
            _ => None,
        });
        for causes in parted.collect::<Vec<_>>().chunk_by(|a, b| a.0 == b.0) {
            let (member, mut own) = (causes[0].0, ModelEvent::default());
            let columns = self.columns.get(member).cloned().unwrap_or_default();
            let share = |all: &[_]| all.get(columns.clone()).unwrap_or_default().to_vec();
            (own.time, own.before, own.after) =
                (event.time, share(&event.before), share(&event.after));
            own.causes.extend(causes.iter().map(|&(_, cause)| cause.clone()));
            if own.causes.contains(&Cause::Termination) {
                self.enders.entry(component.to_owned()).or_insert_with(|| member.to_owned());
            }
            take(member, &own)?;
        }
        Ok(())
    }

    /// One entry for each part, with the name of its group. The first member has the group's
    /// transitions and messages.
    pub(crate) fn work(
        &self,
        components: &[ComponentStats],
    ) -> Vec<(ComponentStats, Option<String>)> {
        let mut all = Vec::new();
        for whole in components {
            let Some(group) = self.groups.get(&*whole.name) else {
                all.push((whole.clone(), None));
                continue;
            };
            let mut rest = whole.clone();
            let mut counts = rest.model.take().map(|it| it.members).unwrap_or_default().into_iter();
            for &part in &group.parts {
                let mut own = rest.clone();
                (own.name, own.model) = (self.spec.parts[part].name.clone(), counts.next());
                all.push((own, Some(group.name.clone())));
                (rest.transitions, rest.messages) = (0, 0);
            }
        }
        all.sort_by_key(|(work, _)| self.spec.place_of(&work.name));
        all
    }

    pub(crate) fn ending(&self, ending: Ending) -> Ending {
        match ending {
            Ending::EndedBy(name) => {
                Ending::EndedBy(self.enders.get(&name).cloned().unwrap_or(name))
            }
            other => other,
        }
    }

    /// Names the member at fault where one is, and ports as the user wrote them.
    pub(crate) fn error(&self, error: Error) -> Error {
        let mut message = error.to_string();
        for group in self.groups.keys() {
            message = message.replace(&format!("`{group}."), "`");
        }
        let group = error.component().filter(|name| self.groups.contains_key(name));
        if group.is_none() && message == error.to_string() {
            return error;
        }
        let sources = std::iter::successors(error.source(), |it| (*it).source());
        let mut named = sources.filter_map(|it| it.downcast_ref::<Error>()?.component());
        let member = named.find(|&name| Some(name) != group);
        let split = group.zip(error.variable()).and_then(|(group, name)| self.split(group, name));
        let mut own = Error::new(error.kind(), message);
        own = member.into_iter().fold(own, Error::with_component);
        if let Some((member, variable)) = split.filter(|_| member.is_none()) {
            own = own.with_component(member).with_variable(variable);
        }
        own.with_source(error)
    }
}

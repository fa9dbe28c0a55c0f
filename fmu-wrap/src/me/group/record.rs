//! Tells which members an event of the group concerns, and counts each one's work.

use std::collections::HashMap;
use std::sync::Arc;

use qss::{Event, System};

use super::events::Causes;
use super::member::Member;
use crate::me::equations::Equations;
use crate::{Cause, Stats, text};

pub(super) struct Record {
    names: Vec<Arc<str>>,
    places: HashMap<Arc<str>, usize>,
    /// The members whose time event is the present one.
    scheduled: Vec<usize>,
    /// The members that have asked for an event at the last step.
    pub(super) requests: Vec<usize>,
    /// What the links have caused in the present event.
    pub(super) inner: Causes,
    events: Vec<u64>,
}

/// The member of one of the group's indicators, and the member's own index of it.
pub(super) fn owner(members: &[Member], indicator: usize) -> (usize, usize) {
    let member = members.partition_point(|it| it.indicators.end <= indicator);
    (member, indicator - members[member].indicators.start)
}

impl Record {
    pub(super) fn new(members: &[Member]) -> Self {
        let names: Vec<Arc<str>> =
            members.iter().map(|it| it.declared.name.as_str().into()).collect();
        let (places, events) = (names.iter().cloned().zip(0..).collect(), vec![0; names.len()]);
        Self {
            names,
            places,
            scheduled: Vec::new(),
            requests: Vec::new(),
            inner: Vec::new(),
            events,
        }
    }

    /// The members that have a reason of their own for this event.
    pub(super) fn concerned(&mut self, event: &Event, members: &[Member]) -> Vec<usize> {
        let is_due = |&it: &usize| members[it].equations.next_time_event() == event.time;
        self.scheduled.clear();
        self.scheduled.extend((0..members.len()).filter(|it| event.is_scheduled && is_due(it)));
        let crossed = event.crossings.iter().map(|it| owner(members, it.indicator).0);
        let requests = self.requests.iter().filter(|_| event.is_requested);
        self.scheduled.iter().chain(requests).copied().chain(crossed).collect()
    }

    /// The member that a port `MEMBER.NAME` belongs to, and its own name there.
    fn split(&self, port: &str) -> Option<(usize, Arc<str>)> {
        let (member, name) = text::members::split(port, |member| self.places.get(member))?;
        Some((*member, name.into()))
    }

    /// Turns the group's causes into those of its members, in the members' order.
    pub(super) fn attribute(&mut self, causes: &mut Vec<Cause>, members: &[Member]) {
        let mut all = Causes::new();
        for cause in causes.drain(..) {
            let of_indicator = |index, new: fn(usize) -> Cause| {
                let (member, own) = owner(members, index);
                (member, new(own))
            };
            let each = |member: &usize| (*member, cause.clone());
            match &cause {
                &Cause::IndicatorRises(it) => all.push(of_indicator(it, Cause::IndicatorRises)),
                &Cause::IndicatorFalls(it) => all.push(of_indicator(it, Cause::IndicatorFalls)),
                Cause::Input(it) => all.extend(self.split(it).map(|(m, it)| (m, Cause::Input(it)))),
                Cause::Threshold(it) => {
                    all.extend(self.split(it).map(|(m, it)| (m, Cause::Threshold(it))))
                }
                Cause::Time => all.extend(self.scheduled.iter().map(each)),
                Cause::Step => all.extend(self.requests.iter().map(each)),
                _ => all.extend(
                    (0..members.len())
                        .filter(|&it| members[it].event.terminate)
                        .map(|it| each(&it)),
                ),
            }
        }
        all.append(&mut self.inner);
        all.sort_by_key(|&(member, _)| member);
        all.chunk_by(|a, b| a.0 == b.0).for_each(|own| self.events[own[0].0] += 1);
        let named = |(member, cause): (usize, _)| {
            Cause::Member(self.names[member].clone(), Box::new(cause))
        };
        causes.extend(all.into_iter().map(named));
    }

    /// The group's counts for each member, but with its own evaluations, events and time.
    pub(super) fn stats(&self, whole: &Stats, members: &[Member]) -> Vec<Stats> {
        let own = |(member, &events): (&Member, _)| {
            let mut stats =
                Stats { events, time_inside: member.equations.time_inside(), ..whole.clone() };
            if let Some(solver) = &mut stats.solver {
                (solver.evaluations, solver.single_derivatives) = (member.evaluations, 0);
            }
            stats
        };
        members.iter().zip(&self.events).map(own).collect()
    }
}

//! Chooses which Model Exchange FMUs one solver integrates together.
//!
//! The choice rests on the files alone, so it is the same on every node and any number of threads.

mod edges;

use std::collections::{BTreeMap, HashMap, HashSet};

use fmu_wrap::{Causality, GroupLink, Variability};
use petgraph::unionfind::UnionFind;

use self::edges::{Edge, chain_links, connected, cycles, edges, loops};
use crate::simulation::Choices;
use crate::spec::{Part, Spec, Wire};
use crate::{adapter, model};

/// Each event restarts the solver of its whole group. With more members than this that have events,
/// that costs more than the messages of a cycle do.
const MOST_WITH_EVENTS: usize = 16;
/// Discrete links cost few messages, so they join only what is as small as one control loop: a
/// sensor, a controller, a modulator and a plant.
const MOST_FOR_EVENTS: usize = 4;

/// From this length on QSS can leave the resting members of a chain alone. The chain of inverters in
/// `benches/joining.py` then takes a small part of the time that its messages do.
const SHORTEST_CHAIN: usize = 8;

/// A note names so many members.
const MOST_NAMED: usize = 4;

/// What the key `group` says.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Wish {
    #[default]
    Automatic,
    Apart,
    Named(String),
    /// No key says this: a Co-Simulation FMU with automatic steps needs a group, if only of itself.
    Stepped,
}

/// Why FMUs are joined. Of several reasons, the first is given.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reason {
    Asked,
    Loop,
    Cycle,
    Array,
    Events,
    Chain,
    Steps,
}

pub(crate) struct Joined {
    /// That of its component in the coordinator.
    pub(crate) name: String,
    /// Places in [`Spec::parts`], in ascending order.
    pub(crate) parts: Vec<usize>,
    pub(crate) links: Vec<GroupLink>,
    reason: Reason,
}

pub(crate) struct Grouping {
    pub(crate) groups: Vec<Joined>,
    /// For each part, its group.
    pub(crate) group_of: Vec<Option<usize>>,
    /// For each wire, whether it is a link within a group.
    pub(crate) is_inner: Vec<bool>,
    /// The cycles that have too many members with events.
    crowded: Vec<Vec<usize>>,
}

impl Grouping {
    pub(crate) fn new(spec: &Spec, choices: &Choices) -> Self {
        let wishes = wishes(spec, choices);
        let edges = edges(spec, &wishes);
        let mut joins = Vec::new();
        let mut firsts = HashMap::new();
        for (place, part) in spec.parts.iter().enumerate() {
            if let Wish::Named(name) = &wishes[place] {
                let first = *firsts.entry((name, home(part))).or_insert(place);
                joins.push((Reason::Asked, vec![first, place]));
            }
        }
        let is_stepped = |part: &usize| wishes[*part] == Wish::Stepped;
        joins.extend((0..wishes.len()).filter(is_stepped).map(|it| (Reason::Steps, vec![it])));
        let stepped = edges.iter().map(Edge::parts).filter(|(from, _)| is_stepped(from));
        joins.extend(stepped.map(|(from, to)| (Reason::Steps, vec![from, to])));
        let is_free = |edge: &&Edge| wishes[edge.wire.from.0] == Wish::Automatic;
        let free: Vec<_> = edges.iter().filter(is_free).collect();
        joins.extend(loops(spec, &free).into_iter().map(|parts| (Reason::Loop, parts)));
        let is_crowded = |parts: &Vec<usize>| {
            parts.iter().filter(|&&part| has_events(&spec.parts[part])).count() > MOST_WITH_EVENTS
        };
        let all_cycles = cycles(spec.parts.len(), free.iter().map(|edge| edge.parts()));
        let (crowded, small): (Vec<_>, Vec<_>) = all_cycles.into_iter().partition(is_crowded);
        joins.extend(small.into_iter().map(|parts| (Reason::Cycle, parts)));
        let arrays =
            free.iter().filter(|it| it.source.is_continuous() && it.source.array_len().is_some());
        joins.extend(arrays.map(|edge| (Reason::Array, vec![edge.wire.from.0, edge.wire.to.0])));
        let discrete = free.iter().filter(|edge| !edge.source.is_continuous()).map(|it| it.parts());
        let sets = connected(spec, discrete).filter(|parts| parts.len() <= MOST_FOR_EVENTS);
        joins.extend(sets.map(|parts| (Reason::Events, parts)));
        let sets = connected(spec, chain_links(spec, &free).into_iter());
        joins.extend(
            sets.filter(|it| it.len() >= SHORTEST_CHAIN).map(|parts| (Reason::Chain, parts)),
        );

        let mut grouping = Self {
            groups: merged(spec, joins),
            group_of: vec![None; spec.parts.len()],
            is_inner: vec![false; spec.wires.len()],
            crowded,
        };
        for (place, group) in grouping.groups.iter().enumerate() {
            group.parts.iter().for_each(|&part| grouping.group_of[part] = Some(place));
        }
        edges.iter().for_each(|edge| grouping.take_if_inner(edge));
        grouping
    }

    fn take_if_inner(&mut self, edge: &Edge) {
        let Wire { from, to, initial, .. } = edge.wire;
        let Some(group) = self.group_of[from.0].filter(|&it| self.group_of[to.0] == Some(it))
        else {
            return;
        };
        let Joined { parts, links, .. } = &mut self.groups[group];
        let member = |part: usize| parts.partition_point(|&other| other < part);
        let mut link = GroupLink::new((member(from.0), &from.1), (member(to.0), &to.1));
        ((link.scale, link.offset), link.initial) = (edge.line, initial.clone());
        links.push(link);
        self.is_inner[edge.place] = true;
    }

    /// The coordinator's names for a part's component and for one of its ports.
    pub(crate) fn port<'a>(&'a self, spec: &'a Spec, part: usize, port: &str) -> (&'a str, String) {
        let own = &spec.parts[part].name;
        match self.group_of[part] {
            Some(group) => (&self.groups[group].name, format!("{own}.{port}")),
            None => (own, port.to_owned()),
        }
    }

    /// Whether a part is the one at whose place its component stands.
    pub(crate) fn leads(&self, part: usize) -> bool {
        self.group_of[part].is_none_or(|group| self.groups[group].parts[0] == part)
    }

    /// A sentence for each reason to join, and one for the cycles that were left apart.
    pub(crate) fn notes(&self, spec: &Spec) -> Vec<String> {
        let mut by_reason = BTreeMap::<_, Vec<_>>::new();
        self.groups.iter().for_each(|it| by_reason.entry(it.reason).or_default().push(&it.parts));
        let listed = |sets: &[&Vec<usize>]| match sets.len() {
            1 => names(spec, sets[0]),
            count => format!("{count} groups such as {}", names(spec, sets[0])),
        };
        let joined = by_reason.into_iter().map(|(reason, sets)| {
            let why = match reason {
                Reason::Asked => "the key `group` asks for it",
                Reason::Loop => "their links form an algebraic loop",
                Reason::Cycle => "their links form a cycle with no delay",
                Reason::Array => "a continuous array passes between them",
                Reason::Events => "their events pass to each other",
                Reason::Chain => "each feeds only the next, and none has events",
                Reason::Steps => {
                    return format!("the steps of {} follow the coupling error", listed(&sets));
                }
            };
            format!("one solver joins {}: {why}", listed(&sets))
        });
        let crowded: Vec<_> = self.crowded.iter().collect();
        let apart = (!crowded.is_empty()).then(|| {
            format!(
                "{} stay apart though they form a cycle: over {MOST_WITH_EVENTS} have events, and \
                 would restart each other; the key `group` joins those whose links are stiff",
                listed(&crowded)
            )
        });
        joined.chain(apart).collect()
    }
}

fn names(spec: &Spec, parts: &[usize]) -> String {
    let quoted = |&part: &usize| format!("`{}`", spec.parts[part].name);
    let shown: Vec<_> = parts.iter().take(MOST_NAMED).map(quoted).collect();
    match parts.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// What all members of a group must have in common.
fn home(part: &Part) -> (usize, u64) {
    (part.node.unwrap_or(0), part.time_unit.to_bits())
}

fn has_events(part: &Part) -> bool {
    part.model().map(|model| model.fmu.description()).is_some_and(|model| {
        let mut outputs = model.variables().iter().filter(|it| it.causality() == Causality::Output);
        model.indicator_count() > 0 || outputs.any(|it| it.variability() == Variability::Discrete)
    })
}

/// For each part what it may be. One with a solver of its own is joined only if it asks to be.
fn wishes(spec: &Spec, choices: &Choices) -> Vec<Wish> {
    let adapted = adapter::adapted_parts(spec);
    let wish = |(place, part): (usize, &Part)| {
        if model::has_automatic_step(spec, part, choices) {
            return (!adapted.contains(&place)).then_some(Wish::Stepped);
        }
        let model = part.model().filter(|_| model::is_model_exchange(spec, part, choices))?;
        let solver = &model.solver;
        let has_own =
            solver.solver.is_some() || !solver.quantum.is_empty() || model.single_derivatives;
        let default = if has_own { Wish::Apart } else { spec.group.clone() };
        Some(model.group.clone().unwrap_or(default)).filter(|_| !adapted.contains(&place))
    };
    spec.parts.iter().enumerate().map(|part| wish(part).unwrap_or(Wish::Apart)).collect()
}

/// Sets that share a part become one group.
fn merged(spec: &Spec, joins: Vec<(Reason, Vec<usize>)>) -> Vec<Joined> {
    let mut sets = UnionFind::new(spec.parts.len());
    let mut reasons = BTreeMap::new();
    for (reason, parts) in joins {
        for &part in &parts {
            sets.union(parts[0], part);
            reasons
                .entry(part)
                .and_modify(|it: &mut Reason| *it = reason.min(*it))
                .or_insert(reason);
        }
    }
    let (mut groups, mut places) = (Vec::new(), HashMap::new());
    for (part, reason) in reasons {
        let place = *places.entry(sets.find_mut(part)).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Joined {
                name: String::new(),
                parts: Vec::new(),
                links: Vec::new(),
                reason,
            });
        }
        groups[place].parts.push(part);
        groups[place].reason = reason.min(groups[place].reason);
    }
    for group in &mut groups {
        let name = |place: usize| &spec.parts[group.parts[place]].name;
        group.name = match group.parts.len() {
            1 => format!("{} alone", name(0)),
            2 => format!("{} + {}", name(0), name(1)),
            count => format!("{} + {} more", name(0), count - 1),
        };
    }
    // `a.b` and `a` could both have a variable that their group calls `a.b.c`.
    groups.retain(|group| {
        let names: HashSet<_> = group.parts.iter().map(|&part| &*spec.parts[part].name).collect();
        let extends =
            |name: &&str| fmu_qss_text::members::split(name, |start| names.get(start)).is_some();
        group.reason == Reason::Asked || !names.iter().any(extends)
    });
    groups
}

//! Turns a description into a system that can run. Built-ins take their types from their links.

use std::collections::{BTreeMap, HashSet};

use cosim_core::{Channel, Command, Component, Link, System, TableSource};
use fmu_qss_text::subscripts;
use fmu_wrap::{Port, Table, ValueType, Variable};

use crate::adapter::{self, Plan};
use crate::grouping::Grouping;
use crate::model::{self, Prepared, Shared};
use crate::spec::{ChannelSpec, Kind, Model, Result, Spec, Wire};

/// The links of each component.
struct Wiring<'a> {
    spec: &'a Spec,
    /// Those that carry messages.
    leaving: Vec<BTreeMap<&'a str, Vec<&'a Wire>>>,
    entering: Vec<Vec<&'a Wire>>,
}

pub(crate) fn system(spec: &Spec, grouping: &Grouping, shared: &Shared) -> Result<System> {
    let (wiring, adapted) = (Wiring::new(spec, grouping), adapter::adapted_parts(spec));
    let mut system = System::new();
    for (place, part) in spec.parts.iter().enumerate().filter(|(place, _)| grouping.leads(*place)) {
        let component = match &part.kind {
            Kind::Fmu(model) => match grouping.group_of[place].map(|it| &grouping.groups[it]) {
                Some(group) => {
                    let members =
                        group.parts.iter().filter_map(|&it| Some((it, spec.parts[it].model()?)));
                    let members =
                        members.map(|(place, model)| wiring.prepare(place, model, shared));
                    model::joined(group, members.collect::<Result<_>>()?, shared)
                }
                None => {
                    model::check_alone(spec, part, shared)?;
                    let leaving = wiring.leaving[place].values().flatten().copied();
                    let plan = || Plan::new(spec, model, &wiring.entering[place], leaving);
                    let plan = adapted.contains(&place).then(plan);
                    model::alone(wiring.prepare(place, model, shared)?, plan, shared)
                }
            },
            Kind::Table { table, interpolates } => {
                let ports = wiring.table_ports(place, table, *interpolates);
                let source = TableSource::from_table(table, &ports);
                source.map_err(|error| part.origin.refuse(error))?.component(&part.name)
            }
            Kind::Channel(choices) => channel(&part.name, choices, &wiring.carried(place)),
            Kind::Command(command) => {
                let stop = shared.stop.clone();
                let command = command.clone().give_up_when(move || stop.poll());
                part.recorded.iter().fold(command, Command::record).component(&part.name)
            }
        };
        let component = part.lookahead.into_iter().fold(component, Component::lookahead);
        system.add(component.origin(&part.origin.0).time_unit(part.time_unit));
    }
    for (wire, _) in spec.wires.iter().zip(&grouping.is_inner).filter(|(_, is_inner)| !**is_inner) {
        let [output, input] = adapter::port_names(spec, wire);
        let (from, to) =
            (grouping.port(spec, wire.from.0, &output), grouping.port(spec, wire.to.0, &input));
        let link = Link::new((from.0, &from.1), (to.0, &to.1));
        let link = link.delay(wire.delay).scale(wire.scale).offset(wire.offset);
        let link =
            wire.initial.clone().into_iter().fold(link, Link::initial).origin(&wire.origin.0);
        system.link(link.convert_units(wire.converts_units));
    }
    Ok(system)
}

fn channel(name: &str, choices: &ChannelSpec, like: &Port) -> Component {
    Channel::new(like)
        .delay(choices.delay)
        .jitter(choices.jitter)
        .loss(choices.loss)
        .bit_error_rate(choices.bit_error_rate)
        .drop_corrupted(choices.drop_corrupted)
        .reorder(choices.reorder)
        .seed(choices.seed)
        .component(name)
}

impl<'a> Wiring<'a> {
    fn new(spec: &'a Spec, grouping: &Grouping) -> Self {
        let mut leaving = vec![BTreeMap::<_, Vec<_>>::new(); spec.parts.len()];
        let mut entering = vec![Vec::new(); spec.parts.len()];
        for (wire, &is_inner) in spec.wires.iter().zip(&grouping.is_inner) {
            if !is_inner {
                leaving[wire.from.0].entry(wire.from.1.as_str()).or_default().push(wire);
            }
            entering[wire.to.0].push(wire);
        }
        Self { spec, leaving, entering }
    }

    fn prepare(&self, part: usize, model: &Model, shared: &Shared) -> Result<Prepared> {
        self.check_single_drivers(part, model)?;
        let ports = self.leaving[part].keys();
        let linked =
            ports.map(|&port| (port, self.receivers(part, port).iter().all(Port::is_continuous)));
        Ok(model::prepare(self.spec, part, model, linked, shared))
    }

    fn check_single_drivers(&self, part: usize, model: &Model) -> Result {
        let description = model.fmu.description();
        let tables = model.input_table.iter();
        let columns: HashSet<_> =
            tables.flat_map(|it| it.variables(description)).map(Variable::name).collect();
        let is_column = |wire: &&&Wire| {
            description.variable(&wire.to.1).is_some_and(|input| columns.contains(input.name()))
        };
        self.entering[part].iter().find(is_column).map_or(Ok(()), |wire| {
            let input = format!("{}.{}", self.spec.parts[part].name, wire.to.1);
            Err(wire.origin.refuse(format!("`{input}` is already driven by its `input_file`")))
        })
    }

    fn variable(&self, part: usize, name: &str) -> Option<Port> {
        let model = self.spec.parts[part].model()?.fmu.description();
        model.variable(name).and_then(|_| model.port(name).ok())
    }

    /// The links by which an output's messages reach inputs, directly or through channels.
    fn reached(&self, part: usize, port: &str) -> Vec<&'a Wire> {
        let (mut ends, mut seen) = (Vec::new(), HashSet::new());
        let mut wires = self.leaving[part].get(port).cloned().unwrap_or_default();
        while let Some(wire @ Wire { to, .. }) = wires.pop() {
            if !matches!(self.spec.parts[to.0].kind, Kind::Channel(_)) {
                ends.push(wire);
            } else if seen.insert(to.0) {
                wires.extend(self.leaving[to.0].values().flatten());
            }
        }
        ends
    }

    /// Their ports. What is no variable is a perturbation, a command's input, or a mistake that the
    /// run will report.
    fn receivers(&self, part: usize, port: &str) -> Vec<Port> {
        let ports = self.reached(part, port).into_iter().map(|wire| {
            let (part, port) = &wire.to;
            let held = || Port::new(port, ValueType::Float64);
            match wire.adaptation.as_deref() {
                // It heeds only the first value, so it should not cause a fine staircase.
                Some(adaptation) if adaptation.is_once => Port::continuous(port),
                // An array takes no slopes.
                Some(adaptation) if adaptation.to_element.is_some() => held(),
                _ => self.variable(*part, port).unwrap_or_else(held),
            }
        });
        ports.collect()
    }

    /// The ports of the columns that cannot be left to the table's own guess.
    fn table_ports(&self, part: usize, table: &Table, interpolates: bool) -> Vec<Port> {
        let columns = table.names().iter().enumerate().filter_map(|(column, name)| {
            let is_number =
                || matches!(table.guess_type(column), ValueType::Int64 | ValueType::Float64);
            let held =
                || (!interpolates && is_number()).then(|| Port::new(name, ValueType::Float64));
            self.column_port(part, name, interpolates).or_else(held)
        });
        // An array may be written with a column for each element.
        let wholes = table.names().iter().filter_map(|name| Some(subscripts::split(name)?.0));
        let arrays = wholes.filter_map(|name| self.column_port(part, name, interpolates));
        columns.chain(arrays.filter(|port| port.array_len().is_some())).collect()
    }

    /// A table's column has the type of what it drives, and holds unless all of that is continuous.
    fn column_port(&self, part: usize, name: &str, interpolates: bool) -> Option<Port> {
        let Kind::Table { table, .. } = &self.spec.parts[part].kind else { return None };
        let receivers = self.receivers(part, name);
        // Integers can drive floats, and not the other way round.
        let strictest = receivers.iter().min_by_key(|port| is_float(port))?;
        let is_command = |it: &&Wire| matches!(self.spec.parts[it.to.0].kind, Kind::Command(_));
        if self.reached(part, name).iter().all(is_command) {
            // A command tells its types only once it runs, so the cells must tell.
            let column = table.names().iter().position(|other| other == name)?;
            return Some(Port::new(name, table.guess_type(column)));
        }
        let bare =
            |port: &Port| port.clone().renamed(name).with_defined_unit(None).with_continuity(false);
        let port = if interpolates && receivers.iter().all(Port::is_continuous) {
            Port::continuous(name)
        } else if receivers.iter().all(|port| bare(port) == bare(strictest)) {
            // Items can go by name only where all agree on their numbers.
            bare(strictest)
        } else {
            Port::new(name, strictest.value_type())
        };
        Some(port.with_array_len(strictest.array_len()))
    }

    /// A channel carries what drives it, unless it is given a type.
    fn carried(&self, mut channel: usize) -> Port {
        let mut is_scaled = false;
        // The count ends a ring of channels.
        for _ in &self.spec.parts {
            if let Kind::Channel(ChannelSpec { value_type: Some(given), .. }) =
                self.spec.parts[channel].kind
            {
                return Port::new("in", if is_scaled { ValueType::Float64 } else { given });
            }
            let Some(wire) = self.entering[channel].first() else { break };
            let (source, name) = (wire.from.0, &wire.from.1);
            is_scaled |= (wire.scale, wire.offset) != (1.0, 0.0);
            let port = match &self.spec.parts[source].kind {
                Kind::Channel(_) => {
                    channel = source;
                    continue;
                }
                Kind::Table { interpolates, .. } => self.column_port(source, name, *interpolates),
                // It has not told its types and units yet, so those at the far end must do.
                Kind::Command(_) => self
                    .receivers(source, name)
                    .into_iter()
                    .next()
                    .map(|far| far.with_array_len(None).with_continuity(false)),
                // What is no variable is a threshold.
                Kind::Fmu(_) => {
                    self.variable(source, name).or(Some(Port::new(name, ValueType::Boolean)))
                }
            };
            match port {
                Some(port) if is_float(&port) || !is_scaled => return port,
                Some(_) => return Port::new(name, ValueType::Float64),
                None => break,
            }
        }
        Port::continuous("in")
    }
}

fn is_float(port: &Port) -> bool {
    matches!(port.value_type(), ValueType::Float32 | ValueType::Float64)
}

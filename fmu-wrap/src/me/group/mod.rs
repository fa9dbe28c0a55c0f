//! A group of Model Exchange FMUs as one [`System`].
//!
//! Its states, indicators and variables are the members', end to end. `network` passes values along
//! the links in the `order` that the `structure` allows, `loops` solves the algebraic ones by
//! `newton`, and `events` iterates the members together.

mod declarations;
mod events;
mod loops;
mod member;
mod network;
mod newton;
mod order;
mod record;
mod structure;

use std::ops::Range;
use std::time::Duration;

use qss::{Event, ModelError, Next, Structure, System};

use self::member::{Member, Mode, Stamp};
use self::network::Network;
use self::record::Record;
use super::equations::Equations;
use crate::description::ModelDescription;
use crate::wrapper::setup::Catalog;
use crate::{Cause, Error, Group, Options, Port, Stats, Value};

/// With fewer members, a single derivative needs most of them anyway: its own and those that feed it.
const FEWEST_FOR_SINGLE_DERIVATIVES: usize = 8;

pub(super) struct GroupEquations {
    network: Network,
    description: ModelDescription,
    /// The order in which the members start, and that of their rounds in an event.
    start_order: Vec<usize>,
    event_order: Vec<usize>,
    /// Whether `x` holds the states before a perturbation in the present event.
    is_perturbed: bool,
    /// The start, or the last event, and the states then.
    event_time: f64,
    x: Vec<f64>,
    nominals: Vec<f64>,
    structure: Option<Structure>,
    /// For each derivative, its member and the inlets that it reads.
    rows: Vec<(usize, Vec<usize>)>,
    /// The inlets of the members that have states.
    driving_inlets: Vec<usize>,
    /// For each member, how many variables it records.
    widths: Vec<usize>,
    record: Record,
    completed_at: Stamp,
    /// Room for lists of members and of inlets.
    stepping: Vec<usize>,
    inlets: Vec<usize>,
}

impl GroupEquations {
    /// `options` are those of the whole group.
    pub(super) fn new(group: &Group, options: &Options) -> Result<(Self, (f64, f64)), Error> {
        let ends = group.link_ends()?;
        let (mut members, mut span) = (Vec::<Member>::new(), None);
        for (place, declared) in group.members.iter().enumerate() {
            group.on_call.iter().for_each(|hook| hook(place, f64::NAN));
            let mut own = declared.options.clone().solver(options.solver);
            (own.tolerance, own.single_derivatives) = (options.tolerance, false);
            own.start_time = span.map(|(start, _)| start).or(own.start_time);
            let loaded = super::load(&declared.fmu, &own);
            let (equations, times) = loaded.map_err(|error| declared.blame(error))?;
            let hook = group.on_call.clone().map(|hook| (hook, place));
            members.push(Member::new(declared.clone(), equations, members.last(), times.0, hook));
            span = Some(times);
        }
        let (signals, inlets) = structure::connect(group, &ends, &mut members);
        for inlet in &inlets {
            let member = &mut members[inlet.link.to.0];
            let mut initial = inlet.link.initial.iter();
            initial.try_for_each(|value| member.call(|it, _, _| it.set(inlet.variable, value)))?;
        }
        let description = ModelDescription::of_members(
            members.iter().map(|it| (&*it.declared.name, it.equations.catalog())),
            inlets.iter().map(|it| members[it.link.to.0].first_variable + it.variable),
        );
        let (span, states) =
            (span.unwrap_or_default(), members.last().map_or(0, |it| it.states.end));
        let tolerance = options.tolerance.unwrap_or(qss::Settings::DEFAULT_TOLERANCE);
        let mut network = Network::new(members, signals, inlets, tolerance);
        network.take_declarations();
        let with_states = network.members.iter().filter(|member| !member.states.is_empty());
        let equations = Self {
            // OpenModelica takes a sample at the start time as its initialization ends.
            start_order: network.member_order(|it| {
                !it.is_continuous || !network.members[it.member].can_read(it.variable)
            }),
            event_order: network.member_order(|signal| !signal.is_continuous),
            is_perturbed: false,
            driving_inlets: with_states.flat_map(|member| member.inlets.clone()).collect(),
            event_time: span.0,
            x: vec![0.0; states],
            nominals: vec![1.0; states],
            structure: None,
            rows: Vec::new(),
            widths: Vec::new(),
            record: Record::new(&network.members),
            completed_at: 0,
            stepping: Vec::new(),
            inlets: Vec::new(),
            network,
            description,
        };
        Ok((equations, span))
    }

    /// The member of one of the group's variables, and the member's own index of it.
    fn owner(&self, variable: usize) -> (usize, usize) {
        let members = &self.network.members;
        let member = members.partition_point(|it| it.first_variable <= variable) - 1;
        (member, variable - members[member].first_variable)
    }

    /// Brings a member and all its inputs to `(t, x)`. In an event, values pass only in its rounds.
    fn bring(&mut self, member: usize, t: f64, x: &[f64]) -> Result<&mut Member, Error> {
        let network = &mut self.network;
        if network.is_continuous {
            self.inlets.clone_from(&network.members[member].inlets);
            network.update_inlets(&self.inlets, t, x)?;
        }
        network.members[member].follow(t, x, &mut network.clock);
        Ok(&mut network.members[member])
    }

    /// A member that QSS has left alone, and whose sources too, is still within a step of its own.
    fn has_stepped(&self, member: usize) -> bool {
        let Network { members, signals, inlets, .. } = &self.network;
        let has_moved = |member: usize| members[member].touched_at > self.completed_at;
        let mut sources =
            members[member].inlets.iter().map(|&it| signals[inlets[it].source].member);
        members[member].states.is_empty() || has_moved(member) || sources.any(has_moved)
    }

    fn iterate(&mut self) -> Result<Next, Error> {
        self.network.is_continuous = false;
        let point = (self.event_time, &mut self.x[..]);
        let next = self.network.iterate(&self.event_order, point, &mut self.record.inner)?;
        for member in &self.network.members {
            let own = member.equations.nominals().unwrap_or_default();
            self.nominals[member.states.clone()].copy_from_slice(own);
        }
        Ok(next)
    }
}

impl System for GroupEquations {
    fn initial_state(&self) -> Vec<f64> {
        self.x.clone()
    }

    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> Result<(), ModelError> {
        self.network.update_inlets(&self.driving_inlets, t, x)?;
        for member in self.network.members.iter_mut().filter(|member| !member.states.is_empty()) {
            member.follow(t, x, &mut self.network.clock);
            member.derive()?;
            dx[member.states.clone()].copy_from_slice(&member.dx);
        }
        Ok(())
    }

    fn computes_on_demand(&self) -> bool {
        self.network.members.len() >= FEWEST_FOR_SINGLE_DERIVATIVES
    }

    fn some_derivatives(
        &mut self,
        t: f64,
        x: &[f64],
        _: &[usize],
        wanted: &[usize],
        dx: &mut [f64],
    ) -> Result<(), ModelError> {
        self.inlets.clear();
        self.inlets.extend(wanted.iter().flat_map(|&row| &self.rows[row].1));
        self.network.update_inlets(&self.inlets, t, x)?;
        for &row in wanted {
            let member = &mut self.network.members[self.rows[row].0];
            member.follow(t, x, &mut self.network.clock);
            member.derive()?;
            dx[row] = member.dx[row - member.states.start];
        }
        Ok(())
    }

    fn indicator_count(&self) -> usize {
        self.network.members.last().map_or(0, |member| member.indicators.end)
    }

    fn indicators(&mut self, t: f64, x: &[f64], z: &mut [f64]) -> Result<(), ModelError> {
        for place in 0..self.network.members.len() {
            let own = &mut z[self.network.members[place].indicators.clone()];
            if !own.is_empty() {
                self.bring(place, t, x)?.call(|it, t, x| it.indicators(t, x, own))?;
            }
        }
        Ok(())
    }

    fn heeds_rise(&self, indicator: usize) -> bool {
        let (member, own) = record::owner(&self.network.members, indicator);
        self.network.members[member].equations.heeds_rise(own)
    }

    fn witness_count(&mut self) -> usize {
        let members = self.network.members.iter_mut().filter(|it| !it.indicators.is_empty());
        members.fold(0, |first, member| {
            member.witnesses = first..first + member.equations.witness_count();
            member.witnesses.end
        })
    }

    fn witnesses(
        &mut self,
        t: f64,
        x: &[f64],
        mut chosen: &[usize],
        mut values: &mut [f64],
    ) -> Result<(), ModelError> {
        for place in 0..self.network.members.len() {
            let all = self.network.members[place].witnesses.clone();
            let count = chosen.partition_point(|&witness| witness < all.end);
            if count > 0 {
                let own = chosen.split_off(..count).unwrap_or_default().iter();
                let own: Vec<usize> = own.map(|witness| witness - all.start).collect();
                let values = values.split_off_mut(..count).unwrap_or_default();
                self.bring(place, t, x)?.call(|it, t, x| it.witnesses(t, x, &own, values))?;
            }
        }
        Ok(())
    }

    fn next_time_event(&self) -> f64 {
        let times = self.network.members.iter().map(|member| member.equations.next_time_event());
        times.filter(|&time| time > self.event_time).fold(f64::INFINITY, f64::min)
    }

    fn event(&mut self, event: &Event, x: &mut [f64]) -> Result<Next, ModelError> {
        let members = &mut self.network.members;
        self.record.concerned(event, members).into_iter().try_for_each(|it| members[it].wake())?;
        let next = self.iterate()?;
        x.copy_from_slice(&self.x);
        Ok(next)
    }

    fn needs_completed_steps(&self) -> bool {
        self.network.members.iter().any(|member| member.equations.needs_completed_steps())
    }

    fn step_completed(&mut self, t: f64, x: &[f64]) -> Result<Next, ModelError> {
        self.record.requests.clear();
        let (mut next, mut stepping) = (Next::Continue, std::mem::take(&mut self.stepping));
        stepping.clear();
        stepping.extend((0..self.network.members.len()).filter(|&it| self.has_stepped(it)));
        for &place in &stepping {
            let member = self.bring(place, t, x)?;
            if member.equations.needs_completed_steps() {
                match member.call(|it, t, x| it.step_completed(t, x))? {
                    Next::Terminate => (member.event.terminate, next) = (true, Next::Terminate),
                    Next::Event => self.record.requests.push(place),
                    _ => {}
                }
            }
            self.network.check_declarations(place)?;
        }
        (self.stepping, self.completed_at) = (stepping, self.network.clock);
        Ok(if next == Next::Continue && !self.record.requests.is_empty() {
            Next::Event
        } else {
            next
        })
    }

    fn nominals(&self) -> Option<&[f64]> {
        Some(&self.nominals)
    }

    fn structure(&self) -> Option<Structure> {
        self.structure.clone()
    }

    fn evaluation_cost(&self) -> Option<f64> {
        self.network.members.iter().map(|member| member.equations.evaluation_cost()).sum()
    }

    fn state_name(&self, state: usize) -> String {
        let member = &self.network.members[self.rows[state].0];
        member.declared.prefixed(&member.equations.state_name(state - member.states.start))
    }
}

impl Equations for GroupEquations {
    fn catalog(&self) -> Catalog<'_> {
        Catalog { model: &self.description, instance: None }
    }

    fn start(&mut self) -> Result<Next, Error> {
        let t = self.event_time;
        let outcome = (self.network.settle_initial_values(&self.start_order, t))
            .and_then(|()| self.network.exit_initialization(&self.start_order, t))
            .and_then(|()| self.iterate())
            .and_then(|next| {
                match self.network.release_initial_values() && next == Next::Continue {
                    true => self.iterate(),
                    false => Ok(next),
                }
            });
        let next = outcome.map_err(|error| error.at_time(t))?;
        self.record.inner.clear();
        let (structure, inlets) = self.network.structure();
        let members = self.network.members.iter().enumerate();
        let owners = members.flat_map(|(place, member)| member.states.clone().map(move |_| place));
        (self.structure, self.rows) = (Some(structure), owners.zip(inlets).collect());
        Ok(next)
    }

    fn is_readable_before_start(&self, variable: usize) -> bool {
        let (member, variable) = self.owner(variable);
        self.network.members[member].can_read(variable)
    }

    fn set_time(&mut self, _: f64) -> Result<(), Error> {
        Ok(())
    }

    fn set(&mut self, variable: usize, value: &Value) -> Result<(), Error> {
        let (member, variable) = self.owner(variable);
        let member = &mut self.network.members[member];
        if !self.network.is_continuous {
            member.wake()?;
        }
        member.note_move(&mut self.network.clock);
        member.call(|it, _, _| it.set(variable, value))
    }

    fn before_perturbation(&mut self, t: f64, x: &[f64]) -> Result<(), Error> {
        self.network.move_to(t, x)?;
        self.network.note_inputs();
        self.x.copy_from_slice(x);
        self.is_perturbed = true;
        Ok(())
    }

    fn begin_event(&mut self, t: f64, x: &[f64]) -> Result<(), Error> {
        self.network.move_to(t, x)?;
        if std::mem::take(&mut self.is_perturbed) {
            let has_jumped = |it: &&mut Member| x[it.states.clone()] != self.x[it.states.clone()];
            self.network.members.iter_mut().filter(has_jumped).try_for_each(Member::wake)?;
        } else {
            self.network.note_inputs();
        }
        self.x.copy_from_slice(x);
        (self.event_time, self.network.is_continuous) = (t, false);
        Ok(())
    }

    fn get(&mut self, t: f64, x: Option<&[f64]>, variable: usize) -> Result<Value, Error> {
        let (member, variable) = self.owner(variable);
        if self.network.members[member].mode == Mode::Initializing {
            self.network.settle_initial_values(&self.start_order, t)?;
        }
        self.bring(member, t, x.unwrap_or_default())?.read(variable)
    }

    fn choose_recorded(&mut self, _: &[String]) -> Result<Vec<Port>, Error> {
        let mut ports = Vec::new();
        for member in &mut self.network.members {
            let own = member.equations.choose_recorded(&member.declared.options.recorded);
            let own = own.map_err(|error| member.declared.blame(error))?;
            self.widths.push(own.len());
            ports.extend(
                own.iter().map(|it| it.clone().renamed(&member.declared.prefixed(it.name()))),
            );
        }
        Ok(ports)
    }

    fn read_recorded(&mut self, t: f64, x: &[f64], mut values: &mut [Value]) -> Result<(), Error> {
        for place in 0..self.widths.len() {
            let own = values.split_off_mut(..self.widths[place]).unwrap_or_default();
            if !own.is_empty() {
                self.bring(place, t, x)?.call(|it, t, x| it.read_recorded(t, x, own))?;
                self.network.check_declarations(place)?;
            }
        }
        Ok(())
    }

    fn state_positions(&self, variable: usize) -> Option<Range<usize>> {
        let (member, variable) = self.owner(variable);
        let member = &self.network.members[member];
        let own = member.equations.state_positions(variable)?;
        Some(member.states.start + own.start..member.states.start + own.end)
    }

    fn terminate(&mut self) -> Result<(), Error> {
        self.network
            .members
            .iter_mut()
            .try_for_each(|member| member.call(|it, _, _| it.terminate()))
    }

    fn time_inside(&self) -> Duration {
        self.network.members.iter().map(|member| member.equations.time_inside()).sum()
    }

    fn is_lost(&self) -> bool {
        self.network.members.iter().any(|member| member.equations.is_lost())
    }

    fn follow(&mut self, variable: usize) {
        let (member, variable) = self.owner(variable);
        self.network.members[member].equations.follow(variable);
    }

    fn take_pulse(&mut self, variable: usize) -> bool {
        let (member, variable) = self.owner(variable);
        self.network.members[member].equations.take_pulse(variable)
    }

    fn attribute(&mut self, causes: &mut Vec<Cause>) {
        self.record.attribute(causes, &self.network.members);
    }

    fn member_stats(&self, whole: &Stats) -> Vec<Stats> {
        self.record.stats(whole, &self.network.members)
    }
}

//! Linked Co-Simulation FMUs as one model, whose communication steps follow the coupling error.
//!
//! All members hold their inputs through a step, so each one's step depends on no other's. Those
//! that can roll back take it ahead of time, and again if a `signal` shows that it was too long.
//! The others follow once it stands, and their errors only set the `pace` of the next.

mod links;
mod member;
mod pace;
mod rhythm;
mod signal;
mod steps;

use std::collections::{BTreeSet, HashSet, VecDeque};

use self::links::Link;
use self::member::Member;
use self::pace::Pace;
use self::signal::{Signal, Source};
use crate::wrapper::outputs::Outputs;
use crate::wrapper::sending::When;
use crate::wrapper::{Engine, setup};
use crate::{Error, Group, Message, ModelEvent, Options, Port, Stats, Value};

struct Master {
    members: Vec<Member>,
    links: Vec<Link>,
    signals: Vec<Signal>,
    pace: Pace,
    tolerance: f64,
    inputs: Vec<Port>,
    /// For each input port, its member and its place there.
    inlets: Vec<(usize, usize)>,
    outputs: Outputs,
    recorded: Vec<Port>,
    span: (f64, f64),
    time: f64,
    /// When values last passed along the links, and when they will next at the latest.
    last_point: f64,
    next_point: f64,
    /// A transition reports one event. None may lie before the last event or observation.
    waiting: VecDeque<ModelEvent>,
    reported: Option<ModelEvent>,
    reported_until: f64,
}

/// `options` are those of the whole group.
pub(crate) fn of_group(group: &Group, options: &Options) -> Result<Box<dyn Engine>, Error> {
    let span @ (start, _) = setup::span(group.members[0].fmu.description(), options)?;
    let tolerances = group.members.iter().filter_map(|member| member.options.tolerance);
    let tolerance = tolerances.reduce(f64::min).unwrap_or(Group::COUPLING_TOLERANCE);
    let (pace, fixed_steps) = Pace::new(group, options, span, tolerance)?;
    let members = fixed_steps.into_iter().enumerate();
    let members = members.map(|(place, step)| Member::new(group, place, start, step));
    let mut members = members.collect::<Result<Vec<_>, _>>()?;
    let links = links::connect(group, &members)?;

    let linked: HashSet<_> = links.iter().map(|it| (it.declared.to.0, it.port)).collect();
    let mut sources: BTreeSet<_> =
        links.iter().map(|it| (it.declared.from.0, Source::Variable(it.variable))).collect();
    let (mut inputs, mut inlets, mut outputs, mut recorded) = (vec![], vec![], vec![], vec![]);
    for (place, member) in members.iter_mut().enumerate() {
        (member.first_output, member.first_column) = (outputs.len(), recorded.len());
        let (engine, model) = (&member.engine, member.declared.fmu.description());
        for (own, port) in engine.ports.iter().enumerate() {
            if !linked.contains(&(place, own)) {
                inputs.push(member.prefixed(port));
                inlets.push((place, own));
                sources.extend(port.is_continuous().then_some((place, Source::Ramp(own))));
            }
        }
        for (own, port) in engine.outputs.ports.iter().enumerate() {
            outputs.push(member.prefixed(port));
            if matches!(engine.outputs.policy(own), Some((When::OnChange, _))) {
                sources.insert((place, Source::Variable(model.lookup(port.name())?)));
            }
        }
        recorded.extend(engine.recorded().iter().map(|port| member.prefixed(port)));
    }
    let signal = |(place, source)| Signal::new(place, source, &members[place].engine);
    Ok(Box::new(Master {
        signals: sources.into_iter().map(signal).collect(),
        outputs: Outputs::silent(outputs),
        members,
        links,
        pace,
        tolerance,
        inputs,
        inlets,
        recorded,
        span,
        time: start,
        last_point: start,
        next_point: start,
        waiting: VecDeque::new(),
        reported: None,
        reported_until: start,
    }))
}

impl Master {
    fn deliver(&mut self, inputs: &[Message]) {
        for message in inputs {
            let ((member, port), mut own) = (self.inlets[message.port], message.clone());
            own.port = port;
            self.members[member].inbox.push(own);
        }
    }

    fn is_over(&self) -> bool {
        self.members.iter().any(|member| member.engine.gauges.has_ended)
    }

    /// Queues the members' events. In their values, the other members have those of `t`.
    fn gather_events(&mut self, t: f64) -> Result<(), Error> {
        let mut events = Vec::new();
        for member in &mut self.members {
            events.extend(member.events.drain(..).map(|event| (member.first_column, event)));
        }
        events.sort_by(|a, b| a.1.time.total_cmp(&b.1.time));
        for (first, mut event) in events {
            self.reported_until = self.reported_until.max(event.time);
            event.time = self.reported_until;
            for own in [&mut event.before, &mut event.after].into_iter().filter(|it| !it.is_empty())
            {
                let mut all = vec![Value::Bool(false); self.recorded.len()];
                self.read(t, &mut all)?;
                all[first..][..own.len()].clone_from_slice(own);
                *own = all;
            }
            self.waiting.push_back(event);
        }
        Ok(())
    }

    fn read(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error> {
        self.members.iter_mut().try_for_each(|member| {
            let own = &mut values[member.first_column..][..member.engine.recorded().len()];
            member.call(t, |it| it.observe(t, own))
        })
    }

    fn due(&self) -> f64 {
        let dues = self.members.iter().map(|member| member.engine.due);
        if self.is_over() { f64::INFINITY } else { dues.fold(self.next_point, f64::min) }
    }
}

impl Engine for Master {
    fn inputs(&self) -> &[Port] {
        &self.inputs
    }

    fn outputs(&self) -> &Outputs {
        &self.outputs
    }

    fn negotiate(&mut self, inputs: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error> {
        self.deliver(inputs);
        links::negotiate(&mut self.links, &mut self.members)?;
        for member in &mut self.members {
            let first = outputs.len();
            member.call(f64::NAN, |it| it.negotiate(&[], outputs))?;
            outputs[first..].iter_mut().for_each(|message| message.port += member.first_output);
        }
        Ok(())
    }

    fn start(&mut self) -> Result<(), Error> {
        links::negotiate(&mut self.links, &mut self.members)?;
        for member in &mut self.members {
            member.call(f64::NAN, Engine::start)?;
            member.forward(&mut self.outputs);
        }
        Ok(())
    }

    fn time(&self) -> f64 {
        self.time
    }

    fn next_time(&self) -> f64 {
        if self.waiting.is_empty() { self.due() } else { self.time }
    }

    fn clear_outbox(&mut self) {
        self.outputs.clear_outbox();
    }

    fn transition(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error> {
        (self.time, self.reported) = (t, None);
        if t == self.due() || !(inputs.is_empty() || self.is_over()) {
            self.act(t, inputs)?;
            self.members.iter_mut().for_each(|member| member.forward(&mut self.outputs));
            self.gather_events(t)?;
        }
        self.reported = self.waiting.pop_front();
        Ok(())
    }

    fn finish(&mut self, t: f64) -> Result<(), Error> {
        self.warn_of_excess();
        self.members.iter_mut().try_for_each(|member| member.call(t, |it| it.finish(t)))
    }

    fn earliest_output(&self, _: usize, quiet_until: f64) -> f64 {
        self.next_time().min(quiet_until)
    }

    fn has_ended(&self) -> bool {
        self.is_over() && self.waiting.is_empty()
    }

    fn recorded(&self) -> &[Port] {
        &self.recorded
    }

    fn observe(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error> {
        self.reported_until = t;
        self.read(t, values)
    }

    fn last_event(&self) -> Option<&ModelEvent> {
        self.reported.as_ref()
    }

    fn stats(&self) -> Stats {
        let members: Vec<_> = self.members.iter().map(|member| member.engine.stats()).collect();
        let events = members.iter().map(|it| it.events).sum();
        let time_inside = members.iter().map(|it| it.time_inside).sum();
        Stats { members, events, time_inside, ..Stats::default() }
    }
}

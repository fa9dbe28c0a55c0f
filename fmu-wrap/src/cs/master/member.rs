//! One FMU of a group: a whole Co-Simulation engine, whose points the master adds to.

use super::super::CoSimulation;
use crate::group::{self, CallHook};
use crate::wrapper::Engine;
use crate::wrapper::outputs::Outputs;
use crate::{Cause, Error, Group, Message, ModelEvent, Port};

pub(super) struct Member {
    pub(super) engine: CoSimulation,
    pub(super) declared: group::Member,
    hook: Option<(CallHook, usize)>,
    /// The messages for its next transition.
    pub(super) inbox: Vec<Message>,
    /// Those that the master has yet to take.
    pub(super) events: Vec<ModelEvent>,
    /// The places of its first output port and recorded variable among the group's.
    pub(super) first_output: usize,
    pub(super) first_column: usize,
}

impl Member {
    /// `fixed_step` is the only step that it is to take.
    pub(super) fn new(
        group: &Group,
        place: usize,
        start: f64,
        fixed_step: Option<f64>,
    ) -> Result<Self, Error> {
        let declared = group.members[place].clone();
        let mut options = declared.options.clone().start_time(start);
        if let Some(step) = fixed_step {
            options = options.fixed_step(true).step_size(step);
        }
        // What suits the links may be far too coarse for the FMU's own solver.
        let proposed = declared.fmu.description().default_experiment().tolerance();
        options.tolerance = options.tolerance.into_iter().chain(proposed).reduce(f64::min);
        group.on_call.iter().for_each(|hook| hook(place, f64::NAN));
        let engine = CoSimulation::new(&declared.fmu, None, &options);
        let engine = CoSimulation { is_led: true, ..engine.map_err(|it| declared.blame(it))? };
        let hook = group.on_call.clone().map(|hook| (hook, place));
        let (inbox, events) = (Vec::new(), Vec::new());
        Ok(Self { engine, declared, hook, inbox, events, first_output: 0, first_column: 0 })
    }

    /// Runs its code at `t`, which is NaN during initialization.
    pub(super) fn call<T>(
        &mut self,
        t: f64,
        act: impl FnOnce(&mut CoSimulation) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.hook.iter().for_each(|(hook, place)| hook(*place, t));
        act(&mut self.engine).map_err(|error| self.declared.blame(error))
    }

    pub(super) fn prefixed(&self, port: &Port) -> Port {
        port.clone().renamed(&self.declared.prefixed(port.name()))
    }

    pub(super) fn is_fixed(&self) -> bool {
        self.engine.points.fixed_step.is_some()
    }

    /// Makes `t` a communication point, if it can vary its step.
    pub(super) fn stop_at(&mut self, t: f64) {
        if !self.is_fixed() {
            self.engine.points.add(t);
            self.engine.due = self.engine.due.min(t);
        }
    }

    /// Steps to `t` for good, and undoes what it has tried beyond.
    pub(super) fn advance(&mut self, t: f64) -> Result<(), Error> {
        self.call(t, |it| it.advance(t).map_err(|error| error.at_time(it.gauges.slave.time)))
    }

    /// Does what is due at `t`, and takes its inbox.
    pub(super) fn transition(&mut self, t: f64) -> Result<(), Error> {
        let inbox = std::mem::take(&mut self.inbox);
        if self.engine.due > t && inbox.is_empty() || self.engine.has_ended() {
            return Ok(());
        }
        self.call(t, |it| it.transition(t, &inbox))?;
        while let Some(mut event) = self.engine.journal.reported.take() {
            self.engine.journal.report_next();
            let named = |cause| Cause::Member(self.declared.name.as_str().into(), Box::new(cause));
            event.causes = event.causes.into_iter().map(named).collect();
            self.events.push(event);
        }
        Ok(())
    }

    /// Moves what it has sent to the group's outbox.
    pub(super) fn forward(&mut self, group: &mut Outputs) {
        self.engine.outputs.pass_on(group, self.first_output);
    }
}

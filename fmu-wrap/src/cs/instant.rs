//! What happens at one instant: the FMU's event, crossings, the behaviour, inputs, then outputs.

use super::CoSimulation;
use super::behaviour::{Behaviour, Context};
use super::slave::Halt;
use crate::wrapper::outputs::Occasion;
use crate::wrapper::sending::When;
use crate::{Cause, Error, Message};

/// A behaviour whose reactions cause further crossings gets this many rounds at one instant.
const MOST_ROUNDS: usize = 1000;

impl CoSimulation {
    /// Steps to `t` for good. The FMU's events on the way are handled at their own instants; one
    /// at `t` is left for [`Self::act`].
    pub(super) fn advance(&mut self, t: f64) -> Result<(), Error> {
        if self.explorer.is_ahead() {
            self.halt = self.explorer.settle(t, &mut self.gauges.slave)?;
        }
        let is_reachable = self.points.can_reach(t);
        while is_reachable && !self.gauges.has_ended && !self.gauges.slave.has_reached(t) {
            self.gauges.slave.commit();
            if self.is_own_event_due() {
                self.check_conditions()?;
                self.own_event()?;
                self.journal.end(self.gauges.slave.time, &mut self.gauges.slave)?;
            } else {
                self.halt = self.gauges.slave.step_to(t.min(self.next_event_time))?;
                self.journal.file_inner_rows(&mut self.gauges.slave);
            }
        }
        self.gauges.slave.commit();
        Ok(())
    }

    fn is_own_event_due(&self) -> bool {
        self.halt.is_any() || self.is_time_event_due()
    }

    fn is_time_event_due(&self) -> bool {
        self.next_event_time.is_finite() && self.gauges.slave.has_reached(self.next_event_time)
    }

    fn own_event(&mut self) -> Result<(), Error> {
        let Halt { event, terminate, .. } = std::mem::take(&mut self.halt);
        if terminate {
            self.end_run();
            return Ok(());
        }
        let is_scheduled = self.is_time_event_due();
        if is_scheduled || event {
            self.journal.draft.causes.push(if is_scheduled { Cause::Time } else { Cause::Step });
            self.journal.begin(&mut self.gauges.slave)?;
            self.enter_event()?;
        }
        Ok(())
    }

    fn end_run(&mut self) {
        self.gauges.has_ended = true;
        self.journal.draft.causes.push(Cause::Termination);
    }

    fn enter_event(&mut self) -> Result<(), Error> {
        self.gauges.shift_histories(-1.0)?;
        self.gauges.slave.begin_event()?;
        self.leave_event()?;
        self.gauges.shift_histories(1.0)?;
        self.had_event = true;
        self.check_conditions()
    }

    /// Iterates in Event Mode, if there is one, and goes on to Step Mode.
    pub(super) fn leave_event(&mut self) -> Result<(), Error> {
        let slave = &mut self.gauges.slave;
        let info = slave.instance.settle_event()?;
        let next = info.next_event_time.filter(|&next| !slave.has_reached(next));
        self.next_event_time = next.unwrap_or(f64::INFINITY);
        if info.terminate {
            self.end_run();
            return Ok(());
        }
        if slave.instance.has_clocks() {
            self.next_event_time = self.points.on_fixed_steps(self.next_event_time)?;
        }
        slave.instance.enter_step_mode()
    }

    fn check_conditions(&mut self) -> Result<(), Error> {
        let causes = &mut self.journal.draft.causes;
        self.outputs.check_thresholds(&mut self.gauges, causes)?;
        self.agenda.conditions.check_thresholds(&mut self.gauges, causes)?;
        self.pass_levels_on();
        Ok(())
    }

    pub(super) fn pass_levels_on(&mut self) {
        let instance = &mut self.gauges.slave.instance;
        if instance.looks_inside_steps() {
            instance.watch_inside_steps(self.outputs.levels());
        }
    }

    /// Does all that is due at `t`, where the FMU has been brought.
    pub(super) fn act(&mut self, t: f64, messages: &[Message]) -> Result<(), Error> {
        let is_point = self.points.pass(t)?;
        if is_point {
            self.gauges.note_point()?;
            self.last_point = t;
        }
        // The FMU may have ended the run on the way.
        if !self.gauges.has_ended {
            // Before anything changes, so that a crossing counts even if it is about to be undone.
            self.check_conditions()?;
            self.own_event()?;
        }
        if !self.gauges.has_ended {
            self.take_inputs(t, messages, is_point)?;
        }
        self.journal.end(t, &mut self.gauges.slave)?;
        self.send(t, is_point)
    }

    pub(super) fn take_inputs(
        &mut self,
        t: f64,
        messages: &[Message],
        is_point: bool,
    ) -> Result<(), Error> {
        let has_news = self.inputs.next_table_time() <= t || !messages.is_empty();
        self.inputs.follow_table(t);
        let own_ports = self.inputs.ports.len();
        for message in messages.iter().filter(|message| message.port < own_ports) {
            self.inputs.receive(t, message);
        }
        self.react(t, messages)?;
        for _ in 0..MOST_ROUNDS {
            self.pass_inputs_on(t, is_point || has_news)?;
            if self.agenda.conditions.outbox.is_empty() || self.gauges.has_ended {
                return Ok(());
            }
            self.react(t, &[])?;
        }
        Err(Error::simulation("the behaviour and its conditions do not settle"))
    }

    /// Ramps are renewed only at points and inputs, so that other stops do not change the result.
    fn pass_inputs_on(&mut self, t: f64, renews_ramps: bool) -> Result<(), Error> {
        if self.points.fixed_step.is_some() && t != self.last_point {
            return Ok(());
        }
        let (inputs, slave) = (&mut self.inputs, &mut self.gauges.slave);
        let has_jumps = !inputs.jumped.is_empty();
        if has_jumps {
            self.journal.draft.causes.extend(inputs.causes());
            self.journal.begin(slave)?;
        }
        if has_jumps || renews_ramps && inputs.has_ramps() {
            inputs.hand_over(t, |variable, value, slope| slave.hold(variable, value, slope));
            if has_jumps && slave.instance.has_event_mode() {
                return self.enter_event();
            }
            self.check_conditions()?;
        }
        Ok(())
    }

    /// Tells the behaviour of its crossings, its timer and its messages.
    fn react(&mut self, t: f64, messages: &[Message]) -> Result<(), Error> {
        if self.behaviour.is_none() {
            return Ok(());
        }
        for (name, upwards) in self.agenda.conditions.take_crossings() {
            self.call(t, |behaviour, context| behaviour.crossing(context, &name, upwards))?;
        }
        if self.agenda.timer <= t {
            self.agenda.timer = f64::INFINITY;
            self.journal.draft.causes.push(Cause::Other("timer".into()));
            self.call(t, |behaviour, context| behaviour.timer(context))?;
        }
        let own_ports = self.inputs.ports.len();
        for Message { port, value, .. } in messages.iter().filter(|m| m.port >= own_ports) {
            let name = self.ports[*port].name.clone();
            self.call(t, |behaviour, context| behaviour.input(context, &name, value))?;
            self.journal.draft.causes.push(Cause::Input(name));
        }
        Ok(())
    }

    pub(super) fn call(
        &mut self,
        time: f64,
        method: impl FnOnce(&mut dyn Behaviour, &mut Context) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Self { behaviour, gauges, inputs, outputs, agenda, first_own_output, .. } = self;
        let Some(behaviour) = behaviour else { return Ok(()) };
        let first_output = *first_own_output;
        method(
            &mut **behaviour,
            &mut Context { time, gauges, inputs, outputs, first_output, agenda },
        )
    }

    /// Whether a port of this kind sends only at communication points.
    pub(super) fn waits_for_point(when: When, is_continuous: bool, has_event_mode: bool) -> bool {
        match when {
            When::OnChange => is_continuous || !has_event_mode,
            When::AtEvents => !has_event_mode,
            _ => false,
        }
    }

    fn send(&mut self, t: f64, is_point: bool) -> Result<(), Error> {
        let had_event = std::mem::take(&mut self.had_event);
        if !self.outputs.is_active() {
            return Ok(());
        }
        let has_event_mode = self.gauges.slave.instance.has_event_mode();
        self.outputs.send_each(t, &mut self.gauges, |when, is_continuous| {
            let is_due = match when {
                _ if Self::waits_for_point(when, is_continuous, has_event_mode) => is_point,
                When::AtEvents => had_event,
                _ => is_point || had_event,
            };
            match when {
                _ if is_due => Occasion::Event,
                When::Quantum(_) => Occasion::Restart,
                _ => Occasion::Sample,
            }
        })
    }
}

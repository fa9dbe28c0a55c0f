//! One step of a group: trying it, ending it, and judging it.

use super::member::Member;
use super::signal::Source;
use super::{Master, links};
use crate::{Error, Message};

/// A step that cannot be repeated may miss the tolerance by the factor that steps grow by.
const TOLERATED_EXCESS: f64 = 2.0;

impl Master {
    /// The largest error at `t` in the signals that are `known` there. It is 1 at the tolerance.
    fn error(&mut self, t: f64, known: fn(&Member, Source) -> bool) -> Result<f64, Error> {
        let mut error = 0.0_f64;
        for signal in &self.signals {
            let member = &mut self.members[signal.member];
            if known(member, signal.source) {
                let value = member.call(t, |it| signal.read(it, t))?;
                error = value.map_or(error, |value| error.max(signal.error(&value)));
            }
        }
        Ok(error / self.tolerance)
    }

    /// Brings all members to a point at `t`, and judges the step before events there change anything.
    fn end_step(&mut self, t: f64) -> Result<(), Error> {
        let (length, mut error) = (t - self.last_point, 0.0_f64);
        self.members.iter_mut().try_for_each(|member| member.advance(t))?;
        if length > 0.0 {
            self.members.iter_mut().for_each(|member| member.stop_at(t));
            for signal in &mut self.signals {
                if let Some(value) = self.members[signal.member].call(t, |it| signal.read(it, t))? {
                    let (own, member) = (signal.error(&value), &self.members[signal.member]);
                    let is_blind = member.engine.no_rollback.is_some() && !member.is_fixed();
                    // Nothing moves in a step that is mere rounding.
                    if is_blind && 2.0 * length > self.pace.shortest {
                        signal.rhythm.note((self.last_point, t), own > 0.0);
                    }
                    error = error.max(own);
                    signal.accept(&value, length);
                }
            }
            self.pace.accept(length, error / self.tolerance);
        }
        self.last_point = t;
        Ok(())
    }

    /// Finds the next point, by trial as far as members can roll back.
    fn begin_step(&mut self, t: f64) -> Result<(), Error> {
        for signal in &mut self.signals {
            let value = self.members[signal.member].call(t, |it| signal.read(it, t))?;
            signal.hold(value);
        }
        let most = self.signals.iter().map(|signal| signal.rhythm.longest_step(t));
        let most = most.fold(f64::INFINITY, f64::min);
        loop {
            self.members.iter_mut().try_for_each(|member| member.call(t, |it| it.plan()))?;
            let end = self.pace.end(t, self.next_stop().min(self.span.1), most);
            for member in &mut self.members {
                if end > t {
                    member.stop_at(end);
                }
                member.call(t, |it| it.explore().map_err(|error| error.at_time(t)))?;
            }
            self.next_point = self.next_stop().min(if end > t { end } else { f64::INFINITY });
            let is_known = |member: &Member, source| {
                member.engine.explorer.is_ahead() || matches!(source, Source::Ramp(_))
            };
            // A crossing or an event may have stopped one member so soon that no step is shorter.
            if end <= t || self.next_point - t <= self.pace.shortest {
                return Ok(());
            }
            let error = self.error(end, is_known)?;
            if !self.pace.reject(end - t, error) {
                return Ok(());
            }
            self.members.iter_mut().try_for_each(|member| member.advance(t))?;
        }
    }

    /// The first time at which a member that can vary its step has something to do.
    fn next_stop(&self) -> f64 {
        let members = self.members.iter().filter(|member| !member.is_fixed());
        members.map(|member| member.engine.due).fold(f64::INFINITY, f64::min)
    }

    /// Does what is due at `t`.
    pub(super) fn act(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error> {
        if t < self.next_point && inputs.is_empty() {
            // A member with one step size shows its values on the way, so the step can end in time.
            self.members.iter_mut().try_for_each(|member| member.transition(t))?;
            if !self.is_over() && self.error(t, |member, _| member.is_fixed())? <= 1.0 {
                return Ok(());
            }
        }
        self.end_step(t)?;
        self.deliver(inputs);
        self.members.iter_mut().try_for_each(|member| member.transition(t))?;
        links::exchange(&mut self.links, &mut self.members, t)?;
        // A member does not explore while it has something to send.
        self.members.iter_mut().for_each(|member| member.forward(&mut self.outputs));
        if self.is_over() { Ok(()) } else { self.begin_step(t) }
    }

    pub(super) fn warn_of_excess(&mut self) {
        let length = self.last_point - self.span.0;
        let errors = self.signals.iter().map(|signal| (signal.final_error(length), signal));
        if let Some((error, signal)) = errors.max_by(|a, b| a.0.total_cmp(&b.0))
            && error > TOLERATED_EXCESS * self.tolerance
        {
            let cause = format!(
                "`{}` was held {error:.1e} of its range away from its value, at a tolerance of \
                 {:e} and a shortest step of {:.3e}",
                signal.name, self.tolerance, self.pace.shortest
            );
            let slave = &mut self.members[signal.member].engine.gauges.slave;
            slave.warn_once("the coupling error stayed too large", &cause);
        }
    }
}

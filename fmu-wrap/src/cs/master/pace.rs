//! How long the next step of a group is, and which steps its members can take.

use super::super::CommunicationStep;
use super::super::step::DEFAULT_STEP_COUNT;
use crate::time_grid::resolution;
use crate::{Error, Group, InterfaceType, Options, TimeGrid};

/// The shortest step, as a part of the run times the tolerance. It bounds the work on a value that
/// never stops jumping, to a million steps at the default tolerance.
const SHORTEST: f64 = 1e-3;
/// The same if a member cannot vary its step, and so takes the shortest all the time. A value that
/// crosses its range 200 times in the run is then just within the tolerance.
const SHORTEST_FIXED: f64 = 1e-2;
/// The usual guards of step control (Hairer, Nørsett and Wanner, Solving ODEs I, section II.4).
const SAFETY: f64 = 0.8;
const MOST_GROWTH: f64 = 2.0;
const MOST_SHRINKING: f64 = 0.1;
/// Two counts of steps that differ by this much are the same but for rounding.
const ROUNDING: f64 = 1e-6;

pub(super) struct Pace {
    step: f64,
    pub(super) shortest: f64,
    /// No step is longer than a member would take on its own.
    longest: f64,
    start: f64,
    /// Whether steps must be multiples of the shortest.
    is_on_grid: bool,
}

impl Pace {
    /// Also gives the one step of each member that takes no other.
    pub(super) fn new(
        group: &Group,
        options: &Options,
        (start, stop): (f64, f64),
        tolerance: f64,
    ) -> Result<(Self, Vec<Option<f64>>), Error> {
        let (mut longest, mut needs) = (f64::INFINITY, Vec::new());
        for member in &group.members {
            let (model, own) = (member.fmu.description(), &member.options);
            let step = CommunicationStep::new(model, own, start);
            let capabilities = model.capabilities(InterfaceType::CoSimulation);
            let internal = capabilities.and_then(|it| it.fixed_internal_step_size);
            let declared = own.step_size.or(model.default_experiment().step_size()).or(internal);
            needs.push(if step.is_fixed { Some(declared) } else { internal.map(Some) });
            longest = longest.min(step.size);
        }
        let is_on_grid = needs.iter().any(Option::is_some);
        let run = Some(stop - start).filter(|run| run.is_finite() && *run > 0.0);
        let part = if is_on_grid { SHORTEST_FIXED } else { SHORTEST };
        let wanted = longest.min(part * tolerance * run.unwrap_or(DEFAULT_STEP_COUNT * longest));
        let on_rows = |interval: f64| interval / (interval / wanted - ROUNDING).ceil().max(1.0);
        let declared = needs.iter().flatten().flatten().copied().reduce(f64::max);
        let shortest = declared.or(options.output_interval.map(on_rows)).unwrap_or(wanted);
        let shortest = shortest.max(declared.map_or(8.0 * resolution(start + longest), |_| 0.0));
        let fixed: Vec<_> = needs.iter().map(|it| it.map(|own| own.unwrap_or(shortest))).collect();
        for (member, step) in group.members.iter().zip(&fixed) {
            let is_misfit = |it: &f64| (shortest / it - (shortest / it).round()).abs() > ROUNDING;
            if let Some(step) = step.filter(is_misfit) {
                return Err(member.blame(Error::input(format!(
                    "automatic steps are impossible: its fixed step {step} does not divide \
                     {shortest}, that of another FMU in its group"
                ))));
            }
        }
        Ok((Self { step: shortest, shortest, longest, start, is_on_grid }, fixed))
    }

    /// The end of a step from `t`, which is `limit` at most and, if possible, no longer than `most`.
    pub(super) fn end(&self, t: f64, limit: f64, most: f64) -> f64 {
        let step = self.step.min(most).max(self.shortest);
        if self.is_on_grid {
            let [passed, more] =
                [t - self.start, step].map(|it| (it / self.shortest + ROUNDING).floor());
            let end = TimeGrid::new(self.start, self.shortest).at((passed + more.max(1.0)) as u64);
            return end.min(limit);
        }
        // Equal parts leave no sliver before the limit.
        let parts = ((limit - t) / step - ROUNDING).ceil();
        if parts > 1.0 { t + ((limit - t) / parts).max(2.0 * resolution(t)) } else { limit }
    }

    /// Learns from a step that stands. `error` is 1 at the tolerance.
    pub(super) fn accept(&mut self, length: f64, error: f64) {
        // One that something else has cut short says little.
        if error > 1.0 || 2.0 * length >= self.step {
            let ideal = SAFETY * length.max(self.shortest) / error;
            // An output that follows an input shows a step's error only in the next step. Going
            // half the way, on a log scale, keeps the steps from swinging for that.
            let step = (ideal * self.step).sqrt().min(MOST_GROWTH * self.step);
            self.step = step.min(self.longest).max(self.shortest);
        }
    }

    /// Shortens the step if one that was tried is too long, and says whether it did.
    pub(super) fn reject(&mut self, length: f64, error: f64) -> bool {
        let is_rejected = error > 1.0 && self.step.min(length) > self.shortest * (1.0 + ROUNDING);
        if is_rejected {
            let part = (SAFETY / error).max(MOST_SHRINKING);
            self.step = (part * self.step.min(length)).max(self.shortest);
        }
        is_rejected
    }
}

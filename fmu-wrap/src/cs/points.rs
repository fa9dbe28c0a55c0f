//! The communication points, and the other times at which a step must end.

use super::CommunicationStep;
use crate::time_grid::resolution;
use crate::{Error, Options, TimeGrid};

/// The size of a step. Rounding must not carry the FMU beyond its end, which may be the stop time.
pub(super) fn size_between(from: f64, to: f64) -> f64 {
    if from + (to - from) > to { (to - from).next_down() } else { to - from }
}

/// The first time of a grid that has not been passed.
struct Cursor {
    grid: TimeGrid,
    index: u64,
    next: f64,
}

impl Cursor {
    fn new(start: f64, interval: f64) -> Self {
        Self { grid: TimeGrid::new(start, interval), index: 0, next: start }
    }

    fn pass(&mut self, t: f64) -> Result<(), Error> {
        if self.next <= t {
            self.index += 1;
            self.next = self.grid.at(self.index);
            if self.next - t <= resolution(t) {
                return Err(Error::input("the step size or output interval is too short"));
            }
        }
        Ok(())
    }
}

pub(super) struct Points {
    /// The only step that the FMU takes, if it cannot vary them.
    pub(super) fixed_step: Option<f64>,
    /// The FMU's fixed internal step, of which a step to an observation is a multiple.
    internal: Option<f64>,
    start: f64,
    stop: f64,
    points: Cursor,
    /// Steps end where the model will be observed, so that observing seldom has to step.
    observations: Option<Cursor>,
    next_point: f64,
}

impl Points {
    pub(super) fn new(
        step: CommunicationStep,
        options: &Options,
        (start, stop): (f64, f64),
    ) -> Self {
        let CommunicationStep { size, is_fixed, internal } = step;
        let has_own_stops = |&dt: &f64| dt != size && !is_fixed && internal.is_none();
        Self {
            fixed_step: is_fixed.then_some(size),
            internal,
            start,
            stop,
            points: Cursor::new(start, size),
            observations: options
                .output_interval
                .filter(has_own_stops)
                .map(|dt| Cursor::new(start, dt)),
            next_point: start,
        }
    }

    /// The time whose values an observation at `t` gets.
    pub(super) fn observed_time(&self, t: f64) -> f64 {
        let Some(internal) = self.internal else { return t };
        let count = ((t - self.start + resolution(t)) / internal).floor();
        let time = self.start + count * internal;
        if t - time > 2.0 * resolution(t) { time } else { t }
    }

    /// Whether the FMU can be stepped to `t`, which is at most the next stop.
    pub(super) fn can_reach(&self, t: f64) -> bool {
        self.fixed_step.is_none() || self.next_point - t <= resolution(t)
    }

    /// The point at which an event at `t` is handled, if the FMU can stop only at its points.
    pub(super) fn on_fixed_steps(&self, t: f64) -> Result<f64, Error> {
        let Some(step) = self.fixed_step.filter(|_| t <= self.stop && t.is_finite()) else {
            return Ok(t);
        };
        let point = self.points.grid.at(((t - self.start) / step).round() as u64);
        if (point - t).abs() <= resolution(t) {
            return Ok(point);
        }
        Err(Error::input(format!(
            "a tick or an event at time {t} lies between the FMU's fixed steps of {step}; give a \
             step size that divides its intervals"
        )))
    }

    /// The next communication point, or infinity. The stop time is the last, if it can be reached.
    pub(super) fn next_point(&self) -> f64 {
        self.next_point
    }

    /// Makes `t` the next point, unless one comes sooner.
    pub(super) fn add(&mut self, t: f64) {
        self.next_point = self.next_point.min(t);
    }

    /// The next point or observation.
    pub(super) fn next_stop(&self) -> f64 {
        self.observations.as_ref().map_or(self.next_point, |due| due.next.min(self.next_point))
    }

    /// `t`, or infinity if that is after the run.
    pub(super) fn within_run(&self, t: f64) -> f64 {
        if t <= self.stop { t } else { f64::INFINITY }
    }

    /// Moves on to `t`, at most the next stop, and says whether that was a communication point.
    pub(super) fn pass(&mut self, t: f64) -> Result<bool, Error> {
        self.observations.as_mut().map_or(Ok(()), |observations| observations.pass(t))?;
        if t < self.next_point {
            return Ok(false);
        }
        self.points.pass(t)?;
        let gap = self.stop - self.points.next;
        let rounding = resolution(self.points.next);
        self.next_point = match self.points.next {
            _ if t >= self.stop => f64::INFINITY,
            next if gap > rounding => next,
            _ if gap >= -rounding || self.fixed_step.or(self.internal).is_none() => self.stop,
            _ => f64::INFINITY,
        };
        Ok(true)
    }
}

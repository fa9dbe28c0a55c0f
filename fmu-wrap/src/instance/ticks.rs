//! The times at which an input clock of FMI 3 ticks by itself (FMI 3.0.2, 2.2.8.2).

use std::ffi::c_int;

use super::Instance;
use crate::description::{IntervalKind, Timing};
use crate::time_grid::resolution;
use crate::{Error, TimeGrid};

/// The values of `fmi3IntervalQualifier` other than "not yet known".
const UNCHANGED: c_int = 1;
const CHANGED: c_int = 2;

/// Whether `time` has come at `now`, but for rounding. Two clocks of 1/3 s and 1 s tick together.
pub(super) fn has_come(time: f64, now: f64) -> bool {
    time - now <= resolution(now)
}

pub(super) struct Ticks {
    variable: usize,
    timing: Timing,
    interval: f64,
    /// The ticks of a periodic clock, and how many of them are over. A sum would drift.
    grid: (TimeGrid, u64),
    last: Option<f64>,
    pub(super) next: f64,
}

impl Ticks {
    pub(super) fn new(variable: usize, timing: Timing) -> Self {
        let grid = (TimeGrid::new(0.0, 1.0), 0);
        Self { variable, timing, interval: f64::INFINITY, grid, last: None, next: f64::INFINITY }
    }

    fn is_periodic(&self) -> bool {
        matches!(self.timing.kind, Some(IntervalKind::Periodic | IntervalKind::Tunable))
    }

    fn follow_grid(&mut self, first: f64, passed: u64) {
        self.grid = (TimeGrid::new(first, self.interval), passed);
        self.next = self.grid.0.at(passed);
    }

    /// The last call in Initialization Mode.
    pub(super) fn begin(&mut self, instance: &mut Instance) -> Result<(), Error> {
        if !self.is_periodic() {
            return self.renew(instance, true);
        }
        let (interval, shift) = match self.timing.interval {
            Some(interval) => (interval, self.timing.shift.unwrap_or(0.0)),
            None => (self.ask_interval(instance)?.0, self.ask_shift(instance)?),
        };
        if !(shift >= 0.0 && shift.is_finite()) {
            return Err(self.fault(instance, format_args!("has a shift of {shift}")));
        }
        self.take_interval(instance, interval)?;
        self.follow_grid(later(instance.time, shift), 0);
        Ok(())
    }

    pub(super) fn tick(&mut self, instance: &Instance) -> Result<(), Error> {
        (self.last, self.next) = (Some(self.next), f64::INFINITY);
        if self.is_periodic() {
            self.grid.1 += 1;
            self.next = self.grid.0.at(self.grid.1);
            if has_come(self.next, instance.time) {
                let cause = format_args!("has too short an interval: {:e}", self.interval);
                return Err(self.fault(instance, cause));
            }
        }
        Ok(())
    }

    /// After each round of an event, in which this clock `has_ticked` or not.
    pub(super) fn renew(&mut self, instance: &mut Instance, has_ticked: bool) -> Result<(), Error> {
        let is_asked = match self.timing.kind {
            Some(IntervalKind::Tunable) => self.timing.interval.is_none(),
            Some(IntervalKind::Changing) => has_ticked,
            kind => kind == Some(IntervalKind::Countdown),
        };
        if !is_asked {
            return Ok(());
        }
        let ((interval, qualifier), now) = (self.ask_interval(instance)?, instance.time);
        if self.is_periodic() {
            if qualifier == CHANGED && interval != self.interval {
                self.take_interval(instance, interval)?;
                // The first tick stays where the shift has put it.
                let next = self.last.map_or(self.next, |last| later(last, interval).max(now));
                self.follow_grid(next, 0);
            }
            return Ok(());
        }
        // An FMU need not write an interval again that it has given before.
        if qualifier == CHANGED || qualifier == UNCHANGED && self.interval.is_infinite() {
            self.take_interval(instance, interval)?;
        }
        if qualifier == CHANGED || qualifier == UNCHANGED && has_ticked {
            self.next = later(now, self.interval);
        }
        Ok(())
    }

    fn take_interval(&mut self, instance: &Instance, interval: f64) -> Result<(), Error> {
        let is_valid = match self.is_periodic() {
            true => interval > 0.0 && interval.is_finite(),
            false => interval >= 0.0,
        };
        if !is_valid {
            return Err(self.fault(instance, format_args!("has an interval of {interval}")));
        }
        self.interval = interval;
        Ok(())
    }

    fn ask_interval(&self, instance: &mut Instance) -> Result<(f64, c_int), Error> {
        let reference = instance.fmu.description().variables()[self.variable].value_reference();
        let (mut interval, mut qualifier) = (self.interval, CHANGED);
        instance.call(instance.api.get_interval, |f, c| {
            // SAFETY: each pointer leads to one value.
            unsafe { f(c, &reference, 1, &mut interval, &mut qualifier) }
        })?;
        Ok((interval, qualifier))
    }

    fn ask_shift(&self, instance: &mut Instance) -> Result<f64, Error> {
        let reference = instance.fmu.description().variables()[self.variable].value_reference();
        let mut shift = self.timing.shift.unwrap_or(0.0);
        // SAFETY: each pointer leads to one value.
        instance.call(instance.api.get_shift, |f, c| unsafe { f(c, &reference, 1, &mut shift) })?;
        Ok(shift)
    }

    fn fault(&self, instance: &Instance, cause: std::fmt::Arguments) -> Error {
        let name = instance.fmu.description().variables()[self.variable].name();
        Error::simulation(format!("the clock `{name}` {cause}")).with_variable(name)
    }
}

/// The sum as a grid has it, so that 0.1 after 0.2 is the 0.3 at which other clocks tick.
fn later(time: f64, interval: f64) -> f64 {
    if interval.is_finite() { TimeGrid::new(time, interval).at(1) } else { interval }
}

//! The calls since an FMU's last snapshot, or since its start.
//!
//! FMI 1 and 2 cannot go on from a discarded step. Repeating these calls brings them back to its
//! beginning, and costs a run that has no discard far less than a snapshot before every step.

use std::ops::Range;

use super::points::size_between;
use crate::instance::Instance;
use crate::{Error, TimeGrid, Value};

/// These take 330 kB, which a system of a thousand models can afford.
const MOST_CALLS: usize = 8192;

pub(super) enum Call {
    Set(usize, Value),
    Slope(usize, f64),
    Step {
        from: f64,
        to: f64,
    },
    /// Steps from each communication point to the next, by the numbers of those they begin at.
    Points(Range<u64>),
}

pub(super) struct Replay {
    /// `None` if they are not kept.
    calls: Option<Vec<Call>>,
    points: TimeGrid,
    /// The number of the first point that no step has begun at or passed.
    next_point: u64,
    /// The time of the snapshot that the calls begin at. With none, they begin at the start.
    pub(super) snapshot_time: Option<f64>,
}

impl Replay {
    pub(super) fn new(is_needed: bool, points: TimeGrid) -> Self {
        Self { calls: is_needed.then(Vec::new), points, next_point: 0, snapshot_time: None }
    }

    pub(super) fn give_up(&mut self) {
        (self.calls, self.snapshot_time) = (None, None);
    }

    pub(super) fn is_possible(&self) -> bool {
        self.calls.is_some()
    }

    pub(super) fn is_full(&self) -> bool {
        self.calls.as_ref().is_some_and(|calls| calls.len() >= MOST_CALLS)
    }

    pub(super) fn note(&mut self, call: impl FnOnce() -> Call) {
        if let Some(calls) = &mut self.calls {
            calls.push(call());
        }
    }

    /// A run with no inputs is one entry, however long.
    pub(super) fn note_step(&mut self, from: f64, to: f64) {
        let Some(calls) = &mut self.calls else { return };
        while self.points.at(self.next_point) < from {
            self.next_point += 1;
        }
        let point = self.next_point;
        match calls.last_mut() {
            _ if (from, to) != (self.points.at(point), self.points.at(point + 1)) => {
                calls.push(Call::Step { from, to });
            }
            Some(Call::Points(points)) if points.end == point => points.end += 1,
            _ => calls.push(Call::Points(point..point + 1)),
        }
    }

    /// The FMU stands at a snapshot of this time, which it has just saved or restored.
    pub(super) fn begin_at(&mut self, time: f64) {
        if let Some(calls) = &mut self.calls {
            calls.clear();
            self.snapshot_time = Some(time);
        }
    }

    /// Repeats the calls on an instance that stands where they begin.
    pub(super) fn run(&self, instance: &mut Instance) -> Result<(), Error> {
        let step = |instance: &mut Instance, from: f64, to: f64| {
            let size = size_between(from, to);
            let step = instance.do_step(from, size, to, self.snapshot_time.is_some())?;
            step.discard.map_or(Ok(()), |discard| Err(Error::simulation(discard)))
        };
        self.calls.iter().flatten().try_for_each(|call| match *call {
            Call::Set(variable, ref value) => instance.set(variable, value),
            Call::Slope(variable, slope) => instance.set_input_slope(variable, slope).map(drop),
            Call::Step { from, to } => step(instance, from, to),
            Call::Points(ref points) => (points.clone()).try_for_each(|point| {
                step(instance, self.points.at(point), self.points.at(point + 1))
            }),
        })
    }
}

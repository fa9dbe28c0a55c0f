//! Finds the first zero crossing in a step, for every method alike.
//!
//! The indicators are black boxes. They are sampled along the step, and each interval between two
//! samples is either cleared, split because the samples around it hint at a hidden pair of
//! crossings, or narrowed down to the crossing that it shows.

mod bracket;
mod doubt;

use crate::Crossing;
use crate::error::Result;
use crate::model::Model;
use crate::problem::resolution;
use crate::stepper::Stepper;

/// The samples that a cubic needs.
const WINDOW: usize = 4;
/// Bounds the extra samples in one regular interval, where an indicator is mere noise.
const MOST_PROBES: usize = 24;
/// An input may make the rest of a long step void, so it is cleared in stretches.
const INTERVALS_PER_SCAN: usize = 6;
/// Irrational spacings keep the samples from locking on to a periodic indicator.
const REGULAR_PART: f64 = 0.854_101_966;
const GOLDEN_PART: f64 = 0.381_966_011;

/// The spacing begins at this part of the scan interval. It grows while the indicators prove
/// smooth, by the roughness that it would bring, and shrinks again when they are not.
const FINEST_SPACING: f64 = 1.0 / 64.0;
const ROUGHNESS_LIMITS: (f64, f64) = (0.1, 0.25);

/// Where an indicator was after the last event.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Positive,
    Negative,
    /// A model with a strict relation has not yet switched at zero, so leaving it is an event too.
    Zero,
}

impl Side {
    fn of(z: f64) -> Self {
        if z > 0.0 {
            Self::Positive
        } else if z == 0.0 {
            Self::Zero
        } else {
            Self::Negative
        }
    }

    #[inline]
    fn is_left_by(self, z: f64) -> bool {
        ((z > 0.0) != (self == Self::Positive)) | ((self == Self::Zero) & (z < 0.0))
    }
}

#[derive(Default)]
struct Sample {
    t: f64,
    z: Vec<f64>,
}

pub(crate) struct Locator {
    sides: Vec<Side>,
    /// In order of time. Those up to `cleared` are history, the rest lie ahead in the step.
    samples: Vec<Sample>,
    cleared: usize,
    probes: usize,
    /// The spacing of the regular samples, as a part of the scan interval.
    spacing: f64,
    spare: Vec<Sample>,
    x: Vec<f64>,
}

impl Locator {
    pub(crate) fn new(states: usize, indicators: usize) -> Self {
        let capacity = if indicators == 0 { 0 } else { WINDOW + MOST_PROBES + 4 };
        Self {
            sides: vec![Side::Zero; indicators],
            samples: Vec::with_capacity(capacity),
            cleared: 0,
            probes: 0,
            spacing: FINEST_SPACING,
            spare: (0..capacity).map(|_| Sample { t: 0.0, z: vec![0.0; indicators] }).collect(),
            x: vec![0.0; if indicators == 0 { 0 } else { states }],
        }
    }

    /// Forgets the past, and takes each indicator's side at `(t, x)`.
    pub(crate) fn restart(&mut self, model: &mut Model, t: f64, x: &[f64]) -> Result<()> {
        if self.sides.is_empty() {
            return Ok(());
        }
        self.spare.append(&mut self.samples);
        let mut sample = self.blank(t);
        model.indicators(t, x, &mut sample.z)?;
        for (side, &z) in self.sides.iter_mut().zip(&sample.z) {
            *side = Side::of(z);
        }
        self.samples.push(sample);
        self.cleared = 0;
        Ok(())
    }

    /// Has the indicators prove their smoothness anew.
    pub(crate) fn distrust(&mut self) {
        self.spacing = FINEST_SPACING;
    }

    /// Lists the indicators that have changed side at `(t, x)`.
    pub(crate) fn crossings_at(
        &mut self,
        model: &mut Model,
        t: f64,
        x: &[f64],
        crossings: &mut Vec<Crossing>,
    ) -> Result<()> {
        if self.sides.is_empty() {
            return Ok(());
        }
        let mut sample = self.blank(t);
        model.indicators(t, x, &mut sample.z)?;
        crossings.extend(self.crossings(&sample));
        self.spare.push(sample);
        Ok(())
    }

    /// Clears a further stretch of the step that ends at `end`, and returns how far it got. If that
    /// is the far side of a crossing, `crossings` says of which indicators.
    pub(crate) fn scan(
        &mut self,
        model: &mut Model,
        path: &dyn Stepper,
        end: f64,
        crossings: &mut Vec<Crossing>,
    ) -> Result<f64> {
        if self.sides.is_empty() {
            return Ok(end);
        }
        for _ in 0..INTERVALS_PER_SCAN {
            self.settle_next_interval(model, path, end)?;
            if self.shows_crossing(&self.samples[self.cleared + 1]) {
                if self.crosses_back() {
                    self.spacing = (0.25 * self.spacing).max(FINEST_SPACING);
                }
                return self.locate(model, path, end, crossings);
            }
            if self.cleared + 2 < WINDOW {
                self.cleared += 1;
            } else {
                self.spare.push(self.samples.remove(0));
            }
            if self.samples[self.cleared].t >= end {
                break;
            }
        }
        Ok(self.samples[self.cleared].t)
    }

    /// Samples until the interval after `cleared` hides nothing that its ends do not show.
    fn settle_next_interval(
        &mut self,
        model: &mut Model,
        path: &dyn Stepper,
        end: f64,
    ) -> Result<()> {
        let from = self.samples[self.cleared].t;
        let interval =
            (self.spacing * model.problem.scan_interval(from)).max(64.0 * resolution(from));
        if self.cleared + 1 == self.samples.len() {
            let to = if end - from <= interval { end } else { from + REGULAR_PART * interval };
            self.insert(model, path, self.cleared + 1, to)?;
            self.probes = 0;
        }
        // Just after an event there is no history, so the cubic's samples come from ahead.
        while self.samples.len() < WINDOW {
            let last = self.samples.len() - 1;
            let (a, b) = (self.samples[last - 1].t, self.samples[last].t);
            if b - a < 16.0 * resolution(b) {
                return Ok(());
            }
            self.insert(model, path, last, a + GOLDEN_PART * (b - a))?;
        }
        while self.probes < MOST_PROBES {
            let to = self.samples[self.cleared + 1].t;
            if to - from < 16.0 * resolution(to) {
                break;
            }
            let doubt = self.doubt();
            if self.probes == 0 {
                self.steer_spacing(doubt.roughness, (to - from) / interval);
            }
            let Some(part) = doubt.part else { break };
            self.probes += 1;
            self.insert(model, path, self.cleared + 1, from + part * (to - from))?;
        }
        Ok(())
    }

    /// `length` is that of the interval examined, as a part of the regular spacing.
    fn steer_spacing(&mut self, roughness: f64, length: f64) {
        if length < 0.1 {
            return;
        }
        if roughness > ROUGHNESS_LIMITS.1 {
            self.spacing = (0.5 * self.spacing).max(FINEST_SPACING);
        } else if roughness * (2.0 / length).powi(3) < ROUGHNESS_LIMITS.0
            // An indicator that crosses has no part in the roughness, so it has proved nothing.
            && !self.samples[self.cleared + 1..].iter().any(|sample| self.shows_crossing(sample))
        {
            self.spacing = (2.0 * self.spacing).min(1.0);
        }
    }

    /// Whether a later sample undoes the crossing ahead, which the spacing could thus have missed.
    fn crosses_back(&self) -> bool {
        let later = &self.samples[self.cleared + 2..];
        self.crossings(&self.samples[self.cleared + 1]).any(|Crossing { indicator, .. }| {
            later.iter().any(|sample| !self.sides[indicator].is_left_by(sample.z[indicator]))
        })
    }

    /// Puts a sample at `index`: at time `t`, or earlier if the model cannot be evaluated there.
    fn insert(
        &mut self,
        model: &mut Model,
        path: &dyn Stepper,
        index: usize,
        t: f64,
    ) -> Result<()> {
        let mut sample = self.blank(t);
        self.take(model, path, self.samples[index - 1].t, &mut sample)?;
        self.samples.insert(index, sample);
        Ok(())
    }

    fn take(
        &mut self,
        model: &mut Model,
        path: &dyn Stepper,
        last_good: f64,
        sample: &mut Sample,
    ) -> Result<()> {
        loop {
            path.state_at(sample.t, &mut self.x);
            match model.indicators(sample.t, &self.x, &mut sample.z) {
                Err(error)
                    if error.is_recoverable() && sample.t - last_good > resolution(sample.t) =>
                {
                    sample.t = 0.5 * (last_good + sample.t);
                }
                outcome => return outcome,
            }
        }
    }

    fn blank(&mut self, t: f64) -> Sample {
        let z = self.spare.pop().map_or_else(|| vec![0.0; self.sides.len()], |sample| sample.z);
        Sample { t, z }
    }

    fn shows_crossing(&self, sample: &Sample) -> bool {
        self.sides.iter().zip(&sample.z).fold(false, |any, (side, &z)| any | side.is_left_by(z))
    }

    fn crossings<'a>(&'a self, sample: &'a Sample) -> impl Iterator<Item = Crossing> + 'a {
        let pairs = self.sides.iter().zip(&sample.z).enumerate();
        pairs
            .filter(|(_, (side, z))| side.is_left_by(**z))
            .map(|(indicator, (_, &z))| Crossing { indicator, rising: z > 0.0 })
    }
}

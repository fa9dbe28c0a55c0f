//! Finds the first zero crossing in a step, for every method alike.
//!
//! The indicators are black boxes. They are sampled along the step, and each interval between two
//! samples is either cleared, split because the samples around it hint at a hidden pair of
//! crossings, or narrowed down to the crossing that it shows. Wherever it can, a sample is a point
//! at which the model computes anyway: a row of results, or the method's last evaluation in a step.

mod bracket;
mod doubt;
mod guide;

use self::guide::Guides;
use crate::Crossing;
use crate::error::Result;
use crate::model::Model;
use crate::problem::resolution;
use crate::stepper::Stepper;
use crate::visit::Fit;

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
/// Unless the scan interval is set, smooth indicators can earn this many of them, which is about
/// the longest step. Signs prove nothing, and get one.
const WIDEST_SPACING: f64 = 8.0;
const ROUGHNESS_LIMITS: (f64, f64) = (0.1, 0.25);
/// A sample that is only near the solution serves while each indicator is further from zero than
/// this part of its change since the last.
const CLEARANCE: f64 = 0.25;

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
    /// The indicators, and then the witnesses that the guides need.
    z: Vec<f64>,
}

pub(crate) struct Locator {
    sides: Vec<Side>,
    /// Whether each indicator has been ±1 in every sample, and how many have.
    is_sign: Vec<bool>,
    signs: usize,
    guides: Guides,
    /// Whether the last crossing was located in few trials.
    was_guided: bool,
    /// In order of time. Those up to `cleared` are history, the rest lie ahead in the step.
    samples: Vec<Sample>,
    cleared: usize,
    probes: usize,
    /// The spacing of the regular samples, as a part of the scan interval.
    spacing: f64,
    spare: Vec<Sample>,
}

impl Locator {
    pub(crate) fn new(indicators: usize) -> Self {
        let capacity = if indicators == 0 { 0 } else { WINDOW + MOST_PROBES + 4 };
        Self {
            sides: vec![Side::Zero; indicators],
            is_sign: vec![true; indicators],
            signs: indicators,
            guides: Guides::new(indicators),
            was_guided: false,
            samples: Vec::with_capacity(capacity),
            cleared: 0,
            probes: 0,
            spacing: FINEST_SPACING,
            spare: (0..capacity).map(|_| Sample { t: 0.0, z: vec![0.0; indicators] }).collect(),
        }
    }

    /// Forgets the past, and takes each indicator's side at `(t, x)`.
    pub(crate) fn restart(&mut self, model: &mut Model, t: f64, x: &[f64]) -> Result<()> {
        if self.sides.is_empty() {
            return Ok(());
        }
        self.spare.append(&mut self.samples);
        model.visit.witnesses.clear();
        let mut sample = self.sample_at(model, t, x)?;
        for (side, &z) in self.sides.iter_mut().zip(&sample.z) {
            *side = Side::of(z);
        }
        let sides = self.sides.iter().enumerate();
        let coming =
            sides.map(|(indicator, &side)| Crossing::new(indicator, side != Side::Positive));
        self.guides.choose(coming, &mut model.visit.witnesses);
        model.add_witnesses(&mut sample.z)?;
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
        let sample = self.sample_at(model, t, x)?;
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
            self.add_regular_sample(model, path, interval, end)?;
            self.probes = 0;
        }
        let are_all_signs = self.signs == self.sides.len();
        if are_all_signs && !self.is_suspect() {
            self.widen_for_signs(model);
            return Ok(());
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
        while self.probes < MOST_PROBES && !are_all_signs {
            let to = self.samples[self.cleared + 1].t;
            if to - from < 16.0 * resolution(to) {
                break;
            }
            let doubt = self.doubt();
            if self.probes == 0 {
                self.steer_spacing(model, doubt.roughness, (to - from) / interval);
            }
            let Some(part) = doubt.part else { break };
            self.probes += 1;
            self.insert(model, path, self.cleared + 1, from + part * (to - from))?;
        }
        Ok(())
    }

    /// Samples at the next row or at the step's `end`, unless they are over `interval` away.
    fn add_regular_sample(
        &mut self,
        model: &mut Model,
        path: &dyn Stepper,
        interval: f64,
        end: f64,
    ) -> Result<()> {
        let from = self.samples[self.cleared].t;
        let row = model.system.next_row(from);
        let to = match row.min(end) {
            free if free - from <= 1.001 * interval => free,
            _ => from + REGULAR_PART * interval,
        };
        if to == end && to != row && self.take_from_method(model, end) {
            return Ok(());
        }
        self.insert(model, path, self.cleared + 1, to)?;
        let sample = &self.samples[self.cleared + 1];
        if sample.t == row && !self.shows_crossing(sample) {
            model.system.at_row(row, &model.visit.x);
        }
        Ok(())
    }

    /// Says whether the method's last evaluation serves as the sample at the step's `end`.
    fn take_from_method(&mut self, model: &mut Model, end: f64) -> bool {
        let fit = std::mem::replace(&mut model.visit.fit, Fit::None);
        if fit == Fit::None {
            return false;
        }
        let mut sample = self.blank(end);
        std::mem::swap(&mut sample.z, &mut model.visit.at_end);
        let pairs = sample.z.iter().zip(&self.samples[self.cleared].z).take(self.sides.len());
        let is_clear =
            || pairs.fold(true, |all, (z, old)| all & (z.abs() > CLEARANCE * (z - old).abs()));
        let serves = fit == Fit::Exact || !self.shows_crossing(&sample) && is_clear();
        if serves {
            self.note_signs(&sample);
        }
        if serves { &mut self.samples } else { &mut self.spare }.push(sample);
        serves
    }

    /// Whether a sign has crossed so soon after the last event that it may have come and gone too.
    fn is_suspect(&self) -> bool {
        self.cleared == 0 && !self.was_guided && self.shows_crossing(&self.samples[1])
    }

    /// All that signs can prove is a time without a crossing.
    fn widen_for_signs(&mut self, model: &Model) {
        let sample = &self.samples[self.cleared + 1];
        if self.spacing < 1.0 && !self.shows_crossing(sample) {
            let quiet =
                (sample.t - model.problem.last_event) / model.problem.scan_interval(sample.t);
            self.spacing = self.spacing.max(quiet / REGULAR_PART).min(1.0);
        }
    }

    /// `length` is that of the interval examined, as a part of the regular spacing.
    fn steer_spacing(&mut self, model: &Model, roughness: f64, length: f64) {
        if length < 0.1 {
            return;
        }
        if roughness > ROUGHNESS_LIMITS.1 {
            self.spacing = (0.5 * self.spacing).max(FINEST_SPACING);
        } else if roughness * (2.0 / length).powi(3) < ROUGHNESS_LIMITS.0
            // An indicator that crosses has no part in the roughness, so it has proved nothing.
            && !self.samples[self.cleared + 1..].iter().any(|sample| self.shows_crossing(sample))
        {
            let is_free = self.signs == 0 && model.problem.settings.scan_interval.is_none();
            self.spacing = (2.0 * self.spacing).min(if is_free { WIDEST_SPACING } else { 1.0 });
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
            model.visit.t = sample.t;
            path.state_at(sample.t, &mut model.visit.x);
            match model.indicators_at_visit(&mut sample.z) {
                Err(error)
                    if error.is_recoverable() && sample.t - last_good > resolution(sample.t) =>
                {
                    sample.t = 0.5 * (last_good + sample.t);
                }
                outcome => return outcome.map(|()| self.note_signs(sample)),
            }
        }
    }

    fn sample_at(&mut self, model: &mut Model, t: f64, x: &[f64]) -> Result<Sample> {
        let mut sample = self.blank(t);
        model.visit.t = t;
        model.visit.x.copy_from_slice(x);
        model.indicators_at_visit(&mut sample.z)?;
        self.note_signs(&sample);
        Ok(sample)
    }

    #[inline]
    fn note_signs(&mut self, sample: &Sample) {
        if self.signs > 0 {
            self.is_sign.iter_mut().zip(&sample.z).for_each(|(is, z)| *is &= z.abs() == 1.0);
            self.signs = self.is_sign.iter().map(|&is| usize::from(is)).sum();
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

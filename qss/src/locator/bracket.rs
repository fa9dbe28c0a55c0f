//! Narrows an interval down to its first crossing, ending on the far side.

use super::guide::Reading;
use super::{FINEST_SPACING, Locator, Sample};
use crate::error::Result;
use crate::model::Model;
use crate::problem::resolution;
use crate::root::MOST_INTERPOLATIONS;
use crate::stepper::Stepper;
use crate::{Crossing, estimate_root};

/// The bracket's final width, as a part of its first, is this times the tolerance, within limits.
const WIDTH_PER_TOLERANCE: f64 = 1e-4;
const WIDTH_LIMITS: (f64, f64) = (1e-13, 1e-9);
/// The same for an indicator that is only a sign, and its upper limit. An ideal diode that opens
/// late turns the current left in it into a voltage, by a factor of 1e5 in the Modelica library.
const SIGN_WIDTH: (f64, f64) = (1e-2, 1e-6);
/// Crossings of indicators that are only signs tie if they are within this many final widths. The
/// Modelica library's RotationalSample gathers the lateness of 25 events before its tie.
const TIE_WIDTHS: f64 = 100.0;
/// A good guide takes 2 to 6 trials on the Modelica library. After more than these, a better one
/// is looked for.
const GUIDED_TRIALS: usize = 9;
/// A guide that misses the crossing by this part of the interval saves no more than it risks.
const WORST_MISS: f64 = 1.0 / 64.0;
/// The slopes of witnesses are taken over this part of it, so that a turning point shows as flat.
const SLOPE_PART: f64 = 1e-4;
/// Beyond a guide's root, each trial goes this many times as far as the root lies behind it.
const STRIDE: f64 = 3.0;

impl Locator {
    /// Locates the crossing that the sample after `cleared` shows. The samples are used up.
    pub(super) fn locate(
        &mut self,
        model: &mut Model,
        path: &dyn Stepper,
        end: f64,
        crossings: &mut Vec<Crossing>,
    ) -> Result<f64> {
        let mut far = self.samples.remove(self.cleared + 1);
        let mut near = self.samples.remove(self.cleared);
        if self.crossings(&far).all(|it| it.rising && !model.system.heeds_rise(it.indicator)) {
            let time = far.t;
            crossings.extend(self.crossings(&far));
            self.spare.extend([near, far]);
            return Ok(time);
        }
        // The end that the last trial replaced.
        let mut old = self.blank(f64::NAN);
        let (first_ends, crossings_at_first) = ([near.t, far.t], self.crossings(&far).count());
        let floor = resolution(near.t.abs().max(far.t.abs()));
        let tolerance = model.problem.tolerance();
        let goal = if self.crossings(&far).all(|it| self.is_sign[it.indicator]) {
            // Each digit costs a bisection three trials, so a short step adds none.
            let least = FINEST_SPACING * model.problem.scan_interval(near.t);
            (SIGN_WIDTH.0 * tolerance).min(SIGN_WIDTH.1) * (far.t - near.t).max(least)
        } else {
            (WIDTH_PER_TOLERANCE * tolerance).clamp(WIDTH_LIMITS.0, WIDTH_LIMITS.1)
                * (far.t - near.t)
        };
        let goal = goal.max(2.0 * floor);
        // Aiming just past the root lands on the far side at once if the indicator is linear.
        let overshoot = (1e-3 * goal).max(0.5 * floor);

        let mut trials = 0;
        while far.t - near.t > goal {
            let middle = 0.5 * (near.t + far.t);
            let root = |crossing| self.estimate(model, crossing, [&near, &far, &old], trials);
            let first = self.crossings(&far).map(|crossing| root(crossing).unwrap_or(middle));
            let first = first.fold(far.t, f64::min);
            let aim = if trials < MOST_INTERPOLATIONS { first + overshoot } else { middle };
            let margin = (0.9 * goal).min(middle - near.t);
            old.t = aim.max(near.t + margin).min(far.t - margin);
            self.take(model, path, near.t, &mut old)?;
            let replaced = if self.shows_crossing(&old) { &mut far } else { &mut near };
            std::mem::swap(replaced, &mut old);
            trials += 1;
        }
        crossings.extend(self.crossings(&far).filter(|it| self.is_sign[it.indicator]));
        let has_signs = !crossings.is_empty();
        self.was_guided = trials <= GUIDED_TRIALS;
        if has_signs && !self.was_guided {
            let here = self.read_witnesses(model, path, first_ends, &mut old)?;
            self.guides.learn(
                crossings,
                &here,
                (goal, WORST_MISS * (first_ends[1] - first_ends[0])),
            );
        }
        crossings.drain(..).for_each(|crossing| self.guides.note(crossing, far.t));

        // Bisection leaves each event up to a width late, so a crossing that follows from earlier
        // ones may just precede another that it ties with. The model should see both at once.
        let tie = (far.t + TIE_WIDTHS * goal).min(end);
        let may_tie = crossings_at_first > self.crossings(&far).count() || tie > first_ends[1];
        if has_signs && may_tie && far.t < end {
            old.t = tie;
            self.take(model, path, far.t, &mut old)?;
            if self.crossings(&old).count() > self.crossings(&far).count() {
                std::mem::swap(&mut far, &mut old);
            }
        }
        crossings.extend(self.crossings(&far));
        // The step may end at a time event, and then the two are one event.
        let time = if end - far.t <= goal { end } else { far.t };
        self.spare.extend([near, far, old]);
        Ok(time)
    }

    /// Where to look for a crossing next, if anything is better than bisection.
    fn estimate(
        &self,
        model: &Model,
        crossing: Crossing,
        samples: [&Sample; 3],
        trials: usize,
    ) -> Option<f64> {
        if !self.is_sign[crossing.indicator] {
            return estimate_root(samples.map(|it| (it.t, it.z[crossing.indicator])), trials);
        }
        let (guide, chosen) = (
            self.guides.of(crossing).filter(|_| trials <= GUIDED_TRIALS + 3)?,
            &model.visit.witnesses,
        );
        let point = |it: &Sample| (it.t, guide.value(it.t, chosen, &it.z[self.sides.len()..]));
        let ([near, far], width) =
            ([0, 1].map(|end| point(samples[end])), samples[1].t - samples[0].t);
        if (near.1 > 0.0) != (far.1 > 0.0) {
            return estimate_root(
                [near, far, if trials > 0 { point(samples[2]) } else { far }],
                trials,
            );
        }
        // The root lies outside, perhaps only by noise or by the indicator's hysteresis.
        let outside = width * near.1.abs().min(far.1.abs()) / (near.1 - far.1).abs();
        let stride =
            if guide.is_periodic() { guide.miss.max(STRIDE * outside) } else { STRIDE * outside };
        let aim = if near.1.abs() < far.1.abs() { near.0 + stride } else { far.0 - stride };
        (stride < 0.5 * width).then_some(aim)
    }

    /// Reads all witnesses at the last trial, and a little towards the middle of the bracket.
    fn read_witnesses(
        &mut self,
        model: &mut Model,
        path: &dyn Stepper,
        [start, end]: [f64; 2],
        spare: &mut Sample,
    ) -> Result<Reading> {
        let (t, values) = (model.visit.t, model.all_witnesses()?);
        spare.t = t + (SLOPE_PART * (end - start)).copysign(0.5 * (start + end) - t);
        if !values.is_empty() {
            self.take(model, path, start, spare)?;
        }
        let mut slopes = model.all_witnesses()?;
        slopes.iter_mut().zip(&values).for_each(|(it, value)| *it = (*it - value) / (spare.t - t));
        Ok(Reading { t, values, slopes })
    }
}

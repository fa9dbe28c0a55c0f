//! Plans a step and tests it.
//!
//! A polynomial knows nothing of the derivatives above its own, of a kink ahead, or of a dependence
//! on time. So the derivatives at the step's end, needed there anyway, are compared with those
//! predicted. A large defect rejects the step; a small one lets the state's cap grow.

use super::quantizer::{self, Shape};
use super::{Quantized, grid};
use crate::Method;
use crate::error::Result;
use crate::model::Model;
use crate::problem::{Problem, resolution};

/// A step is rejected if a state may have strayed by this many quanta in it.
pub(super) const REJECT: f64 = 3.0;
/// Caps are steered to let a state stray by this many quanta between two derivatives.
const AIM: f64 = 0.25;

impl<const N: usize> Quantized<N> {
    /// A defect that grows as the first neglected power, integrated over a unit of time.
    pub(super) const STRAY: f64 = 1.0 / (N as f64 + 1.0);

    pub(super) fn plan_step(&mut self, model: &mut Model, horizon: f64) -> Result<()> {
        let mut shape = self.shape;
        loop {
            self.end = self.queue.earliest(&mut self.due).min(horizon);
            // In order of index, a large batch walks through memory and does not jump about in it.
            self.due.sort_unstable();
            let can_shorten = self.end - self.now > 4.0 * resolution(self.now);
            if !can_shorten {
                self.check_for_jump(model)?;
            }
            if self.end == horizon {
                self.due.clear();
            }
            if self.end == horizon || self.updates_all {
                self.affect_all();
            }
            self.requantize(model.problem, shape);
            self.evaluator.select(model.problem, &self.affected);
            match self.test(model, can_shorten) {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(error) if error.is_recoverable() && can_shorten => {
                    // The fault may lie with any q, so all return to their x halfway there.
                    shape = Shape::Copy;
                    for state in 0..self.x.len() {
                        self.bring_forward(state, 0.5 * (self.end - self.now), true);
                    }
                }
                Err(error) => return Err(error),
            }
            model.stats.rejected_steps += 1;
            self.withdraw_plan();
        }
    }

    /// After an event even the shortest step may carry a state far beyond its quantum. Under `auto`
    /// BDF then takes over, while the state is still right.
    #[cold]
    fn check_for_jump(&self, model: &Model) -> Result<()> {
        let problem = model.problem;
        if problem.settings.method != Method::Auto || !problem.is_just_after_event(self.now) {
            return Ok(());
        }
        let overshoots = |&&state: &&usize| {
            let gap = self.x[state].value(N, self.end) - self.q[state].value(N - 1, self.end);
            gap.abs() > REJECT * self.control[state].quantum
        };
        let Some(&state) = self.due.iter().find(overshoots) else { return Ok(()) };
        Err(model.collapse(self.now, state, self.x[state].value(N, self.now)))
    }

    pub(super) fn withdraw_plan(&mut self) {
        self.swap_replaced();
        self.replaced.clear();
        self.clear_affected();
    }

    fn swap_replaced(&mut self) {
        for (state, q, quantum) in &mut self.replaced {
            std::mem::swap(&mut self.q[*state], q);
            std::mem::swap(&mut self.control[*state].quantum, quantum);
        }
    }

    pub(super) fn affect_all(&mut self) {
        (0..self.x.len()).for_each(|state| self.affect(state, 0));
    }

    #[inline]
    fn affect(&mut self, state: usize, movers: u32) {
        let control = &mut self.control[state];
        control.movers += movers;
        if !std::mem::replace(&mut control.is_affected, true) {
            self.affected.push(state);
        }
    }

    /// Gives the due states their new `q` at the step's end, and lists the states affected.
    fn requantize(&mut self, problem: &Problem, shape: Shape) {
        let (t, longest) = (self.end, problem.longest_step(self.end));
        for index in 0..self.due.len() {
            let state = self.due[index];
            self.affect(state, 0);
            if !self.control[state].meets_quantum {
                continue;
            }
            let (x, old) = (self.x[state].about(N, t), self.q[state].about(N - 1, t));
            let quantum = problem.quantum(state, x.c[0]);
            let shorten = |step: f64| {
                let step = step.min(longest).max(resolution(t));
                if self.shared_grid { grid::round_down(t, t + step, step) - t } else { step }
            };
            let q = match shape {
                Shape::Copy => quantizer::copy::<N>(&x),
                Shape::Chebyshev => {
                    quantizer::chebyshev::<N>(&x, &old, self.diagonal.of(state), quantum, shorten)
                }
            };
            let control = &mut self.control[state];
            self.replaced.push((state, self.q[state], control.quantum));
            (self.q[state], control.quantum, control.shift) = (q, quantum, q.c[0] - old.c[0]);
            for &reader in problem.graph.readers(state) {
                self.affect(reader, 1);
            }
        }
        if !self.replaced.is_empty() {
            for &reader in problem.graph.dense_rows() {
                self.affect(reader, self.replaced.len() as u32);
            }
        }
    }

    /// Evaluates at the step's end and says whether the step stands. If it does not, the states at
    /// fault are now due earlier.
    fn test(&mut self, model: &mut Model, can_shorten: bool) -> Result<bool> {
        self.evaluate(model, self.end, 0)?;
        if self.evaluator.is_whole && self.affected.len() < self.x.len() {
            self.affect_strays();
        }
        let step = self.end - self.now;
        let longest = model.problem.longest_step(self.end);
        let mut is_suspect = false;
        for index in 0..self.affected.len() {
            let state = self.affected[index];
            let stray = self.seeming_stray(state, self.end - self.x[state].t);
            if stray < AIM || self.control[state].movers == 0 {
                self.steer_cap(state, stray, longest);
            }
            is_suspect |= stray > REJECT && self.seeming_stray(state, step) > REJECT;
        }
        if !is_suspect {
            return Ok(true);
        }

        // The new q may be to blame for the defect. The old q gives the true one.
        let slot = usize::from(!self.replaced.is_empty());
        if slot == 1 {
            self.swap_replaced();
            let evaluated = self.evaluate(model, self.end, slot);
            self.swap_replaced();
            evaluated?;
        }
        let mut stands = true;
        for index in 0..self.affected.len() {
            let state = self.affected[index];
            let per_time =
                Self::STRAY * self.defect(state, slot).abs() / self.control[state].quantum;
            self.steer_cap(state, per_time * (self.end - self.x[state].t), longest);
            if per_time * step > REJECT && can_shorten {
                let part = (per_time * step).powf(-Self::STRAY).clamp(0.1, 0.5);
                self.bring_forward(state, part * step, false);
                stands = false;
            }
        }
        Ok(stands)
    }

    /// A whole evaluation also shows the states whose derivative changed without saying so.
    fn affect_strays(&mut self) {
        for state in 0..self.x.len() {
            let stray = self.defect(state, 0).abs() * (self.end - self.x[state].t);
            if Self::STRAY * stray > self.control[state].quantum {
                self.affect(state, 0);
            }
        }
    }

    #[inline]
    pub(super) fn defect(&self, state: usize, slot: usize) -> f64 {
        self.f[slot][state] - self.x[state].slope(N, self.end)
    }

    /// How many quanta a state seems to have strayed in the given time. Where new `q` add to its
    /// defect, its own part is taken out and the rest counts only as long as its stiffness lets it.
    #[inline]
    fn seeming_stray(&self, state: usize, time: f64) -> f64 {
        let control = &self.control[state];
        let a = if control.movers > 0 { self.diagonal.of(state) } else { 0.0 };
        let (defect, time) = (self.defect(state, 0) - a * control.shift, Self::STRAY * time);
        defect.abs() * time / (control.quantum * (1.0 - a * time))
    }

    #[inline]
    fn steer_cap(&mut self, state: usize, stray: f64, longest: f64) {
        let age = self.end - self.x[state].t;
        let cap = &mut self.control[state].cap;
        if stray > AIM {
            *cap = (0.5 * age).max(4.0 * resolution(self.end));
        } else if *cap < 8.0 * age {
            let allows = |growth: &f64| stray * growth.powi(N as i32 + 1) < AIM;
            let growth = [8.0, 4.0, 2.0].into_iter().find(allows).unwrap_or(1.0);
            *cap = cap.max((growth * age).min(longest));
        }
    }

    /// Makes a state due after at most `step`.
    pub(super) fn bring_forward(&mut self, state: usize, step: f64, requantize: bool) {
        let step = step.max(resolution(self.now));
        let latest = self.now + step;
        let due = if self.shared_grid { grid::round_down(self.now, latest, step) } else { latest };
        let control = &mut self.control[state];
        (control.meets_quantum, control.pace) = (requantize, step);
        self.queue.set(state, due);
    }
}

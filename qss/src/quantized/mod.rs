//! QSS1 to QSS3 and LIQSS1 to LIQSS3 as one engine.
//!
//! At order `N` each state is a polynomial `x` of degree `N`, and the model is evaluated on its
//! quantized copy `q` of degree `N - 1`. A step leads to the next instant at which states fall due.
//! `plan` requantizes them on trial and evaluates the model there, which also tests the step;
//! `accept` takes the higher derivatives and schedules the affected states anew.

mod diagonal;
mod evaluator;
mod foresight;
mod grid;
mod plan;
mod poly;
mod quantizer;
mod queue;
mod restart;

use self::diagonal::Diagonal;
use self::evaluator::Evaluator;
use self::poly::{Poly, first_exit};
pub(crate) use self::quantizer::Shape;
use self::queue::Queue;
use crate::Method;
use crate::error::Result;
use crate::model::Model;
use crate::problem::{Problem, resolution};
use crate::stepper::Stepper;

/// Differences reach this part of the fastest affected state's step ahead. So wide a difference
/// errs less than the polynomial's own truncation, and is deaf to the noise of a model's solvers.
const DIFFERENCE_PART: f64 = 0.25;
/// For each order, how many difference steps a polynomial may last before rounding shows in it.
const DIFFERENCE_REACH: [f64; 4] = [0.0, f64::INFINITY, 1e7, 1e4];
/// A fast transient may need a few steps below the resolution of time. More is a collapse.
const MOST_STALLS: u32 = 50;
/// Operations for one state's new polynomial and due time, and for one entry of an argument.
const UPDATE_WORK: f64 = 60.0;
const LOAD_WORK: f64 = 3.0;

/// What the engine knows of a state besides its polynomials.
#[derive(Clone, Copy, Default)]
struct Control {
    quantum: f64,
    /// How long the polynomial may go without a fresh derivative.
    cap: f64,
    /// The length of the step that the state is in.
    pace: f64,
    /// How far the planned step moves `q`.
    shift: f64,
    /// How many of the states that its derivative reads the planned step requantizes.
    movers: u32,
    /// Whether it falls due for its quantum, and not merely for its cap.
    meets_quantum: bool,
    is_affected: bool,
}

impl Control {
    /// Whether the quantum is far above the one that the state would get now. A state that `q`
    /// follows exactly can shrink by any factor without being requantized.
    #[inline]
    fn is_coarser_than(&self, quantum: f64) -> bool {
        self.quantum > 16.0 * quantum
    }
}

pub(crate) struct Quantized<const N: usize> {
    method: Method,
    shape: Shape,
    shared_grid: bool,
    /// Whether an evaluation is so dear that every state may as well take its fresh derivative.
    /// That spares refreshes, and keeps the model's linear invariants.
    updates_all: bool,
    now: f64,
    end: f64,
    x: Vec<Poly>,
    q: Vec<Poly>,
    control: Vec<Control>,
    queue: Queue,
    evaluator: Evaluator,
    diagonal: Diagonal,
    /// The states that fall due at `end`.
    due: Vec<usize>,
    /// Those of them that are requantized, each with its old `q` and quantum.
    replaced: Vec<(usize, Poly, f64)>,
    /// The states that get a fresh derivative at `end`.
    affected: Vec<usize>,
    /// The resting states that are yet to be tested, each after the end of its rest.
    resting: Vec<(f64, usize)>,
    /// The derivatives at `end`, and one and two difference steps later.
    f: [Vec<f64>; 3],
    stalls: u32,
    updates: u64,
    updates_when_reported: u64,
}

impl<const N: usize> Quantized<N> {
    pub(crate) fn new(method: Method, shape: Shape, problem: &Problem) -> Self {
        let states = problem.states();
        Self {
            method,
            shape,
            // A lone state has nothing to share.
            shared_grid: problem.settings.shared_grid && states > 1,
            updates_all: !problem.on_demand
                && UPDATE_WORK * states as f64 <= N as f64 * problem.evaluation_cost,
            now: 0.0,
            end: 0.0,
            x: vec![Poly::default(); states],
            q: vec![Poly::default(); states],
            control: vec![Control::default(); states],
            queue: Queue::new(states),
            evaluator: Evaluator::new(states),
            diagonal: Diagonal::new(problem, shape),
            due: Vec::with_capacity(states),
            replaced: Vec::with_capacity(states),
            affected: Vec::with_capacity(states),
            resting: Vec::with_capacity(if problem.on_demand { states } else { 0 }),
            f: std::array::from_fn(|_| vec![0.0; states]),
            stalls: 0,
            updates: 0,
            updates_when_reported: 0,
        }
    }

    /// Evaluates the affected derivatives on `q` at time `t`, into `f[slot]`.
    fn evaluate(&mut self, model: &mut Model, t: f64, slot: usize) -> Result<()> {
        self.evaluator.load(&self.q, N - 1, t);
        self.evaluator.run(model, t, &self.affected, &mut self.f[slot])
    }

    /// Evaluates `count` difference steps ahead of now: forward only, because time may not go back
    /// past an event, and never past the horizon.
    fn probe(
        &mut self,
        model: &mut Model,
        count: usize,
        widest: f64,
        horizon: f64,
    ) -> Result<Differences> {
        let t = self.now;
        if count == 0 {
            return Ok(Differences::NONE);
        }
        let paces = self.affected.iter().map(|&state| self.control[state].pace);
        let wish = (DIFFERENCE_PART * paces.fold(f64::INFINITY, f64::min)).min(widest);
        let mut step = wish.max(resolution(t)).min((horizon - t) / count as f64);
        while step >= resolution(t) {
            let times = [t + step, (t + 2.0 * step).min(horizon)].map(|time| time.min(horizon));
            match (0..count).try_for_each(|k| self.evaluate(model, times[k], k + 1)) {
                Ok(()) => return Ok(Differences::new(t, times, DIFFERENCE_REACH[N] * step)),
                Err(error) if error.is_recoverable() && step >= 16.0 * resolution(t) => {
                    step /= 16.0
                }
                Err(error) => return Err(error),
            }
        }
        Ok(Differences { reach: resolution(t), ..Differences::NONE })
    }

    /// The state's polynomial from now on, by the derivatives in `f`.
    #[inline]
    fn fresh_polynomial(&self, state: usize, differences: &Differences) -> Poly {
        let f = |slot: usize| self.f[slot][state];
        let mut c = [self.x[state].value(N, self.now), f(0), 0.0, 0.0];
        if N >= 2 {
            let slope = (f(1) - f(0)) * differences.per_first;
            c[2] = 0.5 * slope;
            if N == 3 {
                let bend = ((f(2) - f(1)) * differences.per_second - slope) * differences.per_both;
                (c[2], c[3]) = (0.5 * (slope - bend * differences.first), bend / 3.0);
            }
        }
        Poly { t: self.now, c }
    }

    /// Finds when a state, whose `x` is expanded about now, next falls due.
    #[inline]
    fn schedule(&mut self, problem: &Problem, state: usize, reach: f64) {
        let (t, control) = (self.now, &mut self.control[state]);
        let (x, q) = (&self.x[state], self.q[state].about(N - 1, t));
        let cap = control.cap.min(reach);
        let mut exit =
            first_exit(N, std::array::from_fn(|k| x.c[k] - q.c[k]), control.quantum, cap);
        if exit > cap && control.is_coarser_than(problem.quantum(state, x.c[0])) {
            exit = 0.0;
        }
        control.meets_quantum = exit <= cap;
        let step = exit.min(cap).max(resolution(t));
        control.pace = if control.meets_quantum { step + (t - self.q[state].t) } else { step };
        let latest = t + step;
        let due = if self.shared_grid { grid::round_down(t, latest, control.pace) } else { latest };
        self.queue.set(state, due);
    }

    fn check_progress(&mut self, model: &Model) -> Result<()> {
        let is_stalled = |state: usize| self.control[state].pace <= resolution(self.now);
        match self.due.iter().find(|&&state| is_stalled(state)) {
            Some(&state) if self.stalls == MOST_STALLS => {
                return Err(model.collapse(self.now, state, self.x[state].c[0]));
            }
            Some(_) => self.stalls += 1,
            None => self.stalls = self.stalls.saturating_sub(1),
        }
        Ok(())
    }

    fn clear_affected(&mut self) {
        for state in self.affected.drain(..) {
            let control = &mut self.control[state];
            (control.is_affected, control.movers, control.shift) = (false, 0, 0.0);
        }
    }
}

/// The spacing of the probes, as rounding left it. All zero if there was no room for any.
struct Differences {
    first: f64,
    per_first: f64,
    per_second: f64,
    per_both: f64,
    /// How long polynomials made from them may last.
    reach: f64,
}

impl Differences {
    const NONE: Self =
        Self { first: 0.0, per_first: 0.0, per_second: 0.0, per_both: 0.0, reach: f64::INFINITY };

    #[inline]
    fn new(t: f64, [one, two]: [f64; 2], reach: f64) -> Self {
        let first = one - t;
        Self {
            first,
            per_first: 1.0 / first,
            per_second: 1.0 / (two - one),
            per_both: 1.0 / (two - t),
            reach,
        }
    }
}

impl<const N: usize> Stepper for Quantized<N> {
    fn method(&self) -> Method {
        self.method
    }

    fn start(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        self.forget_history(model.problem, t, x);
        self.restart(model, t, x, horizon)
    }

    fn plan(&mut self, model: &mut Model, horizon: f64) -> Result<f64> {
        self.plan_step(model, horizon)?;
        Ok(self.end)
    }

    fn state_at(&self, t: f64, x: &mut [f64]) {
        x.iter_mut().zip(&self.x).for_each(|(x, poly)| *x = poly.value(N, t));
    }

    fn accept(&mut self, model: &mut Model, horizon: f64) -> Result<()> {
        self.now = self.end;
        self.queue.advance(self.now);
        model.stats.requantizations += self.replaced.len() as u64;
        if self.shape == Shape::Chebyshev {
            self.learn_diagonal(model)?;
        }
        self.replaced.clear();
        let differences = self.probe(model, N - 1, f64::INFINITY, horizon)?;
        for index in 0..self.affected.len() {
            let state = self.affected[index];
            self.x[state] = self.fresh_polynomial(state, &differences);
            self.schedule(model.problem, state, differences.reach);
        }
        self.updates += self.affected.len() as u64;
        if model.problem.on_demand {
            self.test_resting_states(model, horizon)?;
        }
        self.clear_affected();
        self.check_progress(model)
    }

    fn resume(&mut self, model: &mut Model, t: f64, x: &[f64], horizon: f64) -> Result<()> {
        self.restart(model, t, x, horizon)
    }

    /// With derivatives on demand, the whole state is written only after as much other work.
    fn is_worth_reporting(&mut self) -> bool {
        let is_worth = self.evaluator.is_whole
            || self.updates - self.updates_when_reported >= self.x.len() as u64;
        if is_worth {
            self.updates_when_reported = self.updates;
        }
        is_worth
    }

    fn own_work(&self) -> f64 {
        UPDATE_WORK * self.updates as f64 + LOAD_WORK * self.evaluator.loaded as f64
    }
}

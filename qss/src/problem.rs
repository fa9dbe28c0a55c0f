//! The facts of a run that all methods share: structure, allowed errors and time scales.

use crate::caution::Caution;
use crate::error::Result;
use crate::structure::Graph;
use crate::{Settings, System};

/// Below this relative quantum, rounding errors would be taken for motion.
const FINEST_RELATIVE: f64 = 16.0 * f64::EPSILON;
/// A longer step could pass over a smooth pulse in a model at rest. A round number would let the
/// steps lock on to the zeros of a periodic input.
pub(crate) const FEWEST_STEPS: f64 = 50.618_034;
const FEWEST_SCANS: f64 = 500.0;
/// Events are rare up to this many, and this many more in the course of the run.
const RARE_EVENTS: (f64, f64) = (10.0, 100.0);
/// For this many resolutions after an event, a transient may be too fast for any step.
const JUMP_RESOLUTIONS: f64 = 1e4;
/// All such transients together may last this part of the interval at which the run is looked at.
const JUMP_PART: f64 = 1e-3;

/// The shortest interval that still means something at time `t`.
#[inline]
pub(crate) fn resolution(t: f64) -> f64 {
    (4.0 * f64::EPSILON * t.abs()).max(1e-100)
}

/// The larger of two numbers, without the NaN handling that keeps `f64::max` from vectorising.
#[inline]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The largest `|value * weight|`, or NaN if any is.
#[inline]
pub(crate) fn weighted_norm(values: &[f64], weights: &[f64]) -> f64 {
    weighted_distance(values, values, weights, |value, _| value)
}

/// The same for the `gap` between two vectors.
#[inline]
pub(crate) fn weighted_distance(
    a: &[f64],
    b: &[f64],
    weights: &[f64],
    gap: impl Fn(f64, f64) -> f64,
) -> f64 {
    // Four lanes vectorise. The sums only carry a NaN, which a comparison would drop.
    let (mut largest, mut sums) = ([0.0; 4], [0.0; 4]);
    let mut take = |lane: usize, a: f64, b: f64, weight: f64| {
        let size = (gap(a, b) * weight).abs();
        (largest[lane], sums[lane]) = (larger(size, largest[lane]), sums[lane] + size);
    };
    let [a, b, weights] = [a, b, weights].map(|all| all[..a.len()].as_chunks::<4>());
    for ((a, b), weights) in a.0.iter().zip(b.0).zip(weights.0) {
        (0..4).for_each(|lane| take(lane, a[lane], b[lane], weights[lane]));
    }
    a.1.iter().zip(b.1).zip(weights.1).for_each(|((&a, &b), &weight)| take(0, a, b, weight));
    if sums.iter().sum::<f64>().is_nan() { f64::NAN } else { largest.into_iter().fold(0.0, larger) }
}

pub(crate) struct Problem {
    pub(crate) settings: Settings,
    pub(crate) graph: Graph,
    pub(crate) on_demand: bool,
    pub(crate) indicators: usize,
    pub(crate) evaluation_cost: f64,
    /// The time of the last event, or the start.
    pub(crate) last_event: f64,
    /// It binds all methods, or one that steps over pulses would win a trial by that.
    pub(crate) caution: Caution,
    tolerance: f64,
    relative: Vec<f64>,
    absolute: Vec<f64>,
    follows_nominal: Vec<bool>,
}

impl Problem {
    pub(crate) fn new(system: &dyn System, settings: &Settings, states: usize) -> Result<Self> {
        settings.check(states)?;
        let mut quanta = vec![settings.quantum; states];
        for &(state, quantum) in &settings.state_quanta {
            quanta[state] = Some(quantum);
        }
        let tolerance = settings.tolerance.unwrap_or(Settings::DEFAULT_TOLERANCE);
        let relative = |quantum: &Option<f64>| match quantum {
            Some(_) => settings.tolerance.unwrap_or(FINEST_RELATIVE),
            None => tolerance,
        };
        let graph = Graph::new(system.structure(), states)?;
        let mut problem = Self {
            settings: settings.clone(),
            on_demand: system.computes_on_demand() && graph.dense_rows().is_empty(),
            graph,
            indicators: system.indicator_count(),
            evaluation_cost: system.evaluation_cost().unwrap_or(20.0 + 5.0 * states as f64),
            last_event: settings.start,
            caution: Caution::default(),
            tolerance: settings.tolerance.unwrap_or(Settings::DEFAULT_TOLERANCE),
            relative: quanta.iter().map(relative).collect(),
            absolute: quanta
                .iter()
                .map(|q| q.unwrap_or(Settings::ABSOLUTE_PART * tolerance))
                .collect(),
            follows_nominal: quanta.iter().map(Option::is_none).collect(),
        };
        problem.read_nominals(system);
        Ok(problem)
    }

    pub(crate) fn read_nominals(&mut self, system: &dyn System) {
        let Some(nominals) = system.nominals() else { return };
        let part = Settings::ABSOLUTE_PART * self.tolerance();
        let states = self.absolute.iter_mut().zip(&self.follows_nominal);
        for ((absolute, &follows), &nominal) in states.zip(nominals) {
            if follows && nominal > 0.0 && nominal.is_finite() {
                *absolute = part * nominal;
            }
        }
    }

    pub(crate) fn states(&self) -> usize {
        self.absolute.len()
    }

    pub(crate) fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The error allowed in a state of size `x`.
    #[inline]
    pub(crate) fn quantum(&self, state: usize, x: f64) -> f64 {
        larger(self.relative[state] * x.abs(), self.absolute[state])
    }

    /// Writes the reciprocal of each state's quantum.
    pub(crate) fn weights(&self, x: &[f64], weights: &mut [f64]) {
        let limits = self.relative.iter().zip(&self.absolute);
        for ((weight, x), (relative, absolute)) in weights.iter_mut().zip(x).zip(limits) {
            *weight = 1.0 / larger(relative * x.abs(), *absolute);
        }
    }

    /// The length of the run. One with no end is measured by its age.
    pub(crate) fn span(&self, t: f64) -> f64 {
        let Settings { start, stop, .. } = self.settings;
        if stop.is_finite() { stop - start } else { (t - start).max(1.0) }
    }

    pub(crate) fn longest_step(&self, t: f64) -> f64 {
        let longest = self.settings.step_size.unwrap_or_else(|| self.span(t) / FEWEST_STEPS);
        longest.min(self.caution.longest_step(t)).max(64.0 * resolution(t))
    }

    /// Whether so few events have come by `t` that each may as well get extra care. Dense events
    /// cannot afford it, and they keep the steps short anyway.
    pub(crate) fn are_rare(&self, events: u64, t: f64) -> bool {
        events as f64 <= RARE_EVENTS.0 + RARE_EVENTS.1 * (t - self.settings.start) / self.span(t)
    }

    pub(crate) fn is_just_after_event(&self, t: f64) -> bool {
        t - self.last_event < JUMP_RESOLUTIONS * resolution(t)
    }

    /// How much of a run may pass in steps that are too long for a transient, and go unnoticed.
    pub(crate) fn time_for_jumps(&self, t: f64) -> f64 {
        JUMP_PART * self.settings.scan_interval.unwrap_or_else(|| self.span(t) / FEWEST_SCANS)
    }

    pub(crate) fn fixed_step(&self) -> f64 {
        self.settings.step_size.unwrap_or_else(|| self.span(self.settings.start) / FEWEST_SCANS)
    }

    pub(crate) fn scan_interval(&self, t: f64) -> f64 {
        let interval = self.settings.scan_interval.unwrap_or_else(|| self.span(t) / FEWEST_SCANS);
        interval.max(64.0 * resolution(t))
    }
}

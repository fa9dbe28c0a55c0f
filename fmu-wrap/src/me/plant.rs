//! The equations with their inputs: evaluates and differentiates variables at any point.

use std::collections::HashMap;

use super::equations::Equations;
use crate::description::Selection;
use crate::wrapper::inputs::Inputs;
use crate::wrapper::outputs::Probe;
use crate::{Error, Value};

/// The step of a first and of a nested difference, as a part of the model's shortest time scale.
const DIFFERENCE_PARTS: [f64; 2] = [1e-5, 3e-4];

pub(super) struct Plant<E> {
    pub(super) equations: E,
    pub(super) inputs: Inputs,
    /// The time for which the ramps were last written.
    ramp_time: f64,
    last_event: f64,
    /// The model may be evaluated from here, its last completed step, to its next time event.
    earliest: f64,
    /// Whether the model has ended, perhaps in Event Mode, where it cannot be moved.
    pub(super) has_ended: bool,
    pub(super) stop: f64,
    /// The longest time scale that differences assume.
    time_scale: f64,
    /// For each variable differentiated so far, the state that it is, if any.
    states: HashMap<Selection, Option<usize>>,
    spare: Vec<Vec<f64>>,
}

impl<E: Equations> Plant<E> {
    pub(super) fn new(equations: E, inputs: Inputs, (start, stop): (f64, f64)) -> Self {
        let time_scale = if stop.is_finite() { (stop - start) / 50.0 } else { 1.0 };
        let (states, spare) = (HashMap::new(), Vec::new());
        Self {
            equations,
            inputs,
            ramp_time: start,
            last_event: start,
            earliest: start,
            has_ended: false,
            stop,
            time_scale,
            states,
            spare,
        }
    }

    /// An output interval below this makes the search for crossings finer than its default.
    pub(super) fn longest_scan(&self) -> f64 {
        if self.stop.is_finite() && self.time_scale > 0.0 {
            0.999 * self.time_scale / 10.0
        } else {
            f64::INFINITY
        }
    }

    pub(super) fn note_completed_step(&mut self, t: f64) {
        self.earliest = t;
    }

    pub(super) fn note_event(&mut self, t: f64) {
        (self.earliest, self.last_event) = (t, t);
    }

    /// Brings the inputs that are on a ramp to time `t`.
    #[inline]
    pub(super) fn follow_ramps(&mut self, t: f64) -> Result<(), Error> {
        if !self.inputs.has_ramps() || t == self.ramp_time {
            return Ok(());
        }
        self.equations.set_time(t)?;
        self.write_ramps(t)
    }

    pub(super) fn write_ramps(&mut self, t: f64) -> Result<(), Error> {
        self.ramp_time = t;
        self.inputs.write_ramps(t, |variable, value| self.equations.set(variable, value))
    }

    pub(super) fn write_jumps(&mut self, t: f64) -> Result<(), Error> {
        self.inputs.write_jumps(t, |variable, value| self.equations.set(variable, value))
    }

    /// The model's next time event. One that is over must not hide the table's from the solver.
    pub(super) fn own_time_event(&self) -> f64 {
        let own = self.equations.next_time_event();
        if own > self.last_event { own } else { f64::INFINITY }
    }

    /// The next time event of the model or of its input table.
    pub(super) fn next_time_event(&self) -> f64 {
        self.own_time_event().min(self.inputs.next_table_time())
    }

    pub(super) fn read_recorded(
        &mut self,
        t: f64,
        x: &[f64],
        values: &mut [Value],
    ) -> Result<(), Error> {
        self.follow_ramps(t)?;
        self.equations.read_recorded(t, x, values)
    }

    /// `x` is `None` before the start.
    pub(super) fn at<'a>(&'a mut self, t: f64, x: Option<&'a [f64]>) -> Point<'a, E> {
        Point { plant: self, t, x }
    }

    fn value(&mut self, t: f64, x: Option<&[f64]>, variable: usize) -> Result<Value, Error> {
        self.follow_ramps(t)?;
        self.equations.get(t, x, variable)
    }

    /// A derivative along the solution through `(t, x)`. `part` sizes the differences.
    fn derivative(
        &mut self,
        t: f64,
        x: &[f64],
        variable: Selection,
        order: u8,
        part: f64,
    ) -> Result<f64, Error> {
        if order == 0 {
            return Ok(variable.number_in(&self.value(t, Some(x), variable.variable)?));
        }
        if self.has_ended {
            return Ok(f64::NAN);
        }
        let mut blank = || self.spare.pop().unwrap_or_else(|| vec![0.0; x.len()]);
        let (mut f, mut moved) = (blank(), blank());
        self.follow_ramps(t)?;
        self.equations.derivatives(t, x, &mut f)?;
        let find = || self.equations.states_of(variable).map(|positions| positions.start);
        let derivative = match *self.states.entry(variable).or_insert_with(find) {
            Some(state) if order == 1 => f[state],
            _ => {
                let step = self.difference_step(t, x, &f, part);
                let mut values = [0.0; 3];
                for (k, value) in values.iter_mut().enumerate() {
                    let ahead = k as f64 * step;
                    moved
                        .iter_mut()
                        .zip(x.iter().zip(&f))
                        .for_each(|(moved, (x, f))| *moved = x + ahead * f);
                    *value = self.derivative(t + ahead, &moved, variable, order - 1, part)?;
                }
                // With no room for a step this is 0 / 0, which says that the slope is unknown.
                (4.0 * (values[1] - values[0]) - (values[2] - values[0])) / (2.0 * step)
            }
        };
        self.spare.extend([f, moved]);
        Ok(derivative)
    }

    /// Forward if there is room before the next time event, and otherwise to the roomier side.
    fn difference_step(&self, t: f64, x: &[f64], f: &[f64], part: f64) -> f64 {
        let nominal =
            |state: usize| self.equations.nominals().map_or(1.0, |nominals| nominals[state]);
        let scales = (0..x.len()).map(|state| x[state].abs().max(nominal(state)) / f[state].abs());
        let wish =
            (part * scales.fold(self.time_scale, f64::min)).max(64.0 * f64::EPSILON * t.abs());
        let (ahead, behind) =
            (0.4 * (self.next_time_event().min(self.stop) - t), 0.4 * (t - self.earliest));
        let step = if ahead >= wish.min(behind) { wish.min(ahead) } else { -wish.min(behind) };
        (t + step) - t
    }
}

pub(super) struct Point<'a, E> {
    plant: &'a mut Plant<E>,
    t: f64,
    x: Option<&'a [f64]>,
}

impl<E: Equations> Probe for Point<'_, E> {
    fn is_readable_before_start(&self, variable: usize) -> bool {
        self.plant.equations.is_readable_before_start(variable)
    }

    fn value(&mut self, variable: usize) -> Result<Value, Error> {
        self.plant.value(self.t, self.x, variable)
    }

    fn derivative(&mut self, variable: Selection, order: u8) -> Result<f64, Error> {
        let part = DIFFERENCE_PARTS[usize::from(order > 1)];
        self.plant.derivative(self.t, self.x.unwrap_or_default(), variable, order, part)
    }

    fn take_pulse(&mut self, variable: usize) -> bool {
        self.plant.equations.take_pulse(variable)
    }
}

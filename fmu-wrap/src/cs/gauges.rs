//! Reads variables where the FMU stands, and their derivatives in the best way that it allows.

use super::slave::Slave;
use crate::description::Selection;
use crate::wrapper::outputs::Probe;
use crate::{Error, Value};

/// Where a derivative comes from.
#[derive(Clone, Copy)]
enum Source {
    Variable(Selection),
    OutputDerivative(usize, u8),
    /// A place in [`Gauges::histories`], and an order.
    Difference(usize, u8),
}

/// A variable at the last three communication points, the latest first. NaN before there are three.
struct History {
    variable: Selection,
    points: [(f64, f64); 3],
}

impl History {
    fn derivative(&self, order: u8) -> f64 {
        let [(t0, y0), (t1, y1), (t2, y2)] = self.points;
        let slope = (y0 - y1) / (t0 - t1);
        if order == 1 { slope } else { 2.0 * (slope - (y1 - y2) / (t1 - t2)) / (t0 - t2) }
    }
}

pub(super) struct Gauges {
    pub(super) slave: Slave,
    /// By variable and order, once they have been asked for.
    sources: Vec<((Selection, u8), Source)>,
    histories: Vec<History>,
    /// Whether the FMU has ended the run, after which it gives no output derivatives.
    pub(super) has_ended: bool,
}

impl Gauges {
    pub(super) fn new(slave: Slave) -> Self {
        Self { slave, sources: Vec::new(), histories: Vec::new(), has_ended: false }
    }

    fn number(&mut self, selection: Selection) -> Result<f64, Error> {
        Ok(selection.number_in(&self.slave.get(selection.variable)?))
    }

    fn source(&mut self, variable: Selection, order: u8) -> Result<Source, Error> {
        if order == 0 {
            return Ok(Source::Variable(variable));
        }
        if let Some((_, source)) = self.sources.iter().find(|(key, _)| *key == (variable, order)) {
            return Ok(*source);
        }
        let instance = &self.slave.instance;
        let mut states = instance.fmu().description().states().iter();
        let whole = variable.variable;
        let source = if instance.has_output_derivative(whole, order) {
            Source::OutputDerivative(whole, order)
        } else if let Some(state) = states.find(|state| state.variable == Some(whole)) {
            self.source(Selection { variable: state.derivative.variable, ..variable }, order - 1)?
        } else {
            let mut points = [(f64::NAN, f64::NAN); 3];
            points[0] = (self.slave.time, self.number(variable)?);
            self.histories.push(History { variable, points });
            Source::Difference(self.histories.len() - 1, order)
        };
        self.sources.push(((variable, order), source));
        Ok(source)
    }

    /// Renews the differences. They hold between points, as a shorter base would only add noise.
    pub(super) fn note_point(&mut self) -> Result<(), Error> {
        for index in 0..self.histories.len() {
            let point = (self.slave.time, self.number(self.histories[index].variable)?);
            let points = &mut self.histories[index].points;
            if point.0 > points[0].0 {
                *points = [point, points[0], points[1]];
            }
        }
        Ok(())
    }

    /// Adds `sign` times each variable's present value to its past ones. Subtracting before an
    /// event and adding after it keeps the event's jumps out of the differences.
    pub(super) fn shift_histories(&mut self, sign: f64) -> Result<(), Error> {
        for index in 0..self.histories.len() {
            let shift = sign * self.number(self.histories[index].variable)?;
            self.histories[index].points.iter_mut().for_each(|(_, value)| *value += shift);
        }
        Ok(())
    }
}

impl Probe for Gauges {
    fn is_readable_before_start(&self, variable: usize) -> bool {
        self.slave.instance.fmu().description().answers_before_start(variable)
    }

    fn value(&mut self, variable: usize) -> Result<Value, Error> {
        self.slave.get(variable)
    }

    fn take_pulse(&mut self, variable: usize) -> bool {
        self.slave.instance.take_tick(variable)
    }

    fn derivative(&mut self, variable: Selection, order: u8) -> Result<f64, Error> {
        match self.source(variable, order)? {
            Source::Variable(variable) => self.number(variable),
            Source::OutputDerivative(..) if self.has_ended => Ok(f64::NAN),
            Source::OutputDerivative(output, order) => {
                self.slave.instance.output_derivative(output, order)
            }
            Source::Difference(history, order) => Ok(self.histories[history].derivative(order)),
        }
    }
}

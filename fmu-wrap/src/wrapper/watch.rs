//! A threshold during a run: which side its variable is on.

use std::cell::Cell;

use super::Threshold;
use super::outputs::Probe;
use crate::description::Selection;
use crate::{Error, Value};

/// The noise in a derivative by differences, as a part of the largest value that it has had.
const NOISE: f64 = 1e-5;

pub(super) struct Watch {
    pub(super) port: usize,
    variable: Selection,
    threshold: Threshold,
    /// Whether its indicator is positive; `None` before the start.
    is_positive: Option<bool>,
    peak: Cell<f64>,
    /// Just after a crossing, noise of this size does not count as a crossing back.
    margin: f64,
    /// The last instant at which the ports were looked at.
    time: f64,
    is_margin_new: bool,
}

impl Watch {
    pub(super) fn new(port: usize, variable: Selection, threshold: Threshold) -> Self {
        let (peak, time) = (Cell::new(0.0), f64::NEG_INFINITY);
        Self {
            port,
            variable,
            threshold,
            is_positive: None,
            peak,
            margin: 0.0,
            time,
            is_margin_new: false,
        }
    }

    pub(super) fn indicator(&self, probe: &mut dyn Probe) -> Result<f64, Error> {
        let value = probe.derivative(self.variable, self.threshold.order)?;
        self.peak.set(self.peak.get().max(value.abs()));
        let z = self.threshold.indicator(value);
        Ok(if self.is_positive == Some(true) { z + self.margin } else { z - self.margin })
    }

    /// Takes the indicator's side. Gives the value to send, if that makes a crossing which counts.
    pub(super) fn note_side(&mut self, is_positive: bool) -> Option<bool> {
        if self.is_positive.replace(is_positive) != Some(!is_positive) {
            return None;
        }
        if self.threshold.order > 0 {
            (self.margin, self.is_margin_new) = (NOISE * self.peak.get(), true);
        }
        let upwards = is_positive != self.threshold.level_is_above;
        self.threshold.upwards.map_or(Some(upwards), |wanted| (wanted == upwards).then_some(true))
    }

    /// What it watches and its indicator's side, if that is a value and not a derivative.
    pub(super) fn level(&self) -> Option<(Selection, &Threshold, bool)> {
        Some((self.variable, &self.threshold, self.is_positive?))
            .filter(|_| self.threshold.order == 0)
    }

    /// Whether the crossing for which this was sent went upwards.
    pub(super) fn was_upwards(&self, sent: &Value) -> bool {
        self.threshold.upwards.unwrap_or(*sent == Value::Bool(true))
    }

    /// Drops the margin once time has moved on from the crossing.
    pub(super) fn note_time(&mut self, t: f64) {
        if !std::mem::take(&mut self.is_margin_new) && t > self.time {
            self.margin = 0.0;
        }
        self.time = t;
    }
}

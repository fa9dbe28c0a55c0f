//! Collects a run's rows for a figure, in bounded memory.

use cosim_systems::results::Signal;
use fmu_wrap::{Port, Value};

use super::events::Events;
use super::trace::{Detail, Points, Trace};
use super::{Curve, Figure, Panel};
use crate::reference::Comparison;

const MOST_TRACES: usize = 100;
const MOST_PANELS: usize = 8;
const LONGEST_LABEL: usize = 22;

/// Thinning keeps four points in each of so many slices of time: more than a panel has pixels.
const SLICES: usize = 1200;
const DETAIL: Detail = Detail { most: 16 * SLICES, slices: SLICES };

pub(crate) struct Traces {
    /// Each with its place among the run's signals, and its panel.
    traces: Vec<(usize, usize, Trace)>,
    /// For each panel its unit, and whether it is for discrete signals that have none.
    panels: Vec<(Option<String>, bool)>,
    left_out: usize,
    events: Events,
    /// The times of the first row and of the latest.
    extent: Option<[f64; 2]>,
}

impl Traces {
    pub(super) fn new(columns: &[Port]) -> Self {
        let (mut traces, mut panels, mut left_out) = (Vec::new(), Vec::new(), 0);
        for (place, signal) in Signal::all(columns).enumerate() {
            let trace = Trace::new(signal, DETAIL);
            let unit = trace.unit();
            let kind = (unit.map(str::to_owned), !trace.port().is_continuous() && unit.is_none());
            let panel = panels.iter().position(|known| *known == kind).unwrap_or(panels.len());
            if panel < MOST_PANELS && traces.len() < MOST_TRACES {
                panels.extend((panel == panels.len()).then_some(kind));
                traces.push((place, panel, trace));
            } else {
                left_out += 1;
            }
        }
        Self { traces, panels, left_out, events: Events::default(), extent: None }
    }

    pub(super) fn row(&mut self, time: f64, values: &[Value]) {
        self.extent.get_or_insert([time; 2])[1] = time;
        self.traces.iter_mut().for_each(|(.., trace)| trace.row(time, values));
    }

    pub(super) fn event(&mut self, time: f64) {
        self.events.push(time);
    }

    pub(super) fn figure(self, title: &str, comparison: Option<&Comparison>) -> Figure {
        let x_range = Vec::from_iter(self.extent.into_iter().flatten());
        let empty = || Panel { x_range: x_range.clone(), ..Panel::default() };
        let mut panels: Vec<Panel> = (0..self.panels.len().max(1)).map(|_| empty()).collect();
        for (place, panel, trace) in self.traces {
            let pair = comparison.and_then(|comparison| comparison.pair(place));
            let reference = pair.map(|it| corners(trace.of_reference(&it.reference)));
            let (name, reference) = (trace.port().name().to_owned(), reference.unwrap_or_default());
            panels[panel].curves.push(Curve { name, points: corners(trace), reference });
        }
        for (panel, (unit, is_discrete)) in panels.iter_mut().zip(self.panels) {
            let names: Vec<_> = panel.curves.iter().map(|curve| curve.name.as_str()).collect();
            let kind = if is_discrete { "discrete value" } else { "value" };
            let unit = unit.map(|unit| format!(" [{unit}]")).unwrap_or_default();
            let named =
                Some(names.join(", ") + &unit).filter(|it| it.chars().count() <= LONGEST_LABEL);
            panel.y_label = named.unwrap_or_else(|| format!("{kind}{unit}"));
        }
        if let Some(last) = panels.last_mut() {
            "time [s]".clone_into(&mut last.x_label);
        }
        let lack = match self.left_out {
            0 if panels[0].curves.is_empty() => Some("no recorded variable is a number".to_owned()),
            0 => None,
            count => Some(format!("{count} more not shown; choose with --output-variable")),
        };
        let note =
            Vec::from_iter(lack.into_iter().chain(comparison.map(Comparison::caption))).join("; ");
        let tally = self.extent.and_then(|extent| self.events.tally(extent));
        let marks = if tally.is_some() { Vec::new() } else { self.events.times() };
        panels.splice(..0, tally);
        Figure { title: title.to_owned(), note, panels, is_work_precision: false, marks }
    }
}

/// The line through a trace's points, with a step at each change of a discrete signal.
fn corners(mut trace: Trace) -> Points {
    trace.thin();
    let mut corners = Points::with_capacity(trace.points.len());
    for &(time, value) in &trace.points {
        let held = corners.last().filter(|last| !trace.port().is_continuous() && last.1 != value);
        corners.extend(held.map(|last| (time, last.1)));
        corners.push((time, value));
    }
    corners
}

#[cfg(test)]
mod tests {
    use fmu_wrap::ValueType;

    use super::*;

    #[test]
    fn a_million_rows_are_thinned_and_keep_their_peaks() {
        let peaks = [(7.0, 5.0), (123_456.0, -3.0), (500_001.0, 2.0), (999_998.0, 9.0)];
        let mut traces = Traces::new(&[Port::continuous("x")]);
        for time in (0..1_000_000).map(f64::from) {
            let peak = peaks.iter().find(|peak| peak.0 == time);
            traces.row(time, &[peak.map_or(time.sin(), |peak| peak.1).into()]);
        }
        let points = traces.figure("", None).panels.remove(0).curves.remove(0).points;
        assert!(points.len() <= 4 * (SLICES + 1));
        assert!(peaks.iter().all(|peak| points.contains(peak)));
    }

    #[test]
    fn each_unit_has_a_panel_and_discrete_signals_are_steps() {
        let metres = |name| Port::continuous(name).with_unit("m");
        let columns = [
            metres("x"),
            Port::new("n", ValueType::Int32),
            Port::new("s", ValueType::String),
            metres("y"),
        ];
        let mut traces = Traces::new(&columns);
        for (time, count) in [(0.0, 1), (2.0, 4)] {
            traces.row(time, &[time.into(), count.into(), "text".into(), 0.0.into()]);
        }
        let panels = traces.figure("", None).panels;
        assert!(panels.iter().map(|panel| &panel.y_label).eq(["x, y [m]", "n"]));
        assert_eq!(panels[0].curves[0].points, [(0.0, 0.0), (2.0, 2.0)]);
        assert_eq!(panels[1].curves[0].points, [(0.0, 1.0), (2.0, 1.0), (2.0, 4.0)]);
    }
}

//! Collects a run's rows for a figure, in bounded memory.

use fmu_wrap::{Port, Value, ValueType};

use super::events::Events;
use super::{Curve, Figure, Panel};

const MOST_TRACES: usize = 100;
const MOST_PANELS: usize = 8;
const LONGEST_LABEL: usize = 22;

/// Thinning keeps four points in each of so many slices of time: more than a panel has pixels.
const SLICES: usize = 1200;
const MOST_POINTS: usize = 16 * SLICES;

pub(crate) struct Traces {
    title: String,
    traces: Vec<Trace>,
    /// For each panel its unit, and whether it is for discrete signals that have none.
    panels: Vec<(Option<String>, bool)>,
    left_out: usize,
    events: Events,
    /// The times of the first row and of the latest.
    extent: Option<[f64; 2]>,
}

struct Trace {
    column: usize,
    element: usize,
    panel: usize,
    is_discrete: bool,
    curve: Curve,
}

impl Traces {
    pub(crate) fn new(title: &str, columns: &[Port]) -> Self {
        let (mut traces, mut panels, mut left_out) = (Vec::new(), Vec::new(), 0);
        for (column, port) in columns.iter().enumerate() {
            if matches!(port.value_type(), ValueType::String | ValueType::Binary) {
                continue;
            }
            let unit = port.unit().filter(|unit| !matches!(*unit, "" | "1")).map(str::to_owned);
            let is_discrete = !port.is_continuous();
            let kind = (unit.clone(), is_discrete && unit.is_none());
            let panel = panels.iter().position(|known| *known == kind).unwrap_or(panels.len());
            let len = port.array_len().unwrap_or(1);
            let shown = if panel < MOST_PANELS { len.min(MOST_TRACES - traces.len()) } else { 0 };
            left_out += len - shown;
            panels.extend((shown > 0 && panel == panels.len()).then_some(kind));
            traces.extend((0..shown).map(|element| {
                let index = port.array_len().map(|_| format!("[{}]", element + 1));
                let name = format!("{}{}", port.name(), index.unwrap_or_default());
                Trace {
                    column,
                    element,
                    panel,
                    is_discrete,
                    curve: Curve { name, points: Vec::new() },
                }
            }));
        }
        Self {
            title: title.to_owned(),
            traces,
            panels,
            left_out,
            events: Events::default(),
            extent: None,
        }
    }

    pub(crate) fn row(&mut self, time: f64, values: &[Value]) {
        self.extent.get_or_insert([time; 2])[1] = time;
        for trace in &mut self.traces {
            let value = match &values[trace.column] {
                Value::Array(elements) => elements.get(trace.element),
                scalar => Some(scalar),
            };
            let value = value.and_then(Value::as_f64).unwrap_or(f64::NAN);
            let points = &mut trace.curve.points;
            if let Some(&(_, held)) =
                points.last().filter(|last| trace.is_discrete && last.1 != value)
            {
                push(points, (time, held));
            }
            push(points, (time, value));
        }
    }

    pub(crate) fn event(&mut self, time: f64) {
        self.events.push(time);
    }

    pub(crate) fn figure(self) -> Figure {
        let x_range = Vec::from_iter(self.extent.into_iter().flatten());
        let empty = || Panel { x_range: x_range.clone(), ..Panel::default() };
        let mut panels: Vec<Panel> = (0..self.panels.len().max(1)).map(|_| empty()).collect();
        for mut trace in self.traces {
            if trace.curve.points.len() > 4 * SLICES {
                thin(&mut trace.curve.points);
            }
            panels[trace.panel].curves.push(trace.curve);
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
        let note = match self.left_out {
            0 if panels[0].curves.is_empty() => "no recorded variable is a number".to_owned(),
            0 => String::new(),
            count => format!("{count} more not shown; choose with --output-variable"),
        };
        let tally = self.extent.and_then(|extent| self.events.tally(extent));
        let marks = if tally.is_some() { Vec::new() } else { self.events.times() };
        panels.splice(..0, tally);
        Figure { title: self.title, note, panels, is_work_precision: false, marks }
    }
}

fn push(points: &mut Vec<(f64, f64)>, point: (f64, f64)) {
    if points.len() >= MOST_POINTS {
        thin(points);
    }
    points.push(point);
}

/// Keeps the first, lowest, highest and last point of each slice (M4; Jugel et al. 2014).
fn thin(points: &mut Vec<(f64, f64)>) {
    let (Some(&(start, _)), Some(&(end, _))) = (points.first(), points.last()) else { return };
    let slice_of = |time: f64| ((time - start) / (end - start) * SLICES as f64) as usize;
    let mut kept = Vec::with_capacity(MOST_POINTS);
    for slice in points.chunk_by(|a, b| slice_of(a.0) == slice_of(b.0)) {
        let finite = (0..slice.len()).filter(|&index| slice[index].1.is_finite());
        let by_value = |a: &usize, b: &usize| slice[*a].1.total_cmp(&slice[*b].1);
        let (lowest, highest) = (finite.clone().min_by(by_value), finite.max_by(by_value));
        let mut chosen = [0, lowest.unwrap_or(0), highest.unwrap_or(0), slice.len() - 1];
        chosen.sort_unstable();
        kept.extend(chosen.chunk_by(usize::eq).map(|same| slice[same[0]]));
    }
    *points = kept;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_million_rows_are_thinned_and_keep_their_peaks() {
        let peaks = [(7.0, 5.0), (123_456.0, -3.0), (500_001.0, 2.0), (999_998.0, 9.0)];
        let mut traces = Traces::new("", &[Port::continuous("x")]);
        for time in (0..1_000_000).map(f64::from) {
            let peak = peaks.iter().find(|peak| peak.0 == time);
            traces.row(time, &[peak.map_or(time.sin(), |peak| peak.1).into()]);
        }
        let points = traces.figure().panels.remove(0).curves.remove(0).points;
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
        let mut traces = Traces::new("", &columns);
        for (time, count) in [(0.0, 1), (2.0, 4)] {
            traces.row(time, &[time.into(), count.into(), "text".into(), 0.0.into()]);
        }
        let panels = traces.figure().panels;
        assert!(panels.iter().map(|panel| &panel.y_label).eq(["x, y [m]", "n"]));
        assert_eq!(panels[0].curves[0].points, [(0.0, 0.0), (2.0, 2.0)]);
        assert_eq!(panels[1].curves[0].points, [(0.0, 1.0), (2.0, 1.0), (2.0, 4.0)]);
    }
}

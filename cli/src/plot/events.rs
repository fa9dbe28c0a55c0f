//! A run's events in bounded memory: marked one by one, or counted where marks would run together.

use super::axis::round_step;
use super::{Curve, Panel};
use crate::text;

/// Marks are told apart if they lie in different ones of so many slices of time.
const MARK_SLICES: f64 = 350.0;
/// With more slices taken than this, marks would be a band.
const MOST_MARKED_SLICES: usize = 100;
const MOST_BARS: f64 = 120.0;

/// Events are merged within each of so many slices, which is far finer than a bar.
const SLICES: usize = 1 << 15;

/// Times in order, each with its number of events.
#[derive(Default)]
pub(super) struct Events(Vec<(f64, u64)>);

impl Events {
    pub(super) fn push(&mut self, time: f64) {
        if self.0.len() >= 2 * SLICES {
            let start = self.0[0].0;
            let slice_of = |at: f64| ((at - start) / (time - start) * SLICES as f64) as usize;
            self.0.dedup_by(|next, kept| {
                let is_merged = slice_of(next.0) == slice_of(kept.0);
                kept.1 += if is_merged { next.1 } else { 0 };
                is_merged
            });
        }
        self.0.push((time, 1));
    }

    pub(super) fn times(&self) -> Vec<f64> {
        self.0.iter().map(|&(time, _)| time).collect()
    }

    /// A panel with the number of events in each round span of time, if there are too many to mark.
    pub(super) fn tally(&self, [start, end]: [f64; 2]) -> Option<Panel> {
        let slice_of = |at: f64| ((at - start) / (end - start) * MARK_SLICES) as usize;
        if self.0.chunk_by(|a, b| slice_of(a.0) == slice_of(b.0)).count() <= MOST_MARKED_SLICES {
            return None;
        }
        // A bar holds an event at its end, also one that a rounding error puts after that.
        let span = round_step((end - start) / MOST_BARS);
        let bar_of = |at: f64| (((at - start) / span - 1e-6) as u64) as f64;
        let corners = self.0.chunk_by(|a, b| bar_of(a.0) == bar_of(b.0)).flat_map(|events| {
            let from = start + bar_of(events[0].0) * span;
            let count: u64 = events.iter().map(|&(_, count)| count).sum();
            [(from, count as f64), ((from + span).min(end), 0.0)]
        });
        let name = format!("per {} s", text::number(text::round(span, 1)));
        Some(Panel {
            y_label: "events".to_owned(),
            x_range: vec![start, end],
            curves: vec![Curve { name, points: corners.collect(), reference: Vec::new() }],
            is_tally: true,
            ..Panel::default()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_are_counted_only_where_marks_would_run_together() {
        let mut events = Events::default();
        (1..=1000).for_each(|n| events.push(f64::from(n) * 1e-3));
        assert!(events.tally([0.0, 100.0]).is_none());
        let curve = events.tally([0.0, 1.0]).unwrap().curves.remove(0);
        assert_eq!(curve.name, "per 0.01 s");
        assert!(curve.points.iter().step_by(2).map(|corner| corner.1).eq([10.0; 100]));

        (1001..=1_000_000).for_each(|n| events.push(f64::from(n) * 1e-3));
        assert!(events.0.len() <= 2 * SLICES);
        let points = events.tally([0.0, 1000.0]).unwrap().curves.remove(0).points;
        assert_eq!(points.iter().map(|corner| corner.1).sum::<f64>(), 1e6);
        assert!(points.iter().step_by(2).all(|corner| (corner.1 - 1e4).abs() < 100.0));
    }
}

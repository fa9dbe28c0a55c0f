//! Keeps the rows that were read where the solver had just made the model compute.

use std::cell::Cell;
use std::collections::VecDeque;

use crate::{Error, TimeGrid, Value};

/// The solver looks no further ahead than this.
const MOST_ROWS: usize = 8;

#[derive(Default)]
struct Row {
    t: f64,
    x: Vec<f64>,
    values: Vec<Value>,
}

#[derive(Default)]
pub(super) struct Rows {
    grid: Option<TimeGrid>,
    /// The last time asked about, and the row after it. Most steps are shorter than a row.
    known: Cell<(f64, f64)>,
    /// The number of recorded variables, once the caller has read any. Until then none is kept.
    width: Option<usize>,
    ahead: VecDeque<Row>,
    spare: Vec<Row>,
}

impl Rows {
    pub(super) fn new(start: f64, interval: Option<f64>) -> Self {
        Self { grid: interval.map(|interval| TimeGrid::new(start, interval)), ..Self::default() }
    }

    #[inline]
    pub(super) fn next_after(&self, t: f64) -> f64 {
        let (since, row) = self.known.get();
        if !(since..row).contains(&t) {
            self.known.set((t, self.grid.map_or(f64::INFINITY, |grid| grid.next_after(t))));
        }
        self.known.get().1
    }

    /// A row that cannot be read now gives its error when it is asked for.
    pub(super) fn keep(
        &mut self,
        t: f64,
        x: &[f64],
        read: impl FnOnce(&mut [Value]) -> Result<(), Error>,
    ) {
        let Some(width) = self.width else { return };
        let oldest = (self.ahead.len() == MOST_ROWS).then(|| self.ahead.pop_front()).flatten();
        let mut row = oldest.or_else(|| self.spare.pop()).unwrap_or_default();
        row.t = t;
        x.clone_into(&mut row.x);
        row.values.resize(width, Value::Bool(false));
        if read(&mut row.values).is_ok() {
            self.ahead.push_back(row);
        }
    }

    /// Fills `values` if the row at `(t, x)` is kept, and says whether it is.
    pub(super) fn take(&mut self, t: f64, x: &[f64], values: &mut [Value]) -> bool {
        self.width = Some(values.len());
        while self.ahead.front().is_some_and(|row| row.t <= t) {
            self.spare.extend(self.ahead.pop_front());
            if let Some(row) = self.spare.last_mut().filter(|row| row.t == t && row.x == x) {
                row.values.swap_with_slice(values);
                return true;
            }
        }
        false
    }

    /// An event has changed the model.
    pub(super) fn forget(&mut self) {
        self.spare.extend(self.ahead.drain(..));
    }
}

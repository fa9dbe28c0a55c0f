//! The values that a run takes around each time of the output grid.

use cosim_core::{Column, Sink};
use fmu_wrap::{Error, Value};

use super::samples::{push_numbers, scale_of};
use crate::Span;

/// Memory must not grow with the length of a run, so of more rows an even choice is compared.
const MOST_ROWS: f64 = 2000.0;
/// Two good runs may put a jump on either side of a row. So the values at events within this part
/// of the output interval count as that row's too.
pub(super) const SLACK: f64 = 0.2;

/// The lowest and the highest value.
type Band = (f64, f64);

/// A [`Sink`] that keeps enough of a run to compare it with a finer one, in bounded memory.
#[derive(Debug)]
pub struct Bands {
    times: Vec<f64>,
    slack: f64,
    columns: Vec<String>,
    /// A name for each number of a row, known once there is a row.
    names: Vec<String>,
    /// Row after row, as far as the run has come.
    bands: Vec<Band>,
    rows: usize,
    latest: Vec<f64>,
}

/// How a column differs between two runs.
#[derive(Debug)]
#[non_exhaustive]
pub struct Difference<'a> {
    /// Its name.
    pub column: &'a str,
    /// As a part of the column's range.
    pub mean: f64,
    /// The first time at which it is above the limit.
    pub since: f64,
}

impl Bands {
    /// For a run over this span.
    pub fn new(span: Span) -> Self {
        let stride = ((span.stop - span.start) / span.interval / MOST_ROWS).ceil().max(1.0);
        let sparse = Span { interval: stride * span.interval, ..span };
        Self {
            times: sparse.times().collect(),
            slack: SLACK * span.interval,
            columns: Vec::new(),
            names: Vec::new(),
            bands: Vec::new(),
            rows: 0,
            latest: Vec::new(),
        }
    }

    /// The last values of a model that has ended itself hold until the stop time.
    fn column(&self, column: usize) -> impl Iterator<Item = Band> + Clone {
        let last = self.latest.get(column).copied().unwrap_or(f64::NAN);
        let taken = self.bands.iter().skip(column).step_by(self.latest.len().max(1)).copied();
        taken.chain(std::iter::repeat((last, last))).take(self.times.len())
    }

    /// The column that differs most, if there is any.
    pub fn largest_difference_from(&self, finer: &Self, limit: f64) -> Option<Difference<'_>> {
        let differences = self.names.iter().enumerate().map(|(column, name)| {
            let scale = scale_of(finer.column(column).flat_map(|(low, high)| [low, high]));
            let gaps =
                self.column(column).zip(finer.column(column)).map(|(a, b)| gap(a, b) / scale);
            let first = gaps.clone().position(|gap| gap > limit).unwrap_or(0);
            let mean = gaps.sum::<f64>() / self.times.len() as f64;
            Difference { column: name, mean, since: self.times[first] }
        });
        differences.reduce(|worst, other| if other.mean > worst.mean { other } else { worst })
    }

    fn name_numbers(&mut self, values: &[Value]) {
        for (name, value) in self.columns.iter().zip(values) {
            self.latest.clear();
            push_numbers(value, &mut self.latest);
            self.names.extend((1..=self.latest.len()).map(|element| match value {
                Value::Array(_) => format!("{name}[{element}]"),
                _ => name.clone(),
            }));
        }
    }
}

fn gap(a: Band, b: Band) -> f64 {
    match (a.0.is_nan(), b.0.is_nan()) {
        (false, false) if a.0 > b.1 => a.0 - b.1,
        (false, false) if b.0 > a.1 => b.0 - a.1,
        (one, other) if one == other => 0.0,
        _ => f64::INFINITY,
    }
}

impl Sink for Bands {
    fn begin(&mut self, columns: &[Column]) -> Result<(), Error> {
        self.columns = columns.iter().map(Column::name).collect();
        Ok(())
    }

    fn row(&mut self, time: f64, values: &[Value]) -> Result<(), Error> {
        if self.rows == 0 {
            self.name_numbers(values);
        }
        self.latest.clear();
        values.iter().for_each(|value| push_numbers(value, &mut self.latest));
        let first_near = self.times.partition_point(|&row| row < time - self.slack);
        for row in first_near..self.rows {
            let bands = &mut self.bands[row * self.latest.len()..];
            for ((low, high), value) in bands.iter_mut().zip(&self.latest) {
                (*low, *high) = (low.min(*value), high.max(*value));
            }
        }
        while self.times.get(self.rows).is_some_and(|&row| row <= time + self.slack) {
            self.bands.extend(self.latest.iter().map(|&value| (value, value)));
            self.rows += 1;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bands(rows: &[(f64, f64)]) -> Bands {
        let span = Span { start: 0.0, stop: 3.0, interval: 1.0 };
        let mut bands = Bands::new(span);
        bands.begin(&[Column::new("", fmu_wrap::Port::continuous("y"))]).unwrap();
        rows.iter().for_each(|&(time, value)| bands.row(time, &[value.into()]).unwrap());
        bands
    }

    fn difference(first: &[(f64, f64)], finer: &[(f64, f64)]) -> (f64, f64) {
        let first = bands(first);
        let worst = first.largest_difference_from(&bands(finer), 0.01).unwrap();
        (worst.mean, worst.since)
    }

    #[test]
    fn a_difference_is_a_share_of_the_finer_range_and_has_a_beginning() {
        let finer = [(0.0, 0.0), (1.0, 4.0), (2.0, 8.0), (3.0, 8.0)];
        assert_eq!(difference(&[(0.0, 0.0), (1.0, 4.0), (2.0, 6.0)], &finer), (0.125, 2.0));
        assert_eq!(difference(&[(0.0, 0.0), (1.0, f64::NAN)], &finer), (f64::INFINITY, 1.0));
    }

    #[test]
    fn a_jump_on_either_side_of_a_row_is_no_difference() {
        let before = [(0.0, 0.0), (0.999, 0.0), (0.999, 1.0), (1.0, 1.0), (2.0, 1.0)];
        let after = [(0.0, 0.0), (1.0, 0.0), (1.001, 0.0), (1.001, 1.0), (2.0, 1.0)];
        assert_eq!(difference(&before, &after).0, 0.0);
    }
}

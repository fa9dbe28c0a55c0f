//! One variable over time, and how far it is from the same in another result.

use std::ops::Range;
use std::sync::Arc;

use super::bands::SLACK;
use super::samples::scale_of;

/// So many rows on each side of a time are searched for a jump. Chatter may put millions there.
const MOST_NEIGHBOURS: usize = 16;

/// How far off a time may be that was saved in single precision, as Dymola's are.
pub(super) fn time_rounding(time: f64) -> f64 {
    f64::from(f32::EPSILON) * time.abs()
}

/// A variable's values at times that never decrease. Two rows of one time are a jump.
#[derive(Clone, Debug)]
pub struct Series {
    times: Arc<[f64]>,
    values: Vec<f64>,
    /// Whether the value is known to hold between the rows too.
    is_constant: bool,
}

/// How a series differs from a reference. All but the share and the times are in its unit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Deviation {
    /// The largest absolute difference. It is infinite if only one of the two is NaN.
    pub max: f64,
    /// When that is first reached.
    pub time_of_max: f64,
    /// The mean absolute difference over time.
    pub mean: f64,
    /// The mean as a share of the reference's range, or for a constant of its size but at least 1.
    pub relative_mean: f64,
    /// The first and the last time that was compared.
    pub extent: [f64; 2],
}

impl Series {
    /// The times must be finite and in order.
    ///
    /// # Panics
    ///
    /// If there are not as many values as times.
    pub fn new(times: Arc<[f64]>, values: Vec<f64>) -> Self {
        assert_eq!(times.len(), values.len(), "a series has one value for each time");
        Self { times, values, is_constant: false }
    }

    pub(super) fn constant(extent: [f64; 2], value: f64) -> Self {
        Self { times: extent.into(), values: vec![value; 2], is_constant: true }
    }

    pub(super) fn convert(&mut self, scale: f64, offset: f64) {
        self.values.iter_mut().for_each(|value| *value = scale * *value + offset);
    }

    /// The time of each row.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The value in each row.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The value at a time, after any jump there. Between two rows a continuous variable follows a
    /// straight line, and any other holds. So do the first and the last row beyond their times.
    pub fn value_at(&self, time: f64, is_continuous: bool) -> f64 {
        let next = self.times.partition_point(|&it| it <= time);
        let last = next.saturating_sub(1);
        let Some(&from) = self.values.get(last) else { return f64::NAN };
        match self.values.get(next) {
            Some(&to) if is_continuous && self.times[last] < time && to != from => {
                let share = (time - self.times[last]) / (self.times[next] - self.times[last]);
                from + share * (to - from)
            }
            _ => from,
        }
    }

    /// Compares the two over the time that both cover, or returns `None` if no row lies in that.
    ///
    /// The one with fewer rows there gives the times, so that the finer one is interpolated. Either
    /// side of a jump counts as agreement within a fifth of the finer one's mean row spacing.
    pub fn deviation_from(&self, reference: &Self, is_continuous: bool) -> Option<Deviation> {
        let start = self.times.first()?.max(*reference.times.first()?);
        let end = self.times.last()?.min(*reference.times.last()?);
        let [own, other] = [self, reference].map(|series| (series, series.rows_within(start, end)));
        let is_reference_coarser =
            !reference.is_constant && (1..own.1.len()).contains(&other.1.len());
        let most_rows = own.1.len().max(other.1.len());
        let scale = scale_of(reference.values_around(&other.1).iter().copied());
        let ((coarse, rows), (fine, _)) =
            if is_reference_coarser || own.1.is_empty() { (other, own) } else { (own, other) };
        let slack = SLACK * (end - start).max(0.0) / (most_rows.max(2) - 1) as f64;

        let extent = [coarse.times[rows.clone().next()?], coarse.times[rows.end - 1]];
        let (mut max, mut time_of_max, mut area) = (0.0, extent[0], 0.0);
        let mut previous = (extent[0], 0.0);
        for row in rows {
            let (time, value) = (coarse.times[row], coarse.values[row]);
            let is_jump = coarse.jumps_at(row, true);
            let near = fine.rows_near(time, slack.max(time_rounding(time)));
            let sides = near.filter(|&near| is_jump || fine.jumps_at(near, is_continuous));
            let gaps = sides.map(|side| gap(value, fine.values[side]));
            let gap = gaps.fold(gap(value, fine.value_at(time, is_continuous)), f64::min);
            if gap > max {
                (max, time_of_max) = (gap, time);
            }
            if time > previous.0 {
                area += (time - previous.0) * (gap + previous.1) / 2.0;
            }
            previous = (time, gap);
        }
        let has_length = extent[1] > extent[0] && max.is_finite();
        let mean = if has_length { area / (extent[1] - extent[0]) } else { max };
        Some(Deviation { max, time_of_max, mean, relative_mean: mean / scale, extent })
    }

    fn rows_within(&self, start: f64, end: f64) -> Range<usize> {
        let first = self.times.partition_point(|&time| time < start - time_rounding(start));
        first..self.times.partition_point(|&time| time <= end + time_rounding(end)).max(first)
    }

    /// The values of these rows, or if there are none, of those on each side.
    fn values_around(&self, rows: &Range<usize>) -> &[f64] {
        let around = rows.start.saturating_sub(1)..self.values.len().min(rows.end + 1);
        &self.values[if rows.is_empty() { around } else { rows.clone() }]
    }

    fn rows_near(&self, time: f64, slack: f64) -> impl Iterator<Item = usize> {
        let next = self.times.partition_point(|&it| it <= time);
        let is_near = move |&row: &usize| (self.times[row] - time).abs() <= slack;
        let before = (0..next).rev().take(MOST_NEIGHBOURS).take_while(is_near);
        before.chain((next..self.times.len()).take(MOST_NEIGHBOURS).take_while(is_near))
    }

    /// Whether the row is one side of a jump. For a discrete variable, every change is one.
    fn jumps_at(&self, row: usize, is_continuous: bool) -> bool {
        let neighbours = row.saturating_sub(1)..self.times.len().min(row + 2);
        neighbours.into_iter().any(|other| {
            let is_sudden = self.times[other] == self.times[row];
            (is_sudden || !is_continuous) && gap(self.values[other], self.values[row]) > 0.0
        })
    }
}

fn gap(a: f64, b: f64) -> f64 {
    match (a - b).abs() {
        _ if a == b || a.is_nan() && b.is_nan() => 0.0,
        gap if gap.is_nan() => f64::INFINITY,
        gap => gap,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(rows: &[(f64, f64)]) -> Series {
        Series::new(rows.iter().map(|row| row.0).collect(), rows.iter().map(|row| row.1).collect())
    }

    fn sampled(rows: u32, value: impl Fn(f64) -> f64) -> Series {
        let times = (0..=rows).map(|row| f64::from(row) / f64::from(rows));
        series(&times.map(|time| (time, value(time))).collect::<Vec<_>>())
    }

    #[test]
    fn the_mean_is_over_time_and_a_share_of_the_references_range() {
        // The difference is t, and the crowded rows at the start must not weigh more.
        let run = series(&[(0.0, 0.0), (0.125, 0.625), (0.25, 1.25), (1.0, 5.0), (9.0, 0.0)]);
        let found = run.deviation_from(&sampled(8, |time| 4.0 * time), true).unwrap();
        let (mean, relative_mean, extent) = (0.5, 0.125, [0.0, 1.0]);
        assert_eq!(found, Deviation { max: 1.0, time_of_max: 1.0, mean, relative_mean, extent });
        assert_eq!(run.deviation_from(&series(&[(10.0, 0.0), (11.0, 0.0)]), true), None);
    }

    #[test]
    fn a_coarse_result_is_not_blamed_for_the_lines_between_its_rows() {
        let [coarse, fine] = [4, 64].map(|rows| sampled(rows, |time| time * time));
        assert_eq!(coarse.deviation_from(&fine, true).unwrap().max, 0.0);
        assert_eq!(fine.deviation_from(&coarse, true).unwrap().max, 0.0);
        let bump = sampled(4, |time| time * (1.0 - time));
        let parameter = Series::constant([0.0, 1.0], 0.0);
        assert_eq!(bump.deviation_from(&parameter, true).unwrap().max, 0.25);
    }

    #[test]
    fn a_jump_may_be_a_little_late_but_not_much() {
        let step = |at| series(&[(0.0, 0.0), (at, 0.0), (at, 1.0), (1.0, 1.0)]);
        for is_continuous in [true, false] {
            let max = |at| step(0.5).deviation_from(&step(at), is_continuous).unwrap().max;
            assert_eq!([0.5, 0.501, 0.499, 0.6, 0.4].map(max), [0.0, 0.0, 0.0, 1.0, 1.0]);
        }
    }

    #[test]
    fn a_nan_on_one_side_is_an_infinite_difference() {
        let broken = series(&[(0.0, 0.0), (0.5, f64::NAN), (1.0, 0.0)]);
        assert_eq!(broken.deviation_from(&broken, true).unwrap().max, 0.0);
        let found = broken.deviation_from(&sampled(2, |_| 0.0), true).unwrap();
        assert_eq!((found.mean, found.time_of_max), (f64::INFINITY, 0.5));
    }

    #[test]
    fn the_last_row_counts_though_its_time_was_rounded() {
        let reference = series(&[(0.0, 0.0), (0.7_f32.into(), 0.0)]);
        let run = series(&[(0.0, 0.0), (0.7, 3.0)]);
        assert_eq!(run.deviation_from(&reference, true).unwrap().max, 3.0);
    }
}

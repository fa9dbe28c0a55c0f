//! One variable's points for a plot, in its display unit and in bounded memory.

use cosim_systems::results::{Series, Signal};
use fmu_wrap::{DisplayUnit, Port, Value};

pub(super) type Points = Vec<(f64, f64)>;

/// How far points are thinned: when there are `most`, to four in each of `slices` of time.
#[derive(Clone, Copy)]
pub(super) struct Detail {
    pub(super) most: usize,
    pub(super) slices: usize,
}

pub(super) struct Trace {
    signal: Signal,
    detail: Detail,
    pub(super) points: Points,
    pub(super) is_thinned: bool,
}

impl Trace {
    pub(super) fn new(signal: Signal, detail: Detail) -> Self {
        Self { signal, detail, points: Vec::new(), is_thinned: false }
    }

    pub(super) fn port(&self) -> &Port {
        self.signal.port()
    }

    /// The unit of its points.
    pub(super) fn unit(&self) -> Option<&str> {
        let unit = self.port().display_unit().map(DisplayUnit::name).or(self.port().unit());
        unit.filter(|unit| !matches!(*unit, "" | "1"))
    }

    pub(super) fn row(&mut self, time: f64, values: &[Value]) {
        self.push(time, self.signal.number(values));
    }

    fn push(&mut self, time: f64, value: f64) {
        if self.points.len() >= self.detail.most {
            self.thin();
        }
        let shown = self.port().display_unit().map_or(value, |unit| unit.convert(value));
        self.points.push((time, shown));
    }

    /// The same variable in another result, over the time that this one covers.
    pub(super) fn of_reference(&self, series: &Series) -> Self {
        let mut trace = Self::new(self.signal.clone(), self.detail);
        let (Some(&(start, _)), Some(&(end, _))) = (self.points.first(), self.points.last()) else {
            return trace;
        };
        let times = series.times();
        let rows = times.partition_point(|&it| it < start)..times.partition_point(|&it| it <= end);
        let cut = |time: f64| {
            let next = times.partition_point(|&it| it < time);
            let is_between_rows = next > 0 && times.get(next).is_some_and(|&it| it > time);
            is_between_rows.then(|| (time, series.value_at(time, self.port().is_continuous())))
        };
        let inside = rows.map(|row| (times[row], series.values()[row]));
        for (time, value) in cut(start).into_iter().chain(inside).chain(cut(end)) {
            trace.push(time, value);
        }
        trace
    }

    /// Keeps the first, lowest, highest and last point of each slice (M4; Jugel et al. 2014).
    pub(super) fn thin(&mut self) {
        let (points, slices) = (&self.points, self.detail.slices);
        if points.len() <= 4 * slices {
            return;
        }
        let (start, end) = (points[0].0, points[points.len() - 1].0);
        let slice_of = |time: f64| ((time - start) / (end - start) * slices as f64) as usize;
        let mut kept = Vec::with_capacity(points.len());
        for slice in points.chunk_by(|a, b| slice_of(a.0) == slice_of(b.0)) {
            let finite = (0..slice.len()).filter(|&index| slice[index].1.is_finite());
            let by_value = |a: &usize, b: &usize| slice[*a].1.total_cmp(&slice[*b].1);
            let (lowest, highest) = (finite.clone().min_by(by_value), finite.max_by(by_value));
            let mut chosen = [0, lowest.unwrap_or(0), highest.unwrap_or(0), slice.len() - 1];
            chosen.sort_unstable();
            kept.extend(chosen.chunk_by(usize::eq).map(|same| slice[same[0]]));
        }
        (self.points, self.is_thinned) = (kept, true);
    }
}

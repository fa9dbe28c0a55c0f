//! Evenly spaced times that neither drift nor pick up stray digits.

/// Whole numbers up to this are exact in an `f64`.
const EXACT: f64 = 9_007_199_254_740_992.0;
/// Times that differ by this part of an interval are the same but for the digits that people type.
const ROUNDING: f64 = 1e-9;

/// The longest gap near `t` that may be nothing but rounding. No FMU is asked to step that little.
pub(crate) fn resolution(t: f64) -> f64 {
    16.0 * f64::EPSILON * t.abs()
}

/// The times `start + n * interval`.
///
/// Where both are short decimals, each time is the float nearest to the decimal result, so that
/// grids with different intervals agree on the times that they share.
///
/// ```
/// assert_eq!(fmu_wrap::TimeGrid::new(0.0, 0.1).at(3), 0.3);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeGrid {
    start: f64,
    interval: f64,
    /// A power of ten, and the start and interval as whole multiples of its reciprocal.
    decimal: Option<(f64, f64, f64)>,
}

impl TimeGrid {
    /// The grid from `start` with a positive `interval`.
    pub fn new(start: f64, interval: f64) -> Self {
        let decimal = (0..=15).map(|digits| 10f64.powi(digits)).find_map(|scale| {
            let whole = |value: f64| Some((value * scale).round()).filter(|n| n / scale == value);
            Some((scale, whole(start)?, whole(interval)?))
        });
        Self { start, interval, decimal }
    }

    /// The `n`-th time; the start is number 0.
    pub fn at(&self, n: u64) -> f64 {
        let n = n as f64;
        match self.decimal {
            Some((scale, start, interval)) if start.abs() + n * interval < EXACT => {
                (start + n * interval) / scale
            }
            _ => self.start + n * self.interval,
        }
    }

    /// The first time after `t`, or infinity where the times are too close to tell apart.
    pub(crate) fn next_after(&self, t: f64) -> f64 {
        let before = ((t - self.start) / self.interval) as u64;
        let mut times = (before..before.saturating_add(3)).map(|n| self.at(n));
        times.find(|&time| time > t).unwrap_or(f64::INFINITY)
    }

    /// The times before `stop`, and then `stop`. One that only rounding keeps from it is left out.
    ///
    /// ```
    /// let times: Vec<f64> = fmu_wrap::TimeGrid::new(0.0, 0.1).until(0.1 + 0.2).collect();
    /// assert_eq!(times, [0.0, 0.1, 0.2, 0.1 + 0.2]);
    /// ```
    pub fn until(self, stop: f64) -> impl Iterator<Item = f64> {
        let last_bits = 4.0 * f64::EPSILON * self.start.abs().max(stop.abs());
        let end = stop - last_bits.max(ROUNDING * self.interval.min(stop - self.start));
        let is_apart = move |&time: &f64| time < end || time == self.start && time < stop;
        (0..).map(move |n| self.at(n)).take_while(is_apart).chain([stop])
    }
}

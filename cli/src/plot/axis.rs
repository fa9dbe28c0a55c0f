//! The range and the ticks of an axis.

use crate::text;

/// Beyond this, differences of values could overflow.
const LARGEST: f64 = 1e300;
/// Values closer than this share of their size are drawn as one, as labels have only 15 digits.
const LEAST_RANGE: f64 = 2e-13;

pub(super) struct Axis {
    /// The ends; of the logarithm, on a logarithmic axis.
    low: f64,
    high: f64,
    is_logarithmic: bool,
    has_whole_values: bool,
}

impl Axis {
    /// Spans the values, with a margin at each end that is a share of their range.
    pub(super) fn around(
        values: impl Iterator<Item = f64>,
        is_logarithmic: bool,
        margin: f64,
    ) -> Self {
        let mut axis =
            Self { low: f64::MAX, high: f64::MIN, is_logarithmic, has_whole_values: margin > 0.0 };
        for value in values {
            if let Some(value) = axis.scaled(value) {
                (axis.low, axis.high) = (axis.low.min(value), axis.high.max(value));
                axis.has_whole_values &= value.fract() == 0.0;
            }
        }
        if axis.low > axis.high {
            (axis.low, axis.high) = (0.0, 1.0);
        }
        let size = axis.low.abs().max(axis.high.abs());
        let (low, high) = if is_logarithmic {
            ((axis.low - margin).floor(), (axis.high + margin).ceil())
        } else if axis.high - axis.low <= (LEAST_RANGE * size).max(1.0 / LARGEST) {
            let room = if size > 1.0 / LARGEST { 0.1 * size } else { 1.0 };
            (axis.low - room, axis.high + room)
        } else {
            let room = margin * (axis.high - axis.low);
            (axis.low - room, axis.high + room)
        };
        Self { low, high, ..axis }
    }

    fn scaled(&self, value: f64) -> Option<f64> {
        let value = if self.is_logarithmic { value.log10() } else { value };
        value.is_finite().then(|| value.clamp(-LARGEST, LARGEST))
    }

    /// Where a value lies, from 0 at the low end to 1 at the high one.
    pub(super) fn share(&self, value: f64) -> Option<f64> {
        Some((self.scaled(value)? - self.low) / (self.high - self.low))
    }

    /// At most about so many round values, each as its share and its label.
    pub(super) fn ticks(&self, most: u32) -> Vec<(f64, String)> {
        let step = round_step((self.high - self.low) / f64::from(most));
        let step = if self.is_logarithmic || self.has_whole_values { step.max(1.0) } else { step };
        let numbers =
            (self.low / step - 1e-9).ceil() as i64..=(self.high / step + 1e-9).floor() as i64;
        let tick = |n: i64| {
            let value = text::round(n as f64 * step, 15);
            let label = if self.is_logarithmic {
                format!("1e{value}")
            } else if value != 0.0 && !(1e-4..1e6).contains(&step) && format!("{value:e}").len() < 8
            {
                format!("{value:e}")
            } else {
                text::number(value)
            };
            ((value - self.low) / (self.high - self.low), label)
        };
        numbers.map(tick).collect()
    }
}

/// The first of 1, 2 or 5 times a power of ten that is no less than this.
pub(super) fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().map(|n| n * decade).find(|&step| step >= least);
    step.unwrap_or(10.0 * decade)
}

#[cfg(test)]
mod tests {
    use super::Axis;

    fn labels(values: &[f64], is_logarithmic: bool) -> String {
        let ticks = Axis::around(values.iter().copied(), is_logarithmic, 0.05).ticks(6);
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_distinct_for_any_values() {
        assert_eq!(labels(&[0.0, 0.3], false), "0 0.1 0.2 0.3");
        assert_eq!(labels(&[0.0, 1.0], false), "0 1");
        assert_eq!(labels(&[0.0, 0.0], false), "-1 0 1");
        assert_eq!(labels(&[f64::NAN], false), "0 1");
        assert_eq!(
            labels(&[293.15, 293.150_002], false),
            "293.15 293.1500005 293.150001 293.1500015 293.150002"
        );
        assert_eq!(
            labels(&[1.7e9, 1.7e9 + 1e-3], false).split(' ').nth(1),
            Some("1700000000.0002")
        );
        assert_eq!(labels(&[f64::MIN, f64::MAX], false), "-1e300 -5e299 0 5e299 1e300");
        assert_eq!(labels(&[0.0, 0.02, 30.0], true), "1e-2 1e-1 1e0 1e1 1e2");
    }
}

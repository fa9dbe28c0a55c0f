//! When a clock of FMI 3 ticks, as far as the description says (FMI 3.0.2, 2.2.8).

use crate::text::xml::Element;

/// The attribute `intervalVariability`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum IntervalKind {
    /// `constant` or `fixed`.
    Periodic,
    Tunable,
    Changing,
    Countdown,
    Triggered,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Timing {
    /// `None` if it is not declared, or is no word of the standard.
    pub(crate) kind: Option<IntervalKind>,
    pub(crate) interval: Option<f64>,
    pub(crate) shift: Option<f64>,
}

impl Timing {
    /// Of a `Clock` or a `ClockType`. A fraction is exact, and so comes before a decimal.
    pub(super) fn of(tag: &Element) -> Self {
        let kind = tag.word("intervalVariability").and_then(|word| match word {
            "constant" | "fixed" => Some(IntervalKind::Periodic),
            "tunable" => Some(IntervalKind::Tunable),
            "changing" => Some(IntervalKind::Changing),
            "countdown" => Some(IntervalKind::Countdown),
            "triggered" => Some(IntervalKind::Triggered),
            _ => None,
        });
        let fraction = |counter| Some(tag.positive(counter)? / tag.positive("resolution")?);
        Self {
            kind,
            interval: fraction("intervalCounter").or(tag.finite("intervalDecimal")),
            shift: fraction("shiftCounter").or(tag.finite("shiftDecimal")),
        }
    }

    pub(super) fn or(self, inherited: Self) -> Self {
        Self {
            kind: self.kind.or(inherited.kind),
            interval: self.interval.or(inherited.interval),
            shift: self.shift.or(inherited.shift),
        }
    }
}

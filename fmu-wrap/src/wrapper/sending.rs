//! When an output port sends.

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum When {
    Never,
    #[default]
    OnChange,
    AtEvents,
    Sampled(f64),
    Quantum(f64),
}

/// When an output port sends its variable, and whether with its slope. Unless that is never, it
/// also sends at the start.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sending {
    pub(crate) when: When,
    pub(crate) slope: bool,
    /// The share of the last value that the quantum is at least.
    pub(crate) share: f64,
}

impl Sending {
    /// The port is silent, and costs nothing.
    pub const NEVER: Self = Self { when: When::Never, slope: false, share: 0.0 };

    /// After each event and each step that has changed the value. This is the default.
    pub const ON_CHANGE: Self = Self { when: When::OnChange, slope: false, share: 0.0 };

    /// After each of the model's events and each jump of an input, changed or not.
    pub const AT_EVENTS: Self = Self { when: When::AtEvents, slope: false, share: 0.0 };

    /// At each multiple of `period` after the start, changed or not.
    pub fn sampled(period: f64) -> Self {
        Self { when: When::Sampled(period), slope: false, share: 0.0 }
    }

    /// At the instant when the value is `quantum` away from what the last message implies.
    pub fn quantum(quantum: f64) -> Self {
        Self { when: When::Quantum(quantum), slope: false, share: 0.0 }
    }

    /// The same with a quantum that is `share` of the last value sent, but at least `least`.
    pub fn relative_quantum(share: f64, least: f64) -> Self {
        Self { share, ..Self::quantum(least) }
    }

    /// Also sends the slope of a continuous scalar, so that the receiver follows a ramp.
    #[must_use]
    pub fn with_slope(self) -> Self {
        Self { slope: true, ..self }
    }
}

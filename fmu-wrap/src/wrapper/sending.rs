//! When an output port sends.

use qss::Settings;

use super::setup;
use crate::{InterfaceType, ModelDescription, Options, ValueType, Variable};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum When {
    Never,
    #[default]
    OnChange,
    /// On change, also if that lasts only for some rounds of an event.
    OnPulse,
    /// True and then false, for each tick of a clock.
    OnTick,
    AtEvents,
    Sampled(f64),
    Quantum(f64),
    /// [`Sending::resolved`] makes it one of the others.
    Tolerance,
}

/// When an output port sends its variable, and whether with its slope. Unless that is never, it
/// also sends at the start. The port of a clock then sends `true` and `false` for each tick.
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

    /// As often as keeps the receiver within the sender's own tolerance or quantum.
    ///
    /// That applies to a continuous scalar under Model Exchange. Anything else is sent
    /// [on change](Self::ON_CHANGE) and with no slope: Co-Simulation tells nothing between its
    /// points, and a slope guessed from the last two would overshoot each jump. Under Model Exchange,
    /// a Boolean that changes and changes back within one event sends both values, one after the other.
    pub const WITHIN_TOLERANCE: Self = Self { when: When::Tolerance, slope: false, share: 0.0 };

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

    /// The time between its messages, if it is [sampled](Self::sampled).
    pub fn period(self) -> Option<f64> {
        if let When::Sampled(period) = self.when { Some(period) } else { None }
    }

    /// What it comes to for this variable.
    pub(crate) fn resolved(
        self,
        variable: &Variable,
        model: &ModelDescription,
        options: &Options,
    ) -> Self {
        if variable.value_type() == ValueType::Clock && self.when != When::Never {
            return Self { when: When::OnTick, ..Self::ON_CHANGE };
        }
        if self.when != When::Tolerance {
            return self;
        }
        let is_stepped = setup::interface(model, options) == InterfaceType::CoSimulation;
        if is_stepped || variable.is_array() {
            return Self::ON_CHANGE;
        } else if variable.value_type() == ValueType::Boolean {
            return Self { when: When::OnPulse, ..Self::ON_CHANGE };
        } else if !variable.is_continuous() {
            return Self::ON_CHANGE;
        }
        let own = options.state_quanta.iter().rfind(|(name, _)| name == variable.name());
        let tolerance = options.tolerance_for(model).unwrap_or(Settings::DEFAULT_TOLERANCE);
        // A staircase needs a message for every step, so it does not refine small values.
        let part = if self.slope { Settings::ABSOLUTE_PART } else { 1.0 };
        let (share, least) = match own.map(|&(_, size)| size).or(options.quantum) {
            Some(quantum) => (options.tolerance.unwrap_or(0.0), quantum),
            None => (tolerance, part * tolerance * variable.nominal().unwrap_or(1.0)),
        };
        Self { when: When::Quantum(least), share, ..self }
    }
}

//! How a run ended, and the work that it took.

use fmu_wrap::Stats;

/// What [`System::run`](crate::System::run) returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Why the run ended.
    pub ending: Ending,
    /// The time up to which results were recorded.
    pub end_time: f64,
    /// How many workers ran.
    pub workers: usize,
    /// The packets that workers sent while running, with or without messages in them.
    pub packets: u64,
    /// The work of each component, in the order in which they were added.
    pub components: Vec<ComponentStats>,
}

/// Why a run ended without an error.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It reached the stop time.
    Completed,
    /// The component with this name ended the simulation.
    EndedBy(String),
    /// The [flag](crate::Settings::cancel_flag) was set.
    Cancelled,
}

/// The work of one component. If the run ended early, this includes any work beyond the end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ComponentStats {
    /// The component's name.
    pub name: String,
    /// The worker that ran it.
    pub worker: usize,
    /// Its internal, external and confluent transitions.
    pub transitions: u64,
    /// The messages that it sent.
    pub messages: u64,
    /// Its own counts, if it is a [`Wrapper`](fmu_wrap::Wrapper).
    pub model: Option<Stats>,
}

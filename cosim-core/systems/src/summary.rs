//! How a run ended, and the work that it took.

use std::time::Duration;

use cosim_core::{Ending, Report};
use fmu_wrap::{Error, FmuState, Stats};

/// What [`Simulation::run`](crate::Simulation::run) returns, also after a failure.
#[derive(Debug)]
#[must_use = "the run may have failed"]
#[non_exhaustive]
pub struct Summary {
    /// Why the run ended.
    pub ending: Result<Ending, Error>,
    /// The time that it reached.
    pub end_time: f64,
    /// The real time that it took. That of one FMU leaves out loading, initialization and unloading.
    pub elapsed: Duration,
    /// The components that ran in this process, in their order, or the one FMU. A system that
    /// fails in its set-up lists none.
    pub components: Vec<Work>,
    /// Sentences for the user on which FMUs were joined under one solver, and why.
    pub notes: Vec<String>,
    /// The coordinator's counts, unless a system has failed or one FMU has run alone.
    pub report: Option<Report>,
    /// That of one FMU at the stop time, if [it was wanted](crate::Simulation::final_fmu_state)
    /// and the run got there.
    pub final_fmu_state: Option<FmuState>,
    pub(crate) is_of_system: bool,
    /// What this node has sent, if it is one and has not failed.
    #[cfg(feature = "distributed")]
    pub traffic: Option<cosim_core::Traffic>,
}

/// The work of one component.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Work {
    /// Its name, which is empty for an FMU that runs alone.
    pub name: String,
    /// The name of its group, if it is joined with others.
    pub group: Option<String>,
    /// Its counts, if it is an FMU that has started.
    pub stats: Option<Stats>,
}

impl Summary {
    pub(crate) fn new(ending: Result<Ending, Error>, end_time: f64) -> Self {
        Self {
            ending,
            end_time,
            elapsed: Duration::ZERO,
            components: Vec::new(),
            notes: Vec::new(),
            report: None,
            final_fmu_state: None,
            is_of_system: false,
            #[cfg(feature = "distributed")]
            traffic: None,
        }
    }
}

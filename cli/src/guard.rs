//! Follows the models of a run: blames one for a crash, passes on a stop, and counts their work.

use cosim_systems::{ModelMonitor, Monitor};
use fmu_wrap::qss::Method;
use fmu_wrap::{Error, Stats, Wrapper};

use crate::failure::say;
use crate::os::{Activity, Stop};
use crate::text;

const CALLS_BETWEEN_LOOKS: u32 = 64;
/// QSS crawls if it has taken this many evaluations in all, and this many for each event.
const CRAWLING: (u64, u64) = (200_000, 2_000);

#[derive(Clone, Default)]
pub(crate) struct Guard {
    /// Whether other models may act between the calls of one.
    pub(crate) is_system: bool,
    /// A QSS method that the user chose, who is told once if it crawls.
    pub(crate) chosen_qss: Option<Method>,
    pub(crate) limit: Option<WorkLimit>,
    /// Follows the model's title in a message.
    pub(crate) run: String,
}

/// The most evaluations for a model with so many states.
#[derive(Clone, Copy)]
pub(crate) struct WorkLimit {
    pub(crate) evaluations: u64,
    pub(crate) states: u64,
}

impl WorkLimit {
    /// A single derivative counts as its share of an evaluation.
    pub(crate) fn spent(self, stats: &fmu_wrap::qss::Stats) -> u64 {
        stats.evaluations + stats.single_derivatives / self.states
    }

    /// A model without states takes steps and events, but no evaluation.
    pub(crate) fn is_passed_by(self, stats: &fmu_wrap::qss::Stats) -> bool {
        self.spent(stats).max(stats.steps / self.states).max(stats.events) > self.evaluations
    }
}

impl Guard {
    pub(crate) fn in_run(&self, run: &str) -> Self {
        Self { run: format!(", {run}"), chosen_qss: None, ..self.clone() }
    }
}

impl Monitor for Guard {
    fn follow(&self, title: &str) -> Box<dyn ModelMonitor> {
        let activity = Activity::new(format_args!("{title}{}", self.run));
        Box::new(ModelGuard { activity, guard: self.clone(), calls: 0 })
    }

    fn wants_stop(&self) -> bool {
        Stop::requested().is_some()
    }

    #[cfg(feature = "distributed")]
    fn is_stuck(&self, cause: &str) {
        crate::os::abandon(cause);
    }
}

struct ModelGuard {
    activity: Activity,
    guard: Guard,
    calls: u32,
}

impl ModelGuard {
    fn look_at(&mut self, stats: Stats) -> Result<(), Error> {
        let solver = stats.solver.unwrap_or_default();
        let is_crawling = solver.evaluations > CRAWLING.0.max(CRAWLING.1 * stats.events);
        if let Some(method) = self.guard.chosen_qss.take_if(|_| is_crawling) {
            say(format_args!(
                "{method} is crawling: {} evaluations for {} up to time {}; \
                 `--solver auto` is likely to be much faster",
                solver.evaluations,
                text::counted(stats.events, "event"),
                text::number(text::round(self.activity.time(), 4))
            ));
        }
        match self.guard.limit {
            Some(limit) if limit.is_passed_by(&solver) => Err(Error::simulation("over the limit")),
            _ => Ok(()),
        }
    }
}

impl ModelMonitor for ModelGuard {
    fn before_call(&mut self, time: f64) {
        self.activity.reaches(time);
    }

    fn after_call(&mut self, model: &Wrapper) -> Result<(), Error> {
        if self.guard.is_system {
            self.activity.rests();
        }
        if self.guard.chosen_qss.is_none() && self.guard.limit.is_none() {
            return Ok(());
        }
        self.calls = (self.calls + 1) % CALLS_BETWEEN_LOOKS;
        if self.calls == 0 { self.look_at(model.stats()) } else { Ok(()) }
    }
}

impl Drop for ModelGuard {
    fn drop(&mut self) {
        if self.guard.is_system {
            self.activity.rests();
        }
    }
}

//! A wrapped FMU that takes the blame for a crash, and passes on a request to stop.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use fmu_wrap::{Atomic, Fmu, Message, ModelEvent, Options, Port, Stats, Value, Wrapper};

use super::spec::Result;
use crate::os::{Stop, Suspect};

pub(super) struct Supervised {
    model: Wrapper,
    /// Dropped after the model, which may still crash or hang as it is freed.
    blame: Blame,
    cancel: Arc<AtomicBool>,
    stats: Arc<OnceLock<Stats>>,
}

impl Supervised {
    pub(super) fn new(
        name: &str,
        fmu: &Fmu,
        options: &Options,
        cancel: Arc<AtomicBool>,
        stats: Arc<OnceLock<Stats>>,
    ) -> Result<Self> {
        let blame =
            Blame(Suspect::new(format_args!("component `{name}`: {}", fmu.path().display())));
        let model = Wrapper::new(fmu, options)?;
        blame.0.rests();
        Ok(Self { model, blame, cancel, stats })
    }

    /// Has the model act at this time, which is NaN while it starts.
    fn at(&mut self, t: f64, act: impl FnOnce(&mut Wrapper) -> Result) -> Result {
        if Stop::requested().is_some() {
            self.cancel.store(true, Ordering::Relaxed);
        }
        self.blame.0.reaches(t);
        let outcome = act(&mut self.model);
        self.blame.0.rests();
        outcome
    }
}

impl Drop for Supervised {
    fn drop(&mut self) {
        self.blame.0.reaches(self.blame.0.time());
        let _ = self.stats.set(self.model.stats());
    }
}

struct Blame(Suspect);

impl Drop for Blame {
    fn drop(&mut self) {
        self.0.rests();
    }
}

impl Atomic for Supervised {
    fn inputs(&self) -> &[Port] {
        self.model.inputs()
    }

    fn outputs(&self) -> &[Port] {
        self.model.outputs()
    }

    fn negotiate(&mut self, inputs: &[Message], outputs: &mut Vec<Message>) -> Result {
        self.at(f64::NAN, |model| model.negotiate(inputs, outputs))
    }

    fn start(&mut self) -> Result {
        self.at(f64::NAN, Wrapper::start)
    }

    fn next_time(&self) -> f64 {
        self.model.next_time()
    }

    fn output(&self, messages: &mut Vec<Message>) {
        self.model.output(messages);
    }

    fn internal(&mut self) -> Result {
        self.at(self.next_time(), Wrapper::internal)
    }

    fn external(&mut self, t: f64, inputs: &[Message]) -> Result {
        self.at(t, |model| model.external(t, inputs))
    }

    fn confluent(&mut self, inputs: &[Message]) -> Result {
        self.at(self.next_time(), |model| model.confluent(inputs))
    }

    fn finish(&mut self, t: f64) -> Result {
        self.at(t, |model| model.finish(t))
    }

    fn earliest_output(&self, port: usize, quiet_until: f64) -> f64 {
        self.model.earliest_output(port, quiet_until)
    }

    fn has_ended(&self) -> bool {
        self.model.has_ended()
    }

    fn recorded(&self) -> &[Port] {
        self.model.recorded()
    }

    fn observe(&mut self, t: f64, values: &mut [Value]) -> Result {
        self.at(t, |model| model.observe(t, values))
    }

    fn last_event(&self) -> Option<&ModelEvent> {
        self.model.last_event()
    }
}

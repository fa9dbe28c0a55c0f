//! Lets a caller follow every call into a model, and stop a run.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use cosim_core::Settings;
use fmu_wrap::{Atomic, Fmu, FmuState, Group, Message, ModelEvent, Options, Port};
use fmu_wrap::{Stats, Value, Wrapper};

use crate::Span;
use crate::simulation::Choices;
use crate::spec::Result;

/// Follows a run, as a program must that names the model at fault when its process crashes.
pub trait Monitor: Send + Sync {
    /// Called on the thread of a model that is about to be loaded. `title` names it for a user.
    fn follow(&self, title: &str) -> Box<dyn ModelMonitor>;

    /// Whether the run should end now, as [`Ending::Cancelled`](cosim_core::Ending::Cancelled).
    /// It is asked at every step.
    fn wants_stop(&self) -> bool {
        false
    }

    /// Another node has stopped the run, and a model here has not returned for seconds. Only
    /// ending the process ends such a run.
    fn is_stuck(&self, _cause: &str) {}
}

/// Follows one model. It is dropped after the model has been freed.
pub trait ModelMonitor {
    /// The model is about to act at this time, which is NaN while it starts. In a group, this
    /// also says that the member before it has returned.
    fn before_call(&mut self, time: f64);

    /// The model has returned. An error ends the run.
    fn after_call(&mut self, model: &Wrapper) -> Result;
}

/// Passes a monitor's wish to stop on to the coordinator's flag.
#[derive(Clone)]
pub(crate) struct StopSignal {
    pub(crate) monitor: Option<Arc<dyn Monitor>>,
    pub(crate) flag: Arc<AtomicBool>,
}

impl StopSignal {
    pub(crate) fn new(choices: &Choices) -> Self {
        Self { monitor: choices.monitor.clone(), flag: Arc::default() }
    }

    /// Those of a run that heeds this signal.
    pub(crate) fn settings(&self, Span { start, stop, interval }: Span) -> Settings {
        Settings::new(start, stop).output_interval(interval).cancel_flag(self.flag.clone())
    }

    /// Says whether the run should stop.
    pub(crate) fn poll(&self) -> bool {
        let is_wanted = self.monitor.as_ref().is_some_and(|monitor| monitor.wants_stop());
        if is_wanted {
            self.flag.store(true, Ordering::Relaxed);
        }
        is_wanted
    }
}

/// The monitors of one FMU or of a group's members.
struct Followers {
    all: Vec<Box<dyn ModelMonitor>>,
    /// That of the FMU which was called last.
    current: usize,
}

/// A wrapped FMU or group whose calls a monitor follows.
pub(crate) struct Monitored {
    model: Wrapper,
    /// Dropped after the model, which may still crash or hang as it is freed.
    followers: Option<Rc<RefCell<Followers>>>,
    /// The time of the last call.
    time: f64,
    stop: StopSignal,
    saving: Saving,
}

/// The stop time, and the place for the FMU's state if the run gets there.
type Saving = Option<(f64, Arc<OnceLock<FmuState>>)>;

impl Followers {
    fn new<'a>(
        titles: impl Iterator<Item = &'a str>,
        stop: &StopSignal,
    ) -> Option<Rc<RefCell<Self>>> {
        let monitor = stop.monitor.as_ref()?;
        let all = titles.map(|title| monitor.follow(title)).collect();
        Some(Rc::new(RefCell::new(Self { all, current: 0 })))
    }

    fn current(&mut self) -> &mut dyn ModelMonitor {
        &mut *self.all[self.current]
    }
}

impl Monitored {
    pub(crate) fn new(title: &str, fmu: &Fmu, options: &Options, stop: StopSignal) -> Result<Self> {
        let followers = Followers::new([title].into_iter(), &stop);
        Self::around(Wrapper::new(fmu, options)?, followers, stop)
    }

    pub(crate) fn of_group<'a>(
        titles: impl Iterator<Item = &'a str>,
        mut group: Group,
        stop: StopSignal,
    ) -> Result<Self> {
        let followers = Followers::new(titles, &stop);
        if let Some(followers) = followers.clone() {
            group.on_call(move |member, time| {
                let mut followers = followers.borrow_mut();
                followers.current = member;
                followers.current().before_call(time);
            });
        }
        Self::around(Wrapper::of_group(&group)?, followers, stop)
    }

    fn around(
        model: Wrapper,
        followers: Option<Rc<RefCell<Followers>>>,
        stop: StopSignal,
    ) -> Result<Self> {
        followers.iter().try_for_each(|it| it.borrow_mut().current().after_call(&model))?;
        Ok(Self { model, followers, time: f64::NAN, stop, saving: None })
    }

    pub(crate) fn saving(mut self, saving: Saving) -> Self {
        self.saving = saving;
        self
    }

    /// Replaces a model that has not started by a new instance.
    pub(crate) fn reload(&mut self, fmu: &Fmu, options: &Options) -> Result {
        self.at(f64::NAN, |model| Wrapper::new(fmu, options).map(|new| *model = new))
    }

    /// Has the model act at this time, which is NaN while it starts.
    fn at(&mut self, t: f64, act: impl FnOnce(&mut Wrapper) -> Result) -> Result {
        self.time = t;
        let Some(followers) = &self.followers else { return act(&mut self.model) };
        self.stop.poll();
        followers.borrow_mut().current().before_call(t);
        let outcome = act(&mut self.model);
        outcome.and(followers.borrow_mut().current().after_call(&self.model))
    }
}

impl Drop for Monitored {
    fn drop(&mut self) {
        self.followers.iter().for_each(|it| it.borrow_mut().current().before_call(self.time));
    }
}

impl Atomic for Monitored {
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
        let is_reached = |(stop, _): &(f64, _)| t == *stop && !self.model.has_ended();
        if let Some((_, place)) = self.saving.take().filter(is_reached) {
            self.at(t, |model| model.save_state(t).map(|state| _ = place.set(state)))?;
        }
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

    fn counts(&self) -> Option<Stats> {
        self.model.counts()
    }
}

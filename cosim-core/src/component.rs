//! A model that is yet to be built, and what its factory is told.

use std::fmt;
use std::sync::Arc;

use fmu_wrap::{Atomic, Error};

use crate::System;
use crate::fault::about;
use crate::model::Model;
use crate::plan::Plan;

pub(crate) type Factory = Box<dyn FnOnce(&Context) -> Result<Box<dyn Model>, Error> + Send>;

/// A named part of a [`System`].
///
/// It is given as a factory, which its worker calls, because a model may have to stay on the thread
/// that made it.
#[must_use]
pub struct Component {
    pub(crate) profile: Profile,
    pub(crate) factory: Factory,
}

/// What is known of a component before it is built.
pub(crate) struct Profile {
    pub(crate) name: String,
    pub(crate) origin: Option<String>,
    pub(crate) time_unit: f64,
    pub(crate) weight: f64,
    pub(crate) lookahead: f64,
    pub(crate) worker: Option<usize>,
}

impl fmt::Debug for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Component").field("name", &self.profile.name).finish_non_exhaustive()
    }
}

impl Component {
    /// A component whose model `factory` makes.
    pub fn new<A: Atomic + 'static>(
        name: &str,
        factory: impl FnOnce(&Context) -> Result<A, Error> + Send + 'static,
    ) -> Self {
        Self {
            profile: Profile {
                name: name.to_owned(),
                origin: None,
                time_unit: 1.0,
                weight: 1.0,
                lookahead: 0.0,
                worker: None,
            },
            factory: Box::new(|context| Ok(Box::new(factory(context)?))),
        }
    }

    /// A whole system as one component, which runs on one worker.
    pub fn nested(name: &str, system: System) -> Self {
        let weight = system.components.iter().map(|inner| inner.profile.weight).sum();
        Self::new(name, |context| system.into_atomic(context.start_time(), context.stop_time()))
            .weight(weight)
    }

    /// Where it was declared, such as `system.toml:12`. Its errors start with this.
    pub fn origin(mut self, origin: impl Into<String>) -> Self {
        self.profile.origin = Some(origin.into());
        self
    }

    /// The length of the model's unit of time in the system's: 3600 for a model that counts hours
    /// in a system that counts seconds. Times and slopes are converted. Default: 1.
    pub fn time_unit(mut self, length: f64) -> Self {
        self.profile.time_unit = length;
        self
    }

    /// Its share of the work, by which workers are balanced. Default: 1, for a small FMU.
    pub fn weight(mut self, weight: f64) -> Self {
        self.profile.weight = weight;
        self
    }

    /// How far ahead its [`Atomic::earliest_output`] usually sees, in the system's time: the period
    /// of its sampled outputs, its communication step, or its own delay. Default: 0.
    ///
    /// This only guides the grouping onto workers. A wrong value costs time and changes no result.
    pub fn lookahead(mut self, time: f64) -> Self {
        self.profile.lookahead = time;
        self
    }

    /// Puts it on this worker, modulo the number of threads, whether or not that pays. A cycle with
    /// no lookahead follows the first of its components that has such a wish.
    pub fn worker(mut self, worker: usize) -> Self {
        self.profile.worker = Some(worker);
        self
    }
}

impl Profile {
    pub(crate) fn blame(&self, error: &Error) -> Error {
        about(self.origin.as_deref(), &format!("component `{}`", self.name), error)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let refusal = if !(self.time_unit > 0.0 && self.time_unit.is_finite()) {
            format!("its unit of time must be positive, not {}", self.time_unit)
        } else if !(self.weight >= 0.0 && self.weight.is_finite()) {
            format!("its weight must be 0 or more, not {}", self.weight)
        } else if self.lookahead < 0.0 || self.lookahead.is_nan() {
            format!("its lookahead must be 0 or more, not {}", self.lookahead)
        } else {
            return Ok(());
        };
        Err(self.blame(&Error::input(refusal)))
    }
}

/// What a [`Component`]'s factory is told.
#[derive(Clone)]
pub struct Context {
    pub(crate) plan: Arc<Plan>,
    pub(crate) component: usize,
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("name", &self.name()).finish_non_exhaustive()
    }
}

impl Context {
    /// The component's name.
    pub fn name(&self) -> &str {
        &self.profile().name
    }

    /// When the run starts, in the model's own time.
    pub fn start_time(&self) -> f64 {
        self.plan.settings.start / self.profile().time_unit
    }

    /// When the run stops, in the model's own time. It may be infinite.
    pub fn stop_time(&self) -> f64 {
        self.plan.settings.stop / self.profile().time_unit
    }

    /// The names that links give as its inputs, sorted. They have not been checked yet.
    pub fn linked_inputs(&self) -> &[String] {
        &self.plan.linked_ports(self.component)[0]
    }

    /// The same for its outputs. Any other output may as well be silent.
    pub fn linked_outputs(&self) -> &[String] {
        &self.plan.linked_ports(self.component)[1]
    }

    fn profile(&self) -> &Profile {
        &self.plan.components[self.component]
    }
}

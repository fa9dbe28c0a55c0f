//! Components and links, and the two ways to run them.

use fmu_wrap::{Error, Port};

use crate::plan::Plan;
use crate::{Component, Coupled, Link, Report, Settings, Sink, parallel, sequential};

/// Components and the links between them. Nothing is checked or built until it is run.
#[derive(Debug, Default)]
pub struct System {
    pub(crate) components: Vec<Component>,
    pub(crate) links: Vec<Link>,
    pub(crate) inputs: Vec<Port>,
    pub(crate) outputs: Vec<Port>,
}

impl System {
    /// In a [`Link`], the name of the system itself: links lead from its
    /// [inputs](Self::add_input) and to its [outputs](Self::add_output).
    pub const OUTER: &str = "";

    /// An empty system.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a component. Columns, and simultaneous records, come in the order of these calls.
    pub fn add(&mut self, component: Component) -> &mut Self {
        self.components.push(component);
        self
    }

    /// Adds a link. Simultaneous inputs arrive in the order of these calls.
    pub fn link(&mut self, link: Link) -> &mut Self {
        self.links.push(link);
        self
    }

    /// Adds an input port to the system itself, for when it is nested.
    pub fn add_input(&mut self, port: Port) -> &mut Self {
        self.inputs.push(port);
        self
    }

    /// Adds an output port to the system itself, for when it is nested.
    pub fn add_output(&mut self, port: Port) -> &mut Self {
        self.outputs.push(port);
        self
    }

    /// Builds, checks and simulates the system. `sink` is called on this thread, and gets the same
    /// results on any number of threads. After a failure it has all that came before.
    pub fn run(self, settings: &Settings, sink: &mut dyn Sink) -> Result<Report, Error> {
        let (mut plan, orders) = Plan::new(self, settings)?;
        parallel::place(&mut plan);
        match plan.workers {
            1 => sequential::run(plan, orders, sink),
            _ => parallel::run(plan, orders, sink),
        }
    }

    /// Builds and checks the system on this thread, as one atomic model with the system's ports.
    pub fn into_atomic(self, start_time: f64, stop_time: f64) -> Result<Coupled, Error> {
        Coupled::new(self, &Settings::new(start_time, stop_time))
    }
}

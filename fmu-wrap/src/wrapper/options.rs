//! What the user chooses for a wrapped model.

use std::fmt;
use std::sync::Arc;

use qss::Method;

use super::{Sending, Threshold, setup};
use crate::instance::LogCallback;
use crate::{CommunicationStep, Fmu, FmuState, InterfaceType, ModelDescription, Table, Value};

/// How an input port changes a continuous state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Perturbation {
    /// The message's value is added to the state.
    Add,
    /// The message's value becomes the state.
    Reset,
}

/// How a [`Wrapper`](crate::Wrapper) runs its model. Names are checked when the wrapper is made.
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) name: String,
    pub(crate) interface: Option<InterfaceType>,
    pub(crate) start_time: Option<f64>,
    pub(crate) stop_time: Option<f64>,
    pub(crate) solver: Method,
    pub(crate) tolerance: Option<f64>,
    pub(crate) quantum: Option<f64>,
    pub(crate) state_quanta: Vec<(String, f64)>,
    pub(crate) step_size: Option<f64>,
    pub(crate) fixed_step: bool,
    pub(crate) output_interval: Option<f64>,
    pub(crate) event_tolerance: Option<f64>,
    pub(crate) event_mode: Option<bool>,
    pub(crate) share_library: bool,
    pub(crate) single_derivatives: bool,
    pub(crate) one_state_at_a_time: bool,
    pub(crate) start_values: Vec<(String, Value)>,
    pub(crate) initial_state: Option<FmuState>,
    pub(crate) saves_state: bool,
    pub(crate) input_table: Option<Table>,
    /// In a group, for each member with a table: its options, its FMU and where its variables begin.
    pub(crate) members_with_tables: Vec<(Options, Fmu, usize)>,
    pub(crate) recorded: Vec<String>,
    pub(crate) values_at_events: bool,
    pub(crate) intermediate_values: bool,
    pub(crate) default_sending: Sending,
    pub(crate) sendings: Vec<(String, Sending)>,
    pub(crate) thresholds: Vec<Threshold>,
    pub(crate) perturbations: Vec<(String, String, Perturbation)>,
    pub(crate) log: Option<LogCallback>,
    pub(crate) timed: bool,
    pub(crate) log_fmi_calls: bool,
    pub(crate) debug_logging: Option<Vec<String>>,
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("name", &self.name)
            .field("start_time", &self.start_time)
            .field("stop_time", &self.stop_time)
            .field("solver", &self.solver)
            .field("tolerance", &self.tolerance)
            .field("start_values", &self.start_values)
            .finish_non_exhaustive()
    }
}

impl Options {
    /// The defaults: a run with no end, in which every output is sent on change.
    pub fn new() -> Self {
        Self::default()
    }

    /// The instance's name in the FMU's messages. Default: the model identifier.
    pub fn name(mut self, name: &str) -> Self {
        name.clone_into(&mut self.name);
        self
    }

    /// Default: Model Exchange if the FMU has it.
    pub fn interface_type(mut self, interface: InterfaceType) -> Self {
        self.interface = Some(interface);
        self
    }

    /// Default: the FMU's own start time, or 0.
    pub fn start_time(mut self, time: f64) -> Self {
        self.start_time = Some(time);
        self
    }

    /// The model is never evaluated beyond this time. Default: none.
    pub fn stop_time(mut self, time: f64) -> Self {
        self.stop_time = Some(time);
        self
    }

    /// The method for Model Exchange. Default: [`Method::Auto`].
    pub fn solver(mut self, method: Method) -> Self {
        self.solver = method;
        self
    }

    /// The relative tolerance. Default: the FMU's own, or [`qss::Settings::DEFAULT_TOLERANCE`].
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = Some(tolerance);
        self
    }

    /// Every state's absolute quantum: see [`qss::Settings::quantum`].
    pub fn quantum(mut self, quantum: f64) -> Self {
        self.quantum = Some(quantum);
        self
    }

    /// The absolute quantum of one state, or of an array of them.
    pub fn state_quantum(mut self, state: &str, quantum: f64) -> Self {
        self.state_quanta.push((state.to_owned(), quantum));
        self
    }

    /// The step of a fixed-step method, the longest step of any other, and the communication step
    /// of Co-Simulation.
    pub fn step_size(mut self, step: f64) -> Self {
        self.step_size = Some(step);
        self
    }

    /// Treats a Co-Simulation FMU as one that cannot vary its step, whatever it declares.
    pub fn fixed_step(mut self, fixed: bool) -> Self {
        self.fixed_step = fixed;
        self
    }

    /// How often the model will be observed. The step of `euler` and `rk4` defaults to it. Event
    /// indicators are looked at no less often, and communication steps that can vary are no longer.
    pub fn output_interval(mut self, interval: f64) -> Self {
        self.output_interval = Some(interval);
        self
    }

    /// How closely a crossing inside a Co-Simulation step is located, in time. Default: 1e-9.
    pub fn event_tolerance(mut self, time: f64) -> Self {
        self.event_tolerance = Some(time);
        self
    }

    /// Whether an FMI 3 Co-Simulation FMU hands its events over, so that they are reported and
    /// inputs are answered at once. Default: yes, except for Dymola's, whose results suffer.
    pub fn event_mode(mut self, used: bool) -> Self {
        self.event_mode = Some(used);
        self
    }

    /// Lets instances of one FMU run the same loaded library, which saves time and memory with
    /// hundreds of them. It is right only if the library has no global variables, and many that
    /// say so have some. Default: each instance after the first gets a copy.
    pub fn share_library(mut self, shared: bool) -> Self {
        self.share_library = shared;
        self
    }

    /// Lets QSS write single states and read single derivatives, which pays with an FMU that
    /// computes on demand. The results are checked against the vector calls as the run goes.
    pub fn single_derivatives(mut self, single: bool) -> Self {
        self.single_derivatives = single;
        self
    }

    /// See [`qss::Settings::shared_grid`].
    pub fn shared_grid(mut self, shared: bool) -> Self {
        self.one_state_at_a_time = !shared;
        self
    }

    /// Sets a parameter, or the first value of a state or an input. Text given for a variable of
    /// another type is read by [`Variable::parse`](crate::Variable::parse). A name such as `k[2]`
    /// or `A[2,3]` sets one element of an array, counted from 1, and the others keep their values.
    pub fn start_value(mut self, variable: &str, value: impl Into<Value>) -> Self {
        self.start_values.push((variable.to_owned(), value.into()));
        self
    }

    /// Goes on from a saved state of the same FMU, at its time. Inputs and tunable parameters take
    /// their start values over it; any other start value must agree with it.
    pub fn initial_state(mut self, state: FmuState) -> Self {
        (self.start_time, self.initial_state) =
            (self.start_time.or(Some(state.time())), Some(state));
        self
    }

    /// Says that a later run will go on from this one's [state](crate::Wrapper::save_state). An
    /// FMU that cannot save it is then refused at once. The FMU is not told the stop time, which
    /// its state would keep.
    pub fn saves_state(mut self, saves: bool) -> Self {
        self.saves_state = saves;
        self
    }

    /// Drives the inputs that the table's columns name. A continuous input follows straight lines
    /// between the rows, and jumps between two rows of one time; any other holds until the next row.
    pub fn input_table(mut self, table: Table) -> Self {
        self.input_table = Some(table);
        self
    }

    /// Adds a variable to those [recorded](crate::Atomic::recorded). Default: the outputs, or the
    /// states if there is no output.
    ///
    /// It may be an element of an array, as `k[2]`, or a pattern such as `pipe.*`, in which `*`
    /// stands for any text. A variable of just that name comes first. A pattern leaves out time,
    /// and must match something.
    pub fn record(mut self, variable: &str) -> Self {
        self.recorded.push(variable.to_owned());
        self
    }

    /// Whether each [`ModelEvent`](crate::ModelEvent) holds the values before and after it.
    pub fn values_at_events(mut self, wanted: bool) -> Self {
        self.values_at_events = wanted;
        self
    }

    /// Whether an FMI 3 Co-Simulation FMU's own steps are reported, through Intermediate Update.
    /// Each is a [`ModelEvent`](crate::ModelEvent) with no cause, whose values after it are those
    /// of the recorded variables. The FMU is then never rolled back.
    pub fn record_intermediate_values(mut self, wanted: bool) -> Self {
        self.intermediate_values = wanted;
        self
    }

    /// When the outputs send that [`send`](Self::send) does not name.
    pub fn default_sending(mut self, sending: Sending) -> Self {
        self.default_sending = sending;
        self
    }

    /// When a variable's port sends. A variable that is not an output gets a port by this call.
    pub fn send(mut self, variable: &str, sending: Sending) -> Self {
        self.sendings.push((variable.to_owned(), sending));
        self
    }

    /// Adds an output port that sends when the threshold is crossed.
    pub fn watch(mut self, threshold: Threshold) -> Self {
        self.thresholds.push(threshold);
        self
    }

    /// Adds an input port whose messages change a continuous state, under Model Exchange.
    pub fn perturb(mut self, port: &str, state: &str, how: Perturbation) -> Self {
        self.perturbations.push((port.to_owned(), state.to_owned(), how));
        self
    }

    /// Receives the FMU's warnings and the wrapper's own. Default: they are dropped.
    pub fn log(mut self, log: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.log = Some(Arc::new(log));
        self
    }

    /// Whether each FMI call and its status go to the [log](Self::log).
    pub fn log_fmi_calls(mut self, wanted: bool) -> Self {
        self.log_fmi_calls = wanted;
        self
    }

    /// Turns on the FMU's own logging in these categories, or in all if none is named. Its
    /// messages go to the [log](Self::log).
    pub fn debug_logging(mut self, categories: &[&str]) -> Self {
        self.debug_logging = Some(categories.iter().map(|&name| name.to_owned()).collect());
        self
    }

    /// Whether to measure the time spent inside the FMU, which slows each call a little.
    pub fn timed(mut self, timed: bool) -> Self {
        self.timed = timed;
        self
    }

    /// The relative tolerance that is chosen, or else that which this model proposes, within the
    /// range that the solvers can meet.
    pub fn tolerance_for(&self, model: &ModelDescription) -> Option<f64> {
        self.tolerance.or(model.default_experiment().tolerance().map(|it| it.clamp(1e-13, 0.1)))
    }

    /// How this model will be stepped, or `None` under Model Exchange.
    pub fn communication_step(&self, model: &ModelDescription) -> Option<CommunicationStep> {
        let (start, _) = setup::span(model, self).ok()?;
        (setup::interface(model, self) == InterfaceType::CoSimulation)
            .then(|| CommunicationStep::new(model, self, start))
    }
}

//! A running FMU, behind one interface for FMI 1, 2 and 3.
//!
//! Every call into the FMU goes through [`Instance::call`], which vouches that the library is
//! loaded and the FMU's instance alive. The safety comments at the calls cover the other arguments.

mod api;
mod buffer;
mod clocks;
mod co_simulation;
mod instantiate;
mod intermediate;
mod layout;
mod library;
#[cfg(target_os = "linux")]
mod linux;
mod log;
mod marker;
mod model_exchange;
mod modes;
mod python;
mod serialize;
mod snapshot;
mod sparsity;
mod threads;
mod ticks;
mod variables;
#[cfg(windows)]
mod windows;

use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(crate) use self::co_simulation::StepResult;
pub use self::marker::is_in_fmu;
pub(crate) use self::modes::{EventInfo, MOST_EVENT_ROUNDS};
pub(crate) use self::snapshot::Snapshot;
pub(crate) use self::sparsity::Pattern;
pub(crate) use self::variables::Reader;
#[cfg(windows)]
pub use self::windows::on_exit_or_abort;

use self::api::{Api, Component, Function, Status};
use self::buffer::{Buffer, Storage};
use self::clocks::Clocks;
use self::instantiate::Arguments;
use self::intermediate::Looks;
use self::layout::Layout;
use self::library::{Fatal, Loaded};
use self::log::Log;
use self::marker::in_fmu;
use self::modes::{Experiment, Mode};
use self::serialize::Resumption;
use self::snapshot::Snapshots;
use crate::description::{Capabilities, FmiVersion, InterfaceType};
use crate::error::Error;
use crate::fmu::Fmu;
use crate::value::Value;

pub(crate) type LogCallback = Arc<dyn Fn(&str) + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct InstanceOptions {
    /// The model identifier when empty.
    pub(crate) name: String,
    /// Receives the FMU's warnings and the trace.
    pub(crate) log: Option<LogCallback>,
    /// Accumulate [`Instance::time_inside`].
    pub(crate) timed: bool,
    /// Log each call's name and status, and the FMU's informative messages.
    pub(crate) trace_calls: bool,
    /// Use FMI 3 Co-Simulation's event mode, if the FMU has one.
    pub(crate) event_mode: bool,
    /// Use Intermediate Update, if the FMU has it.
    pub(crate) looks_inside_steps: bool,
    pub(crate) share_library: bool,
    /// Treat the FMU as one that cannot vary its communication step.
    pub(crate) fixed_step: bool,
    /// Turn on the FMU's logging in these categories, or in all if none is named.
    pub(crate) debug_logging: Option<Vec<String>>,
}

/// One instance of an FMU. It stays on the thread that made it, as some FMUs require.
pub(crate) struct Instance {
    component: Component,
    api: Box<Api>,
    /// Whether calls need more than the fast path: timing or tracing.
    supervised: bool,
    fatal: Fatal,
    timed: bool,
    trace_calls: bool,
    time_inside: Duration,
    version: FmiVersion,
    interface: InterfaceType,
    capabilities: Capabilities,
    event_mode: bool,
    may_return_early: bool,
    mode: Mode,
    experiment: Experiment,
    /// The time last set or stepped to.
    time: f64,
    /// What FMI 1 reported at initialization, until it is asked for.
    initial_event: Option<EventInfo>,
    /// The time event that the last event iteration ended with.
    announced_event: Option<f64>,
    /// The time event that the last round of an event iteration left in its fields.
    written_event: Option<f64>,
    has_taken_slope: bool,
    layout: Layout,
    /// Room for one value of each storage type.
    scalars: [Buffer; Storage::ALL.len()],
    snapshots: Snapshots,
    clocks: Option<Box<Clocks>>,
    looks: Option<Box<Looks>>,
    resumption: Option<Resumption>,
    waiting_inputs: Vec<(usize, Value)>,
    /// Taken only to be leaked. It drops before the fields below, which the library may still use.
    loaded: Option<Loaded>,
    /// Not a `Box`, whose moves would invalidate the pointers that the FMU holds.
    arguments: Rc<Arguments>,
    log: Arc<Log>,
    fmu: Fmu,
}

impl Instance {
    pub(crate) fn new(
        fmu: &Fmu,
        interface: InterfaceType,
        options: InstanceOptions,
    ) -> Result<Self, Error> {
        Self::load(fmu, interface, &options).map_err(|error| error.in_file(fmu.path()))
    }

    fn load(fmu: &Fmu, interface: InterfaceType, options: &InstanceOptions) -> Result<Self, Error> {
        let model = fmu.description();
        let version = model.fmi_version();
        let capabilities = instantiate::runnable(model, interface)?;
        let layout = Layout::new(model)?;
        let mut files = fmu.files(capabilities, options.share_library)?;
        let mut fatal = library::fatal_of(&files.library);
        if fatal.get().is_some() {
            files = fmu.files(capabilities, false)?;
            fatal = library::fatal_of(&files.library);
        }
        let loaded = Loaded::new(files, model, capabilities)?;
        #[cfg(all(windows, target_env = "gnu", target_arch = "x86_64"))]
        windows::precision::set_for_this_thread();
        let log = Log::new(fmu, options);
        if loaded.is_reused {
            log.emit(
                "the FMU leaves threads running, so this instance gets a library that an earlier \
                 one has used, with any global variables as they were left",
            );
        }
        #[cfg(windows)]
        for name in windows::displaced_neighbours(&loaded.files.library) {
            log.emit(&format!(
                "another {name} is loaded already, and Windows uses it in the place of this FMU's"
            ));
        }
        let root = &loaded.files.root;
        let mut arguments =
            Arguments::new(model, capabilities, &options.name, root, log.environment())?;
        if options.looks_inside_steps {
            arguments.intermediate = intermediate::readable(model, capabilities);
        }
        let looks_inside = !arguments.intermediate.is_empty();
        let api = Api::load(loaded.library(), version, interface, &capabilities.model_identifier);
        // An FMU with one step size could not be stopped at its events, but clocks need the mode.
        let varies_step = capabilities.variable_step_size && !options.fixed_step;
        let event_mode = interface == InterfaceType::ModelExchange
            || capabilities.has_event_mode
                && (options.event_mode && varies_step || model.has_clocks());
        let mut instance = Self {
            component: std::ptr::null_mut(),
            api: Box::new(api),
            supervised: options.timed || options.trace_calls,
            fatal,
            timed: options.timed,
            trace_calls: options.trace_calls,
            time_inside: Duration::ZERO,
            version,
            interface,
            capabilities: capabilities.clone(),
            event_mode,
            // Some FMUs mishandle the events at which they return early with no Event Mode to follow.
            may_return_early: varies_step
                && (event_mode || looks_inside && !capabilities.has_event_mode),
            mode: Mode::Instantiated,
            experiment: Experiment::default(),
            time: 0.0,
            initial_event: None,
            announced_event: None,
            written_event: None,
            has_taken_slope: false,
            layout,
            scalars: Storage::ALL.map(|storage| Buffer::zeroed(storage, 1)),
            snapshots: Snapshots::default(),
            clocks: None,
            looks: looks_inside.then(Box::default),
            resumption: None,
            waiting_inputs: Vec::new(),
            loaded: Some(loaded),
            arguments: Rc::new(arguments),
            log,
            fmu: fmu.clone(),
        };
        let importing = instance.loaded.as_ref().map_or(Ok(None), Loaded::begin_imports)?;
        // pythonfmu reports an exception only if its logging is on.
        instance.instantiate(options.debug_logging.is_some() || importing.is_some())?;
        drop(importing);
        if let Some(categories) = &options.debug_logging {
            instance.choose_log_categories(categories)?;
        }
        Ok(instance)
    }

    pub(crate) fn fmu(&self) -> &Fmu {
        &self.fmu
    }

    /// The time spent in the FMU since it was instantiated. Zero unless `timed`.
    pub(crate) fn time_inside(&self) -> Duration {
        self.time_inside
    }

    /// Whether this instance, or another in the same loaded library, has returned Fatal.
    #[inline]
    pub(crate) fn is_lost(&self) -> bool {
        self.fatal.get().is_some()
    }

    /// Lets `invoke` call the function on the FMU's instance, and turns its status into a result.
    #[inline(always)]
    fn call<F>(
        &mut self,
        function: Function<F>,
        invoke: impl FnOnce(F, Component) -> Status,
    ) -> Result<(), Error> {
        let Some(pointer) = function.pointer else { return Err(self.missing(function.name)) };
        let status = if self.supervised || self.is_lost() {
            let started = self.before_call(function.name)?;
            let status = in_fmu(|| invoke(pointer, self.component));
            self.after_call(function.name, status, started);
            status
        } else {
            in_fmu(|| invoke(pointer, self.component))
        };
        if status == Status::OK && !self.log.holds_any() {
            return Ok(());
        }
        self.conclude(function.name, status)
    }

    /// Calls a function that takes nothing but the instance.
    fn call_plain(
        &mut self,
        function: Function<unsafe extern "C" fn(Component) -> Status>,
    ) -> Result<(), Error> {
        // SAFETY: there are no other arguments.
        self.call(function, |f, c| unsafe { f(c) })
    }

    #[inline(never)]
    fn before_call(&self, name: &str) -> Result<Option<Instant>, Error> {
        if let Some(fatal) = self.fatal.get() {
            let message = format!("{name} cannot be called after a fatal error ({fatal})");
            return Err(Error::simulation(message).in_file(self.fmu.path()));
        }
        Ok(self.timed.then(Instant::now))
    }

    #[inline(never)]
    fn after_call(&mut self, name: &str, status: Status, started: Option<Instant>) {
        self.time_inside += started.map_or(Duration::ZERO, |started| started.elapsed());
        if self.trace_calls {
            self.log.emit(&format!("{name} -> {}", status.name()));
        }
    }

    #[cold]
    fn conclude(&mut self, name: &str, status: Status) -> Result<(), Error> {
        if !status.is_failure() {
            self.log.flush();
            return Ok(());
        }
        let message = self.log.explain(format!("{name} returned {}", status.name()));
        match status {
            Status::DISCARD => return Err(Error::discard(message).in_file(self.fmu.path())),
            Status::FATAL => _ = self.fatal.set(message.clone()),
            _ => {}
        }
        self.mode = Mode::Failed;
        Err(Error::simulation(message).in_file(self.fmu.path()))
    }

    #[cold]
    fn missing(&self, name: &str) -> Error {
        self.refusal(format!("the FMU's library has no function {name}"))
    }

    #[cold]
    fn refusal(&self, message: impl Into<String>) -> Error {
        Error::input(message).in_file(self.fmu.path())
    }

    /// Guards the functions that take one length for several arrays.
    #[inline]
    fn check_room(&self, values: usize, needed: usize) -> Result<(), Error> {
        if values < needed {
            return Err(self.refusal(format!("{needed} values are needed, but {values} given")));
        }
        Ok(())
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if self.component.is_null() {
            return;
        }
        self.free_snapshots();
        if let Err(error) = self.terminate()
            && !self.is_lost()
        {
            self.log.emit(&error.to_string());
        }
        // A library without the function leaks its instance, which harms no result.
        let _ = self.call(self.api.free, |f, c| {
            // SAFETY: the instance is not used again.
            unsafe { f(c) };
            Status::OK
        });
        self.log.unregister(self.component);
        if self.is_lost()
            && let Some(loaded) = self.loaded.take()
        {
            loaded.abandon();
        }
    }
}

//! The Model Exchange wrapper: a solver's steps and events as DEVS transitions.

mod driven;
mod equations;
mod fallback;
mod fmu;
mod group;
mod native;
mod openmodelica;
mod plant;
mod rows;
mod single;

use qss::{Next, Settings, Solver, Stop};

use self::driven::Driven;
use self::equations::Equations;
use self::fmu::FmuEquations;
use self::group::GroupEquations;
use self::native::NativeEquations;
pub use self::native::NativeModel;
use self::plant::Plant;
use self::rows::Rows;
use crate::wrapper::inputs::Inputs;
use crate::wrapper::outputs::{Occasion, Outputs, Probe};
use crate::wrapper::start_values::StartValues;
use crate::wrapper::{Engine, setup};
use crate::{Error, Fmu, FmuState, Group, InterfaceType, Message, ModelEvent};
use crate::{Options, Port, Stats, Value};

pub(crate) fn of_fmu(fmu: &Fmu, options: &Options) -> Result<Box<dyn Engine>, Error> {
    let (fmu, chosen) = (fmu.clone(), options.clone());
    fallback::engine(options, move |adjust| {
        let mut options = adjust(chosen.clone());
        let (equations, span) = load(&fmu, &options)?;
        // A quantum on its own is absolute, whatever tolerance the FMU proposes.
        if options.quantum.is_none() && options.state_quanta.is_empty() {
            options.tolerance = options.tolerance_for(fmu.description());
        }
        ModelExchange::new(equations, &options, span)
    })
}

/// `options` are those of the whole group.
pub(crate) fn of_group(group: &Group, options: &Options) -> Result<Box<dyn Engine>, Error> {
    let (group, chosen) = (group.clone(), options.clone());
    fallback::engine(options, move |adjust| {
        let (mut group, options) = (group.clone(), adjust(chosen.clone()));
        group.members.iter_mut().for_each(|it| it.options = adjust(it.options.clone()));
        let (equations, span) = GroupEquations::new(&group, &options)?;
        ModelExchange::new(equations, &options, span)
    })
}

/// An FMU that is initializing, with its start and stop time.
fn load(fmu: &Fmu, options: &Options) -> Result<(FmuEquations, (f64, f64)), Error> {
    if options.intermediate_values {
        return Err(Error::input("intermediate values need Co-Simulation"));
    }
    let span = setup::span(fmu.description(), options)?;
    let declared = options.tolerance_for(fmu.description()).unwrap_or(Settings::DEFAULT_TOLERANCE);
    let declared = fmu.description().tolerance_to_declare(declared, span.1 - span.0);
    let declared = Some(declared).filter(|_| !options.solver.has_fixed_step());
    let instance = setup::instantiate(fmu, InterfaceType::ModelExchange, options, declared)?;
    Ok((FmuEquations::new(instance, options, span.0), span))
}

pub(crate) fn of_native(
    model: impl NativeModel + 'static,
    options: &Options,
) -> Result<Box<dyn Engine>, Error> {
    let mut equations = NativeEquations::new(model);
    let span = setup::span(equations.catalog().model, options)?;
    equations.start_time = span.0;
    for (variable, value) in StartValues::new(equations.catalog().model, options)?.wholes {
        equations.set(variable, &value)?;
    }
    Ok(Box::new(ModelExchange::new(equations, options, span)?))
}

/// A solver needs the initial state, which exists only once initialization has ended.
enum Stage<E> {
    Initializing(Box<Driven<E>>),
    Running(Box<Solver<Driven<E>>>),
    /// The solver could not be made. The ports remain.
    Failed(Outputs),
}

struct ModelExchange<E> {
    stage: Stage<E>,
    options: Options,
    inputs: Vec<Port>,
    recorded: Vec<Port>,
    time: f64,
    next_time: f64,
    events: u64,
    x: Vec<f64>,
}

/// Where in the state vector the variable of this name lies.
fn find_states(equations: &impl Equations, name: &str) -> Result<std::ops::Range<usize>, Error> {
    let positions = equations.states_of(equations.catalog().select(name)?);
    positions.ok_or_else(|| {
        Error::input(format!("`{name}` is not a continuous state")).with_variable(name)
    })
}

impl<E: Equations> ModelExchange<E> {
    fn new(mut equations: E, options: &Options, span: (f64, f64)) -> Result<Self, Error> {
        let catalog = equations.catalog();
        let inputs = Inputs::new(catalog, options)?;
        let outputs = Outputs::new(catalog, options, span.0)?;
        outputs.followed().for_each(|variable| equations.follow(variable));
        let mut ports = inputs.ports.clone();
        for (name, ..) in &options.perturbations {
            setup::check_new_name(&ports, name)?;
            ports.push(Port::new(name, crate::ValueType::Float64));
        }
        let mut plant = Plant::new(equations, inputs, span);
        plant.inputs.follow_table(span.0);
        plant.write_jumps(span.0)?;
        let rows = Rows::new(span.0, options.output_interval);
        Ok(Self {
            stage: Stage::Initializing(Box::new(Driven::new(plant, outputs, rows))),
            options: options.clone(),
            inputs: ports,
            recorded: Vec::new(),
            time: span.0,
            next_time: f64::INFINITY,
            events: 0,
            x: Vec::new(),
        })
    }

    fn driven(&self) -> Option<&Driven<E>> {
        match &self.stage {
            Stage::Initializing(driven) => Some(driven),
            Stage::Running(solver) => Some(solver.system()),
            Stage::Failed(_) => None,
        }
    }

    fn settings(&self, plant: &Plant<E>) -> Result<Settings, Error> {
        type Setter = fn(Settings, f64) -> Settings;
        let options = &self.options;
        let default_step = options.output_interval.filter(|_| options.solver.has_fixed_step());
        let chosen: [(Option<f64>, Setter); 4] = [
            (options.tolerance, Settings::tolerance),
            (options.quantum, Settings::quantum),
            (options.step_size.or(default_step), Settings::step_size),
            (
                options.output_interval.filter(|&interval| interval < plant.longest_scan()),
                Settings::scan_interval,
            ),
        ];
        let mut settings = Settings::new(self.time, plant.stop).method(options.solver);
        for (value, set) in chosen {
            settings = value.into_iter().fold(settings, set);
        }
        for (name, quantum) in &options.state_quanta {
            let states = find_states(&plant.equations, name)?;
            settings =
                states.fold(settings, |settings, state| settings.state_quantum(state, *quantum));
        }
        Ok(settings.shared_grid(!options.one_state_at_a_time))
    }

    /// Ends initialization, and looks up what FMI 1 tells only then: which variables are states.
    fn initialize(&mut self, driven: &mut Driven<E>) -> Result<Settings, Error> {
        let equations = &mut driven.plant.equations;
        driven.plant.has_ended = equations.start()? == Next::Terminate;
        let extra_ports = &self.inputs[driven.plant.inputs.ports.len()..];
        for (port, (_, name, how)) in extra_ports.iter().zip(&self.options.perturbations) {
            let states = find_states(equations, name)?;
            if states.len() != 1 {
                return Err(Error::input(format!("`{name}` is an array, and cannot be perturbed")));
            }
            driven.perturbations.push((port.clone(), states.start, *how));
        }
        self.recorded = equations.choose_recorded(&self.options.recorded)?;
        self.x = equations.initial_state();
        driven.conclude(self.time, &self.x, Occasion::Start)?;
        driven.record.causes.clear();
        if self.options.values_at_events {
            driven.record.before = vec![Value::Bool(false); self.recorded.len()];
            driven.record.after = driven.record.before.clone();
        }
        self.settings(&driven.plant)
    }

    /// The model with its inputs, and the time and the states that an observation at `t` gets.
    fn point(&mut self, t: f64) -> Result<(&mut Driven<E>, f64, &[f64]), Error> {
        let Stage::Running(solver) = &mut self.stage else {
            return Err(Error::input("the model has not started"));
        };
        let t = if solver.system().plant.has_ended { self.time } else { t };
        solver.state_at(t, &mut self.x)?;
        Ok((solver.system_mut(), t, &self.x))
    }

    /// Plans the next step, so that asking for the next time costs nothing and changes nothing.
    fn look_ahead(&mut self) -> Result<(), Error> {
        let Stage::Running(solver) = &mut self.stage else { return Ok(()) };
        self.next_time = f64::INFINITY;
        if !solver.system().plant.has_ended && !solver.is_finished() {
            self.next_time = solver.next_time()?.min(solver.system().outputs.next_sample());
        }
        Ok(())
    }
}

impl<E: Equations> Engine for ModelExchange<E> {
    fn inputs(&self) -> &[Port] {
        &self.inputs
    }

    fn outputs(&self) -> &Outputs {
        match &self.stage {
            Stage::Initializing(driven) => &driven.outputs,
            Stage::Running(solver) => &solver.system().outputs,
            Stage::Failed(outputs) => outputs,
        }
    }

    fn negotiate(&mut self, inputs: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error> {
        let Stage::Initializing(driven) = &mut self.stage else { return Ok(()) };
        let plant = &mut driven.plant;
        let variables = plant.inputs.ports.len();
        for message in inputs.iter().filter(|message| message.port < variables) {
            plant.inputs.receive(self.time, message);
        }
        plant.write_jumps(self.time)?;
        driven.outputs.preview(&mut plant.at(self.time, None), outputs)
    }

    fn start(&mut self) -> Result<(), Error> {
        let failed = Stage::Failed(Outputs::silent(self.outputs().ports.clone()));
        if let Stage::Initializing(mut driven) = std::mem::replace(&mut self.stage, failed) {
            let settings = self.initialize(&mut driven)?;
            self.stage = Stage::Running(Box::new(Solver::new(*driven, &settings)?));
        }
        self.look_ahead()
    }

    fn time(&self) -> f64 {
        self.time
    }

    fn next_time(&self) -> f64 {
        self.next_time
    }

    fn clear_outbox(&mut self) {
        if let Stage::Running(solver) = &mut self.stage {
            solver.system_mut().outputs.clear_outbox();
        }
    }

    fn transition(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error> {
        let Stage::Running(solver) = &mut self.stage else { return Ok(()) };
        let driven = solver.system_mut();
        driven.record.causes.clear();
        let has_news = driven.enqueue(t, inputs);
        let is_step_end = t == solver.next_time()?;
        let is_event = solver.advance_to(t)? == Stop::Event || has_news;
        self.time = t;
        if is_event {
            solver.handle_event().inspect_err(|_| solver.system_mut().record.causes.clear())?;
        }
        let driven = solver.system();
        // The model may end the run at a completed step, with no event.
        let ended_quietly = driven.plant.has_ended && driven.record.causes.is_empty();
        if ended_quietly || !is_event && driven.outputs.is_active() {
            solver.state_at(t, &mut self.x)?;
            let (driven, occasion) =
                (solver.system_mut(), if is_step_end { Occasion::Step } else { Occasion::Sample });
            if ended_quietly {
                driven.conclude_without_event(t, &self.x)?;
            } else {
                driven.send(t, &self.x, occasion)?;
            }
        }
        self.events += u64::from(!solver.system().record.causes.is_empty());
        self.look_ahead()
    }

    fn finish(&mut self, _: f64) -> Result<(), Error> {
        let Stage::Running(solver) = &mut self.stage else { return Ok(()) };
        solver.system_mut().plant.equations.terminate()
    }

    fn has_ended(&self) -> bool {
        self.driven().is_some_and(|driven| driven.plant.has_ended)
    }

    fn recorded(&self) -> &[Port] {
        &self.recorded
    }

    fn observe(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error> {
        let (driven, t, x) = self.point(t)?;
        if driven.rows.take(t, x, values) {
            return Ok(());
        }
        driven.plant.read_recorded(t, x, values).map_err(|error| error.at_time(t))
    }

    fn read(&mut self, t: f64, names: &[&str]) -> Result<Vec<Value>, Error> {
        let (driven, t, x) = self.point(t)?;
        let read = |name: &&str| {
            let selection = driven.plant.equations.catalog().select(name)?;
            let whole = driven.plant.at(t, Some(x)).value(selection.variable);
            Ok(selection.part_of(&whole.map_err(|error| error.at_time(t))?).clone())
        };
        names.iter().map(read).collect()
    }

    fn save_state(&mut self, t: f64) -> Result<FmuState, Error> {
        let (driven, t, x) = self.point(t)?;
        driven.plant.follow_ramps(t)?;
        driven.plant.equations.save_state(t, x)
    }

    fn last_event(&self) -> Option<&ModelEvent> {
        self.driven().map(|driven| &driven.record).filter(|record| !record.causes.is_empty())
    }

    fn stats(&self) -> Stats {
        let solver = if let Stage::Running(solver) = &self.stage {
            Some(solver.stats().clone())
        } else {
            None
        };
        let mut stats = Stats { solver, events: self.events, ..Stats::default() };
        if let Some(equations) = self.driven().map(|driven| &driven.plant.equations) {
            stats.time_inside = equations.time_inside();
            stats.members = equations.member_stats(&stats);
        }
        stats
    }
}

//! An FMU as a component: its solver, and when its linked outputs send.

use std::collections::HashMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use cosim_core::Component;
use fmu_wrap::internal::CommunicationStep;
use fmu_wrap::qss::Settings;
use fmu_wrap::{Causality, InterfaceType, ModelDescription, Options, Sending, Stats};
use fmu_wrap::{Variability, Variable, internal};

use super::Flags;
use super::spec::{Model, Part, Spec};
use super::supervised::Supervised;
use crate::args::{Interface, SolverFlags};
use crate::check;
use crate::experiment::Span;
use crate::failure::say;

/// As in the solvers, values below this share of the nominal have an absolute tolerance.
const SMALL: f64 = 0.01;

/// What all the FMUs of a run have in common.
pub(super) struct Shared<'a> {
    pub(super) flags: &'a Flags,
    pub(super) span: Span,
    /// Whether this is the second run of `--check`.
    pub(super) is_finer: bool,
    pub(super) cancel: Arc<AtomicBool>,
    /// By component, filled in when its model is dropped.
    pub(super) stats: Vec<Arc<OnceLock<Stats>>>,
}

impl<'a> Shared<'a> {
    pub(super) fn new(spec: &Spec, flags: &'a Flags, span: Span, is_finer: bool) -> Self {
        let stats = spec.parts.iter().map(|_| Default::default()).collect();
        Self { flags, span, is_finer, cancel: Default::default(), stats }
    }
}

/// `linked` names the outputs that have links, each with whether all its receivers follow a slope.
pub(super) fn component<'a>(
    spec: &Spec,
    place: usize,
    model: &Model,
    linked: impl Iterator<Item = (&'a str, bool)>,
    shared: &Shared,
) -> Component {
    let (part, description) = (&spec.parts[place], model.fmu.description());
    let interval = shared.span.interval / part.time_unit;
    let (flags, span) = (shared.flags, shared.span);
    let finer = shared.is_finer.then(|| finer_solver(spec, part, flags, span)).flatten();
    let solver = finer.unwrap_or_else(|| solver_of(spec, part, model, flags, Some(span.interval)));

    let (name, speaker) = (part.name.clone(), part.name.clone());
    let mut options = solver
        .apply_to(Options::new())
        .name(&name)
        .output_interval(interval)
        .default_sending(Sending::NEVER)
        .single_derivatives(model.single_derivatives)
        .share_library(model.share_library)
        .timed(flags.output.stats_file.is_some());
    if !shared.is_finer {
        options = flags
            .diagnosis
            .with_logging(options)
            .log(move |message| say(format_args!("{speaker}: {message}")));
    }
    for (name, value) in &model.start_values {
        options = options.start_value(name, value.clone());
    }
    for (port, state, how) in &model.perturbations {
        options = options.perturb(port, state, *how);
    }
    options = part.recorded.iter().flatten().fold(options, |options, name| options.record(name));
    options = model.watches.iter().cloned().fold(options, Options::watch);
    options = model.input_table.clone().into_iter().fold(options, Options::input_table);
    // The shortest period of the linked outputs, or 0 if one of them is not sampled.
    let mut period = None;
    let sendings: HashMap<_, _> = model.sendings.iter().map(|(name, it)| (&**name, *it)).collect();
    for (port, is_followed) in linked {
        let chosen = sendings.get(port).copied();
        let own = chosen.and_then(internal::period).unwrap_or(0.0);
        period = Some(own.min(period.unwrap_or(own)));
        if let Some(chosen) = chosen {
            options = options.send(port, chosen);
        } else if let Some(variable) = description.variable(port)
            && variable.causality() != Causality::Input
        {
            options =
                options.send(port, default_sending(variable, is_followed, &solver, description));
        }
    }

    let (fmu, cancel, stats) =
        (model.fmu.clone(), shared.cancel.clone(), shared.stats[place].clone());
    let step = step_of(part, model, &solver, span, Some(span.interval)).map_or(0.0, |it| it.size);
    let lookahead = step.max(period.unwrap_or(0.0)) * part.time_unit;
    Component::new(&part.name, move |context| {
        let options = options.start_time(context.start_time()).stop_time(context.stop_time());
        Supervised::new(&name, &fmu, &options, cancel, stats)
    })
    .weight(1.0 + description.state_count() as f64 / 10.0)
    .lookahead(lookahead)
}

/// The communication step in the FMU's unit of time, if it runs under Co-Simulation.
fn step_of(
    part: &Part,
    model: &Model,
    solver: &SolverFlags,
    span: Span,
    interval: Option<f64>,
) -> Option<CommunicationStep> {
    let [start, stop] = [span.start, span.stop].map(|time| time / part.time_unit);
    let options = solver.apply_to(Options::new().start_time(start).stop_time(stop));
    let options = interval.iter().fold(options, |it, dt| it.output_interval(dt / part.time_unit));
    internal::communication_step(model.fmu.description(), &options)
}

/// The communication steps of a system whose rows are left to their default.
pub(super) fn default_steps(spec: &Spec, flags: &Flags, span: Span) -> Vec<f64> {
    let step = |part: &Part| {
        let model = part.model()?;
        let solver = solver_of(spec, part, model, flags, None);
        Some(step_of(part, model, &solver, span, None)?.size * part.time_unit)
    };
    spec.parts.iter().filter_map(step).collect()
}

/// The settings for the second run of `--check`, if this is an FMU that has finer ones.
pub(super) fn finer_solver(
    spec: &Spec,
    part: &Part,
    flags: &Flags,
    span: Span,
) -> Option<SolverFlags> {
    let model = part.model()?;
    let solver = solver_of(spec, part, model, flags, Some(span.interval));
    let step = step_of(part, model, &solver, span, Some(span.interval));
    check::refined(&solver, model.fmu.description(), step, span.interval / part.time_unit)
}

/// A step that an SSP tool has noted counts as the user's, but does not lengthen the rows' own.
fn solver_of(
    spec: &Spec,
    part: &Part,
    model: &Model,
    flags: &Flags,
    interval: Option<f64>,
) -> SolverFlags {
    let mut solver = choose_solver(&flags.solver, part, model, &spec.solver);
    if matches!(solver.interface_type, Some(Interface::Cs)) {
        let longest = interval.map_or(f64::INFINITY, |interval| interval / part.time_unit);
        solver.step_size = solver.step_size.or(spec.proposed_step.map(|step| step.min(longest)));
    }
    solver
}

/// Flags come before the component's keys, and those before the system's. What is said of all FMUs
/// leaves out those that it cannot apply to.
fn choose_solver(
    flags: &SolverFlags,
    part: &Part,
    model: &Model,
    system: &SolverFlags,
) -> SolverFlags {
    let (own, description) = (&model.solver, model.fmu.description());
    let is_offered = |interface: &Interface| {
        description.supports(match interface {
            Interface::Me => InterfaceType::ModelExchange,
            Interface::Cs => InterfaceType::CoSimulation,
        })
    };
    let interface = (flags.interface_type.filter(is_offered))
        .or(own.interface_type)
        .or(system.interface_type.filter(is_offered))
        .or([Interface::Me, Interface::Cs].into_iter().find(is_offered));
    let mut chosen = SolverFlags {
        interface_type: interface,
        tolerance: flags.tolerance.or(own.tolerance).or(system.tolerance),
        step_size: flags.step_size.or(own.step_size).or(system.step_size),
        fixed_step: flags.fixed_step.or(own.fixed_step).or(system.fixed_step),
        event_tolerance: flags.event_tolerance.or(own.event_tolerance).or(system.event_tolerance),
        event_mode: flags.event_mode.or(own.event_mode).or(system.event_mode),
        ..SolverFlags::default()
    };
    if !matches!(interface, Some(Interface::Cs)) {
        chosen.solver = flags.solver.or(own.solver).or(system.solver);
        let quanta = [system, own, flags].into_iter().flat_map(|level| &level.quantum);
        let applied = |(state, size): &(Option<String>, f64)| match state {
            Some(state) => Some((Some(part.own_name(state)?.to_owned()), *size)),
            None => Some((None, *size)),
        };
        chosen.quantum = quanta.filter_map(applied).collect();
    } else if flags.interface_type.is_none() {
        // The wrapper refuses these, and says why.
        (chosen.solver, chosen.quantum) = (own.solver, own.quantum.clone());
    }
    chosen
}

/// Keeps a receiver within the sender's own tolerance of a continuous output. Co-Simulation tells
/// nothing between its points, and a slope guessed from the last two would overshoot each jump.
fn default_sending(
    variable: &Variable,
    is_followed: bool,
    solver: &SolverFlags,
    description: &ModelDescription,
) -> Sending {
    let is_stepped = matches!(solver.interface_type, Some(Interface::Cs));
    if is_stepped || variable.is_array() || variable.variability() != Variability::Continuous {
        return Sending::ON_CHANGE;
    }
    let quantum_of = |state| solver.quantum.iter().rfind(|(name, _)| name.as_deref() == state);
    let quantum = quantum_of(Some(variable.name())).or(quantum_of(None)).map(|&(_, size)| size);
    let proposed = description.default_experiment().tolerance().map(|it| it.clamp(1e-13, 0.1));
    let tolerance = solver.tolerance.or(proposed).unwrap_or(Settings::DEFAULT_TOLERANCE);
    let nominal = variable.nominal().map(f64::abs).filter(|&size| size > 0.0).unwrap_or(1.0);
    let sending = match quantum {
        Some(quantum) => Sending::relative_quantum(solver.tolerance.unwrap_or(0.0), quantum),
        // A staircase needs a message for every step, so it does not refine small values.
        None if is_followed => Sending::relative_quantum(tolerance, SMALL * tolerance * nominal),
        None => Sending::relative_quantum(tolerance, tolerance * nominal),
    };
    if is_followed { sending.with_slope() } else { sending }
}

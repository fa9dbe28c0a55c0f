//! An FMU as a component: its solver, and when its linked outputs send.

use std::collections::HashMap;

use cosim_core::{Component, Context};
use fmu_wrap::{
    Causality, CommunicationStep, Fmu, Group, InterfaceType, Options, Sending, ValueType,
};

use crate::adapter::{Adapter, Plan};
use crate::grouping::Joined;
use crate::monitor::{Monitored, StopSignal};
use crate::simulation::Choices;
use crate::spec::{Model, Part, Result, Spec};
use crate::{SolverChoices, Span};

/// What all the FMUs of a run have in common.
pub(crate) struct Shared<'a> {
    choices: &'a Choices,
    span: Span,
    pub(crate) stop: StopSignal,
}

impl<'a> Shared<'a> {
    pub(crate) fn new(choices: &'a Choices, span: Span) -> Self {
        Self { choices, span, stop: StopSignal::new(choices) }
    }
}

/// An FMU with all its options but the times.
pub(crate) struct Prepared {
    name: String,
    /// What a monitor calls it.
    title: String,
    fmu: Fmu,
    options: Options,
    weight: f64,
    /// `None` if it sends nothing.
    lookahead: Option<f64>,
}

impl Prepared {
    fn timed(&self, context: &Context) -> Options {
        self.options.clone().start_time(context.start_time()).stop_time(context.stop_time())
    }
}

pub(crate) fn alone(model: Prepared, plan: Option<Plan>, shared: &Shared) -> Component {
    let (name, stop) = (model.name.clone(), shared.stop.clone());
    let (weight, lookahead) = (model.weight, model.lookahead.unwrap_or(0.0));
    let component = match plan {
        Some(plan) => Component::new(&name, move |context| {
            let load = |options: &Options| Monitored::new(&model.title, &model.fmu, options, stop);
            Adapter::new(plan, model.timed(context), load)
        }),
        None => Component::new(&name, move |context| {
            Monitored::new(&model.title, &model.fmu, &model.timed(context), stop)
        }),
    };
    component.weight(weight).lookahead(lookahead)
}

pub(crate) fn joined(joined: &Joined, members: Vec<Prepared>, shared: &Shared) -> Component {
    let weight = members.iter().map(|member| member.weight).sum();
    let lookahead = members.iter().filter_map(|member| member.lookahead).reduce(f64::min);
    let (links, stop) = (joined.links.clone(), shared.stop.clone());
    let component = Component::new(&joined.name, move |context| {
        let mut group = Group::new();
        members.iter().for_each(|it| _ = group.add(&it.name, &it.fmu, it.timed(context)));
        links.into_iter().fold(&mut group, Group::link);
        Monitored::of_group(members.iter().map(|member| &*member.title), group, stop)
    });
    component.weight(weight).lookahead(lookahead.unwrap_or(0.0))
}

/// `linked` names the outputs that have links, each with whether all its receivers follow a slope.
pub(crate) fn prepare<'a>(
    spec: &Spec,
    place: usize,
    model: &Model,
    linked: impl Iterator<Item = (&'a str, bool)>,
    shared: &Shared,
) -> Prepared {
    let (part, description) = (&spec.parts[place], model.fmu.description());
    let interval = shared.span.interval / part.time_unit;
    let (choices, span) = (shared.choices, shared.span);
    let finer = choices.is_refined.then(|| finer_solver(spec, part, choices, span)).flatten();
    let solver =
        finer.unwrap_or_else(|| solver_of(spec, part, model, choices, Some(span.interval)));

    let mut options = solver
        .apply_to(Options::new())
        .name(&part.name)
        .output_interval(interval)
        .default_sending(Sending::NEVER)
        .single_derivatives(model.single_derivatives)
        .share_library(model.share_library);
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
        let own = chosen.and_then(Sending::period).unwrap_or(0.0);
        period = Some(own.min(period.unwrap_or(own)));
        if let Some(chosen) = chosen {
            options = options.send(port, chosen);
        } else if let Some(variable) = description.variable(port)
            // The ticks of an input clock can drive another, as a bus's do under FMI-LS-BUS.
            && (variable.causality() != Causality::Input || variable.value_type() == ValueType::Clock)
        {
            let sending = Sending::WITHIN_TOLERANCE;
            options = options.send(port, if is_followed { sending.with_slope() } else { sending });
        }
    }

    let step = step_of(part, model, &solver, span, Some(span.interval)).map(|it| it.size);
    Prepared {
        name: part.name.clone(),
        title: format!("component `{}`: {}", part.name, model.fmu.path().display()),
        fmu: model.fmu.clone(),
        options: choices.finish(options, format!("{}: ", part.name)),
        weight: 1.0 + description.state_count() as f64 / 10.0,
        lookahead: step.into_iter().chain(period).reduce(f64::max).map(|it| it * part.time_unit),
    }
}

pub(crate) fn is_model_exchange(spec: &Spec, part: &Part, choices: &Choices) -> bool {
    part.model().is_some_and(|model| {
        let chosen = choose_solver(&choices.solver, part, model, &spec.solver).interface_type;
        chosen == Some(InterfaceType::ModelExchange)
    })
}

/// Whether it runs under Co-Simulation with `step_size = "auto"`.
pub(crate) fn has_automatic_step(spec: &Spec, part: &Part, choices: &Choices) -> bool {
    let chosen = |model| choose_solver(&choices.solver, part, model, &spec.solver);
    part.model().is_some_and(|model| chosen(model).automatic_step)
}

/// Only a group has automatic steps, so an FMU that is left alone must not ask for them.
pub(crate) fn check_alone(spec: &Spec, part: &Part, shared: &Shared) -> Result {
    if !has_automatic_step(spec, part, shared.choices) {
        return Ok(());
    }
    Err(part.origin.refuse(format!(
        "`{}` cannot have automatic steps: a connection of it maps values, joins elements of \
         arrays or sets a fixed parameter, or its name begins with that of a linked FMU",
        part.name
    )))
}

/// The communication step in the FMU's unit of time, if it runs under Co-Simulation.
fn step_of(
    part: &Part,
    model: &Model,
    solver: &SolverChoices,
    span: Span,
    interval: Option<f64>,
) -> Option<CommunicationStep> {
    let [start, stop] = [span.start, span.stop].map(|time| time / part.time_unit);
    let options = solver.apply_to(Options::new().start_time(start).stop_time(stop));
    let options = interval.iter().fold(options, |it, dt| it.output_interval(dt / part.time_unit));
    options.communication_step(model.fmu.description())
}

/// The communication steps of a system whose rows are left to their default.
pub(crate) fn default_steps(spec: &Spec, choices: &Choices, span: Span) -> Vec<f64> {
    let step = |part: &Part| {
        let model = part.model()?;
        let solver = solver_of(spec, part, model, choices, None);
        Some(step_of(part, model, &solver, span, None)?.size * part.time_unit)
    };
    spec.parts.iter().filter_map(step).collect()
}

/// The settings for a finer run, if this is an FMU that has finer ones.
pub(crate) fn finer_solver(
    spec: &Spec,
    part: &Part,
    choices: &Choices,
    span: Span,
) -> Option<SolverChoices> {
    let model = part.model()?;
    let solver = solver_of(spec, part, model, choices, Some(span.interval));
    let step = step_of(part, model, &solver, span, Some(span.interval));
    solver.refined(model.fmu.description(), step, span.interval / part.time_unit)
}

/// A step that an SSP tool has noted counts as the user's, but does not lengthen the rows' own.
fn solver_of(
    spec: &Spec,
    part: &Part,
    model: &Model,
    choices: &Choices,
    interval: Option<f64>,
) -> SolverChoices {
    let mut solver = choose_solver(&choices.solver, part, model, &spec.solver);
    if matches!(solver.interface_type, Some(InterfaceType::CoSimulation)) && !solver.automatic_step
    {
        let longest = interval.map_or(f64::INFINITY, |interval| interval / part.time_unit);
        solver.step_size = solver.step_size.or(spec.proposed_step.map(|step| step.min(longest)));
    }
    solver
}

/// The user's choices come before the component's keys, and those before the system's. What is said of all FMUs
/// leaves out those that it cannot apply to.
fn choose_solver(
    user: &SolverChoices,
    part: &Part,
    model: &Model,
    system: &SolverChoices,
) -> SolverChoices {
    let (own, description) = (&model.solver, model.fmu.description());
    let is_offered = |interface: &InterfaceType| description.supports(*interface);
    let interface = (user.interface_type.filter(is_offered))
        .or(own.interface_type)
        .or(system.interface_type.filter(is_offered))
        .or([InterfaceType::ModelExchange, InterfaceType::CoSimulation]
            .into_iter()
            .find(is_offered));
    let mut chosen = SolverChoices {
        interface_type: interface,
        tolerance: user.tolerance.or(own.tolerance).or(system.tolerance),
        step_size: user.step_size.or(own.step_size).or(system.step_size),
        fixed_step: user.fixed_step.or(own.fixed_step).or(system.fixed_step),
        event_tolerance: user.event_tolerance.or(own.event_tolerance).or(system.event_tolerance),
        event_mode: user.event_mode.or(own.event_mode).or(system.event_mode),
        ..SolverChoices::default()
    };
    if !matches!(interface, Some(InterfaceType::CoSimulation)) {
        chosen.solver = user.solver.or(own.solver).or(system.solver);
        let quanta = [system, own, user].into_iter().flat_map(|level| &level.quantum);
        let applied = |(state, size): &(Option<String>, f64)| match state {
            Some(state) => Some((Some(part.own_name(state)?.to_owned()), *size)),
            None => Some((None, *size)),
        };
        chosen.quantum = quanta.filter_map(applied).collect();
        return chosen;
    }
    if user.interface_type.is_none() {
        // The wrapper refuses these, and says why.
        (chosen.solver, chosen.quantum) = (own.solver, own.quantum.clone());
    }
    let level =
        [user, own, system].into_iter().find(|it| it.automatic_step || it.step_size.is_some());
    if level.is_some_and(|it| it.automatic_step) {
        (chosen.automatic_step, chosen.step_size) = (true, None);
    }
    chosen
}

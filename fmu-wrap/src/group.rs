//! FMUs and the links between them, to be run as one model.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::rc::Rc;

use qss::Settings;

use crate::wrapper::sending::When;
use crate::wrapper::setup;
use crate::{Causality, Error, Fmu, InterfaceType, Options, Sending, Value, text};

/// Model Exchange FMUs that one solver integrates together, for [`Wrapper::of_group`].
///
/// A link in a group holds at every point that the solver evaluates. So it may be stiff, or part of
/// an algebraic loop, and each round of an event sees it. The group's ports and recorded variables
/// are those of its members, named `MEMBER.NAME`.
///
/// If all members run under Co-Simulation, they share communication points instead, which follow
/// the [coupling error](Self::COUPLING_TOLERANCE). A member's [step](Options::step_size) is then
/// the longest, or its only one if it cannot vary them.
///
/// [`Wrapper::of_group`]: crate::Wrapper::of_group
#[derive(Clone, Default)]
pub struct Group {
    pub(crate) members: Vec<Member>,
    pub(crate) links: Vec<GroupLink>,
    pub(crate) on_call: Option<CallHook>,
}

pub(crate) type CallHook = Rc<dyn Fn(usize, f64)>;

#[derive(Clone)]
pub(crate) struct Member {
    pub(crate) name: String,
    pub(crate) fmu: Fmu,
    pub(crate) options: Options,
}

/// Gives an input of a [`Group`]'s member the value of a variable of any member.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GroupLink {
    /// A member's place, and the name of its variable.
    pub from: (usize, String),
    /// The same for the input. Only a continuous one can follow a continuous variable.
    pub to: (usize, String),
    /// The input gets `scale * value + offset`. Units are not converted. Default: 1.
    pub scale: f64,
    /// Default: 0.
    pub offset: f64,
    /// The input's value during initialization, in place of the source's.
    pub initial: Option<Value>,
}

impl GroupLink {
    /// A link that passes values as they are.
    pub fn new(from: (usize, &str), to: (usize, &str)) -> Self {
        let [from, to] = [from, to].map(|(member, name)| (member, name.to_owned()));
        Self { from, to, scale: 1.0, offset: 0.0, initial: None }
    }

    /// A value of the source as the input gets it.
    pub(crate) fn carried(&self, value: &Value) -> Value {
        let mut value = value.clone();
        if (self.scale, self.offset) != (1.0, 0.0) {
            for element in value.elements_mut() {
                let number = element.as_f64().unwrap_or(f64::NAN);
                *element = Value::Float(number * self.scale + self.offset);
            }
        }
        value
    }
}

impl fmt::Debug for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.members.iter().map(|member| &member.name)).finish()
    }
}

impl Group {
    /// Under Co-Simulation, how far a held input may be from its source in the mean of a step, as
    /// a part of its range. A member's [tolerance](Options::tolerance) replaces it.
    pub const COUPLING_TOLERANCE: f64 = 1e-3;

    /// An empty group.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a member, and returns its place. All members need the same start and stop time, solver
    /// and [quantum](Options::quantum). The group takes the finest of their tolerances and steps.
    pub fn add(&mut self, name: &str, fmu: &Fmu, options: Options) -> usize {
        self.members.push(Member { name: name.to_owned(), fmu: fmu.clone(), options });
        self.members.len() - 1
    }

    /// Adds a link. Its input is then no port of the group.
    pub fn link(&mut self, link: GroupLink) -> &mut Self {
        self.links.push(link);
        self
    }

    /// Calls `hook` with a member's place and the time before that member's code runs, so that a
    /// program can name it if the process crashes. The time is NaN during initialization.
    pub fn on_call(&mut self, hook: impl Fn(usize, f64) + 'static) -> &mut Self {
        self.on_call = Some(Rc::new(hook));
        self
    }

    /// The interface that all members use.
    pub(crate) fn interface(&self) -> Result<InterfaceType, Error> {
        let of = |it: &Member| setup::interface(it.fmu.description(), &it.options);
        let first = self.members.first().map_or(InterfaceType::ModelExchange, of);
        let other = self.members.iter().find(|member| of(member) != first);
        let cause = "a group cannot mix Model Exchange and Co-Simulation";
        other.map_or(Ok(first), |member| Err(member.blame(Error::input(cause))))
    }

    /// The variables at the two ends of each link.
    pub(crate) fn link_ends(&self) -> Result<Vec<[usize; 2]>, Error> {
        let mut driven = HashSet::new();
        let ends = |link: &GroupLink| {
            let find = |(place, name): &(usize, String)| {
                let missing = || Error::input(format!("a link names the member number {place}"));
                let member = self.members.get(*place).ok_or_else(missing)?;
                let index = member.fmu.description().lookup(name).map_err(|it| member.blame(it))?;
                Ok::<_, Error>((index, &member.fmu.description().variables()[index]))
            };
            let ((from, source), (to, input)) = (find(&link.from)?, find(&link.to)?);
            let cause = if !input.is_driven() {
                "is not an input"
            } else if source.is_continuous() && !input.is_continuous() {
                "is not continuous, and its source is"
            } else if !driven.insert((link.to.0, to)) {
                "has two links"
            } else {
                return Ok([from, to]);
            };
            let error = Error::input(format!("`{}` {cause}", input.name()));
            Err(self.members[link.to.0].blame(error.with_variable(input.name())))
        };
        self.links.iter().map(ends).collect()
    }

    /// The options of all members as those of one model, whose names begin with the members'.
    pub(crate) fn options(&self) -> Result<Options, Error> {
        let first = self.members.first().ok_or_else(|| Error::input("a group needs a member"))?;
        self.check_names()?;
        let mut all = Options {
            start_values: Vec::new(),
            input_table: None,
            default_sending: Sending::NEVER,
            sendings: Vec::new(),
            state_quanta: Vec::new(),
            thresholds: Vec::new(),
            perturbations: Vec::new(),
            recorded: Vec::new(),
            tolerance: None,
            ..first.options.clone()
        };
        let finer = |a: Option<f64>, b: Option<f64>| a.into_iter().chain(b).reduce(f64::min);
        let shared = |it: &Options| (it.start_time, it.stop_time, it.solver, it.quantum);
        // A quantum on its own is absolute, whatever tolerance the FMUs propose.
        let has_quanta = all.quantum.is_some()
            || self.members.iter().any(|it| !it.options.state_quanta.is_empty());
        let is_absolute =
            has_quanta && self.members.iter().all(|it| it.options.tolerance.is_none());
        let mut first_variable = 0;
        for member in &self.members {
            let (own, model) = (&member.options, member.fmu.description());
            if shared(own) != shared(&all) {
                let cause = format!("its times, solver or quantum differ from `{}`'s", first.name);
                return Err(member.blame(Error::input(cause)));
            }
            let default = || own.tolerance_for(model).unwrap_or(Settings::DEFAULT_TOLERANCE);
            let tolerance = own.tolerance.or_else(|| (!is_absolute).then(default));
            all.tolerance = finer(all.tolerance, tolerance);
            all.step_size = finer(all.step_size, own.step_size);
            all.output_interval = finer(all.output_interval, own.output_interval);
            all.values_at_events |= own.values_at_events;
            member.add_names(&mut all);
            if own.input_table.is_some() {
                all.members_with_tables.push((own.clone(), member.fmu.clone(), first_variable));
            }
            first_variable += model.variables().len();
        }
        Ok(all)
    }

    /// `a.b` and `a` could both have a variable that the group calls `a.b.c`.
    fn check_names(&self) -> Result<(), Error> {
        let places: HashMap<_, _> = self.members.iter().map(|it| &*it.name).zip(0..).collect();
        for (member, place) in self.members.iter().zip(0..) {
            let extends = text::members::split(&member.name, |start| places.get(start)).is_some();
            if places[&*member.name] != place || extends {
                return Err(member.blame(Error::input("its name begins with another member's")));
            }
        }
        Ok(())
    }
}

impl Member {
    pub(crate) fn blame(&self, error: Error) -> Error {
        let subject = format_args!("component `{}`", self.name);
        error.in_file(self.fmu.path()).about(subject).with_component(&self.name)
    }

    pub(crate) fn prefixed(&self, name: &str) -> String {
        format!("{}.{name}", self.name)
    }

    /// Adds the options that name its variables and ports.
    fn add_names(&self, all: &mut Options) {
        let (own, model) = (&self.options, self.fmu.description());
        let outputs = model.variables().iter().filter(|it| it.causality() == Causality::Output);
        let defaults = outputs.map(|it| (it.name(), own.default_sending));
        let defaults = defaults.filter(|(_, sending)| sending.when != When::Never);
        let sendings = defaults.chain(own.sendings.iter().map(|(name, it)| (&**name, *it)));
        all.sendings.extend(sendings.map(|(name, sending)| (self.prefixed(name), sending)));
        let quanta = own.state_quanta.iter();
        all.state_quanta.extend(quanta.map(|(name, size)| (self.prefixed(name), *size)));
        for (port, state, how) in &own.perturbations {
            all.perturbations.push((self.prefixed(port), self.prefixed(state), *how));
        }
        for threshold in &own.thresholds {
            let named = threshold.clone().named(&self.prefixed(&threshold.name()));
            let mut resolved = named.resolved(model);
            resolved.variable = self.prefixed(&resolved.variable);
            all.thresholds.push(resolved);
        }
    }
}

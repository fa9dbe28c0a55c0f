//! The clocks of FMI 3, and the variables that belong to them.
//!
//! FMI allows a clocked variable to be read or written only while its clock is active, which is for
//! one round of an event. So the instance holds these values, and the rest of the wrapper reads and
//! sets them as it does any other. A tick that is due is one more time event.

use std::collections::HashMap;

use super::ticks::{Ticks, has_come};
use super::{EventInfo, Instance, Reader};
use crate::description::{IntervalKind, Selection};
use crate::{Causality, Error, ModelDescription, Value, ValueType};

struct Clock {
    variable: usize,
    reference: u32,
    /// Whether the importer activates it, and not the FMU.
    is_input: bool,
    /// The clocks without one of which it may not be read, if it has any.
    parents: Vec<usize>,
    ticks: Option<Ticks>,
    inputs: Vec<usize>,
    computed: Vec<usize>,
    reader: Reader,
    is_triggered: bool,
    is_active: bool,
    last_tick: f64,
    has_unsent_tick: bool,
}

pub(super) struct Clocks {
    clocks: Vec<Clock>,
    /// The place among them of each clock's variable.
    places: HashMap<usize, usize>,
    /// Each clocked variable as it was at its last tick.
    held: HashMap<usize, Value>,
    /// What the clocked inputs are given at their ticks.
    given: HashMap<usize, Value>,
}

impl Clocks {
    /// `None` for an FMU without any. Make it after the structural parameters are set.
    pub(super) fn new(instance: &Instance) -> Result<Option<Box<Self>>, Error> {
        let model = instance.fmu.description();
        let variables = || model.variables().iter().enumerate();
        let own = variables().filter(|(_, it)| it.value_type() == ValueType::Clock);
        let mut clocks =
            own.map(|(index, _)| Clock::new(model, index)).collect::<Result<Vec<_>, _>>()?;
        if clocks.is_empty() {
            return Ok(None);
        }
        let by_reference: HashMap<_, _> = clocks.iter().map(|it| it.reference).zip(0..).collect();
        let places: HashMap<_, _> = clocks.iter().map(|it| it.variable).zip(0..).collect();
        let mut held = HashMap::new();
        for (index, variable) in variables() {
            for reference in variable.clocks() {
                let Some(&clock) = by_reference.get(reference) else {
                    let name = variable.name();
                    return Err(Error::input(format!(
                        "`{name}` belongs to {reference}, which is no clock"
                    )));
                };
                match places.get(&index) {
                    Some(&child) => clocks[child].parents.push(clock),
                    None if variable.is_driven() => clocks[clock].inputs.push(index),
                    None => clocks[clock].computed.push(index),
                }
            }
            if !variable.clocks().is_empty() && !places.contains_key(&index) {
                held.insert(index, instance.first_value(index));
            }
        }
        clocks.iter_mut().for_each(|clock| clock.reader = instance.reader(&clock.computed));
        Ok(Some(Box::new(Self { clocks, places, held, given: HashMap::new() })))
    }

    pub(super) fn holds(&self, variable: usize) -> bool {
        self.places.contains_key(&variable) || self.held.contains_key(&variable)
    }

    /// A clock is true at the time of its tick.
    pub(super) fn value(&self, selection: Selection, time: f64) -> Value {
        match self.places.get(&selection.variable) {
            Some(&clock) => (self.clocks[clock].last_tick == time).into(),
            None => selection.part_of(&self.held[&selection.variable]).clone(),
        }
    }

    /// The time of the next tick that no input triggers.
    fn next_tick(&self) -> f64 {
        let times = self.clocks.iter().filter_map(|clock| Some(clock.ticks.as_ref()?.next));
        times.fold(f64::INFINITY, f64::min)
    }

    /// Activates the clocks that are due, and exchanges the variables of all that are then active.
    fn begin_round(&mut self, instance: &mut Instance) -> Result<(), Error> {
        let mut due = Vec::new();
        for clock in &mut self.clocks {
            clock.is_active = std::mem::take(&mut clock.is_triggered);
            if let Some(ticks) = clock.ticks.as_mut().filter(|it| has_come(it.next, instance.time))
            {
                ticks.tick(instance)?;
                clock.is_active = true;
            }
            due.extend(clock.is_active.then_some(clock.reference));
        }
        if !due.is_empty() {
            let active = vec![1; due.len()];
            instance.call(instance.api.set_clock, |f, c| {
                // SAFETY: both arrays have the length passed.
                unsafe { f(c, due.as_ptr(), due.len(), active.as_ptr()) }
            })?;
        }
        // An output clock may tick because of another, or of that one's inputs.
        let mut fresh: Vec<_> =
            (0..self.clocks.len()).filter(|&it| self.clocks[it].is_active).collect();
        loop {
            fresh.iter().try_for_each(|&clock| self.write_inputs(instance, clock))?;
            fresh = self.find_output_ticks(instance)?;
            if fresh.is_empty() {
                break;
            }
        }
        for clock in self.clocks.iter_mut().filter(|clock| clock.is_active) {
            (clock.last_tick, clock.has_unsent_tick) = (instance.time, true);
            let mut values = vec![Value::Bool(false); clock.computed.len()];
            instance.read(&mut clock.reader, &mut values)?;
            self.held.extend(clock.computed.iter().copied().zip(values));
        }
        Ok(())
    }

    fn write_inputs(&mut self, instance: &mut Instance, clock: usize) -> Result<(), Error> {
        for input in &self.clocks[clock].inputs {
            if let Some(value) = self.given.get(input) {
                instance.set(*input, value)?;
                self.held.insert(*input, value.clone());
            }
        }
        Ok(())
    }

    /// The clocks of the FMU's own that have become active.
    fn find_output_ticks(&mut self, instance: &mut Instance) -> Result<Vec<usize>, Error> {
        let may_be_read = |clock: &Clock| {
            clock.parents.is_empty() || clock.parents.iter().any(|&it| self.clocks[it].is_active)
        };
        let asked = self.clocks.iter().enumerate();
        let asked = asked.filter(|(_, it)| !it.is_input && !it.is_active && may_be_read(it));
        let (mut places, references): (Vec<_>, Vec<_>) =
            asked.map(|(place, clock)| (place, clock.reference)).unzip();
        let mut are_active = vec![0; places.len()];
        if !places.is_empty() {
            instance.call(instance.api.get_clock, |f, c| {
                // SAFETY: both arrays have the length passed.
                unsafe { f(c, references.as_ptr(), references.len(), are_active.as_mut_ptr()) }
            })?;
        }
        let mut are_active = are_active.into_iter();
        places.retain(|_| are_active.next() != Some(0));
        places.iter().for_each(|&place| self.clocks[place].is_active = true);
        Ok(places)
    }

    fn end_round(&mut self, instance: &mut Instance) -> Result<(), Error> {
        self.clocks.iter_mut().try_for_each(|Clock { ticks, is_active, .. }| {
            ticks.iter_mut().try_for_each(|ticks| ticks.renew(instance, *is_active))
        })
    }
}

impl Clock {
    fn new(model: &ModelDescription, index: usize) -> Result<Self, Error> {
        let variable = &model.variables()[index];
        let (is_input, timing) = (variable.causality() == Causality::Input, variable.timing());
        if is_input && timing.kind.is_none() {
            let cause =
                format!("the clock `{}` has no valid `intervalVariability`", variable.name());
            return Err(Error::input(cause));
        }
        let is_timed = is_input && timing.kind != Some(IntervalKind::Triggered);
        Ok(Self {
            variable: index,
            reference: variable.value_reference(),
            is_input,
            parents: Vec::new(),
            ticks: is_timed.then(|| Ticks::new(index, timing)),
            inputs: Vec::new(),
            computed: Vec::new(),
            reader: Reader::default(),
            is_triggered: false,
            is_active: false,
            last_tick: f64::NAN,
            has_unsent_tick: false,
        })
    }
}

impl Instance {
    /// Has `work` make calls that reach the FMU itself, and not what is held for it.
    fn with_clocks(
        &mut self,
        work: impl FnOnce(&mut Clocks, &mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Some(mut clocks) = self.clocks.take() else { return Ok(()) };
        let outcome = work(&mut clocks, self);
        self.clocks = Some(clocks);
        outcome
    }

    /// What a clocked variable shows before its first tick, unless the FMU initializes it.
    fn first_value(&self, variable: usize) -> Value {
        let (model, len) = (self.fmu.description(), self.len_of(variable));
        let start = model.variables()[variable].start().filter(|it| it.elements().len() == len);
        start.cloned().unwrap_or_else(|| crate::Port::of(model, variable, len).blank())
    }

    /// Takes the clocked variables that may be read in Initialization Mode.
    pub(super) fn read_initial_clocked(&mut self) -> Result<(), Error> {
        self.with_clocks(|clocks, instance| {
            let model = instance.fmu.description();
            let mut known: Vec<_> =
                clocks.held.keys().copied().filter(|&it| model.is_initial_unknown(it)).collect();
            known.sort_unstable();
            let mut values = vec![Value::Bool(false); known.len()];
            instance.read(&mut instance.reader(&known), &mut values)?;
            clocks.held.extend(known.into_iter().zip(values));
            Ok(())
        })
    }

    /// The last calls in Initialization Mode.
    pub(super) fn start_clocks(&mut self) -> Result<(), Error> {
        self.read_initial_clocked()?;
        self.with_clocks(|clocks, instance| {
            let mut all = clocks.clocks.iter_mut().filter_map(|clock| clock.ticks.as_mut());
            all.try_for_each(|ticks| ticks.begin(instance))
        })
    }

    /// Sets a clock, which `true` triggers, or a clocked variable.
    #[cold]
    pub(super) fn set_clocked(&mut self, variable: usize, value: &Value) -> Result<(), Error> {
        let is_initializing = self.is_initializing();
        self.with_clocks(|clocks, instance| {
            let declared = &instance.fmu.description().variables()[variable];
            if let Some(&clock) = clocks.places.get(&variable) {
                if !declared.is_driven() {
                    let cause = format!("the clock `{}` cannot be triggered", declared.name());
                    return Err(instance.refusal(cause));
                }
                clocks.clocks[clock].is_triggered |= value.as_f64().is_some_and(|it| it != 0.0);
            } else if is_initializing {
                let convert = |it| declared.value_type().convert(it).unwrap_or_else(|_| it.clone());
                let typed = match declared.is_array() {
                    true => Value::Array(value.elements().iter().map(convert).collect()),
                    false => convert(value),
                };
                instance.set(variable, value)?;
                clocks.held.insert(variable, typed);
            } else {
                clocks.given.insert(variable, value.clone());
            }
            Ok(())
        })
    }

    /// One round of an event, of which `update` is the middle.
    pub(super) fn round_with_clocks(
        &mut self,
        update: impl FnOnce(&mut Self) -> Result<EventInfo, Error>,
    ) -> Result<EventInfo, Error> {
        self.with_clocks(Clocks::begin_round)?;
        let mut round = update(self)?;
        if !round.terminate {
            self.with_clocks(Clocks::end_round)?;
        }
        let tick = self.clocks.as_ref().map_or(f64::INFINITY, |clocks| clocks.next_tick());
        if has_come(tick, self.time) {
            round.again = true;
        } else if tick.is_finite() {
            // The FMU may still announce a time event that is over.
            let own = round.next_event_time.filter(|&own| own > self.time);
            round.next_event_time = Some(own.map_or(tick, |own| own.min(tick)));
        }
        Ok(round)
    }

    pub(crate) fn has_clocks(&self) -> bool {
        self.clocks.is_some()
    }

    /// Whether the variable is a clock that has ticked since the last call.
    pub(crate) fn take_tick(&mut self, variable: usize) -> bool {
        self.clocks.as_mut().is_some_and(|clocks| {
            let place = clocks.places.get(&variable);
            place.is_some_and(|&place| std::mem::take(&mut clocks.clocks[place].has_unsent_tick))
        })
    }
}

//! Turns the messages of links into the values of whole variables.

use std::collections::{BTreeSet, HashMap};

use fmu_wrap::{Atomic, Error, Message, Port, Value};

use super::plan::{Entry, Plan, is_set_once};
use super::{Ports, element_of};
use crate::spec::{Model, Result};

/// Initial values count as settled a little before their last digit does.
const SAME: f64 = 1e-12;

/// A variable that links or bindings set.
struct Target {
    name: String,
    /// The FMU's own input port, or `None` for a fixed parameter.
    port: Option<usize>,
    /// Empty unless it is set element by element.
    elements: Vec<Option<Value>>,
    latest: Option<Message>,
}

struct Inlet {
    entry: Entry,
    target: usize,
    position: Option<usize>,
    /// What it brought before the start.
    initial: Option<Value>,
}

pub(super) struct Inputs {
    pub(super) ports: Vec<Port>,
    inlets: Vec<Inlet>,
    targets: Vec<Target>,
    /// The targets with a value that the FMU has yet to get.
    changed: BTreeSet<usize>,
    has_started: bool,
}

impl Inputs {
    pub(super) fn new(plan: Plan, inner: &impl Atomic) -> Result<Self> {
        let Plan { model, entries, .. } = plan;
        let (inputs, outputs) = (Ports::new(inner.inputs()), Ports::new(inner.outputs()));
        let (mut targets, mut places) = (Vec::new(), HashMap::new());
        let mut target_of = |name: &str| -> Result<(usize, &Port)> {
            let is_once = model.fmu.description().variable(name).is_some_and(is_set_once);
            let (number, port) = if is_once { &outputs } else { &inputs }.find(name)?;
            let place = *places.entry(name.to_owned()).or_insert_with(|| {
                let (name, port) = (name.to_owned(), (!is_once).then_some(number));
                targets.push(Target { name, port, elements: Vec::new(), latest: None });
                targets.len() - 1
            });
            Ok((place, port))
        };
        let (mut ports, mut inlets, mut slots) = (Vec::new(), Vec::new(), Vec::new());
        for (name, values) in &model.element_values {
            for (element, value, origin) in values {
                let (target, port) = target_of(name).map_err(|error| origin.refuse(error))?;
                let position = element_of(&model, port, element, origin)?;
                slots.push((target, port, position, Some(value.clone()), origin.clone()));
            }
        }
        let mut linked = HashMap::<_, BTreeSet<_>>::new();
        for entry in entries {
            let tap = &entry.tap;
            let (target, port) = target_of(&tap.variable).map_err(|it| tap.origin.refuse(it))?;
            let (port_here, position) = tap.port_at(&model, port)?;
            // An alias lets two links reach one element under different names.
            let taken = linked.entry(target).or_default();
            if !taken.insert(position) || taken.len() > 1 && taken.contains(&None) {
                return Err(tap.origin.refuse(format!("`{}` is already driven", tap.port)));
            }
            slots.extend(position.map(|it| (target, port, it, None, tap.origin.clone())));
            ports.push(port_here);
            inlets.push(Inlet { entry, target, position, initial: None });
        }

        let mut supplied = HashMap::<_, (BTreeSet<_>, _)>::new();
        for (place, port, position, value, origin) in slots {
            let target = &mut targets[place];
            if target.elements.is_empty() {
                target.elements = start_elements(&model, port);
            }
            if value.is_some() {
                target.elements[position] = value;
            }
            supplied.entry(place).or_insert((BTreeSet::new(), origin)).0.insert(position);
        }
        let changed: BTreeSet<_> = supplied.keys().copied().collect();
        for place in &changed {
            // The user's own values overrule the bindings.
            let target = &mut targets[*place];
            for (position, value) in model.named_elements(&target.name)? {
                target
                    .elements
                    .get_mut(position)
                    .into_iter()
                    .for_each(|it| *it = Some(value.clone()));
            }
            let (Target { name, elements, .. }, (given, origin)) =
                (&targets[*place], &supplied[place]);
            if (0..elements.len()).any(|it| elements[it].is_none() && !given.contains(&it)) {
                let len = elements.len();
                return Err(origin.refuse(format!(
                    "`{name}` needs a start value of {len} elements, for those that nothing sets"
                )));
            }
        }
        Ok(Self { ports, inlets, targets, changed, has_started: false })
    }

    /// Notes what the messages say.
    pub(super) fn receive(&mut self, messages: &[Message]) -> Result {
        for message in messages {
            let missing = || Error::input(format!("there is no input number {}", message.port));
            let inlet = self.inlets.get_mut(message.port).ok_or_else(missing)?;
            let (Entry { tap, mappings, is_steady }, mut message) = (&inlet.entry, message.clone());
            let fail = |cause| Error::simulation(format!("input `{}`: {cause}", tap.port));
            let target = &mut self.targets[inlet.target];
            if !self.has_started {
                inlet.initial = Some(message.value.clone());
            } else if target.port.is_none() {
                // Some FMUs calculate their parameters only when initialization ends.
                match &inlet.initial {
                    Some(initial) if *is_steady && !is_same(initial, &message.value) => {
                        return Err(fail(format!(
                            "it was fixed at {initial}, but its source ({}) has since become {}",
                            tap.origin.0, message.value
                        )));
                    }
                    _ => continue,
                }
            }
            if let Some(mappings) = mappings {
                message.value = mappings.map(&message.value).map_err(fail)?;
            }
            match inlet.position {
                Some(position) => target.elements[position] = Some(message.value),
                None => {
                    // A link to the whole overrules the bindings of elements.
                    target.elements.clear();
                    target.latest = Some(message);
                }
            }
            self.changed.insert(inlet.target);
        }
        Ok(())
    }

    /// The new values for the FMU's own ports, and whether a fixed parameter has one too.
    pub(super) fn take_changes(&mut self) -> (Vec<Message>, bool) {
        let (mut messages, mut has_parameter) = (Vec::new(), false);
        for place in std::mem::take(&mut self.changed) {
            let target = &mut self.targets[place];
            if !target.elements.is_empty() {
                let elements: Option<Vec<_>> = target.elements.iter().cloned().collect();
                target.latest = elements.map(|elements| Message::new(0, elements));
            }
            messages.extend(target.message());
            has_parameter |= target.port.is_none() && target.latest.is_some();
        }
        (messages, has_parameter)
    }

    /// The latest values of all the FMU's own ports.
    pub(super) fn messages(&self) -> Vec<Message> {
        self.targets.iter().filter_map(Target::message).collect()
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = (&str, &Value)> {
        let fixed = self.targets.iter().filter(|target| target.port.is_none());
        fixed.filter_map(|target| Some((&*target.name, &target.latest.as_ref()?.value)))
    }

    /// A fixed parameter that has no value by now would silently keep its default.
    pub(super) fn start(&mut self) -> Result {
        self.has_started = true;
        let is_unset = |it: &&Inlet| it.initial.is_none() && self.targets[it.target].port.is_none();
        self.inlets.iter().find(is_unset).map_or(Ok(()), |Inlet { entry, .. }| {
            Err(entry.tap.origin.refuse(format!(
                "the source of the fixed parameter `{}` cannot be read during initialization",
                entry.tap.port
            )))
        })
    }
}

impl Target {
    fn message(&self) -> Option<Message> {
        let mut message = self.latest.clone()?;
        message.port = self.port?;
        Some(message)
    }
}

/// What the elements of an array are unless something sets them. A declared start value no longer
/// fits an array that was resized.
fn start_elements(model: &Model, port: &Port) -> Vec<Option<Value>> {
    let len = port.array_len().unwrap_or(1);
    match model.start_value(port.name()) {
        Some(Value::Array(all)) if all.len() == len => all.into_iter().map(Some).collect(),
        Some(Value::Array(one)) if one.len() == 1 => vec![one.into_iter().next(); len],
        Some(Value::Array(_)) => vec![None; len],
        single => vec![single; len],
    }
}

fn is_same(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Float(a), Value::Float(b)) => a == b || (a - b).abs() <= SAME * a.abs(),
        (Value::Array(a), Value::Array(b)) => a.iter().zip(b).all(|(a, b)| is_same(a, b)),
        _ => old == new,
    }
}

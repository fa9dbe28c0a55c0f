//! Getting and setting variables, named by their index in the description.

use std::collections::HashMap;
use std::ffi::c_void;
use std::ops::Range;

use super::Instance;
use super::api::Accessor;
use super::buffer::{Buffer, Storage};
use super::modes::Mode;
use crate::description::{Causality, Selection, Variable};
use crate::error::Error;
use crate::value::{Mismatch, Value, ValueType};

/// Reads a fixed list of variables with one call for each type.
///
/// It keeps the array sizes it was made with, so make it after setting structural parameters.
#[derive(Default)]
pub(crate) struct Reader {
    groups: Vec<Group>,
    /// The places of the independent variable, which some FMUs declare but refuse to give.
    time_positions: Vec<usize>,
    /// The clocks and their variables, which the instance holds, each with its place.
    clocked: Vec<(usize, Selection)>,
    len: usize,
}

/// The variables of one storage type.
struct Group {
    storage: Storage,
    references: Vec<u32>,
    members: Vec<Member>,
    element_count: usize,
    buffer: Buffer,
}

struct Member {
    /// Its place in the reader's list.
    position: usize,
    elements: Range<usize>,
    is_array: bool,
    negated: bool,
}

impl Instance {
    pub(crate) fn reader(&self, variables: &[impl Into<Selection> + Copy]) -> Reader {
        let mut groups: Vec<Group> = Vec::new();
        let (mut time_positions, mut clocked) = (Vec::new(), Vec::new());
        // Where each array begins in its buffer, so that it is fetched once for all its elements.
        let mut arrays = HashMap::new();
        for (position, &selection) in variables.iter().enumerate() {
            let Selection { variable: index, element } = selection.into();
            let variable = &self.fmu.description().variables()[index];
            if variable.causality() == Causality::Independent {
                time_positions.push(position);
                continue;
            }
            if self.clocks.as_ref().is_some_and(|clocks| clocks.holds(index)) {
                clocked.push((position, selection.into()));
                continue;
            }
            let storage = Storage::of(variable.value_type(), self.version);
            let found = groups.iter().position(|group| group.storage == storage);
            let found = found.unwrap_or_else(|| {
                let buffer = Buffer::zeroed(storage, 0);
                let (references, members) = (Vec::new(), Vec::new());
                groups.push(Group { storage, references, members, element_count: 0, buffer });
                groups.len() - 1
            });
            let group = &mut groups[found];
            let len = self.len_of(index);
            let mut append = || {
                group.references.push(variable.value_reference());
                group.element_count += len;
                group.element_count - len
            };
            let first = if variable.is_array() {
                *arrays.entry(index).or_insert_with(append)
            } else {
                append()
            };
            group.members.push(Member {
                position,
                elements: element.map_or(first..first + len, |it| first + it..first + it + 1),
                is_array: variable.is_array() && element.is_none(),
                negated: variable.is_negated(),
            });
        }
        for group in &mut groups {
            group.buffer = Buffer::zeroed(group.storage, group.element_count);
        }
        Reader { groups, time_positions, clocked, len: variables.len() }
    }

    /// A reader that makes the FMU compute, if it has any variable besides time.
    pub(crate) fn reader_of_any(&self) -> Option<Reader> {
        let mut variables = self.fmu.description().variables().iter();
        let variable = variables.position(|it| it.causality() != Causality::Independent)?;
        Some(self.reader(&[variable]))
    }

    /// A reading makes an FMU solve its initial equations, at which some need several attempts.
    #[cold]
    fn fetch_while_initializing(&mut self, group: &mut Group) -> Result<(), Error> {
        for _ in 1..self.fmu.description().initialization_attempts() {
            match self.fetch(group) {
                Err(error) if self.has_returned_error() => {
                    self.log.emit(&format!("initialization is tried again: {}", error.message()));
                    self.mode = Mode::Instantiated;
                }
                outcome => return outcome,
            }
        }
        self.fetch(group)
    }

    /// Fills `values` in the order of the reader's list.
    pub(crate) fn read(&mut self, reader: &mut Reader, values: &mut [Value]) -> Result<(), Error> {
        self.check_room(values.len(), reader.len)?;
        for &position in &reader.time_positions {
            values[position] = Value::Float(self.time);
        }
        if !reader.clocked.is_empty() && self.is_initializing() {
            self.read_initial_clocked()?;
        }
        if let Some(clocks) = &self.clocks {
            for &(position, selection) in &reader.clocked {
                values[position] = clocks.value(selection, self.time);
            }
        }
        for group in &mut reader.groups {
            if self.mode == Mode::Instantiated {
                self.fetch_while_initializing(group)?;
            } else {
                self.fetch(group)?;
            }
            // SAFETY: the FMU keeps text and bytes until its next call, and none is made here.
            let load = |index, value: &mut Value| unsafe { group.buffer.load(index, value) };
            for member in &group.members {
                let value = &mut values[member.position];
                if member.is_array {
                    let elements = resize_array(value, member.elements.len());
                    member.elements.clone().zip(elements).for_each(|(i, element)| load(i, element));
                } else {
                    load(member.elements.start, value);
                    if member.negated {
                        negate(value);
                    }
                }
            }
        }
        Ok(())
    }

    fn fetch(&mut self, group: &mut Group) -> Result<(), Error> {
        let (references, count) = (group.references.as_ptr(), group.references.len());
        match &mut group.buffer {
            Buffer::Binary { data, sizes } => {
                data.fill(std::ptr::null());
                self.call(self.api.get_binary, |f, c| {
                    // SAFETY: `data` and `sizes` both have the length passed.
                    unsafe {
                        f(c, references, count, sizes.as_mut_ptr(), data.as_mut_ptr(), data.len())
                    }
                })
            }
            // Without Event Mode it never ticks.
            Buffer::Clock(_) => Ok(()),
            buffer => {
                // An element that the FMU skips must not keep a pointer from an earlier call.
                if let Buffer::Text(texts) = buffer {
                    texts.fill(std::ptr::null());
                }
                let getter = self.api.getters[group.storage as usize];
                // SAFETY: the buffer and the getter are of the same storage type.
                unsafe { self.access(getter, &group.references, buffer.raw()) }
            }
        }
    }

    /// Converts between numeric kinds where that is exact. An array takes all its elements.
    pub(crate) fn set(&mut self, index: usize, value: &Value) -> Result<(), Error> {
        if self.clocks.as_ref().is_some_and(|clocks| clocks.holds(index)) {
            return self.set_clocked(index, value);
        }
        if let Some(resumption) = &mut self.resumption {
            resumption.given.push((index, value.clone()));
        }
        let variable = &self.fmu.description().variables()[index];
        let (reference, len) = ([variable.value_reference()], self.len_of(index));
        let storage = Storage::of(variable.value_type(), self.version);
        let refusal = |cause| self.refusal(format!("cannot set `{}`: {cause}", variable.name()));
        let given = match value {
            Value::Array(elements) => elements,
            scalar => std::slice::from_ref(scalar),
        };
        if given.len() != len {
            return Err(refusal(format!("it has {len} elements, not {}", given.len())));
        }
        let prepare = |value| prepare(variable, storage, value).map_err(|m| refusal(m.to_string()));
        // Single numbers are set at every step or event, so they need no new memory.
        if let [scalar] = given
            && !matches!(storage, Storage::Text | Storage::Binary | Storage::Clock)
        {
            let (number, setter) = (prepare(scalar)?, self.api.setters[storage as usize]);
            let buffer = &mut self.scalars[storage as usize];
            buffer.store(0, &number);
            let values = buffer.raw();
            // SAFETY: buffer and setter are of one storage type, and the call leaves the buffer be.
            return unsafe { self.access(setter, &reference, values) };
        }
        let prepared = given.iter().map(prepare).collect::<Result<Vec<_>, _>>()?;
        let mut buffer = Buffer::zeroed(storage, len);
        prepared.iter().enumerate().for_each(|(i, element)| buffer.store(i, element));
        match &mut buffer {
            Buffer::Clock(_) => Err(refusal("clocks cannot be set".to_owned())),
            Buffer::Binary { data, sizes } => self.call(self.api.set_binary, |f, c| {
                // SAFETY: both arrays have `len` elements, which describe bytes in `prepared`.
                unsafe { f(c, reference.as_ptr(), 1, sizes.as_ptr(), data.as_ptr(), len) }
            }),
            // SAFETY: buffer and setter are of one storage type, and `prepared` keeps any text.
            _ => unsafe {
                self.access(self.api.setters[storage as usize], &reference, buffer.raw())
            },
        }
    }

    /// Reads 64-bit floats by value reference. Negated aliases are the caller's concern.
    #[inline]
    pub(crate) fn get_reals(
        &mut self,
        references: &[u32],
        values: &mut [f64],
    ) -> Result<(), Error> {
        let getter = self.api.getters[Storage::F64 as usize];
        // SAFETY: the getter writes `f64`s.
        unsafe { self.access(getter, references, (values.as_mut_ptr().cast(), values.len())) }
    }

    /// Writes 64-bit floats by value reference. Negated aliases are the caller's concern.
    #[inline]
    pub(crate) fn set_reals(&mut self, references: &[u32], values: &[f64]) -> Result<(), Error> {
        let setter = self.api.setters[Storage::F64 as usize];
        // SAFETY: the setter takes `f64`s, and only reads them.
        unsafe {
            self.access(setter, references, (values.as_ptr().cast_mut().cast(), values.len()))
        }
    }

    /// # Safety
    ///
    /// `values` must point to `len` elements of the accessor's type, writable for a getter.
    #[inline(always)]
    unsafe fn access(
        &mut self,
        accessor: Accessor,
        references: &[u32],
        (values, len): (*mut c_void, usize),
    ) -> Result<(), Error> {
        let (references, count) = (references.as_ptr(), references.len());
        match accessor {
            _ if count == 0 => Ok(()),
            Accessor::Plain(function) => {
                self.check_room(len, count)?;
                // SAFETY: there is a value for each reference.
                self.call(function, |f, c| unsafe { f(c, references, count, values) })
            }
            Accessor::Counted(function) => {
                // SAFETY: the values go with their number.
                self.call(function, |f, c| unsafe { f(c, references, count, values, len) })
            }
        }
    }
}

/// Makes a scalar fit for [`Buffer::store`].
fn prepare(variable: &Variable, storage: Storage, value: &Value) -> Result<Value, Mismatch> {
    let mut value = variable.value_type().convert(value)?;
    if variable.is_negated() {
        negate(&mut value);
    }
    match &mut value {
        Value::String(text) if text.contains('\0') => {
            return Err(Mismatch::Expected("text without NUL characters"));
        }
        Value::String(text) => text.push('\0'),
        // Enumerations are narrower before FMI 3, and negation can overflow.
        Value::Int(_) if storage == Storage::I32 => return ValueType::Int32.convert(&value),
        _ => {}
    }
    Ok(value)
}

fn negate(value: &mut Value) {
    match value {
        Value::Float(x) => *x = -*x,
        Value::Int(n) => *n = n.saturating_neg(),
        Value::Bool(b) => *b = !*b,
        _ => {}
    }
}

fn resize_array(value: &mut Value, len: usize) -> &mut [Value] {
    if !matches!(value, Value::Array(_)) {
        *value = Value::Array(Vec::new());
    }
    let Value::Array(elements) = value else { return &mut [] };
    elements.resize(len, Value::Bool(false));
    elements
}

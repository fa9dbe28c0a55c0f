//! FMI 3's Intermediate Update: reads variables inside a step, and ends it at a watched crossing.

use std::cell::RefCell;
use std::ffi::c_void;

use super::Instance;
use super::api::{Accessor, Bool8, Component, CountedAccess, Status};
use super::buffer::Storage;
use crate::description::{Capabilities, Selection};
use crate::{Causality, Error, ModelDescription, Threshold, ValueType, Variable};

/// A variable's value reference and length, and the element that counts if only one does.
type Place = (u32, usize, Option<usize>);

/// What is read during one step. The instance is in the middle of its call, and cannot be asked.
#[derive(Default)]
pub(super) struct Looks {
    recorded: Vec<Place>,
    /// Each threshold, with the side of its indicator before the step.
    watched: Vec<(Place, Threshold, bool)>,
    access: Option<(Component, CountedAccess)>,
    /// The time and the recorded numbers at each of the FMU's own steps.
    rows: Vec<(f64, Vec<f64>)>,
    has_crossed: bool,
    has_failed: bool,
}

thread_local! {
    /// Those of the instance that is stepping on this thread.
    static STEPPING: RefCell<Option<Box<Looks>>> = const { RefCell::new(None) };
}

fn is_readable(variable: &Variable) -> bool {
    variable.is_intermediate()
        && variable.value_type() == ValueType::Float64
        && variable.causality() != Causality::Input
}

/// The value references that the FMU is told may be read.
pub(super) fn readable(model: &ModelDescription, interface: &Capabilities) -> Vec<u32> {
    let variables = model.variables().iter().filter(|it| is_readable(it));
    variables.filter(|_| interface.has_intermediate_update).map(Variable::value_reference).collect()
}

impl Looks {
    fn read(&self, (reference, len, element): Place) -> Option<Vec<f64>> {
        let ((component, get), mut numbers) = (self.access?, vec![0.0; len]);
        // SAFETY: the FMU has called back and allowed it, and the numbers go with their count.
        let status: Status =
            unsafe { get(component, &reference, 1, numbers.as_mut_ptr().cast(), len) };
        (!status.is_failure()).then(|| element.map(|it| vec![numbers[it]]).unwrap_or(numbers))
    }

    fn look(&mut self, time: f64) -> Option<()> {
        if !self.recorded.is_empty() {
            let numbers =
                self.recorded.iter().map(|&it| self.read(it)).collect::<Option<Vec<_>>>()?;
            self.rows.push((time, numbers.concat()));
        }
        for (variable, threshold, was_positive) in &self.watched {
            let z = threshold.indicator(self.read(*variable)?[0]);
            self.has_crossed |= !z.is_nan() && (z > 0.0) != *was_positive;
        }
        Some(())
    }
}

/// # Safety
///
/// The pointers are null, or lead to one value each.
pub(super) unsafe extern "C" fn update(
    _: *mut c_void,
    time: f64,
    _: Bool8,
    may_get: Bool8,
    is_final: Bool8,
    can_return: Bool8,
    wants_return: *mut Bool8,
    return_time: *mut f64,
) {
    // Taken out, since a reading may make the FMU call back again.
    let mut looks = STEPPING.take();
    let mut has_crossed = false;
    if let Some(looks) = looks.as_mut().filter(|_| may_get != 0 && is_final != 0) {
        looks.has_failed |= looks.look(time).is_none();
        has_crossed = looks.has_crossed;
    }
    STEPPING.set(looks);
    // SAFETY: the caller's promise.
    if let Some((wants, when)) = unsafe { wants_return.as_mut().zip(return_time.as_mut()) } {
        (*wants, *when) = ((has_crossed && can_return != 0).into(), time);
    }
}

impl Instance {
    fn place_of(&self, selection: Selection) -> Option<Place> {
        let variable = &self.fmu.description().variables()[selection.variable];
        let place =
            (variable.value_reference(), self.len_of(selection.variable), selection.element);
        (self.looks.is_some() && is_readable(variable)).then_some(place)
    }

    pub(crate) fn looks_inside_steps(&self) -> bool {
        self.looks.is_some()
    }

    /// A row must not mix values from inside a step with older ones, so all must be readable.
    pub(crate) fn record_inside_steps(&mut self, variables: &[Selection]) -> Result<(), Error> {
        let place = |selection: &Selection| {
            self.place_of(*selection).ok_or_else(|| {
                let name = self.fmu.description().variables()[selection.variable].name();
                let cause = "the FMU does not offer it as a 64-bit float for Intermediate Update";
                self.refusal(format!("`{name}` cannot be recorded inside a step: {cause}"))
            })
        };
        let recorded = variables.iter().map(place).collect::<Result<_, _>>()?;
        if let Some(looks) = &mut self.looks {
            looks.recorded = recorded;
        }
        Ok(())
    }

    /// Later steps end where one of these leaves its side, as far as the FMU shows that.
    pub(crate) fn watch_inside_steps<'a>(
        &mut self,
        levels: impl Iterator<Item = (Selection, &'a Threshold, bool)>,
    ) {
        let placed =
            levels.filter_map(|(it, level, side)| Some((self.place_of(it)?, level.clone(), side)));
        let watched = placed.collect();
        if let Some(looks) = &mut self.looks {
            looks.watched = watched;
        }
    }

    /// Lets the FMU call back during `step`. Also says whether a threshold was crossed.
    pub(super) fn with_looks(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<bool, Error> {
        let Some(mut looks) = self.looks.take() else { return step(self).map(|()| false) };
        if let Accessor::Counted(get) = self.api.getters[Storage::F64 as usize] {
            looks.access = get.pointer.map(|get| (self.component, get));
        }
        let kept = looks.rows.len();
        // An FMU may itself hold an importer that steps another.
        let outer = STEPPING.replace(Some(looks));
        let outcome = step(self);
        let mut looks = STEPPING.replace(outer).unwrap_or_default();
        let (has_crossed, has_failed) = (looks.has_crossed, looks.has_failed);
        (looks.has_crossed, looks.has_failed) = (false, false);
        if outcome.is_err() {
            looks.rows.truncate(kept);
        }
        self.looks = Some(looks);
        if outcome.is_ok() && has_failed {
            return Err(Error::simulation("fmi3GetFloat64 has failed inside a step"));
        }
        outcome.map(|()| has_crossed)
    }

    pub(crate) fn take_inner_rows(&mut self) -> Vec<(f64, Vec<f64>)> {
        self.looks.as_mut().map(|looks| std::mem::take(&mut looks.rows)).unwrap_or_default()
    }
}

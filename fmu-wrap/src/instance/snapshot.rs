//! Saved states of an instance.

use std::cell::RefCell;
use std::ffi::c_void;
use std::ptr::null_mut;
use std::rc::Rc;

use super::Instance;
use super::modes::Mode;
use crate::error::Error;

/// The slots that dropped snapshots have given back.
type Vacancies = Rc<RefCell<Vec<usize>>>;

/// The FMU's handles. The instance owns them, so they are freed before it whatever the drop order.
#[derive(Default)]
pub(super) struct Snapshots {
    slots: Vec<Slot>,
    vacancies: Vacancies,
    /// The slot that was last saved or restored. Only another save can overwrite it.
    latest: Option<usize>,
}

struct Slot {
    handle: *mut c_void,
    /// `None` unless the last save succeeded.
    mode: Option<Mode>,
    time: f64,
}

impl Snapshots {
    pub(super) fn none_held(&self) -> bool {
        self.slots.len() == self.vacancies.borrow().len()
    }

    fn slot_of(&self, snapshot: &Snapshot) -> Option<usize> {
        let (slot, owner) = snapshot.0.as_ref()?;
        Rc::ptr_eq(owner, &self.vacancies).then_some(*slot)
    }

    fn assign(&mut self, snapshot: &mut Snapshot) -> usize {
        let slot = self.vacancies.borrow_mut().pop().unwrap_or(self.slots.len());
        if slot == self.slots.len() {
            self.slots.push(Slot { handle: null_mut(), mode: None, time: 0.0 });
        }
        *snapshot = Snapshot(Some((slot, self.vacancies.clone())));
        slot
    }
}

/// A saved state, empty by default. Once dropped, its memory serves the next one.
#[derive(Default)]
pub(crate) struct Snapshot(Option<(usize, Vacancies)>);

impl Drop for Snapshot {
    fn drop(&mut self) {
        if let Some((slot, vacancies)) = &self.0 {
            vacancies.borrow_mut().push(*slot);
        }
    }
}

impl Instance {
    /// Whether the FMU both declares and has the functions for snapshots.
    pub(crate) fn can_save(&self) -> bool {
        self.capabilities.can_save_state
            && !self.fmu.description().has_faulty_snapshots()
            && self.api.save.pointer.is_some()
            && self.api.restore.pointer.is_some()
    }

    pub(crate) fn has_saved(&self) -> bool {
        self.snapshots.latest.is_some()
    }

    /// Overwrites `snapshot` with the current state.
    pub(crate) fn save(&mut self, snapshot: &mut Snapshot) -> Result<(), Error> {
        let slot = self.snapshots.slot_of(snapshot);
        let slot = slot.unwrap_or_else(|| self.snapshots.assign(snapshot));
        let mut handle = self.snapshots.slots[slot].handle;
        // SAFETY: the handle is null or a live one of this instance.
        let outcome = self.call(self.api.save, |f, c| unsafe { f(c, &mut handle) });
        let mode = outcome.is_ok().then_some(self.mode);
        self.snapshots.slots[slot] = Slot { handle, mode, time: self.time };
        if outcome.is_ok() {
            self.snapshots.latest = Some(slot);
        }
        outcome
    }

    /// Returns to a saved state, also after an error that was not fatal.
    pub(crate) fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        self.restore_slot(self.snapshots.slot_of(snapshot))
    }

    /// Returns to the state that was last saved or restored.
    pub(crate) fn restore_latest(&mut self) -> Result<(), Error> {
        self.restore_slot(self.snapshots.latest)
    }

    fn restore_slot(&mut self, slot: Option<usize>) -> Result<(), Error> {
        let saved = slot.map(|slot| &self.snapshots.slots[slot]);
        let Some(&Slot { handle, mode: Some(mode), time }) = saved else {
            return Err(self.refusal("the snapshot holds no state of this instance"));
        };
        // SAFETY: the handle is a live one of this instance.
        self.call(self.api.restore, |f, c| unsafe { f(c, handle) })?;
        (self.mode, self.time, self.snapshots.latest) = (mode, time, slot);
        Ok(())
    }

    pub(super) fn free_snapshots(&mut self) {
        for Slot { mut handle, .. } in std::mem::take(&mut self.snapshots.slots) {
            if !handle.is_null() {
                // SAFETY: the handle is a live one of this instance, and is forgotten after this.
                let _ = self.call(self.api.free_snapshot, |f, c| unsafe { f(c, &mut handle) });
            }
        }
    }
}

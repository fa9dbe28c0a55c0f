//! Saves an instance's state for another instance, and goes on from such a state.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::Arc;

use super::Instance;
use super::modes::Mode;
use crate::state::{Contents, FmuState, Origin};
use crate::{Error, InterfaceType, Value, ValueType};

/// The state that replaces what initialization gives.
pub(super) struct Resumption {
    state: FmuState,
    /// What has been set during initialization, and so would be lost.
    pub(super) given: Vec<(usize, Value)>,
}

impl Instance {
    pub(crate) fn check_serializable(&self) -> Result<(), Error> {
        let api = &self.api;
        let has_functions = api.serialized_size.pointer.is_some()
            && api.serialize.pointer.is_some()
            && api.deserialize.pointer.is_some()
            && api.free_snapshot.pointer.is_some();
        let cause = if !(self.capabilities.can_save_state && self.capabilities.can_serialize) {
            format!("it does not declare that it can serialize it under {}", self.interface)
        } else if self.fmu.description().has_faulty_serialized_states() {
            "its exporter leaves a part of the state out".to_owned()
        } else if self.fmu.description().has_clocks() {
            "the ticks of its clocks are no part of it".to_owned()
        } else if !(self.can_save() && has_functions) {
            "its library lacks the functions".to_owned()
        } else {
            return Ok(());
        };
        Err(self.refusal(format!("the FMU's state cannot be saved or restored: {cause}")))
    }

    fn origin(&self) -> Result<Origin, Error> {
        let model = self.fmu.description();
        let mut sizes = crc32fast::Hasher::new();
        for variable in 0..model.variables().len() {
            sizes.update(&(self.len_of(variable) as u64).to_le_bytes());
        }
        let library = self.loaded.as_ref().map(|loaded| &*loaded.files.library);
        let checksum = library.map(|library| self.fmu.library_checksum(self.interface, library));
        Ok(Origin {
            model_name: model.model_name().to_owned(),
            token: model.instantiation_token().to_owned(),
            library_checksum: checksum.transpose()?.unwrap_or_default(),
            sizes_checksum: sizes.finalize(),
            interface: self.interface,
            has_event_mode: self.event_mode,
        })
    }

    /// In Continuous-Time Mode or Step Mode, at `time`. It leaves the snapshots for rollback alone.
    pub(crate) fn serialize(&mut self, time: f64) -> Result<FmuState, Error> {
        let origin = self.origin()?;
        let bytes = self.with_handle(|this, handle| {
            // SAFETY: the handle is null, so the FMU makes one.
            this.call(this.api.save, |f, c| unsafe { f(c, handle) })?;
            let (handle, mut size) = (*handle, 0);
            // SAFETY: the handle is a live one of this instance.
            this.call(this.api.serialized_size, |f, c| unsafe { f(c, handle, &mut size) })?;
            let mut bytes = Vec::new();
            if bytes.try_reserve_exact(size).is_err() {
                return Err(Error::simulation(format!("the FMU's state takes {size} bytes")));
            }
            bytes.resize(size, 0);
            // SAFETY: as above, and the buffer goes with its length.
            this.call(this.api.serialize, |f, c| unsafe {
                f(c, handle, bytes.as_mut_ptr(), size)
            })?;
            Ok(bytes)
        })?;
        let (start, next_event_time) = (self.experiment.start, self.written_event);
        Ok(FmuState(Arc::new(Contents { file: None, origin, start, time, next_event_time, bytes })))
    }

    /// Frees the handle that `work` has had the FMU make.
    fn with_handle<T>(
        &mut self,
        work: impl FnOnce(&mut Self, &mut *mut c_void) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut handle = null_mut();
        let outcome = work(self, &mut handle);
        if !handle.is_null() {
            // SAFETY: the handle is a live one of this instance, and is forgotten after this.
            let _ = self.call(self.api.free_snapshot, |f, c| unsafe { f(c, &mut handle) });
        }
        outcome
    }

    /// Has initialization end in this state. Call it once the sizes of arrays are set.
    pub(crate) fn resume_from(&mut self, state: &FmuState) -> Result<(), Error> {
        state.check_origin(&self.origin()?)?;
        self.check_serializable()?;
        self.resumption = Some(Resumption { state: state.clone(), given: Vec::new() });
        Ok(())
    }

    /// Follows a whole initialization, since FMUs allocate memory and read files there that no
    /// state holds. It leads into the same mode: the event iteration finds the next time event.
    pub(super) fn resume(&mut self) -> Result<(), Error> {
        let Some(Resumption { state, given }) = self.resumption.take() else { return Ok(()) };
        if !self.settle_event()?.terminate {
            match self.interface {
                InterfaceType::ModelExchange => self.enter_continuous_time_mode()?,
                InterfaceType::CoSimulation => self.enter_step_mode()?,
            }
        }
        let Contents { time, next_event_time, bytes, .. } = &*state.0;
        self.with_handle(|this, handle| {
            this.call(this.api.deserialize, |f, c| {
                // SAFETY: the bytes go with their length, and the same library has written them.
                unsafe { f(c, bytes.as_ptr(), bytes.len(), handle) }
            })?;
            // SAFETY: the handle is a live one of this instance.
            this.call(this.api.restore, |f, c| unsafe { f(c, *handle) })
        })?;
        (self.mode, self.time) = (Mode::Advancing, *time);
        (self.written_event, self.announced_event) = (*next_event_time, *next_event_time);
        if self.interface == InterfaceType::ModelExchange {
            self.set_time(*time)?;
            // It may have been saved inside a step of the solver.
            if self.needs_completed_step() {
                self.completed_step()?;
            }
        }
        let fmu = self.fmu.clone();
        let (inputs, fixed): (Vec<_>, Vec<_>) =
            given.into_iter().partition(|it| fmu.description().variables()[it.0].is_driven());
        fixed.iter().try_for_each(|(variable, value)| self.confirm(&state, *variable, value))?;
        if !self.event_mode {
            self.waiting_inputs = inputs;
            return Ok(());
        }
        self.enter_event_mode()?;
        inputs.iter().try_for_each(|(variable, value)| self.set(*variable, value))
    }

    /// A start value that the state has overruled must not be dropped in silence.
    fn confirm(&mut self, state: &FmuState, variable: usize, given: &Value) -> Result<(), Error> {
        let mut held = [Value::Bool(false)];
        self.read(&mut self.reader(&[variable]), &mut held)?;
        let ([held], variable) = (held, &self.fmu.description().variables()[variable]);
        let is_same = |(a, b): (&Value, &Value)| match a.as_f64().zip(b.as_f64()) {
            Some((a, b)) if variable.value_type() == ValueType::Float32 => a as f32 == b as f32,
            Some((a, b)) => a == b,
            None => a == b,
        };
        if held.elements().iter().zip(given.elements()).all(is_same) {
            return Ok(());
        }
        let name = variable.name();
        let cause = format!(
            "has `{name}` = {held}; only inputs and tunable parameters can be given other values"
        );
        Err(state.refusal(cause).with_variable(name))
    }

    /// The inputs that came with a saved state, where the FMU may be given them only with a step.
    pub(crate) fn take_waiting_inputs(&mut self) -> Vec<(usize, Value)> {
        std::mem::take(&mut self.waiting_inputs)
    }
}

//! Creates the FMU's own instance, which every version does differently.

use std::ffi::{CString, c_void};
use std::path::Path;
use std::ptr::null;

use super::api::{Callbacks2, Component, Function, ModelCallbacks, SlaveCallbacks};
use super::{Instance, log, python};
use crate::description::{
    Capabilities, Causality, FmiVersion, InterfaceType, ModelDescription, Variable,
};
use crate::error::Error;
use crate::value::ValueType;

unsafe extern "C" {
    fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

/// The interface's capabilities, if we can run the FMU through it.
pub(super) fn runnable(
    model: &ModelDescription,
    interface: InterfaceType,
) -> Result<&Capabilities, Error> {
    let Some(capabilities) = model.capabilities(interface) else {
        let interfaces = [InterfaceType::ModelExchange, InterfaceType::CoSimulation];
        return Err(Error::input(match interfaces.into_iter().find(|&i| model.supports(i)) {
            Some(other) => format!("the FMU has no {interface} interface, only {other}"),
            None if model.has_scheduled_execution() => {
                "the FMU is for Scheduled Execution, which is not supported".to_owned()
            }
            None => "the FMU declares neither Model Exchange nor Co-Simulation".to_owned(),
        }));
    };
    let is_input_clock =
        |v: &&Variable| v.value_type() == ValueType::Clock && v.causality() == Causality::Input;
    match model.variables().iter().find(is_input_clock).map(Variable::name) {
        Some(name) if interface == InterfaceType::CoSimulation && !capabilities.has_event_mode => {
            Err(Error::input(format!("the clock `{name}` needs Event Mode, which the FMU lacks")))
        }
        _ => Ok(capabilities),
    }
}

fn text(bytes: &[u8]) -> Result<CString, Error> {
    CString::new(bytes).map_err(|_| Error::input("a name contains a NUL character"))
}

/// What instantiation points to. It lasts as long as the instance, as FMUs keep the pointers.
pub(super) struct Arguments {
    name: CString,
    token: CString,
    /// FMI 3 has none for an FMU with no resources.
    location: Option<CString>,
    mime_type: CString,
    callbacks: Callbacks2,
    /// The variables that may be read inside a step.
    pub(super) intermediate: Vec<u32>,
}

impl Arguments {
    pub(super) fn new(
        model: &ModelDescription,
        capabilities: &Capabilities,
        name: &str,
        root: &Path,
        environment: *mut c_void,
    ) -> Result<Self, Error> {
        let resources = root.join("resources");
        let has_resources = || resources.read_dir().is_ok_and(|mut files| files.next().is_some());
        let location = match model.fmi_version() {
            FmiVersion::V1 => Some(file_uri(root, true)),
            // pythonfmu does not decode the URI, and crashes when it then misses its files.
            FmiVersion::V2 => Some(file_uri(&resources, !python::has_model(&resources))),
            // The empty last part gives the path its closing separator.
            FmiVersion::V3 => {
                has_resources().then(|| resources.join("").into_os_string().into_encoded_bytes())
            }
        };
        let name = if name.is_empty() { &capabilities.model_identifier } else { name };
        let mime_type = capabilities.mime_type.as_deref();
        let model_callbacks =
            ModelCallbacks { logger: log::printf_logger(), allocate: calloc, free };
        let slave = SlaveCallbacks { model: model_callbacks, step_finished: null() };
        Ok(Self {
            name: text(name.as_bytes())?,
            token: text(model.instantiation_token().as_bytes())?,
            location: location.as_deref().map(text).transpose()?,
            mime_type: text(mime_type.unwrap_or("application/x-fmu-sharedlibrary").as_bytes())?,
            callbacks: Callbacks2 { slave, environment },
            intermediate: Vec::new(),
        })
    }
}

impl Instance {
    pub(super) fn instantiate(&mut self, is_logging: bool) -> Result<(), Error> {
        use {FmiVersion::*, InterfaceType::*};
        let Arguments { name, token, location, mime_type, callbacks, intermediate } =
            &*self.arguments;
        let [name, token, mime_type] = [name, token, mime_type].map(|s| s.as_ptr());
        let location = location.as_ref().map_or(null(), |location| location.as_ptr());
        let (slave, environment) = (callbacks.slave, callbacks.environment);
        let (event_mode, early_return) = (self.event_mode.into(), self.may_return_early.into());
        let (api, logger, logs) = (&self.api, log::receive, u8::from(is_logging));
        // SAFETY: all pointers lead into `arguments` or the log, which outlive the FMU's instance.
        // The zeros turn off windows, interaction and time-outs.
        self.component = unsafe {
            match (self.version, self.interface) {
                (V1, ModelExchange) => {
                    self.create(api.instantiate_model1, |f| f(name, token, slave.model, logs))
                }
                (V1, CoSimulation) => self.create(api.instantiate_slave1, |f| {
                    f(name, token, location, mime_type, 0.0, 0, 0, slave, logs)
                }),
                (V2, interface) => self.create(api.instantiate2, |f| {
                    let kind = (interface == CoSimulation).into();
                    f(name, kind, token, location, callbacks, 0, logs.into())
                }),
                (V3, ModelExchange) => self.create(api.instantiate_model3, |f| {
                    f(name, token, location, 0, logs, environment, logger)
                }),
                (V3, CoSimulation) => self.create(api.instantiate_slave3, |f| {
                    let (events, early, env) = (event_mode, early_return, environment);
                    let (list, count) = (intermediate.as_ptr(), intermediate.len());
                    let list = if count > 0 { list } else { null() };
                    let update = (count > 0).then_some(super::intermediate::update as _);
                    f(
                        name, token, location, 0, logs, events, early, list, count, env, logger,
                        update,
                    )
                }),
            }
        }?;
        self.log.register(self.component);
        Ok(())
    }

    /// With none chosen, all that the FMU declares are named: some FMUs take an empty list to mean
    /// none. FMI 1 has no categories.
    pub(super) fn choose_log_categories(&mut self, chosen: &[String]) -> Result<(), Error> {
        let declared = &self.fmu.description().log_categories;
        if let Some(unknown) = chosen.iter().find(|name| !declared.contains(name))
            && !declared.is_empty()
        {
            let known = declared.join(", ");
            return Err(Error::input(format!("no log category `{unknown}`; the FMU has {known}")));
        }
        let names = if chosen.is_empty() { declared } else { chosen };
        let names: Vec<_> = names.iter().map(|it| text(it.as_bytes())).collect::<Result<_, _>>()?;
        let pointers: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
        let (count, list) =
            (names.len(), if names.is_empty() { null() } else { pointers.as_ptr() });
        let (older, newer) = (self.api.set_debug_logging2, self.api.set_debug_logging3);
        let outcome = if older.pointer.is_some() {
            // SAFETY: the list goes with its length, and it and its texts outlive the call.
            self.call(older, |f, c| unsafe { f(c, 1, count, list) })
        } else if newer.pointer.is_some() {
            // SAFETY: as above.
            self.call(newer, |f, c| unsafe { f(c, 1, count, list) })
        } else {
            Ok(())
        };
        match outcome {
            // Such an FMU goes by what it was told when it was instantiated.
            Err(error) if error.is_discard() => self.log.emit("it cannot choose log categories"),
            outcome => outcome?,
        }
        Ok(())
    }

    fn create<F>(
        &self,
        function: Function<F>,
        invoke: impl FnOnce(F) -> Component,
    ) -> Result<Component, Error> {
        let name = function.name;
        let pointer = function.pointer.ok_or_else(|| self.missing(name))?;
        let component = super::in_fmu(|| invoke(pointer));
        if component.is_null() {
            return Err(Error::simulation(self.log.explain(format!("{name} failed"))));
        }
        self.log.flush();
        if self.trace_calls {
            self.log.emit(&format!("{name} -> OK"));
        }
        Ok(component)
    }
}

fn file_uri(path: &Path, is_escaped: bool) -> Vec<u8> {
    let bytes = path.as_os_str().as_encoded_bytes();
    let mut uri = Vec::from(if bytes.starts_with(b"/") { "file://" } else { "file:///" });
    for &byte in bytes {
        let is_plain = byte.is_ascii_alphanumeric() || b"/:-._~".contains(&byte);
        match byte {
            b'\\' if cfg!(windows) => uri.push(b'/'),
            _ if is_plain || !is_escaped => uri.push(byte),
            _ => uri.extend(format!("%{byte:02X}").bytes()),
        }
    }
    uri
}

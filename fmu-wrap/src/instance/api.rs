//! The C functions and structures of FMI 1, 2 and 3.

use std::ffi::{c_char, c_int, c_void};

use libloading::Library;

use super::buffer::Storage;
use crate::description::{FmiVersion, InterfaceType};

pub(super) type Component = *mut c_void;
pub(super) type Text = *const c_char;

/// Booleans are integers here, since a C library may write any value to one.
pub(super) type Bool8 = u8;
pub(super) type Bool32 = c_int;

/// Not an enum, for the same reason.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(super) struct Status(c_int);

impl Status {
    pub(super) const OK: Self = Self(0);
    pub(super) const WARNING: Self = Self(1);
    pub(super) const DISCARD: Self = Self(2);
    pub(super) const FATAL: Self = Self(4);

    pub(super) fn is_failure(self) -> bool {
        self != Self::OK && self != Self::WARNING
    }

    pub(super) fn name(self) -> &'static str {
        let names = ["OK", "Warning", "Discard", "Error", "Fatal", "Pending"];
        names.get(self.0 as usize).unwrap_or(&"an unknown status")
    }
}

pub(super) type Logger = unsafe extern "C" fn(*mut c_void, Status, Text, Text);
pub(super) type IntermediateUpdate =
    unsafe extern "C" fn(*mut c_void, f64, Bool8, Bool8, Bool8, Bool8, *mut Bool8, *mut f64);
pub(super) type PrintfLogger = unsafe extern "C" fn(*mut c_void, Text, Status, Text, Text, ...);

/// FMI 1 Model Exchange's callbacks, with which the later structures begin.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct ModelCallbacks {
    pub(super) logger: PrintfLogger,
    pub(super) allocate: unsafe extern "C" fn(usize, usize) -> *mut c_void,
    pub(super) free: unsafe extern "C" fn(*mut c_void),
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct SlaveCallbacks {
    pub(super) model: ModelCallbacks,
    pub(super) step_finished: *const c_void,
}

#[repr(C)]
pub(super) struct Callbacks2 {
    pub(super) slave: SlaveCallbacks,
    pub(super) environment: *mut c_void,
}

#[derive(Default)]
#[repr(C)]
pub(super) struct EventInfo1 {
    pub(super) converged: Bool8,
    pub(super) state_references_changed: Bool8,
    pub(super) states_changed: Bool8,
    pub(super) terminate: Bool8,
    pub(super) has_next_time: Bool8,
    pub(super) next_time: f64,
}

/// FMI 2's structure. With one-byte flags, it collects the outputs of FMI 3's function.
#[derive(Default)]
#[repr(C)]
pub(super) struct EventFlags<Flag> {
    pub(super) again: Flag,
    pub(super) terminate: Flag,
    pub(super) nominals_changed: Flag,
    pub(super) states_changed: Flag,
    pub(super) has_next_time: Flag,
    pub(super) next_time: f64,
}

/// A function that the library may lack.
#[derive(Clone, Copy)]
pub(super) struct Function<F> {
    pub(super) name: &'static str,
    pub(super) pointer: Option<F>,
}

struct Symbols<'a> {
    library: &'a Library,
    version: FmiVersion,
    model_identifier: &'a str,
    is_prefixed: bool,
}

impl Symbols<'_> {
    /// Looks up this version's name among those of FMI 1, 2 and 3, where "" means none.
    ///
    /// # Safety
    ///
    /// `F` must be the function's type.
    unsafe fn find<F: Copy>(&self, names: [&'static str; 3]) -> Function<F> {
        let name = names[self.version as usize];
        let symbol = match self.version {
            _ if name.is_empty() => {
                let name = names.into_iter().rfind(|name| !name.is_empty()).unwrap_or(name);
                return Function { name, pointer: None };
            }
            _ if self.is_prefixed => format!("{}_{name}\0", self.model_identifier),
            _ => format!("{name}\0"),
        };
        // SAFETY: the caller vouches for the type.
        let symbol = unsafe { self.library.get::<Option<F>>(symbol.as_bytes()) };
        Function { name, pointer: symbol.ok().and_then(|symbol| *symbol) }
    }
}

type Access = unsafe extern "C" fn(Component, *const u32, usize, *mut c_void) -> Status;
pub(super) type CountedAccess =
    unsafe extern "C" fn(Component, *const u32, usize, *mut c_void, usize) -> Status;

/// The getter or the setter of one type. Its values are untyped here.
#[derive(Clone, Copy)]
pub(super) enum Accessor {
    /// One value for each reference: FMI 1 and 2.
    Plain(Function<Access>),
    /// With a count of values, for the sake of arrays: FMI 3.
    Counted(Function<CountedAccess>),
}

impl Accessor {
    fn load(symbols: &Symbols, names: [&'static str; 3]) -> Self {
        // SAFETY: within a version, these functions differ only in what the values point to.
        unsafe {
            match symbols.version {
                FmiVersion::V3 => Self::Counted(symbols.find(names)),
                _ => Self::Plain(symbols.find(names)),
            }
        }
    }
}

macro_rules! accessor_names {
    ($verb:literal, $storage:expr) => {
        accessor_names!($verb, $storage, F64: "Real" "Float64", I32: "Integer" "Int32",
            Bool8: "Boolean" "Boolean", Bool32: "Boolean" "Boolean", Text: "String" "String";
            F32: "Float32", I8: "Int8", U8: "UInt8", I16: "Int16", U16: "UInt16", U32: "UInt32",
            I64: "Int64", U64: "UInt64")
    };
    ($verb:literal, $storage:expr, $($shared:ident: $old:literal $new:literal),*;
     $($added:ident: $name:literal),*) => {
        match $storage {
            $(Storage::$shared => [
                concat!("fmi", $verb, $old), concat!("fmi2", $verb, $old), concat!("fmi3", $verb, $new),
            ],)*
            $(Storage::$added => ["", "", concat!("fmi3", $verb, $name)],)*
            Storage::Binary | Storage::Clock => ["", "", ""],
        }
    };
}

macro_rules! api {
    ($($field:ident: $names:expr => fn($($argument:ty),*) $(-> $result:ty)?;)*) => {
        /// The functions of one library. A digit in a field's name gives the only version, or the
        /// latest one, that has this signature.
        pub(super) struct Api {
            $(pub(super) $field: Function<unsafe extern "C" fn($($argument),*) $(-> $result)?>,)*
            /// By `Storage as usize`. Binaries and clocks have signatures of their own.
            pub(super) getters: [Accessor; Storage::ALL.len()],
            pub(super) setters: [Accessor; Storage::ALL.len()],
        }

        impl Api {
            fn from_symbols(symbols: &Symbols) -> Self {
                Self {
                    // SAFETY: the table pairs each name with its signature in the standard.
                    $($field: unsafe { symbols.find($names) },)*
                    getters: Storage::ALL.map(|s| Accessor::load(symbols, accessor_names!("Get", s))),
                    setters: Storage::ALL.map(|s| Accessor::load(symbols, accessor_names!("Set", s))),
                }
            }
        }
    };
}

impl Api {
    /// The pointers are valid for as long as `library` stays loaded.
    pub(super) fn load(
        library: &Library,
        version: FmiVersion,
        interface: InterfaceType,
        model_identifier: &str,
    ) -> Self {
        let named = |is_prefixed| Symbols { library, version, model_identifier, is_prefixed };
        let has_names = |is_prefixed| {
            let names = ["", "fmi2FreeInstance", "fmi3FreeInstance"];
            // SAFETY: the function is not called.
            unsafe { named(is_prefixed).find::<fn()>(names) }.pointer.is_some()
        };
        // The names of FMI 1 always have the prefix, and later ones can when built from sources.
        let symbols = named(version == FmiVersion::V1 || (!has_names(false) && has_names(true)));
        let mut api = Self::from_symbols(&symbols);
        if (version, interface) == (FmiVersion::V1, InterfaceType::CoSimulation) {
            (api.terminate, api.free) = (api.terminate_slave1, api.free_slave1);
        }
        api
    }
}

api! {
    instantiate_model1: ["fmiInstantiateModel", "", ""]
        => fn(Text, Text, ModelCallbacks, Bool8) -> Component;
    instantiate_slave1: ["fmiInstantiateSlave", "", ""]
        => fn(Text, Text, Text, Text, f64, Bool8, Bool8, SlaveCallbacks, Bool8) -> Component;
    instantiate2: ["", "fmi2Instantiate", ""]
        => fn(Text, c_int, Text, Text, *const Callbacks2, Bool32, Bool32) -> Component;
    instantiate_model3: ["", "", "fmi3InstantiateModelExchange"]
        => fn(Text, Text, Text, Bool8, Bool8, *mut c_void, Logger) -> Component;
    instantiate_slave3: ["", "", "fmi3InstantiateCoSimulation"]
        => fn(Text, Text, Text, Bool8, Bool8, Bool8, Bool8, *const u32, usize, *mut c_void, Logger,
            Option<IntermediateUpdate>) -> Component;
    set_debug_logging2: ["", "fmi2SetDebugLogging", ""]
        => fn(Component, Bool32, usize, *const Text) -> Status;
    set_debug_logging3: ["", "", "fmi3SetDebugLogging"]
        => fn(Component, Bool8, usize, *const Text) -> Status;
    terminate: ["fmiTerminate", "fmi2Terminate", "fmi3Terminate"] => fn(Component) -> Status;
    terminate_slave1: ["fmiTerminateSlave", "", ""] => fn(Component) -> Status;
    free: ["fmiFreeModelInstance", "fmi2FreeInstance", "fmi3FreeInstance"] => fn(Component);
    free_slave1: ["fmiFreeSlaveInstance", "", ""] => fn(Component);

    enter_configuration: ["", "", "fmi3EnterConfigurationMode"] => fn(Component) -> Status;
    exit_configuration: ["", "", "fmi3ExitConfigurationMode"] => fn(Component) -> Status;
    initialize_model1: ["fmiInitialize", "", ""]
        => fn(Component, Bool8, f64, *mut EventInfo1) -> Status;
    initialize_slave1: ["fmiInitializeSlave", "", ""] => fn(Component, f64, Bool8, f64) -> Status;
    setup_experiment2: ["", "fmi2SetupExperiment", ""]
        => fn(Component, Bool32, f64, f64, Bool32, f64) -> Status;
    enter_initialization2: ["", "fmi2EnterInitializationMode", ""] => fn(Component) -> Status;
    enter_initialization3: ["", "", "fmi3EnterInitializationMode"]
        => fn(Component, Bool8, f64, f64, Bool8, f64) -> Status;
    exit_initialization: ["", "fmi2ExitInitializationMode", "fmi3ExitInitializationMode"]
        => fn(Component) -> Status;

    enter_event_mode: ["", "fmi2EnterEventMode", "fmi3EnterEventMode"] => fn(Component) -> Status;
    update1: ["fmiEventUpdate", "", ""] => fn(Component, Bool8, *mut EventInfo1) -> Status;
    update2: ["", "fmi2NewDiscreteStates", ""] => fn(Component, *mut EventFlags<Bool32>) -> Status;
    update3: ["", "", "fmi3UpdateDiscreteStates"]
        => fn(Component, *mut Bool8, *mut Bool8, *mut Bool8, *mut Bool8, *mut Bool8, *mut f64)
            -> Status;
    enter_continuous_time: ["", "fmi2EnterContinuousTimeMode", "fmi3EnterContinuousTimeMode"]
        => fn(Component) -> Status;
    enter_step_mode: ["", "", "fmi3EnterStepMode"] => fn(Component) -> Status;

    get_binary: ["", "", "fmi3GetBinary"]
        => fn(Component, *const u32, usize, *mut usize, *mut *const u8, usize) -> Status;
    set_binary: ["", "", "fmi3SetBinary"]
        => fn(Component, *const u32, usize, *const usize, *const *const u8, usize) -> Status;
    set_clock: ["", "", "fmi3SetClock"] => fn(Component, *const u32, usize, *const Bool8) -> Status;
    get_interval: ["", "", "fmi3GetIntervalDecimal"]
        => fn(Component, *const u32, usize, *mut f64, *mut c_int) -> Status;
    get_shift: ["", "", "fmi3GetShiftDecimal"] => fn(Component, *const u32, usize, *mut f64) -> Status;
    get_clock: ["", "", "fmi3GetClock"] => fn(Component, *const u32, usize, *mut Bool8) -> Status;

    set_time: ["fmiSetTime", "fmi2SetTime", "fmi3SetTime"] => fn(Component, f64) -> Status;
    set_states: ["fmiSetContinuousStates", "fmi2SetContinuousStates", "fmi3SetContinuousStates"]
        => fn(Component, *const f64, usize) -> Status;
    get_states: ["fmiGetContinuousStates", "fmi2GetContinuousStates", "fmi3GetContinuousStates"]
        => fn(Component, *mut f64, usize) -> Status;
    get_nominals: ["fmiGetNominalContinuousStates", "fmi2GetNominalsOfContinuousStates",
        "fmi3GetNominalsOfContinuousStates"] => fn(Component, *mut f64, usize) -> Status;
    get_derivatives: ["fmiGetDerivatives", "fmi2GetDerivatives",
        "fmi3GetContinuousStateDerivatives"] => fn(Component, *mut f64, usize) -> Status;
    get_indicators: ["fmiGetEventIndicators", "fmi2GetEventIndicators", "fmi3GetEventIndicators"]
        => fn(Component, *mut f64, usize) -> Status;
    get_state_references1: ["fmiGetStateValueReferences", "", ""]
        => fn(Component, *mut u32, usize) -> Status;
    completed_step1: ["fmiCompletedIntegratorStep", "", ""] => fn(Component, *mut Bool8) -> Status;
    completed_step2: ["", "fmi2CompletedIntegratorStep", ""]
        => fn(Component, Bool32, *mut Bool32, *mut Bool32) -> Status;
    completed_step3: ["", "", "fmi3CompletedIntegratorStep"]
        => fn(Component, Bool8, *mut Bool8, *mut Bool8) -> Status;
    directional2: ["", "fmi2GetDirectionalDerivative", ""]
        => fn(Component, *const u32, usize, *const u32, usize, *const f64, *mut f64) -> Status;
    directional3: ["", "", "fmi3GetDirectionalDerivative"]
        => fn(Component, *const u32, usize, *const u32, usize, *const f64, usize, *mut f64, usize)
            -> Status;
    count_dependencies: ["", "", "fmi3GetNumberOfVariableDependencies"]
        => fn(Component, u32, *mut usize) -> Status;
    get_dependencies: ["", "", "fmi3GetVariableDependencies"]
        => fn(Component, u32, *mut usize, *mut u32, *mut usize, *mut c_int, usize) -> Status;

    do_step1: ["fmiDoStep", "", ""] => fn(Component, f64, f64, Bool8) -> Status;
    do_step2: ["", "fmi2DoStep", ""] => fn(Component, f64, f64, Bool32) -> Status;
    do_step3: ["", "", "fmi3DoStep"]
        => fn(Component, f64, f64, Bool8, *mut Bool8, *mut Bool8, *mut Bool8, *mut f64) -> Status;
    real_status2: ["fmiGetRealStatus", "fmi2GetRealStatus", ""]
        => fn(Component, c_int, *mut f64) -> Status;
    boolean_status2: ["", "fmi2GetBooleanStatus", ""] => fn(Component, c_int, *mut Bool32) -> Status;
    input_derivatives2: ["fmiSetRealInputDerivatives", "fmi2SetRealInputDerivatives", ""]
        => fn(Component, *const u32, usize, *const i32, *const f64) -> Status;
    output_derivatives2: ["fmiGetRealOutputDerivatives", "fmi2GetRealOutputDerivatives", ""]
        => fn(Component, *const u32, usize, *const i32, *mut f64) -> Status;
    output_derivatives3: ["", "", "fmi3GetOutputDerivatives"]
        => fn(Component, *const u32, usize, *const i32, *mut f64, usize) -> Status;

    save: ["", "fmi2GetFMUstate", "fmi3GetFMUState"] => fn(Component, *mut *mut c_void) -> Status;
    restore: ["", "fmi2SetFMUstate", "fmi3SetFMUState"] => fn(Component, *mut c_void) -> Status;
    free_snapshot: ["", "fmi2FreeFMUstate", "fmi3FreeFMUState"]
        => fn(Component, *mut *mut c_void) -> Status;
    serialized_size: ["", "fmi2SerializedFMUstateSize", "fmi3SerializedFMUStateSize"]
        => fn(Component, *mut c_void, *mut usize) -> Status;
    serialize: ["", "fmi2SerializeFMUstate", "fmi3SerializeFMUState"]
        => fn(Component, *mut c_void, *mut u8, usize) -> Status;
    deserialize: ["", "fmi2DeSerializeFMUstate", "fmi3DeserializeFMUState"]
        => fn(Component, *const u8, usize, *mut *mut c_void) -> Status;
}

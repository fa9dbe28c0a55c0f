//! The options from which a model is made.

use std::ffi::{c_char, c_void};
use std::mem::{MaybeUninit, take};

use fmu_wrap::qss::Method;
use fmu_wrap::{InterfaceType, Options as Chosen, Perturbation, Sending, Table, Threshold};

use crate::bag::Bag;
use crate::boundary::{Context, Lock, OptionsPtr, TextPtr, create, required};
use crate::status::{Outcome, Status, bad_input, c_string, guard, misuse};

/// How a model is to run. Names of variables and ranges are checked when the model is made.
pub struct Options(pub(crate) Lock<Chosen>);

/// When an output port sends: an FMUW_SEND_ constant. Unless never, it also sends at the start.
pub type When = u32;
/// The port is silent, and costs nothing.
pub const FMUW_SEND_NEVER: When = 0;
/// Sends after each event and each step that has changed the value. This is the default.
pub const FMUW_SEND_ON_CHANGE: When = 1;
/// Sends after each of the model's events.
pub const FMUW_SEND_AT_EVENTS: When = 2;
/// Sends at each multiple of `amount` after the start.
pub const FMUW_SEND_SAMPLED: When = 3;
/// Sends when the value is `amount` away from what the last message implies.
pub const FMUW_SEND_QUANTUM: When = 4;

/// Which crossings of a threshold count: an FMUW_CROSS_ constant.
pub type Direction = u32;
/// Crossings in both directions count.
pub const FMUW_CROSS_EITHER_WAY: Direction = 0;
/// Only those upwards.
pub const FMUW_CROSS_RISING: Direction = 1;
/// Only those downwards.
pub const FMUW_CROSS_FALLING: Direction = 2;

/// How a message changes a state: an FMUW_PERTURB_ constant.
pub type How = u32;
/// The message's value is added to the state.
pub const FMUW_PERTURB_ADD: How = 0;
/// The message's value becomes the state.
pub const FMUW_PERTURB_RESET: How = 1;

/// Receives a message that is valid during the call. It must return normally, with no exception or
/// longjmp, and may be called on a thread of the FMU's.
pub type Log = Option<extern "C" fn(context: *mut c_void, message: *const c_char)>;

/// `edit` must fail before it takes the options, so that a failure leaves them as they were.
fn change(options: OptionsPtr, edit: impl FnOnce(&mut Chosen) -> Outcome<Chosen>) -> Status {
    guard(|| {
        let mut chosen = required(options.get(), "options")?.0.write()?;
        *chosen = edit(&mut chosen)?;
        Ok(())
    })
}

/// Makes the defaults: a run with no end, in which every output is sent on change.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_new(result: Option<&mut MaybeUninit<*mut Options>>) -> Status {
    create(result, || Ok(Options(Lock::new(Chosen::new()))))
}

/// Frees options.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_free(options: OptionsPtr) -> Status {
    options.free(|options| options.0.check_idle())
}

/// Sets "start_time", "stop_time", "tolerance", "quantum", "step_size", "output_interval" or
/// "event_tolerance".
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_set_number(options: OptionsPtr, key: TextPtr, value: f64) -> Status {
    change(options, |chosen| {
        let set = match key.get("key")? {
            "start_time" => Chosen::start_time,
            "stop_time" => Chosen::stop_time,
            "tolerance" => Chosen::tolerance,
            "quantum" => Chosen::quantum,
            "step_size" => Chosen::step_size,
            "output_interval" => Chosen::output_interval,
            "event_tolerance" => Chosen::event_tolerance,
            key => return Err(bad_input(format!("no option `{key}` takes a number"))),
        };
        Ok(set(take(chosen), value))
    })
}

/// Sets "single_derivatives", "shared_grid", "event_mode", "share_library", "values_at_events",
/// "fixed_step", "log_fmi_calls" or "timed".
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_set_flag(options: OptionsPtr, key: TextPtr, value: bool) -> Status {
    change(options, |chosen| {
        let set = match key.get("key")? {
            "single_derivatives" => Chosen::single_derivatives,
            "shared_grid" => Chosen::shared_grid,
            "values_at_events" => Chosen::values_at_events,
            "log_fmi_calls" => Chosen::log_fmi_calls,
            "timed" => Chosen::timed,
            "share_library" => Chosen::share_library,
            "fixed_step" => Chosen::fixed_step,
            "event_mode" => Chosen::event_mode,
            key => return Err(bad_input(format!("no option `{key}` takes a flag"))),
        };
        Ok(set(take(chosen), value))
    })
}

/// Sets "name", "interface_type" ("me" or "cs"), "solver" ("auto", "qss2", "rk45" and so on),
/// "input_file" (the path of a CSV file, which is read now) or "debug_logging" (the FMU's log
/// categories with commas between them, or "" for all).
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_set_text(
    options: OptionsPtr,
    key: TextPtr,
    value: TextPtr,
) -> Status {
    change(options, |chosen| match (key.get("key")?, value.get("value")?) {
        ("name", name) => Ok(take(chosen).name(name)),
        ("interface_type", "me") => Ok(take(chosen).interface_type(InterfaceType::ModelExchange)),
        ("interface_type", "cs") => Ok(take(chosen).interface_type(InterfaceType::CoSimulation)),
        ("interface_type", name) => {
            Err(bad_input(format!("no interface type `{name}`; choose me or cs")))
        }
        ("solver", name) => {
            let method = name.parse::<Method>().map_err(|error| bad_input(error.to_string()))?;
            Ok(take(chosen).solver(method))
        }
        ("debug_logging", list) => {
            let categories = list.split(',').map(str::trim).filter(|name| !name.is_empty());
            Ok(take(chosen).debug_logging(&categories.collect::<Vec<_>>()))
        }
        ("input_file", path) => {
            let table = Table::read(path)?;
            Ok(take(chosen).input_table(table))
        }
        (key, _) => Err(bad_input(format!("no option `{key}` takes text"))),
    })
}

/// Sets the absolute quantum of one state, or of an array of them.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_state_quantum(
    options: OptionsPtr,
    state: TextPtr,
    quantum: f64,
) -> Status {
    change(options, |chosen| {
        state.get("state").map(|state| take(chosen).state_quantum(state, quantum))
    })
}

/// Sets a parameter, or the first value of a state or an input, to a number. 1 and 0 serve for a
/// boolean.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_start_number(
    options: OptionsPtr,
    variable: TextPtr,
    value: f64,
) -> Status {
    change(options, |chosen| {
        variable.get("variable").map(|variable| take(chosen).start_value(variable, value))
    })
}

/// The same for any type: `value` holds one message, whose port is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_start_value(
    options: OptionsPtr,
    variable: TextPtr,
    value: Option<&Bag>,
) -> Status {
    change(options, |chosen| {
        let (variable, bag) = (variable.get("variable")?, required(value, "value")?.0.read()?);
        match bag.messages.as_slice() {
            [message] => Ok(take(chosen).start_value(variable, message.value.clone())),
            others => Err(misuse(format!("a start value is one message, not {}", others.len()))),
        }
    })
}

/// Adds a variable to those that fmuw_model_observe gives. By default they are the outputs, or the
/// states if there is no output.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_record(options: OptionsPtr, variable: TextPtr) -> Status {
    change(options, |chosen| variable.get("variable").map(|variable| take(chosen).record(variable)))
}

/// Chooses when a variable is sent, and gives it a port if it is not an output. With NULL for
/// `variable`, chooses for every output that no other call names.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_send(
    options: OptionsPtr,
    variable: TextPtr,
    when: When,
    amount: f64,
    with_slope: bool,
) -> Status {
    change(options, |chosen| {
        let sending = match when {
            FMUW_SEND_NEVER => Sending::NEVER,
            FMUW_SEND_ON_CHANGE => Sending::ON_CHANGE,
            FMUW_SEND_AT_EVENTS => Sending::AT_EVENTS,
            FMUW_SEND_SAMPLED => Sending::sampled(amount),
            FMUW_SEND_QUANTUM => Sending::quantum(amount),
            _ => return Err(misuse(format!("{when} is not an FMUW_SEND_ constant"))),
        };
        let sending = if with_slope { sending.with_slope() } else { sending };
        Ok(match variable.optional()? {
            Some(variable) => take(chosen).send(variable, sending),
            None => take(chosen).default_sending(sending),
        })
    })
}

/// Adds an output port that sends true when a variable (`derivative` 0), or its first or second
/// derivative, crosses `level` in that direction. Either way, it sends false downwards.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_watch(
    options: OptionsPtr,
    port: TextPtr,
    variable: TextPtr,
    derivative: u32,
    direction: Direction,
    level: f64,
) -> Status {
    change(options, |chosen| {
        let crossing = match direction {
            FMUW_CROSS_EITHER_WAY => Threshold::either_way,
            FMUW_CROSS_RISING => Threshold::rising,
            FMUW_CROSS_FALLING => Threshold::falling,
            _ => return Err(misuse(format!("{direction} is not an FMUW_CROSS_ constant"))),
        };
        let refusal = |_| bad_input(format!("derivative {derivative} cannot be watched"));
        let threshold = crossing(variable.get("variable")?, level)
            .of_derivative(derivative.try_into().map_err(refusal)?)
            .named(port.get("port")?);
        Ok(take(chosen).watch(threshold))
    })
}

/// Adds an input port whose messages change a continuous state, under Model Exchange.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_perturb(
    options: OptionsPtr,
    port: TextPtr,
    state: TextPtr,
    how: How,
) -> Status {
    change(options, |chosen| {
        let how = match how {
            FMUW_PERTURB_ADD => Perturbation::Add,
            FMUW_PERTURB_RESET => Perturbation::Reset,
            _ => return Err(misuse(format!("{how} is not an FMUW_PERTURB_ constant"))),
        };
        let (port, state) = (port.get("port")?, state.get("state")?);
        Ok(take(chosen).perturb(port, state, how))
    })
}

/// Sends the FMU's warnings and the wrapper's own to `log`. `context` may be NULL, and must stay
/// valid until the last model made with these options is freed.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_options_log(options: OptionsPtr, log: Log, context: *mut c_void) -> Status {
    change(options, |chosen| {
        let (log, context) = (required(log, "log")?, Context(context));
        Ok(take(chosen).log(move |message| log(context.pointer(), c_string(message).as_ptr())))
    })
}

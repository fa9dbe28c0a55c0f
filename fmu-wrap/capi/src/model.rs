//! The life cycle of an atomic model.

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicU64, Ordering};

use fmu_wrap::{Atomic, Cause, Value, Wrapper};

use crate::bag::Bag;
use crate::boundary::{BagPtr, Lock, ModelPtr, TextPtr, Texts, create, give, required};
use crate::fmu::Fmu;
use crate::options::Options;
use crate::status::{Outcome, Status, bad_input, guard, misuse, nth};

/// An instance of an FMU as an atomic model. All times are absolute.
pub struct Model {
    thread: u64,
    /// `None` only while it is being freed.
    wrapper: Lock<Option<Wrapper>>,
    texts: Texts,
}

/// Unlike `std::thread::current`, this allocates nothing that valgrind would report as a leak.
fn this_thread() -> u64 {
    static THREADS: AtomicU64 = AtomicU64::new(0);
    thread_local!(static THIS: u64 = THREADS.fetch_add(1, Ordering::Relaxed));
    THIS.with(|this| *this)
}

fn on_its_thread(model: Option<&Model>) -> Outcome<&Model> {
    let model = Some(required(model, "model")?).filter(|model| model.thread == this_thread());
    model.ok_or_else(|| misuse("a model may only be used on the thread that made it"))
}

pub(crate) fn ask<T>(
    model: Option<&Model>,
    read: impl FnOnce(&Wrapper, &Texts) -> Outcome<T>,
) -> Outcome<T> {
    let model = on_its_thread(model)?;
    read(required(model.wrapper.read()?.as_ref(), "model")?, &model.texts)
}

fn drive(model: ModelPtr, act: impl FnOnce(&mut Wrapper) -> Outcome) -> Status {
    guard(|| act(required(on_its_thread(model.get())?.wrapper.write()?.as_mut(), "model")?))
}

fn causes(wrapper: &Wrapper) -> &[Cause] {
    wrapper.last_event().map_or(&[], |event| &event.causes)
}

/// Instantiates the FMU and sets its start values. `options` may be NULL, for the defaults.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_new(
    fmu: Option<&Fmu>,
    options: Option<&Options>,
    result: Option<&mut MaybeUninit<*mut Model>>,
) -> Status {
    create(result, || {
        let fmu = required(fmu, "fmu")?.0.read()?;
        let wrapper = match options {
            Some(options) => Wrapper::new(&fmu, &*options.0.read()?),
            None => Wrapper::new(&fmu, &fmu_wrap::Options::new()),
        }?;
        Ok(Model {
            thread: this_thread(),
            wrapper: Lock::new(Some(wrapper)),
            texts: Texts::default(),
        })
    })
}

/// Frees a model, at any stage of its life.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_free(model: ModelPtr) -> Status {
    // Dropped under the lock, since the FMU may log as it goes and the callback use the model.
    model.free(|model| on_its_thread(Some(model))?.wrapper.last_use(|wrapper| *wrapper = None))
}

/// Call before the start, any number of times, to make initial values consistent across links.
/// Takes initial values for some inputs, and fills `outputs` with those that would follow.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_negotiate(
    model: ModelPtr,
    inputs: Option<&Bag>,
    outputs: BagPtr,
) -> Status {
    drive(model, |wrapper| {
        let inputs = required(inputs, "inputs")?.0.read()?;
        let mut outputs = required(outputs.get(), "outputs")?.0.write()?;
        let mut answers = Vec::new();
        wrapper.negotiate(&inputs.messages, &mut answers)?;
        *outputs.emptied() = answers;
        Ok(())
    })
}

/// Call once, to end initialization.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_start(model: ModelPtr) -> Status {
    drive(model, |wrapper| Ok(wrapper.start()?))
}

/// The time of the next internal event if no input comes first, or INFINITY.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_next_time(
    model: Option<&Model>,
    result: Option<&mut MaybeUninit<f64>>,
) -> Status {
    give(result, || ask(model, |wrapper, _| Ok(wrapper.next_time())))
}

/// Call at the next time, before the transition. Replaces the bag's messages with those sent.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_output(model: Option<&Model>, outputs: BagPtr) -> Status {
    guard(|| {
        ask(model, |wrapper, _| {
            wrapper.output(required(outputs.get(), "outputs")?.0.write()?.emptied());
            Ok(())
        })
    })
}

/// Call at the next time if no input arrives then.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_internal(model: ModelPtr) -> Status {
    drive(model, |wrapper| Ok(wrapper.internal()?))
}

/// Call when inputs arrive at `time`, between the last transition and the next time. An engine
/// whose clock rounds may pass the next time itself: no output is lost.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_external(model: ModelPtr, time: f64, inputs: Option<&Bag>) -> Status {
    drive(model, |wrapper| {
        Ok(wrapper.external(time, &required(inputs, "inputs")?.0.read()?.messages)?)
    })
}

/// Call when inputs arrive at the next time, after fmuw_model_output.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_confluent(model: ModelPtr, inputs: Option<&Bag>) -> Status {
    drive(model, |wrapper| Ok(wrapper.confluent(&required(inputs, "inputs")?.0.read()?.messages)?))
}

/// Call once, when the run ends at `time`.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_finish(model: ModelPtr, time: f64) -> Status {
    drive(model, |wrapper| Ok(wrapper.finish(time)?))
}

/// A promise for parallel engines: if no input arrives before `quiet_until`, nothing is sent on
/// this output port before the resulting time.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_earliest_output(
    model: Option<&Model>,
    port: usize,
    quiet_until: f64,
    result: Option<&mut MaybeUninit<f64>>,
) -> Status {
    give(result, || {
        ask(model, |wrapper, _| {
            nth(wrapper.outputs(), port, "port")?;
            Ok(wrapper.earliest_output(port, quiet_until))
        })
    })
}

/// Whether the model has asked to end the simulation.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_has_ended(
    model: Option<&Model>,
    result: Option<&mut MaybeUninit<bool>>,
) -> Status {
    give(result, || ask(model, |wrapper, _| Ok(wrapper.has_ended())))
}

/// Fills `values` with a message for each recorded variable, in order, at a time from the last
/// transition to the next time. With this call the engine promises no input before `time`.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_observe(model: ModelPtr, time: f64, values: BagPtr) -> Status {
    drive(model, |wrapper| {
        let mut bag = required(values.get(), "values")?.0.write()?;
        let mut values = vec![Value::Float(0.0); wrapper.recorded().len()];
        wrapper.observe(time, &mut values)?;
        bag.hold(&values);
        Ok(())
    })
}

/// The number of causes of the event that the last transition handled: 0 if it handled none.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_event_cause_count(
    model: Option<&Model>,
    result: Option<&mut MaybeUninit<usize>>,
) -> Status {
    give(result, || ask(model, |wrapper, _| Ok(causes(wrapper).len())))
}

/// The time of that event, or NAN if there was none. Under Co-Simulation it may be before the
/// transition.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_event_time(
    model: Option<&Model>,
    result: Option<&mut MaybeUninit<f64>>,
) -> Status {
    let time = |wrapper: &Wrapper| wrapper.last_event().map_or(f64::NAN, |event| event.time);
    give(result, || ask(model, |wrapper, _| Ok(time(wrapper))))
}

/// One of its causes in words, such as "indicator 0 rises", valid until the model is freed.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_event_cause(
    model: Option<&Model>,
    index: usize,
    result: Option<&mut MaybeUninit<*const c_char>>,
) -> Status {
    give(result, || {
        ask(model, |wrapper, texts| {
            Ok(texts.lend(&nth(causes(wrapper), index, "cause")?.to_string()))
        })
    })
}

/// Fills two bags with the recorded variables just before and just after that event. They are left
/// empty if there was none, or without the flag "values_at_events".
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_event_values(
    model: Option<&Model>,
    before: BagPtr,
    after: BagPtr,
) -> Status {
    guard(|| {
        ask(model, |wrapper, _| {
            let mut before = required(before.get(), "before")?.0.write()?;
            let mut after = required(after.get(), "after")?.0.write()?;
            before.hold(wrapper.last_event().map_or(&[], |event| &event.before));
            after.hold(wrapper.last_event().map_or(&[], |event| &event.after));
            Ok(())
        })
    })
}

/// A count of the work so far: "events", "steps" and "nanoseconds_inside_fmu" (with the flag
/// "timed"); for Model Exchange "rejected_steps", "requantizations", "evaluations",
/// "single_derivatives", "indicator_evaluations", "jacobians" and "factorizations"; for
/// Co-Simulation "snapshots" and "rollbacks". Those of the other interface are 0.
#[unsafe(no_mangle)]
pub extern "C" fn fmuw_model_statistic(
    model: Option<&Model>,
    name: TextPtr,
    result: Option<&mut MaybeUninit<u64>>,
) -> Status {
    give(result, || {
        let stats = ask(model, |wrapper, _| Ok(wrapper.stats()))?;
        let solver = stats.solver.unwrap_or_default();
        let stepped = stats.co_simulation.unwrap_or_default();
        Ok(match name.get("name")? {
            "events" => stats.events,
            "nanoseconds_inside_fmu" => stats.time_inside.as_nanos().try_into().unwrap_or(u64::MAX),
            "steps" => solver.steps + stepped.steps,
            "snapshots" => stepped.snapshots,
            "rollbacks" => stepped.rollbacks,
            "rejected_steps" => solver.rejected_steps,
            "requantizations" => solver.requantizations,
            "evaluations" => solver.evaluations,
            "single_derivatives" => solver.single_derivatives,
            "indicator_evaluations" => solver.indicator_evaluations,
            "jacobians" => solver.jacobians,
            "factorizations" => solver.factorizations,
            name => return Err(bad_input(format!("no statistic `{name}`"))),
        })
    })
}

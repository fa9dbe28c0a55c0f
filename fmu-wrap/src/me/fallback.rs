//! Lets `bdf` take over a run that `auto` has lost, so that `auto` fails only where `bdf` does.
//!
//! An FMU may be unusable after an Error at a point that one of `auto`'s methods only tried. A new
//! instance is then brought from the start to the present under `bdf`, with the same inputs. Some
//! FMUs' own solvers fail at an event by chance, so if that fails too, tighter tolerances follow.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use qss::Method;

use super::ModelExchange;
use super::equations::Equations;
use crate::instance::LogCallback;
use crate::wrapper::Engine;
use crate::wrapper::outputs::Outputs;
use crate::{Error, ErrorKind, FmuState, Message, ModelEvent, Options, Port, Stats, Value};

/// Memory must not grow with the length of a run, so one with more inputs is not repeated. These
/// take 64 kB, which a system of thousands of models can afford.
const MOST_INPUTS: usize = 1000;
/// The tolerance of each repeat, as a part of the first. Two examples of the Modelica library fail
/// at a third to a half of all tolerances near 1e-6, with no pattern.
const TOLERANCES: [f64; 3] = [1.0, 0.5, 0.25];

type Run<E> = ModelExchange<E>;
type Adjustment<'a> = &'a dyn Fn(Options) -> Options;
type Make<E> = Box<dyn Fn(Adjustment) -> Result<Run<E>, Error>>;

/// The inputs so far.
#[derive(Default)]
struct History {
    initial: Vec<Message>,
    /// The time and the number of messages of each transition that had any.
    bags: Vec<(f64, usize)>,
    messages: Vec<Message>,
}

struct Fallback<E> {
    run: Run<E>,
    make: Make<E>,
    log: Option<LogCallback>,
    /// `None` once the run cannot be repeated.
    history: Option<History>,
    /// That of the first run, if it has one.
    tolerance: Option<f64>,
    repeats: usize,
}

/// The engine that `make` gives, under `auto` with this fallback. `make` passes all its options
/// through the adjustment that it is given.
pub(super) fn engine<E: Equations + 'static>(
    options: &Options,
    make: impl Fn(Adjustment) -> Result<Run<E>, Error> + 'static,
) -> Result<Box<dyn Engine>, Error> {
    let run = make(&|options| options)?;
    if options.solver != Method::Auto {
        return Ok(Box::new(run));
    }
    let (make, log, history) = (Box::new(make), options.log.clone(), Some(History::default()));
    let tolerance = run.options.tolerance;
    Ok(Box::new(Fallback { run, make, log, history, tolerance, repeats: 0 }))
}

impl<E: Equations> Fallback<E> {
    /// Does in a new run the `call` that has failed, at time `t` or at the start.
    #[cold]
    fn repeat(
        &mut self,
        error: Error,
        t: Option<f64>,
        events_before: u64,
        call: impl Fn(&mut Run<E>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let is_lost = |run: &Run<E>| run.driven().is_none_or(|it| it.plant.equations.is_lost());
        let mut may_help =
            error.kind() == ErrorKind::Simulation && !self.run.x.is_empty() && !is_lost(&self.run);
        let most = if self.tolerance.is_some() { TOLERANCES.len() } else { 1 };
        while let Some(history) = self.history.as_ref().filter(|_| may_help && self.repeats < most)
        {
            let tolerance = self.tolerance.map(|it| it * TOLERANCES[self.repeats]);
            self.repeats += 1;
            // The user has had the FMU's messages up to here.
            let has_caught_up = Arc::new(AtomicBool::new(false));
            let adjust = |mut options: Options| {
                let (log, has_caught_up) = (options.log.take(), has_caught_up.clone());
                options.tolerance = tolerance.or(options.tolerance);
                options.solver(Method::Bdf).log(move |message| {
                    log.iter()
                        .filter(|_| has_caught_up.load(Ordering::Relaxed))
                        .for_each(|it| it(message));
                })
            };
            let Ok(mut run) = (self.make)(&adjust) else { break };
            // Receivers must not miss an event that the two runs place on either side of the present.
            let has_same_past =
                |run: &Run<E>| run.events == events_before || !run.outputs().is_active();
            if replay(&mut run, history, t).is_err()
                || !has_same_past(&run)
                || call(&mut run).is_err()
            {
                may_help = !is_lost(&run);
                continue;
            }
            has_caught_up.store(true, Ordering::Relaxed);
            if let Some(log) = &self.log {
                let tighter = tolerance.filter(|_| self.repeats > 1);
                let how =
                    tighter.map_or_else(String::new, |it| format!(" at a tolerance of {it:e}"));
                log(&format!("auto has failed, so bdf repeats the run{how}: {}", error.message()));
            }
            self.run = run;
            return Ok(());
        }
        Err(error)
    }
}

/// Gives a new run all inputs so far, until its next transition is not before `until`.
fn replay<E: Equations>(
    run: &mut Run<E>,
    history: &History,
    until: Option<f64>,
) -> Result<(), Error> {
    run.negotiate(&history.initial, &mut Vec::new())?;
    let Some(until) = until else { return Ok(()) };
    run.start()?;
    let catch_up = |run: &mut Run<E>, t: f64| {
        while run.next_time() < t {
            run.transition(run.next_time(), &[])?;
            run.clear_outbox();
        }
        while !run.outputs().outbox.is_empty() {
            run.clear_outbox();
        }
        if run.has_ended() { Err(Error::simulation("the model ends sooner")) } else { Ok(()) }
    };
    let mut messages = &history.messages[..];
    for &(t, count) in &history.bags {
        catch_up(run, t)?;
        run.transition(t, messages.split_off(..count).unwrap_or_default())?;
    }
    catch_up(run, until)
}

impl<E: Equations> Engine for Fallback<E> {
    fn inputs(&self) -> &[Port] {
        self.run.inputs()
    }

    fn outputs(&self) -> &Outputs {
        self.run.outputs()
    }

    fn negotiate(&mut self, inputs: &[Message], outputs: &mut Vec<Message>) -> Result<(), Error> {
        self.history.iter_mut().for_each(|history| history.initial.extend_from_slice(inputs));
        self.run.negotiate(inputs, outputs)
    }

    fn start(&mut self) -> Result<(), Error> {
        self.run.start().or_else(|error| self.repeat(error, None, 0, Run::start))
    }

    fn time(&self) -> f64 {
        self.run.time()
    }

    fn next_time(&self) -> f64 {
        self.run.next_time()
    }

    fn clear_outbox(&mut self) {
        self.run.clear_outbox();
    }

    fn transition(&mut self, t: f64, inputs: &[Message]) -> Result<(), Error> {
        let events = self.run.events;
        if let Err(error) = self.run.transition(t, inputs) {
            self.repeat(error, Some(t), events, |run| run.transition(t, inputs))?;
        }
        if let Some(history) = self.history.as_mut().filter(|_| !inputs.is_empty()) {
            history.bags.push((t, inputs.len()));
            history.messages.extend_from_slice(inputs);
            self.history.take_if(|history| history.messages.len() > MOST_INPUTS);
        }
        Ok(())
    }

    fn finish(&mut self, t: f64) -> Result<(), Error> {
        self.run.finish(t)
    }

    fn has_ended(&self) -> bool {
        self.run.has_ended()
    }

    fn recorded(&self) -> &[Port] {
        self.run.recorded()
    }

    fn observe(&mut self, t: f64, values: &mut [Value]) -> Result<(), Error> {
        self.run.observe(t, values)
    }

    fn read(&mut self, t: f64, names: &[&str]) -> Result<Vec<Value>, Error> {
        self.run.read(t, names)
    }

    fn save_state(&mut self, t: f64) -> Result<FmuState, Error> {
        self.run.save_state(t)
    }

    fn last_event(&self) -> Option<&ModelEvent> {
        self.run.last_event()
    }

    fn stats(&self) -> Stats {
        let mut stats = self.run.stats();
        let first = stats.solver.as_mut().and_then(|solver| solver.handovers.first_mut());
        if let Some(first) = first.filter(|_| self.repeats > 0) {
            first.reason = "the run was repeated after auto had failed";
        }
        stats
    }
}

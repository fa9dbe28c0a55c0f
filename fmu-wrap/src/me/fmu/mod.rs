//! A Model Exchange FMU as a [`System`].

mod events;
mod member;
mod witnesses;

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::time::Duration;

use qss::{Event, ModelError, Next, Structure, System};

use self::witnesses::Witnesses;
use crate::instance::{EventInfo, Instance, Pattern, Reader};
use crate::me::equations::Equations;
use crate::me::openmodelica::OpenModelica;
use crate::me::single::SingleAccess;
use crate::wrapper::setup::Catalog;
use crate::{Error, FmiVersion, FmuState, Options, Port, Value, Variability};

/// Rough operations for the calls themselves, for each state, and for each other continuous variable.
/// The last is the median in nanoseconds over the Modelica library, where it ranges from 2 to 200.
const CALL_COST: f64 = 40.0;
const STATE_COST: f64 = 5.0;
const VARIABLE_COST: f64 = 30.0;

/// What the FMU has been asked for since it was last written to.
#[derive(Clone, Copy, PartialEq)]
enum Asked {
    Nothing,
    /// Only derivatives or indicators.
    Vectors,
    Variables,
}

pub(in crate::me) struct FmuEquations {
    instance: Instance,
    /// The time and states that the FMU holds. Writing them again would void what it has cached.
    time: f64,
    x: Vec<f64>,
    asked: Asked,
    openmodelica: Option<OpenModelica>,
    /// The first Error since the last point that could be evaluated.
    refusal: Option<String>,
    initial: Vec<f64>,
    nominals: Vec<f64>,
    next_time_event: f64,
    pattern: Option<Pattern>,
    single: Option<SingleAccess>,
    witnesses: Option<Witnesses>,
    options: Options,
    recorded: Reader,
    readers: HashMap<usize, Reader>,
    /// For each followed Boolean, whether it has been false and whether true in the rounds of events.
    followed: BTreeMap<usize, [bool; 2]>,
}

impl FmuEquations {
    /// Takes an instance that is initializing at `start`.
    pub(in crate::me) fn new(instance: Instance, options: &Options, start: f64) -> Self {
        let states = instance.state_count();
        Self {
            openmodelica: OpenModelica::new(&instance, start),
            instance,
            refusal: None,
            time: start,
            x: vec![0.0; states],
            asked: Asked::Nothing,
            initial: Vec::new(),
            nominals: vec![1.0; states],
            next_time_event: f64::INFINITY,
            pattern: None,
            single: None,
            witnesses: None,
            options: options.clone(),
            recorded: Reader::default(),
            readers: HashMap::new(),
            followed: BTreeMap::new(),
        }
    }

    #[inline]
    fn place(&mut self, t: f64, x: &[f64]) -> Result<(), Error> {
        self.set_time(t)?;
        if x != self.x {
            self.x.copy_from_slice(x);
            self.asked = Asked::Nothing;
            self.forget_settled_indicators();
            // A discarded call leaves the FMU with other states than these.
            let outcome = self.instance.set_states(x).inspect_err(|_| self.x.fill(f64::NAN));
            outcome.map_err(|error| self.first_cause(error))?;
        }
        let Some(exporter) = &mut self.openmodelica else { return Ok(()) };
        exporter.discard_first_result(&mut self.instance)
    }

    #[inline]
    fn forget_settled_indicators(&mut self) {
        self.openmodelica.iter_mut().for_each(|exporter| exporter.settled_indicators.clear());
    }

    /// An FMU that will not be moved after an Error has stopped because of that Error.
    #[cold]
    fn first_cause(&self, error: Error) -> Error {
        self.refusal.as_ref().map_or(error, Error::simulation)
    }

    /// Concludes an evaluation at a point that the solver may only be trying. Many FMUs answer
    /// Error where FMI asks for Discard, and go on unharmed, so the solver may try another point.
    #[inline]
    fn conclude_trial(&mut self, outcome: Result<(), Error>) -> Result<(), ModelError> {
        match outcome {
            Ok(()) if self.refusal.is_none() => Ok(()),
            Ok(()) => {
                self.refusal = None;
                self.instance.disregard_error();
                Ok(())
            }
            Err(error) => {
                self.asked = Asked::Vectors;
                if !self.instance.has_returned_error() || error.is_discard() {
                    return Err(error.into());
                }
                let cause = self.refusal.get_or_insert_with(|| error.message().to_owned());
                Err(ModelError::recoverable(cause.clone()))
            }
        }
    }

    #[inline]
    fn prepare_for_vectors(&mut self) {
        if self.asked == Asked::Nothing {
            self.asked = Asked::Vectors;
        }
    }

    /// For a vector OpenModelica computes a part of the model, and then takes all of it for up to
    /// date. Writing the time again makes it compute the rest.
    fn prepare_for_variables(&mut self) -> Result<(), Error> {
        self.openmodelica.iter_mut().for_each(OpenModelica::note_reading);
        if std::mem::replace(&mut self.asked, Asked::Variables) == Asked::Vectors {
            self.instance.set_time(self.time)?;
        }
        Ok(())
    }

    /// Prepares the FMU, where it stands, for a call that rests on all of the model.
    #[inline]
    fn compute_all(&mut self) -> Result<(), Error> {
        if self.openmodelica.is_none() || self.asked == Asked::Variables {
            return Ok(());
        }
        self.prepare_for_variables()?;
        self.openmodelica
            .iter_mut()
            .try_for_each(|exporter| exporter.compute_all(&mut self.instance))
    }
}

impl System for FmuEquations {
    fn initial_state(&self) -> Vec<f64> {
        self.initial.clone()
    }

    #[inline]
    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> Result<(), ModelError> {
        self.place(t, x)?;
        self.prepare_for_vectors();
        let outcome = self.instance.get_derivatives(dx);
        self.conclude_trial(outcome)
    }

    fn indicator_count(&self) -> usize {
        self.instance.indicator_count()
    }

    #[inline]
    fn indicators(&mut self, t: f64, x: &[f64], z: &mut [f64]) -> Result<(), ModelError> {
        self.place(t, x)?;
        if let Some(exporter) = &self.openmodelica
            && !exporter.settled_indicators.is_empty()
        {
            z.copy_from_slice(&exporter.settled_indicators);
            return Ok(());
        }
        let outcome = self.compute_all().and_then(|()| {
            self.prepare_for_vectors();
            self.instance.get_indicators(z)
        });
        self.conclude_trial(outcome)
    }

    fn heeds_rise(&self, _: usize) -> bool {
        !self.instance.fmu().description().mistakes_rises_for_falls()
    }

    fn witness_count(&mut self) -> usize {
        self.witnesses.get_or_insert_with(|| Witnesses::new(&self.instance)).count()
    }

    fn witnesses(
        &mut self,
        t: f64,
        x: &[f64],
        chosen: &[usize],
        values: &mut [f64],
    ) -> Result<(), ModelError> {
        self.place(t, x)?;
        self.prepare_for_variables()?;
        let Some(witnesses) = &mut self.witnesses else { return Ok(()) };
        let outcome = witnesses.read(&mut self.instance, chosen, values);
        self.conclude_trial(outcome)
    }

    fn next_time_event(&self) -> f64 {
        self.next_time_event
    }

    fn event(&mut self, _: &Event, x: &mut [f64]) -> Result<Next, ModelError> {
        let info = self.settle_event()?;
        let next = self.conclude_event(info)?;
        x.copy_from_slice(&self.x);
        Ok(next)
    }

    fn needs_completed_steps(&self) -> bool {
        self.instance.needs_completed_step()
    }

    fn step_completed(&mut self, t: f64, x: &[f64]) -> Result<Next, ModelError> {
        self.place(t, x)?;
        if let Some(exporter) = &mut self.openmodelica
            && exporter.prepare_completed_step(&mut self.instance)?
        {
            self.asked = Asked::Vectors;
        }
        self.compute_all()?;
        Ok(match self.instance.completed_step().map_err(|error| self.first_cause(error))? {
            info if info.terminate => Next::Terminate,
            info if info.enter_event_mode => Next::Event,
            _ => Next::Continue,
        })
    }

    fn nominals(&self) -> Option<&[f64]> {
        Some(&self.nominals)
    }

    fn structure(&self) -> Option<Structure> {
        let mut structure = Structure::new();
        for row in self.pattern.as_ref()? {
            match row {
                Some(states) => structure.push(states.iter().copied()),
                None => structure.push_dense(),
            }
        }
        Some(structure)
    }

    fn computes_on_demand(&self) -> bool {
        self.single.is_some()
    }

    fn some_derivatives(
        &mut self,
        t: f64,
        x: &[f64],
        read: &[usize],
        wanted: &[usize],
        dx: &mut [f64],
    ) -> Result<(), ModelError> {
        self.set_time(t)?;
        let Some(single) = &mut self.single else { return self.derivatives(t, x, dx) };
        read.iter().for_each(|&state| self.x[state] = x[state]);
        self.asked = Asked::Vectors;
        let outcome = single.derivatives(&mut self.instance, &self.x, read, wanted, dx);
        self.conclude_trial(outcome)
    }

    fn evaluation_cost(&self) -> Option<f64> {
        let variables = self.instance.fmu().description().variables().iter();
        let continuous =
            variables.filter(|variable| variable.variability() == Variability::Continuous);
        let others = continuous.count().saturating_sub(2 * self.x.len());
        Some(CALL_COST + STATE_COST * self.x.len() as f64 + VARIABLE_COST * others as f64)
    }

    fn state_name(&self, state: usize) -> String {
        self.instance.state_names().swap_remove(state)
    }
}

impl Equations for FmuEquations {
    fn catalog(&self) -> Catalog<'_> {
        Catalog::of(&self.instance)
    }

    fn start(&mut self) -> Result<Next, Error> {
        self.exit_initialization()?;
        if self.options.single_derivatives {
            self.single = SingleAccess::new(&self.instance, self.options.log.clone());
        }
        let info = self.settle_event()?;
        let next = self.conclude_event(EventInfo { nominals_changed: true, ..info })?;
        self.initial.clone_from(&self.x);
        Ok(next)
    }

    fn is_readable_before_start(&self, variable: usize) -> bool {
        let model = self.instance.fmu().description();
        model.fmi_version() != FmiVersion::V1 && model.answers_before_start(variable)
    }

    #[inline]
    fn set_time(&mut self, t: f64) -> Result<(), Error> {
        if t != self.time {
            self.instance.set_time(t).map_err(|error| self.first_cause(error))?;
            (self.time, self.asked) = (t, Asked::Nothing);
            self.openmodelica.iter_mut().for_each(|exporter| exporter.note_time(t));
        }
        Ok(())
    }

    fn set(&mut self, variable: usize, value: &Value) -> Result<(), Error> {
        self.asked = Asked::Nothing;
        self.instance.set(variable, value)
    }

    fn begin_event(&mut self, t: f64, x: &[f64]) -> Result<(), Error> {
        self.place(t, x)?;
        self.forget_settled_indicators();
        self.instance.enter_event_mode().map_err(|error| self.first_cause(error))
    }

    fn get(&mut self, t: f64, x: Option<&[f64]>, variable: usize) -> Result<Value, Error> {
        if let Some(x) = x {
            self.place(t, x)?;
            self.prepare_for_variables()?;
        }
        let reader =
            self.readers.entry(variable).or_insert_with(|| self.instance.reader(&[variable]));
        let mut value = Value::Bool(false);
        self.instance.read(reader, std::slice::from_mut(&mut value))?;
        Ok(value)
    }

    fn choose_recorded(&mut self, asked: &[String]) -> Result<Vec<Port>, Error> {
        let (variables, ports) = self.catalog().recorded(asked, self.instance.state_variables())?;
        self.recorded = self.instance.reader(&variables);
        Ok(ports)
    }

    fn read_recorded(&mut self, t: f64, x: &[f64], values: &mut [Value]) -> Result<(), Error> {
        self.place(t, x)?;
        self.prepare_for_variables()?;
        self.instance.read(&mut self.recorded, values)?;
        let Some(exporter) = &mut self.openmodelica else { return Ok(()) };
        exporter.check_row(&mut self.instance, &mut self.recorded, values)
    }

    fn state_positions(&self, variable: usize) -> Option<Range<usize>> {
        let is_negated = self.instance.fmu().description().variables()[variable].is_negated();
        self.instance.state_positions(variable).filter(|_| !is_negated)
    }

    fn save_state(&mut self, t: f64, x: &[f64]) -> Result<FmuState, Error> {
        self.instance.check_serializable()?;
        self.place(t, x)?;
        self.instance.serialize(t, Vec::new())
    }

    fn terminate(&mut self) -> Result<(), Error> {
        self.instance.terminate()
    }

    fn time_inside(&self) -> Duration {
        self.instance.time_inside()
    }

    fn follow(&mut self, variable: usize) {
        self.followed.insert(variable, [false; 2]);
    }

    fn take_pulse(&mut self, variable: usize) -> bool {
        self.instance.take_tick(variable)
            || self.followed.get_mut(&variable).map(std::mem::take) == Some([true; 2])
    }

    fn is_lost(&self) -> bool {
        self.instance.is_lost()
    }
}

//! A Model Exchange FMU as a [`System`].

use std::collections::HashMap;
use std::ops::Range;
use std::time::Duration;

use qss::{Event, ModelError, Next, Structure, System};

use super::equations::Equations;
use super::single::SingleAccess;
use crate::instance::{Instance, Reader};
use crate::wrapper::setup::Catalog;
use crate::{Error, FmiVersion, Options, Value, Variability};

/// Rough operations for the calls themselves, for each state, and for each other continuous variable.
const CALL_COST: f64 = 40.0;
const STATE_COST: f64 = 5.0;
const VARIABLE_COST: f64 = 10.0;

/// What the FMU has been asked for since it was last written to.
#[derive(Clone, Copy, PartialEq)]
enum Asked {
    Nothing,
    /// Only derivatives or indicators.
    Vectors,
    Variables,
}

pub(super) struct FmuEquations {
    instance: Instance,
    /// The time and states that the FMU holds. Writing them again would void what it has cached.
    time: f64,
    x: Vec<f64>,
    asked: Asked,
    initial: Vec<f64>,
    nominals: Vec<f64>,
    next_time_event: f64,
    structure: Option<Structure>,
    single: Option<SingleAccess>,
    options: Options,
    recorded: Reader,
    readers: HashMap<usize, Reader>,
}

impl FmuEquations {
    /// Takes an instance that is initializing at `start`.
    pub(super) fn new(instance: Instance, options: &Options, start: f64) -> Self {
        let states = instance.state_count();
        Self {
            instance,
            time: start,
            x: vec![0.0; states],
            asked: Asked::Nothing,
            initial: Vec::new(),
            nominals: vec![1.0; states],
            next_time_event: f64::INFINITY,
            structure: None,
            single: None,
            options: options.clone(),
            recorded: Reader::default(),
            readers: HashMap::new(),
        }
    }

    #[inline]
    fn place(&mut self, t: f64, x: &[f64]) -> Result<(), Error> {
        self.set_time(t)?;
        if x != self.x {
            self.x.copy_from_slice(x);
            self.asked = Asked::Nothing;
            // A discarded call leaves the FMU with other states than these.
            self.instance.set_states(x).inspect_err(|_| self.x.fill(f64::NAN))?;
        }
        Ok(())
    }

    #[inline]
    fn place_for_vectors(&mut self, t: f64, x: &[f64]) -> Result<(), Error> {
        self.place(t, x)?;
        if self.asked == Asked::Nothing {
            self.asked = Asked::Vectors;
        }
        Ok(())
    }

    /// For a vector OpenModelica computes a part of the model, and then takes all of it for up to
    /// date. Writing the time again makes it compute the rest.
    fn place_for_variables(&mut self, t: f64, x: &[f64]) -> Result<(), Error> {
        self.place(t, x)?;
        if std::mem::replace(&mut self.asked, Asked::Variables) == Asked::Vectors {
            self.instance.set_time(t)?;
        }
        Ok(())
    }

    /// Iterates in Event Mode until nothing changes, and returns to Continuous-Time Mode.
    fn settle(&mut self, mut read_nominals: bool) -> Result<Next, Error> {
        let info = self.instance.settle_event()?;
        self.asked = Asked::Variables;
        read_nominals |= info.nominals_changed;
        self.next_time_event = info.next_event_time.unwrap_or(f64::INFINITY);
        if info.terminate {
            return Ok(Next::Terminate);
        }
        self.instance.enter_continuous_time_mode()?;
        // Whatever the flag says: some exporters reset states without setting it.
        self.instance.get_states(&mut self.x)?;
        if read_nominals {
            self.instance.get_nominals(&mut self.nominals)?;
        }
        Ok(Next::Continue)
    }
}

impl System for FmuEquations {
    fn initial_state(&self) -> Vec<f64> {
        self.initial.clone()
    }

    #[inline]
    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> Result<(), ModelError> {
        self.place_for_vectors(t, x)?;
        Ok(self.instance.get_derivatives(dx)?)
    }

    fn indicator_count(&self) -> usize {
        self.instance.indicator_count()
    }

    #[inline]
    fn indicators(&mut self, t: f64, x: &[f64], z: &mut [f64]) -> Result<(), ModelError> {
        self.place_for_vectors(t, x)?;
        Ok(self.instance.get_indicators(z)?)
    }

    fn next_time_event(&self) -> f64 {
        self.next_time_event
    }

    fn event(&mut self, _: &Event, x: &mut [f64]) -> Result<Next, ModelError> {
        let next = self.settle(false)?;
        x.copy_from_slice(&self.x);
        Ok(next)
    }

    fn needs_completed_steps(&self) -> bool {
        self.instance.needs_completed_step()
    }

    fn step_completed(&mut self, t: f64, x: &[f64]) -> Result<Next, ModelError> {
        self.place(t, x)?;
        Ok(match self.instance.completed_step()? {
            info if info.terminate => Next::Terminate,
            info if info.enter_event_mode => Next::Event,
            _ => Next::Continue,
        })
    }

    fn nominals(&self) -> Option<&[f64]> {
        Some(&self.nominals)
    }

    fn structure(&self) -> Option<Structure> {
        self.structure.clone()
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
        Ok(single.derivatives(&mut self.instance, &self.x, read, wanted, dx)?)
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
        self.instance.exit_initialization()?;
        self.structure = self.instance.state_dependencies()?.map(|rows| {
            let mut structure = Structure::new();
            for row in rows {
                match row {
                    Some(states) => structure.push(states),
                    None => structure.push_dense(),
                }
            }
            structure
        });
        if self.options.single_derivatives {
            self.single = SingleAccess::new(&self.instance, self.options.log.clone());
        }
        let next = self.settle(true)?;
        self.initial.clone_from(&self.x);
        Ok(next)
    }

    fn is_readable_before_start(&self) -> bool {
        self.instance.fmu().description().fmi_version() != FmiVersion::V1
    }

    #[inline]
    fn set_time(&mut self, t: f64) -> Result<(), Error> {
        if t != self.time {
            self.instance.set_time(t)?;
            (self.time, self.asked) = (t, Asked::Nothing);
        }
        Ok(())
    }

    fn set(&mut self, variable: usize, value: &Value) -> Result<(), Error> {
        self.asked = Asked::Nothing;
        self.instance.set(variable, value)
    }

    fn begin_event(&mut self, t: f64, x: &[f64]) -> Result<(), Error> {
        self.place(t, x)?;
        self.instance.enter_event_mode()
    }

    fn get(&mut self, t: f64, x: Option<&[f64]>, variable: usize) -> Result<Value, Error> {
        x.map_or(Ok(()), |x| self.place_for_variables(t, x))?;
        let reader =
            self.readers.entry(variable).or_insert_with(|| self.instance.reader(&[variable]));
        let mut value = Value::Bool(false);
        self.instance.read(reader, std::slice::from_mut(&mut value))?;
        Ok(value)
    }

    fn choose_recorded(&mut self, variables: &[usize]) {
        self.recorded = self.instance.reader(variables);
    }

    fn read_recorded(&mut self, t: f64, x: &[f64], values: &mut [Value]) -> Result<(), Error> {
        self.place_for_variables(t, x)?;
        self.instance.read(&mut self.recorded, values)
    }

    fn state_variables(&self) -> Vec<usize> {
        self.instance.state_variables()
    }

    fn state_positions(&self, variable: usize) -> Option<Range<usize>> {
        let is_negated = self.instance.fmu().description().variables()[variable].is_negated();
        self.instance.state_positions(variable).filter(|_| !is_negated)
    }

    fn terminate(&mut self) -> Result<(), Error> {
        self.instance.terminate()
    }

    fn time_inside(&self) -> Duration {
        self.instance.time_inside()
    }
}

//! The system that the solver sees: the model, with its inputs, thresholds and quantized ports.

use qss::{Crossing, Event, ModelError, Next, Structure, System};

use super::equations::Equations;
use super::plant::Plant;
use super::rows::Rows;
use crate::wrapper::outputs::{Occasion, Outputs};
use crate::{Cause, Error, Message, ModelEvent, Perturbation, Port};

pub(super) struct Driven<E> {
    pub(super) plant: Plant<E>,
    pub(super) outputs: Outputs,
    pub(super) rows: Rows,
    /// For each port after those of `plant.inputs`: the port, its state, and what it does to that.
    pub(super) perturbations: Vec<(Port, usize, Perturbation)>,
    /// The inputs for the next event. Until then the solver still needs the model as it was.
    waiting: Vec<Message>,
    /// The event just handled. It has no cause if nothing happened that a user would see.
    pub(super) record: ModelEvent,
    /// The event as the model sees it, without what only concerns the wrapper.
    own_event: Event,
    own_indicators: usize,
    /// The model's indicators before and after inputs make it jump.
    around_jump: [Vec<f64>; 2],
}

fn cause_of(crossing: Crossing) -> Cause {
    match crossing.rising {
        true => Cause::IndicatorRises(crossing.indicator),
        false => Cause::IndicatorFalls(crossing.indicator),
    }
}

impl<E: Equations> Driven<E> {
    pub(super) fn new(plant: Plant<E>, outputs: Outputs, rows: Rows) -> Self {
        let own_indicators = plant.equations.indicator_count();
        Self {
            own_indicators,
            around_jump: [vec![0.0; own_indicators], vec![0.0; own_indicators]],
            perturbations: Vec::new(),
            waiting: Vec::new(),
            record: ModelEvent::default(),
            own_event: Event::default(),
            plant,
            outputs,
            rows,
        }
    }

    /// Keeps the inputs for the next event, and says whether any of them changes anything.
    pub(super) fn enqueue(&mut self, t: f64, messages: &[Message]) -> bool {
        let inputs = &self.plant.inputs;
        let has_news = inputs.is_news(t, messages);
        // What the table sets at this instant may be overruled by a message that repeats itself.
        if has_news || inputs.next_table_time() == t {
            self.waiting.extend_from_slice(messages);
        }
        has_news
    }

    /// Keeps the model's own reasons for an event, and says whether it has any.
    fn take_own_causes(&mut self, event: &Event) -> bool {
        let own = &mut self.own_event;
        (own.time, own.is_requested) = (event.time, event.is_requested);
        own.is_scheduled = event.is_scheduled && self.plant.own_time_event() == event.time;
        own.crossings.clone_from(&event.crossings);
        own.crossings.retain(|it| {
            it.indicator < self.own_indicators
                && (!it.rising || self.plant.equations.heeds_rise(it.indicator))
        });

        self.record.causes.extend(own.crossings.iter().copied().map(cause_of));
        self.record.causes.extend(own.is_scheduled.then_some(Cause::Time));
        self.record.causes.extend(own.is_requested.then_some(Cause::Step));
        own.is_scheduled || own.is_requested || !own.crossings.is_empty()
    }

    /// Takes the table's and the waiting inputs, but writes none to the model yet. Says whether
    /// an input or a state will jump.
    fn take_inputs(&mut self, t: f64) -> bool {
        let (inputs, known) = (&mut self.plant.inputs, self.record.causes.len());
        inputs.follow_table(t);
        for message in &self.waiting {
            match message.port.checked_sub(inputs.ports.len()) {
                Some(extra) => {
                    self.record.causes.push(Cause::Input(self.perturbations[extra].0.name.clone()))
                }
                None => inputs.receive(t, message),
            }
        }
        self.record.causes.extend(inputs.causes());
        self.record.causes.len() > known || !inputs.jumped.is_empty()
    }

    fn perturb(&self, x: &mut [f64]) {
        for message in &self.waiting {
            let Some(extra) = message.port.checked_sub(self.plant.inputs.ports.len()) else {
                continue;
            };
            let (_, state, how) = self.perturbations[extra];
            let value = message.value.as_f64().unwrap_or(f64::NAN);
            x[state] = if how == Perturbation::Add { x[state] + value } else { value };
        }
    }

    /// Begins the model's event with the jumps. An indicator that they take across zero has crossed.
    fn jump(&mut self, t: f64, x: &mut [f64]) -> Result<(), Error> {
        let has_indicators = self.own_indicators > 0;
        if has_indicators {
            self.plant.equations.indicators(t, x, &mut self.around_jump[0])?;
        }
        if self.waiting.iter().any(|message| message.port >= self.plant.inputs.ports.len()) {
            self.plant.equations.before_perturbation(t, x)?;
        }
        // FMI 2 takes states only outside Event Mode.
        self.perturb(x);
        self.plant.equations.begin_event(t, x)?;
        self.plant.write_jumps(t)?;
        if has_indicators {
            let [before, after] = &mut self.around_jump;
            self.plant.equations.indicators(t, x, after)?;
            let sides = before.iter().zip(&*after).map(|(a, b)| (*a > 0.0, *b > 0.0)).enumerate();
            for (indicator, (_, is_positive)) in sides.filter(|(_, (was, is))| was != is) {
                let crossing = Crossing::new(indicator, is_positive);
                self.own_event.crossings.push(crossing);
                self.record.causes.push(cause_of(crossing));
            }
            self.own_event.crossings.sort_by_key(|crossing| crossing.indicator);
        }
        Ok(())
    }

    fn handle(&mut self, event: &Event, x: &mut [f64]) -> Result<Next, Error> {
        let t = event.time;
        self.rows.forget();
        self.plant.follow_ramps(t)?;
        self.record.time = t;
        // A crossing counts even if the event is about to undo it.
        for crossing in &event.crossings {
            if let Some(ours) = crossing.indicator.checked_sub(self.own_indicators) {
                self.outputs.note_side(ours, crossing.rising, &mut self.record.causes);
            }
        }
        let is_own = self.take_own_causes(event);
        let has_jumps = self.take_inputs(t);
        self.plant.note_event(t);
        let reaches_model = is_own || has_jumps;
        if (reaches_model || !self.record.causes.is_empty()) && !self.record.before.is_empty() {
            self.plant.equations.read_recorded(t, x, &mut self.record.before)?;
        }

        let mut next = Next::Continue;
        if reaches_model {
            match has_jumps {
                true => self.jump(t, x)?,
                false => self.plant.equations.begin_event(t, x)?,
            }
            next = self.plant.equations.event(&self.own_event, x)?;
        }
        self.waiting.clear();
        self.plant.has_ended = next == Next::Terminate;
        if !self.plant.has_ended {
            self.plant.write_ramps(t)?;
        }
        self.conclude(t, x, if reaches_model { Occasion::Event } else { Occasion::Restart })?;
        Ok(next)
    }

    /// Records and sends what an event, the start or the end has left.
    pub(super) fn conclude(&mut self, t: f64, x: &[f64], occasion: Occasion) -> Result<(), Error> {
        if self.plant.has_ended {
            self.record.causes.push(Cause::Termination);
        }
        self.outputs.check_thresholds(&mut self.plant.at(t, Some(x)), &mut self.record.causes)?;
        self.plant.equations.attribute(&mut self.record.causes);
        if !self.record.causes.is_empty() && !self.record.after.is_empty() {
            self.plant.read_recorded(t, x, &mut self.record.after)?;
        }
        self.send(t, x, occasion)
    }

    pub(super) fn conclude_without_event(&mut self, t: f64, x: &[f64]) -> Result<(), Error> {
        self.record.time = t;
        self.conclude(t, x, Occasion::Event)?;
        self.record.before.clone_from(&self.record.after);
        Ok(())
    }

    pub(super) fn send(&mut self, t: f64, x: &[f64], occasion: Occasion) -> Result<(), Error> {
        self.outputs.send(t, occasion, &mut self.plant.at(t, Some(x)))
    }
}

impl<E: Equations> System for Driven<E> {
    fn initial_state(&self) -> Vec<f64> {
        self.plant.equations.initial_state()
    }

    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> Result<(), ModelError> {
        self.plant.follow_ramps(t)?;
        self.plant.equations.derivatives(t, x, dx)
    }

    fn indicator_count(&self) -> usize {
        self.own_indicators + self.outputs.indicator_count()
    }

    fn indicators(&mut self, t: f64, x: &[f64], z: &mut [f64]) -> Result<(), ModelError> {
        let (own, ours) = z.split_at_mut(self.own_indicators);
        // Variables first: read after the model's own indicators, they cost another evaluation.
        if !ours.is_empty() {
            self.outputs.indicators(t, &mut self.plant.at(t, Some(x)), ours)?;
        }
        self.plant.follow_ramps(t)?;
        self.plant.equations.indicators(t, x, own)
    }

    fn heeds_rise(&self, indicator: usize) -> bool {
        indicator >= self.own_indicators || self.plant.equations.heeds_rise(indicator)
    }

    fn witness_count(&mut self) -> usize {
        self.plant.equations.witness_count()
    }

    fn witnesses(
        &mut self,
        t: f64,
        x: &[f64],
        chosen: &[usize],
        values: &mut [f64],
    ) -> Result<(), ModelError> {
        self.plant.follow_ramps(t)?;
        self.plant.equations.witnesses(t, x, chosen, values)
    }

    fn next_row(&self, t: f64) -> f64 {
        self.rows.next_after(t)
    }

    fn at_row(&mut self, t: f64, x: &[f64]) {
        self.rows.keep(t, x, |values| self.plant.read_recorded(t, x, values));
    }

    fn next_time_event(&self) -> f64 {
        self.plant.next_time_event()
    }

    fn event(&mut self, event: &Event, x: &mut [f64]) -> Result<Next, ModelError> {
        Ok(self.handle(event, x)?)
    }

    fn needs_completed_steps(&self) -> bool {
        self.plant.equations.needs_completed_steps()
    }

    fn step_completed(&mut self, t: f64, x: &[f64]) -> Result<Next, ModelError> {
        self.plant.follow_ramps(t)?;
        self.plant.note_completed_step(t);
        let next = self.plant.equations.step_completed(t, x)?;
        self.plant.has_ended = next == Next::Terminate;
        Ok(next)
    }

    fn nominals(&self) -> Option<&[f64]> {
        self.plant.equations.nominals()
    }

    fn structure(&self) -> Option<Structure> {
        self.plant.equations.structure()
    }

    fn computes_on_demand(&self) -> bool {
        self.plant.equations.computes_on_demand()
    }

    fn some_derivatives(
        &mut self,
        t: f64,
        x: &[f64],
        read: &[usize],
        wanted: &[usize],
        dx: &mut [f64],
    ) -> Result<(), ModelError> {
        self.plant.follow_ramps(t)?;
        self.plant.equations.some_derivatives(t, x, read, wanted, dx)
    }

    fn evaluation_cost(&self) -> Option<f64> {
        self.plant.equations.evaluation_cost()
    }

    fn state_name(&self, state: usize) -> String {
        self.plant.equations.state_name(state)
    }
}

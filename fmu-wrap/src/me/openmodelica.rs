//! The extra calls that OpenModelica's FMUs need to give right answers between events.

use std::collections::VecDeque;

use crate::instance::{Instance, Reader};
use crate::{Error, Value};

/// Its nonlinear solver looks back over no more times than these in a solver's usual sequences.
const REMEMBERED_TIMES: usize = 16;
/// Its delay lines skip a value that comes this soon after an equal one.
const DELAY_RESOLUTION: f64 = 1e-10;
/// Two readings at one point differ by less than this part, or than this, if only by the noise of
/// its solvers.
const NOISE: (f64, f64) = (1e-3, 1e-9);

struct Visit {
    time: f64,
    has_computed_all: bool,
}

pub(super) struct OpenModelica {
    /// Any variable: only reading one makes the FMU compute all of the model.
    any_variable: Reader,
    /// The indicators as the last event left them, until the FMU is moved; otherwise empty.
    pub(super) settled_indicators: Vec<f64>,
    /// The latest first.
    visits: VecDeque<Visit>,
    /// The latest time of any visit, which spares most searches among them.
    latest: f64,
    /// If the present time has been visited before, whether all was computed then.
    revisit: Option<bool>,
    /// Whether the delay lines may have a value just before the present.
    is_crowded: bool,
    last_completed: f64,
    last_event: f64,
    /// The rows read so far, and whether one has shown values from the computation before.
    rows: u64,
    lags: bool,
    derivatives: Vec<f64>,
}

impl OpenModelica {
    /// `None` for any other exporter.
    pub(super) fn new(instance: &Instance, start: f64) -> Option<Self> {
        if !instance.fmu().description().is_from_openmodelica() {
            return None;
        }
        Some(Self {
            any_variable: instance.reader_of_any()?,
            settled_indicators: Vec::new(),
            visits: VecDeque::from([Visit { time: start, has_computed_all: true }]),
            latest: start,
            revisit: None,
            is_crowded: false,
            last_completed: start,
            last_event: start,
            rows: 0,
            lags: false,
            derivatives: vec![0.0; instance.state_count()],
        })
    }

    /// The FMU has been given another time.
    pub(super) fn note_time(&mut self, time: f64) {
        let is_new = time > self.latest;
        let earlier = self.visits.iter().filter(|visit| visit.time == time);
        self.revisit = if is_new { None } else { earlier.map(|it| it.has_computed_all).max() };
        self.revisit = self.revisit.max(self.lags.then_some(true));
        self.latest = self.latest.max(time);
        self.is_crowded |= (time - self.visits[0].time).abs() < DELAY_RESOLUTION;
        self.visits.truncate(REMEMBERED_TIMES - 1);
        self.visits.push_front(Visit { time, has_computed_all: false });
        self.settled_indicators.clear();
    }

    /// A variable is about to be read at the present time.
    pub(super) fn note_reading(&mut self) {
        self.visits[0].has_computed_all = true;
    }

    /// If its nonlinear solver is given a guess that is already right, as it is at a time that it
    /// has seen, it returns the solution of the call before. So that result is thrown away.
    pub(super) fn discard_first_result(&mut self, instance: &mut Instance) -> Result<(), Error> {
        let outcome = match self.revisit.take() {
            None => return Ok(()),
            Some(true) => self.compute_all(instance),
            Some(false) => instance.get_derivatives(&mut self.derivatives),
        };
        // The call that counts will meet the same Error, if it is one.
        if outcome.is_err() {
            instance.disregard_error();
        }
        instance.set_time(self.visits[0].time)
    }

    /// It may sort an equation before one that it reads, and then gives that a computation late.
    /// So the first rows and ever fewer later ones are read twice, and if the readings differ,
    /// every point is computed twice from then on.
    pub(super) fn check_row(
        &mut self,
        instance: &mut Instance,
        recorded: &mut Reader,
        values: &mut [Value],
    ) -> Result<(), Error> {
        let time = self.visits[0].time;
        if self.lags || time == self.last_event {
            return Ok(());
        }
        self.rows += 1;
        if self.rows.is_power_of_two() {
            let first: Vec<Option<f64>> = values.iter().map(Value::as_f64).collect();
            instance.set_time(time)?;
            instance.read(recorded, values)?;
            let differ = |a: f64, b: f64| (a - b).abs() > NOISE.0 * a.abs().max(b.abs()) + NOISE.1;
            let mut pairs = first.iter().zip(&*values).filter_map(|(a, b)| a.zip(b.as_f64()));
            self.lags = pairs.any(|(a, b)| differ(a, b));
        }
        Ok(())
    }

    /// Without this, indicators and delay lines rest on old values of whatever no derivative needs.
    pub(super) fn compute_all(&mut self, instance: &mut Instance) -> Result<(), Error> {
        self.note_reading();
        instance.read(&mut self.any_variable, &mut [Value::Bool(false)])
    }

    /// A delay line knows a jump by two values at one time, and skips the first if the search for
    /// the event has left one just before it. A reading further back erases those. Says whether
    /// the FMU was moved for that.
    pub(super) fn prepare_completed_step(
        &mut self,
        instance: &mut Instance,
    ) -> Result<bool, Error> {
        let time = self.visits[0].time;
        let earlier = time - 2.0 * DELAY_RESOLUTION;
        let has_room = earlier > std::mem::replace(&mut self.last_completed, time);
        if !(std::mem::take(&mut self.is_crowded) && has_room) {
            return Ok(false);
        }
        instance.set_time(earlier)?;
        self.compute_all(instance)?;
        instance.set_time(time)?;
        self.revisit = Some(true);
        self.discard_first_result(instance).map(|()| true)
    }

    /// Keeps the indicators that the event iteration saw: computed again, one that is near zero
    /// may show a side that the FMU has not taken. Then lets the delay lines store the new values.
    pub(super) fn conclude_event(&mut self, instance: &mut Instance) -> Result<(), Error> {
        self.last_event = self.visits[0].time;
        self.settled_indicators.resize(instance.indicator_count(), 0.0);
        instance.get_indicators(&mut self.settled_indicators)?;
        instance.set_time(self.visits[0].time)?;
        self.compute_all(instance)
    }
}

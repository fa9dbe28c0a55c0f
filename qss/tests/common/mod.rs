//! Small native models made of closures, and a loop that runs them.
#![allow(dead_code, reason = "each test binary uses a different part")]

use qss::{Event, Method, ModelError, Next, Settings, Solver, Stop, Structure, System};

/// Time, state, discrete state, result.
type Function = Box<dyn FnMut(f64, &[f64], &[f64], &mut [f64])>;
/// The event, the state and the discrete state.
type Handler = Box<dyn FnMut(&Event, &mut [f64], &mut [f64]) -> Next>;

/// Where the discrete state keeps the next time event, and the nominal of a lone state.
pub(crate) const TIMER: usize = 7;
pub(crate) const NOMINAL: usize = 6;

pub(crate) const QUANTIZED: [Method; 6] =
    [Method::Qss1, Method::Qss2, Method::Qss3, Method::Liqss1, Method::Liqss2, Method::Liqss3];

pub(crate) struct Toy {
    start: Vec<f64>,
    pub(crate) discrete: [f64; 8],
    derivatives: Function,
    indicators: (usize, Function),
    witnesses: (usize, Function),
    /// The interval of rows, and those at which the solver has said that the model stands.
    rows: f64,
    pub(crate) rows_met: Vec<f64>,
    /// The distinct points at which it was asked in a row, and the last of them.
    pub(crate) points: usize,
    last_point: (f64, Vec<f64>),
    cost: Option<f64>,
    handler: Handler,
    structure: Option<Structure>,
    /// FMI forbids evaluations before this time.
    earliest: f64,
}

impl Toy {
    pub(crate) fn new(
        start: &[f64],
        f: impl FnMut(f64, &[f64], &[f64], &mut [f64]) + 'static,
    ) -> Self {
        let mut discrete = [0.0; 8];
        discrete[TIMER] = f64::INFINITY;
        Self {
            start: start.to_vec(),
            discrete,
            derivatives: Box::new(f),
            indicators: (0, Box::new(|_, _, _, _| {})),
            witnesses: (0, Box::new(|_, _, _, _| {})),
            rows: f64::INFINITY,
            rows_met: Vec::new(),
            points: 0,
            cost: None,
            last_point: (f64::NAN, Vec::new()),
            handler: Box::new(|_, _, _| Next::Continue),
            structure: None,
            earliest: f64::NEG_INFINITY,
        }
    }

    pub(crate) fn indicators(
        mut self,
        count: usize,
        z: impl FnMut(f64, &[f64], &[f64], &mut [f64]) + 'static,
    ) -> Self {
        self.indicators = (count, Box::new(z));
        self
    }

    pub(crate) fn witnessed_by(
        mut self,
        count: usize,
        values: impl FnMut(f64, &[f64], &[f64], &mut [f64]) + 'static,
    ) -> Self {
        self.witnesses = (count, Box::new(values));
        self
    }

    pub(crate) fn with_rows(mut self, interval: f64) -> Self {
        self.rows = interval;
        self
    }

    pub(crate) fn costing(mut self, operations: f64) -> Self {
        self.cost = Some(operations);
        self
    }

    pub(crate) fn on_event(
        mut self,
        handler: impl FnMut(&Event, &mut [f64], &mut [f64]) -> Next + 'static,
    ) -> Self {
        self.handler = Box::new(handler);
        self
    }

    pub(crate) fn timer(mut self, time: f64) -> Self {
        self.discrete[TIMER] = time;
        self
    }

    /// Has a time event set the first discrete value to 1.
    pub(crate) fn switched_on_at(self, time: f64) -> Self {
        self.timer(time).on_event(|_, _, on| {
            on[0] = 1.0;
            Next::Continue
        })
    }

    pub(crate) fn reading<R: IntoIterator<Item = usize>>(
        mut self,
        rows: impl IntoIterator<Item = R>,
    ) -> Self {
        let mut structure = Structure::new();
        rows.into_iter().for_each(|row| structure.push(row));
        self.structure = Some(structure);
        self
    }

    fn visit(&mut self, t: f64, x: &[f64]) {
        if (t, x) != (self.last_point.0, &self.last_point.1) {
            self.points += 1;
            self.last_point.0 = t;
            x.clone_into(&mut self.last_point.1);
        }
        assert!(t >= self.earliest, "time {t} is before {}", self.earliest);
        let timer = self.discrete[TIMER];
        assert!(t <= timer || timer <= self.earliest, "time {t} is after the time event {timer}");
    }
}

impl System for Toy {
    fn initial_state(&self) -> Vec<f64> {
        self.start.clone()
    }

    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> Result<(), ModelError> {
        self.visit(t, x);
        (self.derivatives)(t, x, &self.discrete, dx);
        Ok(())
    }

    fn indicator_count(&self) -> usize {
        self.indicators.0
    }

    fn indicators(&mut self, t: f64, x: &[f64], z: &mut [f64]) -> Result<(), ModelError> {
        self.visit(t, x);
        (self.indicators.1)(t, x, &self.discrete, z);
        Ok(())
    }

    fn witness_count(&mut self) -> usize {
        self.witnesses.0
    }

    fn witnesses(
        &mut self,
        t: f64,
        x: &[f64],
        chosen: &[usize],
        values: &mut [f64],
    ) -> Result<(), ModelError> {
        assert_eq!(
            (t, x),
            (self.last_point.0, &self.last_point.1[..]),
            "a point for witnesses alone"
        );
        let mut all = vec![0.0; self.witnesses.0];
        (self.witnesses.1)(t, x, &self.discrete, &mut all);
        values.iter_mut().zip(chosen).for_each(|(value, &witness)| *value = all[witness]);
        match values.iter().any(|value| value.is_nan()) {
            true => Err(ModelError::recoverable("a witness is refused")),
            false => Ok(()),
        }
    }

    fn next_row(&self, t: f64) -> f64 {
        let mut rows = (0..3).map(|more| ((t / self.rows).floor() + f64::from(more)) * self.rows);
        rows.find(|&row| row > t).unwrap_or(f64::INFINITY)
    }

    fn at_row(&mut self, t: f64, x: &[f64]) {
        self.visit(t, x);
        self.rows_met.push(t);
    }

    fn next_time_event(&self) -> f64 {
        self.discrete[TIMER]
    }

    fn event(&mut self, event: &Event, x: &mut [f64]) -> Result<Next, ModelError> {
        assert!(event.time == self.earliest || self.earliest.is_infinite(), "no completed step");
        Ok((self.handler)(event, x, &mut self.discrete))
    }

    fn needs_completed_steps(&self) -> bool {
        true
    }

    fn step_completed(&mut self, t: f64, x: &[f64]) -> Result<Next, ModelError> {
        self.visit(t, x);
        self.earliest = t;
        Ok(Next::Continue)
    }

    fn nominals(&self) -> Option<&[f64]> {
        (self.discrete[NOMINAL] > 0.0).then(|| &self.discrete[NOMINAL..=NOMINAL])
    }

    fn evaluation_cost(&self) -> Option<f64> {
        self.cost
    }

    fn structure(&self) -> Option<Structure> {
        self.structure.clone()
    }
}

/// Advances to `t`, handling and returning the events on the way.
pub(crate) fn run_to<S: System>(solver: &mut Solver<S>, t: f64) -> Result<Vec<Event>, qss::Error> {
    let mut events = Vec::new();
    while solver.advance_to(t)? == Stop::Event {
        events.extend(solver.due_event().cloned());
        solver.handle_event()?;
    }
    Ok(events)
}

/// The largest error of each state at 200 times up to `stop`, against a closed form.
pub(crate) fn worst_errors<S: System>(
    solver: &mut Solver<S>,
    stop: f64,
    exact: impl Fn(f64) -> Vec<f64>,
) -> Vec<f64> {
    let start = solver.time();
    let mut worst = vec![0.0f64; solver.state().len()];
    for row in 1..=200 {
        let t = (start + (stop - start) * f64::from(row) / 200.0).min(stop);
        run_to(solver, t).unwrap();
        for ((worst, x), exact) in worst.iter_mut().zip(solver.state()).zip(exact(t)) {
            assert!(x.is_finite());
            *worst = worst.max((x - exact).abs());
        }
    }
    worst
}

/// Settings for every method, each good for errors of about 1e-4 on a model of unit size.
pub(crate) fn every_method(start: f64, stop: f64) -> impl Iterator<Item = (Method, Settings)> {
    Method::ALL.iter().map(move |&method| {
        let settings = Settings::new(start, stop).method(method);
        let settings = match method {
            Method::Euler => settings.step_size(2e-5),
            Method::Rk4 => settings.step_size(1e-2),
            Method::Qss1 | Method::Liqss1 => settings.quantum(2e-5),
            _ => settings.quantum(1e-6),
        };
        (method, settings)
    })
}

#[track_caller]
pub(crate) fn assert_close(method: Method, actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{method}: {actual} is not {expected}");
}

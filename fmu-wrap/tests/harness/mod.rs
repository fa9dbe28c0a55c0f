//! Opens fixtures, and drives a wrapper as a DEVS engine would.
#![allow(dead_code, reason = "each test binary uses a different part")]

use std::sync::{Arc, Mutex};

use fmu_qss_fixtures::Fixture;
use fmu_wrap::qss::Method;
use fmu_wrap::{Atomic, Error, Fmu, Message, ModelEvent, Options, Sending, Table, Value, Wrapper};
use tempfile::TempDir;

pub(crate) const ADAPTIVE: [Method; 8] = [
    Method::Auto,
    Method::Qss2,
    Method::Qss3,
    Method::Liqss2,
    Method::Liqss3,
    Method::Rk45,
    Method::Bdf,
    Method::Exp,
];

pub(crate) fn fixture(name: &str) -> Fixture {
    Fixture::named(name).unwrap()
}

/// Options that run a fixture's own experiment with its input table, and send nothing.
pub(crate) struct Subject {
    pub(crate) fmu: Fmu,
    pub(crate) options: Options,
    pub(crate) stop: f64,
    pub(crate) log: Arc<Mutex<Vec<String>>>,
    pub(crate) folder: TempDir,
}

impl Subject {
    pub(crate) fn new(fixture: Fixture) -> Self {
        let subject = Self::without_table(fixture);
        match fixture.input_table() {
            Some(text) => subject.with_table(text),
            None => subject,
        }
    }

    pub(crate) fn without_table(fixture: Fixture) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let fmu = Fmu::open(fixture.write(folder.path()).unwrap()).unwrap();
        let stop = fmu.description().default_experiment().stop_time().unwrap();
        let log = Arc::new(Mutex::new(Vec::new()));
        let lines = log.clone();
        let options = Options::new().stop_time(stop).default_sending(Sending::NEVER);
        let options = options.log(move |line| lines.lock().unwrap().push(line.to_owned()));
        Self { fmu, options, stop, log, folder }
    }

    pub(crate) fn with_table(mut self, text: &str) -> Self {
        let path = self.folder.path().join("input.csv");
        std::fs::write(&path, text).unwrap();
        self.options = self.options.input_table(Table::read(path).unwrap());
        self
    }

    pub(crate) fn start(&self, change: impl FnOnce(Options) -> Options) -> Run {
        Run::new(Wrapper::new(&self.fmu, &change(self.options.clone())).unwrap())
    }
}

/// A wrapper with all that it has sent and reported.
pub(crate) struct Run {
    pub(crate) model: Wrapper,
    pub(crate) sent: Vec<(f64, Message)>,
    pub(crate) events: Vec<ModelEvent>,
}

impl Run {
    pub(crate) fn new(mut model: Wrapper) -> Self {
        model.start().unwrap();
        Self { model, sent: Vec::new(), events: Vec::new() }
    }

    fn collect_output(&mut self) {
        let (t, mut messages) = (self.model.next_time(), Vec::new());
        self.model.output(&mut messages);
        self.sent.extend(messages.into_iter().map(|message| (t, message)));
    }

    pub(crate) fn step(&mut self) -> Result<(), Error> {
        let before = self.model.next_time();
        self.collect_output();
        self.model.internal()?;
        assert!(self.model.next_time() >= before, "time ran backwards");
        self.events.extend(self.model.last_event().cloned());
        Ok(())
    }

    /// Makes every transition up to and including time `t`.
    pub(crate) fn run_to(&mut self, t: f64) -> Result<(), Error> {
        while self.model.next_time() <= t {
            self.step()?;
        }
        Ok(())
    }

    pub(crate) fn input(&mut self, t: f64, message: Message) {
        while self.model.next_time() < t {
            self.step().unwrap();
        }
        if self.model.next_time() == t {
            self.collect_output();
            self.model.confluent(&[message]).unwrap();
        } else {
            self.model.external(t, &[message]).unwrap();
        }
        assert!(self.model.next_time() >= t, "time ran backwards");
        self.events.extend(self.model.last_event().cloned());
    }

    pub(crate) fn values_at(&mut self, t: f64) -> Vec<Value> {
        self.run_to(t).unwrap();
        let mut values = vec![Value::Bool(false); self.model.recorded().len()];
        self.model.observe(t, &mut values).unwrap();
        values
    }

    pub(crate) fn at(&mut self, t: f64) -> Vec<f64> {
        self.values_at(t).iter().map(|value| value.as_f64().unwrap()).collect()
    }

    /// The times and messages of one output port.
    pub(crate) fn sent_on(&self, port: &str) -> Vec<(f64, Message)> {
        let port = self.model.output_port(port).unwrap();
        self.sent.iter().filter(|(_, message)| message.port == port).cloned().collect()
    }

    /// For each column of a table that starts with time: the largest error, and the mean error as a
    /// part of the column's range.
    pub(crate) fn errors_against(&mut self, rows: &[Vec<f64>]) -> Vec<(f64, f64)> {
        let ours: Vec<_> = rows.iter().map(|row| self.at(row[0])).collect();
        let column = |column: usize| {
            let errors =
                ours.iter().zip(rows).map(|(ours, row)| (ours[column - 1] - row[column]).abs());
            let values = rows.iter().map(|row| row[column]);
            let range = values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min);
            assert!(errors.clone().all(f64::is_finite));
            (errors.clone().fold(0.0, f64::max), errors.sum::<f64>() / rows.len() as f64 / range)
        };
        (1..rows[0].len()).map(column).collect()
    }

    pub(crate) fn solver_stats(&self) -> fmu_wrap::qss::Stats {
        self.model.stats().solver.unwrap()
    }
}

/// The rows of a CSV text after its header. A cell that is no number is NaN.
pub(crate) fn rows(csv: &str) -> Vec<Vec<f64>> {
    let row = |line: &str| line.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)).collect();
    csv.lines().skip(1).map(row).collect()
}

pub(crate) fn reference_rows(name: &str) -> Vec<Vec<f64>> {
    rows(fmu_qss_fixtures::reference(name).unwrap().trajectory)
}

pub(crate) fn reference_event_times(name: &str) -> Vec<f64> {
    let events = fmu_qss_fixtures::reference(name).unwrap().events.unwrap();
    rows(events).iter().map(|row| row[0]).collect()
}

#[track_caller]
pub(crate) fn assert_close(
    context: impl std::fmt::Debug,
    actual: &[f64],
    expected: &[f64],
    tolerance: f64,
) {
    let is_close = actual.iter().zip(expected).all(|(a, e)| (a - e).abs() <= tolerance);
    assert!(
        is_close && actual.len() == expected.len(),
        "{context:?}: {actual:?} is not {expected:?}"
    );
}

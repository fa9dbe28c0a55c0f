//! The worker process, which makes one run after another and writes no file.

use std::ffi::OsString;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{env, thread};

use clap::Parser;
use cosim_core::{Column, Ending, Sink};
use cosim_systems::Summary;
use cosim_systems::results::CsvLines;
use fmu_wrap::{Error, ErrorKind, ModelEvent, Value};
use serde_json::{Value as Json, json};

use super::frames::{Kind, Sender};
use super::subject::Subject;
use crate::args::{Arguments, Command};
use crate::failure::{Failure, Result, say};
use crate::guard::Guard;
use crate::os::{self, Stop};

/// `arguments` are those of the sweep.
pub(super) fn work(arguments: &[OsString]) -> Result {
    let Command::Sweep(flags) = Arguments::parse_from(arguments).command else {
        return Err(Failure::usage("a worker is started by `fmu-qss sweep`"));
    };
    os::guard(None);
    os::end_children_too();
    let pipe = os::take_standard_output().map_err(|it| Failure::writing("standard output", &it))?;
    let mut stream = Stream { sender: Sender::new(pipe), lines: CsvLines::default() };
    let requests = requests()?;
    let Ok(setup) = requests.recv() else { return Ok(()) };

    let mut subject = Subject::open(&flags, arguments)?;
    if setup["stamp"] != subject.stamp {
        let cause = "it, or a file that goes with it, has changed since the sweep began";
        return Err(Error::input(cause).in_file(&flags.model.path).into());
    }
    for (fmu, folder) in subject.simulation.fmus().into_iter().zip(texts(&setup["folders"])) {
        fmu.use_unpacked(Path::new(folder));
    }
    let guard = Guard { is_system: subject.is_system, ..Guard::default() };
    subject.simulation.log(|message| say(message)).monitor(guard);
    let working_folder = env::current_dir();
    stream.sender.send(Kind::Ready, &[])?;

    for request in requests {
        let end = run(&subject, texts(&setup["names"]).zip(texts(&request)), &mut stream)?;
        // The next run gets its own copy of the library, and must not notice this one elsewhere.
        os::reset_c_library();
        working_folder.iter().for_each(|folder| _ = env::set_current_dir(folder));
        stream.sender.send(Kind::End, end.to_string().as_bytes())?;
    }
    Ok(())
}

fn texts(list: &Json) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Json::as_str)
}

/// The sweep ends them when a run has taken too long. So does its own end.
fn requests() -> Result<Receiver<Json>> {
    let (sender, receiver) = mpsc::channel();
    let listen = move |input| {
        let lines = BufReader::new(input).lines();
        let requests = lines.map_while(|line| serde_json::from_str(&line.ok()?).ok());
        requests.for_each(|request| _ = sender.send(request));
        Stop::TIMEOUT.request();
    };
    os::take_standard_input()
        .and_then(|input| thread::Builder::new().spawn(move || listen(input)))
        .map_err(|error| Error::simulation(format!("cannot take requests: {error}")))?;
    Ok(receiver)
}

/// Returns the keys of [`Kind::End`]. A stop ends the worker, with the rows so far sent.
fn run<'a>(
    subject: &Subject,
    mut values: impl Iterator<Item = (&'a str, &'a str)>,
    stream: &mut Stream,
) -> Result<Json> {
    let mut simulation = subject.simulation.clone();
    let mut end = json!({});
    let set = values.try_for_each(|(name, text)| simulation.start_value(name, text).map(drop));
    let ending = set.and_then(|()| {
        let summary = simulation.run(stream);
        end["stats"] = work_done(&summary);
        summary.ending
    });
    match ending {
        Ok(Ending::EndedBy(_)) => end["outcome"] = "terminated".into(),
        Ok(Ending::Cancelled) | Err(_) if Stop::requested().is_some() => {
            stream.sender.flush()?;
            Failure::if_stopped()?;
        }
        Ok(_) => end["outcome"] = "completed".into(),
        Err(error) => {
            end["outcome"] = "failed".into();
            end["message"] = error.to_string().into();
            end["is_refused"] = (error.kind() == ErrorKind::Input).into();
        }
    }
    Ok(end)
}

/// As in the stats file, but without real times, which would differ from one sweep to the next.
fn work_done(summary: &Summary) -> Json {
    let drop_times = |object: &mut Json| {
        if let Some(keys) = object.as_object_mut() {
            keys.retain(|key, _| !key.starts_with("seconds"));
        }
    };
    let mut stats = json!({ "end_time": summary.end_time });
    summary.describe(&mut stats, Duration::ZERO);
    drop_times(&mut stats);
    let components = stats.get_mut("components").and_then(Json::as_array_mut);
    components.into_iter().flatten().for_each(drop_times);
    stats
}

struct Stream {
    sender: Sender,
    lines: CsvLines,
}

fn sent(outcome: Result) -> std::result::Result<(), Error> {
    outcome.map_err(|_| Error::simulation("the sweep no longer takes results"))
}

impl Sink for Stream {
    fn begin(&mut self, columns: &[Column]) -> std::result::Result<(), Error> {
        let described = columns.iter().map(|column| {
            let port = &column.variable;
            let display_unit = port.display_unit().map(|unit| {
                let (name, factor, offset) = (unit.name(), unit.factor(), unit.offset());
                json!({ "name": name, "factor": factor, "offset": offset, "is_inverse": unit.is_inverse() })
            });
            json!({
                "name": column.name(),
                "type": port.value_type().to_string(),
                "unit": port.unit(),
                "display_unit": display_unit,
                "array_len": port.array_len(),
            })
        });
        sent(self.sender.send(Kind::Columns, described.collect::<Json>().to_string().as_bytes()))?;
        let names = ["time".to_owned()].into_iter().chain(columns.iter().map(Column::name));
        sent(self.sender.send(Kind::Header, self.lines.labels(names)))
    }

    fn row(&mut self, time: f64, values: &[Value]) -> std::result::Result<(), Error> {
        sent(self.sender.send(Kind::Row, self.lines.row(time, values)))
    }

    fn event(&mut self, component: &str, event: &ModelEvent) -> std::result::Result<(), Error> {
        sent(self.sender.send(Kind::Event, self.lines.event(component, event)))
    }
}

//! `summary.csv`, with a row for each run, and the counts that end the command.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufWriter, Write};

use cosim_systems::results::CsvLines;
use fmu_wrap::Value;
use serde_json::Value as Json;

use super::folder::Folder;
use super::runs::Runs;
use crate::failure::{Failure, Result};

/// How many runs there are of a kind, and the first of them.
#[derive(Clone, Copy, Default)]
pub(super) struct Count {
    pub(super) runs: u64,
    pub(super) first: usize,
}

#[derive(Default)]
pub(super) struct Tally {
    pub(super) outcomes: BTreeMap<String, u64>,
    /// Those that neither completed nor were ended by the model.
    pub(super) failed: Count,
    pub(super) unfinished: Count,
    pub(super) logged: Count,
}

impl Count {
    fn add(&mut self, run: usize) {
        self.first = if self.runs == 0 { run } else { self.first };
        self.runs += 1;
    }
}

/// Writes it from the records, one at a time. It is whole or absent.
pub(super) fn write(folder: &Folder, runs: &Runs) -> Result<Tally> {
    let (path, draft) = (folder.summary(), folder.summary().with_extension("tmp"));
    let failure = |error| Failure::writing(path.display(), &error);
    let outcome = File::create(&draft).map_err(failure).and_then(|file| {
        let mut file = BufWriter::new(file);
        let tally = write_lines(folder, runs, |line| file.write_all(line).map_err(failure))?;
        file.flush().map(|()| tally).map_err(failure)
    });
    let outcome = outcome.and_then(|it| fs::rename(&draft, &path).map(|()| it).map_err(failure));
    outcome.inspect_err(|_| _ = fs::remove_file(&draft))
}

fn write_lines(
    folder: &Folder,
    runs: &Runs,
    mut write: impl FnMut(&[u8]) -> Result,
) -> Result<Tally> {
    let records = (1..=runs.count).filter_map(|run| folder.record(run));
    let columns = records.map(|it| column_names(&it)).find(|it| !it.is_empty()).unwrap_or_default();
    let finals = ["time"].into_iter().chain(columns.iter().map(String::as_str));
    let own = ["run"].into_iter().chain(runs.names.iter().map(String::as_str));
    let own = own.chain(["outcome", "message"]).map(String::from);
    let mut lines = CsvLines::default();
    write(lines.labels(own.chain(finals.map(|name| format!("final {name}")))))?;

    let (mut tally, no_row) = (Tally::default(), ",".repeat(columns.len()));
    for run in 1..=runs.count {
        let record = folder.record(run).unwrap_or_default();
        let outcome = record["outcome"].as_str().unwrap_or("not run");
        let message = record["message"].as_str().unwrap_or_default();
        let mut cells = runs.values(run)?;
        cells.extend([outcome, message].map(|text| Value::String(text.to_owned())));
        let line = lines.row(run as f64, &cells);
        let last_row = record["last_row"].as_str().filter(|_| column_names(&record) == columns);
        write(
            &[&line[..line.len() - 1], b",", last_row.unwrap_or(&no_row).as_bytes(), b"\n"]
                .concat(),
        )?;

        *tally.outcomes.entry(outcome.to_owned()).or_default() += 1;
        match outcome {
            "completed" | "terminated" => {}
            "not run" => tally.unfinished.add(run),
            _ => tally.failed.add(run),
        }
        if record["bytes"]["log"].is_number() && matches!(outcome, "completed" | "terminated") {
            tally.logged.add(run);
        }
    }
    Ok(tally)
}

fn column_names(record: &Json) -> Vec<String> {
    let columns = record["columns"].as_array().into_iter().flatten();
    columns.filter_map(|column| column["name"].as_str().map(String::from)).collect()
}

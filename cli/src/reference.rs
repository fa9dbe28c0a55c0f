//! `--reference-file`: another result, and how the run differs from it.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use cosim_systems::results::{Deviation, ResultFile, Series, Signal};
use fmu_wrap::{Error, Port, Value};
use serde_json::{Value as Json, json};

use crate::failure::{Result, warn};
use crate::text;

/// A warning says so if the rows that were compared span less than this share of the run.
const FULL_COVERAGE: f64 = 0.99;

/// A reference that has yet to meet a run's columns.
pub(crate) struct Reference {
    path: PathBuf,
    file: ResultFile,
}

impl Reference {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        Ok(Self { path: path.to_owned(), file: ResultFile::read(path)? })
    }

    pub(crate) fn compare(self, columns: &[Port]) -> Result<Comparison> {
        let Self { path, mut file } = self;
        let (mut pairs, mut missing) = (Vec::new(), Vec::new());
        for (place, signal) in Signal::all(columns).enumerate() {
            match file.series(signal.port())? {
                Some(reference) => {
                    pairs.push(Pair {
                        place,
                        signal,
                        values: Vec::new(),
                        reference,
                        deviation: None,
                    });
                }
                None => missing.push(signal.port().name().to_owned()),
            }
        }
        if pairs.is_empty() {
            let (ours, theirs) = (text::some_names(&missing), text::some_names(file.names()));
            let cause =
                format!("no variable in common: the run has {ours}, and the reference {theirs}");
            return Err(Error::input(text::printable(&cause)).in_file(&path).into());
        }
        if !missing.is_empty() {
            warn(format_args!(
                "{}: no reference for {}",
                path.display(),
                text::some_names(&missing)
            ));
        }
        if let [first, more @ ..] = file.warnings() {
            let more = match more.len() {
                0 => String::new(),
                count => format!(", and the units of {count} more differ too"),
            };
            warn(format_args!(
                "{}: {first}{more}; the numbers are compared as they are",
                path.display()
            ));
        }
        Ok(Comparison { path, times: Vec::new(), pairs, missing })
    }
}

/// Keeps the run's values of each variable that the reference has too.
pub(crate) struct Comparison {
    path: PathBuf,
    times: Vec<f64>,
    pairs: Vec<Pair>,
    missing: Vec<String>,
}

pub(crate) struct Pair {
    /// Among all the signals of the run.
    place: usize,
    signal: Signal,
    values: Vec<f64>,
    pub(crate) reference: Series,
    /// Known once the run is over, if the two have some time in common.
    pub(crate) deviation: Option<Deviation>,
}

impl Comparison {
    pub(crate) fn row(&mut self, time: f64, values: &[Value]) {
        self.times.push(time);
        self.pairs.iter_mut().for_each(|pair| pair.values.push(pair.signal.number(values)));
    }

    /// Call when the run is over.
    pub(crate) fn measure(&mut self) {
        let times: Arc<[f64]> = self.times.as_slice().into();
        for pair in &mut self.pairs {
            let run = Series::new(times.clone(), std::mem::take(&mut pair.values));
            pair.deviation =
                run.deviation_from(&pair.reference, pair.signal.port().is_continuous());
        }
    }

    /// That of the signal at this place among all of the run.
    pub(crate) fn pair(&self, signal: usize) -> Option<&Pair> {
        self.pairs.binary_search_by_key(&signal, |pair| pair.place).ok().map(|at| &self.pairs[at])
    }

    /// What a plot says of it.
    pub(crate) fn caption(&self) -> String {
        format!("reference, wide and pale: {}", self.path.file_name().unwrap_or_default().display())
    }

    fn deviations(&self) -> impl Iterator<Item = (&Port, Deviation)> {
        self.pairs.iter().filter_map(|pair| Some((pair.signal.port(), pair.deviation?)))
    }

    /// For the stats file, in which an infinite difference is `null`.
    pub(crate) fn json(&self) -> Json {
        let column = |(port, deviation): (&Port, Deviation)| {
            json!({
                "name": port.name(),
                "unit": port.unit(),
                "max": deviation.max,
                "time_of_max": deviation.time_of_max,
                "mean": deviation.mean,
                "relative_mean": deviation.relative_mean,
                "start_time": deviation.extent[0],
                "end_time": deviation.extent[1],
            })
        };
        json!({
            "file": self.path.display().to_string(),
            "columns": self.deviations().map(column).collect::<Json>(),
            "missing": self.missing,
        })
    }

    /// A table for the user. Warns if it covers only a part of the run, and fails if none.
    pub(crate) fn report(&self) -> Result<String> {
        let (path, span) =
            (self.path.display(), |ends: [f64; 2]| ends.map(text::number).join(" to "));
        let (Some(&start), Some(&end)) = (self.times.first(), self.times.last()) else {
            return Err(Error::input("the run has no rows to compare").in_file(&self.path).into());
        };
        let length = |extent: &[f64; 2]| extent[1] - extent[0];
        let extents = self.deviations().map(|(_, deviation)| deviation.extent);
        let Some(shortest) = extents.min_by(|a, b| length(a).total_cmp(&length(b))) else {
            let times = self.pairs[0].reference.times();
            let (ours, theirs) = (span([start, end]), span([times[0], times[times.len() - 1]]));
            let cause =
                format!("no time in common: the run covers {ours}, and the reference {theirs}");
            return Err(Error::input(cause).in_file(&self.path).into());
        };
        if length(&shortest) < FULL_COVERAGE * (end - start) {
            let (part, whole) = (span(shortest), span([start, end]));
            warn(format_args!("{path}: compared only from time {part}, of the run's {whole}"));
        }

        let heading = ["variable", "unit", "largest", "at time", "mean", "of range"];
        let line = |(port, deviation): (&Port, Deviation)| {
            let short = |number, digits| text::number(text::round(number, digits));
            [
                port.name().to_owned(),
                port.unit().unwrap_or_default().to_owned(),
                short(deviation.max, 3),
                short(deviation.time_of_max, 7),
                short(deviation.mean, 3),
                text::percent(deviation.relative_mean),
            ]
        };
        // The worst comes last, where a terminal still shows it.
        let mut sorted: Vec<_> = self.deviations().collect();
        sorted.sort_by(|a, b| a.1.relative_mean.total_cmp(&b.1.relative_mean));
        let lines = [heading.map(str::to_owned)].into_iter().chain(sorted.into_iter().map(line));
        let table = text::columns(&lines.collect::<Vec<_>>());
        Ok(format!(
            "differences from {}:\n{}",
            text::printable(&path.to_string()),
            table.trim_end()
        ))
    }
}

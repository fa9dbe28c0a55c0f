//! The column of time: its heading, its units and its cells.

use super::header::split_unit;
use super::numbers::Notation;
use super::records::Fault;
use crate::text;

/// What else the first column may be called, if no column is called `time`.
const OTHER_NAMES: [&str; 6] = ["t", "zeit", "temps", "tiempo", "tempo", "tijd"];

/// A unit in seconds, as a fraction, so that 3 ms is exactly the number that 0.003 is.
pub(super) type Unit = (f64, f64);

pub(super) fn unit(name: &str) -> Option<Unit> {
    Some(match name.to_lowercase().as_str() {
        "s" | "sec" | "secs" | "second" | "seconds" => (1.0, 1.0),
        "ms" => (1.0, 1e3),
        "us" | "µs" | "μs" => (1.0, 1e6),
        "ns" => (1.0, 1e9),
        "min" | "mins" | "minute" | "minutes" => (60.0, 1.0),
        "h" | "hr" | "hrs" | "hour" | "hours" => (3600.0, 1.0),
        "d" | "day" | "days" => (86_400.0, 1.0),
        _ => return None,
    })
}

pub(super) fn find_column(labels: &[impl AsRef<str>]) -> Option<usize> {
    let is_called = |label: &str, name: &str| split_label(label).0.eq_ignore_ascii_case(name);
    let first = labels.first()?.as_ref();
    let by_name = (labels.iter().position(|label| label.as_ref().trim() == "time"))
        .or_else(|| labels.iter().position(|label| is_called(label.as_ref(), "time")));
    by_name.or_else(|| OTHER_NAMES.iter().any(|name| is_called(first, name)).then_some(0))
}

/// As [`split_unit`], and also for `time_ms`, `t/s` and `time in s`.
pub(super) fn split_label(label: &str) -> (&str, Option<&str>) {
    let label = label.trim();
    let suffixed = || {
        let (name, rest) = label.split_once(['_', '/', ' '])?;
        let rest = rest.trim_start_matches(['/', ' ']).trim_start_matches("in ");
        unit(rest).map(|_| (name, rest))
    };
    split_unit(label).or_else(suffixed).map_or((label, None), |(name, unit)| (name, Some(unit)))
}

/// The cells, each with its line, in seconds.
pub(super) fn read<'a>(
    cells: impl Iterator<Item = (&'a str, usize)>,
    notation: Notation,
    column_unit: Unit,
) -> Result<Vec<f64>, Fault> {
    let mut times: Vec<f64> = Vec::with_capacity(cells.size_hint().0);
    let mut previous = "";
    for (cell, line) in cells {
        let plain = notation.normalize(cell).map_err(|cause| Fault(line, cause))?;
        let time = quantity(&plain, column_unit).or_else(|| duration(&plain));
        let Some(time) = time.filter(|time| time.is_finite()) else {
            return Err(Fault(line, format!("`{cell}` is not a time: expected a finite number")));
        };
        if times.is_empty() && time != 0.0 && cell.contains(':') && !cell.contains("day") {
            let cause = format!("`{cell}` may be a time of day: start at 0:00:00, or give seconds");
            return Err(Fault(line, cause));
        }
        if times.last().is_some_and(|&last| time < last) {
            return Err(Fault(line, format!("time runs backwards, from {previous} to {cell}")));
        }
        times.push(time);
        previous = cell;
    }
    Ok(times)
}

/// A number, which may have its own unit: MATLAB's timetables have `0.5 sec`.
fn quantity(cell: &str, column_unit: Unit) -> Option<f64> {
    let (number, (numerator, denominator)) = match text::number(cell) {
        Ok(number) => (number, column_unit),
        Err(_) => {
            let (number, name) = cell.split_once(' ')?;
            (text::number(number).ok()?, unit(name)?)
        }
    };
    Some(number * numerator / denominator)
}

/// `1:30:00.5` of spreadsheets and MATLAB, or `2 days 01:30:00.5` of pandas. `1:30` could be hours
/// or minutes.
fn duration(cell: &str) -> Option<f64> {
    let (days, clock) = cell.split_once(" days ").unwrap_or(("0", cell));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let [hours, minutes, seconds] = clock.split(':').collect::<Vec<_>>()[..] else { return None };
    let mut whole = 0;
    for (part, size) in [(days, 86_400), (hours, 3600), (minutes, 60), (seconds, 1)] {
        let count = part.parse::<u32>().ok().filter(|&count| size > 60 || count < 60)?;
        whole += size * u64::from(count);
    }
    let is_digits = fraction.bytes().all(|byte| byte.is_ascii_digit());
    format!("{whole}.{fraction}").parse().ok().filter(|_| is_digits)
}

//! From flags and the FMU's defaults to a span of time and the wrapper's options.

use std::path::Path;

use fmu_wrap::{Fmu, ModelDescription, Options, Sending, Table, TimeGrid, internal};

use crate::args::{ModelFlags, SolverFlags};
use crate::failure::{Failure, Result};
use crate::text;

/// The FMU's step size is the output interval unless it gives more rows than this.
const MOST_DEFAULT_ROWS: f64 = 10_001.0;
const DEFAULT_ROWS: f64 = 500.0;

/// So many multiples of the longest communication step are tried for one that suits all.
const MOST_MULTIPLES: u64 = 10;

/// A grid time this close to the stop time, in intervals, is the stop time with a rounding error.
const ROUNDING: f64 = 1e-9;

/// When a run starts and stops, and the time between its rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) start: f64,
    pub(crate) stop: f64,
    pub(crate) interval: f64,
}

impl Span {
    /// `chosen` holds the start, the stop and the interval, as far as the user gave them.
    pub(crate) fn new(chosen: [Option<f64>; 3], proposed: [Option<f64>; 3]) -> Result<Self> {
        let [start_time, stop_time, output_interval] = chosen;
        let [proposed_start, proposed_stop, proposed_step] = proposed;
        let start = start_time.or(proposed_start).unwrap_or(0.0);
        let proposed_stop = proposed_stop.filter(|stop| stop.is_finite());
        let stop = stop_time.or(proposed_stop).unwrap_or(start + 1.0);
        let length = stop - start;
        if !(length >= 0.0 && length.is_finite()) {
            let hint = if stop_time.is_none() { "; give --stop-time" } else { "" };
            return Err(Failure::usage(format!("cannot run from time {start} to {stop}{hint}")));
        }
        let step = proposed_step.filter(|step| length / step <= MOST_DEFAULT_ROWS);
        let share = if length > 0.0 { text::round(length / DEFAULT_ROWS, 15) } else { 1.0 };
        let interval = output_interval.or(step).unwrap_or(share);
        let farthest = start.abs().max(stop.abs());
        if farthest + interval == farthest && length > 0.0 {
            return Err(Failure::usage(format!(
                "the output interval {interval:?} is too short to tell times near {farthest:?} apart"
            )));
        }
        Ok(Self { start, stop, interval })
    }

    /// The span whose rows are no more frequent, and lie on the points of these communication
    /// steps: of all if a few times the longest will do, and otherwise of the longest.
    pub(crate) fn on_points(self, steps: &[f64]) -> Self {
        let Some(longest) = steps.iter().copied().reduce(f64::max) else { return self };
        let divides = |interval: f64, step: f64| {
            let count = interval / step;
            (count - count.round()).abs() <= ROUNDING * count
        };
        let least = (self.interval / longest * (1.0 - ROUNDING)).ceil().max(1.0) as u64;
        let multiple = |count: u64| TimeGrid::new(0.0, longest).at(count);
        let mut candidates = (0..MOST_MULTIPLES).map(|more| multiple(least.saturating_add(more)));
        let common = candidates.find(|&it| steps.iter().all(|&step| divides(it, step)));
        let interval = common.unwrap_or(multiple(least));
        if (interval - self.interval).abs() <= 4.0 * f64::EPSILON * interval {
            return self;
        }
        Self { interval, ..self }
    }

    /// The times of the rows before the one at the stop time.
    pub(crate) fn grid(self) -> impl Iterator<Item = f64> {
        let grid = TimeGrid::new(self.start, self.interval);
        let end = self.stop - ROUNDING * self.interval.min(self.stop - self.start);
        (0..).map(move |row| grid.at(row)).take_while(move |&time| time < end)
    }

    /// How far a run has come, for the progress bar.
    pub(crate) fn progress(self, time: f64) -> (f64, String) {
        let words = format!("time {} of {}", text::number(text::round(time, 6)), self.stop);
        ((time - self.start) / (self.stop - self.start), words)
    }
}

pub(crate) fn open_fmu(path: &Path) -> Result<Fmu> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    Fmu::open(path).map_err(|error| match extension.to_str() {
        Some("toml" | "ssp" | "ssd") => Failure::usage(format!(
            "{}: not an FMU; a system is run by `fmu-qss cosim`",
            path.display()
        )),
        _ => error.into(),
    })
}

/// The start, the stop and the step of the FMU's own experiment.
pub(crate) fn proposed_times(model: &ModelDescription) -> [Option<f64>; 3] {
    let experiment = model.default_experiment();
    [experiment.start_time(), experiment.stop_time(), experiment.step_size()]
}

/// An FMU with all that is to be done to it, but for the choice of solver.
pub(crate) struct Experiment {
    pub(crate) fmu: Fmu,
    pub(crate) span: Span,
    pub(crate) options: Options,
}

impl Experiment {
    /// `solver` only decides where the default rows lie.
    pub(crate) fn new(flags: &ModelFlags, solver: &SolverFlags) -> Result<Self> {
        let fmu = open_fmu(&flags.path)?;
        let chosen = [flags.start_time, flags.stop_time, flags.output_interval];
        let mut span = Span::new(chosen, proposed_times(fmu.description()))?;
        let options = Options::new().start_time(span.start).stop_time(span.stop);
        if flags.output_interval.is_none() {
            let options = solver.apply_to(options.clone());
            let step = internal::communication_step(fmu.description(), &options);
            span = span.on_points(step.map(|step| step.size).as_slice());
        }
        let mut options = options
            .output_interval(span.interval)
            .values_at_events(true)
            .default_sending(Sending::NEVER)
            .single_derivatives(flags.single_derivatives);
        for assignment in &flags.start_value {
            let (name, value) = split_assignment(assignment, fmu.description())?;
            options = options.start_value(name, value);
        }
        options =
            flags.output_variable.iter().fold(options, |options, name| options.record(name.trim()));
        options = flags.watch.iter().cloned().fold(options, Options::watch);
        if let Some(path) = &flags.input_file {
            options = options.input_table(Table::read(path)?);
        }
        Ok(Self { fmu, span, options })
    }
}

/// Both a quoted name and a text value may hold `=`, so the model's names decide where to split.
pub(crate) fn split_assignment<'a>(
    text: &'a str,
    model: &ModelDescription,
) -> Result<(&'a str, &'a str)> {
    let mut splits = text.match_indices('=').map(|(at, _)| {
        let (name, value) = (&text[..at], &text[at + 1..]);
        // In `s = a` the spaces belong to the sign, and in `s= a` to the text.
        (name.trim(), if name.ends_with(' ') { value.trim_start() } else { value })
    });
    let known = splits.clone().find(|(name, _)| model.variable(name).is_some());
    known
        .or_else(|| splits.next())
        .ok_or_else(|| Failure::usage(format!("--start-value takes NAME=VALUE, not `{text}`")))
}

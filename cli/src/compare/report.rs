//! The results of a comparison as text, CSV and a figure.

use cosim_systems::results::{CsvLines, Distance};

use super::{Cost, Miss, Outcome, Setting};
use crate::plot::{Curve, Figure, Panel};
use crate::text;

/// Where the figure puts an error of zero.
const LEAST_ERROR: f64 = 1e-16;

/// The figure leaves out runs that blew up, which would flatten all others.
const LARGEST_ERROR: f64 = 10.0;

pub(super) struct Report {
    pub(super) reference: Setting,
    /// The second method, and its distance from the reference.
    pub(super) check: Option<(Setting, Distance)>,
    pub(super) limit: u64,
    pub(super) entries: Vec<Entry>,
}

pub(super) struct Entry {
    pub(super) setting: Setting,
    pub(super) outcome: Outcome<(Distance, Cost)>,
}

impl Report {
    fn remark(&self, entry: &Entry) -> String {
        let doubt = self.check.map_or(0.0, |(_, distance)| distance.mean);
        match &entry.outcome {
            Ok((error, _)) if error.mean < doubt => "as close as the reference can tell".to_owned(),
            Ok(_) => String::new(),
            Err(Miss::OverLimit) => format!("over {} evaluations", self.limit),
            Err(Miss::Failed(error)) => format!("failed: {error}"),
        }
    }

    /// The cells of an entry, with errors and the time written by `show`.
    fn cells(&self, entry: &Entry, show: impl Fn(Distance, f64) -> [String; 3]) -> [String; 9] {
        let Setting { method, size } = entry.setting;
        let mut cells: [String; 9] = Default::default();
        cells[0] = method.to_string();
        cells[1 + usize::from(method.has_fixed_step())] = format!("{size:e}");
        if let Ok((error, cost)) = &entry.outcome {
            cells[3..6].clone_from_slice(&show(*error, cost.time.as_secs_f64()));
            cells[6] = cost.evaluations.to_string();
            cells[7] = cost.stats.steps.to_string();
        }
        cells[8] = self.remark(entry);
        cells
    }

    pub(super) fn text(&self) -> String {
        let header = [
            "solver",
            "tolerance",
            "step",
            "mean error",
            "max error",
            "time [ms]",
            "evaluations",
            "steps",
            "",
        ];
        let show = |error: Distance, seconds: f64| {
            [
                format!("{:.1e}", error.mean),
                format!("{:.1e}", error.max),
                format!("{:.2}", 1e3 * seconds),
            ]
        };
        let mut rows = vec![header.map(String::from)];
        rows.extend(self.entries.iter().map(|entry| self.cells(entry, show)));
        let check = match self.check {
            Some((setting, distance)) => {
                format!("{setting} differs from it by a mean error of {:.1e}", distance.mean)
            }
            None => "it is unchecked, because no second method finished".to_owned(),
        };
        let is_cut_short = self.entries.iter().any(|it| matches!(it.outcome, Err(Miss::OverLimit)));
        let advice =
            if is_cut_short { "Raise --max-evaluations to let more runs finish.\n" } else { "" };
        format!(
            "{}\nErrors are shares of the range of the worst variable.\nThe reference is {}; {check}.\n{advice}",
            text::columns(&rows),
            self.reference
        )
    }

    pub(super) fn csv(&self) -> String {
        let mut csv =
            b"solver,tolerance,step_size,mean_error,max_error,seconds,evaluations,steps,remark\n"
                .to_vec();
        for entry in &self.entries {
            let show =
                |error: Distance, seconds| [error.mean, error.max, seconds].map(text::number);
            csv.extend(CsvLines::default().labels(self.cells(entry, show)));
        }
        String::from_utf8_lossy(&csv).into_owned()
    }

    pub(super) fn figure(&self, title: &str) -> Figure {
        let panel = |x_label: &str, measure: fn(&Cost) -> f64| {
            let curve = |entries: &[Entry]| {
                let results = entries.iter().filter_map(|entry| entry.outcome.as_ref().ok());
                let results = results.filter(|(error, _)| error.mean <= LARGEST_ERROR);
                let point =
                    |(error, cost): &(Distance, Cost)| (measure(cost), error.mean.max(LEAST_ERROR));
                Curve {
                    name: entries[0].setting.method.to_string(),
                    points: results.map(point).collect(),
                    reference: Vec::new(),
                }
            };
            let by_method = self.entries.chunk_by(|a, b| a.setting.method == b.setting.method);
            Panel {
                x_label: x_label.to_owned(),
                y_label: "mean error, as a share of the range".to_owned(),
                curves: by_method.map(curve).filter(|curve| !curve.points.is_empty()).collect(),
                ..Panel::default()
            }
        };
        let check = match self.check {
            Some((_, distance)) => format!("checked to {:.0e}", distance.mean),
            None => "unchecked".to_owned(),
        };
        Figure {
            title: title.to_owned(),
            note: format!("reference: {}, {check}", self.reference),
            panels: vec![
                panel("run time [s]", |cost| cost.time.as_secs_f64()),
                panel("evaluations", |cost| cost.evaluations as f64),
            ],
            is_work_precision: true,
            marks: Vec::new(),
        }
    }
}

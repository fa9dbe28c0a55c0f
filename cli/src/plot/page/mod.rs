//! A run as one HTML page that needs no other file.
//!
//! Text from a model is only in the page's JSON, and `view.js` shows it only as text. Numbers are in
//! blocks of Base64, which the page decodes when a curve is first drawn.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use cosim_systems::results::Signal;
use fmu_wrap::{ModelEvent, Port, Value};
use serde_json::{Value as Json, json};

use super::trace::{Detail, Trace};
use crate::reference::Comparison;
use crate::text;

/// A million rows of 16 variables, which make a page of 180 MB that opens in a few seconds.
const MOST_POINTS: usize = 1 << 24;
/// However many variables share those, each has room for twice the default of 500 rows.
const LEAST_POINTS: usize = 1 << 10;
/// As many as a variable then has rows. Later events are only counted.
const MOST_EVENTS: usize = 1 << 20;

const STYLES: [&str; 2] = [include_str!("uplot/uPlot.min.css"), include_str!("page.css")];
const SCRIPTS: [&str; 4] = [
    include_str!("uplot/uPlot.iife.min.js"),
    include_str!("curve.js"),
    include_str!("panel.js"),
    include_str!("view.js"),
];

pub(crate) struct Page {
    traces: Vec<Trace>,
    rows: u64,
    /// The times of each cause.
    events: BTreeMap<String, Vec<f64>>,
    event_count: usize,
}

impl Page {
    pub(super) fn new(columns: &[Port]) -> Self {
        let signals: Vec<_> = Signal::all(columns).collect();
        let most = (MOST_POINTS / signals.len().max(1)).max(LEAST_POINTS);
        // Thinning then frees at least half of the room.
        let detail = Detail { most, slices: most / 8 };
        let traces = signals.into_iter().map(|signal| Trace::new(signal, detail)).collect();
        Self { traces, rows: 0, events: BTreeMap::new(), event_count: 0 }
    }

    pub(super) fn row(&mut self, time: f64, values: &[Value]) {
        self.rows += 1;
        self.traces.iter_mut().for_each(|trace| trace.row(time, values));
    }

    pub(super) fn event(&mut self, component: &str, event: &ModelEvent) {
        let colon = if component.is_empty() { "" } else { ": " };
        for cause in &event.causes {
            self.event_count += 1;
            if self.event_count <= MOST_EVENTS {
                let name = format!("{component}{colon}{cause}");
                self.events.entry(name).or_default().push(event.time);
            }
        }
    }

    pub(super) fn render(self, title: &str, comparison: Option<&Comparison>) -> Vec<u8> {
        let (mut blocks, mut variables, mut is_thinned) = (Blocks::default(), Vec::new(), false);
        let ends = self.traces.iter().take(1).flat_map(|it| [it.points.first(), it.points.last()]);
        let extent: Vec<f64> = ends.flatten().map(|point| point.0).collect();
        for (signal, mut trace) in self.traces.into_iter().enumerate() {
            let port = trace.port().clone();
            let mut variable = json!({
                "name": port.name(),
                "description": port.description().unwrap_or_default(),
                "unit": trace.unit().unwrap_or_default(),
                "isDiscrete": !port.is_continuous(),
                "curve": blocks.curve(&mut trace),
            });
            is_thinned |= trace.is_thinned;
            if let Some(pair) = comparison.and_then(|it| it.pair(signal)) {
                let mut reference = trace.of_reference(&pair.reference);
                is_thinned |= reference.is_thinned;
                variable["reference"] = blocks.curve(&mut reference);
                variable["difference"] =
                    pair.deviation.map(|it| text::percent(it.relative_mean)).into();
            }
            variables.push(variable);
        }
        let event = |(name, times): (String, Vec<f64>)| json!({ "name": name, "count": times.len(), "times": blocks.add(times.into_iter()) });
        let events: Vec<_> = self.events.into_iter().map(event).collect();

        let mut notes = vec![text::counted(self.rows, "row")];
        if is_thinned {
            notes
                .push("thinned, with the peaks kept; record fewer variables to see all".to_owned());
        }
        if self.event_count > MOST_EVENTS {
            notes.push(format!("only the first {MOST_EVENTS} of {} events", self.event_count));
        }
        notes.extend(comparison.map(Comparison::caption));
        let contents = json!({
            "title": title,
            "notes": notes,
            "extent": extent,
            "variables": variables,
            "events": events,
        });
        html(&contents, blocks)
    }
}

/// Lists of numbers, each with its place. Equal ones, such as times and aliases, are kept once.
#[derive(Default)]
struct Blocks(BTreeMap<Vec<u8>, usize>);

impl Blocks {
    fn add(&mut self, numbers: impl ExactSizeIterator<Item = f64>) -> usize {
        let mut bytes = Vec::with_capacity(numbers.len() * size_of::<f64>());
        numbers.for_each(|number| bytes.extend_from_slice(&number.to_le_bytes()));
        let next = self.0.len();
        *self.0.entry(bytes).or_insert(next)
    }

    fn curve(&mut self, trace: &mut Trace) -> Json {
        // Its latest rows must be no denser than the rest, since its times are no longer shared.
        if trace.is_thinned {
            trace.thin();
        }
        let points = match &trace.points[..] {
            [first, .., last] if trace.points.iter().all(|it| it.1 == first.1) => &[*first, *last],
            all => all,
        };
        let times = self.add(points.iter().map(|point| point.0));
        json!([times, self.add(points.iter().map(|point| point.1)), trace.is_thinned])
    }
}

fn html(contents: &Json, blocks: Blocks) -> Vec<u8> {
    let mut page = include_str!("page.html").to_owned();
    page += &format!("<style>\n{}</style>\n", STYLES.join("\n"));
    // Only a `<` can end a script, and JSON has one only within a string.
    let contents = contents.to_string().replace('<', "\\u003c");
    page += &format!("<script type=\"application/json\" id=\"contents\">{contents}</script>\n");
    for (bytes, place) in blocks.0 {
        page += &format!("<script type=\"text/plain\" id=\"block-{place}\">");
        BASE64_STANDARD.encode_string(bytes, &mut page);
        page += "</script>\n";
    }
    page += &format!("<!-- The licence of uPlot:\n\n{}\n-->\n", include_str!("uplot/LICENSE"));
    SCRIPTS.iter().for_each(|script| page += &format!("<script>\n{script}</script>\n"));
    page.into_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_says_when_its_rows_are_thinned() {
        for (rows, is_thinned) in [(LEAST_POINTS, false), (LEAST_POINTS + 1, true)] {
            let mut page = Page::new(&[Port::continuous("x").with_array_len(Some(20_000))]);
            page.traces.truncate(1);
            (0..rows).for_each(|row| page.row(row as f64, &[vec![row as f64].into()]));
            let html = String::from_utf8(page.render("", None)).unwrap();
            assert_eq!(html.contains("thinned, with the peaks kept"), is_thinned);
        }
    }
}

//! Where the parts of a figure go. Lengths are in the pixels of a screen.

use super::axis::Axis;
use super::draw::text_width;
use super::{Figure, Panel};
use crate::text::printable;

/// Long names and labels make a figure wider than this, once its panels are at their narrowest.
const WIDTH: f64 = 960.0;
const LEAST_PANEL_WIDTH: f64 = 700.0;
const TITLE_HEIGHT: f64 = 44.0;
const NOTE_HEIGHT: f64 = 14.0;
const PANEL_GAP: f64 = 16.0;
const X_AXIS_HEIGHT: f64 = 42.0;
const LEGEND_LINE: f64 = 17.0;
/// The stroke before a name, and the gap after it.
const LEGEND_MARGINS: f64 = 36.0;
/// Beyond this a panel grows taller, so that its legend still has every name.
const WIDEST_LEGEND: f64 = 420.0;
const WIDEST_NAME: f64 = 320.0;

pub(super) type Point = (f64, f64);

pub(super) struct Layout {
    pub(super) size: (u32, u32),
    pub(super) frames: Vec<Frame>,
}

/// A panel's place on the canvas.
pub(super) struct Frame {
    pub(super) left: f64,
    pub(super) right: f64,
    pub(super) top: f64,
    pub(super) bottom: f64,
    pub(super) x: Axis,
    y: Axis,
    /// Each curve's name, and where its stroke starts.
    pub(super) legend: Vec<(String, Point)>,
}

impl Layout {
    pub(super) fn of(figure: &Figure) -> Self {
        let (mut frames, mut top, mut legend_width) = (Vec::new(), TITLE_HEIGHT, 80.0f64);
        for panel in &figure.panels {
            let (frame, width) = Frame::new(figure, panel, top);
            legend_width = legend_width.max(width);
            top = frame.bottom + PANEL_GAP;
            top += if panel.x_label.is_empty() { 0.0 } else { X_AXIS_HEIGHT };
            frames.push(frame);
        }
        let labels = frames.iter().flat_map(Frame::y_ticks);
        let left = 42.0 + widest(labels.map(|(_, label)| label), 11.0).ceil();
        let right = (WIDTH - 12.0 - legend_width).max(left + LEAST_PANEL_WIDTH).floor();
        for frame in &mut frames {
            (frame.left, frame.right) = (left, right);
            frame.legend.iter_mut().for_each(|(_, (x, _))| *x += right + 12.0);
        }
        let height = top + if figure.note.is_empty() { 0.0 } else { NOTE_HEIGHT };
        Self { size: ((right + 12.0 + legend_width).ceil() as u32, height as u32), frames }
    }
}

impl Frame {
    /// A frame that has yet to be placed from left to right, and the width of its legend.
    fn new(figure: &Figure, panel: &Panel, top: f64) -> (Self, f64) {
        let is_logarithmic = figure.is_work_precision;
        let points =
            panel.curves.iter().flat_map(|curve| curve.points.iter().chain(&curve.reference));
        let xs = points.clone().map(|point| point.0).chain(panel.x_range.iter().copied());
        let x = Axis::around(xs, is_logarithmic, if is_logarithmic { 0.02 } else { 0.0 });
        let y = Axis::around(points.map(|point| point.1), is_logarithmic, 0.05);

        let least_height = match figure.panels.iter().filter(|panel| !panel.is_tally).count() {
            _ if panel.is_tally => 64.0,
            _ if figure.is_work_precision => 340.0,
            1 => 380.0,
            2 => 230.0,
            _ => 170.0,
        };
        let names = panel.curves.iter().map(|curve| shortened(&curve.name, 12.0, WIDEST_NAME));
        let names: Vec<_> = names.collect();
        let column_width = LEGEND_MARGINS + widest(names.iter(), 12.0);
        let columns = names.len().div_ceil((least_height / LEGEND_LINE) as usize + 1);
        let columns = columns.min((WIDEST_LEGEND / column_width) as usize).max(1);
        let lines = names.len().div_ceil(columns).max(1);
        let place = |index: usize| {
            let (column, line) = ((index / lines) as f64, (index % lines) as f64);
            (column * column_width, top + 2.0 + line * LEGEND_LINE)
        };
        let legend = names.into_iter().enumerate().map(|(n, name)| (name, place(n))).collect();
        let bottom = top + least_height.max((lines - 1) as f64 * LEGEND_LINE);
        (Self { left: 0.0, right: 0.0, top, bottom, x, y, legend }, columns as f64 * column_width)
    }

    pub(super) fn across(&self, share: f64) -> f64 {
        self.left + share * (self.right - self.left)
    }

    pub(super) fn up(&self, share: f64) -> f64 {
        self.bottom + share * (self.top - self.bottom)
    }

    pub(super) fn place(&self, &(x, y): &Point) -> Option<Point> {
        Some((self.across(self.x.share(x)?), self.up(self.y.share(y)?)))
    }

    pub(super) fn y_ticks(&self) -> Vec<(f64, String)> {
        self.y.ticks((((self.bottom - self.top) / 24.0) as u32).clamp(3, 13))
    }

    /// As many as have room for their labels.
    pub(super) fn x_ticks(&self) -> Vec<(f64, String)> {
        let room = 16.0 + widest(self.x.ticks(10).into_iter().map(|(_, label)| label), 11.0);
        self.x.ticks((((self.right - self.left) / room) as u32).clamp(2, 10))
    }
}

fn widest(texts: impl Iterator<Item = impl AsRef<str>>, size: f64) -> f64 {
    texts.map(|text| text_width(text.as_ref(), size)).fold(0.0, f64::max)
}

/// Leaves out the middle, because a name starts with its component and ends with its variable.
pub(super) fn shortened(name: &str, size: f64, room: f64) -> String {
    const MOST_LETTERS: usize = 200;
    let letters: Vec<char> = printable(name).chars().collect();
    let keeping = |count: usize| -> String {
        let (start, end) = (count / 3, letters.len() - (count - count / 3));
        letters[..start]
            .iter()
            .chain((start < end).then_some(&'…'))
            .chain(&letters[end..])
            .collect()
    };
    let mut versions = (0..=letters.len().min(MOST_LETTERS)).rev().map(keeping);
    versions.find(|version| text_width(version, size) <= room).unwrap_or_default()
}

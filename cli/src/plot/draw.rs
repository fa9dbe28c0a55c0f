//! Draws a figure that has been laid out. Lengths are in the pixels of a screen.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::layout::{Frame, Layout, Point, shortened};
use super::{Figure, Format, Panel};
use crate::text::printable;

pub(super) const FONT: &str = "DejaVu Sans, Verdana, sans-serif";

/// The backends take whole numbers, so they get this many units to a pixel.
pub(super) const FINENESS: u32 = 3;

const LINE_WIDTH: f64 = 1.4;
/// A reference, or a curve that a later one would hide, is a pale, wide line under the others.
const PALE_WIDTH: f64 = 5.0;
/// That of a hidden curve where a pale one would be taken for a reference.
const COVERED_WIDTH: f64 = 3.0;
/// More marks than this are only ticks on the top edge, since lines would hide the curves.
const MOST_MARK_LINES: usize = 80;

const INK: RGBColor = RGBColor(40, 40, 40);
const FAINT_INK: RGBColor = RGBColor(120, 120, 120);
const GRID: RGBColor = RGBColor(234, 234, 234);
const MARK: RGBColor = RGBColor(225, 150, 40);
const BAR: RGBColor = RGBColor(240, 195, 130);
const MARK_LINE: RGBColor = RGBColor(250, 228, 195);
const COLOURS: [RGBColor; 11] = [
    RGBColor(0, 107, 180),
    RGBColor(213, 74, 0),
    RGBColor(0, 150, 105),
    RGBColor(190, 80, 160),
    RGBColor(86, 180, 233),
    RGBColor(200, 165, 0),
    RGBColor(100, 65, 165),
    RGBColor(30, 30, 30),
    RGBColor(140, 86, 60),
    RGBColor(130, 190, 50),
    RGBColor(150, 150, 150),
];

/// A colour and a width.
type Pen = (RGBColor, f64);
type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

pub(super) fn figure<B: DrawingBackend>(
    figure: &Figure,
    layout: &Layout,
    area: &DrawingArea<B, Shift>,
    format: Format,
) -> Drawn<B> {
    area.fill(&WHITE)?;
    let canvas = Canvas { area, format };
    let mut curves = figure.panels.iter().flat_map(|panel| &panel.curves);
    let has_references = curves.any(|curve| !curve.reference.is_empty());
    for (panel, frame) in figure.panels.iter().zip(&layout.frames) {
        canvas.axes(panel, frame)?;
        canvas.marks(&figure.marks, frame)?;
        if panel.is_tally {
            canvas.bars(panel, frame)?;
            canvas.legend(frame, &[(BAR, PALE_WIDTH)])?;
        } else {
            let place = |points: &[Point]| points.iter().map(|it| frame.place(it)).collect();
            let curves: Vec<Vec<_>> = panel.curves.iter().map(|it| place(&it.points)).collect();
            let references: Vec<_> = panel.curves.iter().map(|it| place(&it.reference)).collect();
            let wide = |index| (pale(colour(index, curves.len())), PALE_WIDTH);
            canvas.curves(&references, &Vec::from_iter((0..curves.len()).map(wide)), false)?;
            let pens = pens(&curves, has_references);
            canvas.curves(&curves, &pens, figure.is_work_precision)?;
            canvas.legend(frame, &pens)?;
        }
    }
    if let Some(&Frame { left, right, .. }) = layout.frames.first() {
        let title = shortened(&figure.title, 16.0, right - left);
        canvas.text(&title, (left, 22.0), 16.0, INK, HPos::Left)?;
        let foot = f64::from(layout.size.1) - 12.0;
        canvas.text(&figure.note, (left, foot), 11.0, FAINT_INK, HPos::Left)?;
        if !figure.marks.is_empty() {
            canvas.line([(right + 21.0, 17.0), (right + 21.0, 29.0)], MARK, LINE_WIDTH)?;
            canvas.text("event", (right + 36.0, 23.0), 12.0, INK, HPos::Left)?;
        }
    }
    area.present()
}

/// Distinct colours for few curves, and a gradient for many, which are mostly a row of cells.
fn colour(index: usize, count: usize) -> RGBColor {
    if count <= COLOURS.len() {
        return COLOURS[index];
    }
    let (r, g, b) = HSLColor(0.72 * (1.0 - index as f64 / (count - 1) as f64), 0.75, 0.42).rgb();
    RGBColor(r, g, b)
}

fn pale(RGBColor(r, g, b): RGBColor) -> RGBColor {
    let [r, g, b] = [r, g, b].map(|part| 170 + part / 3);
    RGBColor(r, g, b)
}

fn pens(curves: &[Vec<Option<Point>>], has_references: bool) -> Vec<Pen> {
    let pen = |index: usize| {
        let colour = colour(index, curves.len());
        let is_covered = curves.len() <= COLOURS.len()
            && curves[index + 1..].iter().any(|later| coincide(&curves[index], later));
        match is_covered {
            true if has_references => (colour, COVERED_WIDTH),
            true => (pale(colour), PALE_WIDTH),
            false => (colour, LINE_WIDTH),
        }
    };
    (0..curves.len()).map(pen).collect()
}

/// Whether two curves are less than a pixel apart all along.
fn coincide(a: &[Option<Point>], b: &[Option<Point>]) -> bool {
    let is_near = |pair: (&Option<Point>, &Option<Point>)| match pair {
        (Some(a), Some(b)) => (a.0 - b.0).abs().max((a.1 - b.1).abs()) < 1.0,
        (a, b) => a == b,
    };
    a.len() == b.len() && a.iter().zip(b).all(is_near)
}

struct Canvas<'a, B: DrawingBackend> {
    area: &'a DrawingArea<B, Shift>,
    format: Format,
}

fn fine(length: f64) -> i32 {
    (length * f64::from(FINENESS)).round() as i32
}

fn style(size: f64, colour: RGBColor, anchor: HPos) -> TextStyle<'static> {
    // plotters sizes text by the height of a line.
    let font = (FONT, 1.2 * f64::from(fine(size))).into_font();
    font.color(&colour).pos(Pos::new(anchor, VPos::Center))
}

/// How wide text is in the font. A viewer of SVG takes the wide scripts from another.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let own = style(size, INK, HPos::Left).font.box_size(text).map_or(0, |(width, _)| width);
    let wide = text.chars().filter(|&letter| letter >= '\u{2e80}').count();
    // The bitmap backend's letters come out a little smaller than a viewer's.
    1.03 * f64::from(own) / f64::from(FINENESS) + 0.4 * size * wide as f64
}

impl<B: DrawingBackend> Canvas<'_, B> {
    fn text(
        &self,
        text: &str,
        (x, y): Point,
        size: f64,
        colour: RGBColor,
        anchor: HPos,
    ) -> Drawn<B> {
        if text.is_empty() {
            return Ok(());
        }
        // The bitmap backend centres text a little high.
        let y = if let Format::Png = self.format { y + 0.16 * size } else { y };
        self.area.draw_text(&printable(text), &style(size, colour, anchor), (fine(x), fine(y)))
    }

    fn line(
        &self,
        points: impl IntoIterator<Item = Point>,
        colour: RGBColor,
        width: f64,
    ) -> Drawn<B> {
        let mut points: Vec<_> = points.into_iter().map(|(x, y)| (fine(x), fine(y))).collect();
        points.dedup();
        let width = fine(width);
        if let Format::Svg = self.format {
            return self.area.draw(&PathElement::new(points, colour.stroke_width(width as u32)));
        }
        // plotters' wide lines grow spikes at sharp corners, so thin ones are laid side by side.
        // On a line that is longer than wide, the rim of the square pen covers what its inside would.
        let is_long =
            |(x, y): &(i32, i32)| (x - points[0].0).abs().max((y - points[0].1).abs()) >= width;
        let (is_long, rim) = (points.iter().any(is_long), [0, width - 1]);
        let pen = (0..width * width).map(|n| (n % width, n / width));
        for (dx, dy) in pen.filter(|(dx, dy)| !is_long || rim.contains(dx) || rim.contains(dy)) {
            let shift = |(x, y): &(i32, i32)| (x + dx - width / 2, y + dy - width / 2);
            let shifted: Vec<_> = points.iter().map(shift).collect();
            self.area.draw(&PathElement::new(shifted, colour))?;
        }
        Ok(())
    }

    fn axes(&self, panel: &Panel, frame: &Frame) -> Drawn<B> {
        let &Frame { left, right, top, bottom, .. } = frame;
        for (share, label) in frame.y_ticks() {
            let y = frame.up(share);
            self.line([(left, y), (right, y)], GRID, 0.7)?;
            self.text(&label, (left - 7.0, y), 11.0, INK, HPos::Right)?;
        }
        for (share, label) in frame.x_ticks() {
            let x = frame.across(share);
            self.line([(x, top), (x, bottom)], GRID, 0.7)?;
            if !panel.x_label.is_empty() {
                self.text(&label, (x, bottom + 13.0), 11.0, INK, HPos::Center)?;
            }
        }
        self.line([(left, top), (left, bottom), (right, bottom)], FAINT_INK, 0.7)?;
        self.text(&panel.x_label, (frame.across(0.5), bottom + 34.0), 12.0, INK, HPos::Center)?;
        let label = shortened(&panel.y_label, 12.0, bottom - top + 12.0);
        let upright = style(12.0, INK, HPos::Center).transform(FontTransform::Rotate270);
        self.area.draw_text(&label, &upright, (fine(18.0), fine(frame.up(0.5))))
    }

    fn marks(&self, marks: &[f64], frame: &Frame) -> Drawn<B> {
        let places = marks.iter().filter_map(|&mark| frame.x.share(mark));
        let mut places: Vec<f64> = places.map(|share| frame.across(share)).collect();
        places.dedup_by(|next, kept| *next - *kept < 1.0);
        for &x in &places {
            if places.len() <= MOST_MARK_LINES {
                self.line([(x, frame.top), (x, frame.bottom - 1.0)], MARK_LINE, 0.7)?;
            }
            self.line([(x, frame.top - 5.0), (x, frame.top)], MARK, LINE_WIDTH)?;
        }
        Ok(())
    }

    fn curves(&self, curves: &[Vec<Option<Point>>], pens: &[Pen], has_dots: bool) -> Drawn<B> {
        for (places, &(colour, width)) in curves.iter().zip(pens) {
            for stretch in places.split(Option::is_none) {
                self.line(stretch.iter().flatten().copied(), colour, width)?;
                let is_a_point = stretch.iter().all(|place| *place == stretch[0]);
                for &(x, y) in stretch.iter().flatten().filter(|_| has_dots || is_a_point) {
                    self.area.draw(&Circle::new((fine(x), fine(y)), fine(3.0), colour.filled()))?;
                }
            }
        }
        Ok(())
    }

    /// Each pair of points is two corners of a bar.
    fn bars(&self, panel: &Panel, frame: &Frame) -> Drawn<B> {
        for pair in panel.curves.iter().flat_map(|curve| curve.points.chunks_exact(2)) {
            if let (Some(a), Some(b)) = (frame.place(&pair[0]), frame.place(&pair[1])) {
                let corners = [(fine(a.0) + 1, fine(a.1)), (fine(b.0) - 1, fine(b.1))];
                self.area.draw(&Rectangle::new(corners, BAR.filled()))?;
            }
        }
        Ok(())
    }

    fn legend(&self, frame: &Frame, pens: &[Pen]) -> Drawn<B> {
        for ((name, (x, y)), &(colour, width)) in frame.legend.iter().zip(pens) {
            self.line([(*x, *y), (x + 18.0, *y)], colour, width.max(2.4))?;
            self.text(name, (x + 24.0, *y), 12.0, INK, HPos::Left)?;
        }
        Ok(())
    }
}

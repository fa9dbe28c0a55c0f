//! Figures and their SVG and PNG files, and the page of a run.

mod axis;
mod draw;
mod events;
mod layout;
mod page;
mod run;
mod trace;
mod traces;

use std::path::Path;

use fmu_wrap::Error;
use plotters::prelude::{BitMapBackend, FontStyle, IntoDrawingArea, SVGBackend};

use self::layout::Layout;
pub(crate) use self::run::{Form, Plot};
use crate::failure::{Failure, Result};

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Svg,
    Png,
}

impl Format {
    pub(crate) fn of(path: &Path) -> Result<Self> {
        match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "svg" => Ok(Self::Svg),
            Some(extension) if extension == "png" => Ok(Self::Png),
            _ => Err(Error::input("a plot's name must end in .svg or .png").in_file(path).into()),
        }
    }
}

/// Panels, one above the other.
pub(crate) struct Figure {
    pub(crate) title: String,
    /// Small print at the foot.
    pub(crate) note: String,
    pub(crate) panels: Vec<Panel>,
    /// Logarithmic axes, taller panels and a dot at each point.
    pub(crate) is_work_precision: bool,
    /// Places on the horizontal axis to mark in every panel.
    pub(crate) marks: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct Panel {
    /// Panels without one share the horizontal axis of the panel below.
    pub(crate) x_label: String,
    pub(crate) y_label: String,
    /// Values that the horizontal axis must span, whatever the curves do.
    pub(crate) x_range: Vec<f64>,
    pub(crate) curves: Vec<Curve>,
    /// A low panel that counts events, with the area under its curve filled.
    pub(crate) is_tally: bool,
}

pub(crate) struct Curve {
    pub(crate) name: String,
    /// A point that is not finite leaves a gap.
    pub(crate) points: Vec<(f64, f64)>,
    /// The same variable in another result, if any.
    pub(crate) reference: Vec<(f64, f64)>,
}

impl Figure {
    pub(crate) fn render(&self, format: Format) -> Result<Vec<u8>> {
        let failure = |cause: &dyn std::fmt::Display| {
            Failure::from(Error::simulation(format!("cannot draw the plot: {cause}")))
        };
        plotters::style::register_font(draw::FONT, FontStyle::Normal, dejavu::sans::regular())
            .map_err(|_| failure(&"the font is broken"))?;
        let layout = Layout::of(self);
        let (width, height) = layout.size;
        let fine = (width * draw::FINENESS, height * draw::FINENESS);
        match format {
            Format::Svg => {
                let mut svg = String::new();
                draw::figure(
                    self,
                    &layout,
                    &SVGBackend::with_string(&mut svg, fine).into_drawing_area(),
                    format,
                )
                .map_err(|error| failure(&error))?;
                // The view box keeps the fine coordinates.
                let size = |(width, height)| format!(r#"width="{width}" height="{height}""#);
                let shown = format!(r#"{} stroke-linejoin="round""#, size((width, height)));
                Ok(svg.replacen(&size(fine), &shown, 1).into_bytes())
            }
            Format::Png => {
                let mut pixels = vec![0; fine.0 as usize * fine.1 as usize * 3];
                draw::figure(
                    self,
                    &layout,
                    &BitMapBackend::with_buffer(&mut pixels, fine).into_drawing_area(),
                    format,
                )
                .map_err(|error| failure(&error))?;
                halved_png(&pixels, fine).map_err(|error| failure(&error))
            }
        }
    }
}

/// Averages each square of four pixels, which smooths the lines.
fn halved_png(
    pixels: &[u8],
    (width, height): (u32, u32),
) -> std::result::Result<Vec<u8>, png::EncodingError> {
    let row_bytes = width as usize * 3;
    let mut halved = Vec::with_capacity(pixels.len() / 4);
    for rows in pixels.chunks_exact(2 * row_bytes) {
        let (upper, lower) = rows.split_at(row_bytes);
        for (a, b) in upper.chunks_exact(6).zip(lower.chunks_exact(6)) {
            let mean = |c: usize| {
                (u16::from(a[c]) + u16::from(a[c + 3]) + u16::from(b[c]) + u16::from(b[c + 3])) / 4
            };
            halved.extend_from_slice(&[mean(0) as u8, mean(1) as u8, mean(2) as u8]);
        }
    }
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width / 2, height / 2);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&halved)?;
    writer.finish()?;
    Ok(file)
}

//! The values of one `--vary`.

use std::borrow::Cow;

use crate::args::finite;
use crate::text;

pub(super) struct Axis {
    /// Each with the number of values up to its end.
    pieces: Vec<(usize, Piece)>,
}

enum Piece {
    One(String),
    /// In whole multiples of a power of ten, so that `0:0.1:1` holds 0.3 and ends at 1.
    Range {
        start: i128,
        step: i128,
        exponent: i32,
        unit: String,
    },
}

impl Axis {
    /// Reads `V1,V2,...`. Unless they are `text`, each may be `START:STEP:STOP`, with a unit after it.
    pub(super) fn parse(list: &str, is_text: bool) -> Result<Self, String> {
        let (mut pieces, mut len) = (Vec::new(), 0usize);
        for item in split(list).into_iter().map(str::trim) {
            let (count, piece) = match item {
                _ if is_text => (1, Piece::One(item.to_owned())),
                "" => return Err("a value is missing".to_owned()),
                _ if item.contains(':') => range(item).map_err(|it| format!("`{item}`: {it}"))?,
                _ => (1, Piece::One(item.to_owned())),
            };
            len = len.saturating_add(count);
            pieces.push((len, piece));
        }
        Ok(Self { pieces })
    }

    pub(super) fn len(&self) -> usize {
        self.pieces.last().map_or(0, |(end, _)| *end)
    }

    pub(super) fn text(&self, index: usize) -> Cow<'_, str> {
        let place = self.pieces.partition_point(|(end, _)| *end <= index);
        let offset = index - place.checked_sub(1).map_or(0, |before| self.pieces[before].0);
        match &self.pieces[place].1 {
            Piece::One(text) => text.into(),
            Piece::Range { start, step, exponent, unit } => {
                let exact = format!("{}e{exponent}", start + step * offset as i128);
                format!("{}{unit}", exact.parse().map_or(exact.clone(), text::number)).into()
            }
        }
    }
}

/// Splits at the commas that are not within the brackets of an array.
fn split(list: &str) -> Vec<&str> {
    let mut depth = 0usize;
    let is_separator = |c: char| {
        depth += usize::from(matches!(c, '[' | '{'));
        depth = depth.saturating_sub(usize::from(matches!(c, ']' | '}')));
        c == ',' && depth == 0
    };
    list.split(is_separator).collect()
}

fn range(item: &str) -> Result<(usize, Piece), &'static str> {
    const TOO_FINE: &str = "the step is too small for numbers of this size";
    let [start, step, rest] = item.split(':').map(str::trim).collect::<Vec<_>>()[..] else {
        return Err("a range is START:STEP:STOP");
    };
    let (stop, unit) = rest.split_at(rest.find(' ').unwrap_or(rest.len()));
    let numbers = [finite(start)?, finite(step)?, finite(stop)?];
    let largest = numbers[0].abs().max(numbers[2].abs());
    if numbers[1] == 0.0 || largest + numbers[1].abs() == largest {
        return Err(TOO_FINE);
    }
    let decimals = numbers.map(decimal);
    let exponents = decimals.iter().filter(|(digits, _)| *digits != 0).map(|(_, it)| *it);
    let exponent = exponents.min().unwrap_or(0);
    let [Some(start), Some(step), Some(stop)] = decimals.map(|(digits, own)| match digits {
        0 => Some(0),
        _ => 10i128.checked_pow(own.abs_diff(exponent))?.checked_mul(digits),
    }) else {
        return Err(TOO_FINE);
    };
    let span = stop.checked_sub(start).ok_or(TOO_FINE)?;
    if span.signum() == -step.signum() {
        return Err("the step leads away from the stop; a range is START:STEP:STOP");
    }
    // `0:1:5` and NumPy's order `0:5:1` would otherwise both be taken.
    if span != 0 && span / step == 0 {
        return Err("the step is longer than the range; a range is START:STEP:STOP");
    }
    let count = usize::try_from(span / step).unwrap_or(usize::MAX).saturating_add(1);
    Ok((count, Piece::Range { start, step, exponent, unit: unit.to_owned() }))
}

/// The shortest digits that stand for a number, and their power of ten.
fn decimal(number: f64) -> (i128, i32) {
    let text = format!("{number:e}");
    let (digits, exponent) = text.split_once('e').unwrap_or_default();
    let places = digits.split_once('.').map_or(0, |(_, places)| places.len() as i32);
    (digits.replace('.', "").parse().unwrap_or(0), exponent.parse().unwrap_or(0) - places)
}

//! Finds the header below any title, and with it the separator and the column of time.

use std::borrow::Cow;

use super::records::{Fault, MOST_COLUMNS, Records};
use super::times;
use crate::text;

pub(super) const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];

/// The header must be among this many lines with text.
pub(super) const MOST_TITLE_LINES: usize = 200;

/// Stands in a row of units where there is none.
const NO_UNIT: &str = "-";

pub(super) struct Header<'a> {
    pub(super) line: usize,
    pub(super) names: Vec<Cow<'a, str>>,
    /// The cells of a row of units below the names, if there is one.
    pub(super) units: Vec<Cow<'a, str>>,
    pub(super) time_column: usize,
    pub(super) body: Records<'a>,
}

impl<'a> Header<'a> {
    /// The first line that names a time column and has numbers below that.
    pub(super) fn find(text: &'a str) -> Result<Self, Fault> {
        let mut place = Records::new(text);
        let mut separators = SEPARATORS.to_vec();
        let (mut doubtful, mut first_line, mut tried) = (None, None, 0);
        while !place.is_empty() && tried < MOST_TITLE_LINES {
            let mut start = place;
            let line = place.skip_line();
            if let Some(separator) = declared_separator(line) {
                separators = vec![separator];
            } else if !line.trim().is_empty() {
                first_line.get_or_insert(start.line);
                tried += 1;
                for &separator in &separators {
                    if separator != ' ' && line.matches(separator).nth(MOST_COLUMNS).is_some() {
                        return Err(Fault::too_wide(start.line));
                    }
                    start.separator = separator;
                    match Self::at(start) {
                        Some((header, true)) => return Ok(header),
                        Some((header, false)) if separator != ' ' => {
                            doubtful.get_or_insert(header);
                        }
                        _ => {}
                    }
                }
            }
        }
        // Reading on from a doubtful header gives the exact fault.
        doubtful.ok_or_else(|| match first_line {
            Some(line) => Fault(line, "expected a header such as `time,NAME,NAME`".to_owned()),
            None => Fault(1, "the file is empty".to_owned()),
        })
    }

    /// The header that this line would be, and whether a time follows it.
    fn at(mut body: Records<'a>) -> Option<(Self, bool)> {
        let line = body.line;
        let names = body.names().ok().filter(|names| names.len() > 1)?;
        let time_column = times::find_column(&names)?;

        let (mut below, mut cells, mut units) = (body, Vec::new(), Vec::new());
        let mut has_row = matches!(below.next_row(&mut cells), Ok(Some(_)));
        let is_numeric = |cell: &Cow<str>| {
            let digits = text::plain_digits(cell);
            digits.trim_start_matches(['+', '-', '.']).starts_with(|c: char| c.is_ascii_digit())
        };
        let holds_units = |of_time: &Cow<str>| match unbracketed(of_time) {
            NO_UNIT => !cells.iter().any(is_numeric),
            unit => times::unit(unit).is_some(),
        };
        if has_row && cells.get(time_column).is_some_and(holds_units) {
            (body, units) = (below, std::mem::take(&mut cells));
            has_row = matches!(below.next_row(&mut cells), Ok(Some(_)));
        }
        let is_sure = has_row && cells.len() > 1 && cells.get(time_column).is_some_and(is_numeric);
        Some((Self { line, names, units, time_column, body }, is_sure))
    }

    /// The unit that the row of units gives a column.
    pub(super) fn unit(&self, column: usize) -> Option<&str> {
        self.units
            .get(column)
            .map(|unit| unbracketed(unit))
            .filter(|unit| !["", NO_UNIT].contains(unit))
    }

    pub(super) fn time_unit(&self) -> Result<times::Unit, Fault> {
        let (in_name, in_row) =
            (times::split_label(&self.names[self.time_column]).1, self.unit(self.time_column));
        if let Some((a, b)) = in_name.zip(in_row).filter(|&(a, b)| times::unit(a) != times::unit(b))
        {
            return Err(Fault(self.line, format!("time is in both `{a}` and `{b}`")));
        }
        let unit = in_name.or(in_row).unwrap_or("s");
        times::unit(unit).ok_or_else(|| {
            let cause = format!("time is in `{unit}`; expected s, ms, us, ns, min, h or d");
            Fault(self.line, cause)
        })
    }
}

/// Excel's `sep=;`.
pub(super) fn declared_separator(line: &str) -> Option<char> {
    let (key, rest) = line.trim_start_matches('"').split_once('=')?;
    rest.chars().next().filter(|separator| separator.is_ascii() && key.eq_ignore_ascii_case("sep"))
}

/// Splits `speed [m/s]` or `speed (m/s)` into name and unit. `x[1]` has no unit.
pub(super) fn split_unit(label: &str) -> Option<(&str, &str)> {
    let (name, unit) = match label.strip_suffix(']') {
        Some(open) => open.rsplit_once('[')?,
        None => {
            let open = label.strip_suffix(')')?;
            open.rsplit_once(" (").or(open.split_once('('))?
        }
    };
    let is_index = !name.ends_with(' ') && unit.starts_with(|c: char| c.is_ascii_digit());
    // `der(u)` is not `der` in the unit `u`.
    (!is_index && name != "der" && !unit.contains([',', ';', '\t']))
        .then(|| (name.trim(), unit.trim()))
}

fn unbracketed(unit: &str) -> &str {
    let inside = |open, close| unit.strip_prefix(open)?.strip_suffix(close);
    inside('[', ']').or(inside('(', ')')).unwrap_or(unit).trim()
}

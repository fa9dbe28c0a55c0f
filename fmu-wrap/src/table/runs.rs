//! A table with a row of start values for each run, read as leniently as an input table.

use std::borrow::Cow;
use std::path::Path;

use super::header::{MOST_TITLE_LINES, SEPARATORS, declared_separator, split_unit};
use super::numbers::Notation;
use super::records::{Fault, Records};
use super::{Column, at_line, is_unnamed, parse_text, read_bytes, read_columns, unmarked};
use crate::{Error, ValueType, Variable, text};

type Lookup<'a, 'v> = &'a dyn Fn(&str) -> Result<&'v Variable, Error>;

/// Start values for many runs: a column for each variable, and a row for each run.
#[derive(Clone, Debug, Default)]
pub struct RunTable {
    names: Vec<String>,
    columns: Vec<Column>,
    rows: usize,
    warning: Option<String>,
}

struct Header<'a> {
    line: usize,
    labels: Vec<Cow<'a, str>>,
    body: Records<'a>,
}

impl RunTable {
    /// Reads a CSV file in the forms that [`Table::read`](crate::Table::read) takes, but with no time
    /// and no row of units. `variable` finds what a column's name stands for.
    ///
    /// # Errors
    ///
    /// When the file cannot be read, or a name or a value is wrong. The message names the line.
    pub fn read<'v>(
        path: impl AsRef<Path>,
        variable: impl Fn(&str) -> Result<&'v Variable, Error>,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = read_bytes(path)?;
        let (mut table, lines) = parse_text(&bytes, path, |text| Self::parse(text, &variable))?;
        if text::is_encoding_guessed(&bytes) {
            let mut cells = table.columns.iter().flat_map(|column| column.cells().zip(&lines));
            let doubt = |(cell, &line)| at_line(path, line, text::guess_warning(cell)).to_string();
            table.warning = cells.find(|(cell, _)| !cell.is_ascii()).map(doubt);
        }
        Ok(table)
    }

    /// The names of the variables.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of runs, which is at least 1.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// A value as [`Variable::parse`] reads it.
    pub fn text(&self, row: usize, column: usize) -> &str {
        let Column { text, ends, .. } = &self.columns[column];
        &text[row.checked_sub(1).map_or(0, |before| ends[before])..ends[row]]
    }

    /// A warning if any of its text rests on a guess at the encoding.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    fn parse(text: &str, lookup: Lookup) -> Result<(Self, Vec<usize>), Fault> {
        let header = Header::find(text, lookup)?;
        let (columns, lines) = read_columns(&header.labels, header.line, header.body)?;
        let mut found = Vec::new();
        for (index, (label, column)) in header.labels.iter().zip(columns).enumerate() {
            let numbers_rows = index == 0 && is_unnamed(label) && column.numbers_rows();
            if numbers_rows || label.is_empty() && column.text.is_empty() {
                continue;
            }
            if label.is_empty() {
                return Err(Fault(header.line, format!("column {} has no name", index + 1)));
            }
            let refusal = |error| Fault(header.line, format!("column `{label}`: {error}"));
            found.push((resolve(label, lookup).map_err(refusal)?, column));
        }
        let mut notation = Notation::new(header.body.separator);
        let numbers = found.iter().filter(|((.., variable), _)| !is_text(variable));
        numbers.flat_map(|(_, column)| column.cells()).for_each(|cell| notation.learn_from(cell));

        let mut table = Self { rows: lines.len(), ..Self::default() };
        for ((name, unit, variable), column) in found {
            let mut values = Column::default();
            for (cell, &line) in column.cells().zip(&lines) {
                let value = value_text(cell, notation, unit, variable);
                values.push(&value.map_err(|cause| Fault(line, cause))?);
            }
            table.names.push(name.to_owned());
            table.columns.push(values);
        }
        Ok((table, lines))
    }
}

impl<'a> Header<'a> {
    /// The first line that names a variable, with the separator that makes it name the most. Failing
    /// that the first line, whose names then give the error.
    fn find(text: &'a str, lookup: Lookup) -> Result<Self, Fault> {
        let (mut place, mut declared, mut first) = (Records::new(text), None, None);
        let mut tried = 0;
        while !place.is_empty() && tried < MOST_TITLE_LINES {
            let (start, line) = (place, place.skip_line());
            if let Some(separator) = declared_separator(line) {
                declared = Some(separator);
            } else if !line.trim().is_empty() {
                tried += 1;
                let mut separators: Vec<_> = match declared {
                    Some(separator) => vec![separator],
                    None => SEPARATORS.into_iter().filter(|&it| line.contains(it)).collect(),
                };
                // One column has no separator, and may have decimal commas.
                separators.push('\t');
                let headers = separators.into_iter().rev().filter_map(|it| Self::at(start, it));
                match headers.map(|it| (it.known(lookup), it)).max_by_key(|(known, _)| *known) {
                    Some((0, header)) => _ = first.get_or_insert(header),
                    Some((_, header)) => return Ok(header),
                    None => {}
                }
            }
        }
        let has_names = |header: &Self| header.labels.iter().any(|label| !is_unnamed(label));
        first.filter(has_names).ok_or_else(|| Fault(1, "expected a header of names".to_owned()))
    }

    fn at(mut body: Records<'a>, separator: char) -> Option<Self> {
        body.separator = separator;
        let (line, labels) = (body.line, body.names().ok()?);
        body.has_one_column = labels.len() == 1;
        Some(Self { line, labels, body })
    }

    /// How many of its labels name variables.
    fn known(&self, lookup: Lookup) -> usize {
        let known = self.labels.iter().filter(|label| resolve(label, lookup).is_ok()).count();
        // A title may mention a variable among its words.
        if self.body.separator == ' ' && known < self.labels.len() { 0 } else { known }
    }
}

/// The name, the unit and the variable of a label such as `T0 [degC]`.
fn resolve<'a, 'v>(
    label: &'a str,
    lookup: Lookup<'_, 'v>,
) -> Result<(&'a str, Option<&'a str>, &'v Variable), Error> {
    let label = unmarked(label.trim());
    lookup(label).map(|variable| (label, None, variable)).or_else(|error| {
        let (name, unit) = split_unit(label).ok_or(error)?;
        Ok((name, Some(unit), lookup(name)?))
    })
}

fn is_text(variable: &Variable) -> bool {
    matches!(variable.value_type(), ValueType::String | ValueType::Binary)
}

fn value_text<'a>(
    cell: &'a str,
    notation: Notation,
    unit: Option<&str>,
    variable: &Variable,
) -> Result<Cow<'a, str>, String> {
    let text = match unit.filter(|_| variable.unit().is_some()) {
        _ if is_text(variable) => unmarked(cell).into(),
        _ if cell.is_empty() => return Err(format!("`{}` has no value", variable.name())),
        Some(unit) => format!("{} {unit}", notation.normalize(cell)?).into(),
        None => notation.normalize(cell)?,
    };
    variable.parse(&text).map(|_| text).map_err(|error| error.to_string())
}

//! A table of inputs over time, read from CSV as people and spreadsheets save it.

mod elements;
mod header;
mod numbers;
mod player;
mod records;
mod runs;
#[cfg(test)]
mod tests;
mod times;

use std::borrow::Cow;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::header::{Header, split_unit};
use self::numbers::Notation;
pub use self::player::TablePlayer;
use self::records::{Fault, Records};
pub use self::runs::RunTable;
use crate::description::ModelDescription;
use crate::text::suggest;
use crate::unit::Conversion;
use crate::{Error, Value, ValueType, Variable, text};

const MOST_BYTES: u64 = 4 << 30;

/// What makes a spreadsheet take a cell for a formula. Writers put a `'` before such text.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Values over time, a column for each variable. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Table(Arc<Contents>);

#[derive(Clone, Debug)]
struct Contents {
    path: PathBuf,
    header_line: usize,
    names: Vec<String>,
    columns: Vec<Column>,
    times: Vec<f64>,
    /// The line in the file of each row.
    lines: Vec<usize>,
    notation: Notation,
    /// Whether the file is not Unicode, so that Windows-1252 is a guess.
    is_encoding_guessed: bool,
}

/// Cells as text, since only a model can tell their type.
#[derive(Clone, Debug, Default)]
struct Column {
    unit: Option<String>,
    text: String,
    ends: Vec<usize>,
}

impl Column {
    fn push(&mut self, cell: &str) {
        self.text.push_str(cell);
        self.ends.push(self.text.len());
    }

    fn cells(&self) -> impl Iterator<Item = &str> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.text[start..end])
    }

    /// Whether it counts upwards, perhaps past rows that were filtered out.
    fn numbers_rows(&self) -> bool {
        let numbers = || self.cells().map(|cell| cell.parse::<u64>().ok());
        numbers().all(|number| number.is_some()) && numbers().is_sorted_by(|a, b| a < b)
    }
}

impl Table {
    /// Reads a CSV file with a column called `time`.
    ///
    /// It may be in UTF-8, UTF-16 or Windows-1252, separated by commas, semicolons, tabs or spaces,
    /// with decimal commas, a title, comments, empty rows, and units as in `Time [ms]`.
    ///
    /// # Errors
    ///
    /// When the file cannot be read, is ambiguous, has a time out of order, or has over 4 GiB or
    /// 2,000,000 columns. The message names the line. Names and values are checked when the table
    /// meets a model.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::parse(&read_bytes(path)?, path)
    }

    /// Takes the contents of such a file, which messages call `path`.
    pub fn parse(bytes: &[u8], path: &Path) -> Result<Self, Error> {
        let contents = parse_text(bytes, path, |text| Contents::parse(text, path))?;
        let is_encoding_guessed = text::is_encoding_guessed(bytes);
        Ok(Self(Arc::new(Contents { is_encoding_guessed, ..contents })))
    }

    /// The file that it was read from.
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// The names of the columns other than time, as they are written.
    pub fn names(&self) -> &[String] {
        &self.0.names
    }

    /// The time of each row in seconds: at least one, finite and never decreasing.
    pub fn times(&self) -> &[f64] {
        &self.0.times
    }

    /// The same table with `speed [m/s]` called `speed`, where no model tells the two apart.
    #[must_use]
    pub fn with_bare_names(mut self) -> Self {
        let contents = Arc::make_mut(&mut self.0);
        for (label, column) in contents.names.iter_mut().zip(&mut contents.columns) {
            // With no space, `f(x)` and `T[Side.left]` are more likely names.
            let split = split_unit(label).filter(|(name, _)| label[name.len()..].starts_with(' '));
            if let Some((name, unit)) = split {
                (*label, column.unit) = (name.to_owned(), Some(unit.to_owned()));
            }
        }
        self
    }

    /// The unit that a row of units gives a column, or that was taken off its name.
    pub fn unit(&self, column: usize) -> Option<&str> {
        self.0.columns[column].unit.as_deref()
    }

    /// A column as plain numbers, with one list for each element of its cells. Booleans are 0 and
    /// 1. Unlike an input, a number may be NaN or infinite.
    ///
    /// # Errors
    ///
    /// When a cell holds anything else, or another count of numbers than the first.
    pub fn numbers(&self, column: usize) -> Result<Vec<Vec<f64>>, Error> {
        let (mut elements, mut numbers) = (Vec::<Vec<f64>>::new(), Vec::new());
        for (cell, &line) in self.0.columns[column].cells().zip(&self.0.lines) {
            let refusal = |cause: &dyn Display| {
                at_line(
                    self.path(),
                    line,
                    format_args!("column `{}`: {cause}", self.0.names[column]),
                )
            };
            let plain = self.0.notation.normalize(cell).map_err(|cause| refusal(&cause))?;
            let is_list = text::is_bracketed(&plain) && text::is_regular_list(&plain);
            let words = plain.split(|c: char| c.is_whitespace() || is_list && "[]{},;".contains(c));
            numbers.clear();
            for word in words.filter(|word| !word.is_empty()) {
                let truth = || ValueType::Boolean.parse(word).ok()?.as_f64();
                let number = text::number(word).ok().or_else(truth);
                numbers.push(
                    number.ok_or_else(|| refusal(&format_args!("`{cell}` is not a number")))?,
                );
            }
            if numbers.is_empty() {
                return Err(refusal(&"the cell is empty"));
            } else if elements.is_empty() {
                elements.resize(numbers.len(), Vec::new());
            } else if numbers.len() != elements.len() {
                let (first, this) = (elements.len(), numbers.len());
                return Err(refusal(&format_args!(
                    "the cell has {this} numbers, and the first {first}"
                )));
            }
            elements.iter_mut().zip(&numbers).for_each(|(element, &number)| element.push(number));
        }
        Ok(elements)
    }

    /// A warning if any of its text rests on a guess at the encoding.
    pub fn warning(&self) -> Option<String> {
        (0..self.names().len()).find_map(|column| self.doubt(column))
    }

    /// The variables of a model that its columns name, up to the first column that is refused.
    pub fn variables<'a>(&self, model: &'a ModelDescription) -> Vec<&'a Variable> {
        let Ok(table) = self.with_vectors_joined(model) else { return Vec::new() };
        let found = (0..table.names().len()).map_while(|column| table.variable(column, model).ok());
        found.flatten().map(|(index, _)| &model.variables()[index]).collect()
    }

    /// A warning if the column's text rests on a guess at the encoding.
    pub(crate) fn doubt(&self, column: usize) -> Option<String> {
        let cells = self.0.is_encoding_guessed.then(|| self.0.columns[column].cells())?;
        let (cell, &line) = cells.zip(&self.0.lines).find(|(cell, _)| !cell.is_ascii())?;
        Some(at_line(self.path(), line, text::guess_warning(cell)).to_string())
    }

    /// An error about a column's heading.
    pub(crate) fn refusal(&self, column: usize, cause: impl Display) -> Error {
        let cause = format_args!("column `{}`: {cause}", self.0.names[column]);
        at_line(self.path(), self.0.header_line, cause).with_variable(&self.0.names[column])
    }

    /// The variable that a column names, and the way from the column's unit to the variable's.
    /// `None` for a column of remarks.
    pub(crate) fn variable(
        &self,
        column: usize,
        model: &ModelDescription,
    ) -> Result<Option<(usize, Conversion)>, Error> {
        let label = unmarked(&self.0.names[column]);
        let exact = model.index_of(&self.0.names[column]).or(model.index_of(label));
        let labelled = split_unit(label).filter(|_| exact.is_none());
        let (name, unit) = labelled.map_or((label, None), |(name, unit)| (name, Some(unit)));
        let index = exact.map_or_else(|| model.lookup(name), Ok);
        let index = index.or_else(|error| model.index_in_any_case(name).ok_or(error));
        if index.is_err() && self.is_remarks(column, model) {
            return Ok(None);
        }
        let index = index.map_err(|error| {
            let whole = name.split_once('[').and_then(|(whole, _)| model.variable(whole));
            match whole.filter(|whole| whole.is_array()).map(Variable::name) {
                Some(array) => self.refusal(
                    column,
                    format_args!(
                        "this array takes one column, `{array}`, with spaces between its elements"
                    ),
                ),
                None => self.refusal(column, error),
            }
        })?;
        let conversion = match unit.or(self.unit(column)) {
            Some(given) => model.variables()[index].conversion(given),
            None => Ok(Conversion::NONE),
        };
        Ok(Some((index, conversion.map_err(|cause| self.refusal(column, cause))?)))
    }

    /// Whether a column is text that cannot be meant for an input whose name is misspelt.
    fn is_remarks(&self, column: usize, model: &ModelDescription) -> bool {
        let cells = || self.0.columns[column].cells().filter(|cell| !cell.is_empty());
        let starts_with_value = |cell: &str| {
            let cell = cell.trim_start_matches(['[', '{']);
            let word = cell.split([' ', ',', ';', ']', '}']).next().unwrap_or_default();
            let is_number = |text: &str| text::number(text).is_ok();
            self.0.notation.normalize(word).is_ok_and(|word| is_number(&word))
                || ValueType::Boolean.parse(word).is_ok()
        };
        let inputs = || model.variables().iter().filter(|it| it.is_driven());
        let takes_cells = |input: &Variable| match input.value_type() {
            ValueType::String | ValueType::Binary => {
                suggest(&self.0.names[column], [input.name()]).is_some()
            }
            ValueType::Enumeration => cells().next().is_some_and(|it| input.parse(it).is_ok()),
            _ => false,
        };
        // One remark may start with a number, and one cell among numbers may be mistyped.
        let values = cells().filter(|cell| starts_with_value(cell)).count();
        (values == 0 || 2 * values < cells().count()) && !inputs().any(takes_cells)
    }

    /// A column as values of a variable, which has `array_len` elements if it is an array.
    pub(crate) fn values(
        &self,
        column: usize,
        variable: &Variable,
        conversion: Conversion,
        array_len: Option<usize>,
    ) -> Result<Vec<Value>, Error> {
        let mut values = Vec::with_capacity(self.0.lines.len());
        for (cell, &line) in self.0.columns[column].cells().zip(&self.0.lines) {
            let value = self.value(cell, variable, conversion, array_len);
            values.push(value.map_err(|cause| {
                at_line(self.path(), line, cause).with_variable(variable.name())
            })?);
        }
        Ok(values)
    }

    fn value(
        &self,
        cell: &str,
        variable: &Variable,
        conversion: Conversion,
        len: Option<usize>,
    ) -> Result<Value, String> {
        let name = variable.name();
        let text = match variable.value_type() {
            ValueType::String => unmarked(cell).into(),
            ValueType::Binary => cell.into(),
            _ if cell.is_empty() && len != Some(0) => return Err(format!("`{name}` has no value")),
            _ => self.0.notation.normalize(cell)?,
        };
        let value = variable.parse_bare(&text).and_then(|it| variable.convert(it, conversion));
        let value = value.map_err(|error| error.to_string())?;
        let elements = value.elements();
        if let Some(len) = len.filter(|&len| len != elements.len()) {
            return Err(format!("`{name}` has {len} elements, not {}", elements.len()));
        }
        if elements.iter().filter_map(Value::as_f64).any(f64::is_infinite) {
            return Err(format!("`{cell}` is not a value for `{name}`: it is not finite"));
        }
        Ok(value)
    }
}

impl Contents {
    fn parse(text: &str, path: &Path) -> Result<Self, Fault> {
        let header = Header::find(text)?;
        let (columns, lines) = read_columns(&header.names, header.line, header.body)?;
        let mut notation = Notation::new(header.body.separator);
        columns.iter().flat_map(Column::cells).for_each(|cell| notation.learn_from(cell));
        let times = columns[header.time_column].cells().zip(lines.iter().copied());
        let times = times::read(times, notation, header.time_unit()?)?;

        let (mut names, mut kept) = (Vec::new(), Vec::new());
        for (index, (name, column)) in header.names.iter().zip(columns).enumerate() {
            if index == 0 && is_unnamed(name) && column.numbers_rows() {
                continue;
            }
            if !name.is_empty() && index != header.time_column {
                names.push(name.trim().to_owned());
                kept.push(Column { unit: header.unit(index).map(str::to_owned), ..column });
            } else if name.is_empty() && !column.text.is_empty() {
                return Err(Fault(header.line, format!("column {} has no name", index + 1)));
            }
        }
        let (path, header_line) = (path.to_owned(), header.line);
        Ok(Self {
            path,
            header_line,
            names,
            columns: kept,
            times,
            lines,
            notation,
            is_encoding_guessed: false,
        })
    }
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    let bytes = text::read_file(path, MOST_BYTES);
    bytes.map_err(|it| Error::input(it.to_string()).with_source(it).in_file(path))
}

fn parse_text<T>(
    bytes: &[u8],
    path: &Path,
    parse: impl FnOnce(&str) -> Result<T, Fault>,
) -> Result<T, Error> {
    let text = text::decode(bytes);
    if text.contains('\0') {
        return Err(Error::input("not a text file; save the table as CSV").in_file(path));
    }
    // Some tools write the byte-order mark twice, and DOS ended files with a Ctrl-Z.
    parse(text.trim_matches(['\u{feff}', '\u{1a}']))
        .map_err(|Fault(line, cause)| at_line(path, line, cause))
}

/// The cells below a header, and the line of each row.
fn read_columns(
    names: &[Cow<str>],
    header_line: usize,
    mut body: Records,
) -> Result<(Vec<Column>, Vec<usize>), Fault> {
    // OpenModelica's `filterSimulationResults` ends the header with `nrows=N`.
    let is_count =
        |name: &str| name.strip_prefix("nrows=").is_some_and(|n| n.parse::<u64>().is_ok());
    let last = names.iter().rposition(|name| !name.is_empty() && !is_count(name));
    let width = last.map_or(0, |last| last + 1);
    let mut columns = vec![Column::default(); width];
    let (mut cells, mut lines) = (Vec::new(), Vec::new());
    while let Some(line) = body.next_row(&mut cells)? {
        if cells.len() < width || cells[width..].iter().any(|cell| !cell.is_empty()) {
            let may_be_decimal = body.separator == ',' && cells.len() > width;
            let hint = if may_be_decimal { "; decimal commas need `;` between cells" } else { "" };
            let cause = format!("the header has {width} cells, and this row {}{hint}", cells.len());
            return Err(Fault(line, cause));
        }
        columns.iter_mut().zip(&cells).for_each(|(column, cell)| column.push(cell));
        lines.push(line);
    }
    if lines.is_empty() {
        return Err(Fault(header_line, "no row follows the header".to_owned()));
    }
    Ok((columns, lines))
}

/// pandas and R number the rows in a first column without a name.
fn is_unnamed(name: &str) -> bool {
    matches!(name, "" | "Unnamed: 0")
}

/// Takes off the `'` that keeps text from being a formula.
fn unmarked(text: &str) -> &str {
    let is_formula = text.trim_start_matches('\'').starts_with(FORMULA_STARTS);
    text.strip_prefix('\'').filter(|_| is_formula).unwrap_or(text)
}

fn at_line(path: &Path, line: usize, cause: impl Display) -> Error {
    Error::input(format!("line {line}: {cause}")).in_file(path)
}

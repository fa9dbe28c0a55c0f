//! Splits text into records and cells. The `csv` crate cannot: it takes no space around quotes.

use std::borrow::Cow;

pub(super) const MOST_COLUMNS: usize = 2_000_000;

/// What is wrong with a table, and on which line.
pub(super) struct Fault(pub(super) usize, pub(super) String);

impl Fault {
    pub(super) fn too_wide(line: usize) -> Self {
        Self(line, format!("it is over the limit of {MOST_COLUMNS} columns"))
    }
}

/// A place in the text, at the start of a record.
#[derive(Clone, Copy)]
pub(super) struct Records<'a> {
    rest: &'a str,
    /// The number of the line that `rest` begins with.
    pub(super) line: usize,
    /// In ASCII. A space stands for any run of spaces and tabs.
    pub(super) separator: char,
    /// Then a line without a separator may be a row.
    pub(super) has_one_column: bool,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, separator: ',', has_one_column: false }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// Passes one line, whatever quotes it holds, and returns it.
    pub(super) fn skip_line(&mut self) -> &'a str {
        let (line, rest) =
            self.rest.split_at(self.rest.find(['\r', '\n']).unwrap_or(self.rest.len()));
        self.rest = rest.strip_prefix("\r\n").or(rest.get(1..)).unwrap_or_default();
        self.line += 1;
        line
    }

    /// Reads the next record that is neither empty nor a comment, and returns its line.
    pub(super) fn next_row(
        &mut self,
        cells: &mut Vec<Cow<'a, str>>,
    ) -> Result<Option<usize>, Fault> {
        while !self.is_empty() {
            if self.is_at_comment() {
                self.skip_line();
                continue;
            }
            let line = self.line;
            self.read(cells, false)?;
            if cells.iter().any(|cell| !cell.is_empty()) {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// A row that begins with a spreadsheet's `#N/A` is not one.
    fn is_at_comment(&self) -> bool {
        let Some(rest) = self.rest.trim_start_matches([' ', '\t']).strip_prefix('#') else {
            return false;
        };
        rest.starts_with(' ')
            || !self.has_one_column && !Self::new(rest).skip_line().contains(self.separator)
    }

    /// Reads a record of names, in which a separator between brackets needs no quotes: `a[1,2]`.
    pub(super) fn names(&mut self) -> Result<Vec<Cow<'a, str>>, Fault> {
        // NumPy and COMSOL write the header as a comment.
        self.rest = self.rest.trim_start_matches(' ').trim_start_matches(['#', '%']);
        let mut cells = Vec::new();
        self.read(&mut cells, true)?;
        Ok(cells)
    }

    fn read(&mut self, cells: &mut Vec<Cow<'a, str>>, are_names: bool) -> Result<(), Fault> {
        cells.clear();
        loop {
            if cells.len() == MOST_COLUMNS {
                return Err(Fault::too_wide(self.line));
            }
            self.skip_padding();
            let is_quoted = self.rest.starts_with('"');
            cells.push(if is_quoted { self.quoted()? } else { self.plain(are_names).into() });
            self.skip_padding();
            if self.rest.is_empty() || self.rest.starts_with(['\r', '\n']) {
                self.skip_line();
                return Ok(());
            }
            match self.rest.strip_prefix(self.separator) {
                Some(rest) => self.rest = rest,
                None if self.separator == ' ' => {}
                None => return Err(Fault(self.line, "text follows a closing quote".to_owned())),
            }
        }
    }

    fn skip_padding(&mut self) {
        if self.rest.as_bytes().first().is_some_and(u8::is_ascii_graphic) {
            return;
        }
        let tab_pads = self.separator != '\t';
        self.rest =
            self.rest.trim_start_matches(|c| matches!(c, ' ' | '\u{a0}') || c == '\t' && tab_pads);
    }

    fn plain(&mut self, is_name: bool) -> &'a str {
        let separator = self.separator as u8;
        let other_separator = if separator == b' ' { b'\t' } else { separator };
        let mut depth = 0usize;
        let end = self.rest.bytes().position(|byte| {
            if is_name {
                depth += usize::from(matches!(byte, b'[' | b'('));
                depth = depth.saturating_sub(usize::from(matches!(byte, b']' | b')')));
            }
            matches!(byte, b'\r' | b'\n')
                || (byte == separator || byte == other_separator) && depth == 0
        });
        let (cell, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        cell.trim_end()
    }

    fn quoted(&mut self) -> Result<Cow<'a, str>, Fault> {
        let inside = &self.rest[1..];
        let mut end = 0;
        loop {
            let unclosed = || Fault(self.line, "a quote is never closed".to_owned());
            end += inside[end..].find('"').ok_or_else(unclosed)?;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let cell = &inside[..end];
        self.rest = &inside[end + 1..];
        self.line += cell.matches(['\r', '\n']).count() - cell.matches("\r\n").count();
        Ok(if cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell.into() })
    }
}

//! Rows as CSV text, without allocation.

use std::fmt::Write as _;
use std::ops::Range;

use fmu_wrap::{ModelEvent, Value};

/// What makes a spreadsheet take a cell for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Makes the lines of a result file or an events file. Text stays text in a spreadsheet.
#[derive(Debug, Default)]
pub struct CsvLines {
    cause: String,
    line: Vec<u8>,
    previous_line: Vec<u8>,
    /// For each column, the bits of its last number and the place of that in its line.
    previous: Vec<Option<(u64, Range<usize>)>>,
}

impl CsvLines {
    /// A line of text cells, such as a header.
    pub fn labels(&mut self, labels: impl IntoIterator<Item = impl AsRef<str>>) -> &[u8] {
        self.start_afresh();
        for (index, label) in labels.into_iter().enumerate() {
            self.line.extend((index > 0).then_some(b','));
            push_label(&mut self.line, label.as_ref());
        }
        self.line.push(b'\n');
        &self.line
    }

    /// A line for each cause of an event, with its time. `component` may be empty.
    pub fn event(&mut self, component: &str, event: &ModelEvent) -> &[u8] {
        self.start_afresh();
        for cause in &event.causes {
            self.cause.clear();
            let colon = if component.is_empty() { "" } else { ": " };
            let _ = write!(self.cause, "{component}{colon}{cause}");
            push_number(&mut self.line, event.time);
            self.line.push(b',');
            push_label(&mut self.line, &self.cause);
            self.line.push(b'\n');
        }
        &self.line
    }

    /// A value as its cell would hold it, without the quotes.
    pub fn text_of(value: &Value) -> String {
        let mut bytes = Vec::new();
        push_value(&mut bytes, value);
        String::from_utf8_lossy(&bytes).replace("\"\"", "\"")
    }

    fn start_afresh(&mut self) {
        self.line.clear();
        self.previous.clear();
    }

    /// A row. A number that is the same as in the row before is copied from there.
    pub fn row(&mut self, time: f64, values: &[Value]) -> &[u8] {
        std::mem::swap(&mut self.line, &mut self.previous_line);
        self.line.clear();
        self.previous.resize(values.len() + 1, None);
        self.number(0, time);
        for (column, value) in (1..).zip(values) {
            self.line.push(b',');
            if let Value::Float(number) = value {
                self.number(column, *number);
            } else {
                self.previous[column] = None;
                push_cell(&mut self.line, value);
            }
        }
        self.line.push(b'\n');
        &self.line
    }

    fn number(&mut self, column: usize, number: f64) {
        let start = self.line.len();
        match self.previous[column].take() {
            Some((bits, text)) if bits == number.to_bits() => {
                self.line.extend_from_slice(&self.previous_line[text]);
            }
            _ => push_number(&mut self.line, number),
        }
        self.previous[column] = Some((number.to_bits(), start..self.line.len()));
    }
}

/// The shortest text that reads back as the same number.
fn push_number(line: &mut Vec<u8>, number: f64) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(number).as_bytes();
    line.extend_from_slice(text.strip_suffix(b".0").unwrap_or(text));
}

/// A column's name or an event's cause, quoted only if it needs to be.
fn push_label(line: &mut Vec<u8>, label: &str) {
    let is_formula = label.starts_with(FORMULA_STARTS);
    if is_formula || label.contains([',', ';', '"', '\t', '\r', '\n']) || label != label.trim() {
        line.extend_from_slice(if is_formula { b"\"'" } else { b"\"" });
        push_escaped(line, label);
        line.push(b'"');
    } else {
        line.extend_from_slice(label.as_bytes());
    }
}

/// A label without the mark that keeps it from being a formula.
pub(super) fn unmarked(label: &str) -> &str {
    label.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(label)
}

fn push_cell(line: &mut Vec<u8>, value: &Value) {
    let first = if let Value::Array(elements) = value { elements.first() } else { Some(value) };
    let Some(Value::String(text)) = first else { return push_value(line, value) };
    line.push(b'"');
    // Text that has such a mark already gets another, so that a reader can always take one off.
    if text.trim_start_matches('\'').starts_with(FORMULA_STARTS) {
        line.push(b'\'');
    }
    push_value(line, value);
    line.push(b'"');
}

fn push_value(line: &mut Vec<u8>, value: &Value) {
    match value {
        Value::Float(number) => push_number(line, *number),
        Value::Int(n) => line.extend_from_slice(itoa::Buffer::new().format(*n).as_bytes()),
        Value::UInt(n) => line.extend_from_slice(itoa::Buffer::new().format(*n).as_bytes()),
        Value::Bool(truth) => line.push(b'0' + u8::from(*truth)),
        Value::String(text) => push_escaped(line, text),
        Value::Binary(bytes) => {
            let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
            line.extend(nibbles.map(|nibble| b"0123456789abcdef"[usize::from(nibble)]));
        }
        Value::Array(elements) => {
            for (index, element) in elements.iter().enumerate() {
                line.extend((index > 0).then_some(b' '));
                push_value(line, element);
            }
        }
    }
}

fn push_escaped(line: &mut Vec<u8>, text: &str) {
    for byte in text.bytes() {
        line.extend((byte == b'"').then_some(b'"'));
        line.push(byte);
    }
}

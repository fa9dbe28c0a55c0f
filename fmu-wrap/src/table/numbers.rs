//! Decimal commas and thousands separators. `1,234` alone is ambiguous, so the whole table decides.

use std::borrow::Cow;

use crate::text::{self, MINUS_SIGNS};

/// What stands between thousands in French and Swiss numbers. A plain space parts array elements.
const GAPS: [char; 5] = ['\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// The marks that a table's unambiguous numbers use before their decimals.
#[derive(Clone, Copy, Debug)]
pub(super) struct Notation {
    has_semicolons: bool,
    has_points: bool,
    has_commas: bool,
}

impl Notation {
    pub(super) fn new(separator: char) -> Self {
        Self { has_semicolons: separator == ';', has_points: false, has_commas: false }
    }

    pub(super) fn learn_from(&mut self, cell: &str) {
        let may_teach = |byte| byte == b'.' && !self.has_points || byte == b',' && !self.has_commas;
        if !cell.bytes().any(may_teach) || text::is_bracketed(cell) {
            return;
        }
        for word in without_gaps(cell).split_whitespace().filter(|word| is_numeric(word)) {
            match marks(word) {
                Marks::Decimal('.') => self.has_points = true,
                Marks::Decimal(_) => self.has_commas = true,
                _ => {}
            }
        }
    }

    /// Rewrites each number in a cell with a decimal point and nothing between thousands.
    pub(super) fn normalize(self, cell: &str) -> Result<Cow<'_, str>, String> {
        let points_are_decimal = !self.has_commas && (self.has_points || !self.has_semicolons);
        let is_plain = |byte: u8| byte.is_ascii() && byte != b',' && byte != b'\'';
        if points_are_decimal && cell.bytes().all(is_plain) || text::is_bracketed(cell) {
            return Ok(cell.into());
        }
        let words: Result<Vec<_>, _> =
            without_gaps(cell).split_whitespace().map(|word| self.word(word)).collect();
        Ok(words?.join(" ").into())
    }

    fn word(self, word: &str) -> Result<String, String> {
        if !is_numeric(word) {
            return Ok(word.to_owned());
        }
        let decimal = match (marks(word), self.has_points, self.has_commas) {
            (Marks::None, ..) => return Ok(word.to_owned()),
            (Marks::Decimal(mark), ..) => mark,
            (Marks::Ambiguous('.'), true, false) => '.',
            (Marks::Ambiguous('.'), false, false) if !self.has_semicolons => '.',
            (Marks::Ambiguous(','), false, true) => ',',
            (Marks::Ambiguous(','), false, false) if self.has_semicolons => ',',
            (Marks::Ambiguous(mark), ..) => {
                let whole = word.replace(mark, "");
                return Err(format!("`{word}` is ambiguous: write {word}0 or {whole}"));
            }
        };
        Ok(word.replace(other_mark(decimal), "").replace(',', "."))
    }
}

enum Marks {
    /// No mark, or marks that make no number.
    None,
    /// This is the decimal mark, and the other one stands between thousands.
    Decimal(char),
    /// One mark, which could be either.
    Ambiguous(char),
}

fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

fn is_numeric(word: &str) -> bool {
    word.contains(|c: char| c.is_ascii_digit())
        && word.chars().all(|c| {
            matches!(c, '0'..='9' | '.' | ',' | '+' | 'e' | 'E') || MINUS_SIGNS.contains(&c)
        })
}

fn unsigned(word: &str) -> &str {
    word.trim_start_matches(|c| c == '+' || MINUS_SIGNS.contains(&c))
}

/// Closes the [`GAPS`] in a cell that is one number.
fn without_gaps(cell: &str) -> Cow<'_, str> {
    let whole = unsigned(cell).split(['.', ',']).next().unwrap_or_default();
    match whole.chars().find(|c| GAPS.contains(c)) {
        Some(gap) if is_grouped(whole, gap) => {
            cell.replacen(gap, "", whole.matches(gap).count()).into()
        }
        _ => cell.into(),
    }
}

fn marks(word: &str) -> Marks {
    let digits = unsigned(word);
    let Some(at) = digits.rfind(['.', ',']) else { return Marks::None };
    let (whole, last) = (&digits[..at], char::from(digits.as_bytes()[at]));
    match (whole.contains(['.', ',']), is_grouped(digits, last)) {
        (false, true) => Marks::Ambiguous(last),
        (false, false) => Marks::Decimal(last),
        (true, true) => Marks::Decimal(other_mark(last)),
        (true, false) if is_grouped(whole, other_mark(last)) => Marks::Decimal(last),
        (true, false) => Marks::None,
    }
}

/// Whether this is a whole number with `mark` between its thousands.
fn is_grouped(digits: &str, mark: char) -> bool {
    !digits.starts_with('0')
        && digits.split(mark).enumerate().all(|(index, group)| {
            let fits = if index == 0 { (1..=3).contains(&group.len()) } else { group.len() == 3 };
            fits && group.bytes().all(|byte| byte.is_ascii_digit())
        })
}

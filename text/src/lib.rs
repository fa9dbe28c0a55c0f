//! Text as people and their tools save it: files of a bounded size, encodings, numbers,
//! names and XML. It serves the other crates of fmu-qss, and is no stable interface.

#![forbid(unsafe_code)]

pub mod members;
pub mod patterns;
pub mod subscripts;
pub mod xml;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The hyphen, and what word processors and web pages put in its place.
pub const MINUS_SIGNS: [char; 3] = ['-', '−', '–'];

/// Reads a file of at most `limit` bytes. The error does not name it.
pub fn read_file(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let unreadable =
        |error: io::Error| io::Error::new(error.kind(), format!("cannot read the file: {error}"));
    let check = |size| match size <= limit {
        true => Ok(size),
        false => Err(io::Error::other(format!("it is over the limit of {limit} bytes"))),
    };
    let file = File::open(path).map_err(unreadable)?;
    let size = check(file.metadata().map_err(unreadable)?.len())?;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(size as usize).map_err(|error| unreadable(error.into()))?;
    // A pipe states no size.
    check(file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64)?;
    Ok(bytes)
}

/// Decodes by byte-order mark or XML declaration, and otherwise as UTF-8. Bytes that are not valid
/// in that were most likely written in Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, body) = encoding_of(bytes);
    match str::from_utf8(body) {
        // An editor that saves as UTF-8 leaves the declaration as it was.
        Ok(text) if encoding == UTF_8 || encoding.is_single_byte() => text.into(),
        Err(_) if encoding == UTF_8 => {
            let pieces = body.utf8_chunks().flat_map(|chunk| {
                [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]
            });
            pieces.collect::<String>().into()
        }
        _ => encoding.decode_without_bom_handling(body).0,
    }
}

/// Whether [`decode`] has to guess at Windows-1252.
pub fn is_encoding_guessed(bytes: &[u8]) -> bool {
    let (encoding, body) = encoding_of(bytes);
    encoding == UTF_8 && str::from_utf8(body).is_err()
}

/// The warning for a value that rests on that guess.
pub fn guess_warning(value: &str) -> String {
    format!("read `{value}` as Windows-1252; if that is wrong, save as UTF-8")
}

/// The encoding, and the bytes after any mark.
fn encoding_of(bytes: &[u8]) -> (&'static Encoding, &[u8]) {
    let (encoding, mark_length) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (declared_encoding(bytes).unwrap_or(UTF_8), 0),
    });
    (encoding, &bytes[mark_length..])
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = str::from_utf8(declaration.split(|&byte| byte == b'>').next()?).ok()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // A declaration that was readable as ASCII is not in UTF-16, whatever it says.
    Encoding::for_label(label.as_bytes()).map(Encoding::output_encoding)
}

/// A number's text, trimmed and with ASCII for typographic minus signs and full-width digits.
pub fn plain_digits(text: &str) -> Cow<'_, str> {
    let plain = |c| match c {
        _ if MINUS_SIGNS.contains(&c) => '-',
        '＋'..='９' => char::from(b'+' + (u32::from(c) - u32::from('＋')) as u8),
        _ => c,
    };
    let text = text.trim();
    if text.is_ascii() { text.into() } else { text.chars().map(plain).collect() }
}

/// A number with a decimal point, also with Fortran's exponent as in `1.5D+03`. It may be NaN or
/// infinite. The error says what was expected.
pub fn number(text: &str) -> Result<f64, &'static str> {
    let word = plain_digits(text);
    word.parse().or_else(|_| word.replace(['D', 'd'], "e").parse()).map_err(|_| {
        if word.contains(',') { "a number with a decimal point and no comma" } else { "a number" }
    })
}

/// Whether this is an array as Python, MATLAB or Modelica write it.
pub fn is_bracketed(text: &str) -> bool {
    matches!(text.trim().as_bytes(), [b'[', .., b']'] | [b'{', .., b'}'])
}

/// Whether a bracketed array has rows of one length, each with one kind of separator. If not, an
/// element is missing, or a comma is part of a number.
pub fn is_regular_list(text: &str) -> bool {
    let rows = text.split(['[', ']', '{', '}', ';']).map(str::trim);
    let mut lengths = rows.filter(|row| !["", ","].contains(row)).map(|row| {
        let count =
            row.split(|c: char| c == ',' || c.is_whitespace()).filter(|it| !it.is_empty()).count();
        let (commas, spaced) = (row.matches(',').count(), row.matches(", ").count());
        let is_parted_by_commas = commas + 1 == count && (spaced == 0 || spaced == commas);
        (commas == 0 || is_parted_by_commas).then_some(count)
    });
    lengths.next().is_none_or(|first| first.is_some() && lengths.all(|length| length == first))
}

/// The candidate that `name` is most likely a misspelling of, if any is close.
pub fn suggest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let length = name.chars().count();
    let allowed_edits = (length + 1) / 3;
    candidates
        .into_iter()
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= allowed_edits)
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .filter(|&(edits, _)| edits <= allowed_edits)
        .min()
        .map(|(_, candidate)| candidate)
}

/// Says that there is no such name, and which one may be meant.
pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    match suggest(name, known) {
        Some(similar) => format!("no {what} `{name}`; did you mean `{similar}`?"),
        None => format!("no {what} `{name}`"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_with_a_gap_or_a_decimal_comma_is_irregular() {
        let regular = ["[]", "[1 2]", "[1,2; 3,4]", "[[1, 2], [3, 4]]", "{{1,2},{3,4}}"];
        assert!(regular.into_iter().all(is_regular_list));
        let irregular = ["[1,,2,3]", "[0,5; 2]", "[1,000, 2]", "[0,5 2,5]"];
        assert!(!irregular.into_iter().any(is_regular_list));
    }

    #[test]
    fn stray_bytes_and_stale_declarations_spoil_no_other_letter() {
        assert_eq!(decode(b"d\xc3\xa9j\xe0 \x80"), "déjà €");
        let declared = "<?xml version='1.0' encoding='ISO-8859-1'?>größe";
        assert_eq!(decode(declared.as_bytes()), declared);
        assert_eq!(decode(&declared.chars().map(|c| c as u8).collect::<Vec<_>>()), declared);
        assert!(decode(b"<?xml encoding='windows-1251'?>\xe4\xe0").ends_with("да"));
    }

    #[test]
    fn numbers_are_read_as_they_are_typed_and_pasted() {
        for text in [" -0.0015\u{a0}", "−1.5e−3", "–.0015", "-1.5D-03", "－０．００１５"]
        {
            assert_eq!(number(text), Ok(-0.0015), "{text}");
        }
        assert!(number("1,5").unwrap_err().contains("no comma"));
        assert!(["", "1d", "1-", "1 2"].iter().all(|text| number(text).is_err()));
    }
}

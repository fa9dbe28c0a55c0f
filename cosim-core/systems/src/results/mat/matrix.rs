//! The matrices of a MAT file of version 4, in little-endian order.

use std::collections::HashMap;
use std::io::{self, Write};
use std::ops::Range;

/// Type codes. The tens give the kind of number, and a 1 in the units marks text.
pub(super) const DOUBLES: u32 = 0;
pub(super) const INTEGERS: u32 = 20;
pub(super) const TEXT: u32 = 51;

/// Five numbers of 32 bits: the type, rows, columns, an imaginary part, and the name's length.
const HEADER_BYTES: usize = 20;
/// Where in those the number of columns stands.
pub(super) const COLUMNS_OFFSET: u64 = 8;

/// A size as the format holds it.
pub(super) fn size(count: u64) -> io::Result<[u8; 4]> {
    i32::try_from(count).map(i32::to_le_bytes).map_err(|_| io::ErrorKind::FileTooLarge.into())
}

/// The elements must follow, column by column.
pub(super) fn write_header(
    out: &mut impl Write,
    name: &str,
    code: u32,
    [rows, columns]: [usize; 2],
) -> io::Result<()> {
    for number in [code as usize, rows, columns, 0, name.len() + 1] {
        out.write_all(&size(number as u64)?)?;
    }
    write!(out, "{name}\0")
}

/// Where a matrix lies in a file, and what it holds.
#[derive(Clone, Debug)]
pub(super) struct Matrix {
    pub(super) rows: usize,
    pub(super) columns: usize,
    code: u32,
    is_transposed: bool,
    bytes: Range<usize>,
}

impl Matrix {
    /// All those of a file, by name.
    pub(super) fn all(file: &[u8]) -> Result<HashMap<String, Self>, String> {
        let (mut matrices, mut start) = (HashMap::new(), 0);
        while start < file.len() {
            let Some((name, matrix)) = Self::at(file, start) else {
                return Err(match start {
                    0 => "not a MAT file of version 4, as Dymola and OpenModelica write".to_owned(),
                    _ => format!("it is damaged or cut short at byte {start}"),
                });
            };
            if matrix.bytes.end > file.len() {
                return Err(format!("it is cut short in the matrix `{}`", name.escape_debug()));
            }
            start = matrix.bytes.end;
            matrices.insert(name, matrix);
        }
        Ok(matrices)
    }

    fn at(file: &[u8], start: usize) -> Option<(String, Self)> {
        let (header, rest) = file[start..].split_first_chunk::<HEADER_BYTES>()?;
        let words = header.as_chunks().0;
        let [code, rows, columns, imaginary, name_len] =
            std::array::from_fn(|index| u32::from_le_bytes(words[index]) as usize);
        let name = rest.get(..name_len)?.strip_suffix(b"\0")?;
        let width =
            [8, 4, 4, 2, 2, 1].get(code / 10).filter(|_| code % 10 < 2 && imaginary == 0)?;
        let first = start + HEADER_BYTES + name_len;
        let bytes =
            first..first.saturating_add(rows.saturating_mul(columns).saturating_mul(*width));
        // With no elements, nothing in the file bounds the other size.
        let [rows, columns] = if bytes.is_empty() { [0; 2] } else { [rows, columns] };
        let matrix = Self { rows, columns, code: code as u32, is_transposed: false, bytes };
        Some((String::from_utf8_lossy(name).into_owned(), matrix))
    }

    pub(super) fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows, is_transposed: !self.is_transposed, ..self }
    }

    /// The row and the column must be within the matrix.
    pub(super) fn number(&self, file: &[u8], row: usize, column: usize) -> f64 {
        let index =
            if self.is_transposed { row * self.columns + column } else { column * self.rows + row };
        let bytes = &file[self.bytes.clone()];
        match self.code / 10 {
            0 => f64::from_le_bytes(bytes.as_chunks().0[index]),
            1 => f32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            2 => i32::from_le_bytes(bytes.as_chunks().0[index]).into(),
            3 => i16::from_le_bytes(bytes.as_chunks().0[index]).into(),
            4 => u16::from_le_bytes(bytes.as_chunks().0[index]).into(),
            _ => bytes[index].into(),
        }
    }

    /// A row as text, without the spaces or zeros that pad it. Empty if there is no such row.
    pub(super) fn text(&self, file: &[u8], row: usize) -> String {
        let columns = 0..if row < self.rows { self.columns } else { 0 };
        let bytes = columns.map(|column| self.number(file, row, column) as u8);
        let bytes: Vec<u8> = bytes.take_while(|&byte| byte != 0).collect();
        fmu_qss_text::decode(bytes.trim_ascii()).into_owned()
    }
}

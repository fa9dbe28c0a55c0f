//! Writes a result as its rows come.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use fmu_wrap::{Port, Value};

use super::matrix::{self, COLUMNS_OFFSET, DOUBLES, INTEGERS, TEXT, write_header};
use crate::results::signal::{Signal, is_numeric};

const CLASS: [&[u8; 11]; 4] = [b"Atrajectory", b"1.1        ", b"           ", b"binTrans   "];

/// Every description is padded to the longest, so one essay must not swell the whole file.
const LONGEST_DESCRIPTION: usize = 500;

const NUMBER_BYTES: usize = size_of::<f64>();

/// Writes a result in the format of Dymola and OpenModelica. The file is complete after each call,
/// so there is nothing to finish.
///
/// ```
/// use cosim_systems::results::MatWriter;
/// use fmu_wrap::Port;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("result.mat");
/// let writer = MatWriter::new(std::fs::File::create(path)?, &[Port::continuous("x")])?;
/// let mut rows = Vec::new();
/// for time in [0.0, 0.5, 1.0] {
///     writer.encode(time, &[f64::exp(time).into()], &mut rows);
/// }
/// writer.append(&rows)?;
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct MatWriter {
    file: File,
    signals: Vec<Signal>,
    left_out: Vec<String>,
    /// Where `data_1` holds the first and the last time.
    extent_offset: u64,
    /// Where `data_2` holds the number of rows.
    count_offset: u64,
    rows_offset: u64,
    rows: AtomicU64,
}

impl MatWriter {
    /// Writes a result with no rows into an empty file, which cannot be a pipe.
    pub fn new(file: File, columns: &[Port]) -> io::Result<Self> {
        let signals: Vec<_> = Signal::all(columns).collect();
        let time = Port::continuous("time").with_unit("s");
        let ports = || [&time].into_iter().chain(signals.iter().map(Signal::port));
        let width = signals.len() + 1;

        let mut out = BufWriter::new(&file);
        // A pipe must be refused before it has had anything.
        out.rewind()?;
        let class_width = CLASS[0].len();
        write_header(&mut out, "Aclass", TEXT, [CLASS.len(), class_width])?;
        (0..class_width).try_for_each(|column| out.write_all(&CLASS.map(|row| row[column])))?;
        write_texts(&mut out, "name", ports().map(|port| port.name().to_owned()).collect())?;
        write_texts(&mut out, "description", ports().map(description).collect())?;
        write_header(&mut out, "dataInfo", INTEGERS, [4, width])?;
        for column in 1..=width as i32 {
            // The last two mean straight lines between the rows, and no value beyond them.
            let entry = [if column == 1 { 0 } else { 2 }, column, 0, -1];
            out.write_all(entry.map(i32::to_le_bytes).as_flattened())?;
        }
        write_header(&mut out, "data_1", DOUBLES, [1, 2])?;
        let extent_offset = out.stream_position()?;
        out.write_all(&[0; 2 * NUMBER_BYTES])?;
        let count_offset = out.stream_position()? + COLUMNS_OFFSET;
        write_header(&mut out, "data_2", DOUBLES, [width, 0])?;
        let rows_offset = out.stream_position()?;
        out.flush()?;
        drop(out);

        let left_out = columns.iter().filter(|port| !is_numeric(port));
        let left_out = left_out.map(|port| port.name().to_owned()).collect();
        let rows = AtomicU64::new(0);
        Ok(Self { file, signals, left_out, extent_offset, count_offset, rows_offset, rows })
    }

    /// The columns of text and bytes, which the format cannot hold.
    pub fn left_out(&self) -> &[String] {
        &self.left_out
    }

    /// Adds a row to `rows`. The format has only floats: if that rounds an integer, as it may one
    /// beyond 2^53, this returns its name.
    pub fn encode(&self, time: f64, values: &[Value], rows: &mut Vec<u8>) -> Option<&str> {
        let mut rounded = None;
        rows.extend_from_slice(&time.to_le_bytes());
        for signal in &self.signals {
            let number = signal.number(values);
            rows.extend_from_slice(&number.to_le_bytes());
            let is_exact = match signal.value(values) {
                Some(&Value::Int(whole)) => number as i128 == i128::from(whole),
                Some(&Value::UInt(whole)) => number as i128 == i128::from(whole),
                _ => true,
            };
            if !is_exact {
                rounded.get_or_insert(signal.port().name());
            }
        }
        rounded
    }

    /// Writes rows from [`encode`](Self::encode), and on a full disk as many as fit. Calls must not
    /// overlap. It takes no lock and no memory, so it can still run after a crash.
    pub fn append(&self, rows: &[u8]) -> io::Result<()> {
        let row_bytes = (self.signals.len() + 1) * NUMBER_BYTES;
        if !rows.len().is_multiple_of(row_bytes) {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        let (before, mut added) = (self.rows.load(Relaxed), rows.len() / row_bytes);
        // The count must fit before any row is written.
        matrix::size(before + added as u64)?;
        let end = self.rows_offset + before * row_bytes as u64;
        let outcome = self.write_at(end, rows);
        if outcome.is_err() {
            let written = self.file.metadata()?.len().saturating_sub(end);
            added = added.min(written as usize / row_bytes);
            // Readers would take part of a row for another matrix. The first error says more.
            let _ = self.file.set_len(end + (added * row_bytes) as u64);
        }
        if added > 0 {
            let time_of = |row: usize| &rows[row * row_bytes..][..NUMBER_BYTES];
            self.rows.store(before + added as u64, Relaxed);
            self.write_at(self.count_offset, &matrix::size(before + added as u64)?)?;
            if before == 0 {
                self.write_at(self.extent_offset, time_of(0))?;
            }
            self.write_at(self.extent_offset + NUMBER_BYTES as u64, time_of(added - 1))?;
        }
        outcome
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        (&self.file).seek(SeekFrom::Start(offset))?;
        (&self.file).write_all(bytes)
    }
}

fn write_texts(out: &mut impl Write, name: &str, texts: Vec<String>) -> io::Result<()> {
    let longest = texts.iter().map(String::len).max().unwrap_or(0);
    write_header(out, name, TEXT, [longest, texts.len()])?;
    let padding = vec![b' '; longest];
    texts.iter().try_for_each(|text| {
        out.write_all(text.as_bytes())?;
        out.write_all(&padding[text.len()..])
    })
}

/// As Dymola writes it: `Temperature [K|degC]`.
fn description(port: &Port) -> String {
    let text: String =
        port.description().unwrap_or_default().chars().take(LONGEST_DESCRIPTION).collect();
    let units = match (port.unit(), port.display_unit()) {
        (Some(unit), Some(display)) => format!("[{unit}|{}]", display.name()),
        (Some(unit), None) => format!("[{unit}]"),
        (None, _) => String::new(),
    };
    format!("{text} {units}").trim().to_owned()
}

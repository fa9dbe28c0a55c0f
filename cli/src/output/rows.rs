//! The file of results, as CSV or MAT.

use std::sync::Arc;

use cosim_systems::results::{CsvLines, MatWriter};
use fmu_wrap::{Port, Value};

use super::files::{Destination, Spool};
use crate::failure::{Result, warn};
use crate::text;

pub(super) struct Rows {
    pub(super) spool: Spool,
    encoding: Encoding,
}

enum Encoding {
    Csv(CsvLines),
    Mat { writer: Arc<MatWriter>, row: Vec<u8>, has_rounded: bool },
}

impl Rows {
    pub(super) fn csv(file: Destination, columns: &[Port]) -> Result<Self> {
        let (mut spool, mut lines) = (file.spool()?, CsvLines::default());
        spool.write(lines.labels(["time"].into_iter().chain(columns.iter().map(Port::name))))?;
        Ok(Self { spool, encoding: Encoding::Csv(lines) })
    }

    pub(super) fn mat(file: Destination, columns: &[Port]) -> Result<Self> {
        let (spool, writer) =
            file.spool_through(|file| MatWriter::new(file, columns), MatWriter::append)?;
        if !writer.left_out().is_empty() {
            let (file, names) = (spool.name(), text::some_names(writer.left_out()));
            warn(format_args!("{file}: a MAT file holds no text or bytes, so it lacks {names}"));
        }
        Ok(Self { spool, encoding: Encoding::Mat { writer, row: Vec::new(), has_rounded: false } })
    }

    pub(super) fn write(&mut self, time: f64, values: &[Value]) -> Result {
        match &mut self.encoding {
            Encoding::Csv(lines) => self.spool.write(lines.row(time, values)),
            Encoding::Mat { writer, row, has_rounded } => {
                row.clear();
                if let Some(name) = writer.encode(time, values, row).filter(|_| !*has_rounded) {
                    *has_rounded = true;
                    let file = self.spool.name();
                    warn(format_args!(
                        "{file}: a MAT file holds only floats, so large integers such as `{name}` \
                         are rounded"
                    ));
                }
                self.spool.write(row)
            }
        }
    }
}

//! Writes and reads results as CSV and MAT, and measures how far two runs are apart.

mod bands;
mod csv;
mod file;
mod mat;
mod samples;
mod series;
mod signal;

pub use self::bands::{Bands, Difference};
pub use self::csv::CsvLines;
pub use self::file::{ResultFile, is_mat};
pub use self::mat::MatWriter;
pub use self::samples::{Distance, Samples};
pub use self::series::{Deviation, Series};
pub use self::signal::Signal;

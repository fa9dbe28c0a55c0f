//! The result format of Dymola and OpenModelica: named matrices in version 4 of MATLAB's format.
//!
//! `Aclass` gives the version, and whether the other matrices are transposed. `name`,
//! `description` and `dataInfo` have an entry for each variable. That in `dataInfo` gives the N of
//! the matrix `data_N` that holds its values, and their column there, negative for a negated alias.
//! The first column of each `data_N` is time, and `data_1` has what is constant.

mod matrix;
mod reader;
#[cfg(test)]
mod tests;
mod writer;

pub(super) use self::reader::MatFile;
pub use self::writer::MatWriter;

//! A result that was saved earlier, here or by another tool.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fmu_wrap::{Error, Port, Table};

use super::csv::unmarked;
use super::mat::MatFile;
use super::series::Series;

/// As for a table.
const MOST_BYTES: u64 = 4 << 30;

/// Whether a result file of this name is in the format of Dymola and OpenModelica, and not CSV.
pub fn is_mat(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mat"))
}

/// A result in a CSV or MAT file.
#[derive(Debug)]
pub struct ResultFile {
    path: PathBuf,
    names: Vec<String>,
    /// The column of each name, as it is written and in the [`common_spelling`].
    columns: HashMap<String, usize>,
    contents: Contents,
    warnings: Vec<String>,
}

#[derive(Debug)]
enum Contents {
    Mat(MatFile),
    /// `arrays` has the columns that were read for one element, and may be wanted for the next.
    Csv {
        table: Table,
        times: Arc<[f64]>,
        arrays: HashMap<usize, Vec<Vec<f64>>>,
    },
}

impl ResultFile {
    /// Reads a [MAT file](is_mat), or else CSV in any form that a [`Table`] takes.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let (names, bare_names, contents);
        if is_mat(path) {
            let bytes = fmu_qss_text::read_file(path, MOST_BYTES).map_err(|it| it.to_string());
            let file = bytes.and_then(MatFile::parse);
            let mut file = file.map_err(|cause| Error::input(cause).in_file(path))?;
            (names, bare_names) = (std::mem::take(&mut file.names), Vec::new());
            contents = Contents::Mat(file);
        } else {
            let table = Table::read(path)?;
            names = table.names().iter().map(|name| unmarked(name).to_owned()).collect();
            let table = table.with_bare_names();
            bare_names = table.names().to_vec();
            contents = Contents::Csv { times: table.times().into(), table, arrays: HashMap::new() };
        }
        let written = || names.iter().zip(0..).chain(bare_names.iter().zip(0..));
        let exact = written().map(|(name, column)| (name.clone(), column));
        let mut columns = HashMap::new();
        for (name, column) in exact.chain(written().map(|(it, at)| (common_spelling(it), at))) {
            columns.entry(name).or_insert(column);
        }
        Ok(Self { path: path.to_owned(), names, columns, contents, warnings: Vec::new() })
    }

    /// The names of its variables, as they are written.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The values for a scalar port, in that port's unit, or `None` if the file has none. `k[2]` is
    /// also found in a column `k` of arrays.
    ///
    /// # Errors
    ///
    /// When a column of a CSV file holds other things than numbers, or states a unit that is
    /// neither the port's nor its display unit.
    pub fn series(&mut self, port: &Port) -> Result<Option<Series>, Error> {
        let name = port.name();
        let Some((column, element)) = self.find(name) else { return Ok(None) };
        let refusal = |cause: String| Error::input(cause).in_file(&self.path);
        let (mut series, unit) = match (&mut self.contents, element) {
            (Contents::Mat(file), None) => (file.series(column), file.unit(column)),
            (Contents::Mat(_), Some(_)) => return Ok(None),
            (Contents::Csv { table, times, arrays }, _) => {
                let values = match element {
                    None => match <[_; 1]>::try_from(table.numbers(column)?) {
                        Ok([values]) => values,
                        Err(_) => return Err(refusal(format!("`{name}` is an array there"))),
                    },
                    Some(element) => {
                        let array = match arrays.entry(column) {
                            Entry::Occupied(known) => known.into_mut(),
                            Entry::Vacant(new) => new.insert(table.numbers(column)?),
                        };
                        let Some(values) = array.get(element) else { return Ok(None) };
                        values.clone()
                    }
                };
                // What looks like a unit may be a part of the variable's name.
                let is_in_name = self.names[column] == name && table.names()[column] != name;
                let unit = table.unit(column).filter(|_| !is_in_name).map(str::to_owned);
                (Series::new(times.clone(), values), unit)
            }
        };
        let Some(unit) = unit else { return Ok(Some(series)) };
        let own = port.unit().unwrap_or_default();
        let clash = || format!("`{name}` is in `{unit}` there, and in `{own}` in the model");
        match (port.conversion_from(&unit), &self.contents) {
            (Some((scale, offset)), _) => series.convert(scale, offset),
            // There the unit is only the end of a description, and each tool spells it its own way.
            (None, Contents::Mat(_)) => self.warnings.push(clash()),
            (None, Contents::Csv { .. }) => return Err(refusal(clash())),
        }
        Ok(Some(series))
    }

    /// One for each [`series`](Self::series) so far that a MAT file describes with another unit.
    /// Its numbers were taken as they are.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The column, and the element if the name is that of one in a column of arrays.
    fn find(&self, name: &str) -> Option<(usize, Option<usize>)> {
        let column = |name: &str| {
            self.columns.get(name).or_else(|| self.columns.get(&common_spelling(name))).copied()
        };
        column(name).map(|column| (column, None)).or_else(|| {
            let (array, index) = name.strip_suffix(']')?.rsplit_once('[')?;
            Some((column(array)?, Some(index.parse::<usize>().ok()?.checked_sub(1)?)))
        })
    }
}

/// Dymola's results have `a.der(x[1, 2])` where FMUs and OpenModelica have `der(a.x[1,2])`.
fn common_spelling(name: &str) -> String {
    let name = name.replace(", ", ",");
    match name.split_once(".der(") {
        Some((owner, rest)) => format!("der({owner}.{rest}"),
        None => name,
    }
}

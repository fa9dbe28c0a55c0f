//! Reads a result that Dymola, OpenModelica or this crate wrote.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::matrix::Matrix;
use crate::results::series::{Series, time_rounding};

/// The number of the matrix that holds constants, and of the one that holds the rest.
const CONSTANTS: i64 = 1;
const TRAJECTORIES: i64 = 2;

#[derive(Debug)]
pub(in crate::results) struct MatFile {
    bytes: Vec<u8>,
    pub(in crate::results) names: Vec<String>,
    descriptions: Option<Matrix>,
    places: Vec<Place>,
    blocks: HashMap<i64, Block>,
}

/// Where a variable's values are.
#[derive(Debug)]
struct Place {
    block: i64,
    column: usize,
    is_negated: bool,
}

/// A matrix with a row for each time.
#[derive(Debug)]
struct Block {
    matrix: Matrix,
    times: Arc<[f64]>,
}

impl MatFile {
    pub(in crate::results) fn parse(bytes: Vec<u8>) -> Result<Self, String> {
        let matrices = Matrix::all(&bytes)?;
        let missing = |name: &str| {
            format!("not a result of Dymola or OpenModelica: it has no matrix `{name}`")
        };
        let class = matrices.get("Aclass").ok_or_else(|| missing("Aclass"))?;
        let [kind, version, _, layout] = std::array::from_fn(|row| class.text(&bytes, row));
        if kind != "Atrajectory" {
            return Err(format!("it holds `{}`, and no trajectories", kind.escape_debug()));
        }
        let matrix = |name: &str| {
            let found = matrices.get(name).cloned().ok_or_else(|| missing(name))?;
            Ok::<_, String>(if layout == "binTrans" { found.transposed() } else { found })
        };
        // Version 1.0, in which Dymola exports what is plotted, has one table and no aliases.
        let info = match (&*version, &*layout) {
            ("1.0", "binTrans" | "binNormal" | "") => None,
            ("1.1", "binTrans" | "binNormal" | "") => Some(matrix("dataInfo")?),
            _ => {
                let [version, layout] = [&version, &layout].map(|text| text.escape_debug());
                return Err(format!("the result format `{version} {layout}` is not supported"));
            }
        };
        let names = matrix(if info.is_some() { "name" } else { "names" })?;
        let names: Vec<_> = (0..names.rows).map(|row| names.text(&bytes, row)).collect();
        if info.as_ref().is_some_and(|info| info.rows != names.len() || info.columns < 2) {
            return Err("the matrix `dataInfo` does not fit the names".to_owned());
        }

        let (mut places, mut blocks) = (Vec::new(), HashMap::new());
        for (row, name) in names.iter().enumerate() {
            let [block, column] = info.as_ref().map_or([TRAJECTORIES, row as i64 + 1], |info| {
                [0, 1].map(|column| info.number(&bytes, row, column) as i64)
            });
            // Time is in every matrix, and is listed under 0.
            let block = if block == 0 { TRAJECTORIES } else { block };
            let title = if info.is_some() { format!("data_{block}") } else { "data".to_owned() };
            if let Entry::Vacant(entry) = blocks.entry(block) {
                entry.insert(Block::new(&bytes, &title, matrix(&title)?)?);
            }
            let (is_negated, column) = (column < 0, column.unsigned_abs() as usize);
            if !(1..=blocks[&block].matrix.columns).contains(&column) {
                let name = name.escape_debug();
                return Err(format!(
                    "`{name}` is in column {column} of `{title}`, which has no such column"
                ));
            }
            places.push(Place { block, column: column - 1, is_negated });
        }
        Ok(Self { descriptions: matrix("description").ok(), bytes, names, places, blocks })
    }

    pub(in crate::results) fn series(&self, variable: usize) -> Series {
        let Place { block, column, is_negated } = self.places[variable];
        let Block { matrix, times } = &self.blocks[&block];
        let sign = if is_negated { -1.0 } else { 1.0 };
        let values = (0..matrix.rows).map(|row| sign * matrix.number(&self.bytes, row, column));
        let values: Vec<f64> = values.collect();
        if block != CONSTANTS || values.iter().any(|it| it.to_bits() != values[0].to_bits()) {
            return Series::new(times.clone(), values);
        }
        // The constants' own times are those that were planned, if they are given at all.
        let times = self.blocks.get(&TRAJECTORIES).map_or(times, |block| &block.times);
        Series::constant([times[0], times[times.len() - 1]], values[0])
    }

    /// The `K` of a description that ends in `[K]`, `[K|degC]` or `[K:#(type=Real)]`.
    pub(in crate::results) fn unit(&self, variable: usize) -> Option<String> {
        let text = self.descriptions.as_ref()?.text(&self.bytes, variable);
        let unit = text.strip_suffix(']')?.rsplit_once('[')?.1.split(['|', ':']).next()?;
        Some(unit.to_owned()).filter(|unit| !unit.is_empty())
    }
}

impl Block {
    fn new(file: &[u8], title: &str, matrix: Matrix) -> Result<Self, String> {
        if matrix.rows == 0 {
            return Err(format!("the matrix `{title}` has no rows"));
        }
        let (mut times, mut last) = (Vec::with_capacity(matrix.rows), f64::MIN);
        for row in 0..matrix.rows {
            let time = matrix.number(file, row, 0);
            if !time.is_finite() {
                return Err(format!("row {} of `{title}` has the time {time}", row + 1));
            }
            if time + time_rounding(time) < last {
                return Err(format!("time runs backwards in `{title}`, from {last} to {time}"));
            }
            last = last.max(time);
            times.push(last);
        }
        Ok(Self { matrix, times: times.into() })
    }
}

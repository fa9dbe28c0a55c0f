//! Vectors that are written with a column for each element, as `v[1]` and `v[2]`.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::header::split_unit;
use super::{Column, Table};
use crate::description::ModelDescription;
use crate::text::subscripts;
use crate::{Error, ValueType};

/// One column of such a vector.
struct Element<'a> {
    index: usize,
    column: usize,
    unit: Option<&'a str>,
}

impl Table {
    /// The same table with one column for each of the model's vectors.
    pub(crate) fn with_vectors_joined(&self, model: &ModelDescription) -> Result<Self, Error> {
        let mut vectors = BTreeMap::<&str, Vec<Element>>::new();
        for column in 0..self.names().len() {
            if let Some((vector, element)) = self.element(column, model) {
                vectors.entry(vector).or_default().push(element);
            }
        }
        let mut table = self.clone();
        if vectors.is_empty() {
            return Ok(table);
        }
        let contents = Arc::make_mut(&mut table.0);
        let mut is_kept = vec![true; contents.names.len()];
        for (vector, mut elements) in vectors {
            elements.sort_by_key(|element| element.index);
            elements[1..].iter().for_each(|element| is_kept[element.column] = false);
            contents.columns[elements[0].column] = self.joined(&elements)?;
            vector.clone_into(&mut contents.names[elements[0].column]);
        }
        let (mut names, mut columns) = (is_kept.iter(), is_kept.iter());
        contents.names.retain(|_| names.next() == Some(&true));
        contents.columns.retain(|_| columns.next() == Some(&true));
        Ok(table)
    }

    /// The vector of which a column is an element. A variable of the column's own name comes first.
    fn element(&self, column: usize, model: &ModelDescription) -> Option<(&str, Element<'_>)> {
        let label = &self.names()[column];
        let (name, unit) = split_unit(label)
            .map_or((&**label, self.unit(column)), |(name, unit)| (name, Some(unit)));
        let (vector, indices) = subscripts::split(name)?;
        let [index] = indices[..] else { return None };
        let variable = model.variable(vector).filter(|_| model.variable(name).is_none())?;
        let is_text = matches!(variable.value_type(), ValueType::String | ValueType::Binary);
        let element = Element { index, column, unit };
        (variable.dimensions().len() == 1 && !is_text).then_some((vector, element))
    }

    /// `elements` are in order. Whether there are enough shows when the cells are read.
    fn joined(&self, elements: &[Element]) -> Result<Column, Error> {
        let first = &elements[0];
        for (element, expected) in elements.iter().zip(first.index.min(1)..) {
            if element.index != expected {
                let cause = "the elements must count from 0 or 1, each once and with no gap";
                return Err(self.refusal(element.column, cause));
            }
            if element.unit != first.unit {
                return Err(self.refusal(element.column, "the elements have different units"));
            }
        }
        let mut joined = Column { unit: first.unit.map(str::to_owned), ..Column::default() };
        let mut sources: Vec<_> =
            elements.iter().map(|element| self.0.columns[element.column].cells()).collect();
        for &line in &self.0.lines {
            for (cells, element) in sources.iter_mut().zip(elements) {
                let cell = cells.next().unwrap_or_default();
                // Otherwise the elements after it would move.
                if cell.is_empty() || cell.contains(' ') {
                    let cause = format!("`{}` takes one value", self.names()[element.column]);
                    return Err(super::at_line(self.path(), line, cause));
                }
                joined.text.extend([cell, " "]);
            }
            joined.text.pop();
            joined.ends.push(joined.text.len());
        }
        Ok(joined)
    }
}

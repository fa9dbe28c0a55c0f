//! The runs of a sweep: each combination of the tables' rows and the axes' values. None is stored.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ptr;

use fmu_wrap::{Error, RunTable, Table, Value, ValueType, Variable};

use super::axis::Axis;
use super::flags::Flags;
use super::subject::Subject;
use crate::failure::{Failure, Result, warn};

/// Each run takes two files or more in one folder, and ext4's index of a folder ends near 10 million.
const MOST_RUNS: usize = 5_000_000;

/// They count from 1, and the last `--vary` changes fastest.
pub(super) struct Runs<'a> {
    pub(super) names: Vec<String>,
    pub(super) count: usize,
    variables: Vec<&'a Variable>,
    tables: Vec<RunTable>,
    axes: Vec<Axis>,
}

impl<'a> Runs<'a> {
    pub(super) fn new(flags: &Flags, subject: &'a Subject) -> Result<Self> {
        let read = |path| Ok(RunTable::read(path, |name| subject.simulation.variable(name))?);
        let tables = flags.table.iter().map(read).collect::<Result<Vec<_>>>()?;
        tables.iter().filter_map(RunTable::warning).for_each(warn);
        let mut names: Vec<_> = tables.iter().flat_map(RunTable::names).cloned().collect();
        let mut count = tables.iter().map(RunTable::rows).fold(1, usize::saturating_mul);
        let mut axes = Vec::new();
        for text in &flags.vary {
            let (name, axis) = axis(text, subject).map_err(|error| error.about("--vary"))?;
            count = count.saturating_mul(axis.len());
            names.push(name.to_owned());
            axes.push(axis);
        }
        if count > MOST_RUNS {
            return Err(Failure::usage(format!("the sweep is over the limit of {MOST_RUNS} runs")));
        }
        let variables = names.iter().map(|name| Ok(subject.simulation.variable(name)?));
        let variables: Vec<_> = variables.collect::<Result<_>>()?;
        check_each_acts(&names, &variables, flags, subject)?;
        Ok(Self { names, count, variables, tables, axes })
    }

    /// A text for each name.
    pub(super) fn texts(&self, run: usize) -> Vec<Cow<'_, str>> {
        let (mut rest, mut texts) = (run - 1, Vec::new());
        for axis in self.axes.iter().rev() {
            texts.push(axis.text(rest % axis.len()));
            rest /= axis.len();
        }
        for table in self.tables.iter().rev() {
            let columns = (0..table.names().len()).rev();
            texts.extend(columns.map(|column| table.text(rest % table.rows(), column).into()));
            rest /= table.rows();
        }
        texts.reverse();
        texts
    }

    /// A value for each name, in the variable's own unit.
    pub(super) fn values(&self, run: usize) -> Result<Vec<Value>> {
        let pairs = self.variables.iter().zip(&self.names).zip(self.texts(run));
        let values = pairs.map(|((variable, name), text)| match variable.parse(&text)? {
            Value::Array(mut one) if one.len() == 1 && is_element(name, variable) => {
                Ok(one.remove(0))
            }
            value => Ok(value),
        });
        values.collect()
    }
}

/// A value that something else overrules would stand in the summary of a run that never had it.
fn check_each_acts(
    names: &[String],
    variables: &[&Variable],
    flags: &Flags,
    subject: &Subject,
) -> Result {
    let table = flags.model.input_file.as_ref().map(Table::read).transpose()?;
    let fmus = subject.simulation.fmus();
    let driven = table.zip(fmus.first()).map(|(table, fmu)| table.variables(fmu.description()));
    // The subscripts of each name, by its variable and its component.
    let mut seen = HashMap::<_, Vec<Option<Vec<usize>>>>::new();
    for (name, &variable) in names.iter().zip(variables) {
        if driven.iter().flatten().any(|&it| ptr::eq(it, variable)) {
            return Err(Failure::usage(format!("`{name}` is varied, but the input table sets it")));
        }
        let split = fmu_qss_text::subscripts::split(name);
        let split = split.filter(|_| variable.is_array() && is_element(name, variable));
        let (whole, element) = split.map_or((&**name, None), |(array, at)| (array, Some(at)));
        let component =
            variable.names().filter_map(|own| whole.strip_suffix(own)).min_by_key(|it| it.len());
        let earlier = seen.entry((ptr::from_ref(variable), component)).or_default();
        if earlier.iter().any(|other| other.is_none() || element.is_none() || *other == element) {
            return Err(Failure::usage(format!("`{name}` is varied twice")));
        }
        earlier.push(element);
    }
    Ok(())
}

fn is_element(name: &str, array: &Variable) -> bool {
    name.ends_with(']') && !name.ends_with(array.name())
}

/// Reads `NAME=V1,V2`, where both parts may hold `=`.
fn axis<'t>(text: &'t str, subject: &Subject) -> std::result::Result<(&'t str, Axis), Error> {
    let mut splits = text.match_indices('=').map(|(at, _)| (text[..at].trim(), &text[at + 1..]));
    let known = splits.clone().find(|(name, _)| subject.simulation.variable(name).is_ok());
    let Some((name, list)) = known.or_else(|| splits.next()) else {
        return Err(Error::input(format!("expected NAME=V1,V2,..., not `{text}`")));
    };
    let is_text = subject.simulation.variable(name)?.value_type() == ValueType::String;
    let axis = Axis::parse(list, is_text).map_err(|cause| Error::input(cause).about(name))?;
    Ok((name, axis))
}

//! An input table bound to a model's ports, read from one change to the next.

use std::collections::{HashMap, HashSet};

use super::start_values::StartValues;
use crate::description::ModelDescription;
use crate::{Causality, Error, Options, Port, Table, TablePlayer, Value};

/// How many skipped columns a notice names.
const MOST_NAMED: usize = 10;

pub(super) struct Schedule {
    player: TablePlayer,
    /// The port of each of its columns.
    driven: Vec<usize>,
    /// The time of the next change; minus infinity before the first reading.
    next_time: f64,
}

impl Schedule {
    /// `variables` and `ports` are the model's input ports. A result file can serve as a table:
    /// columns that the model computes are skipped with a notice, and so are remarks.
    pub(super) fn new(
        table: &Table,
        model: &ModelDescription,
        variables: &[usize],
        ports: &[Port],
        options: &Options,
    ) -> Result<Self, Error> {
        let log = options.log.as_ref();
        let given: HashSet<_> = StartValues::new(model, options)?.variables().collect();
        let table = table.with_vectors_joined(model)?;
        let mut free_ports: HashMap<usize, usize> = variables.iter().copied().zip(0..).collect();
        let mut player = TablePlayer::new(table.times())?;
        let (mut driven, mut computed, mut remarks) = (Vec::new(), Vec::new(), Vec::new());
        for (column, name) in table.names().iter().enumerate() {
            let Some((index, conversion)) = table.variable(column, model)? else {
                remarks.push(name.as_str());
                continue;
            };
            let variable = &model.variables()[index];
            if let Some(port) = free_ports.remove(&index) {
                let values = table.values(column, variable, conversion, ports[port].array_len())?;
                if let Some((log, doubt)) = log.zip(table.doubt(column)) {
                    log(&doubt);
                }
                if let Some(log) = log.filter(|_| given.contains(&index)) {
                    let name = variable.name();
                    log(&format!("the input table sets `{name}`, and overrules its start value"));
                }
                player = player.column(ports[port].clone(), values)?;
                driven.push(port);
            } else if variables.contains(&index) {
                return Err(table.refusal(column, "another column sets the same input"));
            } else if matches!(
                variable.causality(),
                Causality::Parameter | Causality::StructuralParameter
            ) {
                return Err(table.refusal(column, "it is a fixed parameter; give it a start value"));
            } else {
                computed.push(name.as_str());
            }
        }
        for (mut skipped, kind) in
            [(computed, "that the model computes"), (remarks, "of text that name no variable")]
        {
            let Some(log) = log.filter(|_| !skipped.is_empty()) else { continue };
            let rest = skipped.drain(MOST_NAMED.min(skipped.len())..).count();
            let rest = if rest > 0 { format!(" and {rest} more") } else { String::new() };
            let (path, names) = (table.path().display(), skipped.join("`, `"));
            log(&format!("{path}: skipping columns {kind}: `{names}`{rest}"));
        }
        Ok(Self { player, driven, next_time: f64::NEG_INFINITY })
    }

    pub(super) fn next_time(&self) -> f64 {
        self.next_time
    }

    /// Gives `hold` each column's port with a time, its value then and its slopes from `t` on.
    pub(super) fn advance(
        &mut self,
        t: f64,
        slopes: &mut Vec<f64>,
        mut hold: impl FnMut(usize, f64, &Value, &[f64]),
    ) {
        let passed = self.player.passed(t);
        for (column, &port) in self.driven.iter().enumerate() {
            let (since, value) = self.player.segment(column, passed, slopes);
            hold(port, since, self.player.tick(column, t).as_ref().unwrap_or(value), slopes);
        }
        self.next_time = self.player.next_change(passed);
    }
}

//! The connectors and connections of all levels, and the paths through them from FMU to FMU.

use std::collections::HashMap;

use fmu_wrap::internal::Unit;

use super::scaling::{Scaling, Step};
use crate::spec::{End, Origin, Result};

/// What a connector does as seen from outside its element.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flow {
    In,
    Out,
    /// An `inout` or `unspecified` connector.
    Either,
}

pub(super) struct Connector {
    /// With the names of the elements around it.
    pub(super) name: String,
    pub(super) flow: Flow,
    /// The unit that the description gives it, or else that of its variable.
    pub(super) unit: Option<Unit>,
    /// `None` on a system.
    pub(super) variable: Option<Variable>,
}

pub(super) struct Variable {
    pub(super) end: End,
    /// Only if it differs from the connector's.
    pub(super) unit: Option<Unit>,
}

struct Connection {
    to: usize,
    step: Step,
    origin: Origin,
}

/// The end of a path: an FMU's variable, what happens on the way there, and the last connection.
pub(super) type Arrival = (End, Scaling, Origin);

#[derive(Default)]
pub(super) struct Network {
    pub(super) connectors: Vec<Connector>,
    leaving: Vec<Vec<Connection>>,
    /// The connection that leads to each connector.
    drivers: HashMap<usize, Origin>,
}

impl Network {
    pub(super) fn add(&mut self, connector: Connector) -> usize {
        self.connectors.push(connector);
        self.leaving.push(Vec::new());
        self.connectors.len() - 1
    }

    /// Each end comes with whether it is a connector of the system that holds the connection. Start
    /// and end say nothing about the direction.
    pub(super) fn connect(
        &mut self,
        ends: [(usize, bool); 2],
        step: Step,
        origin: Origin,
    ) -> Result {
        let can = |(connector, is_own): (usize, bool), wanted: Flow| {
            let flow = self.connectors[connector].flow;
            flow == Flow::Either || (flow == wanted) != is_own
        };
        let [start, end] = ends;
        let mut directions = [(start, end), (end, start)].into_iter();
        let Some(((from, _), (to, _))) =
            directions.find(|&(a, b)| can(a, Flow::Out) && can(b, Flow::In))
        else {
            let [start, end] = ends.map(|(connector, _)| &self.connectors[connector].name);
            return Err(
                origin.refuse(format!("`{start}` and `{end}` are not a source and a target"))
            );
        };
        if let Some(other) = self.drivers.insert(to, origin.clone()) {
            let name = &self.connectors[to].name;
            return Err(origin.refuse(format!("`{name}` is already driven ({})", other.0)));
        }
        self.leaving[from].push(Connection { to, step, origin });
        Ok(())
    }

    /// Where a value goes from a connector. `scaling` has brought it to that connector's unit.
    pub(super) fn follow(&self, start: usize, scaling: Scaling) -> Result<Vec<Arrival>> {
        let (mut arrivals, mut open) = (Vec::new(), vec![(start, scaling)]);
        while let Some((connector, scaling)) = open.pop() {
            // With one driver each, only a ring through the start can lead anywhere twice.
            for Connection { to, step, origin } in
                self.leaving[connector].iter().filter(|it| it.to != start)
            {
                let target = &self.connectors[*to];
                let refuse = |cause| origin.refuse(format!("`{}`: {cause}", target.name));
                let scaling = scaling.then(*step, target.unit.as_ref()).map_err(refuse)?;
                match &target.variable {
                    Some(Variable { end, unit }) => {
                        let scaling = scaling.then(Step::PLAIN, unit.as_ref()).map_err(refuse)?;
                        arrivals.push((end.clone(), scaling, origin.clone()));
                    }
                    None => open.push((*to, scaling)),
                }
            }
        }
        Ok(arrivals)
    }
}

//! The Jacobian, on the sparsity that the model declares or else on that which it shows.
//!
//! If the model declares none, or a false one, every state is nudged alone, and the entries that
//! are not zero make the pattern for later Jacobians. Another mode may have other entries, so each
//! of those is checked by one more evaluation, and the pattern grows when the check fails.

mod differences;
mod trial;

pub(crate) use self::differences::Differences;
pub(crate) use self::trial::{Demands, Trial};
use crate::error::Result;
use crate::model::Model;
use crate::problem::Problem;
use crate::structure::{Graph, Structure};

/// Dense factors take 8 MB and up to 7e8 operations at this size. Beyond it, a wrong structure or a
/// shorter step serves better than a change to them.
pub(crate) const MOST_DENSE_STATES: usize = 1000;
/// The evaluations that a thorough test takes.
const CHEAP: usize = 3;

/// A point at which the derivatives are known.
#[derive(Clone, Copy)]
pub(crate) struct Base<'a> {
    pub(crate) t: f64,
    pub(crate) x: &'a [f64],
    pub(crate) f: &'a [f64],
    pub(crate) weights: &'a [f64],
}

/// Numbers from 0.5 to 1.5 with no pattern, so that the entries of a row do not cancel.
pub(crate) fn scatter(state: usize) -> f64 {
    0.5 + (((state + 2) as f64).sqrt() * 1e3 * std::f64::consts::PI).fract()
}

enum Pattern {
    Declared,
    /// Dense for good, since nothing sparser has served.
    Dense(Graph),
    Probed(Graph),
}

pub(crate) struct Jacobian {
    pattern: Pattern,
    pub(crate) differences: Differences,
    quanta: f64,
    /// Rises whenever the pattern changes.
    pub(crate) version: u32,
}

impl Jacobian {
    /// States are nudged by this many `quanta`.
    pub(crate) fn new(problem: &Problem, quanta: f64) -> Self {
        let differences = Differences::new(&problem.graph, problem.states(), quanta);
        Self { pattern: Pattern::Declared, differences, quanta, version: 0 }
    }

    pub(crate) fn graph<'a>(&'a self, problem: &'a Problem) -> &'a Graph {
        match &self.pattern {
            Pattern::Declared => &problem.graph,
            Pattern::Dense(graph) | Pattern::Probed(graph) => graph,
        }
    }

    /// Whether a new one takes no more evaluations than a thorough test of the old.
    pub(crate) fn is_cheap(&self) -> bool {
        self.differences.cost() <= CHEAP && !matches!(self.pattern, Pattern::Probed(_))
    }

    /// `scale` is about the length of the steps that it must serve.
    pub(crate) fn compute(&mut self, model: &mut Model, base: Base, scale: f64) -> Result<()> {
        let (problem, differences) = (model.problem, &mut self.differences);
        model.stats.jacobians += 1;
        // Probing takes a dense matrix, which must not be far more than the declared one.
        let states = problem.states();
        let has_room = states <= MOST_DENSE_STATES || 2 * problem.graph.dense_rows().len() > states;
        let needs_probing = match &self.pattern {
            Pattern::Declared if !problem.graph.dense_rows().is_empty() && has_room => true,
            Pattern::Declared => {
                !differences.compute(model, &problem.graph, base, scale)? && has_room
            }
            Pattern::Dense(graph) => {
                differences.compute(model, graph, base, scale).map(|_| false)?
            }
            Pattern::Probed(graph) => {
                !(differences.compute(model, graph, base, scale)?
                    && differences.explain_all(model, graph, base, scale)?)
            }
        };
        if needs_probing { self.probe(model, base, scale) } else { Ok(()) }
    }

    fn probe(&mut self, model: &mut Model, base: Base, scale: f64) -> Result<()> {
        let states = base.x.len();
        let dense = Graph::new(None, states)?;
        let mut all = Differences::new(&dense, states, self.quanta);
        all.compute(model, &dense, base, scale)?;
        let known = if let Pattern::Probed(graph) = &self.pattern { Some(graph) } else { None };
        let mut structure = Structure::new();
        for row in 0..states {
            let shown = (0..states).filter(|&state| all.row(row)[state] != 0.0);
            structure.push(shown.chain(known.iter().flat_map(|graph| graph.reads(row)).copied()));
        }
        let graph = Graph::new(Some(structure), states)?;
        let mut some = Differences::new(&graph, states, self.quanta);
        // A check that fails with nothing to add would go on failing.
        let has_grown = known.is_none() || some.entries() > self.differences.entries();
        (self.pattern, self.differences) = if has_grown && some.cost() + 1 < states {
            some.copy_from(&graph, &all, &dense);
            (Pattern::Probed(graph), some)
        } else {
            (Pattern::Dense(dense), all)
        };
        self.version += 1;
        Ok(())
    }
}

//! The Jacobian by finite differences. States that no derivative reads together share an evaluation.

use super::{Base, scatter};
use crate::error::Result;
use crate::model::Model;
use crate::problem::weighted_norm;
use crate::structure::{Graph, Lists};

/// A state is nudged by at least this part of its size: the root of the rounding error.
const RELATIVE_NUDGE: f64 = 1.5e-8;
/// An answer that moves a state by less than this part of the nudge in one step does not matter.
const NEGLIGIBLE: f64 = 0.3;
/// Nor does this part of a row's terms, which is ten times the curvature over a quantum of 1e-4.
const UNEXPLAINED: f64 = 1e-3;

pub(crate) struct Differences {
    /// Row after row, an entry for each state that the row reads.
    values: Vec<f64>,
    row_starts: Vec<usize>,
    groups: Lists,
    /// The size of a nudge.
    quanta: f64,
    point: Vec<f64>,
    nudged: Vec<f64>,
}

impl Differences {
    pub(crate) fn new(graph: &Graph, states: usize, quanta: f64) -> Self {
        let colours = graph.colour(|state, visit| {
            graph.readers(state).iter().flat_map(|&row| graph.reads(row)).for_each(|&k| visit(k));
        });
        let mut colour_of = Lists::default();
        colours.iter().for_each(|&colour| colour_of.push([colour]));
        let mut row_starts = vec![0];
        (0..states).for_each(|row| row_starts.push(row_starts[row] + graph.reads(row).len()));
        Self {
            values: vec![0.0; row_starts[states]],
            row_starts,
            quanta,
            groups: colour_of.transposed(colours.iter().max().map_or(0, |most| most + 1)),
            point: vec![0.0; states],
            nudged: vec![0.0; states],
        }
    }

    /// With `entry(row, state)` wherever the graph has an entry.
    #[cfg(test)]
    pub(crate) fn given(graph: &Graph, states: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let places = (0..states).flat_map(|row| graph.reads(row).iter().map(move |&k| (row, k)));
        Self {
            values: places.map(|(row, k)| entry(row, k)).collect(),
            ..Self::new(graph, states, 1.0)
        }
    }

    /// The evaluations that one Jacobian takes.
    pub(crate) fn cost(&self) -> usize {
        self.groups.len()
    }

    pub(crate) fn entries(&self) -> usize {
        self.values.len()
    }

    /// The entries of a row, in the order of `Graph::reads`.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[f64] {
        &self.values[self.row_starts[row]..self.row_starts[row + 1]]
    }

    /// Says whether the graph is credible: it is not if a derivative answers, strongly enough to
    /// matter at this `scale`, to states that it claims not to read.
    pub(crate) fn compute(
        &mut self,
        model: &mut Model,
        graph: &Graph,
        base: Base,
        scale: f64,
    ) -> Result<bool> {
        let mut is_credible = true;
        self.point.copy_from_slice(base.x);
        for group in 0..self.groups.len() {
            if !(self.nudge(model, base, group, 1.0)? || self.nudge(model, base, group, -1.0)?) {
                // The iteration may converge without these columns, if only in shorter steps.
                self.nudged.copy_from_slice(base.f);
            }
            let mut largest_nudge: f64 = 0.0;
            for &state in self.groups.get(group) {
                largest_nudge = largest_nudge
                    .max((self.point[state] - base.x[state]).abs() * base.weights[state]);
                let per_nudge = 1.0 / (self.point[state] - base.x[state]);
                self.point[state] = base.x[state];
                let sparse = graph.readers(state).iter();
                let sparse =
                    sparse.map(|&row| (row, graph.reads(row).partition_point(|&k| k < state)));
                for (row, place) in sparse.chain(graph.dense_rows().iter().map(|&row| (row, state)))
                {
                    let entry = (self.nudged[row] - base.f[row]) * per_nudge;
                    self.values[self.row_starts[row] + place] = entry;
                    self.nudged[row] = base.f[row];
                }
            }
            self.nudged.iter_mut().zip(base.f).for_each(|(unexplained, f)| *unexplained -= f);
            is_credible &=
                scale * weighted_norm(&self.nudged, base.weights) <= NEGLIGIBLE * largest_nudge;
        }
        Ok(is_credible)
    }

    /// Evaluates with a group's states moved away from zero or, for -1, towards it. Says whether
    /// that point is in the model's domain.
    fn nudge(&mut self, model: &mut Model, base: Base, group: usize, way: f64) -> Result<bool> {
        for &state in self.groups.get(group) {
            let x = base.x[state];
            self.point[state] = x + way * nudge_of(x, self.quanta / base.weights[state]);
        }
        model.try_derivatives(base.t, &self.point, &mut self.nudged)
    }

    /// Whether the entries explain the answer to a nudge of all states at once. They do not if a
    /// state that a derivative was not known to read has shared an evaluation with one that it was.
    pub(super) fn explain_all(
        &mut self,
        model: &mut Model,
        graph: &Graph,
        base: Base,
        scale: f64,
    ) -> Result<bool> {
        for (state, (point, &x)) in self.point.iter_mut().zip(base.x).enumerate() {
            *point = x + scatter(state) * nudge_of(x, self.quanta / base.weights[state]);
        }
        if !model.try_derivatives(base.t, &self.point, &mut self.nudged)? {
            return Ok(false);
        }
        Ok((0..base.x.len()).all(|row| {
            let entries = self.row(row).iter().zip(graph.reads(row));
            let terms = entries.map(|(entry, &k)| entry * (self.point[k] - base.x[k]));
            let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), it| (sum + it, size + it.abs()));
            let rest = (self.nudged[row] - base.f[row] - sum).abs();
            rest <= UNEXPLAINED * size
                || scale * rest * base.weights[row] <= NEGLIGIBLE * self.quanta
        }))
    }

    /// Takes the entries that `graph` has from differences on a `wider` graph.
    pub(super) fn copy_from(&mut self, graph: &Graph, other: &Self, wider: &Graph) {
        let places =
            (0..self.point.len()).flat_map(|row| graph.reads(row).iter().map(move |k| (row, k)));
        for (value, (row, state)) in self.values.iter_mut().zip(places) {
            *value =
                wider.reads(row).binary_search(state).map_or(0.0, |place| other.row(row)[place]);
        }
    }
}

/// Away from zero, where models tend to have the edge of their domain.
fn nudge_of(x: f64, least: f64) -> f64 {
    (RELATIVE_NUDGE * x.abs()).max(least).copysign(x)
}

//! LU factors of `I - scale * J` on a pattern that is worked out once.
//!
//! The pivots are the diagonal entries, in minimum-degree order, which needs no search and no
//! allocation. If one cancels, dense factors with row pivoting take over for that matrix. A matrix
//! that is too large for them is refused, and the shorter step that follows brings it closer to the
//! identity.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::Factors;
use super::dense_lu::DenseLu;
use crate::jacobian::Differences;
use crate::jacobian::MOST_DENSE_STATES;
use crate::structure::{Graph, Lists};

/// A pivot below this part of the largest term that made it has under 7 of its 16 digits left.
const LEAST_PIVOT: f64 = 1e-9;
/// Beyond this part of the entries, dense factors are faster.
const MOST_FILL: f64 = 0.4;

pub(super) struct SparseLu {
    /// The states in order of elimination.
    order: Vec<usize>,
    /// For each place in that order, the states eliminated earlier and later that its row holds.
    lower: Lists,
    upper: Lists,
    lower_values: Vec<f64>,
    /// Already divided by their row's pivot.
    upper_values: Vec<f64>,
    per_pivot: Vec<f64>,
    place: Vec<usize>,
    row: Vec<f64>,
    /// The factors of the last matrix, if its diagonal did not serve.
    pivoted: Option<DenseLu>,
}

/// The order of elimination and each state's neighbours when its turn comes, unless too many.
fn eliminate(graph: &Graph, states: usize) -> Option<(Vec<usize>, Lists)> {
    let most_entries = (0.5 * MOST_FILL * (states * states) as f64) as usize;
    if (0..states).map(|row| graph.reads(row).len()).sum::<usize>() > 2 * most_entries {
        return None;
    }
    let mut neighbours = vec![BTreeSet::new(); states];
    for row in 0..states {
        for &state in graph.reads(row).iter().filter(|&&state| state != row) {
            neighbours[row].insert(state);
            neighbours[state].insert(row);
        }
    }
    // Ties go to the state that has waited longest. A chain is then eaten from both ends in turn,
    // which lets the processor overlap the two halves of each solve.
    let mut waiting: BinaryHeap<_> =
        (0..states).map(|state| Reverse((neighbours[state].len(), 0, state))).collect();
    let (mut order, mut upper, mut done) = (Vec::new(), Lists::default(), vec![false; states]);
    while let Some(Reverse((degree, _, state))) = waiting.pop() {
        if done[state] || degree != neighbours[state].len() {
            continue;
        }
        done[state] = true;
        order.push(state);
        let clique = std::mem::take(&mut neighbours[state]);
        for &member in &clique {
            neighbours[member].remove(&state);
            neighbours[member].extend(clique.iter().filter(|&&other| other != member));
            waiting.push(Reverse((neighbours[member].len(), order.len(), member)));
        }
        upper.push(clique);
        if upper.items.len() > most_entries {
            return None;
        }
    }
    Some((order, upper))
}

impl SparseLu {
    /// `None` if the factors would be nearly dense.
    pub(super) fn new(graph: &Graph, states: usize) -> Option<Self> {
        let (order, upper) = eliminate(graph, states)?;
        let holders = upper.transposed(states);
        let (mut lower, mut place) = (Lists::default(), vec![0; states]);
        for (index, &state) in order.iter().enumerate() {
            place[state] = index;
            lower.push(holders.get(state).iter().map(|&earlier| order[earlier]));
        }
        Some(Self {
            lower_values: vec![0.0; lower.items.len()],
            upper_values: vec![0.0; upper.items.len()],
            per_pivot: vec![0.0; states],
            row: vec![0.0; states],
            pivoted: None,
            order,
            lower,
            upper,
            place,
        })
    }

    fn factor_on_diagonal(
        &mut self,
        graph: &Graph,
        jacobian: &Differences,
        scale: f64,
    ) -> Option<f64> {
        let mut work = 0;
        for (index, &state) in self.order.iter().enumerate() {
            for (&read, entry) in graph.reads(state).iter().zip(jacobian.row(state)) {
                self.row[read] = -scale * entry;
            }
            let mut terms = 1.0 + self.row[state].abs();
            self.row[state] += 1.0;
            for entry in self.lower.range(index) {
                let earlier = self.lower.items[entry];
                let multiple = std::mem::take(&mut self.row[earlier]);
                self.lower_values[entry] = multiple;
                let others = self.upper.range(self.place[earlier]);
                work += others.len();
                for (&later, value) in
                    self.upper.items[others.clone()].iter().zip(&self.upper_values[others])
                {
                    self.row[later] -= multiple * value;
                }
                // An earlier pivot that is small for its row adds terms that swamp this row's own.
                terms = terms.max(self.row[state].abs());
            }
            let pivot = std::mem::take(&mut self.row[state]);
            self.per_pivot[index] = 1.0 / pivot;
            for entry in self.upper.range(index) {
                let value = std::mem::take(&mut self.row[self.upper.items[entry]]);
                self.upper_values[entry] = value * self.per_pivot[index];
            }
            if !(pivot.is_finite() && pivot.abs() > LEAST_PIVOT * terms) {
                return None;
            }
        }
        Some((3 * work + 25 * self.order.len()) as f64)
    }
}

impl Factors for SparseLu {
    fn factor(&mut self, graph: &Graph, jacobian: &Differences, scale: f64) -> Option<f64> {
        let (work, states) = (self.factor_on_diagonal(graph, jacobian, scale), self.order.len());
        if work.is_some() || states > MOST_DENSE_STATES {
            self.pivoted = None;
            return work;
        }
        self.pivoted.get_or_insert_with(|| DenseLu::new(states)).factor(graph, jacobian, scale)
    }

    fn solve(&mut self, b: &mut [f64]) -> f64 {
        if let Some(pivoted) = &mut self.pivoted {
            return pivoted.solve(b);
        }
        let reduce = |b: &[f64], state: usize, lists: &Lists, values: &[f64], index: usize| {
            let terms = lists.get(index).iter().zip(&values[lists.range(index)]);
            terms.fold(b[state], |rest, (&other, value)| rest - value * b[other])
        };
        for (index, &state) in self.order.iter().enumerate() {
            b[state] =
                reduce(b, state, &self.lower, &self.lower_values, index) * self.per_pivot[index];
        }
        for (index, &state) in self.order.iter().enumerate().rev() {
            b[state] = reduce(b, state, &self.upper, &self.upper_values, index);
        }
        (8 * self.order.len() + 4 * self.upper_values.len()) as f64
    }
}

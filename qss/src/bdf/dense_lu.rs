//! LU factors of `I - scale * J` with row pivoting, in place.

use super::Factors;
use super::history::add_scaled;
use crate::jacobian::Differences;
use crate::structure::Graph;

pub(super) struct DenseLu {
    size: usize,
    /// Row after row. The diagonal holds the pivots' reciprocals.
    entries: Vec<f64>,
    swaps: Vec<usize>,
}

/// Four partial sums, so that the additions need not wait for each other.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        sums = std::array::from_fn(|k| sums[k] + a[k] * b[k]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest
}

impl DenseLu {
    pub(super) fn new(size: usize) -> Self {
        Self { size, entries: vec![0.0; size * size], swaps: vec![0; size] }
    }
}

impl Factors for DenseLu {
    fn factor(&mut self, graph: &Graph, jacobian: &Differences, scale: f64) -> Option<f64> {
        let n = self.size;
        self.entries.fill(0.0);
        for (index, row) in self.entries.chunks_exact_mut(n).enumerate() {
            for (&state, entry) in graph.reads(index).iter().zip(jacobian.row(index)) {
                row[state] = -scale * entry;
            }
            row[index] += 1.0;
        }
        let mut work = 3 * n * n;
        for k in 0..n {
            let best = (k..n).max_by_key(|row| self.entries[row * n + k].abs().to_bits())?;
            self.swaps[k] = best;
            let (pivot_row, below) = self.entries[k * n..].split_at_mut(n);
            if best != k {
                pivot_row.swap_with_slice(&mut below[(best - k - 1) * n..][..n]);
            }
            if !pivot_row[k].is_normal() {
                return None;
            }
            pivot_row[k] = 1.0 / pivot_row[k];
            // A model that declares no structure usually has one all the same.
            for row in below.chunks_exact_mut(n).filter(|row| row[k] != 0.0) {
                row[k] *= pivot_row[k];
                let multiple = -row[k];
                add_scaled(&mut row[k + 1..], multiple, &pivot_row[k + 1..]);
                work += (n - k) / 2;
            }
        }
        Some(work as f64)
    }

    fn solve(&mut self, b: &mut [f64]) -> f64 {
        for (k, &other) in self.swaps.iter().enumerate() {
            b.swap(k, other);
        }
        for (k, row) in self.entries.chunks_exact(self.size).enumerate() {
            b[k] -= dot(&row[..k], &b[..k]);
        }
        for (k, row) in self.entries.chunks_exact(self.size).enumerate().rev() {
            b[k] = (b[k] - dot(&row[k + 1..], &b[k + 1..])) * row[k];
        }
        (self.size * (20 + self.size / 2)) as f64
    }
}

//! Coordinates in which a Jacobian is diagonal, or as nearly so as rounding allows.
//!
//! The method is consistent in any basis and with any rates: what they leave out of the Jacobian is
//! integrated like the model's nonlinear part. So a coupling is simply left out if removing it would
//! take eigenvectors that are nearly parallel, as in a chain of integrators.

use num_complex::Complex64 as Complex;

use super::schur::Schur;

/// The largest entry of an eigenvector or of their inverse, in quanta. Rounding errors grow by that
/// much, which leaves ten digits of a step. If the inverse exceeds it, the next bound is tried.
const BOUNDS: [f64; 4] = [1e6, 1e3, 10.0, 0.0];
/// Equal rates that are coupled, as of two like lags in a row, are first moved apart by these parts.
const DETUNINGS: [f64; 5] = [0.0, 3e-6, 1e-4, 3e-3, 0.0];

pub(super) struct Basis {
    pub(super) rates: Vec<Complex>,
    /// The fastest rate with a coupling that is left out. Steps beyond its time constant may be unstable.
    pub(super) fastest_left_out: f64,
    /// Row after row: each state's share of each coordinate, and the reverse.
    vectors: Vec<Complex>,
    inverse: Vec<Complex>,
}

/// An order of the states in which the Jacobian is block upper triangular.
fn block_order(jacobian: &[f64], n: usize) -> Vec<usize> {
    let mut reads: Vec<bool> =
        (0..n * n).map(|at| jacobian[at] != 0.0 || at / n == at % n).collect();
    for via in 0..n {
        for row in 0..n {
            if reads[row * n + via] {
                (0..n).for_each(|state| reads[row * n + state] |= reads[via * n + state]);
            }
        }
    }
    let mut order: Vec<usize> = (0..n).collect();
    // The states of a block read the same states, and more than any block that they read.
    order.sort_by_cached_key(|&state| {
        let row = &reads[state * n..][..n];
        (row.iter().filter(|&&is_read| !is_read).count(), row)
    });
    order
}

/// The eigenvectors of the triangle, with a unit diagonal and no entry above `bound`; their rates;
/// and the fastest rate of one that lacks an entry for that.
fn eigenvectors(schur: &Schur, n: usize, bound: f64) -> (Vec<Complex>, Vec<Complex>, f64) {
    let mut fastest_left_out = 0.0;
    let (mut rates, mut vectors) = (vec![Complex::ZERO; n], vec![Complex::ZERO; n * n]);
    for column in 0..n {
        vectors[column * n + column] = Complex::ONE;
        let is_whole = DETUNINGS.into_iter().any(|detuning| {
            rates[column] =
                schur.at(column, column) * (1.0 + detuning * (1.0 + column as f64 / n as f64));
            let mut is_whole = true;
            for row in (0..column).rev() {
                let terms = (row + 1..=column).map(|k| schur.at(row, k) * vectors[k * n + column]);
                let sum: Complex = terms.sum();
                let entry = sum / (rates[column] - rates[row]);
                is_whole &= entry.l1_norm() < bound || sum == Complex::ZERO;
                vectors[row * n + column] =
                    if entry.l1_norm() < bound { entry } else { Complex::ZERO };
            }
            is_whole
        });
        if !is_whole {
            fastest_left_out = rates[column].l1_norm().max(fastest_left_out);
        }
    }
    (vectors, rates, fastest_left_out)
}

/// Of an upper triangle with a unit diagonal.
fn inverted(triangle: &[Complex], n: usize) -> Vec<Complex> {
    let mut inverse = triangle.to_vec();
    for column in 0..n {
        for row in (0..column).rev() {
            let terms = (row + 1..=column).map(|k| triangle[row * n + k] * inverse[k * n + column]);
            inverse[row * n + column] = -terms.sum::<Complex>();
        }
    }
    inverse
}

impl Basis {
    /// The states themselves, with no rates.
    pub(super) fn plain(n: usize) -> Self {
        let identity: Vec<Complex> =
            (0..n * n).map(|at| f64::from(at / n == at % n).into()).collect();
        Self {
            rates: vec![Complex::ZERO; n],
            fastest_left_out: f64::INFINITY,
            inverse: identity.clone(),
            vectors: identity,
        }
    }

    /// `weights` scale the states.
    pub(super) fn new(jacobian: &[f64], weights: &[f64]) -> Self {
        let n = weights.len();
        let order = block_order(jacobian, n);
        // Powers of two scale without rounding.
        let scales: Vec<f64> = order.iter().map(|&it| weights[it].log2().round().exp2()).collect();
        let entry = |i: usize, j: usize| jacobian[order[i] * n + order[j]] * scales[i] / scales[j];
        let matrix = (0..n * n).map(|at| entry(at / n, at % n).into()).collect();
        let mut basis = Self::plain(n);
        let Some(schur) = Schur::new(matrix, n) else { return basis };
        let mut triangles = BOUNDS.into_iter().map(|bound| {
            let (right, rates, fastest_left_out) = eigenvectors(&schur, n, bound);
            (inverted(&right, n), right, rates, fastest_left_out)
        });
        let is_sound =
            |left: &[Complex]| left.iter().all(|entry| entry.l1_norm() < 2.0 * BOUNDS[0]);
        let Some((left, right, rates, fastest_left_out)) =
            triangles.find(|(left, ..)| is_sound(left))
        else {
            return basis;
        };
        (basis.rates, basis.fastest_left_out) = (rates, fastest_left_out);
        for (place, &state) in order.iter().enumerate() {
            let q = &schur.q[place * n..][..n];
            for k in 0..n {
                let share: Complex = (0..=k).map(|j| q[j] * right[j * n + k]).sum();
                basis.vectors[state * n + k] = share / scales[place];
                let share: Complex = (k..n).map(|j| left[k * n + j] * q[j].conj()).sum();
                basis.inverse[k * n + state] = share * scales[place];
            }
        }
        basis
    }

    #[inline]
    pub(super) fn to_coordinates(&self, x: &[f64], y: &mut [Complex]) {
        for (y, row) in y.iter_mut().zip(self.inverse.chunks_exact(x.len())) {
            *y = row.iter().zip(x).map(|(entry, x)| entry * x).sum();
        }
    }

    #[inline]
    pub(super) fn to_states(&self, y: &[Complex], x: &mut [f64]) {
        for (x, row) in x.iter_mut().zip(self.vectors.chunks_exact(y.len())) {
            *x = row.iter().zip(y).map(|(entry, y)| entry.re * y.re - entry.im * y.im).sum();
        }
    }

    /// The most quanta by which a unit of a coordinate moves any state.
    pub(super) fn quanta(&self, coordinate: usize, weights: &[f64]) -> f64 {
        let column = self.vectors[coordinate..].iter().step_by(weights.len());
        column.zip(weights).map(|(entry, weight)| entry.l1_norm() * weight).fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// `matrix * x`, through the basis.
    fn product(matrix: &[f64], x: &[f64]) -> Vec<f64> {
        let basis = Basis::new(matrix, &vec![1.0; x.len()]);
        let (mut y, mut result) = (vec![Complex::ZERO; x.len()], x.to_vec());
        basis.to_coordinates(x, &mut y);
        y.iter_mut().zip(&basis.rates).for_each(|(y, rate)| *y *= rate);
        basis.to_states(&y, &mut result);
        result
    }

    #[test]
    fn a_cycle_on_which_plain_shifts_stall_is_diagonalised() {
        let cycle: Vec<f64> = (0..16).map(|at| f64::from(at % 4 == (at / 4 + 1) % 4)).collect();
        let moved = product(&cycle, &[1.0, 2.0, 3.0, 4.0]);
        assert!(
            moved.iter().zip([2.0, 3.0, 4.0, 1.0]).all(|(a, b)| (a - b).abs() < 1e-12),
            "{moved:?}"
        );
    }

    proptest! {
        #[test]
        fn the_rates_in_the_basis_are_the_matrix(
            entries in prop::collection::vec(prop_oneof![Just(0.0), -1.0..1.0], 36),
        ) {
            // The diagonal keeps the rates apart.
            let matrix: Vec<f64> = (0..36).map(|at| entries[at] + if at % 7 == 0 { 0.1 * at as f64 } else { 0.0 }).collect();
            let x = [1.0, -2.0, 3.0, 0.5, 0.0, 1.5];
            for (row, found) in matrix.chunks(6).zip(product(&matrix, &x)) {
                let exact: f64 = row.iter().zip(x).map(|(entry, x)| entry * x).sum();
                prop_assert!((found - exact).abs() < 1e-8, "{found} is not {exact}");
            }
        }
    }
}

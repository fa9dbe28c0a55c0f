//! The complex Schur form of a small dense matrix, by Givens rotations and shifted QR steps.
//!
//! No rotation is made for an entry that is already zero. A block triangular matrix thus keeps its
//! blocks apart exactly, and a state that does not move gets no rounding error from the others.

use num_complex::Complex64 as Complex;

/// LAPACK's `zlahqr` gives up after this many steps for one eigenvalue, and changes its shift after
/// every tenth.
const MOST_STEPS: usize = 30;
const STEPS_PER_ODD_SHIFT: usize = 10;

/// `A = Q T Q*` with `T` upper triangular. Both are stored row after row.
pub(super) struct Schur {
    size: usize,
    t: Vec<Complex>,
    pub(super) q: Vec<Complex>,
}

impl Schur {
    /// `None` if the iteration does not converge.
    pub(super) fn new(matrix: Vec<Complex>, n: usize) -> Option<Self> {
        let q = (0..n * n).map(|at| f64::from(at / n == at % n).into()).collect();
        let mut schur = Self { size: n, t: matrix, q };
        for column in 0..n {
            (column + 2..n).rev().for_each(|row| schur.clear(row, column));
        }
        let (mut last, mut steps) = (n.saturating_sub(1), 0);
        while last > 0 {
            let first = (1..=last).rev().find(|&row| schur.splits_at(row)).unwrap_or(0);
            if first == last {
                (last, steps) = (last - 1, 0);
                continue;
            }
            steps += 1;
            if steps > MOST_STEPS * n {
                return None;
            }
            let shift = schur.shift(last, steps % STEPS_PER_ODD_SHIFT == 0);
            schur.rotate(first, schur.at(first, first) - shift, schur.at(first + 1, first));
            (first + 2..=last).for_each(|row| schur.clear(row, row - 2));
        }
        Some(schur)
    }

    pub(super) fn at(&self, row: usize, column: usize) -> Complex {
        self.t[row * self.size + column]
    }

    /// Whether the entry left of the diagonal is negligible, which makes it zero.
    fn splits_at(&mut self, row: usize) -> bool {
        let around = self.at(row, row).l1_norm() + self.at(row - 1, row - 1).l1_norm();
        let splits = self.at(row, row - 1).l1_norm() <= f64::EPSILON * around;
        if splits {
            self.t[row * self.size + row - 1] = Complex::ZERO;
        }
        splits
    }

    /// Wilkinson's: the eigenvalue of the last two rows that is nearer to their corner.
    fn shift(&self, last: usize, is_odd: bool) -> Complex {
        let (corner, below) = (self.at(last, last), self.at(last, last - 1));
        let (half, product) =
            (0.5 * (self.at(last - 1, last - 1) - corner), self.at(last - 1, last) * below);
        let root = (half * half + product).sqrt();
        let sum = if (half.conj() * root).re < 0.0 { half - root } else { half + root };
        match sum == Complex::ZERO {
            _ if is_odd => corner + 0.75 * below.norm(),
            true => corner,
            false => corner - product / sum,
        }
    }

    /// Rotates an entry into the one above it.
    fn clear(&mut self, row: usize, column: usize) {
        self.rotate(row - 1, self.at(row - 1, column), self.at(row, column));
        self.t[row * self.size + column] = Complex::ZERO;
    }

    /// The similarity, in `first` and the next row and column, that takes `(a, b)` to `(r, 0)`.
    fn rotate(&mut self, first: usize, a: Complex, b: Complex) {
        if b == Complex::ZERO {
            return;
        }
        let scale = a.l1_norm() + b.l1_norm();
        let (a, b) = (a / scale, b / scale);
        let per_length = (a.norm_sqr() + b.norm_sqr()).sqrt().recip();
        let (n, c, s) = (self.size, a * per_length, b * per_length);
        let (upper, lower) = self.t[first * n..][..2 * n].split_at_mut(n);
        for (u, l) in upper.iter_mut().zip(lower) {
            (*u, *l) = (c.conj() * *u + s.conj() * *l, c * *l - s * *u);
        }
        for row in self.t.chunks_exact_mut(n).chain(self.q.chunks_exact_mut(n)) {
            let (left, right) = (row[first], row[first + 1]);
            (row[first], row[first + 1]) =
                (left * c + right * s, right * c.conj() - left * s.conj());
        }
    }
}

//! What the rates leave of the derivatives, as a polynomial in time, and the motion that it causes.
//!
//! In the basis, the distance `y` from the step's start obeys `y' = rate * y + g(t)`.

use num_complex::Complex64 as Complex;

use super::basis::Basis;

/// The most points that a prediction rests on.
pub(super) const HIGHEST_ORDER: usize = 7;
/// Two more points give the errors of this order and of the next.
pub(super) const TERMS: usize = HIGHEST_ORDER + 2;
/// Below this size of `z` the recurrence for the moments runs downwards, from this many terms
/// higher. Either way they are good to 1e-10.
const SMALL: (f64, usize) = (1.0, 14);

pub(super) type Terms<T> = [T; TERMS];

/// The integrals of `exp(z (1 - s)) s^m` from 0 to 1, for each `m` below `count`.
#[inline]
pub(super) fn moments(z: Complex, count: usize) -> Terms<Complex> {
    const RECIPROCALS: [f64; TERMS + SMALL.1 + 1] = {
        let (mut all, mut m) = ([0.0; TERMS + SMALL.1 + 1], 1);
        while m < all.len() {
            (all[m], m) = (1.0 / m as f64, m + 1);
        }
        all
    };
    let (mut all, size) = ([Complex::ZERO; TERMS], z.l1_norm());
    if size < SMALL.0 {
        let top = count + if size < 1e-3 { 4 } else { SMALL.1 };
        let mut moment =
            (count + 1..=top).rev().fold(Complex::ZERO, |it, m| (z * it + 1.0) * RECIPROCALS[m]);
        for m in (1..=count).rev() {
            moment = (z * moment + 1.0) * RECIPROCALS[m];
            all[m - 1] = moment;
        }
    } else {
        let per_z = z.finv();
        let mut before = if z.re < -40.0 { Complex::ZERO } else { z.exp() };
        for (m, moment) in all[..count].iter_mut().enumerate() {
            *moment = (before - 1.0) * per_z;
            before = *moment * (m + 1) as f64;
        }
    }
    all
}

/// Divided differences over the last points, the newest first.
#[derive(Clone)]
pub(super) struct Forcing {
    pub(super) times: Terms<f64>,
    pub(super) points: usize,
    /// For each coordinate, those of `g` and those of `y`. Only a change of basis needs the latter.
    pub(super) g: Vec<Terms<Complex>>,
    y: Vec<Terms<Complex>>,
}

impl Forcing {
    pub(super) fn new(states: usize) -> Self {
        let zeros = vec![[Complex::ZERO; TERMS]; states];
        Self { times: [0.0; TERMS], points: 0, g: zeros.clone(), y: zeros }
    }

    fn tables(&mut self) -> impl Iterator<Item = &mut Terms<Complex>> {
        self.g.iter_mut().chain(&mut self.y)
    }

    /// Becomes `old` with the point at `t`, where the distance is `y` and the derivative `f`.
    pub(super) fn extend(&mut self, old: &Self, t: f64, [y, f]: [&[Complex]; 2], basis: &Basis) {
        self.points = (old.points + 1).min(TERMS);
        self.times = std::array::from_fn(|j| if j == 0 { t } else { old.times[j - 1] });
        let per_gap = old.times.map(|time| 1.0 / (t - time));
        let points = self.points;
        let g = f.iter().zip(y).zip(&basis.rates).map(|((f, y), rate)| f - rate * y);
        let values = g.chain(y.iter().copied());
        for ((new, old), value) in self.tables().zip(old.g.iter().chain(&old.y)).zip(values) {
            new[0] = value;
            (1..points).for_each(|j| new[j] = (new[j - 1] - old[j - 1]) * per_gap[j - 1]);
        }
    }

    /// Measures from a start that lies `shift` beyond the newest point.
    pub(super) fn move_start(&mut self, shift: &[Complex], basis: &Basis) {
        for (((g, y), shift), rate) in
            self.g.iter_mut().zip(&mut self.y).zip(shift).zip(&basis.rates)
        {
            g[0] += rate * (y[0] + shift);
            y[0] = -shift;
        }
    }

    /// Moves the newest point back along the polynomial through `points` of them, to time `t`.
    pub(super) fn retreat(&mut self, t: f64, points: usize) {
        self.points = self.points.min(points);
        let (times, points) = (self.times, self.points);
        for table in self.tables() {
            // The newest point goes to the end of the list, where it drops out, and `t` comes first.
            (0..points - 1).for_each(|j| table[j] += table[j + 1] * (times[j + 1] - times[0]));
            (0..points - 1).rev().for_each(|j| table[j] += table[j + 1] * (t - times[j + 1]));
        }
        self.times[0] = t;
    }

    /// Starts at the newest point, at time `t`, where the derivative has become `f`.
    pub(super) fn jump(&mut self, t: f64, f: &[Complex]) {
        (self.times[0], self.points) = (t, self.points.max(1));
        for ((g, y), f) in self.g.iter_mut().zip(&mut self.y).zip(f) {
            (g[0], y[0]) = (*f, Complex::ZERO);
        }
    }

    pub(super) fn change_basis(&mut self, old: &Basis, new: &Basis) {
        let mut states = vec![0.0; self.g.len()];
        let mut convert = |mut column: Vec<Complex>| {
            old.to_states(&column, &mut states);
            new.to_coordinates(&states, &mut column);
            column
        };
        for j in 0..self.points {
            let pairs = self.g.iter().zip(&self.y).zip(&old.rates);
            let f = convert(pairs.map(|((g, y), rate)| g[j] + rate * y[j]).collect());
            let y = convert(self.y.iter().map(|y| y[j]).collect());
            for (k, rate) in new.rates.iter().enumerate() {
                (self.g[k][j], self.y[k][j]) = (f[k] - rate * y[k], y[k]);
            }
        }
    }

    /// Newton's polynomials for the first `count` differences, in powers of the time since the
    /// newest point.
    pub(super) fn polynomials(&self, count: usize) -> Terms<Terms<f64>> {
        let mut all = [[0.0; TERMS]; TERMS];
        all[0][0] = 1.0;
        for j in 1..count {
            let (last, age) = (all[j - 1], self.times[0] - self.times[j - 1]);
            (1..=j).for_each(|m| all[j][m] = last[m - 1] + age * last[m]);
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_moments_agree_with_simpsons_rule() {
        for (re, im) in [
            (0.0, 0.0),
            (-9e-4, 0.0),
            (-0.5, 0.49),
            (0.99, 0.0),
            (-1.0, 0.0),
            (-3.0, 8.0),
            (-41.0, 0.0),
        ] {
            let z = Complex::new(re, im);
            for (m, moment) in moments(z, TERMS).into_iter().enumerate() {
                let term = |k: i32| {
                    let (s, weight) =
                        (f64::from(k) / 2e4, if k % 20_000 == 0 { 1 } else { 2 + k % 2 * 2 });
                    (z * (1.0 - s)).exp() * s.powi(m as i32) * f64::from(weight) / 6e4
                };
                let sum: Complex = (0..=20_000).map(term).sum();
                assert!((moment - sum).norm() < 1e-10, "{z}, {m}: {moment} is not {sum}");
            }
        }
    }
}

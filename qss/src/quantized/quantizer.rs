//! Chooses the quantized polynomial `q` for a state `x`, at any order and in either shape.

use super::poly::Poly;

/// The shape that `x - q` is given.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    /// QSS: zero now, with all its derivatives but the highest.
    Copy,
    /// LIQSS: a Chebyshev polynomial under the local model `x' = a q + u(t)`, or a constant if the
    /// state can sit on that model's equilibrium (Bergonzi, Fernandez and Kofman, 2025).
    Chebyshev,
}

/// The part of the quantum that the Chebyshev shape may use. The rest absorbs the local model's
/// error, which would otherwise end the step at the shape's first turning point.
const AMPLITUDE: f64 = 0.75;
/// The part of the quantum within which an equilibrium is taken. A stiff state's step ends as far
/// inside the quantum as it began outside the amplitude, so unless this is above their mean, a
/// state can circle its equilibrium for good.
const SEAT: f64 = 0.9;

/// The derivatives' magnitudes of `T_n(1 - 2 s)` at `s = 0`, for each order `n`.
const CHEBYSHEV: [[f64; 3]; 4] = [[0.0; 3], [2.0, 0.0, 0.0], [8.0, 16.0, 0.0], [18.0, 96.0, 192.0]];

pub(super) fn copy<const N: usize>(x: &Poly) -> Poly {
    let mut q = *x;
    q.c[N] = 0.0;
    q
}

/// `x` and the old `q` are expanded about the present. `a <= 0` is the Jacobian's diagonal entry.
/// `shorten` turns the longest step that the quantum allows into the one that will be taken.
#[inline]
pub(super) fn chebyshev<const N: usize>(
    x: &Poly,
    q: &Poly,
    a: f64,
    quantum: f64,
    shorten: impl FnOnce(f64) -> f64,
) -> Poly {
    let (b, c) = (-a, CHEBYSHEV[N]);
    // What x', x'' and x''' would be if q followed x exactly.
    let u1 = 2.0 * x.c[2] - a * q.c[1];
    let r1 = x.c[1] + a * (x.c[0] - q.c[0]);
    let r2 = a * r1 + u1;
    let r3 = a * r2 + 6.0 * x.c[3] - 2.0 * a * q.c[2];
    let r = [r1, r2, r3][N - 1];

    let stiffness = b.powi(N as i32);
    let excess = r.abs() / (AMPLITUDE * quantum) - stiffness;
    // The reciprocal of the step; zero on the equilibrium.
    let is_seated = r.abs() < SEAT * quantum * stiffness;
    let rate = if is_seated { 0.0 } else { 1.0 / shorten(1.0 / solve_rate::<N>(b, excess)) };
    let shape = (0..N).rev().fold(0.0, |sum, k| (sum + c[k] * b.powi((N - 1 - k) as i32)) * rate);
    let offset = if N == 2 { r } else { -r } / (stiffness + shape);

    if rate > 0.0 && (x.c[0] - offset < 0.0) != (x.c[0] < 0.0) {
        // Models tend to have the edge of their domain at zero, and some fail for good beyond it.
        return copy::<N>(x);
    }

    let slope = r1 + (b + c[0] * rate) * offset;
    let bend = a * slope + u1 - c[1] * rate * rate * offset;
    copy::<N>(&Poly { t: x.t, c: [x.c[0] - offset, slope, 0.5 * bend, 0.0] })
}

/// The positive root `y` of `sum over k of c_k b^(N - k) y^k = excess`, or slightly more.
#[inline]
fn solve_rate<const N: usize>(b: f64, excess: f64) -> f64 {
    let c = CHEBYSHEV[N];
    match N {
        1 => excess / c[0],
        _ if excess == 0.0 => 0.0,
        2 => 2.0 * excess / (c[0] * b + (c[0] * b * c[0] * b + 4.0 * c[1] * excess).sqrt()),
        _ => {
            // The cubic is convex, so Newton's steps from above stay above the root.
            let cubic = Poly { t: 0.0, c: [-excess, c[0] * b * b, c[1] * b, c[2]] };
            let above = (excess / c[2]).cbrt().min(excess / cubic.c[1]);
            (0..3).fold(above, |y, _| y - cubic.value(3, y) / cubic.slope(3, y))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::poly::first_exit;
    use super::*;

    /// The step after requantizing `x = t^N` with no feedback, against that of plain QSS, which is 1.
    fn gain<const N: usize>() -> f64 {
        let mut x = Poly::default();
        (x.c[0], x.c[N]) = (5.0, 1.0);
        let q = chebyshev::<N>(&x, &Poly::default(), 0.0, 1.0 / AMPLITUDE, |step| step);
        first_exit(N, std::array::from_fn(|k| x.c[k] - q.c[k]), 1.0 + 1e-9, 100.0)
    }

    #[test]
    fn the_chebyshev_shape_lengthens_the_step_by_the_known_factor() {
        // A monic Chebyshev polynomial on an interval T has the amplitude 2 (T / 4)^n.
        for (gain, n) in [(gain::<1>(), 1.0), (gain::<2>(), 2.0), (gain::<3>(), 3.0)] {
            assert!((gain / (4.0 * 0.5f64.powf(1.0 / n)) - 1.0).abs() < 0.005, "order {n}: {gain}");
        }
    }

    #[test]
    fn a_stiff_state_sits_on_its_equilibrium() {
        // x' = -1000 (q - 2), seen from q = 1.9 with x just short of 2.
        let x = Poly { t: 0.0, c: [1.9995, 100.0, 0.0, 0.0] };
        let q = Poly { t: 0.0, c: [1.9, 0.0, 0.0, 0.0] };
        let q = chebyshev::<2>(&x, &q, -1000.0, 1e-3, |step| step);
        assert!((q.c[0] - 2.0).abs() < 1e-12 && q.c[1].abs() < 1e-9, "{q:?}");
    }
}

//! The arithmetic of one step: its prediction, its path, and its errors.

use std::cell::{Cell, RefCell};
use std::ops::Mul;

use num_complex::Complex64 as Complex;

use super::basis::Basis;
use super::forcing::{Forcing, TERMS, Terms, moments};
use crate::error::Result;
use crate::model::Model;
use crate::problem::{larger, weighted_norm};
use crate::visit::Fit;

/// The motion in time `h` under a forcing with these coefficients of the powers of time.
#[inline]
fn response<T: Copy>(powers: &[T], moments: &Terms<Complex>, h: f64) -> Complex
where
    Complex: Mul<T, Output = Complex>,
{
    let terms = powers.iter().zip(moments).rev();
    terms.fold(Complex::ZERO, |sum, (&power, &moment)| (sum + moment * power).scale(h))
}

pub(super) struct Step {
    pub(super) t: f64,
    pub(super) end: f64,
    /// The number of points that the prediction rests on.
    pub(super) order: usize,
    /// Before the step, and with its end.
    pub(super) forcing: Forcing,
    pub(super) extended: Forcing,
    x: Vec<f64>,
    /// The end, the derivatives at its prediction, and the correction of that.
    pub(super) next: Vec<f64>,
    pub(super) f: Vec<f64>,
    pub(super) correction: Vec<f64>,
    pub(super) weights: Vec<f64>,
    /// The error at `order` and beside it, as a multiple of that allowed; NaN elsewhere.
    pub(super) errors: Terms<f64>,
    /// For each coordinate: the forcing in powers of time, and the moments of the whole step.
    pub(super) powers: Vec<Terms<Complex>>,
    moments: Vec<Terms<Complex>>,
    coordinates: RefCell<[Vec<Complex>; 2]>,
    /// Counts the passes through the basis.
    pub(super) passes: Cell<u64>,
}

impl Step {
    pub(super) fn new(states: usize) -> Self {
        let (zeros, terms) = (vec![0.0; states], vec![[Complex::ZERO; TERMS]; states]);
        Self {
            t: 0.0,
            end: 0.0,
            order: 1,
            forcing: Forcing::new(states),
            extended: Forcing::new(states),
            x: zeros.clone(),
            next: zeros.clone(),
            f: zeros.clone(),
            correction: zeros.clone(),
            weights: zeros,
            errors: [f64::NAN; TERMS],
            powers: terms.clone(),
            moments: terms,
            coordinates: RefCell::new(std::array::from_fn(|_| vec![Complex::ZERO; states])),
            passes: Cell::new(0),
        }
    }

    pub(super) fn length(&self) -> f64 {
        self.end - self.t
    }

    pub(super) fn forget_history(&mut self) {
        (self.order, self.forcing.points) = (1, self.forcing.points.min(1));
    }

    /// Stands at `(t, x)`, where the derivatives are not known yet.
    pub(super) fn move_to(&mut self, t: f64, x: &[f64]) {
        (self.t, self.end) = (t, t);
        self.x.copy_from_slice(x);
        self.next.copy_from_slice(x);
    }

    /// Makes `f` the newest point of the forcing.
    pub(super) fn take_derivatives(&mut self, basis: &Basis) {
        let [f, _] = self.coordinates.get_mut();
        basis.to_coordinates(&self.f, f);
        self.forcing.jump(self.t, f);
        self.order = self.order.min(self.forcing.points);
    }

    pub(super) fn expand_forcing(&mut self) {
        let polynomials = self.forcing.polynomials(self.order);
        for (powers, g) in self.powers.iter_mut().zip(&self.forcing.g) {
            for (m, power) in powers[..self.order].iter_mut().enumerate() {
                *power = (m..self.order).map(|j| g[j] * polynomials[j][m]).sum();
            }
        }
    }

    /// Computes the step to `end`, and returns its error.
    pub(super) fn attempt(&mut self, model: &mut Model, basis: &Basis) -> Result<f64> {
        let (h, count) = (self.length(), (self.order + 1).min(self.forcing.points) + 1);
        let ([y, f], change) = (self.coordinates.get_mut(), &mut self.correction);
        for (k, rate) in basis.rates.iter().enumerate() {
            self.moments[k] = moments(rate * h, count);
            y[k] = response(&self.powers[k][..self.order], &self.moments[k], h);
        }
        basis.to_states(y, change);
        for (state, (next, x)) in self.next.iter_mut().zip(&self.x).enumerate() {
            *next = x + change[state];
            change[state] = *next - x;
            self.weights[state] = 1.0 / model.problem.quantum(state, larger(next.abs(), x.abs()));
        }
        if !weighted_norm(change, &self.weights).is_finite() {
            return Ok(f64::INFINITY);
        }
        model.derivatives_at_end((self.end, &self.next, Fit::Near), &mut self.f)?;
        basis.to_coordinates(change, y);
        basis.to_coordinates(&self.f, f);
        self.extended.extend(&self.forcing, self.end, [y, f], basis);
        *self.passes.get_mut() += 4;
        self.measure_errors(basis);
        Ok(self.errors[self.order])
    }

    /// Each difference says how far a prediction from the points before it would have erred.
    fn measure_errors(&mut self, basis: &Basis) {
        let (h, order, known) = (self.length(), self.order, 1..self.extended.points);
        let polynomials = self.forcing.polynomials((order + 2).min(known.end));
        let [y, _] = self.coordinates.get_mut();
        self.errors = [f64::NAN; TERMS];
        for j in [order - 1, order + 1, order].into_iter().filter(|j| known.contains(j)) {
            for (y, (g, moments)) in y.iter_mut().zip(self.extended.g.iter().zip(&self.moments)) {
                *y = g[j] * response(&polynomials[j][..=j], moments, h);
            }
            basis.to_states(y, &mut self.correction);
            self.errors[j] = weighted_norm(&self.correction, &self.weights);
        }
    }

    /// Makes the path follow the polynomial through the step's end too. Without that, a fast
    /// coordinate would lag behind its forcing, by little against its quantum, but an indicator may
    /// rest on just that little.
    pub(super) fn correct(&mut self) {
        let (order, polynomial) =
            (self.order, self.forcing.polynomials(self.order + 1)[self.order]);
        for (powers, g) in self.powers.iter_mut().zip(&self.extended.g) {
            powers[order] = Complex::ZERO;
            (1..=order).for_each(|m| powers[m] += g[order] * polynomial[m]);
        }
        self.next
            .iter_mut()
            .zip(&self.correction)
            .for_each(|(next, correction)| *next += correction);
    }

    pub(super) fn state_at(&self, basis: &Basis, t: f64, x: &mut [f64]) {
        if t == self.t {
            return x.copy_from_slice(&self.x);
        } else if t == self.end {
            return x.copy_from_slice(&self.next);
        }
        let (h, terms, [y, _]) = (t - self.t, self.order + 1, &mut *self.coordinates.borrow_mut());
        for (y, (rate, powers)) in y.iter_mut().zip(basis.rates.iter().zip(&self.powers)) {
            *y = response(&powers[..terms], &moments(rate * h, terms), h);
        }
        basis.to_states(y, x);
        x.iter_mut().zip(&self.x).for_each(|(x, start)| *x += start);
        self.passes.set(self.passes.get() + 1);
    }

    /// Moves to the end. `extended` is left with the forcing from before.
    pub(super) fn accept(&mut self, basis: &Basis) {
        self.x.copy_from_slice(&self.next);
        std::mem::swap(&mut self.forcing, &mut self.extended);
        let [shift, _] = self.coordinates.get_mut();
        basis.to_coordinates(&self.correction, shift);
        self.forcing.move_start(shift, basis);
        self.t = self.end;
    }

    /// By how many quanta it would move the states in time `h` that `f` is not what the last step
    /// has left as the derivatives at its end.
    pub(super) fn jump_of_derivatives(&mut self, basis: &Basis, h: f64) -> f64 {
        let [f, _] = self.coordinates.get_mut();
        basis.to_coordinates(&self.f, f);
        for (f, (g, rate)) in f.iter_mut().zip(self.forcing.g.iter().zip(&basis.rates)) {
            *f = (*f - g[0]) * (h / (1.0 + h * rate.l1_norm()));
        }
        basis.to_states(f, &mut self.correction);
        weighted_norm(&self.correction, &self.weights)
    }

    /// Makes the newest point of the forcing the time `t` within the step.
    pub(super) fn cut(&mut self, t: f64) {
        std::mem::swap(&mut self.forcing, &mut self.extended);
        self.forcing.retreat(t, self.order + 1);
    }
}

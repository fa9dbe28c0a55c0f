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
    /// The corrected start, and how far that lies from the end of the last step. The path takes up
    /// this offset evenly, so that it is continuous.
    x: Vec<f64>,
    offset: Vec<f64>,
    /// The end, the derivatives there, and its correction.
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
            offset: zeros.clone(),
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
        self.offset.fill(0.0);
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
        model.derivatives_at_end((self.end, &self.next, Fit::Exact), &mut self.f)?;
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

    pub(super) fn state_at(&self, basis: &Basis, t: f64, x: &mut [f64]) {
        let mut left = 1.0;
        if t == self.t {
            x.fill(0.0);
        } else if t == self.end {
            return x.copy_from_slice(&self.next);
        } else {
            let (h, [y, _]) = (t - self.t, &mut *self.coordinates.borrow_mut());
            for (y, (rate, powers)) in y.iter_mut().zip(basis.rates.iter().zip(&self.powers)) {
                *y = response(&powers[..self.order], &moments(rate * h, self.order), h);
            }
            basis.to_states(y, x);
            left = (self.end - t) / self.length();
            self.passes.set(self.passes.get() + 1);
        }
        for (x, (start, offset)) in x.iter_mut().zip(self.x.iter().zip(&self.offset)) {
            *x = start + (*x - left * offset);
        }
    }

    /// Moves to the corrected end. `extended` is left with the forcing from before.
    pub(super) fn accept(&mut self, basis: &Basis) {
        for (state, x) in self.x.iter_mut().enumerate() {
            *x = self.next[state] + self.correction[state];
            self.offset[state] = *x - self.next[state];
        }
        std::mem::swap(&mut self.forcing, &mut self.extended);
        let [shift, _] = self.coordinates.get_mut();
        basis.to_coordinates(&self.offset, shift);
        self.forcing.move_start(shift, basis);
        self.t = self.end;
    }

    /// Makes the newest point of the forcing the time `t` within the step.
    pub(super) fn cut(&mut self, t: f64) {
        std::mem::swap(&mut self.forcing, &mut self.extended);
        self.forcing.retreat(t, self.order + 1);
    }
}

//! The Jacobians of the modes that the model has been in, and the test that tells which one holds.

use num_complex::Complex64 as Complex;

use super::basis::Basis;
use super::forcing::moments;
use super::{basis_work, pass_work};
use crate::error::Result;
use crate::jacobian::{Base, Demands, Jacobian, Trial};
use crate::model::Model;
use crate::problem::{Problem, weighted_norm};

/// The twelve-pulse rectifier of the Modelica library needs 28.
const MOST_MODES: usize = 64;
/// A round is a step with the Jacobian that is kept.
const DEMANDS: Demands = Demands { most_left: [3.0, 0.2], vanished: 1e-3, rounds: 3 };
/// A Jacobian that is cheap to compute anew is not worth a second round.
const IF_CHEAP: Demands = Demands { most_left: [0.0; 2], ..DEMANDS };
/// With this part of a rate gone, the errors that rest on it are twice those measured.
const MOST_CHANGE: f64 = 0.5;

pub(super) struct Mode {
    /// Row after row.
    jacobian: Vec<f64>,
    pub(super) basis: Basis,
    /// What the first step after an event may be, as far as the last one showed.
    pub(super) first_step: f64,
    /// Whether the polynomial has failed after an event that made the derivatives jump.
    pub(super) forgets: bool,
}

pub(super) struct Modes {
    pub(super) present: Mode,
    /// The latest last.
    past: Vec<Mode>,
    /// Differences over a whole quantum, which leave a linear mode with the least rounding error.
    jacobian: Jacobian,
    /// A small error in the states, and the change in the derivatives that it causes.
    error: Vec<f64>,
    answer: Vec<f64>,
    point: Vec<f64>,
    coordinates: [Vec<Complex>; 2],
    pub(super) work: f64,
}

impl Mode {
    fn unexplained<'a>(&'a self, error: &'a [f64], answer: &'a [f64]) -> impl Iterator<Item = f64> {
        let rows = self.jacobian.chunks_exact(error.len()).zip(answer);
        rows.map(|(row, answer)| answer - row.iter().zip(&*error).map(|(a, b)| a * b).sum::<f64>())
    }
}

impl Modes {
    pub(super) fn new(problem: &Problem) -> Self {
        let n = problem.states();
        Self {
            present: Mode {
                jacobian: vec![0.0; n * n],
                basis: Basis::plain(n),
                first_step: 0.0,
                forgets: false,
            },
            past: Vec::new(),
            jacobian: Jacobian::new(problem, 1.0),
            error: vec![0.0; n],
            answer: vec![0.0; n],
            point: vec![0.0; n],
            coordinates: std::array::from_fn(|_| vec![Complex::ZERO; n]),
            work: 0.0,
        }
    }

    /// After an event, makes the mode present that the model is in. Says whether that is the same.
    pub(super) fn recognise(&mut self, model: &mut Model, base: Base, step: f64) -> Result<bool> {
        if self.disturb(model, base)? {
            let misfit = |mode: &Mode| {
                let rows = mode.unexplained(&self.error, &self.answer).zip(base.weights);
                rows.map(|(rest, weight)| (rest * weight).abs()).sum::<f64>()
            };
            let misfits = (0..=self.past.len())
                .rev()
                .map(|it| (it, misfit(self.past.get(it).unwrap_or(&self.present))));
            let best = misfits.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(place, _)| place);
            self.work += ((self.past.len() + 1) * self.error.len().pow(2)) as f64;
            let is_same = best == self.past.len();
            if !is_same {
                let mode = self.past.remove(best);
                self.past.push(std::mem::replace(&mut self.present, mode));
            }
            if self.error_vanishes(model, base, step)? {
                return Ok(is_same);
            }
        }
        let old = self.renew(model, base, step)?;
        self.present.first_step = 0.0;
        if self.past.len() == MOST_MODES {
            self.past.remove(0);
        }
        self.past.push(old);
        Ok(false)
    }

    /// Whether the present Jacobian serves steps of this length.
    pub(super) fn holds(&mut self, model: &mut Model, base: Base, step: f64) -> Result<bool> {
        Ok(self.disturb(model, base)? && self.error_vanishes(model, base, step)?)
    }

    /// Whether each coordinate that is faster than `rate` still has most of its rate. That asks less
    /// than [`Self::holds`], and takes one evaluation.
    pub(super) fn keeps_stiffness(
        &mut self,
        model: &mut Model,
        base: Base,
        rate: f64,
    ) -> Result<bool> {
        if !self.disturb(model, base)? {
            return Ok(false);
        }
        let (basis, [errors, answers]) = (&self.present.basis, &mut self.coordinates);
        basis.to_coordinates(&self.error, errors);
        basis.to_coordinates(&self.answer, answers);
        self.work += pass_work(errors.len() as f64);
        let fast =
            basis.rates.iter().zip(errors.iter().zip(answers)).filter(|it| it.0.l1_norm() > rate);
        Ok(fast.map(|(rate, (error, answer))| (rate * error, *answer)).all(|(expected, answer)| {
            (answer - expected).l1_norm() < MOST_CHANGE * expected.l1_norm()
        }))
    }

    /// Computes the present mode's Jacobian anew, and returns what was known before.
    pub(super) fn renew(&mut self, model: &mut Model, base: Base, step: f64) -> Result<Mode> {
        self.jacobian.compute(model, base, step)?;
        let (n, graph) = (base.x.len(), self.jacobian.graph(model.problem));
        let mut jacobian = vec![0.0; n * n];
        for (index, row) in jacobian.chunks_exact_mut(n).enumerate() {
            let entries = graph.reads(index).iter().zip(self.jacobian.differences.row(index));
            entries.for_each(|(&state, &entry)| row[state] = entry);
        }
        model.stats.factorizations += 1;
        self.work += basis_work(n as f64);
        let basis = Basis::new(&jacobian, base.weights);
        let mode = Mode { jacobian, basis, ..self.present };
        Ok(std::mem::replace(&mut self.present, mode))
    }

    fn disturb(&mut self, model: &mut Model, base: Base) -> Result<bool> {
        base.first_error(&mut self.error);
        self.evaluate(model, base)
    }

    /// Scales the error to one quantum, and says whether the model answers it.
    fn evaluate(&mut self, model: &mut Model, base: Base) -> Result<bool> {
        base.displace(&self.error, 1.0, &mut self.point);
        for (error, (point, x)) in self.error.iter_mut().zip(self.point.iter().zip(base.x)) {
            *error = point - x;
        }
        let has_answer = model.try_derivatives(base.t, &self.point, &mut self.answer)?;
        self.answer.iter_mut().zip(base.f).for_each(|(answer, f)| *answer -= f);
        Ok(has_answer)
    }

    /// Passes what the Jacobian leaves unexplained through a step, and takes that for the next error.
    /// Stiffness that the model has lost leaves an error whole, even if it lies in a sum of states.
    fn error_vanishes(&mut self, model: &mut Model, base: Base, step: f64) -> Result<bool> {
        let mut trial = Trial::new(if self.jacobian.is_cheap() { IF_CHEAP } else { DEMANDS });
        loop {
            let (basis, [coordinates, _]) = (&self.present.basis, &mut self.coordinates);
            self.point.clear();
            self.point.extend(self.present.unexplained(&self.error, &self.answer));
            basis.to_coordinates(&self.point, coordinates);
            for (y, rate) in coordinates.iter_mut().zip(&basis.rates) {
                *y *= step * moments(Complex::new(-rate.re.abs(), rate.im) * step, 1)[0];
            }
            basis.to_states(coordinates, &mut self.error);
            self.work += 2.0 * pass_work(self.error.len() as f64);
            if let Some(holds) = trial.verdict(weighted_norm(&self.error, base.weights)) {
                return Ok(holds);
            }
            if !self.evaluate(model, base)? {
                return Ok(false);
            }
        }
    }
}

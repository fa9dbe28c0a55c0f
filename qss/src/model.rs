//! The methods' access to the model: every call is counted and its result checked.

use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::visit::{Fit, Visit};
use crate::{ModelError, Stats, System};

pub(crate) struct Model<'a> {
    pub(crate) system: &'a mut dyn System,
    pub(crate) problem: &'a Problem,
    pub(crate) stats: &'a mut Stats,
    pub(crate) visit: &'a mut Visit,
}

impl Model<'_> {
    #[inline]
    pub(crate) fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> Result<()> {
        self.stats.evaluations += 1;
        self.system.derivatives(t, x, dx).map_err(|error| Error::from_model(t, error))?;
        // A fold has no early exit, so it vectorises.
        if dx.iter().fold(true, |finite, value| finite & value.is_finite()) {
            return Ok(());
        }
        self.check_finite(t, dx, 0..dx.len())
    }

    /// For a point that is the end of the step, or near it, unless the step is rejected.
    #[inline]
    pub(crate) fn derivatives_at_end(
        &mut self,
        (t, x, fit): (f64, &[f64], Fit),
        dx: &mut [f64],
    ) -> Result<()> {
        self.visit.t = t;
        self.visit.x.copy_from_slice(x);
        if self.problem.indicators > 0 {
            // Some models compute more for the indicators, and then the derivatives are free.
            let mut z = std::mem::take(&mut self.visit.at_end);
            let outcome = self.indicators_at_visit(&mut z);
            self.visit.at_end = z;
            outcome?;
        }
        self.visit.fit = fit;
        self.derivatives(t, x, dx)
    }

    /// For a point that is not needed: says whether the model could be evaluated there.
    pub(crate) fn try_derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> Result<bool> {
        match self.derivatives(t, x, dx) {
            Err(error) if error.is_recoverable() => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    #[inline]
    pub(crate) fn some_derivatives(
        &mut self,
        t: f64,
        x: &[f64],
        read: &[usize],
        wanted: &[usize],
        dx: &mut [f64],
    ) -> Result<()> {
        self.stats.single_derivatives += wanted.len() as u64;
        self.system
            .some_derivatives(t, x, read, wanted, dx)
            .map_err(|error| Error::from_model(t, error))?;
        self.check_finite(t, dx, wanted.iter().copied())
    }

    /// Writes the indicators to `z`, and after them the chosen witnesses.
    #[inline]
    pub(crate) fn indicators_at_visit(&mut self, z: &mut Vec<f64>) -> Result<()> {
        let Visit { t, ref x, .. } = *self.visit;
        z.resize(self.problem.indicators, 0.0);
        self.stats.indicator_evaluations += 1;
        self.system.indicators(t, x, z).map_err(|error| Error::from_model(t, error))?;
        self.add_witnesses(z)
    }

    #[inline]
    pub(crate) fn add_witnesses(&mut self, z: &mut Vec<f64>) -> Result<()> {
        let (Visit { t, x, witnesses, .. }, count) = (&*self.visit, z.len());
        if witnesses.is_empty() {
            return Ok(());
        }
        z.resize(count + witnesses.len(), 0.0);
        read(self.system, (*t, x), witnesses, &mut z[count..])
    }

    /// Reads them where the indicators were last read.
    pub(crate) fn all_witnesses(&mut self) -> Result<Vec<f64>> {
        let all: Vec<usize> = (0..self.system.witness_count()).collect();
        let mut values = vec![0.0; all.len()];
        read(self.system, (self.visit.t, &self.visit.x), &all, &mut values).map(|()| values)
    }

    /// The error for a step that cannot be made any shorter.
    pub(crate) fn collapse(&self, t: f64, state: usize, x: f64) -> Error {
        let name = self.system.state_name(state);
        let message =
            format!("the step has shrunk to nothing: {name} (now {x:e}) changes too fast");
        Error::from_model(t, ModelError::recoverable(message)).of_state(name)
    }

    /// As [`Self::collapse`], for the state with the largest weighted error.
    pub(crate) fn collapse_by(&self, t: f64, x: &[f64], errors: &[f64], weights: &[f64]) -> Error {
        let size = |state: &usize| (errors[*state] * weights[*state]).abs().to_bits();
        let state = (0..x.len()).max_by_key(size).unwrap_or(0);
        self.collapse(t, state, x[state])
    }

    fn check_finite(&self, t: f64, dx: &[f64], mut of: impl Iterator<Item = usize>) -> Result<()> {
        let Some(state) = of.find(|&state| !dx[state].is_finite()) else { return Ok(()) };
        let name = self.system.state_name(state);
        let message = format!("the derivative of {name} is {}", dx[state]);
        Err(Error::from_model(t, ModelError::recoverable(message)).of_state(name))
    }
}

/// Witnesses that the model refuses guide nothing, and do no harm.
fn read(
    system: &mut dyn System,
    (t, x): (f64, &[f64]),
    witnesses: &[usize],
    values: &mut [f64],
) -> Result<()> {
    match system.witnesses(t, x, witnesses, values) {
        Err(error) if error.is_recoverable() => values.fill(f64::NAN),
        outcome => outcome.map_err(|error| Error::from_model(t, error))?,
    }
    Ok(())
}

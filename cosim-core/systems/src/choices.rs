//! The choice of solver, for one FMU or for many.

use fmu_wrap::qss::{Method, Settings};
use fmu_wrap::{CommunicationStep, Group, InterfaceType, ModelDescription, Options};

const TOLERANCE_PART: f64 = 0.01;
/// A method of first order then loses nine tenths of its error.
const STEP_PART: f64 = 0.1;
/// The solvers take no finer one.
const FINEST_TOLERANCE: f64 = 1e-14;

/// What is left open comes from a system's file, from the FMU, or from the defaults of [`Options`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SolverChoices {
    /// See [`Options::solver`].
    pub solver: Option<Method>,
    /// See [`Options::interface_type`].
    pub interface_type: Option<InterfaceType>,
    /// See [`Options::tolerance`].
    pub tolerance: Option<f64>,
    /// Absolute tolerances, each of the state that it names or else of all. The later holds.
    pub quantum: Vec<(Option<String>, f64)>,
    /// See [`Options::step_size`].
    pub step_size: Option<f64>,
    /// In a system, whether the steps of Co-Simulation follow the
    /// [coupling error](Group::COUPLING_TOLERANCE). It overrules `step_size`.
    pub automatic_step: bool,
    /// See [`Options::fixed_step`].
    pub fixed_step: Option<bool>,
    /// See [`Options::event_tolerance`].
    pub event_tolerance: Option<f64>,
    /// See [`Options::event_mode`].
    pub event_mode: Option<bool>,
}

impl SolverChoices {
    /// The options of one FMU with these choices.
    pub fn apply_to(&self, mut options: Options) -> Options {
        type Setter = fn(Options, f64) -> Options;
        let sizes: [(Option<f64>, Setter); 3] = [
            (self.tolerance, Options::tolerance),
            (self.step_size, Options::step_size),
            (self.event_tolerance, Options::event_tolerance),
        ];
        for (size, set) in sizes {
            options = size.into_iter().fold(options, set);
        }
        options = self.event_mode.into_iter().fold(options, Options::event_mode);
        for (state, quantum) in &self.quantum {
            options = match state {
                Some(state) => options.state_quantum(state, *quantum),
                None => options.quantum(*quantum),
            };
        }
        options = self.interface_type.into_iter().fold(options, Options::interface_type);
        options.fixed_step(self.fixed_step.unwrap_or(false)).solver(self.solver.unwrap_or_default())
    }

    /// Finer settings for one FMU, if there are any. `step` is that of
    /// Co-Simulation, and `interval` the time between rows.
    pub(crate) fn refined(
        &self,
        model: &ModelDescription,
        step: Option<CommunicationStep>,
        interval: f64,
    ) -> Option<Self> {
        let mut finer = self.clone();
        let tolerance = self.apply_to(Options::new()).tolerance_for(model);
        let refine = |tolerance: f64| (TOLERANCE_PART * tolerance).max(FINEST_TOLERANCE);
        if self.automatic_step {
            // The steps are in proportion to it.
            finer.tolerance = Some(STEP_PART * self.tolerance.unwrap_or(Group::COUPLING_TOLERANCE));
            return Some(finer);
        }
        if let Some(CommunicationStep { size, is_fixed, internal, .. }) = step {
            let shorter = STEP_PART * size.min(interval);
            let shorter = internal.map_or(shorter, |unit| unit * (shorter / unit).round().max(1.0));
            (finer.step_size, finer.tolerance) = (Some(shorter), tolerance.map(refine));
            return (!is_fixed && shorter < 0.75 * size).then_some(finer);
        }
        if self.solver.is_some_and(|method| method.has_fixed_step()) {
            finer.step_size = Some(STEP_PART * self.step_size.unwrap_or(interval));
            return Some(finer);
        }
        finer.quantum.iter_mut().for_each(|(_, size)| *size *= TOLERANCE_PART);
        // A quantum for all states is absolute, unless a tolerance is given too.
        if self.tolerance.is_some() || self.quantum.iter().all(|(state, _)| state.is_some()) {
            finer.tolerance = Some(refine(tolerance.unwrap_or(Settings::DEFAULT_TOLERANCE)));
        }
        (tolerance.is_none_or(|it| it > FINEST_TOLERANCE) || !self.quantum.is_empty())
            .then_some(finer)
    }
}

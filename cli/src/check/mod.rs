//! `--check`: a second run with finer settings, which the first must agree with.

mod bands;

use fmu_wrap::internal::CommunicationStep;
use fmu_wrap::qss::Settings;
use fmu_wrap::{Error, ModelDescription};

pub(crate) use self::bands::Bands;
use crate::args::SolverFlags;
use crate::failure::{Failure, Result, say, warn};
use crate::text;

const TOLERANCE_PART: f64 = 0.01;
/// A method of first order then loses nine tenths of its error.
const STEP_PART: f64 = 0.1;
/// The solvers take no finer one.
const FINEST_TOLERANCE: f64 = 1e-14;
/// The part of a column's range by which two runs may differ in the mean.
const AGREEMENT: f64 = 0.01;

/// One FMU's settings for the second run, or `None` if there are no finer ones. `step` is that of
/// Co-Simulation, and `interval` the time between rows.
pub(crate) fn refined(
    flags: &SolverFlags,
    model: &ModelDescription,
    step: Option<CommunicationStep>,
    interval: f64,
) -> Option<SolverFlags> {
    let mut finer = flags.clone();
    let proposed = model.default_experiment().tolerance().map(|it| it.clamp(1e-13, 0.1));
    let tolerance = flags.tolerance.or(proposed);
    let refine = |tolerance: f64| (TOLERANCE_PART * tolerance).max(FINEST_TOLERANCE);
    if let Some(CommunicationStep { size, is_fixed, internal }) = step {
        let shorter = STEP_PART * size.min(interval);
        let shorter = internal.map_or(shorter, |unit| unit * (shorter / unit).round().max(1.0));
        (finer.step_size, finer.tolerance) = (Some(shorter), tolerance.map(refine));
        return (!is_fixed && shorter < 0.75 * size).then_some(finer);
    }
    if flags.solver.is_some_and(|method| method.has_fixed_step()) {
        finer.step_size = Some(STEP_PART * flags.step_size.unwrap_or(interval));
        return Some(finer);
    }
    finer.quantum.iter_mut().for_each(|(_, size)| *size *= TOLERANCE_PART);
    // A quantum for all states is absolute, unless a tolerance is given too.
    if flags.tolerance.is_some() || flags.quantum.iter().all(|(state, _)| state.is_some()) {
        finer.tolerance = Some(refine(tolerance.unwrap_or(Settings::DEFAULT_TOLERANCE)));
    }
    (tolerance.is_none_or(|it| it > FINEST_TOLERANCE) || !flags.quantum.is_empty()).then_some(finer)
}

pub(crate) fn say_impossible(title: &str, cause: &str) {
    warn(format_args!("{title}: could not check: {cause}"));
}

/// Says how well the runs agree, and fails if they do not.
pub(crate) fn conclude(
    title: &str,
    first: &Bands,
    second: Result<Bands>,
    is_quiet: bool,
) -> Result {
    let failure = |cause: String| Error::simulation(text::printable(&cause)).into();
    let second = second.map_err(|cause| match cause {
        Failure::Error(error) => failure(format!("the finer run of --check has failed: {error}")),
        other => other,
    })?;
    let Some(worst) = first.largest_difference_from(&second, AGREEMENT) else {
        say_impossible(title, "no number is recorded");
        return Ok(());
    };
    let (name, percent) = (worst.column, text::number(text::round(100.0 * worst.mean, 2)));
    if worst.mean > AGREEMENT {
        return Err(failure(format!(
            "{title}: the check has failed: `{name}` differs from a finer run by {percent}% of its \
             range in the mean, from time {}; try a finer --tolerance or a shorter --step-size",
            text::number(worst.since)
        )));
    }
    if !is_quiet {
        say(text::printable(&format!(
            "the check has passed: a finer run agrees within {percent}% of the range in the mean, \
             in the worst column, `{name}`"
        )));
    }
    Ok(())
}

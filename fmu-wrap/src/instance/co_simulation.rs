//! Stepping an FMU that brings its own solver.

use super::Instance;
use crate::description::{Causality, FmiVersion, Variability};
use crate::error::Error;
use crate::value::ValueType;

/// The status kinds that FMI 1 and 2 are asked for after a discarded step.
const LAST_SUCCESSFUL_TIME: i32 = 2;
const TERMINATED: i32 = 3;

/// How a step ended.
#[derive(Default)]
pub(crate) struct StepResult {
    /// Where the FMU now stands: exactly the step's end after a full step.
    pub(crate) reached: f64,
    /// Why the step was discarded. FMI 1 and 2 may have done part of it; FMI 3 has done none.
    pub(crate) discard: Option<String>,
    pub(crate) event_needed: bool,
    pub(crate) terminate: bool,
    /// Whether a threshold was seen crossed inside it.
    pub(crate) has_crossed: bool,
}

impl Instance {
    /// Steps from `t` by `h`, which is to `end` but for rounding. `may_roll_back_before` says that
    /// a snapshot from before `t` may still be restored.
    pub(crate) fn do_step(
        &mut self,
        t: f64,
        h: f64,
        end: f64,
        may_roll_back_before: bool,
    ) -> Result<StepResult, Error> {
        let forget = !may_roll_back_before;
        let (mut event, mut terminate, mut early, mut last) = (0, 0, 0, end);
        let mut has_crossed = false;
        let outcome = match self.version {
            // SAFETY: all arguments are plain values.
            FmiVersion::V1 => self.call(self.api.do_step1, |f, c| unsafe { f(c, t, h, 1) }),
            FmiVersion::V2 => {
                // SAFETY: all arguments are plain values.
                self.call(self.api.do_step2, |f, c| unsafe { f(c, t, h, forget.into()) })
            }
            FmiVersion::V3 => {
                let step = |this: &mut Self| {
                    this.call(this.api.do_step3, |f, c| {
                        // SAFETY: the outputs outlive the call.
                        unsafe {
                            f(
                                c,
                                t,
                                h,
                                forget.into(),
                                &mut event,
                                &mut terminate,
                                &mut early,
                                &mut last,
                            )
                        }
                    })
                };
                self.with_looks(step).map(|it| has_crossed = it)
            }
        };
        let (early_return, terminate) = (early != 0, terminate != 0);
        let result = match outcome {
            Ok(()) => StepResult {
                // After a full step, `last` may be a point of the FMU's inner grid.
                reached: if early_return || terminate { within(last, t, end) } else { end },
                discard: None,
                event_needed: event != 0 && self.event_mode,
                terminate,
                has_crossed,
            },
            Err(error) if error.is_discard() => self.discarded_step(t, end, terminate, &error)?,
            Err(error) => return Err(error),
        };
        self.time = result.reached;
        Ok(result)
    }

    #[cold]
    fn discarded_step(
        &mut self,
        t: f64,
        end: f64,
        terminate: bool,
        cause: &Error,
    ) -> Result<StepResult, Error> {
        // An FMU that cannot answer a query discards it.
        let answered = |outcome: Result<(), Error>| match outcome {
            Err(error) if !error.is_discard() => Err(error),
            outcome => Ok(outcome.is_ok()),
        };
        let mut result = StepResult { reached: t, terminate, ..Default::default() };
        if self.api.boolean_status2.pointer.is_some() {
            let (query, mut flag) = (self.api.boolean_status2, 0);
            // SAFETY: `flag` outlives the call.
            let outcome = self.call(query, |f, c| unsafe { f(c, TERMINATED, &mut flag) });
            result.terminate = answered(outcome)? && flag != 0;
        }
        if self.api.real_status2.pointer.is_some() {
            let (query, mut time) = (self.api.real_status2, t);
            // SAFETY: `time` outlives the call.
            let outcome = self.call(query, |f, c| unsafe { f(c, LAST_SUCCESSFUL_TIME, &mut time) });
            if answered(outcome)? {
                result.reached = within(time, t, end);
            }
        }
        // Before FMI 3, a discard is also how an FMU ends the run.
        result.discard = (!result.terminate).then(|| cause.message().to_owned());
        Ok(result)
    }

    /// Whether the FMU both declares and has input derivatives. FMI 3 has none.
    pub(crate) fn interpolates_inputs(&self) -> bool {
        self.capabilities.interpolates_inputs && self.api.input_derivatives2.pointer.is_some()
    }

    /// A variable's value reference, and the sign that a negated alias needs.
    fn signed_reference(&self, variable: usize) -> (u32, f64) {
        let variable = &self.fmu.description().variables()[variable];
        (variable.value_reference(), if variable.is_negated() { -1.0 } else { 1.0 })
    }

    /// Some FMUs declare this and answer with an error, but go on. After a refusal, which this
    /// returns, the FMU no longer counts as one that interpolates.
    pub(crate) fn set_input_slope(
        &mut self,
        input: usize,
        slope: f64,
    ) -> Result<Option<Error>, Error> {
        let ((reference, sign), mode) = (self.signed_reference(input), self.mode);
        // SAFETY: each pointer leads to one element, which outlives the call.
        let outcome = self.call(self.api.input_derivatives2, |f, c| unsafe {
            f(c, &reference, 1, &1, &(sign * slope))
        });
        // One that has taken a slope before would go on following that.
        if outcome.is_ok() || self.has_taken_slope || self.is_lost() {
            self.has_taken_slope = true;
            return outcome.map(|()| None);
        }
        (self.mode, self.capabilities.interpolates_inputs) = (mode, false);
        Ok(outcome.err())
    }

    pub(crate) fn has_output_derivative(&self, variable: usize, order: u8) -> bool {
        let variable = &self.fmu.description().variables()[variable];
        let api = &self.api;
        u32::from(order) <= self.capabilities.max_output_derivative_order
            && !self.fmu.description().has_faulty_output_derivatives()
            && (api.output_derivatives2.pointer.is_some()
                || api.output_derivatives3.pointer.is_some())
            && variable.causality() == Causality::Output
            && variable.variability() == Variability::Continuous
            && variable.value_type() == ValueType::Float64
            && !variable.is_array()
    }

    /// Only for a variable that [has one](Self::has_output_derivative).
    pub(crate) fn output_derivative(&mut self, output: usize, order: u8) -> Result<f64, Error> {
        let ((reference, sign), order) = (self.signed_reference(output), i32::from(order));
        let mut value = f64::NAN;
        if self.version == FmiVersion::V3 {
            // SAFETY: each pointer leads to one element, which outlives the call.
            self.call(self.api.output_derivatives3, |f, c| unsafe {
                f(c, &reference, 1, &order, &mut value, 1)
            })?;
        } else {
            // SAFETY: each pointer leads to one element, which outlives the call.
            self.call(self.api.output_derivatives2, |f, c| unsafe {
                f(c, &reference, 1, &order, &mut value)
            })?;
        }
        Ok(sign * value)
    }
}

/// A time that the FMU reported, kept inside the step. NaN gives the step's start.
fn within(time: f64, t: f64, end: f64) -> f64 {
    time.max(t).min(end)
}

//! The sequential coordinator: one kernel on the calling thread.

use std::sync::Arc;

use fmu_wrap::Error;

use crate::instant::Instant;
use crate::kernel::Kernel;
use crate::plan::{Order, Plan};
use crate::recorder::Recorder;
use crate::{Report, Sink};

pub(crate) fn run(plan: Plan, orders: Vec<Order>, sink: &mut dyn Sink) -> Result<Report, Error> {
    let plan = Arc::new(plan);
    let alone = &mut |share| share;
    let mut kernel = Kernel::build(plan.clone(), 0, orders, alone)?;
    kernel.negotiate(Vec::new(), alone)?;
    kernel.start(alone)?;
    let mut recorder = Recorder::begin(plan.clone(), kernel.roster(), sink)?;
    let (mut reached, mut fault) = (Instant::first(plan.settings.start), None);
    while fault.is_none() && reached < kernel.end && !plan.settings.is_cancelled() {
        // The sink gets each row at once, because the next call of a model may never return.
        match kernel.run_batch(Instant::NEVER, |_, _, _| true) {
            Ok(instant) => reached = instant,
            Err(failure) => (reached, fault) = (failure.at, Some(failure)),
        }
        recorder.accept(0, &mut kernel.records, reached);
        recorder.release()?;
    }
    let is_over = fault.is_some() || reached >= kernel.end;
    let outcome = kernel.finish(reached, fault);
    if is_over {
        recorder.close(0, outcome);
    }
    recorder.report(kernel.stats(), 0)
}

//! A model's work in words.

use fmu_wrap::Stats;
use fmu_wrap::qss::Handover;

use crate::text::{counted, number, round};

/// Rises when a key of a JSON file changes its meaning or goes away.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// The summary names this many changes of method.
const MOST_NAMED: usize = 3;

/// The counts, and on a second line the methods that ran and why.
pub(crate) fn summary(stats: &Stats) -> String {
    let events = counted(stats.events, "event");
    let Some(solver) = &stats.solver else {
        let counts = stats.co_simulation.clone().unwrap_or_default();
        let (steps, rollbacks) =
            (counted(counts.steps, "step"), counted(counts.rollbacks, "rollback"));
        return format!("{steps}, {rollbacks}, {events}\nthe FMU's own solver (Co-Simulation)");
    };
    let mut work = counted(solver.evaluations, "evaluation");
    if solver.single_derivatives > 0 {
        work += &format!(", {}", counted(solver.single_derivatives, "single derivative"));
    }
    if solver.jumps > 0 {
        work += &format!(", {} too fast to follow", counted(solver.jumps, "transient"));
    }
    let steps = counted(solver.steps, "step");
    format!("{steps}, {work}, {events}\n{}", methods(&solver.handovers))
}

fn methods(handovers: &[Handover]) -> String {
    let named = handovers.iter().take(MOST_NAMED).enumerate().map(|(index, to)| match index {
        0 => format!("{} ({})", to.method, to.reason),
        _ => format!("{} from time {} ({})", to.method, number(round(to.time, 4)), to.reason),
    });
    let more = (handovers.len() > MOST_NAMED).then(|| "more changes (see --stats-file)".to_owned());
    named.chain(more).collect::<Vec<_>>().join(", then ")
}

//! A model's work, as JSON and in words.

use std::time::Duration;

use fmu_wrap::Stats;
use fmu_wrap::qss::Handover;
use serde_json::{Value, json};

use crate::text::{counted, number, round};

/// Rises when a key of a JSON file changes its meaning or goes away.
pub(crate) const FORMAT_VERSION: u32 = 1;

/// The summary names this many changes of method.
const MOST_NAMED: usize = 3;

/// Adds the keys that describe one model's work to a JSON object.
pub(crate) fn describe(object: &mut Value, stats: &Stats, elapsed: Duration) {
    if let Some(counts) = &stats.co_simulation {
        object["interface_type"] = "cs".into();
        object["steps"] = counts.steps.into();
        object["snapshots"] = counts.snapshots.into();
        object["rollbacks"] = counts.rollbacks.into();
        object["stepped_time"] = counts.stepped_time.into();
    }
    if let Some(solver) = &stats.solver {
        object["interface_type"] = "me".into();
        let methods = solver.steps_by_method.iter();
        let handovers = solver.handovers.iter();
        object["methods"] = methods
            .map(|(method, steps)| json!({"method": method.name(), "steps": steps}))
            .collect();
        object["handovers"] = handovers
            .map(|to| json!({"time": to.time, "method": to.method.name(), "reason": to.reason}))
            .collect();
        for (key, count) in [
            ("steps", solver.steps),
            ("rejected_steps", solver.rejected_steps),
            ("requantizations", solver.requantizations),
            ("evaluations", solver.evaluations),
            ("single_derivatives", solver.single_derivatives),
            ("indicator_evaluations", solver.indicator_evaluations),
            ("jacobians", solver.jacobians),
            ("factorizations", solver.factorizations),
            ("jumps", solver.jumps),
        ] {
            object[key] = count.into();
        }
    }
    object["events"] = stats.events.into();
    object["seconds_inside_fmu"] = stats.time_inside.as_secs_f64().into();
    object["seconds_outside_fmu"] = elapsed.saturating_sub(stats.time_inside).as_secs_f64().into();
}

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

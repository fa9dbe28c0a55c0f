//! The work of a run as the keys of the stats file, which docs/command-line.md describes.

use std::time::Duration;

use fmu_wrap::Stats;
use serde_json::{Value as Json, json};

use crate::Summary;

impl Summary {
    /// Adds the keys that describe the work to a JSON object. `elapsed` is the real time of it all.
    pub fn describe(&self, object: &mut Json, elapsed: Duration) {
        if !self.is_of_system {
            let stats = self.components.first().and_then(|it| it.stats.clone()).unwrap_or_default();
            describe_model(object, &stats);
            let outside = elapsed.saturating_sub(stats.time_inside);
            object["seconds_outside_fmu"] = outside.as_secs_f64().into();
            return;
        }
        let report = self.report.as_ref();
        let components = self.components.iter().enumerate().map(|(place, component)| {
            let mut object = json!({ "name": component.name });
            if let Some(group) = &component.group {
                object["group"] = group.as_str().into();
            }
            if let Some(work) = report.map(|report| &report.components[place]) {
                object["worker"] = work.worker.into();
                object["transitions"] = work.transitions.into();
                object["messages"] = work.messages.into();
            }
            component.stats.iter().for_each(|stats| describe_model(&mut object, stats));
            object
        });
        object["workers"] = report.map(|report| report.workers).into();
        object["packets"] = report.map(|report| report.packets).into();
        object["seconds"] = elapsed.as_secs_f64().into();
        object["components"] = components.collect();
        #[cfg(feature = "distributed")]
        if let Some(cosim_core::Traffic { messages, packets, frames, bytes, .. }) = self.traffic {
            object["sent"] = json!({ "messages": messages, "packets": packets, "frames": frames, "bytes": bytes });
        }
    }
}

fn describe_model(object: &mut Json, stats: &Stats) {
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
}

//! Runs a system.

use std::time::Instant;

use cosim_core::Sink;

use crate::grouping::Grouping;
use crate::members::Members;
use crate::model::{self, Shared};
use crate::relay::Relay;
use crate::simulation::Choices;
use crate::span::proposed_times;
use crate::spec::{Result, Spec};
use crate::{Span, Summary, Work, assemble};

/// What neither the user nor the file says comes from the FMU that proposes the longest run.
pub(crate) fn span(spec: &Spec, choices: &Choices) -> Result<Span> {
    let mut chosen: [_; 3] = std::array::from_fn(|k| choices.times[k].or(spec.times[k]));
    chosen[0].get_or_insert(0.0);
    let proposals = spec.parts.iter().filter_map(|part| {
        let times = proposed_times(part.model()?.fmu.description());
        Some(times.map(|time| Some(time? * part.time_unit)))
    });
    let longest =
        proposals.reduce(|a @ [_, stop, _], b @ [_, other, _]| if other > stop { b } else { a });
    let span = Span::new(chosen, longest.unwrap_or_default())?;
    if chosen[2].is_some() {
        return Ok(span);
    }
    Ok(span.on_points(&model::default_steps(spec, choices, span)))
}

pub(crate) fn run(spec: &Spec, choices: &Choices, span: Span, sink: &mut dyn Sink) -> Summary {
    let began = Instant::now();
    let shared = Shared::new(choices, span);
    let settings = shared.stop.settings(span);
    let grouping = Grouping::new(spec, choices);
    // Only a group's events tell which member has ended a run.
    let settings = settings.events(!choices.drops_events || !grouping.groups.is_empty());
    let settings = settings.threads(choices.threads.unwrap_or(1)).turns(true);
    let mut relay = Relay::new(Some(Members::new(spec, &grouping)), &shared.stop, span.start, sink);
    relay.drops_events = choices.drops_events;
    #[cfg(feature = "distributed")]
    let mut traffic = None;
    let outcome = assemble::system(spec, &grouping, &shared).and_then(|system| {
        #[cfg(feature = "distributed")]
        if let Some(member) = &spec.member {
            let (report, sent) = member.run(system, &settings, &shared.stop, &mut relay)?;
            traffic = Some(sent);
            return Ok(report);
        }
        system.run(&settings, &mut relay)
    });
    let members = relay.members.unwrap_or_else(|| Members::new(spec, &grouping));
    let outcome =
        outcome.map_err(|error| spec.in_own_terms(members.error(error))).map(|mut report| {
            report.components = relay.work.iter().map(|(work, _)| work.clone()).collect();
            report.ending = members.ending(report.ending);
            report
        });
    let report = outcome.as_ref().ok().cloned();
    let work = relay.work.into_iter();
    let work = work.map(|(work, group)| Work { name: work.name, group, stats: work.model });
    Summary {
        ending: outcome.map(|report| report.ending),
        notes: grouping.notes(spec),
        end_time: report.as_ref().map_or(relay.time, |report| report.end_time),
        elapsed: began.elapsed(),
        components: work.collect(),
        report,
        final_fmu_state: None,
        is_of_system: true,
        #[cfg(feature = "distributed")]
        traffic,
    }
}

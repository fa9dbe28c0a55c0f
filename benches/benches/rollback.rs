//! The simulated time that locating a crossing costs, against Algorithm 2 of Camus et al. (2016).
//!
//! Ours is read from the FMU's own counter. That of Algorithm 2 follows from the time of the
//! crossing alone. Both include the step that finds the crossing. The step that the paper then
//! takes to reach it is left out, in its favour.

use std::error::Error;

use fmu_qss_fixtures::Fixture;
use fmu_wrap::{Atomic, Fmu, InterfaceType, Options, Sending, Threshold, Value, Wrapper};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const STEP: f64 = 0.5;
const PRECISION: f64 = 1e-9;
/// The crossings are spread evenly over the step.
const CROSSINGS: u32 = 100;

struct Case {
    title: &'static str,
    fixture: &'static str,
    parameter: Option<(&'static str, f64)>,
    /// A condition that is crossed at about the given time, and exactly when.
    condition: fn(f64) -> (Threshold, f64),
}

const CASES: [Case; 4] = [
    Case {
        title: "tank",
        fixture: "tank",
        parameter: None,
        condition: |t| (Threshold::rising("level", 2.0 * (1.0 - (-0.5 * t).exp())), t),
    },
    Case {
        title: "tank, draining 20 times as fast",
        fixture: "tank",
        parameter: Some(("k", 10.0)),
        condition: |t| (Threshold::rising("level", 0.1 * (1.0 - (-10.0 * t).exp())), t),
    },
    Case {
        title: "barrel",
        fixture: "barrel",
        parameter: None,
        condition: |t| (Threshold::rising("x", barrel(t)), t),
    },
    Case {
        title: "barrel's sampled output, which jumps",
        fixture: "barrel",
        parameter: None,
        condition: |t| (Threshold::rising("y", barrel(t)), (10.0 * t).ceil() / 10.0),
    },
];

fn barrel(t: f64) -> f64 {
    (7.0 + 1.0 / 12.0) * (1.0 - (-0.3 * t).exp())
}

/// Each trial starts again from the beginning of the step.
fn algorithm_2(crossing: f64) -> f64 {
    let (mut cleared, mut width, mut total) = (0.0, STEP, STEP);
    while width > PRECISION {
        width /= 2.0;
        total += cleared + width;
        if cleared + width < crossing {
            cleared += width;
        }
    }
    total
}

/// The located time, then the simulated time and the steps up to there.
fn locate(fmu: &Fmu, options: Options) -> Result<[f64; 3]> {
    let options = options.record("counter.simulated_time").record("counter.steps");
    let mut model = Wrapper::new(fmu, &options.values_at_events(true))?;
    model.start()?;
    model.internal()?;
    let event = model.last_event().ok_or("the crossing was missed")?;
    let counter = |place: usize| Value::as_f64(&event.before[place]).unwrap_or(f64::NAN);
    Ok([event.time, counter(0), counter(1)])
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    println!(
        "| Condition on | Ours (s) | Algorithm 2 (s) | Ratio | Worst ratio | Steps | Worst error (s) |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for case in CASES {
        let fixture = Fixture::named(case.fixture).ok_or("no such fixture")?;
        let fmu = Fmu::open(fixture.fmi(2).write(folder.path())?)?;
        let mut options =
            Options::new().interface_type(InterfaceType::CoSimulation).step_size(STEP);
        options = options.event_tolerance(PRECISION).default_sending(Sending::NEVER);
        if let Some((name, value)) = case.parameter {
            options = options.start_value(name, value);
        }
        let count = f64::from(CROSSINGS);
        let [mut ours, mut theirs, mut steps, mut worst_ratio, mut worst_error] = [0.0f64; 5];
        for n in 0..CROSSINGS {
            let (threshold, exact) = (case.condition)(STEP * (f64::from(n) + 0.5) / count);
            let [time, simulated, calls] = locate(&fmu, options.clone().watch(threshold))?;
            ours += simulated / count;
            theirs += algorithm_2(exact) / count;
            steps += calls / count;
            worst_ratio = worst_ratio.max(simulated / algorithm_2(exact));
            worst_error = worst_error.max((time - exact).abs());
        }
        let (title, ratio) = (case.title, ours / theirs);
        println!(
            "| {title} | {ours:.2} | {theirs:.2} | {ratio:.3} | {worst_ratio:.2} | {steps:.1} | {worst_error:.1e} |"
        );
    }
    Ok(())
}

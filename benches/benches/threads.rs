//! One thread against two, on loosely and tightly coupled systems. Arguments choose systems by name.

mod systems;

use std::time::Instant;

use cosim_core::{Settings, System};
use fmu_qss_fixtures::Fixture;
use systems::{district, lags, open, relays};

const REPEATS: usize = 3;

type Build<'a> = &'a dyn Fn() -> (System, Settings);

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let lag = open(Fixture::named("lag").unwrap(), folder.path());
    let building = open(Fixture::named("building").unwrap(), folder.path());
    let cases: [(&str, Build); 11] = [
        ("100 buildings", &|| district(&building, 100, false)),
        ("100 buildings, one library", &|| district(&building, 100, true)),
        ("2 buildings", &|| district(&building, 2, false)),
        ("ring of 2 lags, no delay", &|| lags(&lag, 2, 0.0, true)),
        ("ring of 2 lags, 1 ms delays", &|| lags(&lag, 2, 1e-3, true)),
        ("ring of 20 lags, 1 ms delays", &|| lags(&lag, 20, 1e-3, true)),
        ("ring of 20 lags, 10 ms delays", &|| lags(&lag, 20, 1e-2, true)),
        ("chain of 20 lags, no delay", &|| lags(&lag, 20, 0.0, false)),
        ("source and 1 channel", &|| relays(1, false)),
        ("chain of 8 channels", &|| relays(8, false)),
        ("fan of 8 channels", &|| relays(8, true)),
    ];
    let wanted: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    println!(
        "| System | Transitions | 1 thread, ms | 2 threads, ms | Speed-up | Workers | Packets |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (name, build) in cases {
        if !wanted.is_empty() && !wanted.iter().any(|word| name.contains(word)) {
            continue;
        }
        let mut best = [f64::INFINITY; 2];
        let runs = (0..2 * REPEATS).map(|run| {
            let ((system, settings), start) = (build(), Instant::now());
            let report = system.run(&settings.threads(1 + run % 2), &mut ()).unwrap();
            best[run % 2] = best[run % 2].min(start.elapsed().as_secs_f64() * 1e3);
            report
        });
        let report = runs.reduce(|_, later| later).unwrap();
        let transitions: u64 = report.components.iter().map(|part| part.transitions).sum();
        let ([one, two], workers, packets) = (best, report.workers, report.packets);
        let speed_up = one / two;
        println!(
            "| {name} | {transitions} | {one:.0} | {two:.0} | {speed_up:.2} | {workers} | {packets} |"
        );
    }
}

//! Time and memory from 100 to 1,000 components. Each size runs in its own process, for its peak
//! memory, which is read from Linux's /proc.

mod systems;

use std::process::Command;
use std::time::Instant;

use fmu_qss_fixtures::Fixture;
use systems::{district, open};

fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

fn measure(count: usize, threads: usize, library: &str) {
    let folder = tempfile::tempdir().unwrap();
    let ((system, settings), start) = (
        district(
            &open(Fixture::named("building").unwrap(), folder.path()),
            count,
            library == "shared",
        ),
        Instant::now(),
    );
    let report = system.run(&settings.threads(threads), &mut ()).unwrap();
    let seconds = start.elapsed().as_secs_f64();
    let transitions: u64 = report.components.iter().map(|part| part.transitions).sum();
    let (each, peak) = (seconds * 1e3 / count as f64, peak_megabytes().unwrap_or(f64::NAN));
    println!(
        "| {library} | {count} | {threads} | {transitions} | {seconds:.2} | {each:.2} | {peak:.1} |"
    );
}

fn main() {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [count, threads, library] = &words[..] {
        return measure(count.parse().unwrap(), threads.parse().unwrap(), library);
    }
    println!(
        "| Library | Buildings | Threads | Transitions | Time, s | For each, ms | Peak memory, MB |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for library in ["copies", "shared"] {
        for size in [["100", "1"], ["1000", "1"], ["100", "2"], ["1000", "2"], ["1000", "16"]] {
            let mut child = Command::new(std::env::current_exe().unwrap());
            assert!(child.args(size).arg(library).status().unwrap().success());
        }
    }
}

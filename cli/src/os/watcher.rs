//! The thread that keeps the time limit, and ends the process when a run cannot.
//!
//! The thread that has failed may hold any lock, and the heap may be broken. So nothing here
//! allocates or locks before the rows and the message are out.

use std::io::Write;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::fault::{self, Fault};
use super::{Activity, ENDING, Ending, IS_PATIENT, NO_RELAY, RELAYED_TIME, Stop};
use super::{buffer, final_write, platform};

/// Too short for a user to notice, and long enough to take no measurable processor time.
const POLL: Duration = Duration::from_millis(20);
/// How long a model has to return after a stop is requested.
const GRACE: Duration = Duration::from_secs(1);
/// The final write allocates, and so waits for good if the FMU has failed inside `malloc`.
const FINAL_WRITE_PATIENCE: Duration = Duration::from_secs(10);

/// Why the process must end without a return from the call that it is in.
#[derive(Clone, Copy)]
pub(super) enum Cause<'a> {
    Fault(Fault),
    Hang(Stop),
    #[cfg_attr(not(feature = "distributed"), allow(dead_code, reason = "only a node has one"))]
    Blameless(&'a str),
}

pub(super) fn watch(began: Instant, timeout: Option<Duration>) -> ! {
    let mut grace_began = Instant::now();
    loop {
        thread::sleep(POLL);
        if let Some(fault) = fault::first() {
            end(Cause::Fault(fault));
        }
        match Stop::requested().filter(|_| !IS_PATIENT.load(Relaxed)) {
            Some(stop) if grace_began.elapsed() > GRACE => end(Cause::Hang(stop)),
            Some(_) => {}
            None => grace_began = Instant::now(),
        }
        if timeout.is_some_and(|timeout| began.elapsed() >= timeout) {
            Stop::TIMEOUT.request();
        }
    }
}

/// Writes out the rows and the error, does the final write, and ends the process.
pub(super) fn end(cause: Cause) -> ! {
    let (activity, outcome, code) = match cause {
        Cause::Fault(fault) => (fault.activity.or_else(Activity::busy), "failed", 1),
        Cause::Hang(stop) => (Activity::busy(), stop.cause(), stop.exit_code),
        Cause::Blameless(_) => (None, "failed", 1),
    };
    if ENDING.compare_exchange(0, code, Relaxed, Relaxed).is_err() {
        super::await_the_end();
    }
    fault::end_at_the_next();
    let mut stderr = platform::unlocked_standard_error();
    await_relayed_results();
    let is_written = buffer::rescue_all();
    let _ = report(&mut *stderr, cause, activity, is_written);
    platform::end_within(FINAL_WRITE_PATIENCE);
    final_write::run(Ending { outcome, time: activity.map_or(f64::NAN, Activity::time) });
    platform::end_now()
}

fn report(
    stderr: &mut impl Write,
    cause: Cause,
    activity: Option<Activity>,
    is_written: bool,
) -> std::io::Result<()> {
    let erase = if crate::progress::is_shown() { "\r\x1b[K" } else { "" };
    write!(stderr, "{erase}error: ")?;
    activity.iter().try_for_each(|activity| write!(stderr, "{activity}: "))?;
    match cause {
        Cause::Fault(Fault { deed, is_in_fmu: true, .. }) => writeln!(stderr, "the FMU {deed}"),
        Cause::Fault(Fault { deed, .. }) => writeln!(
            stderr,
            "the process {deed} outside any call to an FMU; the cause may be a lack of memory, a \
             bug in fmu-qss, or an FMU that has damaged memory or runs a thread of its own"
        ),
        Cause::Hang(stop) => {
            let circumstance = match (is_written, activity) {
                (false, _) => "while nothing reads the results",
                (true, Some(_)) => "in a call that does not return",
                (true, None) => "outside any call to an FMU",
            };
            writeln!(stderr, "{} {circumstance}", stop.cause())
        }
        Cause::Blameless(cause) => writeln!(stderr, "{cause}"),
    }
}

/// Where a worker dies, the rows before that may still be on their way to the thread that writes.
fn await_relayed_results() {
    const SILENCE: Duration = Duration::from_millis(400);
    const MOST_WAITS: usize = 10;
    let mut before = NO_RELAY;
    for _ in 0..MOST_WAITS {
        let time = RELAYED_TIME.load(Relaxed);
        if std::mem::replace(&mut before, time) == time {
            break;
        }
        thread::sleep(SILENCE);
    }
}

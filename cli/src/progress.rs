//! A progress bar for long runs on a terminal.

use std::fmt;
use std::io::{self, IsTerminal};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use cosim_systems::Span;
use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};

use crate::text;

/// Shorter runs never make a bar.
const DELAY: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(50);
const LONGEST_STRIDE: u32 = 256;
const LENGTH: u64 = 10_000;

static BAR: OnceLock<ProgressBar> = OnceLock::new();

pub(crate) struct Progress(Option<Pace>);

/// Quick steps look at the clock only once in a stride.
struct Pace {
    next_drawing: Instant,
    last_look: Instant,
    stride: u32,
    countdown: u32,
}

impl Progress {
    pub(crate) fn new(is_wanted: bool) -> Self {
        Self((is_wanted && io::stderr().is_terminal()).then(|| {
            let now = Instant::now();
            Pace { next_drawing: now + DELAY, last_look: now, stride: 1, countdown: 1 }
        }))
    }

    /// Call at every step. `state` gives the share that is done and a few words, if they are needed.
    pub(crate) fn step(&mut self, state: impl FnOnce() -> (f64, String)) {
        let Some(pace) = &mut self.0 else { return };
        pace.countdown -= 1;
        if pace.countdown > 0 {
            return;
        }
        let now = Instant::now();
        let is_quick = now - pace.last_look < REDRAW / 10;
        pace.stride = if is_quick { LONGEST_STRIDE.min(2 * pace.stride) } else { 1 };
        (pace.countdown, pace.last_look) = (pace.stride, now);
        if now >= pace.next_drawing {
            pace.next_drawing = now + REDRAW;
            let (share, words) = state();
            let bar = BAR.get_or_init(|| {
                let style =
                    ProgressStyle::with_template("{bar:30} {percent:>3}%  {left}{wide_msg}");
                let style = style.expect("the template is valid").with_key("left", time_left);
                ProgressBar::new(LENGTH).with_style(style)
            });
            // The second run of `--check` finds the bar of the first.
            if bar.is_finished() {
                bar.reset();
            }
            bar.set_position((share * LENGTH as f64) as u64);
            bar.set_message(words);
        }
    }
}

/// How far a run has come, as a share and in words.
pub(crate) fn of_run(span: Span, time: f64) -> (f64, String) {
    let words = format!("time {} of {}", text::number(text::round(time, 6)), span.stop);
    ((time - span.start) / (span.stop - span.start), words)
}

/// There is no estimate until the bar has moved.
fn time_left(state: &ProgressState, line: &mut dyn fmt::Write) {
    if !state.eta().is_zero() {
        let _ = write!(line, "{:#} left  ", HumanDuration(state.eta()));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        BAR.get().into_iter().for_each(ProgressBar::finish_and_clear);
    }
}

pub(crate) fn is_shown() -> bool {
    BAR.get().is_some()
}

/// Takes the bar off the screen while something else is written.
pub(crate) fn aside<T>(write: impl FnOnce() -> T) -> T {
    match BAR.get() {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

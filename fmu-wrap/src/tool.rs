//! Runs a compiler, with no shell, and passes on its words.

use std::io;
use std::process::{Command, ExitStatus, Stdio};

/// The first errors matter, and the rest mostly follow from them.
const MOST_LINES: usize = 40;
const MOST_LINE_CHARS: usize = 1000;

/// How a program ended, and all that it printed.
pub(crate) struct Outcome {
    pub(crate) status: ExitStatus,
    pub(crate) words: String,
}

pub(crate) fn run(command: &mut Command) -> io::Result<Outcome> {
    let output = command.stdin(Stdio::null()).output()?;
    let words = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    Ok(Outcome { status: output.status, words })
}

/// The start of a program's words, indented, to follow the first line of a message.
pub(crate) fn quoted(words: &str) -> String {
    let mut lines = words.lines().map(str::trim_end).filter(|line| !line.is_empty());
    let mut text = String::new();
    for line in lines.by_ref().take(MOST_LINES) {
        text.extend("\n  ".chars().chain(line.chars().take(MOST_LINE_CHARS)));
    }
    match lines.count() {
        0 => text,
        rest => format!("{text}\n  (and {rest} more lines)"),
    }
}

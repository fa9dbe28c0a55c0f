//! Why a command stops early, and what the user is told.

use std::fmt::Display;
use std::io::{self, Write};

use fmu_wrap::{Error, ErrorKind};

use crate::os::{Activity, Stop};
use crate::{progress, text};

#[derive(Debug)]
pub(crate) enum Failure {
    Error(Error),
    Stopped(Stop),
    /// The reader of the results has all that it wants.
    ClosedPipe,
}

pub(crate) type Result<T = ()> = std::result::Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Failure {
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Error::input(message).into()
    }

    pub(crate) fn writing(destination: impl Display, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Error::simulation(format!("{destination}: cannot write: {error}")).into(),
        }
    }

    /// Fails if the timeout has passed or a signal has come. Cheap enough for every step.
    pub(crate) fn if_stopped() -> Result {
        Stop::requested().map_or(Ok(()), |stop| Err(Self::Stopped(stop)))
    }

    /// The outcome of two things that were both tried. No error goes unsaid.
    pub(crate) fn both<T>(first: Result<T>, second: Result) -> Result<T> {
        match (first, second) {
            (Ok(_) | Err(Self::ClosedPipe), Err(second)) => Err(second),
            (Err(first), Err(second)) => {
                second.report();
                Err(first)
            }
            (first, Ok(())) => first,
        }
    }

    /// The `outcome` of the stats file.
    pub(crate) fn outcome(&self) -> &'static str {
        match self {
            Self::Error(_) => "failed",
            Self::Stopped(stop) => stop.cause(),
            Self::ClosedPipe => "interrupted",
        }
    }

    /// Tells the user, and returns the exit code.
    pub(crate) fn report(self) -> u8 {
        match self {
            Self::ClosedPipe => 0,
            Self::Stopped(stop) => {
                let activity = Activity::own().map(|activity| format!("{activity}: "));
                say(format_args!("error: {}{}", activity.unwrap_or_default(), stop.cause()));
                stop.exit_code
            }
            Self::Error(error) => {
                say(format_args!("error: {error}"));
                if error.kind() == ErrorKind::Input { 2 } else { 1 }
            }
        }
    }
}

/// Writes a line to standard error in one piece. Unlike `eprintln!`, it survives a closed pipe.
pub(crate) fn say(message: impl Display) {
    let line = format!("{message}\n");
    let _ = progress::aside(|| io::stderr().write_all(line.as_bytes()));
}

/// A warning may quote a file, so it is made safe for a terminal.
pub(crate) fn warn(message: impl Display) {
    say(text::printable(&format!("warning: {message}")));
}

/// Writes to standard output, for commands that run no FMU.
pub(crate) fn print(text: &str) -> Result {
    let written = io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush());
    written.map_err(|error| Failure::writing("standard output", &error))
}

//! The `fmu-qss` command.

mod args;
mod check;
mod compare;
mod completions;
mod cosim;
mod example;
mod failure;
mod guard;
mod info;
mod os;
mod output;
mod plot;
mod progress;
mod recording;
mod reference;
mod simulate;
mod stats;
mod sweep;
mod text;

use std::ffi::OsString;
use std::path::Path;
use std::{env, panic};

use crate::args::Command;
use crate::failure::{Failure, Result};

/// Rust's exit code for a panic.
const PANIC: u8 = 101;

fn main() {
    let arguments: Vec<OsString> = env::args_os().collect();
    let code = match &arguments[..] {
        [_, command, prefix, code] if command == os::CLEAN_UP => {
            os::clean_up(Path::new(prefix));
            code.to_string_lossy().parse().unwrap_or(1)
        }
        _ => panic::catch_unwind(|| run(arguments).map_or_else(Failure::report, |()| 0))
            .unwrap_or(PANIC),
    };
    os::exit(code)
}

fn run(arguments: Vec<OsString>) -> Result {
    if let Some(outcome) = sweep::run_hidden_command(&arguments) {
        return outcome;
    }
    match args::parse(arguments.clone()) {
        Command::Simulate(flags) => simulate::simulate(&flags),
        Command::Cosim(flags) => cosim::cosim(&flags),
        Command::Sweep(flags) => sweep::sweep(&flags, &arguments),
        Command::Compare(flags) => compare::compare(&flags),
        Command::Info(flags) => info::info(&flags),
        Command::Example(flags) => example::example(&flags, run),
        Command::Completions { shell } => completions::completions(shell),
    }
}

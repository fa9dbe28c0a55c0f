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
use std::{env, fs, panic};

use clap::Parser;

use crate::args::{Arguments, Command};
use crate::failure::{Failure, Result};

/// Rust's exit code for a panic.
const PANIC: u8 = 101;

fn main() {
    let arguments: Vec<OsString> = env::args_os().collect();
    let code = match &arguments[..] {
        [_, command, prefix, code] if command == os::CLEAN_UP => {
            remove_temporary_folders(Path::new(prefix));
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
    match Arguments::parse_from(args::unambiguous(arguments.clone())).command {
        Command::Simulate(flags) => simulate::simulate(&flags),
        Command::Cosim(flags) => cosim::cosim(&flags),
        Command::Sweep(flags) => sweep::sweep(&flags, &arguments),
        Command::Compare(flags) => compare::compare(&flags),
        Command::Info(flags) => info::info(&flags),
        Command::Example(flags) => example::example(&flags, run),
        Command::Completions { shell } => completions::completions(shell),
    }
}

/// Removes what a crashed process has left, given its [`fmu_wrap::temporary_prefix`]. Says whether
/// there was anything.
fn remove_temporary_folders(prefix: &Path) -> bool {
    let name_of = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let (start, own) = (name_of(prefix), name_of(&fmu_wrap::temporary_prefix()));
    // Anything but such a prefix could match a user's files.
    let is_genuine = start.len() == own.len() && start.split('-').next() == own.split('-').next();
    let Some(parent) = prefix.parent().filter(|_| is_genuine) else { return false };
    let mut has_found = false;
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        if name_of(&entry.path()).starts_with(&start) {
            let _ = fs::remove_dir_all(entry.path());
            has_found = true;
        }
    }
    has_found
}

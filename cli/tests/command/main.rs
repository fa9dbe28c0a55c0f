//! Runs the built command as a user would.

mod check;
mod compare;
mod errors;
#[cfg(unix)]
mod failing_fmus;
mod flags;
mod harness;
#[cfg(target_os = "linux")]
mod limits;
mod other_commands;
#[cfg(unix)]
mod outside;
mod results;
mod steps;

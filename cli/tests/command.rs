//! Runs the built command as a user would.

mod harness;

mod command {
    mod check;
    #[cfg(target_os = "linux")]
    mod clocks;
    mod compare;
    mod errors;
    #[cfg(unix)]
    mod failing_fmus;
    mod flags;
    #[cfg(target_os = "linux")]
    mod intermediate;
    #[cfg(target_os = "linux")]
    mod limits;
    #[cfg(unix)]
    mod modelica;
    mod other_commands;
    #[cfg(unix)]
    mod outside;
    mod result_files;
    mod results;
    #[cfg(unix)]
    mod sources;
    mod states;
    mod steps;
}

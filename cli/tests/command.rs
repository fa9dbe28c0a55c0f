//! Runs the built command as a user would.

mod harness;

mod command {
    mod check;
    mod clocks;
    mod compare;
    mod errors;
    mod failing_fmus;
    mod flags;
    mod intermediate;
    mod limits;
    #[cfg(unix)]
    mod modelica;
    mod other_commands;
    mod outside;
    mod result_files;
    mod results;
    mod sources;
    mod states;
    mod steps;
    #[cfg(unix)]
    mod unix;
    #[cfg(all(windows, target_arch = "x86_64"))]
    mod windows;
}

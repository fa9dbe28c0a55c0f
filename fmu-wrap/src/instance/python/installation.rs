//! Finds the user's Python, by asking its program.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::error::Error;

const VARIABLE: &str = "FMU_QSS_PYTHON";

/// What `installation.py` prints, a line each.
pub(super) struct Installation {
    pub(super) program: String,
    pub(super) home: String,
    /// Such as `3.11.7`.
    pub(super) version: String,
    pub(super) is_in_utf8_mode: bool,
    /// Python code that gives another interpreter this one's packages.
    pub(super) setup: String,
    /// Those to load, in this order.
    pub(super) libraries: Vec<PathBuf>,
}

impl Installation {
    pub(super) fn find() -> Result<Self, Error> {
        let causes = candidates().into_iter().map(|program| {
            Self::ask(&program).map_err(|cause| format!("`{}` {cause}", program.display()))
        });
        let mut refusals = Vec::new();
        for outcome in causes {
            match outcome {
                Ok(found) => return Ok(found),
                Err(cause) => refusals.push(cause),
            }
        }
        Err(unfit(&refusals.join("; ")))
    }

    fn ask(program: &Path) -> Result<Self, String> {
        let mut command = Command::new(program);
        command.args(["-c", include_str!("installation.py")]).stdin(Stdio::null());
        let output = command.output().map_err(|error| format!("cannot be started: {error}"))?;
        if !output.status.success() {
            let words = String::from_utf8_lossy(&output.stderr);
            let last = words.lines().last().map_or(output.status.to_string(), str::to_owned);
            return Err(format!("does not fit: {last}"));
        }
        Self::parse(&String::from_utf8_lossy(&output.stdout))
            .ok_or_else(|| "does not answer as Python would".to_owned())
    }

    fn parse(answer: &str) -> Option<Self> {
        // A `sitecustomize` may print too.
        let mut lines = answer.lines().filter_map(|line| line.strip_prefix("fmu-qss:"));
        let mut next = || lines.next().map(str::to_owned);
        Some(Self {
            program: next()?,
            home: next()?,
            version: next()?,
            is_in_utf8_mode: next()? == "1",
            setup: next()?,
            libraries: lines.map(PathBuf::from).collect(),
        })
    }
}

/// A Python that the user has chosen has no fallback, since another would have other packages.
fn candidates() -> Vec<PathBuf> {
    let set = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let inside = if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" };
    let own_environment = || {
        let root = env::current_exe().ok()?.parent()?.parent()?.to_owned();
        root.join("pyvenv.cfg").is_file().then_some(root)
    };
    let environment = || Some(set("VIRTUAL_ENV").or_else(own_environment)?.join(inside));
    match set(VARIABLE).or_else(environment) {
        Some(chosen) => vec![chosen],
        None if cfg!(windows) => vec!["python".into(), "py".into()],
        None => vec!["python3".into(), "python".into()],
    }
}

pub(super) fn unfit(cause: &str) -> Error {
    Error::input(format!(
        "the FMU needs Python, but {cause}. Install Python 3.8 or later with its shared library \
         (on Debian and Ubuntu, python3 and libpython3-dev), or set {VARIABLE} to the program of \
         such a Python"
    ))
}

//! What the targets share: a folder for their files, and the readers of the command.

#![allow(dead_code, unused_imports, reason = "only the command's readers are used")]
#![allow(unexpected_cfgs, unfulfilled_lint_expectations, reason = "they hold in the command")]

#[path = "../../cli/src/args.rs"]
mod args;
#[path = "../../cli/src/text.rs"]
mod text;

mod experiment {
    /// Named by code that runs a node, which no target does.
    pub(crate) struct Span;
}

mod failure {
    /// Warnings would drown the fuzzer's own output.
    pub(crate) fn warn(_: impl std::fmt::Display) {}
}

#[path = "../../cli/src/cosim"]
pub mod cosim {
    mod document;
    mod flags;
    mod mend;
    mod node;
    mod ranges;
    mod size;
    mod source;
    mod spec;
    mod ssp;
    mod system_file;

    use std::path::Path;

    pub(crate) use flags::Flags;
    use fmu_wrap::Error;

    /// Only reads: no FMU is loaded, and no program is started.
    pub fn read_system_file(path: &Path) -> Result<(), Error> {
        system_file::read(path).map(drop)
    }

    pub fn read_package(path: &Path) -> Result<(), Error> {
        ssp::read_package(path).map(drop)
    }

    pub fn mended(text: &str) -> String {
        mend::mended(text, &["fmu"])
    }
}

use std::fs;
use std::path::PathBuf;

use fmu_wrap::{Error, ErrorKind};
use tempfile::TempDir;

/// The description of the FMU that the seeds of systems name.
pub const MODEL: &[u8] = include_bytes!("../seeds/description/fmi3.xml");

/// A folder for one input's files.
pub struct Desk(TempDir);

impl Default for Desk {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Desk {
    pub fn write(&self, name: &str, bytes: &[u8]) -> PathBuf {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        path
    }

    /// A refusal must blame the input, and name a file of this desk.
    pub fn accepted<T>(&self, outcome: Result<T, Error>) -> Option<T> {
        let check = |error: &Error| {
            assert_eq!(error.kind(), ErrorKind::Input, "{error}");
            assert!(error.to_string().contains(self.0.path().to_str().unwrap()), "{error}");
        };
        outcome.inspect_err(check).ok()
    }
}

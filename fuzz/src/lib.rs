//! What the targets share: a folder for their files.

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

//! The libraries that are built from an FMU's sources, each in a private folder. Loaded straight
//! from the cache, one would share its globals with every FMU of the same content.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::{Fmu, Source, TempDir, cannot, folder, platform, sources};
use crate::description::Capabilities;
use crate::error::Error;

/// By the library's name.
pub(super) type Libraries = Mutex<HashMap<String, Built>>;

pub(super) struct Built {
    folder: TempDir,
    binaries: PathBuf,
}

impl Fmu {
    pub(super) fn has_sources(&self) -> bool {
        match &self.0.source {
            Source::Folder(root) => root.join("sources").is_dir(),
            Source::Archive { archive, .. } => {
                archive.lock().unwrap_or_else(PoisonError::into_inner).has_sources()
            }
        }
    }

    /// A folder, and the one under it that holds this interface's library by this `name`.
    pub(super) fn built(
        &self,
        interface: &Capabilities,
        platform: &str,
        name: &str,
    ) -> Result<(PathBuf, PathBuf), Error> {
        let mut libraries = self.0.built.lock().unwrap_or_else(PoisonError::into_inner);
        if !libraries.contains_key(name) {
            let built = self.build(interface, platform, name).map_err(|error| {
                let lack = match self.platforms().iter().any(|it| it == platform) {
                    true => format!("binaries/{platform}/{name} is missing"),
                    false => platform::unsupported(platform, self.platforms()).to_string(),
                };
                error.about(format_args!("{lack}, and its sources cannot be built"))
            })?;
            libraries.insert(name.to_owned(), built);
        }
        let Built { folder, binaries } = &libraries[name];
        Ok((folder.path().to_owned(), binaries.clone()))
    }

    fn build(&self, interface: &Capabilities, platform: &str, name: &str) -> Result<Built, Error> {
        let binaries = Path::new("binaries").join(platform);
        let folders = [Path::new("sources"), &binaries];
        let work = match &self.0.source {
            Source::Folder(root) => folder::copy_folders(root, &folders)
                .map_err(|error| cannot("copy them to a temporary folder", error))?,
            Source::Archive { archive, .. } => {
                archive.lock().unwrap_or_else(PoisonError::into_inner).unpack_folders(&folders)?
            }
        };
        let cached = sources::library(work.path(), &binaries, self.description(), interface)?;
        let copy = || {
            let folder = folder::copy_folders(work.path(), &[&binaries])?;
            fs::create_dir_all(folder.path().join(&binaries))?;
            fs::copy(&cached, folder.path().join(&binaries).join(name)).map(|_| folder)
        };
        let folder = copy().map_err(|e| cannot(&format!("copy {}", cached.display()), e))?;
        Ok(Built { folder, binaries })
    }
}

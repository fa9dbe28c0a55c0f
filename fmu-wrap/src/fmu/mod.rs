//! An FMU on disk: its description, and its files once they are needed.

mod archive;
mod built;
mod copies;
mod folder;
mod modelica;
mod package;
mod platform;
mod sources;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::{fmt, io};

use self::archive::Archive;
use self::copies::{PrivateCopy, Spares};
pub(crate) use self::folder::TempDir;
pub use self::package::Package;
#[cfg(target_os = "linux")]
pub(crate) use self::{copies::is_loaded, folder::private_folder};
use crate::description::{Capabilities, InterfaceType, ModelDescription};
use crate::error::Error;

const DESCRIPTION_FILE: &str = "modelDescription.xml";

/// Bounds on what an FMU may make us read or write, far above those of any real one.
#[derive(Clone, Copy)]
struct Limits {
    description_bytes: u64,
    unpacked_bytes: u64,
    entries: usize,
}

const LIMITS: Limits =
    Limits { description_bytes: 1 << 30, unpacked_bytes: 8 << 30, entries: 1_000_000 };

/// An FMU, as an archive or an unpacked folder. Clones share everything.
///
/// Opening reads only the description, and runs none of the FMU's code. The first simulation
/// unpacks this platform's binaries and the resources into a private temporary folder, which is
/// removed when the last clone and the last simulation are dropped. If it has sources and no library
/// for this platform, they are compiled then, and the library is kept in the user's cache folder.
///
/// An archive may hold up to 1,000,000 entries, nested up to 100 deep, and the part of it that is
/// unpacked up to 8 GiB. The description may take up to 1 GiB.
///
/// An FMU is native code: simulating one runs it with all the rights of this process.
#[derive(Clone)]
pub struct Fmu(Arc<Shared>);

struct Shared {
    path: PathBuf,
    description: ModelDescription,
    platforms: Vec<String>,
    source: Source,
    spares: Spares,
    built: built::Libraries,
    /// For Model Exchange and for Co-Simulation, which may have a library each.
    library_checksums: [OnceLock<u32>; 2],
}

enum Source {
    /// An absolute path, so that it outlasts a change of the working directory.
    Folder(PathBuf),
    Archive {
        archive: Mutex<Archive>,
        library_was_used: AtomicBool,
    },
}

/// The files that one instance runs from. They last as long as this and its [`Fmu`].
pub(crate) struct Files {
    /// The folder that holds `resources`.
    pub(crate) root: PathBuf,
    pub(crate) library: PathBuf,
    _private_copy: Option<PrivateCopy>,
}

impl Fmu {
    /// Reads the description of an `.fmu` archive or an unpacked folder.
    ///
    /// # Errors
    ///
    /// When the path cannot be read, is not an FMU, or is beyond the limits above.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::open_within(path, LIMITS).map_err(|error| error.in_file(path))
    }

    fn open_within(path: &Path, limits: Limits) -> Result<Self, Error> {
        Self::open_as(path, path, limits)
    }

    /// `shown` is the path that the user knows it by.
    fn open_as(path: &Path, shown: &Path, limits: Limits) -> Result<Self, Error> {
        let (xml, platforms, source) = if path.is_dir() {
            let root = std::path::absolute(path).map_err(|e| cannot("find the folder", e))?;
            let xml = folder::read_description(&root, limits)?;
            (xml, folder::platforms(&root), Source::Folder(root))
        } else {
            let mut archive = Archive::open(path, limits, "an FMU", DESCRIPTION_FILE)?;
            let (xml, platforms) = (archive.read_description()?, archive.platforms());
            let archive = Mutex::new(archive);
            (xml, platforms, Source::Archive { archive, library_was_used: false.into() })
        };
        let description = ModelDescription::parse(&xml)?;
        let (path, (spares, library_checksums)) = (shown.to_owned(), Default::default());
        Ok(Self(Arc::new(Shared {
            path,
            description,
            platforms,
            source,
            spares,
            built: Default::default(),
            library_checksums,
        })))
    }

    /// What the FMU says about itself.
    pub fn description(&self) -> &ModelDescription {
        &self.0.description
    }

    /// The path that it was opened with.
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// The platforms that it has binaries for, such as `linux64` or `x86_64-windows`, sorted.
    pub fn platforms(&self) -> &[String] {
        &self.0.platforms
    }

    /// Unpacks an archive now, and returns the folder, which other processes can
    /// [use](Self::use_unpacked) as long as this lasts.
    ///
    /// # Errors
    ///
    /// When the archive is damaged or beyond the limits, or the folder cannot be written.
    pub fn unpack(&self) -> Result<PathBuf, Error> {
        match &self.0.source {
            Source::Folder(root) => Ok(root.clone()),
            Source::Archive { archive, .. } => {
                let mut archive = archive.lock().unwrap_or_else(PoisonError::into_inner);
                let folder = archive.unpacked(&platform::folders(self.description().fmi_version()));
                folder.map(Path::to_owned).map_err(|error| error.in_file(self.path()))
            }
        }
    }

    /// Runs from the folder that [`unpack`](Self::unpack) gave another process for the same archive.
    pub fn use_unpacked(&self, folder: &Path) {
        if let Source::Archive { archive, .. } = &self.0.source {
            archive.lock().unwrap_or_else(PoisonError::into_inner).borrowed = Some(folder.into());
        }
    }

    /// `library` is any copy of this interface's.
    pub(crate) fn library_checksum(
        &self,
        interface: InterfaceType,
        library: &Path,
    ) -> Result<u32, Error> {
        let known =
            &self.0.library_checksums[usize::from(interface == InterfaceType::CoSimulation)];
        if let Some(&checksum) = known.get() {
            return Ok(checksum);
        }
        let found = checksum(library).map_err(|error| cannot("read the library", error))?;
        Ok(*known.get_or_init(|| found))
    }

    /// Puts on disk what an instance of this interface needs. Unless it `may_share` the library,
    /// it gets one that no other instance has used: many have globals that they do not declare.
    pub(crate) fn files(&self, interface: &Capabilities, may_share: bool) -> Result<Files, Error> {
        let name = platform::library_name(&interface.model_identifier)?;
        let candidates = platform::folders(self.description().fmi_version());
        let platform = candidates.iter().find(|p| self.platforms().contains(p));
        if platform.is_none() && !self.has_sources() {
            return Err(platform::unsupported(&candidates[0], self.platforms()));
        }
        let platform = platform.unwrap_or(&candidates[0]);
        let (root, maybe_loaded) = match &self.0.source {
            // Another importer in this process may have loaded it too.
            Source::Folder(root) => {
                (root.clone(), folder::was_used(root) || interface.once_per_process)
            }
            Source::Archive { archive, library_was_used } => {
                let mut archive = archive.lock().unwrap_or_else(PoisonError::into_inner);
                let root = archive.unpacked(&candidates)?.to_owned();
                (root, library_was_used.swap(true, Ordering::Relaxed))
            }
        };
        let folders = candidates.iter().map(|platform| Path::new("binaries").join(platform));
        let is_archive = matches!(self.0.source, Source::Archive { .. });
        let mut folders = folders.chain(is_archive.then(PathBuf::new));
        let (home, binaries) = match folders.find(|b| root.join(b).join(&name).is_file()) {
            Some(binaries) => (root.clone(), binaries),
            None if self.has_sources() => self.built(interface, platform, &name)?,
            None => return Err(Error::input(format!("binaries/{platform}/{name} is missing"))),
        };
        // Unloading does not always reset a library's globals, so even a successor gets a copy.
        let copy = (maybe_loaded && (interface.once_per_process || !may_share))
            .then(|| self.0.spares.take(&home, &binaries, &name))
            .transpose()
            .map_err(|error| cannot("copy the binaries to a temporary folder", error))?;
        let library =
            copy.as_ref().map_or_else(|| home.join(binaries).join(name), |it| it.library.clone());
        Ok(Files { root, library, _private_copy: copy })
    }
}

/// How the path of every temporary folder of this process begins, and that of no other process.
/// With it a program can remove what a crashing FMU leaves behind.
pub fn temporary_prefix() -> PathBuf {
    std::env::temp_dir().join(folder::prefix())
}

impl fmt::Debug for Fmu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Fmu").field(&self.path()).finish()
    }
}

/// Tells one build of a library from another.
pub(crate) fn checksum(library: &Path) -> io::Result<u32> {
    std::fs::read(library).map(|bytes| crc32fast::hash(&bytes))
}

fn cannot(action: &str, cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::input(format!("cannot {action}: {cause}")).with_source(cause)
}

/// Reads a description of the stated size, which may be a lie.
fn read_bounded(source: impl io::Read, size: u64, limits: Limits) -> Result<Vec<u8>, Error> {
    let limit = limits.description_bytes;
    if size > limit {
        return Err(Error::input(format!("{DESCRIPTION_FILE} is over the limit of {limit} bytes")));
    }
    let mut bytes = Vec::with_capacity(size.min(1 << 24) as usize + 1);
    io::Read::read_to_end(&mut source.take(size + 1), &mut bytes)
        .map_err(|error| cannot("read modelDescription.xml", error))?;
    if bytes.len() as u64 > size {
        return Err(cannot(
            "read modelDescription.xml",
            io::Error::other("it is larger than its stated size"),
        ));
    }
    Ok(bytes)
}

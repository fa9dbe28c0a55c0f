//! Files that take long to make, kept between runs under a hash of all that they are made from.

use std::ffi::OsStr;
use std::fs::{self, DirBuilder, File};
use std::hash::{BuildHasher, RandomState};
use std::path::{self, Path, PathBuf};
use std::{env, io};

use sha2::{Digest, Sha256};
use walkdir::WalkDir;

use crate::error::Error;

const VARIABLE: &str = "FMU_QSS_CACHE";
/// Changes with the layout, so that releases can share the folder.
const LAYOUT: &str = "v1";

/// A hash of all that a file is made from.
#[derive(Clone, PartialEq)]
pub(crate) struct Key([u8; 32]);

impl Key {
    /// A home folder can be shared by machines of several kinds.
    pub(crate) fn new() -> Self {
        let mut key = Self([0; 32]);
        key.add(env!("CARGO_PKG_VERSION")).add(env::consts::OS).add(env::consts::ARCH);
        key
    }

    pub(crate) fn add(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.0 = Sha256::new().chain_update(self.0).chain_update(bytes).finalize().into();
        self
    }

    pub(crate) fn add_text(&mut self, text: impl AsRef<OsStr>) -> &mut Self {
        self.add(text.as_ref().as_encoded_bytes())
    }

    /// Adds a file, or the names and contents of those in a folder, and shows each to `inspect`.
    pub(crate) fn add_files(
        &mut self,
        root: &Path,
        mut inspect: impl FnMut(&Path, &[u8]),
    ) -> Result<(), Error> {
        let unreadable = |path: &Path, error: io::Error| {
            Error::input(format!("cannot read {}: {error}", path.display())).with_source(error)
        };
        let walk = WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
        let cache = folder().ok();
        let is_input = |it: &Path| !it.ends_with(".git") && Some(it) != cache.as_deref();
        for entry in walk.filter_entry(|it| it.depth() == 0 || is_input(it.path())) {
            let entry = match entry {
                Ok(entry) if entry.file_type().is_file() => entry,
                Ok(_) => continue,
                // A link that leads nowhere, or in a circle, adds nothing to read.
                Err(error) if error.depth() > 0 && is_idle_link(&error) => continue,
                Err(error) => {
                    let path = error.path().unwrap_or(root).to_owned();
                    let cause = error.into_io_error().unwrap_or(io::ErrorKind::Other.into());
                    return Err(unreadable(&path, cause));
                }
            };
            let path = entry.path();
            let bytes = fs::read(path).map_err(|error| unreadable(path, error))?;
            self.add_text(path.strip_prefix(root).unwrap_or(path)).add(&bytes);
            inspect(path, &bytes);
        }
        Ok(())
    }
}

fn is_idle_link(error: &walkdir::Error) -> bool {
    error.io_error().is_none_or(|error| error.kind() == io::ErrorKind::NotFound)
}

/// The cached file of this key. If there is none, `make` returns a file of which a copy is kept.
pub(crate) fn file(
    key: &Key,
    extension: &str,
    make: impl FnOnce() -> Result<PathBuf, Error>,
) -> Result<PathBuf, Error> {
    let folder = folder()?;
    let name: String = key.0.iter().map(|byte| format!("{byte:02x}")).collect();
    let path = folder.join(name).with_extension(extension);
    if path.is_file() {
        return Ok(path);
    }
    let unwritable = |error: io::Error| {
        let folder = folder.display();
        Error::input(format!("cannot write to the cache {folder}: {error}; {VARIABLE} moves it"))
            .with_source(error)
    };
    let builder = &mut DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
    builder.recursive(true).create(&folder).map_err(unwritable)?;
    // The lock only saves work, so a file system may lack it. It ends with the process.
    let lock = File::create(path.with_extension("lock")).map_err(unwritable)?;
    let _ = lock.lock();
    if !path.is_file() {
        publish(&make()?, &path).map_err(unwritable)?;
    }
    Ok(path)
}

/// Under its own name the file is only ever whole, even after a power cut.
fn publish(made: &Path, path: &Path) -> io::Result<()> {
    let part = path.with_extension(format!("{:016x}.part", RandomState::new().hash_one(())));
    let written = File::create_new(&part).and_then(|mut file| {
        io::copy(&mut File::open(made)?, &mut file)?;
        file.sync_all()
    });
    written.and_then(|()| fs::rename(&part, path)).or_else(|error| {
        let _ = fs::remove_file(&part);
        // Windows does not replace a file that another run has put there and is reading.
        if path.is_file() { Ok(()) } else { Err(error) }
    })
}

fn folder() -> Result<PathBuf, Error> {
    let variable = |name| env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
    let of_user = || match env::consts::OS {
        "windows" => variable("LOCALAPPDATA"),
        "macos" => Some(env::home_dir()?.join("Library/Caches")),
        _ => (variable("XDG_CACHE_HOME").filter(|it| it.is_absolute()))
            .or_else(|| Some(env::home_dir()?.join(".cache"))),
    };
    let root = variable(VARIABLE).or_else(|| Some(of_user()?.join("fmu-qss")));
    let folder = root.and_then(|root| path::absolute(root.join(LAYOUT)).ok());
    folder.ok_or_else(|| Error::input(format!("there is no cache folder; set {VARIABLE} to one")))
}

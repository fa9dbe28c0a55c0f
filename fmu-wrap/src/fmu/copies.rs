//! Private copies of an FMU's library. One that has been unloaded serves the next instance, which
//! halves the time of a short run.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::folder::{self, TempDir};

/// Enough for a run on each thread of a large machine. A system of more leaves no more on the disk.
const MOST_SPARES: usize = 128;

/// The copies that no instance uses, each with the path of its library.
#[derive(Clone, Default)]
pub(super) struct Spares(Arc<Mutex<Vec<(TempDir, PathBuf)>>>);

/// Drop it after its library.
pub(super) struct PrivateCopy {
    folder: Option<TempDir>,
    pub(super) library: PathBuf,
    spares: Spares,
}

impl Spares {
    /// A copy of the folder `binaries` under `root`, in which the library has this `name`.
    pub(super) fn take(
        &self,
        root: &Path,
        binaries: &Path,
        name: &str,
    ) -> std::io::Result<PrivateCopy> {
        let mut spares = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = spares.iter().position(|(_, library)| library.ends_with(name));
        let spare = found.map(|place| spares.swap_remove(place).0);
        drop(spares);
        let folder = spare.map_or_else(|| folder::private_copy(root, binaries), Ok)?;
        let library = folder.path().join(binaries).join(name);
        Ok(PrivateCopy { folder: Some(folder), library, spares: self.clone() })
    }
}

impl Drop for PrivateCopy {
    fn drop(&mut self) {
        // A library that the system keeps loaded would also keep its globals.
        let Some(folder) = self.folder.take().filter(|_| !is_loaded(&self.library)) else { return };
        let mut spares = self.spares.0.lock().unwrap_or_else(PoisonError::into_inner);
        if spares.len() < MOST_SPARES {
            spares.push((folder, self.library.clone()));
        }
    }
}

/// By its path, or by the name that others link it by.
#[cfg(unix)]
pub(crate) fn is_loaded(library: &Path) -> bool {
    use libloading::os::unix::{Library, RTLD_LAZY};
    // SAFETY: with this flag no code is loaded or run.
    unsafe { Library::open(Some(library), RTLD_LAZY | libc::RTLD_NOLOAD) }.is_ok()
}

#[cfg(windows)]
fn is_loaded(library: &Path) -> bool {
    libloading::os::windows::Library::open_already_loaded(library).is_ok()
}

#[cfg(test)]
mod tests {
    use fmu_qss_fixtures::Fixture;

    use crate::{Fmu, InterfaceType};

    #[test]
    #[cfg_attr(target_os = "macos", ignore = "macOS never unloads a library with thread-locals")]
    fn a_copy_serves_again_only_if_its_library_was_unloaded() {
        let folder = tempfile::tempdir().unwrap();
        let fmu = Fmu::open(Fixture::named("tank").unwrap().write(&folder).unwrap()).unwrap();
        let interface = fmu.description().capabilities(InterfaceType::ModelExchange).unwrap();
        let next = || fmu.files(interface, false).unwrap();
        let (original, copy) = (next().library, next().library);
        assert_ne!(original, copy);

        let files = next();
        assert_eq!(files.library, copy);
        assert_ne!(next().library, copy, "it is in use");
        // SAFETY: the fixtures' library runs nothing as it is loaded.
        let _kept = unsafe { libloading::Library::new(&copy) }.unwrap();
        drop(files);
        assert!([next(), next()].iter().all(|files| files.library != copy));
    }
}

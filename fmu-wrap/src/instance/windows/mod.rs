//! Libraries on Windows: loading one, and telling why that failed.

mod endings;
mod pe;
#[cfg(all(target_env = "gnu", target_arch = "x86_64"))]
pub(super) mod precision;
pub(super) mod threads;

use std::env::consts::ARCH;
use std::ffi::OsString;
use std::fs;
use std::os::windows::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
use windows_sys::Win32::Foundation::HMODULE;
use windows_sys::Win32::System::LibraryLoader::GetModuleFileNameW;

pub use self::endings::on_exit_or_abort;
use self::pe::Image;

/// Finds what the library needs beside it, too.
pub(super) fn open(path: &Path) -> Result<libloading::Library, libloading::Error> {
    // SAFETY: loading runs the FMU's code, which whoever simulates an FMU has chosen to trust.
    let load = || unsafe { Library::load_with_flags(path, LOAD_WITH_ALTERED_SEARCH_PATH) };
    let module = Module::new(super::in_fmu(load)?);
    endings::redirect(&module);
    Ok(module.library.into())
}

/// A loaded library, and where it lies in memory.
struct Module {
    library: Library,
    start: HMODULE,
}

impl Module {
    fn new(library: Library) -> Self {
        let handle = library.into_raw();
        // SAFETY: the handle has just come from a library.
        Self { library: unsafe { Library::from_raw(handle) }, start: handle as HMODULE }
    }

    fn loaded(name: &str) -> Option<Self> {
        Library::open_already_loaded(name).ok().map(Self::new)
    }

    fn path(&self) -> PathBuf {
        let mut path = vec![0; 1 << 15];
        // SAFETY: the library is loaded, and the buffer has the stated length.
        let length = unsafe { GetModuleFileNameW(self.start, path.as_mut_ptr(), path.len() as _) };
        OsString::from_wide(&path[..length as usize]).into()
    }

    /// Whether it is a part of Windows.
    fn is_the_systems(&self) -> bool {
        let path = |module: &Self| PathBuf::from(module.path().as_os_str().to_ascii_lowercase());
        let Some(kernel) = Self::loaded("kernel32.dll") else { return false };
        let (own, folder) = (path(self), path(&kernel).with_file_name(""));
        own.starts_with(&folder) || own.starts_with(folder.with_file_name("winsxs"))
    }
}

/// The names of the files beside a library in whose place Windows will use other code, because it
/// has loaded a different file of that name.
pub(super) fn displaced_neighbours(library: &Path) -> Vec<String> {
    let files = library.with_file_name("").read_dir().into_iter().flatten().flatten();
    let displaced = files.map(|file| file.path()).filter(|it| it != library).filter_map(|file| {
        let name = file.file_name()?.to_str()?;
        let loaded = Module::loaded(name).filter(|it| !it.is_the_systems())?.path();
        (loaded != file && fs::read(loaded).ok()? != fs::read(&file).ok()?).then(|| name.to_owned())
    });
    displaced.collect()
}

/// Why a library does not load. Windows itself names no file.
pub(super) fn obstacle(library: &Path) -> Option<String> {
    let mut files = vec![library.to_owned()];
    let mut checked = 0;
    while let Some(file) = files.get(checked).cloned() {
        checked += 1;
        let name = file.file_name()?.display();
        match pe::processor(&file) {
            Some(ARCH) => {}
            Some(other) => {
                return Some(format!("{name} is for {other}, and this program for {ARCH}"));
            }
            None => return Some(format!("{name} is not a Windows library")),
        }
        for needed in Image::read(&file)?.needed {
            let beside = library.with_file_name(&needed.name);
            let found = match Module::loaded(&needed.name) {
                Some(module) => Ok(module.library),
                None if beside.is_file() => {
                    files.extend((!files.contains(&beside)).then_some(beside));
                    continue;
                }
                // SAFETY: the FMU has asked for this library to be loaded.
                None => super::in_fmu(|| unsafe { Library::new(&needed.name) }),
            };
            let Ok(found) = found else {
                return Some(format!(
                    "{name} needs {}, which is neither beside it nor loadable from the PATH",
                    needed.name
                ));
            };
            // SAFETY: the address is not used.
            let is_missing = |function: &str| unsafe { found.get::<*const ()>(function) }.is_err();
            if let Some((function, _)) = needed.functions.iter().find(|it| is_missing(&it.0)) {
                return Some(format!("{name} needs {function}, which {} lacks", needed.name));
            }
        }
    }
    None
}

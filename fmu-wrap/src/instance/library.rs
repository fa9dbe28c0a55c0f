//! Loads an FMU's shared library.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use libloading::Library;

use super::python;
use super::threads::Watch;
#[cfg(windows)]
use super::windows::open;
use crate::description::{Capabilities, ModelDescription};
use crate::error::Error;
use crate::fmu::Files;

/// The Fatal that an instance has returned, after which FMI forbids any call into its library.
pub(super) type Fatal = Arc<OnceLock<String>>;

/// That of all instances that run this library file.
pub(super) fn fatal_of(library: &Path) -> Fatal {
    static BY_FILE: Mutex<BTreeMap<PathBuf, Fatal>> = Mutex::new(BTreeMap::new());
    let mut by_file = BY_FILE.lock().unwrap_or_else(PoisonError::into_inner);
    // A library that has failed stays loaded, and so its entry stays too.
    if by_file.len().is_power_of_two() {
        by_file.retain(|_, fatal| Arc::strong_count(fatal) > 1 || fatal.get().is_some());
    }
    let file = library.canonicalize().unwrap_or_else(|_| library.to_owned());
    by_file.entry(file).or_default().clone()
}

/// A library and those that it rests on. The fields drop in the order they must.
pub(super) struct Code {
    library: Library,
    _neighbours: Vec<Library>,
}

impl Code {
    fn open(path: &Path) -> Result<Self, Error> {
        Self::open_with_neighbours(path).or_else(|error| {
            if !python::is_missed_in(&error.to_string()) {
                return Err(error);
            }
            python::load()?;
            Self::open_with_neighbours(path)
        })
    }

    #[cfg(not(windows))]
    fn open_with_neighbours(path: &Path) -> Result<Self, Error> {
        #[cfg(target_os = "linux")]
        {
            super::linux::share_maths_library();
            let bundle = super::linux::Bundle::write(path);
            if let Some(bundle) = bundle.map_err(|error| cannot_load(&error))? {
                // Only through the bundle are the functions found that a neighbour holds.
                let library = open(&bundle.path()).map_err(|error| cannot_load(&error))?;
                return Ok(Self { library, _neighbours: Vec::new() });
            }
        }
        let mut neighbours = Vec::new();
        let library = open(path).or_else(|_| {
            neighbours.extend(open_neighbours(path));
            open(path)
        });
        Ok(Self { library: library.map_err(|error| cannot_load(&error))?, _neighbours: neighbours })
    }

    #[cfg(windows)]
    fn open_with_neighbours(path: &Path) -> Result<Self, Error> {
        let library = open(path).map_err(|error| match super::windows::obstacle(path) {
            Some(cause) => cannot_load(&std::io::Error::other(cause)),
            None => cannot_load(&error),
        })?;
        Ok(Self { library, _neighbours: Vec::new() })
    }
}

fn cannot_load(error: &dyn std::error::Error) -> Error {
    Error::input(format!("cannot load the FMU's library: {}", error.source().unwrap_or(error)))
}

/// What one instance runs on.
pub(super) struct Loaded {
    /// Taken only at the end.
    code: Option<Code>,
    /// Whether an earlier instance has run this code since it was loaded, unasked.
    pub(super) is_reused: bool,
    watch: Watch,
    modules: Option<Rc<python::Modules>>,
    pub(super) files: Files,
}

impl Loaded {
    pub(super) fn new(
        files: Files,
        model: &ModelDescription,
        capabilities: &Capabilities,
    ) -> Result<Self, Error> {
        let modules = python::Modules::of(&files.root)?.map(Rc::new);
        let mut watch = Watch::begin(model.instantiation_token(), &files.library);
        let used = (!capabilities.once_per_process).then(|| watch.reuse(&files.library)).flatten();
        let is_reused = used.is_some();
        let code = Some(used.map_or_else(|| Code::open(&files.library), Ok)?);
        Ok(Self { code, is_reused, watch, modules, files })
    }

    pub(super) fn library(&self) -> &Library {
        &self.code.as_ref().expect("it is there until the end").library
    }

    /// Keep the result while the FMU is instantiated, which is when Python imports its model.
    pub(super) fn begin_imports(&self) -> Result<Option<python::Importing>, Error> {
        self.modules.as_ref().map(|modules| modules.begin_imports(self.library())).transpose()
    }

    /// Removes the files but leaves the code loaded, since unloading would run some of it.
    pub(super) fn abandon(mut self) {
        std::mem::forget(self.code.take());
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        if let Some(code) = self.code.take() {
            self.watch.unload(code, &self.files.library);
        }
    }
}

#[cfg(not(windows))]
fn open(path: &Path) -> Result<Library, libloading::Error> {
    // SAFETY: loading runs the FMU's code, which whoever simulates an FMU has chosen to trust.
    super::in_fmu(|| unsafe { Library::new(path) })
}

/// Some FMUs ship their dependencies beside the library without telling the loader to look there.
/// Once loaded, they are found by name.
#[cfg(not(windows))]
fn open_neighbours(library: &Path) -> Vec<Library> {
    let files = library.parent().and_then(|folder| folder.read_dir().ok());
    let mut waiting: Vec<_> = (files.into_iter().flatten().flatten())
        .filter(|file| file.file_name().to_string_lossy().contains(std::env::consts::DLL_SUFFIX))
        .map(|file| file.path())
        .filter(|path| path != library)
        .collect();
    let mut opened = Vec::new();
    // They may depend on each other, so go round until no more will load.
    loop {
        let before = opened.len();
        waiting.retain(|path| open(path).map(|neighbour| opened.push(neighbour)).is_err());
        if opened.len() == before {
            return opened;
        }
    }
}

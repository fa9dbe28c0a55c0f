//! Loads the libraries beside an FMU's that have no SONAME.
//!
//! Linux knows a loaded library by its SONAME, so it is no use to load these first. Each name is
//! given to an empty library instead, and the real ones are loaded by their paths, in one go with
//! the FMU's so that it sees their symbols. Two FMUs with a `libhelper.so` each thus get their own.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::{fs, io};

use super::elf;
use crate::fmu::{TempDir, is_loaded, private_folder};

/// A library that needs the FMU's and all that this needs. The files may go once it is loaded.
pub(in crate::instance) struct Bundle(TempDir);

impl Bundle {
    /// `None` if the library needs no neighbour without a SONAME.
    pub(in crate::instance) fn write(library: &Path) -> io::Result<Option<Self>> {
        /// An empty library may hold these names, so even one with that SONAME needs its path.
        static GIVEN: Mutex<Vec<OsString>> = Mutex::new(Vec::new());
        let mut neighbours = needed_neighbours(library);
        let mut given = GIVEN.lock().unwrap_or_else(PoisonError::into_inner);
        for Neighbour { name, has_soname } in &mut neighbours {
            if given.contains(name) {
                *has_soname = false;
            } else if !*has_soname {
                given.push(name.clone());
            }
        }
        drop(given);
        if neighbours.iter().all(|neighbour| neighbour.has_soname) {
            return Ok(None);
        }
        let bundle = Self(private_folder()?);
        let mut needed = vec![library.to_owned()];
        for Neighbour { name, has_soname } in &neighbours {
            if !has_soname {
                let empty = bundle.0.path().join(needed.len().to_string());
                fs::write(&empty, elf::empty_library(library, Some(name), &[])?)?;
                needed.push(empty);
            }
            // A second C or C++ runtime would not work beside the first.
            if !(*has_soname && is_loaded(name.as_ref())) {
                needed.push(library.with_file_name(name));
            }
        }
        fs::write(bundle.path(), elf::empty_library(library, None, &needed)?)?;
        Ok(Some(bundle))
    }

    pub(in crate::instance) fn path(&self) -> PathBuf {
        self.0.path().join("bundle")
    }
}

struct Neighbour {
    name: OsString,
    /// Whether its SONAME is that name.
    has_soname: bool,
}

/// Directly or through each other, in the order in which the loader would search them.
fn needed_neighbours(library: &Path) -> Vec<Neighbour> {
    let files = library.parent().and_then(|folder| folder.read_dir().ok());
    let mut beside: Vec<_> = (files.into_iter().flatten().flatten())
        .map(|file| file.file_name())
        .filter(|name| Some(&**name) != library.file_name())
        .collect();
    if beside.is_empty() {
        return Vec::new();
    }
    let mut waiting = VecDeque::from(elf::links(library).unwrap_or_default().needed);
    let mut found = Vec::new();
    while let Some(name) = waiting.pop_front() {
        let Some(place) = beside.iter().position(|file| *file == name) else { continue };
        beside.swap_remove(place);
        if let Some(links) = elf::links(&library.with_file_name(&name)) {
            found.push(Neighbour { has_soname: links.soname.as_ref() == Some(&name), name });
            waiting.extend(links.needed);
        }
    }
    found
}

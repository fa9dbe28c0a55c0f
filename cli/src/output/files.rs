//! Output files. None is touched until all can be opened, and none may be an input.

use std::fs::{self, File, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fmu_wrap::Error;

use crate::failure::{Failure, Result};
use crate::os::{self, Buffer};

/// A file or standard output that grows by rows. What it has been given survives a crash.
pub(crate) struct Spool {
    buffer: Buffer,
    name: String,
    is_terminal: bool,
}

impl Spool {
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Takes whole rows.
    pub(crate) fn write(&mut self, lines: &[u8]) -> Result {
        self.buffer.write(lines).map_err(|error| Failure::writing(&self.name, &error))?;
        if self.is_terminal { self.flush() } else { Ok(()) }
    }

    pub(crate) fn flush(&mut self) -> Result {
        self.buffer.flush().map_err(|error| Failure::writing(&self.name, &error))
    }
}

/// Somewhere to write. It stays as it is, or absent, until there is something to put in it.
pub(crate) struct Destination {
    name: PathBuf,
    /// An FMU may change the working directory. Standard output has none.
    absolute: Option<PathBuf>,
    file: Option<File>,
}

impl Destination {
    /// Call before any FMU is loaded: from here on, what FMUs print goes to standard error.
    pub(crate) fn standard_output() -> Result<Self> {
        let name = "standard output";
        let file = os::take_standard_output().map_err(|error| Failure::writing(name, &error))?;
        Ok(Self { name: name.into(), absolute: None, file: Some(file) })
    }

    /// Makes sure that it can be written. A pipe must then stay open. Adds a file that it had to
    /// make to `made`.
    fn probe(&mut self, made: &mut Vec<PathBuf>) -> io::Result<()> {
        let Some(path) = &self.absolute else { return Ok(()) };
        let is_new = !path.exists() && !os::is_device(path);
        let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
        if is_new {
            made.push(fs::canonicalize(path)?);
        } else {
            self.file = Some(file);
        }
        Ok(())
    }

    /// The path, if it is that of an ordinary file.
    fn file_path(&self) -> Option<&Path> {
        self.absolute.as_deref().filter(|path| !os::is_device(path))
    }

    fn emptied(&mut self) -> io::Result<File> {
        let Some(file) = self.file.take() else {
            return File::create(self.absolute.as_ref().unwrap_or(&self.name));
        };
        if self.file_path().is_some() {
            file.set_len(0)?;
        }
        Ok(file)
    }

    pub(crate) fn spool(mut self) -> Result<Spool> {
        let name = self.name.display().to_string();
        let file = self.emptied().map_err(|error| Failure::writing(&name, &error))?;
        Ok(Spool { is_terminal: file.is_terminal(), buffer: Buffer::new(file), name })
    }

    /// For a format whose writer must see the rows go by. `append` may be called after a crash.
    pub(crate) fn spool_through<W: Send + Sync + 'static>(
        mut self,
        begin: impl FnOnce(File) -> io::Result<W>,
        append: fn(&W, &[u8]) -> io::Result<()>,
    ) -> Result<(Spool, Arc<W>)> {
        let name = self.name.display().to_string();
        let writer = self.emptied().and_then(begin);
        let writer = Arc::new(writer.map_err(|error| Failure::writing(&name, &error))?);
        let shared = writer.clone();
        let buffer = Buffer::with_drain(Box::new(move |rows| append(&shared, rows)));
        Ok((Spool { is_terminal: false, buffer, name }, writer))
    }

    /// Writes a file that is of no use in part, and removes one that does not fit.
    pub(crate) fn fill(mut self, bytes: &[u8]) -> Result {
        let failure = |name: &Path, error| Failure::writing(name.display(), &error);
        let mut file = self.emptied().map_err(|error| failure(&self.name, error))?;
        // A stop must not cut a file short, but must end the wait for a pipe.
        let is_regular = file.metadata().is_ok_and(|found| found.is_file());
        let mut write = || file.write_all(bytes);
        if is_regular { os::patiently(write) } else { write() }.map_err(|error| {
            if let Some(path) = self.file_path() {
                let _ = fs::remove_file(path);
            }
            failure(&self.name, error)
        })
    }
}

/// The files that a command is going to write, where the user asked for them.
pub(crate) struct Destinations<const N: usize>([Option<Destination>; N]);

impl<const N: usize> Destinations<N> {
    /// Checks what can be checked without a change to the disk. Call before standard output is taken.
    pub(crate) fn new(paths: [Option<&Path>; N], inputs: &[&Path]) -> Result<Self> {
        let mut destinations = Self([const { None }; N]);
        for (index, path) in paths.into_iter().enumerate() {
            let Some(path) = path else { continue };
            let file = os::as_standard_output(path);
            let absolute = file.is_none().then(|| resolve(path)).transpose();
            let absolute = absolute.map_err(|error| refusal(path, &error))?;
            let destination = Destination { name: path.to_owned(), absolute, file };
            let own = destination.file_path();
            if own.is_some_and(|own| inputs.iter().any(|input| are_one_file(input, own))) {
                return Err(refusal(path, &"it is an input of this run"));
            }
            destinations.0[index] = Some(destination);
        }
        destinations.check_distinct()?;
        Ok(destinations)
    }

    fn check_distinct(&self) -> Result {
        let mut earlier = Vec::new();
        for destination in self.0.iter().flatten() {
            let Some(path) = destination.file_path() else { continue };
            if earlier.iter().any(|&other| are_one_file(other, path)) {
                return Err(refusal(&destination.name, &"two flags name this file"));
            }
            earlier.push(path);
        }
        Ok(())
    }

    /// Makes sure that all can be written, and changes none.
    pub(crate) fn open(mut self) -> Result<[Option<Destination>; N]> {
        let mut made = Vec::new();
        let probed = self.0.iter_mut().flatten().try_for_each(|destination| {
            destination.probe(&mut made).map_err(|error| refusal(&destination.name, &error))
        });
        // Only once they exist does it show whether the disk takes `A.csv` for `a.csv`.
        let outcome = probed.and_then(|()| self.check_distinct());
        for path in made {
            fs::remove_file(&path).map_err(|error| refusal(&path, &error))?;
        }
        outcome.map(|()| self.0)
    }
}

/// `file` is no device. To open a pipe for a comparison would wait for its writer.
fn are_one_file(other: &Path, file: &Path) -> bool {
    other == file || !os::is_device(other) && same_file::is_same_file(other, file).unwrap_or(false)
}

/// The one path of a file that need not exist, in a folder that must.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let absolute = std::path::absolute(path)?;
    if os::is_device(&absolute) {
        return Ok(absolute);
    }
    fs::canonicalize(path).or_else(|error| {
        let (folder, name) = absolute.parent().zip(absolute.file_name()).ok_or(error)?;
        Ok(fs::canonicalize(folder)?.join(name))
    })
}

fn refusal(path: &Path, cause: &dyn std::fmt::Display) -> Failure {
    Error::input(format!("cannot write: {cause}")).in_file(path).into()
}

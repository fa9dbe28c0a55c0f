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

    /// Makes sure that it can be written. A pipe must then stay open.
    fn probe(&mut self) -> io::Result<()> {
        let Some(path) = &self.absolute else { return Ok(()) };
        let is_new = !path.exists();
        let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
        if is_new {
            drop(file);
            return fs::remove_file(fs::canonicalize(path)?);
        }
        self.file = Some(file);
        Ok(())
    }

    fn emptied(&mut self) -> io::Result<File> {
        let Some(file) = self.file.take() else {
            return File::create(self.absolute.as_ref().unwrap_or(&self.name));
        };
        if self.absolute.is_some() && file.metadata()?.is_file() {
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
            if let Some(path) = self.absolute.filter(|path| path.is_file()) {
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
            let absolute = file.is_none().then(|| destinations.check(path, inputs)).transpose()?;
            destinations.0[index] = Some(Destination { name: path.to_owned(), absolute, file });
        }
        Ok(destinations)
    }

    fn check(&self, path: &Path, inputs: &[&Path]) -> Result<PathBuf> {
        let absolute = resolve(path).map_err(|error| refusal(path, &error))?;
        let is_file = fs::metadata(&absolute).map(|found| found.is_file()).ok();
        let is_input = |input: &&Path| fs::canonicalize(input).is_ok_and(|input| input == absolute);
        if is_file == Some(true) && inputs.iter().any(is_input) {
            return Err(refusal(path, &"it is an input of this run"));
        }
        let is_same = |other: &Destination| other.absolute.as_ref() == Some(&absolute);
        if is_file != Some(false) && self.0.iter().flatten().any(is_same) {
            return Err(refusal(path, &"two flags name this file"));
        }
        Ok(absolute)
    }

    /// Makes sure that all can be written, and changes none.
    pub(crate) fn open(mut self) -> Result<[Option<Destination>; N]> {
        for destination in self.0.iter_mut().flatten() {
            destination.probe().map_err(|error| refusal(&destination.name, &error))?;
        }
        Ok(self.0)
    }
}

/// The one path of a file that need not exist, in a folder that must.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path).or_else(|error| {
        let absolute = std::path::absolute(path)?;
        let (folder, name) = absolute.parent().zip(absolute.file_name()).ok_or(error)?;
        Ok(fs::canonicalize(folder)?.join(name))
    })
}

fn refusal(path: &Path, cause: &dyn std::fmt::Display) -> Failure {
    Error::input(format!("cannot write: {cause}")).in_file(path).into()
}

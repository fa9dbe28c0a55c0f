//! Outside simulators: programs that speak the protocol of `docs/outside-simulators.md`.

mod clock;
mod model;
mod process;
mod protocol;
#[cfg(any(test, fuzzing))]
mod replay;
mod session;
#[cfg(test)]
mod tests;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::ffi::OsString;
use std::panic::AssertUnwindSafe;
use std::path::{self, Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::{env, fmt, io};

use fmu_wrap::{Atomic, Error};

#[cfg(fuzzing)]
pub use self::replay::replay;
use crate::{Component, Context};

/// The question of [`Command::give_up_when`].
#[derive(Clone)]
struct GivesUp(Arc<AssertUnwindSafe<Box<dyn Fn() -> bool + Send + Sync>>>);

impl GivesUp {
    fn new(ask: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Arc::new(AssertUnwindSafe(Box::new(ask))))
    }
}

impl fmt::Debug for GivesUp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("GivesUp")
    }
}

/// A simulator that runs as a child process, and speaks JSON lines on a private channel.
///
/// No shell reads its arguments. Its time is in nanoseconds, and the system's in seconds. If it
/// dies, hangs or breaks the protocol, the run stops with what it last printed. It and the
/// processes that it starts end with the run, even if this process is killed.
///
/// ```no_run
/// use cosim_core::{Command, System};
///
/// let mut system = System::new();
/// system.add(Command::new("./network").args(["--nodes=20"]).folder("study").component("net"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Command {
    program: PathBuf,
    arguments: Vec<OsString>,
    folder: Option<PathBuf>,
    timeout: Duration,
    gives_up: GivesUp,
    echoes: bool,
    recorded: Option<Vec<String>>,
}

impl Command {
    /// A bare name is looked for on the `PATH`. Any other is relative to the [folder](Self::folder).
    pub fn new(program: impl Into<PathBuf>) -> Self {
        Self {
            program: program.into(),
            arguments: Vec::new(),
            folder: None,
            timeout: Duration::from_secs(300),
            gives_up: GivesUp::new(|| false),
            echoes: true,
            recorded: None,
        }
    }

    /// Adds arguments.
    pub fn args(mut self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        self.arguments.extend(arguments.into_iter().map(Into::into));
        self
    }

    /// The folder in which it runs. Default: the current one.
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        // The parent of a bare file name is empty.
        let folder = Some(folder.into()).filter(|folder| !folder.as_os_str().is_empty());
        Self { folder, ..self }
    }

    /// How long it may take over one answer before the run fails. Default: five minutes.
    pub fn answer_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Is asked now and then while an answer is awaited. If it says yes, the run fails at once.
    pub fn give_up_when(self, gives_up: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { gives_up: GivesUp::new(gives_up), ..self }
    }

    /// Whether what it prints is passed on to standard error. Default: yes.
    pub fn echo(self, echoes: bool) -> Self {
        Self { echoes, ..self }
    }

    /// The outputs to record. Default: all but bytes. A name with `*` is a pattern of
    /// `COMPONENT.NAME`, and stands for the outputs that match it, if any do.
    pub fn record(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { recorded: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// The program as a component. It is started when the system runs.
    pub fn component(self, name: &str) -> Component {
        Component::new(name, move |context| self.start(context))
    }

    fn start(&self, context: &Context) -> Result<impl Atomic + use<>, Error> {
        let process = process::Process::start(self).map_err(|error| {
            let with_suffix = self.in_folder().with_extension(env::consts::EXE_EXTENSION);
            let is_here = self.is_bare() && (self.in_folder().is_file() || with_suffix.is_file());
            let program = self.program.display();
            let hint = if is_here { format!("; did you mean `./{program}`?") } else { "".into() };
            Error::input(format!("cannot start `{program}`: {error}{hint}")).with_source(error)
        })?;
        let span = (context.start_time(), context.stop_time());
        model::Outside::new(process, context.name(), span, self.recorded.as_deref())
    }

    fn is_bare(&self) -> bool {
        self.program.parent() == Some(Path::new(""))
    }

    fn in_folder(&self) -> PathBuf {
        self.folder.clone().unwrap_or_default().join(&self.program)
    }

    /// Systems differ on whether a relative path is read before or after the change of folder.
    fn path(&self) -> io::Result<PathBuf> {
        if self.is_bare() { Ok(self.program.clone()) } else { path::absolute(self.in_folder()) }
    }
}

//! A failure as plain data, with a place in the order of the run.

use fmu_wrap::{Error, ErrorKind};

use crate::instant::Instant;

/// Of several faults, the one reported is the one that a single worker would have met first.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    /// `NEVER` if a model fails to finish, which counts however the run has ended.
    pub(crate) at: Instant,
    /// The component at fault, or while links are checked, the link.
    pub(crate) index: usize,
    pub(crate) is_bad_input: bool,
    pub(crate) message: String,
}

impl Fault {
    pub(crate) fn new(at: Instant, index: usize, error: &Error) -> Box<Self> {
        let is_bad_input = error.kind() == ErrorKind::Input;
        Box::new(Self { at, index, is_bad_input, message: error.to_string() })
    }

    /// The set-up was given up. Any other fault says more, so this one comes last.
    pub(crate) fn stopped() -> Box<Self> {
        Self::new(Instant::NEVER, 0, &Error::simulation("the run was stopped during its set-up"))
    }

    pub(crate) fn first(a: Option<Box<Self>>, b: Option<Box<Self>>) -> Option<Box<Self>> {
        match (a, b) {
            (Some(a), Some(b)) if (b.at, b.index) < (a.at, a.index) => Some(b),
            (a, b) => a.or(b),
        }
    }
}

impl From<Box<Fault>> for Error {
    fn from(fault: Box<Fault>) -> Self {
        if fault.is_bad_input {
            Self::input(fault.message)
        } else {
            Self::simulation(fault.message)
        }
    }
}

/// The same error, starting with where its subject was declared and what the subject is.
pub(crate) fn about(origin: Option<&str>, subject: &str, error: &Error) -> Error {
    let origin = origin.map(|origin| format!("{origin}: ")).unwrap_or_default();
    let message = format!("{origin}{subject}: {error}");
    if error.kind() == ErrorKind::Input {
        Error::input(message)
    } else {
        Error::simulation(message)
    }
}

//! Without Unix's signals, only `--timeout` is enforced.

use std::fs::File;
use std::os::windows::io::AsHandle;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{io, process, thread};

use super::{Cause, IS_PATIENT, Stop, report_end};

pub(crate) fn take_standard_output() -> io::Result<File> {
    Ok(io::stdout().as_handle().try_clone_to_owned()?.into())
}

pub(crate) fn as_standard_output(path: &Path) -> Option<File> {
    take_standard_output().ok().filter(|_| path == Path::new("-"))
}

pub(crate) fn guard(timeout: Option<Duration>) {
    let Some(timeout) = timeout else { return };
    thread::spawn(move || {
        thread::sleep(timeout);
        Stop::TIMEOUT.request();
        loop {
            thread::sleep(Duration::from_secs(1));
            if !IS_PATIENT.load(Relaxed) {
                die(Cause::Hang(Stop::TIMEOUT));
            }
        }
    });
}

pub(super) fn guard_thread() {}

pub(super) fn die(cause: Cause) -> ! {
    report_end(cause, io::stderr());
    exit(cause.exit_code())
}

pub(super) fn exit(code: u8) -> ! {
    process::exit(code.into())
}

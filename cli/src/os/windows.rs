//! Without Unix's signals, only `--timeout` is enforced.

use std::ffi::{c_int, c_uint};
use std::fs::File;
use std::os::windows::io::AsHandle;
use std::os::windows::process::CommandExt;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{io, process, thread};

use super::watcher::Fault;

const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;

unsafe extern "C" {
    safe fn _dup2(from: c_int, to: c_int) -> c_int;
    safe fn _flushall() -> c_int;
    safe fn srand(seed: c_uint);
}

fn standard_output() -> io::Result<File> {
    Ok(io::stdout().as_handle().try_clone_to_owned()?.into())
}

/// Returns the real standard output, and sends what FMUs print to standard error from now on.
pub(crate) fn take_standard_output() -> io::Result<File> {
    standard_output().inspect(|_| _ = _dup2(2, 1))
}

pub(crate) fn as_standard_output(path: &Path) -> Option<File> {
    standard_output().ok().filter(|_| path == Path::new("-"))
}

pub(crate) fn in_own_group(command: &mut process::Command) -> &mut process::Command {
    command.creation_flags(CREATE_NEW_PROCESS_GROUP)
}

/// What the child has started goes on.
pub(crate) fn kill_group(child: &mut process::Child) {
    let _ = child.kill();
}

pub(crate) fn reset_c_library() {
    _flushall();
    srand(1);
}

pub(super) fn install_handlers() {}

pub(super) fn fault() -> Option<Fault> {
    None
}

pub(super) fn begin_ending() -> Box<io::Stderr> {
    Box::new(io::stderr())
}

pub(super) fn end_within(patience: Duration) {
    thread::spawn(move || {
        thread::sleep(patience);
        end_now()
    });
}

pub(super) fn end_now() -> ! {
    exit(super::ENDING.load(Relaxed))
}

pub(super) fn exit(code: u8) -> ! {
    process::exit(code.into())
}

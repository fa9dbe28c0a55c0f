//! Signals, the exit hook and descriptors on Unix.
//!
//! A handler touches only atomics, constant thread-locals and what [`PREPARED`] holds. It calls only
//! `getpid`, `pause`, `sigaction`, `raise`, `execv` and `_exit`, which POSIX allows there.
//! After a stack overflow it runs on the spare stack that Rust gives each of its threads.

use std::ffi::{CString, c_int};
use std::fs::{self, File};
use std::io;
use std::mem::{self, ManuallyDrop};
use std::os::fd::{AsFd, AsRawFd, FromRawFd};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{env, process, ptr};

use fmu_wrap::temporary_prefix;

use super::fault::{ABORTED, EXITED, hand_over};
use super::{CLEAN_UP, Stop};

const FAULTS: [(c_int, &str); 7] = [
    (libc::SIGSEGV, "crashed (SIGSEGV: a bad memory access or a stack overflow)"),
    (libc::SIGBUS, "crashed (SIGBUS: a bad memory access)"),
    (libc::SIGILL, "crashed (SIGILL: an illegal instruction)"),
    (libc::SIGFPE, "crashed (SIGFPE: an arithmetic fault)"),
    (libc::SIGTRAP, "crashed (SIGTRAP: a trap)"),
    (libc::SIGSYS, "crashed (SIGSYS: a bad system call)"),
    (libc::SIGABRT, ABORTED),
];

/// What a handler needs, made beforehand because it must not allocate.
struct Prepared {
    process: u32,
    program: CString,
    command: CString,
    temporary_prefix: CString,
}

static PREPARED: OnceLock<Prepared> = OnceLock::new();
static IS_EXIT_OURS: AtomicBool = AtomicBool::new(false);

/// Returns the real standard output, and sends what FMUs print to standard error from now on.
pub(crate) fn take_standard_output() -> io::Result<File> {
    let private = io::stdout().as_fd().try_clone_to_owned()?;
    // SAFETY: descriptor 1 stays open, and only changes what it leads to.
    if unsafe { libc::dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO) } < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(private.into())
}

/// Returns the real standard input, and leaves FMUs an empty one.
pub(crate) fn take_standard_input() -> io::Result<File> {
    let (private, empty) = (io::stdin().as_fd().try_clone_to_owned()?, File::open("/dev/null")?);
    // SAFETY: descriptor 0 stays open, and only changes what it leads to.
    if unsafe { libc::dup2(empty.as_raw_fd(), libc::STDIN_FILENO) } < 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(private.into())
}

/// Standard output, if the path is `-` or leads there as `/dev/stdout` does. Call before it is taken.
pub(crate) fn as_standard_output(path: &Path) -> Option<File> {
    let file = File::from(io::stdout().as_fd().try_clone_to_owned().ok()?);
    if path == Path::new("-") {
        return Some(file);
    }
    let (own, named) = (file.metadata().ok()?, fs::metadata(path).ok()?);
    let is_device = path.starts_with("/dev") || path.starts_with("/proc");
    let is_link = fs::symlink_metadata(path).is_ok_and(|found| !found.is_file());
    (is_device && is_link && (own.dev(), own.ino()) == (named.dev(), named.ino())).then_some(file)
}

/// Whether the path leads to something other than a file, such as `/dev/null` or a pipe.
pub(crate) fn is_device(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file())
}

/// Keeps the terminal's Ctrl-C from a child, and lets [`kill_group`] reach what the child starts.
pub(crate) fn in_own_group(command: &mut process::Command) -> &mut process::Command {
    command.process_group(0)
}

/// Kills a child that was started [`in_own_group`], and all that it has started.
pub(crate) fn kill_group(child: &mut process::Child) {
    // SAFETY: it has no precondition. A group's id is not given out again while it has a member.
    unsafe { libc::killpg(child.id() as libc::pid_t, libc::SIGKILL) };
}

/// Its process group sees to that.
pub(crate) fn end_children_too() {}

/// Writes out what an FMU has printed, and starts `rand` anew, as in a new process.
pub(crate) fn reset_c_library() {
    // SAFETY: a null stream means all of them.
    unsafe {
        libc::fflush(ptr::null_mut());
        libc::srand(1);
    }
}

pub(super) fn install_handlers() {
    let c_string = |path: io::Result<PathBuf>| {
        CString::new(path.unwrap_or_default().into_os_string().into_vec()).unwrap_or_default()
    };
    PREPARED.get_or_init(|| Prepared {
        process: process::id(),
        program: c_string(env::current_exe()),
        command: c_string(Ok(CLEAN_UP.into())),
        temporary_prefix: c_string(std::path::absolute(temporary_prefix())),
    });
    // SAFETY: the hook may run at any time. Without SIGXFSZ a file over its size limit is a write
    // error like any other.
    unsafe {
        libc::atexit(on_exit);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    for (signal, _) in FAULTS {
        handle(signal, on_fault as *const () as usize);
    }
    handle(libc::SIGINT, on_interrupt as *const () as usize);
    handle(libc::SIGTERM, on_interrupt as *const () as usize);
    // `nohup` must keep its effect.
    if handle(libc::SIGHUP, on_interrupt as *const () as usize) == libc::SIG_IGN {
        handle(libc::SIGHUP, libc::SIG_IGN);
    }
}

/// Dying of the signal is how a shell's loop learns of Ctrl-C.
pub(super) fn exit(code: u8) -> ! {
    IS_EXIT_OURS.store(true, Relaxed);
    if let Some(signal @ 1..) = code.checked_sub(128) {
        die_of(signal.into());
    }
    process::exit(code.into())
}

/// In that signal's handler, it takes effect on the return.
fn die_of(signal: c_int) {
    handle(signal, libc::SIG_DFL);
    // SAFETY: raising a signal has no precondition.
    unsafe { libc::raise(signal) };
}

/// Returns the handler that was there.
fn handle(signal: c_int, handler: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: zeros are a valid action, and the handlers do only what is safe in one.
    unsafe {
        let (mut action, mut previous): (libc::sigaction, libc::sigaction) = mem::zeroed();
        action.sa_sigaction = handler;
        action.sa_flags = libc::SA_ONSTACK | libc::SA_RESTART;
        libc::sigaction(signal, &action, &mut previous);
        previous.sa_sigaction
    }
}

extern "C" fn on_interrupt(signal: c_int) {
    if !is_this_process() {
        return die_of(signal);
    }
    Stop { exit_code: 128 + signal as u8 }.request();
}

extern "C" fn on_fault(signal: c_int) {
    if !is_this_process() {
        return die_of(signal);
    }
    hand_over(FAULTS.iter().find(|fault| fault.0 == signal).map_or("", |fault| fault.1));
}

extern "C" fn on_exit() {
    if !IS_EXIT_OURS.load(Relaxed) && is_this_process() {
        // SAFETY: a null stream means all of them. The FMU's reason may be in one.
        unsafe { libc::fflush(ptr::null_mut()) };
        hand_over(EXITED);
    }
}

/// A process that an FMU forks inherits the handlers.
fn is_this_process() -> bool {
    PREPARED.get().is_some_and(|prepared| prepared.process == process::id())
}

pub(super) fn pause() {
    // SAFETY: it has no precondition.
    unsafe { libc::pause() };
}

/// The thread that has failed may hold the lock.
pub(super) fn unlocked_standard_error() -> ManuallyDrop<File> {
    // SAFETY: descriptor 2 is open, and is not closed here.
    ManuallyDrop::new(unsafe { File::from_raw_fd(libc::STDERR_FILENO) })
}

pub(super) fn end_within(patience: Duration) {
    extern "C" fn on_alarm(_: c_int) {
        end_now()
    }
    handle(libc::SIGALRM, on_alarm as *const () as usize);
    // SAFETY: it has no precondition.
    unsafe { libc::alarm(patience.as_secs() as _) };
}

/// Starts this program afresh to remove the temporary files: that takes allocation, and the heap
/// may be broken or locked.
pub(super) fn end_now() -> ! {
    // The alarm outlasts this program.
    handle(libc::SIGALRM, libc::SIG_IGN);
    let code = super::ENDING.load(Relaxed);
    if let Some(Prepared { program, command, temporary_prefix, .. }) = PREPARED.get() {
        let digits = [b'0' + code / 100, b'0' + code / 10 % 10, b'0' + code % 10, 0];
        let arguments = [
            program.as_ptr(),
            command.as_ptr(),
            temporary_prefix.as_ptr(),
            digits.as_ptr().cast(),
            ptr::null(),
        ];
        // SAFETY: the strings end with a zero, and the list with a null.
        unsafe { libc::execv(program.as_ptr(), arguments.as_ptr()) };
    }
    // SAFETY: it has no precondition.
    unsafe { libc::_exit(code.into()) }
}

/// The program that [`end_now`] starts.
pub(crate) fn clean_up(prefix: &Path) {
    super::remove_temporary_folders(prefix);
}

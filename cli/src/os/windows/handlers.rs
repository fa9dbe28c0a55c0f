//! Notices crashes, exits and Ctrl-C on Windows.

use windows_sys::Win32::Foundation::{self as win, NTSTATUS};
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::Win32::System::Diagnostics::Debug::{
    AddVectoredExceptionHandler, EXCEPTION_CONTINUE_SEARCH, EXCEPTION_POINTERS,
    SetUnhandledExceptionFilter,
};
use windows_sys::Win32::System::Threading::{INFINITE, Sleep};

use super::{ending, late_exit};
use crate::os::Stop;
use crate::os::fault::{ABORTED, EXITED, hand_over};

/// As a shell on Unix reports Ctrl-C.
const INTERRUPT: Stop = Stop { exit_code: 130 };
/// What Microsoft's compilers raise for `throw`.
const CPP_EXCEPTION: NTSTATUS = 0xe06d_7363_u32 as NTSTATUS;

pub(in crate::os) fn install_handlers() {
    ending::prepare();
    late_exit::watch();
    fmu_wrap::on_exit_or_abort(|is_abort| hand_over(if is_abort { ABORTED } else { EXITED }));
    // SAFETY: each function has the signature that is asked for, and may run at any time.
    unsafe {
        AddVectoredExceptionHandler(1, Some(on_any_exception));
        SetUnhandledExceptionFilter(Some(on_unhandled_exception));
        SetConsoleCtrlHandler(Some(on_console_event), 1);
    }
}

pub(in crate::os) fn pause() {
    // SAFETY: it has no precondition.
    unsafe { Sleep(INFINITE) };
}

fn deed(code: NTSTATUS) -> &'static str {
    match code {
        win::STATUS_ACCESS_VIOLATION | win::STATUS_IN_PAGE_ERROR => "crashed (a bad memory access)",
        win::STATUS_STACK_OVERFLOW => "crashed (a stack overflow)",
        win::STATUS_HEAP_CORRUPTION => "crashed (a damaged heap)",
        win::STATUS_ILLEGAL_INSTRUCTION | win::STATUS_PRIVILEGED_INSTRUCTION => {
            "crashed (an illegal instruction)"
        }
        win::STATUS_FLOAT_DENORMAL_OPERAND..=win::STATUS_INTEGER_OVERFLOW => {
            "crashed (an arithmetic fault)"
        }
        win::STATUS_BREAKPOINT => "crashed (a trap)",
        CPP_EXCEPTION => "crashed (a C++ exception that nothing catches)",
        _ => "crashed (an exception that nothing catches)",
    }
}

/// Comes before the FMU's own handlers, and so takes only what would never reach the last one.
/// Other exceptions are routine for some FMUs, such as those with Java inside.
unsafe extern "system" fn on_any_exception(exception: *mut EXCEPTION_POINTERS) -> i32 {
    // SAFETY: Windows passes a valid record.
    match unsafe { (*(*exception).ExceptionRecord).ExceptionCode } {
        code @ (win::STATUS_STACK_OVERFLOW | win::STATUS_HEAP_CORRUPTION) => hand_over(deed(code)),
        _ => EXCEPTION_CONTINUE_SEARCH,
    }
}

unsafe extern "system" fn on_unhandled_exception(exception: *const EXCEPTION_POINTERS) -> i32 {
    // SAFETY: Windows passes a valid record.
    hand_over(deed(unsafe { (*(*exception).ExceptionRecord).ExceptionCode }))
}

unsafe extern "system" fn on_console_event(event: u32) -> i32 {
    if matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) {
        INTERRUPT.request();
    } else {
        // The console is closing, and Windows ends the process as soon as this returns.
        Stop::HANG_UP.request();
        pause();
    }
    1
}

//! Gives all threads the same x87 precision in a build with MinGW.
//!
//! Its mathematical functions run on the x87 unit. It sets that to 64 bits on the first thread, and
//! Windows to 53 on any other, so results would depend on the number of threads. Code from
//! Microsoft's compilers does not use the unit.

use std::arch::asm;
use std::ffi::c_void;

const DLL_PROCESS_ATTACH: u32 = 1;
const DLL_THREAD_ATTACH: u32 = 2;
/// All exceptions masked, rounding to nearest, 64 bits.
static CONTROL_WORD: u16 = 0x37f;

/// Windows calls what is in this section as a thread begins.
#[used]
#[unsafe(link_section = ".CRT$XLC")]
static ON_ATTACH: extern "system" fn(*mut c_void, u32, *mut c_void) = on_attach;

extern "system" fn on_attach(_: *mut c_void, reason: u32, _: *mut c_void) {
    if matches!(reason, DLL_PROCESS_ATTACH | DLL_THREAD_ATTACH) {
        // SAFETY: it only reads the word. Rust's own arithmetic does not use the unit.
        unsafe { asm!("fldcw [{}]", in(reg) &CONTROL_WORD, options(nostack, readonly)) };
    }
}

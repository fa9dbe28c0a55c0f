//! Gives all threads that run an FMU the same x87 precision in a build with MinGW.
//!
//! Its mathematical functions run on the x87 unit. It sets that to 64 bits on the first thread, and
//! Windows to 53 on any other, so results would depend on the number of threads. Code from
//! Microsoft's compilers does not use the unit.

use std::arch::asm;

/// All exceptions masked, rounding to nearest, 64 bits.
static CONTROL_WORD: u16 = 0x37f;

/// A callback at a thread's start would not do, since Windows sets the word after those.
pub(in crate::instance) fn set_for_this_thread() {
    // SAFETY: it only reads the word. Rust's own arithmetic does not use the unit.
    unsafe { asm!("fldcw [{}]", in(reg) &CONTROL_WORD, options(nostack, readonly)) };
}

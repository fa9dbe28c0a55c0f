//! What only Linux needs in order to load and unload a library.

mod elf;
pub(super) mod threads;
mod unnamed;

use std::sync::OnceLock;

use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_LAZY};

pub(super) use self::unnamed::Bundle;

/// Some FMUs call `cos` or `pow` without linking to them, counting on the importer to have done so.
pub(super) fn share_maths_library() {
    static MATHS: OnceLock<Option<Library>> = OnceLock::new();
    // SAFETY: this is a part of the system's C library.
    MATHS.get_or_init(|| unsafe { Library::open(Some("libm.so.6"), RTLD_LAZY | RTLD_GLOBAL) }.ok());
}

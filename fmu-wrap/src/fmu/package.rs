//! SSP packages: archives that hold FMUs.

use std::path::Path;

use super::archive::Archive;
use super::{DESCRIPTION_FILE, LIMITS, TempDir, platform};
use crate::{Error, FmiVersion};

/// How many times the limits of one FMU those of a package may take together.
const MOST_SHARES: u64 = 4;

/// An SSP package in a private folder, which is removed on drop.
#[doc(hidden)]
#[derive(Debug)]
pub struct Package(TempDir);

#[doc(hidden)]
impl Package {
    /// The description that a package has at its top.
    pub const DESCRIPTION: &str = "SystemStructure.ssd";

    /// Unpacks all of it, with the checks and limits that an FMU gets.
    pub fn unpack(path: &Path) -> Result<Self, Error> {
        let archive = Archive::open(path, LIMITS, "an SSP package", Self::DESCRIPTION);
        archive.and_then(|mut it| it.unpack_all()).map(Self).map_err(|error| error.in_file(path))
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Refuses FMUs that are too large together, by what their archives state. What is wrong with
    /// a single one shows when it is opened.
    pub fn check_total<'a>(fmus: impl IntoIterator<Item = &'a Path>) -> Result<(), Error> {
        let mut budgets = [
            ("entries", LIMITS.entries as u64, 0u64),
            ("bytes of descriptions", LIMITS.description_bytes, 0),
            ("unpacked bytes", LIMITS.unpacked_bytes, 0),
        ];
        for sizes in fmus.into_iter().filter_map(stated_sizes) {
            for ((what, share, used), size) in budgets.iter_mut().zip(sizes) {
                *used = used.saturating_add(size);
                let limit = MOST_SHARES * *share;
                if *used > limit {
                    let cause = format!("its FMUs together are over the limit of {limit} {what}");
                    return Err(Error::input(cause));
                }
            }
        }
        Ok(())
    }
}

/// An FMU's entries, the bytes of its description, and the bytes that running it unpacks.
fn stated_sizes(path: &Path) -> Option<[u64; 3]> {
    if path.is_dir() {
        return Some([0, path.join(DESCRIPTION_FILE).metadata().ok()?.len(), 0]);
    }
    let mut archive = Archive::open(path, LIMITS, "an FMU", DESCRIPTION_FILE).ok()?;
    // Every version has the same folders, in its own order.
    archive.stated_sizes(&platform::folders(FmiVersion::V3)).ok()
}

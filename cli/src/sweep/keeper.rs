//! A process that removes the temporary files of a sweep that was killed.

use std::io::{self, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use crate::os;

pub(super) const COMMAND: &str = "sweep-keeper";

/// Workers may still write for the second that their model gets to return.
const PAUSE: Duration = Duration::from_millis(1500);
const MOST_ROUNDS: usize = 10;

pub(super) struct Keeper(Child);

impl Keeper {
    pub(super) fn start() -> io::Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        command.arg(COMMAND).arg(std::path::absolute(fmu_wrap::temporary_prefix())?);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        os::in_own_group(&mut command).spawn().map(Self)
    }
}

impl Drop for Keeper {
    /// A sweep that gets here has cleaned up by itself.
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The system closes its input, however the sweep ends.
pub(super) fn keep(prefix: &Path) {
    let _ = io::stdin().read_to_end(&mut Vec::new());
    for _ in 0..MOST_ROUNDS {
        if !os::remove_temporary_folders(prefix) {
            return;
        }
        thread::sleep(PAUSE);
    }
}

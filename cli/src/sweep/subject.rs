//! The FMU or the system of a sweep, with all that its runs have in common.

use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;

use cosim_systems::Simulation;
use fmu_wrap::Error;

use super::flags::{self, Flags};
use crate::failure::{Failure, Result};
use crate::{args, simulate};

pub(super) struct Subject {
    pub(super) simulation: Simulation,
    pub(super) is_system: bool,
    /// The user's files that it rests on, the one that was named first.
    pub(super) files: Vec<PathBuf>,
    /// Differs if one of them has been changed, and is cheap enough for every new worker.
    pub(super) stamp: String,
}

impl Subject {
    pub(super) fn open(flags: &Flags, arguments: &[OsString]) -> Result<Self> {
        let (model, path) = (&flags.model, &flags.model.path);
        let is_model = path
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("fmu") || it.eq_ignore_ascii_case("mo"));
        let is_system = !is_model && !path.is_dir();
        for file in model.files() {
            if fs::metadata(file).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
                let cause = "each worker reads it, so it must be a file and not a pipe";
                return Err(Error::input(cause).in_file(file).into());
            }
        }
        let mut simulation = match is_system {
            true => open_system(flags, arguments)?,
            false => simulate::prepare(simulate::open_model(model)?, model, |options| options)?,
        };
        simulation.solver(flags.solver.choices())?.span()?;

        // What a package holds is unpacked among the temporary files.
        let temporary = std::path::absolute(fmu_wrap::temporary_prefix()).unwrap_or_default();
        let mut files = vec![path.clone()];
        for file in simulation.files().into_iter().chain(model.files()) {
            let is_unpacked = file.to_string_lossy().starts_with(&*temporary.to_string_lossy());
            if !is_unpacked && !files.iter().any(|known| known == file) {
                files.push(file.to_owned());
            }
        }
        let found = files.iter().filter_map(|file| fs::metadata(file).ok());
        let stamps = found.filter(fs::Metadata::is_file).map(|it| (it.len(), it.modified().ok()));
        let stamp = format!("{:?}", stamps.collect::<Vec<_>>());
        Ok(Self { simulation, is_system, files, stamp })
    }
}

fn open_system(flags: &Flags, arguments: &[OsString]) -> Result<Simulation> {
    let model = &flags.model;
    let mut simulation = Simulation::open(&model.path)?;
    let given = flags::shared_flags(arguments);
    if let Some((flag, _)) = given.iter().find(|(flag, _)| !flags::is_flag_of_cosim(flag)) {
        let path = model.path.display();
        return Err(Failure::usage(format!("{path}: --{flag} is for one FMU, not for a system")));
    }
    let times = [model.start_time, model.stop_time, model.output_interval];
    args::choose(&mut simulation, times, &model.start_value, &model.output_variable)?;
    Ok(simulation)
}

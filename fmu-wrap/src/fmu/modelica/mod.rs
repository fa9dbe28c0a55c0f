//! Models in Modelica source, which an installed OpenModelica exports into the cache.

mod inputs;
mod omc;

use std::env;
use std::path::{Path, PathBuf};

use self::inputs::Inputs;
use self::omc::Omc;
use super::{Fmu, LIMITS, cannot, folder};
use crate::cache::{self, Key};
use crate::error::Error;

impl Fmu {
    /// Opens an FMU as [`open`](Self::open) does, or has OpenModelica export one from a `.mo` file
    /// or a package's folder. The export is kept in the user's cache folder.
    ///
    /// `model` is a full name such as `Plant.Tank`, and by default the class that the file holds.
    /// Each of the `libraries` is a `.mo` file, a package's folder or a folder of libraries.
    /// Exporting can run the model's external functions.
    ///
    /// # Errors
    ///
    /// When OpenModelica is missing or fails, or an FMU is given a model's name or libraries.
    pub fn open_or_export(
        path: impl AsRef<Path>,
        model: Option<&str>,
        libraries: &[PathBuf],
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let fmu = if inputs::is_source(path) && !path.join(super::DESCRIPTION_FILE).is_file() {
            export(path, model, libraries).and_then(|archive| {
                let damaged = format!("its export {} is damaged; delete it", archive.display());
                Self::open_as(&archive, path, LIMITS).map_err(|error| error.about(damaged))
            })
        } else if model.is_some() || !libraries.is_empty() {
            Err(Error::input("a model's name and libraries are only for Modelica source"))
        } else {
            Self::open(path)
        };
        fmu.map_err(|error| error.in_file(path))
    }
}

fn export(path: &Path, model: Option<&str>, libraries: &[PathBuf]) -> Result<PathBuf, Error> {
    let inputs = Inputs::new(path, libraries)?;
    let (script, omc) = (omc::script(&inputs, model)?, Omc::find()?);
    let present_key = || {
        let mut key = Key::new();
        key.add(&omc.version).add(&script);
        for variable in ["CC", "CFLAGS"] {
            key.add_text(env::var_os(variable).unwrap_or_default());
        }
        inputs.add_to(&mut key).map(|()| key)
    };
    let (key, mut work) = (present_key()?, None);
    cache::file(&key, "fmu", || {
        let folder =
            folder::private_folder().map_err(|e| cannot("create a temporary folder", e))?;
        let fmu = omc.export(&script, work.insert(folder).path())?;
        // Otherwise the FMU of the new text would be kept as that of the old.
        if present_key()? != key {
            return Err(Error::input("its files changed while it was exported; run it again"));
        }
        Ok(fmu)
    })
}

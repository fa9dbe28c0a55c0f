//! Has OpenModelica's compiler export an FMU.

use std::env::consts::EXE_SUFFIX;
use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use super::inputs::{Inputs, main_file};
use crate::error::Error;
use crate::fmu::cannot;
use crate::tool;

/// Uses the variables that [`script`] sets, and leaves `Model.fmu` or prints why not.
const EXPORT: &str = include_str!("export.mos");

pub(super) struct Omc {
    program: PathBuf,
    pub(super) version: String,
}

impl Omc {
    pub(super) fn find() -> Result<Self, Error> {
        let path = env::var_os("PATH").unwrap_or_default();
        let home = env::var_os("OPENMODELICAHOME").map(|home| Path::new(&home).join("bin"));
        let programs = env::split_paths(&path).chain(home).filter_map(|folder| {
            path::absolute(folder.join(format!("omc{EXE_SUFFIX}"))).ok().filter(|it| it.is_file())
        });
        let Some(program) = programs.into_iter().next() else {
            return Err(Error::input(
                "Modelica source needs OpenModelica, and its `omc` is not on the PATH; install it \
                 and add its `bin` folder to the PATH, or set OPENMODELICAHOME",
            ));
        };
        let start = format!("start {}", program.display());
        let outcome = tool::run(Command::new(&program).arg("--version"));
        let tool::Outcome { status, words } = outcome.map_err(|error| cannot(&start, error))?;
        if !status.success() {
            return Err(Error::input(format!(
                "cannot {start} ({status}):{}",
                tool::quoted(&words)
            )));
        }
        Ok(Self { program, version: words })
    }

    /// Runs the script in an empty folder, and returns the FMU in that.
    pub(super) fn export(&self, script: &str, folder: &Path) -> Result<PathBuf, Error> {
        // The folder is its home too. With no index of packages there, it would download one.
        let libraries = folder.join(".openmodelica").join("libraries");
        fs::create_dir_all(&libraries)
            .and_then(|()| fs::write(libraries.join("index.json"), r#"{"libs": {}}"#))
            .and_then(|()| fs::write(folder.join("export.mos"), script))
            .map_err(|error| cannot("write a script for OpenModelica", error))?;
        let mut command = Command::new(&self.program);
        command.args(["--locale=C", "export.mos"]).current_dir(folder);
        command.envs(["HOME", "APPDATA", "TMPDIR"].map(|name| (name, folder)));
        // It may have brought its own CMake and C compiler.
        let path = env::var_os("PATH").unwrap_or_default();
        let folders = env::split_paths(&path).chain(self.program.parent().map(Path::to_owned));
        command.env("PATH", env::join_paths(folders).as_ref().unwrap_or(&path));
        let tool::Outcome { status, words } =
            tool::run(&mut command).map_err(|error| cannot("start OpenModelica", error))?;
        let fmu = folder.join("Model.fmu");
        if status.success() && fmu.is_file() {
            return Ok(fmu);
        }
        let ending = if status.code() == Some(1) { String::new() } else { format!(" ({status})") };
        let words = tool::quoted(&from_first_error(&words));
        Err(Error::input(format!("OpenModelica cannot export it{ending}:{words}")))
    }
}

/// The errors must not be lost behind warnings, of which a log of the C compiler has hundreds.
fn from_first_error(words: &str) -> String {
    if let Some((_, log)) = words.split_once("Build log:") {
        let marks = ["error", "Error", "undefined", "not found", "cannot"];
        let is_error = |line: &&str| marks.iter().any(|mark| line.contains(mark));
        let errors: Vec<_> = log.lines().filter(is_error).collect();
        if !errors.is_empty() {
            return format!("Its C code does not build:\n{}", errors.join("\n"));
        }
    }
    let start_of_line = |place: usize| words[..place].rfind('\n').map_or(0, |end| end + 1);
    let (before, rest) = words.split_at(words.find("Error: ").map_or(0, start_of_line));
    format!("{rest}\n{before}")
}

/// The user's names and paths enter the script only as strings.
pub(super) fn script(inputs: &Inputs, model: Option<&str>) -> Result<String, Error> {
    if let Some(name) = model.filter(|name| !is_class_name(name)) {
        return Err(Error::input(format!("`{name}` is not the name of a Modelica class")));
    }
    let files = inputs.roots.iter().map(|root| path_text(&main_file(root)).map(|it| string(&it)));
    let files = files.collect::<Result<Vec<_>, _>>()?.join(", ");
    let separator = if cfg!(windows) { ";" } else { ":" };
    let folders = inputs.search_path.iter().filter_map(|folder| path_text(folder).ok());
    let folders: Vec<_> = folders.filter(|folder| !folder.contains(separator)).collect();
    let search_path = string(&folders.join(separator));
    let name = string(model.or(inputs.inner_class.as_deref()).unwrap_or_default());
    Ok(format!(
        "echo(false);\nfiles := {{{files}}};\nsearchPath := {search_path};\nname := {name};\n{EXPORT}"
    ))
}

/// OpenModelica writes a model's path into C code as it is, where some characters would end a string.
fn path_text(path: &Path) -> Result<String, Error> {
    let text =
        path.to_str().map(|it| if cfg!(windows) { it.replace('\\', "/") } else { it.into() });
    let is_unfit = |c: char| c == '"' || c == '\\' || c.is_control();
    text.filter(|text| !text.contains(is_unfit)).ok_or_else(|| {
        let need = "paths in UTF-8, with no double quote, backslash or control character";
        Error::input(format!("OpenModelica needs {need}: {}", path.display()))
    })
}

fn string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// Whether it is made of names and dots, apart from what stands in single quotes.
fn is_class_name(name: &str) -> bool {
    let pieces: Vec<_> = name.split('\'').collect();
    let unquoted = pieces.iter().step_by(2).copied().collect::<Vec<_>>().join("q");
    let is_name = |part: &str| {
        part.starts_with(|c: char| !c.is_ascii_digit())
            && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    pieces.len() % 2 == 1 && unquoted.split('.').all(is_name)
}

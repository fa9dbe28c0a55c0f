//! The user's C or C++ compiler, and how each family of them is called.

use std::env;
use std::path::{self, Path, PathBuf};
use std::process::Command;

use super::recipe::FileSet;
use crate::error::Error;
use crate::tool;

/// The folder, beside `sources`, that holds the FMI headers.
pub(super) const HEADERS: &str = "fmi";

/// Generated code is seldom strict C, and no processor is to fuse its operations.
const GNU_OPTIONS: [&str; 5] =
    ["-O2", "-w", "-fno-strict-aliasing", "-fwrapv", "-ffp-contract=off"];
/// With these the headers put no prefix before the functions' names.
const DEFINITIONS: [&str; 2] = ["FMI2_OVERRIDE_FUNCTION_PREFIX", "FMI3_OVERRIDE_FUNCTION_PREFIX"];
/// Older headers, which an FMU may bring, keep the prefix and then export nothing.
const WINDOWS_DEFINITIONS: [&str; 2] =
    ["FMI2_Export=__declspec(dllexport)", "FMI3_Export=__declspec(dllexport)"];

pub(super) struct Compiler {
    program: PathBuf,
    /// The rest of a `CC` such as `zig cc`.
    first_words: Vec<String>,
    pub(super) version: String,
    is_cpp: bool,
}

fn words_of(variable: &str) -> Vec<String> {
    env::var(variable).unwrap_or_default().split_whitespace().map(String::from).collect()
}

impl Compiler {
    pub(super) fn find(is_cpp: bool) -> Result<Self, Error> {
        let (language, variable, mut usual) = match is_cpp {
            false => ("C", "CC", ["cc", "gcc", "clang"]),
            true => ("C++", "CXX", ["c++", "g++", "clang++"]),
        };
        if cfg!(windows) {
            usual[0] = "cl";
        }
        let whole = PathBuf::from(env::var_os(variable).unwrap_or_default());
        let (program, words) = match words_of(variable).split_first() {
            // The path of a program may hold spaces.
            _ if whole.is_absolute() && whole.is_file() => (whole, Vec::new()),
            Some((program, words)) => (program.into(), words.to_vec()),
            None => {
                let found =
                    usual.iter().find_map(|it| Self::ask(it.into(), Vec::new(), is_cpp).ok());
                return found.ok_or_else(|| {
                    Error::input(format!(
                        "there is no {language} compiler: none of {} is on the PATH; install one, \
                         or name it in {variable}",
                        usual.join(", ")
                    ))
                });
            }
        };
        Self::ask(program.clone(), words, is_cpp).map_err(|error| {
            let name = program.display();
            Error::input(format!("cannot start `{name}`, which {variable} names: {error}"))
        })
    }

    /// Microsoft's does not know `--version`, but tells its version all the same.
    fn ask(mut program: PathBuf, first_words: Vec<String>, is_cpp: bool) -> std::io::Result<Self> {
        // It will run in another folder.
        if program.components().count() > 1 {
            program = path::absolute(program)?;
        }
        let version = tool::run(Command::new(&program).args(&first_words).arg("--version"))?.words;
        Ok(Self { program, first_words, version, is_cpp })
    }

    fn is_microsoft(&self) -> bool {
        let name = self.program.file_stem().unwrap_or_default().to_ascii_lowercase();
        name == "cl" || name == "clang-cl"
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.first_words).args(self.is_microsoft().then_some("-nologo"));
        command
    }

    fn flags_variable(&self) -> &'static str {
        if self.is_cpp { "CXXFLAGS" } else { "CFLAGS" }
    }

    /// Compiles a file to an object, or with none prints it as the preprocessor leaves it.
    pub(super) fn translate(
        &self,
        set: &FileSet,
        file: &str,
        object: Option<&str>,
    ) -> Result<Command, Error> {
        let (variable, mut command) = (self.flags_variable(), self.command());
        let flags = words_of(variable);
        if let Some(option) = set.demands.iter().find(|option| !flags.contains(option)) {
            return Err(Error::input(format!(
                "it asks for the compiler option `{option}`; to allow that, put it in {variable}"
            )));
        }
        if self.is_microsoft() {
            // With a runtime of its own, a failed `assert` would open a dialog.
            command.args(["-O2", "-w", "-MD"]);
            command.args(if self.is_cpp { &["-TP", "-EHsc"][..] } else { &["-TC"] });
        } else {
            command.args(GNU_OPTIONS).args(cfg!(unix).then_some("-fPIC"));
            // Older code counts on variables of one name being merged.
            command.args(if self.is_cpp { &["-xc++"][..] } else { &["-xc", "-fcommon"] });
        }
        command.args(self.standard(&set.language));
        let of_platform = WINDOWS_DEFINITIONS.into_iter().filter(|_| cfg!(windows));
        let own = set.definitions.iter().map(String::as_str);
        let definitions = DEFINITIONS.into_iter().chain(of_platform).chain(own);
        command.args(definitions.map(|definition| format!("-D{definition}")));
        let folders = set.include_folders.iter().map(String::as_str).chain(["sources", HEADERS]);
        command.args(folders.map(|folder| format!("-I{folder}"))).args(flags).arg(file);
        match object {
            None => command.arg("-E"),
            Some(object) if self.is_microsoft() => command.arg("-c").arg(format!("-Fo{object}")),
            Some(object) => command.args(["-c", "-o", object]),
        };
        Ok(command)
    }

    /// New compilers take C23 by default, which refuses much older code.
    fn standard(&self, language: &str) -> Option<&'static str> {
        let [gnu, microsoft] = match (self.is_cpp, language) {
            (false, "c23" | "c2x") => [Some("-std=gnu2x"), Some("-std:clatest")],
            (false, "c11" | "c17") => [Some("-std=gnu11"), Some("-std:c11")],
            (false, "c89" | "c90") => [Some("-std=gnu89"), None],
            (false, _) => [Some("-std=gnu11"), None],
            (true, "c++98" | "c++03" | "c++11" | "c++14") => [Some("-std=gnu++14"), None],
            (true, "c++20") => [Some("-std=gnu++2a"), Some("-std:c++20")],
            (true, "c++23") => [Some("-std=gnu++2b"), Some("-std:c++latest")],
            (true, _) => [Some("-std=gnu++17"), Some("-std:c++17")],
        };
        if self.is_microsoft() { microsoft } else { gnu }
    }

    /// `binaries` is the folder in which the FMU may have some of the `libraries`.
    pub(super) fn link(
        &self,
        objects: &[String],
        libraries: &[String],
        binaries: &Path,
        output: &str,
    ) -> Command {
        let (mut command, binaries) = (self.command(), binaries.display());
        command.args(words_of(self.flags_variable())).args(objects);
        if self.is_microsoft() {
            command.args([
                "-LD",
                &format!("-Fe{output}"),
                "-link",
                &format!("-LIBPATH:{binaries}"),
            ]);
            command.args(libraries.iter().map(|name| format!("{name}.lib")));
            command.args(words_of("LDFLAGS"));
            return command;
        }
        command.args(["-shared", "-o", output, &format!("-L{binaries}")]);
        command.args(match env::consts::OS {
            "windows" => &["-static"][..],
            "macos" => &["-Wl,-rpath,@loader_path"],
            // A function that is missing must not end a run later. One of the model's that has a
            // namesake in the C library, such as `step`, must stay the model's.
            _ => &["-Wl,--no-undefined", "-Wl,-Bsymbolic", "-Wl,-rpath,$ORIGIN"],
        });
        command.args(words_of("LDFLAGS")).args(libraries.iter().map(|name| format!("-l{name}")));
        command.args(["-lm", "-ldl", "-lpthread"].into_iter().filter(|_| cfg!(unix)));
        command
    }
}

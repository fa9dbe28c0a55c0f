//! Builds the library of an FMU that has sources, and no binary for this platform.

mod compiler;
mod headers;
mod recipe;

use std::collections::HashSet;
use std::env::consts::DLL_EXTENSION;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::{fs, thread};

use self::compiler::{Compiler, HEADERS};
use self::recipe::Recipe;
use super::archive::resolve;
use super::cannot;
use crate::cache::{self, Key};
use crate::description::{Capabilities, ModelDescription};
use crate::error::Error;
use crate::tool;

/// One listed file, and the commands that read it.
struct Unit {
    file: String,
    object: String,
    preprocess: Command,
    compile: Command,
}

/// Returns the library in the cache. `root` is a private folder with a copy of the sources and of
/// the folder `binaries`, so the compiler finds nothing of the FMU that the key does not cover.
pub(super) fn library(
    root: &Path,
    binaries: &Path,
    model: &ModelDescription,
    interface: &Capabilities,
) -> Result<PathBuf, Error> {
    let recipe = Recipe::read(root, model, interface)?;
    let needs = |is_cpp| recipe.files().any(|(set, file)| set.is_cpp(file) == is_cpp);
    let find = |is_cpp| needs(is_cpp).then(|| Compiler::find(is_cpp)).transpose();
    let compilers = [find(false)?, find(true)?];
    let mut units = Vec::new();
    for (index, (set, file)) in recipe.files().enumerate() {
        let Some(compiler) = &compilers[usize::from(set.is_cpp(file))] else { continue };
        let object = format!("{index}.{}", if cfg!(windows) { "obj" } else { "o" });
        let preprocess = compiler.translate(set, file, None)?;
        let compile = compiler.translate(set, file, Some(&object))?;
        units.push(Unit { file: file.to_owned(), object, preprocess, compile });
    }
    let output = format!("library.{DLL_EXTENSION}");
    // That for C++, if there is one, knows its own runtime.
    let linker = compilers.iter().flatten().last().expect("a recipe has a file");
    let link = |objects: &[String]| linker.link(objects, &recipe.libraries, binaries, &output);

    let (mut key, mut included) = (Key::new(), HashSet::new());
    key.add_files(root, |_, bytes| included.extend(included_names(bytes)))?;
    let versions = compilers.iter().flatten().map(|compiler| compiler.version.as_str());
    for text in
        versions.map(str::to_owned).chain(headers::files().into_iter().map(|(_, text)| text))
    {
        key.add(text);
    }
    for command in units.iter().map(|unit| &unit.compile).chain([&link(&[])]) {
        key.add(format!("{command:?}"));
    }
    cache::file(&key, DLL_EXTENSION, || {
        write_headers(&root.join(HEADERS)).map_err(|e| cannot("write the FMI headers", e))?;
        let name = |unit: &Unit| Path::new(&unit.file).file_name().unwrap_or_default().to_owned();
        if units.iter().any(|unit| included.contains(&name(unit))) {
            drop_included(&mut units, root);
        }
        compile(&mut units, root)?;
        let objects: Vec<_> = units.into_iter().map(|unit| unit.object).collect();
        run(&mut link(&objects), root, "link them")?;
        Ok(root.join(&output))
    })
}

fn write_headers(folder: &Path) -> std::io::Result<()> {
    fs::create_dir(folder)?;
    headers::files().iter().try_for_each(|(name, text)| fs::write(folder.join(name), text))
}

/// The last part of each path that a file may include.
fn included_names(bytes: &[u8]) -> impl Iterator<Item = OsString> {
    bytes.split(|&byte| byte == b'\n').filter_map(|line| {
        let directive = line.trim_ascii_start().strip_prefix(b"#")?.trim_ascii_start();
        let rest = String::from_utf8_lossy(directive.strip_prefix(b"include")?);
        Some(rest.split(['"', '<', '>']).nth(1)?.rsplit(['/', '\\']).next()?.into())
    })
}

/// Some FMUs also list the files that another one includes, which must not be compiled again.
/// Only the preprocessor knows which `#include` counts, and marks each file that it enters.
fn drop_included(units: &mut Vec<Unit>, root: &Path) {
    let mut included = HashSet::new();
    for unit in units.iter_mut() {
        // A file that is only a part may fail here. Any other fails again when it is compiled.
        let outcome = tool::run(unit.preprocess.current_dir(root));
        let text = outcome.map(|outcome| outcome.words).unwrap_or_default();
        let marks =
            text.lines().filter(|line| line.starts_with("# 1 ") || line.contains("#line 1 "));
        let paths = marks.filter_map(|line| {
            // Microsoft's compiler gives absolute paths.
            let (path, folder) = (line.split('"').nth(1)?, root.file_name()?.to_str()?);
            resolve("", path.rsplit(folder).next()?)
        });
        included.extend(paths.filter(|path| *path != unit.file));
    }
    units.retain(|unit| !included.contains(&unit.file));
}

fn compile(units: &mut [Unit], root: &Path) -> Result<(), Error> {
    let threads = thread::available_parallelism().map_or(1, usize::from).min(units.len());
    let (waiting, failure) = (Mutex::new(units.iter_mut()), OnceLock::new());
    let next = || waiting.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || {
        while let Some(unit) = next().filter(|_| failure.get().is_none()) {
            if let Err(error) = run(&mut unit.compile, root, &format!("compile {}", unit.file)) {
                failure.get_or_init(|| error);
            }
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads {
            // Without a thread it only takes longer.
            let _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    failure.into_inner().map_or(Ok(()), Err)
}

fn run(command: &mut Command, root: &Path, task: &str) -> Result<(), Error> {
    let name = command.get_program().to_string_lossy().into_owned();
    // The compiler's own temporary files then go when ours do.
    let outcome = tool::run(command.current_dir(root).env("TMPDIR", root));
    let tool::Outcome { status, words } =
        outcome.map_err(|error| cannot(&format!("start `{name}`"), error))?;
    if status.success() {
        return Ok(());
    }
    Err(Error::input(format!("`{name}` failed to {task} ({status}):{}", tool::quoted(&words))))
}

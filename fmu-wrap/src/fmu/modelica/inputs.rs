//! The files that OpenModelica may read for a model. The cache's key must miss none of them, so a
//! library or a file counts as soon as its name appears.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::cache::Key;
use crate::error::Error;
use crate::fmu::cannot;

const PACKAGE_FILE: &str = "package.mo";
/// What external functions are built from.
const CODE_EXTENSIONS: [&str; 10] =
    ["c", "h", "cpp", "hpp", "inc", "a", "so", "dylib", "lib", "dll"];

pub(super) struct Inputs {
    /// The files and the packages' folders to load, that of the model last.
    pub(super) roots: Vec<PathBuf>,
    /// Where other libraries are looked for.
    pub(super) search_path: Vec<PathBuf>,
    /// The class that the model's path stands for, if that lies inside a package.
    pub(super) inner_class: Option<String>,
}

pub(super) fn is_source(path: &Path) -> bool {
    if path.is_dir() { is_package(path) } else { is_modelica_file(path) }
}

fn is_modelica_file(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("mo"))
}

fn is_package(folder: &Path) -> bool {
    folder.join(PACKAGE_FILE).is_file()
}

/// The file that loads a root.
pub(super) fn main_file(root: &Path) -> PathBuf {
    if root.is_dir() { root.join(PACKAGE_FILE) } else { root.to_owned() }
}

impl Inputs {
    pub(super) fn new(model: &Path, libraries: &[PathBuf]) -> Result<Self, Error> {
        let (mut roots, mut search_path) = (Vec::new(), Vec::new());
        for library in libraries {
            let read = format!("read the library {}", library.display());
            let path = existing(library).map_err(|error| cannot(&read, error))?;
            if is_source(&path) {
                roots.push(root_of(&path).0);
            } else if !libraries_in(&path).is_empty() {
                search_path.push(path);
            } else {
                let cause = "it is no .mo file, no package and no folder of libraries";
                return Err(Error::input(format!("cannot {read}: {cause}")));
            }
        }
        let (root, inner_class) = root_of(&existing(model).map_err(|e| cannot("read it", e))?);
        roots.retain(|other| *other != root);
        roots.push(root);
        search_path.extend(roots.iter().filter_map(|root| Some(root.parent()?.to_owned())));
        search_path.extend(installed_folders().filter_map(|folder| existing(&folder).ok()));
        Ok(Self { roots, search_path, inner_class })
    }

    /// Paths count too, since an FMU can look for its data where the library was.
    pub(super) fn add_to(&self, key: &mut Key) -> Result<(), Error> {
        let mut unnamed: BTreeMap<Vec<u8>, Vec<PathBuf>> = BTreeMap::new();
        for path in self.search_path.iter().flat_map(|folder| libraries_in(folder)) {
            if !self.roots.contains(&path) {
                unnamed.entry(class_of(&path).into_bytes()).or_default().push(path);
            }
        }
        let (mut waiting, mut added) = (self.roots.clone(), BTreeSet::new());
        let mut others = BTreeSet::new();
        while let Some(root) = waiting.pop() {
            if !added.insert(root.clone()) {
                continue;
            }
            key.add_text(&root).add_files(&root, |file, text| {
                if is_modelica_file(file) {
                    let words = text.split(|&byte| !is_in_word(byte.into()));
                    let names = words.filter(|word| !word.is_empty());
                    waiting.extend(names.filter_map(|name| unnamed.remove(name)).flatten());
                    others.extend(named_files(text, file.parent().filter(|_| file == root)));
                }
            })?;
        }
        others.iter().try_for_each(|path| key.add_text(path).add_files(path, |_, _| {}))
    }
}

/// Windows' canonical paths have a prefix that OpenModelica does not know.
fn existing(path: &Path) -> std::io::Result<PathBuf> {
    let canonical = fs::canonicalize(path)?;
    if cfg!(windows) { std::path::absolute(path) } else { Ok(canonical) }
}

/// The outermost package around a file or a folder, and the name of what lies there inside it.
fn root_of(path: &Path) -> (PathBuf, Option<String>) {
    let mut root = path.parent().filter(|_| path.ends_with(PACKAGE_FILE)).unwrap_or(path);
    let mut names = vec![class_of(root)];
    while let Some(package) = root.parent().filter(|it| is_package(it)) {
        root = package;
        names.insert(0, class_of(package));
    }
    (root.to_owned(), (names.len() > 1).then(|| names.join(".")))
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// A version may follow the name, as in `Modelica 4.0.0`.
fn class_of(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.chars().take_while(|&c| is_in_word(c)).collect()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn libraries_in(folder: &Path) -> BTreeSet<PathBuf> {
    entries(folder).filter(|path| is_source(path) && path.exists()).collect()
}

fn installed_folders() -> impl Iterator<Item = PathBuf> {
    let lists = ["OPENMODELICALIBRARY", "MODELICAPATH"].into_iter().filter_map(env::var_os);
    let listed = lists.flat_map(|list| env::split_paths(&list).collect::<Vec<_>>());
    let home = if cfg!(windows) { env::var_os("APPDATA").map(Into::into) } else { env::home_dir() };
    listed.chain(home.map(|home| home.join(".openmodelica").join("libraries")))
}

/// The data and the code that a file's strings name outside its package. One that is in no package
/// has its own `folder`, in which names and `modelica://` addresses lead.
fn named_files(text: &[u8], folder: Option<&Path>) -> Vec<PathBuf> {
    let is_code = |path: &Path| {
        path.extension().is_some_and(|it| CODE_EXTENSIONS.iter().any(|code| it == *code))
    };
    let mut files = Vec::from_iter(folder.map(|it| it.join("Resources")).filter(|it| it.is_dir()));
    // Every quotation mark parts them, so that `"#include \"f.c\""` gives its file too.
    let pieces = text.split(|&byte| byte == b'"').filter(|piece| !piece.contains(&b'\n'));
    for piece in pieces.filter_map(|piece| str::from_utf8(piece).ok()) {
        let piece = piece.trim_end_matches('\\');
        let name = match piece.strip_prefix("modelica://") {
            Some(address) => address.split_once('/').map_or(".", |(_, path)| path),
            None if piece.is_empty() => continue,
            None => piece.strip_prefix("file://").unwrap_or(piece),
        };
        let path = folder.unwrap_or(Path::new("")).join(name);
        // The system's own files change by themselves.
        if !path.is_absolute() || path.starts_with("/proc") || path.starts_with("/sys") {
            continue;
        }
        // Code may include its neighbours.
        let code_folder = if is_code(&path) { path.parent().unwrap_or(&path) } else { &path };
        files.extend(entries(code_folder).filter(|it| is_code(it) && it.is_file()));
        files.extend(path.is_file().then_some(path));
    }
    files
}

//! What an FMU asks to have compiled. All of its text is checked here, before a compiler sees it.

use std::path::Path;

use crate::description::{Capabilities, InterfaceType, ModelDescription};
use crate::error::Error;
use crate::fmu::archive::resolve;
use crate::fmu::{LIMITS, platform};
use crate::text::xml::{self, Element, Fault, Visitor};
use crate::text::{decode, read_file};

const BUILD_DESCRIPTION: &str = "sources/buildDescription.xml";

/// OpenModelica states these only in its own build scripts.
const OPENMODELICA_DEFINITIONS: [&str; 3] =
    ["OMC_MINIMAL_RUNTIME=1", "OMC_FMI_RUNTIME=1", "CMINPACK_NO_DLL"];

#[derive(Debug, Default)]
pub(super) struct Recipe {
    pub(super) sets: Vec<FileSet>,
    /// Names to link with, such as `m`.
    pub(super) libraries: Vec<String>,
}

/// Files that are compiled alike. Each path begins with `sources`, so none can pass for an option.
#[derive(Debug, Default)]
pub(super) struct FileSet {
    pub(super) files: Vec<String>,
    pub(super) include_folders: Vec<String>,
    /// `NAME` or `NAME=VALUE`.
    pub(super) definitions: Vec<String>,
    /// In lower case, such as `c99` or `c++17`.
    pub(super) language: String,
    /// Options that are never passed on. The user must give them too.
    pub(super) demands: Vec<String>,
}

impl Recipe {
    /// From the build description under `root`, which FMI 2 may have too, or else FMI 2's list.
    pub(super) fn read(
        root: &Path,
        model: &ModelDescription,
        interface: &Capabilities,
    ) -> Result<Self, Error> {
        let mut recipe = match Self::described(root, model, &interface.model_identifier)? {
            Some(recipe) => recipe,
            None => {
                let mut set = FileSet::default();
                // Interfaces of one identifier share a library, and may each list a part of it.
                let both = [InterfaceType::ModelExchange, InterfaceType::CoSimulation];
                let sharing = both
                    .into_iter()
                    .filter_map(|it| model.capabilities(it))
                    .filter(|it| it.model_identifier == interface.model_identifier);
                let mut names = sharing.flat_map(|it| &it.source_files);
                names.try_for_each(|name| set.add_file(name)).map_err(Error::input)?;
                Self { sets: vec![set], libraries: Vec::new() }
            }
        };
        if recipe.files().next().is_none() {
            return Err(Error::input("it lists no files to compile for this platform"));
        }
        if let Some((_, file)) = recipe.files().find(|(_, file)| !root.join(file).is_file()) {
            return Err(Error::input(format!("{file} is listed, but missing")));
        }
        for set in recipe.sets.iter_mut().filter(|_| model.is_from_openmodelica()) {
            set.definitions.extend(OPENMODELICA_DEFINITIONS.map(String::from));
            set.definitions.extend(cfg!(unix).then(|| "OM_HAVE_PTHREADS".to_owned()));
        }
        Ok(recipe)
    }

    fn described(
        root: &Path,
        model: &ModelDescription,
        identifier: &str,
    ) -> Result<Option<Self>, Error> {
        let path = root.join(BUILD_DESCRIPTION);
        if !path.is_file() {
            return Ok(None);
        }
        let bytes = read_file(&path, LIMITS.description_bytes)
            .map_err(|error| Error::input(format!("{BUILD_DESCRIPTION}: {error}")))?;
        let (text, platforms) = (decode(&bytes), platform::folders(model.fmi_version()));
        let mut reader = Reader { identifier, platforms, found: Vec::new() };
        xml::walk(&text, &mut reader).map_err(|fault| {
            let line = fault.line(&text);
            Error::input(format!("{BUILD_DESCRIPTION}, line {line}: {}", fault.message))
        })?;
        // One for this very platform comes first, and then one that needs no options.
        let best = reader.found.into_iter().min_by_key(|(is_generic, recipe)| {
            (*is_generic, recipe.sets.iter().any(|set| !set.demands.is_empty()))
        });
        Ok(best.map(|(_, recipe)| recipe))
    }

    pub(super) fn files(&self) -> impl Iterator<Item = (&FileSet, &str)> {
        self.sets.iter().flat_map(|set| set.files.iter().map(move |file| (set, file.as_str())))
    }
}

impl FileSet {
    pub(super) fn is_cpp(&self, file: &str) -> bool {
        self.language.starts_with("c++") || extension(file) != "c"
    }

    fn add_file(&mut self, name: &str) -> Result<(), String> {
        let path = source_path(name)?;
        match extension(&path).as_str() {
            "h" | "hh" | "hpp" | "hxx" | "inc" => {}
            "c" | "cc" | "cpp" | "cxx" if self.files.contains(&path) => {}
            "c" | "cc" | "cpp" | "cxx" => self.files.push(path),
            _ => return Err(format!("`{name}` is neither a C nor a C++ file")),
        }
        Ok(())
    }

    fn define(&mut self, name: &str, value: Option<&str>) -> Result<(), String> {
        if !is_word(name, "") {
            return Err(format!("`{name}` is not the name of a macro"));
        }
        if value.is_some_and(|value| value.contains(char::is_control)) {
            return Err(format!("the value of `{name}` holds a control character"));
        }
        self.definitions.push(value.map_or(name.to_owned(), |value| format!("{name}={value}")));
        Ok(())
    }

    fn add_option(&mut self, option: &str) -> Result<(), String> {
        match option.strip_prefix(['-', '/']).unwrap_or_default().split_at_checked(1) {
            Some(("D", rest)) if !rest.is_empty() && !rest.contains(['"', '\'', '\\']) => {
                let (name, value) = rest.split_once('=').unzip();
                self.define(name.unwrap_or(rest), value)?;
            }
            Some(("I", rest)) if !rest.is_empty() => self.include_folders.push(source_path(rest)?),
            Some(("s", rest)) if rest.starts_with("td=") => {
                self.language = rest["td=".len()..].replace("gnu++", "c++").replace("gnu", "c");
            }
            // These change nothing that the model computes.
            Some(("O" | "g" | "w" | "c", rest)) if rest.len() <= 1 => {}
            Some(("W", rest)) if !rest.contains(',') => {}
            Some(("f", "PIC" | "pic") | ("p", "edantic") | ("M", "T" | "D")) => {}
            _ => self.demands.push(option.to_owned()),
        }
        Ok(())
    }
}

fn extension(path: &str) -> String {
    path.rsplit_once('.').unwrap_or_default().1.to_ascii_lowercase()
}

fn is_word(text: &str, marks: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
    text.starts_with(is_plain) && text.chars().all(|c| is_plain(c) || marks.contains(c))
}

fn source_path(name: &str) -> Result<String, String> {
    let is_absolute = name.starts_with(['/', '\\']) || name.contains(':');
    let path = resolve("sources", name).filter(|path| Path::new(path).starts_with("sources"));
    match path.filter(|_| !is_absolute) {
        None => Err(format!("`{name}` leads out of the folder of sources")),
        // Compilers hand a file's bare name to their parts, which read options from `@FILE`.
        Some(path) if path.contains("/@") || path.contains(char::is_control) => {
            Err(format!("`{name}` is not a name that a compiler can be given"))
        }
        Some(path) => Ok(path),
    }
}

/// Collects the build configurations that fit, each with whether it is for any platform.
struct Reader<'a> {
    identifier: &'a str,
    platforms: [String; 2],
    found: Vec<(bool, Recipe)>,
}

#[derive(Clone, Copy)]
enum Scope {
    Root,
    Configuration,
    Set,
    Ignored,
}

impl Visitor for Reader<'_> {
    type Scope = Scope;

    fn open(&mut self, parent: Option<Scope>, tag: &Element) -> Result<Scope, Fault> {
        let recipe = self.found.last_mut().map(|(_, recipe)| recipe);
        match (parent, tag.name, recipe) {
            (None, ..) => return Ok(Scope::Root),
            (Some(Scope::Root), "BuildConfiguration", _) => {
                let platform = tag.word("platform");
                if tag.required("modelIdentifier")? == self.identifier
                    && platform.is_none_or(|it| self.platforms.iter().any(|ours| ours == it))
                {
                    self.found.push((platform.is_none(), Recipe::default()));
                    return Ok(Scope::Configuration);
                }
            }
            (Some(Scope::Configuration), "SourceFileSet", Some(recipe)) => {
                let language = tag.word("language").unwrap_or_default().to_ascii_lowercase();
                let mut set = FileSet { language, ..FileSet::default() };
                let mut options = tag.get("compilerOptions").unwrap_or_default().split_whitespace();
                options.try_for_each(|it| set.add_option(it)).map_err(|cause| tag.fault(cause))?;
                recipe.sets.push(set);
                return Ok(Scope::Set);
            }
            (Some(Scope::Configuration), "Library", Some(recipe)) => {
                let name = tag.required("name")?;
                if !is_word(name, "+-.") {
                    return Err(tag.fault(format!("`{name}` is not the name of a library")));
                }
                recipe.libraries.push(name.to_owned());
            }
            (Some(Scope::Set), _, Some(Recipe { sets, .. })) => {
                sets.last_mut().map_or(Ok(()), |set| add_to_set(set, tag))?;
            }
            _ => {}
        }
        Ok(Scope::Ignored)
    }

    fn close(&mut self, _: Scope) -> Result<(), Fault> {
        Ok(())
    }
}

fn add_to_set(set: &mut FileSet, tag: &Element) -> Result<(), Fault> {
    let added = match tag.name {
        "SourceFile" => set.add_file(tag.required("name")?),
        "IncludeDirectory" => {
            source_path(tag.required("name")?).map(|path| set.include_folders.push(path))
        }
        "PreprocessorDefinition" if !tag.flag("optional") => {
            set.define(tag.required("name")?, tag.get("value"))
        }
        _ => Ok(()),
    };
    added.map_err(|cause| tag.fault(cause))
}

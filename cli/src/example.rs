//! `fmu-qss example`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{fs, io};

use fmu_qss_fixtures::{Fixture, Study};
use fmu_wrap::Error;

use crate::args::Example;
use crate::failure::{Failure, Result, print};
use crate::text;

/// Holds a checksum of each file as this command left it. Any other file is the user's.
const RECEIPT: &str = ".fmu-qss-example";

/// `run` carries out a command line, so that the one printed is the one that ran.
pub(crate) fn example(flags: &Example, run: fn(Vec<OsString>) -> Result) -> Result {
    let Some(name) = &flags.name else {
        let rows: Vec<_> =
            examples().map(|(name, summary, _)| [name, summary].map(String::from)).collect();
        return print(&format!("{}\nRun one with: fmu-qss example NAME\n", text::columns(&rows)));
    };
    let subject = find(name)?;
    let mut folder = Folder::open(flags.output_dir.clone().unwrap_or_else(|| name.into()))?;

    let (verb, sources) = subject.sources()?;
    let results = [("--output-file", format!("{name}.csv")), ("--plot", format!("{name}.svg"))];

    let mut command: Vec<OsString> = vec!["fmu-qss".into(), verb.into()];
    for (flags, file, bytes) in &sources {
        folder.check(file, Some(bytes))?;
        if let Some(flags) = flags {
            command.extend(flags.iter().map(OsString::from));
            command.push(folder.path.join(file).into());
        }
    }
    for (flag, file) in &results {
        if !flags.no_run {
            folder.check(file, None)?;
        }
        command.extend([flag.into(), folder.path.join(file).into()]);
    }
    for (_, file, bytes) in &sources {
        let path = folder.path.join(file);
        fs::write(&path, bytes).map_err(|error| cannot(&path, &error))?;
        folder.claim(file)?;
    }

    let words: Vec<_> = command.iter().map(|word| shell_word(&word.to_string_lossy())).collect();
    print(&format!("{}\n", words.join(" ")))?;
    if flags.no_run {
        return Ok(());
    }
    let outcome = run(command);
    results.iter().try_for_each(|(_, file)| folder.claim(file)).and(outcome)
}

enum Subject {
    Fmu(Fixture),
    System(Study),
}

/// A file's name and content, after the flags that go before it if the command names it.
type Source = (Option<&'static [&'static str]>, String, Vec<u8>);

impl Subject {
    /// The command that runs it, and its files.
    fn sources(&self) -> Result<(&'static str, Vec<Source>)> {
        let mut sources: Vec<Source> = Vec::new();
        match self {
            Self::Fmu(fixture) => {
                let name = fixture.name();
                sources.push((Some(&[]), format!("{name}.fmu"), archive(*fixture)?));
                if let Some(table) = fixture.input_table() {
                    sources.push((
                        Some(&["--input-file"]),
                        format!("{name}.input.csv"),
                        table.into(),
                    ));
                }
                Ok(("simulate", sources))
            }
            Self::System(study) => {
                for (file, text) in study.texts() {
                    sources.push((sources.is_empty().then_some(&[]), file.into(), text.into()));
                }
                for part in study.fixtures() {
                    sources.push((None, format!("{}.fmu", part.name()), archive(part)?));
                }
                Ok(("cosim", sources))
            }
        }
    }
}

fn archive(fixture: Fixture) -> Result<Vec<u8>> {
    let scratch =
        tempfile::tempdir().map_err(|error| cannot(Path::new("the temporary folder"), &error))?;
    fixture.write(&scratch).and_then(fs::read).map_err(|error| cannot(scratch.path(), &error))
}

/// Each with its name and summary.
fn examples() -> impl Iterator<Item = (&'static str, &'static str, Subject)> {
    let fmus = Fixture::all().filter(Fixture::is_example);
    let systems = Study::all().map(|it| (it.name(), it.summary(), Subject::System(it)));
    fmus.map(|it| (it.name(), it.summary(), Subject::Fmu(it))).chain(systems)
}

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    examples().map(|(name, ..)| name)
}

fn find(name: &str) -> Result<Subject> {
    examples().find(|&(known, ..)| known == name).map(|(.., subject)| subject).ok_or_else(|| {
        let part = name.to_lowercase();
        let longer = names().find(|known| part.len() > 2 && known.contains(&part));
        Failure::usage(match longer.or_else(|| fmu_qss_text::suggest(name, names())) {
            Some(similar) => format!("no example `{name}`; did you mean `{similar}`?"),
            None => format!("no example `{name}`; `fmu-qss example` lists them"),
        })
    })
}

struct Folder {
    path: PathBuf,
    receipt: String,
}

impl Folder {
    fn open(path: PathBuf) -> Result<Self> {
        // Or the printed command would take it for a flag.
        let path =
            if path.to_string_lossy().starts_with('-') { Path::new(".").join(path) } else { path };
        if !path.is_dir() {
            let made =
                fs::create_dir_all(&path).and_then(|()| fs::write(path.join(".gitignore"), "*\n"));
            made.map_err(|error| cannot(&path, &error))?;
        }
        Ok(Self { receipt: fs::read_to_string(path.join(RECEIPT)).unwrap_or_default(), path })
    }

    /// Refuses to replace a file unless it is ours, is empty, or holds just what it is going to.
    fn check(&self, file: &str, coming: Option<&[u8]>) -> Result {
        let path = self.path.join(file);
        let is_ours = |bytes: &[u8]| self.receipt.contains(&receipt_line(file, bytes));
        match fs::read(&path) {
            Ok(bytes) if bytes.is_empty() || coming == Some(&bytes) || is_ours(&bytes) => Ok(()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            _ => {
                let cause =
                    "it is not as the example left it; move it away, or give another --output-dir";
                Err(cannot(&path, &cause))
            }
        }
    }

    fn claim(&mut self, file: &str) -> Result {
        let Ok(bytes) = fs::read(self.path.join(file)) else { return Ok(()) };
        let line = receipt_line(file, &bytes);
        if !self.receipt.contains(&line) {
            self.receipt += &line;
        }
        let path = self.path.join(RECEIPT);
        fs::write(&path, &self.receipt).map_err(|error| cannot(&path, &error))
    }
}

/// The checksum is FNV-1a, which unlike the standard hasher is the same in every release.
fn receipt_line(file: &str, bytes: &[u8]) -> String {
    let mix = |sum: u64, &byte: &u8| (sum ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x} {file}\n", bytes.iter().fold(0xcbf2_9ce4_8422_2325, mix))
}

/// For a Unix shell, or on Windows for PowerShell.
fn shell_word(word: &str) -> String {
    let is_plain =
        |c: char| c.is_alphanumeric() || "-_./:".contains(c) || c == std::path::MAIN_SEPARATOR;
    if word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', if cfg!(windows) { "''" } else { r"'\''" }))
    }
}

fn cannot(path: &Path, cause: &dyn std::fmt::Display) -> Failure {
    Error::input(format!("cannot write: {cause}")).in_file(path).into()
}

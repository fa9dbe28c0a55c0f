//! What makes two sweeps the same, so that one may resume the other. No path is part of it.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use cosim_systems::results::CsvLines;
use fmu_wrap::Error;
use serde_json::{Map, Value as Json, json};
use sha2::{Digest, Sha256};

use super::flags::{self, Flags};
use super::runs::Runs;
use super::subject::Subject;
use crate::failure::{Failure, Result};
use crate::text;

/// Rises when a file or a key of the folder changes its meaning or goes away.
const FORMAT_VERSION: u32 = 1;

/// The contents of `sweep.json`. On the way, every value of every run is checked.
pub(super) fn describe(
    flags: &Flags,
    arguments: &[OsString],
    subject: &Subject,
    runs: &Runs,
) -> Result<Json> {
    let (mut values, mut lines) = (Sha256::new(), CsvLines::default());
    for run in 1..=runs.count {
        Failure::if_stopped()?;
        values.update(lines.row(0.0, &runs.values(run)?));
    }
    let files = subject.files.iter().map(|file| {
        let unreadable = |error| Error::input(format!("cannot read: {error}")).in_file(file);
        Ok(digest(file).map_err(unreadable)?)
    });
    let files = files.collect::<Result<Vec<String>>>()?;
    let inputs = flags.model.files();
    let shared = flags::shared_flags(arguments).into_iter().map(|(flag, values)| {
        let is_file = |value: &&OsString| {
            (flag.ends_with("-file") || flag == "library") && inputs.contains(&value.as_ref())
        };
        let texts = values.iter().filter(|value| !is_file(value)).map(|value| {
            let text = value.to_string_lossy();
            fmu_qss_text::number(&text).map_or_else(|_| text.into_owned(), text::number)
        });
        let texts = texts.collect();
        (flag, texts)
    });
    Ok(json!({
        "format_version": FORMAT_VERSION,
        "fmu_qss": env!("CARGO_PKG_VERSION"),
        "kind": if subject.is_system { "system" } else { "model" },
        "files_sha256": files,
        "flags": shared.collect::<Map<_, _>>(),
        "names": runs.names,
        "runs": runs.count,
        "values_sha256": hexadecimal(values),
    }))
}

/// In words, how a stored sweep differs from the wanted one.
pub(super) fn difference(stored: &Json, wanted: &Json) -> Option<String> {
    let differs = |key: &str| stored[key] != wanted[key];
    if differs("format_version") || differs("fmu_qss") {
        return Some(format!("by fmu-qss {}", stored["fmu_qss"].as_str().unwrap_or("?")));
    }
    let flags = [stored, wanted].into_iter().filter_map(|it| it["flags"].as_object()).flatten();
    let mut flags = flags.map(|(flag, _)| flag);
    if let Some(flag) = flags.find(|&flag| stored["flags"][flag] != wanted["flags"][flag]) {
        return Some(format!("with another --{flag}"));
    }
    if differs("files_sha256") {
        return Some("of another FMU, system or input file".to_owned());
    }
    ["names", "runs", "values_sha256"].into_iter().any(differs).then(|| "over other values".into())
}

/// That of a folder covers the name and the digest of all that it holds.
fn digest(path: &Path) -> io::Result<String> {
    let mut hasher = Sha256::new();
    if path.is_dir() {
        let mut entries = fs::read_dir(path)?.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_key(fs::DirEntry::file_name);
        for entry in entries {
            // Links to folders may form a cycle, and Python writes its cache into an FMU that runs.
            let is_folder = entry.file_type()?.is_dir() && entry.file_name() != "__pycache__";
            if is_folder || entry.path().is_file() {
                hasher.update(entry.file_name().as_encoded_bytes());
                hasher.update(digest(&entry.path())?);
            }
        }
    } else {
        let (mut file, mut buffer) = (File::open(path)?, vec![0; 1 << 16]);
        while let count @ 1.. = file.read(&mut buffer)? {
            hasher.update(&buffer[..count]);
        }
    }
    Ok(hexadecimal(hasher))
}

fn hexadecimal(hasher: Sha256) -> String {
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

//! Reads and unpacks `.fmu` archives, keeping every entry and link inside the private folder.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use zip::ZipArchive;

use super::folder::TempDir;
use super::{DESCRIPTION_FILE, Limits, cannot, folder, read_bounded};
use crate::error::Error;

const MAX_LINK_BYTES: u64 = 4096;
/// Removing a folder takes a file descriptor for each level.
const MAX_PATH_DEPTH: usize = 100;
/// Room for the records that end an archive, and the longest comment.
const TAIL_BYTES: u64 = 1 << 17;
const SHORT_TAIL_BYTES: u64 = 1 << 10;
/// Touching more memory costs a small FMU more than the calls that it saves.
const WRITE_BUFFER_BYTES: usize = 1 << 16;

struct Entry {
    /// Relative to the root, with forward slashes and without `.` or `..`.
    path: String,
    is_folder: bool,
}

pub(super) struct Archive {
    zip: ZipArchive<BufReader<File>>,
    entries: Vec<Entry>,
    limits: Limits,
    unpacked: Option<TempDir>,
    /// Where another process has unpacked it.
    pub(super) borrowed: Option<PathBuf>,
}

impl Archive {
    /// `kind` is what the file should be, such as "an FMU", and `main` the file at its top.
    pub(super) fn open(path: &Path, limits: Limits, kind: &str, main: &str) -> Result<Self, Error> {
        let mut file = File::open(path).map_err(|error| cannot("open the file", error))?;
        let check_count = |count: u64| match limits.entries as u64 {
            limit if count <= limit => Ok(()),
            limit => Err(Error::input(format!("the archive is over the limit of {limit} entries"))),
        };
        check_count(stated_entry_count(&mut file).unwrap_or(0))?;
        let zip = ZipArchive::new(BufReader::new(file)).map_err(|error| {
            Error::input(format!("not {kind}: it cannot be read as a zip archive ({error})"))
                .with_source(error)
        })?;
        check_count(zip.len() as u64)?;
        let entries = zip.file_names().map(|name| {
            let name = name.map_err(|error| cannot("read an entry's name", error))?;
            let path = resolve("", &name).ok_or_else(|| {
                Error::input(format!("the entry `{name}` leads out of the archive"))
            })?;
            if path.split('/').count() > MAX_PATH_DEPTH {
                let start: String = path.chars().take(60).collect();
                let cause = format!("the entry `{start}...` nests over {MAX_PATH_DEPTH} deep");
                return Err(Error::input(cause));
            }
            Ok(Entry { path, is_folder: name.ends_with(['/', '\\']) })
        });
        let mut entries = entries.collect::<Result<Vec<_>, Error>>()?;
        unwrap_folder(&mut entries, main);
        Ok(Self { zip, entries, limits, unpacked: None, borrowed: None })
    }

    pub(super) fn read_description(&mut self) -> Result<Vec<u8>, Error> {
        // Of entries with one name the last counts, here as in unpacking.
        let Some(index) = self.entries.iter().rposition(|e| e.path == DESCRIPTION_FILE) else {
            let misplaced = self.entries.iter().find(|e| e.path.ends_with(DESCRIPTION_FILE));
            let hint = misplaced.map(|e| format!(" at its top, only `{}`", e.path));
            let hint = hint.unwrap_or_default();
            return Err(Error::input(format!("not an FMU: it has no {DESCRIPTION_FILE}{hint}")));
        };
        let file = self.zip.by_index(index).map_err(|e| cannot("read modelDescription.xml", e))?;
        let size = file.size();
        read_bounded(file, size, self.limits)
    }

    pub(super) fn platforms(&self) -> Vec<String> {
        let files = self.entries.iter().filter(|entry| !entry.is_folder);
        let platforms: BTreeSet<_> = files.filter_map(Entry::platform).collect();
        platforms.into_iter().map(str::to_owned).collect()
    }

    /// The folder that holds the resources and these platforms' binaries, filled on first use.
    pub(super) fn unpacked(&mut self, platforms: &[String]) -> Result<&Path, Error> {
        if let Some(ref folder) = self.borrowed {
            return Ok(folder);
        }
        let folder = match self.unpacked.take() {
            Some(folder) => folder,
            None => self.unpack_selected(self.select(platforms))?,
        };
        Ok(self.unpacked.insert(folder).path())
    }

    pub(super) fn has_sources(&self) -> bool {
        self.entries.iter().any(|entry| entry.path.starts_with("sources/"))
    }

    /// Unpacks what lies in these folders, apart from all else.
    pub(super) fn unpack_folders(&mut self, folders: &[&Path]) -> Result<TempDir, Error> {
        let is_wanted =
            |entry: &Entry| folders.iter().any(|it| Path::new(&entry.path).starts_with(it));
        self.unpack((0..self.entries.len()).filter(|&i| is_wanted(&self.entries[i])).collect())
    }

    pub(super) fn unpack_all(&mut self) -> Result<TempDir, Error> {
        self.unpack((0..self.entries.len()).collect())
    }

    /// A library that comes alone goes straight into the root. Making and removing its three folders
    /// would take a fifth of the whole run of a small FMU.
    fn unpack_selected(&mut self, wanted: Vec<usize>) -> Result<TempDir, Error> {
        let mut files = wanted.iter().filter(|&&index| !self.entries[index].is_folder);
        let has_resources = wanted.iter().any(|&index| self.entries[index].platform().is_none());
        let (Some(&index), None, false) = (files.next(), files.next(), has_resources) else {
            return self.unpack(wanted);
        };
        let root = self.folder_for(&[index])?;
        self.unpack_entry(index, root.path(), true).map_err(|e| self.entries[index].failure(e))?;
        Ok(root)
    }

    fn folder_for(&mut self, wanted: &[usize]) -> Result<TempDir, Error> {
        self.check_size(wanted)?;
        folder::private_folder().map_err(|error| cannot("create a temporary folder", error))
    }

    fn unpack(&mut self, wanted: Vec<usize>) -> Result<TempDir, Error> {
        let root = self.folder_for(&wanted)?;
        let mut links = Vec::new();
        for index in wanted {
            let link = self.unpack_entry(index, root.path(), false);
            let target = link.map_err(|error| self.entries[index].failure(error))?;
            links.extend(target.map(|target| (index, target)));
        }
        // Links come last, so that no file is written through one.
        for (index, target) in links {
            let entry = &self.entries[index];
            folder::link(&target, &root.path().join(&entry.path)).map_err(|e| entry.failure(e))?;
        }
        fs::create_dir_all(root.path().join("resources"))
            .map_err(|error| cannot("create the resources folder", error))?;
        Ok(root)
    }

    fn select(&self, platforms: &[String]) -> Vec<usize> {
        let is_resource = |entry: &Entry| entry.path.starts_with("resources/");
        // FMUs that wrap a script or a tool often read their own description.
        let has_resources = self.entries.iter().any(is_resource);
        let is_wanted = |entry: &Entry| {
            is_resource(entry)
                || entry.platform().is_some_and(|p| platforms.iter().any(|wanted| wanted == p))
                || (has_resources && entry.path == DESCRIPTION_FILE)
        };
        (0..self.entries.len()).filter(|&index| is_wanted(&self.entries[index])).collect()
    }

    /// Its entries, the bytes of its description, and the bytes that these platforms need.
    pub(super) fn stated_sizes(&mut self, platforms: &[String]) -> Result<[u64; 3], Error> {
        let description = self.entries.iter().rposition(|entry| entry.path == DESCRIPTION_FILE);
        let unpacked = self.size_of(&self.select(platforms))?;
        Ok([self.entries.len() as u64, self.size_of(description.as_slice())?, unpacked])
    }

    fn size_of(&mut self, wanted: &[usize]) -> Result<u64, Error> {
        let mut total = 0u64;
        for &index in wanted {
            let file = self.zip.by_index_raw(index).map_err(|e| self.entries[index].failure(e))?;
            total = total.saturating_add(file.size());
        }
        Ok(total)
    }

    fn check_size(&mut self, wanted: &[usize]) -> Result<(), Error> {
        let (total, limit) = (self.size_of(wanted)?, self.limits.unpacked_bytes);
        if total > limit {
            let message = format!("it unpacks to {total} bytes, over the limit of {limit}");
            return Err(Error::input(message));
        }
        Ok(())
    }

    /// Writes a file or folder. For a link, returns its target instead.
    fn unpack_entry(
        &mut self,
        index: usize,
        root: &Path,
        flatten: bool,
    ) -> io::Result<Option<PathBuf>> {
        let entry = &self.entries[index];
        let (parent, name) = entry.path.rsplit_once('/').unwrap_or(("", &entry.path));
        let destination = root.join(if flatten { name } else { &entry.path });
        if entry.is_folder {
            return fs::create_dir_all(destination).map(|()| None);
        }
        if !flatten {
            fs::create_dir_all(root.join(parent))?;
        }
        let file = self.zip.by_index(index)?;
        if file.is_symlink() {
            let target = io::read_to_string(file.take(MAX_LINK_BYTES))?;
            let inside = resolve(parent, &target).filter(|_| !target.starts_with(['/', '\\']));
            let escape =
                || io::Error::other(format!("its link to `{target}` leads out of the archive"));
            return Ok(Some(root.join(inside.ok_or_else(escape)?)));
        }
        let size = file.size();
        let mut output = BufWriter::with_capacity(WRITE_BUFFER_BYTES, create(&destination)?);
        if io::copy(&mut file.take(size + 1), &mut output)? > size {
            return Err(io::Error::other("it is larger than its stated size"));
        }
        output.flush().map(|()| None)
    }
}

impl Entry {
    fn platform(&self) -> Option<&str> {
        Some(self.path.strip_prefix("binaries/")?.split_once('/')?.0)
    }

    fn failure(&self, cause: impl std::error::Error + Send + Sync + 'static) -> Error {
        cannot(&format!("unpack `{}`", self.path), cause)
    }
}

/// Whoever zips a folder, and not its contents, gets that folder around them. It is taken off if it
/// holds `main`, and all else but what macOS adds.
fn unwrap_folder(entries: &mut [Entry], main: &str) {
    let is_own = |entry: &&Entry| {
        !entry.is_folder && !entry.path.starts_with("__MACOSX/") && entry.path != ".DS_Store"
    };
    let files = || entries.iter().filter(is_own).map(|entry| entry.path.as_str());
    let folders = files().filter_map(|path| path.strip_suffix(main));
    let outermost =
        folders.filter(|folder| folder.ends_with('/')).min_by_key(|folder| folder.len());
    let Some(folder) = outermost.filter(|folder| files().all(|path| path.starts_with(folder)))
    else {
        return;
    };
    let folder = folder.to_owned();
    for entry in entries {
        match entry.path.strip_prefix(&folder) {
            Some(path) => entry.path = path.to_owned(),
            None => *entry = Entry { path: String::new(), is_folder: true },
        }
    }
}

/// The count in the zip64 end record, which an archive of over 65,535 entries has. The zip library
/// would reserve memory for them all, and read them, before it told us.
pub(super) fn stated_entry_count(file: &mut File) -> Option<u64> {
    let length = file.seek(SeekFrom::End(0)).ok()?;
    let mut read_before = |end: u64, count: u64| {
        let start = file.seek(SeekFrom::Start(end.saturating_sub(count))).ok()?;
        let mut bytes = vec![0; (end - start) as usize];
        file.read_exact(&mut bytes).ok().map(|()| (start, bytes))
    };
    let last = |bytes: &[u8], mark: &[u8]| bytes.windows(4).rposition(|word| word == mark);
    // Few archives have a comment, so a short look comes first.
    let end_record = [SHORT_TAIL_BYTES, TAIL_BYTES].into_iter().find_map(|count| {
        let (start, tail) = read_before(length, count)?;
        Some(start + last(&tail, b"PK\x05\x06")? as u64)
    })?;
    // The locator stands just before the ordinary end record, and after the zip64 one.
    let (locator, _) = read_before(end_record, 20).filter(|it| it.1.starts_with(b"PK\x06\x07"))?;
    let (_, records) = read_before(locator, TAIL_BYTES)?;
    let record = &records[last(&records, b"PK\x06\x06")?..];
    Some(u64::from_le_bytes(record.get(32..40)?.try_into().ok()?))
}

/// Executable, because FMUs start programs from their resources and archives lose the mode.
fn create(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o700);
    options.write(true).create(true).truncate(true).open(path)
}

/// Follows `path` from the folder `base`. `None` if that leaves the root.
pub(super) fn resolve(base: &str, path: &str) -> Option<String> {
    let mut parts = Vec::new();
    for part in base.split('/').chain(path.split(['/', '\\'])) {
        match part {
            "" | "." => {}
            ".." => _ = parts.pop()?,
            _ if cfg!(windows) && is_special_on_windows(part) => return None,
            _ => parts.push(part),
        }
    }
    Some(parts.join("/"))
}

/// Windows reads a colon as a drive, drops trailing dots and spaces, and has devices in every folder.
pub(super) fn is_special_on_windows(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_ascii_uppercase();
    let is_device = matches!(
        stem.as_bytes(),
        b"CON"
            | b"PRN"
            | b"AUX"
            | b"NUL"
            | [b'C', b'O', b'M', b'1'..=b'9']
            | [b'L', b'P', b'T', b'1'..=b'9']
    );
    is_device || name.contains(':') || name.ends_with(['.', ' '])
}

//! Reads what a Linux library needs, and writes libraries that do nothing but need others.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use object::read::elf::{Dyn, FileHeader, Sym};
use object::{NativeEndian, ReadCache, elf};

#[cfg(target_pointer_width = "64")]
type Header = elf::FileHeader64<NativeEndian>;
#[cfg(target_pointer_width = "32")]
type Header = elf::FileHeader32<NativeEndian>;

/// The names by which a library is linked.
#[derive(Default)]
pub(super) struct Links {
    pub(super) soname: Option<OsString>,
    pub(super) needed: Vec<OsString>,
}

/// `None` if the file is no library that can be read. The loader then has the last word.
pub(super) fn links(library: &Path) -> Option<Links> {
    let data = &ReadCache::new(File::open(library).ok()?);
    let sections = Header::parse(data).ok()?.sections(NativeEndian, data).ok()?;
    let (entries, strings) = sections.dynamic(NativeEndian, data).ok()??;
    let strings = sections.strings(NativeEndian, data, strings).ok()?;
    let mut links = Links::default();
    for entry in entries {
        let text = || Some(OsString::from_vec(entry.string(NativeEndian, strings).ok()?.to_vec()));
        match entry.tag(NativeEndian) {
            elf::DT_SONAME => links.soname = Some(text()?),
            elf::DT_NEEDED => links.needed.push(text()?),
            _ => {}
        }
    }
    Some(links)
}

/// Whether the library takes a symbol with such a name from another.
pub(super) fn imports(library: &Path, is_sought: impl Fn(&str) -> bool) -> Option<bool> {
    let data = &ReadCache::new(File::open(library).ok()?);
    let sections = Header::parse(data).ok()?.sections(NativeEndian, data).ok()?;
    let symbols = sections.symbols(NativeEndian, data, elf::SHT_DYNSYM).ok()?;
    let mut names = (symbols.iter().filter(|symbol| symbol.is_undefined(NativeEndian)))
        .filter_map(|symbol| symbol.name(NativeEndian, symbols.strings()).ok());
    (!symbols.is_empty()).then(|| names.any(|name| is_sought(&String::from_utf8_lossy(name))))
}

/// A library with no code and no symbols, for the same processor as `model`.
pub(super) fn empty_library(
    model: &Path,
    soname: Option<&OsString>,
    needed: &[PathBuf],
) -> io::Result<Vec<u8>> {
    const WORD: usize = size_of::<usize>();
    const SEGMENT: usize = if WORD == 8 { 56 } else { 32 };
    const SYMBOL: usize = 8 + 2 * WORD;
    // One empty bucket, and the chain of the null symbol.
    const HASH: [u32; 4] = [1, 1, 0, 0];

    let mut strings = vec![0];
    let mut entries = Vec::new();
    let names = needed.iter().map(|path| (elf::DT_NEEDED, path.as_os_str()));
    for (tag, name) in names.chain(soname.map(|name| (elf::DT_SONAME, &**name))) {
        entries.push((tag, strings.len()));
        strings.extend(name.as_bytes().iter().chain(&[0]));
    }
    let hash_at = size_of::<Header>() + 3 * SEGMENT;
    let symbols_at = hash_at + size_of_val(&HASH);
    let strings_at = symbols_at + SYMBOL;
    let entries_at = (strings_at + strings.len()).next_multiple_of(WORD);
    entries.extend([
        (elf::DT_HASH, hash_at),
        (elf::DT_SYMTAB, symbols_at),
        (elf::DT_SYMENT, SYMBOL),
        (elf::DT_STRTAB, strings_at),
        (elf::DT_STRSZ, strings.len()),
        (elf::DT_NULL, 0),
    ]);
    let end = entries_at + entries.len() * 2 * WORD;

    let mut bytes = vec![0; size_of::<Header>()];
    File::open(model)?.read_exact(&mut bytes)?;
    let (header, _) = object::from_bytes_mut::<Header>(&mut bytes)
        .map_err(|()| io::Error::other("its header cannot be read"))?;
    header.e_entry.set(NativeEndian, 0);
    header.e_phoff.set(NativeEndian, size_of::<Header>() as _);
    header.e_phnum.set(NativeEndian, 3);
    header.e_shoff.set(NativeEndian, 0);
    header.e_shnum.set(NativeEndian, 0);
    header.e_shstrndx.set(NativeEndian, 0);
    // Without the last, the loader would make every stack executable.
    for (kind, start, size, alignment) in [
        (elf::PT_LOAD, 0, end, 1 << 16),
        (elf::PT_DYNAMIC, entries_at, end - entries_at, WORD),
        (elf::PT_GNU_STACK, 0, 0, 16),
    ] {
        let flags = (elf::PF_R | elf::PF_W).to_ne_bytes();
        let (early, late) = if WORD == 8 { (&flags[..], &[][..]) } else { (&[][..], &flags[..]) };
        bytes.extend(kind.to_ne_bytes().iter().chain(early));
        bytes.extend([start, start, start, size, size].map(usize::to_ne_bytes).as_flattened());
        bytes.extend(late.iter().chain(&usize::to_ne_bytes(alignment)));
    }
    bytes.extend(HASH.map(u32::to_ne_bytes).as_flattened());
    bytes.resize(strings_at, 0);
    bytes.extend(strings);
    bytes.resize(entries_at, 0);
    for (tag, value) in entries {
        bytes.extend([tag as usize, value].map(usize::to_ne_bytes).as_flattened());
    }
    Ok(bytes)
}

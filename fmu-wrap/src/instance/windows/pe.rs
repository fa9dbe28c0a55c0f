//! Reads what a Windows library needs, and where its code lies.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use object::read::pe::{ImageNtHeaders, Import, PeFile};
use object::{LittleEndian as Le, ReadCache, pe};

#[cfg(target_pointer_width = "64")]
type Headers = pe::ImageNtHeaders64;
#[cfg(target_pointer_width = "32")]
type Headers = pe::ImageNtHeaders32;

/// All places count from the address at which the library is loaded.
pub(super) struct Image {
    pub(super) needed: Vec<Needed>,
    pub(super) code: Vec<Range<usize>>,
}

/// A library that another takes functions from.
pub(super) struct Needed {
    pub(super) name: String,
    /// Each with the place at which the loader puts its address.
    pub(super) functions: Vec<(String, usize)>,
}

impl Image {
    /// `None` if the file is no library that can be read. The loader then has the last word.
    pub(super) fn read(library: &Path) -> Option<Self> {
        let data = &ReadCache::new(File::open(library).ok()?);
        let file = PeFile::<Headers, _>::parse(data).ok()?;
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let mut needed = Vec::new();
        if let Some(table) = file.import_table().ok()? {
            let mut descriptors = table.descriptors().ok()?;
            while let Some(descriptor) = descriptors.next().ok()? {
                let first = descriptor.first_thunk.get(Le);
                let names = Some(descriptor.original_first_thunk.get(Le)).filter(|&at| at != 0);
                let mut thunks = table.thunks(names.unwrap_or(first)).ok()?;
                let (mut functions, mut place) = (Vec::new(), first as usize);
                while let Some(thunk) = thunks.next::<Headers>().ok()? {
                    if let Import::Name(_, name) = table.import::<Headers>(thunk).ok()? {
                        functions.push((text(name), place));
                    }
                    place += size_of::<usize>();
                }
                let name = text(table.name(descriptor.name.get(Le)).ok()?);
                needed.push(Needed { name, functions });
            }
        }
        let readable_code = pe::IMAGE_SCN_MEM_EXECUTE | pe::IMAGE_SCN_MEM_READ;
        let code = (file.section_table().iter())
            .filter(|section| section.characteristics.get(Le) & readable_code == readable_code)
            .map(|section| section.pe_address_range())
            .map(|(start, size)| start as usize..start as usize + size as usize);
        Some(Self { needed, code: code.collect() })
    }
}

/// The processor that a library is for, spelt as `std::env::consts::ARCH`. `None` if it is no library.
pub(super) fn processor(library: &Path) -> Option<&'static str> {
    let data = &ReadCache::new(File::open(library).ok()?);
    // The machine comes before anything in which the two widths differ.
    let start = pe::ImageDosHeader::parse(data).ok()?.nt_headers_offset();
    let headers: &Headers = object::ReadRef::read_at(data, start.into()).ok()?;
    (headers.signature() == pe::IMAGE_NT_SIGNATURE).then(|| {
        match headers.file_header().machine.get(Le) {
            pe::IMAGE_FILE_MACHINE_I386 => "x86",
            pe::IMAGE_FILE_MACHINE_AMD64 => "x86_64",
            pe::IMAGE_FILE_MACHINE_ARM64 => "aarch64",
            _ => "another processor",
        }
    })
}

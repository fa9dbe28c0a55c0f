//! Reads what a Windows library needs, and where its code lies.

use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::slice;

use object::read::pe::{
    ImageNtHeaders, ImageOptionalHeader, Import, ImportTable, PeFile, SectionTable,
};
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
        Self::new(&file.section_table(), file.import_table().ok()?)
    }

    /// Reads a loaded library, which need not equal the file that is at its path by now.
    ///
    /// # Safety
    ///
    /// A library must be loaded at `start`.
    pub(super) unsafe fn loaded(start: *const u8) -> Option<Self> {
        // SAFETY: the headers take at least a page.
        let page = unsafe { slice::from_raw_parts(start, 4096) };
        let mut place = pe::ImageDosHeader::parse(page).ok()?.nt_headers_offset().into();
        let (headers, directories) = Headers::parse(page, &mut place).ok()?;
        let size = headers.optional_header().size_of_image() as usize;
        // SAFETY: the loader has mapped so much, and only what it has read itself is read.
        let all = unsafe { slice::from_raw_parts(start, size) };
        let imports = directories.get(pe::IMAGE_DIRECTORY_ENTRY_IMPORT);
        let imports = imports.map(|it| ImportTable::new(all, 0, it.virtual_address.get(Le)));
        Self::new(&headers.sections(all, place).ok()?, imports)
    }

    fn new(sections: &SectionTable, imports: Option<ImportTable>) -> Option<Self> {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let mut needed = Vec::new();
        if let Some(table) = imports {
            let mut descriptors = table.descriptors().ok()?;
            while let Some(descriptor) = descriptors.next().ok()? {
                let (mut functions, mut place) =
                    (Vec::new(), descriptor.first_thunk.get(Le) as usize);
                // A few old linkers keep no names beside the addresses.
                let names = Some(descriptor.original_first_thunk.get(Le)).filter(|&at| at != 0);
                let mut thunks = names.and_then(|names| table.thunks(names).ok());
                while let Some(thunk) = thunks.as_mut().and_then(|it| it.next::<Headers>().ok()?) {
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
        let code = (sections.iter())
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

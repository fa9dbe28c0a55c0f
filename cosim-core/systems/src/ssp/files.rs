//! The files that a description refers to.

use std::path::{Path, PathBuf};

use super::xml::Element;
use crate::source::Source;
use crate::spec::Result;

pub(super) struct Files {
    /// The folder of the description.
    pub(super) folder: PathBuf,
    /// What messages call that folder.
    pub(super) shown: PathBuf,
    /// Nothing in a package may refer to a file outside it.
    pub(super) is_package: bool,
}

impl Files {
    /// The path, relative to the folder, in the element's `source`.
    pub(super) fn source_of(&self, element: Element) -> Result<PathBuf> {
        let uri = element.need("source")?;
        if element.get("sourceBase").is_some_and(|base| base != "SSD") {
            return Err(element.unsupported("a `sourceBase` other than SSD"));
        }
        let local = uri.strip_prefix("file://").unwrap_or(uri);
        // One letter is a drive.
        let is_scheme = |(scheme, _): (&str, &str)| scheme.len() > 1 && !scheme.contains('/');
        if local.split_once(':').is_some_and(is_scheme) || local.starts_with('#') {
            return Err(element.unsupported(format!("the source `{uri}`, which is no file,")));
        }
        let paths = [percent_decoded(local), local.to_owned()].map(|it| it.replace('\\', "/"));
        let leaves = |path: &String| {
            Path::new(path).has_root() || path.split('/').any(|it| it == ".." || it.contains(':'))
        };
        if self.is_package && paths.iter().any(leaves) {
            return Err(element.refuse(format!("the source `{uri}` leads out of the package")));
        }
        let found = paths.into_iter().find(|path| self.folder.join(path).exists());
        found.map(PathBuf::from).ok_or_else(|| element.refuse(format!("there is no file `{uri}`")))
    }

    pub(super) fn read(&self, relative: &Path) -> Result<Source> {
        Source::read(&self.folder.join(relative), self.shown.join(relative).display().to_string())
    }
}

fn percent_decoded(uri: &str) -> String {
    let mut pieces = uri.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece[2..].bytes())),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

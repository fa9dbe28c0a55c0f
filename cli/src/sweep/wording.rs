//! Takes out of messages what would differ between two sweeps with the same results.

use std::path::PathBuf;

/// The name of a temporary folder, with `0` for any hexadecimal digit.
const TEMPORARY: &[u8] = b"fmu-0000000000000000-0000000000000000";
const MASK: &str = "fmu-*";

/// Each of the user's files as it was named, and its bare name.
pub(super) struct Wording(Vec<(String, String)>);

impl Wording {
    pub(super) fn new(files: &[PathBuf]) -> Self {
        let pairs = files.iter().filter_map(|file| {
            Some((file.display().to_string(), file.file_name()?.to_string_lossy().into_owned()))
        });
        let mut pairs: Vec<_> = pairs.filter(|(path, name)| path != name).collect();
        pairs.sort_by_key(|(path, _)| std::cmp::Reverse(path.len()));
        Self(pairs)
    }

    pub(super) fn of(&self, message: &str) -> String {
        let bare =
            self.0.iter().fold(message.to_owned(), |text, (path, name)| text.replace(path, name));
        let (mut masked, mut rest) = (String::new(), bare.as_str());
        while let Some((at, _)) =
            rest.match_indices("fmu-").find(|(at, _)| is_temporary(&rest[*at..]))
        {
            // A worker's copy of a library lies one folder deeper than the original.
            if !(masked.ends_with(MASK) && matches!(&rest[..at], "/" | "\\")) {
                masked.extend([&rest[..at], MASK]);
            }
            rest = &rest[at + TEMPORARY.len()..];
        }
        masked + rest
    }
}

fn is_temporary(text: &str) -> bool {
    let fits =
        |(byte, &wanted): (u8, &u8)| byte == wanted || wanted == b'0' && byte.is_ascii_hexdigit();
    text.len() >= TEMPORARY.len() && text.bytes().zip(TEMPORARY).all(fits)
}

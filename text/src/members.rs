//! Names of the form `MEMBER.NAME`, in which both parts may hold dots.

/// Each way to split the text, the longest member's name first.
pub fn splits(text: &str) -> impl DoubleEndedIterator<Item = (&str, &str)> + Clone {
    text.rmatch_indices('.').map(|(at, _)| (&text[..at], &text[at + 1..]))
}

/// What `find` gives for the longest member's name that it knows, and the name after that.
pub fn split<'a, T>(text: &'a str, find: impl Fn(&'a str) -> Option<T>) -> Option<(T, &'a str)> {
    splits(text).find_map(|(member, name)| Some((find(member)?, name)))
}

//! Names with ranges, such as `cell{1..100}`.

const MOST_NAMES: u64 = 1_000_000;
const MOST_BYTES: u64 = 64 << 20;

/// What the names of one key have taken so far. A short text can stand for very many.
#[derive(Default)]
pub(crate) struct Tally {
    names: u64,
    bytes: u64,
}

impl Tally {
    /// Counts `names` names of `length` bytes. The error completes a sentence about their text.
    pub(crate) fn add(&mut self, names: u64, length: usize) -> Result<(), String> {
        self.names = self.names.saturating_add(names);
        self.bytes = self.bytes.saturating_add(names.saturating_mul(length as u64));
        match (self.names > MOST_NAMES, self.bytes > MOST_BYTES) {
            (true, _) => Err(format!("stands for more than {MOST_NAMES} names")),
            (_, true) => Err(format!("stands for more than {MOST_BYTES} bytes of names")),
            _ => Ok(()),
        }
    }
}

/// The number of names that a text stands for.
pub(crate) fn count(text: &str) -> u64 {
    let ranges = std::iter::successors(Range::first_in(text), |range| Range::first_in(range.after));
    ranges.map(|range| u64::from(range.first.abs_diff(range.last)) + 1).fold(1, u64::saturating_mul)
}

struct Range<'a> {
    before: &'a str,
    first: u32,
    last: u32,
    /// The digits that each number is padded to, as by `{08..12}`.
    width: usize,
    after: &'a str,
}

impl<'a> Range<'a> {
    fn first_in(text: &'a str) -> Option<Self> {
        text.match_indices('{').find_map(|(at, _)| {
            let (before, rest) = (&text[..at], &text[at + 1..]);
            let (inside, after) = rest.split_at(rest.find(['{', '}'])?);
            let ends = <[&str; 2]>::from(inside.split_once("..")?).map(str::trim);
            let width = ends.map(|end| if end.starts_with('0') { end.len() } else { 0 });
            let (first, last) = (ends[0].parse().ok()?, ends[1].parse().ok()?);
            let (width, after) = (width[0].max(width[1]), after.strip_prefix('}')?);
            Some(Self { before, first, last, width, after })
        })
    }

    /// The text before it with each of its numbers.
    fn endings(&self) -> Vec<String> {
        let Self { before, first, last, width, .. } = *self;
        let ending = |step: u32| {
            let number = if first <= last { first + step } else { first - step }.to_string();
            format!("{before}{}{number}", "0".repeat(width.saturating_sub(number.len())))
        };
        (0..=first.abs_diff(last)).map(ending).collect()
    }
}

/// The names that a text stands for. Of several ranges, the last runs fastest.
pub(crate) fn expand(text: &str) -> Result<Vec<String>, String> {
    Tally::default().add(count(text), text.len()).map_err(|cause| format!("`{text}` {cause}"))?;
    let (mut names, mut rest) = (vec![String::new()], text);
    while let Some(range) = Range::first_in(rest) {
        let endings = range.endings();
        let numbered = |name| std::iter::repeat_n(name, endings.len()).zip(&endings);
        names = names
            .into_iter()
            .flat_map(numbered)
            .map(|(name, end): (String, _)| name + end)
            .collect();
        rest = range.after;
    }
    Ok(names.into_iter().map(|name| name + rest).collect())
}

#[cfg(test)]
mod tests {
    use super::expand;

    #[test]
    fn ranges_multiply_and_other_braces_stay() {
        assert_eq!(expand("a{1..2}.b{9..8}x").unwrap(), ["a1.b9x", "a1.b8x", "a2.b9x", "a2.b8x"]);
        assert_eq!(expand("'{x}'{0..0}{1..}").unwrap(), ["'{x}'0{1..}"]);
        assert_eq!(expand("r{08..10}").unwrap(), ["r08", "r09", "r10"]);
        assert_eq!(expand("r{0..10}").unwrap()[1], "r1");
        assert!(expand("a{0..4294967295}").is_err());
    }
}

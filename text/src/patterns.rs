//! Patterns of names, in which `*` stands for any text. No other character is special, since
//! brackets, dots and question marks all occur in the names of variables.

/// Whether it is a pattern, unless something has just this name.
pub fn is_pattern(text: &str) -> bool {
    text.contains('*')
}

/// What every name that matches begins with.
pub fn head(pattern: &str) -> &str {
    pattern.split_once('*').map_or(pattern, |(head, _)| head)
}

/// Whether the whole name matches. It never goes back, so many stars cost no more than one.
pub fn matches(pattern: &str, name: &str) -> bool {
    let Some((head, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, tail) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = name.strip_prefix(head).and_then(|it| it.strip_suffix(tail));
    let after = |text, piece| str::split_once(text, piece).map(|(_, after)| after);
    inner.and_then(|inner| middle.split('*').try_fold(inner, after)).is_some()
}

/// The places of the names whose `MEMBER.NAME` is this text, or if there is none, matches it.
pub fn select<'a>(text: &str, member: &str, names: impl Iterator<Item = &'a str>) -> Vec<usize> {
    let names: Vec<_> = names.map(|name| format!("{member}.{name}")).collect();
    match names.iter().position(|name| name == text) {
        Some(place) => vec![place],
        None => (0..names.len()).filter(|&place| matches(text, &names[place])).collect(),
    }
}

/// Says that a pattern has found nothing.
pub fn unmatched(pattern: &str) -> String {
    format!("no variable that can be recorded matches `{pattern}`")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_star_is_special() {
        for (pattern, name) in
            [("*", ""), ("a.*", "a.b.c"), ("*[1]", "T[1]"), ("a*b*b", "abb"), ("**ö*", "größe")]
        {
            assert!(matches(pattern, name), "{pattern}");
        }
        for (pattern, name) in
            [("a.*", "ab"), ("*[12]", "T1"), ("?*", "a"), ("ab*ba", "aba"), ("*b*a*", "ab")]
        {
            assert!(!matches(pattern, name), "{pattern}");
        }
    }

    #[test]
    fn an_exact_name_wins() {
        let names = ["ab", "a*", "b"];
        assert_eq!(select("m.a*", "m", names.into_iter()), [1]);
        assert_eq!(select("*b", "m", names.into_iter()), [0, 2]);
    }
}

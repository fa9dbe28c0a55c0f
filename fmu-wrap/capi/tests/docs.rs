//! The code in `docs/embedding.md` is that of the examples.

use std::fs;
use std::path::Path;

#[test]
fn listings_are_those_of_the_examples() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let read = |path: &str| fs::read_to_string(root.join(path)).unwrap().replace("\r\n", "\n");
    let page = read("docs/embedding.md");
    let listings = |mark: &'static str| {
        page.split(mark).skip(1).map(|rest| {
            let (path, rest) = rest.split_once(" -->\n```").unwrap();
            (path, rest.split_once('\n').unwrap().1.split_once("```").unwrap().0)
        })
    };
    for (path, listing) in listings("<!-- all of ") {
        assert_eq!(listing, read(path), "{path}");
    }
    let unindented = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    for (path, listing) in listings("<!-- part of ") {
        assert!(unindented(&read(path)).contains(&unindented(listing)), "{path}");
    }
    assert_eq!((listings("<!-- all of ").count(), listings("<!-- part of ").count()), (5, 3));
}

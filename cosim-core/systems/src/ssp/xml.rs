//! Elements of SSP's XML files that know their line.

use std::fmt::Display;
use std::str::FromStr;

use fmu_wrap::Error;
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use crate::source::Source;
use crate::spec::{Origin, Result};

/// The reader of nested systems recurses.
const MOST_DEPTH: usize = 200;

/// Names are kept without their namespace, which real files do not always declare.
pub(super) struct Node {
    name: String,
    offset: usize,
    attributes: Vec<(String, String)>,
    children: Vec<Node>,
}

impl Node {
    fn new(tag: &BytesStart, offset: usize) -> std::result::Result<Self, String> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let value =
                attribute.normalized_value(XmlVersion::Implicit1_0).unwrap_or(attribute.value);
            attributes.push((attribute.key.into_inner().to_owned(), value.into_owned()));
        }
        let name = tag.local_name().into_inner().to_owned();
        Ok(Self { name, offset, attributes, children: Vec::new() })
    }
}

fn reader(source: &Source) -> quick_xml::Reader<&[u8]> {
    let mut reader = quick_xml::Reader::from_str(&source.text);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    reader
}

/// Refuses too many elements of one name, without the memory that [`parse`] would take for them.
pub(super) fn check_count(source: &Source, name: &str, limit: u64) -> Result {
    let (mut reader, mut count) = (reader(source), 0);
    while count <= limit {
        match reader.read_event() {
            Ok(Event::Start(tag)) => count += u64::from(tag.local_name().into_inner() == name),
            // What is not valid is left to `parse`.
            Ok(Event::Eof) | Err(_) => return Ok(()),
            Ok(_) => {}
        }
    }
    let offset = reader.buffer_position() as usize;
    Err(source.at(offset).refuse(format!("there are more than {limit} of <{name}>")))
}

pub(super) fn parse(source: &Source) -> Result<Node> {
    let mut reader = reader(source);
    let mut open: Vec<Node> = Vec::new();
    loop {
        let offset = reader.buffer_position() as usize;
        let refuse = |cause: String| source.at(offset).refuse(format!("not valid XML: {cause}"));
        match reader.read_event().map_err(|error| refuse(error.to_string()))? {
            Event::Start(_) if open.len() == MOST_DEPTH => {
                return Err(source
                    .at(offset)
                    .refuse(format!("elements nest over {MOST_DEPTH} deep")));
            }
            Event::Start(tag) => open.push(Node::new(&tag, offset).map_err(refuse)?),
            Event::End(_) => match (open.pop(), open.last_mut()) {
                (Some(root), None) => return Ok(root),
                (closed, parent) => {
                    parent.into_iter().zip(closed).for_each(|(it, closed)| it.children.push(closed))
                }
            },
            Event::Eof => return Err(refuse("the file ends too soon".to_owned())),
            _ => {}
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    node: &'a Node,
    source: &'a Source,
}

impl<'a> Element<'a> {
    /// The root, which must have this name and be of a version that we read.
    pub(super) fn root(node: &'a Node, source: &'a Source, name: &str) -> Result<Self> {
        let root = Self { node, source };
        if root.name() != name {
            return Err(root.refuse(format!("expected <{name}>, not <{}>", root.name())));
        }
        match root.get("version").unwrap_or("1.0") {
            version if version.starts_with("1.") || version.starts_with("2.") => Ok(root),
            "Draft20171219" => Ok(root),
            version => Err(root.unsupported(format!("SSP version {version}"))),
        }
    }

    pub(super) fn name(self) -> &'a str {
        &self.node.name
    }

    pub(super) fn origin(self) -> Origin {
        self.source.at(self.node.offset)
    }

    pub(super) fn refuse(self, cause: impl Display) -> Error {
        self.origin().refuse(cause)
    }

    pub(super) fn unsupported(self, what: impl Display) -> Error {
        self.refuse(format!("{what} is not supported"))
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        self.node.children.iter().map(move |node| Self { node, ..self })
    }

    pub(super) fn descendants(self) -> impl Iterator<Item = Self> {
        let mut open = vec![self];
        std::iter::from_fn(move || open.pop().inspect(|next| open.extend(next.children())))
    }

    pub(super) fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.name() == name)
    }

    /// The elements of a list such as `Connectors`, which may be absent.
    pub(super) fn list(self, name: &str) -> impl Iterator<Item = Self> {
        self.child(name).into_iter().flat_map(Self::children)
    }

    /// The attribute, even if it is empty.
    pub(super) fn raw(self, key: &str) -> Option<&'a str> {
        self.node.attributes.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str())
    }

    pub(super) fn get(self, key: &str) -> Option<&'a str> {
        self.raw(key).filter(|text| !text.is_empty())
    }

    pub(super) fn need(self, key: &str) -> Result<&'a str> {
        self.get(key).ok_or_else(|| self.refuse(format!("<{}> has no `{key}`", self.name())))
    }

    pub(super) fn flag(self, key: &str) -> bool {
        self.get(key).map(str::trim).is_some_and(|it| it == "1" || it.eq_ignore_ascii_case("true"))
    }

    pub(super) fn number<T: FromStr + Copy + Into<f64>>(self, key: &str) -> Result<Option<T>> {
        let parse = |text: &str| {
            let number = text.trim().parse().ok().filter(|&it: &T| it.into().is_finite());
            number.ok_or_else(|| self.refuse(format!("`{text}` is not a valid `{key}`")))
        };
        self.get(key).map(parse).transpose()
    }
}

//! Writes the XML of every SUMO file: an element a line, with its values escaped.

use std::fmt::Display;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesStart, BytesText, Event};

/// An element's name and attributes.
pub struct Tag(BytesStart<'static>);

impl Tag {
    pub fn new(name: &'static str) -> Self {
        Self(BytesStart::new(name))
    }

    pub fn with(mut self, name: &str, value: impl Display) -> Self {
        self.0.push_attribute((name, value.to_string().as_str()));
        self
    }

    /// Leaves the attribute out if it has no value.
    pub fn with_some(self, name: &str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |tag, value| tag.with(name, value))
    }
}

pub struct Xml(Writer<Vec<u8>>);

impl Xml {
    pub fn document(root: Tag, children: impl FnOnce(&mut Self)) -> String {
        let mut xml = Self(Writer::new_with_indent(Vec::new(), b' ', 4));
        xml.write(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)));
        xml.parent(root, children);
        String::from_utf8(xml.0.into_inner()).unwrap_or_default() + "\n"
    }

    pub fn leaf(&mut self, tag: Tag) {
        self.write(Event::Empty(tag.0));
    }

    pub fn parent(&mut self, tag: Tag, children: impl FnOnce(&mut Self)) {
        self.write(Event::Start(tag.0.borrow()));
        children(self);
        self.write(Event::End(tag.0.to_end()));
    }

    /// An element and its only child on one line. No line breaks after text, even if it is empty.
    pub fn inline(&mut self, tag: Tag, child: Tag) {
        let glue = || Event::Text(BytesText::new(""));
        self.parent(tag, |xml| {
            [glue(), Event::Empty(child.0), glue()].into_iter().for_each(|event| xml.write(event));
        });
    }

    fn write(&mut self, event: Event) {
        // Writing to memory cannot fail.
        let _ = self.0.write_event(event);
    }
}

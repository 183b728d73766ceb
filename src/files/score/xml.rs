//! XML, read within limits. Nothing is fetched, and no entity is expanded but the five that XML itself has.

use roxmltree::{Document, Node, ParsingOptions};

use crate::files::limits::{MOST_XML_DEPTH, MOST_XML_NODES};
use crate::files::text::{decode_name, decode_text};

/// A name has no more characters than this.
const MOST_NAME_CHARACTERS: usize = 40;

/// UTF-8, UTF-16, or else the Latin-1 of older programs.
pub fn decode(bytes: &[u8]) -> String {
    let is_wide = bytes.iter().take(4).any(|&byte| byte == 0);
    if is_wide || str::from_utf8(bytes).is_ok() { decode_text(bytes) } else { decode_name(bytes) }
}

pub fn parse(text: &str) -> Result<Document<'_>, String> {
    if text.contains("<!ENTITY") {
        return Err("it declares XML entities, which are not expanded".into());
    }
    let options =
        ParsingOptions { allow_dtd: true, nodes_limit: MOST_XML_NODES, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text.trim_start(), options).map_err(|error| match error {
        roxmltree::Error::NodesLimitReached => format!("it has more than {MOST_XML_NODES} XML nodes"),
        _ => format!(
            "damaged XML: {}",
            error.to_string().chars().filter(|c| !c.is_control()).take(120).collect::<String>()
        ),
    })?;
    if document.descendants().any(|node| node.ancestors().nth(MOST_XML_DEPTH + 1).is_some()) {
        return Err(format!("its XML is nested more than {MOST_XML_DEPTH} deep"));
    }
    Ok(document)
}

/// The children of `node` that have a `name`.
pub fn children<'a, 'b>(node: Node<'a, 'b>, name: &'static str) -> impl Iterator<Item = Node<'a, 'b>> {
    node.children().filter(move |child| child.has_tag_name(name))
}

pub fn child<'a, 'b>(node: Node<'a, 'b>, name: &'static str) -> Option<Node<'a, 'b>> {
    children(node, name).next()
}

/// The text of the first child with this `name`.
pub fn text<'a>(node: Node<'a, '_>, name: &'static str) -> Option<&'a str> {
    Some(child(node, name)?.text()?.trim())
}

/// That child's text as a finite number.
pub fn number(node: Node, name: &'static str) -> Option<f32> {
    text(node, name)?.parse().ok().filter(|number: &f32| number.is_finite())
}

/// `text` as a name: on one line, without control characters, and shortened.
pub fn name(text: &str) -> String {
    let words = text.split_whitespace().map(|word| word.replace(char::is_control, ""));
    Vec::from_iter(words.take(MOST_NAME_CHARACTERS)).join(" ").chars().take(MOST_NAME_CHARACTERS).collect()
}

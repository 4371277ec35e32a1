//! Parses XML, after refusing what would make that slow or reach outside the file.

use std::collections::HashSet;

use roxmltree::Document;

use crate::error::{Error, Result, fail};
use crate::limits::{self, Limit};
use crate::text::elide;

/// The parser's time grows with the square of the attributes on an element, and of the namespace
/// prefixes.
const MOST_ATTRIBUTES: usize = 200;
const MOST_PREFIXES: usize = 200;

/// Normalises the line ends, and moves the XML declaration before any blank space, as the parser
/// requires. Every element stays on its line.
pub fn tidy(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let (blank, rest) = text.split_at(text.len() - text.trim_ascii_start().len());
    match rest.split_once("?>") {
        Some((declaration, body)) if !blank.is_empty() && rest.starts_with("<?xml") => {
            format!("{declaration}?>{blank}{body}")
        }
        _ => text,
    }
}

pub fn parse(text: &str) -> Result<Document<'_>> {
    check_tags(text)?;
    let document = Document::parse(text).map_err(|error| explain(&error, text))?;
    // This stack holds the offset at which each enclosing element ends.
    let mut open = Vec::new();
    for element in document.descendants().filter(roxmltree::Node::is_element) {
        let range = element.range();
        while open.pop_if(|end| *end <= range.start).is_some() {}
        open.push(range.end);
        if open.len() > limits::NESTING {
            fail!("line {}: the XML has {}", line_at(text, range.start), Limit::Nesting);
        }
    }
    Ok(document)
}

pub fn line_at(text: &str, offset: usize) -> usize {
    text[..offset].matches('\n').count() + 1
}

fn explain(error: &roxmltree::Error, text: &str) -> Error {
    use roxmltree::Error::{DtdDetected, NoRootNode, UnclosedRootNode, UnexpectedEndOfStream};
    Error::new(match error {
        DtdDetected => format!(
            "line {}: a DOCTYPE is refused, because its entities can expand without bound or \
             point to outside files; SBML needs none",
            line_at(text, text.find("<!DOCTYPE").unwrap_or(0))
        ),
        NoRootNode | UnclosedRootNode | UnexpectedEndOfStream => {
            format!("line {}: the XML ends too early", line_at(text, text.trim_end().len()))
        }
        _ => {
            let reason = error.to_string();
            format!("line {}: the XML is broken: {}", error.pos().row, elide(&reason, 200))
        }
    })
}

/// Enforces the limits on attributes and prefixes before the parser runs.
fn check_tags(text: &str) -> Result<()> {
    let mut prefixes = HashSet::new();
    let mut offset = 0;
    for piece in text.split('<') {
        let mut rest = if piece.starts_with(['!', '?']) { "" } else { piece };
        let mut attributes = 0;
        while let Some(at) = rest.find(['"', '\'', '>']).filter(|&at| &rest[at..=at] != ">") {
            let name = rest[..at].trim_end_matches(|c: char| c == '=' || c.is_whitespace());
            prefixes.extend(name.rsplit_once("xmlns:").map(|(_, prefix)| prefix));
            rest = rest[at + 1..].split_once(&rest[at..=at]).map_or("", |(_, after)| after);
            attributes += 1;
            let (limit, what) = if attributes > MOST_ATTRIBUTES {
                (MOST_ATTRIBUTES, "attributes on one element")
            } else if prefixes.len() > MOST_PREFIXES {
                (MOST_PREFIXES, "namespace prefixes")
            } else {
                continue;
            };
            fail!("line {}: more than the limit of {limit} {what}", line_at(text, offset));
        }
        offset += piece.len() + 1;
    }
    Ok(())
}

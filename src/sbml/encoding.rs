//! Detects the character encoding of an XML file, and decodes it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Result, fail};
use crate::text::quoted;

/// Returns whether `text` is XML. No model or snapshot starts with `<`.
pub fn is_xml(text: &str) -> bool {
    text.trim_start_matches('\u{feff}').trim_start().starts_with('<')
}

/// Returns whether the first element in the start of a file is `sbml`.
pub fn opens_as_sbml(opening: &[u8]) -> bool {
    let Ok(Some(text)) = decode(opening) else { return false };
    let mut rest = text.as_str();
    while let Some((_, tag)) = rest.split_once('<') {
        rest = match tag.strip_prefix("!--") {
            Some(comment) => comment.split_once("-->").map_or("", |(_, after)| after),
            None if tag.starts_with(['?', '!']) => tag,
            None => {
                let name = tag.split(|c: char| c.is_whitespace() || matches!(c, '>' | '/')).next();
                return name.and_then(|name| name.rsplit(':').next()) == Some("sbml");
            }
        };
    }
    false
}

/// Returns the text of `bytes`, or `None` if they are not XML.
pub fn decode(bytes: &[u8]) -> Result<Option<String>> {
    // The way the first character is stored outranks the declared encoding, because editors do not
    // update the declaration.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => UTF_16LE.decode(bytes).0.into_owned(),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => UTF_16BE.decode(bytes).0.into_owned(),
        [0xef, 0xbb, 0xbf, ..] => UTF_8.decode(bytes).0.into_owned(),
        _ if !bytes.trim_ascii_start().starts_with(b"<") => return Ok(None),
        _ => match declared(bytes)? {
            // Invalid UTF-8 is read as Windows-1252, as it is in model files. Ids are ASCII, so a
            // wrong guess can only garble a comment.
            encoding if encoding == UTF_8 && str::from_utf8(bytes).is_err() => WINDOWS_1252,
            encoding => encoding,
        }
        .decode(bytes)
        .0
        .into_owned(),
    };
    Ok(is_xml(&text).then_some(text))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let character = |&four| char::from_u32(unit(four)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(character).collect()
}

/// Returns the declared encoding of a file that is known to store ASCII as single bytes. A
/// declaration of UTF-16 or UTF-32 is then wrong, and UTF-8 is taken.
fn declared(bytes: &[u8]) -> Result<&'static Encoding> {
    let bytes = bytes.trim_ascii_start();
    let opening = String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]);
    let label = (opening.strip_prefix("<?xml").and_then(|rest| rest.split('>').next()))
        .and_then(|declaration| declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let Some(label) = label.filter(|label| !label.to_lowercase().starts_with("utf-32")) else {
        return Ok(UTF_8);
    };
    let spellings = [label.to_owned(), label.replace('_', "-"), label.replace(['-', '_'], "")];
    match spellings.iter().find_map(|it| Encoding::for_label_no_replacement(it.as_bytes())) {
        Some(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => Ok(UTF_8),
        Some(encoding) => Ok(encoding),
        None => fail!("line 1 declares the unknown encoding {}; save it as UTF-8", quoted(label)),
    }
}

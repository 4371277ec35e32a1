//! Parses the text of a snapshot, and explains the failure if it is damaged or from a newer
//! version.

use super::format::{self, File};
use crate::error::{Error, Result, fail};
use crate::text::elide;

/// Finds the format version without parsing the file, because a newer format might not parse.
fn version(mut text: &str) -> Option<u64> {
    loop {
        let at = text.find("version")?;
        let comment = text[..at].match_indices('/').find_map(|(start, _)| {
            match text.get(start..start + 2)? {
                "//" => Some((start, "\n")),
                "/*" => Some((start, "*/")),
                _ => None,
            }
        });
        let Some((start, end)) = comment else {
            let after = text[at + "version".len()..].trim_start().strip_prefix(':')?;
            return after.trim_start().split(|c: char| !c.is_ascii_digit()).next()?.parse().ok();
        };
        text = text[start..].split_once(end)?.1;
    }
}

pub fn parse(name: &str, text: &str) -> Result<File> {
    let is_whole = text.trim_end().ends_with("\n)") || !text.trim_end().contains('\n');
    match version(text) {
        Some(1..=format::VERSION) => {}
        Some(version) if version > format::VERSION => fail!(
            "the snapshot `{name}` has format version {version}, from a newer branescope; this one \
             reads up to version {}",
            format::VERSION
        ),
        None if "Snapshot(".starts_with(text.trim_start().get(..9).unwrap_or(text.trim()))
            && text.len() < 30 =>
        {
            fail!("the snapshot `{name}` is empty or cut short")
        }
        _ => fail!("`{name}` is not a branescope snapshot: it has no known format version"),
    }
    format::options().from_str(text).map_err(|error| {
        let (line, problem) = (error.span.start.line, error.code.to_string());
        let state = if is_whole && error.code != ron::Error::Eof { "damaged" } else { "cut short" };
        Error::new(format!(
            "the snapshot `{name}` is {state}: line {line}: {}",
            elide(&problem, 200)
        ))
    })
}

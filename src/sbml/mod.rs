//! Translates SBML into the text of a model. The engine only ever sees that text.
//!
//! `xml` parses the file, and `read` makes a `document` of its parts and formulas. `values` works out
//! what is constant. `amounts`, `reactions` and `events` then translate those parts, and `write`
//! prints the result. If the amounts need another scale, `suggestion` finds one.

mod amounts;
pub mod antimony;
mod citation;
mod document;
mod element;
mod encoding;
mod events;
mod expr;
mod layout;
mod lint;
mod manifest;
mod mathml;
mod names;
mod order;
mod packages;
mod print;
mod reactions;
mod read;
mod reversible;
mod scale;
mod signs;
mod suggestion;
#[cfg(test)]
mod tests;
mod triggers;
mod values;
mod write;
mod xml;

pub use self::encoding::{decode, is_xml, opens_as_sbml};
pub use self::manifest::{Listed, manifest};
pub use self::scale::Scale;
use self::write::Translation;
pub use self::write::{Converted, Options};
use crate::error::{Error, Result, fail};
use crate::limits::MODEL_BYTES;

/// The stack of the thread that translates. Formulas are walked by recursion, as deep as the limit
/// on nesting allows.
const STACK_BYTES: usize = 64 << 20;

/// Translates the SBML in `text`. `name` is what messages call the file.
pub fn convert(name: &str, text: &str, options: Options<'_>) -> Result<Converted> {
    let translate = || {
        // Decoding to UTF-8 can make a file at most three times as long.
        if text.len() > 3 * MODEL_BYTES {
            fail!("it is larger than the limit of 16 MiB for a model");
        }
        let text = xml::tidy(text);
        let tree = xml::parse(&text)?;
        let document = document::Document::read(element::Element(tree.root_element()))?;
        match write::model(&document, options)? {
            Translation::Done(converted) => Ok(converted),
            Translation::NeedsScale(refusal, demands) => {
                fail!("{refusal}; {}", suggestion::advice(&document, options, &demands))
            }
        }
    };
    let converted = std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, translate) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => fail!("no memory to read it: {error}"),
        }
    });
    converted.map_err(|error| Error::new(format!("cannot import `{name}`: {error}")))
}

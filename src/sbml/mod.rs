//! Translates SBML into the text of a model. The engine only ever sees that text.
//!
//! `xml` parses the file, and `document` reads its parts and formulas. `values` works out what is
//! constant. `amounts`, `reactions` and `events` then translate those parts, and `write` prints the
//! result.

mod amounts;
mod citation;
mod document;
mod element;
mod encoding;
mod events;
mod expr;
mod layout;
mod lint;
mod mathml;
mod names;
mod order;
mod print;
mod reactions;
mod reversible;
mod scale;
#[cfg(test)]
mod tests;
mod triggers;
mod values;
mod write;
mod xml;

pub use self::encoding::{decode, is_xml};
pub use self::scale::Scale;
pub use self::write::Converted;
use crate::error::{Error, Result, fail};
use crate::limits::MODEL_BYTES;

/// The stack of the thread that translates. Formulas are walked by recursion, as deep as the limit
/// on nesting allows.
const STACK_BYTES: usize = 64 << 20;

/// Translates the SBML in `text`. `name` is what messages call the file. With a scale, amounts are
/// rounded to whole molecules.
pub fn convert(name: &str, text: &str, scale: Option<Scale>) -> Result<Converted> {
    let translate = || {
        // Decoding to UTF-8 can make a file at most three times as long.
        if text.len() > 3 * MODEL_BYTES {
            fail!("it is larger than the limit of 16 MiB for a model");
        }
        let text = xml::tidy(text);
        let tree = xml::parse(&text)?;
        let document = document::Document::read(element::Element(tree.root_element()))?;
        write::model(&document, scale)
    };
    let converted = std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, translate) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => fail!("no memory to read it: {error}"),
        }
    });
    converted.map_err(|error| Error::new(format!("cannot import `{name}`: {error}")))
}

//! Reads the manifest of a COMBINE archive.

use super::element::Element;
use super::{decode, xml};
use crate::error::{Result, fail};

/// An SBML file that a manifest lists.
pub struct Listed {
    pub location: String,
    /// Whether the manifest marks it as the file to open first.
    pub is_master: bool,
}

/// Returns the SBML files that a manifest lists.
pub fn manifest(bytes: &[u8]) -> Result<Vec<Listed>> {
    let Some(text) = decode(bytes)? else { fail!("it is not XML") };
    let text = xml::tidy(&text);
    let tree = xml::parse(&text)?;
    let listed = |content: Element<'_>| {
        // The format is a URI that ends like `sbml.level-3`, or the media type `sbml+xml`.
        let format = content.attribute("format")?.rsplit(['/', ':']).next()?;
        let is_sbml = format.split(['.', '+']).next()?.eq_ignore_ascii_case("sbml");
        let location = content.attribute("location").filter(|_| is_sbml)?.to_owned();
        Some(Listed { location, is_master: content.flag("master", false).unwrap_or(false) })
    };
    Ok(Element(tree.root_element()).children().filter_map(listed).collect())
}

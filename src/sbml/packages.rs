//! Decides what to do about the Level 3 packages that a file declares. None of them is read.

use roxmltree::Node;

use super::element::{Element, package_name};
use crate::error::Result;
use crate::text::quoted;

const LEVEL_2_LAYOUT: &str = "http://projects.eml.org/bcb/sbml/";
const FLATTEN: &str = "it is built from submodels with the package `comp`, and only SBML's core is \
    read; flatten it first with libSBML's converter \"flatten comp\", as docs/sbml.md shows";

/// Refuses the packages that change the mathematics, if the file uses them. Returns a warning for
/// each optional package, except those that only describe pictures.
pub fn check(root: Element<'_>) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for attribute in root.0.attributes().filter(|attribute| attribute.name() == "required") {
        let Some(namespace) = attribute.namespace() else { continue };
        let name = package_name(namespace).unwrap_or(namespace);
        let package = format!("the package {}", quoted(name));
        match (name, attribute.value().trim()) {
            _ if namespace.starts_with(LEVEL_2_LAYOUT) => {}
            // `l3v2extendedmath` only brings Version 2's MathML to Version 1.
            ("layout" | "render" | "l3v2extendedmath", _) => {}
            (_, "false" | "0") => warnings.push(format!("{package} is optional, and is not read")),
            _ => match root.0.descendants().skip(1).find(|&node| uses(node, namespace)) {
                None => {}
                Some(user) if name == "comp" => return Err(Element(user).refuse(FLATTEN)),
                Some(user) => {
                    let reason = format!("{package} is required, and only SBML's core is read");
                    return Err(Element(user).refuse(reason));
                }
            },
        }
    }
    Ok(warnings)
}

/// Returns whether an element uses the package. A list does so only through its items, and a port of
/// `comp` only gives a name by which other files can refer to something.
fn uses(node: Node<'_, '_>, namespace: &str) -> bool {
    let tag = node.tag_name();
    if tag.namespace() == Some(namespace) {
        return !tag.name().starts_with("listOf") && tag.name() != "port";
    }
    node.attributes().any(|attribute| attribute.namespace() == Some(namespace))
}

//! Reads the attributes and children of an element of an SBML file, and names it in messages.

use std::fmt::Display;

use roxmltree::Node;

use super::xml::line_at;
use crate::error::{Error, Result};
use crate::number::Number;
use crate::text::{elide, quoted};

const LEVEL_3: &str = "http://www.sbml.org/sbml/level3/";
const LONGEST_ID: usize = 1000;

#[derive(Clone, Copy)]
pub struct Element<'d>(pub Node<'d, 'd>);

impl<'d> Element<'d> {
    pub fn tag(self) -> &'d str {
        self.0.tag_name().name()
    }

    pub fn attribute(self, name: &str) -> Option<&'d str> {
        let mut plain = self.0.attributes().filter(|it| it.namespace().is_none());
        plain.find(|it| it.name() == name).map(|it| it.value().trim())
    }

    /// Returns the id in this attribute. Ids are copied into the model's text as they are, so
    /// anything that is not a valid id is refused.
    pub fn id(self, attribute: &str) -> Result<&'d str> {
        let Some(id) = self.attribute(attribute) else {
            return Err(self.refuse(format!("it has no `{attribute}`")));
        };
        let is_id = id.starts_with(|c: char| !c.is_ascii_digit())
            && id.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !is_id {
            let rule = "an id is a letter or `_`, then letters, digits and `_`";
            return Err(self.refuse(format!("{} is not an id: {rule}", quoted(id))));
        }
        if id.len() > LONGEST_ID {
            return Err(self.refuse(format!("an id is longer than the limit of {LONGEST_ID}")));
        }
        Ok(id)
    }

    /// Returns the element's `name`. The result is empty if there is none, or if it only repeats
    /// `id`.
    pub fn label(self, id: &str) -> &'d str {
        self.attribute("name").filter(|name| *name != id).unwrap_or_default()
    }

    pub fn flag(self, name: &str, default: bool) -> Result<bool> {
        match self.attribute(name) {
            None => Ok(default),
            Some("true" | "1") => Ok(true),
            Some("false" | "0") => Ok(false),
            Some(other) => {
                Err(self.refuse(format!("`{name}` is {}, not true or false", quoted(other))))
            }
        }
    }

    /// Returns the number in this attribute. NaN counts as absent, because tools write it for a
    /// value that is not set.
    pub fn number(self, name: &str) -> Result<Option<Number>> {
        let Some(text) = self.attribute(name) else { return Ok(None) };
        match Number::parse(text) {
            Some(number) => Ok(Some(number).filter(|it| !it.to_f64().is_nan())),
            None => Err(self.refuse(format!("`{name}` is {}, not a number", quoted(text)))),
        }
    }

    /// Returns whether the element's value, size or initial amount is written as NaN.
    pub fn is_nan(self) -> bool {
        let names = ["value", "size", "initialAmount", "initialConcentration"];
        let mut numbers = names.into_iter().filter_map(|it| Number::parse(self.attribute(it)?));
        numbers.any(|number| number.to_f64().is_nan())
    }

    /// Quotes the id of something that has no value, and says so if the file gives NaN for it.
    pub fn with_nan_remark(self, id: &str) -> String {
        format!("{}{}", quoted(id), if self.is_nan() { " (given as NaN)" } else { "" })
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.0.children().filter(Node::is_element).map(Self)
    }

    /// Returns the children that affect the model's meaning, which leaves out notes, annotations
    /// and packages.
    fn parts(self) -> impl Iterator<Item = Self> {
        self.children().filter(|child| {
            let package = child.0.tag_name().namespace().and_then(package_name);
            package.is_none() && !matches!(child.tag(), "notes" | "annotation")
        })
    }

    /// Refuses the element if it has a child that is not `known`, so that none is dropped unread.
    pub fn holding(self, known: &[&str]) -> Result<Self> {
        match self.parts().find(|part| !known.contains(&part.tag())) {
            Some(part) => Err(part.refuse(format!("SBML has no such element in {}", self.tag()))),
            None => Ok(self),
        }
    }

    /// Returns the child with this tag, and refuses a second one.
    pub fn part(self, tag: &str) -> Result<Option<Self>> {
        let mut found = self.parts().filter(|part| part.tag() == tag);
        match (found.next(), found.next()) {
            (_, Some(second)) => Err(second.refuse("there may be only one")),
            (first, None) => Ok(first),
        }
    }

    /// Returns the items of the child `list`, whose tags must be among `items`.
    pub fn list(self, list: &str, items: &[&str]) -> Result<Vec<Self>> {
        Ok(match self.part(list)? {
            Some(list) => list.holding(items)?.parts().collect(),
            None => Vec::new(),
        })
    }

    /// Returns the `math` child unless it is missing or empty. The element may hold nothing else.
    pub fn math(self) -> Result<Option<Self>> {
        Ok(self.holding(&["math"])?.part("math")?.filter(|math| math.children().next().is_some()))
    }

    pub fn refuse(self, reason: impl Display) -> Error {
        Error::new(self.remark(reason))
    }

    /// Prefixes the remark with this element's line, its title, and the element that it belongs to.
    pub fn remark(self, remark: impl Display) -> String {
        let owner = (self.0.ancestors().skip(1).map(Self))
            .take_while(|it| !matches!(it.tag(), "model" | "sbml"))
            .find(|it| it.key().is_some());
        let owner = owner.map(|it| format!(" in {} (line {})", it.title(), it.line()));
        format!("line {}: {}{}: {remark}", self.line(), self.title(), owner.unwrap_or_default())
    }

    pub fn title(self) -> String {
        let key = self.key().map(|key| format!(" {}", quoted(key)));
        format!("{}{}", elide(self.tag(), 60), key.unwrap_or_default())
    }

    fn key(self) -> Option<&'d str> {
        ["variable", "symbol", "species", "id"].into_iter().find_map(|name| self.attribute(name))
    }

    fn line(self) -> usize {
        line_at(self.0.document().input_text(), self.0.range().start)
    }
}

/// Returns the Level 3 package that a namespace belongs to, if any.
pub fn package_name(namespace: &str) -> Option<&str> {
    namespace.strip_prefix(LEVEL_3)?.split('/').nth(1).filter(|name| *name != "core")
}

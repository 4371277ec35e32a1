//! Prints terms in the model language.
//!
//! Siblings are sorted by their text, so congruent terms print alike whichever model they are from.

use std::collections::HashMap;

use super::{Action, Exchange, Item, Membrane, Mixture, Part, PartId, Signature, System, Verb};
use crate::limits::{self, Limit};
use crate::number::Number;
use crate::sorting::Sorting;

impl Signature {
    pub fn print_system(&self, system: &System) -> Result<String, Limit> {
        if system.is_empty() {
            return Ok("void".to_owned());
        }
        let mut printer = SystemPrinter {
            signature: self,
            membranes: HashMap::new(),
            bytes_left: limits::TERM_BYTES,
        };
        printer.items(system)
    }

    pub fn print_membrane(&self, membrane: &Membrane) -> String {
        let mut parts: Vec<_> =
            membrane.iter().map(|(&part, copies)| (self.print_part(part), copies)).collect();
        parts.order_by(Ord::cmp);
        parallel(parts)
    }

    /// Prints the traits that are not 0 in braces, with enough digits to read them back. The text
    /// is empty if there are none.
    pub fn print_traits(&self, values: &[f64]) -> String {
        let set = self.traits.iter().zip(values).filter(|(_, value)| **value != 0.0);
        let set: Vec<_> =
            set.map(|(name, &value)| format!("{name} = {}", Number::Real(value))).collect();
        if set.is_empty() { String::new() } else { format!("{{{}}}", set.join(", ")) }
    }

    pub fn print_part(&self, part: PartId) -> String {
        self.print_part_with(part, &|inner| self.print_operand(inner))
    }

    /// Prints a part. `inner` prints the membranes inside it, and also says whether its text needs
    /// parentheses after a prefix.
    pub(super) fn print_part_with(
        &self,
        part: PartId,
        inner: &dyn Fn(&Membrane) -> (String, bool),
    ) -> String {
        let action = match self.part(part) {
            Part::Marker(name) => return format!("@{name}"),
            Part::Folded(recursion) => return self.recursions.keys()[*recursion].clone(),
            Part::Action(action) => action,
        };
        let bang = if action.replicated { "!" } else { "" };
        let mut text = format!("{bang}{}", self.action_name(action.verb, action.channel));
        if action.verb.makes_vesicle() {
            text += &format!("({})", inner(&action.argument).0);
        } else if action.verb == Verb::React {
            text += &format!("({})", self.print_exchanges(action));
        }
        if !action.then.is_empty() {
            text.push('.');
            text += &grouped(inner(&action.then));
        }
        text
    }

    fn print_operand(&self, membrane: &Membrane) -> (String, bool) {
        (self.print_membrane(membrane), membrane.len() > 1 || membrane.largest_count() > 1)
    }

    pub fn print_exchanges(&self, action: &Action) -> String {
        let side = |name: &str, exchange: &Exchange| {
            let (takes, gives) = (&exchange.takes, &exchange.gives);
            format!("{name}: {} -> {}", self.print_mixture(takes), self.print_mixture(gives))
        };
        match (action.outside.is_empty(), action.inside.is_empty()) {
            (true, _) => side("in", &action.inside),
            (false, true) => side("out", &action.outside),
            (false, false) => {
                format!("{}; {}", side("out", &action.outside), side("in", &action.inside))
            }
        }
    }

    pub fn print_mixture(&self, mixture: &Mixture) -> String {
        let mut molecules: Vec<_> = mixture.iter().map(|(&id, n)| (self.molecule(id), n)).collect();
        molecules.order_by(Ord::cmp);
        let term =
            |(name, n): (&str, u128)| if n == 1 { name.into() } else { format!("{n} {name}") };
        joined_or_zero(molecules.into_iter().map(term).collect(), " + ")
    }
}

/// Joins printed parts with `|`, each with its number of copies.
pub(super) fn parallel(parts: Vec<(String, u128)>) -> String {
    let power = |(text, copies)| if copies == 1 { text } else { format!("{text}^{copies}") };
    joined_or_zero(parts.into_iter().map(power).collect(), " | ")
}

pub(super) fn grouped((text, needs_parentheses): (String, bool)) -> String {
    if needs_parentheses { format!("({text})") } else { text }
}

fn joined_or_zero(texts: Vec<String>, separator: &str) -> String {
    if texts.is_empty() { "0".to_owned() } else { texts.join(separator) }
}

pub(super) fn with_copies((text, copies): (String, u128)) -> String {
    if copies == 1 { text } else { format!("{copies} * {text}") }
}

struct SystemPrinter<'a> {
    signature: &'a Signature,
    /// The text of each membrane that has been printed already.
    membranes: HashMap<&'a Membrane, String>,
    /// The number of bytes that may still be printed before the limit is reached.
    bytes_left: usize,
}

impl<'a> SystemPrinter<'a> {
    fn items(&mut self, system: &'a System) -> Result<String, Limit> {
        let mut items = Vec::with_capacity(system.len());
        for (item, copies) in system.iter() {
            let head = match item {
                Item::Molecule(id) => self.signature.molecule(*id).to_owned(),
                Item::Cell(cell) => {
                    self.membrane(&cell.membrane)
                        + &self.signature.print_traits(cell.traits.values())
                }
            };
            self.bytes_left = self.bytes_left.checked_sub(head.len()).ok_or(Limit::TermLength)?;
            let text = match item {
                Item::Molecule(_) => head,
                Item::Cell(cell) => format!("{head}[{}]", self.items(&cell.contents)?),
            };
            items.push((text, copies));
        }
        // The most numerous items come first, as they do when people describe a population.
        items.order_by(|left, right| right.1.cmp(&left.1).then_with(|| left.0.cmp(&right.0)));
        Ok(items.into_iter().map(with_copies).collect::<Vec<_>>().join(", "))
    }

    fn membrane(&mut self, membrane: &'a Membrane) -> String {
        let print = || grouped((self.signature.print_membrane(membrane), membrane.len() > 1));
        self.membranes.entry(membrane).or_insert_with(print).clone()
    }
}

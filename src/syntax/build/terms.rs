//! Builds the syntax tree of systems and membranes.

use super::builder::{Builder, Parsed, all, required};
use crate::brane::Verb;
use crate::syntax::ast::{
    Amount, Definition, Item, Membrane, Part, Prefix, Side, System, Tail, Thing, Word,
};
use crate::syntax::explain::choice;
use crate::syntax::grammar::{Pair, Rule};
use crate::text::quoted;

impl Builder {
    pub(super) fn system(self, pair: Pair<'_>) -> Parsed<System<'_>> {
        all(pair, |item| self.item(item))
    }

    pub fn item(self, pair: Pair<'_>) -> Parsed<Item<'_>> {
        let (start, is_in_rule) = (self.word(&pair).start, pair.as_rule() == Rule::term);
        // A pair from `pieces` includes the space before the item, so take the start of its first
        // child.
        let start = pair.clone().into_inner().next().map_or(start, |child| self.word(&child).start);
        let (mut copies, mut membrane, mut braces, mut contents) = (None, None, None, None);
        for child in pair.into_inner() {
            match child.as_rule() {
                Rule::void => return Ok(Item::new(start, copies, Thing::Void)),
                Rule::portion => return Ok(Item::new(start, copies, self.portion(child)?)),
                Rule::membrane => membrane = Some(child),
                Rule::braces => {
                    let name = self.word(&child);
                    braces = Some(Box::new(Definition { name, body: self.assignments(child)? }));
                }
                Rule::opening | Rule::inside => contents = Some(child),
                _ => copies = Some(Box::new(self.expr(child)?)),
            }
        }
        let thing = match (membrane, contents) {
            (Some(membrane), None) => self.without_brackets(membrane, is_in_rule)?,
            (membrane, contents) => {
                let membrane = membrane.map(|pair| self.membrane(pair)).transpose()?;
                let inside = required(contents).into_inner().next();
                let inside = inside.map(|pair| self.system(pair)).transpose()?;
                Thing::Cell(membrane.unwrap_or_default(), braces, inside.unwrap_or_default())
            }
        };
        Ok(Item::new(start, copies, thing))
    }

    fn portion(self, pair: Pair<'_>) -> Parsed<Thing<'_>> {
        let mut children = pair.clone().into_inner();
        let is_part = required(children.next()).as_str() == "part";
        let variable = self.word(&required(children.next()));
        let chance = children.next().map(|chance| self.expr(chance)).transpose()?;
        if is_part != chance.is_some() {
            let help = format!("write `part({0}, 0.5)` and `rest({0})`", variable.text);
            return self.error(&pair, "`part` takes a chance, and `rest` does not", &help);
        }
        Ok(Thing::Portion(variable, chance.map(Box::new)))
    }

    /// Builds an item that has no brackets. The grammar reads it as a membrane, but only a name, a
    /// variable or a rule's `0` is valid there.
    fn without_brackets(self, pair: Pair<'_>, is_in_rule: bool) -> Parsed<Thing<'_>> {
        let membrane = self.membrane(pair.clone())?;
        if let [Part { prefixes, tail, copies: None, .. }] = &membrane[..]
            && prefixes.is_empty()
        {
            match *tail {
                Tail::Named(name) => return Ok(Thing::Named(name)),
                Tail::Variable(name) => return Ok(Thing::Variable(name)),
                Tail::Zero if is_in_rule => return Ok(Thing::Void),
                _ => {}
            }
        }
        let end = pair.as_span().end();
        let has_action = membrane.iter().any(|part| !part.prefixes.is_empty());
        if has_action && pair.get_input()[end..].trim_start().starts_with('+') {
            return Err(choice(self.word(&pair).span()));
        }
        self.error(
            &pair,
            "this membrane surrounds nothing",
            "a cell is `membrane[contents]`: add `[]` for an empty one. Molecules and cells are \
             separated by commas, and an empty system is `void`",
        )
    }

    pub fn membrane(self, pair: Pair<'_>) -> Parsed<Membrane<'_>> {
        all(pair, |part| self.part(part))
    }

    fn part(self, pair: Pair<'_>) -> Parsed<Part<'_>> {
        let start = self.word(&pair).start;
        let mut part = Part { start, prefixes: Vec::new(), tail: Tail::Zero, copies: None };
        let mut last_tail = None;
        for child in pair.into_inner() {
            if child.as_rule() == Rule::power {
                part.copies = Some(Box::new(self.expr(required(child.into_inner().next()))?));
                break;
            }
            if let Some(tail) = &last_tail {
                let help = "write `|` to put two things on one membrane";
                return self.error(tail, "only an action can stand before a `.`", help);
            }
            part.tail = match child.as_rule() {
                Rule::action => {
                    part.prefixes.push(self.prefix(child)?);
                    continue;
                }
                Rule::marker => Tail::Marker(self.marker(child.clone())),
                Rule::variable => Tail::Variable(self.word(&child)),
                Rule::name => Tail::Named(self.word(&child)),
                Rule::membrane => Tail::Group(self.membrane(child.clone())?),
                _ => Tail::Zero,
            };
            last_tail = Some(child);
        }
        part.prefixes.shrink_to_fit();
        Ok(part)
    }

    pub(super) fn marker(self, pair: Pair<'_>) -> Word<'_> {
        self.word(&required(pair.into_inner().next()))
    }

    fn prefix(self, pair: Pair<'_>) -> Parsed<Prefix<'_>> {
        let mut children = pair.into_inner().peekable();
        let replicated = children.next_if(|child| child.as_rule() == Rule::bang).is_some();
        let name_pair = required(children.next());
        let name = self.word(&name_pair);
        let (verb, channel) = required(Verb::split(name.text));
        let (mut argument, mut sides) = (Vec::new(), Vec::new());
        match children.next() {
            Some(pair) if verb == Verb::React => sides = self.sides(pair)?,
            Some(pair) if verb.makes_vesicle() => {
                let inner = pair.into_inner().next().map(|inner| self.membrane(inner));
                argument = inner.transpose()?.unwrap_or_default();
            }
            Some(pair) => {
                let help = "only cophago, pino, cobud and drip make a vesicle; what an action \
                            becomes follows a `.`";
                return self.error(&pair, format!("{} takes no argument", quoted(name.text)), help);
            }
            None if verb.makes_vesicle() => {
                let message = format!("{} needs the membrane of its vesicle", quoted(name.text));
                let help = format!("write {} for a bare one", quoted(&format!("{}(0)", name.text)));
                return self.error(&name_pair, message, &help);
            }
            None => {}
        }
        Ok(Prefix { replicated, name, verb, channel, argument, sides })
    }

    fn sides(self, pair: Pair<'_>) -> Parsed<Vec<Side<'_>>> {
        let mut sides: Vec<Side<'_>> = Vec::with_capacity(1);
        for side in pair.into_inner() {
            let mut children = side.into_inner();
            let place = required(children.next());
            let is_inside = place.as_str() == "in";
            if sides.iter().any(|other| other.is_inside == is_inside) {
                let message = format!("`{}:` is given twice", place.as_str());
                return self.error(&place, message, "a react has one `out:` and one `in:` at most");
            }
            let takes = self.mixture(required(children.next()))?;
            let gives = self.mixture(required(children.next()))?;
            sides.push(Side { is_inside, takes, gives });
        }
        Ok(sides)
    }

    fn mixture(self, pair: Pair<'_>) -> Parsed<Vec<Amount<'_>>> {
        let amounts = pair.into_inner().filter(|child| child.as_rule() == Rule::amount);
        amounts
            .map(|amount| {
                let mut children = amount.into_inner().rev();
                let molecule = self.word(&required(children.next()));
                let copies = children.next().map(|copies| self.expr(copies)).transpose()?;
                Ok(Amount { molecule, copies: copies.map(Box::new) })
            })
            .collect()
    }
}

//! Builds membranes and systems in normal form, and refuses those that pass a limit.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::exprs::{self, Context, Scope};
use super::names::{Entity, Names};
use crate::brane::{
    Action, Exchange, Item, Membrane, Mixture, Multiset, Part, PartId, Signature, System,
};
use crate::limits::{self, Limit};
use crate::number::Number;
use crate::syntax::ast::{self, Tail, Thing, Word};
use crate::syntax::diagnostic::{Diagnostic, Span};
use crate::syntax::explain::action_suggestion;
use crate::syntax::model::Occurrence;
use crate::text::{did_you_mean, quoted};

type Resolved<T> = Result<T, Diagnostic>;

/// How many actions and items all uses of definitions may expand to. Without a bound, wide
/// definitions that build on each other take quadratic memory.
const MOST_EXPANDED: usize = 8_000_000;

/// The size of a part once its abbreviations are written out.
#[derive(Clone, Copy, Default)]
struct Extent {
    depth: usize,
    bytes: usize,
}

pub struct Terms<'a, 's> {
    pub signature: Signature,
    /// What each membrane's name stands for: its body, or the folded name if it is recursive.
    pub membranes: Vec<Membrane>,
    pub systems: Vec<System>,
    pub occurrences: Vec<Occurrence>,
    names: &'a Names<'s>,
    values: &'a IndexMap<String, Number>,
    extents: Vec<Extent>,
    /// Equal cells are one allocation, so comparing them never descends.
    cells: HashSet<System>,
    expanded: usize,
}

impl<'a, 's> Terms<'a, 's> {
    pub fn new(
        file: &ast::File<'s>,
        names: &'a Names<'s>,
        signature: Signature,
        values: &'a IndexMap<String, Number>,
    ) -> Self {
        Self {
            signature,
            membranes: vec![Membrane::default(); file.membranes.len()],
            systems: vec![System::default(); file.systems.len()],
            occurrences: Vec::new(),
            names,
            values,
            extents: Vec::new(),
            cells: HashSet::new(),
            expanded: 0,
        }
    }

    /// Lets the membrane at `index` stand for its own name, and gives its place in the signature.
    pub fn fold(&mut self, index: usize, name: Word<'_>) -> usize {
        let recursion = self.signature.recursions.len();
        self.signature.recursions.insert(name.text.to_owned(), Membrane::default());
        let extent = Extent { depth: 0, bytes: name.text.len() };
        self.membranes[index] = Membrane::one(self.intern(Part::Folded(recursion), extent));
        recursion
    }

    pub fn activate(&mut self, membrane: &Membrane, span: Span) -> Resolved<Membrane> {
        let active = self.signature.activate(membrane);
        self.charge(active.len().saturating_sub(membrane.len()), span.clone())?;
        self.check_membrane(active, span)
    }

    pub fn membrane(&mut self, written: &ast::Membrane<'_>) -> Resolved<Membrane> {
        let mut parts = Vec::new();
        for part in written {
            let copies = self.copies(part.copies.as_deref())?;
            parts.extend(self.chain(part)?.times(copies));
        }
        let start = written.first().map_or(0, |part| part.start);
        self.check_membrane(parts.into_iter().collect(), start..start)
    }

    pub fn system(&mut self, written: &ast::System<'_>) -> Resolved<System> {
        let mut items = Vec::new();
        for item in written {
            let copies = self.copies(item.copies.as_deref())?;
            let one = self.item(item)?;
            if one.largest_count().saturating_mul(copies) > limits::COPIES.into() {
                return Err(past(item.start..item.start, Limit::Copies));
            }
            items.extend(one.times(copies));
        }
        let start = written.first().map_or(0, |item| item.start);
        within_copies(items.into_iter().collect(), start..start, Limit::Copies)
    }

    fn item(&mut self, item: &ast::Item<'_>) -> Resolved<System> {
        let span = item.start..item.start;
        match &item.thing {
            Thing::Void => Ok(System::default()),
            Thing::Named(name) => match self.names.entities.get(name.text) {
                Some(&Entity::Molecule(index)) => Ok(System::one(Item::Molecule(index as u32))),
                Some(&Entity::System(index)) => {
                    self.charge(self.systems[index].len(), name.span())?;
                    Ok(self.systems[index].clone())
                }
                Some(Entity::Membrane(_)) => {
                    let message = format!("{} is a membrane, not a cell", quoted(name.text));
                    let cell = quoted(&format!("{}[]", name.text));
                    Err(Diagnostic::at(name.span(), message).help(format!("write {cell}")))
                }
                None => Err(self.unknown(*name, "molecule or system")),
            },
            Thing::Cell(membrane, contents) => {
                let membrane = self.membrane(membrane)?;
                let membrane = self.activate(&membrane, span.clone())?;
                let cell = System::cell(membrane, self.system(contents)?);
                if cell.size().depth > limits::NESTING {
                    return Err(past(span, Limit::Nesting));
                }
                self.cells.insert(cell.clone());
                Ok(self.cells.get(&cell).cloned().unwrap_or(cell))
            }
        }
    }

    fn chain(&mut self, part: &ast::Part<'_>) -> Resolved<Membrane> {
        let mut membrane = match &part.tail {
            Tail::Zero => Membrane::default(),
            Tail::Group(inner) => self.membrane(inner)?,
            Tail::Marker(name) => {
                let extent = Extent { depth: 0, bytes: name.text.len() + 1 };
                Membrane::one(self.intern(Part::Marker(name.text.to_owned()), extent))
            }
            Tail::Named(name) => self.named_membrane(*name)?,
        };
        for prefix in part.prefixes.iter().rev() {
            membrane = Membrane::one(self.action(prefix, membrane)?);
        }
        Ok(membrane)
    }

    fn named_membrane(&mut self, name: Word<'_>) -> Resolved<Membrane> {
        let kind = match self.names.entities.get(name.text) {
            Some(&Entity::Membrane(index)) => {
                self.charge(self.membranes[index].len(), name.span())?;
                return Ok(self.membranes[index].clone());
            }
            Some(Entity::Molecule(_)) => "a molecule",
            Some(Entity::System(_)) => "a system",
            None => return Err(self.unknown(name, "membrane")),
        };
        let message = format!("{} is {kind}, but a membrane is needed here", quoted(name.text));
        Err(Diagnostic::at(name.span(), message).help("to put it beside a cell, use a comma"))
    }

    fn action(&mut self, prefix: &ast::Prefix<'_>, then: Membrane) -> Resolved<PartId> {
        let span = prefix.name.span();
        let argument = self.membrane(&prefix.argument)?;
        let (inner, after) = (self.extent(&argument), self.extent(&then));
        let action = action(&self.signature, prefix, argument, then)?;
        let sides =
            if prefix.sides.is_empty() { 0 } else { self.signature.print_exchanges(&action).len() };
        let extent = Extent {
            depth: inner.depth.max(after.depth) + 1,
            bytes: span.len() + sides + inner.bytes + after.bytes,
        };
        if extent.depth > limits::NESTING {
            return Err(past(span, Limit::Nesting));
        }
        let part = self.intern(Part::Action(Box::new(action)), extent);
        self.occurrences.push(Occurrence { part, span });
        Ok(part)
    }

    fn intern(&mut self, part: Part, extent: Extent) -> PartId {
        let id = self.signature.intern(part);
        if id as usize == self.extents.len() {
            self.extents.push(extent);
        }
        id
    }

    fn extent(&self, membrane: &Membrane) -> Extent {
        membrane.iter().fold(Extent::default(), |sum, (&part, _)| {
            let Extent { depth, bytes } = self.extents[part as usize];
            Extent { depth: sum.depth.max(depth), bytes: sum.bytes + bytes }
        })
    }

    fn check_membrane(&self, membrane: Membrane, span: Span) -> Resolved<Membrane> {
        if self.extent(&membrane).bytes > limits::MODEL_BYTES {
            let message = "written out, this membrane is longer than the limit of 16 MiB";
            return Err(Diagnostic::at(span, message));
        }
        within_copies(membrane, span, Limit::MembraneCopies)
    }

    fn charge(&mut self, entries: usize, span: Span) -> Resolved<()> {
        self.expanded += entries;
        if self.expanded > MOST_EXPANDED {
            let message = "the definitions expand to more than the limit of 8 million parts";
            return Err(Diagnostic::at(span, message));
        }
        Ok(())
    }

    fn copies(&self, written: Option<&ast::Expr<'_>>) -> Resolved<u128> {
        let scope =
            Scope { signature: &self.signature, values: self.values, context: Context::Constant };
        written.map_or(Ok(1), |written| scope.copies(written))
    }

    fn unknown(&self, name: Word<'_>, kind: &str) -> Diagnostic {
        let help = action_suggestion(name.text)
            .or_else(|| did_you_mean(name.text, self.names.entities.keys().copied()))
            .unwrap_or_else(|| format!("define it with `{}`", kind.replace(" or ", "` or `")));
        Diagnostic::at(name.span(), format!("there is no {kind} {}", quoted(name.text))).help(help)
    }
}

pub fn action(
    signature: &Signature,
    prefix: &ast::Prefix<'_>,
    argument: Membrane,
    then: Membrane,
) -> Resolved<Action> {
    let exchange = |is_inside: bool| {
        let side = prefix.sides.iter().find(|side| side.is_inside == is_inside);
        side.map_or(Ok(Exchange::default()), |side| {
            let takes = mixture(signature, &side.takes)?;
            Ok(Exchange { takes, gives: mixture(signature, &side.gives)? })
        })
    };
    Ok(Action {
        replicated: prefix.replicated,
        verb: prefix.verb,
        channel: exprs::channel(signature, prefix.name, prefix.channel)?,
        argument,
        outside: exchange(false)?,
        inside: exchange(true)?,
        then,
    })
}

fn mixture(signature: &Signature, amounts: &[ast::Amount<'_>]) -> Resolved<Mixture> {
    let entry = |amount: &ast::Amount<'_>| {
        let copies = amount.copies.map_or(1, |digits| digits.text.parse().unwrap_or(u128::MAX));
        Ok((exprs::molecule(signature, amount.molecule)?, copies))
    };
    let span = amounts.first().map_or(0..0, |first| first.copies.unwrap_or(first.molecule).span());
    within_copies(amounts.iter().map(entry).collect::<Resolved<_>>()?, span, Limit::Copies)
}

fn within_copies<T: Ord + Clone>(
    multiset: Multiset<T>,
    span: Span,
    limit: Limit,
) -> Resolved<Multiset<T>> {
    if multiset.largest_count() > limits::COPIES.into() {
        Err(past(span, limit))
    } else {
        Ok(multiset)
    }
}

fn past(span: Span, limit: Limit) -> Diagnostic {
    Diagnostic::at(span, format!("this makes {limit}"))
}

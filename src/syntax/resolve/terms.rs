//! Builds membranes and systems in normal form, and refuses those that pass a limit.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::errors::Resolved;
use super::lookup;
use super::names::Names;
use super::scope::{Abbreviations, Context, Scope, misplaced_variable};
use crate::brane::{
    Action, Exchange, Item, Membrane, Mixture, Multiset, Part, PartId, Signature, System, Traits,
};
use crate::limits::{self, Limit};
use crate::number::Number;
use crate::syntax::ast::{self, Tail, Thing, Word};
use crate::syntax::definitions::{Definitions, Entity, Extent};
use crate::syntax::diagnostic::{Diagnostic, Span};
use crate::syntax::explain::action_suggestion;
use crate::syntax::model::Occurrence;
use crate::text::{did_you_mean, quoted};

/// The most actions and items that all uses of definitions may expand to. Without a bound, wide
/// definitions that build on each other would take quadratic memory.
const MOST_EXPANDED: usize = 8_000_000;

impl Definitions {
    pub fn new(file: &ast::File<'_>, names: &Names<'_>) -> Self {
        Self {
            entities: names.entities.iter().map(|(&name, &it)| (name.to_owned(), it)).collect(),
            membranes: vec![Membrane::default(); file.membranes.len()],
            systems: vec![System::default(); file.systems.len()],
            extents: Vec::new(),
        }
    }
}

/// Builds terms, and fills the signature with the parts that they use.
pub struct Terms<'a, 's> {
    pub signature: Signature,
    pub definitions: Definitions,
    pub occurrences: Vec<Occurrence>,
    /// The items that were left out because a param gives them 0 copies.
    pub omitted: Vec<System>,
    values: &'a IndexMap<String, Number>,
    abbreviations: &'a Abbreviations<'a, 's>,
    /// Every cell built so far. Equal cells share one allocation, so comparing them never has to
    /// descend.
    cells: HashSet<System>,
    expanded: usize,
}

impl<'a, 's> Terms<'a, 's> {
    pub fn new(
        signature: Signature,
        definitions: Definitions,
        values: &'a IndexMap<String, Number>,
        abbreviations: &'a Abbreviations<'a, 's>,
    ) -> Self {
        let (occurrences, omitted, cells, expanded) = Default::default();
        Self {
            signature,
            definitions,
            occurrences,
            omitted,
            values,
            abbreviations,
            cells,
            expanded,
        }
    }

    pub fn scope<'b>(&'b self, context: Context<'b>) -> Scope<'b, 's> {
        let Self { signature, values, abbreviations, .. } = self;
        Scope { signature, values, abbreviations, context, with: None }
    }

    pub fn marker(&mut self, name: Word<'_>) -> PartId {
        self.intern(
            Part::Marker(name.text.to_owned()),
            Extent { depth: 0, bytes: name.text.len() + 1 },
        )
    }

    /// Makes the recursive membrane at `index` stand for its own folded name. Returns its index
    /// among the signature's recursions.
    pub fn fold(&mut self, index: usize, name: Word<'_>) -> usize {
        let recursion = self.signature.recursions.len();
        self.signature.recursions.insert(name.text.to_owned(), Membrane::default());
        let extent = Extent { depth: 0, bytes: name.text.len() };
        self.definitions.membranes[index] =
            Membrane::one(self.intern(Part::Folded(recursion), extent));
        recursion
    }

    /// Unfolds the recursive names at the top level of a membrane, and checks the limits.
    pub fn activate(&mut self, membrane: &Membrane, span: Span) -> Resolved<Membrane> {
        let active = self.signature.activate(membrane);
        self.count_expansion(active.len().saturating_sub(membrane.len()), span.clone())?;
        self.check_membrane(active, span)
    }

    pub fn membrane(&mut self, written: &ast::Membrane<'s>) -> Resolved<Membrane> {
        let mut parts = Vec::new();
        for part in written {
            let copies = self.copies(part.copies.as_deref())?;
            parts.extend(self.chain(part)?.times(copies));
        }
        let start = written.first().map_or(0, |part| part.start);
        self.check_membrane(parts.into_iter().collect(), start..start)
    }

    pub fn system<'b>(
        &mut self,
        written: impl IntoIterator<Item = &'b ast::Item<'s>>,
    ) -> Resolved<System>
    where
        's: 'b,
    {
        let (mut items, mut start) = (Vec::new(), None);
        for item in written {
            start.get_or_insert(item.start);
            let copies = self.copies(item.copies.as_deref())?.saturating_mul(item.repeats.into());
            let one = self.item(item)?;
            if one.largest_count().saturating_mul(copies) > limits::COPIES.into() {
                return Err(limit_error(item.start..item.start, Limit::Copies));
            }
            items.extend(one.times(copies));
            let is_literal = |it: &ast::Expr<'_>| matches!(it.terms[..], [ast::Term::Literal(_)]);
            if copies == 0 && !item.copies.as_deref().is_some_and(is_literal) {
                self.omitted.push(one);
            }
        }
        let start = start.unwrap_or(0);
        within_copies(items.into_iter().collect(), start..start, Limit::Copies)
    }

    /// Builds one copy of an item.
    pub fn item(&mut self, item: &ast::Item<'s>) -> Resolved<System> {
        let span = item.start..item.start;
        match &item.thing {
            Thing::Void => Ok(System::default()),
            Thing::Variable(variable) | Thing::Portion(variable, _) => {
                Err(misplaced_variable(*variable))
            }
            Thing::Named(name) => match self.definitions.entities.get(name.text) {
                Some(&Entity::Molecule(index)) => Ok(System::one(Item::Molecule(index as u32))),
                Some(&Entity::System(index)) => {
                    self.count_expansion(self.definitions.systems[index].len(), name.span())?;
                    Ok(self.definitions.systems[index].clone())
                }
                Some(Entity::Membrane(_)) => {
                    let message = format!("{} is a membrane, not a cell", quoted(name.text));
                    let cell = quoted(&format!("{}[]", name.text));
                    Err(Diagnostic::at(name.span(), message).help(format!("write {cell}")))
                }
                None => Err(self.unknown(*name, "molecule or system")),
            },
            Thing::Cell(membrane, braces, contents) => {
                let membrane = self.membrane(membrane)?;
                let membrane = self.activate(&membrane, span.clone())?;
                let traits = braces.as_ref().map(|braces| self.traits(&braces.body)).transpose()?;
                let cell =
                    System::cell_with(membrane, traits.unwrap_or_default(), self.system(contents)?);
                if cell.size().depth > limits::NESTING {
                    return Err(limit_error(span, Limit::Nesting));
                }
                self.cells.insert(cell.clone());
                Ok(self.cells.get(&cell).cloned().unwrap_or(cell))
            }
        }
    }

    /// Evaluates braces whose values are constants.
    fn traits(&self, braces: &ast::Assignments<'s>) -> Resolved<Traits> {
        let (scope, mut traits) = (self.scope(Context::Constant), Traits::default());
        for (id, written) in scope.assigned(braces)? {
            let value = scope.constant(written)?;
            if !value.to_f64().is_finite() {
                return Err(Diagnostic::at(
                    written.span(),
                    format!("this is {value}, but a trait must be finite"),
                ));
            }
            traits = traits.with(id, value.to_f64());
        }
        Ok(traits)
    }

    /// Builds one copy of a membrane part.
    pub fn chain(&mut self, part: &ast::Part<'s>) -> Resolved<Membrane> {
        let mut membrane = match &part.tail {
            Tail::Zero => Membrane::default(),
            Tail::Group(inner) => self.membrane(inner)?,
            Tail::Marker(name) => Membrane::one(self.marker(*name)),
            Tail::Variable(variable) => return Err(misplaced_variable(*variable)),
            Tail::Named(name) => self.named_membrane(*name)?,
        };
        for prefix in part.prefixes.iter().rev() {
            membrane = Membrane::one(self.action(prefix, membrane)?);
        }
        Ok(membrane)
    }

    fn named_membrane(&mut self, name: Word<'_>) -> Resolved<Membrane> {
        let kind = match self.definitions.entities.get(name.text) {
            Some(&Entity::Membrane(index)) => {
                self.count_expansion(self.definitions.membranes[index].len(), name.span())?;
                return Ok(self.definitions.membranes[index].clone());
            }
            Some(Entity::Molecule(_)) => "a molecule",
            Some(Entity::System(_)) => "a system",
            None => return Err(self.unknown(name, "membrane")),
        };
        let message = format!("{} is {kind}, but a membrane is needed here", quoted(name.text));
        Err(Diagnostic::at(name.span(), message).help("to put it beside a cell, use a comma"))
    }

    fn action(&mut self, prefix: &ast::Prefix<'s>, then: Membrane) -> Resolved<PartId> {
        let span = prefix.name.span();
        let argument = self.membrane(&prefix.argument)?;
        let (inner, after) = (self.extent(&argument), self.extent(&then));
        self.check_exchanged(prefix)?;
        let action = action(&self.scope(Context::Constant), prefix, argument, then)?;
        let sides =
            if prefix.sides.is_empty() { 0 } else { self.signature.print_exchanges(&action).len() };
        let extent = Extent {
            depth: inner.depth.max(after.depth) + 1,
            bytes: span.len() + sides + inner.bytes + after.bytes,
        };
        if extent.depth > limits::NESTING {
            return Err(limit_error(span, Limit::Nesting));
        }
        let part = self.intern(Part::Action(Box::new(action)), extent);
        self.occurrences.push(Occurrence { part, span });
        Ok(part)
    }

    /// Explains the mistake if a `react` tries to exchange a system or a membrane.
    fn check_exchanged(&self, prefix: &ast::Prefix<'_>) -> Resolved<()> {
        let amounts = prefix.sides.iter().flat_map(|side| side.takes.iter().chain(&side.gives));
        for name in amounts.map(|amount| amount.molecule) {
            let (kind, cell) = match self.definitions.entities.get(name.text) {
                Some(Entity::System(_)) => ("system", name.text.to_owned()),
                Some(Entity::Membrane(_)) => ("membrane", format!("{}[]", name.text)),
                _ => continue,
            };
            let message = format!(
                "{} is a {kind}, but a `react` exchanges only molecules",
                quoted(name.text)
            );
            let example = quoted(&format!("rule make in top: 0 -> {cell} at 1"));
            let help = format!("to make or destroy a cell, write a rule, such as {example}");
            return Err(Diagnostic::at(name.span(), message).help(help));
        }
        Ok(())
    }

    fn intern(&mut self, part: Part, extent: Extent) -> PartId {
        let id = self.signature.intern(part);
        if id as usize == self.definitions.extents.len() {
            self.definitions.extents.push(extent);
        }
        id
    }

    fn extent(&self, membrane: &Membrane) -> Extent {
        membrane.iter().fold(Extent::default(), |sum, (&part, _)| {
            let Extent { depth, bytes } = self.definitions.extents[part as usize];
            Extent { depth: sum.depth.max(depth), bytes: sum.bytes + bytes }
        })
    }

    pub fn check_membrane(&self, membrane: Membrane, span: Span) -> Resolved<Membrane> {
        if self.extent(&membrane).bytes > limits::MODEL_BYTES {
            let message = "written out, this membrane is longer than the limit of 16 MiB";
            return Err(Diagnostic::at(span, message));
        }
        within_copies(membrane, span, Limit::MembraneCopies)
    }

    /// Adds to the running total of expanded parts, and fails if it passes the limit.
    fn count_expansion(&mut self, entries: usize, span: Span) -> Resolved<()> {
        self.expanded += entries;
        if self.expanded > MOST_EXPANDED {
            let message = "the definitions expand to more than the limit of 8 million parts";
            return Err(Diagnostic::at(span, message));
        }
        Ok(())
    }

    pub fn copies(&self, written: Option<&ast::Expr<'s>>) -> Resolved<u128> {
        self.scope(Context::Constant).copies(written)
    }

    fn unknown(&self, name: Word<'_>, kind: &str) -> Diagnostic {
        let help = action_suggestion(name.text)
            .or_else(|| {
                did_you_mean(name.text, self.definitions.entities.keys().map(String::as_str))
            })
            .unwrap_or_else(|| format!("define it with `{}`", kind.replace(" or ", "` or `")));
        Diagnostic::at(name.span(), format!("there is no {kind} {}", quoted(name.text))).help(help)
    }
}

pub fn action<'s>(
    scope: &Scope<'_, 's>,
    prefix: &ast::Prefix<'s>,
    argument: Membrane,
    then: Membrane,
) -> Resolved<Action> {
    let exchange = |is_inside: bool| {
        let side = prefix.sides.iter().find(|side| side.is_inside == is_inside);
        side.map_or(Ok(Exchange::default()), |side| {
            let takes = mixture(scope, &side.takes)?;
            Ok(Exchange { takes, gives: mixture(scope, &side.gives)? })
        })
    };
    Ok(Action {
        replicated: prefix.replicated,
        verb: prefix.verb,
        channel: lookup::channel(scope.signature, prefix.name, prefix.channel)?,
        argument,
        outside: exchange(false)?,
        inside: exchange(true)?,
        then,
    })
}

fn mixture<'s>(scope: &Scope<'_, 's>, amounts: &[ast::Amount<'s>]) -> Resolved<Mixture> {
    let entry = |amount: &ast::Amount<'s>| {
        let copies = scope.copies(amount.copies.as_deref())?;
        Ok((lookup::molecule(scope.signature, amount.molecule)?, copies))
    };
    let span = amounts.first().map_or(0..0, |first| first.molecule.span());
    within_copies(amounts.iter().map(entry).collect::<Resolved<_>>()?, span, Limit::Copies)
}

pub fn within_copies<T: Ord + Clone>(
    multiset: Multiset<T>,
    span: Span,
    limit: Limit,
) -> Resolved<Multiset<T>> {
    if multiset.largest_count() > limits::COPIES.into() {
        Err(limit_error(span, limit))
    } else {
        Ok(multiset)
    }
}

pub fn limit_error(span: Span, limit: Limit) -> Diagnostic {
    Diagnostic::at(span, format!("this makes {limit}"))
}

//! The namespaces of a model, which say what each name is defined as.

use indexmap::IndexMap;

use super::order::{self, Graph, OrderError};
use crate::brane::Verb;
use crate::limits::Limit;
use crate::sorting::Sorting;
use crate::syntax::ast::{self, File, Tail, Thing, Word};
use crate::syntax::definitions::Entity;
use crate::syntax::diagnostic::Diagnostic;
use crate::text::{elide, quoted};

pub struct Names<'s> {
    /// The index in the file of each param, rate and `let`.
    pub values: IndexMap<&'s str, usize>,
    pub entities: IndexMap<&'s str, Entity>,
}

impl<'s> Names<'s> {
    pub fn declare(file: &File<'s>, errors: &mut Vec<Diagnostic>) -> Self {
        let values = file.values.iter().enumerate().map(|(index, value)| (value.name, index));
        let mut values: Vec<_> = values.map(|(name, index)| (name, Some(index))).collect();
        values.extend(file.traits.iter().map(|&name| (name, None)));
        values.order_by_key(|(name, _)| name.start);
        let kinds = if file.traits.is_empty() {
            "params, rates and `let`s"
        } else {
            "params, rates, `let`s and traits"
        };
        let values = namespace(values, kinds, errors).into_iter();
        let values = values.filter_map(|(name, index)| Some((name, index?))).collect();
        let observables = file.observables.iter().map(|observable| (observable.name, ()));
        namespace(observables.collect(), "observables", errors);
        namespace(file.rewrites.iter().map(|it| (it.name, ())).collect(), "rules", errors);
        namespace(file.events.iter().map(|it| (it.name, ())).collect(), "events", errors);
        for rule in &file.rewrites {
            namespace(
                rule.with.iter().map(|it| (it.name, ())).collect(),
                "the values of a `with`",
                errors,
            );
        }
        for value in &file.values {
            namespace(value.parameters.iter().map(|&it| (it, ())).collect(), "parameters", errors);
        }

        let mut entities: Vec<_> = (file.molecules.iter().enumerate())
            .map(|(index, name)| (*name, Entity::Molecule(index)))
            .chain(file.membranes.iter().enumerate().map(|(i, it)| (it.name, Entity::Membrane(i))))
            .chain(file.systems.iter().enumerate().map(|(i, it)| (it.name, Entity::System(i))))
            .collect();
        entities.order_by_key(|(name, _)| name.start);
        errors.extend(entities.iter().filter_map(|&(name, entity)| reserved(name, entity)));
        Self { values, entities: namespace(entities, "molecules, membranes and systems", errors) }
    }

    pub fn value_graph(&self, file: &File<'s>) -> Graph {
        let mentions = |value: &ast::Value<'s>| {
            value.mentions().filter_map(|name| self.values.get(name.text).copied()).collect()
        };
        file.values.iter().map(mentions).collect()
    }

    /// Adds the definitions that `membrane` mentions to `mentions`, each with whether a prefix
    /// guards it.
    pub fn membrane_mentions(
        &self,
        membrane: &ast::Membrane<'s>,
        guarded: bool,
        mentions: &mut Vec<(Entity, bool)>,
    ) {
        for part in membrane {
            for prefix in &part.prefixes {
                self.membrane_mentions(&prefix.argument, true, mentions);
            }
            let guarded = guarded || !part.prefixes.is_empty();
            match &part.tail {
                Tail::Named(name) => {
                    mentions.extend(self.entities.get(name.text).map(|&entity| (entity, guarded)));
                }
                Tail::Group(inner) => self.membrane_mentions(inner, guarded, mentions),
                Tail::Zero | Tail::Marker(_) | Tail::Variable(_) => {}
            }
        }
    }

    pub fn system_mentions(&self, system: &ast::System<'s>, mentions: &mut Vec<(Entity, bool)>) {
        for item in system {
            match &item.thing {
                Thing::Named(name) => {
                    mentions.extend(self.entities.get(name.text).map(|&entity| (entity, false)));
                }
                Thing::Cell(membrane, _, contents) => {
                    self.membrane_mentions(membrane, false, mentions);
                    self.system_mentions(contents, mentions);
                }
                Thing::Void | Thing::Variable(_) | Thing::Portion(..) => {}
            }
        }
    }
}

/// Makes a table of names, and reports each name that is defined twice.
fn namespace<'s, T>(
    names: Vec<(Word<'s>, T)>,
    kinds: &str,
    errors: &mut Vec<Diagnostic>,
) -> IndexMap<&'s str, T> {
    let mut known = IndexMap::new();
    for (name, meaning) in names {
        if known.insert(name.text, meaning).is_some() {
            let error =
                Diagnostic::at(name.span(), format!("{} is defined twice", quoted(name.text)));
            errors.push(error.help(format!("{kinds} each need a name of their own")));
        }
    }
    known
}

/// Returns an error if a molecule, a membrane or a system has a name that the language reserves.
fn reserved(name: Word<'_>, entity: Entity) -> Option<Diagnostic> {
    let in_selectors = matches!((entity, name.text), (Entity::Molecule(_), "any" | "not" | "top"));
    let reason = if Verb::split(name.text).is_some() {
        "reads as an action"
    } else if in_selectors || matches!(name.text, "void" | "init" | "molecule") {
        "is a word of the language"
    } else {
        return None;
    };
    let error = Diagnostic::at(name.span(), format!("{} {reason}", quoted(name.text)));
    Some(error.help("choose another name"))
}

/// Orders definitions by their dependencies, or reports a cycle. `help` says how to break a cycle.
pub fn ordered<'s>(
    graph: &Graph,
    name: impl Fn(usize) -> Word<'s>,
    help: &str,
) -> Result<Vec<usize>, Diagnostic> {
    order::dependencies_first(graph).map_err(|error| match error {
        OrderError::TooDeep(index) => Diagnostic::at(
            name(index).span(),
            format!("these definitions build on each other with {}", Limit::Nesting),
        ),
        OrderError::Cycle(cycle) => {
            let first = name(cycle[0]);
            let names: Vec<_> = cycle.iter().chain(&cycle[..1]).map(|&at| name(at).text).collect();
            let trail = names.join(" -> ");
            let message =
                format!("{} is defined by itself: {}", quoted(first.text), elide(&trail, 100));
            Diagnostic::at(first.span(), message).help(help)
        }
    })
}

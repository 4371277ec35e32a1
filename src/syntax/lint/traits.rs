//! Warns of rules that read a trait where it is never set, or that lose the traits of a cell.

use indexmap::{IndexMap, IndexSet};

use super::classes::{CELLS, ClassSet, Classes};
use super::context::Lint;
use super::locations::{Locations, Relation, Sites};
use crate::brane::{Part, TraitId};
use crate::syntax::ast::{self, File, Tail};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::used_names::UsedNames;
use crate::syntax::{Model, Rewrite, Thing, products};
use crate::text::{listed, quoted};

/// A bound for each rule keeps the total size of the warnings linear.
const MOST_PER_RULE: usize = 3;

impl Lint<'_> {
    pub(super) fn check_traits(&mut self, file: &File<'_>, used_names: &UsedNames<'_>) {
        let model = self.model;
        if file.traits.is_empty() {
            return;
        }
        let Some(locations) = Locations::new(model) else { return };
        let carriers = carriers(file, model, &locations);
        for (written, rule) in file.rewrites.iter().zip(&model.rewrites) {
            // Another warning covers a rule that cannot match.
            let sites = locations.sites(rule);
            if sites[0] == 0 {
                continue;
            }
            let check = Check { model, carriers: &carriers, written, rule, sites };
            let losses = (0..rule.cells.len()).filter_map(|cell| check.loss(cell));
            for warning in check.unset_readings().into_iter().chain(losses) {
                self.warn_about(rule, warning);
            }
        }
        for (name, &classes) in file.traits.iter().zip(&carriers) {
            if classes == 0 && !used_names.values.contains(name.text) {
                let message = format!("trait {} is unused", quoted(name.text));
                self.warn(Diagnostic::at(name.span(), message), |_| None);
            }
        }
    }
}

/// For each trait, the classes of the cells on which braces set it, and of those that may inherit it.
fn carriers(file: &File<'_>, model: &Model, locations: &Locations<'_>) -> Vec<ClassSet> {
    let (classes, mut set) = (&locations.classes, vec![0; file.traits.len()]);
    // The text is searched here, because braces that give 0 leave no trace in a resolved system.
    let mut waiting: Vec<_> = file.systems.iter().chain(&file.inits).map(|it| &it.body).collect();
    while let Some(system) = waiting.pop() {
        for item in system {
            let ast::Thing::Cell(membrane, braces, contents) = &item.thing else { continue };
            let names = braces.iter().flat_map(|it| &it.body).map(|it| it.name.text);
            for id in names.filter_map(|name| model.signature.trait_named(name)) {
                set[id as usize] |= class_of_written(membrane, model, classes);
            }
            waiting.push(contents);
        }
    }
    for (template, patterns) in model.templates() {
        for product in products(template) {
            let Thing::Cell { parts, variables, traits, .. } = &product.thing else { continue };
            let class = classes.of_product(parts, variables, patterns);
            traits.iter().for_each(|&(id, _)| set[id as usize] |= class);
        }
    }
    let mut inherits = Relation::EMPTY;
    for rule in &model.rewrites {
        for product in products(&rule.right) {
            if let Thing::Cell { parts, variables, .. } = &product.thing
                && let Some(source) = rule.traits_source(&product.thing)
            {
                let class = classes.of_product(parts, variables, &rule.cells);
                inherits.add(classes.fitting(&rule.cells[source]), class);
            }
        }
    }
    let inherits = inherits.transitive();
    set.into_iter().map(|classes| classes | inherits.of(classes)).collect()
}

/// The class of a membrane as it is written. One that does not show a marker may be of any class.
fn class_of_written(membrane: &ast::Membrane<'_>, model: &Model, classes: &Classes) -> ClassSet {
    let marker = membrane.iter().find_map(|part| match part.tail {
        Tail::Marker(name) if part.prefixes.is_empty() && part.copies.is_none() => {
            model.signature.find(&Part::Marker(name.text.to_owned()))
        }
        _ => None,
    });
    marker.map_or(CELLS, |part| classes.of_part(part))
}

struct Check<'a> {
    model: &'a Model,
    carriers: &'a [ClassSet],
    written: &'a ast::Rewrite<'a>,
    rule: &'a Rewrite,
    sites: Sites,
}

impl Check<'_> {
    /// Whether a cell on the left, or else here, may have a trait other than 0.
    fn may_carry(&self, id: TraitId, cell: Option<usize>) -> bool {
        self.carriers[id as usize] & self.sites[cell.map_or(0, |cell| 1 + cell)] != 0
    }

    fn unset_readings(&self) -> Vec<Diagnostic> {
        let (rule, written) = (self.rule, self.written);
        let read: IndexSet<_> = rule.exprs().flat_map(|expr| expr.traits()).collect();
        // One `let` may read several traits, which is still one mistake.
        let mut unset = IndexMap::<_, Vec<_>>::new();
        for (id, cell) in read.into_iter().filter(|&(id, cell)| !self.may_carry(id, cell)) {
            unset.entry(cell).or_default().push(id);
        }
        let warning = |(cell, ids): (Option<usize>, Vec<TraitId>)| {
            let names = ids.iter().map(|&id| quoted(self.model.signature.trait_name(id)));
            let (noun, value) = match ids.len() {
                1 => ("trait", "it is never set and so is"),
                _ => ("traits", "they are never set and so are"),
            };
            let variable = cell.and_then(|cell| rule.cells[cell].contents_variable.as_ref());
            let place = match variable {
                Some(variable) => format!("the cell around {}", quoted(variable)),
                None if rule.cells.is_empty() => "the compartment in which it happens".to_owned(),
                None => "the compartment around its cells".to_owned(),
            };
            let message = format!(
                "rule {} reads the {noun} {} of {place}, where {value} always 0",
                quoted(&rule.name),
                listed(names, MOST_PER_RULE)
            );
            // Advice on reading the rule's own cell is the more likely to help.
            let is_carried =
                |&id: &TraitId| (0..rule.cells.len()).any(|it| self.may_carry(id, Some(it)));
            let id = ids.iter().copied().find(is_carried).unwrap_or(ids[0]);
            let is_in_rate = rule.rate.traits().any(|read| read == (id, cell));
            let span = if is_in_rate { written.rate.span() } else { rule.span.clone() };
            Diagnostic::at(span, message).help(self.advice(id))
        };
        unset.into_iter().map(warning).collect()
    }

    /// Says how to come by a trait that the rule reads where it is never set.
    fn advice(&self, id: TraitId) -> String {
        let name = self.model.signature.trait_name(id);
        let Some(cell) = (0..self.rule.cells.len()).find(|&cell| self.may_carry(id, Some(cell)))
        else {
            return format!(
                "set it in braces where the cell is made, as in `@cell{{{name} = 1}}[…]`"
            );
        };
        match &self.rule.cells[cell].contents_variable {
            Some(variable) => format!(
                "to read it of the rule's own cell, write `{variable}.{name}`, and likewise for a `let`"
            ),
            None => {
                format!("to read it of the rule's own cell, put `$x` inside and write `$x.{name}`")
            }
        }
    }

    /// Recognises a cell that seems to live on, although no cell on the right inherits from it. That
    /// is a cell with the same membrane, or with any membrane if the pattern has no variable at all.
    fn loss(&self, cell: usize) -> Option<Diagnostic> {
        let (rule, signature, uses) = (self.rule, &self.model.signature, &self.model.trait_uses);
        let (pattern, made) = (&rule.cells[cell], || products(&rule.right).map(|it| &it.thing));
        if made().any(|thing| thing.holds_variable_of(cell)) {
            return None;
        }
        let is_closed = pattern.contents_variable.is_none() && pattern.membrane_variable.is_none();
        let lost = made().find_map(|thing| {
            let Thing::Cell { parts, traits, .. } = thing else { return None };
            if rule.traits_source(thing).is_some() || !(is_closed || *parts == pattern.parts) {
                return None;
            }
            let is_lost = |&id: &TraitId| {
                self.may_carry(id, Some(cell))
                    && [&pattern.parts, parts].iter().all(|parts| uses.is_used(id, parts))
                    && traits.iter().all(|&(set, _)| set != id)
            };
            let lost: Vec<_> = (0..self.carriers.len() as TraitId).filter(is_lost).collect();
            (!lost.is_empty()).then_some(lost)
        })?;
        let message = format!(
            "rule {} loses a cell's {}: the cell on the right holds none of its variables, so its traits start at 0",
            quoted(&rule.name),
            listed(lost.iter().map(|&id| quoted(signature.trait_name(id))), MOST_PER_RULE)
        );
        let variable = pattern.contents_variable.as_deref().unwrap_or("$x");
        let help = format!(
            "to keep them, put {} inside the cell's brackets on both sides. If 0 is meant, write `{{{} = 0}}`",
            quoted(variable),
            signature.trait_name(lost[0])
        );
        Some(Diagnostic::at(self.written.right.name.span(), message).help(help))
    }
}

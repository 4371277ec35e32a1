//! Resolves `init`, whose items are either the same in every run or drawn for each.

use std::collections::HashSet;

use super::errors::Resolved;
use super::scope::Context;
use super::templates::Bindings;
use super::terms::Terms;
use crate::brane::System;
use crate::chance::Distribution;
use crate::syntax::Template;
use crate::syntax::ast::{self, Term, Thing};

impl<'s> Terms<'_, 's> {
    /// Returns the items that are constant, and a template of the others.
    pub fn init(&mut self, written: &ast::System<'s>) -> Resolved<(System, Template)> {
        let (drawn, fixed): (Vec<_>, Vec<_>) = written.iter().partition(|it| !self.is_constant(it));
        let bindings = &mut Bindings::new(Context::Constant, [None; 2]);
        Ok((self.system(fixed)?, self.template(drawn, bindings, 0)?))
    }

    /// Whether an item makes no draw and does not read the time, not even through a `let`.
    fn is_constant(&self, item: &ast::Item<'s>) -> bool {
        let (mut items, mut exprs) = (vec![item], Vec::new());
        while let Some(item) = items.pop() {
            exprs.extend(item.copies.as_deref());
            if let Thing::Cell(_, braces, contents) = &item.thing {
                exprs.extend(braces.iter().flat_map(|it| &it.body).map(|it| &it.body));
                items.extend(contents);
            }
        }
        let (scope, mut seen) = (self.scope(Context::Constant), HashSet::new());
        while let Some(expr) = exprs.pop() {
            for term in &expr.terms {
                let (Term::Named(name) | Term::Call(name, _)) = term else { continue };
                match (scope.abbreviations.lets.get(name.text), term) {
                    (Some(it), _) => exprs.extend(seen.insert(name.text).then_some(&it.expr)),
                    (None, Term::Call(..)) if Distribution::named(name.text).is_some() => {
                        return false;
                    }
                    (None, _) if name.text == "time" && !scope.values.contains_key("time") => {
                        return false;
                    }
                    _ => {}
                }
            }
        }
        true
    }
}

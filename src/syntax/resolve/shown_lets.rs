//! Resolves single `let`s by themselves, so that the debugger can show their values.
//!
//! A model does not need these to run. So one that cannot be resolved is left out, and is no error.

use indexmap::IndexMap;

use super::scope::Scope;
use crate::syntax::Expr;
use crate::syntax::ast::{self, Term};

/// No screen has room for more `let`s than this.
const MOST_SHOWN: usize = 32;

impl<'s> Scope<'_, 's> {
    /// Returns those of the `lets` that have no parameters and read a trait, with their names.
    pub fn lets_of_traits<'a>(
        &self,
        lets: impl Iterator<Item = &'a ast::Value<'s>>,
    ) -> Vec<(String, Expr)>
    where
        's: 'a,
    {
        let lets = lets.filter(|it| !self.signature.traits.is_empty() && it.parameters.is_empty());
        let resolved = lets.filter_map(|it| Some((it.name, self.expand_per_cell(&it.expr).ok()?)));
        let shown = resolved.filter(|(_, expr)| expr.traits().next().is_some());
        shown.take(MOST_SHOWN).map(|(name, expr)| (name.text.to_owned(), expr)).collect()
    }

    /// Returns the `let`s of traits or of the time that a rule's `rate` names. The text of each is its
    /// spelling there, such as `$x.size`.
    pub fn lets_in(&self, written: &ast::Expr<'s>, rate: &Expr) -> Vec<Expr> {
        let is_shown = |expr: &Expr| expr.reads_time() || expr.traits().next().is_some();
        if !is_shown(rate) {
            return Vec::new();
        }
        let mut named = IndexMap::new();
        for term in &written.terms {
            let (name, text) = match term {
                Term::Named(name) => (name, name.text.to_owned()),
                Term::Field(variable, name) => (name, format!("{}.{}", variable.text, name.text)),
                _ => continue,
            };
            if self.abbreviations.lets.contains_key(name.text) {
                named.entry(text).or_insert(ast::Expr { whole: *name, terms: vec![term.clone()] });
            }
        }
        // The rate has been counted towards the limit on expansions, and these are parts of it.
        let expanded = self.abbreviations.expanded.take();
        let resolve = |(text, alone)| Some(Expr { text, ..self.expr(&alone).ok()? });
        let lets =
            named.into_iter().take(MOST_SHOWN).filter_map(resolve).filter(is_shown).collect();
        self.abbreviations.expanded.set(expanded);
        lets
    }
}

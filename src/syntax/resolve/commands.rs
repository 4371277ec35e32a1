//! Resolves the fragments of the language that the debugger and the command line give, against a
//! model that has already been read.

use std::collections::HashSet;

use super::errors::Resolved;
use super::scope::{Abbreviations, Context, Scope};
use super::terms::Terms;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::used_names::UsedNames;
use crate::syntax::{Effect, Expr, Model, ast, parse};
use crate::text::quoted;

pub fn expr(model: &Model, text: &str) -> Resolved<Expr> {
    let written = parse::expr(text)?;
    let lets = lets(model, |used_names| used_names.expr(&written))?;
    scope(model, &abbreviations(model, &lets)).expr(&written)
}

pub fn effect(model: &Model, text: &str) -> Resolved<Effect> {
    let written = parse::effect(text)?;
    let lets = lets(model, |used_names| used_names.effect(&written.body))?;
    let abbreviations = abbreviations(model, &lets);
    let (signature, definitions) = (model.signature.clone(), model.definitions.clone());
    let mut terms = Terms::new(signature, definitions, &model.values, &abbreviations);
    let effect = terms.effect(&written, Context::Command)?;
    // The table of parts is fixed when a run starts, so a command cannot bring a new part.
    if let Some((part, _)) = terms.signature.parts().nth(model.signature.parts().len()) {
        let message = format!("the model has no {}", quoted(&terms.signature.print_part(part)));
        return Err(
            Diagnostic::unplaced(message).help("only its own actions and markers can be added")
        );
    }
    Ok(effect)
}

/// Returns the `let`s that a fragment uses, directly or through others. They are parsed again from
/// the model's text, because the model does not keep its syntax tree.
pub(super) fn lets<'s>(
    model: &'s Model,
    collect: impl FnOnce(&mut UsedNames<'s>),
) -> Resolved<Vec<ast::Value<'s>>> {
    let mut used_names = UsedNames::default();
    if !model.lets.is_empty() {
        collect(&mut used_names);
    }
    let (mut lets, mut seen) = (Vec::new(), HashSet::new());
    while !used_names.values.is_empty() {
        for name in std::mem::take(&mut used_names.values) {
            if let Some(&start) = model.lets.get(name).filter(|_| seen.insert(name)) {
                let definition = parse::value_at(&model.source.text, start)?;
                used_names.expr(&definition.expr);
                lets.push(definition);
            }
        }
    }
    Ok(lets)
}

pub(super) fn abbreviations<'a, 's>(
    model: &'a Model,
    lets: &'a [ast::Value<'s>],
) -> Abbreviations<'a, 's> {
    Abbreviations {
        lets: lets.iter().map(|it| (it.name.text, it)).collect(),
        finished: Some(&model.observables),
        all_lets: Some(&model.lets),
        ..Abbreviations::default()
    }
}

pub(super) fn scope<'a, 's>(
    model: &'a Model,
    abbreviations: &'a Abbreviations<'a, 's>,
) -> Scope<'a, 's> {
    let Model { signature, values, .. } = model;
    Scope { signature, values, abbreviations, context: Context::Command, with: None }
}

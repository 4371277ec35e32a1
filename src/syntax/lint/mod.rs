//! Finds the mistakes that can be seen without running the model.
//!
//! Everything that is written in a used definition is taken to be possible, so what a warning says
//! is always true. Every check takes time linear in the size of the model.

mod actions;
mod classes;
mod context;
mod counts;
mod fusion;
mod locations;
mod names;
mod observables;
mod reachable;
mod rules;
mod splits;
#[cfg(test)]
mod tests;
mod traits;

use self::context::Lint;
pub use self::context::Warnings;
use super::ast::File;
use super::model::Model;
use super::resolve::Usage;
use super::used_names::UsedNames;

pub fn warnings<'a>(
    file: &File<'a>,
    model: &'a Model,
    usage: &Usage,
    used_names: &UsedNames<'a>,
) -> Warnings {
    let mut lint = Lint::new(model, usage, used_names);
    lint.check_actions();
    lint.check_rules(file);
    lint.check_counts(file);
    lint.check_splits(file);
    lint.check_traits(file, used_names);
    lint.check_events();
    lint.check_fusions();
    lint.check_observables(file);
    lint.check_hidden_names(file);
    lint.check_unused(file, usage, used_names);
    lint.warnings
}

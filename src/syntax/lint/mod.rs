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

use self::context::Lint;
pub use self::context::Warnings;
use super::ast::File;
use super::model::Model;
use super::resolve::Usage;
use super::words::Words;

pub fn warnings<'a>(
    file: &File<'a>,
    model: &'a Model,
    usage: &Usage,
    words: &Words<'a>,
) -> Warnings {
    let mut lint = Lint::new(model, usage, words);
    lint.check_actions();
    lint.check_rules(file);
    lint.check_counts(file);
    lint.check_splits(file);
    lint.check_events();
    lint.check_fusions();
    lint.check_observables(file);
    lint.check_hidden_names(file);
    lint.check_unused(file, usage, words);
    lint.warnings
}

//! The scope of an expression. What an expression may mention depends on where it stands.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};

use indexmap::IndexMap;

use super::errors::Resolved;
use super::lookup;
use crate::brane::{MoleculeId, Signature, TraitId};
use crate::limits::{self, Limit};
use crate::number::Number;
use crate::syntax::ast::{self, Term, Word};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::{Environment, Expr, ValueId};
use crate::text::quoted;

/// Where an expression stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context<'a> {
    /// A constant or a draw of `init`, which is computed once at the start.
    Constant,
    /// The time of an event, which follows params and rates but cannot see the state.
    Timing,
    /// An observable, or an event's condition or effect.
    Model,
    /// An expression in a rule. The array has the contents variable of each cell on the left.
    Rule([Option<&'a str>; 2]),
    /// An expression at the debugger's prompt or on the command line.
    Command,
}

/// The names that stand for expressions, and records of what their expansion has used.
#[derive(Default)]
pub struct Abbreviations<'a, 's> {
    pub lets: HashMap<&'s str, &'a ast::Value<'s>>,
    /// The definitions of the observables, while the model is being read.
    pub observables: HashMap<&'s str, &'a ast::Expr<'s>>,
    /// The resolved observables, once the model has been read and a command is being resolved.
    pub finished: Option<&'a IndexMap<String, Expr>>,
    /// All the `let`s of that model, for suggestions. `lets` then has only those that the command uses.
    pub all_lets: Option<&'a HashMap<String, usize>>,
    /// The number of terms that all expansions so far have produced.
    pub expanded: Cell<usize>,
    /// The params and rates from which constants have been computed.
    pub fixed: RefCell<BTreeSet<ValueId>>,
    /// The molecules that the present rule has counted as `count(S in top)`.
    pub counted_in_top: RefCell<BTreeSet<MoleculeId>>,
}

#[derive(Clone, Copy)]
pub struct Scope<'a, 's> {
    pub signature: &'a Signature,
    pub values: &'a IndexMap<String, Number>,
    pub abbreviations: &'a Abbreviations<'a, 's>,
    pub context: Context<'a>,
    /// This is `Some` where draws may stand. It then has the values of the rule's `with` that can be
    /// read there.
    pub with: Option<&'a [ast::Definition<'s, ast::Expr<'s>>]>,
}

impl<'a, 's> Scope<'a, 's> {
    /// Returns this scope with draws allowed, and with these values of a `with` in sight.
    pub fn drawing(self, with: &'a [ast::Definition<'s, ast::Expr<'s>>]) -> Self {
        Self { with: Some(with), ..self }
    }

    /// Looks up the traits that a pair of braces sets.
    pub fn assigned<'b>(
        &self,
        braces: &'b ast::Assignments<'s>,
    ) -> Resolved<Vec<(TraitId, &'b ast::Expr<'s>)>> {
        let mut seen = BTreeSet::new();
        let assigned = braces.iter().map(|it| {
            let id = lookup::trait_named(self.signature, it.name)?;
            let twice =
                || Diagnostic::at(it.name.span(), format!("{} is set twice", quoted(it.name.text)));
            if seen.insert(id) { Ok((id, &it.body)) } else { Err(twice()) }
        });
        assigned.collect()
    }

    pub fn constant(&self, written: &ast::Expr<'s>) -> Resolved<Number> {
        let expr = Self { context: Context::Constant, with: None, ..*self }.expr(written)?;
        Ok(expr.evaluate(&Environment::of_values(&[])))
    }

    /// Evaluates a constant number of copies, which is 1 if none is written.
    pub fn copies(&self, written: Option<&ast::Expr<'s>>) -> Resolved<u128> {
        let Some(written) = written else { return Ok(1) };
        let value = self.constant(written)?;
        let refuse = |message: String| Err(Diagnostic::at(written.span(), message));
        let is_literal = matches!(written.terms[..], [Term::Literal(_)]);
        match value.nearly_whole() {
            _ if value > limits::COPIES.into() => refuse(format!("{value} is {}", Limit::Copies)),
            Some(whole @ 0..) if !is_literal || matches!(value, Number::Whole(_)) => {
                Ok(whole.unsigned_abs())
            }
            _ => refuse(format!("a number of copies must be whole and at least 0, not {value}")),
        }
    }

    /// Returns the index of the cell on the left that has this contents variable.
    pub fn cell_of(&self, variable: Word<'_>) -> Resolved<usize> {
        let Context::Rule(variables) = self.context else {
            return Err(misplaced_variable(variable));
        };
        variables.iter().position(|&known| known == Some(variable.text)).ok_or_else(|| {
            let message =
                format!("the left side has no contents variable {}", quoted(variable.text));
            let help = format!(
                "a contents variable stands inside brackets, as in `@cell[{}]`",
                variable.text
            );
            Diagnostic::at(variable.span(), message).help(help)
        })
    }
}

pub fn misplaced_variable(variable: Word<'_>) -> Diagnostic {
    Diagnostic::at(
        variable.span(),
        format!("the variable {} cannot stand here", quoted(variable.text)),
    )
    .help(
        "variables belong to rules: inside a cell's brackets, or at the top level of its membrane",
    )
}

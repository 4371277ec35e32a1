//! Resolves the query `[E, … per] S`, and the cells of an aggregate.

use super::commands::{abbreviations, lets, scope};
use super::errors::Resolved;
use super::scope::Scope;
use crate::brane::{MoleculeId, Verb};
use crate::syntax::ast;
use crate::syntax::diagnostic::{Diagnostic, Span};
use crate::syntax::parse::{self, WrittenColumn};
use crate::syntax::{CellColumn, Expr, Instruction, Model, PerCell, Reading, Selector};

pub fn per_cell(model: &Model, text: &str) -> Resolved<PerCell> {
    let written = parse::per_cell(text)?;
    let lets = lets(model, |used_names| {
        written.columns.iter().flat_map(|it| &it.expr).for_each(|it| used_names.expr(it));
        let selectors = written.columns.iter().flat_map(|it| &it.selector).chain(&written.cells);
        selectors.for_each(|it| used_names.selector(it));
    })?;
    let abbreviations = abbreviations(model, &lets);
    let scope = scope(model, &abbreviations);
    let has_default_columns = written.columns.is_empty();
    let columns = match has_default_columns {
        true => default_columns(model),
        false => written.columns.iter().map(|it| scope.column(it)).collect::<Resolved<_>>()?,
    };
    let cells = scope.cells(written.cells.as_ref(), written.cells_word.span(), "A per @cell")?;
    let cells_text = written.cells_word.on_one_line();
    Ok(PerCell { columns, has_default_columns, cells, cells_text })
}

impl<'s> Scope<'_, 's> {
    /// Resolves what follows `per`. An error is placed at `span`, and gives `example` as advice.
    pub fn cells(
        &self,
        written: Option<&ast::Selector<'s>>,
        span: Span,
        example: &str,
    ) -> Resolved<Option<Selector>> {
        let cells = written.map(|it| self.selector(it)).transpose()?;
        if cells.as_ref().is_some_and(|cells| cells.molecule.is_some()) {
            let help = format!("after `per` come cells, as in `{example}`");
            return Err(Diagnostic::at(span, "a molecule holds nothing").help(help));
        }
        Ok(cells)
    }

    /// Text such as `A` or `has(A)` has the form of both a selector and an expression. It is a
    /// selector if the model allows that, because `--histogram` has always counted selectors.
    fn column(
        &self,
        WrittenColumn { word, expr, selector }: &WrittenColumn<'s>,
    ) -> Resolved<CellColumn> {
        let as_expr = expr.as_ref().map(|written| {
            Ok(CellColumn { expr: self.expand_per_cell(written)?, looks_outside: false })
        });
        let as_selector = selector.as_ref().map(|written| {
            let looks_outside = written.places.last().is_some_and(|it| !it.tests.is_empty());
            Ok(CellColumn {
                expr: counting(self.selector(written)?, word.on_one_line()),
                looks_outside,
            })
        });
        let looks_like_selector = Verb::split(word.text).is_some() || word.text.contains('(');
        match (as_expr, as_selector) {
            (_, Some(Ok(column))) | (Some(Ok(column)), _) => Ok(column),
            (_, Some(error)) if looks_like_selector => error,
            (one, other) => one.or(other).expect("a column has one of the two forms"),
        }
    }
}

/// Makes the expression that counts a selector.
fn counting(selector: Selector, text: String) -> Expr {
    Expr {
        postfix: vec![Instruction::Read(Reading::Count(0))],
        selectors: vec![selector],
        spellings: vec![text.clone()],
        text,
        ..Expr::default()
    }
}

fn default_columns(model: &Model) -> Vec<CellColumn> {
    let of_trait = |(id, name): (_, &String)| Expr {
        postfix: vec![Instruction::Read(Reading::Trait(id, None))],
        text: name.clone(),
        ..Expr::default()
    };
    let lets = model
        .trait_uses
        .lets
        .iter()
        .map(|(name, expr)| Expr { text: name.clone(), ..expr.clone() });
    let named = (0..).zip(&model.signature.traits).map(of_trait).chain(lets);
    let molecules = (model.signature.molecules.iter().enumerate())
        .map(|(id, name)| counting(Selector::anywhere(id as MoleculeId), name.clone()));
    named.chain(molecules).map(|expr| CellColumn { expr, looks_outside: false }).collect()
}

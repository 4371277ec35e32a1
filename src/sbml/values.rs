//! What is known of each quantity before a run: its first value, and whether it can change. The
//! tables here are indexed by symbol.

use super::document::{Document, Kind, Quantity};
use super::element::Element;
use super::expr::{Expr, Op, Symbol};
use super::mathml::Budget;
use super::order;
use super::scale::{self, Scale};
use crate::error::Result;

pub struct Values<'d> {
    pub quantities: &'d [Quantity<'d>],
    pub scale: Option<Scale>,
    /// The symbols, each after those that its formula reads.
    pub order: Vec<Symbol>,
    /// The value of each quantity at the start, in the file's units.
    pub start: Vec<f64>,
    pub is_set_by_event: Vec<bool>,
    /// Whether the translation has built the quantity's value into the model, so that `--set` must
    /// not change it.
    pub is_frozen: Vec<bool>,
    varies: Vec<bool>,
    is_molecule: Vec<bool>,
    /// The formula of each rule that varies, with the varying rules that it reads written out.
    inlined: Vec<Option<Expr>>,
    /// The first value, in terms of params, of each molecule and each rule that varies.
    at_start: Vec<Option<Expr>>,
    budget: Budget,
}

impl<'d> Values<'d> {
    pub fn new(document: &'d Document<'d>, scale: Option<Scale>) -> Result<Self> {
        let quantities = &document.quantities[..];
        let count = quantities.len();
        let mut values = Self {
            quantities,
            scale,
            order: order::dependencies_first(quantities)?,
            start: vec![f64::NAN; count],
            is_set_by_event: vec![false; count],
            is_frozen: vec![false; count],
            varies: vec![false; count],
            is_molecule: vec![false; count],
            inlined: vec![None; count],
            at_start: vec![None; count],
            budget: Budget::default(),
        };
        let assignments = || document.events.iter().flat_map(|event| &event.assignments);
        assignments().for_each(|assignment| values.is_set_by_event[assignment.target] = true);
        for symbol in values.order.clone() {
            values.evaluate(symbol)?;
        }
        for assignment in assignments() {
            let target = &quantities[assignment.target];
            let amount = values.value(&target.amount(assignment.value.clone()));
            if target.kind == Kind::FixedSpecies && !amount.is_some_and(|it| values.is_count(it)) {
                values.is_molecule[assignment.target] = false;
            }
        }
        for symbol in values.order.clone() {
            values.write_out(symbol)?;
        }
        Ok(values)
    }

    fn evaluate(&mut self, symbol: Symbol) -> Result<()> {
        let quantity = &self.quantities[symbol];
        let Some(formula) = &quantity.formula else {
            let reason = match quantity.element.is_nan() {
                true => "its initial amount is NaN, which is not a number",
                false => "it has no initial amount",
            };
            return if quantity.is_species() {
                Err(quantity.element.refuse(reason))
            } else {
                Ok(())
            };
        };
        self.start[symbol] = formula.value(&self.start);
        if quantity.is_rule {
            self.varies[symbol] = self.varies(formula);
        } else {
            self.varies[symbol] = quantity.is_species() || self.is_set_by_event[symbol];
            // No reaction changes a fixed species, so one whose amount is not whole can be a param,
            // without rounding.
            self.is_molecule[symbol] = quantity.kind == Kind::Species
                || (quantity.kind == Kind::FixedSpecies && self.is_count(self.start[symbol]));
        }
        Ok(())
    }

    fn write_out(&mut self, symbol: Symbol) -> Result<()> {
        let Quantity { element, formula: Some(formula), is_rule, .. } = &self.quantities[symbol]
        else {
            return Ok(());
        };
        self.check_defined(formula, *element)?;
        if *is_rule && self.varies[symbol] {
            self.inlined[symbol] = Some(self.inlined(formula, *element)?);
        }
        if self.inlined[symbol].is_some() || self.is_molecule[symbol] {
            self.at_start[symbol] = Some(self.at_start(formula, *element)?);
        }
        Ok(())
    }

    fn check_defined(&self, expr: &Expr, reader: Element<'_>) -> Result<()> {
        let mut read = expr.symbols().into_iter().map(|symbol| &self.quantities[symbol]);
        match read.find(|quantity| quantity.formula.is_none()) {
            Some(Quantity { element, .. }) => {
                let lack = match element.is_nan() {
                    true => "its value is NaN, which is not a number",
                    false => "it has no value",
                };
                Err(element.refuse(format!("{lack}, and {} reads it", reader.title())))
            }
            None => Ok(()),
        }
    }

    fn is_count(&self, amount: f64) -> bool {
        scale::is_count(amount * self.scale.map_or(1.0, |scale| scale.0.to_f64()))
    }

    pub fn is_molecule(&self, symbol: Symbol) -> bool {
        self.is_molecule.get(symbol) == Some(&true)
    }

    /// Returns whether the quantity becomes a `let`. A param would not do for a rule, for a value
    /// that must not be set, or for one that is not finite.
    pub fn is_let(&self, symbol: Symbol) -> bool {
        let Quantity { is_rule, formula, .. } = &self.quantities[symbol];
        *is_rule || self.is_frozen[symbol] || (formula.is_some() && !self.start[symbol].is_finite())
    }

    pub fn varies(&self, expr: &Expr) -> bool {
        expr.has_time() || expr.has_symbol(|symbol| self.varies[symbol])
    }

    /// Returns the value of a formula, or `None` if it can change during a run.
    pub fn value(&self, expr: &Expr) -> Option<f64> {
        (!self.varies(expr)).then(|| expr.value(&self.start))
    }

    /// Returns what [`Self::value`] does, and freezes the quantities that the formula reads. It is
    /// for a value that the model will hold as a plain number, or not at all.
    pub fn freeze(&mut self, expr: &Expr, reader: Element<'_>) -> Result<Option<f64>> {
        self.check_defined(expr, reader)?;
        let mut open: Vec<_> = expr.symbols().into_iter().collect();
        while let Some(symbol) = open.pop() {
            if !self.is_set_by_event[symbol]
                && !std::mem::replace(&mut self.is_frozen[symbol], true)
            {
                open.extend(self.quantities[symbol].formula.iter().flat_map(Expr::symbols));
            }
        }
        Ok(self.value(expr))
    }

    /// Returns `expr` with the rules that vary written out, so that it shows everything variable
    /// that it reads.
    pub fn inlined(&mut self, expr: &Expr, reader: Element<'_>) -> Result<Expr> {
        self.check_defined(expr, reader)?;
        substitute(expr, &self.inlined, &mut self.budget, reader)
    }

    /// Returns the first value of `expr`, in terms of params.
    pub fn at_start(&mut self, expr: &Expr, reader: Element<'_>) -> Result<Expr> {
        substitute(&expr.at_time_zero(), &self.at_start, &mut self.budget, reader)
    }

    /// Replaces each symbol in `expr` that has a formula in `table`.
    pub fn substitute(
        &mut self,
        expr: &Expr,
        table: &[Option<Expr>],
        reader: Element<'_>,
    ) -> Result<Expr> {
        substitute(expr, table, &mut self.budget, reader)
    }

    /// Returns the symbol of the param that holds the scale, unless the scale is 1. It comes right
    /// after the file's own symbols.
    pub fn scale_symbol(&self) -> Option<Symbol> {
        self.scale.filter(|scale| scale.0.to_f64() != 1.0).map(|_| self.quantities.len())
    }

    /// Rewrites `expr` for the converted model, in which a molecule's symbol is its number and not
    /// its amount. The result is still in the file's units.
    pub fn scaled(&self, expr: &Expr) -> Expr {
        let Some(scale) = self.scale_symbol() else { return expr.clone() };
        expr.replace(&|op| match op {
            Op::Symbol(it) if self.is_molecule(it) => Some(Expr::symbol(it) / Expr::symbol(scale)),
            _ => None,
        })
    }

    /// Does what [`Self::scaled`] does for an amount or a reaction's rate, and converts the result
    /// to molecules.
    pub fn in_molecules(&self, amount: &Expr) -> Expr {
        match self.scale_symbol() {
            Some(scale) if !amount.is(0) => self.scaled(amount) * Expr::symbol(scale),
            _ => amount.clone(),
        }
    }
}

fn substitute(
    expr: &Expr,
    table: &[Option<Expr>],
    budget: &mut Budget,
    reader: Element<'_>,
) -> Result<Expr> {
    let entry = |op| if let Op::Symbol(symbol) = op { table.get(symbol)?.as_ref() } else { None };
    budget.spend(expr.extent_with(&|op| entry(op).map(|it| it.extent)), reader)?;
    Ok(expr.replace(&|op| entry(op).cloned()))
}

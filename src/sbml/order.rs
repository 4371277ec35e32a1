//! Sorts the quantities by their dependencies, and refuses cycles and chains that are too long.

use super::document::Quantity;
use super::expr::{Expr, Symbol};
use crate::error::Result;
use crate::limits::{self, Limit};
use crate::text::quoted;

/// Returns the quantities in an order in which each comes after those that its formula reads.
/// Otherwise they keep the order of the file.
pub fn dependencies_first(quantities: &[Quantity<'_>]) -> Result<Vec<Symbol>> {
    let mut walk =
        Walk { quantities, order: Vec::new(), visits: vec![Visit::Not; quantities.len()] };
    for symbol in 0..quantities.len() {
        walk.visit(symbol, 1)?;
    }
    Ok(walk.order)
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Not,
    Begun,
    Done { height: usize },
}

struct Walk<'d> {
    quantities: &'d [Quantity<'d>],
    order: Vec<Symbol>,
    visits: Vec<Visit>,
}

impl Walk<'_> {
    /// Adds `symbol` to the order after its dependencies. Returns the length of the longest chain
    /// of definitions that starts at it.
    fn visit(&mut self, symbol: Symbol, depth: usize) -> Result<usize> {
        if let Visit::Done { height } = self.visits[symbol] {
            return Ok(height);
        }
        self.visits[symbol] = Visit::Begun;
        let Quantity { element, formula, .. } = &self.quantities[symbol];
        let too_deep =
            || element.refuse(format!("definitions build on each other with {}", Limit::Nesting));
        if depth > limits::NESTING {
            return Err(too_deep());
        }
        let mut height = 1;
        for read in formula.iter().flat_map(Expr::symbols) {
            if self.visits[read] == Visit::Begun {
                let through = quoted(self.quantities[read].id);
                return Err(
                    element.refuse(format!("its value depends on itself, through {through}"))
                );
            }
            height = height.max(self.visit(read, depth + 1)? + 1);
        }
        if height > limits::NESTING {
            return Err(too_deep());
        }
        self.visits[symbol] = Visit::Done { height };
        self.order.push(symbol);
        Ok(height)
    }
}

//! Reads expressions with one cell as the top, for aggregates and for the query `E per S`.

use std::cell::{OnceCell, RefCell};

use super::BraneMachine;
use super::brane::Brane;
use super::census::Census;
use crate::arrays::MapInline;
use crate::machine::{Name, NodeId, Tree};
use crate::number::Number;
use crate::syntax::{
    CellColumn, Curve, Environment, Expr, Instruction, Operator, Reading, Selector,
};

/// Many cells are evaluated in batches of this size, whose numbers stay in the processor's cache.
const BATCH: usize = 256;

/// One species of cell at one time. Reading it visits nothing outside the cell.
#[derive(Clone, Copy)]
pub struct CellAt<'a> {
    pub brane: &'a Brane,
    pub tree: &'a Tree,
    pub cell: NodeId,
    pub time: f64,
}

impl<'a> CellAt<'a> {
    /// A species of the machine's tree, at the clock.
    pub fn new(machine: &'a BraneMachine, cell: NodeId) -> Self {
        Self { brane: machine.calculus(), tree: machine.tree(), cell, time: machine.clock() }
    }

    /// The value of one column. The rare column that looks outside the cell takes a pass over the tree.
    pub fn value(self, column: &CellColumn) -> Number {
        if !column.looks_outside {
            return self.evaluate(&column.expr);
        }
        let census = Census::of(self.brane, self.tree, self.time);
        let at = census.preorder.iter().position(|it| it.id == self.cell);
        at.map_or(Number::ZERO, |at| census.held(&column.expr.selectors[0])[at])
    }

    pub fn evaluate(self, expr: &Expr) -> Number {
        self.with_environment(expr, |environment, _| expr.evaluate(environment))
    }

    #[inline]
    fn read(self, expr: &Expr, reading: Reading) -> Number {
        match reading {
            Reading::Trait(id, _) => Number::Real(self.tree.traits(self.cell)[id as usize]),
            _ => self.with_environment(expr, |environment, _| (environment.read)(reading)),
        }
    }

    /// An expression as a function of the time, if the cell stays as it is.
    pub fn curve(self, expr: &Expr) -> Curve {
        self.with_environment(expr, |environment, inner| expr.curve_with(environment, inner))
    }

    /// Calls `work` with what an expression sees in the cell, and with the curves of its aggregates.
    fn with_environment<T>(
        self,
        expr: &Expr,
        work: impl FnOnce(&Environment<'_>, &dyn Fn(usize) -> Curve) -> T,
    ) -> T {
        let (Self { brane, tree, cell, time }, census) = (self, OnceCell::new());
        let census = || {
            census.get_or_init(|| {
                Census::of_preorder(brane, (tree, tree.preorder_of(cell).into()), time)
            })
        };
        // Most expressions read only traits and the molecules of a cell without children.
        let held = |selector: &Selector| {
            selector
                .held_at_top()
                .or(selector.held_anywhere().filter(|_| tree[cell].children() == 0))
        };
        let read = &|reading| match reading {
            Reading::Trait(id, _) => Number::Real(tree.traits(cell)[id as usize]),
            Reading::Count(at) if let Some(molecule) = held(&expr.selectors[at]) => {
                tree.holds(cell, molecule).into()
            }
            _ => census().read(expr, reading),
        };
        let environment = Environment { values: brane.values(), time, step: tree.steps(), read };
        work(&environment, &|at| census().curve_of_aggregate(&expr.aggregates[at]))
    }
}

/// A species that matches the S of a query.
#[derive(Clone, Copy, Debug)]
pub struct Selected {
    pub id: NodeId,
    /// Its position in the preorder.
    pub at: usize,
    /// Its copies in the whole system.
    pub copies: Number,
}

impl Census<'_> {
    /// The species that match, in preorder. Without a selector, that is the top alone.
    pub fn cells(&self, cells: Option<&Selector>) -> Vec<Selected> {
        let found =
            |at: usize| Selected { id: self.preorder[at].id, at, copies: self.copies_at(at) };
        let Some(cells) = cells else { return vec![found(0)] };
        let matching = self.matches(cells).into_iter().enumerate().filter(|&(_, matches)| matches);
        matching.map(|(at, _)| found(at)).collect()
    }

    pub fn name(&self, cell: &Selected) -> Name {
        self.preorder[cell.at].name
    }

    pub fn cell(&self, cell: NodeId) -> CellAt<'_> {
        CellAt { brane: self.brane, tree: self.tree, cell, time: self.clock }
    }

    /// The value of a column for each of the cells.
    pub fn values(&self, column: &CellColumn, cells: &[Selected]) -> Vec<Number> {
        if column.looks_outside {
            let held = self.held(&column.expr.selectors[0]);
            return cells.iter().map(|it| held[it.at]).collect();
        }
        self.evaluate_in_each(&column.expr, cells)
    }

    /// Gives what [`CellAt::evaluate`] would for each cell. It is several times as quick, because it
    /// applies each operator to a batch of cells, and counts inside all of them in one pass.
    pub(super) fn evaluate_in_each(&self, expr: &Expr, cells: &[Selected]) -> Vec<Number> {
        if expr.compares_time() {
            return cells.iter().map(|it| self.cell(it.id).evaluate(expr)).collect();
        }
        let held: Vec<_> = expr.selectors.iter().map(|_| OnceCell::new()).collect();
        let read = |reading, cell: &Selected| {
            let Reading::Count(at) = reading else { return self.cell(cell.id).read(expr, reading) };
            // The next node in the preorder is a child, if there is any.
            let has_children =
                self.preorder.get(cell.at + 1).is_some_and(|it| it.parent as usize == cell.at);
            match &expr.selectors[at] {
                selector
                    if let Some(molecule) = selector.held_anywhere().filter(|_| !has_children) =>
                {
                    self.tree.holds(cell.id, molecule).into()
                }
                selector if selector.ignores_place() => {
                    held[at].get_or_init(|| self.held(selector))[cell.at]
                }
                _ => self.cell(cell.id).read(expr, reading),
            }
        };
        let mut values = Vec::with_capacity(cells.len());
        for batch in cells.chunks(BATCH) {
            // An operand that is the same in every cell is kept as a single number.
            let stack = RefCell::new(Vec::<Vec<Number>>::new());
            let operand = |instruction| {
                stack.borrow_mut().push(match instruction {
                    Instruction::Read(reading) => {
                        batch.iter().map(|it| read(reading, it)).collect()
                    }
                    _ => vec![self.in_state(expr, |environment| environment.operand(instruction))],
                });
            };
            expr.fold(operand, |operator, _| apply_to_batch(operator, &mut stack.borrow_mut()));
            values.extend(stack.borrow()[0].iter().cycle().take(batch.len()));
        }
        values
    }

    /// For each compartment, how many matches one instance of it holds at any depth.
    pub(super) fn held(&self, counted: &Selector) -> Vec<Number> {
        let (is_counted, mut held) =
            (self.matches(counted), vec![Number::ZERO; self.preorder.len()]);
        for (at, count) in counted.molecule.into_iter().flat_map(|it| self.holdings(it)) {
            held[at] = if is_counted[at] { count.into() } else { Number::ZERO };
        }
        for at in (1..self.preorder.len()).rev() {
            let own = Number::from(is_counted[at] && counted.molecule.is_none());
            let parent = self.preorder[at].parent as usize;
            held[parent] = held[parent] + (held[at] + own) * self.preorder[at].count.into();
        }
        held
    }
}

/// Replaces an operator's operands at the top of the stack with its results.
fn apply_to_batch(operator: Operator, stack: &mut Vec<Vec<Number>>) {
    let (first, last) = (stack.len() - operator.arity(), stack.len() - 1);
    let operands: [&[Number]; 3] = std::array::from_fn(|at| &*stack[last.min(first + at)]);
    let len = operands.iter().map(|it| it.len()).max().unwrap_or(1);
    let result = |at: usize| {
        let operands @ [left, right, _] = operands.map_inline(|it| it[at.min(it.len() - 1)]);
        // The commonest operators are spelt out, so that they are inlined.
        match operator {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide => left / right,
            _ => operator.apply(operands),
        }
    };
    let results = (0..len).map(result).collect();
    stack.truncate(first);
    stack.push(results);
}

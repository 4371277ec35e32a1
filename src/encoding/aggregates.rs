//! Values for each cell, and statistics over them, such as `mean(P / size per @cell)`.

use std::cell::OnceCell;

use super::census::Census;
use crate::machine::NodeId;
use crate::number::Number;
use crate::syntax::{Aggregate, Curve, Environment, Expr, Operator, Reading, Selector, Statistic};

const UNDEFINED: Number = Number::Real(f64::NAN);

impl Census<'_> {
    /// The species that match, in preorder, each with its number of copies. Without a selector, that
    /// is the top alone.
    pub fn cells(&self, cells: Option<&Selector>) -> Vec<(NodeId, Number)> {
        let Some(cells) = cells else { return vec![(self.preorder[0].id, Number::ONE)] };
        let matching = self.matches(cells).into_iter().enumerate().filter(|&(_, matches)| matches);
        matching.map(|(at, _)| (self.preorder[at].id, self.sum([(at, 1)].into_iter()))).collect()
    }

    /// Evaluates an expression with one cell as the top.
    pub fn evaluate_in(&self, cell: NodeId, expr: &Expr) -> Number {
        self.in_cell(cell, expr, |environment, _| expr.evaluate(environment))
    }

    /// Calls `work` with what an expression sees in one cell, and with a way to that cell's census.
    fn in_cell<T>(
        &self,
        cell: NodeId,
        expr: &Expr,
        work: impl FnOnce(&Environment<'_>, &dyn Fn(usize) -> Curve) -> T,
    ) -> T {
        let (tree, census) = (self.tree, OnceCell::new());
        let census = || {
            census.get_or_init(|| {
                Census::of_preorder(self.brane, (tree, tree.preorder_of(cell).into()), self.clock)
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
        let environment =
            Environment { values: self.brane.values(), time: self.clock, step: tree.steps(), read };
        work(&environment, &|at| census().curve_of_aggregate(&expr.aggregates[at]))
    }

    pub(super) fn aggregate(
        &self,
        Aggregate { statistic, value, cells, .. }: &Aggregate,
    ) -> Number {
        let cells = self.cells(cells.as_ref()).into_iter();
        let values: Vec<_> =
            cells.map(|(cell, copies)| (self.evaluate_in(cell, value), copies)).collect();
        let sum = |term: &dyn Fn(Number) -> Number| {
            values.iter().fold(Number::ZERO, |sum, &(value, copies)| sum + term(value) * copies)
        };
        let mean = |term: &dyn Fn(Number) -> Number| sum(term) / sum(&|_| Number::ONE);
        let extreme = |operator: Operator| {
            values.iter().map(|it| it.0).reduce(|one, other| operator.apply([one, other, other]))
        };
        match statistic {
            Statistic::Sum => sum(&|value| value),
            _ if values.is_empty() => UNDEFINED,
            Statistic::Mean => mean(&|value| value),
            Statistic::Min => extreme(Operator::Min).unwrap_or(UNDEFINED),
            Statistic::Max => extreme(Operator::Max).unwrap_or(UNDEFINED),
            Statistic::Sd => {
                // Distances from one of the values keep their digits, however large the values are.
                let distance = |value: Number| Number::Real((value - values[0].0).to_f64());
                let centre = mean(&distance);
                Number::Real(
                    mean(&|value| (distance(value) - centre) * (distance(value) - centre))
                        .to_f64()
                        .sqrt(),
                )
            }
        }
    }

    /// An aggregate as a function of the time, if the state stays as it is.
    pub fn curve_of_aggregate(
        &self,
        Aggregate { statistic, value, cells, .. }: &Aggregate,
    ) -> Curve {
        use Operator::{Add, Divide, Max, Min, Multiply, Power, Sqrt, Subtract};
        let cells = self.cells(cells.as_ref());
        let curves = || {
            cells.iter().map(|&(cell, _)| {
                self.in_cell(cell, value, |environment, inner| value.curve_with(environment, inner))
            })
        };
        let with = |curve: Curve, operator, constant: f64| {
            curve.apply(operator, Some(&Curve::constant(constant)))
        };
        let sum = |term: &dyn Fn(Curve) -> Curve| {
            let terms = curves()
                .zip(&cells)
                .map(|(curve, (_, copies))| with(term(curve), Multiply, copies.to_f64()));
            terms.fold(Curve::constant(0.0), |sum, term| sum.apply(Add, Some(&term)))
        };
        let copies = cells.iter().fold(Number::ZERO, |sum, it| sum + it.1).to_f64();
        let mean = |term: &dyn Fn(Curve) -> Curve| with(sum(term), Divide, copies);
        let extreme = |operator| {
            curves()
                .reduce(|one, other| one.apply(operator, Some(&other)))
                .unwrap_or(Curve::constant(f64::NAN))
        };
        match statistic {
            Statistic::Sum => sum(&|curve| curve),
            Statistic::Mean => mean(&|curve| curve),
            Statistic::Min => extreme(Min),
            Statistic::Max => extreme(Max),
            Statistic::Sd => {
                let centre = mean(&|curve| curve).at(self.clock);
                let drift = with(mean(&|curve| with(curve, Subtract, centre)), Power, 2.0);
                let variance = mean(&|curve| with(with(curve, Subtract, centre), Power, 2.0))
                    .apply(Subtract, Some(&drift));
                with(variance, Max, 0.0).apply(Sqrt, None)
            }
        }
    }
}

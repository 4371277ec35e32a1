//! Works out which formulas are never negative, so that `--two-way` adds a backward rule only where
//! one could fire.

use super::document::SbmlEvent;
use super::expr::{Expr, Op, Symbol};
use super::values::Values;
use crate::number::Number;

/// The search for a falling factorial looks at no more factors than this, which keeps it linear.
const MOST_FACTORS: usize = 32;

pub struct Signs {
    /// Whether each quantity is never negative. A param is taken to keep the sign that it has in the
    /// file, unless an event sets it.
    is_never_negative: Vec<bool>,
    /// Whether each quantity is always a whole number.
    is_whole: Vec<bool>,
}

impl Signs {
    pub fn new(values: &Values<'_>, events: &[SbmlEvent<'_>]) -> Self {
        let count = values.quantities.len();
        let is_whole = |symbol| values.is_molecule(symbol) && values.scale_symbol().is_none();
        let mut signs = Self {
            is_never_negative: vec![false; count],
            is_whole: (0..count).map(is_whole).collect(),
        };
        // The first pass trusts nothing that an event sets. That is enough to judge most of the
        // values that events assign, and the second pass uses those.
        signs.propagate(values, &values.is_set_by_event);
        let mut may_turn_negative = vec![false; count];
        for assignment in events.iter().flat_map(|event| &event.assignments) {
            may_turn_negative[assignment.target] |= !signs.is_never_negative(&assignment.value);
        }
        signs.propagate(values, &may_turn_negative);
        signs
    }

    fn propagate(&mut self, values: &Values<'_>, may_turn_negative: &[bool]) {
        for &symbol in &values.order {
            let formula = values.quantities[symbol].formula.as_ref();
            self.is_never_negative[symbol] = values.is_molecule(symbol)
                || (!may_turn_negative[symbol]
                    && formula.is_some_and(|it| self.is_never_negative(it)));
        }
    }

    /// Returns a formula that equals `expr` where that is positive, and is 0 elsewhere. Factors that
    /// are never negative stay outside the `max`, so that mass action is still recognised.
    pub fn positive_part(&self, expr: &Expr) -> Expr {
        if self.is_never_negative(expr) {
            return expr.clone();
        }
        let size = expr.without(Op::Negated);
        if self.is_never_negative(size) {
            return Expr::whole(0);
        }
        let factors = size.operands(Op::Product);
        let (mut sure, unsure): (Vec<_>, Vec<_>) =
            factors.iter().cloned().partition(|it| self.is_safe_factor(it, factors));
        let unsure = Expr::new(Op::Product, unsure);
        let signed = if expr.op == Op::Negated { -unsure } else { unsure };
        sure.push(Expr::new(Op::Call("max"), [signed, Expr::whole(0)]));
        Expr::new(Op::Product, sure)
    }

    pub fn is_never_negative(&self, expr: &Expr) -> bool {
        let holds = |arg| self.is_never_negative(arg);
        match (expr.op, &expr.args[..]) {
            (Op::Number(_) | Op::Time | Op::Compare(_) | Op::And | Op::Or | Op::Not, _) => true,
            (Op::Symbol(symbol), _) => self.is_never_negative[symbol],
            (Op::Product, factors) => factors.iter().all(|it| self.is_safe_factor(it, factors)),
            (Op::Power, [base, exponent]) => {
                holds(base) || matches!(exponent.op, Op::Number(it) if it.to_f64() % 2.0 == 0.0)
            }
            (Op::If, [_, branches @ ..]) => branches.iter().all(holds),
            (Op::Call("exp" | "abs" | "sqrt" | "cosh" | "acos" | "factorial"), _) => true,
            (Op::Call("max"), args) => args.iter().any(holds),
            (Op::Call("log" | "log10" | "sin" | "cos" | "tan"), _) => false,
            // The other functions keep the sign of their arguments.
            (Op::Sum | Op::Inverse | Op::Call(_), args) => args.iter().all(holds),
            (Op::Negated | Op::Argument(_) | Op::Power | Op::If, _) => false,
        }
    }

    /// Returns whether a factor cannot make its product negative. In X (X − 1) (X − 2) with a whole
    /// X, a factor is negative only if an earlier one is 0.
    fn is_safe_factor(&self, factor: &Expr, all: &[Expr]) -> bool {
        let is_falling = |(molecule, offset): (Symbol, Number)| {
            let is_factor = |less: u64| {
                let wanted = Some((molecule, Number::from(less)));
                all.iter().take(MOST_FACTORS).any(|it| it.as_symbol_less_number() == wanted)
            };
            let below = offset.to_f64();
            self.is_whole[molecule] && below.fract() == 0.0 && (0..below as u64).all(is_factor)
        };
        self.is_never_negative(factor) || factor.as_symbol_less_number().is_some_and(is_falling)
    }
}

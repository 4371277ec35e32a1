//! Prints formulas in the model language, with only the parentheses that their meaning needs.

use super::expr::{Comparison, Expr, Op, Symbol};
use crate::number::Number;

/// The precedence of operations, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rank {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

pub fn print(expr: &Expr, name: &mut dyn FnMut(Symbol) -> String) -> String {
    let mut printer = Printer { text: String::new(), name };
    printer.expr(expr, Rank::Or);
    printer.text
}

struct Printer<'a> {
    text: String,
    name: &'a mut dyn FnMut(Symbol) -> String,
}

impl Printer<'_> {
    fn expr(&mut self, expr: &Expr, least: Rank) {
        if rank(expr.op) < least {
            return self.enclosed(std::slice::from_ref(expr), "", Rank::Or);
        }
        let args = &expr.args[..];
        match expr.op {
            Op::Number(number) => self.text += &literal(number),
            Op::Symbol(symbol) => self.text += &(self.name)(symbol),
            Op::Argument(_) => unreachable!("a call replaces every argument"),
            Op::Time => self.text += "time",
            Op::Sum => {
                self.expr(&args[0], Rank::Product);
                for term in &args[1..] {
                    self.text += if term.op == Op::Negated { " - " } else { " + " };
                    self.expr(term.without(Op::Negated), Rank::Product);
                }
            }
            Op::Negated => {
                self.text += "-";
                self.expr(&args[0], Rank::Product);
            }
            Op::Product | Op::Inverse => self.product(expr.operands(Op::Product)),
            Op::Power => {
                self.expr(&args[0], Rank::Atom);
                self.text += "^";
                self.expr(&args[1], Rank::Power);
            }
            Op::Compare(comparison) => self.joined(args, sign(comparison), Rank::Sum),
            Op::And => self.joined(args, " and ", Rank::Not),
            Op::Or => self.joined(args, " or ", Rank::And),
            Op::Not => {
                self.text += "not ";
                // `not a < b` would mean the same as `not (a < b)`, but few people would read it
                // so.
                self.expr(&args[0], Rank::Sum);
            }
            Op::If => self.call("if", args),
            Op::Call(function) => self.call(function, args),
        }
    }

    fn product(&mut self, factors: &[Expr]) {
        let is_divisor = |factor: &Expr| factor.op == Op::Inverse;
        let mut factors = factors.to_vec();
        match factors.iter().position(|factor| !is_divisor(factor)) {
            Some(first) => factors[..=first].rotate_right(1),
            None => factors.insert(0, Expr::whole(1)),
        }
        let runs = factors.chunk_by(|one, next| is_divisor(one) == is_divisor(next));
        for (index, run) in runs.enumerate() {
            let bare: Vec<_> = run.iter().map(|it| it.without(Op::Inverse).clone()).collect();
            if index > 0 {
                self.text += if is_divisor(&run[0]) { " / " } else { " * " };
            }
            if is_divisor(&run[0]) && run.len() > 1 {
                self.enclosed(&bare, " * ", Rank::Power);
            } else {
                self.joined(&bare, " * ", Rank::Power);
            }
        }
    }

    fn call(&mut self, function: &str, args: &[Expr]) {
        self.text += function;
        self.enclosed(args, ", ", Rank::Or);
    }

    fn enclosed(&mut self, exprs: &[Expr], between: &str, least: Rank) {
        self.text += "(";
        self.joined(exprs, between, least);
        self.text += ")";
    }

    fn joined(&mut self, exprs: &[Expr], between: &str, least: Rank) {
        for (index, expr) in exprs.iter().enumerate() {
            self.text += if index > 0 { between } else { "" };
            self.expr(expr, least);
        }
    }
}

fn rank(op: Op) -> Rank {
    match op {
        Op::Or => Rank::Or,
        Op::And => Rank::And,
        Op::Not => Rank::Not,
        Op::Compare(_) => Rank::Comparison,
        Op::Sum => Rank::Sum,
        Op::Negated | Op::Product | Op::Inverse => Rank::Product,
        Op::Power => Rank::Power,
        _ => Rank::Atom,
    }
}

fn sign(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Less => " < ",
        Comparison::AtMost => " <= ",
        Comparison::Equal => " == ",
        Comparison::Unequal => " != ",
        Comparison::AtLeast => " >= ",
        Comparison::Greater => " > ",
    }
}

/// Formats a number. Multiples of a million get an exponent, because long rows of zeros are hard to
/// count.
pub fn literal(number: Number) -> String {
    match number {
        Number::Whole(whole) if whole != 0 && whole % 1_000_000 == 0 => format!("{whole:e}"),
        _ => number.to_string(),
    }
}

//! Analyses how the triggers of events read the time.

use super::expr::{Comparison, Expr, Op};
use super::values::Values;
use crate::decimal;

/// Rewrites `trigger` so that `time` stands alone on the left of each comparison in which that is
/// possible. The moment of such a comparison is exact, whereas the others are found by a search.
pub fn isolate_time(trigger: &Expr, values: &Values<'_>) -> Expr {
    let solved = match (trigger.op, &trigger.args[..]) {
        (_, []) => None,
        (Op::Compare(comparison), [left, right]) if reads_time_as_number(left) => {
            solve(left, comparison, right.clone(), values)
        }
        (Op::Compare(comparison), [left, right]) if reads_time_as_number(right) => {
            solve(right, comparison.mirrored(), left.clone(), values)
        }
        (op, args) => Some(Expr::new(op, args.iter().map(|arg| isolate_time(arg, values)))),
    };
    solved.unwrap_or_else(|| trigger.clone())
}

/// Returns whether `expr` reads the time other than through a comparison.
fn reads_time_as_number(expr: &Expr) -> bool {
    expr.op == Op::Time
        || (!matches!(expr.op, Op::Compare(_)) && expr.args.iter().any(reads_time_as_number))
}

/// Solves the comparison of `timed` with `other` for `time`.
fn solve(timed: &Expr, comparison: Comparison, other: Expr, values: &Values<'_>) -> Option<Expr> {
    let (inner, rest): (Vec<_>, Vec<_>) = timed.args.iter().cloned().partition(Expr::has_time);
    match (timed.op, &inner[..]) {
        (Op::Time, _) if !other.has_time() => Some(timed.clone().compare(comparison, other)),
        (Op::Negated, [inner]) => solve(inner, comparison.mirrored(), -other, values),
        (Op::Sum, [inner]) => {
            let terms = std::iter::once(other).chain(rest.into_iter().map(|term| -term));
            solve(inner, comparison, Expr::new(Op::Sum, terms), values)
        }
        (Op::Product, [inner]) => {
            let factor = Expr::new(Op::Product, rest);
            let value = values.value(&factor).filter(|value| value.is_normal())?;
            let comparison = if value < 0.0 { comparison.mirrored() } else { comparison };
            solve(inner, comparison, other / factor, values)
        }
        _ => None,
    }
}

/// If the trigger is `time > T` or `time >= T` with a constant T, returns the comparison and T.
pub fn threshold<'a>(trigger: &'a Expr, values: &Values<'_>) -> Option<(Comparison, &'a Expr)> {
    match (trigger.op, &trigger.args[..]) {
        (Op::Compare(comparison @ (Comparison::AtLeast | Comparison::Greater)), [time, moment])
            if time.op == Op::Time && !values.varies(moment) =>
        {
            Some((comparison, moment))
        }
        _ => None,
    }
}

/// Returns the first time at which `time >= moment` or `time > moment` holds, where `moment` reads
/// no symbol. As in a run, times that are equal as written give the same float.
pub fn first_instant(comparison: Comparison, moment: &Expr) -> f64 {
    let terms = moment.operands(Op::Sum).iter().map(|term| term.value(&[]).abs());
    let time = decimal::snap_sum(moment.value(&[]), terms.fold(0.0, f64::max));
    let first = if comparison == Comparison::Greater { time.next_up() } else { time };
    if first > 0.0 { first } else { 0.0 }
}

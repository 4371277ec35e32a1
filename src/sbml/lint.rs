//! Warns of kinetic laws that work in a differential equation, but not for whole molecules.

use super::document::Reaction;
use super::expr::{Expr, Op, Symbol};
use super::reactions::Rule;
use super::values::Values;
use crate::number::Number;
use crate::sorting::Sorting;
use crate::text::{listed, quoted};

/// A law that has fallen to this share of its first value is 0 but for rounding.
const ROUNDING: f64 = 1e-9;

/// Names the one-way reactions whose laws are negative at the start. Tools for differential
/// equations ignore `reversible`, so files are often wrong about it.
pub fn negative_laws(reactions: &[Reaction<'_>], values: &Values<'_>) -> Option<String> {
    let runs_back = |it: &&Reaction<'_>| !it.is_reversible && it.law.value(&values.start) < 0.0;
    let ids = listed(reactions.iter().filter(runs_back).map(|it| quoted(it.id)), 5);
    let advice = "a law of the form forward - backward needs reversible=\"true\"";
    (!ids.is_empty()).then(|| format!("marked one-way, but negative at the start: {ids}; {advice}"))
}

/// Names the reactions whose laws stay positive when a reactant is 0. A differential equation goes
/// on into negative amounts there, but a rule waits. `rules` has the rules of each reaction.
pub fn missing_reactants(
    reactions: &[Reaction<'_>],
    rules: &[Vec<Rule>],
    values: &Values<'_>,
) -> Option<String> {
    let mut cases = Vec::new();
    for (reaction, rules) in reactions.iter().zip(rules) {
        for reactant in rules.iter().filter_map(|rule| missing_reactant(rule, values)) {
            let is_later = values.start[reactant] > 0.0;
            let (id, name) = (quoted(reaction.id), quoted(values.quantities[reactant].id));
            let when = if is_later { "runs out" } else { "is 0 at the start" };
            cases.push((is_later, format!("{id} when {name} {when}")));
        }
    }
    cases.order_by_key(|&(is_later, _)| is_later);
    (!cases.is_empty()).then(|| {
        format!(
            "a reaction waits while a reactant is 0, though its law is positive: {}; an endless \
             source needs boundaryCondition=\"true\"",
            listed(cases.iter().map(|(_, case)| case), 5)
        )
    })
}

/// Lets the rule alone fire from the start until a reactant is used up, and returns that reactant if
/// the law is still positive. Setting only the reactant to 0 would misjudge a law such as
/// `k * (total - B)`, which follows the reactant through a product.
fn missing_reactant(rule: &Rule, values: &Values<'_>) -> Option<Symbol> {
    let change = |&[left, right]: &[u64; 2]| right as f64 - left as f64;
    let consumed = rule.copies.iter().filter(|(_, copies)| change(copies) < 0.0);
    let (reactant, firings) = consumed
        .map(|(&symbol, copies)| (symbol, values.start[symbol].max(0.0) / -change(copies)))
        .min_by(|one, other| one.1.total_cmp(&other.1))?;
    let at_end = rule.law.replace(&|op| {
        let Op::Symbol(symbol) = op else { return None };
        let amount = values.start[symbol] + firings * change(rule.copies.get(&symbol)?);
        Some(Expr::number(Number::Real(if symbol == reactant { 0.0 } else { amount })))
    });
    (at_end.value(&values.start) > ROUNDING * rule.law.value(&values.start).abs())
        .then_some(reactant)
}

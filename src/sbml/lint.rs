//! Warns of laws and amounts that suit either a differential equation or whole molecules, and are
//! used for the other.

use super::document::{Kind, Quantity, Reaction};
use super::element::Element;
use super::expr::{Expr, Op, Symbol};
use super::reactions::Rule;
use super::scale::ENOUGH_MOLECULES;
use super::values::Values;
use crate::number::Number;
use crate::sorting::Sorting;
use crate::text::{counted, listed, quoted};

/// A law that has fallen to this share of its first value is 0 but for rounding.
const ROUNDING: f64 = 1e-9;

/// Names the one-way reactions whose laws are negative at the start. Tools for differential
/// equations ignore `reversible`, so files are often wrong about it.
pub fn negative_laws(
    reactions: &[Reaction<'_>],
    rules: &[Vec<Rule>],
    values: &Values<'_>,
) -> Option<String> {
    let runs_back = reactions.iter().zip(rules).filter(|(reaction, rules)| {
        !reaction.is_reversible
            && !rules[0].counts_molecules
            && reaction.law.value(&values.start) < 0.0
    });
    let ids = listed(runs_back.map(|(it, _)| quoted(it.id)), 5);
    let advice = "--two-way lets such a reaction run backwards";
    (!ids.is_empty()).then(|| format!("marked one-way, but negative at the start: {ids}; {advice}"))
}

/// Names the reactions whose laws a scale distorts.
pub fn scaled_counts(reactions: &[Reaction<'_>], rules: &[Vec<Rule>]) -> Option<String> {
    let counting =
        reactions.iter().zip(rules).filter(|it| it.1.iter().any(|it| it.counts_molecules));
    let ids = listed(counting.map(|(it, _)| quoted(it.id)), 5);
    (!ids.is_empty()).then(|| {
        format!(
            "the file already counts molecules, as X * (X - 1) in the law of {ids} shows; with a \
             scale that law is wrong and can turn negative, so leave out --scale, or use --scale 1"
        )
    })
}

/// Points out a concentration that is run as a few molecules. Without a scale that is seldom what
/// the file means, unless it says that its unit is the molecule.
pub fn few_molecules(model: Element<'_>, values: &Values<'_>) -> Option<String> {
    let is_suspect = |(symbol, quantity): &(Symbol, &Quantity<'_>)| {
        let is_concentration = quantity.per.is_some()
            && quantity.element.attribute("initialAmount").is_none()
            || quantity.element.attribute("initialConcentration").is_some();
        quantity.kind == Kind::Species
            && !quantity.is_rule
            && is_concentration
            && (0.5..ENOUGH_MOLECULES).contains(&values.start[*symbol])
    };
    let suspects = values.quantities.iter().enumerate().filter(is_suspect);
    let (symbol, quantity) =
        suspects.min_by(|one, other| values.start[one.0].total_cmp(&values.start[other.0]))?;
    let amount = values.start[symbol].round();
    let scale = if amount < 10.0 { 100.0 } else { 10.0 };
    (!is_in_items(model, quantity.element)).then(|| {
        format!(
            "{} is given as a concentration, and starts as only {}, because one unit of amount is \
             one molecule; --scale {scale} would make that {}",
            quoted(quantity.id),
            counted(amount, "molecule"),
            amount * scale
        )
    })
}

/// Returns whether the file says that a species is measured in single molecules.
fn is_in_items(model: Element<'_>, species: Element<'_>) -> bool {
    let unit = [species, model].into_iter().find_map(|it| it.attribute("substanceUnits"));
    let unit = unit.unwrap_or("substance");
    let definitions = model.list("listOfUnitDefinitions", &["unitDefinition"]).unwrap_or_default();
    let definition = definitions.into_iter().find(|it| it.attribute("id") == Some(unit));
    let units = definition.and_then(|it| it.list("listOfUnits", &["unit"]).ok());
    unit == "item" || units.into_iter().flatten().any(|it| it.attribute("kind") == Some("item"))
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

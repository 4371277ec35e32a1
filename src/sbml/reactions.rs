//! Translates a reaction into one rule, or into two if it can run backwards.

use std::collections::{BTreeSet, HashSet};

use indexmap::IndexMap;

use super::document::{Kind, Reaction};
use super::expr::{Expr, Op, Symbol};
use super::reversible::Sides;
use super::scale::is_whole;
use super::signs::Signs;
use super::values::Values;
use crate::error::Result;
use crate::limits;
use crate::number::Number;

/// Above this order, the factorial that mass action divides by does not fit in 64 bits.
const HIGHEST_ORDER: usize = 20;
/// A law is tested for whole molecules in at most this many of the species that it reads.
const MOST_TESTED: usize = 16;

pub struct Rule {
    pub is_reverse: bool,
    /// The copies of each molecule on the left side and on the right side.
    pub copies: Copies,
    pub is_mass_action: bool,
    /// The expression that follows `at` or `law`.
    pub rate: Expr,
    /// The kinetic law of this direction in the file's units, with varying rules written out.
    pub law: Expr,
    /// Whether the law is written for whole molecules, as `X * (X - 1) / 2` is.
    pub counts_molecules: bool,
}

type Copies = IndexMap<Symbol, [u64; 2]>;

/// Returns the rules of a reaction. `two_way` is given if no rule may have a negative rate.
pub fn rules(
    reaction: &Reaction<'_>,
    two_way: Option<&Signs>,
    values: &mut Values<'_>,
) -> Result<Vec<Rule>> {
    let inlined = values.inlined(&reaction.law, reaction.element)?;
    let (copies, [reactants, products]) = stoichiometry(reaction, values)?;
    let sides = Sides { reactants: &reactants, products: &products, signs: two_way };
    let may_split = reaction.is_reversible || two_way.is_some();
    // Only the law with its rules written out shows whether it splits. The law as the file has it
    // reads better, so that is split instead where possible.
    let mut ways = match may_split.then(|| sides.split(&inlined)).flatten() {
        Some(ways) => sides.split(&reaction.law).unwrap_or(ways),
        None => [reaction.law.clone(), Expr::whole(0)],
    };
    let mut counts_molecules = [false; 2];
    for (way, counts) in ways.iter().zip(&mut counts_molecules) {
        *counts = is_for_whole_molecules(&values.inlined(way, reaction.element)?, values);
    }
    if let Some(signs) = two_way {
        // Whatever is negative in one direction goes to the other, which keeps their difference.
        let part = |own: &Expr, other: &Expr| {
            signs.positive_part(own) + signs.positive_part(&-other.clone())
        };
        ways = [part(&ways[0], &ways[1]), part(&ways[1], &ways[0])];
    }
    let reversed = copies.iter().map(|(&symbol, &[left, right])| (symbol, [right, left])).collect();
    let mut rules = vec![rule(reaction, &ways[0], copies, values)?];
    if !ways[1].is(0) {
        rules.push(Rule { is_reverse: true, ..rule(reaction, &ways[1], reversed, values)? });
    }
    rules.iter_mut().zip(counts_molecules).for_each(|(rule, it)| rule.counts_molecules = it);
    Ok(rules)
}

/// Returns the copies that the file lists, and then the species that the reaction uses up and those
/// that it makes.
fn stoichiometry(
    reaction: &Reaction<'_>,
    values: &mut Values<'_>,
) -> Result<(Copies, [BTreeSet<Symbol>; 2])> {
    let mut copies = Copies::new();
    let mut changes = IndexMap::<Symbol, f64>::new();
    for participant in &reaction.participants {
        let (species, element) = (participant.species, participant.element);
        *changes.entry(species).or_default() += participant.change.value(&values.start);
        if values.quantities[species].kind == Kind::FixedSpecies {
            continue;
        }
        let Some(change) = values.freeze(&participant.change, element)? else {
            return Err(
                element.refuse("its stoichiometry varies, and a rule's copies are constant")
            );
        };
        let size = Number::Real(change.abs());
        if !is_whole(change) {
            return Err(element.refuse(format!(
                "its stoichiometry {size} is fractional, and molecules are whole"
            )));
        }
        let side = &mut copies.entry(species).or_default()[usize::from(change > 0.0)];
        *side = side.saturating_add(change.abs().round() as u64);
        if *side > limits::COPIES {
            return Err(
                element.refuse(format!("its stoichiometry makes {}", limits::Limit::Copies))
            );
        }
    }
    let side =
        |sign: f64| changes.iter().filter(|(_, it)| **it * sign > 0.0).map(|(&it, _)| it).collect();
    Ok((copies, [side(-1.0), side(1.0)]))
}

fn rule(
    reaction: &Reaction<'_>,
    law: &Expr,
    mut copies: Copies,
    values: &mut Values<'_>,
) -> Result<Rule> {
    let rate = values.in_molecules(law);
    let inlined = values.inlined(law, reaction.element)?;
    let mut through_rules = HashSet::new();
    for symbol in law.symbols().into_iter().filter(|&symbol| values.quantities[symbol].is_rule) {
        through_rules.extend(values.inlined(&Expr::symbol(symbol), reaction.element)?.symbols());
    }
    let forward = |copies, rate, is_mass_action, law| Rule {
        is_reverse: false,
        copies,
        is_mass_action,
        rate,
        law,
        counts_molecules: false,
    };
    if !through_rules.iter().any(|&symbol| values.is_molecule(symbol))
        && let Some((copies, rate)) = mass_action(&rate, &copies, values)
    {
        return Ok(forward(copies, rate, true, inlined));
    }
    // A rule waits for every molecule on its left side. A catalyst may therefore stay there only if
    // the law is 0 without it.
    let needs = inlined.needs();
    for (symbol, [left, right]) in &mut copies {
        let given_back = *left.min(right);
        if *left > 1 || !needs.contains(symbol) {
            (*left, *right) = (*left - given_back, *right - given_back);
        }
    }
    Ok(forward(copies, rate, false, inlined))
}

/// Returns the copies and the rate constant of a mass-action rule whose propensity is exactly
/// `rate`. There is one if `rate` is a constant times X (X − 1) … for each molecule X.
fn mass_action(rate: &Expr, listed: &Copies, values: &Values<'_>) -> Option<(Copies, Expr)> {
    let mut offsets = IndexMap::<Symbol, Vec<Number>>::new();
    let mut constants = Vec::new();
    for factor in rate.operands(Op::Product) {
        if !factor.has_symbol(|symbol| values.is_molecule(symbol)) {
            constants.push(factor.clone());
            continue;
        }
        let (molecule, offset) = factor.as_symbol_less_number()?;
        offsets.entry(molecule).or_default().push(offset);
    }
    let mut copies = listed.clone();
    offsets.keys().for_each(|&molecule| _ = copies.entry(molecule).or_default());
    let mut orderings = 1_u64;
    for (molecule, [left, right]) in &mut copies {
        let offsets = offsets.get(molecule).map_or(&[][..], Vec::as_slice);
        let order = (offsets.len() <= HIGHEST_ORDER).then_some(offsets.len() as u64)?;
        (0..order).all(|offset| offsets.contains(&offset.into())).then_some(())?;
        (*left, *right) = (order, (order + *right).checked_sub(*left)?);
        orderings = orderings.checked_mul((1..=order).product())?;
    }
    let undoes = |factor: &Expr| match factor.without(Op::Inverse).op {
        Op::Number(_) if factor.op == Op::Inverse => factor.args[0].is(orderings),
        Op::Number(number) => orderings == 2 && number == Number::Real(0.5),
        _ => false,
    };
    match constants.iter().position(undoes) {
        Some(at) => _ = constants.remove(at),
        None => constants.insert(0, Expr::whole(orderings)),
    }
    Some((copies, Expr::new(Op::Product, constants)))
}

/// Returns whether a law is written for whole molecules. Such a law is 0 for none and for one of some
/// species, but not in between, and is positive for many. Testing values finds every way to write
/// X (X − 1).
fn is_for_whole_molecules(law: &Expr, values: &Values<'_>) -> bool {
    const MANY: f64 = 1e6;
    let is_counted = |species: Symbol| {
        let [none, half, one, many] = [0.0, 0.5, 1.0, MANY].map(|amount| {
            law.value_with(&|symbol| match symbol {
                _ if symbol == species => amount,
                _ if values.is_molecule(symbol) => MANY,
                _ => values.start[symbol],
            })
        });
        none == 0.0 && one == 0.0 && half.abs() > 0.0 && many > 0.0
    };
    law.has(&|op| op == Op::Negated)
        && (law.symbols().into_iter().filter(|&it| values.is_molecule(it)).take(MOST_TESTED))
            .any(is_counted)
}

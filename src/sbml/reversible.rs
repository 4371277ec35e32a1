//! Finds the two directions in the law of a reversible reaction.

use std::collections::BTreeSet;

use super::expr::{Expr, Op, Symbol};
use super::signs::Signs;

/// How deep in a law to search for a difference. Each level costs a pass over the law.
const DEEPEST: usize = 12;

/// The species on each side of a reaction, leaving out those that it gives back.
#[derive(Clone, Copy)]
pub struct Sides<'a> {
    pub reactants: &'a BTreeSet<Symbol>,
    pub products: &'a BTreeSet<Symbol>,
    /// This is given with `--two-way`, which can also run a law that is not split backwards.
    pub signs: Option<&'a Signs>,
}

impl Sides<'_> {
    /// Splits `law` into forward − backward. Returns `None` if it has no such form, or more than
    /// one.
    pub fn split(&self, law: &Expr) -> Option<[Expr; 2]> {
        self.split_within(law, DEEPEST)
    }

    fn split_within(&self, law: &Expr, levels: usize) -> Option<[Expr; 2]> {
        let [forward, backward] = self.parts(law, levels)?;
        // In k X (X − 1), the subtracted term needs the reactant X, so it is no backward reaction.
        backward.needs().is_disjoint(self.reactants).then_some([forward, backward])
    }

    fn parts(&self, law: &Expr, levels: usize) -> Option<[Expr; 2]> {
        let levels = levels.checked_sub(1)?;
        match law.op {
            Op::Sum | Op::Negated => self.difference(law, levels).filter(|[forward, backward]| {
                let runs_back = |term: &Expr| term.needs().is_disjoint(self.reactants);
                reads(backward, self.products)
                    || (reads(forward, self.reactants)
                        && backward.operands(Op::Sum).iter().all(runs_back))
            }),
            Op::Product => {
                let mut differences = (law.args.iter().enumerate())
                    .filter_map(|(at, factor)| Some((at, self.parts(factor, levels)?)));
                let (at, parts) = differences.next().filter(|_| differences.next().is_none())?;
                // The switch k (1 − X) / (J + 1 − X) stops X at 1. The noise of two directions would
                // carry X past 1 + J, where the law is positive again.
                if !reads(&parts[0], self.reactants)
                    && law.args.iter().any(|factor| self.may_have_pole(factor))
                {
                    return None;
                }
                Some(parts.map(|part| {
                    let mut factors = law.args.to_vec();
                    factors[at] = part;
                    Expr::new(Op::Product, factors)
                }))
            }
            Op::If => {
                let branches = [&law.args[1], &law.args[2]].map(|it| (it, self.parts(it, levels)));
                branches.iter().find(|(_, parts)| parts.is_some())?;
                let [then, otherwise] =
                    branches.map(|(it, parts)| parts.unwrap_or_else(|| one_way(it)));
                Some([0, 1].map(|way| {
                    Expr::new(Op::If, [&law.args[0], &then[way], &otherwise[way]].map(Expr::clone))
                }))
            }
            _ => None,
        }
    }

    /// Returns whether a factor divides by something that this reaction could take through 0.
    fn may_have_pole(&self, factor: &Expr) -> bool {
        factor.op == Op::Inverse
            && self.signs.is_some_and(|signs| !signs.is_never_negative(factor))
            && reads(factor, self.products)
    }

    /// Splits a sum by the signs of its terms, after splitting the terms that are differences
    /// themselves.
    fn difference(&self, law: &Expr, levels: usize) -> Option<[Expr; 2]> {
        let terms = law.operands(Op::Sum);
        let has_both_signs =
            terms.iter().any(|term| (term.op == Op::Negated) != (terms[0].op == Op::Negated));
        let mut ways = [Vec::new(), Vec::new()];
        for term in terms {
            let (size, is_negative) = (term.without(Op::Negated), term.op == Op::Negated);
            let turned = Self { reactants: self.products, products: self.reactants, ..*self };
            let sides = if is_negative { turned } else { *self };
            // In k (N − B) − g B, the first term is not split further: all of it is forward.
            let parts = sides.split_within(size, levels).filter(|[forward, backward]| {
                !has_both_signs
                    || (reads(forward, sides.reactants) && reads(backward, sides.products))
            });
            for (way, part) in parts.unwrap_or_else(|| one_way(size)).into_iter().enumerate() {
                ways[way ^ usize::from(is_negative)].push(part);
            }
        }
        Some(ways.map(|terms| Expr::new(Op::Sum, terms))).filter(|[_, backward]| !backward.is(0))
    }
}

fn reads(law: &Expr, side: &BTreeSet<Symbol>) -> bool {
    law.has_symbol(|symbol| side.contains(&symbol))
}

fn one_way(law: &Expr) -> [Expr; 2] {
    [law.clone(), Expr::whole(0)]
}

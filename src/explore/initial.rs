//! The distribution of the initial state, for an `init` that makes whole draws.
//!
//! Each copy of a cell makes its own draws, so 100 cells with two outcomes each have 2^100
//! combinations, though they make only 101 states. The outcomes of one copy are therefore listed
//! first, and the copies are then shared out among them, which lists each state once.

use indexmap::IndexMap;

use super::draws::{Outcomes, Tails, too_many};
use crate::brane::{Item, System, Traits};
use crate::chance::{Chance, Draw, Odometer};
use crate::encoding::{Brane, Planner};
use crate::machine::{Halt, Rewriting, Sharing, Tree};
use crate::sorting::Sorting;
use crate::syntax::{Copies, Template, Thing};

/// Lists the initial states of the model, with the likeliest first.
pub fn initial_states(brane: &mut Brane, tails: Tails) -> Result<Outcomes<System>, Halt> {
    let (model, empty) = (brane.model().clone(), brane.empty_tree(Sharing::Cow, 1));
    let mut lister = Lister { brane, empty, tails };
    let mut states = lister.list(&model.drawn_init, &|_, drawn, _| Ok(model.init.plus(&drawn)))?;
    states.listed.order_by(|one, other| other.1.total_cmp(&one.1));
    Ok(states)
}

struct Lister<'a> {
    brane: &'a mut Brane,
    /// The state in which the expressions of `init` are evaluated.
    empty: Tree,
    tails: Tails,
}

/// Puts the things that a template has made in their surroundings, which may take more draws.
type Enclose<'a> = &'a dyn Fn(&mut Lister<'_>, System, &mut Odometer) -> Result<System, Halt>;

impl Lister<'_> {
    fn planner<'a>(&'a mut self, odometer: &'a mut Odometer) -> Planner<'a> {
        Planner::new(self.brane, &self.empty, odometer, None, 0.0)
    }

    fn list(
        &mut self,
        template: &Template,
        enclose: Enclose<'_>,
    ) -> Result<Outcomes<System>, Halt> {
        // A thing is listed only once it has a copy, because until then it cannot be at fault.
        let mut variants: Vec<Option<Variants>> = template.iter().map(|_| None).collect();
        let outcomes = { self.tails }.list(&mut |odometer| {
            let mut items = Vec::new();
            for (product, variants) in template.iter().zip(&mut variants) {
                let copies = match &product.copies {
                    Copies::Fixed(copies) => *copies,
                    Copies::Computed(expr) => self.planner(odometer).whole(expr).map_err(blame)?,
                };
                let variants = match variants {
                    _ if copies == 0 => continue,
                    Some(variants) => variants,
                    none => none.insert(Variants::new(self.one_copy(&product.thing)?)),
                };
                if variants.draws_left_out(copies, odometer) {
                    return Ok(None);
                }
                variants.share_out(1, copies, odometer, &mut items);
            }
            enclose(self, items.into_iter().collect(), odometer).map(Some)
        })?;
        let Outcomes { listed, mut left_out } = outcomes.ok_or_else(|| too_many("init"))?;
        let mut merged = IndexMap::<System, f64>::new();
        for (system, chance) in listed {
            // A probability that has underflowed still belongs to a possible outcome.
            *system.map_or(&mut left_out, |it| merged.entry(it).or_default()) +=
                chance.max(f64::MIN_POSITIVE * f64::EPSILON);
        }
        Ok(Outcomes { listed: merged.into_iter().collect(), left_out })
    }

    fn one_copy(&mut self, thing: &Thing) -> Result<Outcomes<System>, Halt> {
        let certain = |system| Ok(Outcomes { listed: vec![(system, 1.0)], left_out: 0.0 });
        match thing {
            Thing::Closed(system) => certain(system.clone()),
            // `init` has no left side that could bind a variable.
            Thing::Contents { .. } => certain(System::default()),
            Thing::Cell { parts, traits, contents, .. } => {
                self.list(contents, &|lister, contents, odometer| {
                    let mut values = Traits::default();
                    for (id, expr) in traits {
                        let value = lister.planner(odometer).trait_value(expr).map_err(blame)?;
                        values = values.with(*id, value);
                    }
                    Ok(System::cell_with(parts.clone(), values, contents))
                })
            }
        }
    }
}

fn blame(halt: Halt) -> Halt {
    let verb = if let Halt::Limit(_) = halt { "make" } else { "have" };
    Halt::Fault(format!("`init` can {verb} {halt}").into())
}

/// What one copy of a thing can turn out to be.
struct Variants {
    outcomes: Outcomes<System>,
    /// A binary tree of sums. Node n has the children 2n and 2n + 1, the root is node 1, and the
    /// second half of the nodes are the probabilities of the outcomes.
    sums: Vec<f64>,
}

impl Variants {
    fn new(outcomes: Outcomes<System>) -> Self {
        let count = outcomes.listed.len();
        let mut sums = vec![0.0; count];
        sums.extend(outcomes.listed.iter().map(|it| it.1));
        (1..count).rev().for_each(|node| sums[node] = sums[2 * node] + sums[2 * node + 1]);
        Self { outcomes, sums }
    }

    /// Draws whether any of the copies has an outcome that is not listed.
    fn draws_left_out(&self, copies: u64, odometer: &mut Odometer) -> bool {
        let chance = (copies as f64 * self.outcomes.left_out).min(1.0);
        odometer.draw(Draw::Binomial(1, chance)) == 1
    }

    /// Shares copies out among the outcomes below a node, by a binomial draw at each fork.
    fn share_out(
        &self,
        node: usize,
        copies: u64,
        odometer: &mut Odometer,
        items: &mut Vec<(Item, u128)>,
    ) {
        if copies == 0 {
            return;
        } else if let Some(leaf) = node.checked_sub(self.outcomes.listed.len()) {
            return items.extend(self.outcomes.listed[leaf].0.times(copies.into()));
        }
        // The draw is for the rarer side, because a probability near 1 has lost that side's digits.
        let rarer = 2 * node + usize::from(self.sums[2 * node + 1] < self.sums[2 * node]);
        let taken = odometer.draw(Draw::Binomial(copies, self.sums[rarer] / self.sums[node]));
        self.share_out(rarer, taken, odometer, items);
        self.share_out(rarer ^ 1, copies - taken, odometer, items);
    }
}

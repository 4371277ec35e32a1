//! The reference semantics, against which `verify` checks the machine. It is the paper's stochastic
//! structural operational semantics, extended to the full calculus.
//!
//! It works on plain terms, by recursion on their structure, and is written to be checked by eye
//! rather than to be fast. Each term has a *behaviour*: the steps that it takes alone, and what it
//! offers to its surroundings, each with its number of derivations. As in the paper, the behaviour
//! of `σ[P]` follows from those of `σ` and `P` (loc), and that of `P, Q` from those of `P` and `Q`
//! (comp).

mod count;
mod draws;
mod events;
mod firing;
mod rewrites;

use std::collections::BTreeMap;

use crate::brane::{Action, Cell, Item, Membrane, Mixture, System, Traits, Verb};
use crate::number::Number;
use crate::syntax::Model;

/// The error for a rule that matches, but whose rate, number of copies or probability is invalid.
#[derive(Debug)]
pub struct Fault;

/// A model at one moment.
#[derive(Clone, Copy)]
pub struct Semantics<'a> {
    pub model: &'a Model,
    /// The present params and rates.
    pub values: &'a [Number],
    /// The time at which rates and conditions are read.
    pub clock: f64,
    /// The time at which right sides and effects are read, and the number of steps before it.
    pub moment: (f64, u64),
    /// If this is the index of a `when` rule, only that rule takes steps. Otherwise none of them does.
    pub only: Option<usize>,
}

impl Semantics<'_> {
    /// Returns the total rate from `system` into each congruence class. A real draw counts as its mean.
    pub fn successors(&self, system: &System) -> Result<BTreeMap<System, f64>, Fault> {
        let mut classes = BTreeMap::new();
        for (rate, next) in self.system(None, system)?.steps {
            if rate > 0.0 {
                *classes.entry(next).or_default() += rate;
            }
        }
        Ok(classes)
    }

    /// Returns the weight of each class that the first `when` rule with a match leads to. There are
    /// none if no such rule is due at the clock.
    pub fn instant_successors(&self, system: &System) -> Result<BTreeMap<System, f64>, Fault> {
        for (at, _) in self.model.rewrites.iter().enumerate().filter(|(_, rule)| rule.is_instant())
        {
            let classes = Self { only: Some(at), ..*self }.successors(system)?;
            if !classes.is_empty() {
                return Ok(classes);
            }
        }
        Ok(BTreeMap::new())
    }
}

struct Behaviour<'a> {
    /// The steps that the term takes alone, each as its rate and the resulting term.
    steps: Vec<(f64, System)>,
    /// The actions that need a partner or molecules from outside the term.
    offers: Vec<Offered<'a>>,
}

/// An action that a cell `action.σ | σ0[P]` at the top of a system offers to its surroundings.
#[derive(Clone)]
struct Offered<'a> {
    action: &'a Action,
    /// The number of derivations of this offer.
    ways: f64,
    /// The cell as it is before the action.
    cell: Item,
    /// The membrane after the action, `σ | σ0`.
    membrane: Membrane,
    traits: Traits,
    /// The contents of the cell, `P`.
    contents: System,
}

impl<'a> Semantics<'a> {
    fn rate(&self, action: &Action) -> f64 {
        let rate = self.values[self.model.rate_of(action.channel) as usize].to_f64();
        if self.only.is_none() { rate } else { 0.0 }
    }

    /// Returns the vesicle `ρ[contents]`, where `ρ` is the action's argument.
    fn vesicle(&self, action: &Action, contents: System) -> System {
        System::cell(self.model.signature.activate(&action.argument), contents)
    }

    /// Applies the paper's rules (pref) and (par). Returns each action of the membrane, with its
    /// multiplicity and the membrane after it.
    fn membrane(&self, membrane: &Membrane) -> Vec<(&'a Action, f64, Membrane)> {
        let behaviour = |(part, copies): (&u32, u128)| {
            let action = self.model.signature.action(*part)?;
            let rest =
                if action.replicated { membrane.clone() } else { membrane.without_one(part) };
            Some((action, copies as f64, rest.plus(&self.model.signature.activate(&action.then))))
        };
        membrane.iter().filter_map(behaviour).collect()
    }

    /// Applies the paper's rule (loc), which gives the behaviour of a cell.
    fn cell(&self, item: &Item, cell: &Cell) -> Result<Behaviour<'a>, Fault> {
        let inside = self.system(Some(cell), &cell.contents)?;
        let around = |(rate, contents)| (rate, cell.changed(cell.membrane.clone(), contents));
        let mut steps: Vec<_> = inside.steps.into_iter().map(around).collect();
        let mut offers = Vec::new();
        for (action, ways, membrane) in self.membrane(&cell.membrane) {
            let rate = self.rate(action) * ways;
            let contents = cell.contents.clone();
            let empty_vesicle = self.vesicle(action, System::default());
            match action.verb {
                Verb::Pino => {
                    steps.push((rate, cell.changed(membrane, contents.plus(&empty_vesicle))))
                }
                Verb::Drip => {
                    steps.push((rate, cell.changed(membrane, contents).plus(&empty_vesicle)))
                }
                Verb::Coexo | Verb::Cobud => {
                    for child in inside.offers.iter().filter(|child| meets(child.action, action)) {
                        let rest = contents.without_one(&child.cell);
                        let result = if action.verb == Verb::Coexo {
                            cell.changed(membrane.plus(&child.membrane), rest).plus(&child.contents)
                        } else {
                            cell.changed(membrane.clone(), rest)
                                .plus(&self.vesicle(action, child.after()))
                        };
                        steps.push((rate * child.ways, result));
                    }
                }
                _ => offers.push(Offered {
                    action,
                    ways,
                    cell: item.clone(),
                    membrane,
                    traits: cell.traits.clone(),
                    contents,
                }),
            }
        }
        Ok(Behaviour { steps, offers })
    }

    /// Applies the paper's rules (void) and (comp) to all the items at once. `around` is the
    /// enclosing cell, which decides the rewrite rules that apply here.
    fn system(&self, around: Option<&Cell>, system: &System) -> Result<Behaviour<'a>, Fault> {
        let (mut steps, mut offers) = (self.rewrites(around, system)?, Vec::new());
        for (item, copies) in system.iter() {
            let Item::Cell(cell) = item else { continue };
            let one = self.cell(item, cell)?;
            let copies = copies as f64;
            let beside = |(rate, result)| (rate * copies, system.without_one(item).plus(&result));
            steps.extend(one.steps.into_iter().map(beside));
            offers
                .extend(one.offers.into_iter().map(|it| Offered { ways: it.ways * copies, ..it }));
        }
        for offer in &offers {
            match offer.action.verb {
                Verb::React => steps.extend(self.react(offer, system)),
                Verb::Phago | Verb::Mate => {
                    let partners = offers.iter().filter(|other| meets(offer.action, other.action));
                    steps.extend(partners.map(|partner| self.siblings(offer, partner, system)));
                }
                _ => {}
            }
        }
        Ok(Behaviour { steps, offers })
    }

    /// Returns the rate and the result of a phago or a mate between two cells of `system`.
    fn siblings(&self, one: &Offered<'_>, partner: &Offered<'_>, system: &System) -> (f64, System) {
        let rest = system.without_one(&one.cell);
        // The partner is chosen among the instances that are left.
        let left = rest.count(&partner.cell) as f64 / system.count(&partner.cell) as f64;
        let result = if one.action.verb == Verb::Phago {
            let vesicle = self.vesicle(partner.action, one.after());
            System::cell_with(
                partner.membrane.clone(),
                partner.traits.clone(),
                partner.contents.plus(&vesicle),
            )
        } else {
            System::cell_with(
                one.membrane.plus(&partner.membrane),
                partner.traits.clone(),
                one.contents.plus(&partner.contents),
            )
        };
        let rate = self.rate(one.action) * one.ways * partner.ways * left;
        (rate, rest.without_one(&partner.cell).plus(&result))
    }

    /// Returns the rate and the result of a `react` action, or `None` if its molecules are missing.
    fn react(&self, offer: &Offered<'_>, system: &System) -> Option<(f64, System)> {
        let Action { outside, inside, .. } = offer.action;
        let (outside_ways, around) = exchange(system, &outside.takes, &outside.gives)?;
        let (inside_ways, contents) = exchange(&offer.contents, &inside.takes, &inside.gives)?;
        let result = around.without_one(&offer.cell).plus(&System::cell_with(
            offer.membrane.clone(),
            offer.traits.clone(),
            contents,
        ));
        Some((self.rate(offer.action) * offer.ways * outside_ways * inside_ways, result))
    }
}

impl Offered<'_> {
    /// Returns the cell as it is after the action.
    fn after(&self) -> System {
        System::cell_with(self.membrane.clone(), self.traits.clone(), self.contents.clone())
    }
}

/// Returns whether the two actions are partners on one channel.
fn meets(action: &Action, coaction: &Action) -> bool {
    action.channel == coaction.channel && action.verb.partner() == Some(coaction.verb)
}

/// Returns the number of ways to take the molecules out of `system`, and `system` after the
/// exchange. Returns `None` if they are not all there.
fn exchange(system: &System, takes: &Mixture, gives: &Mixture) -> Option<(f64, System)> {
    let as_system = |mixture: &Mixture| -> System {
        mixture.iter().map(|(&molecule, count)| (Item::Molecule(molecule), count)).collect()
    };
    let taken = as_system(takes);
    system.contains(&taken).then(|| {
        let ways = taken.iter().map(|(molecule, count)| subsets(system.count(molecule), count));
        (ways.product(), system.minus(&taken).plus(&as_system(gives)))
    })
}

/// Returns the binomial coefficient "`of` choose `size`".
fn subsets(of: u128, size: u128) -> f64 {
    // Beyond this many factors, each at least 2, the product is infinite anyway.
    const MOST_FACTORS: usize = 1100;
    let size = size.min(of - size);
    (0..size).take(MOST_FACTORS).map(|at| (of - at) as f64 / (size - at) as f64).product()
}

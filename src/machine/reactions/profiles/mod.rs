//! The weights of a bundle of siblings whose joint formula reads both of them.
//!
//! Members that the formulas cannot tell apart have one profile. Among many profiles the queue holds
//! only a [`Ceiling`] of the propensity, and the time and the pair are drawn by rejection. Where
//! there is no close ceiling, the exact sums of `exact.rs` are used.

mod ceiling;
mod clusters;
mod columns;
mod exact;
mod exact_sum;
mod table;
#[cfg(test)]
mod tests;

use std::mem::{replace, take};
use std::sync::Arc;

use self::ceiling::Ceiling;
use self::table::{Profile, ProfileTable, Reading, Ways};
use super::context::Context;
use super::product::Product;
use super::queue::Queue;
use super::sums::{Pairing, SumTree};
use crate::chance::Generator;
use crate::machine::calculus::Calculus;
use crate::machine::ids::{EntryIndex, KindId, NodeId};
use crate::machine::kinds::Site;
use crate::machine::offers::Group;

// The next three constants decide when there is a ceiling, so trajectories depend on them.

/// Bounding one block is taken to cost as much as weighing this many pairs.
const PAIRS_PER_BLOCK: usize = 4;
/// This is enough for a law with an edge, along which the blocks must shrink to single pairs.
const MOST_BLOCKS_PER_PROFILE: usize = 32;
/// A budget of fewer blocks than this would not pay for building the clusters.
const LEAST_BLOCKS: usize = 8;
/// With more profiles than this, an exact total would hold up the screen, so it shows an estimate.
const MOST_SUMMED_TO_SHOW: usize = 500;

#[derive(Clone, Debug, Default)]
pub struct Profiles {
    table: ProfileTable,
    /// The absolute value of the pool's shared factors, or `None` if they have no match.
    scale: Option<f64>,
    /// For each slot, the index of the member's profile and the member's own ways to react.
    members: Vec<(usize, Ways)>,
    /// The members as they were at the last refresh, to tell whether any has really changed.
    refreshed: Vec<(usize, Ways)>,
    is_touched: bool,
    ceiling: Option<Arc<Ceiling>>,
    total: f64,
    /// Whether anything has changed since the entry last got a time.
    has_old_time: bool,
}

impl Profiles {
    pub fn new(kind: KindId) -> Self {
        Self { table: ProfileTable::new(kind), ..Self::default() }
    }

    /// Reads the member in a slot, which may be the next new one. The sums wait for [`Self::refresh`].
    pub fn set<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        slot: usize,
        (id, group): (NodeId, &Group),
    ) {
        let (mut profile, mut matches, mut offers) = (Profile::default(), [0.0; 2], [0; 2]);
        for (side, site) in [Site::First, Site::Second].into_iter().enumerate() {
            let products =
                group.sides[side].iter().map(|it| context.offer(group.kind, side, (id, it)));
            for product in products.filter(|it| it.has_match()) {
                self.read(context, (site, id), product.worth, &mut profile[side]);
                matches[side] += product.matches;
                offers[side] += 1;
            }
        }
        let count = context.tree[id].count;
        let impossible = if count == 1 { offers[0] * offers[1] } else { 0 };
        let matches = Pairing::of_species(count, matches[0], matches[1]);
        let member = (self.table.intern(profile), Ways { matches, offers, impossible });
        match self.members.get_mut(slot) {
            Some(old) => *old = member,
            None => self.members.push(member),
        }
        self.is_touched = true;
    }

    pub fn swap_remove(&mut self, slot: usize) {
        self.members.swap_remove(slot);
        self.is_touched = true;
    }

    fn read<C: Calculus>(
        &self,
        Context { tree, calculus }: Context<'_, C>,
        (site, id): (Site, NodeId),
        worth: f64,
        reading: &mut Reading,
    ) {
        reading.clear();
        reading.push(worth.to_bits());
        let inputs = calculus.joint_inputs(tree, self.table.kind, site, id);
        for input in inputs {
            reading.push(input.to_bits());
        }
    }

    /// Brings the total up to date, and returns whether that took a pass over the members. Only a
    /// real change counts, so that a trajectory does not depend on how often this is called.
    pub fn refresh<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        here: NodeId,
        shared: Product,
    ) -> bool {
        let (sign, calculus) = (if shared.worth < 0.0 { -1.0 } else { 1.0 }, context.calculus);
        let mut reading = Reading::new();
        self.read(context, (Site::Here, here), sign, &mut reading);
        let scale =
            shared.has_match().then(|| Product { worth: sign * shared.worth, ..shared }.weight());
        let is_other_here = replace(&mut self.table.here, reading) != self.table.here;
        let is_other_scale =
            replace(&mut self.scale, scale).map(f64::to_bits) != scale.map(f64::to_bits);
        let was_touched = take(&mut self.is_touched);
        if (was_touched && self.refreshed != self.members) || is_other_here {
            self.table.gather(&self.members);
            self.table.update_sums(calculus, is_other_here);
            self.table.drop_unused(&mut self.members);
            self.refreshed.clone_from(&self.members);
            let budget = Some(self.budget()).filter(|&blocks| blocks >= LEAST_BLOCKS);
            self.ceiling =
                budget.and_then(|it| Ceiling::over(&self.table, calculus, it)).map(Arc::new);
        } else if !is_other_scale {
            return was_touched;
        }
        let weight = match (scale, &self.ceiling) {
            (None, _) => 0.0,
            (Some(scale), Some(ceiling)) if ceiling.weight.high * scale == 0.0 => 0.0,
            _ => self
                .ceiling_in_use()
                .map_or_else(|| self.table.exact_weight(calculus), |it| it.weight.high),
        };
        self.total = sign * weight;
        self.has_old_time = true;
        true
    }

    /// How many blocks a ceiling may bound before the exact sums would have been quicker.
    fn budget(&self) -> usize {
        let (count, reads_here) = (self.table.order.len(), self.table.here.len() > 1);
        let passes = if reads_here { count } else { 1 };
        (passes * count / PAIRS_PER_BLOCK).min(MOST_BLOCKS_PER_PROFILE * count)
    }

    /// The ceiling is not used where the propensity might overflow or vanish, since it could not tell.
    fn ceiling_in_use(&self) -> Option<&Ceiling> {
        let is_safe = |bound: f64| self.scale.is_some_and(|scale| (bound * scale).is_normal());
        self.ceiling.as_deref().filter(|it| is_safe(it.weight.low) && is_safe(it.weight.high))
    }

    /// Gives the entry its `rate`, which is the propensity or else its ceiling. A time that was found
    /// by rejection cannot be rescaled, so every change draws a new one.
    pub fn update_entry(
        &mut self,
        calculus: &impl Calculus,
        (queue, index): (&mut Queue, EntryIndex),
        rate: f64,
    ) {
        if take(&mut self.has_old_time) {
            queue.discard_time(index);
        }
        let ceiling = self.ceiling_in_use();
        queue.update_thinned(index, rate, |generator| {
            ceiling.is_none_or(|it| it.attempt((&self.table, calculus), generator).is_some())
        });
    }

    /// The true propensity, if the queue has only its ceiling. This may take a pass over the pairs.
    pub fn propensity_under_ceiling(&self, calculus: &impl Calculus) -> Option<f64> {
        self.ceiling_in_use().and(self.scale).map(|scale| scale * self.table.exact_weight(calculus))
    }

    /// An estimate of the propensity, where the pass over the pairs would keep the user waiting.
    pub fn estimate(&self, calculus: &impl Calculus) -> Option<f64> {
        let ceiling =
            self.ceiling_in_use().filter(|_| self.table.order.len() > MOST_SUMMED_TO_SHOW)?;
        Some(self.scale? * ceiling.estimate((&self.table, calculus)))
    }

    /// The weight of all pairs or its ceiling, with the sign of the shared factors. It is NaN if a pair
    /// has a fault.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// Draws the slots of the first and the second reactant.
    pub fn choose(&self, calculus: &impl Calculus, generator: &mut Generator) -> (usize, usize) {
        let [first, second] = match self.ceiling_in_use() {
            Some(ceiling) => loop {
                if let Some(pair) = ceiling.attempt((&self.table, calculus), generator) {
                    break pair;
                }
            },
            None => self.table.choose_exactly(calculus, generator),
        };
        let taking_part = |(slot, &(at, Ways { matches, .. })): (usize, &(usize, Ways))| {
            let matches = match (at == first, at == second) {
                (false, false) => return None,
                (true, false) => Pairing { first: matches.first, ..Pairing::default() },
                (false, true) => Pairing { second: matches.second, ..Pairing::default() },
                (true, true) => matches,
            };
            Some((slot, matches))
        };
        let members: Vec<_> = self.members.iter().enumerate().filter_map(taking_part).collect();
        let (first, second) = SumTree::new(members.iter().map(|it| it.1)).choose(generator);
        (members[first].0, members[second].0)
    }

    /// How many of the pairs have a positive rate.
    pub fn enabled_pairs(&self, calculus: &impl Calculus) -> u64 {
        self.table.enabled_pairs(calculus)
    }

    pub fn heap_bytes(&self) -> usize {
        let ceiling = self.ceiling.as_ref().map_or(0, |it| it.heap_bytes());
        2 * size_of_val(&self.members[..]) + self.table.heap_bytes() + ceiling
    }
}

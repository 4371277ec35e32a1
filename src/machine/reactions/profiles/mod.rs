//! The weights of a bundle of siblings whose formula reads both and does not factor.
//!
//! Members that the formulas cannot tell apart have one profile. Among many profiles, the queue has
//! only a [`Ceiling`] of their propensity, and the time and the pair are drawn by rejection. Where no
//! ceiling is to be had, the exact sums of the rows serve.

mod ceiling;
mod clusters;
mod ledger;
mod rows;
#[cfg(test)]
mod tests;

use std::mem::{replace, take};
use std::sync::{Arc, OnceLock};

use bytemuck::cast_slice;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use self::ceiling::Ceiling;
use self::rows::Row;
use super::propensity::{Context, Product};
use super::sum_tree::{Pairing, SumTree};
use super::{EntryId, Queue};
use crate::chance::Generator;
use crate::machine::{Calculus, Group, KindId, NodeId, Site};

/// So many pairs are weighed in the time that it takes to bound a block.
const PAIRS_PER_BLOCK: usize = 4;
/// Enough for a law with an edge, along which the blocks must come down to single pairs.
const MOST_BLOCKS_PER_PROFILE: usize = 32;
/// A smaller budget does not pay for the clusters.
const LEAST_BLOCKS: usize = 8;
/// The pairs of so many profiles are weighed in about the time of two frames.
const MOST_SUMMED_TO_SHOW: usize = 500;

/// As bits: a site's own worth, and then what the joint formula reads there. Empty without a match.
type Reading = SmallVec<[u64; 3]>;
/// As the first reactant, and as the second.
type Profile = [Reading; 2];

/// How some members can react, formulas aside.
#[derive(Clone, Copy, Debug, Default)]
struct Ways {
    matches: Pairing,
    /// Their offers that match on each side, and the pairs of those that would take one instance twice.
    offers: [u64; 2],
    impossible: u64,
}

/// The members that have one profile.
#[derive(Clone, Debug, Default)]
struct Alike {
    ways: Ways,
    is_used: bool,
    /// Their matches and offers as second reactants, as the other profiles' rows have them.
    counted: (f64, u64),
    row: OnceLock<Row>,
}

#[derive(Clone, Debug, Default)]
pub struct Profiles {
    kind: KindId,
    /// Its worth is only the sign of the pool's shared factors, which makes the weights positive.
    here: Reading,
    /// The product of those factors, without its sign. None if they have no match.
    scale: Option<f64>,
    /// By slot, each with the index of its profile.
    members: Vec<(usize, Ways)>,
    /// The members as of the last refresh, if any has been set since.
    earlier: Option<Vec<(usize, Ways)>>,
    profiles: IndexMap<Profile, Alike, FxBuildHasher>,
    /// The profiles by their first members. Unlike their indices, that does not depend on the past.
    order: Vec<usize>,
    ceiling: Option<Arc<Ceiling>>,
    total: f64,
    has_old_time: bool,
}

/// To the bit, so that a NaN is no change.
impl PartialEq for Ways {
    fn eq(&self, other: &Self) -> bool {
        let bits = |Pairing { first, second, pairs }| [first, second, pairs].map(f64::to_bits);
        (bits(self.matches), self.offers, self.impossible)
            == (bits(other.matches), other.offers, other.impossible)
    }
}

impl Profiles {
    pub fn new(kind: KindId) -> Self {
        Self { kind, ..Self::default() }
    }

    /// The slot may be the next new one. The sums wait for [`Self::refresh`].
    pub fn set<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        slot: usize,
        (id, group): (NodeId, &Group),
    ) {
        let (mut profile, mut matches, mut offers) = (Profile::default(), [0.0; 2], [0; 2]);
        for (side, site) in [Site::First, Site::Second].into_iter().enumerate() {
            let products =
                group.sides[side].iter().map(|it| context.offer(self.kind, side, id, it));
            for product in products.filter(|it| it.has_match()) {
                profile[side] = self.read(context, (site, id), product.worth);
                matches[side] += product.matches;
                offers[side] += 1;
            }
        }
        let count = context.tree[id].count;
        let impossible = if count == 1 { offers[0] * offers[1] } else { 0 };
        let matches = Pairing::of_species(count, matches[0], matches[1]);
        self.earlier.get_or_insert_with(|| self.members.clone());
        let entry = self.profiles.entry(profile);
        self.members.resize(self.members.len().max(slot + 1), Default::default());
        self.members[slot] = (entry.index(), Ways { matches, offers, impossible });
        entry.or_default();
    }

    pub fn swap_remove(&mut self, slot: usize) {
        self.earlier.get_or_insert_with(|| self.members.clone());
        self.members.swap_remove(slot);
    }

    fn read<C: Calculus>(
        &self,
        context: Context<'_, C>,
        (site, id): (Site, NodeId),
        worth: f64,
    ) -> Reading {
        let inputs = context.calculus.joint_inputs(context.tree, self.kind, site, id);
        [worth].into_iter().chain(inputs).map(f64::to_bits).collect()
    }

    /// Of one match of two profiles.
    #[inline]
    fn worth(&self, calculus: &impl Calculus, first: usize, second: usize) -> f64 {
        let reading =
            |at: usize, side: usize| self.profiles.get_index(at).map(|it| &it.0[side][..]);
        let readings = [Some(&self.here[..]), reading(first, 0), reading(second, 1)];
        match readings.map(|it| cast_slice::<_, f64>(it.unwrap_or_default())) {
            [[sign, here @ ..], [one, first @ ..], [other, second @ ..]] => {
                sign * one * other * calculus.joint(self.kind, [here, first, second])
            }
            _ => 0.0,
        }
    }

    /// Of all the pairs of their members.
    #[inline]
    fn weight(&self, calculus: &impl Calculus, first: usize, second: usize) -> f64 {
        let [one, other] = [first, second].map(|at| self.profiles[at].ways.matches);
        let matches = if first == second { one.pairs } else { one.first * other.second };
        Product { matches, worth: self.worth(calculus, first, second) }.weight()
    }

    /// Only a real change counts, so that a trajectory does not depend on how often this is called.
    pub fn refresh<C: Calculus>(&mut self, context: Context<'_, C>, here: NodeId, shared: Product) {
        let sign = if shared.worth < 0.0 { -1.0 } else { 1.0 };
        let (here, calculus) = (self.read(context, (Site::Here, here), sign), context.calculus);
        let scale =
            shared.has_match().then(|| Product { worth: sign * shared.worth, ..shared }.weight());
        let is_other_here = replace(&mut self.here, here) != self.here;
        let is_other_scale =
            replace(&mut self.scale, scale).map(f64::to_bits) != scale.map(f64::to_bits);
        if self.earlier.take().is_some_and(|earlier| earlier != self.members) || is_other_here {
            self.gather();
            self.update_rows(calculus, is_other_here);
            self.drop_unused();
            let budget = Some(self.budget()).filter(|&blocks| blocks >= LEAST_BLOCKS);
            self.ceiling = budget.and_then(|it| Ceiling::over(self, calculus, it)).map(Arc::new);
        } else if !is_other_scale {
            return;
        }
        let weight = match (scale, &self.ceiling) {
            (None, _) => 0.0,
            (Some(scale), Some(ceiling)) if ceiling.weight.high * scale == 0.0 => 0.0,
            _ => self
                .ceiling_in_use()
                .map_or_else(|| self.exact_weight(calculus), |it| it.weight.high),
        };
        self.total = sign * weight;
        self.has_old_time = true;
    }

    /// How many blocks a ceiling may bound, before the rows would have been quicker.
    fn budget(&self) -> usize {
        let (count, reads_here) = (self.order.len(), self.here.len() > 1);
        let passes = if reads_here { count } else { 1 };
        (passes * count / PAIRS_PER_BLOCK).min(MOST_BLOCKS_PER_PROFILE * count)
    }

    /// Not where the propensity might overflow or vanish, as the ceiling could not tell.
    fn ceiling_in_use(&self) -> Option<&Ceiling> {
        let is_safe = |bound: f64| self.scale.is_some_and(|scale| (bound * scale).is_normal());
        self.ceiling.as_deref().filter(|it| is_safe(it.weight.low) && is_safe(it.weight.high))
    }

    /// Gives the entry its `rate`: the propensity, or else the ceiling of that. A ceiling's time
    /// cannot be rescaled, so every change draws a new one.
    pub fn time(
        &mut self,
        calculus: &impl Calculus,
        (queue, id): (&mut Queue, EntryId),
        rate: f64,
    ) {
        if take(&mut self.has_old_time) {
            queue.spend(id);
        }
        let ceiling = self.ceiling_in_use();
        queue.update_thinned(id, rate, |generator| {
            ceiling.is_none_or(|it| it.attempt((self, calculus), generator).is_some())
        });
    }

    /// None if the queue has the propensity itself. Otherwise this may take a pass over the pairs.
    pub fn propensity_under_ceiling(&self, calculus: &impl Calculus) -> Option<f64> {
        self.ceiling_in_use().and(self.scale).map(|scale| scale * self.exact_weight(calculus))
    }

    /// Of the propensity, where that pass would keep the user waiting.
    pub fn estimate(&self, calculus: &impl Calculus) -> Option<f64> {
        let ceiling = self.ceiling_in_use().filter(|_| self.order.len() > MOST_SUMMED_TO_SHOW)?;
        Some(self.scale? * ceiling.estimate((self, calculus)))
    }

    /// Adds up each profile's members.
    fn gather(&mut self) {
        for alike in self.profiles.values_mut() {
            (alike.ways, alike.is_used) = (Ways::default(), false);
        }
        self.order.clear();
        for &(at, Ways { matches, offers, impossible }) in &self.members {
            let Alike { ways, is_used, .. } = &mut self.profiles[at];
            ways.matches = ways.matches.plus(matches);
            ways.offers = [0, 1].map(|side| ways.offers[side] + offers[side]);
            ways.impossible += impossible;
            if !replace(is_used, true) {
                self.order.push(at);
            }
        }
    }

    fn drop_unused(&mut self) {
        let mut old_indices: Vec<_> = (0..self.profiles.len()).collect();
        let mut new_indices = old_indices.clone();
        for at in (0..self.profiles.len()).rev() {
            if !self.profiles[at].is_used {
                self.profiles.swap_remove_index(at);
                old_indices.swap_remove(at);
            }
        }
        old_indices.into_iter().enumerate().for_each(|(new, old)| new_indices[old] = new);
        let indices = self.members.iter_mut().map(|it| &mut it.0).chain(&mut self.order);
        indices.for_each(|it| *it = new_indices[*it]);
    }

    /// The pairs' weight or its ceiling, with the sign of the shared factors. NaN if a pair has a fault.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// The slots of the first and the second reactant.
    pub fn choose(&self, calculus: &impl Calculus, generator: &mut Generator) -> (usize, usize) {
        let [first, second] = match self.ceiling_in_use() {
            Some(ceiling) => loop {
                if let Some(pair) = ceiling.attempt((self, calculus), generator) {
                    break pair;
                }
            },
            None => self.choose_by_rows(calculus, generator),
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

    pub fn heap_bytes(&self) -> usize {
        let each = size_of::<(Profile, Alike)>() + 4 * size_of::<usize>();
        let ceiling = self.ceiling.as_ref().map_or(0, |it| it.heap_bytes());
        size_of_val(&self.members[..]) + self.profiles.len() * each + ceiling
    }
}

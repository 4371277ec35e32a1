//! The weights of a bundle of siblings whose formula reads both and does not factor.
//!
//! Members that the formulas cannot tell apart have one profile, and each profile keeps the sum over
//! its partners. A change to a member costs a pass over the profiles. A change of what the formula
//! reads here changes every weight, and so costs a pass over the pairs of profiles.

use std::mem::{replace, take};

use bytemuck::cast_slice;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::ledger::Ledger;
use super::propensity::{Context, Product};
use super::sum_tree::{Pairing, SumTree, pick};
use crate::chance::Generator;
use crate::machine::{Calculus, Group, LinkId, NodeId, Site};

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
    /// None until it is worked out.
    row: Option<Row>,
}

/// What a profile has as the first reactant.
#[derive(Clone, Debug, Default)]
struct Row {
    /// Of one match with all the members of other profiles.
    weights: Ledger,
    /// Their offers with which it has a rate.
    offers: u64,
    /// With its own profile.
    worth: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Profiles {
    link: LinkId,
    /// Its worth is only the sign of the pool's shared factors, which makes the weights positive.
    here: Reading,
    /// By slot, each with the index of its profile.
    members: Vec<(usize, Ways)>,
    profiles: IndexMap<Profile, Alike, FxBuildHasher>,
    /// The profiles by their first members. Unlike their indices, that does not depend on the past.
    order: Vec<usize>,
    has_changed: bool,
    total: f64,
}

impl Profiles {
    pub fn new(link: LinkId) -> Self {
        Self { link, ..Self::default() }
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
                group.sides[side].iter().map(|it| context.offer(self.link, side, id, it));
            for product in products.filter(|it| it.has_match()) {
                profile[side] = self.read(context, (site, id), product.worth);
                matches[side] += product.matches;
                offers[side] += 1;
            }
        }
        let count = context.tree[id].count;
        let impossible = if count == 1 { offers[0] * offers[1] } else { 0 };
        let matches = Pairing::of_species(count, matches[0], matches[1]);
        let entry = self.profiles.entry(profile);
        self.members.resize(self.members.len().max(slot + 1), Default::default());
        self.members[slot] = (entry.index(), Ways { matches, offers, impossible });
        entry.or_default();
        self.has_changed = true;
    }

    pub fn swap_remove(&mut self, slot: usize) {
        self.members.swap_remove(slot);
        self.has_changed = true;
    }

    fn read<C: Calculus>(
        &self,
        context: Context<'_, C>,
        (site, id): (Site, NodeId),
        worth: f64,
    ) -> Reading {
        let inputs = context.calculus.joint_inputs(context.tree, self.link, site, id);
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
                sign * one * other * calculus.joint(self.link, [here, first, second])
            }
            _ => 0.0,
        }
    }

    pub fn refresh<C: Calculus>(&mut self, context: Context<'_, C>, here: NodeId, shared: Product) {
        let sign = if shared.worth < 0.0 { -1.0 } else { 1.0 };
        let here = self.read(context, (Site::Here, here), sign);
        let is_other_here = replace(&mut self.here, here) != self.here;
        if !(take(&mut self.has_changed) | is_other_here) {
            return;
        }
        self.gather();
        let all = 0..self.profiles.len();
        let is_changed = |&at: &usize| self.profiles[at].counted != self.profiles[at].as_second();
        let changed: Vec<_> = all.clone().filter(is_changed).collect();
        if is_other_here || 2 * changed.len() > all.len() {
            self.profiles.values_mut().for_each(|alike| alike.row = None);
        }
        changed.into_iter().for_each(|second| self.recount(context.calculus, second));
        self.total = 0.0;
        for at in 0..self.order.len() {
            let first = self.order[at];
            if self.profiles[first].row.is_none() {
                self.profiles[first].row = Some(self.row(context.calculus, first));
            }
            self.total += sign * self.profiles[first].weight();
        }
        self.drop_unused();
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

    /// Brings the rows that there are up to date with one partner.
    fn recount(&mut self, calculus: &impl Calculus, second: usize) {
        let new = self.profiles[second].as_second();
        let old = replace(&mut self.profiles[second].counted, new);
        for &first in &self.order {
            if first != second && self.profiles[first].row.is_some() {
                let worth = self.worth(calculus, first, second);
                let row = self.profiles[first].row.iter_mut();
                row.for_each(|row| row.exchange(worth, old, new));
            }
        }
    }

    fn row(&self, calculus: &impl Calculus, first: usize) -> Row {
        let mut row = Row { worth: self.worth(calculus, first, first), ..Row::default() };
        for &second in self.order.iter().filter(|&&second| second != first) {
            let worth = self.worth(calculus, first, second);
            row.exchange(worth, (0.0, 0), self.profiles[second].counted);
        }
        row
    }

    fn drop_unused(&mut self) {
        for at in (0..self.profiles.len()).rev() {
            if !self.profiles[at].is_used {
                self.profiles.swap_remove_index(at);
                let indices = self.members.iter_mut().map(|it| &mut it.0).chain(&mut self.order);
                indices.filter(|it| **it == self.profiles.len()).for_each(|it| *it = at);
            }
        }
    }

    /// With the sign of the shared factors. NaN if a pair has a fault.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// The slots of the first and the second reactant.
    pub fn choose(&self, calculus: &impl Calculus, generator: &mut Generator) -> (usize, usize) {
        let mut choose = |weight: &dyn Fn(usize) -> f64| {
            let weights: Vec<_> = self.order.iter().map(|&at| weight(at)).collect();
            let mut target = generator.uniform() * weights.iter().sum::<f64>();
            self.order[pick(weights.into_iter(), &mut target)]
        };
        let first = choose(&|first| self.profiles[first].weight());
        let own = self.profiles[first].ways.matches;
        let second = choose(&|second| {
            let matches = self.profiles[second].ways.matches.second;
            let matches = if second == first { own.pairs } else { own.first * matches };
            Product { matches, worth: self.worth(calculus, first, second) }.weight()
        });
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

    /// How many of the pairs have a rate.
    pub fn enabled_pairs(&self) -> u64 {
        let of_profile = |Alike { ways: Ways { offers, impossible, .. }, row, .. }: &Alike| {
            let row = row.as_ref()?;
            let own = if row.worth == 0.0 { 0 } else { offers[0] * offers[1] - impossible };
            Some(offers[0] * row.offers + own)
        };
        self.profiles.values().filter_map(of_profile).sum()
    }

    pub fn heap_bytes(&self) -> usize {
        let each = size_of::<(Profile, Alike)>() + 4 * size_of::<usize>();
        size_of_val(&self.members[..]) + self.profiles.len() * each
    }
}

impl Alike {
    fn as_second(&self) -> (f64, u64) {
        (self.ways.matches.second, self.ways.offers[1])
    }

    /// Of all the pairs in which one of them is the first reactant.
    fn weight(&self) -> f64 {
        let Pairing { first, pairs, .. } = self.ways.matches;
        self.row.as_ref().filter(|_| !pairs.is_nan()).map_or(f64::NAN, |row| {
            first * row.weights.total() + Product { matches: pairs, worth: row.worth }.weight()
        })
    }
}

impl Row {
    /// The matches and offers of partners that are each worth so much have changed.
    #[inline(always)]
    fn exchange(&mut self, worth: f64, old: (f64, u64), new: (f64, u64)) {
        if worth != 0.0 {
            self.weights.remove(Product { matches: old.0, worth }.weight());
            self.weights.add(Product { matches: new.0, worth }.weight());
            self.offers = self.offers + new.1 - old.1;
        }
    }
}

//! The distinct profiles of a bundle's members, and what a pair of profiles weighs.

use std::mem::replace;
use std::sync::OnceLock;

use bytemuck::cast_slice;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use super::columns::Columns;
use super::exact_sum::ExactSum;
use crate::arrays::MapInline;
use crate::machine::calculus::{Calculus, LANES, Lanes};
use crate::machine::ids::KindId;
use crate::machine::kinds::Site;
use crate::machine::reactions::product::Product;
use crate::machine::reactions::sums::Pairing;

/// What the formulas see at one site, as the bits of floats. The first number is what a match there
/// is worth by itself, and the rest are the inputs of the joint formula. It is empty without a match.
pub type Reading = SmallVec<[u64; 4]>;
/// A member's readings as the first reactant and as the second.
pub type Profile = [Reading; 2];

/// Space for a number for each profile.
pub type Worths = SmallVec<[Lanes; 16]>;

/// The ways in which one or more members can react, leaving the formulas aside.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ways {
    pub matches: Pairing,
    /// How many of their offers have a match, on each side.
    pub offers: [u64; 2],
    /// How many pairs of those offers would take one instance twice.
    pub impossible: u64,
}

/// This compares bits, so that a NaN does not look like a change.
impl PartialEq for Ways {
    fn eq(&self, other: &Self) -> bool {
        let bits =
            |Pairing { first, second, pairs }| [first, second, pairs].map_inline(f64::to_bits);
        (bits(self.matches), self.offers, self.impossible)
            == (bits(other.matches), other.offers, other.impossible)
    }
}

/// What is known of all the members that have one profile.
#[derive(Clone, Debug, Default)]
pub struct Totals {
    pub ways: Ways,
    pub is_used: bool,
    /// Their matches and offers as second reactants, as the other profiles' sums have counted them.
    pub counted: (f64, u64),
    /// This is worked out when it is first needed. See `exact.rs`.
    pub partners: OnceLock<PartnerSum>,
}

/// What a profile has to react with when it is the first reactant.
#[derive(Clone, Debug, Default)]
pub struct PartnerSum {
    /// The weight of one of its matches with all the members of other profiles.
    pub weights: ExactSum,
    /// How many offers of those members it has a positive rate with.
    pub offers: u64,
    /// What a match with a member of its own profile is worth.
    pub own_worth: f64,
}

#[derive(Clone, Debug, Default)]
pub struct ProfileTable {
    pub kind: KindId,
    /// The reading of the compartment around the members. Its first number is only the sign of the
    /// pool's shared factors, which makes the weights positive.
    pub here: Reading,
    pub profiles: IndexSet<Profile, FxBuildHasher>,
    /// The totals of each profile, by its index.
    pub totals: Vec<Totals>,
    /// The indices of the profiles in the order of their first members. Unlike the indices
    /// themselves, that order does not depend on the past.
    pub order: Vec<usize>,
    /// The same readings as `profiles` has, for each side.
    columns: [Columns; 2],
}

impl ProfileTable {
    pub fn new(kind: KindId) -> Self {
        Self { kind, ..Self::default() }
    }

    /// Returns the index of a profile, which is added if it is new.
    pub fn intern(&mut self, profile: Profile) -> usize {
        let (index, is_new) = self.profiles.insert_full(profile);
        if is_new {
            self.totals.push(Totals::default());
            self.copy_to_columns(index);
        }
        index
    }

    fn copy_to_columns(&mut self, index: usize) {
        if let Some(readings) = self.profiles.get_index(index) {
            (0..2).for_each(|side| self.columns[side].set(index, cast_slice(&readings[side])));
        }
    }

    #[inline]
    pub fn reading(&self, profile: usize, side: usize) -> &[f64] {
        self.profiles.get_index(profile).map_or(&[], |readings| cast_slice(&readings[side]))
    }

    /// What one match of two profiles is worth.
    pub fn worth(&self, calculus: &impl Calculus, first: usize, second: usize) -> f64 {
        match [cast_slice(&self.here), self.reading(first, 0), self.reading(second, 1)] {
            [[sign, here @ ..], [one, first @ ..], [other, second @ ..]] => {
                sign * one * other * calculus.joint(self.kind, [here, first, second])
            }
            _ => 0.0,
        }
    }

    /// Writes [`Self::worth`] for one profile on the given `side` with every profile on the other side.
    /// Evaluating the formula for several at once shares the cost of interpreting it.
    pub fn worths<'a>(
        &self,
        calculus: &impl Calculus,
        (fixed, side): (usize, usize),
        worths: &'a mut Worths,
    ) -> &'a [f64] {
        let (own, columns) = (self.reading(fixed, side), &self.columns[1 - side]);
        worths.clear();
        if let ([own_worth, own @ ..], [sign, here @ ..]) = (own, cast_slice::<_, f64>(&self.here))
        {
            let (inputs, varying) = ([here, own, own], [Site::Second, Site::First][side]);
            let chunks = columns.chunks().map(|(.., inputs)| inputs);
            calculus.joint_in_lanes(self.kind, inputs, varying, chunks, |it| worths.push(it));
            for (lanes, (has_match, their_worth, _)) in worths.iter_mut().zip(columns.chunks()) {
                for lane in 0..LANES {
                    // The sign is 1 or -1, so the order of the first three factors changes no bit.
                    let worth = sign * own_worth * their_worth[lane] * lanes[lane];
                    lanes[lane] = if has_match[lane] == 0.0 { 0.0 } else { worth };
                }
            }
        }
        while worths.len() * LANES < self.profiles.len() {
            worths.push([0.0; LANES]);
        }
        worths.as_flattened()
    }

    /// The matches of all the pairs of members that two profiles have.
    #[inline]
    pub fn matches(&self, first: usize, second: usize) -> f64 {
        let [one, other] = [first, second].map_inline(|at| self.totals[at].ways.matches);
        if first == second { one.pairs } else { one.first * other.second }
    }

    /// The weight of all those pairs.
    pub fn weight(&self, calculus: &impl Calculus, first: usize, second: usize) -> f64 {
        let worth = self.worth(calculus, first, second);
        Product { matches: self.matches(first, second), worth }.weight()
    }

    /// Adds up the ways of each profile's members, and lists the profiles that have any.
    pub fn gather(&mut self, members: &[(usize, Ways)]) {
        self.totals.iter_mut().for_each(|totals| totals.is_used = false);
        self.order.clear();
        for &(at, own) in members {
            let Totals { ways, is_used, .. } = &mut self.totals[at];
            if !replace(is_used, true) {
                self.order.push(at);
                *ways = Ways::default();
            }
            ways.matches = ways.matches.plus(own.matches);
            ways.offers = [0, 1].map_inline(|side| ways.offers[side] + own.offers[side]);
            ways.impossible += own.impossible;
        }
    }

    /// Removes the profiles that have no members, and renumbers those that move to fill the gaps.
    pub fn drop_unused(&mut self, members: &mut [(usize, Ways)]) {
        let (used, count) = (self.order.len(), self.profiles.len());
        // Only the profiles from `used` on can move, so only they get an entry here.
        let mut new_indices: SmallVec<[usize; 8]> = smallvec![0; count - used];
        let mut gap = 0;
        for last in (used..count).rev() {
            if self.totals[last].is_used {
                while self.totals[gap].is_used {
                    gap += 1;
                }
                self.profiles.swap_remove_index(gap);
                self.totals.swap_remove(gap);
                self.copy_to_columns(gap);
                new_indices[last - used] = gap;
            } else {
                self.profiles.pop();
                self.totals.pop();
            }
        }
        if count > used {
            self.columns.iter_mut().for_each(|columns| columns.truncate(used));
            let indices = members.iter_mut().map(|it| &mut it.0).chain(&mut self.order);
            indices.filter(|it| **it >= used).for_each(|it| *it = new_indices[*it - used]);
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.profiles.len() * (size_of::<(Profile, Totals)>() + 4 * size_of::<usize>())
            + self.columns.iter().map(Columns::heap_bytes).sum::<usize>()
    }
}

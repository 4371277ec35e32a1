//! The exact sums: each profile's weight with all its partners.
//!
//! A row is worked out when it is first asked for, and from then on a change to a member costs a pass
//! over the profiles. A change of what the formula reads here discards them all. Their sums do not
//! depend on the past, so asking changes nothing.

use std::mem::replace;

use super::ledger::Ledger;
use super::{Alike, Profiles, Ways};
use crate::chance::Generator;
use crate::machine::Calculus;
use crate::machine::reactions::Product;
use crate::machine::reactions::sum_tree::{Pairing, pick};

/// What a profile has as the first reactant.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Of one match with all the members of other profiles.
    weights: Ledger,
    /// Their offers with which it has a rate.
    offers: u64,
    /// With its own profile.
    worth: f64,
}

impl Profiles {
    /// Once the members have been gathered.
    pub(super) fn update_rows(&mut self, calculus: &impl Calculus, is_other_here: bool) {
        let all = 0..self.profiles.len();
        let is_changed = |&at: &usize| self.profiles[at].counted != self.profiles[at].as_second();
        let changed: Vec<_> = all.clone().filter(is_changed).collect();
        if is_other_here || 2 * changed.len() > all.len() {
            self.profiles.values_mut().for_each(|alike| _ = alike.row.take());
        }
        let has_row = |&at: &usize| self.profiles[at].row.get().is_some();
        let firsts: Vec<_> = self.order.iter().copied().filter(has_row).collect();
        for second in changed {
            let new = self.profiles[second].as_second();
            let old = replace(&mut self.profiles[second].counted, new);
            for &first in firsts.iter().filter(|&&first| first != second) {
                let worth = self.worth(calculus, first, second);
                let row = self.profiles[first].row.get_mut().into_iter();
                row.for_each(|row| row.exchange(worth, old, new));
            }
        }
    }

    fn row(&self, calculus: &impl Calculus, first: usize) -> &Row {
        self.profiles[first].row.get_or_init(|| {
            let mut row = Row { worth: self.worth(calculus, first, first), ..Row::default() };
            for &second in self.order.iter().filter(|&&second| second != first) {
                let worth = self.worth(calculus, first, second);
                row.exchange(worth, (0.0, 0), self.profiles[second].counted);
            }
            row
        })
    }

    /// Of all the pairs in which one of its members is the first reactant.
    fn row_weight(&self, calculus: &impl Calculus, at: usize) -> f64 {
        let (Pairing { first, pairs, .. }, row) =
            (self.profiles[at].ways.matches, self.row(calculus, at));
        let own = Product { matches: pairs, worth: row.worth };
        if pairs.is_nan() { f64::NAN } else { first * row.weights.total() + own.weight() }
    }

    /// NaN if a pair has a fault.
    pub(super) fn exact_weight(&self, calculus: &impl Calculus) -> f64 {
        self.order.iter().fold(0.0, |sum, &first| sum + self.row_weight(calculus, first))
    }

    pub(super) fn choose_by_rows(
        &self,
        calculus: &impl Calculus,
        generator: &mut Generator,
    ) -> [usize; 2] {
        let mut choose = |weight: &dyn Fn(usize) -> f64| {
            let weights: Vec<_> = self.order.iter().map(|&at| weight(at)).collect();
            let mut target = generator.uniform() * weights.iter().sum::<f64>();
            self.order[pick(weights.into_iter(), &mut target)]
        };
        let first = choose(&|first| self.row_weight(calculus, first));
        [first, choose(&|second| self.weight(calculus, first, second))]
    }

    /// How many of the pairs have a rate.
    pub fn enabled_pairs(&self, calculus: &impl Calculus) -> u64 {
        let of_profile = |&at: &usize| {
            let (Ways { offers, impossible, .. }, row) =
                (self.profiles[at].ways, self.row(calculus, at));
            let own = if row.worth == 0.0 { 0 } else { offers[0] * offers[1] - impossible };
            offers[0] * row.offers + own
        };
        self.order.iter().map(of_profile).sum()
    }
}

impl Alike {
    fn as_second(&self) -> (f64, u64) {
        (self.ways.matches.second, self.ways.offers[1])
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

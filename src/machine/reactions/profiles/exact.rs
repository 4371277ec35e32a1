//! The exact weight of all pairs, kept as a sum for each profile over all its partners.
//!
//! A profile's sum is worked out when it is first asked for. From then on, a change to a member costs
//! one pass over the profiles. A change of what the formula reads here discards all the sums. The
//! sums do not depend on the past, so asking for one changes no trajectory.

use std::mem::replace;

use smallvec::SmallVec;

use super::table::{PartnerSum, ProfileTable, Totals, Ways, Worths};
use crate::chance::Generator;
use crate::machine::calculus::Calculus;
use crate::machine::reactions::product::Product;
use crate::machine::reactions::sums::{Pairing, pick};

impl ProfileTable {
    /// Brings the sums that exist up to date, once the members have been gathered.
    pub(super) fn update_sums(&mut self, calculus: &impl Calculus, is_other_here: bool) {
        let mut changed = SmallVec::<[usize; 8]>::new();
        for (at, totals) in self.totals.iter().enumerate() {
            if totals.counted != totals.as_second() {
                changed.push(at);
            }
        }
        if is_other_here || 2 * changed.len() > self.profiles.len() {
            self.totals.iter_mut().for_each(|totals| _ = totals.partners.take());
        }
        let has_sum = |totals: &Totals| totals.is_used && totals.partners.get().is_some();
        let (has_sums, mut worths) = (self.totals.iter().any(has_sum), Worths::new());
        for &second in &changed {
            let new = self.totals[second].as_second();
            let old = replace(&mut self.totals[second].counted, new);
            if !has_sums {
                continue;
            }
            let worths = self.worths(calculus, (second, 1), &mut worths);
            for (first, totals) in self.totals.iter_mut().enumerate() {
                if let Some(sum) = totals.partners.get_mut().filter(|_| first != second) {
                    sum.exchange(worths[first], old, new);
                }
            }
        }
    }

    #[inline]
    fn partners(&self, calculus: &impl Calculus, first: usize) -> &PartnerSum {
        self.totals[first].partners.get_or_init(|| {
            let mut worths = Worths::new();
            let worths = self.worths(calculus, (first, 0), &mut worths);
            let mut sum = PartnerSum { own_worth: worths[first], ..PartnerSum::default() };
            for (second, totals) in self.totals.iter().enumerate() {
                if second != first {
                    sum.exchange(worths[second], (0.0, 0), totals.counted);
                }
            }
            sum
        })
    }

    /// The weight of all the pairs whose first reactant has this profile.
    #[inline]
    fn weight_as_first(&self, calculus: &impl Calculus, at: usize) -> f64 {
        let (Pairing { first, pairs, .. }, sum) =
            (self.totals[at].ways.matches, self.partners(calculus, at));
        let own = Product { matches: pairs, worth: sum.own_worth };
        if pairs.is_nan() { f64::NAN } else { first * sum.weights.total() + own.weight() }
    }

    /// The weight of all pairs, or NaN if one has a fault.
    pub(super) fn exact_weight(&self, calculus: &impl Calculus) -> f64 {
        self.order.iter().fold(0.0, |sum, &first| sum + self.weight_as_first(calculus, first))
    }

    /// Draws the profiles of the first and the second reactant.
    pub(super) fn choose_exactly(
        &self,
        calculus: &impl Calculus,
        generator: &mut Generator,
    ) -> [usize; 2] {
        let mut choose = |weight: &dyn Fn(usize) -> f64| {
            let mut weights = SmallVec::<[f64; 128]>::new();
            self.order.iter().for_each(|&at| weights.push(weight(at)));
            let mut target = generator.uniform() * weights.iter().sum::<f64>();
            self.order[pick(weights.iter().copied(), &mut target)]
        };
        let (first, mut worths) = (choose(&|at| self.weight_as_first(calculus, at)), Worths::new());
        let worths = self.worths(calculus, (first, 0), &mut worths);
        [
            first,
            choose(&|at| Product { matches: self.matches(first, at), worth: worths[at] }.weight()),
        ]
    }

    /// How many of the pairs have a positive rate.
    pub(super) fn enabled_pairs(&self, calculus: &impl Calculus) -> u64 {
        let of_profile = |&at: &usize| {
            let (Ways { offers, impossible, .. }, sum) =
                (self.totals[at].ways, self.partners(calculus, at));
            let own = if sum.own_worth == 0.0 { 0 } else { offers[0] * offers[1] - impossible };
            offers[0] * sum.offers + own
        };
        self.order.iter().map(of_profile).sum()
    }
}

impl Totals {
    #[inline]
    fn as_second(&self) -> (f64, u64) {
        if self.is_used { (self.ways.matches.second, self.ways.offers[1]) } else { (0.0, 0) }
    }
}

impl PartnerSum {
    /// Replaces the `old` matches and offers of some partners, each of this `worth`, with `new` ones.
    #[inline(always)]
    fn exchange(&mut self, worth: f64, old: (f64, u64), new: (f64, u64)) {
        if worth != 0.0 {
            self.weights.remove(Product { matches: old.0, worth }.weight());
            self.weights.add(Product { matches: new.0, worth }.weight());
            self.offers = self.offers + new.1 - old.1;
        }
    }
}

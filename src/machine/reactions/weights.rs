//! In how many ways a species can react.

use super::pool::Member;
use super::sum_tree::Pairing;
use crate::machine::{Calculus, Needs, Node, Offer, Seat, Tree};

/// The number of ways to choose `k` of `n`.
#[inline]
pub fn choose(n: u64, k: u64) -> f64 {
    // Counts are below 2^63, and a signed conversion is a single instruction.
    if k == 1 { n as i64 as f64 } else { choose_several(n, k) }
}

fn choose_several(n: u64, k: u64) -> f64 {
    let Some(left) = n.checked_sub(k) else { return 0.0 };
    let mut ways = 1.0_f64;
    // Each factor is at least 2, so this ends within about a thousand rounds.
    for taken in 0..k.min(left) {
        ways = ways * (n - taken) as f64 / (taken + 1) as f64;
        if ways.is_infinite() {
            break;
        }
    }
    ways
}

#[inline]
pub fn ways(node: &Node, needs: &Needs) -> f64 {
    needs.iter().map(|&(particle, count)| choose(node.holds(particle), count)).product()
}

/// Infinity times zero is zero here: a reaction that lacks one thing does not happen.
#[inline]
pub fn or_zero(product: f64) -> f64 {
    if product > 0.0 { product } else { 0.0 }
}

#[inline]
pub fn weight(node: &Node, offer: &Offer) -> f64 {
    or_zero(offer.copies * ways(node, &offer.needs))
}

#[inline]
pub fn total_weight(node: &Node, offers: &[Offer]) -> f64 {
    offers.iter().fold(0.0, |sum, offer| sum + weight(node, offer))
}

/// All that a pool's weights depend on.
pub struct Context<'a, C> {
    pub tree: &'a Tree,
    pub calculus: &'a C,
}

impl<C> Clone for Context<'_, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Context<'_, C> {}

impl<'a, C: Calculus> Context<'a, C> {
    #[inline]
    pub fn seated(self, member: Member) -> (&'a Node, &'a Seat) {
        let node = &self.tree[member.node];
        (node, &self.calculus.reactions(node.label).seats[member.seat as usize])
    }

    #[inline]
    pub fn single_weight(self, member: Member) -> f64 {
        let (node, seat) = self.seated(member);
        choose(node.count, 1) * total_weight(node, &seat.first)
    }

    #[inline]
    pub fn sibling_weight(self, member: Member) -> Pairing {
        let (node, seat) = self.seated(member);
        let (first, second) = (total_weight(node, &seat.first), total_weight(node, &seat.second));
        let (count, others) = (choose(node.count, 1), choose(node.count - 1, 1));
        Pairing {
            first: count * first,
            second: count * second,
            pairs: count * first * others * second,
        }
    }
}

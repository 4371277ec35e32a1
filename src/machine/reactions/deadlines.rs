//! The due times of a pool whose condition reads the time.
//!
//! A match's time is worked out again only when something that its condition reads has changed. That
//! is the member itself, or what is around all the members. For two siblings, each pair has a time,
//! and any change takes a pass over the pairs. A boundary makes at most one offer on each side of
//! such a kind.

use super::context::Context;
use super::pool::{OUTSIDE, Pool};
use super::product::choose;
use super::sums::{DueTree, Earliest};
use crate::chance::Generator;
use crate::machine::calculus::{Calculus, JointContext};
use crate::machine::kinds::Shape;

#[derive(Clone, Debug, Default)]
pub struct Deadlines {
    /// A leaf is a member's slot, or for siblings an index into `pairs`.
    times: DueTree,
    /// For siblings, the slots of the pairs that are ever due.
    pairs: Vec<[u32; 2]>,
    /// The slots whose members have changed since the last refresh.
    changed: Vec<u32>,
    /// What the condition read around the members when they were last all looked at.
    context: Option<JointContext>,
}

impl Deadlines {
    /// Notes that the member in a slot has changed. It may be the next new one.
    pub fn mark(&mut self, slot: usize) {
        self.changed.push(slot as u32);
    }

    pub fn swap_remove(&mut self, slot: usize, last: usize) {
        // The leaves of pairs are all made again, so it does not matter what this does to them.
        self.times.set(slot, self.times.get(last));
        self.times.set(last, Earliest::NEVER);
        // With other changes waiting, the member that has moved may be one of them.
        if !self.pairs.is_empty() || !self.changed.is_empty() {
            self.mark(slot);
        }
    }

    /// Brings the due times up to date at the `clock`.
    pub fn refresh<C: Calculus>(&mut self, context: Context<'_, C>, pool: &Pool, clock: f64) {
        let nodes = [pool.here(context.tree), pool.home, pool.home];
        let around = context.calculus.joint_context(context.tree, pool.kind, nodes);
        let (is_all_changed, slots) =
            (around.is_none() || around != self.context, 0..pool.members.len() as u32);
        let mut changed = std::mem::take(&mut self.changed);
        self.context = around;
        if pool.shape == Shape::Sibling && (is_all_changed || !changed.is_empty()) {
            self.list_pairs(context, pool, clock);
        } else if is_all_changed {
            slots.for_each(|slot| self.search(context, pool, slot as usize, clock));
        } else {
            changed.sort_unstable();
            changed.dedup();
            changed.retain(|slot| slots.contains(slot));
            changed.iter().for_each(|&slot| self.search(context, pool, slot as usize, clock));
        }
        changed.clear();
        self.changed = changed;
    }

    /// Looks again at the matches whose time has passed while something else kept the pool from firing.
    pub fn catch_up<C: Calculus>(&mut self, context: Context<'_, C>, pool: &Pool, clock: f64) {
        while self.times.first().time < clock {
            let leaf = self.times.first_leaves().next().unwrap_or_default();
            self.search(context, pool, leaf, clock);
        }
    }

    /// Goes on with a search whose provisional time is the earliest.
    pub fn search_on<C: Calculus>(&mut self, context: Context<'_, C>, pool: &Pool) {
        self.search(context, pool, self.times.provisional_leaf(), self.first().time);
    }

    fn list_pairs<C: Calculus>(&mut self, context: Context<'_, C>, pool: &Pool, clock: f64) {
        (self.times, self.pairs) = Default::default();
        let on_side = |side: usize| {
            (0..)
                .zip(&pool.members)
                .filter(move |(_, it)| it.offers[side] > 0)
                .map(|(slot, _)| slot)
        };
        for pair in on_side(0).flat_map(|first| on_side(1).map(move |second| [first, second])) {
            let due = due(context, pool, pair, clock);
            if due != Earliest::NEVER {
                self.times.set(self.pairs.len(), due);
                self.pairs.push(pair);
            }
        }
    }

    fn search<C: Calculus>(
        &mut self,
        context: Context<'_, C>,
        pool: &Pool,
        leaf: usize,
        from: f64,
    ) {
        self.times.set(leaf, due(context, pool, self.slots(leaf), from));
    }

    fn slots(&self, leaf: usize) -> [u32; 2] {
        self.pairs.get(leaf).copied().unwrap_or([leaf as u32, OUTSIDE])
    }

    /// The earliest time, and the weight of the members or pairs that have it.
    pub fn first(&self) -> Earliest {
        self.times.first()
    }

    /// The slots of the matches that are due first.
    pub fn first_slots(&self) -> impl Iterator<Item = [u32; 2]> {
        self.times.first_leaves().map(|leaf| self.slots(leaf))
    }

    /// Draws the slots of a match that is due first.
    pub fn choose(&self, generator: &mut Generator) -> [u32; 2] {
        self.slots(self.times.choose(generator))
    }

    pub fn heap_bytes(&self) -> usize {
        self.times.heap_bytes() + size_of_val(&self.pairs[..])
    }
}

/// When a member or a pair is due from the time `from` on, with its weight.
fn due<C: Calculus>(context: Context<'_, C>, pool: &Pool, slots: [u32; 2], from: f64) -> Earliest {
    let Context { tree, calculus } = context;
    let weigh = |side: usize, taken: bool| {
        let (id, offers) = pool.offers_of(context, side, slots[side]);
        (
            id,
            choose(tree[id].count - u64::from(taken), 1)
                * context.instance_weight(pool.kind, side, (id, offers)),
        )
    };
    let (first, weight) = weigh(0, false);
    let (nodes, weight) = match pool.shape {
        Shape::Here => ([first; 3], weight),
        Shape::Solo => ([pool.home, first, first], weight),
        Shape::Parent => ([pool.here(tree), first, pool.home], weight),
        Shape::Sibling => {
            let (second, other) = weigh(1, slots[0] == slots[1]);
            ([pool.home, first, second], weight * other)
        }
    };
    if weight > 0.0 {
        Earliest::new(calculus.deadline(tree, pool.kind, nodes, from), weight)
    } else {
        Earliest::NEVER
    }
}

//! A pool together with its entries in the queue.
//!
//! Unless the pool is a bundle, its entries form a grid with a row for each first role and a column
//! for each second role. The grid has at most 32 entries, so a set of them is the bits of a `u32`.
//! Members come and go during a step, and the grid is laid out again once, at the end of it.

use std::mem::{replace, take};
use std::ops::Range;

use smallvec::SmallVec;

use super::bundle::Bundle;
use super::context::Context;
use super::pool::{GridPosition, OUTSIDE, Pair, Pool, Role};
use super::product::Product;
use super::queue::Queue;
use crate::arrays::MapInline;
use crate::machine::calculus::{Calculus, Deadline};
use crate::machine::ids::{EntryIndex, PoolId};
use crate::machine::kinds::Shape;

/// A pool with more pairs than this becomes a bundle. Trajectories depend on both thresholds.
pub const BUNDLE_ABOVE: u64 = 32;
/// This is lower, so that a pool near the threshold does not change its form at every step.
pub const UNBUNDLE_BELOW: u64 = 16;

#[derive(Clone, Debug, Default)]
pub struct QueuedPool {
    pub pool: Pool,
    /// Pools take their random numbers in the order in which they were opened.
    pub serial: u64,
    /// The grid row by row, or the single entry of a bundle.
    pub entries: Vec<EntryIndex>,
    pub bundle: Option<Bundle>,
    /// The rate times the factors that the reactions share, if it is known.
    pub shared: Option<Product>,
    /// When the pool is due, if its reactions fire at once. Such a pool has no entries.
    pub due: Deadline,
    /// The entries whose propensity is out of date.
    pub stale: u32,
    /// The entries whose cached weight is out of date.
    pub unweighed: u32,
    /// The entries in the first column of the grid, and the number of columns.
    first_column: u32,
    columns: u8,
    /// Whether the pool is listed for the next update of the queue.
    pub is_dirty: bool,
    /// Whether its pairs may have changed since the grid was laid out.
    pub is_reshaped: bool,
}

/// The set of `count` entries that starts at position `from`.
#[inline]
fn bits(from: u32, count: u32) -> u32 {
    (((1_u64 << count) - 1) << from) as u32
}

/// Goes through the positions in a set, in order.
#[inline]
fn positions(mut set: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}

impl QueuedPool {
    /// The rank of the entry at a position. See [`super::Reactions::rank`].
    #[inline]
    pub fn rank(&self, position: u32) -> u64 {
        self.serial * BUNDLE_ABOVE + u64::from(position)
    }

    /// The entries of the grid that use some of a member's offers on one side.
    #[inline]
    pub fn entries_of(&self, slot: u32, side: usize, offers: Range<u32>) -> u32 {
        let grid = self.pool.members[slot as usize].grid;
        if self.entries.is_empty() || grid == GridPosition::NEW {
            return 0;
        }
        let (first, count) = (u32::from(grid.starts[side]) + offers.start, offers.len() as u32);
        let columns = u32::from(self.columns);
        if side == 0 {
            bits(first * columns, count * columns)
        } else {
            bits(first, count).wrapping_mul(self.first_column)
        }
    }

    /// Drops the cached factors. The propensities in the queue stay as they are.
    #[inline]
    pub fn forget_factors(&mut self) {
        (self.shared, self.unweighed) = (None, u32::MAX);
    }

    #[inline(always)]
    pub fn known_shared<C: Calculus>(&mut self, context: Context<'_, C>) -> Product {
        match self.shared {
            Some(shared) => shared,
            None => *self.shared.insert(context.shared(&self.pool)),
        }
    }

    /// Works out the propensity of one pair, or else of the bundle, using no cached factor.
    pub fn propensity<C: Calculus>(&self, context: Context<'_, C>, pair: Option<Pair>) -> f64 {
        let (pool, shared) = (&self.pool, context.shared(&self.pool));
        match (pair, &self.bundle) {
            (Some(pair), _) => {
                context.single((pool, pair), shared, context.pair_weight(pool, pair))
            }
            (None, bundle) => {
                bundle.as_ref().map_or(0.0, |it| it.propensity(context, pool, shared))
            }
        }
    }

    /// Updates the stale entries in order. Returns how many members a bundle had to pass over.
    #[inline]
    pub fn update<C: Calculus>(&mut self, context: Context<'_, C>, queue: &mut Queue) -> u64 {
        let stale = take(&mut self.stale) & bits(0, self.entries.len() as u32);
        if let Some(&only) = self.entries.first().filter(|_| self.bundle.is_some()) {
            let shared = self.known_shared(context);
            let bundle = self.bundle.as_mut();
            return bundle.map_or(0, |it| it.update(context, &self.pool, shared, (queue, only)));
        }
        if stale != 0 {
            let shared = self.known_shared(context);
            for position in positions(stale) {
                let index = self.entries[position];
                let entry = &mut queue.entries[index as usize];
                let Some(pair) = entry.pair else { continue };
                if self.unweighed >> position & 1 != 0 {
                    entry.weight = context.pair_weight(&self.pool, pair);
                }
                let propensity = context.single((&self.pool, pair), shared, entry.weight);
                queue.update(index, propensity);
            }
            self.unweighed &= !stale;
        }
        0
    }

    pub fn remove_entries(&mut self, queue: &mut Queue) {
        self.entries.drain(..).for_each(|index| queue.remove(index));
        self.shared = None;
    }

    /// Gives the pool the entries that its members call for. `id` is the pool's own.
    pub fn reshape<C: Calculus>(&mut self, context: Context<'_, C>, id: PoolId, queue: &mut Queue) {
        self.is_reshaped = false;
        let pairs = if self.pool.members.is_empty() { 0 } else { self.pool.pair_count(context) };
        let was_bundled = self.bundle.is_some();
        let is_instant = self.pool.timing.is_instant();
        let is_bundled = match was_bundled {
            _ if is_instant => pairs > 0,
            true => pairs >= UNBUNDLE_BELOW,
            false => pairs > BUNDLE_ABOVE,
        };
        if is_bundled != was_bundled || pairs == 0 {
            self.remove_entries(queue);
            self.bundle = is_bundled.then(|| Bundle::new(context, &self.pool));
        }
        if is_bundled && !is_instant && self.entries.is_empty() {
            self.entries.push(queue.add(id, None, 0));
        } else if !is_bundled && pairs > 0 {
            self.lay_out(self.pool.second_count(context) as u32, id, queue);
        }
    }

    /// Lays out the grid. A pair that was in the old grid keeps its entry, and so its time.
    fn lay_out(&mut self, columns: u32, id: PoolId, queue: &mut Queue) {
        let (old_count, old_columns) = (self.entries.len(), u32::from(self.columns));
        let mut old_entries = [0; BUNDLE_ABOVE as usize];
        old_entries[..old_count].copy_from_slice(&self.entries);
        let old_start = |grid: GridPosition, side: usize| {
            (old_count > 0 && grid != GridPosition::NEW).then_some(u32::from(grid.starts[side]))
        };
        let is_sibling = self.pool.shape == Shape::Sibling;
        // Each second role, with its column in the old grid.
        let mut seconds = SmallVec::<[(Role, Option<u32>); 8]>::new();
        if is_sibling {
            for (member, slot) in self.pool.members.iter().zip(0..) {
                for offer in 0..member.offers[1] {
                    let old_column = old_start(member.grid, 1).map(|start| start + offer);
                    seconds.push((Role { slot, offer }, old_column));
                }
            }
            let rows = 0..self.pool.offers[0] as u32;
            self.first_column = rows.map(|row| 1 << (row * columns)).sum();
        } else {
            (0..columns)
                .for_each(|offer| seconds.push((Role { slot: OUTSIDE, offer }, Some(offer))));
        }
        self.columns = columns as u8;
        self.entries.resize(self.pool.offers[0] as usize * columns as usize, 0);

        // The first three sets are of new positions, and `reused` is of old ones.
        let (mut rewritten, mut stale, mut unweighed, mut reused) = (0_u32, 0_u32, 0_u32, 0_u32);
        let (keeps_columns, mut starts) = (!is_sibling && old_count > 0, [0; 2]);
        for (member, slot) in self.pool.members.iter_mut().zip(0..) {
            let grid = GridPosition { slot, starts };
            starts = [0, 1].map_inline(|side| starts[side] + member.offers[side] as u8);
            if keeps_columns && member.grid == grid {
                continue;
            }
            let old_row = old_start(replace(&mut member.grid, grid), 0);
            let mut position = u32::from(grid.starts[0]) * columns;
            for offer in 0..member.offers[0] {
                for &(second, old_column) in &seconds {
                    let pair = Some(Pair { first: Role { slot: slot.into(), offer }, second });
                    let (index, is_stale, is_unweighed) = match old_row.zip(old_column) {
                        Some((row, column)) => {
                            let old = (row + offer) * old_columns + column;
                            let index = old_entries[old as usize];
                            let entry = &mut queue.entries[index as usize];
                            (entry.pair, entry.position) = (pair, position as u8);
                            reused |= 1 << old;
                            (index, self.stale >> old & 1, self.unweighed >> old & 1)
                        }
                        None => (queue.add(id, pair, position as u8), 1, 1),
                    };
                    self.entries[position as usize] = index;
                    rewritten |= 1 << position;
                    stale |= is_stale << position;
                    unweighed |= is_unweighed << position;
                    position += 1;
                }
            }
        }
        let unmoved = bits(0, self.entries.len() as u32) & !rewritten;
        self.stale = self.stale & unmoved | stale;
        self.unweighed = self.unweighed & unmoved | unweighed;
        for gone in positions(bits(0, old_count as u32) & !(unmoved | reused)) {
            queue.remove(old_entries[gone]);
        }
    }

    pub fn heap_bytes(&self) -> usize {
        /// Roughly what the allocator adds to the two vectors.
        const OVERHEAD: usize = 32;
        let sums = self.bundle.as_ref().map_or(0, Bundle::heap_bytes);
        size_of_val(&self.pool.members[..]) + size_of_val(&self.entries[..]) + sums + OVERHEAD
    }
}

//! Interned terms. Each distinct compartment is stored once, in a few bytes, so congruent
//! compartments have the same id.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::brane::{self, Membrane, System, Traits};
use crate::limits::{COPIES, Limit, NESTING};
use crate::machine::{BARE, Label, NodeId, Particle, Tree};

pub type TermId = u32;
/// The id of an empty compartment with an empty membrane, which is congruent to nothing at all.
const NOTHING: TermId = u32::MAX;
/// The id of a setting, which is one set of values of the params and rates.
pub type SettingId = u32;

/// What a term has besides its contents: the setting at the top level, or for a cell the number
/// of its membrane and traits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Head {
    Top(SettingId),
    Cell(u32),
}

/// One kind of thing inside a compartment, which is a particle or a cell. It is packed into one
/// number so that it is quick to sort and store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Item(u64);

impl Item {
    pub fn particle(particle: Particle) -> Self {
        Self(u64::from(particle) << 1)
    }

    pub fn cell(term: TermId) -> Self {
        Self(u64::from(term) << 1 | 1)
    }

    pub fn is_cell(self) -> bool {
        self.0 & 1 == 1
    }

    /// The id of the particle, or of the cell's term.
    pub fn id(self) -> u32 {
        (self.0 >> 1) as u32
    }
}

/// Items with their counts, or with changes to their counts.
pub type Items = SmallVec<[(Item, i64); 12]>;

/// Sorts the items, adds up the counts of equal ones, and drops those that come to nothing. A sum
/// may saturate, but it is past the limit on copies then anyway.
pub fn tidy(items: &mut Items) {
    items.sort_unstable_by_key(|&(item, _)| item);
    items.dedup_by(|later, earlier| {
        let is_same = later.0 == earlier.0;
        earlier.1 = earlier.1.saturating_add(if is_same { later.1 } else { 0 });
        is_same
    });
    items.retain(|&mut (item, count)| count != 0 && item != Item::cell(NOTHING));
}

#[derive(Clone, Copy)]
struct Stored {
    /// Where the term starts in `Terms::bytes`. It ends where the next one starts.
    start: usize,
    /// The number of nodes in the term's tree. The count saturates.
    nodes: u32,
    depth: u16,
}

#[derive(Default)]
pub struct Terms {
    bytes: Vec<u8>,
    stored: Vec<Stored>,
    index: HashTable<TermId>,
    /// Each distinct combination of a membrane and traits.
    heads: IndexSet<(Label, Traits), FxBuildHasher>,
}

/// Appends a number in LEB128, which takes one byte for every seven bits.
fn put(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// Reads a number that [`put`] wrote, and advances `bytes` past it.
fn take(bytes: &mut &[u8]) -> Option<u64> {
    let (mut number, mut shift) = (0, 0);
    loop {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
        shift += 7;
    }
}

/// The encoded bytes of a term.
fn text<'a>(bytes: &'a [u8], stored: &[Stored], term: TermId) -> &'a [u8] {
    let end = stored.get(term as usize + 1).map_or(bytes.len(), |next| next.start);
    &bytes[stored[term as usize].start..end]
}

impl Terms {
    pub fn count(&self) -> usize {
        self.stored.len()
    }

    pub fn nodes(&self, term: TermId) -> usize {
        self.stored[term as usize].nodes as usize
    }

    pub fn heap_bytes(&self) -> usize {
        self.bytes.len()
            + size_of_val(&self.stored[..])
            + self.index.allocation_size()
            + 96 * self.heads.len()
    }

    /// The membrane and the traits of a [`Head::Cell`].
    pub fn cell(&self, head: u32) -> &(Label, Traits) {
        &self.heads[head as usize]
    }

    /// Decodes a term.
    pub fn open(&self, term: TermId) -> (Head, Items) {
        let mut bytes = text(&self.bytes, &self.stored, term);
        let head = Item(take(&mut bytes).unwrap_or_default());
        let items =
            std::iter::from_fn(|| Some((Item(take(&mut bytes)?), take(&mut bytes)? as i64)));
        (if head.is_cell() { Head::Cell(head.id()) } else { Head::Top(head.id()) }, items.collect())
    }

    /// Returns the id of the term whose contents are `items` plus `change`. Both lists must have
    /// been through [`tidy`].
    pub fn intern(
        &mut self,
        head: Head,
        items: &[(Item, i64)],
        change: &[(Item, i64)],
    ) -> Result<TermId, Limit> {
        let start = self.bytes.len();
        let term = self.write(head, items, change).and_then(|()| self.register(head, start));
        if self.stored.last().is_none_or(|last| last.start != start) {
            self.bytes.truncate(start);
        }
        term
    }

    /// Appends the encoding of a term to `bytes`, by merging the two sorted lists.
    #[inline]
    fn write<'a>(
        &mut self,
        head: Head,
        mut items: &'a [(Item, i64)],
        mut change: &'a [(Item, i64)],
    ) -> Result<(), Limit> {
        let head = match head {
            Head::Top(setting) => Item::particle(setting),
            Head::Cell(head) => Item::cell(head),
        };
        put(&mut self.bytes, head.0);
        loop {
            let next = |list: &[(Item, i64)]| list.first().map_or(Item(u64::MAX), |it| it.0);
            let (item, mut count) = (next(items).min(next(change)), 0_i64);
            if item.0 == u64::MAX {
                return Ok(());
            }
            for list in [&mut items, &mut change] {
                if next(list) == item {
                    count = count.saturating_add(list[0].1);
                    *list = &list[1..];
                }
            }
            if count > COPIES as i64 {
                return Err(Limit::Copies);
            } else if count > 0 {
                put(&mut self.bytes, item.0);
                put(&mut self.bytes, count as u64);
            }
        }
    }

    /// Returns the id of the term that has just been written from `start` on, and registers the
    /// term if it is new.
    #[inline]
    fn register(&mut self, head: Head, start: usize) -> Result<TermId, Limit> {
        let ((known, new), stored) = (self.bytes.split_at(start), &self.stored);
        // A head is a single number, and a number ends with its first byte that is below 128.
        let is_empty = || new[..new.len() - 1].iter().all(|&byte| byte >= 0x80);
        if matches!(head, Head::Cell(head) if is_empty() && self.cell(head).0 == BARE) {
            return Ok(NOTHING);
        }
        let hash = FxBuildHasher.hash_one(new);
        if let Some(&term) = self.index.find(hash, |&term| text(known, stored, term) == new) {
            return Ok(term);
        }
        let (mut rest, mut entry) = (new, Stored { start, nodes: 1, depth: 0 });
        take(&mut rest);
        while let Some((item, _)) = take(&mut rest).map(Item).zip(take(&mut rest)) {
            if item.is_cell() {
                let child = stored[item.id() as usize];
                entry.nodes = entry.nodes.saturating_add(child.nodes);
                entry.depth = entry.depth.max(child.depth + 1);
            }
        }
        if usize::from(entry.depth) > NESTING {
            return Err(Limit::Nesting);
        }
        let term = stored.len() as TermId;
        let rehash = |&term: &TermId| FxBuildHasher.hash_one(text(known, stored, term));
        self.index.insert_unique(hash, term, rehash);
        self.stored.push(entry);
        Ok(term)
    }

    /// Interns the contents of one compartment of a tree. The tree need not be in normal form.
    pub fn contents(
        &mut self,
        tree: &Tree,
        id: NodeId,
        translate: &mut impl FnMut(Label) -> Label,
    ) -> Result<Items, Limit> {
        let particles = tree.particles(id).map(|(it, count)| (Item::particle(it), signed(count)));
        let mut items: Items = particles.collect();
        for child in tree.children(id) {
            let inside = self.contents(tree, child, translate)?;
            let head = (translate(tree[child].label), Traits::new(tree.traits(child)));
            items.push((self.intern_cell(head, &inside)?, signed(tree[child].count)));
        }
        tidy(&mut items);
        Ok(items)
    }

    /// Interns the items of a system.
    pub fn items(
        &mut self,
        system: &System,
        label: &mut impl FnMut(&Membrane) -> Label,
    ) -> Result<Items, Limit> {
        let mut items = Items::new();
        for (item, count) in system.iter() {
            let item = match item {
                brane::Item::Molecule(molecule) => Item::particle(*molecule),
                brane::Item::Cell(cell) => {
                    let inside = self.items(&cell.contents, label)?;
                    self.intern_cell((label(&cell.membrane), cell.traits.clone()), &inside)?
                }
            };
            items.push((item, signed(count)));
        }
        tidy(&mut items);
        Ok(items)
    }

    fn intern_cell(&mut self, head: (Label, Traits), inside: &Items) -> Result<Item, Limit> {
        let head = Head::Cell(self.heads.insert_full(head).0 as u32);
        self.intern(head, inside, &[]).map(Item::cell)
    }
}

/// A count that saturates here is past the limit on copies anyway.
fn signed(count: impl TryInto<i64>) -> i64 {
    count.try_into().unwrap_or(i64::MAX)
}

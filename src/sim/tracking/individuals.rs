//! The individual compartments behind the species, and how each transfer rearranges them.
//!
//! The individuals form a tree like the machine's, with one record for each copy. Only the cells of
//! the lineage and the compartments around them need a record, so any other species may have fewer
//! records than copies.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Chooser;
use crate::machine::{Link, NodeId, Party, ROOT, Tree};

/// A cell's number in the lineage, or 0 for a compartment that is not in it.
pub type CellNumber = u32;

/// What an individual files the copies of an inner species under. Siblings have different keys. When a
/// compartment is copied, the species inside keep theirs, so a split leaves all inner records alone.
type Key = u64;

#[derive(Clone, Debug, Default)]
pub struct Individual {
    pub cell: CellNumber,
    inside: Option<Box<Contents>>,
}

type Group = SmallVec<[Individual; 1]>;

/// Most compartments hold one species that matters, which then needs no table.
#[derive(Clone, Debug, Default)]
struct Contents {
    first: Option<(Key, Group)>,
    others: FxHashMap<Key, Group>,
}

impl Individual {
    fn group(&mut self, key: Key) -> Option<&mut Group> {
        let Contents { first, others } = self.inside.as_deref_mut()?;
        first.as_mut().filter(|it| it.0 == key).map(|it| &mut it.1).or_else(|| others.get_mut(&key))
    }

    fn group_or_new(&mut self, key: Key) -> &mut Group {
        let Contents { first, others } = &mut **self.inside.get_or_insert_default();
        if first.as_ref().map_or_else(|| !others.contains_key(&key), |it| it.0 == key) {
            return &mut first.get_or_insert_with(|| (key, Group::new())).1;
        }
        others.entry(key).or_default()
    }

    fn take_group(&mut self, key: Key) -> Option<Group> {
        let Contents { first, others } = self.inside.as_deref_mut()?;
        first.take_if(|it| it.0 == key).map(|it| it.1).or_else(|| others.remove(&key))
    }

    /// Takes all that is inside, in an order that must decide nothing.
    fn take_groups(&mut self) -> impl Iterator<Item = (Key, Group)> + use<> {
        self.inside.take().into_iter().flat_map(|it| it.first.into_iter().chain(it.others))
    }

    /// The number of the lineage's cells in and inside it.
    fn cells(&self) -> usize {
        let groups = self
            .inside
            .iter()
            .flat_map(|it| it.first.iter().map(|first| &first.1).chain(it.others.values()));
        usize::from(self.cell != 0) + groups.flatten().map(Self::cells).sum::<usize>()
    }

    /// Calls `visit` on every individual that is reached by going down these keys.
    fn each_at(&mut self, path: &[Key], visit: &mut impl FnMut(&mut Self)) {
        let Some((&key, rest)) = path.split_last() else { return visit(self) };
        self.group(key).into_iter().flatten().for_each(|inner| inner.each_at(rest, visit));
    }

    /// Does the same, but first gives every copy on the way a record. Stops if `visit` returns false.
    fn fill(&mut self, path: &[(Key, u64)], visit: &mut impl FnMut(&mut Self) -> bool) -> bool {
        let Some((&(key, count), rest)) = path.split_last() else { return visit(self) };
        let group = self.group_or_new(key);
        (0..count as usize).all(|at| {
            if at == group.len() {
                group.push(Self::default());
            }
            group[at].fill(rest, visit)
        })
    }
}

/// What is kept of a node of the machine's tree. That tree is read only after the whole step, when
/// the node may have another parent than it had at a transfer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Species {
    key: Key,
    parent: NodeId,
    /// Whether its copies are cells of the lineage.
    pub is_listed: bool,
}

/// For the species inside a compartment: the link that has each parent and key at its start.
type Layout<'a> = FxHashMap<(NodeId, Key), &'a Link>;

#[derive(Debug)]
pub struct Individuals {
    top: Individual,
    /// This is indexed by node id.
    pub species: Vec<Species>,
    last_key: Key,
    /// The cells whose records a transfer has dropped or overwritten, each with its species.
    pub dropped: Vec<(CellNumber, NodeId)>,
    /// The species that has been put in a random order for the deal that is under way.
    shuffled: Option<Key>,
}

impl Individuals {
    /// Starts without any records.
    pub fn new(tree: &Tree) -> Self {
        let species =
            |id: NodeId| Species { key: id.into(), parent: tree[id].parent, is_listed: false };
        Self {
            top: Individual::default(),
            species: (0..tree.capacity() as NodeId).map(species).collect(),
            last_key: tree.capacity() as Key,
            dropped: Vec::new(),
            shuffled: None,
        }
    }

    pub fn begin_change(&mut self, tree: &Tree) {
        if self.species.len() < tree.capacity() {
            self.species.resize(tree.capacity(), Species::default());
        }
        self.shuffled = None;
    }

    fn key(&self, id: NodeId) -> Key {
        self.species[id as usize].key
    }

    fn new_key(&mut self, id: NodeId) -> Key {
        self.last_key += 1;
        self.species[id as usize].key = self.last_key;
        self.last_key
    }

    /// A species and those around it, from the inside out.
    fn ancestry(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        let outward = std::iter::successors(Some(id), |&id| Some(self.species[id as usize].parent));
        outward.take_while(|&id| id != ROOT)
    }

    fn path(&self, id: NodeId) -> SmallVec<[Key; 4]> {
        let (mut path, mut id) = (SmallVec::new(), id);
        while id != ROOT {
            let Species { key, parent, .. } = self.species[id as usize];
            path.push(key);
            id = parent;
        }
        path
    }

    /// Visits the records of a species, in every copy of the compartments around it.
    pub fn each(&mut self, id: NodeId, mut visit: impl FnMut(&mut Individual)) {
        self.top.each_at(&self.path(id), &mut visit);
    }

    /// Gives each copy of a species a record, and visits it, until `visit` returns false.
    pub fn fill(
        &mut self,
        id: NodeId,
        count: impl Fn(NodeId) -> u64,
        mut visit: impl FnMut(&mut Individual) -> bool,
    ) {
        let path: SmallVec<[_; 4]> =
            self.ancestry(id).map(|id| (self.key(id), count(id))).collect();
        self.top.fill(&path, &mut visit);
    }

    /// The record of a compartment that is a single instance, as are all around it.
    fn single(&mut self, id: NodeId) -> &mut Individual {
        self.path(id).iter().rev().fold(&mut self.top, |around, &key| {
            let group = around.group_or_new(key);
            if group.is_empty() {
                group.push(Individual::default());
            }
            &mut group[0]
        })
    }

    /// The number of the cell that a reactant is.
    pub fn cell(&mut self, id: NodeId) -> CellNumber {
        if self.species[id as usize].is_listed { self.single(id).cell } else { 0 }
    }

    /// Notes the new species at the ends of the links, which are copies of those at their starts.
    fn copy_species(&mut self, links: &[Link]) {
        for Link { from, to } in links {
            self.species[to.id as usize] =
                Species { parent: to.parent, ..self.species[from.id as usize] };
        }
    }

    fn layout<'a>(&self, links: &'a [Link]) -> Layout<'a> {
        links[1..].iter().map(|it| ((it.from.parent, self.key(it.from.id)), it)).collect()
    }

    /// Chooses the copies that react. The others keep their key, and so their place.
    pub fn split(&mut self, links: &[Link], kept: u64, count: u64, chooser: &mut Chooser) {
        self.copy_species(links);
        let Party { id, parent, .. } = links[0].from;
        let (old, new) = (self.key(id), self.new_key(id));
        self.each(parent, |around| {
            let Some(group) = around.group(old) else { return };
            let mut choose = |taken| {
                let copy = chooser.copy(count - taken);
                (copy < group.len() as u64).then(|| group.swap_remove(copy as usize))
            };
            let chosen: Group = (0..kept).filter_map(&mut choose).collect();
            *around.group_or_new(new) = chosen;
        });
    }

    pub fn make(&mut self, Party { id, parent, .. }: Party) {
        self.species[id as usize] = Species { key: 0, parent, is_listed: false };
        self.new_key(id);
    }

    /// Makes a single instance the heir of a cell, in place of whichever cell it was.
    pub fn inherit(&mut self, id: NodeId, cell: CellNumber) {
        if cell != 0 || self.species[id as usize].is_listed {
            let old = std::mem::replace(&mut self.single(id).cell, cell);
            self.dropped.extend((old != 0).then_some((old, id)));
        }
    }

    pub fn relocate(&mut self, Link { from, to }: Link) {
        let (old, new, mut moved) = (self.key(from.id), self.new_key(from.id), None);
        self.each(from.parent, |around| moved = around.take_group(old));
        self.species[to.id as usize].parent = to.parent;
        if let Some(group) = moved {
            *self.single(to.parent).group_or_new(new) = group;
        }
    }

    /// Carries out one share of a deal. It copies at most `room` cells, and returns whether that was enough.
    pub fn deal(
        &mut self,
        links: &[Link],
        (share, count): (&std::ops::Range<u64>, u64),
        chooser: &mut Chooser,
        room: &mut usize,
    ) -> bool {
        let Link { from, to } = links[0];
        let (key, mut group) = (self.key(from.id), Group::new());
        self.each(from.parent, |around| group = around.take_group(key).unwrap_or_default());
        if *share != (0..count) && self.shuffled.replace(key) != Some(key) {
            (1..group.len()).for_each(|at| group.swap(at, chooser.copy(at as u64 + 1) as usize));
        }
        let [start, end] = [share.start, share.end].map(|it| it.min(group.len() as u64) as usize);
        let mut fits = true;
        if from.id == to.id {
            let layout = self.layout(links);
            let after: Group = group.drain(end..).collect();
            for individual in group.drain(..start).chain(after) {
                drop_cells(individual, from.id, &layout, &mut self.dropped);
            }
        } else {
            self.copy_species(links);
            let new = self.new_key(to.id);
            fits = take_room(room, &group[start..end], 1);
            if fits && start < end {
                *self.single(to.parent).group_or_new(new) = group[start..end].into();
            }
        }
        if !group.is_empty() {
            *self.single(from.parent).group_or_new(key) = group;
        }
        fits
    }

    pub fn remove(&mut self, links: &[Link]) {
        let (Party { id, parent, .. }, layout) = (links[0].from, self.layout(links));
        let key = self.key(id);
        self.top.each_at(&self.path(parent), &mut |around| {
            for individual in around.take_group(key).into_iter().flatten() {
                drop_cells(individual, id, &layout, &mut self.dropped);
            }
        });
    }

    /// Makes `times` records of each. It copies at most `room` cells, and returns whether that was enough.
    pub fn multiply(&mut self, species: Party, times: u64, room: &mut usize) -> bool {
        let (key, mut fits) = (self.key(species.id), true);
        self.each(species.parent, |around| {
            let Some(group) = around.group(key) else { return };
            group.retain(|it| it.cells() > 0);
            fits &= take_room(room, group, times - 1);
            let originals = group.len();
            if fits {
                (0..originals * (times as usize - 1)).for_each(|at| group.push(group[at].clone()));
            }
        });
        fits
    }

    /// The records that flat mode takes apart are all copies of one, so there is nothing to choose.
    pub fn unshare(&mut self, links: &[Link]) {
        self.copy_species(links);
        let Link { from, to } = links[0];
        let (old, new) = (self.key(from.id), self.new_key(to.id));
        self.each(from.parent, |around| {
            if let Some(individual) =
                around.group(old).filter(|it| it.len() > 1).and_then(Group::pop)
            {
                around.group_or_new(new).push(individual);
            }
        });
    }

    pub fn merge(&mut self, links: &[Link]) {
        let Link { from, to } = links[0];
        let has_other_keys = links[1..].iter().any(|it| self.key(it.from.id) != self.key(it.to.id));
        let layout = has_other_keys.then(|| self.layout(links));
        let (old, new) = (self.key(from.id), self.key(to.id));
        self.top.each_at(&self.path(from.parent), &mut |around| {
            let Some(mut group) = around.take_group(old) else { return };
            if let Some(layout) = &layout {
                group.iter_mut().for_each(|it| change_keys(it, from.id, layout, &self.species));
            }
            let twins = around.group_or_new(new);
            if twins.len() < group.len() {
                std::mem::swap(twins, &mut group);
            }
            twins.append(&mut group);
        });
    }
}

/// Takes the room for copying some records this many times, if there is that much.
fn take_room(room: &mut usize, records: &[Individual], times: u64) -> bool {
    let cells: usize = records.iter().map(Individual::cells).sum();
    room.checked_sub(cells.saturating_mul(times as usize)).map(|left| *room = left).is_some()
}

/// Lists the cells in and inside an individual of the species `id`.
fn drop_cells(
    mut individual: Individual,
    id: NodeId,
    layout: &Layout<'_>,
    dropped: &mut Vec<(CellNumber, NodeId)>,
) {
    dropped.extend((individual.cell != 0).then_some((individual.cell, id)));
    for (key, group) in individual.take_groups() {
        let inner = layout[&(id, key)].from.id;
        group.into_iter().for_each(|it| drop_cells(it, inner, layout, dropped));
    }
}

/// Files all that is inside an individual of the species `id` under the keys of that species' twin.
fn change_keys(individual: &mut Individual, id: NodeId, layout: &Layout<'_>, species: &[Species]) {
    for (key, mut group) in individual.take_groups() {
        let Link { from, to } = layout[&(id, key)];
        group.iter_mut().for_each(|it| change_keys(it, from.id, layout, species));
        *individual.group_or_new(species[to.id as usize].key) = group;
    }
}

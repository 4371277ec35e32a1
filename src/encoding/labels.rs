//! Labels are interned membranes. Two can be compared as integers, and what one becomes is cached.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::kinds::CompiledModel;
use crate::brane::{Membrane, PartId};
use crate::limits::{COPIES, Limit};
use crate::machine::{BARE, Label, Offers, TOP, Tree};

/// Unused labels are not swept while the table is smaller than this.
const LEAST_SWEPT: usize = 2048;

#[derive(Debug)]
struct Interned {
    membrane: Arc<Membrane>,
    offers: Offers,
}

#[derive(Clone, Debug)]
pub struct Labels {
    /// The membrane of each label. A free label holds the bare membrane.
    interned: Vec<Arc<Interned>>,
    free: Vec<Label>,
    by_membrane: FxHashMap<Arc<Membrane>, Label>,
    /// Caches what a membrane becomes when an action on it fires, and that action's vesicle.
    after: FxHashMap<(Label, PartId), (Label, Label)>,
    /// Caches the fusion of two membranes.
    joined: FxHashMap<(Label, Label), Label>,
    /// The number of membrane parts and cache entries held, and the number that starts the next sweep.
    size: usize,
    sweep_at: usize,
}

impl Labels {
    pub fn new(compiled: &CompiledModel) -> Self {
        let mut labels = Self {
            interned: Vec::new(),
            free: Vec::new(),
            by_membrane: FxHashMap::default(),
            after: FxHashMap::default(),
            joined: FxHashMap::default(),
            size: 0,
            sweep_at: LEAST_SWEPT,
        };
        labels.intern(compiled, &Membrane::default());
        let top = Interned { membrane: Arc::default(), offers: compiled.offers(None) };
        labels.interned.insert(TOP as usize, Arc::new(top));
        labels
    }

    pub fn membrane(&self, label: Label) -> &Membrane {
        &self.interned[label as usize].membrane
    }

    #[inline]
    pub fn offers(&self, label: Label) -> &Offers {
        &self.interned[label as usize].offers
    }

    pub fn intern(&mut self, compiled: &CompiledModel, membrane: &Membrane) -> Label {
        if let Some(&label) = self.by_membrane.get(membrane) {
            return label;
        }
        let membrane = Arc::new(membrane.clone());
        let interned = Arc::new(Interned {
            offers: compiled.offers(Some(&membrane)),
            membrane: membrane.clone(),
        });
        let label = self.free.pop().unwrap_or(self.interned.len() as Label);
        match self.interned.get_mut(label as usize) {
            Some(slot) => *slot = interned,
            None => self.interned.push(interned),
        }
        self.size += 1 + membrane.len();
        self.by_membrane.insert(membrane, label);
        label
    }

    /// The membrane after `part` has fired on it, and the membrane of the vesicle that it makes.
    #[inline]
    pub fn after(
        &mut self,
        compiled: &CompiledModel,
        label: Label,
        part: PartId,
    ) -> Result<(Label, Label), Limit> {
        if compiled.is_catalyst[part as usize] {
            return Ok((label, BARE));
        }
        match self.after.get(&(label, part)) {
            Some(&labels) => Ok(labels),
            None => self.work_out_after(compiled, label, part),
        }
    }

    #[cold]
    fn work_out_after(
        &mut self,
        compiled: &CompiledModel,
        label: Label,
        part: PartId,
    ) -> Result<(Label, Label), Limit> {
        let signature = &compiled.model.signature;
        let action = signature.action(part).expect("only actions make offers");
        let mut membrane = self.membrane(label).plus(&signature.activate(&action.then));
        if !action.replicated {
            membrane = membrane.without_one(&part);
        }
        let vesicle = signature.activate(&action.argument);
        let labels =
            (self.intern_checked(compiled, &membrane)?, self.intern_checked(compiled, &vesicle)?);
        self.after.insert((label, part), labels);
        self.size += 1;
        Ok(labels)
    }

    /// The two membranes fused into one.
    #[inline]
    pub fn join(
        &mut self,
        compiled: &CompiledModel,
        one: Label,
        other: Label,
    ) -> Result<Label, Limit> {
        if one == BARE || other == BARE {
            return Ok(one.max(other));
        }
        if let Some(&label) = self.joined.get(&(one, other)) {
            return Ok(label);
        }
        let label =
            self.intern_checked(compiled, &self.membrane(one).plus(self.membrane(other)))?;
        self.joined.insert((one, other), label);
        self.size += 1;
        Ok(label)
    }

    pub fn intern_checked(
        &mut self,
        compiled: &CompiledModel,
        membrane: &Membrane,
    ) -> Result<Label, Limit> {
        if membrane.largest_count() > COPIES.into() {
            return Err(Limit::MembraneCopies);
        }
        Ok(self.intern(compiled, membrane))
    }

    /// Frees the labels that are not in the tree if a sweep is due, and returns whether it was.
    #[inline]
    pub fn forget_unused(&mut self, tree: &Tree) -> bool {
        let is_due = self.size >= self.sweep_at;
        if is_due {
            self.sweep(tree);
        }
        is_due
    }

    /// A sweep walks the tree, so the next waits until as much again has been interned.
    #[cold]
    fn sweep(&mut self, tree: &Tree) {
        let mut is_used = vec![false; self.interned.len()];
        is_used[BARE as usize] = true;
        tree.live().for_each(|id| is_used[tree[id].label as usize] = true);
        self.by_membrane.retain(|_, &mut label| {
            if !is_used[label as usize] {
                self.interned[label as usize] = self.interned[BARE as usize].clone();
                self.free.push(label);
            }
            is_used[label as usize]
        });
        self.after.clear();
        self.joined.clear();
        self.size = self.by_membrane.keys().map(|membrane| 1 + membrane.len()).sum();
        self.sweep_at = 2 * self.size + tree.capacity() + LEAST_SWEPT;
    }

    /// Clones share the membranes, but any of them may be the last to hold one, so all are counted.
    pub fn heap_bytes(&self) -> usize {
        const PER_PART: usize = 256;
        PER_PART * self.size
    }
}

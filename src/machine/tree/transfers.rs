//! Where the instances of each species went in a watched step.
//!
//! The journal says what happened to species, which is enough to show a step. To tell individual
//! cells apart, an observer must also know which instances became which. The transfers say so in an
//! order in which they can be carried out one by one. Nothing is logged unless a journal is kept.

use std::ops::Range;

use super::Tree;
use crate::machine::ids::NodeId;
use crate::machine::name::Name;
use crate::machine::reaction::Reaction;

/// A species as it was at the time of a transfer.
#[derive(Clone, Copy, Debug)]
pub struct Party {
    pub id: NodeId,
    pub parent: NodeId,
    pub name: Name,
}

/// Where instances come from and where they go. Both are the same species if they stay in it.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub from: Party,
    pub to: Party,
}

/// What happens along a list of links. Unless a variant says otherwise, the first link is the
/// species itself, and the others are all the species inside it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Transfer {
    /// `cow` leaves `kept` of `count` instances where they are, and moves the others.
    Split {
        kept: u64,
        count: u64,
    },
    /// The links are the reactants, which are single instances by now.
    Reacted,
    /// The one link is a cell whose molecules were changed in every instance.
    Changed,
    /// The one link is a new, empty cell.
    Made,
    /// The one link leads from a reactant, as it was before the step, to a cell that has its traits.
    Inherited,
    /// The one link is a species that changes its parent.
    Moved,
    /// Of `count` instances in a random order, those in `share` are copied. A link from a species to
    /// itself comes last, and means that it keeps only this share.
    Dealt {
        share: Range<u64>,
        count: u64,
    },
    Removed,
    /// Each instance becomes this many. Until then, every cell that the step makes counts as one.
    Multiplied(u64),
    /// Flat mode gives one of this many instances a species of its own.
    Unshared(u64),
    /// `norm` adds `count` instances to the `twins` that the other species had.
    Merged {
        count: u64,
        twins: u64,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Transfers {
    /// Each transfer with the index of its first link.
    list: Vec<(Transfer, usize)>,
    links: Vec<Link>,
    /// The multiplications that wait until the products are complete.
    multiples: Vec<(NodeId, u64)>,
    /// Where the transfers of each change from outside begin. Those of the step come before them.
    changes: Vec<usize>,
}

impl Transfers {
    /// The transfers of the last step, or of the last change from outside if that came later.
    pub fn latest(&self) -> impl DoubleEndedIterator<Item = (&Transfer, &[Link])> + Clone {
        self.within(self.changes.last().copied().unwrap_or(0)..self.list.len())
    }

    pub fn of_step(&self) -> impl DoubleEndedIterator<Item = (&Transfer, &[Link])> + Clone {
        self.within(0..self.changes.first().copied().unwrap_or(self.list.len()))
    }

    fn within(
        &self,
        range: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = (&Transfer, &[Link])> + Clone {
        range.map(|at| {
            let end = self.list.get(at + 1).map_or(self.links.len(), |next| next.1);
            (&self.list[at].0, &self.links[self.list[at].1..end])
        })
    }

    fn clear(&mut self) {
        self.list.clear();
        self.links.clear();
        self.changes.clear();
    }
}

impl Tree {
    /// The transfers of the last step and of the changes since, if the step was watched.
    pub fn transfers(&self) -> Option<&Transfers> {
        self.journal.is_some().then_some(&self.transfers)
    }

    /// Starts or stops keeping a journal and transfers, and forgets the earlier ones.
    #[inline]
    pub(in crate::machine) fn watch(&mut self, is_watched: bool) {
        if is_watched {
            self.journal.get_or_insert_default().clear();
            self.transfers.clear();
        } else {
            self.journal = None;
        }
    }

    /// Sets what follows apart from the step before it.
    pub(in crate::machine) fn log_change_from_outside(&mut self) {
        if self.journal.is_some() {
            self.transfers.changes.push(self.transfers.list.len());
        }
    }

    /// Begins a transfer, whose links are logged next.
    #[inline]
    pub fn log(&mut self, transfer: Transfer) {
        if self.journal.is_some() {
            self.transfers.list.push((transfer, self.transfers.links.len()));
        }
    }

    #[inline]
    pub fn log_link(&mut self, from: NodeId, to: NodeId) {
        if self.journal.is_some() {
            self.push_link(from, to);
        }
    }

    /// Logs a transfer of a species and all that is inside it.
    #[inline]
    pub fn log_subtree(&mut self, transfer: Transfer, top: NodeId) {
        let mut next = self.journal.is_some().then_some(top);
        self.log(transfer);
        while let Some(id) = next {
            self.push_link(id, id);
            next = self.next_in_subtree(top, id);
        }
    }

    /// Logs that each instance of a species stands for several, once its contents are complete.
    #[inline]
    pub fn log_multiple(&mut self, id: NodeId, times: u64) {
        if self.journal.is_some() && times > 1 {
            self.transfers.multiples.push((id, times));
        }
    }

    #[inline]
    pub(super) fn log_waiting_multiples(&mut self) {
        while let Some((id, times)) = self.transfers.multiples.pop() {
            if !self[id].is_dead {
                self.log_subtree(Transfer::Multiplied(times), id);
            }
        }
    }

    #[inline]
    pub(in crate::machine) fn log_reactants(&mut self, reaction: &Reaction) {
        if self.journal.is_some() {
            self.log(Transfer::Reacted);
            reaction.reactants().for_each(|it| self.push_link(it.node, it.node));
        }
    }

    /// Logs a move that is about to be made.
    #[inline]
    pub(super) fn log_move(&mut self, id: NodeId, parent: NodeId) {
        if self.journal.is_some() {
            let from = self.party(id);
            self.log(Transfer::Moved);
            self.transfers.links.push(Link { from, to: Party { parent, ..from } });
        }
    }

    /// Logs the split that `dup` is about to complete. Later splits have taken more from the original.
    #[inline]
    pub(super) fn log_split(&mut self, index: usize) {
        if self.journal.is_some() {
            let (original, remainder) = self.awaiting_dup[index];
            let later = self.awaiting_dup[index + 1..].iter().filter(|it| it.0 == original);
            let kept = self[original].count + later.map(|it| self[it.1].count).sum::<u64>();
            self.log(Transfer::Split { kept, count: kept + self[remainder].count });
            self.push_link(original, remainder);
        }
    }

    fn push_link(&mut self, from: NodeId, to: NodeId) {
        self.transfers.links.push(Link { from: self.party(from), to: self.party(to) });
    }

    fn party(&self, id: NodeId) -> Party {
        Party { id, parent: self[id].parent, name: self[id].name() }
    }
}

//! What a lineage's recorder notes about the species of one change.

use crate::machine::{Link, NodeId, ROOT};

/// The root can stand for no species, since it is never a source or a twin.
#[derive(Clone, Copy, Debug, Default)]
struct Note {
    /// The species that its records were in before the change, if they may be heirs.
    source: NodeId,
    /// The species into which `norm` has merged it.
    twin: NodeId,
    /// Its count before `norm` added to it, or 0.
    count: u64,
}

/// Every step makes notes, so they are indexed by node id and not hashed.
#[derive(Debug, Default)]
pub struct Notes {
    notes: Vec<Note>,
    /// The species that have a source.
    pub with_heirs: Vec<NodeId>,
    merged: Vec<NodeId>,
}

impl Notes {
    /// Forgets the last change, and makes room for this many nodes.
    pub fn reset(&mut self, capacity: usize) {
        while let Some(id) = self.with_heirs.pop().or_else(|| self.merged.pop()) {
            self.notes[id as usize] = Note::default();
        }
        if self.notes.len() < capacity {
            self.notes.resize(capacity, Note::default());
        }
    }

    pub fn set_source(&mut self, id: NodeId, source: NodeId) {
        if std::mem::replace(&mut self.notes[id as usize].source, source) == ROOT {
            self.with_heirs.push(id);
        }
    }

    /// Notes that the records at both ends of each link may be heirs of those that were at its start.
    pub fn add_heirs(&mut self, links: &[Link]) {
        for Link { from, to } in links {
            let source = self.source(from.id).unwrap_or(from.id);
            self.set_source(from.id, source);
            self.set_source(to.id, source);
        }
    }

    pub fn add_merge(&mut self, links: &[Link], twins: u64) {
        let count = &mut self.notes[links[0].to.id as usize].count;
        if *count == 0 {
            *count = twins;
            self.merged.push(links[0].to.id);
        }
        for Link { from, to } in links {
            self.notes[from.id as usize].twin = to.id;
            self.merged.push(from.id);
        }
    }

    pub fn source(&self, id: NodeId) -> Option<NodeId> {
        Some(self.notes[id as usize].source).filter(|&it| it != ROOT)
    }

    pub fn count_before_norm(&self, id: NodeId) -> Option<u64> {
        Some(self.notes[id as usize].count).filter(|&it| it > 0)
    }

    /// The species that has the copies of this one after `norm`.
    pub fn after_norm(&self, mut id: NodeId) -> NodeId {
        while self.notes[id as usize].twin != ROOT {
            id = self.notes[id as usize].twin;
        }
        id
    }
}

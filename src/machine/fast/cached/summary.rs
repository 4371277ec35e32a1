//! The counts and names of a tree, noted before and after a step to tell what the step has done.

use super::layout::Position;
use crate::machine::ids::{NodeId, Particle};
use crate::machine::name::Name;
use crate::machine::tree::{Head, Tree};
use crate::sorting::Sorting;

pub struct Summary {
    /// The species at each position.
    pub species: Vec<Species>,
    particles: Vec<(Position, Particle, u64)>,
    pub next_name: u64,
}

#[derive(Clone, Copy)]
pub struct Species {
    pub node: NodeId,
    pub name: Name,
    pub count: u64,
    head: Head,
}

/// What a step that kept the shape has added to the counts of compartments and of particles.
#[derive(Clone, Debug, Default)]
pub struct Delta {
    pub counts: Vec<(Position, i64)>,
    pub particles: Vec<(Position, Particle, i64)>,
}

impl Delta {
    pub fn largest_gain(&self) -> u64 {
        let changes = self.counts.iter().map(|it| it.1).chain(self.particles.iter().map(|it| it.2));
        changes.fold(0, i64::max) as u64
    }
}

impl Summary {
    /// `nodes` has the node at each position.
    pub fn of(tree: &Tree, nodes: &[NodeId]) -> Self {
        let species = |&id: &NodeId| {
            let node = &tree[id];
            Species { node: id, name: node.name(), count: node.count, head: node.head() }
        };
        let mut particles = Vec::new();
        for (position, &id) in nodes.iter().enumerate() {
            tree.each_particle(id, |particle, count| particles.push((position, particle, count)));
        }
        Self { species: nodes.iter().map(species).collect(), particles, next_name: tree.next_name }
    }

    /// Returns `None` if the two have different shapes.
    pub fn delta(&self, after: &Self) -> Option<Delta> {
        if !self.species.iter().map(|it| it.head).eq(after.species.iter().map(|it| it.head)) {
            return None;
        }
        let pairs = self.species.iter().zip(&after.species);
        let counts = pairs.map(|(old, new)| new.count as i64 - old.count as i64);
        let lost = self.particles.iter().map(|&(at, it, count)| (at, it, -(count as i64)));
        let gained = after.particles.iter().map(|&(at, it, count)| (at, it, count as i64));
        let mut particles: Vec<_> = lost.chain(gained).collect();
        // Both lists are sorted already, and the stable sort only has to merge them.
        particles.order_by(Ord::cmp);
        particles.dedup_by(|later, earlier| {
            let is_same = (later.0, later.1) == (earlier.0, earlier.1);
            earlier.2 += if is_same { later.2 } else { 0 };
            is_same
        });
        particles.retain(|&(.., change)| change != 0);
        Some(Delta { counts: counts.enumerate().filter(|it| it.1 != 0).collect(), particles })
    }
}

//! The tree as it was before a step, to tell what the step has done.

use super::layout::Position;
use crate::machine::tree::Node;
use crate::machine::{Label, Name, NodeId, Particle, Tree};

pub struct Outline {
    pub species: Vec<Sketch>,
    particles: Vec<(Position, Particle, u64)>,
    pub next_name: u64,
}

#[derive(Clone, Copy)]
pub struct Sketch {
    pub node: NodeId,
    pub name: Name,
    pub count: u64,
    label: Label,
    children: usize,
}

/// What a step that kept the shape did to the counts.
#[derive(Clone, Debug, Default)]
pub struct Difference {
    pub counts: Vec<(Position, i64)>,
    pub particles: Vec<(Position, Particle, i64)>,
}

impl Outline {
    /// `nodes` are by position.
    pub fn of(tree: &Tree, nodes: &[NodeId]) -> Self {
        let sketch = |&id: &NodeId| {
            let node @ &Node { count, label, .. } = &tree[id];
            Sketch { node: id, name: node.name(), count, label, children: node.children() }
        };
        let mut particles = Vec::new();
        for (position, &id) in nodes.iter().enumerate() {
            tree.each_particle(id, |particle, count| particles.push((position, particle, count)));
        }
        Self { species: nodes.iter().map(sketch).collect(), particles, next_name: tree.next_name }
    }

    /// None if the shapes differ.
    pub fn difference(&self, after: &Self) -> Option<Difference> {
        let shape = |sketch: &Sketch| (sketch.label, sketch.children);
        if !self.species.iter().map(shape).eq(after.species.iter().map(shape)) {
            return None;
        }
        let counts = self
            .species
            .iter()
            .zip(&after.species)
            .map(|(old, new)| new.count as i64 - old.count as i64);
        let lost = self
            .particles
            .iter()
            .map(|&(position, particle, count)| (position, particle, -(count as i64)));
        let mut particles: Vec<_> = lost
            .chain(after.particles.iter().map(|&(at, it, count)| (at, it, count as i64)))
            .collect();
        // This sort finds the two runs, and merges them.
        particles.sort();
        particles.dedup_by(|later, earlier| {
            let is_same = (later.0, later.1) == (earlier.0, earlier.1);
            earlier.2 += if is_same { later.2 } else { 0 };
            is_same
        });
        particles.retain(|&(.., change)| change != 0);
        Some(Difference {
            counts: counts.enumerate().filter(|&(_, change)| change != 0).collect(),
            particles,
        })
    }
}

//! Systems, which are multisets of cells and molecules.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::{Membrane, MoleculeId, Multiset, Traits};

pub type System = Multiset<Item>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Item {
    Cell(Arc<Cell>),
    Molecule(MoleculeId),
}

/// A membrane with its traits and contents. Cells share their subterms and cache their size and hash, so a
/// term that would be exponentially large if written out can still be measured and refused.
#[derive(Debug)]
pub struct Cell {
    pub membrane: Membrane,
    pub traits: Traits,
    pub contents: System,
    inner_size: Size,
    hash: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Size {
    /// The number of species if equal siblings share one.
    pub shared: u128,
    /// The number of species if every cell has its own.
    pub flat: u128,
    pub depth: usize,
    /// The greatest number of copies of one item, at any depth.
    pub most_copies: u128,
}

impl System {
    /// Makes the system `membrane[contents]`, whose traits are all 0.
    pub fn cell(membrane: Membrane, contents: Self) -> Self {
        Self::cell_with(membrane, Traits::default(), contents)
    }

    /// Makes the system `membrane{traits}[contents]`. It is empty if both the membrane and the
    /// contents are, whatever the traits.
    pub fn cell_with(membrane: Membrane, traits: Traits, contents: Self) -> Self {
        if membrane.is_empty() && contents.is_empty() {
            return Self::default();
        }
        let hash = FxBuildHasher.hash_one((&membrane, &traits, &contents));
        let inner_size = contents.size();
        Self::one(Item::Cell(Arc::new(Cell { membrane, traits, contents, inner_size, hash })))
    }

    pub fn size(&self) -> Size {
        self.iter().fold(Size::default(), |sum, (item, copies)| {
            let most_copies = sum.most_copies.max(copies);
            let (inner, copies, depth) = match item {
                Item::Cell(cell) => (cell.inner_size, copies, cell.inner_size.depth + 1),
                Item::Molecule(_) => (Size::default(), 1, 0),
            };
            Size {
                shared: sum.shared.saturating_add(inner.shared).saturating_add(1),
                flat: sum.flat.saturating_add(inner.flat.saturating_add(1).saturating_mul(copies)),
                depth: sum.depth.max(depth),
                most_copies: most_copies.max(inner.most_copies),
            }
        })
    }
}

impl Cell {
    /// Makes the system of a cell that has this one's traits.
    pub fn changed(&self, membrane: Membrane, contents: System) -> System {
        System::cell_with(membrane, self.traits.clone(), contents)
    }
}

impl Ord for Cell {
    fn cmp(&self, other: &Self) -> Ordering {
        if std::ptr::eq(self, other) {
            return Ordering::Equal;
        }
        let order = self.membrane.cmp(&other.membrane);
        order
            .then_with(|| self.contents.cmp(&other.contents))
            .then_with(|| self.traits.cmp(&other.traits))
    }
}

impl PartialOrd for Cell {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cell {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.cmp(other) == Ordering::Equal
    }
}

impl Eq for Cell {}

impl Hash for Cell {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

//! Systems, which are multisets of cells and molecules.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::{Membrane, MoleculeId, Multiset};

pub type System = Multiset<Item>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Item {
    Cell(Arc<Cell>),
    Molecule(MoleculeId),
}

/// A membrane with its contents. Cells share their subterms and cache their size and hash, so a
/// term that would be exponentially large if written out can still be measured and refused.
#[derive(Debug)]
pub struct Cell {
    pub membrane: Membrane,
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
}

impl System {
    /// Makes the system `membrane[contents]`. It is empty if both the membrane and the contents
    /// are.
    pub fn cell(membrane: Membrane, contents: Self) -> Self {
        if membrane.is_empty() && contents.is_empty() {
            return Self::default();
        }
        let hash = FxBuildHasher.hash_one((&membrane, &contents));
        let inner_size = contents.size();
        Self::one(Item::Cell(Arc::new(Cell { membrane, contents, inner_size, hash })))
    }

    pub fn size(&self) -> Size {
        self.iter().fold(Size::default(), |sum, (item, copies)| {
            let (inner, copies, depth) = match item {
                Item::Cell(cell) => (cell.inner_size, copies, cell.inner_size.depth + 1),
                Item::Molecule(_) => (Size::default(), 1, 0),
            };
            Size {
                shared: sum.shared.saturating_add(inner.shared).saturating_add(1),
                flat: sum.flat.saturating_add(inner.flat.saturating_add(1).saturating_mul(copies)),
                depth: sum.depth.max(depth),
            }
        })
    }
}

impl Ord for Cell {
    fn cmp(&self, other: &Self) -> Ordering {
        if std::ptr::eq(self, other) {
            return Ordering::Equal;
        }
        self.membrane.cmp(&other.membrane).then_with(|| self.contents.cmp(&other.contents))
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

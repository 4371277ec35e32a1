//! Trees of sums, from which a member of a bundle is drawn in logarithmic time.

mod block;
mod due_tree;
mod singles;
mod sum_tree;
mod wide_tree;

pub use self::due_tree::{DueTree, Earliest};
pub use self::singles::Singles;
pub use self::sum_tree::{Pairing, SumTree, pick};

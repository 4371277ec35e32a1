//! Everything that a propensity can depend on.

use crate::machine::tree::Tree;

pub struct Context<'a, C> {
    pub tree: &'a Tree,
    pub calculus: &'a C,
}

/// Deriving this would needlessly require `C` to be `Copy`.
impl<C> Clone for Context<'_, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Context<'_, C> {}

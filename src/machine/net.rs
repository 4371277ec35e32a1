//! Near a limit, what `norm` will merge cannot be told beforehand, so steps are taken over a net: an
//! earlier copy of the machine. A step that passes the limit is undone by running the copy up to it.

use super::{Calculus, Halt, KindId, Machine};

/// A copy serves for so many steps a node, which makes its cost a small part of each.
const STEPS_A_NODE: u64 = 16;

#[derive(Debug)]
pub struct Net<C> {
    /// Only the earliest reactions have fired since, with nobody watching.
    earlier: Option<Box<Machine<C>>>,
    /// Set by a step whose own products came near a limit.
    pub is_wanted: bool,
}

impl<C> Default for Net<C> {
    fn default() -> Self {
        Self { earlier: None, is_wanted: false }
    }
}

impl<C> Clone for Net<C> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<C> Net<C> {
    pub fn is_spread(&self) -> bool {
        self.earlier.is_some()
    }
}

impl<C: Calculus> Machine<C> {
    #[inline]
    pub(super) fn needs_net(&self) -> bool {
        self.net.is_spread() | self.net.is_wanted | self.may_overflow()
    }

    #[inline(never)]
    pub(super) fn step_over_net(&mut self) -> Result<KindId, Halt> {
        let (steps, waited_until) = (self.steps(), self.waited_until);
        let lifetime = STEPS_A_NODE * (self.tree.capacity() as u64 + 256);
        if self.net.earlier.as_ref().is_none_or(|earlier| steps - earlier.steps() > lifetime) {
            self.tree.measure_highest();
            let is_needed = std::mem::take(&mut self.net).is_wanted || self.may_overflow();
            // With the same remembered steps, it gives every species the same node again.
            let copy = || Self { shortcuts: self.shortcuts.duplicate(), ..self.clone() };
            self.net.earlier = is_needed.then(|| Box::new(copy()));
        }
        let kind = self.step_unobserved()?;
        let Some((limit, earlier)) =
            self.passed_limit().and_then(|it| Some((it, self.net.earlier.take()?)))
        else {
            return Ok(kind);
        };
        *self = *earlier;
        while self.steps() < steps {
            self.step_unobserved()?;
        }
        self.waited_until = waited_until;
        Err(limit.into())
    }
}

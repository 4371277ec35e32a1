//! The copy-on-write generic stochastic abstract machine: E ⊢ (t, S, R).
//!
//! It knows compartments, particles and the shapes that reactions have, and no calculus.

#[cfg(test)]
mod ambients;
mod by_particle;
mod calculus;
mod guard;
mod image;
mod invariants;
mod journal;
mod name;
mod next;
mod reactions;
mod shortcuts;
mod start;
mod tree;
mod view;

pub use self::calculus::{
    BARE, Calculus, Changes, Event, Label, Link, LinkId, Links, Needs, Offer, Offers, Particle,
    Party, Piece, Renaming, Seat, Shape,
};
pub use self::image::{Image, PoolImage, SpeciesImage, TimedImage};
pub use self::journal::{Change, Phase, Record, Was};
pub use self::name::{Identity, Name, Origin};
pub use self::next::Choice;
use self::next::Next;
use self::reactions::{Context, Reactions};
pub use self::reactions::{EntryId, Factors};
use self::shortcuts::Shortcuts;
pub use self::start::{Generator, Setup, Sharing};
pub use self::tree::{Node, NodeId, ROOT, Tree};
pub use self::view::Queued;
use crate::limits::Limit;

#[derive(Clone, Debug)]
pub struct Machine<C> {
    calculus: C,
    /// E and S.
    tree: Tree,
    /// t and R.
    reactions: Reactions,
    /// How often each channel has fired.
    fired: Vec<u64>,
    shortcuts: Shortcuts,
}

/// Why a step was not taken. The machine is as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    #[error("no reaction is left")]
    NoReaction,
    #[error("the next step would need {0}")]
    Limit(#[from] Limit),
}

/// Is shown the machine after each phase. `()` observes nothing, and compiles to nothing.
pub trait Observer<C> {
    /// A watched step goes through every phase, and the tree keeps a journal of it.
    const IS_WATCHING: bool = true;

    fn after(&mut self, phase: Phase, machine: &Machine<C>, event: &Event);
}

impl<C> Observer<C> for () {
    const IS_WATCHING: bool = false;

    #[inline]
    fn after(&mut self, _: Phase, _: &Machine<C>, _: &Event) {}
}

impl<C: Calculus> Machine<C> {
    /// Fires one reaction, and gives its link.
    #[inline]
    pub fn step<O: Observer<C>>(
        &mut self,
        choice: Choice,
        observer: &mut O,
    ) -> Result<LinkId, Halt> {
        if !O::IS_WATCHING && matches!(choice, Choice::Earliest) {
            return self.step_unobserved();
        }
        self.shortcuts.forget();
        self.step_in_full(choice, observer)
    }

    fn step_in_full(
        &mut self,
        choice: Choice,
        observer: &mut impl Observer<C>,
    ) -> Result<LinkId, Halt> {
        // Remembered steps merge nothing new, so they leave the hashes for later.
        self.tree.norm();
        let next = self.next(choice)?;
        self.calculus.forget_unused_labels(&self.tree);
        let products = self.calculus.products(&self.tree, &next.event)?;
        if self.is_near_a_limit() {
            self.fire_within_limits(&next, products, observer)?;
        } else {
            self.fire(&next, products, observer);
        }
        Ok(next.event.link)
    }

    /// The paper's reaction rule.
    #[inline]
    fn fire<O: Observer<C>>(&mut self, next: &Next, products: C::Products, observer: &mut O) {
        let mut event = next.event;
        self.tree.journal = O::IS_WATCHING.then(Vec::new);
        self.advance_to(next);
        observer.after(Phase::Next, self, &event);

        self.tree.cow(&mut event);
        observer.after(Phase::Cow, self, &event);

        self.tree.dup();
        observer.after(Phase::Dup, self, &event);

        self.exchange_particles(&event);
        let renaming = self.calculus.apply(&mut self.tree, &event, products);
        observer.after(Phase::Apply, self, &event);

        if let Some(renaming) = renaming {
            self.tree.rename(renaming);
        }
        self.tree.collect();
        observer.after(Phase::Rename, self, &event);

        self.tree.norm();
        self.spend(next);
        self.reactions.settle(&mut self.tree, &self.calculus);
        observer.after(Phase::Norm, self, &event);
    }

    #[inline]
    fn exchange_particles(&mut self, event: &Event) {
        let node = &self.tree[event.first.node];
        let (parent, offer) = (node.parent, offer_of(&self.calculus, node.label, event));
        for &(particle, change) in &offer.outside {
            self.tree.add_particles(parent, particle, change);
        }
        for &(particle, change) in &offer.inside {
            self.tree.add_particles(event.first.node, particle, change);
        }
    }

    #[inline]
    fn context(&self) -> Context<'_, C> {
        Context { tree: &self.tree, calculus: &self.calculus }
    }
}

/// The offer that the first reactant uses.
#[inline]
fn offer_of<'a, C: Calculus>(calculus: &'a C, label: Label, event: &Event) -> &'a Offer {
    &calculus.reactions(label).seats[event.seat as usize].first[event.offer as usize]
}

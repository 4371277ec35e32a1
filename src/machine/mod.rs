//! The copy-on-write generic stochastic abstract machine: E ⊢ (t, S, R).
//!
//! It knows compartments, particles and the shapes that reactions have, and no calculus.

mod by_particle;
mod calculus;
mod guard;
mod image;
mod in_place;
mod interval;
mod invariants;
mod journal;
mod kinds;
mod name;
mod net;
mod next;
mod offers;
mod preview;
mod reactions;
mod shortcuts;
mod start;
mod steer;
mod tree;
mod view;
mod workbench;

pub use self::calculus::{
    BARE, Calculus, Growth, Label, Particle, Piece, Reactant, Reaction, Renaming, Renamings, Sites,
    TOP,
};
pub use self::image::{Image, PoolImage, SpeciesImage, TimedImage};
pub use self::interval::Interval;
pub use self::journal::{Change, Phase, Record, Was};
pub use self::kinds::{
    ANY_PARTICLE, KindId, Needs, Quantity, ReactionKind, ReactionKinds, Shape, Site, tally,
};
pub use self::name::{Identity, Name, Origin};
use self::net::Net;
pub use self::next::Choice;
use self::next::Next;
pub use self::offers::{Changes, Group, Offer, Offers};
use self::reactions::{Context, Reactions};
pub use self::reactions::{EntryId, Factor, choose};
use self::shortcuts::Shortcuts;
pub use self::start::{Setup, Sharing};
use self::tree::Batch;
pub use self::tree::{HUGE, Node, NodeId, PreorderNode, ROOT, Tree};
pub use self::view::Queued;
pub use self::workbench::Workbench;
use crate::limits::Limit;

#[derive(Clone, Debug)]
pub struct Machine<C> {
    calculus: C,
    /// E and S.
    tree: Tree,
    /// R.
    reactions: Reactions,
    /// t: that of the last step.
    time: f64,
    /// How far the run has waited without another. It means nothing once `time` has passed it.
    waited_until: f64,
    /// How often each channel has fired.
    fired: Vec<u64>,
    shortcuts: Shortcuts,
    net: Net<C>,
}

/// Why a step was not taken. The machine is as it was.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    #[error("no reaction is left")]
    NoReaction,
    #[error("the next step would need {0}")]
    Limit(#[from] Limit),
    /// The model asks for what has no meaning, such as a negative rate. The calculus says what.
    #[error("{0}")]
    Fault(Box<str>),
}

/// Is shown the machine after each phase. `()` observes nothing, and compiles to nothing.
pub trait Observer<C> {
    /// A watched step goes through every phase, and the tree keeps a journal of it.
    const IS_WATCHING: bool = true;

    fn after(&mut self, phase: Phase, machine: &Machine<C>, reaction: &Reaction);

    /// None leaves the step unfinished.
    #[inline]
    fn lets_pass(&mut self, phase: Phase, machine: &Machine<C>, reaction: &Reaction) -> Option<()> {
        self.after(phase, machine, reaction);
        Some(())
    }
}

impl<C> Observer<C> for () {
    const IS_WATCHING: bool = false;

    #[inline]
    fn after(&mut self, _: Phase, _: &Machine<C>, _: &Reaction) {}
}

impl<C: Calculus> Machine<C> {
    /// Fires one reaction, and gives its link.
    #[inline]
    pub fn step<O: Observer<C>>(
        &mut self,
        choice: Choice<'_>,
        observer: &mut O,
    ) -> Result<KindId, Halt> {
        if !O::IS_WATCHING && matches!(choice, Choice::Earliest) {
            return if self.needs_net() { self.step_over_net() } else { self.step_unobserved() };
        }
        self.shortcuts.forget();
        self.net = Net::default();
        self.step_in_full(choice, observer)
    }

    fn step_in_full(
        &mut self,
        choice: Choice<'_>,
        observer: &mut impl Observer<C>,
    ) -> Result<KindId, Halt> {
        // Remembered steps merge nothing new, so they leave the hashes for later.
        self.tree.norm();
        self.complete(self.next(choice)?, choice, observer)
    }

    #[inline(never)]
    fn complete(
        &mut self,
        mut next: Next,
        choice: Choice<'_>,
        observer: &mut impl Observer<C>,
    ) -> Result<KindId, Halt> {
        let products = self.prepare(&mut next, choice)?;
        let risk = self.risk(&next.reaction, C::growth(&products))?;
        self.within_limits(risk, |machine| _ = machine.fire(&next, products, observer))?;
        Ok(next.reaction.kind)
    }

    /// The paper's reaction rule.
    #[inline]
    fn fire<O: Observer<C>>(
        &mut self,
        next: &Next,
        products: C::Products,
        observer: &mut O,
    ) -> Option<()> {
        let mut reaction = next.reaction;
        self.tree.journal = O::IS_WATCHING.then(Vec::new);
        self.advance_to(next);
        observer.lets_pass(Phase::Next, self, &reaction)?;

        self.tree.cow(&mut reaction);
        observer.lets_pass(Phase::Cow, self, &reaction)?;

        self.tree.dup();
        observer.lets_pass(Phase::Dup, self, &reaction)?;

        let offer =
            self.calculus.reactions(self.tree[reaction.first.node].label).used_in(&reaction);
        self.tree.exchange(reaction.first.node, offer);
        let renamings = self.calculus.apply(&mut self.tree, &reaction, products);
        observer.lets_pass(Phase::Apply, self, &reaction)?;

        renamings.iter().for_each(|&renaming| self.tree.rename(renaming));
        self.tree.collect();
        self.tree.unshare();
        observer.lets_pass(Phase::Rename, self, &reaction)?;

        self.tree.norm();
        self.spend(next);
        self.settle(Some(reaction.kind));
        observer.lets_pass(Phase::Norm, self, &reaction)
    }

    /// The paper's `updates`, after a step on a link or else a change from outside.
    #[inline]
    fn settle(&mut self, fired: Option<KindId>) {
        self.reactions.read_news(&mut self.tree, &self.calculus);
        if fired.is_none() || self.calculus.kinds().has_scheduled {
            self.follow_calculus(fired);
        }
        self.reactions.update_queue(&mut self.tree, &self.calculus);
    }

    #[inline]
    fn context(&self) -> Context<'_, C> {
        Context { tree: &self.tree, calculus: &self.calculus }
    }
}

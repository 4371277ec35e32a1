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
mod links;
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
    BARE, Calculus, Event, Growth, Label, Particle, Party, Piece, Renaming, Renamings, Sites, TOP,
};
pub use self::image::{Image, PoolImage, SpeciesImage, TimedImage};
pub use self::interval::Interval;
pub use self::journal::{Change, Phase, Record, Was};
pub use self::links::{ANY_PARTICLE, Link, LinkId, Links, Needs, Quantity, Shape, Site, tally};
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
pub use self::tree::{Enrolled, HUGE, Node, NodeId, ROOT, Tree};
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

    fn after(&mut self, phase: Phase, machine: &Machine<C>, event: &Event);

    /// None leaves the step unfinished.
    #[inline]
    fn lets_pass(&mut self, phase: Phase, machine: &Machine<C>, event: &Event) -> Option<()> {
        self.after(phase, machine, event);
        Some(())
    }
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
        choice: Choice<'_>,
        observer: &mut O,
    ) -> Result<LinkId, Halt> {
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
    ) -> Result<LinkId, Halt> {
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
    ) -> Result<LinkId, Halt> {
        let products = self.prepare(&mut next, choice)?;
        let risk = self.risk(&next.event, C::growth(&products))?;
        self.within_limits(risk, |machine| _ = machine.fire(&next, products, observer))?;
        Ok(next.event.link)
    }

    /// The paper's reaction rule.
    #[inline]
    fn fire<O: Observer<C>>(
        &mut self,
        next: &Next,
        products: C::Products,
        observer: &mut O,
    ) -> Option<()> {
        let mut event = next.event;
        self.tree.journal = O::IS_WATCHING.then(Vec::new);
        self.advance_to(next);
        observer.lets_pass(Phase::Next, self, &event)?;

        self.tree.cow(&mut event);
        observer.lets_pass(Phase::Cow, self, &event)?;

        self.tree.dup();
        observer.lets_pass(Phase::Dup, self, &event)?;

        let offer = self.calculus.reactions(self.tree[event.first.node].label).used_in(&event);
        self.tree.exchange(event.first.node, offer);
        let renamings = self.calculus.apply(&mut self.tree, &event, products);
        observer.lets_pass(Phase::Apply, self, &event)?;

        renamings.iter().for_each(|&renaming| self.tree.rename(renaming));
        self.tree.collect();
        self.tree.unshare();
        observer.lets_pass(Phase::Rename, self, &event)?;

        self.tree.norm();
        self.spend(next);
        self.settle(Some(event.link));
        observer.lets_pass(Phase::Norm, self, &event)
    }

    /// The paper's `updates`, after a step on a link or else a change from outside.
    #[inline]
    fn settle(&mut self, fired: Option<LinkId>) {
        self.reactions.read_news(&mut self.tree, &self.calculus);
        if fired.is_none() || self.calculus.links().has_appointments {
            self.follow_calculus(fired);
        }
        self.reactions.update_queue(&mut self.tree, &self.calculus);
    }

    #[inline]
    fn context(&self) -> Context<'_, C> {
        Context { tree: &self.tree, calculus: &self.calculus }
    }
}

//! The copy-on-write generic stochastic abstract machine of Miculan and Sambarino: E ⊢ (t, S, R).
//!
//! This file has the paper's reaction rule, which can take every step. The machine knows
//! compartments, particles and the shapes of reactions. All else comes from a [`Calculus`].
//! [`fast`] has optional ways to take the same steps, and nothing else here depends on it.

mod calculus;
pub mod fast;
mod halt;
mod ids;
mod image;
mod interval;
mod intervene;
mod invariants;
mod journal;
mod kinds;
mod limits;
mod look_ahead;
mod name;
mod next;
mod observer;
mod offers;
mod preview;
mod quantity;
mod reaction;
mod reactions;
mod rollback;
mod sharing;
mod sparse_map;
mod start;
mod state;
mod tree;
mod view;
mod windows;
mod workbench;

pub use self::calculus::{
    Calculus, Deadline, Growth, JointContext, JointLaws, Kinetics, LANES, Lanes, Piece, Rewriting,
    Scheduling, TimeDependence,
};
pub use self::halt::Halt;
pub use self::ids::{BARE, EntryId, KindId, Label, NodeId, Particle, ROOT, TOP};
pub use self::image::{Image, PoolImage, SpeciesImage, TimedImage};
pub use self::interval::Interval;
pub use self::journal::{Change, Phase, Record, Was};
pub use self::kinds::{Needs, ReactionKind, ReactionKinds, Shape, Site, Tally, Timing, Write};
pub use self::name::{Identity, Name, Origin};
pub use self::next::Choice;
use self::next::Step;
pub use self::observer::Observer;
pub use self::offers::{Changes, Offer, Offers};
pub use self::quantity::Quantity;
use self::reaction::Firing;
pub use self::reaction::{Reactant, Reaction, Renaming, Renamings, Sites};
pub use self::reactions::{Factor, choose};
pub use self::sharing::Sharing;
pub use self::start::Setup;
pub use self::state::Machine;
pub use self::tree::{HUGE, Link, Party, PreorderNode, Transfer, Transfers, Tree};
pub use self::view::Queued;
pub use self::windows::Window;
pub use self::workbench::Workbench;

impl<C: Calculus> Machine<C> {
    /// Fires one reaction and returns its kind. After an error the machine is as it was.
    pub fn step(
        &mut self,
        choice: Choice<'_>,
        observer: &mut dyn Observer<C>,
    ) -> Result<KindId, Halt> {
        let step = self.next(choice)?;
        let risk = self.risk_of_step(&step.firing)?;
        let can_replay = matches!(choice, Choice::Earliest) && !observer.is_watching();
        self.within_limits(risk, can_replay, |machine| machine.fire(step, Phase::Norm, observer))?;
        Ok(self.last_kind)
    }

    /// The paper's reaction rule, up to and including the `last` phase.
    fn fire(&mut self, mut step: Step<C>, last: Phase, observer: &mut dyn Observer<C>) {
        let is_watched = observer.is_watching();
        self.tree.watch(is_watched);
        self.advance_to(&step);
        for phase in Phase::ALL.into_iter().filter(|&phase| phase <= last) {
            perform(phase, &mut step.firing, &mut self.tree, &mut self.calculus);
            if phase == Phase::Norm {
                self.discard_used_times(&step);
                self.update_reactions(Some(self.last_kind));
            }
            if is_watched {
                observer.after(phase, self, &step.firing.reaction);
            }
        }
    }

    /// The paper's `updates`, after a step that `fired` or else after a change from outside.
    fn update_reactions(&mut self, fired: Option<KindId>) {
        self.reactions.mark_changes(&mut self.tree, &self.calculus);
        if fired.is_none() || self.calculus.kinds().has_scheduled {
            self.follow_calculus(fired);
        }
        self.reactions.clock = self.clock();
        self.reactions.update_queue(&mut self.tree, &self.calculus);
        self.look_ahead();
    }
}

/// Does to the species what one phase of the reaction rule does. The [`Workbench`] shares this.
#[inline]
fn perform<C: Calculus>(
    phase: Phase,
    firing: &mut Firing<C::Products>,
    tree: &mut Tree,
    calculus: &mut C,
) {
    let Firing { reaction, products, renamings } = firing;
    match phase {
        Phase::Next => {}
        Phase::Cow => tree.cow(reaction),
        Phase::Dup => tree.dup(),
        Phase::Apply => {
            tree.log_reactants(reaction);
            if let Some(offer) = calculus.offers(tree[reaction.first.node].label).used_in(reaction)
            {
                tree.exchange(reaction.first.node, offer);
            }
            *renamings = calculus.apply(tree, reaction, products);
        }
        Phase::Rename => {
            renamings.iter().for_each(|&renaming| tree.rename(renaming));
            tree.collect();
            tree.unshare();
        }
        Phase::Norm => tree.norm(),
    }
}

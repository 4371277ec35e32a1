//! Keeps a step from passing a limit, and the last good state if it would.

use super::next::Next;
use super::{Calculus, Changes, Event, Machine, NodeId, Observer, offer_of};
use crate::limits::{COPIES, Limit, NESTING};

/// No step can take a count from below this to above the limit: at most three species merge.
const HIGH: u64 = COPIES / 4;
/// A reaction wraps a compartment in at most this many more.
const DEEPENING: usize = 2;

impl<C: Calculus> Machine<C> {
    /// False when no step at all could pass a limit.
    #[inline]
    pub(super) fn is_near_a_limit(&self) -> bool {
        let (most_made, most_kinds) = self.calculus.links().most_made;
        let depth = self.tree.depth_bound();
        // `cow` copies at most all the species once for each level, and once for the partner.
        let species = self.tree.species() * (depth + 2) + most_kinds + 1;
        (species > self.tree.max_species)
            | (self.tree.highest.0 | self.tree.highest.1 | most_made >= HIGH)
            | (depth + DEEPENING > NESTING)
    }

    #[cold]
    pub(super) fn fire_within_limits(
        &mut self,
        next: &Next,
        products: C::Products,
        observer: &mut impl Observer<C>,
    ) -> Result<(), Limit> {
        self.check_growth(&next.event)?;
        let link = &self.calculus.links()[next.event.link];
        let may_overflow =
            self.tree.highest.0 >= HIGH || (link.renames && self.tree.highest.1 >= HIGH);
        let is_deep = |depth: usize| depth + DEEPENING > NESTING;
        if !may_overflow
            && (!is_deep(self.tree.depth_bound()) || !is_deep(self.tree.measure_depth()))
        {
            self.fire(next, products, observer);
            return Ok(());
        }
        // What `norm` will merge cannot be told beforehand, so the step is tried on a copy.
        let mut trial = self.clone();
        trial.fire(next, products, observer);
        if trial.tree.highest.0.max(trial.tree.highest.1) > COPIES {
            return Err(Limit::Copies);
        }
        if trial.tree.measure_depth() > NESTING {
            return Err(Limit::Nesting);
        }
        *self = trial;
        Ok(())
    }

    fn check_growth(&self, event: &Event) -> Result<(), Limit> {
        let node = &self.tree[event.first.node];
        let offer = offer_of(&self.calculus, node.label, event);
        let kinds = self.new_kinds(node.parent, &offer.outside)?
            + self.new_kinds(event.first.node, &offer.inside)?;
        let created = usize::from(self.calculus.links()[event.link].creates);
        let species = self.tree.species() + self.tree.cow_growth(event) + created;
        if species.saturating_add_signed(kinds) > self.tree.max_species {
            return Err(Limit::Species(self.tree.max_species));
        }
        Ok(())
    }

    /// The change in the number of kinds of particle in a compartment.
    fn new_kinds(&self, id: NodeId, changes: &Changes) -> Result<isize, Limit> {
        changes.iter().try_fold(0, |kinds, &(particle, change)| {
            let from = self.tree[id].holds(particle);
            let to = Some(from.saturating_add_signed(change)).filter(|&to| to <= COPIES);
            Ok(kinds + isize::from(from == 0) - isize::from(to.ok_or(Limit::Copies)? == 0))
        })
    }
}

//! Foreseeing whether a change would take the machine past a limit.

use super::calculus::{Calculus, Growth};
use super::ids::NodeId;
use super::kinds::Write;
use super::offers::Changes;
use super::reaction::{Firing, Reaction};
use super::state::Machine;
use crate::limits::{COPIES, Limit, NESTING};

/// A reaction that gives no [`Growth`] merges at most three species into one, so it cannot take a
/// count from below this number to above the limit.
const HIGH_COUNT: u64 = COPIES / 4;
/// Such a reaction also adds at most this many levels of nesting.
const MOST_DEEPENING: usize = 2;

/// Whether a change that is not sure to pass a limit might still pass one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Risk {
    None,
    /// It depends on what `norm` merges, so the change has to be tried and perhaps rolled back.
    Unknown,
}

impl<C: Calculus> Machine<C> {
    /// Returns an error if the step is sure to pass a limit, and otherwise whether it might.
    #[inline]
    pub(super) fn risk_of_step(&mut self, firing: &Firing<C::Products>) -> Result<Risk, Limit> {
        match C::growth(&firing.products) {
            Some(growth) => self.risk_of_growth(growth, Some(&firing.reaction)),
            None if self.is_far_from_limits() => Ok(Risk::None),
            None => self.risk_near_a_limit(&firing.reaction),
        }
    }

    #[inline]
    fn is_far_from_limits(&self) -> bool {
        self.has_room_for_species(0)
            && self.tree.highest.either().max(self.calculus.kinds().most_particles_made)
                < HIGH_COUNT
            && self.tree.depth_bound() + MOST_DEEPENING <= NESTING
    }

    /// Whether any reaction that gives no [`Growth`] would stay within the limit on species, even
    /// if the tree had `more` species than it has.
    #[inline]
    pub(super) fn has_room_for_species(&self, more: usize) -> bool {
        // At worst `cow` copies every species once for each level, and once more for the partner.
        let after_cow = (self.tree.species() + more) * (self.tree.depth_bound() + 2);
        after_cow + self.calculus.kinds().most_species_made < self.tree.max_species
    }

    /// How much any count can grow without passing its limit.
    #[inline]
    pub(super) fn room_for_copies(&self) -> u64 {
        COPIES.saturating_sub(self.tree.highest.either())
    }

    #[cold]
    fn risk_near_a_limit(&mut self, reaction: &Reaction) -> Result<Risk, Limit> {
        let (node, kind) = (&self.tree[reaction.first.node], &self.calculus.kinds()[reaction.kind]);
        let mut species = self.tree.species()
            + self.tree.cow_growth(reaction)
            + usize::from(kind.may_write(Write::NewCompartment));
        if let Some(offer) = self.calculus.offers(node.label).used_in(reaction) {
            let gained = self.species_gained(node.parent, &offer.outside)?
                + self.species_gained(reaction.first.node, &offer.inside)?;
            species = species.saturating_add_signed(gained);
        }
        if species > self.tree.max_species {
            return Err(Limit::Species(self.tree.max_species));
        }
        let may_overflow = self.tree.highest.instances >= HIGH_COUNT
            || (kind.may_write(Write::Renaming) && self.tree.highest.particles >= HIGH_COUNT);
        Ok(self.risk_with(may_overflow, MOST_DEEPENING))
    }

    /// The change in the number of species of particle in a compartment, unless a count overflows.
    fn species_gained(&self, id: NodeId, changes: &Changes) -> Result<isize, Limit> {
        changes.iter().try_fold(0, |gained, &(particle, change)| {
            let from = self.tree.holds(id, particle);
            let to = Some(from.saturating_add_signed(change)).filter(|&to| to <= COPIES);
            Ok(gained + isize::from(from == 0) - isize::from(to.ok_or(Limit::Copies)? == 0))
        })
    }

    /// The `reaction` is `None` for a change from outside, which splits nothing.
    pub(super) fn risk_of_growth(
        &mut self,
        growth: Growth,
        reaction: Option<&Reaction>,
    ) -> Result<Risk, Limit> {
        let (species, most) = (self.tree.species(), self.tree.max_species);
        let fits =
            |split: usize| growth.species.saturating_add((species + split) as u128) <= most as u128;
        // The rough bound on what `cow` adds is tried first, since the exact one walks the subtrees.
        if !fits(species * (self.tree.depth_bound() + 1))
            && !fits(reaction.map_or(0, |reaction| self.tree.cow_growth(reaction)))
        {
            return Err(Limit::Species(most));
        }
        let highest = u128::from(self.tree.highest.either());
        let count =
            highest.saturating_mul(growth.multiple.saturating_add(3)).saturating_add(growth.copies);
        Ok(self.risk_with(count > COPIES.into(), growth.depth))
    }

    fn risk_with(&mut self, may_overflow: bool, deepening: usize) -> Risk {
        let is_too_deep = |depth: usize| depth + deepening > NESTING;
        // Measuring the depth walks the tree, which is only worth it to save making a copy.
        let may_nest_too_deep = is_too_deep(self.tree.depth_bound())
            && (self.rollback.0.is_some() || is_too_deep(self.tree.measure_depth()));
        if may_overflow || may_nest_too_deep { Risk::Unknown } else { Risk::None }
    }

    /// The limit that the present state has passed, if any.
    pub(super) fn passed_limit(&mut self) -> Option<Limit> {
        if self.tree.highest.either() > COPIES {
            return Some(Limit::Copies);
        }
        (self.tree.depth_bound() > NESTING && self.tree.measure_depth() > NESTING)
            .then_some(Limit::Nesting)
    }
}

//! Keeps a step from passing a limit, and the last good state if it would.

use super::{Calculus, Changes, Growth, Machine, NodeId, Reaction};
use crate::limits::{COPIES, Limit, NESTING};

/// Unless it says otherwise, no step can take a count from below this to above the limit: at most three species merge.
const HIGH: u64 = COPIES / 4;
/// Likewise, a reaction wraps a compartment in at most this many more.
const DEEPENING: usize = 2;

/// Whether a change has to be tried on a copy. What `norm` will merge cannot be told beforehand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Risk {
    None,
    Unknown,
}

impl<C: Calculus> Machine<C> {
    /// False when no step that its link and offer describe could need too many species.
    #[inline]
    pub(super) fn is_crowded(&self) -> bool {
        self.is_crowded_with(self.tree.species())
    }

    #[inline]
    fn is_crowded_with(&self, species: usize) -> bool {
        // `cow` copies at most all the species once for each level, and once for the partner.
        let copies = species * (self.tree.depth_bound() + 2);
        copies + self.calculus.kinds().most_made.1 + 1 > self.tree.max_species
    }

    /// Whether so many steps that only change particles are sure to stay far from every limit.
    #[inline]
    pub(super) fn has_room_for_exchanges(&self, steps: u64) -> bool {
        let (particles, kinds) = self.calculus.kinds().most_made;
        self.tree.highest.1.saturating_add(particles.saturating_mul(steps)) < HIGH
            && !self.is_crowded_with(self.tree.species() + kinds * steps as usize)
    }

    /// False when no such step could take a count or the depth past its limit.
    #[inline]
    pub(super) fn may_overflow(&self) -> bool {
        let most_made = self.calculus.kinds().most_made.0;
        (self.tree.highest.0 | self.tree.highest.1 | most_made >= HIGH)
            | (self.tree.depth_bound() + DEEPENING > NESTING)
    }

    /// False when no such step needs watching.
    #[inline]
    pub(super) fn is_near_a_limit(&self) -> bool {
        self.is_crowded() || (self.may_overflow() && !self.net.is_spread())
    }

    /// An error if the step is sure to pass a limit.
    #[inline]
    pub(super) fn risk(
        &mut self,
        reaction: &Reaction,
        growth: Option<Growth>,
    ) -> Result<Risk, Limit> {
        match growth {
            None if !self.is_near_a_limit() => Ok(Risk::None),
            None => self.risk_near_a_limit(reaction),
            Some(growth) => self.risk_of(growth, Some(reaction)),
        }
    }

    #[cold]
    fn risk_near_a_limit(&mut self, reaction: &Reaction) -> Result<Risk, Limit> {
        let (node, kind) = (&self.tree[reaction.first.node], &self.calculus.kinds()[reaction.kind]);
        let offer = self.calculus.reactions(node.label).used_in(reaction);
        let kinds = self.new_kinds(node.parent, &offer.outside)?
            + self.new_kinds(reaction.first.node, &offer.inside)?;
        let species =
            self.tree.species() + self.tree.cow_growth(reaction) + usize::from(kind.creates);
        if species.saturating_add_signed(kinds) > self.tree.max_species {
            return Err(Limit::Species(self.tree.max_species));
        }
        let may_overflow =
            self.tree.highest.0 >= HIGH || (kind.renames && self.tree.highest.1 >= HIGH);
        Ok(if may_overflow || self.is_deep(DEEPENING) { Risk::Unknown } else { Risk::None })
    }

    pub(super) fn risk_of(
        &mut self,
        growth: Growth,
        reaction: Option<&Reaction>,
    ) -> Result<Risk, Limit> {
        let (species, most) = (self.tree.species(), self.tree.max_species);
        let fits =
            |split: usize| growth.species.saturating_add((species + split) as u128) <= most as u128;
        if !fits(species * (self.tree.depth_bound() + 1))
            && !fits(reaction.map_or(0, |reaction| self.tree.cow_growth(reaction)))
        {
            return Err(Limit::Species(most));
        }
        let highest = u128::from(self.tree.highest.0.max(self.tree.highest.1));
        let count =
            highest.saturating_mul(growth.multiple.saturating_add(3)).saturating_add(growth.copies);
        Ok(if count > COPIES.into() || self.is_deep(growth.depth) {
            Risk::Unknown
        } else {
            Risk::None
        })
    }

    fn is_deep(&mut self, deepening: usize) -> bool {
        let is_deep = |depth: usize| depth + deepening > NESTING;
        is_deep(self.tree.depth_bound()) && is_deep(self.tree.measure_depth())
    }

    #[inline]
    pub(super) fn within_limits(
        &mut self,
        risk: Risk,
        change: impl FnOnce(&mut Self),
    ) -> Result<(), Limit> {
        self.net.is_wanted |= risk == Risk::Unknown;
        let before =
            (risk == Risk::Unknown && !self.net.is_spread()).then(|| Box::new(self.clone()));
        change(self);
        before.map_or(Ok(()), |before| self.keep_or_restore(*before))
    }

    #[cold]
    fn keep_or_restore(&mut self, before: Self) -> Result<(), Limit> {
        let Some(limit) = self.passed_limit() else { return Ok(()) };
        *self = before;
        Err(limit)
    }

    #[inline]
    pub(super) fn passed_limit(&mut self) -> Option<Limit> {
        if self.tree.highest.0.max(self.tree.highest.1) > COPIES {
            return Some(Limit::Copies);
        }
        self.is_deep(0).then_some(Limit::Nesting)
    }

    /// The change in the number of kinds of particle in a compartment.
    fn new_kinds(&self, id: NodeId, changes: &Changes) -> Result<isize, Limit> {
        changes.iter().try_fold(0, |kinds, &(particle, change)| {
            let from = self.tree.holds(id, particle);
            let to = Some(from.saturating_add_signed(change)).filter(|&to| to <= COPIES);
            Ok(kinds + isize::from(from == 0) - isize::from(to.ok_or(Limit::Copies)? == 0))
        })
    }
}

//! Offers whose only factors are their copies and the particles that they pick, one of each. That is
//! most offers, and their weights need no care.

use super::propensity::choose;
use crate::limits::COPIES;
use crate::machine::{NodeId, Offer, Particle, ReactionKind, Tree};

/// With copies and changes up to this, a gain is exact unless a weight is too large for exact sums.
const SMALL: f64 = (1 << 20) as f64;

#[derive(Clone, Copy, Debug, Default)]
pub struct Picks {
    copies: f64,
    particles: [Particle; 2],
    /// None if it has other factors.
    count: Option<u8>,
}

/// What some changes of particles add to a weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shift {
    By(f64),
    /// It depends on the two picks, which change by so much.
    OfProduct([f64; 2]),
}

impl Shift {
    pub const NONE: Self = Self::By(0.0);
    pub const UNKNOWN: Self = Self::By(f64::NAN);
}

impl Picks {
    pub fn of(kind: &ReactionKind, side: usize, Offer { copies, needs, .. }: &Offer) -> Self {
        let is_plain = !kind.has_formula[1 + side]
            && *copies <= COPIES as f64
            && needs.len() <= 2
            && needs.iter().all(|&(_, count)| count == 1 && !kind.ignores_ways);
        let particles = [0, 1].map(|at| needs.get(at).map_or(0, |need| need.0));
        Self { copies: *copies, particles, count: is_plain.then_some(needs.len() as u8) }
    }

    #[inline(always)]
    pub fn weight(&self, tree: &Tree, id: NodeId) -> Option<f64> {
        let (count, mut weight) = (self.count?, self.copies);
        if count > 0 {
            weight *= choose(tree.holds(id, self.particles[0]), 1);
            if count > 1 {
                weight *= choose(tree.holds(id, self.particles[1]), 1);
            }
        }
        Some(weight)
    }

    /// Whether its weight is always a whole number.
    pub fn is_whole(&self) -> bool {
        self.count.is_some() && self.copies <= SMALL && self.copies.fract() == 0.0
    }

    /// For picks that are whole.
    pub fn shift(&self, changes: &[(Particle, i64)]) -> Shift {
        let change = |particle| changes.iter().find(|it| it.0 == particle).map_or(0, |it| it.1);
        let by = self.particles.map(|particle| change(particle) as f64);
        match self.count {
            Some(0) => Shift::NONE,
            Some(1) if by[0].abs() <= SMALL => Shift::By(self.copies * by[0]),
            Some(2) if by.iter().all(|it| it.abs() <= SMALL) => Shift::OfProduct(by),
            _ => Shift::UNKNOWN,
        }
    }

    /// Once the changes have been made. NaN if that is not known.
    #[inline(always)]
    pub fn gain(&self, shift: Shift, tree: &Tree, id: NodeId) -> f64 {
        match shift {
            Shift::By(gain) => gain,
            Shift::OfProduct(by) => {
                let [one, other] = self.particles.map(|it| choose(tree.holds(id, it), 1));
                self.copies * (one * other - (one - by[0]) * (other - by[1]))
            }
        }
    }
}

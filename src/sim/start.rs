//! All that decides a trajectory.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::Trajectory;
use crate::encoding::Brane;
use crate::error::{Error, Result};
use crate::limits::Limit;
use crate::machine::{Generator, Machine, Setup, Sharing};
use crate::syntax::Model;

#[derive(Clone, Debug)]
pub struct Start {
    pub model: Arc<Model>,
    pub sharing: Sharing,
    pub max_species: usize,
    pub seed: u64,
    /// Which run of the seed's ensemble. A single run is run 0.
    pub run: u64,
}

/// The two scramblings are one-to-one, so the runs of one seed never start alike. Starts are
/// scattered over a period of 2^256, too far apart to meet.
pub(super) fn generator(seed: u64, run: u64) -> Generator {
    let scramble = |value| SplitMix64::seed_from_u64(value).next_u64();
    Generator::seed_from_u64(scramble(scramble(seed).wrapping_add(run)))
}

impl Start {
    /// The species that the initial state needs, worked out without building it.
    pub fn species(&self) -> u128 {
        let size = self.model.init.size();
        if self.sharing == Sharing::Flat { size.flat } else { size.shared }
    }

    pub fn check_size(&self) -> Result<()> {
        let (species, limit) = (self.species(), self.max_species as u128);
        if species <= limit {
            return Ok(());
        }
        let needed =
            if species == u128::MAX { "over 10^38".to_owned() } else { species.to_string() };
        let message =
            format!("the initial state has {needed} species: {}", Limit::Species(self.max_species));
        let shared = self.model.init.size().shared;
        let help = (shared <= limit).then(|| format!("with `--sharing norm` it has {shared}"));
        Err(Error::report(self.model.init_error(message, help)))
    }

    pub fn begin(&self) -> Result<Trajectory> {
        self.check_size()?;
        let setup = Setup {
            sharing: self.sharing,
            max_species: self.max_species,
            rates: self.model.rates.clone(),
            generator: generator(self.seed, self.run),
        };
        let machine = Machine::new(Brane::new(self.model.clone()), &self.model.init, setup);
        if let Some(overflowing) =
            machine.first_queued(1).iter().find(|it| it.propensity.is_infinite())
        {
            let channel =
                self.model.signature.channel(machine.calculus().channel(overflowing.link));
            let message = format!("at the start, channel `{channel}` has {}", Limit::Propensity);
            return Err(Error::report(self.model.init_error(message, None)));
        }
        Ok(Trajectory::new(machine))
    }
}

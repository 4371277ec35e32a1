//! The model and the options from which a run starts.

use std::sync::Arc;

use super::Trajectory;
use crate::chance::Generator;
use crate::encoding::Brane;
use crate::error::{Error, Result};
use crate::limits::Limit;
use crate::machine::fast::Engine;
use crate::machine::{Halt, Machine, Setup, Sharing};
use crate::syntax::Model;

#[derive(Clone, Debug)]
pub struct Start {
    pub model: Arc<Model>,
    pub sharing: Sharing,
    pub max_species: usize,
    /// The engine does not change the trajectory, so snapshots do not store it.
    pub engine: Engine,
    pub seed: u64,
    /// The index of the run in the seed's ensemble. A single run is run 0.
    pub run: u64,
}

impl Start {
    /// The number of species that the initial state needs, worked out without building it.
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
            channels: self.model.channels().len(),
            generator: Generator::new(self.seed, self.run, 0),
        };
        let machine = Machine::new(Brane::new(self.model.clone()), &self.model.init, setup);
        // A rule's fault is left for the first step, so that the state can be looked at.
        if machine.obstacle() == Some(Halt::Limit(Limit::Propensity))
            && let Some(overflowing) = machine.first_queued(1).first()
        {
            let channel = self.model.channel(machine.calculus().channel(overflowing.kind)).name();
            let message = format!("at the start, channel `{channel}` has {}", Limit::Propensity);
            return Err(Error::report(self.model.init_error(message, None)));
        }
        let mut trajectory = Trajectory::new(machine);
        trajectory.fast.engine = self.engine;
        Ok(trajectory)
    }
}

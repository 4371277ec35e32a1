//! The model and the options from which a run starts, and the seeds that it uses from then on.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Act, Trajectory};
use crate::brane::System;
use crate::chance::{Chance, Generator, Sampler};
use crate::encoding::Brane;
use crate::error::{Error, Result};
use crate::limits::{COPIES, Limit};
use crate::machine::fast::Engine;
use crate::machine::{Halt, Machine, Rewriting, Setup, Sharing};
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
    /// The number of species that the initial state needs apart from its draws, worked out without
    /// building it.
    pub fn species(&self) -> u128 {
        self.species_of(&self.model.init)
    }

    fn species_of(&self, init: &System) -> u128 {
        let size = init.size();
        if self.sharing == Sharing::Flat { size.flat } else { size.shared }
    }

    pub fn check_size(&self) -> Result<()> {
        self.check_size_of(&self.model.init)
    }

    fn check_size_of(&self, init: &System) -> Result<()> {
        let (species, limit) = (self.species_of(init), self.max_species as u128);
        if species <= limit {
            return Ok(());
        }
        let needed =
            if species == u128::MAX { "over 10^38".to_owned() } else { species.to_string() };
        let message =
            format!("the initial state has {needed} species: {}", Limit::Species(self.max_species));
        let shared = init.size().shared;
        let help = (shared <= limit).then(|| format!("with `--sharing norm` it has {shared}"));
        Err(Error::report(self.model.init_error(message, help)))
    }

    /// Makes the draws of `init`, and returns the whole initial state.
    pub fn draw_init(&self, brane: &mut Brane, chance: &mut dyn Chance) -> Result<System> {
        let refuse = |halt| {
            let help = "each copy that makes a draw counts as a species of its own";
            let (message, help) = match halt {
                Halt::Limit(limit @ Limit::Species(_)) => {
                    (format!("`init` makes {limit}"), Some(help.to_owned()))
                }
                Halt::Limit(limit) => (format!("`init` makes {limit}"), None),
                fault => (format!("`init` has {fault}"), None),
            };
            Error::report(self.model.init_error(message, help))
        };
        let empty = brane.empty_tree(self.sharing, self.max_species);
        let init = self.model.init.plus(&brane.draw_init(&empty, chance).map_err(refuse)?);
        if init.size().most_copies > COPIES.into() {
            return Err(refuse(Limit::Copies.into()));
        }
        self.check_size_of(&init).map(|()| init)
    }

    /// Starts a run with another seed or index. `first` is what [`Self::begin`] has given, which
    /// saves building the initial state again unless that is drawn.
    pub fn begin_run(&self, first: &Trajectory, seed: u64, run: u64) -> Result<Trajectory> {
        if !self.model.drawn_init.is_empty() {
            return Self { seed, run, ..self.clone() }.begin();
        }
        let mut trajectory = first.clone();
        trajectory.restart(seed, run);
        Ok(trajectory)
    }

    pub fn begin(&self) -> Result<Trajectory> {
        self.check_size()?;
        let mut setup = Setup {
            sharing: self.sharing,
            max_species: self.max_species,
            channels: self.model.channels().len(),
            generator: Generator::new(self.seed, self.run, 0),
        };
        let mut brane = Brane::new(self.model.clone());
        let init = match self.model.drawn_init.is_empty() {
            true => Cow::Borrowed(&self.model.init),
            false => {
                Cow::Owned(self.draw_init(&mut brane, &mut Sampler::new(&mut setup.generator))?)
            }
        };
        let machine = Machine::new(brane, &init, setup);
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

impl Trajectory {
    /// Each seed and run whose random numbers it has used, in order.
    fn streams(&self, start: &Start) -> impl Iterator<Item = (u64, u64)> {
        let reseeded = self.script[..self.applied].iter().filter_map(|it| match it.act {
            Act::Reseed { seed, run, .. } => Some((seed, run)),
            _ => None,
        });
        [(start.seed, start.run)].into_iter().chain(reseeded)
    }

    /// The seed and the run whose random numbers it is using.
    pub fn stream(&self, start: &Start) -> (u64, u64) {
        self.streams(start).last().unwrap_or_default()
    }

    /// Turns a state at step 0 into the start of another run, without building it again.
    pub fn restart(&mut self, seed: u64, run: u64) {
        self.machine.reseed(Generator::new(seed, run, 0));
    }

    /// Drops the future of the script, and goes on with the random numbers of this seed and run. If
    /// the trajectory has used those before, it gets new ones for them.
    pub fn fork(&mut self, start: &Start, seed: u64, run: u64) {
        self.script = self.past();
        if self.stream(start) != (seed, run) {
            let round = self.streams(start).filter(|&stream| stream == (seed, run)).count() as u64;
            _ = self.intervene(Act::Reseed { seed, run, round });
        }
    }
}

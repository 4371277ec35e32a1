//! A machine, and the interventions that its run has had or will have.

use std::sync::Arc;

use super::start::{Start, generator};
use super::witness::{Fired, Witness};
use crate::encoding::{Brane, BraneMachine};
use crate::machine::{Choice, Halt, LinkId, Observer};
use crate::syntax::Model;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Act {
    /// Forces the entry at this place in the queue, counting from 0.
    Fire(usize),
    Set {
        channel: u32,
        rate: f64,
    },
    /// Goes on with another seed's or run's random numbers.
    Reseed {
        seed: u64,
        run: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Intervention {
    /// The state at which it was made. A forced reaction is the step after it.
    pub step: u64,
    pub act: Act,
}

/// In order. Replay honours it, so a script and a [`Start`] are a whole history.
pub type Script = Arc<Vec<Intervention>>;

#[derive(Clone, Debug)]
pub struct Trajectory {
    pub machine: BraneMachine,
    pub script: Script,
    /// How much of the script lies behind.
    pub applied: usize,
    /// The last step, if it was witnessed.
    pub last: Option<Fired>,
}

impl Trajectory {
    pub fn new(machine: BraneMachine) -> Self {
        Self { machine, script: Script::default(), applied: 0, last: None }
    }

    pub fn model(&self) -> &Arc<Model> {
        self.machine.calculus().model()
    }

    pub fn steps(&self) -> u64 {
        self.machine.steps()
    }

    /// The seed and the run whose random numbers it is using.
    pub fn stream(&self, start: &Start) -> (u64, u64) {
        let reseeded = self.script[..self.applied].iter().rev().find_map(|it| match it.act {
            Act::Reseed { seed, run } => Some((seed, run)),
            Act::Fire(_) | Act::Set { .. } => None,
        });
        reseeded.unwrap_or((start.seed, start.run))
    }

    #[inline]
    pub fn step(&mut self) -> Result<LinkId, Halt> {
        let link = self.step_observed(&mut ())?;
        self.last = None;
        Ok(link)
    }

    /// A step that leaves a record of who reacted, and a journal of what changed.
    pub fn step_witnessed(&mut self) -> Result<LinkId, Halt> {
        let mut witness = Witness::new(self.is_forced());
        let link = self.step_observed(&mut witness)?;
        self.last = witness.fired;
        Ok(link)
    }

    #[inline]
    pub fn step_observed(&mut self, observer: &mut impl Observer<Brane>) -> Result<LinkId, Halt> {
        let is_scripted = self.applied < self.script.len();
        let choice = if is_scripted { self.choice()? } else { Choice::Earliest };
        let link = self.machine.step(choice, observer)?;
        if is_scripted {
            self.applied += usize::from(!matches!(choice, Choice::Earliest));
            self.catch_up();
        }
        Ok(link)
    }

    fn due(&self) -> Option<Act> {
        self.script.get(self.applied).filter(|next| next.step == self.steps()).map(|next| next.act)
    }

    fn is_forced(&self) -> bool {
        matches!(self.due(), Some(Act::Fire(_)))
    }

    fn choice(&self) -> Result<Choice, Halt> {
        let Some(Act::Fire(place)) = self.due() else { return Ok(Choice::Earliest) };
        let queue = self.machine.first_queued(place.saturating_add(1));
        queue.get(place).map(|queued| Choice::Entry(queued.id)).ok_or(Halt::NoReaction)
    }

    fn catch_up(&mut self) {
        loop {
            match self.due() {
                Some(Act::Set { channel, rate }) => self.machine.set_rate(channel, rate),
                Some(Act::Reseed { seed, run }) => self.machine.reseed(generator(seed, run)),
                Some(Act::Fire(_)) | None => return,
            }
            self.applied += 1;
        }
    }

    /// Replaces the future with one that starts with `act`.
    pub fn intervene(&mut self, act: Act) {
        let mut script = self.script[..self.applied].to_vec();
        script.push(Intervention { step: self.steps(), act });
        self.follow(script.into());
    }

    /// Turns a state at step 0 into the start of another run, without building it again.
    pub fn restart(&mut self, seed: u64, run: u64) {
        self.machine.reseed(generator(seed, run));
    }

    /// The part of the script that lies behind.
    pub fn past(&self) -> Script {
        self.script[..self.applied].to_vec().into()
    }

    /// Whether a run with `script` passes through this state.
    pub fn lies_on(&self, script: &Script) -> bool {
        script.get(..self.applied) == Some(&self.script[..self.applied])
            && script.get(self.applied).is_none_or(|next| next.step >= self.steps())
    }

    /// Takes the future of `script`, on which this state must lie.
    pub fn follow(&mut self, script: Script) {
        self.script = script;
        self.catch_up();
    }

    /// Whether the two states have the same future, names and all.
    pub fn is_same_state(&self, other: &Self) -> bool {
        let (mut one, mut two) = (self.machine.image(), other.machine.image());
        // Labels are numbered as they come, and the limit is the user's to change.
        let mut same = one.species.len() == two.species.len();
        for (left, right) in one.species.iter_mut().zip(&mut two.species) {
            same &= self.machine.calculus().membrane(left.label)
                == other.machine.calculus().membrane(right.label);
            left.label = right.label;
        }
        one.setup.max_species = two.setup.max_species;
        same && one == two
    }
}

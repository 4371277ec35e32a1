//! A run in progress: a machine, with the interventions that it has had or will have.

use std::sync::Arc;

use super::script::{Act, Forced, Intervention, Script};
use super::tracking::Tracking;
use super::witness::{Fired, Witness};
use crate::chance::Generator;
use crate::encoding::{Brane, BraneMachine, Census};
use crate::machine::fast::{Budget, FastPaths};
use crate::machine::{Choice, Halt, KindId, Observer, Phase, Reaction};
use crate::syntax::{EffectKind, Model};

#[derive(Clone, Debug)]
pub struct Trajectory {
    pub machine: BraneMachine,
    pub script: Script,
    /// How many of the interventions have been made.
    pub applied: usize,
    /// The last step, if it was witnessed.
    pub last: Option<Fired>,
    /// The engine, and the caches of its fast paths.
    pub fast: FastPaths,
    pub tracking: Tracking,
}

impl Trajectory {
    pub fn new(machine: BraneMachine) -> Self {
        Self {
            machine,
            script: Script::default(),
            applied: 0,
            last: None,
            fast: FastPaths::default(),
            tracking: Tracking::default(),
        }
    }

    pub fn model(&self) -> &Arc<Model> {
        self.machine.calculus().model()
    }

    pub fn steps(&self) -> u64 {
        self.machine.steps()
    }

    /// Takes one step, and returns its kind.
    pub fn step(&mut self) -> Result<KindId, Halt> {
        self.advance(Budget::new(1, None)).map(|()| self.machine.last_kind())
    }

    /// Takes a batch of steps within the budget if a fast path accepts them, and otherwise one step.
    #[inline]
    pub fn advance(&mut self, budget: Budget) -> Result<(), Halt> {
        if self.step_batch(budget) == 0 {
            self.step_observed(&mut ())?;
            self.last = None;
        }
        Ok(())
    }

    /// Lets the fast paths take steps within the budget, and returns how many they took. None of
    /// those is an event, and they stop before the script's next intervention.
    pub fn step_batch(&mut self, mut budget: Budget) -> u64 {
        if self.tracking.is_on() {
            return 0;
        }
        if let Some(next) = self.script.get(self.applied) {
            budget.steps = budget.steps.min(next.step.saturating_sub(self.steps()));
        }
        let taken = self.fast.try_steps(&mut self.machine, budget);
        if taken > 0 {
            self.last = None;
            self.catch_up();
        }
        taken
    }

    /// Takes up to `most` steps that are due by `until`. Returns whether it has reached that time.
    pub fn run(&mut self, most: u64, until: Option<f64>) -> Result<bool, Halt> {
        let last = self.steps().saturating_add(most);
        while !until.is_some_and(|until| self.wait_until(until)) {
            if self.steps() == last {
                return Ok(false);
            }
            self.advance(Budget::new(last - self.steps(), until))?;
        }
        Ok(true)
    }

    /// Takes a plain step that leaves a record of who reacted, and a journal of what changed.
    pub fn step_witnessed(&mut self) -> Result<KindId, Halt> {
        self.apply_until(f64::INFINITY)?;
        let mut witness = Witness::new(self.due().is_some());
        let kind = self.step_observed(&mut witness)?;
        self.last = witness.fired;
        Ok(kind)
    }

    /// Takes a plain step, after any changes that the script makes first.
    pub fn step_observed(&mut self, observer: &mut dyn Observer<Brane>) -> Result<KindId, Halt> {
        if self.applied == self.script.len() {
            return self.step_plainly(Choice::Earliest, observer);
        }
        self.apply_until(f64::INFINITY)?;
        let script = self.script.clone();
        let choice = self.choice(&script)?;
        let kind = self.step_plainly(choice, observer)?;
        self.applied += usize::from(!matches!(choice, Choice::Earliest));
        self.catch_up();
        Ok(kind)
    }

    fn step_plainly(
        &mut self,
        choice: Choice<'_>,
        observer: &mut dyn Observer<Brane>,
    ) -> Result<KindId, Halt> {
        let stepped = match self.tracking.is_on() {
            true => self.tracking.step(&mut self.machine, self.applied, choice, observer),
            false => self.machine.step(choice, observer),
        };
        stepped.inspect(|_| self.fast.counts.plain += 1)
    }

    /// The machine in the middle of its next step. See [`crate::machine::Machine::step_up_to`].
    pub fn step_up_to(mut self, last: Phase) -> Result<(BraneMachine, Reaction, usize), Halt> {
        self.apply_until(f64::INFINITY)?;
        let script = self.script.clone();
        let choice = self.choice(&script)?;
        self.machine.step_up_to(choice, last)
    }

    #[inline]
    fn due(&self) -> Option<&Act> {
        self.script.get(self.applied).filter(|next| next.step == self.steps()).map(|next| &next.act)
    }

    fn choice<'a>(&self, script: &'a Script) -> Result<Choice<'a>, Halt> {
        let entry = |place: usize| {
            let queue = self.machine.first_queued(place.saturating_add(1));
            queue.get(place).map(|queued| queued.id).ok_or(Halt::NoReaction)
        };
        match self.due().map(|_| &script[self.applied].act) {
            Some(&Act::Fire(place)) => entry(place).map(Choice::Entry),
            Some(Act::Take(forced)) => {
                let reaction = self.machine.choices(entry(forced.place)?).nth(forced.reaction);
                Ok(Choice::Exactly(reaction.ok_or(Halt::NoReaction)?, &forced.draws))
            }
            _ => Ok(Choice::Earliest),
        }
    }

    /// When the script next changes something, if that is before the next step.
    #[inline]
    pub fn next_change(&self) -> Option<f64> {
        match self.due().filter(|act| !act.is_step())? {
            Act::Wait(time) => Some(*time),
            _ => Some(self.machine.clock()),
        }
    }

    /// Makes the script's changes that come before the next step, and no later than `time`.
    pub fn apply_until(&mut self, time: f64) -> Result<(), Halt> {
        while self.next_change().is_some_and(|change| change <= time) {
            let act = &self.script[self.applied].act;
            self.tracking.before_act(&mut self.machine, act);
            match act {
                Act::Wait(time) => self.machine.set_clock(time.min(self.machine.next_time())),
                Act::Effect(effect) => self.machine.perform(effect)?,
                &Act::Reseed { seed, run, round } => {
                    self.machine.reseed(Generator::new(seed, run, round))
                }
                Act::Fire(_) | Act::Take(_) => {}
            }
            self.tracking.after_act(&self.machine, act, self.applied);
            self.applied += 1;
        }
        Ok(())
    }

    /// Makes the changes that are due at the clock. One that is refused stays due, and the next step
    /// reports why.
    #[inline]
    fn catch_up(&mut self) {
        if self.applied < self.script.len() {
            _ = self.apply_until(self.machine.clock());
        }
    }

    /// Moves the clock on to `time` if no step comes first, and says whether it did. A step at
    /// just that time comes first.
    #[inline]
    pub fn wait_until(&mut self, time: f64) -> bool {
        if self.next_change().is_some() && self.apply_until(time).is_err() {
            return false;
        }
        let is_there = self.next_change().is_some() || self.machine.next_time() > time;
        if is_there && time > self.machine.clock() {
            self.machine.set_clock(time);
        }
        is_there
    }

    /// The time of the last step or change, whichever is later.
    fn settled_clock(&self) -> f64 {
        let recent =
            self.script[..self.applied].iter().rev().take_while(|it| it.step == self.steps());
        let waits =
            recent.filter_map(|it| if let Act::Wait(time) = it.act { Some(time) } else { None });
        waits.fold(self.machine.time(), f64::max)
    }

    /// Turns the clock back to the last thing that happened.
    pub fn forget_wait(&mut self) {
        self.machine.set_clock(self.settled_clock());
    }

    /// Reads an effect as an intervention. A param or a rate is set to the value that it has now,
    /// so that the history shows the number.
    pub fn act(&self, text: &str) -> Result<Act, String> {
        let (model, mut effect) = (self.model(), self.model().parse_effect(text)?);
        if let EffectKind::SetValue(id, expr) = &effect.kind {
            model.check_settable(*id)?;
            let value = Census::new(&self.machine).evaluate(expr);
            if value.to_f64().is_finite() {
                effect = model.parse_effect(&format!("set {} = {value}", model.value_name(*id)))?;
            }
        }
        Ok(Act::Effect(effect.into()))
    }

    /// Replaces the future with one that starts with `act`, at the clock. A refusal changes nothing.
    pub fn intervene(&mut self, act: Act) -> Result<(), Halt> {
        let (old, clock) = ((self.script.clone(), self.applied), self.machine.clock());
        let wait = (clock > self.settled_clock() && !act.is_step()).then_some(Act::Wait(clock));
        let acts =
            wait.into_iter().chain([act]).map(|act| Intervention { step: self.steps(), act });
        self.script = Arc::new(self.script[..self.applied].iter().cloned().chain(acts).collect());
        self.apply_until(clock).inspect_err(|_| (self.script, self.applied) = old)
    }

    /// Replaces the future with one that starts with these steps.
    pub fn force(&mut self, way: Vec<Forced>) {
        let take =
            |(forced, step): (Forced, u64)| Intervention { step, act: Act::Take(forced.into()) };
        let way = way.into_iter().zip(self.steps()..).map(take);
        self.script = Arc::new(self.script[..self.applied].iter().cloned().chain(way).collect());
    }

    /// The interventions that have been made.
    pub fn past(&self) -> Script {
        self.script[..self.applied].to_vec().into()
    }

    /// Whether a run with `script` passes through this state.
    pub fn lies_on(&self, script: &Script) -> bool {
        let is_ahead = |next: &Intervention| match next.act {
            _ if next.step != self.steps() => next.step > self.steps(),
            Act::Wait(time) => time >= self.machine.clock(),
            _ => next.act.is_step() || self.machine.clock() == self.settled_clock(),
        };
        script.get(..self.applied) == Some(&self.script[..self.applied])
            && script.get(self.applied).is_none_or(is_ahead)
    }

    /// Takes the future of `script`, on which this state must lie.
    pub fn follow(&mut self, script: Script) {
        self.script = script;
        self.catch_up();
    }
}

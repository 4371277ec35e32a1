//! Stopping in the middle of a step, so that the debugger can show one phase.

use super::calculus::Calculus;
use super::halt::Halt;
use super::journal::Phase;
use super::next::Choice;
use super::observer::Observer;
use super::reaction::Reaction;
use super::state::Machine;

/// Notes what the phases before the last one leave behind.
struct UpTo {
    last: Phase,
    journal_start: usize,
    reaction: Reaction,
}

impl<C> Observer<C> for UpTo {
    fn after(&mut self, phase: Phase, machine: &Machine<C>, reaction: &Reaction) {
        self.reaction = *reaction;
        if phase < self.last {
            self.journal_start = machine.tree.journal().len();
        }
    }
}

impl<C: Calculus> Machine<C> {
    /// Takes a step up to the end of its `last` phase. Returns the machine at that point, the
    /// reaction, and the index in the journal at which the records of that phase start.
    pub fn step_up_to(
        mut self,
        choice: Choice<'_>,
        last: Phase,
    ) -> Result<(Self, Reaction, usize), Halt> {
        let step = self.next(choice)?;
        self.risk_of_step(&step.firing)?;
        let mut observer = UpTo { last, journal_start: 0, reaction: step.firing.reaction };
        self.fire(step, last, &mut observer);
        Ok((self, observer.reaction, observer.journal_start))
    }

    /// Turns a machine in the middle of a step into one whose reactions can be read. Looking draws
    /// no random number, so the entries that the step has changed have no time, and it cannot be run.
    pub fn into_preview(mut self) -> Self {
        self.tree.dup();
        self.reactions.queue.draws_times = false;
        self.reactions.clock = self.clock();
        self.reactions.mark_changes(&mut self.tree, &self.calculus);
        self.reactions.update_queue(&mut self.tree, &self.calculus);
        self
    }
}

//! Stopping in the middle of a step, to look.

use super::{Calculus, Choice, Halt, Machine, Observer, Phase, Reaction};

struct UpTo {
    last: Phase,
    journal_start: usize,
    /// `cow` may give a reactant another node.
    reaction: Reaction,
}

impl<C: Calculus> Observer<C> for UpTo {
    fn after(&mut self, phase: Phase, machine: &Machine<C>, reaction: &Reaction) {
        self.reaction = *reaction;
        if phase < self.last {
            self.journal_start = machine.tree.journal().len();
        }
    }

    fn lets_pass(&mut self, phase: Phase, machine: &Machine<C>, reaction: &Reaction) -> Option<()> {
        self.after(phase, machine, reaction);
        (phase < self.last).then_some(())
    }
}

impl<C: Calculus> Machine<C> {
    /// Gives the machine after the `last` phase of a step, the reaction, and where that phase's records
    /// start in the journal.
    pub fn step_up_to(
        mut self,
        choice: Choice<'_>,
        last: Phase,
    ) -> Result<(Self, Reaction, usize), Halt> {
        self.tree.norm();
        let mut next = self.next(choice)?;
        let products = self.prepare(&mut next, choice)?;
        self.risk(&next.reaction, C::growth(&products))?;
        let mut observer = UpTo { last, journal_start: 0, reaction: next.reaction };
        self.fire(&next, products, &mut observer);
        Ok((self, observer.reaction, observer.journal_start))
    }

    /// Turns a machine in the middle of a step into one whose reactions can be read. Those that
    /// the step has changed have no time, so it cannot be run.
    pub fn into_preview(mut self) -> Self {
        self.tree.dup();
        self.reactions.queue.draws = false;
        self.reactions.settle(&mut self.tree, &self.calculus);
        self
    }
}

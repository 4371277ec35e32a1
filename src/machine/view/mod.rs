//! Looking at a machine. Nothing here changes it or draws a random number.

mod entry;
mod queue;

pub use self::queue::Queued;
use super::calculus::Calculus;
use super::halt::Halt;
use super::ids::KindId;
use super::state::Machine;
use super::tree::Tree;

impl<C: Calculus> Machine<C> {
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    pub fn calculus(&self) -> &C {
        &self.calculus
    }

    pub fn steps(&self) -> u64 {
        self.tree.step
    }

    /// The work that passes over whole pools have taken so far, as a rough number of ordinary steps.
    #[inline]
    pub fn extra_work(&self) -> u64 {
        const MEMBERS_PER_STEP: u64 = 4;
        self.reactions.members_passed / MEMBERS_PER_STEP
    }

    /// The time of the last step.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The kind of the last step that this machine took.
    pub fn last_kind(&self) -> KindId {
        self.last_kind
    }

    /// When the next step is due. It is infinite if there is none.
    #[inline]
    pub fn next_time(&self) -> f64 {
        let reaction = self.reactions.queue.epoch + self.reactions.queue.times.earliest();
        let time = self.calculus.next_scheduled().map_or(reaction, |(time, _)| time.min(reaction));
        if self.alarm < time { self.alarm.max(self.clock()) } else { time }
    }

    /// How often each channel has fired.
    pub fn fired(&self) -> &[u64] {
        &self.fired
    }

    /// Why the next step cannot be taken, where that is clear without working out its products.
    pub fn obstacle(&self) -> Option<Halt> {
        self.earliest().err()
    }

    /// Roughly how much memory a copy of the machine takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.tree.heap_bytes()
            + self.reactions.heap_bytes()
            + self.calculus.heap_bytes()
            + size_of_val(&self.fired[..])
    }
}

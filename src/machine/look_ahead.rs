//! Finding the next step when rates or conditions read the time.
//!
//! The queue then holds more than steps: candidates that come at a bound on a varying rate, the ends
//! of the windows in which those bounds hold, and times at which a search gave up. After every change
//! the machine works through those until a real step is first. That depends on the state alone, so
//! neither sampling nor pausing can change a trajectory.

use super::calculus::Calculus;
use super::halt::Halt;
use super::ids::{EntryIndex, KindId};
use super::interval::Interval;
use super::kinds::Timing;
use super::next::Due;
use super::reactions::{Context, Pair};
use super::state::Machine;
use super::windows::Window;
use crate::chance::Generator;
use crate::number::Number;

/// Looking ahead gives up after as much work as this many rejections, and some more for each species.
const MOST_WORK: u64 = 2_000_000;
const MOST_WORK_PER_SPECIES: u64 = 256;
/// A search for a deadline that gives up has taken about as long as this many rejections.
const WORK_OF_A_SEARCH: u64 = 500;
/// New bounds take about as long as this many rejections, and one more for each member of a pool.
const WORK_OF_A_WINDOW: u64 = 32;
/// A rate such as `time^2 * exp(-time)` fades, and overflows into NaN long after. So a rate that
/// first has no value beyond this time is taken to have faded.
const HORIZON: f64 = 1e15;
/// A forced reaction is drawn by rejection too, but its rate may be 0. This many tries are made.
const MOST_TRIES: usize = 1000;

impl<C: Calculus> Machine<C> {
    /// Works through the queue until a real step is first, or nothing is left.
    #[inline(always)]
    pub(super) fn look_ahead(&mut self) {
        if self.calculus.kinds().has_other_timing {
            self.find_next_step();
        }
    }

    #[inline(never)]
    fn find_next_step(&mut self) {
        let mut work_left = MOST_WORK + MOST_WORK_PER_SPECIES * self.tree.species() as u64;
        self.stalled = None;
        loop {
            self.set_alarm();
            let Some((kind, work)) = self.dismiss_first() else { return };
            let Some(left) = work_left.checked_sub(work) else {
                self.stalled = Some(kind);
                return self.set_alarm();
            };
            work_left = left;
        }
    }

    fn set_alarm(&mut self) {
        let window = self.windows.first_to_end().map_or(f64::INFINITY, |window| window.end);
        let instant = self.reactions.instants.first().map_or(f64::INFINITY, |(time, _)| time);
        self.alarm = window.min(instant);
    }

    /// Deals with what is first if it is not a step, and returns its kind and the work that it took.
    fn dismiss_first(&mut self) -> Option<(KindId, u64)> {
        if let Some(window) = self.windows.first_to_end().filter(|it| it.end <= self.next_time()) {
            self.reactions.wait_until(window.end);
            return Some(self.open_window(window.next()));
        }
        match self.first_due()? {
            Due::Scheduled(kind, _) => {
                self.calculus.search_on(&self.tree).then_some((kind, WORK_OF_A_SEARCH))
            }
            Due::Instant(pool, _) => {
                let context = Context { tree: &self.tree, calculus: &self.calculus };
                let kind = self.reactions.pools[pool as usize].pool.kind;
                self.reactions.search_on(context, pool).then_some((kind, WORK_OF_A_SEARCH))
            }
            due @ Due::Stochastic(index, time) => {
                let window = self.windows.of(self.reactions.pool_of(index).pool.kind)?;
                self.dismiss_candidate(index, time, (window, self.time_of(due)))
            }
        }
    }

    /// Rejects the candidate of a varying rate, or narrows a window in which the rate has no bound.
    fn dismiss_candidate(
        &mut self,
        index: EntryIndex,
        since_epoch: f64,
        (mut window, time): (Window, f64),
    ) -> Option<(KindId, u64)> {
        if self.reactions.queue.entries[index as usize].propensity == f64::INFINITY {
            // The queue's time may lie anywhere in the window, which is narrowed down to the fault.
            return match window.times().is_point() {
                false => Some(self.open_window(window.halved(time))),
                true => (time > HORIZON).then(|| self.open_window(window.closed())),
            };
        }
        // The test is made on a copy. If it passes, the step repeats its draws.
        let mut generator = self.reactions.queue.generator.clone();
        let (_, is_accepted) = self.test_candidate(index, window.nearest(time), &mut generator);
        if is_accepted == Some(true) {
            return None;
        }
        (self.reactions.queue.generator, self.reactions.queue.now) = (generator, since_epoch);
        window.rejections += 1;
        self.windows.set(window);
        self.reactions.redraw(index, &mut self.tree, &self.calculus);
        Some(match is_accepted {
            None => self.open_window(Window {
                width: window.width,
                ..Window::first(window.kind, window.nearest(time))
            }),
            _ if window.rejections > window.allowance => self.open_window(window.halved(time)),
            _ => (window.kind, 1),
        })
    }

    /// Draws a reaction of an entry by its bounds, and accepts it with the chance rate / bound. The
    /// answer is `None` if the rate at that time is negative or not finite.
    fn test_candidate(
        &mut self,
        index: EntryIndex,
        time: f64,
        generator: &mut Generator,
    ) -> (Pair, Option<bool>) {
        let pair = self.reactions.draw(self.context(), index, generator);
        let queued = self.reactions.pool_of(index);
        let bound = match self.reactions.pair_of(index) {
            Some(_) => self.reactions.queue.entries[index as usize].propensity,
            None => queued.propensity(self.context(), Some(pair)),
        };
        let kind = queued.pool.kind;
        self.calculus.set_window(kind, Interval::point(time));
        let rate = queued.propensity(self.context(), Some(pair));
        self.calculus
            .set_window(kind, self.windows.of(kind).map_or(Interval::EMPTY, Window::times));
        (pair, (rate < f64::INFINITY).then_some(generator.uniform() * bound < rate))
    }

    /// Replaces a kind's window and its bounds. Returns the kind, and the work that it took.
    fn open_window(&mut self, window: Window) -> (KindId, u64) {
        self.version.state += 1;
        self.calculus.set_window(window.kind, window.times());
        let context = Context { tree: &self.tree, calculus: &self.calculus };
        let members = self.reactions.mark_kinds(context, |kind| kind == window.kind);
        self.reactions.update_queue(&mut self.tree, &self.calculus);
        // Finding the kind's pools takes a quick pass over all pools.
        let allowance = WORK_OF_A_WINDOW + members + self.tree.species() as u64 / 32;
        self.windows.set(Window { allowance, ..window });
        (window.kind, allowance / 8)
    }

    /// Draws the reaction of the entry that is first. For a varying rate that repeats the draws of
    /// the test which it has passed, because numbers that have been looked at must not be used again.
    #[inline(always)]
    pub(super) fn draw_first(&self, index: EntryIndex, generator: &mut Generator) -> Pair {
        let pair = self.reactions.draw(self.context(), index, generator);
        if self.reactions.pool_of(index).pool.timing == Timing::VaryingRate {
            generator.bits();
        }
        pair
    }

    /// The generator for a step or a change that takes the place of the first step.
    pub(super) fn unseen_generator(&self) -> Generator {
        let mut generator = self.reactions.queue.generator.clone();
        if let Ok(Due::Stochastic(index, _)) = self.earliest()
            && self.reactions.pool_of(index).pool.timing == Timing::VaryingRate
        {
            self.draw_first(index, &mut generator);
        }
        generator
    }

    /// Draws a reaction of an entry that is forced at `time`, by the rates at that time.
    pub(super) fn draw_forced(
        &mut self,
        index: EntryIndex,
        time: f64,
        generator: &mut Generator,
    ) -> Pair {
        let (queued, entry) =
            (self.reactions.pool_of(index), self.reactions.queue.entries[index as usize]);
        if queued.pool.timing != Timing::VaryingRate || entry.pair.is_some() {
            return self.reactions.draw(self.context(), index, generator);
        }
        let mut tries = (0..MOST_TRIES).map(|_| self.test_candidate(index, time, generator));
        let accepted = tries.find(|&(_, is_accepted)| is_accepted == Some(true));
        accepted
            .map_or_else(|| self.reactions.draw(self.context(), index, generator), |(pair, _)| pair)
    }

    /// Forgets all that looking ahead has found out beyond the clock, before a change is made there.
    /// Waiting times have no memory, so drawing all of them afresh is exact.
    pub(super) fn restart_windows(&mut self) {
        if self.windows.0.is_empty() {
            return;
        }
        let (clock, queue) = (self.clock(), &mut self.reactions.queue);
        (0..queue.entries.len() as EntryIndex).for_each(|index| queue.discard_time(index));
        (queue.epoch, queue.now) = (clock, 0.0);
        for window in &mut self.windows.0 {
            *window = Window::first(window.kind, clock);
            self.calculus.set_window(window.kind, window.times());
        }
        self.reactions.mark_kinds(Context { tree: &self.tree, calculus: &self.calculus }, |_| true);
    }

    /// A copy of the calculus whose formulas give the varying rates at one time, instead of bounds.
    pub(super) fn calculus_at(&self, time: f64) -> C {
        let mut calculus = self.calculus.clone();
        self.windows.0.iter().for_each(|it| calculus.set_window(it.kind, Interval::point(time)));
        calculus
    }

    #[cold]
    pub(super) fn explain_stall(&self, kind: KindId) -> Halt {
        let (who, time) = (self.calculus.describe(kind), Number::Real(self.next_time()));
        let text = format!(
            "{who} does not fire before time {time}, and the search for a later time was given up. \
             Its bounds stay far from its value, as they do when terms that read `time` cancel"
        );
        Halt::Fault(text.into())
    }
}

//! Where the followed cell is at each moment of the history.
//!
//! It is traced forward and backward from the anchor, which is the moment at which it was picked. The
//! choices at each moment are fixed, so a place that has been forgotten comes out the same again.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use crate::debug::OnProgress;
use crate::debug::history::{Stop, interrupted};
use crate::debug::timeline::Timeline;
use crate::error::Result;
use crate::sim::{Moment, Place, Script, Story, Trajectory, TransferLog};
use crate::snapshot::Followed;

/// The most steps that are traced in one go.
pub const STRETCH: u64 = 1 << 14;
/// Far from where it is needed, the place is kept only at every so many steps.
const SPACING: u64 = 2048;

pub struct Trail {
    anchor: Moment,
    /// The place at each known moment, with the story of the change before it if that is known too.
    known: BTreeMap<Moment, (Place, Option<Story>)>,
    /// The size at which `known` is next thinned.
    capacity: usize,
    /// The script of the line of history on which the moments lie.
    script: Script,
    stream: (u64, u64),
}

fn first_of(step: u64) -> Moment {
    Moment { step, applied: 0 }
}

/// Replays the steps after `steps.start()` and the interventions around them, while transfer logs are kept.
/// `visit` sees the state at the beginning, after each step and at the end.
pub fn replay(
    timeline: &mut Timeline,
    steps: RangeInclusive<u64>,
    on_progress: OnProgress<'_>,
    mut visit: impl FnMut(&mut Trajectory),
) -> Result<()> {
    let (history, script) = (&mut timeline.history, &timeline.present.script);
    // The state at a step may be past some interventions already, so the replay starts one earlier.
    let mut state = match *steps.start() > history.first_step() {
        true => history.replay(script, steps.start() - 1, on_progress).ok_or_else(interrupted)?,
        false => Trajectory::clone(&history.first.state),
    };
    state.script = script.clone();
    state.keep_transfer_logs(usize::MAX);
    visit(&mut state);
    let stop = history.run_with(&mut state, *steps.end(), on_progress, |state, _| {
        state.step().map(|_| visit(state)).map(|()| false)
    });
    if stop == Stop::Interrupted {
        return Err(interrupted());
    }
    _ = state.apply_until(f64::INFINITY);
    visit(&mut state);
    Ok(())
}

impl Trail {
    pub fn new(timeline: &Timeline, Followed { picked, known }: &Followed) -> Self {
        Self {
            anchor: picked.0,
            known: known.iter().chain([picked]).map(|&(at, place)| (at, (place, None))).collect(),
            capacity: 0,
            script: timeline.present.script.clone(),
            stream: (timeline.start.seed, timeline.start.run),
        }
    }

    /// The anchor decides everything. The place at the present only saves a replay.
    pub fn stored(&self, present: Moment) -> Followed {
        let known = self.at(present).map(|(place, _)| (present, place));
        Followed {
            picked: (self.anchor, self.known[&self.anchor].0),
            known: known.into_iter().collect(),
        }
    }

    pub fn at(&self, moment: Moment) -> Option<(Place, Option<Story>)> {
        self.known.get(&moment).copied()
    }

    /// The known stories of the changes after one moment, up to another.
    pub fn stories(
        &self,
        after: Moment,
        last: Moment,
    ) -> impl DoubleEndedIterator<Item = (Moment, Story)> {
        let known = self.known.range(after..=last.max(after)).filter(move |it| *it.0 > after);
        known.filter_map(|(&at, &(_, story))| Some((at, story?)))
    }

    pub fn story_of_step(&self, step: u64) -> Option<Story> {
        let (at, &(_, story)) = self.known.range(first_of(step)..).next()?;
        story.filter(|it| at.step == step && it.kind.is_some())
    }

    pub fn is_touched_by(&self, step: u64) -> bool {
        self.story_of_step(step).is_some_and(|story| story.is_touched)
    }

    /// Changes to another script. If it differs, returns the last moment that both lines can share.
    pub fn fork(&mut self, script: &Script) -> Option<Moment> {
        if Arc::ptr_eq(script, &self.script) {
            return None;
        }
        let old = std::mem::replace(&mut self.script, script.clone());
        let applied = old.iter().zip(script.iter()).take_while(|(old, new)| old == new).count();
        let step =
            old.get(applied).into_iter().chain(script.get(applied)).map(|it| it.step).min()?;
        Some(Moment { step, applied })
    }

    /// Forgets all after a fork, and moves the anchor back to before it. Returns false if the cell is
    /// not known to exist there.
    pub fn keep_until(&mut self, fork: Moment) -> bool {
        self.known.retain(|&at, _| at <= fork);
        let last = self.known.last_key_value().map(|(&at, _)| at);
        self.anchor = self.anchor.min(last.unwrap_or_default());
        self.at(self.anchor).is_some_and(|it| it.0 != Place::Unborn)
    }

    /// Traces the cell forward through those transfer logs that start at a known place after the anchor.
    pub fn extend(&mut self, logs: Vec<TransferLog>) {
        for log in logs.iter().filter(|it| it.from >= self.anchor).collect::<Vec<_>>() {
            if let Some((place, _)) = self.at(log.from) {
                let story = log.forward(place, self.stream);
                self.known.insert(log.to, (story.after, Some(story)));
                self.thin(log.to.step);
            }
        }
    }

    /// Keeps the memory bounded. What lies within two stretches of the step `near` stays.
    fn thin(&mut self, near: u64) {
        if self.known.len() > self.capacity {
            let is_kept = |at: Moment| {
                at.step.abs_diff(near) <= 2 * STRETCH || at.step.is_multiple_of(SPACING)
            };
            self.known.retain(|&at, _| is_kept(at) || at == self.anchor);
            self.capacity = self.known.len() + 2 * STRETCH as usize;
        }
    }

    /// Finds the cell's place at the present, and the story of the last change.
    pub fn reach_present(
        &mut self,
        timeline: &mut Timeline,
        on_progress: OnProgress<'_>,
    ) -> Result<()> {
        let now = timeline.present.moment();
        let has_no_story = now == self.anchor || now.step == timeline.history.first_step();
        if self.at(now).is_some_and(|(_, story)| story.is_some() || has_no_story) {
            return Ok(());
        }
        // Whoever steps back once is likely to step back again.
        let lead = if now < self.anchor { SPACING / 2 } else { 1 };
        self.trace(timeline, now.step.saturating_sub(lead)..=now.step, on_progress)
    }

    /// Finds the story of each of these steps but the first. They must span at most a stretch.
    pub fn learn(
        &mut self,
        timeline: &mut Timeline,
        steps: RangeInclusive<u64>,
        on_progress: OnProgress<'_>,
    ) -> Result<()> {
        let has_start = self
            .known
            .range(first_of(*steps.start())..first_of(steps.start() + 1))
            .next()
            .is_some();
        if has_start && steps.clone().skip(1).all(|step| self.story_of_step(step).is_some()) {
            return Ok(());
        }
        self.trace(timeline, steps, on_progress)
    }

    /// Does the same for those of the steps that a forward run cannot trace as it takes them.
    pub fn learn_before_anchor(
        &mut self,
        timeline: &mut Timeline,
        steps: RangeInclusive<u64>,
        on_progress: OnProgress<'_>,
    ) -> Result<()> {
        match *steps.start() < self.anchor.step {
            true => self.learn(
                timeline,
                *steps.start()..=self.anchor.step.min(*steps.end()),
                on_progress,
            ),
            false => Ok(()),
        }
    }

    /// The latest of these steps that touches the cell.
    pub fn last_touch(
        &mut self,
        timeline: &mut Timeline,
        Range { start, mut end }: Range<u64>,
        on_progress: OnProgress<'_>,
    ) -> Result<Option<u64>> {
        let mut length = 16;
        while end > start.max(1) {
            let from = end.saturating_sub(length).max(start).max(1);
            self.learn(timeline, from - 1..=end - 1, on_progress)?;
            let touch = (from..end).rfind(|&step| self.is_touched_by(step));
            if touch.is_some()
                || self.story_of_step(from).is_none_or(|it| it.before == Place::Unborn)
            {
                return Ok(touch);
            }
            (end, length) = (from, STRETCH.min(8 * length));
        }
        Ok(None)
    }

    /// Traces the cell through these steps, from the nearest known places on the anchor's side.
    fn trace(
        &mut self,
        timeline: &mut Timeline,
        steps: RangeInclusive<u64>,
        on_progress: OnProgress<'_>,
    ) -> Result<()> {
        let (low, high) = steps.into_inner();
        let before = self.known.range(self.anchor..first_of(low + 1).max(self.anchor)).next_back();
        let start = before.map_or(self.anchor, |(&at, _)| at).step;
        if !timeline.open_history_to(start.min(low), on_progress) {
            return Err(interrupted());
        }
        if high >= self.anchor.step {
            replay(timeline, start..=high, on_progress, |state| {
                self.extend(state.take_transfer_logs())
            })?;
        }
        if first_of(low) >= self.anchor {
            return Ok(());
        }
        let after = self.known.range(first_of(high + 1).min(self.anchor)..).next();
        let (mut end, low) =
            (after.map_or(self.anchor, |(&at, _)| at), low.max(timeline.history.first_step()));
        loop {
            let (from, mut logs) =
                (end.step.saturating_sub(STRETCH).max(low).min(end.step), Vec::new());
            replay(timeline, from..=end.step, on_progress, |state| {
                logs.extend(state.take_transfer_logs())
            })?;
            for log in logs.iter().rev() {
                if let Some((place, known_story)) =
                    self.known.get_mut(&log.to).filter(|_| log.to == end)
                {
                    let story = *known_story.insert(log.backward(*place, self.stream));
                    self.known.entry(log.from).or_insert((story.before, None));
                    end = log.from;
                }
            }
            self.thin(from);
            // The second case is a snapshot that names a moment which its history does not have.
            if from <= low || end.step > from {
                return Ok(());
            }
        }
    }
}

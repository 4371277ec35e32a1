//! Following one cell: the commands, and keeping up with it as the run moves.

mod life;
mod trail;
mod words;

use self::life::{Life, MOST_CURVES};
use self::trail::{STRETCH, Trail};
use super::breakpoints::Breakpoints;
use super::picture::Plot;
use super::timeline::Timeline;
use super::{Debugger, Direction, OnProgress, Progress, Reason, Scene, running};
use crate::error::{Result, fail};
use crate::machine::{NodeId, Phase, ROOT};
use crate::number::Number;
use crate::sim::{Place, Story};
use crate::snapshot::Followed;
use crate::syntax::CellColumn;
use crate::text::quoted;

/// A command takes this many steps in sight of the followed cell. After that it is quicker to use the
/// fast paths, and to trace the cell by a replay.
const MOST_LOGS: usize = 4096;

pub struct Follower {
    trail: Trail,
    /// What the plot shows: the traits and the `let`s that read them, then the molecules, and last the cells inside.
    columns: Vec<CellColumn>,
    /// This is recorded only once a plot has asked for it.
    life: Option<Life>,
}

impl Follower {
    pub(super) fn new(timeline: &Timeline, stored: &Followed) -> Self {
        let model = &timeline.start.model;
        let columns_of =
            |query| model.parse_per_cell(query).map(|it| it.columns).unwrap_or_default();
        let mut columns = columns_of("any");
        columns.extend(columns_of("count(any) per any"));
        Self { trail: Trail::new(timeline, stored), columns, life: None }
    }

    pub(super) fn stored(&self, timeline: &Timeline) -> Followed {
        self.trail.stored(timeline.present.moment())
    }

    /// Where the cell is in the displayed state, and what led there. It is `None` if tracing the cell
    /// to this state was interrupted.
    fn whereabouts(&self, timeline: &Timeline) -> Option<(Place, Option<Story>)> {
        let Some(phase) = timeline.scene().phase() else {
            return self.trail.at(timeline.present.moment());
        };
        let story = self.trail.story_of_step(timeline.present.steps())?;
        let place = match phase {
            Phase::Next => story.before,
            Phase::Cow | Phase::Dup => story.after_cow,
            // Flat mode gives each daughter a species of its own only in the next phase.
            Phase::Apply if node(&timeline.scene(), story.before_norm).is_none() => story.after_cow,
            Phase::Apply | Phase::Rename => story.before_norm,
            Phase::Norm => story.after,
        };
        Some((place, Some(story)))
    }

    /// Traces the cell to the present. Returns false if it is not on this line of history.
    fn catch_up(&mut self, timeline: &mut Timeline, on_progress: OnProgress<'_>) -> bool {
        let logs = timeline.present.take_transfer_logs();
        timeline.present.stop_tracking();
        if let Some(fork) = self.trail.fork(&timeline.present.script) {
            self.life.iter_mut().for_each(|life| life.forget_from(fork.step));
            if !self.trail.keep_until(fork) {
                return false;
            }
        }
        self.trail.extend(logs);
        // An interruption leaves the cell's place unknown, and the next command goes on with it.
        if self.trail.reach_present(timeline, on_progress).is_ok()
            && let Some(life) = &mut self.life
        {
            _ = life.catch_up(&mut self.trail, &self.columns, timeline, on_progress);
        }
        true
    }

    /// Runs by at most one stretch. Returns why it stopped early, and whether that was at a step that
    /// touches the cell.
    pub(super) fn run(
        &mut self,
        (timeline, breakpoints): (&mut Timeline, &mut Breakpoints),
        (direction, steps): (Direction, u64),
        stops_at_touch: bool,
        on_progress: OnProgress<'_>,
    ) -> (Option<Reason>, bool) {
        let (now, Self { trail, columns, life }) = (timeline.present.steps(), self);
        if trail.reach_present(timeline, on_progress).is_err() {
            return (None, false);
        }
        if direction == Direction::Backward {
            let earlier = now.saturating_sub(steps)..now;
            let touch = stops_at_touch
                .then(|| trail.last_touch(timeline, earlier, &mut |_| true).ok())
                .flatten()
                .flatten();
            let reason = running::backward(
                timeline,
                breakpoints,
                touch.map_or(steps, |it| now - it),
                on_progress,
            );
            return (reason, touch == Some(timeline.present.steps()));
        }
        _ = trail.learn_before_anchor(timeline, now..=now + steps, &mut |_| true);
        timeline.present.keep_transfer_logs(usize::MAX);
        let mut is_touched = false;
        let on_step = &mut |state: &mut crate::sim::Trajectory| {
            trail.extend(state.take_transfer_logs());
            life.iter_mut().for_each(|life| life.observe(trail, columns, state));
            is_touched =
                stops_at_touch && state.steps() > now && trail.is_touched_by(state.steps());
            is_touched
        };
        (running::forward(timeline, breakpoints, steps, Some(on_step), on_progress), is_touched)
    }
}

/// The species of a cell in a scene.
fn node(scene: &Scene<'_>, place: Place) -> Option<NodeId> {
    scene.machine.tree().find(place.name()?)
}

impl Debugger {
    /// Picks one copy of the species with this name. Without a name, it says what is followed.
    pub(super) fn follow(&mut self, text: &str) -> Result<String> {
        if text.is_empty() {
            let nothing = || format!("No cell is followed; {}.", self.how_to_follow());
            return Ok(self.followed_line().unwrap_or_else(nothing));
        }
        self.timeline.require_whole_step()?;
        let (present, scene) = (self.present(), Scene::of(self.present()));
        let id = match text.parse().ok().and_then(|name| scene.tree.find(name)) {
            None => fail!("no species has the name {} now; {}", quoted(text), self.how_to_follow()),
            Some(ROOT) => fail!("the root is not a cell; follow a species inside it"),
            Some(id) => id,
        };
        let which = match scene.tree.instances(id) {
            copies if copies == Number::ONE => String::new(),
            copies => format!("one of the {copies} copies of "),
        };
        let said = format!(
            "Following {which}{}. `next` and `previous` go to the steps that touch it.",
            scene.introduce(id)
        );
        let picked = (present.moment(), Place::of(scene.tree[id].name()));
        self.follower =
            Some(Follower::new(&self.timeline, &Followed { picked, known: Vec::new() }));
        Ok(said)
    }

    /// Gives an example of `follow` that works in the present state.
    pub(super) fn how_to_follow(&self) -> String {
        let tree = self.present().machine.tree();
        match tree.children(ROOT).next().map(|id| tree[id].name()) {
            Some(name) => format!("`follow {name}` picks a cell of the species {name}"),
            None => "there is no cell to follow now".to_owned(),
        }
    }

    pub(super) fn unfollow(&mut self) -> Result<String> {
        match self.follower.take() {
            Some(_) => Ok("No cell is followed any more.".to_owned()),
            None => fail!("no cell is followed"),
        }
    }

    /// Goes to the next or the previous step that touches the followed cell.
    pub(super) fn go_to_touch(
        &mut self,
        direction: Direction,
        on_progress: OnProgress<'_>,
    ) -> Result<Option<Reason>> {
        let Self { timeline, follower: Some(follower), .. } = self else {
            fail!("no cell is followed; {}", self.how_to_follow());
        };
        let now = timeline.present.steps();
        if direction == Direction::Backward {
            let Some(step) = follower.trail.last_touch(timeline, 0..now, on_progress)? else {
                fail!("no earlier step touches the followed cell");
            };
            return Ok(timeline.seek(step, on_progress));
        }
        if matches!(follower.trail.at(timeline.present.moment()), Some((Place::Gone, _))) {
            fail!("the followed cell has ended, so no later step touches it");
        }
        timeline.end_walk();
        loop {
            let parts = (&mut *timeline, &mut Breakpoints::default());
            match follower.run(parts, (direction, STRETCH), true, on_progress) {
                (None, false) if on_progress(Progress::Step(timeline.present.steps())) => {}
                (None, false) => return Ok(Some(Reason::Interrupted)),
                (reason, _) => return Ok(reason),
            }
        }
    }

    /// Lets the steps of the next command be traced as they are taken.
    pub(super) fn watch_followed(&mut self) {
        if self.follower.is_some() {
            self.timeline.present.keep_transfer_logs(MOST_LOGS);
        }
    }

    pub(super) fn catch_up_with_followed(&mut self, on_progress: OnProgress<'_>) {
        if self.follower.take_if(|it| !it.catch_up(&mut self.timeline, on_progress)).is_some() {
            let lost =
                "The followed cell is not on this line of history, so it is followed no more.";
            self.notices.push(lost.to_owned());
        }
        self.timeline.present.stop_tracking();
    }

    /// Makes the plot show the followed cell's life from now on, if there is one.
    pub(super) fn record_life(&mut self) {
        self.follower.iter_mut().for_each(|it| _ = it.life.get_or_insert_default());
    }

    /// Plots the values of the followed cell that have these names, or the usual ones for no names.
    pub fn plot_of_life(&self, names: &[String]) -> Option<Plot> {
        let Follower { life, columns, .. } = self.follower.as_ref()?;
        Some(life.as_ref()?.plot(columns, names, self.scene().machine))
    }

    /// The names of the values that the plot of the followed cell can show, if a cell is followed.
    pub(super) fn plottable_values(&self) -> impl Iterator<Item = &str> {
        let columns = self.follower.iter().flat_map(|it| &it.columns);
        // The last column counts the inner cells, and its heading is not a name.
        columns.take(MOST_CURVES).map(|it| it.text()).filter(|it| !it.contains('('))
    }

    pub fn is_following(&self) -> bool {
        self.follower.is_some()
    }

    /// The species of the followed cell in the displayed state.
    pub fn followed(&self) -> Option<NodeId> {
        node(&self.scene(), self.follower.as_ref()?.whereabouts(&self.timeline)?.0)
    }
}

//! The debugger's commands `find`, `chance`, `wait`, `steady` and `explore`, which ask about all the
//! runs from the present state.

use super::timeline::Timeline;
use super::{Command, Line, OnProgress, Page, Progress, Reason, Tone};
use crate::error::{Error, Result, fail};
use crate::explore::{self, Found, Goal, Search, Survey};
use crate::sim::{Census, Forced, Trajectory};
use crate::syntax::{Expr, exprs_of};
use crate::text::{counted, listed, quoted};

/// A page lists no more dead ends than this.
const MOST_LISTED: usize = 100;

pub struct Explorer {
    pub most_states: usize,
    /// The state at which the last survey started, and that survey. It is kept only if it found
    /// dead ends, so that the user can go to one.
    surveyed: Option<(Trajectory, Survey)>,
}

fn pulse(on_progress: OnProgress<'_>) -> impl FnMut(explore::Progress) -> bool {
    |progress| on_progress(Progress::Exploring(progress))
}

/// Passes on the notes of an answer. At the start of a run whose `init` draws, another note says that
/// the answer is not that of the model as a whole.
fn add_notes(timeline: &mut Timeline, notes: impl IntoIterator<Item = String>) {
    let present = &timeline.present;
    if present.steps() == 0 && exprs_of(&present.model().drawn_init).any(Expr::is_drawn) {
        timeline.notices.push("This is from the initial state that this run has drawn.".to_owned());
    }
    timeline.notices.extend(notes);
}

impl Explorer {
    pub fn new(most_states: usize) -> Self {
        Self { most_states, surveyed: None }
    }

    fn search<'a>(&self, timeline: &'a Timeline) -> Result<Search<'a>> {
        timeline.require_whole_step()?;
        Ok(Search {
            machine: &timeline.present.machine,
            redraws_init: false,
            most_states: self.most_states,
        })
    }

    pub fn find(
        &self,
        timeline: &mut Timeline,
        text: &str,
        on_progress: OnProgress<'_>,
    ) -> Result<Option<Reason>> {
        let goal = Goal::parse(timeline.present.model(), text)?;
        let text = quoted(text);
        let found = explore::find(self.search(timeline)?, goal, &mut pulse(on_progress))?;
        match found {
            Found::Way(way) => Ok(walk(timeline, way, on_progress)),
            Found::Nothing { states, gap: None } => {
                fail!(
                    "never: {text} holds in none of the {} that can be reached",
                    counted(states, "state")
                )
            }
            Found::Nothing { states, gap: Some(gap) } => fail!(
                "{text} holds in none of the {} nearest, but the search is not complete: {gap}",
                counted(states, "state")
            ),
        }
    }

    /// Answers `chance`. `text` is a condition, optionally followed by `by` and a time.
    pub fn chance(
        &self,
        timeline: &mut Timeline,
        text: &str,
        on_progress: OnProgress<'_>,
    ) -> Result<String> {
        let present = &timeline.present;
        let goal = |text| Goal::parse(present.model(), text);
        let time = |text| present.model().parse_expr(text).map_err(Error::new);
        let (goal, by) = match (goal(text), text.rsplit_once(" by ")) {
            (Err(_), Some((condition, by))) => (goal(condition.trim())?, Some(time(by)?)),
            (goal, _) => (goal?, None),
        };
        let by = by.map(|by| Census::new(&present.machine).evaluate(&by).to_f64());
        let search = self.search(timeline)?;
        let bounds = explore::chance(search, goal, by, &mut pulse(on_progress))?;
        add_notes(timeline, bounds.note());
        Ok(bounds.to_string())
    }

    pub fn wait(
        &self,
        timeline: &mut Timeline,
        text: &str,
        on_progress: OnProgress<'_>,
    ) -> Result<String> {
        let goal = Goal::parse(timeline.present.model(), text)?;
        let wait = explore::wait(self.search(timeline)?, goal, &mut pulse(on_progress))?;
        add_notes(timeline, wait.notes());
        Ok(wait.to_string())
    }

    pub fn steady(
        &self,
        timeline: &mut Timeline,
        text: &str,
        on_progress: OnProgress<'_>,
    ) -> Result<String> {
        let mean = explore::steady(self.search(timeline)?, text, &mut pulse(on_progress))?;
        add_notes(timeline, mean.notes());
        Ok(mean.to_string())
    }

    pub fn explore(&mut self, timeline: &Timeline, on_progress: OnProgress<'_>) -> Result<Page> {
        self.surveyed = None;
        let mut survey = Survey::new(self.search(timeline)?, &mut pulse(on_progress))?;
        let page = survey_page(&mut survey);
        self.surveyed = (!survey.dead_ends.is_empty()).then(|| (timeline.present.clone(), survey));
        Ok(page)
    }

    /// Moves the timeline to one of the dead ends that `explore` has listed.
    pub fn visit(
        &mut self,
        timeline: &mut Timeline,
        dead_end: usize,
        on_progress: OnProgress<'_>,
    ) -> Result<Option<Reason>> {
        let surveyed = self.surveyed.as_mut().filter(|(from, _)| timeline.passes_through(from));
        let Some((from, survey)) = surveyed else { fail!("the run has changed; `explore` again") };
        let way = survey.way_to(&from.machine, dead_end, &mut pulse(on_progress))?;
        let floor = timeline.history.first.clone();
        timeline.jump(from, &floor);
        Ok(walk(timeline, way, on_progress))
    }
}

/// Puts the steps of `way` on the timeline as forced steps, and takes them.
fn walk(timeline: &mut Timeline, way: Vec<Forced>, on_progress: OnProgress<'_>) -> Option<Reason> {
    let (from, steps) = (timeline.present.steps(), way.len() as u64);
    if steps > 0 {
        timeline.force(way);
    }
    timeline.step(steps, on_progress).or(Some(Reason::Found { from, steps }))
}

pub fn survey_page(survey: &mut Survey) -> Page {
    let (states, transitions) =
        (counted(survey.states(), "state"), counted(survey.transitions(), "transition"));
    let is_complete = survey.gap().is_none();
    let mut lines: Vec<Line> = match survey.gap() {
        None => {
            vec![format!("{states} and {transitions}. That is all that can be reached.").into()]
        }
        Some(gap) => vec![
            format!("{states} and {transitions} so far.").into(),
            format!("The search is not complete: {gap}.").into(),
        ],
    };
    let so_far = if is_complete { "" } else { " so far" };
    lines.push("".into());
    lines.push(Line::heading(match survey.dead_ends.len() {
        0 => format!("No dead end{so_far}."),
        ends => format!("{}{so_far}, with the chance of ending there:", counted(ends, "dead end")),
    }));
    let shown = survey.dead_ends.iter().take(MOST_LISTED);
    let chances: Vec<_> = shown.map(|it| it.chance.to_string()).collect();
    let (width, focus) = (chances.iter().map(String::len).max().unwrap_or(0), lines.len());
    for (at, chance) in chances.iter().enumerate() {
        let term = survey.term(at).unwrap_or_else(|error| error.to_string());
        lines.push(
            Line::from(format!("{chance:width$}  {term}")).with_command(Command::DeadEnd(at)),
        );
    }
    let unlisted = survey.dead_ends.len() - chances.len();
    lines.extend(
        (unlisted > 0).then(|| Line::toned(format!("and {unlisted} rarer ones"), Tone::Faint)),
    );
    if !survey.silent.is_empty() {
        let what = if is_complete { "Can never fire" } else { "Not seen to fire" };
        lines.extend(["".into(), format!("{what}: {}.", listed(&survey.silent, 100)).into()]);
    }
    Page { focus: if chances.is_empty() { 0 } else { focus }, ..Page::new("Explore", lines) }
}

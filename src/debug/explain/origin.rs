//! The `origin` command. It finds the steps that made a compartment what it is, by reading their
//! journals backward.

use std::cell::Cell;

use indexmap::IndexMap;

use super::log::step_line;
use super::narrate;
use crate::debug::timeline::Timeline;
use crate::debug::{Command, Line, OnProgress, Page, Scene, Tone};
use crate::error::{Result, fail};
use crate::machine::{Change, Name, Origin, Record};
use crate::sim::Trajectory;
use crate::text::{listed, quoted};

const MOST_LINES: usize = 200;

/// What one replayed step did, as far as the origin of any compartment needs it.
struct Step {
    number: u64,
    time: f64,
    text: String,
    is_rule: bool,
    /// The reaction's name, if it only changed molecules.
    chemistry: Option<String>,
    /// The names of the reactants and of every compartment around them.
    affected: Vec<Name>,
    journal: Vec<Record>,
}

impl Step {
    /// Returns `None` if the step concerns only names that are younger than `name`. A compartment
    /// descends only from older names.
    fn of(trajectory: &Trajectory, name: Name) -> Option<Self> {
        let (fired, tree) = (trajectory.last?, trajectory.machine.tree());
        let mut affected: Vec<_> =
            fired.actors().map(|actor| actor.name).chain([fired.home, Name::ROOT]).collect();
        let changed = tree.changed_particles().iter().map(|&(id, _)| id);
        let reactants = tree
            .touched()
            .iter()
            .copied()
            .chain(changed)
            .filter(|&id| affected[..affected.len() - 1].contains(&tree[id].name()));
        let around: Vec<_> =
            reactants.flat_map(|id| tree.ancestry(id)).map(|id| tree[id].name()).collect();
        affected.extend(around);
        let journal = tree.journal().to_vec();
        let is_relevant = affected
            .iter()
            .chain(journal.iter().map(|record| &record.was.name))
            .any(|&other| other <= name);
        let changes_a_cell = |record: &Record| {
            use Change::{Absorbed, Copied, Merged, Particles, Split};
            !matches!(
                record.change,
                Particles { .. } | Split { .. } | Copied { .. } | Merged { .. } | Absorbed { .. }
            )
        };
        let is_chemistry = !journal.iter().any(changes_a_cell);
        is_relevant.then(|| Self {
            chemistry: is_chemistry.then(|| Scene::of(trajectory).reaction_name(fired.kind)),
            number: trajectory.steps(),
            time: trajectory.machine.time(),
            text: narrate::describe_briefly(&Scene::of(trajectory), &fired),
            is_rule: Scene::of(trajectory).explainer(fired.kind).word() == "rule",
            affected,
            journal,
        })
    }
}

/// Follows one instance back through the steps, under whatever name it had at each.
struct Backtrace {
    name: Name,
    /// The lines found so far, with the latest step first.
    lines: Vec<Line>,
    /// Whether the step that made the instance has been reached.
    is_born: bool,
    /// The steps of chemistry that have been passed since the last line.
    stretch: Option<Stretch>,
}

/// Steps in a row that changed only molecules, with the splits and merges that went with them.
struct Stretch {
    /// The lines that its latest step would have by itself.
    lines: Vec<Line>,
    /// The number of its latest step, and the number and time of its earliest.
    last: u64,
    first: (u64, f64),
    firings: IndexMap<String, u64>,
    /// The name that the instance has after it, and whether it shared a species on the way.
    name: Name,
    has_merged: bool,
}

impl Backtrace {
    fn note(&mut self, step: &Step, text: String) {
        self.lines.push(step_line(step.number, step.time, &text));
    }

    /// Adds a remark that leads to the origin of the compartment `other`.
    fn remark(&mut self, text: String, other: Name) {
        self.lines.push(
            Line::toned(format!("    {text}"), Tone::Changed)
                .with_command(Command::Origin(other.to_string())),
        );
    }

    /// Goes back through one step. If that is chemistry, its lines are held back to be folded.
    fn pass(&mut self, step: &Step) {
        let (name, known) = (self.name, self.lines.len());
        self.follow(step);
        let lines = self.lines.split_off(known);
        let ends = |it: &Record| it.was.name == name && matches!(it.change, Change::Merged { .. });
        let is_folded = !lines.is_empty() && !step.journal.iter().any(ends);
        let Some(reaction) = step.chemistry.as_ref().filter(|_| is_folded) else {
            if !lines.is_empty() {
                self.fold(name);
            }
            return self.lines.extend(lines);
        };
        let first = (step.number, step.time);
        let stretch = self.stretch.get_or_insert_with(|| Stretch {
            lines,
            last: step.number,
            first,
            firings: IndexMap::new(),
            name,
            has_merged: false,
        });
        stretch.first = first;
        if step.affected.contains(&name) {
            *stretch.firings.entry(reaction.clone()).or_default() += 1;
        }
        stretch.has_merged |= step
            .journal
            .iter()
            .any(|it| it.was.name == name && matches!(it.change, Change::Absorbed { .. }));
    }

    /// Turns the stretch of chemistry into a line. The instance had the name `before` when it began.
    fn fold(&mut self, before: Name) {
        let Some(Stretch { lines, last, first, mut firings, name, has_merged }) =
            self.stretch.take()
        else {
            return;
        };
        if first.0 == last {
            return self.lines.extend(lines);
        }
        firings.sort_by(|_, one, _, other| other.cmp(one));
        let counts =
            listed(firings.iter().map(|(reaction, count)| format!("{count} × {reaction}")), 4);
        let counts = if firings.is_empty() { "only in other instances" } else { &counts };
        let mut text = format!("chemistry until step {last}: {counts}");
        text.extend((before != name).then(|| format!("; cow turns {before} into {name}")));
        text.extend(has_merged.then_some("; norm merges it with others on the way"));
        self.lines.push(step_line(first.0, first.1, &text));
    }

    fn follow(&mut self, step: &Step) {
        let mut is_affected = step.affected.contains(&self.name);
        for &Record { was, change } in step.journal.iter().rev() {
            let (name, other) = (self.name, was.name);
            match change {
                Change::Absorbed { other: merged, .. } if other == name => {
                    let why = "so they have no one history. Above is";
                    self.remark(format!("Their instances are indistinguishable now, {why} {name}'s; `origin {merged}` has the other."), merged);
                    self.note(step, format!("norm merges {merged} into {name}"));
                }
                Change::Merged { into, .. } if other == name => {
                    self.remark(format!("Its instances are indistinguishable from those of {into} now: `origin {into}`."), into);
                    self.note(step, format!("norm merges {name} into {into}"));
                }
                Change::Renamed { into } if into == name => {
                    self.note(step, format!("{name} takes in the contents of {other}"))
                }
                Change::Renamed { into } if other == name => {
                    self.note(step, format!("{name} ends: its contents go to {into}"))
                }
                Change::Collected if other == name => {
                    self.note(step, format!("{name} ends, bare and empty"))
                }
                Change::Destroyed { .. } if other == name => {
                    is_affected = false;
                    self.note(step, format!("{name} is destroyed by {}", step.text));
                }
                Change::Moved { into } if other == name && !is_affected => {
                    self.note(step, format!("{name} moves to {into} by {}", step.text));
                }
                Change::Created if other == name => {
                    if let Some(&mother) =
                        step.affected.first().filter(|&&it| it != Name::ROOT && step.is_rule)
                    {
                        self.remark(format!("`origin {mother}` has what came before."), mother);
                    }
                    self.note(step, format!("{name} is made by {}", step.text));
                    self.is_born = true;
                    return;
                }
                Change::Split { remainder: copy, .. } | Change::Copied { copy } if copy == name => {
                    if std::mem::take(&mut is_affected) {
                        self.note(step, step.text.clone());
                    }
                    let how = if matches!(change, Change::Split { .. }) {
                        "cow splits"
                    } else {
                        "dup copies"
                    };
                    self.note(step, format!("{how} {name} from {other}"));
                    self.name = other;
                    return;
                }
                _ => {}
            }
        }
        if is_affected {
            self.note(step, step.text.clone());
        }
    }
}

pub fn origin(timeline: &mut Timeline, text: &str, on_progress: OnProgress<'_>) -> Result<Page> {
    let tree = timeline.present.machine.tree();
    let Some(name) = text.parse().ok().filter(|&name| tree.has_issued(name)) else {
        fail!("no compartment has had the name {} so far; names look like x1", quoted(text));
    };
    let added = tree.find(name).map(|id| tree[id].identity).filter(|it| it.origin == Origin::Added);
    let title =
        tree.find(name).map_or(name.to_string(), |id| Scene::of(&timeline.present).introduce(id));
    let mut backtrace = Backtrace { name, lines: Vec::new(), is_born: false, stretch: None };
    let followed = Cell::new(name);
    timeline.scan_back(
        timeline.present.steps(),
        on_progress,
        |trajectory| Step::of(trajectory, followed.get()),
        |step| {
            backtrace.pass(&step);
            followed.set(backtrace.name);
            !backtrace.is_born && backtrace.lines.len() < MOST_LINES
        },
    )?;
    backtrace.fold(backtrace.name);
    let (first, oldest) = (timeline.history.first_step(), backtrace.name);
    if backtrace.lines.len() >= MOST_LINES {
        backtrace.lines.push(Line::toned(
            format!("… for earlier steps, jump to the next line and ask `origin {oldest}`"),
            Tone::Faint,
        ));
    } else if let Some(added) = added.filter(|_| !backtrace.is_born) {
        backtrace
            .lines
            .push(format!("{name} was put in by `add`, after step {}", added.born).into());
    } else if !backtrace.is_born {
        let time = timeline.history.first.state.machine.time();
        let state = if first == 0 { "initial" } else { "saved" };
        backtrace.lines.push(step_line(first, time, &format!("{oldest} is in the {state} state")));
    }
    Ok(Page::new(format!("Origin of {title}"), backtrace.lines.into_iter().rev()))
}

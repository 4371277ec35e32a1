//! Executes the debugger's commands.

use std::path::Path;

use super::explore::Explorer;
use super::intervene::{self, queue_place};
use super::picture::{self, Drawing, FamilyTree, Histogram, PlotChoice, Scatter};
use super::{
    Command, Debugger, Direction, OnProgress, Page, Progress, Reason, Reply, Target, View, explain,
    watches,
};
use crate::encoding::read_back;
use crate::error::{Error, Result, fail};
use crate::machine::Halt;
use crate::sim::{Spread, Verdict, verify};
use crate::snapshot::Snapshot;
use crate::text::counted;

impl Debugger {
    /// Executes a command. A command that fails leaves the debugger unchanged.
    pub fn execute(&mut self, command: Command, on_progress: OnProgress<'_>) -> Result<Reply> {
        self.watch_followed();
        let reply = self.perform(command, on_progress);
        if !matches!(reply, Ok(Reply::Quit)) {
            self.catch_up_with_followed(on_progress);
        }
        reply
    }

    fn perform(&mut self, command: Command, on_progress: OnProgress<'_>) -> Result<Reply> {
        use Reply::{Moved, Said};
        let page_or = |page: Option<Page>, none: &str| {
            page.map_or_else(|| Said(none.to_owned()), Reply::Page)
        };
        let Self { timeline, breakpoints, watches, marks, explorer, .. } = self;
        breakpoints.disarm();
        Ok(match command {
            Command::Step(steps) => Moved(timeline.step(steps, on_progress)),
            Command::Back(steps) => Moved(timeline.back(steps, on_progress)),
            Command::Phase => Moved(timeline.next_phase()),
            Command::Continue => Reply::Run(Direction::Forward),
            Command::Reverse => Reply::Run(Direction::Backward),
            Command::Goto(target) => Moved(self.goto(target, on_progress)?),

            Command::Break(text) => {
                let before = breakpoints.on_followed();
                let mut said = breakpoints.add(&timeline.present.machine, &text)?;
                if breakpoints.on_followed() != before && !self.is_following() {
                    said += &format!(" No cell is followed yet; {}.", self.how_to_follow());
                }
                Said(said)
            }
            Command::Breakpoints => page_or(breakpoints.page(), "There are no breakpoints."),
            Command::Enable(number, enabled) => {
                let verb = if enabled { "Enabled" } else { "Disabled" };
                Said(format!(
                    "{verb} {}.",
                    counted(breakpoints.enable(number, enabled)?, "breakpoint")
                ))
            }
            Command::Delete(number) => {
                Said(format!("Deleted {}.", counted(breakpoints.delete(number)?, "breakpoint")))
            }
            Command::Watch(text) if text.is_empty() => {
                page_or(watches.page(timeline.scene().machine), "There are no watches.")
            }
            Command::Watch(text) => Said(watches.add(timeline.scene().machine, &text)?),
            Command::Unwatch(number) => Said(watches.remove(number)?),

            Command::Print(text) => {
                let expr = self.model().parse_expr(&text).map_err(Error::new)?;
                Said(watches::show(self.scene().machine, &expr))
            }
            Command::Why(subject) => Reply::Page(explain::why(&self.scene(), &subject)?),
            Command::Coverage => {
                let machine = &self.present().machine;
                Reply::Page(explain::coverage(machine, machine.fired()))
            }
            Command::Check => page_or(self.warnings_page(), "The model has no warnings."),
            Command::Origin(name) => Reply::Page(explain::origin(timeline, &name, on_progress)?),
            Command::Log { text, to } => {
                Reply::Page(explain::log(timeline, &text, to, on_progress)?)
            }
            Command::Source => Reply::View(View::Source),
            Command::Term => {
                let term = self.model().signature.print_system(&read_back(self.scene().machine));
                Reply::Page(Page::new("Term", [term.map_err(Error::new)?]))
            }
            Command::Queue(None) => Reply::Page(explain::queue(&self.scene())),
            Command::Queue(Some(place)) => {
                let scene = self.scene();
                let place = queue_place(place, scene.machine.queue_len())?;
                Reply::Page(explain::reaction(&scene, &scene.queue(place + 1)[place]))
            }
            Command::Verify => self.verify()?,

            Command::Follow(name) => Said(self.follow(&name)?),
            Command::Touch(direction) => Moved(self.go_to_touch(direction, on_progress)?),
            Command::Unfollow => Said(self.unfollow()?),
            Command::Lineage { subject, file } => {
                self.record_family(&subject, on_progress)?;
                match file.and_then(|file| {
                    Some((file, self.family_tree(FamilyTree::SVG_LINES)?.to_svg()))
                }) {
                    Some((file, svg)) => self.export(&file, &svg?, on_progress)?,
                    None => Reply::View(View::Lineage(subject)),
                }
            }

            Command::Find(text) => Moved(explorer.find(timeline, &text, on_progress)?),
            Command::Chance(text) => Said(explorer.chance(timeline, &text, on_progress)?),
            Command::Wait(text) => Said(explorer.wait(timeline, &text, on_progress)?),
            Command::Steady(text) => Said(explorer.steady(timeline, &text, on_progress)?),
            Command::Explore => Reply::Page(explorer.explore(timeline, on_progress)?),
            Command::DeadEnd(index) => Moved(explorer.visit(timeline, index, on_progress)?),

            Command::Fire(place) => Moved(intervene::fire(timeline, place, on_progress)?),
            Command::Effect(text) => Said(intervene::effect(timeline, &text)?),
            Command::Mark(name) => Said(marks.add(name, timeline)?),
            Command::Marks => page_or(marks.page(timeline), "There are no marks."),
            Command::Unmark(name) => Said(marks.remove(&name)?),
            Command::Diff(name) => Reply::Page(explain::diff(
                &name,
                &marks.state(&name)?.machine,
                timeline.scene().machine,
            )),

            Command::Plot(words) => {
                let (choice, file) = PlotChoice::parse(self, &words)?;
                self.timeline.open_history_to(0, on_progress);
                self.prepare_view(Some(&View::Plot(choice.clone())), on_progress)?;
                match file {
                    Some(file) => self.export(&file, &choice.plot(self).to_svg()?, on_progress)?,
                    None => Reply::View(View::Plot(choice)),
                }
            }
            Command::Histogram { subject, file: None } => {
                Spread::parse(self.model(), &subject, None).map_err(Error::new)?;
                Reply::View(View::Histogram(subject))
            }
            Command::Histogram { subject, file: Some(file) } => {
                let svg = Histogram::of(self.scene().machine, &subject)?.to_svg()?;
                self.export(&file, &svg, on_progress)?
            }
            Command::Scatter { subject, file: None } => {
                Scatter::parse(self.model(), &subject)?;
                Reply::View(View::Scatter(subject))
            }
            Command::Scatter { subject, file: Some(file) } => {
                let svg = Scatter::of(self.scene().machine, &subject)?.to_svg()?;
                self.export(&file, &svg, on_progress)?
            }
            Command::Cells(text) => {
                let text = if text.is_empty() { "any" } else { &text };
                Reply::Cells(self.model().parse_per_cell(text).map_err(Error::new)?)
            }
            Command::Draw(None) => Reply::View(View::Drawing),
            Command::Draw(Some(file)) => {
                self.export(&file, &Drawing::new(&self.scene(), 120).to_svg(), on_progress)?
            }
            Command::Dot(None) => {
                Reply::Page(Page::new("Name graph", picture::dot(&self.scene()).lines()))
            }
            Command::Dot(Some(file)) => {
                self.export(&file, &picture::dot(&self.scene()), on_progress)?
            }
            Command::Compare(steps) => {
                Reply::Comparison(explain::compare(self.start(), steps, on_progress)?)
            }
            Command::Tour => Reply::Tour,

            Command::Save(file) => Said(self.save(&file, on_progress)?),
            Command::Load(file) => {
                let (snapshot, name) = self.files.load(&file, &timeline.start)?;
                self.replace(snapshot);
                Said(format!("Opened `{name}` at step {}.", self.present().steps()))
            }
            Command::Reload => {
                self.replace(Snapshot {
                    notes: self.model_notes(),
                    ..self.files.reload(self.start())?
                });
                Said(format!(
                    "Reloaded `{}` with seed {}.",
                    self.model().source.name,
                    self.start().seed
                ))
            }
            Command::Help => Reply::Help,
            Command::Quit => Reply::Quit,
        })
    }

    fn goto(&mut self, target: Target, on_progress: OnProgress<'_>) -> Result<Option<Reason>> {
        let Self { timeline, marks, .. } = self;
        Ok(match target {
            Target::Step(step) => timeline.seek(step, on_progress),
            Target::Time(time) => timeline.seek_time(time, on_progress),
            Target::Named(name) => match name.as_str() {
                "start" if !marks.has(&name) => timeline.seek(0, on_progress),
                "end" if !marks.has(&name) => timeline.seek_end(on_progress),
                _ => marks.visit(&name, timeline)?,
            },
        })
    }

    fn save(&mut self, path: &Path, on_progress: OnProgress<'_>) -> Result<String> {
        let (step, text) = (self.present().steps(), self.snapshot().to_ron());
        let done = format!("Saved step {step} to `{}`.", path.display());
        let said = self.files.write(path, &text, done, || on_progress(Progress::Step(step)))?;
        (self.marks.is_saved, self.saved) = (true, Some(self.fingerprint()));
        Ok(said)
    }

    fn export(&mut self, path: &Path, text: &str, on_progress: OnProgress<'_>) -> Result<Reply> {
        let (step, done) = (self.present().steps(), format!("Wrote `{}`.", path.display()));
        self.files.write(path, text, done, || on_progress(Progress::Step(step))).map(Reply::Said)
    }

    /// Switches to the run in `snapshot`, and keeps only the settings from the command line.
    fn replace(&mut self, snapshot: Snapshot) {
        let files = std::mem::take(&mut self.files);
        let explorer = Explorer::new(self.explorer.most_states);
        *self = Self { files, explorer, ..Self::new(snapshot, None, self.timeline.history.budget) };
        let warnings = &self.model().warnings;
        let notice = (warnings.count > 0)
            .then(|| format!("The model has {}: see `check`.", warnings.tally()));
        self.notices.extend(notice);
    }

    fn warnings_page(&self) -> Option<Page> {
        let warnings = &self.model().warnings;
        (warnings.count > 0).then(|| Page::new("Warnings", warnings.to_string().lines()))
    }

    fn verify(&self) -> Result<Reply> {
        match verify(&self.present().machine, None) {
            Verdict::Agrees(_) if self.present().machine.queue_len() == 0 => {
                Ok(Reply::Said(format!("The machine and the SOS agree: {}.", Halt::NoReaction)))
            }
            Verdict::Agrees(allowed) => Ok(Reply::Said(format!(
                "The machine and the SOS agree on the rates into {}, and the invariants hold.",
                counted(allowed.classes.len(), "successor")
            ))),
            Verdict::Mismatch(report) => Err(Error::report(format!("error: {report}"))),
            Verdict::Unchecked(reason) => fail!("cannot verify this state: {reason}"),
        }
    }
}

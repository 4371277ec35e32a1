//! Carries commands out.

use std::path::Path;

use super::command::Target;
use super::{Command, Debugger, Direction, Line, Page, Pulse, Reply, View, explain, picture};
use crate::encoding::read_back;
use crate::error::{Error, Result, fail};
use crate::machine::Halt;
use crate::sim::{Act, Census, Verdict, verify};
use crate::syntax::{Expr, Kind};
use crate::text::{counted, quoted, with_suggestion};

impl Debugger {
    /// A command that fails leaves the debugger as it was.
    pub fn execute(&mut self, command: Command, pulse: Pulse<'_>) -> Result<Reply> {
        use Reply::{Moved, Said};
        let page_or = |page: Option<Page>, none: &str| {
            page.map_or_else(|| Said(none.to_owned()), Reply::Page)
        };
        self.breakpoints.disarm();
        Ok(match command {
            Command::Step(steps) => Moved(self.step(steps, pulse)),
            Command::Back(steps) => Moved(self.back(steps, pulse)),
            Command::Phase => Moved(self.next_phase()),
            Command::Continue => Reply::Run(Direction::Forward),
            Command::Reverse => Reply::Run(Direction::Backward),
            Command::Goto(target) => Moved(self.goto(target, pulse)?),

            Command::Break(text) => Said(format!(
                "Set breakpoint {}: {text}.",
                self.breakpoints.add(&self.start.model, &text)?
            )),
            Command::Breakpoints => page_or(self.breakpoints.page(), "There are no breakpoints."),
            Command::Enable(number, enabled) => {
                let verb = if enabled { "Enabled" } else { "Disabled" };
                Said(format!(
                    "{verb} {}.",
                    counted(self.breakpoints.enable(number, enabled)?, "breakpoint")
                ))
            }
            Command::Delete(number) => Said(format!(
                "Deleted {}.",
                counted(self.breakpoints.delete(number)?, "breakpoint")
            )),
            Command::Watch(text) if text.is_empty() => {
                page_or(self.watches_page(), "There are no watches.")
            }
            Command::Watch(text) => self.watch(text)?,
            Command::Unwatch(number) => self.unwatch(number)?,

            Command::Print(text) => Said(self.show(&self.expr(&text)?)),
            Command::Why(subject) => Reply::Page(explain::why(&self.scene(), &subject)?),
            Command::Coverage => {
                let machine = &self.present.machine;
                Reply::Page(explain::coverage(self.model(), machine.rates(), machine.fired()))
            }
            Command::Check => page_or(self.warnings_page(), "The model has no warnings."),
            Command::Origin(name) => Reply::Page(self.origin(&name, pulse)?),
            Command::Log { text, to } => Reply::Page(self.log(&text, to, pulse)?),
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

            Command::Fire(place) => Moved(self.fire(place, pulse)?),
            Command::Set { name, value } => Said(self.set_rate(&name, &value)?),
            Command::Mark(name) => Said(self.mark(name)?),
            Command::Marks => page_or(self.marks_page(), "There are no marks."),
            Command::Unmark(name) => {
                self.find_mark(&name)?;
                self.marks.shift_remove(&name);
                Said(format!("Forgot the mark {}.", quoted(&name)))
            }
            Command::Diff(name) => Reply::Page(explain::diff(
                &name,
                &self.find_mark(&name)?.state.machine,
                self.scene().machine,
            )),

            Command::Plot(file) => {
                if self.model().observables.is_empty() {
                    fail!("there is nothing to plot: the model has no `observe`");
                }
                self.open_history_to(0, pulse);
                match file {
                    Some(file) => self.export(&file, &picture::series_plot(self).to_svg()?)?,
                    None => Reply::View(View::Plot),
                }
            }
            Command::Draw(None) => Reply::View(View::Drawing),
            Command::Draw(Some(file)) => {
                self.export(&file, &picture::Drawing::new(&self.scene(), 120).to_svg())?
            }
            Command::Dot(None) => {
                Reply::Page(Page::new("Name graph", picture::dot(&self.scene()).lines()))
            }
            Command::Dot(Some(file)) => self.export(&file, &picture::dot(&self.scene()))?,
            Command::Compare(steps) => {
                Reply::Comparison(explain::compare(&self.start, steps, pulse)?)
            }
            Command::Tour => Reply::Tour,

            Command::Save(file) => Said(self.save(&file)?),
            Command::Load(file) => Said(self.load(&file)?),
            Command::Reload => Said(self.reload()?),
            Command::Help => Reply::Help,
            Command::Quit => Reply::Quit,
        })
    }

    fn goto(&mut self, target: Target, pulse: Pulse<'_>) -> Result<Option<String>> {
        Ok(match target {
            Target::Step(step) => self.seek(step, pulse),
            Target::Time(time) => self.seek_time(time, pulse),
            Target::Named(name) => match name.as_str() {
                "start" if !self.marks.contains_key(&name) => self.seek(0, pulse),
                "end" if !self.marks.contains_key(&name) => self.seek(self.frontier(), pulse),
                _ => self.goto_mark(&name)?,
            },
        })
    }

    fn fire(&mut self, place: u64, pulse: Pulse<'_>) -> Result<Option<String>> {
        if self.scene().is_under_way() {
            fail!("a reaction is under way; finish it with `step`, or undo it with `back`");
        }
        let act = Act::Fire(queue_place(place, self.present.machine.queue_len())?);
        // The old future is given up only for a step that can be taken.
        let mut trial = self.present.clone();
        trial.intervene(act);
        trial.step().map_err(Error::new)?;
        self.intervene(act);
        Ok(self.step(1, pulse))
    }

    fn set_rate(&mut self, name: &str, value: &str) -> Result<String> {
        let model = self.model();
        let Some(channel) = model.signature.channel_named(name) else {
            if model.values.contains_key(name) {
                fail!(
                    "{} is a param, which is fixed at the start; use --set, or edit and `reload`",
                    quoted(name)
                );
            }
            let unknown = format!("there is no rate {}", quoted(name));
            return Err(Error::new(with_suggestion(
                unknown,
                name,
                model.signature.channel_names(),
            )));
        };
        let expr = self.expr(value)?;
        let rate = Census::new(&self.present.machine).evaluate(&expr);
        if expr.kind != Kind::Number || !rate.to_f64().is_finite() || rate.to_f64() < 0.0 {
            fail!(
                "a rate must be a finite number and not negative, but this is {}",
                expr.show(rate)
            );
        }
        self.intervene(Act::Set { channel, rate: rate.to_f64() });
        Ok(format!("The rate of {} is {rate} from step {} on.", quoted(name), self.present.steps()))
    }

    fn expr(&self, text: &str) -> Result<Expr> {
        self.model().parse_expr(text).map_err(Error::new)
    }

    fn show(&self, expr: &Expr) -> String {
        expr.show(Census::new(self.scene().machine).evaluate(expr))
    }

    fn watch(&mut self, text: String) -> Result<Reply> {
        let expr = self.expr(&text)?;
        let said = format!("Watch {}: {text} = {}", self.watches.len() + 1, self.show(&expr));
        self.watches.push((text, expr));
        Ok(Reply::Said(said))
    }

    fn unwatch(&mut self, number: Option<u64>) -> Result<Reply> {
        let removed = match number.map(|number| number as usize) {
            None => 0..self.watches.len(),
            Some(number) if (1..=self.watches.len()).contains(&number) => number - 1..number,
            Some(number) => fail!("there is no watch {number}; `watch` lists them"),
        };
        self.watches.drain(removed);
        Ok(Reply::Said(format!("Watches left: {}.", self.watches.len())))
    }

    pub fn watches_page(&self) -> Option<Page> {
        let line = |(number, (text, expr)): (u32, &(String, Expr))| {
            format!("{number}  {text} = {}", self.show(expr))
        };
        (!self.watches.is_empty()).then(|| Page::new("Watches", (1..).zip(&self.watches).map(line)))
    }

    fn warnings_page(&self) -> Option<Page> {
        let warnings = &self.model().warnings;
        (warnings.count > 0)
            .then(|| Page::new("Warnings", warnings.to_string().lines().map(Line::from)))
    }

    fn verify(&self) -> Result<Reply> {
        match verify(&self.present.machine, None) {
            Verdict::Agrees(classes) if classes.is_empty() => {
                Ok(Reply::Said(format!("The machine and the SOS agree: {}.", Halt::NoReaction)))
            }
            Verdict::Agrees(classes) => Ok(Reply::Said(format!(
                "The machine and the SOS agree on the rates into {}, and the invariants hold.",
                counted(classes.len(), "successor")
            ))),
            Verdict::Mismatch(report) => Err(Error::report(format!("error: {report}"))),
            Verdict::Unchecked(reason) => fail!("cannot verify this state: {reason}"),
        }
    }

    fn export(&self, file: &Path, text: &str) -> Result<Reply> {
        self.guard().write(file, text)?;
        Ok(Reply::Said(format!("Wrote `{}`.", file.display())))
    }
}

/// From the user's K to an index.
fn queue_place(place: u64, len: usize) -> Result<usize> {
    match len {
        0 => fail!("the queue is empty: {}", Halt::NoReaction),
        _ if (1..=len as u64).contains(&place) => Ok(place as usize - 1),
        _ => fail!("there is no entry {place}: the queue's entries are numbered 1 to {len}"),
    }
}

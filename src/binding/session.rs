//! One run with its history: the debugger without its screen.

use std::path::Path;

use super::{Description, Failure, Monitor, Result, Source, options, warnings_of};
use crate::debug::picture::Drawing;
use crate::debug::{Command, DEFAULT_HISTORY_MB, Debugger, Progress, Reason, Reply};
use crate::error::{self, Error};
use crate::files::{Input, Reading};
use crate::machine::Halt;
use crate::number::Number;
use crate::sim::Census;

const DRAWING_COLUMNS: usize = 100;

/// The value of an expression.
pub enum Value {
    Whole(i128),
    Real(f64),
    Truth(bool),
}

impl From<Number> for Value {
    fn from(number: Number) -> Self {
        match number {
            Number::Whole(whole) => Self::Whole(whole),
            Number::Real(real) => Self::Real(real),
        }
    }
}

pub struct Session {
    debugger: Debugger,
}

fn on_progress(monitor: &Monitor) -> impl FnMut(Progress) -> bool {
    |progress| {
        match progress {
            Progress::Step(step) | Progress::Running(step, _) => monitor.reach_step(step),
            Progress::Exploring(progress) => monitor.explore(Some(progress)),
        }
        monitor.goes_on()
    }
}

impl Session {
    /// Starts a run of a model, or resumes a snapshot.
    pub fn new(source: Source, words: &[String], monitor: &Monitor) -> Result<Self> {
        Self::open(&source.into_input(), words, monitor)
    }

    /// Resumes the snapshot in a file.
    pub fn restore(path: &Path, monitor: &Monitor) -> Result<Self> {
        let input = Input::open(path, &Reading::default()).map_err(Failure::Model)?;
        if !input.is_snapshot {
            let advice = format!("`{}` is not a snapshot; `Model.open` reads models", input.name);
            return Err(Failure::Model(Error::new(advice)));
        }
        Self::open(&input, &[], monitor)
    }

    fn open(input: &Input, words: &[String], monitor: &Monitor) -> Result<Self> {
        let options = options(words, monitor)?;
        let opened = options.setup.open(input, false).map_err(Failure::Model)?;
        // A snapshot is resumed as it was left, which needs no remark.
        if !input.is_snapshot {
            let warnings = warnings_of(&opened.snapshot.start.model);
            opened.remarks.iter().chain(&warnings).for_each(|remark| monitor.warn(remark));
        }
        let mut debugger =
            Debugger::new(opened.snapshot, None, (DEFAULT_HISTORY_MB << 20) as usize);
        debugger.take_notices().iter().for_each(|notice| monitor.warn(notice));
        Ok(Self { debugger })
    }

    /// Makes the state sound again after a panic.
    pub fn recover(&mut self) {
        self.debugger.timeline.recover();
    }

    pub fn model(&self) -> Description {
        Description::of(self.debugger.model())
    }

    pub fn snapshot(&self) -> Source {
        let (name, text) = (self.debugger.model().source.name.clone(), self.debugger.snapshot());
        Source { name, text: text.to_ron(), is_snapshot: true }
    }

    /// Returns the seed, the number of steps so far, and the clock.
    pub fn position(&self) -> (u64, u64, f64) {
        let present = self.debugger.present();
        (present.stream(self.debugger.start()).0, present.steps(), present.machine.clock())
    }

    /// Returns the nested membranes as SVG.
    pub fn drawing(&self) -> String {
        Drawing::new(&self.debugger.scene(), DRAWING_COLUMNS).to_svg()
    }

    pub fn observe(&self, expression: &str) -> Result<Value> {
        let expr = self.debugger.model().parse_expr(expression);
        let expr = expr.map_err(|error| Failure::Usage(Error::new(error)))?;
        let number = Census::new(self.debugger.scene().machine).evaluate(&expr);
        Ok(if expr.is_condition() { Value::Truth(!number.is_zero()) } else { number.into() })
    }

    fn execute(&mut self, command: error::Result<Command>, monitor: &Monitor) -> Result<Reply> {
        let reply = command.and_then(|it| self.debugger.execute(it, &mut on_progress(monitor)));
        self.debugger.take_notices().iter().for_each(|notice| monitor.warn(notice));
        reply.map_err(Failure::Usage)
    }

    /// Runs a command of the debugger, and returns what `--batch` would print.
    pub fn command(&mut self, line: &str, monitor: &Monitor) -> Result<String> {
        let reply = self.execute(Command::parse(line), monitor)?;
        let lines = self.debugger.transcribe(reply, &mut on_progress(monitor));
        self.debugger.take_notices().iter().for_each(|notice| monitor.warn(notice));
        Ok(lines.map_err(Failure::Usage)?.join("\n"))
    }

    /// Runs a command that moves through the history. Returns false if it met either end of the run.
    pub fn travel(&mut self, line: &str, monitor: &Monitor) -> Result<bool> {
        match self.execute(Command::parse(line), monitor)? {
            Reply::Moved(Some(Reason::Halted(halt))) if halt != Halt::NoReaction => {
                Err(Failure::Run(Error::stopped(self.debugger.present().steps(), &halt)))
            }
            Reply::Moved(Some(_)) => Ok(false),
            _ => Ok(true),
        }
    }

    /// Applies an event's effect at the clock.
    pub fn apply(&mut self, effect: &str, monitor: &Monitor) -> Result<()> {
        self.execute(Ok(Command::Effect(effect.to_owned())), monitor).map(drop)
    }

    pub fn save(&mut self, path: &Path, monitor: &Monitor) -> Result<()> {
        self.execute(Ok(Command::Save(path.to_owned())), monitor).map(drop)
    }
}

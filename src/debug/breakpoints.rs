//! Breakpoints, and watching for them during a run.

use super::{Command, Line, Page, Reason};
use crate::encoding::BraneMachine;
use crate::error::{Error, Result, fail};
use crate::machine::{Halt, KindId};
use crate::sim::{Census, IncrementalExpr, Trajectory, Waited, Waiting};
use crate::snapshot::Breakpoint;
use crate::syntax::{Expr, Model};
use crate::text::{quoted, with_suggestion};

/// What a breakpoint stops at.
#[derive(Clone)]
enum Trigger<Condition> {
    /// The condition turns from false to true.
    Becomes(Condition),
    /// One of these channels fires. There can be several, because a rate, a rule and an event may
    /// share a name.
    Channels(Vec<u32>),
    /// `cow` splits a species.
    Split,
    /// `norm` merges two species.
    Merge,
    /// A step touches the followed cell. Whoever follows it checks that.
    Followed,
}

#[derive(Default)]
pub struct Breakpoints {
    list: Vec<(Breakpoint, Trigger<Expr>)>,
    /// Arming walks the whole tree, so the result is kept between the slices of one run.
    armed: Option<Armed>,
}

/// The enabled breakpoints during a run, with whether each condition held at the last check.
pub struct Armed {
    triggers: Vec<(u32, Trigger<(IncrementalExpr, bool)>)>,
    /// Whether time alone can make one of the conditions true.
    reads_time: bool,
}

/// Parses the text that follows `break`.
fn trigger(model: &Model, text: &str) -> Result<Trigger<Expr>> {
    let ["on", word] = text.split_whitespace().collect::<Vec<_>>()[..] else {
        let condition = model.parse_expr(text).map_err(Error::new)?;
        if !condition.is_condition() {
            fail!("a breakpoint needs a condition, such as {}", quoted(&format!("{text} > 0")));
        }
        return Ok(Trigger::Becomes(condition));
    };
    let named = model.channels().filter(|(_, channel)| channel.name() == word);
    let channels: Vec<_> = named.map(|(id, _)| id).collect();
    match (model.action_named(word), word) {
        _ if !channels.is_empty() => Ok(Trigger::Channels(channels)),
        (Ok((_, channel)), _) => Ok(Trigger::Channels(vec![channel])),
        (_, "cow" | "split") => Ok(Trigger::Split),
        (_, "norm" | "merge") => Ok(Trigger::Merge),
        (_, "followed") => Ok(Trigger::Followed),
        _ => {
            let known = model
                .channels()
                .map(|(_, channel)| channel.name())
                .chain(["cow", "norm", "followed"]);
            Err(Error::new(with_suggestion(
                format!("there is no channel, rule or event {}", quoted(word)),
                word,
                known,
            )))
        }
    }
}

impl Breakpoints {
    /// Adds a breakpoint, and returns the message for the user.
    pub fn add(&mut self, machine: &BraneMachine, text: &str) -> Result<String> {
        let number = self.list.iter().map(|(it, _)| it.number).max().unwrap_or(0).saturating_add(1);
        let breakpoint = Breakpoint { number, text: text.to_owned(), enabled: true };
        self.restore(machine.calculus().model(), breakpoint)?;
        let mut said = format!("Set breakpoint {number}: {text}.");
        if let Some((_, Trigger::Becomes(condition))) = self.list.last()
            && !Census::new(machine).evaluate(condition).is_zero()
        {
            said += " It holds already, so it stops only once it has been false.";
        }
        Ok(said)
    }

    /// Adds a breakpoint that already has a number, such as one from a snapshot.
    pub fn restore(&mut self, model: &Model, breakpoint: Breakpoint) -> Result<()> {
        let trigger = trigger(model, &breakpoint.text)?;
        self.list.push((breakpoint, trigger));
        Ok(())
    }

    pub fn stored(&self) -> Vec<Breakpoint> {
        self.list.iter().map(|(breakpoint, _)| breakpoint.clone()).collect()
    }

    pub fn any_enabled(&self) -> bool {
        self.list.iter().any(|(breakpoint, _)| breakpoint.enabled)
    }

    /// The number of the first enabled `break on followed`.
    pub fn on_followed(&self) -> Option<u32> {
        let mut enabled = self.list.iter().filter(|(breakpoint, _)| breakpoint.enabled);
        enabled.find(|it| matches!(it.1, Trigger::Followed)).map(|it| it.0.number)
    }

    /// Enables or disables the breakpoint with this number, or all of them if there is no number.
    /// Returns how many that was.
    pub fn enable(&mut self, number: Option<u64>, enabled: bool) -> Result<usize> {
        let is_meant = self.selection(number)?;
        let meant = self.list.iter_mut().filter(|(breakpoint, _)| is_meant(breakpoint));
        Ok(meant.map(|(breakpoint, _)| breakpoint.enabled = enabled).count())
    }

    /// Deletes the breakpoint with this number, or all of them if there is no number. Returns how
    /// many that was.
    pub fn delete(&mut self, number: Option<u64>) -> Result<usize> {
        let is_meant = self.selection(number)?;
        Ok(self.list.extract_if(.., |(breakpoint, _)| is_meant(breakpoint)).count())
    }

    fn selection(&self, number: Option<u64>) -> Result<impl Fn(&Breakpoint) -> bool + use<>> {
        let is_meant = move |breakpoint: &Breakpoint| {
            number.is_none_or(|it| it == u64::from(breakpoint.number))
        };
        match number {
            Some(number) if !self.list.iter().any(|(breakpoint, _)| is_meant(breakpoint)) => {
                fail!("there is no breakpoint {number}; `breakpoints` lists them")
            }
            _ => Ok(is_meant),
        }
    }

    pub fn page(&self) -> Option<Page> {
        let line = |(Breakpoint { number, text, enabled }, _): &(Breakpoint, _)| {
            let state = if *enabled { "" } else { "  (disabled)" };
            Line::from(format!("{number}  {text}{state}"))
                .with_command(Command::Enable(Some((*number).into()), !enabled))
        };
        (!self.list.is_empty()).then(|| Page::new("Breakpoints", self.list.iter().map(line)))
    }

    pub fn announce(&self, number: u32) -> Reason {
        let hit = self.list.iter().find(|(breakpoint, _)| breakpoint.number == number);
        Reason::Breakpoint { number, text: hit.map(|it| it.0.text.clone()).unwrap_or_default() }
    }

    /// Returns the armed breakpoints that the last slice of this run kept, or else arms them
    /// afresh.
    pub fn arm(&mut self, machine: &BraneMachine) -> Armed {
        self.armed.take().unwrap_or_else(|| self.arm_afresh(machine))
    }

    pub fn arm_afresh(&self, machine: &BraneMachine) -> Armed {
        let arm = |(breakpoint, trigger): &(Breakpoint, Trigger<Expr>)| {
            let armed = match *trigger {
                Trigger::Becomes(ref condition) => {
                    let tracked = IncrementalExpr::new(condition, machine);
                    let holds = !tracked.value(machine).is_zero();
                    Trigger::Becomes((tracked, holds))
                }
                Trigger::Channels(ref channels) => Trigger::Channels(channels.clone()),
                Trigger::Split => Trigger::Split,
                Trigger::Merge => Trigger::Merge,
                Trigger::Followed => Trigger::Followed,
            };
            (breakpoint.number, armed)
        };
        let enabled = || self.list.iter().filter(|(breakpoint, _)| breakpoint.enabled);
        let reads_time =
            enabled().any(|it| matches!(&it.1, Trigger::Becomes(it) if it.reads_time()));
        Armed { triggers: enabled().map(arm).collect(), reads_time }
    }

    pub fn keep_armed(&mut self, armed: Armed) {
        self.armed = Some(armed);
    }

    pub fn disarm(&mut self) {
        self.armed = None;
    }
}

impl Armed {
    /// Takes a step, unless a breakpoint is hit on the way to it. Returns the number of the first
    /// breakpoint that is hit.
    #[inline]
    pub fn advance(
        &mut self,
        trajectory: &mut Trajectory,
        is_witnessed: bool,
    ) -> std::result::Result<Option<u32>, Halt> {
        if (self.reads_time || trajectory.next_change().is_some())
            && let Some(hit) = self.wait_for_step(trajectory)?
        {
            return Ok(Some(hit));
        }
        let kind = if is_witnessed { trajectory.step_witnessed()? } else { trajectory.step()? };
        Ok(self.check(&trajectory.machine, Some(kind)))
    }

    /// Advances the clock and applies the script's interventions, up to the next step. Stops early
    /// at a breakpoint, and returns its number.
    fn wait_for_step(
        &mut self,
        trajectory: &mut Trajectory,
    ) -> std::result::Result<Option<u32>, Halt> {
        let mut waiting = Waiting::default();
        loop {
            // A step goes before a crossing at the same time.
            let crossing = |machine: &BraneMachine, horizon: f64| {
                Some(self.next_change_by_time(machine, horizon)).filter(|&time| time < horizon)
            };
            match waiting.advance(trajectory, f64::INFINITY, self.reads_time.then_some(crossing)) {
                Waited::Crossing { .. } => {}
                Waited::Intervention(result) => result?,
                Waited::Nothing => return Ok(None),
                Waited::GaveUp(when) => {
                    let text = format!(
                        "no breakpoint is hit {when}. A condition's bounds stay far from its value, \
                         as they do when terms that read `time` cancel"
                    );
                    return Err(Halt::Fault(text.into()));
                }
            }
            if let Some(hit) = self.check(&trajectory.machine, None) {
                return Ok(Some(hit));
            }
        }
    }

    /// Returns when the passing of time next makes some condition true or false, if by `until`.
    fn next_change_by_time(&self, machine: &BraneMachine, until: f64) -> f64 {
        let changes = self.triggers.iter().filter_map(|(_, trigger)| match trigger {
            Trigger::Becomes((tracked, _)) if tracked.expr().reads_time() => {
                Some(tracked.next_change(machine, until))
            }
            _ => None,
        });
        changes.fold(f64::INFINITY, f64::min)
    }

    /// Returns the first breakpoint that is hit now. `kind` is the reaction kind of the step that
    /// was just taken, or `None` after a wait or an intervention.
    #[inline]
    fn check(&mut self, machine: &BraneMachine, kind: Option<KindId>) -> Option<u32> {
        let mut hit = None;
        for (number, trigger) in &mut self.triggers {
            let is_hit = match (trigger, kind) {
                (Trigger::Becomes((tracked, holds)), _) => {
                    tracked.after_step(machine);
                    let held = std::mem::replace(holds, !tracked.value(machine).is_zero());
                    *holds && !held
                }
                (_, None) | (Trigger::Followed, _) => false,
                (Trigger::Channels(channels), Some(kind)) => {
                    channels.contains(&machine.calculus().channel(kind))
                }
                (Trigger::Split, _) => machine.tree().splits > 0,
                (Trigger::Merge, _) => machine.tree().merges > 0,
            };
            hit = hit.or(is_hit.then_some(*number));
        }
        hit
    }
}

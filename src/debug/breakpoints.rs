//! Breakpoints, and watching for them during a run.

use super::{Line, Page};
use crate::encoding::BraneMachine;
use crate::error::{Error, Result, fail};
use crate::machine::LinkId;
use crate::sim::Tracked;
use crate::snapshot::Breakpoint;
use crate::syntax::{Expr, Kind, Model};
use crate::text::{quoted, with_suggestion};

#[derive(Clone)]
enum Trigger<Condition> {
    Becomes(Condition),
    Channel(u32),
    Split,
    Merge,
}

#[derive(Default)]
pub struct Breakpoints {
    list: Vec<(Breakpoint, Trigger<Expr>)>,
    /// Kept between the slices of one run: arming walks the tree.
    armed: Option<Armed>,
}

/// The enabled breakpoints, with whether each condition held at the last step.
pub struct Armed(Vec<(u32, Trigger<(Tracked, bool)>)>);

fn trigger(model: &Model, text: &str) -> Result<Trigger<Expr>> {
    let ["on", word] = text.split_whitespace().collect::<Vec<_>>()[..] else {
        let condition = model.parse_expr(text).map_err(Error::new)?;
        if condition.kind != Kind::Condition {
            fail!("a breakpoint needs a condition, such as {}", quoted(&format!("{text} > 0")));
        }
        return Ok(Trigger::Becomes(condition));
    };
    let channel =
        model.signature.channel_named(word).or_else(|| Some(model.action_named(word).ok()?.1));
    match (channel, word) {
        (Some(channel), _) => Ok(Trigger::Channel(channel)),
        (_, "cow" | "split") => Ok(Trigger::Split),
        (_, "norm" | "merge") => Ok(Trigger::Merge),
        _ => {
            let known = model.signature.channel_names().chain(["cow", "norm"]);
            Err(Error::new(with_suggestion(
                format!("there is no channel {}", quoted(word)),
                word,
                known,
            )))
        }
    }
}

impl Breakpoints {
    pub fn add(&mut self, model: &Model, text: &str) -> Result<u32> {
        let number = self.list.iter().map(|(it, _)| it.number).max().unwrap_or(0).saturating_add(1);
        self.restore(model, Breakpoint { number, text: text.to_owned(), enabled: true })?;
        Ok(number)
    }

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

    /// Gives how many it concerned.
    pub fn enable(&mut self, number: Option<u64>, enabled: bool) -> Result<usize> {
        let is_meant = self.selection(number)?;
        let meant = self.list.iter_mut().filter(|(breakpoint, _)| is_meant(breakpoint));
        Ok(meant.map(|(breakpoint, _)| breakpoint.enabled = enabled).count())
    }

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
            let (state, toggle) =
                if *enabled { ("", "disable") } else { ("  (disabled)", "enable") };
            Line::from(format!("{number}  {text}{state}"))
                .with_command(format!("{toggle} {number}"))
        };
        (!self.list.is_empty()).then(|| Page::new("Breakpoints", self.list.iter().map(line)))
    }

    pub fn announce(&self, number: u32) -> String {
        let hit = self.list.iter().find(|(breakpoint, _)| breakpoint.number == number);
        format!("Breakpoint {number}: {}.", hit.map_or("", |(breakpoint, _)| &breakpoint.text))
    }

    pub fn arm(&mut self, machine: &BraneMachine) -> Armed {
        self.armed.take().unwrap_or_else(|| self.arm_afresh(machine))
    }

    pub fn arm_afresh(&self, machine: &BraneMachine) -> Armed {
        let arm = |(breakpoint, trigger): &(Breakpoint, Trigger<Expr>)| {
            let armed = match *trigger {
                Trigger::Becomes(ref condition) => {
                    let tracked = Tracked::new(condition, machine);
                    let holds = !tracked.value(machine).is_zero();
                    Trigger::Becomes((tracked, holds))
                }
                Trigger::Channel(channel) => Trigger::Channel(channel),
                Trigger::Split => Trigger::Split,
                Trigger::Merge => Trigger::Merge,
            };
            (breakpoint.number, armed)
        };
        Armed(self.list.iter().filter(|(breakpoint, _)| breakpoint.enabled).map(arm).collect())
    }

    pub fn keep_armed(&mut self, armed: Armed) {
        self.armed = Some(armed);
    }

    pub fn disarm(&mut self) {
        self.armed = None;
    }
}

impl Armed {
    /// The first breakpoint that the step on `link` has hit.
    #[inline]
    pub fn after_step(&mut self, machine: &BraneMachine, link: LinkId) -> Option<u32> {
        let mut hit = None;
        for (number, trigger) in &mut self.0 {
            let is_hit = match trigger {
                Trigger::Becomes((tracked, holds)) => {
                    tracked.after_step(machine);
                    let held = std::mem::replace(holds, !tracked.value(machine).is_zero());
                    *holds && !held
                }
                Trigger::Channel(channel) => machine.calculus().channel(link) == *channel,
                Trigger::Split => machine.tree().splits > 0,
                Trigger::Merge => machine.tree().merges > 0,
            };
            hit = hit.or(is_hit.then_some(*number));
        }
        hit
    }
}

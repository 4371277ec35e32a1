//! The `coverage` command, which shows how often each channel, rule and event has fired.

use std::collections::BTreeSet;

use crate::debug::{Command, Line, Page};
use crate::encoding::BraneMachine;
use crate::number::{brief, percent};
use crate::syntax::Channel;
use crate::text::{elide, listed};

/// `fired` has the number of firings of each channel, and may be the sum over several runs.
pub fn coverage(machine: &BraneMachine, fired: &[u64]) -> Page {
    let (brane, model) = (machine.calculus(), machine.calculus().model());
    let total: f64 = fired.iter().map(|&count| count as f64).sum();
    let actions = || model.occurrences.iter().filter_map(|it| model.signature.action(it.part));
    let meant_to_fire =
        actions().filter(|action| !model.inert.contains(&(action.verb, action.channel)));
    let meant_to_fire: BTreeSet<_> = meant_to_fire.map(|action| action.channel).collect();
    let (used, live): (BTreeSet<_>, _) =
        (actions().map(|action| action.channel).collect(), model.live_values());
    // A rate that only rules read is just a number to the user, so it gets no row.
    let is_shown = |&(id, channel): &(u32, Channel<'_>)| {
        !matches!(channel, Channel::Rate(_))
            || used.contains(&id)
            || !live.contains(&model.rate_of(id))
    };
    let channels: Vec<_> = model.channels().filter(is_shown).collect();
    let never_fired = |&(id, channel): &(u32, Channel<'_>)| {
        fired[id as usize] == 0
            && (meant_to_fire.contains(&id) || !matches!(channel, Channel::Rate(_)))
    };
    let row = |shown @ &(id, channel): &(u32, Channel<'_>)| {
        let rate = match channel {
            Channel::Rate(_) => brief(brane.channel_rate(id)),
            Channel::Rewrite(it) => {
                format!("{} {}", it.kinetics.word(), it.rate.text)
            }
            Channel::Event(event) => format!("event {}", event.trigger_text()),
        };
        let share = match fired[id as usize] {
            _ if never_fired(shown) => "never fired".to_owned(),
            0 => "never fired, and not meant to".to_owned(),
            count => percent(count as f64, total),
        };
        [
            channel.name().to_owned(),
            elide(&rate, 32).into_owned(),
            fired[id as usize].to_string(),
            share,
        ]
    };
    let header = ["channel", "rate", "fired", "share"].map(str::to_owned);
    let rows: Vec<_> = [header].into_iter().chain(channels.iter().map(row)).collect();
    let mut page = Page::table("Coverage", &rows);
    for (line, (_, channel)) in page.lines[1..].iter_mut().zip(&channels) {
        line.command = Some(Command::Why(channel.name().to_owned()));
    }
    let unfired = channels.iter().filter(|it| never_fired(it)).map(|(_, channel)| channel.name());
    page.lines.push(Line::heading(match listed(unfired, 20) {
        none if none.is_empty() => "Every channel that is meant to fire has fired.".to_owned(),
        unfired => format!("Never fired: {unfired}."),
    }));
    page
}

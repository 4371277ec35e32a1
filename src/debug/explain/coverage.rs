//! How often each channel has fired.

use std::collections::BTreeSet;

use crate::debug::{Line, Page};
use crate::number::{brief, percent};
use crate::syntax::Model;
use crate::text::listed;

/// `rates` and `fired` are by channel.
pub fn coverage(model: &Model, rates: &[f64], fired: &[u64]) -> Page {
    let signature = &model.signature;
    let total: f64 = fired.iter().map(|&count| count as f64).sum();
    let actions = model.occurrences.iter().filter_map(|it| signature.action(it.part));
    let meant_to_fire =
        actions.filter(|action| !model.inert.contains(&(action.verb, action.channel)));
    let meant_to_fire: BTreeSet<_> = meant_to_fire.map(|action| action.channel as usize).collect();
    let row = |(channel, name): (usize, &str)| {
        let share = match fired[channel] {
            0 if meant_to_fire.contains(&channel) => "never fired".to_owned(),
            0 => "never fired, and not meant to".to_owned(),
            count => percent(count as f64, total),
        };
        [name.to_owned(), brief(rates[channel]), fired[channel].to_string(), share]
    };
    let header = ["channel", "rate", "fired", "share"].map(str::to_owned);
    let rows: Vec<_> =
        [header].into_iter().chain(signature.channel_names().enumerate().map(row)).collect();
    let mut page = Page::table("Coverage", &rows);
    for (line, name) in page.lines[1..].iter_mut().zip(signature.channel_names()) {
        line.command = Some(format!("why {name}"));
    }
    let silent = meant_to_fire.into_iter().filter(|&channel| fired[channel] == 0);
    page.lines.push(Line::heading(
        match listed(silent.map(|channel| &signature.channels[channel]), 20) {
            none if none.is_empty() => "Every channel that is meant to fire has fired.".to_owned(),
            silent => format!("Never fired: {silent}."),
        },
    ));
    page
}

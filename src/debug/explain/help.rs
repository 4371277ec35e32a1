//! The `help` command, which lists the commands.

use crate::debug::{COMMANDS, Line, Page, Tone};

pub fn help() -> Page {
    let mut lines = Vec::new();
    for (question, usages) in COMMANDS {
        lines.push(Line::heading(*question));
        lines.extend(usages.iter().map(|usage| {
            let call = format!("  {:<21} ", [usage.name, usage.arguments].join(" "));
            Line {
                spans: vec![(call, Tone::Changed), (usage.meaning.to_owned(), Tone::Plain)],
                command: None,
            }
        }));
    }
    Page::new("Help", lines)
}

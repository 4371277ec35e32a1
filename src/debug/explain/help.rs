//! The `help` command, which lists the commands.

use crate::debug::{COMMANDS, Line, Page, Tone};
use crate::text::width;

/// The meanings begin in this column, which leaves room for the longest of them at 80x24.
const MEANING_COLUMN: usize = 24;

pub fn help() -> Page {
    let mut lines = Vec::new();
    for (question, usages) in COMMANDS {
        lines.push(Line::heading(*question));
        for usage in *usages {
            lines.extend(help_entry(&[usage.name, usage.arguments].join(" "), usage.meaning));
        }
    }
    Page::new("Help", lines)
}

/// Returns the lines for a command or a key. If it is long, its meaning goes on a line below it.
pub fn help_entry(typed: &str, meaning: &str) -> Vec<Line> {
    let (mut lines, mut typed) = (Vec::new(), format!("  {}", typed.trim_end()));
    if width(&typed) + 2 > MEANING_COLUMN {
        lines.push(Line::toned(std::mem::take(&mut typed), Tone::Changed));
    }
    let typed = (format!("{typed:MEANING_COLUMN$}"), Tone::Changed);
    lines.push(Line { spans: vec![typed, (meaning.to_owned(), Tone::Plain)], command: None });
    lines
}

//! Colours and characters.
//!
//! Only the terminal's own 16 colours are used, on its own background, and never yellow, blue,
//! black or white: those vanish on one theme or the other.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Padding};

use crate::debug::{self, Status, Tone};
use crate::text::printable;

pub const PLAIN: Style = Style::new();
pub const BOLD: Style = Style::new().add_modifier(Modifier::BOLD);
pub const FAINT: Style = Style::new().add_modifier(Modifier::DIM);
pub const SELECTED: Style = Style::new().add_modifier(Modifier::REVERSED);
pub const ACCENT: Style = Style::new().fg(Color::Cyan);
pub const ALARM: Style = BOLD.fg(Color::Red);
const ADDED: Style = Style::new().fg(Color::Green);
const CHANGED: Style = Style::new().fg(Color::Magenta);

pub const CURVES: [Color; 8] = [
    Color::Cyan,
    Color::Magenta,
    Color::Green,
    Color::Red,
    Color::Reset,
    Color::LightBlue,
    Color::LightRed,
    Color::LightMagenta,
];

pub fn status_style(status: Status) -> Style {
    match status {
        Status::Same => PLAIN,
        Status::Reacts => ACCENT.add_modifier(Modifier::BOLD),
        Status::Added => ADDED,
        Status::Changed => CHANGED,
        Status::Removed => Style::new().fg(Color::Red),
    }
}

pub fn styled(line: &debug::Line) -> Line<'static> {
    let span = |(text, tone): &(String, Tone)| {
        let style = match tone {
            Tone::Plain => PLAIN,
            Tone::Heading => BOLD,
            Tone::Faint => FAINT,
            Tone::Accent => ACCENT,
            Tone::Added => ADDED,
            Tone::Changed => CHANGED,
            Tone::Highlight => SELECTED.patch(ACCENT),
        };
        Span::styled(printable(text).into_owned(), style)
    };
    line.spans.iter().map(span).collect()
}

/// The border of what opens over or beside the panes.
pub fn frame_for(title: &str, has_focus: bool) -> Block<'static> {
    let style = if has_focus { SELECTED.patch(BOLD) } else { BOLD };
    let title = Span::styled(format!(" {} ", printable(title)), style);
    Block::bordered().border_style(ACCENT).padding(Padding::horizontal(1)).title(title)
}

/// Returns what is left of `area` inside the border that [`frame_for`] draws.
pub fn inside_frame(area: Rect) -> Rect {
    frame_for("", false).inner(area)
}

#[derive(Clone, Copy)]
pub struct Look {
    pub is_ascii: bool,
    pub has_colour: bool,
}

impl Look {
    pub fn new(is_ascii: bool) -> Self {
        Self {
            is_ascii,
            has_colour: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
        }
    }

    /// The last word on every cell, so that no pane can forget these rules.
    pub fn apply(self, buffer: &mut Buffer) {
        for cell in &mut buffer.content {
            if !self.has_colour {
                cell.set_fg(Color::Reset);
            }
            let Some(first) = cell.symbol().chars().next() else { continue };
            if self.is_ascii && !cell.symbol().is_ascii() {
                cell.set_char(ascii(first));
            } else if !cell.symbol().chars().all(crate::text::is_printable) {
                cell.set_char('?');
            }
        }
    }
}

fn ascii(c: char) -> char {
    match c {
        '─' | '╌' => '-',
        '━' | '═' => '=',
        '│' | '║' | '▌' | '┊' | '╎' => '|',
        '\u{2500}'..='\u{257f}' | '⊕' => '+',
        '■' | '◆' | '█' => '#',
        '▸' | '›' | '→' | '▶' => '>',
        '←' | '◀' | '≤' => '<',
        '≈' => '~',
        '↑' => '^',
        '↓' | '▾' => 'v',
        '×' => 'x',
        '●' | '•' => 'o',
        '▁'..='▇' => b"_.,-=*%"[c as usize - '▁' as usize].into(),
        '…' | '·' | '\u{2580}'..='\u{259f}' => '.',
        // A letter without its accent is better than none.
        _ => unicode_normalization::UnicodeNormalization::nfd(c)
            .next()
            .filter(char::is_ascii)
            .unwrap_or('?'),
    }
}

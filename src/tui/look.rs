//! The colours and characters of the interface.
//!
//! It uses only the terminal's own 16 colours, on the terminal's own background. It avoids yellow,
//! blue, black and white, because each of them is unreadable in either a light or a dark theme.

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

/// The colours of a plot's curves, in order.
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

/// Converts a line from the debugger into a styled line for the terminal.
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

/// Returns the border for an overlay or a side view.
pub fn view_border(title: &str, has_focus: bool) -> Block<'static> {
    let style = if has_focus { SELECTED.patch(BOLD) } else { BOLD };
    let title = Span::styled(format!(" {} ", printable(title)), style);
    Block::bordered().border_style(ACCENT).padding(Padding::horizontal(1)).title(title)
}

/// Returns what is left of `area` inside the border that [`view_border`] draws.
pub fn inside_border(area: Rect) -> Rect {
    view_border("", false).inner(area)
}

/// What the terminal may be sent, as set by `--ascii` and `NO_COLOR`.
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

    /// Removes the colours and characters that the terminal must not be sent. This runs over the
    /// finished frame, so that no pane can forget to do it.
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

/// Returns the closest ASCII replacement for a character.
fn ascii(c: char) -> char {
    match c {
        '─' | '╌' => '-',
        '━' | '═' => '=',
        '│' | '║' | '▌' | '┊' | '╎' => '|',
        '\u{2500}'..='\u{257f}' | '⊕' => '+',
        '■' | '◆' | '█' => '#',
        '▸' | '›' | '→' | '▶' | '≥' => '>',
        '←' | '◀' | '≤' => '<',
        '≈' | '↕' => '~',
        '↑' => '^',
        '↓' | '▾' => 'v',
        '×' => 'x',
        '★' => '*',
        '●' | '•' => 'o',
        '▁'..='▇' => b"_.,-=*%"[c as usize - '▁' as usize].into(),
        '…' | '·' | '\u{2580}'..='\u{259f}' => '.',
        // An accented letter loses its accent, which is more readable than a question mark.
        _ => unicode_normalization::UnicodeNormalization::nfd(c)
            .next()
            .filter(char::is_ascii)
            .unwrap_or('?'),
    }
}

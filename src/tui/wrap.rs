//! Fits a line of a page to a width, by wrapping it or by cutting it.

use ratatui::text::{Line, Span};

use super::look;
use crate::debug;
use crate::text::elide;

/// A longer line is cut to this width before it is wrapped.
const LONGEST_LINE: usize = 200_000;

/// Wraps a line between words, keeping its styles. The continuation lines are indented a little
/// further than the first.
pub fn wrap(line: &debug::Line, width: usize) -> Vec<Line<'static>> {
    let styled = look::styled(line);
    if styled.width() <= width {
        return vec![styled];
    }
    let text = styled.to_string();
    let text = elide(&text, LONGEST_LINE);
    let indent = " ".repeat((text.len() - text.trim_start().len() + 2).min(width / 2));
    let options = textwrap::Options::new(width.max(2))
        .subsequent_indent(&indent)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    let mut styles = styled
        .spans
        .iter()
        .flat_map(|span| span.content.chars().map(|c| (c, span.style)))
        .filter(|(c, _)| *c != ' ');
    let restyle = |piece: std::borrow::Cow<'_, str>| {
        let mut spans: Vec<Span<'static>> = Vec::new();
        for c in piece.chars() {
            let style = if c == ' ' {
                look::PLAIN
            } else {
                styles.next().map_or(look::PLAIN, |(_, style)| style)
            };
            match spans.last_mut() {
                Some(span) if span.style == style => span.content.to_mut().push(c),
                _ => spans.push(Span::styled(c.to_string(), style)),
            }
        }
        Line::from(spans)
    };
    textwrap::wrap(&text, options).into_iter().map(restyle).collect()
}

/// Cuts a line to `room` columns, and marks the cut with an ellipsis.
pub fn cut(line: &debug::Line, mut room: usize) -> Line<'static> {
    let mut styled = look::styled(line);
    for span in &mut styled.spans {
        span.content = elide(&span.content, room).into_owned().into();
        room = room.saturating_sub(span.width());
    }
    styled
}

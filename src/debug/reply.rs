//! The replies to commands, in a form that a screen can draw and a batch can print.

use std::fmt;

use super::explain::Comparison;
use super::picture::PlotChoice;
use super::{Command, Direction, Reason};
use crate::syntax::PerCell;

/// The role of a piece of text, from which the screen chooses its style.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tone {
    #[default]
    Plain,
    Heading,
    Faint,
    Accent,
    Added,
    Changed,
    Highlight,
}

#[derive(Clone, Debug, Default)]
pub struct Line {
    pub spans: Vec<(String, Tone)>,
    /// The command that runs when the user chooses the line, such as a jump to its step.
    pub command: Option<Command>,
}

impl Line {
    pub fn toned(text: impl Into<String>, tone: Tone) -> Self {
        Self { spans: vec![(text.into(), tone)], command: None }
    }

    pub fn heading(text: impl Into<String>) -> Self {
        Self::toned(text, Tone::Heading)
    }

    pub fn with_command(self, command: Command) -> Self {
        Self { command: Some(command), ..self }
    }
}

impl<T: Into<String>> From<T> for Line {
    fn from(text: T) -> Self {
        Self::toned(text, Tone::Plain)
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.spans.iter().try_for_each(|(text, _)| f.write_str(text))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Page {
    pub title: String,
    pub lines: Vec<Line>,
    /// The index of the line to scroll to when the page opens.
    pub focus: usize,
    /// Whether the page is the log, whose long lines are cut instead of wrapped.
    pub is_log: bool,
}

impl Page {
    pub fn new<T: Into<Line>>(
        title: impl Into<String>,
        lines: impl IntoIterator<Item = T>,
    ) -> Self {
        Self::of_lines(title.into(), &mut lines.into_iter().map(Into::into))
    }

    /// The part of [`Self::new`] that need not be compiled again for each of its many callers.
    fn of_lines(title: String, lines: &mut dyn Iterator<Item = Line>) -> Self {
        Self { title, lines: lines.collect(), ..Self::default() }
    }

    /// Returns a page with aligned columns, whose first row holds their headings.
    pub fn table<const N: usize>(title: &str, rows: &[[String; N]]) -> Self {
        let mut page = Self::new(title, crate::text::columns(rows));
        page.lines.iter_mut().take(1).for_each(|header| header.spans[0].1 = Tone::Heading);
        page
    }
}

/// A view that stays on screen and is updated as the run moves.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum View {
    Plot(PlotChoice),
    /// A histogram of this subject, which has the form `E per S`.
    Histogram(String),
    /// A scatter plot of this subject, which has the form `E, E per S`.
    Scatter(String),
    /// The family tree of the cells that match this selector.
    Lineage(String),
    Drawing,
    Source,
}

#[derive(Clone, Debug)]
pub enum Reply {
    /// A short message.
    Said(String),
    /// The command moved to another state. The reason, if any, says why it went no further.
    Moved(Option<Reason>),
    Page(Page),
    Comparison(Comparison),
    /// This reply and those below it leave the work to the caller, because the work depends on
    /// whether there is a screen.
    View(View),
    /// A table of cells, which a screen shows in its Species pane.
    Cells(PerCell),
    Run(Direction),
    Help,
    Tour,
    Quit,
}

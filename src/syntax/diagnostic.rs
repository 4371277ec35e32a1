//! Errors and warnings, and how they are shown with their place in the source.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::sorting::Sorting;
use crate::text::{counted, listed, printable};

/// A range of byte offsets in a source.
pub type Span = Range<usize>;

/// Reading stops after this many errors, because further ones most likely follow from the first.
pub const MOST_ERRORS: usize = 20;
/// A report shows at most this many warnings.
pub const MOST_WARNINGS: usize = 50;

#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    /// Returns the line and the column of a byte offset, both counted from 1.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let before = &self.text[..offset];
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        (before.matches('\n').count() + 1, before[line_start..].chars().count() + 1)
    }
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    pub help: Option<String>,
    /// Marks a warning about something that may well be intended. It is shown as a note.
    pub is_note: bool,
}

impl Diagnostic {
    pub fn at(span: Span, message: impl Into<String>) -> Self {
        Self { span: Some(span), ..Self::unplaced(message) }
    }

    pub fn unplaced(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, help: None, is_note: false }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        self.maybe_help(Some(help.into()))
    }

    pub fn maybe_help(self, help: Option<String>) -> Self {
        Self { help, ..self }
    }

    /// Formats the diagnostic on one line, for a `text` that is itself one line, such as a command.
    pub fn in_one_line(&self, text: &str) -> String {
        let column = |span: &Span| format!(" (column {})", text[..span.start].chars().count() + 1);
        let place = self.span.as_ref().map(column).unwrap_or_default();
        let help = self.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
        format!("{}{place}{help}", self.message)
    }

    fn render(&self, level: Level<'_>, source: &Source) -> String {
        let (name, level) =
            (printable(&source.name), if self.is_note { Level::NOTE } else { level });
        let mut group = Group::with_title(level.primary_title(printable(&self.message)));
        group = match &self.span {
            None => group.element(Origin::path(name)),
            Some(span) => {
                let (line, column) = source.position(span.start);
                let (excerpt, marked) = excerpt(&source.text, span);
                let snippet = Snippet::source(excerpt).line_start(line);
                group
                    .element(Origin::path(name).line(line).char_column(column))
                    .element(snippet.annotation(AnnotationKind::Primary.span(marked)))
            }
        };
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(printable(help)));
        }
        // The position is given separately, because the excerpt's own columns are wrong when it is
        // cut. The renderer then adds an empty `:::` line for the excerpt's position, which is
        // removed here.
        let text = Renderer::plain().term_width(400).render(&[group]);
        text.lines().filter(|line| line.trim() != ":::").collect::<Vec<_>>().join("\n")
    }
}

/// Returns the part of a line around `span`, and where `span` lies in that part.
fn excerpt(text: &str, span: &Span) -> (String, Span) {
    const CONTEXT: usize = 40;
    let clip = |text: &str| match text.char_indices().nth(CONTEXT) {
        Some((cut, _)) => format!("{}…", printable(&text[..cut])),
        None => printable(text).into_owned(),
    };
    let before = text[..span.start].rsplit('\n').next().unwrap_or_default();
    let before = match before.char_indices().nth_back(CONTEXT + 20) {
        Some((cut, _)) => format!("…{}", printable(&before[cut..])),
        None => printable(before).into_owned(),
    };
    let line = text[span.start..].split('\n').next().unwrap_or_default();
    let (marked, after) = line.split_at(span.len().min(line.len()));
    let marked = clip(marked.trim_end());
    let span = before.len()..before.len() + marked.len();
    (format!("{before}{marked}{}", clip(after)), span)
}

/// A list of diagnostics, rendered as the user reads them.
#[derive(Clone, Debug, Default)]
pub struct Report {
    text: String,
    pub count: usize,
    notes: usize,
}

impl Report {
    pub fn errors(source: &Source, errors: Vec<Diagnostic>) -> Self {
        Self::new(Level::ERROR, source, errors, MOST_ERRORS)
    }

    pub fn warnings(source: &Source, warnings: Vec<Diagnostic>) -> Self {
        Self::new(Level::WARNING, source, warnings, MOST_WARNINGS)
    }

    fn new(level: Level<'_>, source: &Source, mut all: Vec<Diagnostic>, most: usize) -> Self {
        let (count, notes) = (all.len(), all.iter().filter(|it| it.is_note).count());
        all.truncate(most);
        all.order_by_key(|diagnostic| diagnostic.span.as_ref().map(|span| span.start));
        let mut texts: Vec<_> = all.iter().map(|one| one.render(level.clone(), source)).collect();
        if count > most {
            texts.push(format!("… and {}", counted(count - most, "other")));
        }
        Self { text: texts.join("\n\n"), count, notes }
    }

    /// Counts the diagnostics in words, as in `2 warnings and 1 note`.
    pub fn tally(&self) -> String {
        let kinds = [(self.count - self.notes, "warning"), (self.notes, "note")];
        listed(kinds.into_iter().filter(|it| it.0 > 0).map(|(count, kind)| counted(count, kind)), 2)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

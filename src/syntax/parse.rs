//! Runs the grammar over a text, one statement at a time.

use super::ast::{Definition, Effect, Expr, File, Membrane, Selector, Value, Word};
use super::build::{Builder, Parsed, required};
use super::diagnostic::{Diagnostic, MOST_ERRORS};
use super::explain::{self, KEYWORDS};
use super::grammar::{Pair, Rule, first};
use super::pieces::{self, Attempt};

pub fn file(text: &str) -> Result<File<'_>, Vec<Diagnostic>> {
    let mut file = File::default();
    let mut errors = Vec::new();
    let mut offset = 0;
    while offset < text.len() && errors.len() < MOST_ERRORS {
        let rule = match pieces::statement(text, offset, &mut file) {
            Attempt::Read { end, result } => {
                errors.extend(result.err());
                offset = end;
                continue;
            }
            Attempt::Malformed => Rule::valid_statement,
            Attempt::OtherStatement => Rule::next_statement,
        };
        match first_pair(rule, text, offset) {
            Ok(pair) if pair.as_rule() == Rule::EOI => break,
            Ok(pair) => {
                let builder = Builder { offset };
                offset += pair.as_span().end();
                errors.extend(builder.statement(pair, &mut file).err());
            }
            Err((error, failed_at)) => {
                errors.push(error);
                offset = next_statement(text, offset, failed_at);
            }
        }
    }
    if errors.is_empty() { Ok(file) } else { Err(errors) }
}

/// Parses the param, rate or `let` that starts at `offset`, in a model that is known to be valid.
pub fn value_at(text: &str, offset: usize) -> Parsed<Value<'_>> {
    let pair = first_pair(Rule::next_statement, text, offset).map_err(|(error, _)| error)?;
    let mut file = File::default();
    Builder { offset }.statement(pair, &mut file)?;
    Ok(required(file.values.pop()))
}

pub fn expr(text: &str) -> Parsed<Expr<'_>> {
    FRAGMENT.expr(fragment(Rule::whole_expr, text)?)
}

pub fn membrane(text: &str) -> Parsed<Membrane<'_>> {
    FRAGMENT.membrane(fragment(Rule::whole_membrane, text)?)
}

pub fn effect(text: &str) -> Parsed<Definition<'_, Effect<'_>>> {
    FRAGMENT.effect(fragment(Rule::whole_effect, text)?)
}

/// The parts of `[E, … per] S`.
pub struct WrittenQuery<'s> {
    pub columns: Vec<WrittenColumn<'s>>,
    /// This is `None` for `top`.
    pub cells: Option<Selector<'s>>,
    pub cells_word: Word<'s>,
}

/// One E, read as an expression, as a selector, or as both if its form allows that.
pub struct WrittenColumn<'s> {
    pub word: Word<'s>,
    pub expr: Option<Expr<'s>>,
    pub selector: Option<Selector<'s>>,
}

pub fn per_cell(text: &str) -> Parsed<WrittenQuery<'_>> {
    let mut children = fragment(Rule::whole_query, text)?.into_inner();
    let last = required(children.next_back());
    let columns = children.filter(|it| it.as_rule() == Rule::column).map(|column| {
        let (word, form) = (FRAGMENT.word(&column), required(column.into_inner().next()));
        let expr = (form.as_rule() == Rule::expr).then(|| FRAGMENT.expr(form)).transpose()?;
        let selector = first(Rule::whole_selector, word.text).ok().flatten();
        let selector =
            selector.map(|it| Builder { offset: word.start }.selector(it)).transpose()?;
        Ok(WrittenColumn { word, expr, selector })
    });
    let (columns, cells_word) = (columns.collect::<Parsed<_>>()?, FRAGMENT.word(&last));
    let cells = (last.as_rule() == Rule::selector).then(|| FRAGMENT.selector(last)).transpose()?;
    Ok(WrittenQuery { columns, cells, cells_word })
}

const FRAGMENT: Builder = Builder { offset: 0 };

fn fragment(rule: Rule, text: &str) -> Parsed<Pair<'_>> {
    first_pair(rule, text, 0).map_err(|(error, _)| error)
}

/// Parses the text from `offset` by `rule`. An error comes with the offset at which the parser gave
/// up.
fn first_pair(rule: Rule, text: &str, offset: usize) -> Result<Pair<'_>, (Diagnostic, usize)> {
    match first(rule, &text[offset..]) {
        Ok(pair) => Ok(required(pair)),
        Err(error) => {
            let (pest::error::InputLocation::Pos(at) | pest::error::InputLocation::Span((at, _))) =
                error.location;
            let expected = match &error.variant {
                pest::error::ErrorVariant::ParsingError { positives, .. } => positives.as_slice(),
                pest::error::ErrorVariant::CustomError { .. } => &[],
            };
            let is_model = matches!(rule, Rule::next_statement | Rule::valid_statement);
            let failure =
                explain::Failure { text, start: offset, at: offset + at, expected, is_model };
            Err((failure.explain(), offset + at))
        }
    }
}

/// Finds where to resume after an error. That is the first line from `failed_at` on that opens a
/// statement other than the one at `start`.
fn next_statement(text: &str, start: usize, failed_at: usize) -> usize {
    let line_start = text[..failed_at].rfind('\n').map_or(0, |at| at + 1).max(start);
    let mut offset = line_start;
    for line in text[line_start..].split_inclusive('\n') {
        let keyword_at = offset + line.len() - line.trim_start().len();
        let opens = line.split_whitespace().next().is_some_and(|word| KEYWORDS.contains(&word));
        if opens && keyword_at >= failed_at && !explain::is_blank(&text[start..keyword_at]) {
            return offset;
        }
        offset += line.len();
    }
    text.len()
}

//! Runs the grammar over a text, one statement at a time.

use pest::Parser;

use super::ast::{Expr, File, Membrane};
use super::build::{Builder, Pair, Parsed, required};
use super::diagnostic::{Diagnostic, MOST_ERRORS};
use super::explain::{self, KEYWORDS};

#[derive(pest_derive::Parser)]
#[grammar = "grammar/brane.pest"]
struct Grammar;

pub fn file(text: &str) -> Result<File<'_>, Vec<Diagnostic>> {
    let mut file = File::default();
    let mut errors = Vec::new();
    let mut offset = 0;
    while offset < text.len() && errors.len() < MOST_ERRORS {
        match first_pair(Rule::next_statement, text, offset) {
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

pub fn expr(text: &str) -> Parsed<Expr<'_>> {
    let pair = first_pair(Rule::whole_expr, text, 0).map_err(|(error, _)| error)?;
    Builder { offset: 0 }.expr(pair)
}

pub fn membrane(text: &str) -> Parsed<Membrane<'_>> {
    let pair = first_pair(Rule::whole_membrane, text, 0).map_err(|(error, _)| error)?;
    Builder { offset: 0 }.membrane(pair)
}

/// On failure, also gives the offset at which the parser gave up.
fn first_pair(rule: Rule, text: &str, offset: usize) -> Result<Pair<'_>, (Diagnostic, usize)> {
    match Grammar::parse(rule, &text[offset..]) {
        Ok(mut pairs) => Ok(required(pairs.next())),
        Err(error) => {
            let (pest::error::InputLocation::Pos(at) | pest::error::InputLocation::Span((at, _))) =
                error.location;
            let expected = match &error.variant {
                pest::error::ErrorVariant::ParsingError { positives, .. } => positives.as_slice(),
                pest::error::ErrorVariant::CustomError { .. } => &[],
            };
            let is_model = rule == Rule::next_statement;
            let failure =
                explain::Failure { text, start: offset, at: offset + at, expected, is_model };
            Err((failure.explain(), offset + at))
        }
    }
}

/// The first line from `failed_at` on that opens a statement other than the one at `start`.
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

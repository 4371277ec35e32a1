//! The builder of the syntax tree, and the helpers that all its parts use.

use crate::syntax::ast::Word;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::grammar::Pair;

pub type Parsed<T> = Result<T, Diagnostic>;

/// Unwraps a child that the grammar guarantees.
pub fn required<T>(child: Option<T>) -> T {
    child.expect("the grammar requires this child")
}

/// Turns the parser's pairs into nodes of the syntax tree. The offsets of a pair count from its
/// statement, which starts at `offset`, and those of a node count from the start of the file.
#[derive(Clone, Copy)]
pub struct Builder {
    pub offset: usize,
}

impl Builder {
    pub fn word<'s>(self, pair: &Pair<'s>) -> Word<'s> {
        Word { text: pair.as_str().trim_end(), start: self.offset + pair.as_span().start() }
    }

    pub(super) fn error<T>(
        self,
        pair: &Pair<'_>,
        message: impl Into<String>,
        help: &str,
    ) -> Parsed<T> {
        Err(Diagnostic::at(self.word(pair).span(), message).help(help))
    }
}

/// Builds every child of a pair. The vector gets exactly the capacity that it needs, because most
/// have one element and a large model has millions.
pub fn all<'s, T>(pair: Pair<'s>, build: impl Fn(Pair<'s>) -> Parsed<T>) -> Parsed<Vec<T>> {
    let children = pair.into_inner();
    let mut built = Vec::with_capacity(children.len());
    for child in children {
        built.push(build(child)?);
    }
    Ok(built)
}

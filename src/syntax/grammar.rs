//! The parser that pest generates from `grammar/brane.pest`.

use pest::Parser;

#[derive(pest_derive::Parser)]
#[grammar = "grammar/brane.pest"]
struct Grammar;

pub type Pair<'s> = pest::iterators::Pair<'s, Rule>;

/// Parses the start of `text` by `rule`, and returns the first pair if there is any.
pub fn first(rule: Rule, text: &str) -> Result<Option<Pair<'_>>, pest::error::Error<Rule>> {
    Grammar::parse(rule, text).map(|mut pairs| pairs.next())
}

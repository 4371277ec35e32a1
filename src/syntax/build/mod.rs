//! Builds the syntax tree from the parser's pairs.

mod builder;
mod exprs;
mod statements;
mod terms;

pub use self::builder::{Builder, Parsed, required};

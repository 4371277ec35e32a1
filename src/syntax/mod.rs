//! From the bytes of a `.brane` file to a checked [`Model`], or to diagnostics that say why not.

mod ast;
mod build;
mod decode;
mod diagnostic;
mod explain;
mod expr;
mod lint;
mod model;
mod nesting;
mod parse;
mod resolve;
mod selector;
#[cfg(test)]
mod tests;
mod words;

pub use decode::{decode, normalise};
pub use expr::{Environment, Expr, Kind};
pub use model::{Model, Setting};
pub use selector::{Fact, Selector};
